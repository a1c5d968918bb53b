//! A cluster's triangles, at about six bits each.
//!
//! A triangle usually begins with an edge of a recent triangle, and its third vertex is new or recent. One byte counts
//! back to the edge and one to the vertex. Tracking the open border, as Edgebreaker does, would save about a bit and
//! take most of the decoder's time.

use super::{
    lanes::{Lane, LaneReader, LaneWriter},
    packer::Row,
};
use crate::{
    cluster::{MAX_TRIANGLES, MAX_VERTICES},
    error::Fault,
};

/// In place of an edge: the first two vertices are spelled out.
const LOOSE: u8 = u8::MAX;
/// The room of a triangle in [`Walk::corners`].
const STRIDE: usize = 8;
const TRIANGLE_BYTES: usize = STRIDE * MAX_TRIANGLES;

/// For each count of edges back from a triangle, how far that edge lies before the triangle's corners.
const DISTANCES: [u16; 256] = {
    let (mut distances, mut back) = ([0; 256], 0);
    while back < 256 {
        distances[back] = (STRIDE * (back / 3 + 1) - (2 - back % 3)) as u16;
        back += 1;
    }
    distances
};

/// What encoder and decoder both know of a cluster so far. Tables are as long as their indices can count.
pub(super) struct Walk {
    /// Each triangle as `a b c a b`, so that any three in a row are an edge and the vertex that faces it. Then, for a
    /// vertex that is reached across no edge, the vertex before it three times. Single bytes pass from one triangle to
    /// the next much sooner than fields of a word do.
    corners: [u8; 2 * TRIANGLE_BYTES + 2],
    /// For each vertex, where its gate lies among the corners.
    gates: [u16; MAX_VERTICES],
}

#[inline(always)]
fn no_gate(vertex: u8) -> usize {
    TRIANGLE_BYTES + 3 * usize::from(vertex)
}

#[inline(always)]
fn edge_before(triangle: usize, back: u8) -> usize {
    (STRIDE * triangle).wrapping_sub(DISTANCES[usize::from(back)].into()) % TRIANGLE_BYTES
}

impl Walk {
    pub fn new() -> Self {
        let mut walk = Self { corners: [0; _], gates: [0; _] };
        (1..=u8::MAX).for_each(|vertex| walk.corners[no_gate(vertex)..][..3].fill(vertex - 1));
        walk
    }

    pub fn triangle(&self, index: usize) -> [u8; 3] {
        std::array::from_fn(|corner| self.corners[STRIDE * index + corner])
    }

    /// The ends of the edge across which a vertex was reached, and the vertex that faces it. They predict its attributes.
    #[inline(always)]
    pub fn gate(&self, vertex: usize) -> [usize; 3] {
        let at = usize::from(self.gates[vertex]) % (2 * TRIANGLE_BYTES);
        [self.corners[at].into(), self.corners[at + 1].into(), self.corners[at + 2].into()]
    }

    #[inline(always)]
    fn add(&mut self, triangle: usize, [a, b, c]: [u8; 3]) {
        let corners = &mut self.corners[STRIDE * (triangle % MAX_TRIANGLES)..];
        (corners[0], corners[1], corners[2], corners[3], corners[4]) = (a, b, c, a, b);
    }

    /// Needs vertices that are numbered by first use. `edge_at` is any table of 2¹⁶ entries.
    pub fn encode(&mut self, triangles: &[[u8; 3]], edge_at: &mut [u16], out: &mut LaneWriter) {
        let key = |start: u8, end: u8| usize::from(u16::from_le_bytes([start, end]));
        let mut next = 0u8;
        for (triangle, &[a, b, c]) in triangles.iter().enumerate() {
            let back = u8::try_from((3 * triangle).wrapping_sub(1 + usize::from(edge_at[key(b, a)]))).unwrap_or(LOOSE);
            let edge = edge_before(triangle, back);
            let is_shared = back != LOOSE && self.corners[edge..edge + 2] == [b, a];
            out.lane(Lane::Edges).push(if is_shared { back } else { LOOSE });
            let mut put = |lane: Lane, vertex: u8| {
                out.lane(lane).push(next.wrapping_sub(vertex));
                self.gates[usize::from(next)] = if is_shared { edge } else { no_gate(next) } as u16;
                next = next.wrapping_add(u8::from(vertex == next));
            };
            if !is_shared {
                put(Lane::Headers, a);
                put(Lane::Headers, b);
            }
            put(Lane::Vertices, c);
            self.add(triangle, [a, b, c]);
            for (corner, edge) in [key(a, b), key(b, c), key(c, a)].into_iter().enumerate() {
                edge_at[edge] = (3 * triangle + corner) as u16;
            }
        }
    }

    /// Fills the first column of each row with a triangle's record, whose indices are `width` bits each.
    #[inline(never)]
    pub fn decode(&mut self, rows: &mut [Row], width: u32, lanes: &mut LaneReader) -> Result<(), Fault> {
        let (backs, thirds) = (lanes.take(Lane::Edges, rows.len())?, lanes.take(Lane::Vertices, rows.len())?);
        let mut next = 0u8;
        for (triangle, ((&back, &third), row)) in backs.iter().zip(thirds).zip(rows).enumerate() {
            let mut gate = edge_before(triangle, back);
            let (mut b, mut a) = (self.corners[gate], self.corners[gate + 1]);
            if back == LOOSE {
                for vertex in [&mut a, &mut b] {
                    *vertex = next.wrapping_sub(lanes.byte(Lane::Headers)?);
                    self.gates[usize::from(next)] = no_gate(next) as u16;
                    next = next.wrapping_add(u8::from(*vertex == next));
                }
                gate = no_gate(next);
            }
            // Where no vertex is new this is written again later, or is the gate of vertex 0, which is not used.
            self.gates[usize::from(next)] = gate as u16;
            let c = next.wrapping_sub(third);
            self.add(triangle, [a, b, c]);
            row[0] = (u64::from(c) << width | u64::from(b)) << width | u64::from(a);
            next = next.wrapping_add(u8::from(third == 0));
        }
        Ok(())
    }
}
