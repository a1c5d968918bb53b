//! Traces rays against the resident cut.
//!
//! Work goes in waves. A shading kernel writes queries to a [`Batch`], the [`Tracer`] answers them, and another kernel
//! reads the hits. So the traversal is compiled once, and no shader holds both it and the materials.
//!
//! ```text
//! batch.bind_next(frame);
//! frame.compute("aim").dispatch_pixels(&AIM, size);       // store_query(pixel, slot, query)
//! tracer.trace(frame, &batch, "shadow rays");
//! frame.compute("shade").dispatch_pixels(&SHADE, size);   // surface_of_hit(load_query(..), load_hit(..))
//! ```

mod batch;
mod primary;

pub use batch::{Batch, layers};
pub use primary::Primary;

use crate::Scene;
use crate::gpu::{Frame, Gpu, Kernel, Readback, shader_struct};
use crate::scene::flags;

shader_struct! {
    /// `RayCounts` in `trace/counts`.
    RayCounts { rays: u32, steps_low: u32, steps_high: u32, overruns: u32, non_finite: u32, non_finite_pixel: u32, samples_left: u32 }
}

pub struct Tracer {
    counts: wgpu::Buffer,
    readback: Readback,
    has_alpha: bool,
}

impl Tracer {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            counts: gpu.storage("ray counts", size_of::<RayCounts>() as u64),
            readback: Readback::default(),
            has_alpha: false,
        }
    }

    /// Comes before a frame's first [`trace`](Self::trace). The bound `view` chooses the cut.
    pub fn begin_frame(&mut self, frame: &mut Frame<'_>, scene: &Scene) {
        self.has_alpha = scene.census().flags & (flags::MASKED | flags::BLENDED) != 0;
        frame.bind("ray_counts", &self.counts);
    }

    /// Answers a batch's queries, and binds it for reading. `label` names the pass in the frame's times.
    pub fn trace(&self, frame: &mut Frame<'_>, batch: &Batch, label: &'static str) {
        batch.bind_traced(frame);
        frame.bind("next_hits", &batch.hits);
        let kernel = Kernel::new("trace/trace", "trace_batch").with("HAS_ALPHA", self.has_alpha);
        frame.compute(label).dispatch_layers(&kernel, batch.size(), batch.slots());
    }

    pub fn end_frame(&mut self, frame: &mut Frame<'_>) {
        self.readback.request(frame.gpu, frame.encoder, &self.counts, self.counts.size(), ());
        frame.encoder.clear_buffer(&self.counts, 0, None);
    }

    /// The counts of the newest frame that has finished since last asked.
    pub fn latest_counts(&mut self) -> Option<RayCounts> {
        self.readback.latest().map(|(counts, ())| counts[0])
    }
}
