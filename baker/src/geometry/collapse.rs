//! Removing triangles from a group: by edge collapses that keep its seams, and by rougher means where those stall.

use glam::{Vec2, Vec3};
use meshopt::{SimplifyOptions, SimplifyVertex};

use super::{
    bounds,
    patch::{Channels, Patch},
    seams,
};

/// How much a change of each attribute counts, as a share of the length of an edge.
const NORMAL_WEIGHT: f32 = 0.25;
const COLOR_WEIGHT: f32 = 0.5;
/// How much a texture's slide counts, as a share of its length on the surface.
const UV_WEIGHT: f32 = 0.3;

/// A group with fewer triangles. Its first vertices are the group's, though they may have moved.
pub(super) struct Collapsed {
    pub patch: Patch,
    /// What the collapses cost in shape and attributes together, in steps of the grid.
    pub cost: f32,
}

/// Collapses edges, keeping the seams of UVs and materials.
pub(super) fn keeping_seams(group: &Patch, locked: &[bool], channels: &Channels, target: usize) -> Collapsed {
    let mut flags = lock_flags(group, locked);
    for (vertex, &point) in group.points.iter().enumerate() {
        if vertex != usize::from(point) && !seams::share_chart(group, channels, vertex, point.into()) {
            flags[vertex] |= SimplifyVertex::Protect;
        }
    }
    let mut collapsed = collapse(group.clone(), &flags, &weights(group, channels), target);
    for row in collapsed.patch.attributes.chunks_exact_mut(channels.stride.max(1)).zip(locked).filter(|row| !row.1) {
        if let Some(at) = channels.normal {
            Vec3::from_slice(&row.0[at..]).normalize_or(Vec3::Z).write_to_slice(&mut row.0[at..]);
        }
        if let Some(at) = channels.color {
            row.0[at..at + 4].iter_mut().for_each(|channel| *channel = channel.clamp(0.0, 1.0));
        }
    }
    collapsed
}

/// Collapses the bare shape, by vertex clustering if edges will not do, and then paints the attributes back on.
pub(super) fn ignoring_seams(group: &Patch, locked: &[bool], channels: &Channels, target: usize) -> Collapsed {
    let triangles = group.triangles.iter().map(|&triangle| group.points_of(triangle)).collect();
    // Vertices that no triangle uses would still count as seams, so they are moved apart.
    let place = |(vertex, &point): (usize, &u16)| {
        group.positions[vertex] + if vertex == usize::from(point) { 0.0 } else { 0.5 }
    };
    let positions = group.points.iter().enumerate().map(place).collect();
    let bare = Patch { positions, points: group.points.clone(), triangles, ..Patch::default() };
    let mut collapsed = collapse(bare, &lock_flags(group, locked), &[], target);
    if collapsed.patch.triangles.len() > (target + group.triangles.len()) / 2 {
        collapsed.patch.triangles = cluster_vertices(&collapsed.patch, locked, target);
    }
    if collapsed.patch.triangles.is_empty() {
        collapsed.patch.triangles =
            largest(group, target).into_iter().map(|triangle| group.points_of(triangle)).collect();
    }
    let patch = seams::repaint(&collapsed.patch, group, channels);
    // A repainted triangle may show the wrong chart over part of its width.
    let width = (patch.triangles.iter().map(|&t| patch.area(t)).sum::<f32>() / patch.triangles.len() as f32).sqrt();
    let smear = if channels.first_charted < channels.stride { UV_WEIGHT * width } else { 0.0 };
    Collapsed { patch, cost: collapsed.cost.max(smear) }
}

/// The last resort, for a tangle that is no surface.
pub(super) fn largest(patch: &Patch, count: usize) -> Vec<[u16; 3]> {
    let mut triangles = patch.triangles.clone();
    triangles.sort_by_cached_key(|&triangle| !patch.area(triangle).to_bits());
    triangles.truncate(count);
    triangles
}

fn lock_flags(group: &Patch, locked: &[bool]) -> Vec<SimplifyVertex> {
    let flag = |vertex: usize| if locked[vertex] { SimplifyVertex::Lock } else { SimplifyVertex::None };
    (0..group.positions.len()).map(flag).collect()
}

