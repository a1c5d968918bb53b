//! Meshes that stall simplifiers.

use glam::{Affine3A, Quat, Vec2, Vec3};
use talus_fixtures::{Random, Shape, shapes};

/// The shape as one surface for each value of `key` at its triangles' centres, each with vertices of its own.
pub fn divided(shape: &Shape, key: impl Fn(Vec3) -> i32) -> Vec<Shape> {
    let mut parts = std::collections::BTreeMap::new();
    for (&triangle, [a, b, c]) in shape.indices.iter().zip(shape.triangles()) {
        let part: &mut Shape = parts.entry(key((a + b + c) / 3.0)).or_default();
        let corners = triangle.map(|vertex| vertex as usize);
        part.append(&Shape {
            positions: vec![a, b, c],
            normals: corners.map(|vertex| shape.normals[vertex]).into(),
            uvs: corners.map(|vertex| shape.uvs[vertex]).into(),
            indices: vec![[0, 1, 2]],
        });
    }
    parts.into_values().collect()
}

/// Hundreds of charts. Each lies within a unit square of UV space, and no two squares touch.
pub fn islands(shape: &Shape) -> Shape {
    let mut whole = Shape::default();
    for (index, mut island) in
        divided(shape, |at| (at * 10.0).floor().dot(Vec3::new(1.0, 16.0, 256.0)) as i32).into_iter().enumerate()
    {
        island.uvs.iter_mut().for_each(|uv| *uv += 4.0 * Vec2::new((index % 32) as f32, (index / 32) as f32));
        whole.append(&island);
    }
    whole
}

/// Copies of a part, turned at random and scattered through a unit cube.
pub fn scattered(part: &Shape, size: f32, count: usize) -> Shape {
    let (mut random, mut whole) = (Random::new(5), Shape::default());
    for _ in 0..count {
        let turn = Quat::from_axis_angle(random.direction(), random.between(0.0, 6.3));
        whole.append(&part.clone().transformed(Affine3A::from_scale_rotation_translation(
            Vec3::splat(size),
            turn,
            random.point(-0.5, 0.5),
        )));
    }
    whole
}

/// Closed cubes that meet at their faces, edges and corners.
pub fn voxels() -> Shape {
    let (mut random, mut whole, cube) = (Random::new(6), Shape::default(), shapes::cube(1));
    for cell in (0..1000).filter(|_| random.between(0.0, 1.0) < 0.5) {
        let place = Vec3::new((cell % 10) as f32, (cell / 10 % 10) as f32, (cell / 100) as f32);
        whole.append(&cube.clone().transformed(Affine3A::from_translation(place)));
    }
    whole
}

/// Triangles between random points, which are no surface at all.
pub fn tangle(points: u32, triangles: usize) -> Shape {
    let mut random = Random::new(7);
    Shape {
        positions: (0..points).map(|_| random.point(-0.5, 0.5)).collect(),
        indices: (0..triangles).map(|_| [0; 3].map(|_| random.bits() as u32 % points)).collect(),
        ..Shape::default()
    }
}

/// A disc whose triangles all meet at its centre.
pub fn fan(triangles: u32) -> Shape {
    let rim = (0..triangles)
        .map(|index| Vec2::from_angle(std::f32::consts::TAU * index as f32 / triangles as f32).extend(0.0));
    Shape {
        positions: rim.chain([Vec3::ZERO]).collect(),
        indices: (0..triangles).map(|index| [triangles, index, (index + 1) % triangles]).collect(),
        ..Shape::default()
    }
}
