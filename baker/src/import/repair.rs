//! Makes a primitive keep the promises of [`Surface`], and supplies attributes that its neighbours have and it lacks.

use glam::{Vec2, Vec3};

use crate::source::Surface;

/// Drops the triangles that touch a non-finite position, and says how many.
pub(super) fn drop_non_finite(surface: &mut Surface) -> usize {
    let finite = |position: &[f32; 3]| Vec3::from(*position).is_finite();
    if surface.positions.iter().all(finite) {
        return 0;
    }
    let triangles = surface.indices.as_chunks::<3>().0;
    let kept = triangles.iter().filter(|triangle| triangle.iter().all(|&i| finite(&surface.positions[i as usize])));
    let mut indices: Vec<u32> = kept.flatten().copied().collect();
    let dropped = triangles.len() - indices.len() / 3;
    keep_vertices(surface, &renumber(&mut indices));
    surface.indices = indices;
    dropped
}

/// Numbers the vertices that `indices` use from zero, and returns their old numbers, which ascend.
pub(super) fn renumber(indices: &mut [u32]) -> Vec<u32> {
    let mut used = indices.to_vec();
    used.sort_unstable();
    used.dedup();
    indices.iter_mut().for_each(|index| *index = used.partition_point(|old| old < index) as u32);
    used
}

fn keep_vertices(surface: &mut Surface, vertices: &[u32]) {
    fn gather<T: Copy>(values: &mut Vec<T>, vertices: &[u32]) {
        if !values.is_empty() {
            *values = vertices.iter().map(|&vertex| values[vertex as usize]).collect();
        }
    }
    gather(&mut surface.positions, vertices);
    gather(&mut surface.normals, vertices);
    gather(&mut surface.tangents, vertices);
    surface.uvs.iter_mut().for_each(|uvs| gather(uvs, vertices));
    gather(&mut surface.colors, vertices);
}

/// Zeroes non-finite UVs and brings colours into range.
pub(super) fn clean_uvs_and_colors(surface: &mut Surface) {
    for coordinate in surface.uvs.iter_mut().flatten().flatten().filter(|coordinate| !coordinate.is_finite()) {
        *coordinate = 0.0;
    }
    for channel in surface.colors.iter_mut().flatten() {
        *channel = if channel.is_nan() { 1.0 } else { channel.clamp(0.0, 1.0) };
    }
}

/// Gives each triangle vertices of its own, to hold its flat normal.
pub(super) fn add_flat_normals(surface: &mut Surface) {
    let corners = std::mem::take(&mut surface.indices);
    keep_vertices(surface, &corners);
    surface.indices = (0..corners.len() as u32).collect();
    surface.normals = vec![[0.0; 3]; corners.len()];
}

/// Makes normals unit vectors. One with no direction takes that of the triangles around it.
pub(super) fn normalize_normals(surface: &mut Surface) {
    let mut lost = Vec::new();
    for (vertex, normal) in surface.normals.iter_mut().enumerate() {
        match Vec3::from(*normal).try_normalize() {
            Some(unit) => *normal = unit.into(),
            None => lost.push(vertex),
        }
    }
    if !lost.is_empty() {
        let sums = sum_over_triangles(surface, |edges, _| [edges[0].cross(edges[1])]);
        for vertex in lost {
            surface.normals[vertex] = sums[vertex][0].normalize_or(Vec3::Z).into();
        }
    }
}

/// Makes tangents unit vectors with a sign. One with no direction, or none at all, follows the UV set `uv_set`.
pub(super) fn normalize_tangents(surface: &mut Surface, uv_set: usize) {
    surface.tangents.resize(surface.positions.len(), [0.0; 4]);
    let mut lost = Vec::new();
    for (vertex, tangent) in surface.tangents.iter_mut().enumerate() {
        match Vec3::from_slice(tangent).try_normalize() {
            Some(unit) => *tangent = unit.extend(if tangent[3] < 0.0 { -1.0 } else { 1.0 }).into(),
            None => lost.push(vertex),
        }
    }
    if lost.is_empty() {
        return;
    }
    let sums = sum_over_triangles(surface, |edges, triangle| {
        let [a, b, c] = triangle.map(|vertex| surface.uvs[uv_set].get(vertex).map_or(Vec2::ZERO, |&uv| uv.into()));
        let (first, second) = (b - a, c - a);
        let orientation = first.perp_dot(second).signum();
        let along_u = edges[0] * second.y - edges[1] * first.y;
        let along_v = edges[1] * first.x - edges[0] * second.x;
        [along_u, along_v].map(|direction| direction.normalize_or_zero() * orientation)
    });
    for vertex in lost {
        let (normal, [along_u, along_v]) = (Vec3::from(surface.normals[vertex]), sums[vertex]);
        let tangent = along_u.reject_from_normalized(normal).normalize_or(normal.any_orthonormal_vector());
        // glTF's bitangent points up the image, against v.
        let sign = if normal.cross(tangent).dot(along_v) > 0.0 { -1.0 } else { 1.0 };
        surface.tangents[vertex] = tangent.extend(sign).into();
    }
}

/// For each vertex, the sum of what `measure` makes of its triangles' two edges and three vertices.
fn sum_over_triangles<const N: usize>(
    surface: &Surface,
    measure: impl Fn([Vec3; 2], [usize; 3]) -> [Vec3; N],
) -> Vec<[Vec3; N]> {
    let mut sums = vec![[Vec3::ZERO; N]; surface.positions.len()];
    for triangle in surface.indices.as_chunks::<3>().0 {
        let triangle = triangle.map(|index| index as usize);
        let [a, b, c] = triangle.map(|vertex| Vec3::from(surface.positions[vertex]));
        let values = measure([b - a, c - a], triangle);
        for vertex in triangle {
            sums[vertex].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
    }
    sums
}
