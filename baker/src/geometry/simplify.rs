//! Halving one group: collapse it, fit it to the source, measure it, and split it again.

use talus_format::cluster::MAX_TRIANGLES;

use super::{
    collapse::{self, Collapsed},
    fit,
    foliage::Parts,
    grouping::Locks,
    nearest::{self, Hit, Locator},
    patch::{Channels, NONE, Patch, Welder},
    samples::{self, Sample},
    seams, split,
};

/// The share of the collapses' own cost, which includes attributes, that the stated error is at least.
const COST_SHARE: f32 = 0.45;
/// An open border strays sideways, where samples have almost no area and so are seldom handed up to measure it.
const BORDER_MARGIN: f32 = 1.25;
/// In steps of the grid, which is several times finer than the source's triangles.
const NEGLIGIBLE_ERROR: f32 = 4.0;
/// How far snapping to the grid moves a point at most: half the diagonal of a cell.
const SNAP_ERROR: f32 = 0.867;

/// A cluster that has no group yet.
pub(super) struct Loose {
    pub patch: Patch,
    /// The group that was simplified to make it.
    pub refined_by: Option<u32>,
    /// Empty at full detail, where the patch is its own source.
    pub samples: Vec<Sample>,
}

/// What takes a group's place from afar.
pub(super) struct Simplified {
    pub clusters: Vec<(Patch, Vec<Sample>)>,
    /// How far it lies from the source, in steps of the grid.
    pub error: f32,
}

/// The clusters of a group, welded into one surface.
pub(super) struct Group<'a> {
    patch: Patch,
    locked: Vec<bool>,
    samples: Vec<Sample>,
    channels: &'a Channels,
    /// The greatest error of its clusters.
    inherited_error: f32,
    /// Whether every cluster is at full detail.
    is_source: bool,
}

/// One way to simplify a group, measured.
struct Attempt {
    patch: Patch,
    hits: Vec<Hit>,
    error: f32,
}

impl<'a> Group<'a> {
    pub fn weld(clusters: &[(Loose, Locks)], channels: &'a Channels, inherited_error: f32) -> Self {
        let vertices = clusters.iter().map(|(cluster, _)| cluster.patch.positions.len()).sum();
        let (mut welder, mut locked, mut samples) =
            (Welder::new(channels.stride, vertices), vec![false; vertices], Vec::with_capacity(4096));
        for (Loose { patch, refined_by, samples: own_samples }, locks) in clusters {
            let weld = |(vertex, &position)| welder.add_vertex(position, patch.attributes_of(vertex));
            let welded: Vec<u16> = patch.positions.iter().enumerate().map(weld).collect();
            for (vertex, &new) in welded.iter().enumerate() {
                locked[usize::from(welder.patch.points[usize::from(new)])] |= locks.has(vertex);
            }
            patch.triangles.iter().for_each(|triangle| welder.add_triangle(triangle.map(|v| welded[usize::from(v)])));
            match refined_by {
                Some(_) => samples.extend_from_slice(own_samples),
                None => samples::spread(patch, &mut samples),
            }
        }
        let patch = welder.patch;
        let locked = patch.points.iter().map(|&point| locked[usize::from(point)]).collect();
        let is_source = clusters.iter().all(|(cluster, _)| cluster.refined_by.is_none());
        Self { patch, locked, samples, channels, inherited_error, is_source }
    }

