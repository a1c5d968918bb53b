//! Finding the point of a patch that is nearest to another point.
//!
//! Queries come in spatial order, so most are answered by walking from the previous answer across a few edges. Only
//! those that end far away, where a mistake would matter, search the whole patch.

use glam::{Vec3, Vec3A};

use super::patch::{self, Patch};

/// A patch's triangles lie in the order of a k-d tree, so boxes around runs of them make a good BVH.
const RUN: usize = 8;
const MAX_STEPS: usize = 24;
/// One query in this many is searched for in any case.
const AUDIT_INTERVAL: usize = 48;

#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    pub triangle: u16,
    /// Barycentric coordinates.
    pub weights: Vec3,
    pub distance_squared: f32,
}

/// A triangle, ready to project points.
struct Frame {
    origin: Vec3A,
    /// The gradients of the barycentric coordinates and of the height, by axis: a column for each of x, y and z.
    columns: [glam::Vec4; 3],
}

impl Frame {
    #[inline(always)]
    fn new([a, b, c]: [Vec3; 3]) -> Self {
        let (ab, ac) = (Vec3A::from(b - a), Vec3A::from(c - a));
        let span = ab.cross(ac);
        let inverse = 1.0 / span.length_squared();
        let (to_b, to_c, normal) = (ac.cross(span) * inverse, span.cross(ab) * inverse, span * inverse.sqrt());
        let to_a = -to_b - to_c;
        let column = |axis: usize| glam::Vec4::new(to_a[axis], to_b[axis], to_c[axis], normal[axis]);
        Self { origin: a.into(), columns: [column(0), column(1), column(2)] }
    }

    /// Barycentric coordinates and height. All are NaN for a triangle with no area.
    #[inline(always)]
    fn project(&self, point: Vec3A) -> glam::Vec4 {
        let offset = point - self.origin;
        glam::Vec4::X + self.columns[0] * offset.x + self.columns[1] * offset.y + self.columns[2] * offset.z
    }
}

pub(super) struct Locator<'a> {
    patch: &'a Patch,
    twins: &'a [u16],
    frames: Vec<Frame>,
    leaves: Vec<[Vec3A; 2]>,
    branches: Vec<[Vec3A; 2]>,
    /// A running mean of the squared distances found.
    typical: f32,
    queries: usize,
}

/// The twins that a [`Locator`] walks across, which ignore seams.
pub(super) fn neighbours(patch: &Patch) -> Vec<u16> {
    let joined: Vec<[u16; 3]> = patch.triangles.iter().map(|&triangle| patch.points_of(triangle)).collect();
    patch::twins(&joined, patch.positions.len())
}

impl<'a> Locator<'a> {
    pub fn new(patch: &'a Patch, twins: &'a [u16]) -> Self {
        let union = |[low, high]: [Vec3A; 2], other: [Vec3A; 2]| [low.min(other[0]), high.max(other[1])];
        let empty = [Vec3A::INFINITY, Vec3A::NEG_INFINITY];
        let corner = |&vertex: &u16| [Vec3A::from(patch.positions[usize::from(vertex)]); 2];
        let leaf = |run: &[[u16; 3]]| run.as_flattened().iter().map(corner).fold(empty, union);
        let leaves: Vec<_> = patch.triangles.chunks(RUN).map(leaf).collect();
        let branches = leaves.chunks(RUN).map(|run| run.iter().copied().fold(empty, union)).collect();
        let frames = patch.triangles.iter().map(|&triangle| Frame::new(patch.corners(triangle))).collect();
        Self { patch, twins, frames, leaves, branches, typical: 0.0, queries: 0 }
    }

    /// The nearest point, or one that is no farther than is usual. `start` is a triangle that may be close.
    #[inline]
    pub fn locate(&mut self, point: Vec3, start: u16) -> Hit {
        let mut hit = self.walk(point.into(), start.into());
        // Only audits say what is usual. Walks that are stuck on a loose part would teach each other to go farther.
        let is_audit = self.queries.is_multiple_of(AUDIT_INTERVAL);
        // A step of the grid is near enough in any case.
        if is_audit || hit.distance_squared > 6.0 * self.typical + 1.0 {
            hit = self.search(point.into(), hit);
        }
        if is_audit {
            self.typical += (hit.distance_squared - self.typical) / (self.queries / AUDIT_INTERVAL + 2).min(16) as f32;
        }
        self.queries += 1;
        hit
    }

