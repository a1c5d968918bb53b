//! From a surface to the corners and triangles of its base.

use std::collections::{HashMap, HashSet};

use glam::{Mat2, Vec2, Vec3};
use talus_format::displacement::Corner;

use super::Relief;
use super::pyramid::Pyramid;
use crate::source::{MaterialRun, Surface};

/// The displaced triangles of a mesh.
pub(crate) struct Displaced {
    pub surface: Surface,
    /// The mesh's other triangles, which strips join it to.
    pub neighbours: Vec<u32>,
    /// Whether it must keep all its triangles at any distance.
    pub is_exact: bool,
}

impl Displaced {
    /// The longest side of its box, if it uses a material.
    pub fn size_with(&self, material: u16) -> Option<f64> {
        self.surface.runs.iter().any(|run| run.material == material).then(|| {
            let (low, high) = box_around(self.surface.positions.iter().copied().map(Vec3::from));
            (high - low).max_element().into()
        })
    }
}

/// Moves the triangles whose materials are displaced out of a surface.
pub(crate) fn split(surface: &mut Surface, reliefs: &[Relief]) -> Option<Displaced> {
    let is_displaced = |run: &MaterialRun| reliefs.iter().any(|relief| relief.material == run.material);
    if !surface.runs.iter().any(is_displaced) {
        return None;
    }
    let mut parts: [(Vec<u32>, Vec<MaterialRun>); 2] = Default::default();
    let mut indices = std::mem::take(&mut surface.indices).into_iter();
    for run in &surface.runs {
        let (kept, runs) = &mut parts[usize::from(is_displaced(run))];
        kept.extend(indices.by_ref().take(3 * run.triangles));
        runs.push(*run);
    }
    let [(neighbours, other_runs), (indices, runs)] = parts;
    let rest = match neighbours.is_empty() {
        true => Surface::default(),
        false => Surface { indices: neighbours.clone(), runs: other_runs, ..surface.clone() },
    };
    Some(Displaced {
        surface: Surface { indices, runs, ..std::mem::replace(surface, rest) },
        neighbours,
        is_exact: false,
    })
}

/// A base at full detail. No two corners are equal.
pub(super) struct BaseMesh {
    pub origin: Vec3,
    pub low: Vec3,
    pub high: Vec3,
    pub corners: Vec<Corner>,
    /// For each corner, a number that those at the same position share.
    pub places: Vec<u32>,
    pub triangles: Vec<[u32; 3]>,
    /// The edges of the triangles that are not displaced, by their places, lesser first.
    pub pinned_edges: HashSet<[u32; 2]>,
}

