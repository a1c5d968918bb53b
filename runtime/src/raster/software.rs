//! The compute rasteriser, for clusters whose triangles are too small for the hardware's 2x2 quads to pay.

use glam::UVec2;

use crate::cull::{Draw, Queues};
use crate::device::ATOMICS_64;
use crate::gpu::{Frame, Gpu, Kernel, Raster, RenderPass, Shader};
use crate::scene::Census;

/// The widest cluster that it takes, in pixels. Its edge functions would overflow beyond 127.
pub const MAX_CLUSTER_SIZE: f32 = 120.0;
pub const BYTES_PER_PIXEL: u64 = 8;

const MERGE: Raster = Raster::fullscreen(Shader::Module("raster/merge"), "merge");

/// The module `device/software_target`.
pub fn target_module(device: &wgpu::Device) -> (&'static str, String) {
    let bits = if device.features().contains(ATOMICS_64) { 64 } else { 32 };
    ("device/software_target", format!("// import raster/target_{bits}"))
}

pub struct Software {
    target: wgpu::Buffer,
    /// The invocations that share a cluster.
    lanes: u32,
}

impl Software {
    pub fn new(gpu: &Gpu) -> Self {
        // A CPU runs a workgroup's vectors one after another, and each would load the cluster again. The portable
        // path keeps a GPU's width everywhere, so that tests run that too.
        let is_cpu = gpu.device.adapter_info().device_type == wgpu::DeviceType::Cpu;
        let lanes = if is_cpu && gpu.has(ATOMICS_64) { 8 } else { 64 };
        Self { target: gpu.storage("software target", 256), lanes }
    }

    /// Draws the software queues into a target of its own, from which [`merge`] takes them.
    pub fn rasterize(&mut self, frame: &mut Frame<'_>, queues: &Queues, census: &Census, size: UVec2, wants_ids: bool) {
        let bytes = BYTES_PER_PIXEL * u64::from(size.x * size.y);
        if self.target.size() < bytes {
            self.target = frame.gpu.storage("software target", bytes);
        }
        frame.encoder.clear_buffer(&self.target, 0, Some(bytes));
        ["software_target", "software_fragments"].into_iter().for_each(|name| frame.bind(name, &self.target));
        let rounds = if wants_ids && !frame.gpu.has(ATOMICS_64) { 2u32 } else { 1 };
        for round in 0..rounds {
            frame.uniform("writes_ids", &round);
            let mut pass = frame.compute("software raster");
            for draw in [Draw::Software, Draw::SoftwareTested].into_iter().filter(|draw| draw.is_used(census)) {
                pass.dispatch_indirect(
                    &Kernel::new("raster/software", "rasterize").with("QUEUE", draw as u32).with("LANES", self.lanes),
                    queues.arguments(draw),
                );
            }
        }
    }
}

pub fn merge(pass: &mut RenderPass<'_>) {
    pass.draw_fullscreen(&MERGE);
}
