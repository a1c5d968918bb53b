//! The path tracer. Each frame takes every pixel's paths a few bounces on, until all have their samples.

use glam::UVec2;

use crate::gpu::{Attachment, Frame, Gpu, Kernel, shader_struct, size_of_view};
use crate::trace::{Batch, Tracer};
use crate::{Camera, Error, Settings};

const BEGIN: Kernel = Kernel::new("reference/paths", "begin");
const ADVANCE: Kernel = Kernel::new("reference/paths", "advance");
const DEVELOP: Kernel = Kernel::new("reference/paths", "develop");

const PATH_LAYERS: u32 = 3;

/// How [`Mode::Reference`](crate::Mode::Reference) samples.
///
/// ```
/// let mut settings = talus_runtime::Settings::default();
/// (settings.mode, settings.paths.samples) = (talus_runtime::Mode::Reference, 256);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathSettings {
    /// Paths a pixel, after which the picture is finished: 1,024 by default, up to [`Self::MAX_SAMPLES`].
    pub samples: u32,
    /// How many bounces each pixel's paths advance in a frame: 4 by default, up to 256. The finished picture does not
    /// depend on it.
    pub bounces_per_frame: u32,
    /// Chooses the noise.
    pub seed: u32,
    /// Traces this pixel alone, to the value that it has in the whole picture, and leaves the rest clear.
    pub only_pixel: Option<[u32; 2]>,
}

impl PathSettings {
    /// The most samples that a pixel can count.
    pub const MAX_SAMPLES: u32 = (1 << 22) - 1;

    pub(crate) fn check(&self, size: UVec2) -> Result<(), Error> {
        match self.only_pixel {
            Some(pixel) if size.cmple(pixel.into()).any() => {
                Err(Error::Invalid("the pixel to trace alone lies outside the picture; pixels count from 0,0"))
            }
            _ => Ok(()),
        }
    }
}

impl Default for PathSettings {
    fn default() -> Self {
        Self { samples: 1024, bounces_per_frame: 4, seed: 0, only_pixel: None }
    }
}

shader_struct! {
    /// `Paths` in `reference/paths`.
    Paths { corner: UVec2, samples: u32, seed: u32 }
}

/// What a picture is of: the camera, the settings and the scene's revision.
type Subject = (Camera, Settings, u64);

pub struct PathTracer {
    /// The rays and paths that the next wave reads, and those that it writes.
    waves: [(Batch, wgpu::TextureView); 2],
    subject: Option<Subject>,
}

impl PathTracer {
    /// Keeps `old` if it fits.
    pub fn fitted(old: Option<Self>, gpu: &Gpu, picture_size: UVec2, settings: &PathSettings) -> Self {
        let size = if settings.only_pixel.is_some() { UVec2::ONE } else { picture_size };
        let wave =
            |()| (Batch::new(gpu, size, 2), gpu.layers("paths", size, PATH_LAYERS, wgpu::TextureFormat::Rgba32Uint));
        old.filter(|old| old.waves[0].0.size() == size)
            .unwrap_or_else(|| Self { waves: [(); 2].map(wave), subject: None })
    }

    pub fn restart(&mut self) {
        self.subject = None;
    }

    /// Adds to the picture, or begins it again if its subject has changed. Says whether it began again. The sky and
    /// the lights must be bound.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        tracer: &Tracer,
        subject: Subject,
        picture: &wgpu::TextureView,
    ) -> bool {
        let PathSettings { samples, bounces_per_frame, seed, only_pixel } = subject.1.paths;
        let (corner, samples) = (only_pixel.unwrap_or_default().into(), samples.clamp(1, PathSettings::MAX_SAMPLES));
        let size = size_of_view(&self.waves[0].1);
        frame.uniform("paths", &Paths { corner, samples, seed });
        let is_new = self.subject.as_ref() != Some(&subject);
        if is_new {
            self.subject = Some(subject);
            frame.render("paths", Some(Attachment::cleared(picture)), None);
            self.wave(frame, &BEGIN);
        }
        for _ in 0..bounces_per_frame.clamp(1, 256) {
            tracer.trace(frame, &self.waves[0].0, "path rays");
            self.wave(frame, &ADVANCE);
        }
        self.waves[0].0.bind_traced(frame);
        frame.bind("earlier_paths", &self.waves[0].1);
        frame.bind("path_picture", picture);
        frame.compute("paths").dispatch_pixels(&DEVELOP, size);
        is_new
    }

    fn wave(&mut self, frame: &mut Frame<'_>, kernel: &Kernel) {
        let [(_, earlier), (batch, later)] = &self.waves;
        batch.bind_next(frame);
        frame.bind("earlier_paths", earlier);
        frame.bind("later_paths", later);
        frame.compute("paths").dispatch_pixels(kernel, batch.size());
        self.waves.swap(0, 1);
    }
}
