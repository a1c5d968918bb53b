//! Ground truth by casting rays at every triangle, in double precision.

use glam::{DMat4, DQuat, DVec2, DVec3, Vec3};
use talus_fixtures::{Model, Random, Shape, json};
use talus_format::Projection;
use talus_runtime::Camera;

pub type Triangle = [DVec3; 3];

/// A shape's triangles in the world, wound so that a mirrored one keeps its front.
pub fn placed(shape: &Shape, transform: DMat4) -> Vec<Triangle> {
    let wind = |[a, b, c]: Triangle| if transform.determinant() < 0.0 { [a, c, b] } else { [a, b, c] };
    shape.triangles().map(|corners| wind(corners.map(|corner| transform.transform_point3(corner.as_dvec3())))).collect()
}

/// Overlapping single-sided copies of a shape around `centre`: turned, stretched, and every third one mirrored.
pub fn crowd(shape: &Shape, count: usize, centre: DVec3) -> (Model, Vec<Triangle>) {
    let (mut model, mut triangles, mut random) = (Model::default(), Vec::new(), Random::new(3));
    let material = model.push("materials", json!({}));
    let mesh = model.mesh(&[(shape, material)]);
    for index in 0..count {
        let scale = random.point(0.4, 1.6).as_dvec3() * DVec3::new(1.0, 1.0, if index % 3 == 0 { -1.0 } else { 1.0 });
        let turn = DQuat::from_scaled_axis(random.point(-2.0, 2.0).as_dvec3());
        let transform =
            DMat4::from_scale_rotation_translation(scale, turn, centre + random.point(-1.5, 1.5).as_dvec3());
        model.place(mesh, transform);
        triangles.extend(placed(shape, transform));
    }
    (model, triangles)
}

/// The distance to the nearest front face through each pixel's centre, and 0 where there is none.
pub fn true_depth(triangles: &[Triangle], camera: &Camera, [width, height]: [u32; 2]) -> Vec<f32> {
    let forward = Vec3::from(camera.forward).as_dvec3().normalize();
    let right = forward.cross(DVec3::Y).normalize();
    let (is_parallel, span) = match camera.projection {
        Projection::Perspective { fov } => (false, 2.0 * (f64::from(fov) / 2.0).tan()),
        Projection::Orthographic { height } => (true, height.into()),
    };
    let (size, near) = (DVec2::new(width.into(), height.into()), f64::from(camera.near));
    let pixel = span / size.y;
    let mut nearest = vec![f64::INFINITY; (width * height) as usize];
    for triangle in triangles {
        // To the right, down and ahead.
        let corners = triangle
            .map(|corner| corner - DVec3::from(camera.eye))
            .map(|at| DVec3::new(at.dot(right), at.dot(forward.cross(right)), at.dot(forward)));
        let [a, b, c] = corners;
        let [p, q, r] = corners.map(|at| at.truncate() / if is_parallel { 1.0 } else { at.z } / pixel + size / 2.0);
        let (low, high) = match corners.iter().filter(|at| at.z > near).count() {
            0 => continue,
            3 => (p.min(q).min(r).as_uvec2(), (p.max(q).max(r) + 1.0).min(size).as_uvec2()),
            _ => (glam::UVec2::ZERO, size.as_uvec2()),
        };
        let normal = (b - a).cross(c - a);
        for (x, y) in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (x, y))) {
            let across = (DVec2::new(x.into(), y.into()) + 0.5 - size / 2.0) * pixel;
            let (origin, direction) =
                if is_parallel { (across.extend(0.0), DVec3::Z) } else { (DVec3::ZERO, across.extend(1.0)) };
            let ahead = (a - origin).dot(normal) / direction.dot(normal);
            let point = origin + direction * ahead;
            let is_inside =
                [(a, b), (b, c), (c, a)].iter().all(|(from, to)| (to - from).cross(point - from).dot(normal) >= 0.0);
            if is_inside && ahead > near && direction.dot(normal) < 0.0 {
                let found = &mut nearest[(y * width + x) as usize];
                *found = found.min(ahead * direction.length());
            }
        }
    }
    nearest.into_iter().map(|distance| if distance.is_finite() { distance as f32 } else { 0.0 }).collect()
}

/// The share of the covered pixels whose distances differ by more than `tolerance`.
pub fn mismatch(found: &[f32], expected: &[f32], tolerance: f32) -> f32 {
    let covered = expected.iter().filter(|&&distance| distance > 0.0).count();
    assert!(covered > expected.len() / 10, "only {covered} pixels are covered");
    found.iter().zip(expected).filter(|(found, expected)| (*found - *expected).abs() > tolerance).count() as f32
        / covered as f32
}

pub fn holes(distances: &[f32]) -> usize {
    distances.iter().filter(|&&distance| distance <= 0.0).count()
}
