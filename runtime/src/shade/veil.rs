//! Blended surfaces: peeled from the front a layer at a time (Everitt, 2001), so their order is exact for each pixel.

use glam::UVec2;
use wgpu::{BlendComponent, BlendFactor, BlendOperation};

use crate::gpu::{Attachment, Frame, Gpu, Raster, size_of_view};
use crate::raster::{DEPTH_FORMAT, ID_FORMAT};

const UNDER: BlendComponent = BlendComponent {
    src_factor: BlendFactor::OneMinusDstAlpha,
    dst_factor: BlendFactor::One,
    operation: BlendOperation::Add,
};

/// A single clear texel until there is something to blend.
pub struct Veil {
    color: wgpu::TextureView,
    ids: wgpu::TextureView,
    depths: [wgpu::TextureView; 2],
    is_drawn: bool,
}

impl Veil {
    pub fn new(gpu: &Gpu, size: UVec2) -> Self {
        let target = |format| gpu.texture("veil", size, format, wgpu::TextureUsages::RENDER_ATTACHMENT);
        Self {
            color: target(wgpu::TextureFormat::Rgba16Float),
            ids: target(ID_FORMAT),
            depths: [DEPTH_FORMAT; 2].map(target),
            is_drawn: false,
        }
    }

    /// Shades up to `layers` layers in front of `opaque_depth` with `shade`, and binds their blend as `veil`.
    /// `peel` fills a layer's ids and depth, given the depths of the nearer layer and of the opaque surfaces.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        opaque_depth: &wgpu::TextureView,
        layers: u32,
        shade: Raster,
        peel: impl Fn(&mut Frame<'_>, [&wgpu::TextureView; 2], [&wgpu::TextureView; 2]),
    ) {
        let size = if layers > 0 { size_of_view(opaque_depth) } else { UVec2::ONE };
        if size_of_view(&self.color) != size || (layers == 0 && self.is_drawn) {
            *self = Self::new(frame.gpu, size);
        }
        self.is_drawn = layers > 0;
        if layers > 0 {
            frame.render(
                "blended raster",
                Some(Attachment::cleared(&self.color)),
                Some(Attachment::filled(&self.depths[1], 1.0)),
            );
        }
        let shade = Raster { blend: Some(wgpu::BlendState { color: UNDER, alpha: UNDER }), ..shade };
        for layer in 0..layers as usize {
            peel(frame, [&self.ids, &self.depths[layer % 2]], [&self.depths[(layer + 1) % 2], opaque_depth]);
            frame.bind("visible_ids", &self.ids);
            frame.render("blended shading", Some(Attachment::kept(&self.color)), None).draw_fullscreen(&shade);
        }
        frame.bind("veil", &self.color);
    }
}
