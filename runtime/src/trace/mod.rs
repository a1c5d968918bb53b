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
mod cast;
mod kernel;
mod levels;
mod primary;
mod structures;

use std::sync::{Mutex, PoisonError};

pub use batch::Batch;
pub use cast::{Aim, Hit, PendingHits, Ray, cast};
use glam::DVec3;
pub use kernel::RayKernel;
use levels::Levels;
pub use primary::Primary;
use structures::{MeshStructures, SceneStructure};

use crate::displace::{self, Needs};
use crate::gpu::{Frame, Gpu, Kernel, Readback, shader_struct};
use crate::scene::flags;
use crate::{PackId, Scene};

shader_struct! {
    /// `RayCounts` in `trace/counts`.
    RayCounts { rays: u32, steps_low: u32, steps_high: u32, overruns: u32, non_finite: u32, non_finite_pixel: u32, samples_left: u32 }
}

/// What all the tracers of a scene share. It is brought up to date when rays are traced, so rasterising never pays.
#[derive(Default)]
pub struct Shared(Mutex<(Levels, MeshStructures)>);

impl Shared {
    pub fn forget(&mut self, pack: PackId) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).1.forget(pack);
    }
}

pub struct Tracer {
    counts: wgpu::Buffer,
    readback: Readback,
    displaced: Option<Needs>,
    has_clusters: bool,
    has_alpha: bool,
    /// While ray queries do the tracing.
    structure: Option<SceneStructure>,
    /// The estimated size of their structures.
    pub acceleration_bytes: u64,
}

impl Tracer {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            counts: gpu.storage("ray counts", size_of::<RayCounts>() as u64),
            readback: Readback::default(),
            displaced: None,
            has_clusters: false,
            has_alpha: false,
            structure: None,
            acceleration_bytes: 0,
        }
    }

    /// Comes before a frame's first [`trace`](Self::trace). The bound `view`, whose eye is `eye`, chooses the cut.
    pub fn begin_frame(&mut self, frame: &mut Frame<'_>, scene: &Scene, eye: DVec3) {
        let census = scene.census();
        self.has_clusters = census.root_clusters > 0;
        self.has_alpha = census.flags & (flags::MASKED | flags::BLENDED) != 0;
        self.displaced = scene.displaced();
        self.bind_counts(frame);
        let (levels, meshes) = &mut *scene.tracing.0.lock().unwrap_or_else(PoisonError::into_inner);
        levels.refresh(scene, &frame.bindings);
        levels.mask_lone_meshes(frame, scene);
        let estimate = structures::estimate(scene);
        self.acceleration_bytes = estimate.unwrap_or(0);
        let old = self.structure.take();
        self.structure = estimate.map(|_| SceneStructure::fitted(old, scene));
        self.structure.iter_mut().for_each(|structure| structure.bind(frame, scene, meshes, eye));
    }

    pub fn bind_counts(&self, frame: &mut Frame<'_>) {
        frame.bind("ray_counts", &self.counts);
    }

    /// Answers a batch's queries, and binds it for reading. `label` names the pass in the frame's times.
    pub fn trace(&self, frame: &mut Frame<'_>, batch: &Batch, label: &'static str) {
        batch.bind_traced(frame);
        let hits = if self.displaced.is_some() { batch.earlier_hits(frame.gpu) } else { &batch.hits };
        frame.bind("next_hits", hits);
        let modules = if self.structure.is_some() { "trace/trace trace/accelerated" } else { "trace/trace trace/walk" };
        let kernel = if self.has_clusters {
            Kernel::new(modules, "trace_batch").with("HAS_ALPHA", self.has_alpha)
        } else {
            Kernel::new("trace/trace trace/absent", "trace_batch")
        };
        frame.compute(label).dispatch_layers(&kernel, batch.size(), batch.slots());
        if let Some(needs) = self.displaced {
            displace::trace(frame, needs, batch, hits, label);
        }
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
