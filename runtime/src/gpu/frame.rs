//! Records passes, binding resources by name.

use std::sync::Arc;

use glam::UVec2;

use super::pipeline::{Built, Formats};
use super::{Gpu, Kernel, Raster, Timer, checked};
use crate::Error;

/// Something that a shader can bind.
#[derive(Clone)]
pub enum Resource {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
    Structure(Arc<wgpu::Tlas>),
}

impl From<&Arc<wgpu::Tlas>> for Resource {
    fn from(structure: &Arc<wgpu::Tlas>) -> Self {
        Self::Structure(structure.clone())
    }
}

impl From<&wgpu::Buffer> for Resource {
    fn from(buffer: &wgpu::Buffer) -> Self {
        Self::Buffer(buffer.clone())
    }
}

impl From<&wgpu::TextureView> for Resource {
    fn from(view: &wgpu::TextureView) -> Self {
        Self::Texture(view.clone())
    }
}

impl From<&wgpu::Sampler> for Resource {
    fn from(sampler: &wgpu::Sampler) -> Self {
        Self::Sampler(sampler.clone())
    }
}

/// Resources under the names that shaders know them by.
#[derive(Clone, Default)]
pub struct Bindings {
    resources: Vec<(&'static str, Resource)>,
    /// Those made since a resource last changed. Culling runs the same few kernels for every level of a tree.
    groups: Vec<(wgpu::ComputePipeline, wgpu::BindGroup)>,
}

impl Bindings {
    /// Replaces whatever had the name.
    pub fn set(&mut self, name: &'static str, resource: impl Into<Resource>) {
        self.resources.retain(|(known, _)| *known != name);
        self.resources.push((name, resource.into()));
        self.groups.clear();
    }

    fn kernel_group(&mut self, gpu: &Gpu, built: &Built<wgpu::ComputePipeline>) -> &wgpu::BindGroup {
        let known = self.groups.iter().position(|(pipeline, _)| *pipeline == built.pipeline);
        let at = known.unwrap_or_else(|| {
            self.groups.push((built.pipeline.clone(), self.group(gpu, built)));
            self.groups.len() - 1
        });
        &self.groups[at].1
    }

    fn group<P>(&self, gpu: &Gpu, built: &Built<P>) -> wgpu::BindGroup {
        let entry = |(name, binding): &(String, u32)| {
            let resource = match self.resources.iter().find(|(known, _)| known == name) {
                Some((_, Resource::Buffer(buffer))) => buffer.as_entire_binding(),
                Some((_, Resource::Texture(view))) => wgpu::BindingResource::TextureView(view),
                Some((_, Resource::Sampler(sampler))) => wgpu::BindingResource::Sampler(sampler),
                Some((_, Resource::Structure(structure))) => structure.as_binding(),
                None => panic!("a shader uses `{name}`, which nothing has bound"),
            };
            wgpu::BindGroupEntry { binding: *binding, resource }
        };
        let entries: Vec<_> = built.bindings.iter().map(entry).collect();
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &built.layout,
            entries: &entries,
        })
    }
}

/// A target of a render pass, and the value that it is cleared to, if any.
#[derive(Clone, Copy)]
pub struct Attachment<'a> {
    view: &'a wgpu::TextureView,
    format: wgpu::TextureFormat,
    clear: Option<f32>,
}

impl<'a> Attachment<'a> {
    pub fn kept(view: &'a wgpu::TextureView) -> Self {
        Self { view, format: view.texture().format(), clear: None }
    }

    pub fn cleared(view: &'a wgpu::TextureView) -> Self {
        Self::filled(view, 0.0)
    }

    pub fn filled(view: &'a wgpu::TextureView, value: f32) -> Self {
        Self { clear: Some(value), ..Self::kept(view) }
    }

    /// For a view whose format is not its texture's.
    pub fn viewed_as(self, format: wgpu::TextureFormat) -> Self {
        Self { format, ..self }
    }

    fn operations<V>(&self, value: impl Fn(f32) -> V) -> wgpu::Operations<V> {
        wgpu::Operations {
            load: self.clear.map_or(wgpu::LoadOp::Load, |clear| wgpu::LoadOp::Clear(value(clear))),
            store: wgpu::StoreOp::Store,
        }
    }
}

/// The app's encoder, and all that has been bound so far.
pub struct Frame<'a> {
    pub gpu: &'a Gpu,
    pub encoder: &'a mut wgpu::CommandEncoder,
    pub bindings: Bindings,
    pub timer: Option<Timer>,
    /// If set, passes are timed under this name and not their own.
    pub heading: Option<&'static str>,
}

impl<'a> Frame<'a> {
    pub fn new(gpu: &'a Gpu, encoder: &'a mut wgpu::CommandEncoder, bindings: Bindings) -> Self {
        Self { gpu, encoder, bindings, timer: None, heading: None }
    }

    pub fn bind(&mut self, name: &'static str, resource: impl Into<Resource>) {
        self.bindings.set(name, resource);
    }

