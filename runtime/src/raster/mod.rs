//! Rasterises the cut into a visibility buffer: an id and a depth for each pixel.

mod canvas;
mod hardware;
mod software;
mod subpixels;

pub use canvas::{Canvas, DEPTH_FORMAT, Exposure, ID_FORMAT, Observer};
use software::Software;
pub use software::target_module as software_target_module;

use crate::Error;
use crate::cull::{self, Draw, Phase, Queues};
use crate::gpu::{Attachment, Frame, Gpu};
use crate::scene::Census;

/// The scratch memory that all canvases of a view share.
pub struct Rasterizer {
    pub queues: Queues,
    software: Software,
    census: Census,
    /// Measured on the first drawing.
    subpixels: Option<wgpu::Buffer>,
}

impl Rasterizer {
    pub fn new(gpu: &Gpu) -> Self {
        Self { queues: Queues::new(gpu), software: Software::new(gpu), census: Census::default(), subpixels: None }
    }

    /// `view` must be bound.
    pub fn begin_frame(&mut self, frame: &mut Frame<'_>, census: Census, cluster_budget: u32) -> Result<(), Error> {
        self.census = census;
        self.queues.bind(frame, &census, cluster_budget)?;
        cull::begin_frame(frame);
        Ok(())
    }

    /// Draws all but the blended clusters into the canvas's depth, and into `ids` if given.
    ///
    /// `overlay` is given the depth before its pyramid is first built, so what it adds hides clusters too.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        canvas: &mut Canvas,
        ids: Option<&wgpu::TextureView>,
        mut exposure: Exposure,
        overlay: impl Fn(&mut Frame<'_>, &wgpu::TextureView),
    ) {
        let pixels = u64::from(canvas.size().element_product());
        exposure.uses_software &= software::BYTES_PER_PIXEL * pixels <= frame.gpu.max_binding();
        // Culling through one lens says nothing of size or depth through another.
        let frozen_lens = exposure.frozen_lens.filter(|_| exposure.observer == Observer::Camera);
        exposure.uses_software &= frozen_lens.is_none();
        exposure.uses_occlusion &= frozen_lens.is_none();
        frame.uniform("canvas", &canvas.uniform(&Exposure { lens: frozen_lens.unwrap_or(exposure.lens), ..exposure }));
        frame.bind("pyramid", &canvas.pyramid.whole);
        frame.bind("subpixels", &*self.subpixels.get_or_insert_with(|| subpixels::measure(frame.gpu)));
        let phases: &[Phase] = if exposure.uses_occlusion { &[Phase::Early, Phase::Late] } else { &[Phase::Early] };
        for &phase in phases {
            cull::cull(frame, &self.queues, &self.census, phase);
            if frozen_lens.is_some() {
                frame.uniform("canvas", &canvas.uniform(&exposure));
            }
            self.rasterize(frame, canvas, ids, &exposure, phase);
            if phase == Phase::Early {
                overlay(frame, &canvas.depth);
            }
            if exposure.uses_occlusion {
                canvas.pyramid.build(frame, &canvas.depth);
            }
        }
        canvas.history = exposure.uses_occlusion.then_some(exposure.lens);
    }

    fn rasterize(
        &mut self,
        frame: &mut Frame<'_>,
        canvas: &Canvas,
        ids: Option<&wgpu::TextureView>,
        exposure: &Exposure,
        phase: Phase,
    ) {
        let attach = if phase == Phase::Early { Attachment::cleared } else { Attachment::kept };
        if exposure.uses_software {
            self.software.rasterize(frame, &self.queues, &self.census, canvas.size(), ids.is_some());
        }
        let mut pass = frame.render("hardware raster", ids.map(attach), Some(attach(&canvas.depth)));
        for draw in
            [Draw::SingleSided, Draw::DoubleSided, Draw::Tested].into_iter().filter(|draw| draw.is_used(&self.census))
        {
            pass.draw_indirect(
                &hardware::pipeline(&self.queues, draw, exposure.observer == Observer::Camera),
                self.queues.arguments(draw),
            );
        }
        drop(pass);
        if exposure.uses_software {
            software::merge(&mut frame.render(
                "merge",
                ids.map(Attachment::kept),
                Some(Attachment::kept(&canvas.depth)),
            ));
        }
    }

    pub fn has_blended(&self) -> bool {
        Draw::Blended.is_used(&self.census)
    }

    /// Draws the nearest blended surface that lies between `nearer` and `opaque`, of the canvas that was drawn last.
    pub fn peel(
        &self,
        frame: &mut Frame<'_>,
        ids: &wgpu::TextureView,
        depth: &wgpu::TextureView,
        [nearer, opaque]: [&wgpu::TextureView; 2],
    ) {
        frame.bind("nearer_layer_depth", nearer);
        frame.bind("opaque_depth", opaque);
        let pipeline = hardware::pipeline(&self.queues, Draw::Blended, true);
        let mut pass = frame.render("blended raster", Some(Attachment::cleared(ids)), Some(Attachment::cleared(depth)));
        pass.draw_indirect(&pipeline, self.queues.arguments(Draw::Blended));
    }
}
