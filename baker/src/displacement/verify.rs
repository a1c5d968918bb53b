//! Checks that the pyramids and trees of a pack bound what lies beneath them, and that tiles agree where they meet.

use std::collections::HashMap;

use rayon::prelude::*;
use talus_format::displacement::{Base, BasePage, Bounds, Heightmap, Primitive, SampleRange, Tile};
use talus_format::{Error, Pack};

use super::read::{read_tile, read_trees};
use super::tree::bounds_of;

pub(crate) fn verify(pack: &Pack) -> Result<(), Error> {
    for (index, map) in pack.heightmaps().enumerate() {
        let check = |(tier, tile): (u32, [u32; 2])| {
            let damaged = |fault| pack.damaged(format!("heightmap {index}, page {}: {fault}", map.page(tier, tile)));
            check_tile(pack, &map, tier, tile).and_then(|fault| fault.map_or(Ok(()), |fault| Err(damaged(fault)))).err()
        };
        map.all_tiles().collect::<Vec<_>>().into_par_iter().find_map_first(check).map_or(Ok(()), Err)?;
    }
    for base in pack.bases() {
        let damaged = |fault: &str| pack.damaged(format!("mesh {}: {fault}", base.mesh));
        if base.levels.last().is_some_and(|finest| u64::from(finest.prisms) != pack.mesh(base.mesh).triangles) {
            return Err(damaged("its base has more or fewer triangles than it claims"));
        } else if !base.levels.is_sorted_by(|coarser, finer| coarser.error >= finer.error) {
            return Err(damaged("a finer level has a greater error"));
        }
        for level in &base.levels {
            let [prisms, seams] = read_trees(pack, level)?;
            check_tree(&base, &prisms, true)
                .or_else(|| check_tree(&base, &seams, false))
                .map_or(Ok(()), |fault| Err(damaged(fault)))?;
        }
    }
    Ok(())
}

fn check_tile(pack: &Pack, map: &Heightmap, tier: u32, place: [u32; 2]) -> Result<Option<&'static str>, Error> {
    let (tile, [columns, rows]) = (read_tile(pack, map, tier, place)?, map.tile_cells(tier, place));
    let sample = |x: u32, y: u32| tile.samples[(y * (columns + 1) + x) as usize];
    let holds = |outer: SampleRange, inner: SampleRange| outer.union(inner) == outer;
    let nodes: HashMap<_, _> = Tile::node_places().zip(tile.nodes.iter().copied()).collect();
    let is_bounded = nodes.iter().all(|(&(grid, [x, y]), &node)| {
        let above = nodes.get(&(grid + 1, [x / 2, y / 2])).copied().unwrap_or(map.range);
        let has_cells = grid == 0 && 4 * x < columns && 4 * y < rows;
        let row = |y| (4 * x..=(4 * x + 4).min(columns)).map(move |x| sample(x, y));
        let mut samples = (4 * y..=(4 * y + 4).min(rows)).filter(|_| has_cells).flat_map(row);
        holds(above, node) && samples.all(|sample| Some(sample) == map.hole || holds(node, SampleRange::of(sample)))
    });
    if !is_bounded {
        return Ok(Some("a node does not hold the heights beneath it"));
    }

    for axis in (0..2).filter(|&axis| place[axis] + 1 < map.tiles(tier)[axis]) {
        let next = [place[0] + 1 - axis as u32, place[1] + axis as u32];
        let (theirs, stride) = (read_tile(pack, map, tier, next)?.samples, map.tile_cells(tier, next)[0] + 1);
        let agrees = match axis {
            0 => (0..=rows).all(|y| sample(columns, y) == theirs[(y * stride) as usize]),
            _ => (0..=columns).all(|x| sample(x, rows) == theirs[x as usize]),
        };
        if !agrees {
            return Ok(Some("its edge differs from its neighbour's"));
        }
    }

    if tier + 1 < map.tiers() {
        let parent = read_tile(pack, map, tier + 1, place.map(|at| at / 4))?;
        let is_held = |((grid, at), node): ((u32, [u32; 2]), SampleRange)| {
            let side = 8 >> grid.min(3);
            let is_ours = grid <= 3 && [0, 1].iter().all(|&axis| at[axis] / side == place[axis] % 4);
            !is_ours || holds(node, nodes[&(grid + 2, at.map(|at| at % side))])
        };
        if !Tile::node_places().zip(parent.nodes).all(is_held) {
            return Ok(Some("its parent does not hold its heights"));
        }
    }
    Ok(None)
}

fn check_tree(base: &Base, BasePage { nodes, primitives }: &BasePage, of_prisms: bool) -> Option<&'static str> {
    let holds = |outer: &Bounds, inner: &Bounds| outer.union(inner) == *outer;
    let is_in_place = |primitive: &Primitive| {
        let mut displacements = primitive.corners().iter().map(|corner| u32::from(corner.displacement));
        matches!(primitive, Primitive::Prism(_)) == of_prisms
            && displacements.all(|it| base.displacements.contains(&it))
    };
    if !primitives.iter().all(is_in_place) {
        return Some("a primitive belongs to another tree");
    }
    let leaves_hold =
        nodes[primitives.len()..].iter().zip(primitives).all(|(leaf, it)| holds(leaf, &bounds_of(base, it)));
    let above = |node: usize| if node == 1 { &base.bounds } else { &nodes[node / 2] };
    let nodes_hold = (1..nodes.len()).all(|node| holds(above(node), &nodes[node]));
    (!leaves_hold || !nodes_hold).then_some("a node does not hold the primitives beneath it")
}
