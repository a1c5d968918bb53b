//! A view: the targets and history of one picture, and the passes of its frame.

mod modes;
mod rays;
mod settings;
mod stats;

use glam::{DVec2, DVec3, UVec2};
pub use settings::{Background, Mode, Settings, Show};
pub use stats::FrameStats;

use crate::camera::ViewUniform;
use crate::displace::Overlay;
use crate::gpu::{Bindings, Frame, Gpu, Receipt, Timer, checked};
use crate::lit::Lit;
use crate::output::{self, Film};
use crate::raster::{Canvas, DEPTH_FORMAT, Exposure, ID_FORMAT, Observer, Rasterizer};
use crate::reference::PathTracer;
use crate::shade::{CustomShading, Shadows, Veil};
use crate::trace::{Primary, Tracer};
use crate::{Camera, Error, Scene, Signals, Target};

/// As in `cull/plan`. With no bound, not even a mesh's coarsest level would be needed.
const MAX_LOD_ERROR: f32 = 1e6;

/// One picture of a [`Scene`]. A frame may have any number of views; each keeps the depth of its last drawing, to cull
/// the next one by. An encoder may be dropped unsubmitted: the view then forgets the light that it had gathered.
///
/// ```no_run
/// # use talus_runtime::{Camera, Error, Scene, Target, View, wgpu};
/// # fn app(scene: &Scene, encoder: &mut wgpu::CommandEncoder, mirror: &wgpu::TextureView) -> Result<(), Error> {
/// let mut behind = View::new(scene, [320, 90])?;
/// behind.draw(scene, encoder, &Camera::looking_at([0.0, 1.0, 0.0], [0.0, 1.0, 9.0]))?;
/// behind.compose(encoder, &Target::new(mirror))
/// # }
/// ```
pub struct View {
    /// What it draws, and how.
    pub settings: Settings,
    gpu: Gpu,
    rasterizer: Rasterizer,
    tracer: Tracer,
    /// Only while rays fill the visibility buffer.
    primary: Option<Primary>,
    /// Only while it draws.
    path_tracer: Option<PathTracer>,
    /// Likewise.
    lit: Option<Lit>,
    /// Only while the scene has displaced instances.
    overlay: Option<Overlay>,
    canvas: Canvas,
    ids: wgpu::TextureView,
    shadows: Shadows,
    veil: Veil,
    custom: Option<CustomShading>,
    film: Film,
    /// Only while passes are timed.
    timer: Option<Timer>,
    stats: FrameStats,
    /// The camera of the last drawing.
    camera: Option<Camera>,
    /// For each encoder that it has recorded into and that is not known to have run.
    receipts: Vec<Receipt>,
}

impl View {
    /// A view of `size` pixels, for this scene alone.
    pub fn new(scene: &Scene, size: [u32; 2]) -> Result<Self, Error> {
        Self::with_gpu(&scene.gpu, size.into())
    }

    fn with_gpu(gpu: &Gpu, size: UVec2) -> Result<Self, Error> {
        if size.min_element() == 0 {
            return Err(Error::Invalid("a view needs at least one pixel"));
        }
        Error::check_limit(
            "the view's side, in pixels,",
            size.max_element().into(),
            gpu.device.limits().max_texture_dimension_2d.into(),
        )?;
        checked(&gpu.device, || Ok(Self::allocate(gpu, size)))
    }

    fn allocate(gpu: &Gpu, size: UVec2) -> Self {
        let target = |format| {
            gpu.texture(
                "visibility",
                size,
                format,
                wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            )
        };
        Self {
            settings: Settings::default(),
            gpu: gpu.clone(),
            rasterizer: Rasterizer::new(gpu),
            tracer: Tracer::new(gpu),
            primary: None,
            path_tracer: None,
            lit: None,
            overlay: None,
            canvas: Canvas::new(gpu, target(DEPTH_FORMAT)),
            ids: target(ID_FORMAT),
            shadows: Shadows::new(gpu, 1),
            veil: Veil::new(gpu, UVec2::ONE),
            custom: None,
            film: Film::new(gpu, size),
            timer: None,
            stats: FrameStats::default(),
            camera: None,
            receipts: Vec::new(),
        }
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.canvas.size().into()
    }

    /// Changes its size. It keeps its settings and shading, and forgets its picture. A size of zero, as of a minimised
    /// window, is an error and changes nothing.
    pub fn resize(&mut self, size: [u32; 2]) -> Result<(), Error> {
        if size != self.size() {
            *self = Self {
                settings: self.settings.clone(),
                custom: self.custom.clone(),
                ..Self::with_gpu(&self.gpu, size.into())?
            };
        }
        Ok(())
    }

    /// Shades opaque and masked surfaces with an app's own WGSL from now on, or with Talus's again.
    pub fn set_shading(&mut self, custom: Option<CustomShading>) -> Result<(), Error> {
        custom.iter().try_for_each(|custom| custom.check(&self.gpu))?;
        self.custom = custom;
        Ok(())
    }

