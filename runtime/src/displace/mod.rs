//! Displaced surfaces. They are always traced, by a kernel that knows nothing else: after the ordinary traversal for
//! rays, and from the camera's pixels for a picture that is rasterised.

mod overlay;
mod records;

use glam::UVec2;
pub use overlay::Overlay;
pub use records::Reliefs;

use crate::gpu::{Bindings, Frame, Gpu, Kernel};
use crate::trace::Batch;

/// What a scene's displaced packs ask of the kernel, so that it holds no code that they do not need.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub seams: bool,
    pub masks: bool,
}

/// One texel of no hit, for whatever a frame has not made.
#[derive(Clone)]
pub struct Blanks {
    weights: wgpu::TextureView,
    hits: wgpu::TextureView,
}

impl Blanks {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            weights: gpu.texture("blank", UVec2::ONE, overlay::WEIGHTS_FORMAT, wgpu::TextureUsages::empty()),
            hits: gpu.layers("blank", UVec2::ONE, 1, Batch::FORMAT),
        }
    }

    pub fn bind(&self, bindings: &mut Bindings) {
        bindings.set("visible_weights", &self.weights);
        bindings.set("displaced_shadows", &self.hits);
    }
}

/// Answers a batch's queries with the displaced surfaces that come before the `earlier` hits.
pub fn trace(frame: &mut Frame<'_>, needs: Needs, batch: &Batch, earlier: &wgpu::TextureView, label: &'static str) {
    batch.bind_traced(frame);
    frame.bind("earlier_hits", earlier);
    frame.bind("next_hits", &batch.hits);
    let kernel = Kernel::new("displace/trace", "trace_displaced_batch");
    let kernel = kernel.with("HAS_SEAMS", needs.seams).with("HAS_MASKS", needs.masks);
    frame.compute(label).dispatch_layers(&kernel, batch.size(), batch.slots());
}