fn weights(group: &Patch, channels: &Channels) -> Vec<f32> {
    let mut weights = vec![0.0; channels.stride];
    let mut set = |at: Option<usize>, floats: usize, weight: f32| at.map(|at| weights[at..at + floats].fill(weight));
    set(channels.normal, 3, NORMAL_WEIGHT);
    set(channels.color, 4, COLOR_WEIGHT);
    for at in channels.uvs.into_iter().flatten() {
        let uv = |vertex: u16| Vec2::from_slice(&group.attributes_of(vertex.into())[at..]);
        let surveyed = group.triangles.iter().step_by(group.triangles.len().div_ceil(256));
        let spans = surveyed.clone().map(|&[a, b, c]| uv(a).distance_squared(uv(b)) + uv(a).distance_squared(uv(c)));
        let edge = (spans.sum::<f32>() / (2 * surveyed.len()) as f32).sqrt();
        // Far from zero, or all at one spot, the UVs' own rounding would outweigh the shape.
        let largest = surveyed.map(|triangle| uv(triangle[0]).abs().max_element()).fold(0.0, f32::max);
        set(
            Some(at),
            2,
            if edge > 0.0 && largest < 1e9 { UV_WEIGHT / edge.max(largest * 1e-6).max(1e-7) } else { 0.0 },
        );
    }
    weights
}

fn collapse(mut patch: Patch, flags: &[SimplifyVertex], weights: &[f32], target: usize) -> Collapsed {
    // Quadrics square the attributes, so they need values near zero to keep their precision.
    let original = patch.attributes.clone();
    let stride = patch.stride.max(1);
    for row in patch.attributes.chunks_exact_mut(stride) {
        row.iter_mut().zip(&original).for_each(|(value, center)| *value -= center);
    }
    let centered = patch.attributes.clone();
    let mut indices: Vec<u32> = patch.triangles.as_flattened().iter().map(|&vertex| vertex.into()).collect();
    let mut cost = 0.0;
    let count = meshopt::simplify_with_update(
        &mut indices,
        bytemuck::cast_slice_mut(&mut patch.positions),
        &mut patch.attributes,
        weights,
        patch.stride * size_of::<f32>(),
        Some(flags),
        3 * target.min(patch.triangles.len()),
        f32::MAX,
        SimplifyOptions::Permissive | SimplifyOptions::ErrorAbsolute | SimplifyOptions::ErrorClamped,
        Some(&mut cost),
    );
    patch.triangles =
        indices[..count].as_chunks::<3>().0.iter().map(|corners| corners.map(|vertex| vertex as u16)).collect();
    // Adding only the change keeps unchanged values exact, so that they weld with the neighbours' again.
    for ((value, centered), original) in patch.attributes.iter_mut().zip(centered).zip(original) {
        *value = if value.is_finite() { original + (*value - centered) } else { original };
    }
    Collapsed { patch, cost: if cost.is_finite() { cost } else { 0.0 } }
}

/// Merges the free points in each cell of the finest lattice that meets the target.
///
/// Rossignac and Borrel, "Multi-resolution 3D approximations for rendering complex scenes", 1993.
fn cluster_vertices(patch: &Patch, locked: &[bool], target: usize) -> Vec<[u16; 3]> {
    let (low, high) = bounds::of_points(patch.positions.iter().copied());
    let mut best = patch.triangles.clone();
    for cells in [96.0, 64.0, 45.0, 32.0, 23.0, 16.0, 11.0, 8.0, 6.0, 4.0, 3.0, 2.0] {
        let scale = cells / ((high - low).max_element() + 1.0);
        let mut leaders = std::collections::HashMap::new();
        let mut leader = |point: u16| match locked[usize::from(point)] {
            true => point,
            false => *leaders.entry(((patch.positions[usize::from(point)] - low) * scale).as_ivec3()).or_insert(point),
        };
        let merged = without_repeats(patch.triangles.iter().map(|triangle| triangle.map(&mut leader)));
        if merged.is_empty() {
            break;
        }
        best = merged;
        if best.len() <= target {
            break;
        }
    }
    best
}

/// Triangles on the same three points cancel in opposite pairs, which keeps a closed surface closed. Where all would
/// cancel, one pair stays as a sheet.
fn without_repeats(triangles: impl Iterator<Item = [u16; 3]>) -> Vec<[u16; 3]> {
    let mut windings = std::collections::BTreeMap::new();
    for [a, b, c] in triangles.filter(|&[a, b, c]| a != b && b != c && c != a) {
        let mut sorted = [a, b, c];
        sorted.sort_unstable();
        let is_even = [[a, b, c], [b, c, a], [c, a, b]].contains(&sorted);
        *windings.entry(sorted).or_insert(0) += if is_even { 1 } else { -1i32 };
    }
    let copies = |([a, b, c], winding): ([u16; 3], i32)| match winding {
        0 => vec![[a, b, c], [a, c, b]],
        _ => vec![if winding > 0 { [a, b, c] } else { [a, c, b] }; winding.unsigned_abs() as usize],
    };
    windings.into_iter().flat_map(copies).collect()
}
