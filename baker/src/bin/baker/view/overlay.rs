//! Text over the picture.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use talus_runtime::Headless;
use talus_runtime::wgpu::{self, util::DeviceExt};

const FONT: (FontWeight, RasterHeight) = (FontWeight::Regular, RasterHeight::Size16);
const MARGIN: usize = 8;
const MAX_COLUMNS: usize = 200;

const SHADER: &str = "
    @group(0) @binding(0) var ink: texture_2d<f32>;
    struct Point { @builtin(position) pixel: vec4f, @location(0) @interpolate(flat) scale: u32 }
    @vertex fn corner(@builtin(vertex_index) index: u32, @builtin(instance_index) scale: u32) -> Point {
        return Point(vec4f(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0), scale);
    }
    @fragment fn paint(at: Point) -> @location(0) vec4f {
        let ink = textureLoad(ink, vec2u(at.pixel.xy) / at.scale, 0).x;
        return vec4f(vec3f(ink * ink), mix(0.85, 1.0, ink));
    }";

pub struct Overlay {
    pipeline: wgpu::RenderPipeline,
}

impl Overlay {
    pub fn new(device: &wgpu::Device, format: wgpu::TextureFormat) -> Self {
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("overlay"),
            source: wgpu::ShaderSource::Wgsl(SHADER.into()),
        });
        let targets = &[Some(wgpu::ColorTargetState {
            blend: Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            ..format.into()
        })];
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("overlay"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets,
            }),
            multiview_mask: None,
            cache: None,
        });
        Self { pipeline }
    }

    /// Draws lines of text on a dark panel at the top left, with each of the font's pixels `scale` wide.
    pub fn draw(
        &self,
        gpu: &Headless,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::TextureView,
        text: &str,
        scale: u32,
    ) {
        let ink = typeset(text);
        let (width, height) = ink.dimensions();
        let descriptor = wgpu::TextureDescriptor {
            label: Some("overlay"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::R8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let view = gpu
            .device
            .create_texture_with_data(&gpu.queue, &descriptor, Default::default(), &ink)
            .create_view(&Default::default());
        let entries = &[wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) }];
        let group = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.pipeline.get_bind_group_layout(0),
            entries,
        });
        let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: target,
                depth_slice: None,
                resolve_target: None,
                ops,
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &group, &[]);
        let screen = target.texture();
        pass.set_scissor_rect(0, 0, screen.width().min(width * scale), screen.height().min(height * scale));
        pass.draw(0..3, scale..scale + 1);
    }
}

fn typeset(text: &str) -> image::GrayImage {
    let (advance, leading) = (get_raster_width(FONT.0, FONT.1), FONT.1.val());
    let columns = text.lines().map(|line| line.chars().count()).max().unwrap_or(0).min(MAX_COLUMNS);
    let mut ink = image::GrayImage::new(
        (columns * advance + 2 * MARGIN) as u32,
        (text.lines().count() * leading + 2 * MARGIN) as u32,
    );
    for (row, line) in text.lines().enumerate() {
        for (column, letter) in line.chars().take(columns).enumerate() {
            let Some(glyph) = get_raster(letter, FONT.0, FONT.1).or(get_raster('?', FONT.0, FONT.1)) else { continue };
            for (at, &value) in glyph.pixels().iter().enumerate() {
                let (x, y) =
                    (MARGIN + column * advance + at % glyph.width(), MARGIN + row * leading + at / glyph.width());
                ink.put_pixel(x as u32, y as u32, [value].into());
            }
        }
    }
    ink
}
