//! Gathering a level's clusters into groups, and finding the points that groups share.

use glam::Vec3;
use rayon::prelude::*;

use super::{
    bounds,
    patch::{Patch, hash_position},
};

/// Groups have up to a third more clusters than this.
pub(super) const TARGET_CLUSTERS: usize = 12;
pub(super) const MAX_CLUSTERS: usize = TARGET_CLUSTERS + TARGET_CLUSTERS / 3;
/// A point in more clusters than this says nothing about which are neighbours.
const MAX_SHARERS: usize = 16;

/// A bit for each vertex of a cluster, set on the points that another group has too.
#[derive(Clone, Copy, Default)]
pub(super) struct Locks([u64; 4]);

impl Locks {
    pub fn has(&self, vertex: usize) -> bool {
        self.0[vertex / 64] >> (vertex % 64) & 1 == 1
    }
}

/// One cluster's use of a point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    hash: u64,
    cluster: u32,
    vertex: u8,
}

/// Each cluster's group, counting from 0, and its locks.
pub(super) fn group(clusters: &[&Patch]) -> Vec<(u32, Locks)> {
    if clusters.len() <= MAX_CLUSTERS {
        return vec![(0, Locks::default()); clusters.len()];
    }
    let uses = shared_uses(clusters);
    let points = || uses.chunk_by(|a, b| a.hash == b.hash);
    let mut groups: Vec<_> = partition(clusters, points()).into_iter().map(|group| (group, Locks::default())).collect();
    for point in points() {
        if point.iter().any(|other| groups[other.cluster as usize].0 != groups[point[0].cluster as usize].0) {
            for &Use { cluster, vertex, .. } in point {
                groups[cluster as usize].1.0[usize::from(vertex / 64)] |= 1 << (vertex % 64);
            }
        }
    }
    groups
}

/// The uses of each point that several clusters have, side by side.
fn shared_uses(clusters: &[&Patch]) -> Vec<Use> {
    const BATCH: usize = 256;
    // Buckets by hash that are small enough to sort in the cache.
    let buckets = clusters.len().div_ceil(256).min(256);
    let scatter = |(batch, clusters): (usize, &[&Patch])| {
        let mut scattered = vec![Vec::new(); buckets];
        for (patch, cluster) in clusters.iter().zip((batch * BATCH) as u32..) {
            for (vertex, _) in patch.points.iter().enumerate().filter(|&(vertex, &point)| vertex == usize::from(point))
            {
                let hash = hash_position(patch.positions[vertex]);
                scattered[(((hash >> 32) * buckets as u64) >> 32) as usize].push(Use {
                    hash,
                    cluster,
                    vertex: vertex as u8,
                });
            }
        }
        scattered.iter_mut().for_each(Vec::shrink_to_fit);
        scattered
    };
    let batches: Vec<_> = clusters.par_chunks(BATCH).enumerate().map(scatter).collect();
    let keep_shared = |bucket: usize| {
        let mut uses: Vec<Use> = batches.iter().flat_map(|batch| batch[bucket].iter().copied()).collect();
        uses.sort_unstable_by_key(|used| used.hash);
        uses.chunk_by(|a, b| a.hash == b.hash).filter(|point| point.len() > 1).flatten().copied().collect::<Vec<_>>()
    };
    (0..buckets).into_par_iter().flat_map_iter(keep_shared).collect()
}

/// Joins the clusters that share the most points, and then those that are merely near.
fn partition<'a>(clusters: &[&Patch], points: impl Iterator<Item = &'a [Use]>) -> Vec<u32> {
    // The corners of its box stand for the points that a cluster shares with no other.
    let corners = |patch: &&Patch| <[Vec3; 2]>::from(bounds::of_points(patch.positions.iter().copied()));
    let mut positions: Vec<Vec3> = clusters.par_iter().flat_map_iter(corners).collect();
    let mut members: Vec<Vec<u32>> =
        (0..clusters.len() as u32).map(|cluster| vec![2 * cluster, 2 * cluster + 1]).collect();
    for point in points.filter(|point| point.len() <= MAX_SHARERS) {
        point.iter().for_each(|used| members[used.cluster as usize].push(positions.len() as u32));
        positions.push(clusters[point[0].cluster as usize].positions[usize::from(point[0].vertex)]);
    }
    let counts: Vec<u32> = members.iter().map(|points| points.len() as u32).collect();
    let positions = meshopt::VertexDataAdapter::new(bytemuck::cast_slice(&positions), size_of::<Vec3>(), 0);
    let mut groups = vec![0; clusters.len()];
    let positions = positions.expect("positions are whole");
    meshopt::partition_clusters_with_positions(&mut groups, &members.concat(), &counts, &positions, TARGET_CLUSTERS);
    groups
}
