//! Points of the full-detail surface, handed up from level to level.
//!
//! Each level is fitted to them and measured against them, so neither drift nor pessimism builds up.

use glam::Vec3;
use talus_format::cluster::MAX_TRIANGLES;

use super::{
    nearest::{Hit, Locator},
    patch::Patch,
};

/// A simplified triangle keeps about this many samples.
const KEPT_PER_TRIANGLE: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub position: Vec3,
    /// How much of the surface it stands for.
    pub area: f32,
}

/// Adds a sample at each point, and at the centre of each triangle that is large or has an even number. With every
/// centre, these weights would integrate quadratics exactly.
pub(super) fn spread(patch: &Patch, samples: &mut Vec<Sample>) {
    let mut sample_at = vec![usize::MAX; patch.positions.len()];
    let areas: Vec<f32> = patch.triangles.iter().map(|&triangle| patch.area(triangle)).collect();
    let large = 1.5 * areas.iter().sum::<f32>() / areas.len() as f32;
    for (index, (&triangle, area)) in patch.triangles.iter().zip(areas).enumerate() {
        if area > large || index % 2 == 0 {
            let [a, b, c] = patch.corners(triangle);
            samples.push(Sample {
                position: a + (b - a + (c - a)) / 3.0,
                area: if area > large { 0.75 } else { 1.5 } * area,
            });
        }
        for point in patch.points_of(triangle).into_iter().map(usize::from) {
            if sample_at[point] == usize::MAX {
                sample_at[point] = samples.len();
                samples.push(Sample { position: patch.positions[point], area: 0.0 });
            }
            samples[sample_at[point]].area += area / 12.0;
        }
    }
}

/// The nearest point to each sample.
pub(super) fn locate(samples: &[Sample], locator: &mut Locator) -> Vec<Hit> {
    let mut start = 0;
    let locate = |sample: &Sample| {
        let hit = locator.locate(sample.position, start);
        start = hit.triangle;
        hit
    };
    samples.iter().map(locate).collect()
}

/// An error that 99% of the samples' area lies within, and all of it well within twice over.
pub(super) fn deviation(samples: &[Sample], hits: &[Hit]) -> f32 {
    const BINS: usize = 64;
    let worst = hits.iter().map(|hit| hit.distance_squared).fold(f32::MIN_POSITIVE, f32::max).sqrt();
    let mut histogram = [0.0; BINS + 1];
    for (sample, hit) in samples.iter().zip(hits) {
        histogram[((hit.distance_squared.sqrt() / worst * BINS as f32) as usize).min(BINS)] += sample.area;
    }
    let mut allowed = histogram.iter().sum::<f32>() / 100.0;
    let is_beyond = |&area: &f32| {
        allowed -= area;
        allowed < 0.0
    };
    let percentile = histogram.iter().rposition(is_beyond).map_or(0.0, |bin| (bin + 1) as f32 / BINS as f32);
    // The true worst point lies between samples, which this leaves room for.
    worst * percentile.max(0.7)
}

/// Deals the samples to the clusters whose triangles they lie on, and thins them. `places` are the triangles' places
/// among all the clusters' triangles.
pub(super) fn deal(samples: &[Sample], hits: &[Hit], clusters: &[Patch], places: &[u16]) -> Vec<Vec<Sample>> {
    let place_of = |hit: &Hit| usize::from(places[usize::from(hit.triangle)]);
    let mut starts = vec![0; places.len() + 2];
    hits.iter().for_each(|hit| starts[place_of(hit) + 2] += 1);
    (1..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
    let mut sorted = vec![(Sample::default(), 0.0); samples.len()];
    for (sample, hit) in samples.iter().zip(hits) {
        let next = &mut starts[place_of(hit) + 1];
        sorted[*next] = (*sample, hit.distance_squared);
        *next += 1;
    }

    let mut ranges = starts.windows(2).map(|ends| ends[0]..ends[1]);
    let deal_to = |cluster: &Patch| {
        let mut kept = Vec::with_capacity(KEPT_PER_TRIANGLE.min(samples.len().div_ceil(places.len())) * MAX_TRIANGLES);
        ranges.by_ref().take(cluster.triangles.len()).for_each(|range| thin(&mut sorted[range], &mut kept));
        kept
    };
    clusters.iter().map(deal_to).collect()
}

/// Keeps the farthest of a triangle's samples, which guards the stated error, and a fair choice of the others.
fn thin(samples: &mut [(Sample, f32)], kept: &mut Vec<Sample>) {
    if samples.len() <= KEPT_PER_TRIANGLE {
        return kept.extend(samples.iter().map(|&(sample, _)| sample));
    }
    let farthest = (1..samples.len()).fold(0, |far, index| if samples[index].1 > samples[far].1 { index } else { far });
    samples.swap(0, farthest);
    kept.push(samples[0].0);
    let rest = &samples[1..];
    let runs = KEPT_PER_TRIANGLE - 1;
    for run in (0..runs).map(|run| &rest[run * rest.len() / runs..(run + 1) * rest.len() / runs]) {
        let area: f32 = run.iter().map(|(sample, _)| sample.area).sum();
        // Each is chosen in proportion to its area.
        let mut lot = area * (super::scramble(area.to_bits().into()) >> 40) as f32 / (1 << 24) as f32;
        let is_drawn = |(sample, _): &&(Sample, f32)| {
            lot -= sample.area;
            lot <= 0.0
        };
        kept.push(Sample { area, ..run.iter().find(is_drawn).unwrap_or(&run[0]).0 });
    }
}