impl BaseMesh {
    /// `maps` has an entry for each relief.
    pub fn new(displaced: &Displaced, reliefs: &[Relief], maps: &[&Pyramid]) -> Option<Self> {
        let surface = &displaced.surface;
        let source = |vertex: u32| Vec3::from(surface.positions[vertex as usize]);
        let (low, high) = box_around(surface.indices.iter().map(|&vertex| source(vertex)));
        let origin = low.midpoint(high);
        // As fine as a float is at the far end of the mesh. It welds the copies of a vertex that differ by less.
        let step = ((high - low).max_element().log2().ceil() - 23.0).exp2();
        if !step.is_normal() {
            return None;
        }
        let snap = |point: Vec3| ((point - origin) / step).round() * step + 0.0;

        let (mut corners, mut places, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
        let (mut known_corners, mut known_places) = (HashMap::new(), HashMap::new());
        let mut faces = surface.indices.as_chunks::<3>().0.iter();
        for run in &surface.runs {
            let index = reliefs.iter().position(|relief| relief.material == run.material)?;
            let (relief, map) = (&reliefs[index], maps[index]);
            let texel_from_uv = relief.texel_from_uv(&map.map);
            for face in faces.by_ref().take(run.triangles) {
                let [a, b, c] = face.map(|vertex| snap(source(vertex)));
                let flat = (b - a).as_dvec3().cross((c - a).as_dvec3()).normalize_or(glam::DVec3::Y).as_vec3();
                let face = face.map(|vertex| {
                    let at = vertex as usize;
                    let uvs = [0, 1].map(|set| surface.uvs[set].get(at).copied().unwrap_or_default());
                    let texel = texel_from_uv.transform_point2(Vec2::from(uvs[relief.uv_set]).as_dvec2());
                    Corner {
                        position: snap(source(vertex)).into(),
                        normal: octahedral(surface.normals.get(at).map_or(flat, |&normal| normal.into())),
                        texel: texel.as_vec2().clamp(-Vec2::splat(MAX_TEXEL), Vec2::splat(MAX_TEXEL)).into(),
                        displacement: index as u16,
                        uvs,
                        color: surface.colors.get(at).map_or([255; 4], |&color| srgb(color)),
                        ..Corner::default()
                    }
                });
                if a == b || b == c || c == a || (map.map.hole.is_some() && range_under(&face, map).is_empty()) {
                    continue;
                }
                triangles.push(face.map(|corner| {
                    let next_place = known_places.len() as u32;
                    let place = *known_places.entry(corner.position.map(f32::to_bits)).or_insert(next_place);
                    let uvs: [u32; 4] = bytemuck::cast(corner.uvs);
                    *known_corners.entry((place, corner.normal, corner.displacement, uvs, corner.color)).or_insert_with(
                        || {
                            corners.push(corner);
                            places.push(place);
                            corners.len() as u32 - 1
                        },
                    )
                }));
            }
        }

        let place_of = |vertex: u32| known_places.get(&snap(source(vertex)).to_array().map(f32::to_bits)).copied();
        let faces = displaced.neighbours.as_chunks::<3>().0.iter().map(|face| face.map(place_of));
        let edges = faces.flat_map(|[a, b, c]| [a.zip(b), b.zip(c), c.zip(a)]).flatten();
        let pinned_edges = edges.map(|(a, b)| [a.min(b), a.max(b)]).collect();
        let mesh = Self { origin, low: snap(low), high: snap(high), corners, places, triangles, pinned_edges };
        (!mesh.triangles.is_empty()).then_some(mesh)
    }

    /// The longest step on the base that one texel makes, over all but a twentieth of a displacement's area.
    pub fn spacing(&self, displacement: u16) -> f32 {
        let faces = self.triangles.iter().map(|face| face.map(|corner| self.corners[corner as usize]));
        let measure = |[a, b, c]: [Corner; 3]| {
            let [p, q] = [b, c].map(|corner| Vec3::from(corner.position) - Vec3::from(a.position));
            let [u, v] = [b, c].map(|corner| Vec2::from(corner.texel) - Vec2::from(a.texel));
            let inverse = Mat2::from_cols(u, v).inverse();
            let [x, y] = [inverse.x_axis, inverse.y_axis].map(|axis| (p * axis.x + q * axis.y).length());
            // Where UVs collapse, the map changes along one direction alone.
            let collapsed = (p.length() / u.length()).min(q.length() / v.length());
            (if (x + y).is_finite() { x.max(y) } else { collapsed }, f64::from(p.cross(q).length()))
        };
        let mut steps: Vec<_> = faces.filter(|face| face[0].displacement == displacement).map(measure).collect();
        steps.retain(|(step, _)| step.is_finite());
        steps.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut spare = steps.iter().map(|(_, area)| area).sum::<f64>() / 20.0;
        let common = steps.iter().find(|(_, area)| {
            spare -= area;
            spare <= 0.0
        });
        common.map_or(self.low.distance(self.high), |&(step, _)| step)
    }
}

/// Shaders count cells in 32-bit integers.
const MAX_TEXEL: f32 = (1 << 29) as f32;

pub(super) fn box_around(points: impl Iterator<Item = Vec3>) -> (Vec3, Vec3) {
    points.fold((Vec3::MAX, Vec3::MIN), |(low, high), point| (low.min(point), high.max(point)))
}

pub(super) fn range_under(face: &[Corner; 3], map: &Pyramid) -> talus_format::displacement::SampleRange {
    let [a, b, c] = face.map(|corner| Vec2::from(corner.texel));
    map.range_under(a.min(b).min(c), a.max(b).max(c))
}

fn octahedral(normal: Vec3) -> [i16; 2] {
    let on_octahedron = normal / normal.abs().element_sum();
    let point = on_octahedron.truncate();
    let folded = if normal.z < 0.0 { (1.0 - Vec2::new(point.y, point.x).abs()).copysign(point + 0.0) } else { point };
    (folded * 32767.0).round().to_array().map(|coordinate| coordinate as i16)
}

/// The unit normal that shaders decode.
pub(super) fn normal_of(corner: &Corner) -> Vec3 {
    let point = Vec2::from(corner.normal.map(f32::from)) / 32767.0;
    let z = 1.0 - point.abs().element_sum();
    (point - Vec2::splat((-z).max(0.0)).copysign(point)).extend(z).normalize()
}

fn srgb([red, green, blue, alpha]: [f32; 4]) -> [u8; 4] {
    let encode = |value: f32| if value <= 0.003_130_8 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 };
    [encode(red), encode(green), encode(blue), alpha].map(|value| (255.0 * value).round() as u8)
}
