//! Real-time ray-traced lighting: ReSTIR for direct and indirect light, over an irradiance cache, and then a denoiser.

mod cache;
mod denoiser;
mod gather;
mod gbuffer;
mod reservoirs;
mod settings;

use cache::Cache;
use denoiser::Denoiser;
use gather::Gather;
use gbuffer::GBuffer;
pub use gbuffer::Signals;
use glam::{DVec2, DVec3, Mat4, UVec2, Vec3};
use reservoirs::Reservoirs;
pub use settings::LitSettings;

use crate::camera::Lens;
use crate::gpu::{Frame, Gpu, Kernel, shader_struct};
use crate::scene::flags;
use crate::trace::Tracer;
use crate::{Camera, Scene};

const AIM_DIFFUSE: Kernel = Kernel::new("lit/aim", "aim_diffuse");
const AIM_SPECULAR: Kernel = Kernel::new("lit/aim", "aim_specular");
/// One more than `REFLECTIONS` in `lit/aim`.
const GLOSSY_BOUNCES: u32 = 3;
/// For how many frames after a change old light is forgotten faster. The cache takes about as long to follow.
const RESTLESS_FRAMES: f32 = 56.0;

shader_struct! {
    /// `LitFrame` in `lit/frame`.
    LitFrame {
        clip_from_relative: Mat4, previous_clip_from_relative: Mat4,
        shift: Vec3, index: u32,
        eye_in_grid: Vec3, unrest: f32,
        reuses_in_time: f32, reuses_in_space: f32, uses_cache: f32,
        cell_angle: f32,
    }
}

/// What is remembered of the last frame, beside its textures.
#[derive(Clone, Copy)]
struct Past {
    lens: Lens,
    eye: DVec3,
    /// The first eye, from which the cache's cells are counted.
    grid_origin: DVec3,
    revision: u64,
    frames_at_rest: f32,
}

pub struct Lit {
    size: UVec2,
    gbuffer: GBuffer,
    reservoirs: Reservoirs,
    paths: Gather,
    cache: Cache,
    denoiser: Denoiser,
    frames: u32,
    past: Option<Past>,
    settings: LitSettings,
}

impl Lit {
    /// Keeps `old`, unless its history was made with other settings.
    pub fn fitted(old: Option<Self>, gpu: &Gpu, size: UVec2, settings: LitSettings) -> Self {
        old.filter(|old| old.settings == settings).unwrap_or_else(|| Self {
            size,
            gbuffer: GBuffer::new(gpu, size),
            reservoirs: Reservoirs::new(gpu, size),
            paths: Gather::new(gpu, size),
            cache: Cache::new(gpu, size),
            denoiser: Denoiser::new(gpu, size),
            frames: 0,
            past: None,
            settings,
        })
    }

    /// Where the next frame's samples lie within their pixels: on Roberts's R2 lattice.
    pub fn jitter(&self) -> DVec2 {
        let point = 0.5 + f64::from(self.frames) * DVec2::new(0.754_877_666_246_693, 0.569_840_290_998_053);
        if self.settings.anti_aliasing { point.fract() - 0.5 } else { DVec2::ZERO }
    }

    /// Lights the visibility buffer into `picture`. The sky, the lights and the veil must be bound.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        tracer: &Tracer,
        scene: &Scene,
        camera: &Camera,
        picture: &wgpu::TextureView,
    ) {
        let settings = self.settings;
        let has_glossy_paths = settings.reflections && scene.census().flags & flags::GLOSSY != 0;
        frame.uniform("lit", &self.advance(scene, camera));
        self.gbuffer.resolve(frame);
        self.reservoirs.presample_lights(frame);
        self.cache.bind(frame);
        if settings.indirect {
            if settings.cache {
                self.cache.update(frame, tracer);
            }
            self.paths.run(frame, tracer, &AIM_DIFFUSE, 1, "indirect");
        } else {
            self.paths.find_nothing(frame);
        }
        self.reservoirs.reuse_in_time(frame, settings.light_resampling);
        if has_glossy_paths {
            self.paths.run(frame, tracer, &AIM_SPECULAR, GLOSSY_BOUNCES, "reflections");
        }
        self.reservoirs.shade(frame, tracer, self.paths.spare_batch(), has_glossy_paths, &self.gbuffer.signals);
        let light = if settings.denoiser { self.denoiser.denoise(frame) } else { self.gbuffer.signals.clone() };
        self.denoiser.develop(frame, &light, settings.anti_aliasing, picture);
    }

    pub fn signals(&self) -> Signals {
        self.gbuffer.for_app()
    }

    pub fn latest_live_cells(&mut self) -> Option<u32> {
        self.cache.latest_live_cells()
    }

    fn advance(&mut self, scene: &Scene, camera: &Camera) -> LitFrame {
        let (eye, lens) = (DVec3::from(camera.eye), camera.lens(self.size, DVec2::ZERO));
        let first =
            Past { lens, eye, grid_origin: eye, revision: scene.revision, frames_at_rest: RESTLESS_FRAMES / 4.0 };
        let past = self.past.unwrap_or(first);
        let frames_at_rest = if past.revision == scene.revision { past.frames_at_rest + 1.0 } else { 0.0 };
        self.past = Some(Past { lens, eye, revision: scene.revision, frames_at_rest, ..past });
        // Never 0, which marks a cell that has had no visit.
        self.frames = self.frames.wrapping_add(1).max(1);
        LitFrame {
            clip_from_relative: lens.clip_from_relative(eye),
            previous_clip_from_relative: past.lens.clip_from_relative(eye),
            shift: (past.eye - eye).as_vec3(),
            index: self.frames,
            eye_in_grid: (eye - past.grid_origin).as_vec3(),
            unrest: (2.0 - 2.0 * frames_at_rest / RESTLESS_FRAMES).clamp(0.0, 1.0),
            cell_angle: self.cache.cell_angle(),
            reuses_in_time: self.settings.temporal_reuse.into(),
            reuses_in_space: self.settings.spatial_reuse.into(),
            uses_cache: (self.settings.cache && self.settings.indirect).into(),
        }
    }
}
