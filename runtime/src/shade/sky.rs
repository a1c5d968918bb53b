//! The environment and the sun, as shaders find them.

use std::sync::OnceLock;

use glam::{UVec2, Vec3, Vec4};
use half::f16;
use wgpu::TextureFormat;

use super::albedo;
use super::environment::{BLURRED_SIZE, Environment, GLOSSY_LAYERS, sanitized};
use crate::Background;
use crate::gpu::{Frame, Gpu, shader_struct};
use crate::light::Cells;

/// A distant disc of light that casts shadows.
///
/// ```
/// let sun = talus_runtime::Sun::new([0.3, 1.0, 0.2], 4.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sun {
    /// Toward the sun. Any length will do.
    pub direction: [f32; 3],
    /// On a surface that faces it, in lux. A white surface under π comes out at 1. Negative and non-finite values
    /// count as 0.
    pub irradiance: [f32; 3],
    /// In radians. Only rays see it.
    pub angular_radius: f32,
}

impl Sun {
    /// A white sun as wide as ours.
    pub fn new(direction: [f32; 3], lux: f32) -> Self {
        Self { direction, irradiance: [lux; 3], angular_radius: 0.00465 }
    }

    pub(crate) fn toward(&self) -> Vec3 {
        Vec3::from(self.direction).normalize_or(Vec3::Y)
    }
}

shader_struct! {
    /// `Sky` in `shade/sky`.
    SkyUniform {
        sun_direction: Vec3, sun_angular_radius: f32,
        sun_irradiance: Vec3, blurred_scale: f32,
        backdrop: Vec4,
        shows_environment: u32, _pad: [u32; 3],
    }
}

struct Maps {
    sharp: wgpu::TextureView,
    blurred: wgpu::TextureView,
    blurred_scale: f32,
    sampler: wgpu::Sampler,
}

/// The textures are made when first shaded with, so a view of depth never waits for them.
#[derive(Default)]
pub struct Sky {
    pub sun: Option<Sun>,
    environment: OnceLock<Environment>,
    maps: OnceLock<Maps>,
    cells: OnceLock<Cells>,
    albedo: OnceLock<(wgpu::TextureView, wgpu::Sampler)>,
}

impl Sky {
    pub fn set_environment(&mut self, environment: Environment) {
        (self.environment, self.maps, self.cells) = (environment.into(), OnceLock::new(), OnceLock::new());
    }

    pub fn environment(&self) -> &Environment {
        self.environment.get_or_init(Environment::studio)
    }

    pub fn cells(&self, gpu: &Gpu) -> &Cells {
        self.cells.get_or_init(|| Cells::new(gpu, self.environment()))
    }

    /// Binds what `shade/sky` and `shade/brdf` need.
    pub fn bind(&self, frame: &mut Frame<'_>, background: Background) {
        let gpu = frame.gpu;
        let maps = self.maps.get_or_init(|| upload(gpu, self.environment()));
        let (albedo, albedo_sampler) = self.albedo.get_or_init(|| {
            let texels: Vec<[f16; 2]> =
                albedo::table().iter().map(|terms| terms.to_array().map(f16::from_f32)).collect();
            (
                gpu.picture(
                    "albedo",
                    UVec2::splat(albedo::SIZE),
                    1,
                    TextureFormat::Rg16Float,
                    bytemuck::cast_slice(&texels),
                ),
                gpu.sampler(|_| {}),
            )
        });
        let sun = self.sun.unwrap_or(Sun::new([0.0, 1.0, 0.0], 0.0));
        let uniform = SkyUniform {
            sun_direction: sun.toward(),
            sun_angular_radius: sun.angular_radius.max(0.0),
            sun_irradiance: sanitized(sun.irradiance),
            blurred_scale: maps.blurred_scale,
            backdrop: if let Background::Color(color) = background {
                Vec3::from(color).extend(1.0)
            } else {
                Vec4::ZERO
            },
            shows_environment: (background == Background::Environment).into(),
            _pad: [0; 3],
        };
        frame.uniform("sky", &uniform);
        frame.bind("environment", &maps.sharp);
        frame.bind("blurred_environment", &maps.blurred);
        frame.bind("environment_sampler", &maps.sampler);
        frame.bind("specular_albedo", albedo);
        frame.bind("specular_albedo_sampler", albedo_sampler);
    }
}

fn upload(gpu: &Gpu, environment: &Environment) -> Maps {
    let size =
        environment.size.min(UVec2::splat(gpu.device.limits().max_texture_dimension_2d).min(UVec2::new(4096, 2048)));
    let fitted = if size == environment.size { environment.clone() } else { environment.resized(size) };
    let sharp: Vec<Vec4> = fitted.texels.iter().map(|texel| texel.extend(1.0)).collect();
    let blurred = fitted.blurred();
    // Half floats can be filtered everywhere; this puts the brightest near the top of their range.
    let blurred_scale = blurred.iter().fold(1e-20f32, |brightest, texel| brightest.max(texel.max_element())) / 32768.0;
    let halves: Vec<[f16; 4]> =
        blurred.iter().map(|texel| (texel / blurred_scale).extend(1.0).to_array().map(f16::from_f32)).collect();
    Maps {
        sharp: gpu.picture("environment", size, 1, TextureFormat::Rgba32Float, bytemuck::cast_slice(&sharp)),
        blurred: gpu.picture(
            "blurred environment",
            BLURRED_SIZE,
            GLOSSY_LAYERS,
            TextureFormat::Rgba16Float,
            bytemuck::cast_slice(&halves),
        ),
        blurred_scale,
        sampler: gpu.sampler(|sampler| sampler.address_mode_u = wgpu::AddressMode::Repeat),
    }
}