    /// Records a frame: culling, rasterising and shading. It ends in [`picture`](Self::picture) and
    /// [`depth`](Self::depth).
    pub fn draw(&mut self, scene: &Scene, encoder: &mut wgpu::CommandEncoder, camera: &Camera) -> Result<(), Error> {
        self.admit(scene, encoder, camera)?;
        self.fit_to_settings()?;
        self.record(scene, encoder, camera, self.uniform(camera, DVec2::ZERO), |view, frame| {
            if view.traces_rays() {
                view.tracer.begin_frame(frame, scene, camera.eye.into());
            }
            view.film.reset();
            match (view.path_tracer.take(), view.lit.take()) {
                (Some(paths), _) => view.draw_paths(frame, scene, camera, paths),
                (_, Some(lit)) => view.draw_lit(frame, scene, camera, lit),
                (None, None) => view.draw_samples(frame, scene, camera),
            }
        })
    }

    /// Forgets what earlier frames have gathered. Pages that stream in do not do that by themselves.
    pub fn restart(&mut self) {
        self.path_tracer.iter_mut().for_each(PathTracer::restart);
        self.lit = None;
    }

    /// In [`Mode::Lit`], the last frame's light before denoising and its guides, for a denoiser of the app's own.
    pub fn signals(&self) -> Option<Signals> {
        self.lit.as_ref().map(Lit::signals)
    }

    /// Records a frame of [`depth`](Self::depth) alone, as for a shadow map: both sides of every surface count, and
    /// blended ones do not.
    ///
    /// With `cut_of`, it draws the cut that that view's last camera chose, so that no surface shadows itself for
    /// being simplified differently.
    pub fn draw_depth(
        &mut self,
        scene: &Scene,
        encoder: &mut wgpu::CommandEncoder,
        camera: &Camera,
        cut_of: Option<&View>,
    ) -> Result<(), Error> {
        self.admit(scene, encoder, camera)?;
        let (chooser, eye) = cut_of.and_then(|view| Some((view, view.camera?))).unwrap_or((self, *camera));
        let exposure =
            Exposure { origin: eye.eye.into(), observer: Observer::Light, ..self.exposure(camera, DVec2::ZERO) };
        let uniform = chooser.uniform(&eye, DVec2::ZERO);
        self.record(scene, encoder, camera, uniform, |view, frame| {
            view.rasterize(frame, &view.uniform(camera, DVec2::ZERO), exposure)
        })
    }

    /// Records the step that puts the last picture into the app's targets, which must have the view's size. It records
    /// nothing before a first drawing at this size, or if it fails.
    pub fn compose(&self, encoder: &mut wgpu::CommandEncoder, target: &Target<'_>) -> Result<(), Error> {
        target.check(self.canvas.size())?;
        let Some(camera) = &self.camera else { return Ok(()) };
        let mut frame = Frame::new(&self.gpu, encoder, Bindings::default());
        frame.uniform("view", &self.uniform(camera, DVec2::ZERO));
        frame.bind("picture", self.picture());
        frame.bind("visible_depth", self.depth());
        frame.rehearsed(|frame| {
            output::compose(frame, target, self.settings.show.content());
            Ok(())
        })
    }

    /// The last picture: `Rgba32Float`, linear and premultiplied. It can be sampled and copied from. Another
    /// frame may end in another texture, so ask after each.
    pub fn picture(&self) -> &wgpu::TextureView {
        self.film.picture()
    }

    /// The last picture's depth, without blended surfaces: `Depth32Float`, as [`Camera::clip_from_view`] gives it.
    pub fn depth(&self) -> &wgpu::TextureView {
        &self.canvas.depth
    }

    /// The figures of the newest frame that the GPU has finished.
    pub fn stats(&mut self) -> &FrameStats {
        if let Some(counts) = self.rasterizer.queues.latest_counts() {
            self.stats.count(counts);
        }
        if let Some(counts) = self.tracer.latest_counts() {
            self.stats.count_rays(counts);
            self.stats.acceleration_bytes = self.tracer.acceleration_bytes;
        }
        self.stats.cache_cells =
            self.lit.as_mut().map_or(Some(0), Lit::latest_live_cells).unwrap_or(self.stats.cache_cells);
        if let Some(passes) = self.timer.as_mut().map_or(Some(Vec::new()), |timer| timer.latest(&self.gpu)) {
            self.stats.passes_ms = passes;
        }
        &self.stats
    }

