//! The two-level tree of boxes that rays walk inside a cluster.

use super::layout::Header;

const LEAF_TRIANGLES: usize = 8;
const BRANCH_LEAVES: usize = 4;
pub(crate) const MAX_WORDS: usize = words(super::MAX_TRIANGLES);

pub(crate) const fn words(triangles: usize) -> usize {
    triangles.div_ceil(LEAF_TRIANGLES * BRANCH_LEAVES) + triangles.div_ceil(LEAF_TRIANGLES)
}

/// The extent field of an axis of `width` bits whose greatest offset is `greatest`.
pub(crate) fn extent(greatest: u32, width: u32) -> u32 {
    (u64::from(greatest) << 8).div_ceil(1 << width).max(1) as u32 - 1
}

/// The words of the branches and then of the leaves. `offsets` are the vertices' positions relative to the least.
pub(crate) fn build(header: &Header, triangles: &[[u8; 3]], offsets: &[[u32; 3]]) -> [u32; MAX_WORDS] {
    // A 32nd of the extent is `span / 8192`. Multiplying by the reciprocal divides exactly: half a unit is added to the
    // dividend, so the quotient is farther from a whole number than rounding can carry it.
    let reciprocals: [f64; 3] =
        std::array::from_fn(|axis| 1.0 / f64::from(header.extents[axis] + 1) / f64::from(1u32 << header.widths[axis]));
    // Each vertex's first cell, and its last counted down from 31, so that a box is the least of each.
    let mut cells = [[31; 8]; super::MAX_VERTICES];
    for (cells, offset) in cells.iter_mut().zip(offsets) {
        for axis in 0..3 {
            let cell =
                |nudge: f64| (((f64::from(offset[axis]) * 8192.0 + nudge) * reciprocals[axis]) as i32).min(31) as i16;
            (cells[axis], cells[3 + axis]) = (cell(0.5), 31 - cell(-0.5));
        }
    }
    let union = |a: [i16; 8], b: [i16; 8]| std::array::from_fn(|side| a[side].min(b[side]));
    let branches = triangles.len().div_ceil(LEAF_TRIANGLES * BRANCH_LEAVES);
    let mut boxes = [[31; 8]; MAX_WORDS];
    for (leaf, triangles) in triangles.chunks(LEAF_TRIANGLES).enumerate() {
        let mut sides = triangles.as_flattened().iter().map(|&vertex| cells[usize::from(vertex)]).fold([31; 8], union);
        (0..3).for_each(|axis| sides[3 + axis] = sides[3 + axis].min(31 - sides[axis]));
        boxes[branches + leaf] = sides;
        boxes[leaf / BRANCH_LEAVES] = union(boxes[leaf / BRANCH_LEAVES], sides);
    }
    boxes.map(|[x, y, z, u, v, w, ..]| {
        super::bits::join([x, y, z, 31 - u, 31 - v, 31 - w].map(|field| (field as u32, 5)))
    })
}
