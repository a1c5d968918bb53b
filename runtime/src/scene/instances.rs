//! Placed meshes: their records, and their entries in the tree.

use std::ops::Range;

use glam::{DAffine3, DMat3, Vec3, Vec4};

use super::lone::Tenancies;
use super::moves::Moves;
use super::records::LoadedMesh;
use super::slots::{Key, Slots};
use super::tree::{Entry, Tree};
use crate::gpu::{Gpu, Heap, Mirror, shader_struct, split};
use crate::light::LightList;
use crate::{Error, PackId};

const MIRRORED: u32 = 1 << 31;
/// An id has 25 bits for its instance.
const MAX_INSTANCES: u64 = 1 << 25;

shader_struct! {
    /// `Instance` in `scene/instance`.
    Record {
        row_x: Vec4, row_y: Vec4, row_z: Vec4,
        translation_low: Vec3, stretch: f32,
        nodes: u32, materials: u32, flags: u32, root_group: u32,
    }
}

impl Record {
    pub fn world_from_local(&self) -> DAffine3 {
        let [x, y, z] = [self.row_x, self.row_y, self.row_z].map(|row| row.as_dvec4());
        let translation = glam::DVec3::new(x.w, y.w, z.w) + self.translation_low.as_dvec3();
        DAffine3::from_mat3_translation(
            DMat3::from_cols(x.truncate(), y.truncate(), z.truncate()).transpose(),
            translation,
        )
    }
}

/// Which mesh an instance is of.
#[derive(Clone, Copy)]
pub struct Owner {
    pub pack: PackId,
    pub mesh: u32,
    /// The scene's revision when it was added.
    pub added_after: u64,
}

pub struct Instances {
    pub owners: Slots<Owner>,
    pub records: Mirror<Record>,
    pub buffer: wgpu::Buffer,
    pub tree: Tree,
    pub tree_range: Range<u32>,
    pub packed_tree_range: Range<u32>,
    /// The displaced instances are here and not in `tree`, so that nothing else meets them.
    pub displaced_tree: Tree,
    pub displaced_tree_range: Range<u32>,
    pub light_list: LightList,
    pub moves: Moves,
    pub tenancies: Tenancies,
    /// The clusters in the coarsest cuts of all instances.
    pub root_clusters: u64,
}

impl Instances {
    pub fn new(gpu: &Gpu) -> Self {
        let buffer = gpu.storage("instances", 256);
        Self {
            owners: Slots::default(),
            records: Mirror::default(),
            buffer,
            tree: Tree::new(Vec::new()),
            tree_range: 0..0,
            packed_tree_range: 0..0,
            displaced_tree: Tree::new(Vec::new()),
            displaced_tree_range: 0..0,
            light_list: LightList::default(),
            moves: Moves::default(),
            tenancies: Tenancies::default(),
            root_clusters: 0,
        }
    }

    /// Adds all of them, or none.
    pub fn add<'a>(
        &mut self,
        gpu: &Gpu,
        new: impl Iterator<Item = (Owner, &'a LoadedMesh, DAffine3)>,
    ) -> Result<Vec<Key>, Error> {
        let placed: Vec<_> = new
            .map(|(owner, mesh, transform)| Ok((owner, mesh, place(mesh, transform)?)))
            .collect::<Result<_, Error>>()?;
        let limit = (gpu.max_binding() / size_of::<Record>() as u64).min(MAX_INSTANCES);
        Error::check_limit("the scene, in instances,", (self.owners.len() + placed.len()) as u64, limit)?;
        // A tree built in one go is quicker to make and to walk.
        let rebuilds = placed.len() > 8 + self.owners.len() / 4;
        let mut leaves = [Vec::new(), Vec::new()];
        let mut keys = Vec::with_capacity(placed.len());
        for (owner, mesh, (record, low, high)) in placed {
            let key = self.owners.insert(owner);
            self.set_record(key, mesh, record);
            self.tenancies.count(mesh, key.index, 1);
            self.root_clusters += u64::from(mesh.root_clusters);
            leaves[usize::from(mesh.is_displaced)].push(Entry::instance(key.index, low, high));
            keys.push(key);
        }
        for (tree, leaves) in [&mut self.tree, &mut self.displaced_tree].into_iter().zip(leaves) {
            if rebuilds && !leaves.is_empty() {
                *tree = Tree::new([tree.leaves(), leaves].concat());
            } else {
                leaves.into_iter().for_each(|leaf| tree.insert(leaf));
            }
        }
        Ok(keys)
    }

