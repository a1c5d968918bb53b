//! The passes of a frame, in each mode.

use glam::DVec2;

use super::View;
use crate::gpu::Frame;
use crate::lit::Lit;
use crate::reference::PathTracer;
use crate::{Camera, Scene, Show, light, output, shade};

/// Each takes some dozens of command buffers, of which Metal allows 4,096 at a time.
const MAX_SAMPLES: u32 = 64;
const MAX_BLEND_LAYERS: u32 = 64;

impl View {
    /// Raster and traced modes, and whatever any mode shows that is not colour.
    pub(super) fn draw_samples(&mut self, frame: &mut Frame<'_>, scene: &Scene, camera: &Camera) {
        let samples =
            if self.settings.show.is_anti_aliased() { self.settings.samples.clamp(1, MAX_SAMPLES) } else { 1 };
        if self.settings.show == Show::Color {
            scene.sky.bind(frame, self.settings.background);
            self.draw_shadows(frame, scene, camera, self.settings.shadow_size);
        }
        for sample in 0..samples {
            self.look(frame, camera, output::jitter(sample, samples));
            self.shade(frame, scene);
            if samples > 1 {
                self.film.expose(frame);
            }
        }
    }

    pub(super) fn draw_lit(&mut self, frame: &mut Frame<'_>, scene: &Scene, camera: &Camera, mut lit: Lit) {
        scene.sky.bind(frame, self.settings.background);
        light::bind(frame, scene);
        // Only blended surfaces, which are lit as in raster mode, need the maps.
        self.draw_shadows(frame, scene, camera, self.settings.shadow_size * u32::from(self.rasterizer.has_blended()));
        self.look(frame, camera, lit.jitter());
        self.draw_veil(frame);
        self.bind_visible(frame);
        lit.draw(frame, &self.tracer, scene, camera, &self.film.sample);
        self.lit = Some(lit);
    }

    pub(super) fn draw_paths(&mut self, frame: &mut Frame<'_>, scene: &Scene, camera: &Camera, paths: PathTracer) {
        scene.sky.bind(frame, self.settings.background);
        light::bind(frame, scene);
        let subject = (*camera, self.settings.clone(), scene.revision);
        if self.path_tracer.insert(paths).draw(frame, &self.tracer, subject, &self.film.sample) {
            self.look(frame, camera, DVec2::ZERO);
        }
    }

    /// Fills the visibility buffer.
    fn look(&mut self, frame: &mut Frame<'_>, camera: &Camera, jitter: DVec2) {
        frame.uniform("view", &self.uniform(camera, jitter));
        self.find_visible(frame, camera, jitter);
    }

    fn draw_shadows(&mut self, frame: &mut Frame<'_>, scene: &Scene, camera: &Camera, map_size: u32) {
        let (size, exposure) = (self.canvas.size().as_dvec2(), self.exposure(camera, DVec2::ZERO));
        self.shadows.draw(frame, &mut self.rasterizer, scene, (camera, size.x / size.y), exposure, map_size);
    }

    fn draw_veil(&mut self, frame: &mut Frame<'_>) {
        let layers = if self.rasterizer.has_blended() { self.settings.blend_layers.min(MAX_BLEND_LAYERS) } else { 0 };
        let Self { veil, primary, tracer, rasterizer, .. } = self;
        let primary = primary.as_ref();
        veil.draw(frame, &self.canvas.depth, layers, shade::LAYER, |frame, [ids, depth], between| match primary {
            Some(primary) => primary.peel(frame, tracer, [ids, depth], between),
            None => rasterizer.peel(frame, ids, depth, between),
        });
    }

    fn bind_visible(&self, frame: &mut Frame<'_>) {
        frame.bind_all([("visible_ids", &self.ids), ("visible_depth", &self.canvas.depth)]);
    }

    fn shade(&mut self, frame: &mut Frame<'_>, scene: &Scene) {
        if self.settings.show == Show::Color {
            self.draw_veil(frame);
        }
        self.bind_visible(frame);
        if self.settings.show == Show::Color && scene.sky.sun.is_some() && self.settings.shadow_size > 0 {
            self.overlay.iter().for_each(|overlay| overlay.cast_shadows(frame));
        }
        match (self.settings.show.entry(), &self.primary) {
            (Some(entry), _) => shade::show(frame, &self.film.sample, entry),
            (None, Some(primary)) if self.settings.show == Show::Steps => primary.show_steps(frame, &self.film.sample),
            (None, _) => shade::shade(frame, &self.film.sample, self.custom.as_ref()),
        }
    }
}
