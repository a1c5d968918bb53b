//! Fills the visibility buffer from the camera's rays, as the rasteriser would.

use glam::UVec2;

use super::{Batch, Tracer};
use crate::gpu::{Attachment, Frame, Gpu, Kernel, Raster, Shader};

const AIM_AT_OPAQUE: Kernel = Kernel::new("trace/primary", "aim_at_opaque");
const AIM_AT_LAYER: Kernel = Kernel::new("trace/primary", "aim_at_layer");
const RESOLVE: Raster = Raster::fullscreen(Shader::Module("trace/primary"), "resolve");
const SHOW_STEPS: Raster = Raster::fullscreen(Shader::Module("trace/primary"), "show_steps");

pub struct Primary {
    batch: Batch,
}

impl Primary {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        Self { batch: Batch::new(gpu, size, 1) }
    }

    /// Finds all but the blended surfaces.
    pub fn draw(&self, frame: &mut Frame<'_>, tracer: &Tracer, ids: &wgpu::TextureView, depth: &wgpu::TextureView) {
        self.cast(frame, tracer, &AIM_AT_OPAQUE, [ids, depth]);
    }

    /// Finds the nearest blended surface that lies between `nearer` and `opaque`.
    pub fn peel(
        &self,
        frame: &mut Frame<'_>,
        tracer: &Tracer,
        targets: [&wgpu::TextureView; 2],
        [nearer, opaque]: [&wgpu::TextureView; 2],
    ) {
        frame.bind("nearer_layer_depth", nearer);
        frame.bind("opaque_depth", opaque);
        self.cast(frame, tracer, &AIM_AT_LAYER, targets);
    }

    /// Draws a heat map of the steps that the last rays took.
    pub fn show_steps(&self, frame: &mut Frame<'_>, picture: &wgpu::TextureView) {
        self.batch.bind_traced(frame);
        frame.render("shading", Some(Attachment::cleared(picture)), None).draw_fullscreen(&SHOW_STEPS);
    }

    fn cast(&self, frame: &mut Frame<'_>, tracer: &Tracer, aim: &Kernel, [ids, depth]: [&wgpu::TextureView; 2]) {
        self.batch.bind_next(frame);
        frame.compute("aim").dispatch_pixels(aim, self.batch.size());
        tracer.trace(frame, &self.batch, "camera rays");
        frame
            .render("resolve", Some(Attachment::cleared(ids)), Some(Attachment::cleared(depth)))
            .draw_fullscreen(&RESOLVE);
    }
}
