//! The trees over a base's primitives. Each is complete, so that it needs no links and a ray no stack.

use glam::Vec3;
use rayon::prelude::*;
use talus_format::displacement::{Base, BaseLevel, BasePage, Bounds, Corner, Primitive, SampleRange};
use talus_format::{Directory, Error, PackWriter, PageKind};

use super::base::{box_around, normal_of};
use super::seams::Sealed;

/// Adds the next finer level to a base.
pub(super) fn write_level(
    base: &mut Base,
    Sealed { corners, prisms, seams }: Sealed,
    error: f32,
    writer: &PackWriter,
    directory: &mut Directory,
) -> Result<(), Error> {
    let is_root = base.levels.is_empty();
    let first_page = directory.page_count();
    base.levels.push(BaseLevel { error, first_page, prisms: prisms.len() as u32, seams: seams.len() as u32 });
    for (index, primitives) in [prisms, seams].iter().enumerate().filter(|(_, primitives)| !primitives.is_empty()) {
        let resolve = |primitive: u32| primitives[primitive as usize].map(|corner| corners[corner as usize]);
        let leaf = |primitive: u32| (bounds_of(base, &resolve(primitive)), primitive);
        let leaves = (0..primitives.len() as u32).into_par_iter().with_min_len(1024).map(leaf).collect();
        let (nodes, order) = build(leaves, Vec3::from(base.box_max) - Vec3::from(base.box_min));
        base.bounds = if is_root && index == 0 { nodes[1] } else { base.bounds.union(&nodes[1]) };

        let write = |(nodes, order): (&[Bounds], &[u32])| {
            let page = BasePage { nodes: nodes.to_vec(), primitives: order.iter().copied().map(resolve).collect() };
            writer.write_page(PageKind::Prisms, &page.encode())
        };
        let pages = nodes.par_chunks(2 * BasePage::SLOTS).zip(order.par_chunks(BasePage::SLOTS));
        for page in pages.map(write).collect::<Result<Vec<_>, _>>()? {
            directory.add_page(page, if is_root { Vec::new() } else { vec![directory.page_count() - 1] });
        }
    }
    Ok(())
}

/// Rounded outward.
pub(super) fn bounds_of(base: &Base, primitive: &Primitive) -> Bounds {
    let corners = primitive.corners();
    let (origin, size) = (Vec3::from(base.box_min), Vec3::from(base.box_max) - Vec3::from(base.box_min));
    let (low, high) =
        box_around(corners.iter().map(|corner| (Vec3::from(corner.position) - origin) / size.max(Vec3::splat(1e-30))));
    let blended = corners.chunks(match primitive {
        Primitive::Prism(_) => 3,
        Primitive::Strip(_) => 2,
        Primitive::Cap(_) => 1,
    });
    let (normal_low, normal_high) = box_around(blended.flat_map(normals_between));
    Bounds {
        positions: [(low * 65535.0).floor(), (high * 65535.0).ceil()]
            .map(|corner| corner.to_array().map(|at| at as u16)),
        normals: [(normal_low * 127.0).floor(), (normal_high * 127.0).ceil()]
            .map(|corner| corner.to_array().map(|at| at as i8)),
        samples: corners.iter().map(|corner| corner.samples).fold(SampleRange::default(), SampleRange::union),
        axis: 0,
    }
}

/// Opposite corners of a box around every normalised blend of some normals.
fn normals_between(corners: &[Corner]) -> [Vec3; 2] {
    if corners[0].is_pinned {
        return [Vec3::ZERO; 2];
    }
    let (low, high) = box_around(corners.iter().map(normal_of));
    // A blend is no shorter than its component along any direction.
    let mean = corners.iter().map(normal_of).sum::<Vec3>().normalize_or_zero();
    let shortest = corners.iter().map(|corner| normal_of(corner).dot(mean)).fold(1.0, f32::min).max(1e-3);
    [low.min(low / shortest).max(Vec3::NEG_ONE), high.max(high / shortest).min(Vec3::ONE)]
}

/// The nodes, and the primitives in the order of their leaves.
fn build(mut leaves: Vec<(Bounds, u32)>, size: Vec3) -> (Vec<Bounds>, Vec<u32>) {
    let count = leaves.len();
    let mut beneath = vec![1; 2 * count];
    (1..count).rev().for_each(|node| beneath[node] = beneath[2 * node] + beneath[2 * node + 1]);

    let (mut nodes, mut order) = (vec![Bounds::default(); 2 * count], vec![0; count]);
    let centre =
        |bounds: &Bounds, axis: usize| u32::from(bounds.positions[0][axis]) + u32::from(bounds.positions[1][axis]);
    let mut pending = vec![(1, &mut leaves[..])];
    while let Some((node, leaves)) = pending.pop() {
        if node >= count {
            (nodes[node], order[node - count]) = leaves[0];
            continue;
        }
        let centres = leaves.iter().map(|(bounds, _)| Vec3::from([0, 1, 2].map(|axis| centre(bounds, axis) as f32)));
        let (low, high) = box_around(centres);
        let axis = ((high - low) * size).max_position();
        nodes[node].axis = axis as u8;
        // The next axes break ties, so that a row of a regular grid is cut once.
        leaves.select_nth_unstable_by_key(beneath[2 * node], |(bounds, _)| {
            [0, 1, 2].map(|next| centre(bounds, (axis + next) % 3))
        });
        let (first, second) = leaves.split_at_mut(beneath[2 * node]);
        pending.extend([(2 * node, first), (2 * node + 1, second)]);
    }
    for node in (1..count).rev() {
        nodes[node] = Bounds { axis: nodes[node].axis, ..nodes[2 * node].union(&nodes[2 * node + 1]) };
    }
    (nodes, order)
}
