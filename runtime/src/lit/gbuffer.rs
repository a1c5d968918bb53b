//! The G-buffer, and the raw signals that are lit from it.

use glam::UVec2;
use wgpu::TextureFormat::{Rgba32Float, Rgba32Uint};

use crate::gpu::{Frame, Gpu, Kernel, layer_of, size_of_view};

const RESOLVE: Kernel = Kernel::new("lit/gbuffer", "resolve_surfaces");

/// A frame's light before denoising, and what a denoiser needs to know of its surfaces.
///
/// Each is an `Rgba32Float` texture of the view's size; channels that are not named are Talus's own. Without blended
/// surfaces, the picture is `(direct + indirect) × diffuse_albedo + specular × specular_albedo + emission`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signals {
    /// Diffuse light straight from lights, without albedo.
    pub direct: wgpu::TextureView,
    /// Diffuse light from other surfaces, without albedo.
    pub indirect: wgpu::TextureView,
    /// Specular light without albedo, and in alpha the length of the reflected ray, or 0.
    pub specular: wgpu::TextureView,
    /// What diffuse light is multiplied by.
    pub diffuse_albedo: wgpu::TextureView,
    /// What specular light is multiplied by.
    pub specular_albedo: wgpu::TextureView,
    /// Emitted light or the background, and in alpha the coverage.
    pub emission: wgpu::TextureView,
    /// The shading normal in the world, and in alpha the perceptual roughness.
    pub normal: wgpu::TextureView,
    /// In x and y the pixels from here to where the surface was in the last frame, jitter left out. In z the distance
    /// ahead of the eye, or 0.
    pub motion: wgpu::TextureView,
}

pub struct GBuffer {
    /// This frame's and the last's.
    receivers: [wgpu::TextureView; 2],
    guides: wgpu::TextureView,
    pub signals: wgpu::TextureView,
}

impl GBuffer {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        Self {
            receivers: [4; 2].map(|layers| gpu.layers("receivers", size, layers, Rgba32Uint)),
            guides: gpu.layers("guides", size, 5, Rgba32Float),
            signals: gpu.layers("signals", size, 3, Rgba32Float),
        }
    }

    /// Reads the visibility buffer, and binds what `lit/receiver` and `lit/history` need.
    pub fn resolve(&mut self, frame: &mut Frame<'_>) {
        self.receivers.swap(0, 1);
        frame.bind_all([
            ("next_receivers", &self.receivers[0]),
            ("receivers", &self.receivers[0]),
            ("previous_receivers", &self.receivers[1]),
            ("next_guides", &self.guides),
            ("guides", &self.guides),
            ("signals", &self.signals),
        ]);
        frame.compute("g-buffer").dispatch_pixels(&RESOLVE, size_of_view(&self.guides));
    }

    pub fn for_app(&self) -> Signals {
        let [direct, indirect, specular] = [0, 1, 2].map(|index| layer_of(self.signals.texture(), index));
        let [diffuse_albedo, specular_albedo, emission, normal, motion] =
            [0, 1, 2, 3, 4].map(|index| layer_of(self.guides.texture(), index));
        Signals { direct, indirect, specular, diffuse_albedo, specular_albedo, emission, normal, motion }
    }
}
