//! The short paths that gather indirect light.

use glam::UVec2;

use crate::gpu::{Frame, Gpu, Kernel};
use crate::trace::{Batch, Tracer};

const BOUNCE: Kernel = Kernel::new("lit/gather", "bounce");
const AIM_NOWHERE: Kernel = Kernel::new("lit/aim", "aim_nowhere");

pub struct Gather {
    /// The rays and paths that were written last, and those to be written next.
    waves: [(Batch, wgpu::TextureView); 2],
}

impl Gather {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        Self {
            waves: [(); 2]
                .map(|()| (Batch::new(gpu, size, 2), gpu.layers("gathers", size, 4, wgpu::TextureFormat::Rgba32Uint))),
        }
    }

    pub fn size(&self) -> UVec2 {
        self.waves[0].0.size()
    }

    /// Starts paths with `aim`, lights up to `bounces` hits of each, and binds them for `gathered`.
    pub fn run(&mut self, frame: &mut Frame<'_>, tracer: &Tracer, aim: &Kernel, bounces: u32, label: &'static str) {
        frame.heading = Some(label);
        for kernel in [aim].into_iter().chain(std::iter::repeat_n(&BOUNCE, bounces as usize)) {
            self.wave(frame, kernel);
            tracer.trace(frame, &self.waves[0].0, label);
        }
        frame.heading = None;
    }

    /// Binds paths that have found no light.
    pub fn find_nothing(&mut self, frame: &mut Frame<'_>) {
        self.wave(frame, &AIM_NOWHERE);
        self.waves[0].0.bind_traced(frame);
    }

    /// A batch of two slots that `gathered` does not read.
    pub fn spare_batch(&self) -> &Batch {
        &self.waves[1].0
    }

    fn wave(&mut self, frame: &mut Frame<'_>, kernel: &Kernel) {
        self.waves.swap(0, 1);
        let (batch, paths) = &self.waves[0];
        batch.bind_next(frame);
        frame.bind("later_gathers", paths);
        frame.compute("indirect").dispatch_pixels(kernel, batch.size());
        frame.bind("earlier_gathers", paths);
    }
}