    #[inline]
    fn walk(&self, point: Vec3A, mut triangle: usize) -> Hit {
        let mut previous = usize::MAX;
        for _ in 0..MAX_STEPS {
            let projected = self.frames[triangle].project(point);
            let weights = projected.truncate();
            if projected.cmpge(glam::Vec4::splat(-1e-4)).bitmask() & 7 == 7 {
                return Hit { triangle: triangle as u16, weights, distance_squared: projected.w * projected.w };
            }
            // Leave by the edge that faces the most negative corner.
            let (edge, least) = if weights.x < weights.y { (1, weights.x) } else { (2, weights.y) };
            let edge = if weights.z < least { 0 } else { edge };
            let next = usize::from(self.twins[3 * triangle + edge] / 3);
            if next == previous || next >= self.frames.len() {
                break;
            }
            (previous, triangle) = (triangle, next);
        }
        self.on_edges(point, triangle)
    }

    fn search(&self, point: Vec3A, mut best: Hit) -> Hit {
        let gap = |&[low, high]: &[Vec3A; 2]| (point - point.max(low).min(high)).length_squared();
        // Beginning at the nearest box shrinks the search soonest.
        let gaps = self.branches.iter().map(gap).enumerate();
        let nearest = gaps.fold((0, f32::INFINITY), |best, branch| if branch.1 < best.1 { branch } else { best }).0;
        for branch in (nearest..self.branches.len()).chain(0..nearest) {
            if gap(&self.branches[branch]) >= best.distance_squared {
                continue;
            }
            for leaf in RUN * branch..self.leaves.len().min(RUN * (branch + 1)) {
                if gap(&self.leaves[leaf]) >= best.distance_squared {
                    continue;
                }
                for triangle in RUN * leaf..self.frames.len().min(RUN * (leaf + 1)) {
                    if let Some(hit) = self.nearer(point, triangle, best.distance_squared) {
                        best = hit;
                    }
                }
            }
        }
        best
    }

    /// The nearest point of one triangle, if its squared distance is under `limit`.
    #[inline]
    pub fn nearer(&self, point: Vec3A, triangle: usize, limit: f32) -> Option<Hit> {
        let frame = &self.frames[triangle];
        let projected = frame.project(point);
        let height_squared = projected.w * projected.w;
        // How far outside each edge the point lies, compared without a division.
        let outside = projected.min(glam::Vec4::ZERO);
        let [x, y, z] = frame.columns;
        let too_far = (outside * outside).cmpgt((x * x + y * y + z * z) * (limit - height_squared));
        if height_squared >= limit || too_far.bitmask() & 7 != 0 {
            None
        } else if projected.cmpge(glam::Vec4::ZERO).bitmask() & 7 == 7 {
            Some(Hit { triangle: triangle as u16, weights: projected.truncate(), distance_squared: height_squared })
        } else {
            Some(self.on_edges(point, triangle)).filter(|hit| hit.distance_squared < limit)
        }
    }

    /// The nearest point of the triangle's three edges, which are worked on side by side.
    fn on_edges(&self, point: Vec3A, triangle: usize) -> Hit {
        let [a, b, c] = self.patch.corners(self.patch.triangles[triangle]);
        let (a, b, c) = (Vec3A::from(a) - point, Vec3A::from(b) - point, Vec3A::from(c) - point);
        let starts = glam::Mat3A::from_cols(a, b, c).transpose();
        let runs = glam::Mat3A::from_cols(b - a, c - b, a - c).transpose();
        let dot = |p: glam::Mat3A, q: glam::Mat3A| p.x_axis * q.x_axis + p.y_axis * q.y_axis + p.z_axis * q.z_axis;
        let along = (-dot(starts, runs) / dot(runs, runs).max(Vec3A::splat(1e-12))).max(Vec3A::ZERO).min(Vec3A::ONE);
        let gaps = starts + glam::Mat3A::from_cols(runs.x_axis * along, runs.y_axis * along, runs.z_axis * along);
        let distances = dot(gaps, gaps);
        let edge = distances.min_position();
        let mut weights = [0.0; 3];
        (weights[edge], weights[(edge + 1) % 3]) = (1.0 - along[edge], along[edge]);
        Hit { triangle: triangle as u16, weights: weights.into(), distance_squared: distances[edge] }
    }
}
