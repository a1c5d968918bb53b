//! From surfaces to cluster hierarchies in pages.

mod area_cut;
mod bounds;
mod bvh;
mod collapse;
mod fit;
mod foliage;
mod grid;
mod grouping;
mod hierarchy;
mod intake;
mod metis;
mod nearest;
mod paging;
mod patch;
mod samples;
mod seams;
mod simplify;
mod split;

use std::{
    collections::{HashMap, HashSet},
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use rayon::prelude::*;
use talus_format::{Directory, Error, Mesh, PackWriter};
use xxhash_rust::xxh3::Xxh3;

use self::{
    grid::Grid,
    paging::{PagedMesh, Shelf},
    patch::Channels,
};
use crate::source::Surface;

/// Meshes bake side by side while they have this many triangles together. A larger mesh bakes alone.
const BATCH_TRIANGLES: u64 = 2 << 20;
/// Meshes smaller than this keep the source's order, so that those which share a page tend to be seen together.
const SMALL_TRIANGLES: u64 = 1 << 14;
/// What all meshes together, and each one, may keep resident. A mesh's root group stays in any case.
const ROOT_BYTES: usize = 192 << 10;
const MESH_ROOT_BYTES: usize = 6 << 10;

/// What is known of a mesh before it is loaded.
#[derive(Clone, Debug)]
pub(crate) struct MeshPlan {
    pub name: String,
    /// About how many triangles it has. This orders the work, bounds memory and is the unit of progress.
    pub triangles: u64,
    /// The most that any of its instances magnifies it.
    pub scale: f64,
}

/// Where and how meshes are baked.
pub(crate) struct GeometryStage<'a> {
    pub writer: &'a PackWriter,
    /// The widest spacing of any mesh's grid, in scene units. By default each mesh chooses its own.
    pub position_step: Option<f64>,
    /// Called from any thread with how many more of the plans' triangles are done.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

impl GeometryStage<'_> {
    /// Bakes on the current rayon pool, and adds meshes, nodes and pages to the directory. `load` is called once for
    /// each plan, from any thread.
    ///
    /// Returns each plan's mesh. Identical surfaces share one, and a surface with no area has none.
    pub fn bake<E: From<talus_format::Error> + Send>(
        &self,
        plans: &[MeshPlan],
        load: impl Fn(usize) -> Result<Surface, E> + Sync,
        directory: &mut Directory,
    ) -> Result<Vec<Option<u32>>, E> {
        let root_bytes = (ROOT_BYTES / plans.len().max(1)).min(MESH_ROOT_BYTES);
        let first_mesh = directory.meshes.len() as u32;
        let (mut shelf, mut shelved) = (Shelf::default(), HashMap::new());
        let mut meshes = vec![None; plans.len()];
        let claimed = Mutex::new(HashSet::new());
        for batch in batches(plans) {
            let bake = |&index: &usize| {
                let (surface, progress) = (load(index)?, Progress::new(plans[index].triangles, self.progress));
                let scale = Some(plans[index].scale).filter(|scale| scale.is_normal()).unwrap_or(1.0);
                let widest_step = self.position_step.map(|step| step / scale);
                let key = fingerprint(&surface, widest_step);
                // Whichever of several identical surfaces comes first bakes, and all would give the same bytes.
                let is_new = claimed.lock().unwrap_or_else(PoisonError::into_inner).insert(key);
                let mesh = if is_new { self.bake_mesh(surface, widest_step, root_bytes, &progress)? } else { None };
                progress.advance(1.0);
                Ok((key, mesh))
            };
            let results: Vec<Result<_, E>> = batch.par_iter().with_max_len(1).map(bake).collect();
            let (keys, baked): (Vec<_>, Vec<_>) = results.into_iter().collect::<Result<_, E>>()?;
            let mut baked: HashMap<_, _> =
                keys.iter().zip(baked).filter_map(|(key, mesh)| Some((key, mesh?))).collect();
            for (index, key) in batch.into_iter().zip(&keys) {
                if let Some(mesh) = baked.remove(key) {
                    shelved.insert(*key, first_mesh + shelf.add(&plans[index].name, mesh));
                }
                meshes[index] = shelved.get(key).copied();
            }
            shelf.write_full_pages(self.writer)?;
        }
        shelf.finish(self.writer, directory)?;
        Ok(meshes)
    }

    fn bake_mesh(
        &self,
        mut surface: Surface,
        widest_step: Option<f64>,
        root_bytes: usize,
        progress: &Progress,
    ) -> Result<Option<PagedMesh>, Error> {
        intake::drop_flat_normals(&mut surface);
        let Some(grid) = Grid::choose(&surface, widest_step) else { return Ok(None) };
        let (channels, precision) = (Channels::of(&surface), grid::precision(&surface));
        let clusters = intake::clusters(&surface, &grid, &channels);
        drop(surface);
        if clusters.is_empty() {
            return Ok(None);
        }
        progress.advance(0.15);
        let triangles = clusters.iter().map(|cluster| cluster.triangles.len() as u64).sum();
        let groups = hierarchy::build(clusters, &channels, precision, &|share| progress.advance(0.8 * share));
        let bvh = bvh::build(&groups);
        let record = Mesh { origin: grid.origin.into(), step: grid.step, triangles, ..Mesh::default() };
        PagedMesh::new(record, groups, bvh, root_bytes, self.writer).map(Some)
    }
}