    pub fn set_transform(&mut self, key: Key, mesh: &LoadedMesh, world_from_mesh: DAffine3) -> Result<(), Error> {
        let (record, low, high) = place(mesh, world_from_mesh)?;
        self.moves.note(key.index, self.records[key.index as usize]);
        self.set_record(key, mesh, record);
        self.tree_of(mesh).update(Entry::instance(key.index, low, high));
        Ok(())
    }

    fn tree_of(&mut self, mesh: &LoadedMesh) -> &mut Tree {
        if mesh.is_displaced { &mut self.displaced_tree } else { &mut self.tree }
    }

    /// Gives new boxes to the displaced instances whose meshes `changed` returns.
    pub fn refit_displaced<'a>(&mut self, changed: impl Fn(&Owner) -> Option<&'a LoadedMesh>) -> Result<(), Error> {
        for index in self.displaced_tree.leaves().iter().map(Entry::instance_index) {
            let Some(mesh) = self.owners.at(index).and_then(|(_, owner)| changed(owner)) else { continue };
            let world_from_mesh = self.records[index as usize].world_from_local() * mesh.mesh_from_local.inverse();
            let (_, low, high) = place(mesh, world_from_mesh)?;
            self.displaced_tree.update(Entry::instance(index, low, high));
        }
        Ok(())
    }

    fn set_record(&mut self, key: Key, mesh: &LoadedMesh, record: Record) {
        self.records.set(key.index, record);
        if let Some(lamp) = &mesh.lamp {
            let [x, y, z] = [record.row_x, record.row_y, record.row_z].map(|row| row.truncate().as_dvec3());
            self.light_list.place(key.index, lamp, DMat3::from_cols(x, y, z).transpose());
        }
    }

    pub fn remove(&mut self, key: Key, mesh: &LoadedMesh) {
        self.owners.remove(key);
        self.tree_of(mesh).remove(key.index);
        self.moves.forget(key.index);
        self.tenancies.count(mesh, key.index, -1);
        self.light_list.remove(key.index);
        self.root_clusters -= u64::from(mesh.root_clusters);
        if self.owners.len() == 0 {
            self.records = Mirror::default();
        }
    }

    pub fn upload(&mut self, gpu: &Gpu, tables: &mut Heap) -> Result<(), Error> {
        let is_fresh = gpu.fit(&mut self.buffer, "instances", self.records.bytes().max(256));
        self.records.upload(gpu, &self.buffer, 0, is_fresh);
        self.moves.upload(gpu, tables)?;
        self.displaced_tree.entries.upload_to_heap(gpu, tables, &mut self.displaced_tree_range)?;
        self.tree.packed.upload_to_heap(gpu, tables, &mut self.packed_tree_range)?;
        self.tree.entries.upload_to_heap(gpu, tables, &mut self.tree_range)
    }
}

/// An instance's record, and its box in the world.
fn place(mesh: &LoadedMesh, world_from_mesh: DAffine3) -> Result<(Record, Vec3, Vec3), Error> {
    let world_from_local = world_from_mesh * mesh.mesh_from_local;
    let linear = world_from_local.matrix3;
    let centre = world_from_local.transform_point3((mesh.low.as_dvec3() + mesh.high.as_dvec3()) / 2.0);
    let reach = linear.abs() * (mesh.high - mesh.low).as_dvec3() / 2.0;
    // Rounded outward, with room for the rounding of vertices in shaders.
    let slack = (centre.abs() + reach.max_element()) * 4.0 * f64::from(f32::EPSILON);
    let (low, high) = ((centre - reach - slack).as_vec3(), (centre + reach + slack).as_vec3());
    if !(high - low).is_finite() {
        return Err(Error::Invalid(
            "an instance's transform must be finite, and keep its mesh within the range of f32",
        ));
    }
    let (translation, translation_low) = split(world_from_local.translation);
    let [row_x, row_y, row_z] = [0, 1, 2].map(|axis| linear.row(axis).as_vec3().extend(translation[axis]));
    let flags = mesh.flags | if linear.determinant() < 0.0 { MIRRORED } else { 0 };
    let LoadedMesh { nodes, materials, root_group, .. } = *mesh;
    Ok((
        Record { row_x, row_y, row_z, translation_low, stretch: stretch(linear), nodes, materials, flags, root_group },
        low,
        high,
    ))
}

/// A bound on the greatest singular value, by Gershgorin's circles. It is exact unless the matrix shears.
fn stretch(linear: DMat3) -> f32 {
    ((linear.transpose() * linear).abs() * glam::DVec3::ONE).max_element().sqrt() as f32
}
