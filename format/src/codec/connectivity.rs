//! A cluster's triangles, at about six bits each.
//!
//! A triangle usually begins with an edge of a recent triangle, and its third vertex is new or recent. One byte counts
//! back to the edge and one to the vertex. Tracking the open border, as Edgebreaker does, would save about a bit and
//! take most of the decoder's time.

use super::lanes::{Lane, LaneReader, LaneWriter};
use crate::{cluster::MAX_TRIANGLES, error::Fault};

/// In place of an edge: the first two vertices are spelled out.
const LOOSE: u8 = u8::MAX;

/// Three vertices and padding: a triangle, or an edge and the vertex that faces it.
pub(super) type Corners = [u8; 4];

/// What encoder and decoder both know of a cluster so far. Tables are as long as their indices can count.
pub(super) struct Walk {
    /// Three for each triangle. The first of them is the triangle itself.
    edges: [u32; 512],
    /// For each vertex, the edge across which it was reached, from which its attributes are predicted.
    pub gates: [Corners; 256],
}

/// A vertex that is reached across no edge is predicted by the one before it.
#[inline(always)]
fn no_gate(vertex: u8) -> Corners {
    [vertex.saturating_sub(1); 4]
}

impl Walk {
    pub fn new() -> Self {
        Self { edges: [0; 512], gates: [[0; 4]; 256] }
    }

    #[inline(always)]
    pub fn triangle(&self, index: usize) -> [u8; 3] {
        let [a, b, c, _] = self.edges[3 * (index % MAX_TRIANGLES)].to_le_bytes();
        [a, b, c]
    }

    #[inline(always)]
    fn add(&mut self, triangle: usize, [a, b, c]: [u8; 3]) {
        let corners = u64::from(u32::from_le_bytes([a, b, c, 0]));
        // The three rotations are windows on the corners written twice.
        let (twice, first) = (corners | corners << 24, 3 * (triangle % MAX_TRIANGLES));
        self.edges[first..first + 3].copy_from_slice(&[twice as u32, (twice >> 8) as u32, (twice >> 16) as u32]);
    }

    /// Needs vertices that are numbered by first use. `edge_at` is any table of 2¹⁶ entries.
    pub fn encode(&mut self, triangles: &[[u8; 3]], edge_at: &mut [u16], out: &mut LaneWriter) {
        let key = |start: u8, end: u8| u16::from_le_bytes([start, end]);
        let mut next = 0u8;
        for (triangle, &[a, b, c]) in triangles.iter().enumerate() {
            let edge = usize::from(edge_at[usize::from(key(b, a))]);
            let back = (3 * triangle).wrapping_sub(1 + edge);
            let shared =
                self.edges.get(edge).copied().filter(|&found| back < LOOSE.into() && found as u16 == key(b, a));
            out.lane(Lane::Edges).push(if shared.is_some() { back as u8 } else { LOOSE });
            let mut put = |lane: Lane, vertex: u8| {
                out.lane(lane).push(next.wrapping_sub(vertex));
                self.gates[usize::from(next)] = shared.map_or(no_gate(next), u32::to_le_bytes);
                next = next.wrapping_add(u8::from(vertex == next));
            };
            if shared.is_none() {
                put(Lane::Headers, a);
                put(Lane::Headers, b);
            }
            put(Lane::Vertices, c);
            self.add(triangle, [a, b, c]);
            for (corner, edge) in [key(a, b), key(b, c), key(c, a)].into_iter().enumerate() {
                edge_at[usize::from(edge)] = (3 * triangle + corner) as u16;
            }
        }
    }

    pub fn decode(&mut self, count: usize, lanes: &mut LaneReader) -> Result<(), Fault> {
        let (backs, thirds) = (lanes.take(Lane::Edges, count)?, lanes.take(Lane::Vertices, count)?);
        let mut next = 0u8;
        for (triangle, (&back, &third)) in backs.iter().zip(thirds).enumerate() {
            let mut gate = self.edges[(3 * triangle).wrapping_sub(1 + usize::from(back)) % 512].to_le_bytes();
            let [mut b, mut a, ..] = gate;
            if back == LOOSE {
                for vertex in [&mut a, &mut b] {
                    *vertex = next.wrapping_sub(lanes.byte(Lane::Headers)?);
                    self.gates[usize::from(next)] = no_gate(next);
                    next = next.wrapping_add(u8::from(*vertex == next));
                }
                gate = no_gate(next);
            }
            // Where no vertex is new this is written again later, or is the gate of vertex 0, which is not used.
            self.gates[usize::from(next)] = gate;
            self.add(triangle, [a, b, next.wrapping_sub(third)]);
            next = next.wrapping_add(u8::from(third == 0));
        }
        Ok(())
    }
}
