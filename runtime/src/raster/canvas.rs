//! A picture that is rasterised to, frame after frame: the camera's, or a shadow map.

use glam::{DVec3, Mat4, UVec2};

use crate::camera::Lens;
use crate::cull::Pyramid;
use crate::gpu::{Gpu, shader_struct, size_of_view};

pub const ID_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rg32Uint;
pub const DEPTH_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;

shader_struct! {
    /// `Canvas` in `cull/canvas`.
    CanvasUniform {
        clip_from_relative: Mat4, previous_clip_from_relative: Mat4,
        size: UVec2, occlusion: u32, software_size: f32,
        importance: f32, blends: u32, culls_backs: u32, _pad: u32,
    }
}

/// Who looks at a canvas.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Observer {
    /// Wants ids, and does not see the backs of single-sided materials.
    Camera,
    /// Wants depth alone, and is blocked from both sides.
    Light,
}

/// How a canvas is drawn this once.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub lens: Lens,
    /// The origin of relative space: the eye that chooses the cut.
    pub origin: DVec3,
    pub observer: Observer,
    pub uses_occlusion: bool,
    pub uses_software: bool,
    /// A camera that culls in place of `lens`.
    pub frozen_lens: Option<Lens>,
}

pub struct Canvas {
    pub depth: wgpu::TextureView,
    pub pyramid: Pyramid,
    /// The lens through which the pyramid was built.
    pub history: Option<Lens>,
}

impl Canvas {
    pub fn new(gpu: &Gpu, depth: wgpu::TextureView) -> Self {
        Self { pyramid: Pyramid::new(gpu, size_of_view(&depth)), depth, history: None }
    }

    pub fn size(&self) -> UVec2 {
        size_of_view(&self.depth)
    }

    pub fn uniform(&self, exposure: &Exposure) -> CanvasUniform {
        let is_camera = exposure.observer == Observer::Camera;
        CanvasUniform {
            clip_from_relative: exposure.lens.clip_from_relative(exposure.origin),
            previous_clip_from_relative: self.history.unwrap_or(exposure.lens).clip_from_relative(exposure.origin),
            size: self.size(),
            occlusion: if exposure.uses_occlusion { 1 + u32::from(self.history.is_some()) } else { 0 },
            software_size: if exposure.uses_software { super::software::MAX_CLUSTER_SIZE } else { 0.0 },
            // An error is less plain to see in a shadow than on its caster.
            importance: if is_camera { 1.0 } else { 0.25 },
            blends: is_camera.into(),
            culls_backs: is_camera.into(),
            _pad: 0,
        }
    }
}
