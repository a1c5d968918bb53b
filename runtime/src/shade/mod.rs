//! Turns the visibility buffer into radiance, or into one of the other things that a view can show.

mod albedo;
mod custom;
mod environment;
mod shadows;
mod sky;
mod veil;

pub use custom::CustomShading;
pub use environment::{Environment, sanitized};
pub use shadows::Shadows;
pub use sky::{Sky, Sun};
pub use veil::Veil;

use crate::gpu::{Attachment, Frame, Raster, Shader};

pub const LAYER: Raster = Raster::fullscreen(Shader::Module("shade/shade"), "shade_layer");
const OPAQUE: Raster = Raster::fullscreen(Shader::Module("shade/shade"), "shade_opaque");
const BACKGROUND: Raster = Raster::fullscreen(Shader::Module("shade/shade"), "shade_background");

/// Lights `visible_ids`, behind the `veil`.
pub fn shade(frame: &mut Frame<'_>, picture: &wgpu::TextureView, custom: Option<&CustomShading>) {
    let mut pass = frame.render("shading", Some(Attachment::cleared(picture)), None);
    pass.draw_fullscreen(&BACKGROUND);
    match custom {
        Some(custom) => custom.draw(&mut pass),
        None => pass.draw_fullscreen(&OPAQUE),
    }
}

/// Runs an entry point of `shade/show`.
pub fn show(frame: &mut Frame<'_>, picture: &wgpu::TextureView, entry: &'static str) {
    frame
        .render("shading", Some(Attachment::cleared(picture)), None)
        .draw_fullscreen(&Raster::fullscreen(Shader::Module("shade/show"), entry));
}