/// The plans' indices, largest first, in batches that bound the memory in use.
fn batches(plans: &[MeshPlan]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..plans.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(plans[index].triangles.max(SMALL_TRIANGLES)));
    let (mut batches, mut batch, mut triangles) = (Vec::new(), Vec::new(), 0u64);
    for index in order {
        triangles = triangles.saturating_add(plans[index].triangles);
        if triangles > BATCH_TRIANGLES && !batch.is_empty() {
            batches.push(std::mem::take(&mut batch));
            triangles = plans[index].triangles;
        }
        batch.push(index);
    }
    batches.push(batch);
    batches
}

/// A hash of all that decides how a mesh bakes.
fn fingerprint(surface: &Surface, widest_step: Option<f64>) -> u128 {
    use bytemuck::cast_slice as bytes;
    let Surface { positions, normals, tangents, uvs, colors, indices, runs } = surface;
    let runs: Vec<[u64; 2]> = runs.iter().map(|run| [run.material.into(), run.triangles as u64]).collect();
    let step = [widest_step.map_or(0, grid::floor_log2)];
    let vertices: [&[u8]; 6] =
        [bytes(positions), bytes(normals), bytes(tangents), bytes(&uvs[0]), bytes(&uvs[1]), bytes(colors)];
    let mut hash = Xxh3::new();
    for part in vertices.into_iter().chain([bytes(indices), bytes(&runs), bytes(&step)]) {
        hash.update(&part.len().to_le_bytes());
        hash.update(part);
    }
    hash.digest128()
}

/// Reports one mesh's progress, so that it adds up to exactly its planned triangles.
struct Progress<'a> {
    total: u64,
    done: AtomicU64,
    report: &'a (dyn Fn(u64) + Sync),
}

impl<'a> Progress<'a> {
    fn new(total: u64, report: &'a (dyn Fn(u64) + Sync)) -> Self {
        Self { total, done: AtomicU64::new(0), report }
    }

    fn advance(&self, share: f64) {
        let more = (share * self.total as f64) as u64;
        let before = self.done.fetch_add(more, Ordering::Relaxed);
        (self.report)(more.min(self.total.saturating_sub(before)));
    }
}

/// A number that looks random and depends only on the seed: the finaliser of SplitMix64.
fn scramble(seed: u64) -> u64 {
    let mixed = (seed ^ seed >> 30).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}
