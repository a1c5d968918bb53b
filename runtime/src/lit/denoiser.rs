//! From noisy light to a picture: accumulation, an edge-aware filter and temporal anti-aliasing.

use glam::UVec2;
use wgpu::TextureFormat::Rgba32Float;
use wgpu::TextureUsages;

use crate::gpu::{Frame, Gpu, Kernel};

const ACCUMULATE: Kernel = Kernel::new("lit/accumulate", "accumulate");
const BLUR: Kernel = Kernel::new("lit/filter", "blur");
const MODULATE: Kernel = Kernel::new("lit/picture", "modulate");
const ANTI_ALIAS: Kernel = Kernel::new("lit/picture", "anti_alias");

pub struct Denoiser {
    size: UVec2,
    means: [wgpu::TextureView; 2],
    filtered: [wgpu::TextureView; 2],
    jittered_picture: wgpu::TextureView,
    earlier_picture: wgpu::TextureView,
}

impl Denoiser {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        let pair = |label: &str, layers: u32| [(); 2].map(|()| gpu.layers(label, size, layers, Rgba32Float));
        Self {
            size,
            means: pair("means", 5),
            filtered: pair("filtered", 3),
            jittered_picture: gpu.texture("jittered picture", size, Rgba32Float, TextureUsages::STORAGE_BINDING),
            earlier_picture: gpu.texture("earlier picture", size, Rgba32Float, TextureUsages::COPY_DST),
        }
    }

    /// Returns `signals`, denoised.
    pub fn denoise(&mut self, frame: &mut Frame<'_>) -> wgpu::TextureView {
        self.means.swap(0, 1);
        frame.bind_all([
            ("later_means", &self.means[0]),
            ("earlier_means", &self.means[1]),
            ("next_filtered", &self.filtered[0]),
        ]);
        frame.compute("denoiser").dispatch_pixels(&ACCUMULATE, self.size);
        // It reaches about a sixteenth of the picture's height.
        for step in 0..(self.size.y / 16).clamp(4, 32).ilog2() {
            self.filtered.swap(0, 1);
            frame.bind_all([("next_filtered", &self.filtered[0]), ("filtered", &self.filtered[1])]);
            frame.uniform("filter_stride", &(1i32 << step));
            frame.compute("denoiser").dispatch_pixels(&BLUR, self.size);
        }
        self.filtered[0].clone()
    }

    /// Makes `picture` from the three signals in `light`.
    pub fn develop(
        &self,
        frame: &mut Frame<'_>,
        light: &wgpu::TextureView,
        anti_aliases: bool,
        picture: &wgpu::TextureView,
    ) {
        frame.bind_all([
            ("filtered", light),
            ("next_picture", if anti_aliases { &self.jittered_picture } else { picture }),
        ]);
        frame.compute("anti-aliasing").dispatch_pixels(&MODULATE, self.size);
        if anti_aliases {
            frame.bind_all([
                ("jittered_picture", &self.jittered_picture),
                ("earlier_picture", &self.earlier_picture),
                ("next_picture", picture),
            ]);
            frame.compute("anti-aliasing").dispatch_pixels(&ANTI_ALIAS, self.size);
            let (from, to) = (picture.texture(), self.earlier_picture.texture());
            frame.encoder.copy_texture_to_texture(from.as_image_copy(), to.as_image_copy(), from.size());
        }
    }
}
