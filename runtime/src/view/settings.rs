//! What a view draws, and how.

use glam::{UVec2, Vec3};

use crate::output::Content;
use crate::{Camera, Error, LitSettings, PathSettings};

/// How a picture is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// A rasterised visibility buffer, then physically based shading.
    #[default]
    Raster,
    /// The same picture, with the visibility buffer filled by rays.
    Traced,
    /// Unbiased path tracing, box-filtered. Each frame adds to the picture, which begins again when the camera, the
    /// settings or the scene change.
    Reference,
    /// A rasterised visibility buffer, lit by a few rays a pixel and denoised. It settles over a few dozen frames.
    Lit,
}

/// What each pixel holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Show {
    /// Radiance.
    #[default]
    Color,
    /// The distance from the eye along the pixel's ray, and 0 where nothing is hit.
    Depth,
    /// The shading normal, in the world.
    Normal,
    /// The material's linear colour.
    BaseColor,
    /// A colour for each cluster.
    Clusters,
    /// A colour for each triangle.
    Triangles,
    /// A colour for each level, from red at full detail.
    Lod,
    /// Orange where the software rasteriser drew, and blue where the hardware did.
    RasterPath,
    /// A heat map of the boxes and triangles that the pixel's ray tests, from black at 8 to white at 2,048. It is
    /// traced in every mode.
    Steps,
}

impl Show {
    /// Its entry point in `shade/show`.
    pub(super) fn entry(self) -> Option<&'static str> {
        Some(match self {
            Self::Color | Self::Steps => return None,
            Self::Depth => "depth",
            Self::Normal => "normal",
            Self::BaseColor => "base_color",
            Self::Clusters => "clusters",
            Self::Triangles => "triangles",
            Self::Lod => "lod",
            Self::RasterPath => "raster_path",
        })
    }

    pub(super) fn content(self) -> Content {
        match self {
            Self::Color => Content::Radiance,
            Self::Depth => Content::Distances,
            Self::Normal => Content::Directions,
            _ => Content::Colors,
        }
    }

    /// Whether [`Settings::samples`] applies. The mean of two depths or ids is neither.
    pub fn is_anti_aliased(self) -> bool {
        matches!(self, Self::Color | Self::Normal | Self::BaseColor)
    }
}

/// What the camera sees where nothing is hit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Background {
    /// Whatever the app's target holds.
    #[default]
    Transparent,
    /// The scene's environment.
    Environment,
    /// One linear radiance.
    Color([f32; 3]),
}

/// What a [`View`](crate::View) draws, and how. Any of it may change on any frame.
///
/// ```
/// let mut settings = talus_runtime::Settings::default();
/// settings.mode = talus_runtime::Mode::Lit;
/// settings.lit.reflections = false;
/// settings.lod_error = 2.0;
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// How the picture is made.
    pub mode: Mode,
    /// What each pixel holds.
    pub show: Show,
    /// The error allowed, in pixels: 1 by default, and 0 for full detail.
    pub lod_error: f32,
    /// What lies behind the scene.
    pub background: Background,
    /// Samples a pixel, each a whole drawing: 1 by default, up to 64. Depth and ids always take one.
    pub samples: u32,
    /// How the path tracer samples.
    pub paths: PathSettings,
    /// The stages of [`Mode::Lit`].
    pub lit: LitSettings,
    /// How many blended surfaces show in a pixel, from the front: 4 by default, up to 64.
    pub blend_layers: u32,
    /// The side of each of the sun's four shadow maps: 2048 by default, up to 8192, and 0 for no shadows.
    pub shadow_size: u32,
    /// How many nodes or clusters each queue holds: 524,288 by default, which takes about 40 MiB. A frame that wants
    /// more is drawn coarser.
    pub cluster_budget: u32,
    /// Whether small clusters go to the compute rasteriser.
    pub software_raster: bool,
    /// Whether hidden clusters are culled.
    pub occlusion: bool,
    /// If set, this camera chooses the cut and culls by its frustum, so that another can look at the result.
    pub frozen_camera: Option<Camera>,
    /// Whether to fill [`FrameStats::passes_ms`](crate::FrameStats::passes_ms). It is off by default, since timestamps
    /// slow some GPUs and Metal has them for only 32 views.
    pub time_passes: bool,
}

impl Settings {
    pub(super) fn check(&self, size: UVec2) -> Result<(), Error> {
        if self.lod_error.is_nan() {
            return Err(Error::Invalid("the error that is allowed must be a number"));
        }
        if matches!(self.background, Background::Color(color) if !Vec3::from(color).is_finite()) {
            return Err(Error::Invalid("the background's colour must be finite"));
        }
        self.frozen_camera.iter().try_for_each(Camera::check)?;
        if self.traces_paths() { self.paths.check(size) } else { Ok(()) }
    }

    /// Whether rays fill the visibility buffer.
    pub(super) fn traces_visibility(&self) -> bool {
        matches!(self.mode, Mode::Traced | Mode::Reference) || self.show == Show::Steps
    }

    /// Whether the picture is real-time lighting's. What else it can show is found as in [`Mode::Raster`].
    pub fn is_lit(&self) -> bool {
        self.mode == Mode::Lit && self.show == Show::Color
    }

    /// Whether the picture is the path tracer's. What else it can show is found as in [`Mode::Traced`].
    pub fn traces_paths(&self) -> bool {
        self.mode == Mode::Reference && self.show == Show::Color
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::Raster,
            show: Show::Color,
            lod_error: 1.0,
            background: Background::Transparent,
            samples: 1,
            paths: PathSettings::default(),
            blend_layers: 4,
            shadow_size: 2048,
            cluster_budget: 1 << 19,
            software_raster: true,
            occlusion: true,
            lit: LitSettings::default(),
            frozen_camera: None,
            time_passes: false,
        }
    }
}
