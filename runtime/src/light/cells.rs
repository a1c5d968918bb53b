//! The environment as a grid of cells that are chosen by their power.

use std::f64::consts::PI;

use glam::{IVec2, UVec2};

use super::{choices, luminance};
use crate::Environment;
use crate::gpu::Gpu;

const MAX_SIZE: UVec2 = UVec2::new(512, 256);

pub struct Cells {
    pub(super) choices: wgpu::TextureView,
    /// The integral of luminance over all directions.
    pub(super) strength: f64,
}

impl Cells {
    pub fn new(gpu: &Gpu, environment: &Environment) -> Self {
        let size = environment.size.min(MAX_SIZE);
        let (means, IVec2 { x: columns, y: rows }) = (environment.resized(size), size.as_ivec2());
        let mean =
            |x: i32, y: i32| luminance(means.texels[(y.clamp(0, rows - 1) * columns + x.rem_euclid(columns)) as usize]);
        // Bilinear filtering carries an eighth of a texel into each neighbour.
        let spread = |at: &dyn Fn(i32) -> f64| (at(-1) + 6.0 * at(0) + at(1)) / 8.0;
        let height = |row: i32| (PI * f64::from(row) / f64::from(rows)).cos();
        let weight = |index: i32| {
            let (x, y) = (index % columns, index / columns);
            let solid_angle = 2.0 * PI / f64::from(columns) * (height(y) - height(y + 1));
            solid_angle * spread(&|down| spread(&|across| mean(x + across, y + down)))
        };
        let weights: Vec<f64> = (0..columns * rows).map(weight).collect();
        let format = wgpu::TextureFormat::Rgba32Uint;
        Self {
            choices: gpu.picture("environment choices", size, 1, format, bytemuck::cast_slice(&choices(&weights))),
            strength: weights.iter().sum(),
        }
    }
}
