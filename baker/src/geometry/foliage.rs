//! Keeping the area of many loose parts: when some vanish, the rest grow.
//!
//! Cook et al., "Stochastic Simplification of Aggregate Detail", 2007.

use glam::Vec3;

use super::patch::{Patch, Sets};

/// Fewer loose parts than this are separate things, and not an aggregate.
const MIN_PARTS: usize = 8;
/// A part is a leaf when its diagonal is at most this many times the cost of the collapses.
const LEAF_SIZE: f32 = 8.0;
/// The most that a leaf's area grows in one level.
const MAX_GROWTH: f32 = 3.0;

/// The connected parts of a group that has many.
pub(super) struct Parts {
    /// For each point, an index into `parts`.
    part_of: Vec<usize>,
    parts: Vec<Part>,
}

#[derive(Clone)]
struct Part {
    low: Vec3,
    high: Vec3,
    area: f32,
    is_locked: bool,
}

impl Parts {
    pub fn find(group: &Patch, locked: &[bool], twins: &[u16]) -> Option<Self> {
        // Loose parts that are small have many open edges, or many points for their triangles.
        let points = group.points.iter().enumerate().filter(|&(vertex, &point)| vertex == usize::from(point)).count();
        let open_edges = twins.iter().filter(|&&twin| twin == super::patch::NONE).count();
        let euler_characteristic = (2 * points).saturating_sub(group.triangles.len() + open_edges) / 2;
        if euler_characteristic < MIN_PARTS / 2 && 3 * open_edges < twins.len() {
            return None;
        }
        let mut sets = Sets::new(group.points.len());
        for [a, b, c] in group.triangles.iter().map(|&triangle| group.points_of(triangle)) {
            sets.join(a, b);
            sets.join(a, c);
        }
        let (mut part_of, mut parts) = (Vec::new(), Vec::new());
        for (vertex, (&point, &position)) in group.points.iter().zip(&group.positions).enumerate() {
            let leader = sets.find(point);
            if leader == vertex {
                parts.push(Part { low: position, high: position, area: 0.0, is_locked: false });
            }
            part_of.push(if leader == vertex { parts.len() - 1 } else { part_of[leader] });
            let part = &mut parts[part_of[vertex]];
            (part.low, part.high) = (part.low.min(position), part.high.max(position));
            part.is_locked |= locked[vertex];
        }
        group
            .triangles
            .iter()
            .for_each(|&triangle| parts[part_of[usize::from(triangle[0])]].area += group.area(triangle));
        (parts.len() >= MIN_PARTS).then_some(Self { part_of, parts })
    }

    /// Renumbers the group's triangles part by part, in a random order. Equal leaves vanish in the order of their
    /// triangles, which would otherwise strip one side of the group bare.
    pub fn shuffled(&self, group: &Patch) -> Patch {
        let mut shuffled = group.clone();
        shuffled
            .triangles
            .sort_by_cached_key(|triangle| super::scramble(self.part_of[usize::from(triangle[0])] as u64));
        shuffled
    }

    /// Undoes the shuffle, and grows the surviving leaves by the area that leaves lost. Returns whether any grew.
    pub fn regrow(&self, simplified: &mut Patch, cost: f32) -> bool {
        let points = simplified.points.clone();
        let part_of = |vertex: usize| self.part_of[usize::from(points[vertex])];
        simplified.triangles.sort_by_key(|triangle| part_of(triangle[0].into()));
        let mut left = vec![(0.0, Vec3::ZERO); self.parts.len()];
        for &triangle in &simplified.triangles {
            let (area, moment) = &mut left[part_of(triangle[0].into())];
            *area += simplified.area(triangle);
            *moment += simplified.corners(triangle).into_iter().sum::<Vec3>() / 3.0 * simplified.area(triangle);
        }
        let is_leaf = |part: &Part| part.low.distance(part.high) <= LEAF_SIZE * cost;
        let leaves = || self.parts.iter().zip(&left).filter(|(part, _)| is_leaf(part));
        let lost: f32 = leaves().map(|(part, (area, _))| part.area - area).sum();
        let free: f32 = leaves().filter(|(part, _)| !part.is_locked).map(|(_, (area, _))| area).sum();
        if leaves().count() < MIN_PARTS || free <= 0.0 || lost <= 0.02 * free {
            return false;
        }
        let scale = (1.0 + lost / free).min(MAX_GROWTH).sqrt();
        for (vertex, position) in simplified.positions.iter_mut().enumerate() {
            let (part, (area, moment)) = (&self.parts[part_of(vertex)], left[part_of(vertex)]);
            if is_leaf(part) && !part.is_locked && area > 0.0 {
                *position = (moment / area).lerp(*position, scale);
            }
        }
        true
    }
}
