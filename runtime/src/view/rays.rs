//! An app's own rays, against the cut that a view draws.

use glam::{DVec2, DVec3, Vec2};

use super::View;
use crate::gpu::Frame;
use crate::trace::{self, Aim, Tracer};
use crate::{Error, PendingHits, Ray, RayKernel, Scene};

impl View {
    /// Records a batch of up to 2²⁰ rays. They meet the surfaces that this view's last camera sees, at the same level of
    /// detail, and ask for the pages that they lack.
    ///
    /// ```no_run
    /// # use talus_runtime::{Error, Ray, Scene, View, wgpu};
    /// # fn app(scene: &Scene, view: &mut View, encoder: &mut wgpu::CommandEncoder) -> Result<(), Error> {
    /// let mut pending = view.cast(scene, encoder, &[Ray::new([0.0, 10.0, 0.0], [0.0, -1.0, 0.0])])?;
    /// // On later frames:
    /// if let Some(hits) = pending.take(scene) {
    ///     let ground = hits[0].map(|hit| hit.position[1]);
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub fn cast(
        &mut self,
        scene: &Scene,
        encoder: &mut wgpu::CommandEncoder,
        rays: &[Ray],
    ) -> Result<PendingHits, Error> {
        self.with_tracer(scene, encoder, |frame, tracer, eye| trace::cast(frame, tracer, scene, eye, Aim::Rays(rays)))
    }

    /// Records the last camera's ray through a point of the picture, to find what is seen there. The centre of the top
    /// left pixel is `[0.5, 0.5]`.
    pub fn pick(
        &mut self,
        scene: &Scene,
        encoder: &mut wgpu::CommandEncoder,
        pixel: [f32; 2],
    ) -> Result<PendingHits, Error> {
        if !Vec2::from(pixel).is_finite() {
            return Err(Error::Invalid("the pixel to pick must be finite"));
        }
        let aim = Aim::Pixel(pixel.into());
        self.with_tracer(scene, encoder, |frame, tracer, eye| trace::cast(frame, tracer, scene, eye, aim))
    }

    /// Records an app's kernel, once for each point of a grid of `size`, against the same cut as [`cast`](Self::cast).
    /// `entries` are the resources that it uses of `@group(1)`.
    pub fn dispatch(
        &mut self,
        scene: &Scene,
        encoder: &mut wgpu::CommandEncoder,
        kernel: &RayKernel,
        size: [u32; 2],
        entries: &[wgpu::BindGroupEntry<'_>],
    ) -> Result<(), Error> {
        self.with_tracer(scene, encoder, |frame, tracer, _| {
            frame.rehearsed(|frame| kernel.dispatch(frame, tracer, size.into(), entries))
        })
    }

    fn with_tracer<T>(
        &mut self,
        scene: &Scene,
        encoder: &mut wgpu::CommandEncoder,
        passes: impl FnOnce(&mut Frame<'_>, &Tracer, DVec3) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let camera = self.camera.ok_or(Error::Invalid("a view's camera chooses what its rays meet; draw it first"))?;
        self.admit(scene, encoder, &camera)?;
        let mut frame = Frame::new(&scene.gpu, encoder, scene.bindings()?);
        frame.uniform("view", &self.uniform(&camera, DVec2::ZERO));
        self.tracer.begin_frame(&mut frame, scene, camera.eye.into());
        passes(&mut frame, &self.tracer, camera.eye.into())
    }
}
