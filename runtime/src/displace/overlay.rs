//! Adds displaced surfaces, and the shadows that they cast, to a view's picture.

use glam::UVec2;

use super::{Blanks, Needs};
use crate::camera::ViewUniform;
use crate::gpu::{Attachment, Frame, Gpu, Kernel, Raster, Shader};
use crate::trace::Batch;

pub(super) const WEIGHTS_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rg32Uint;

const AIM_AT_SUN: Kernel = Kernel::new("displace/overlay", "aim_at_sun");
const OVERLAY: Raster = Raster::fullscreen(Shader::Module("displace/overlay"), "overlay");
const KEEP_WEIGHTS: Raster = Raster::fullscreen(Shader::Module("displace/overlay"), "keep_weights");

/// A view has one only while its scene has displaced instances.
pub struct Overlay {
    needs: Needs,
    batch: Batch,
    weights: wgpu::TextureView,
    blanks: Blanks,
}

impl Overlay {
    /// Keeps the textures of `old`, which has the same size.
    pub fn fitted(old: Option<Self>, gpu: &Gpu, size: UVec2, needs: Needs) -> Self {
        let new = || Self {
            needs,
            batch: Batch::new(gpu, size, 1),
            weights: gpu.texture("weights", size, WEIGHTS_FORMAT, wgpu::TextureUsages::RENDER_ATTACHMENT),
            blanks: Blanks::new(gpu),
        };
        Self { needs, ..old.unwrap_or_else(new) }
    }

    /// Traces each pixel as far as `depth` says that it is open, and writes the hits there and to `ids`. With no `ids`
    /// the picture is a shadow map.
    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        lens: &ViewUniform,
        ids: Option<&wgpu::TextureView>,
        depth: &wgpu::TextureView,
    ) {
        frame.uniform("lens", lens);
        frame.bind("visible_depth", depth);
        let aim = Kernel::new("displace/overlay", "aim_through_lens").with("IS_LIGHT", ids.is_none());
        self.trace(frame, &aim, "displaced surfaces");
        frame.render("merge", ids.map(Attachment::kept), Some(Attachment::kept(depth))).draw_fullscreen(&OVERLAY);
        if ids.is_some() {
            self.keep_weights(frame);
        }
    }

    /// Copies, from the camera's rays that were traced last, what shading needs besides an id.
    pub fn keep_weights(&self, frame: &mut Frame<'_>) {
        frame.render("merge", Some(Attachment::cleared(&self.weights)), None).draw_fullscreen(&KEEP_WEIGHTS);
        frame.bind("visible_weights", &self.weights);
        frame.bind("displaced_shadows", &self.blanks.hits);
    }

    /// Traces from each point of `visible_ids` toward the sun. That costs a ray a pixel, where the shadow maps would
    /// cost one for each of their texels and blur what they found.
    pub fn cast_shadows(&self, frame: &mut Frame<'_>) {
        self.trace(frame, &AIM_AT_SUN, "displaced shadows");
        frame.bind("displaced_shadows", &self.batch.hits);
    }

    fn trace(&self, frame: &mut Frame<'_>, aim: &Kernel, label: &'static str) {
        self.batch.bind_next(frame);
        frame.compute("aim").dispatch_pixels(aim, self.batch.size());
        super::trace(frame, self.needs, &self.batch, &self.blanks.hits, label);
    }
}
