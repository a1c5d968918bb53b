//! Coarser versions of a base. Each is a whole mesh with seams of its own, so no two levels ever meet in a crack.

use std::collections::HashSet;

use glam::Vec2;
use meshopt::{SimplifyOptions, VertexDataAdapter};
use talus_format::displacement::{Base, Displacement};

use super::base::{BaseMesh, normal_of};
use super::pyramid::Pyramid;

/// A level this small may stay resident.
const ROOT_TRIANGLES: usize = 1024;

/// Each level's triangles and error, from full detail, with about a quarter as many triangles as the one before.
pub(super) fn simplify(
    mesh: &BaseMesh,
    displacements: &[Displacement],
    maps: &[&Pyramid],
) -> Vec<(Vec<[u32; 3]>, f32)> {
    let size = (mesh.high - mesh.low).max_element();
    // Both are in units of the mesh's size, as the simplifier's positions are: how far the surface moves when the
    // normal turns, and when the map slides.
    let attributes = mesh.corners.iter().flat_map(|corner| {
        let (displacement, map) =
            (&displacements[usize::from(corner.displacement)], &maps[usize::from(corner.displacement)].map);
        let [zero, step] = displacement.lift(map);
        let [low, high] = [map.range.low, map.range.high].map(|sample| (zero + step * f64::from(sample)).abs() as f32);
        let lift = normal_of(corner) * (low.max(high) / size).max(0.002);
        let slide = Vec2::from(corner.texel) * displacement.spacing / size;
        [lift.x, lift.y, lift.z, slide.x, slide.y]
    });
    let attributes: Vec<f32> = attributes.collect();
    let positions: Vec<[f32; 3]> = mesh.corners.iter().map(|corner| corner.position).collect();
    let positions =
        VertexDataAdapter::new(bytemuck::cast_slice(&positions), 12, 0).expect("positions are 12 bytes each");
    let pinned: HashSet<u32> = mesh.pinned_edges.iter().flatten().copied().collect();
    let locks: Vec<bool> = mesh.places.iter().map(|place| pinned.contains(place)).collect();
    // A triangle has one displacement, which a collapse across a seam could mix.
    let is_uniform = mesh.corners.iter().all(|corner| corner.displacement == mesh.corners[0].displacement);
    let manners = [Some(SimplifyOptions::None), is_uniform.then_some(SimplifyOptions::Permissive)];

    let mut levels = vec![(mesh.triangles.clone(), 0.0)];
    while let Some((finer, finer_error)) = levels.last().filter(|(finer, _)| finer.len() > ROOT_TRIANGLES) {
        let attempt = |options| {
            let (indices, mut error) = (finer.as_flattened(), 0.0);
            let coarser = meshopt::simplify_with_attributes_and_locks(
                indices,
                &positions,
                &attributes,
                &[1.0; 5],
                20,
                &locks,
                finer.len() / 4 * 3,
                1.0,
                options,
                Some(&mut error),
            );
            let error = finer_error + (error * size).max(size * f32::EPSILON);
            (3..indices.len() / 2).contains(&coarser.len()).then(|| (coarser.as_chunks().0.to_vec(), error))
        };
        let Some(coarser) = manners.into_iter().flatten().find_map(attempt) else { break };
        levels.push(coarser);
    }
    levels.truncate(Base::MAX_LEVELS);
    levels
}
