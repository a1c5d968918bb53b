//! Gathering a level's clusters into groups, and finding the points that groups share.

use glam::Vec3;
use rayon::prelude::*;

use super::{
    bounds,
    metis::Graph,
    patch::{Patch, hash_position},
};

/// The mean size of a group.
const TARGET_CLUSTERS: usize = 12;
pub(super) const MAX_CLUSTERS: usize = talus_format::Node::MAX_CLUSTERS as usize;
/// A point in more clusters than this says nothing about which are neighbours.
const MAX_SHARERS: usize = 16;
/// A shared point binds two clusters this many times as strongly as nearness does.
const POINT_WEIGHT: u8 = 8;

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
    let center = |patch: &&Patch| {
        let (low, high) = bounds::of_points(patch.positions.iter().copied());
        (low + high) / 2.0
    };
    let mut order: Vec<(Vec3, u32)> = clusters.par_iter().map(center).zip(0..clusters.len() as u32).collect();
    sort_by_place(&mut order);
    let mut graph = Graph::new(clusters.len());
    order.windows(2).for_each(|pair| graph.link([pair[0].1, pair[1].1], 1));
    let mut pairs = Vec::new();
    for point in points.filter(|point| point.len() <= MAX_SHARERS) {
        for (index, used) in point.iter().enumerate() {
            pairs.extend(point[..index].iter().map(|other| [used.cluster, other.cluster]));
        }
    }
    // Points come in the order of their hashes, in which each link would miss the cache.
    pairs.par_sort_unstable_by_key(|pair| pair[0]);
    pairs.into_iter().for_each(|pair| graph.link(pair, POINT_WEIGHT));
    let parts = graph.partition(clusters.len().div_ceil(TARGET_CLUSTERS));

    // METIS only tries to balance its parts, so one that is too large is cut by place.
    let part_of = |&(_, cluster): &(Vec3, u32)| parts[cluster as usize];
    order.sort_by_key(part_of);
    let whole = order.chunk_by(|a, b| part_of(a) == part_of(b));
    let bounded = whole.flat_map(|part| part.chunks(part.len().div_ceil(part.len().div_ceil(MAX_CLUSTERS))));
    let mut groups = vec![0; clusters.len()];
    for (members, group) in bounded.zip(0..) {
        members.iter().for_each(|&(_, cluster)| groups[cluster as usize] = group);
    }
    groups
}

/// Into the order of a k-d tree's leaves.
fn sort_by_place(clusters: &mut [(Vec3, u32)]) {
    if clusters.len() > 1 {
        let (low, high) = bounds::of_points(clusters.iter().map(|&(center, _)| center));
        let (axis, middle) = ((high - low).max_position(), clusters.len() / 2);
        clusters.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        let (left, right) = clusters.split_at_mut(middle);
        sort_by_place(left);
        sort_by_place(right);
    }
}
