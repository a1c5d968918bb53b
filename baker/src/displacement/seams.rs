//! Finds where neighbouring triangles are displaced differently, and closes the gaps with strips and caps.

use std::collections::HashMap;

use glam::{DVec2, Vec2};
use rayon::prelude::*;
use talus_format::Wrap;
use talus_format::displacement::{Corner, Primitive, SampleRange};

use super::base::{BaseMesh, range_under};
use super::pyramid::Pyramid;

/// The primitives of one level, which index its corners.
pub(super) struct Sealed {
    pub corners: Vec<Corner>,
    pub prisms: Vec<Primitive<u32>>,
    pub seams: Vec<Primitive<u32>>,
}

/// The wedge of every corner that stays on the base.
const PINNED: u32 = u32::MAX;

pub(super) fn seal(mesh: &BaseMesh, triangles: &[[u32; 3]], maps: &[&Pyramid]) -> Sealed {
    let mut sealer = Sealer::new(mesh, triangles, maps);
    let sides = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let edge = |side: [u32; 2]| {
        let [a, b] = side.map(|corner| mesh.places[corner as usize]);
        ([a.min(b), a.max(b)], side)
    };
    let mut edges: Vec<_> = sides.map(edge).collect();
    edges.par_sort_unstable();
    for sides in edges.chunk_by(|a, b| a.0 == b.0) {
        for pair in sides.windows(2) {
            let (ours, [c, d]) = (pair[0].1, pair[1].1);
            let runs_alike = mesh.places[ours[0] as usize] == mesh.places[c as usize];
            sealer.join(ours, if runs_alike { [c, d] } else { [d, c] });
        }
        if let &[(places, side)] = sides
            && mesh.pinned_edges.contains(&places)
        {
            let pinned = side.map(|corner| sealer.pin(corner));
            sealer.join(side, pinned);
        }
    }
    Sealed {
        corners: sealer.corners,
        prisms: triangles.iter().copied().map(Primitive::Prism).collect(),
        seams: sealer.seams,
    }
}

struct Sealer<'a> {
    places: &'a [u32],
    corners: Vec<Corner>,
    /// For each corner, a number that those displaced to the same point share.
    wedges: Vec<u32>,
    /// For each place where strips end, the corner that its caps fan out from.
    hubs: HashMap<u32, u32>,
    seams: Vec<Primitive<u32>>,
}

impl<'a> Sealer<'a> {
    /// Also gives each corner the range of the samples under its wedge's triangles.
    fn new(mesh: &'a BaseMesh, triangles: &[[u32; 3]], maps: &[&Pyramid]) -> Self {
        let map_of = |corner: &Corner| maps[usize::from(corner.displacement)];
        let (mut known, mut wedges) = (HashMap::new(), vec![PINNED; mesh.corners.len()]);
        for &index in triangles.as_flattened() {
            if wedges[index as usize] == PINNED {
                let (corner, next) = (&mesh.corners[index as usize], known.len() as u32);
                let map = &map_of(corner).map;
                let texel = [0, 1].map(|axis| match (map.wrap[axis], f64::from(corner.texel[axis])) {
                    (Wrap::Repeat, at) => (at.rem_euclid(map.size[axis].into()) + 0.0).to_bits(),
                    (_, at) => at.to_bits(),
                });
                let key = (mesh.places[index as usize], corner.normal, corner.displacement, texel);
                wedges[index as usize] = *known.entry(key).or_insert(next);
            }
        }

        let under = |face: &[u32; 3]| {
            let face = face.map(|corner| mesh.corners[corner as usize]);
            range_under(&face, map_of(&face[0]))
        };
        let under: Vec<SampleRange> = triangles.par_iter().with_min_len(1024).map(under).collect();
        let mut ranges = vec![SampleRange::default(); known.len()];
        for (face, range) in triangles.iter().zip(under) {
            for wedge in face.map(|corner| wedges[corner as usize] as usize) {
                ranges[wedge] = ranges[wedge].union(range);
            }
        }
        let with_range = |(corner, &wedge): (&Corner, &u32)| {
            let range = ranges.get(wedge as usize).copied().filter(|range| !range.is_empty());
            Corner { samples: range.unwrap_or(map_of(corner).map.range), ..*corner }
        };
        let corners = mesh.corners.iter().zip(&wedges).map(with_range).collect();
        Self { places: &mesh.places, corners, wedges, hubs: HashMap::new(), seams: Vec::new() }
    }

    fn pin(&mut self, corner: u32) -> u32 {
        self.corners.push(Corner { is_pinned: true, ..self.corners[corner as usize] });
        self.wedges.push(PINNED);
        self.corners.len() as u32 - 1
    }

    fn wedge(&self, corner: u32) -> u32 {
        self.wedges[corner as usize]
    }

    /// Adds a strip between two versions of an edge, unless they agree.
    fn join(&mut self, [a, b]: [u32; 2], [c, d]: [u32; 2]) {
        let texel = |corner: u32| -> DVec2 { Vec2::from(self.corners[corner as usize].texel).as_dvec2() };
        let ends_agree = self.wedge(a) == self.wedge(c) && self.wedge(b) == self.wedge(d);
        if !ends_agree || texel(b) - texel(a) != texel(d) - texel(c) {
            self.seams.push(Primitive::Strip([a, b, c, d]));
            self.cap(self.places[a as usize], c, a);
            self.cap(self.places[b as usize], b, d);
        }
    }

    /// The strips' ends at a vertex form a loop, which a fan from any one of its points closes.
    fn cap(&mut self, place: u32, from: u32, to: u32) {
        let hub = *self.hubs.entry(place).or_insert(from);
        let [a, b, c] = [hub, from, to].map(|corner| self.wedge(corner));
        let corners = [hub, from, to].map(|corner| self.corners[corner as usize]);
        let mut normals = corners.iter().filter(|corner| !corner.is_pinned).map(|corner| corner.normal);
        let is_a_line = normals.next().is_none_or(|first| normals.all(|normal| normal == first));
        if a != b && b != c && c != a && !is_a_line {
            self.seams.push(Primitive::Cap([hub, from, to]));
        }
    }
}