    pub fn bind_all<const N: usize>(&mut self, textures: [(&'static str, &wgpu::TextureView); N]) {
        textures.into_iter().for_each(|(name, texture)| self.bind(name, texture));
    }

    /// Binds a value in a buffer of its own, so that passes recorded earlier keep theirs.
    pub fn uniform(&mut self, name: &'static str, value: &impl bytemuck::Pod) {
        self.bind(name, &self.gpu.uniform(name, value));
    }

    /// Records passes that use the app's resources, after trying them in an encoder that is thrown away. wgpu checks a
    /// pass only when its encoder is finished, by when a mistake would have spoilt the app's whole frame.
    pub fn rehearsed(&mut self, passes: impl Fn(&mut Frame<'_>) -> Result<(), Error>) -> Result<(), Error> {
        checked(&self.gpu.device, || {
            let mut trial = self.gpu.device.create_command_encoder(&Default::default());
            passes(&mut Frame::new(self.gpu, &mut trial, self.bindings.clone()))?;
            Ok(trial.finish())
        })?;
        passes(self)
    }

    fn timestamps(&mut self, label: &'static str) -> Option<(wgpu::QuerySet, u32)> {
        self.timer.as_mut()?.next_pair(self.heading.unwrap_or(label))
    }

    pub fn compute(&mut self, label: &'static str) -> ComputePass<'_> {
        let queries = self.timestamps(label);
        let timestamp_writes = queries.as_ref().map(|(query_set, first)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(*first),
            end_of_pass_write_index: Some(first + 1),
        });
        let pass =
            self.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some(label), timestamp_writes });
        ComputePass { gpu: self.gpu, bindings: &mut self.bindings, pass }
    }

    pub fn render(
        &mut self,
        label: &'static str,
        color: Option<Attachment<'_>>,
        depth: Option<Attachment<'_>>,
    ) -> RenderPass<'_> {
        let queries = self.timestamps(label);
        let grey = |value: f32| wgpu::Color { r: value.into(), g: value.into(), b: value.into(), a: value.into() };
        let pass = self.encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(label),
            color_attachments: &[color.map(|target| wgpu::RenderPassColorAttachment {
                view: target.view,
                depth_slice: None,
                resolve_target: None,
                ops: target.operations(grey),
            })],
            depth_stencil_attachment: depth.map(|target| wgpu::RenderPassDepthStencilAttachment {
                view: target.view,
                depth_ops: Some(target.operations(|value| value)),
                stencil_ops: None,
            }),
            timestamp_writes: queries.as_ref().map(|(query_set, first)| wgpu::RenderPassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(*first),
                end_of_pass_write_index: Some(first + 1),
            }),
            ..Default::default()
        });
        let formats = (color.map(|target| target.format), depth.map(|target| target.format));
        RenderPass { gpu: self.gpu, bindings: &self.bindings, formats, pass }
    }
}

pub struct ComputePass<'a> {
    gpu: &'a Gpu,
    pub bindings: &'a mut Bindings,
    pass: wgpu::ComputePass<'a>,
}

impl ComputePass<'_> {
    fn select(&mut self, kernel: &Kernel) {
        let built = self.gpu.kernel(kernel);
        self.pass.set_pipeline(&built.pipeline);
        self.pass.set_bind_group(0, self.bindings.kernel_group(self.gpu, &built), &[]);
    }

    /// Gives an app's kernel the resources of its own group.
    pub fn bind_app_group(&mut self, kernel: &Kernel, entries: &[wgpu::BindGroupEntry<'_>]) {
        let layout = &self.gpu.kernel(kernel).pipeline.get_bind_group_layout(1);
        let group =
            self.gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some("app"), layout, entries });
        self.pass.set_bind_group(1, &group, &[]);
    }

    pub fn dispatch(&mut self, kernel: &Kernel, workgroups: UVec2) {
        self.select(kernel);
        self.pass.dispatch_workgroups(workgroups.x, workgroups.y, 1);
    }

    /// Runs a kernel of 8x8 workgroups over a picture.
    pub fn dispatch_pixels(&mut self, kernel: &Kernel, size: UVec2) {
        self.dispatch(kernel, (size + 7) / 8);
    }

    /// The same, over each layer of a stack of pictures.
    pub fn dispatch_layers(&mut self, kernel: &Kernel, size: UVec2, layers: u32) {
        self.select(kernel);
        self.pass.dispatch_workgroups(size.x.div_ceil(8), size.y.div_ceil(8), layers);
    }

    pub fn dispatch_indirect(&mut self, kernel: &Kernel, (arguments, offset): (&wgpu::Buffer, u64)) {
        self.select(kernel);
        self.pass.dispatch_workgroups_indirect(arguments, offset);
    }
}

pub struct RenderPass<'a> {
    gpu: &'a Gpu,
    bindings: &'a Bindings,
    formats: Formats,
    pub pass: wgpu::RenderPass<'a>,
}

impl RenderPass<'_> {
    fn select(&mut self, raster: &Raster) {
        let built = self.gpu.raster(raster, self.formats);
        self.pass.set_pipeline(&built.pipeline);
        self.pass.set_bind_group(0, &self.bindings.group(self.gpu, &built), &[]);
    }

    pub fn draw(&mut self, raster: &Raster, vertices: u32) {
        self.select(raster);
        self.pass.draw(0..vertices, 0..1);
    }

    pub fn draw_fullscreen(&mut self, raster: &Raster) {
        self.draw(raster, 3);
    }

    pub fn draw_indirect(&mut self, raster: &Raster, (arguments, offset): (&wgpu::Buffer, u64)) {
        self.select(raster);
        if raster.is_mesh_shader {
            self.pass.draw_mesh_tasks_indirect(arguments, offset);
        } else {
            self.pass.draw_indirect(arguments, offset);
        }
    }
}
