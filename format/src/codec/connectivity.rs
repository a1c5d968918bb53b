//! A cluster's triangles, at about five bits each.
//!
//! A triangle usually begins with an edge of a recent triangle. Its third vertex is then new, or the next one along the
//! open border on either side, as in Rossignac's "Edgebreaker", 1999. One symbol says which edge and which vertex.

use super::lanes::{Lane, LaneReader, LaneWriter};
use crate::{cluster::MAX_TRIANGLES, error::Fault};

/// The low two bits of a symbol: where the third vertex comes from.
const NEW: u8 = 0;
const BEFORE: u8 = 1;
const AFTER: u8 = 2;
const ESCAPED: u8 = 3;
/// The high six bits count edges back. This and the next add an escaped byte to 61 and 317.
const FAR: u8 = 61;
/// The triangle shares no edge, and all of its vertices are escaped.
const LOOSE: u8 = 63;

/// Three vertices in the low bytes of a word: a triangle, or an edge and the vertex that faces it.
pub(super) type Corners = u32;

fn corners(a: u8, b: u8, c: u8) -> Corners {
    u32::from_le_bytes([a, b, c, 0])
}

/// What encoder and decoder both know of a cluster so far. Tables are as long as their indices can count.
pub(super) struct Walk {
    /// Three for each triangle. The first of them is the triangle itself.
    edges: [Corners; 512],
    /// For each vertex, its neighbours along the open border. The last entries take writes that are not wanted.
    before: [u8; 257],
    after: [u8; 257],
    /// For each vertex, the edge across which it was reached, from which its attributes are predicted.
    pub gates: [Corners; 256],
}

impl Walk {
    pub fn new() -> Self {
        Self { edges: [0; 512], before: [0; 257], after: [0; 257], gates: [0; 256] }
    }

    pub fn triangles(&self, count: usize) -> impl Iterator<Item = [u8; 3]> {
        self.edges.as_chunks::<3>().0[..count].iter().map(|edges| {
            let [a, b, c, _] = edges[0].to_le_bytes();
            [a, b, c]
        })
    }

    /// Has no branch, as the kinds follow no pattern.
    #[inline(always)]
    fn add(&mut self, triangle: usize, [a, b, c]: [u8; 3], kind: u8) {
        let first = 3 * (triangle % MAX_TRIANGLES);
        self.edges[first..first + 3].copy_from_slice(&[corners(a, b, c), corners(b, c, a), corners(c, a, b)]);
        let unless = |closed: u8, vertex: u8| std::hint::select_unpredictable(kind == closed, 256, usize::from(vertex));
        (self.after[unless(BEFORE, b)], self.before[unless(BEFORE, c)]) = (c, b);
        (self.after[unless(AFTER, c)], self.before[unless(AFTER, a)]) = (a, c);
    }

    fn add_loose(&mut self, triangle: usize, [a, b, c]: [u8; 3]) {
        self.add(triangle, [a, b, c], NEW);
        (self.after[usize::from(a)], self.before[usize::from(b)]) = (b, a);
    }

    /// A vertex that is reached across no edge is predicted by the one before it.
    fn reach_alone(&mut self, vertex: u8) {
        let previous = vertex.saturating_sub(1);
        self.gates[usize::from(vertex)] = corners(previous, previous, previous);
    }

    /// Needs vertices that are numbered by first use. `edge_at` is any table of 2¹⁶ entries.
    pub fn encode(&mut self, triangles: &[[u8; 3]], edge_at: &mut [u16], out: &mut LaneWriter) {
        let key = |start: u8, end: u8| u16::from_le_bytes([start, end]);
        let mut next = 0u8;
        for (triangle, &[a, b, c]) in triangles.iter().enumerate() {
            let edge = usize::from(edge_at[usize::from(key(b, a))]);
            if edge < 3 * triangle && self.edges[edge] as u16 == key(b, a) {
                let choices = [next, self.before[usize::from(b)], self.after[usize::from(a)]];
                let kind = choices.iter().position(|&choice| choice == c).map_or(ESCAPED, |kind| kind as u8);
                let back = 3 * triangle - 1 - edge;
                let far = back.checked_sub(FAR.into());
                out.lane(Lane::Triangles).push(far.map_or(back as u8, |far| FAR + (far >> 8) as u8) << 2 | kind);
                out.lane(Lane::Escapes).extend(far.map(|far| far as u8));
                out.lane(Lane::Escapes).extend((kind == ESCAPED).then_some(next.wrapping_sub(c)));
                if kind == NEW {
                    self.gates[usize::from(next)] = self.edges[edge];
                    next = next.wrapping_add(1);
                }
                self.add(triangle, [a, b, c], kind);
            } else {
                out.lane(Lane::Triangles).push(LOOSE << 2);
                for vertex in [a, b, c] {
                    out.lane(Lane::Escapes).push(next.wrapping_sub(vertex));
                    if vertex == next {
                        self.reach_alone(next);
                        next = next.wrapping_add(1);
                    }
                }
                self.add_loose(triangle, [a, b, c]);
            }
            for (corner, edge) in [key(a, b), key(b, c), key(c, a)].into_iter().enumerate() {
                edge_at[usize::from(edge)] = (3 * triangle + corner) as u16;
            }
        }
    }

    pub fn decode(&mut self, count: usize, lanes: &mut LaneReader) -> Result<(), Fault> {
        let mut next = 0u8;
        for (triangle, &symbol) in lanes.take(Lane::Triangles, count)?.iter().enumerate() {
            let (mut back, kind) = (usize::from(symbol >> 2), symbol & 3);
            if symbol >> 2 == LOOSE {
                let mut vertices = [0; 3];
                for vertex in &mut vertices {
                    *vertex = next.wrapping_sub(lanes.byte(Lane::Escapes)?);
                    if *vertex == next {
                        self.reach_alone(next);
                        next = next.wrapping_add(1);
                    }
                }
                self.add_loose(triangle, vertices);
                continue;
            } else if symbol >> 2 >= FAR {
                back = usize::from(FAR) + ((back - usize::from(FAR)) << 8) + usize::from(lanes.byte(Lane::Escapes)?);
            }
            let gate = self.edges[(3 * triangle).wrapping_sub(1 + back) % 512];
            let [b, a, ..] = gate.to_le_bytes();
            let choices = corners(next, self.before[usize::from(b)], self.after[usize::from(a)]);
            let c = if kind == ESCAPED {
                next.wrapping_sub(lanes.byte(Lane::Escapes)?)
            } else {
                (choices >> (8 * kind)) as u8
            };
            // Where no vertex is new this is written again later, or is the gate of vertex 0, which is never read.
            self.gates[usize::from(next)] = gate;
            next = next.wrapping_add(u8::from(kind == NEW));
            self.add(triangle, [a, b, c], kind);
        }
        Ok(())
    }
}
