//! The little that stands between the passes and wgpu.
//!
//! Resources are bound by the names that shaders give them, and each pipeline takes just those that it uses. So a pass
//! is a few lines that name its inputs and dispatch.

mod frame;
mod heap;
mod layout;
mod mirror;
mod pipeline;
mod ranges;
mod readback;
mod receipt;
mod timer;

use std::sync::Arc;

use glam::{DVec3, UVec2, Vec3};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureUsages};

pub use frame::{Attachment, Bindings, ComputePass, Frame, RenderPass};
pub use heap::Heap;
#[cfg(test)]
pub use layout::assert_same_layout;
pub(crate) use layout::shader_struct;
pub use mirror::Mirror;
pub use pipeline::{Kernel, Raster, Shader};
pub use ranges::Ranges;
pub use readback::Readback;
pub use receipt::Receipt;
pub use timer::Timer;

use crate::Error;

/// As in `common/math`.
const WORKGROUPS_PER_ROW: u32 = 1024;
const LONGEST_ROW: u32 = 65_535;

/// The app's device and queue, and the pipelines made on them so far.
#[derive(Clone)]
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pipelines: Arc<pipeline::Cache>,
}

impl Gpu {
    /// `device_modules` are the shader modules under `device/`, by name.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, device_modules: Vec<(&'static str, String)>) -> Self {
        Self { device: device.clone(), queue: queue.clone(), pipelines: Arc::new(pipeline::Cache::new(device_modules)) }
    }

    /// Whether two are clones, and so have the same shaders.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pipelines, &other.pipelines)
    }

    pub fn has(&self, features: wgpu::Features) -> bool {
        self.device.features().contains(features)
    }

    /// Whether one draw can give a mesh shader this many clusters. Apple's M1 and M2 take only 1,024.
    pub fn draws_meshes(&self, clusters: u32) -> bool {
        let limits = self.device.limits();
        self.has(wgpu::Features::EXPERIMENTAL_MESH_SHADER)
            && folded(clusters).element_product() <= limits.max_mesh_workgroup_total_count
            && clusters.min(LONGEST_ROW) <= limits.max_mesh_workgroups_per_dimension
    }

    /// The size of the largest storage buffer.
    pub fn max_binding(&self) -> u64 {
        max_binding(&self.device)
    }

    pub fn buffer(&self, label: &str, size: u64, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A storage buffer of zeros that can be copied both ways.
    pub fn storage(&self, label: &str, size: u64) -> wgpu::Buffer {
        self.buffer(label, size, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
    }

    /// Replaces scratch memory that is too small, or far too large, with zeros. Says whether it did.
    pub fn fit(&self, scratch: &mut wgpu::Buffer, label: &str, size: u64) -> bool {
        let misfit = scratch.size() < size || scratch.size() > 4 * size + (1 << 16);
        if misfit {
            *scratch =
                self.storage(label, (size + size / 4).next_multiple_of(256).min(self.max_binding() & !255).max(size));
        }
        misfit
    }

    pub fn uniform(&self, label: &str, value: &impl bytemuck::Pod) -> wgpu::Buffer {
        let (contents, usage) = (bytemuck::bytes_of(value), BufferUsages::UNIFORM);
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: Some(label), contents, usage })
    }

    /// A 2D texture that shaders can read, besides `usage`.
    pub fn texture(
        &self,
        label: &str,
        size: UVec2,
        format: wgpu::TextureFormat,
        usage: TextureUsages,
    ) -> wgpu::TextureView {
        self.device.create_texture(&texture_descriptor(label, size, format, usage)).create_view(&Default::default())
    }

    /// An array of textures that kernels can write.
    pub fn layers(&self, label: &str, size: UVec2, count: u32, format: wgpu::TextureFormat) -> wgpu::TextureView {
        let mut descriptor =
            texture_descriptor(label, size, format, TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC);
        descriptor.size.depth_or_array_layers = count;
        let dimension = Some(wgpu::TextureViewDimension::D2Array);
        self.device
            .create_texture(&descriptor)
            .create_view(&wgpu::TextureViewDescriptor { dimension, ..Default::default() })
    }

    /// A read-only texture. With several layers it is an array.
    pub fn picture(
        &self,
        label: &str,
        size: UVec2,
        layers: u32,
        format: wgpu::TextureFormat,
        texels: &[u8],
    ) -> wgpu::TextureView {
        let mut descriptor = texture_descriptor(label, size, format, TextureUsages::empty());
        descriptor.size.depth_or_array_layers = layers;
        self.device
            .create_texture_with_data(&self.queue, &descriptor, Default::default(), texels)
            .create_view(&Default::default())
    }

    /// A bilinear sampler that clamps, unless `adjust` says otherwise.
    pub fn sampler(&self, adjust: impl FnOnce(&mut wgpu::SamplerDescriptor<'_>)) -> wgpu::Sampler {
        let linear = wgpu::FilterMode::Linear;
        let mut descriptor = wgpu::SamplerDescriptor { mag_filter: linear, min_filter: linear, ..Default::default() };
        adjust(&mut descriptor);
        self.device.create_sampler(&descriptor)
    }

    /// Submits a few commands of the runtime's own.
    pub fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        record(&mut encoder);
        self.queue.submit([encoder.finish()]);
    }
}

/// At least this many workgroups, in rows that `unfolded` counts along.
pub fn folded(workgroups: u32) -> UVec2 {
    match workgroups {
        ..=LONGEST_ROW => UVec2::new(workgroups, 1),
        _ => UVec2::new(WORKGROUPS_PER_ROW, workgroups.div_ceil(WORKGROUPS_PER_ROW)),
    }
}

pub fn texture_descriptor(
    label: &str,
    size: UVec2,
    format: wgpu::TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'_> {
    wgpu::TextureDescriptor {
        label: Some(label),
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: usage | TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

/// One layer of an array, as a texture of its own.
pub fn layer_of(texture: &wgpu::Texture, base_array_layer: u32) -> wgpu::TextureView {
    let dimension = Some(wgpu::TextureViewDimension::D2);
    texture.create_view(&wgpu::TextureViewDescriptor {
        dimension,
        base_array_layer,
        array_layer_count: Some(1),
        ..Default::default()
    })
}

pub fn size_of_view(view: &wgpu::TextureView) -> UVec2 {
    UVec2::new(view.texture().width(), view.texture().height())
}

pub fn max_binding(device: &wgpu::Device) -> u64 {
    let limits = device.limits();
    limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
}

/// Returns what wgpu objects to during `work`, for which it would otherwise panic.
pub fn checked<T>(device: &wgpu::Device, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let validation = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let memory = device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
    let result = work();
    // What found no memory is invalid too, so that is the cause to give.
    match (pollster::block_on(memory.pop()), pollster::block_on(validation.pop())) {
        (Some(_), _) => Err(Error::Device("it is out of memory; draw a smaller picture".into())),
        (_, Some(error)) => Err(Error::Refused(error.to_string())),
        (None, None) => result,
    }
}

/// Blocks until all submitted work is done.
pub fn wait(device: &wgpu::Device) -> Result<(), Error> {
    device.poll(wgpu::PollType::wait_indefinitely()).map(drop).map_err(|error| Error::Device(error.to_string()))
}

/// A point as the sum of two floats, so that shaders can subtract the eye from it precisely.
pub fn split(point: DVec3) -> (Vec3, Vec3) {
    let high = point.as_vec3();
    (high, (point - high.as_dvec3()).as_vec3())
}
