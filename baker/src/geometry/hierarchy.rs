//! The level loop: group the clusters, halve each group, and go on with what that gives until one group is left.

use glam::{Vec3, Vec4};
use rayon::prelude::*;
use talus_format::cluster::{Precision, encode_group};

use super::{
    bounds,
    grouping::{self, Locks},
    patch::{Channels, Patch},
    simplify::{self, Loose, Simplified},
};

/// A group this small is the root.
const ROOT_TRIANGLES: usize = 32;
/// Each level's error exceeds the last's by at least this factor, so that some threshold selects every level.
const ERROR_GROWTH: f32 = 1.02;

/// A finished group. Groups refer to one another by their places in the list that [`build`] returns.
pub(super) struct Group {
    pub bytes: Vec<u8>,
    pub clusters: u32,
    pub triangles: u32,
    /// The groups that refine its clusters.
    pub refined_by: Vec<u32>,
    pub level: u32,
    pub sphere: Vec4,
    pub bounds: (Vec3, Vec3),
    pub error: f32,
    pub min_cluster_error: f32,
}

/// Every group, after those that refine it. The last is the root. `progress` is told of each share of the work.
pub(super) fn build(
    clusters: Vec<Patch>,
    channels: &Channels,
    precision: Precision,
    progress: &(dyn Fn(f64) + Sync),
) -> Vec<Group> {
    let total = triangles_in(clusters.iter()) as f64;
    let mut loose: Vec<Loose> =
        clusters.into_iter().map(|patch| Loose { patch, refined_by: None, samples: Vec::new() }).collect();
    let mut baker = LevelBaker { groups: Vec::new(), channels, precision };
    let mut stalls = 0;
    loop {
        let count = triangles_in(loose.iter().map(|cluster| &cluster.patch));
        let is_one_group = loose.len() <= grouping::MAX_CLUSTERS;
        if is_one_group && (count <= ROOT_TRIANGLES || stalls > 0 && loose.len() == 1) {
            let root = baker.finish_group(&loose.iter().collect::<Vec<_>>(), f32::MAX);
            baker.groups.push(root);
            return baker.groups;
        }
        loose = baker.bake_level(loose, stalls >= 2, &|triangles| progress(triangles as f64 / (2.0 * total)));
        let has_stalled = 10 * triangles_in(loose.iter().map(|cluster| &cluster.patch)) > 9 * count;
        // Once force was needed, it is used to the end, which bounds the number of levels.
        stalls = if has_stalled || stalls >= 2 { stalls + 1 } else { 0 };
    }
}

fn triangles_in<'a>(patches: impl Iterator<Item = &'a Patch>) -> usize {
    patches.map(|patch| patch.triangles.len()).sum()
}

struct LevelBaker<'a> {
    groups: Vec<Group>,
    channels: &'a Channels,
    precision: Precision,
}

impl LevelBaker<'_> {
    /// Returns the next level's clusters, and those that must try again among other neighbours.
    ///
    /// Where locks have stalled the mesh, `by_force` drops them, and all groups of the level switch as one instead.
    fn bake_level(&mut self, loose: Vec<Loose>, by_force: bool, progress: &(dyn Fn(usize) + Sync)) -> Vec<Loose> {
        let assignments = grouping::group(&loose.iter().map(|cluster| &cluster.patch).collect::<Vec<_>>());
        let mut members: Vec<Vec<(Loose, Locks)>> = Vec::new();
        for (cluster, (group, locks)) in loose.into_iter().zip(assignments) {
            members.resize_with(members.len().max(group as usize + 1), Vec::new);
            members[group as usize].push((cluster, if by_force { Locks::default() } else { locks }));
        }
        let bake = |members: Vec<(Loose, Locks)>| {
            let clusters: Vec<&Loose> = members.iter().map(|(cluster, _)| cluster).collect();
            let inherited = clusters.iter().map(|cluster| self.own_error(cluster)).fold(0.0, f32::max);
            match simplify::Group::weld(&members, self.channels, inherited).simplify(by_force) {
                Some(Simplified { clusters: coarser, error }) => {
                    let group = self.finish_group(&clusters, error.max(inherited * ERROR_GROWTH));
                    progress(group.triangles as usize);
                    Ok((group, coarser))
                }
                None => Err(members),
            }
        };
        let results: Vec<_> = members.into_par_iter().with_max_len(1).map(bake).collect();

        let (first, mut next) = (self.groups.len(), Vec::new());
        for result in results {
            match result {
                Ok((group, coarser)) => {
                    let refined_by = Some(self.groups.len() as u32);
                    next.extend(coarser.into_iter().map(|(patch, samples)| Loose { patch, refined_by, samples }));
                    self.groups.push(group);
                }
                Err(members) => next.extend(members.into_iter().map(|(cluster, _)| cluster)),
            }
        }
        if by_force {
            let level = &mut self.groups[first..];
            let sphere =
                bounds::sphere_around(&level.iter().map(|group| group.sphere).collect::<Vec<_>>(), [].into_iter());
            let error = level.iter().map(|group| group.error).fold(0.0, f32::max);
            level.iter_mut().for_each(|group| (group.sphere, group.error) = (sphere, error));
        }
        next
    }

    fn own_error(&self, cluster: &Loose) -> f32 {
        cluster.refined_by.map_or(0.0, |group| self.groups[group as usize].error)
    }

    fn finish_group(&self, clusters: &[&Loose], error: f32) -> Group {
        let mut refined_by: Vec<u32> = clusters.iter().filter_map(|cluster| cluster.refined_by).collect();
        refined_by.sort_unstable();
        refined_by.dedup();
        let finer = || refined_by.iter().map(|&group| &self.groups[group as usize]);
        let points = clusters.iter().flat_map(|cluster| cluster.patch.positions.iter().copied());
        let unpacked: Vec<_> =
            clusters.iter().map(|cluster| cluster.patch.to_cluster(self.channels, cluster.refined_by)).collect();
        Group {
            bytes: encode_group(&unpacked, self.precision),
            clusters: clusters.len() as u32,
            triangles: triangles_in(clusters.iter().map(|cluster| &cluster.patch)) as u32,
            level: finer().map(|group| group.level + 1).max().unwrap_or(0),
            sphere: bounds::sphere_around(&finer().map(|group| group.sphere).collect::<Vec<_>>(), points.clone()),
            bounds: bounds::of_points(points),
            error,
            min_cluster_error: clusters.iter().map(|cluster| self.own_error(cluster)).fold(f32::MAX, f32::min),
            refined_by,
        }
    }
}
