//! Moving a simplified patch's points so that it passes closer to the full-detail surface.
//!
//! This is the least-squares step of Hoppe et al., "Mesh Optimization", 1993, with distances to planes.

use glam::{Mat3A, Vec3A};

use super::{nearest::Hit, patch::Patch, samples::Sample};

const SWEEPS: usize = 4;
/// Lumping each row of the normal equations understates the step, and any factor under 2 converges.
const RELAXATION: f32 = 1.5;
/// Resistance to sliding along the surface, which would drag textures with it.
const DAMPING: f32 = 0.05;

/// One triangle's share of the normal equations, in the heights of its corners.
#[derive(Clone, Copy)]
struct Equations {
    points: [usize; 3],
    normal: Vec3A,
    stiffness: Mat3A,
    pull: Vec3A,
}

fn outer(vector: Vec3A, scale: f32) -> Mat3A {
    let scaled = vector * scale;
    Mat3A::from_cols(scaled * vector.x, scaled * vector.y, scaled * vector.z)
}

/// `hits` are the nearest points to the samples. Only the points' positions move, and not those of their other vertices.
pub(super) fn fit(patch: &mut Patch, locked: &[bool], samples: &[Sample], hits: &[Hit]) {
    let blank = |&triangle: &[u16; 3]| Equations {
        points: patch.points_of(triangle).map(usize::from),
        normal: Vec3A::from(patch.span(triangle)).normalize_or_zero(),
        stiffness: Mat3A::ZERO,
        pull: Vec3A::ZERO,
    };
    let mut triangles: Vec<Equations> = patch.triangles.iter().map(blank).collect();
    let mean_area = samples.iter().map(|sample| sample.area).sum::<f32>() / triangles.len() as f32;
    for (sample, hit) in samples.iter().zip(hits) {
        let triangle = &mut triangles[usize::from(hit.triangle)];
        let height = triangle.normal.dot((sample.position - patch.positions[triangle.points[0]]).into());
        let (weights, share) = (Vec3A::from(hit.weights), sample.area / mean_area);
        triangle.stiffness += outer(weights, share);
        triangle.pull += weights * (share * height);
    }

    let mut masses = vec![Mat3A::ZERO; patch.positions.len()];
    for triangle in &triangles {
        for (point, mass) in triangle.points.into_iter().zip((triangle.stiffness * Vec3A::ONE).to_array()) {
            masses[point] += outer(triangle.normal, mass);
        }
    }
    let is_free = |&point: &usize| !locked[point] && masses[point].diagonal().element_sum() > 1e-4;
    let compliance = |point: usize| {
        let damping = DAMPING * masses[point].diagonal().element_sum() + 0.02;
        (point, (masses[point] + Mat3A::IDENTITY * damping).inverse() * RELAXATION)
    };
    let free: Vec<(usize, Mat3A)> = (0..masses.len()).filter(is_free).map(compliance).collect();

    let mut moves = vec![Vec3A::ZERO; masses.len()];
    let mut forces = moves.clone();
    for _ in 0..SWEEPS {
        for triangle in &triangles {
            let heights = Vec3A::from(triangle.points.map(|point| moves[point].dot(triangle.normal)));
            let residuals = (triangle.pull - triangle.stiffness * heights).to_array();
            (0..3).for_each(|corner| forces[triangle.points[corner]] += triangle.normal * residuals[corner]);
        }
        free.iter().for_each(|&(point, compliance)| moves[point] += compliance * std::mem::take(&mut forces[point]));
    }

    // A sliver can be turned over by a small move.
    for triangle in &triangles {
        let [a, b, c] = triangle.points.map(|point| Vec3A::from(patch.positions[point]) + moves[point]);
        let span = (b - a).cross(c - a);
        if span.dot(triangle.normal) < 0.5 * span.length() && triangle.normal != Vec3A::ZERO {
            triangle.points.into_iter().for_each(|point| moves[point] = Vec3A::ZERO);
        }
    }
    free.iter().for_each(|&(point, _)| patch.positions[point] += glam::Vec3::from(moves[point]));
}
