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

/// The words of the branches and then of the leaves. `offset` gives a vertex's position relative to the least.
pub(crate) fn build(header: &Header, triangles: &[[u8; 3]], offset: impl Fn(u8) -> [u32; 3]) -> [u32; MAX_WORDS] {
    let branches = triangles.len().div_ceil(LEAF_TRIANGLES * BRANCH_LEAVES);
    let mut boxes = [([31; 3], [0; 3]); MAX_WORDS];
    for (leaf, triangles) in triangles.chunks(LEAF_TRIANGLES).enumerate() {
        let (mut low, mut high) = ([u32::MAX; 3], [0; 3]);
        for point in triangles.as_flattened().iter().map(|&vertex| offset(vertex)) {
            for axis in 0..3 {
                (low[axis], high[axis]) = (low[axis].min(point[axis]), high[axis].max(point[axis]));
            }
        }
        for axis in 0..3 {
            // A 32nd of the extent is `span / 8192`.
            let span = u64::from(header.extents[axis] + 1) << header.widths[axis];
            let first = ((u64::from(low[axis]) << 13) / span).min(31) as u32;
            let last = ((u64::from(high[axis]) << 13).div_ceil(span).clamp(1, 32) as u32 - 1).max(first);
            for index in [leaf / BRANCH_LEAVES, branches + leaf] {
                let (low, high) = &mut boxes[index];
                (low[axis], high[axis]) = (first.min(low[axis]), last.max(high[axis]));
            }
        }
    }
    boxes.map(|(low, high)| super::bits::join(low.into_iter().chain(high).map(|field| (field, 5))))
}
