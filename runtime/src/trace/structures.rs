//! Acceleration structures for ray queries.
//!
//! A mesh's structure holds a box for each group of every level, and the shader applies the error test to the groups
//! that it reports. So it is built once from the directory, serves every instance and every cut, and copies no triangle.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use talus_format::{Mesh, Pack};
use wgpu::util::DeviceExt;
use wgpu::{AccelerationStructureFlags as Flags, AccelerationStructureUpdateMode as UpdateMode};

use crate::gpu::{Frame, Gpu};
use crate::{PackId, Scene};

/// Drivers do not tell. These are generous for a binary tree of uncompressed boxes, with its scratch memory.
const BYTES_PER_BOX: u64 = 192;
const BYTES_PER_INSTANCE: u64 = 320;
const BYTES_PER_MESH: u64 = 1024;
/// The driver rounds a ray differently from the shader, so boxes grow by this share of their mesh.
const PADDING: f32 = 1.0 / 4096.0;
/// The eye may stray this many times the smallest instance's size from the anchor before the padding is at risk.
const MAX_STRAY: f64 = 64.0;

/// The estimated size of a scene's structures, if it can have them and they are within its budget.
pub fn estimate(scene: &Scene) -> Option<u64> {
    let (limits, instances) = (scene.gpu.device.limits(), scene.census().instance_slots);
    let mut bytes = BYTES_PER_INSTANCE * u64::from(instances);
    let mut fits = instances <= limits.max_tlas_instance_count.min(1 << 24);
    for (_, loaded) in scene.packs() {
        let boxes = loaded.pack.nodes().len() as u64;
        bytes += BYTES_PER_BOX * boxes + BYTES_PER_MESH * loaded.meshes.len() as u64;
        fits &= boxes <= limits.max_blas_primitive_count.into();
    }
    let is_possible = scene.gpu.has(wgpu::Features::EXPERIMENTAL_RAY_QUERY) && instances > 0;
    (is_possible && fits && bytes <= scene.acceleration_budget).then_some(bytes)
}

/// A mesh's structure and its [unit](unit_of). A displaced mesh has none.
type Structure = Option<(wgpu::Blas, f32)>;

/// Each mesh's structure, by pack. All views of a scene share them.
#[derive(Default)]
pub struct MeshStructures(HashMap<PackId, Vec<Structure>>);

impl MeshStructures {
    pub fn forget(&mut self, pack: PackId) {
        self.0.remove(&pack);
    }

    fn of(&mut self, gpu: &Gpu, id: PackId, pack: &Pack) -> &[Structure] {
        self.0.entry(id).or_insert_with(|| build_meshes(gpu, pack))
    }
}

fn build_meshes(gpu: &Gpu, pack: &Pack) -> Vec<Structure> {
    let descriptor = wgpu::CreateBlasDescriptor {
        label: Some("mesh"),
        flags: Flags::PREFER_FAST_TRACE,
        update_mode: UpdateMode::Build,
    };
    let create = |mesh: Mesh| {
        // A buffer each, since wgpu counts an offset into one in bytes on Vulkan and in boxes on Direct3D.
        let boxes: Vec<[Vec3; 2]> = boxes_of(pack, &mesh).collect();
        let (contents, usage) = (bytemuck::cast_slice(&boxes), wgpu::BufferUsages::BLAS_INPUT);
        let buffer = gpu.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage });
        let flags = wgpu::AccelerationStructureGeometryFlags::NO_DUPLICATE_ANY_HIT_INVOCATION;
        let size = wgpu::BlasAABBGeometrySizeDescriptor { primitive_count: mesh.node_count, flags };
        let sizes = wgpu::BlasGeometrySizeDescriptors::AABBs { descriptors: vec![size.clone()] };
        (gpu.device.create_blas(&descriptor, sizes), size, buffer, unit_of(pack, &mesh))
    };
    let meshes: Vec<_> = pack.meshes().map(|mesh| (mesh.node_count > 0).then(|| create(mesh))).collect();
    let stride = size_of::<[Vec3; 2]>() as u64;
    let entries: Vec<_> = (meshes.iter().flatten())
        .map(|(blas, size, aabb_buffer, _)| {
            let geometry = wgpu::BlasAabbGeometry { size, stride, aabb_buffer, primitive_offset: 0 };
            wgpu::BlasBuildEntry { blas, geometry: wgpu::BlasGeometries::AabbGeometries(vec![geometry]) }
        })
        .collect();
    gpu.submit(|encoder| encoder.build_acceleration_structures(&entries, []));
    meshes.into_iter().map(|mesh| mesh.map(|(blas, .., unit)| (blas, unit))).collect()
}