    /// Comes before anything is recorded.
    fn admit(&mut self, scene: &Scene, encoder: &wgpu::CommandEncoder, camera: &Camera) -> Result<(), Error> {
        if !self.gpu.is(&scene.gpu) {
            return Err(Error::Invalid("a view serves only the scene that it was made for"));
        }
        camera.check()?;
        self.settings.check(self.canvas.size())?;
        let ended = self.receipts.extract_if(.., |receipt| receipt.succeeded().is_some());
        if ended.filter(|receipt| receipt.succeeded() == Some(false)).count() > 0 {
            // These take for granted that what they recorded has run.
            self.tracer = Tracer::new(&self.gpu);
            self.restart();
        }
        self.receipts.push(Receipt::of(encoder));
        Ok(())
    }

    /// Frees the memory of other modes and then finds this one's, before anything is recorded that would need it.
    fn fit_to_settings(&mut self) -> Result<(), Error> {
        let (gpu, size, settings) = (&self.gpu, self.canvas.size(), &self.settings);
        let primary = self.primary.take().filter(|_| settings.traces_visibility());
        let paths = self.path_tracer.take().filter(|_| settings.traces_paths());
        let lit = self.lit.take().filter(|_| settings.is_lit());
        (self.primary, self.path_tracer, self.lit) = checked(&gpu.device, || {
            Ok((
                settings.traces_visibility().then(|| primary.unwrap_or_else(|| Primary::new(gpu, size))),
                settings.traces_paths().then(|| PathTracer::fitted(paths, gpu, size, &settings.paths)),
                settings.is_lit().then(|| Lit::fitted(lit, gpu, size, settings.lit)),
            ))
        })?;
        Ok(())
    }

    /// What every kind of frame begins and ends with. `uniform` is the view that chooses the cut.
    fn record(
        &mut self,
        scene: &Scene,
        encoder: &mut wgpu::CommandEncoder,
        camera: &Camera,
        uniform: ViewUniform,
        passes: impl FnOnce(&mut Self, &mut Frame<'_>),
    ) -> Result<(), Error> {
        self.stats();
        self.camera = Some(*camera);
        let mut frame = Frame::new(&scene.gpu, encoder, scene.bindings()?);
        frame.uniform("view", &uniform);
        self.rasterizer.begin_frame(&mut frame, scene.census(), self.settings.cluster_budget)?;
        self.tracer.bind_counts(&mut frame);
        let (old, size) = (self.overlay.take(), self.canvas.size());
        self.overlay = scene.displaced().map(|needs| Overlay::fitted(old, &scene.gpu, size, needs));
        let timer = self.timer.take();
        frame.timer = self.settings.time_passes.then(|| timer.or_else(|| Timer::new(&scene.gpu))).flatten();
        passes(self, &mut frame);
        self.rasterizer.queues.request_counts(&mut frame);
        self.tracer.end_frame(&mut frame);
        self.timer = frame.timer.take().map(|mut timer| {
            timer.end_frame(&scene.gpu, frame.encoder);
            timer
        });
        Ok(())
    }

    fn uniform(&self, camera: &Camera, jitter: DVec2) -> ViewUniform {
        let lod_eye = DVec3::from(self.settings.frozen_camera.unwrap_or(*camera).eye);
        let uniform = camera.uniform(self.canvas.size(), jitter, self.settings.lod_error.clamp(0.0, MAX_LOD_ERROR));
        ViewUniform { lod_origin: (lod_eye - DVec3::from(camera.eye)).as_vec3(), ..uniform }
    }

    fn exposure(&self, camera: &Camera, jitter: DVec2) -> Exposure {
        Exposure {
            lens: camera.lens(self.canvas.size(), jitter),
            origin: camera.eye.into(),
            observer: Observer::Camera,
            uses_occlusion: self.settings.occlusion,
            uses_software: self.settings.software_raster,
            frozen_lens: self.settings.frozen_camera.map(|frozen| frozen.lens(self.canvas.size(), DVec2::ZERO)),
        }
    }

    fn traces_rays(&self) -> bool {
        self.settings.mode != Mode::Raster
            || self.primary.is_some()
            || self.custom.as_ref().is_some_and(CustomShading::traces)
    }

    fn find_visible(&mut self, frame: &mut Frame<'_>, camera: &Camera, jitter: DVec2) {
        match &self.primary {
            Some(primary) => {
                primary.draw(frame, &self.tracer, &self.ids, &self.canvas.depth);
                self.overlay.iter().for_each(|overlay| overlay.keep_weights(frame));
            }
            None => self.rasterize(frame, &self.uniform(camera, jitter), self.exposure(camera, jitter)),
        }
    }

    fn rasterize(&mut self, frame: &mut Frame<'_>, lens: &ViewUniform, exposure: Exposure) {
        let ids = Some(&self.ids).filter(|_| exposure.observer == Observer::Camera);
        self.rasterizer.draw(frame, &mut self.canvas, ids, exposure, |frame, depth| {
            self.overlay.iter().for_each(|overlay| overlay.draw(frame, lens, ids, depth));
        });
    }
}
