//! What an engine without virtual geometry does: indexed, instanced draws of whole meshes.
//!
//! It is given every advantage. Its LODs are Talus's own cuts, so the error is measured alike, ordered for the vertex
//! cache. Choosing them, frustum culling and sorting front to back are done beforehand and not timed.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::{Context, Result};
use glam::{DVec3, IVec3, Mat4, Vec3, Vec4Swizzles};
use talus_format::{Pack, cluster};
use talus_runtime::wgpu::util::DeviceExt;
use talus_runtime::{Camera, Headless, wgpu};

const SHADER: &str = "
    @group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;
    @vertex fn place(@location(0) position: vec3f, @location(1) offset: vec3f) -> @builtin(position) vec4f {
        return clip_from_world * vec4f(position + offset, 1.0);
    }
    @fragment fn paint(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
        return vec4f(pixel.z);
    }";
const FORMATS: [wgpu::TextureFormat; 2] = [wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureFormat::Depth32Float];

pub struct Lod {
    positions: Vec<Vec3>,
    indices: Vec<u32>,
    error: f32,
}

impl Lod {
    /// Each level of a pack's first mesh, from the finest: about half the triangles of the one before.
    pub fn ladder(pack: &Pack) -> Result<Vec<Self>> {
        let mesh = pack.mesh(0);
        let groups: Vec<_> = pack.nodes_of(&mesh).filter(|node| node.is_group()).collect();
        let mut ladder = Vec::new();
        let mut error = 0.0;
        for level in 0..=groups.iter().map(|group| group.level).max().unwrap_or(0) {
            let mut lod = Self { positions: Vec::new(), indices: Vec::new(), error };
            let mut index_of = HashMap::new();
            for group in groups.iter().filter(|group| group.level == level) {
                let mut page = vec![0; pack.page(group.page).decoded_bytes as usize];
                pack.read_page(group.page, &mut page)?;
                for cluster in cluster::decode_group(&page, group).context("a group does not decode")? {
                    for position in
                        cluster.triangles.as_flattened().iter().map(|&corner| cluster.positions[usize::from(corner)])
                    {
                        lod.indices.push(*index_of.entry(position).or_insert_with(|| {
                            lod.positions.push(
                                (DVec3::from(mesh.origin) + IVec3::from(position).as_dvec3() * mesh.step).as_vec3(),
                            );
                            lod.positions.len() as u32 - 1
                        }));
                    }
                }
                error = error.max(group.error * mesh.step as f32);
            }
            lod.indices = meshopt::optimize_vertex_cache(&lod.indices, lod.positions.len());
            ladder.push(lod);
        }
        Ok(ladder)
    }
}

struct Batch {
    positions: wgpu::Buffer,
    indices: wgpu::Buffer,
    index_count: u32,
    instances: Range<u32>,
}

pub struct Baseline {
    pipeline: wgpu::RenderPipeline,
    camera: wgpu::BindGroup,
    places: wgpu::Buffer,
    batches: Vec<Batch>,
    targets: [wgpu::TextureView; 2],
}

impl Baseline {
    pub fn new(gpu: &Headless, lods: &[Lod], places: &[Vec3], camera: &Camera, [width, height]: [u32; 2]) -> Self {
        let device = &gpu.device;
        let buffer = |contents: &[u8], usage| {
            device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
        };
        let aspect = width as f32 / height as f32;
        let clip_from_world = Mat4::from_cols_array_2d(&camera.clip_from_world(aspect));
        let pixels_per_unit = camera.clip_from_view(aspect)[1][1] * height as f32 / 2.0;
        let radius = lods[0].positions.iter().map(|position| position.length()).fold(0.0, f32::max);
        let distance = |place: &Vec3| place.distance(DVec3::from(camera.eye).as_vec3()) - radius;

        let [x, y, w] = [0, 1, 3].map(|row| clip_from_world.row(row));
        let in_frustum = |place: &Vec3| {
            [w + x, w - x, w + y, w - y]
                .iter()
                .all(|plane| plane.dot(place.extend(1.0)) >= -radius * plane.xyz().length())
        };
        let mut places: Vec<Vec3> = places.iter().copied().filter(in_frustum).collect();
        places.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let level =
            |place: &Vec3| lods.iter().rposition(|lod| lod.error * pixels_per_unit <= distance(place)).unwrap_or(0);
        let batch = |(index, lod): (usize, &Lod)| Batch {
            positions: buffer(bytemuck::cast_slice(&lod.positions), wgpu::BufferUsages::VERTEX),
            indices: buffer(bytemuck::cast_slice(&lod.indices), wgpu::BufferUsages::INDEX),
            index_count: lod.indices.len() as u32,
            instances: places.partition_point(|place| level(place) < index) as u32
                ..places.partition_point(|place| level(place) <= index) as u32,
        };

        let pipeline = pipeline(device);
        let uniform = buffer(bytemuck::bytes_of(&clip_from_world), wgpu::BufferUsages::UNIFORM);
        let entries = [wgpu::BindGroupEntry { binding: 0, resource: uniform.as_entire_binding() }];
        Self {
            camera: device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &pipeline.get_bind_group_layout(0),
                entries: &entries,
            }),
            pipeline,
            places: buffer(bytemuck::cast_slice(&places), wgpu::BufferUsages::VERTEX),
            batches: lods.iter().enumerate().map(batch).collect(),
            targets: FORMATS.map(|format| gpu.target([width, height], format)),
        }
    }

    pub fn triangles(&self) -> u64 {
        self.batches.iter().map(|batch| u64::from(batch.index_count / 3) * batch.instances.len() as u64).sum()
    }

    /// A warm-up draws one instance of each LOD, which is enough to compile the pipeline.
    pub fn draw(&self, gpu: &Headless, is_warm_up: bool) -> Result<(), talus_runtime::Error> {
        gpu.run(|encoder| {
            let [color, depth] = &self.targets;
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: color,
                    depth_slice: None,
                    resolve_target: None,
                    ops: Default::default(),
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: depth,
                    depth_ops: Some(Default::default()),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &self.camera, &[]);
            pass.set_vertex_buffer(1, self.places.slice(..));
            for batch in self.batches.iter().filter(|batch| !batch.instances.is_empty()) {
                pass.set_vertex_buffer(0, batch.positions.slice(..));
                pass.set_index_buffer(batch.indices.slice(..), wgpu::IndexFormat::Uint32);
                pass.draw_indexed(0..batch.index_count, 0, if is_warm_up { 0..1 } else { batch.instances.clone() });
            }
            Ok(())
        })
    }
}

fn pipeline(device: &wgpu::Device) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let attributes = wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3]
        .map(|attribute| [wgpu::VertexAttribute { offset: 0, ..attribute }]);
    let layout = |slot: usize, step_mode| {
        Some(wgpu::VertexBufferLayout { array_stride: 12, step_mode, attributes: &attributes[slot] })
    };
    let buffers = &[layout(0, wgpu::VertexStepMode::Vertex), layout(1, wgpu::VertexStepMode::Instance)];
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers },
        primitive: wgpu::PrimitiveState { cull_mode: Some(wgpu::Face::Back), ..Default::default() },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: FORMATS[1],
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(FORMATS[0].into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}
