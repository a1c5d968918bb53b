//! The irradiance cache, which feeds on itself to give every bounce after the first.

use glam::UVec2;

use super::gather::Gather;
use crate::gpu::{Frame, Gpu, Kernel, Readback};
use crate::trace::Tracer;

const DECAY: Kernel = Kernel::new("lit/cache_update", "decay");
const AIM: Kernel = Kernel::new("lit/cache_update", "aim");
const BLEND: Kernel = Kernel::new("lit/cache_update", "blend");

/// As in `lit/cache`.
const HEADER_BYTES: u64 = 16;
const CELL_BYTES: u64 = 64;

pub struct Cache {
    cells: wgpu::Buffer,
    capacity: u32,
    paths: Gather,
    readback: Readback,
}

impl Cache {
    /// A larger picture finds more cells, and can afford to update more of them each frame.
    pub fn new(gpu: &Gpu, picture: UVec2) -> Self {
        let pixels = picture.element_product();
        let capacity = (2 * pixels).next_power_of_two().clamp(1 << 15, 1 << 19);
        Self {
            cells: gpu.storage("irradiance cache", HEADER_BYTES + CELL_BYTES * u64::from(capacity)),
            capacity,
            paths: Gather::new(gpu, UVec2::new(64, (pixels / 256).clamp(64, 1024).next_multiple_of(8))),
            readback: Readback::default(),
        }
    }

    /// A cell's size over its distance. It is chosen so that a room has about as many cells as a frame updates, since
    /// light spreads and fades by one bounce an update.
    pub fn cell_angle(&self) -> f32 {
        (96.0 / self.paths.size().element_product() as f32).sqrt().max(0.05)
    }

    pub fn bind(&self, frame: &mut Frame<'_>) {
        frame.bind("cache", &self.cells);
    }

    pub fn update(&mut self, frame: &mut Frame<'_>, tracer: &Tracer) {
        frame.encoder.clear_buffer(&self.cells, 0, Some(HEADER_BYTES));
        frame.compute("irradiance cache").dispatch(&DECAY, UVec2::new(self.capacity / 64, 1));
        self.paths.run(frame, tracer, &AIM, 1, "irradiance cache");
        frame.compute("irradiance cache").dispatch_pixels(&BLEND, self.paths.size());
        self.readback.request(frame.gpu, frame.encoder, &self.cells, 4, ());
    }

    pub fn latest_live_cells(&mut self) -> Option<u32> {
        self.readback.latest().map(|(live, ())| live[0])
    }
}
