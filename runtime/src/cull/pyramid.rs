//! The depth pyramid that occlusion is tested against.

use glam::UVec2;

use crate::gpu::{Frame, Gpu, Kernel, texture_descriptor};

const REDUCE: Kernel = Kernel::new("cull/pyramid", "reduce_depth");

pub struct Pyramid {
    pub whole: wgpu::TextureView,
    levels: Vec<Level>,
}

struct Level {
    view: wgpu::TextureView,
    /// The part of it that lies over the canvas.
    size: UVec2,
    /// The same of what it is built from.
    finer_size: wgpu::Buffer,
}

impl Pyramid {
    /// Levels are padded to powers of two, so that a pixel's texel is a shift away at any size.
    pub fn new(gpu: &Gpu, canvas: UVec2) -> Self {
        let used = |level: u32| canvas.map(|side| side.div_ceil(1 << level));
        let size = used(1).map(u32::next_power_of_two);
        let mut descriptor =
            texture_descriptor("pyramid", size, wgpu::TextureFormat::R32Float, wgpu::TextureUsages::STORAGE_BINDING);
        // The test reads 4x4 texels, so it never needs the last two levels.
        descriptor.mip_level_count = size.max_element().ilog2().max(2) - 1;
        let texture = gpu.device.create_texture(&descriptor);
        let level = |index: u32| Level {
            view: texture.create_view(&wgpu::TextureViewDescriptor {
                base_mip_level: index,
                mip_level_count: Some(1),
                ..Default::default()
            }),
            size: used(index + 1),
            finer_size: gpu.uniform("pyramid", &used(index)),
        };
        Self {
            whole: texture.create_view(&Default::default()),
            levels: (0..descriptor.mip_level_count).map(level).collect(),
        }
    }

    pub fn build(&self, frame: &mut Frame<'_>, depth: &wgpu::TextureView) {
        let mut pass = frame.compute("depth pyramid");
        let mut finer = depth;
        for level in &self.levels {
            pass.bindings.set("finer", finer);
            pass.bindings.set("finer_size", &level.finer_size);
            pass.bindings.set("coarser", &level.view);
            pass.dispatch_pixels(&REDUCE, level.size);
            finer = &level.view;
        }
    }
}
