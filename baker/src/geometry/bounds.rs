//! Boxes and spheres.

use glam::{Vec3, Vec3A, Vec4};

/// The low and high corners of a box.
pub(super) fn of_points(points: impl IntoIterator<Item = Vec3>) -> (Vec3, Vec3) {
    let grow = |(low, high): (Vec3A, Vec3A), point: Vec3| (low.min(point.into()), high.max(point.into()));
    let (low, high) = points.into_iter().fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), grow);
    (low.into(), high.into())
}

/// A sphere that holds the spheres and the points, with its radius rounded up.
///
/// The centre follows Bădoiu and Clarkson, "Smaller Core-Sets for Balls", 2003.
pub(super) fn sphere_around(spheres: &[Vec4], points: impl Iterator<Item = Vec3> + Clone) -> Vec4 {
    let ends = spheres.iter().flat_map(|sphere| [sphere.truncate() - sphere.w, sphere.truncate() + sphere.w]);
    let (low, high) = of_points(ends.chain(points.clone()));
    let mut trial = (low + high) / 2.0;
    let (mut center, mut least_reach) = (trial, f32::INFINITY);
    for round in 0..64 {
        let reaches = spheres.iter().map(|sphere| (sphere.truncate().distance(trial) + sphere.w, sphere.truncate()));
        let Some((reach, farthest)) = reaches.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        if reach < least_reach {
            (center, least_reach) = (trial, reach);
        }
        trial += (farthest - trial) / (round + 4) as f32;
    }
    let exact = center.as_dvec3();
    let to_points = points.map(|point| point.as_dvec3().distance_squared(exact)).fold(0.0, f64::max).sqrt();
    let to_spheres = spheres.iter().map(|sphere| sphere.truncate().as_dvec3().distance(exact) + f64::from(sphere.w));
    center.extend((to_spheres.fold(to_points, f64::max) as f32).next_up())
}