/// The steps of its grid that a mesh's structure counts as one: about its size. In single steps, an instance's scale
/// would be so small beside its translation that Mesa's inverse of the two is a percent out.
fn unit_of(pack: &Pack, mesh: &Mesh) -> f32 {
    let root = pack.node(mesh.first_node);
    (Vec3::from(root.box_max) - Vec3::from(root.box_min)).max_element().max(1.0).log2().ceil().exp2()
}

/// A box for each node, so that a box's index is its node's. An inner node's is a point, which no ray meets.
fn boxes_of<'a>(pack: &'a Pack, mesh: &Mesh) -> impl Iterator<Item = [Vec3; 2]> + use<'a> {
    let unit = unit_of(pack, mesh);
    let padding = PADDING + 1.0 / unit;
    pack.nodes_of(mesh).map(move |node| {
        let (low, high) = (Vec3::from(node.box_min) / unit, Vec3::from(node.box_max) / unit);
        if node.is_group() { [low - padding, high.max(low) + padding] } else { [low; 2] }
    })
}

/// The structure over the instances, around an anchor near one view's eye.
pub struct SceneStructure {
    tlas: Arc<wgpu::Tlas>,
    revision: Option<u64>,
    anchor: DVec3,
    reach: f64,
}

impl SceneStructure {
    /// Keeps `old` if it has room.
    pub fn fitted(old: Option<Self>, scene: &Scene) -> Self {
        let (device, needed) = (&scene.gpu.device, scene.census().instance_slots);
        old.filter(|old| old.tlas.get().len() >= needed as usize).unwrap_or_else(|| {
            let tlas = device.create_tlas(&wgpu::CreateTlasDescriptor {
                label: Some("instances"),
                max_instances: (needed + needed / 4).min(device.limits().max_tlas_instance_count),
                flags: Flags::PREFER_FAST_TRACE,
                update_mode: UpdateMode::Build,
            });
            Self { tlas: Arc::new(tlas), revision: None, anchor: DVec3::ZERO, reach: 0.0 }
        })
    }

    /// Builds it again if the scene has changed or the eye has strayed, and binds what `trace/accelerated` needs.
    pub fn bind(&mut self, frame: &mut Frame<'_>, scene: &Scene, meshes: &mut MeshStructures, eye: DVec3) {
        if self.revision != Some(scene.revision) || eye.distance(self.anchor) > self.reach {
            (self.revision, self.anchor, self.reach) = (Some(scene.revision), eye, f64::INFINITY);
            let tlas = Arc::make_mut(&mut self.tlas);
            let capacity = tlas.get().len();
            let slots = &mut tlas[0..capacity];
            slots.fill(None);
            for placed in scene.placed() {
                let Some((blas, unit)) = &meshes.of(frame.gpu, placed.pack_id, placed.pack)[placed.mesh as usize]
                else {
                    continue;
                };
                let mut anchored = placed.world_from_local;
                anchored.translation -= eye;
                anchored.matrix3 *= f64::from(*unit);
                let rows = glam::DMat4::from(anchored).transpose().as_mat4().to_cols_array();
                let mut instance = wgpu::TlasInstance::from_blas_transformed(blas, std::array::from_fn(|at| rows[at]));
                instance.custom_data = placed.index;
                slots[placed.index as usize] = (anchored.matrix3.determinant() != 0.0).then_some(instance);
                self.reach = self.reach.min(MAX_STRAY * placed.size);
            }
            frame.encoder.build_acceleration_structures([], [&*tlas]);
        }
        frame.bind("scene_structure", &self.tlas);
        frame.uniform("eye_from_anchor", &(eye - self.anchor).as_vec3().extend(0.0));
    }
}