    /// `None` if the locks leave too little to remove. With `by_force` there is a result, whatever it takes.
    pub fn simplify(&self, by_force: bool) -> Option<Simplified> {
        let (count, target) = (self.patch.triangles.len(), self.target());
        if count == 0 {
            return None;
        }
        let parts = Parts::find(&self.patch, &self.locked);
        let shuffled = parts.as_ref().map(|parts| parts.shuffled(&self.patch));
        let source = shuffled.as_ref().unwrap_or(&self.patch);
        let is_within = |collapsed: &Collapsed, limit: usize| (1..=limit).contains(&collapsed.patch.triangles.len());

        let careful = collapse::keeping_seams(source, &self.locked, self.channels, target);
        let is_hemmed_in =
            !is_within(&careful, target + count / 8) || seams::share_on_seams(&careful.patch, self.channels) > 0.7;
        let rough = is_hemmed_in.then(|| collapse::ignoring_seams(source, &self.locked, self.channels, target));
        let attempts =
            [Some(careful), rough].into_iter().flatten().filter(|collapsed| is_within(collapsed, count * 5 / 6));
        // Error falls about as fast as triangles rise, so their product compares attempts fairly.
        let merit = |attempt: &Attempt| (attempt.error * attempt.patch.triangles.len() as f32).to_bits();
        let best =
            attempts.map(|collapsed| self.settle(collapsed, parts.as_ref())).min_by_key(merit).or_else(|| {
                let patch = Patch { triangles: collapse::largest(&self.patch, target), ..self.patch.clone() };
                by_force.then(|| self.settle(Collapsed { patch, cost: 0.0 }, None))
            })?;

        let (clusters, places) = split::clusters(&best.patch);
        let samples = samples::deal(&self.samples, &best.hits, &clusters, &places);
        Some(Simplified { clusters: clusters.into_iter().zip(samples).collect(), error: best.error })
    }

    /// About half, in whole clusters.
    fn target(&self) -> usize {
        let half = self.patch.triangles.len().div_ceil(2);
        match (half + MAX_TRIANGLES / 2 - 1) / MAX_TRIANGLES {
            0 | 1 => half,
            clusters => clusters * MAX_TRIANGLES,
        }
    }

    fn settle(&self, Collapsed { mut patch, cost }: Collapsed, parts: Option<&Parts>) -> Attempt {
        let has_grown = parts.is_some_and(|parts| parts.regrow(&mut patch, cost));
        let twins = nearest::neighbours(&patch);
        let locked: Vec<bool> = patch.points.iter().map(|&point| self.locked[usize::from(point)]).collect();
        // The collapses have just seen a source's own planes, and the samples of vanished leaves would only drag their
        // neighbours out of shape.
        let guesses = (!self.is_source && !has_grown).then(|| {
            let hits = samples::locate(&self.samples, &mut Locator::new(&patch, &twins));
            fit::fit(&mut patch, &locked, &self.samples, &hits);
            hits
        });
        patch.snap();

        let mut locator = Locator::new(&patch, &twins);
        let hits = match guesses {
            Some(hits) => hits
                .iter()
                .zip(&self.samples)
                .map(|(hit, sample)| locator.locate(sample.position, hit.triangle))
                .collect(),
            None => samples::locate(&self.samples, &mut locator),
        };
        let mut error = samples::deviation(&self.samples, &hits).max(COST_SHARE * cost);
        // A plain sheet that moved very little cannot have grown where the source is not.
        let is_free = |edge: usize| !locked[usize::from(patch.triangles[edge / 3][edge % 3])];
        let has_free_border = twins.iter().enumerate().any(|(edge, &twin)| twin == NONE && is_free(edge));
        if has_free_border || parts.is_some() || error > NEGLIGIBLE_ERROR {
            error = error.max(self.overgrowth(&patch));
        }
        if has_free_border && !self.is_source {
            error *= BORDER_MARGIN;
        }
        Attempt { patch, hits, error: error.hypot(SNAP_ERROR) }
    }

    /// Surface that the source lacks is found from the other side, against the previous level.
    fn overgrowth(&self, simplified: &Patch) -> f32 {
        let mut samples = Vec::with_capacity(2 * simplified.triangles.len());
        samples::spread(simplified, &mut samples);
        let hits = samples::locate(&samples, &mut Locator::new(&self.patch, &nearest::neighbours(&self.patch)));
        samples::deviation(&samples, &hits).hypot(self.inherited_error / 2.0)
    }
}
