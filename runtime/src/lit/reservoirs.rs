//! ReSTIR: each pixel's one sample of direct light and one of indirect, chosen from many.

use glam::UVec2;
use wgpu::TextureFormat::{Rgba32Float, Rgba32Uint};

use crate::gpu::{Frame, Gpu, Kernel, size_of_view};
use crate::trace::{Batch, Tracer};

const PRESAMPLE: Kernel = Kernel::new("lit/tiles", "presample");
const APPLY_SHADOWS: Kernel = Kernel::new("lit/spatial", "apply_shadows");

const CANDIDATES: u32 = 24;
const TILE_LENGTH: u32 = 512;

pub struct Reservoirs {
    tiles: wgpu::TextureView,
    /// The latest, and those before.
    direct: [wgpu::TextureView; 2],
    indirect: [wgpu::TextureView; 2],
    unshadowed: wgpu::TextureView,
}

impl Reservoirs {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        let tiles = (size.element_product() / 1024).clamp(8, 128).next_multiple_of(8);
        let pair = |label: &str, layers: u32| [(); 2].map(|()| gpu.layers(label, size, layers, Rgba32Uint));
        Self {
            tiles: gpu.layers("light tiles", UVec2::new(TILE_LENGTH, tiles), 3, Rgba32Uint),
            direct: pair("direct reservoirs", 3),
            indirect: pair("indirect reservoirs", 2),
            unshadowed: gpu.layers("unshadowed", size, 5, Rgba32Float),
        }
    }

    pub fn presample_lights(&self, frame: &mut Frame<'_>) {
        frame.bind_all([("next_light_tiles", &self.tiles), ("light_tiles", &self.tiles)]);
        frame.compute("light tiles").dispatch_pixels(&PRESAMPLE, size_of_view(&self.tiles));
    }

    /// The diffuse paths must be bound.
    pub fn reuse_in_time(&mut self, frame: &mut Frame<'_>, resamples: bool) {
        self.bind_latest(frame);
        self.direct.swap(0, 1);
        self.indirect.swap(0, 1);
        frame.bind_all([("later_direct", &self.direct[0]), ("later_indirect", &self.indirect[0])]);
        let kernel =
            Kernel::new("lit/temporal", "reuse_in_time").with("CANDIDATES", if resamples { CANDIDATES } else { 1 });
        frame.compute("temporal reuse").dispatch_pixels(&kernel, size_of_view(&self.unshadowed));
    }

    /// Reuses in space, traces the shadow rays through `batch`, and writes `signals`.
    pub fn shade(
        &self,
        frame: &mut Frame<'_>,
        tracer: &Tracer,
        batch: &Batch,
        has_glossy_paths: bool,
        signals: &wgpu::TextureView,
    ) {
        self.bind_latest(frame);
        frame.bind_all([
            ("next_unshadowed", &self.unshadowed),
            ("unshadowed", &self.unshadowed),
            ("next_signals", signals),
        ]);
        batch.bind_next(frame);
        let kernel = Kernel::new("lit/spatial", "reuse_in_space").with("HAS_GLOSSY_PATHS", has_glossy_paths);
        frame.compute("spatial reuse").dispatch_pixels(&kernel, batch.size());
        tracer.trace(frame, batch, "shadow rays");
        frame.compute("spatial reuse").dispatch_pixels(&APPLY_SHADOWS, batch.size());
    }

    fn bind_latest(&self, frame: &mut Frame<'_>) {
        frame.bind_all([("earlier_direct", &self.direct[0]), ("earlier_indirect", &self.indirect[0])]);
    }
}
