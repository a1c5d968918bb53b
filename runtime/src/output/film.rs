//! Averages the samples of each pixel.

use glam::{DVec2, UVec2};
use wgpu::TextureUsages;

use crate::gpu::{Frame, Gpu, Kernel, size_of_view};

pub const PICTURE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Float;

const EXPOSE: Kernel = Kernel::new("output/film", "expose");

pub struct Film {
    /// Where the next sample is drawn.
    pub sample: wgpu::TextureView,
    /// The latest mean and the one before. Made when a second sample is first wanted.
    means: Option<[wgpu::TextureView; 2]>,
    /// How many samples the latest mean holds.
    count: u32,
}

impl Film {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        Self { sample: target(gpu, size), means: None, count: 0 }
    }

    /// Forgets the mean. The picture is the sample alone until [`expose`](Self::expose) is called.
    pub fn reset(&mut self) {
        self.count = 0;
    }

    /// Adds the sample to the mean.
    pub fn expose(&mut self, frame: &mut Frame<'_>) {
        let size = size_of_view(&self.sample);
        let means = self.means.get_or_insert_with(|| [target(frame.gpu, size), target(frame.gpu, size)]);
        means.swap(0, 1);
        frame.bind("sample", &self.sample);
        frame.bind("mean", &means[0]);
        frame.bind("earlier_mean", &means[1]);
        frame.uniform("earlier_samples", &self.count);
        frame.compute("film").dispatch_pixels(&EXPOSE, size);
        self.count += 1;
    }

    pub fn picture(&self) -> &wgpu::TextureView {
        self.means.as_ref().filter(|_| self.count > 0).map_or(&self.sample, |means| &means[0])
    }
}

fn target(gpu: &Gpu, size: UVec2) -> wgpu::TextureView {
    gpu.texture(
        "picture",
        size,
        PICTURE_FORMAT,
        TextureUsages::RENDER_ATTACHMENT | TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC,
    )
}

/// Where one of `count` samples lies, from its pixel's centre: a lattice with one in each row and column.
pub fn jitter(index: u32, count: u32) -> DVec2 {
    let is_coprime =
        |step: &u32| (2..=*step).all(|factor| !step.is_multiple_of(factor) || !count.is_multiple_of(factor));
    let step = ((f64::from(count) * 0.382).round() as u32..).find(is_coprime).unwrap_or(1);
    (DVec2::new(index.into(), (index * step % count).into()) + 0.5) / f64::from(count) - 0.5
}
