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

/// A leaf of so few triangles is a *card*, which can only stay or go.
const CARD_TRIANGLES: usize = 2;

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
    triangles: usize,
    /// All of its triangles, if it is a card.
    card: [[u16; 3]; CARD_TRIANGLES],
}

impl Parts {
    pub fn find(group: &Patch, locked: &[bool]) -> Option<Self> {
        // By Euler's formula, a single sheet whose whole border is locked has a surplus of 2.
        let points = (0..).zip(&group.points).zip(locked).filter(|&((vertex, &point), _)| vertex == point);
        let surplus =
            points.map(|(_, &is_locked)| 2 - usize::from(is_locked)).sum::<usize>().abs_diff(group.triangles.len());
        if surplus < MIN_PARTS {
            return None;
        }
        let mut sets = Sets::new(group.points.len());
        for [a, b, c] in group.triangles.iter().map(|&triangle| group.points_of(triangle)) {
            sets.join(a, b);
            sets.join(a, c);
        }
        if (0..).zip(&group.points).filter(|&(vertex, &point)| sets.find(point) == vertex).count() < MIN_PARTS {
            return None;
        }
        let (mut part_of, mut parts) = (Vec::new(), Vec::new());
        for (vertex, (&point, &position)) in group.points.iter().zip(&group.positions).enumerate() {
            let leader = sets.find(point);
            if leader == vertex {
                parts.push(Part {
                    low: position,
                    high: position,
                    area: 0.0,
                    is_locked: false,
                    triangles: 0,
                    card: Default::default(),
                });
            }
            part_of.push(if leader == vertex { parts.len() - 1 } else { part_of[leader] });
            let part = &mut parts[part_of[vertex]];
            (part.low, part.high) = (part.low.min(position), part.high.max(position));
            part.is_locked |= locked[vertex];
        }
        for &triangle in &group.triangles {
            let part = &mut parts[part_of[usize::from(triangle[0])]];
            part.card[part.triangles % CARD_TRIANGLES] = triangle;
            part.triangles += 1;
            part.area += group.area(triangle);
        }
        Some(Self { part_of, parts })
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
        let has_thinned = self.thin_evenly(simplified, cost);
        simplified.triangles.sort_by_key(|triangle| part_of(triangle[0].into()));
        let mut left = vec![(0.0, Vec3::ZERO); self.parts.len()];
        for &triangle in &simplified.triangles {
            let (area, moment) = &mut left[part_of(triangle[0].into())];
            *area += simplified.area(triangle);
            *moment += simplified.corners(triangle).into_iter().sum::<Vec3>() / 3.0 * simplified.area(triangle);
        }
        let is_leaf = |part: &Part| part.is_leaf(cost) && !(has_thinned && part.is_card(cost));
        let leaves = || self.parts.iter().zip(&left).filter(|(part, _)| is_leaf(part));
        let lost: f32 = leaves().map(|(part, (area, _))| part.area - area).sum();
        let free: f32 = leaves().filter(|(part, _)| !part.is_locked).map(|(_, (area, _))| area).sum();
        if leaves().count() < MIN_PARTS || free <= 0.0 || lost <= 0.02 * free {
            return has_thinned;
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

    /// Collapses remove whichever cards cost least, which can be all those on one side. This keeps as many triangles,
    /// but as one card of each run of neighbours, which takes the area of its run. Parts are numbered in the order of a
    /// k-d tree.
    fn thin_evenly(&self, simplified: &mut Patch, cost: f32) -> bool {
        let cards: Vec<usize> = (0..self.parts.len()).filter(|&part| self.parts[part].is_card(cost)).collect();
        let part_of = |vertex: u16| self.part_of[usize::from(simplified.points[usize::from(vertex)])];
        let (kept, mut triangles): (Vec<[u16; 3]>, Vec<_>) =
            simplified.triangles.iter().partition(|triangle| self.parts[part_of(triangle[0])].is_card(cost));
        let before: usize = cards.iter().map(|&card| self.parts[card].triangles).sum();
        if cards.len() < MIN_PARTS || kept.len() >= before {
            return false;
        }
        let runs = (cards.len() * kept.len() / before).max(cards.len() / 4);
        let (mut scales, area) = (vec![None; self.parts.len()], |part: &usize| self.parts[*part].area);
        for run in (0..runs).map(|run| &cards[run * cards.len() / runs..(run + 1) * cards.len() / runs]) {
            let largest = run.iter().max_by_key(|part| area(part).to_bits()).unwrap_or(&run[0]);
            scales[*largest] = Some((run.iter().map(area).sum::<f32>() / area(largest).max(1.0)).sqrt());
            triangles.extend(&self.parts[*largest].card[..self.parts[*largest].triangles]);
        }
        for (position, &point) in simplified.positions.iter_mut().zip(&simplified.points) {
            let part = self.part_of[usize::from(point)];
            if let Some(scale) = scales[part] {
                *position = self.parts[part].low.midpoint(self.parts[part].high).lerp(*position, scale);
            }
        }
        simplified.triangles = triangles;
        true
    }
}

impl Part {
    fn is_leaf(&self, cost: f32) -> bool {
        self.low.distance(self.high) <= LEAF_SIZE * cost
    }

    fn is_card(&self, cost: f32) -> bool {
        (1..=CARD_TRIANGLES).contains(&self.triangles) && !self.is_locked && self.is_leaf(cost)
    }
}
