//! Choosing how finely a mesh's positions and UVs are kept.

use glam::{DVec3, Vec2, Vec3};
use talus_format::cluster::{MAX_COORDINATE, Precision};

use crate::source::Surface;

/// How many triangles are looked at to learn a mesh's proportions.
const SURVEYED_TRIANGLES: usize = 8192;

/// A mesh's grid. Its origin is a multiple of its step, so the grids of neighbouring meshes nest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Grid {
    pub origin: DVec3,
    pub step: f64,
}

impl Grid {
    /// `None` if the surface has no extent.
    pub fn choose(surface: &Surface, widest_step: Option<f64>) -> Option<Self> {
        let corners = surface.indices.iter().map(|&vertex| Vec3::from(surface.positions[vertex as usize]));
        let (low, high) = super::bounds::of_points(corners);
        let (low, high) = (low.as_dvec3(), high.as_dvec3());
        let size = Some((high - low).max_element()).filter(|&size| size > 0.0)?;
        let wanted = widest_step.unwrap_or_else(|| natural_step(surface, size));
        // The mesh fills at most half of the range of coordinates, which leaves room for foliage to grow.
        let finest = 2.0 * size / f64::from(MAX_COORDINATE);
        let step = 2f64.powi(floor_log2(wanted.min(size / 2.0).max(finest)));
        Some(Self { origin: ((low + high) / (2.0 * step)).round() * step, step })
    }

    pub fn snap(&self, position: [f32; 3]) -> Vec3 {
        round((Vec3::from(position).as_dvec3() - self.origin) / self.step)
    }
}

/// The nearest point of the grid. Halves round up wherever the origin lies.
pub(super) fn round(point: DVec3) -> Vec3 {
    let limit = DVec3::splat(MAX_COORDINATE.into());
    ((point.clamp(-limit, limit) + limit + 0.5).as_ivec3() - MAX_COORDINATE).as_vec3()
}

pub(super) fn floor_log2(value: f64) -> i32 {
    (value.to_bits() >> 52) as i32 - 1023
}

fn natural_step(surface: &Surface, size: f64) -> f64 {
    let mut heights: Vec<f64> = survey(surface)
        .map(|corners| corners.map(|vertex| Vec3::from(surface.positions[vertex]).as_dvec3()))
        .map(|[a, b, c]| (b - a).cross(c - a).length() / a.distance(b).max(b.distance(c)).max(c.distance(a)))
        .filter(|&height| height > 0.0)
        .collect();
    heights.sort_by(f64::total_cmp);
    let height = |percentile: usize| heights.get(heights.len() * percentile / 100).copied().unwrap_or(size);

    // Bits cost little in a mesh of few triangles, and its long edges show every shift against its neighbours.
    let triangles = (surface.indices.len() / 3) as f64;
    let by_size = size / 4096.0 * (triangles / 65536.0).min(1.0).powi(2);
    // Flat triangles take their normals from their corners, so they need more bits.
    let by_detail = height(50) / if surface.normals.is_empty() { 64.0 } else { 16.0 };
    // Triangles of very unequal sizes mark a built thing, whose gaps and decals are finer than its triangles.
    let by_finest = height(1) * if height(90) > 8.0 * height(10) { 0.125 } else { 0.5 };
    by_size.min(by_detail).min(by_finest)
}

/// UVs are kept to half a texel of a 4K texture, and more finely where triangles are few or small in UV space.
pub(super) fn precision(surface: &Surface) -> Precision {
    let is_light = surface.indices.len() / 3 < 32768;
    let mut precision = Precision::default();
    precision.normal_bits = if is_light { 10 } else { 8 };
    precision.uv_exponents = surface.uvs.each_ref().map(|uvs| {
        let edge = |[a, b, _]: [usize; 3]| Some(Vec2::from(*uvs.get(a)?).distance(uvs[b].into()));
        let mut edges: Vec<f32> = survey(surface).filter_map(edge).filter(|&length| length > 0.0).collect();
        edges.sort_by(f32::total_cmp);
        let by_detail = edges.get(edges.len() / 2).map_or(0, |&median| floor_log2(f64::from(median) / 8.0));
        by_detail.clamp(-24, if is_light { -16 } else { -13 })
    });
    precision
}

/// Triangles spread over the whole surface, at a stride that no regular pattern shares.
fn survey(surface: &Surface) -> impl Iterator<Item = [usize; 3]> {
    let triangles = surface.indices.as_chunks::<3>().0;
    let stride = triangles.len().div_ceil(SURVEYED_TRIANGLES).max(1);
    let pick = |(run, index): (&[[u32; 3]], u64)| run[super::scramble(index) as usize % run.len()];
    triangles.chunks(stride).zip(0..).map(pick).map(|corners| corners.map(|vertex| vertex as usize))
}
