//! Estimates the L2 error over all targets from direct sums at a few.
//!
//! A few targets can hold most of the norm, and of the error. So the chance of being drawn grows
//! with a target's result, and weights undo that preference.

use std::ops::Range;

use rayon::prelude::*;

use crate::passes::Loaded;
use crate::passes::direct;
use crate::plan::Planned;

/// The share of the draws that goes by the size of the results.
const BY_SIZE: f64 = 0.25;

pub(super) struct Sampler<'a> {
    plan: &'a Planned,
    loaded: &'a Loaded,
    /// The numbers of a result that count together: the values, or the gradients, of one sum.
    groups: Vec<Range<usize>>,
    /// How many of the caller's targets each point stands for. Empty if none coincide.
    copies: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct Sample {
    /// Each point, and the number of targets that it stands for in the sample.
    picks: Vec<(usize, f64)>,
    exact: Vec<f64>,
}

impl<'a> Sampler<'a> {
    pub fn new(plan: &'a Planned, loaded: &'a Loaded) -> Self {
        let (points, outputs) = (&plan.targets.points, loaded.shape.outputs());
        let values = loaded.shape.components * loaded.shape.parts;
        let of_sum = |first: usize| [first..first + values, first + values..first + outputs];
        let groups = (0..loaded.outputs()).step_by(outputs).flat_map(of_sum);
        let mut copies = Vec::new();
        if points.len() < points.places.len() {
            copies.resize(points.len(), 0);
            points.places.iter().for_each(|&place| copies[place as usize] += 1);
        }
        Self { plan, loaded, groups: groups.filter(|group| !group.is_empty()).collect(), copies }
    }

    /// The L2 norm of each group over the caller's targets.
    pub fn norms(&self, sums: &[f64]) -> Vec<f64> {
        self.weighted_norms(sums, |point| self.copies(point))
    }

    /// About `count` targets, one from each stretch of the Morton order.
    pub fn draw(&self, count: usize, sums: &[f64], norms: &[f64]) -> Sample {
        let (targets, mut rng) = (&self.plan.targets, fastrand::Rng::with_seed(count as u64));
        let mut picks: Vec<(usize, f64)> = Vec::new();
        if targets.points.len() <= count {
            picks.extend((0..targets.points.len()).map(|point| (point, self.copies(point))));
        } else {
            let sized: Vec<(&Range<usize>, f64)> = self
                .groups
                .iter()
                .zip(norms)
                .filter(|group| group.1.is_normal())
                .map(|(g, norm)| (g, norm.recip()))
                .collect();
            let by_size = BY_SIZE * count as f64 / sized.len().max(1) as f64;
            let evenly = (1.0 - BY_SIZE) * count as f64 / targets.points.places.len() as f64;
            let (mut reached, mut stretch, mut next) = (0.0, 0.0, rng.f64());
            for (point, row) in sums.chunks_exact(self.loaded.outputs()).enumerate() {
                let shares =
                    sized.iter().map(|&(group, inverse)| squares(&row[group.clone()], inverse));
                let draws = evenly + by_size * shares.sum::<f64>();
                reached += draws * self.copies(point);
                while next < reached {
                    picks.push((point, draws.recip()));
                    stretch += 1.0;
                    next = stretch + rng.f64();
                }
            }
        }
        self.at(picks)
    }

    /// The sample of these points, each with the number of targets that it stands for.
    pub fn at(&self, picks: Vec<(usize, f64)>) -> Sample {
        Sample { exact: self.direct(&picks, self.loaded), picks }
    }

    /// The worst ratio of a group's estimated error to its entry in `norms`.
    pub fn error(&self, sample: &Sample, sums: &[f64], norms: &[f64]) -> f64 {
        let width = self.loaded.outputs();
        let computed = sample.picks.iter().flat_map(|&(point, _)| &sums[point * width..][..width]);
        let misses: Vec<f64> =
            computed.zip(&sample.exact).map(|(sum, exact)| sum - exact).collect();
        let misses = self.weighted_norms(&misses, |pick| sample.picks[pick].1);
        // Numbers that have all but underflowed have no digits to compare.
        let ratio = |(miss, norm): (f64, &f64)| if miss < 1e-300 { 0.0 } else { miss / norm };
        misses.into_iter().zip(norms).map(ratio).fold(0.0, f64::max)
    }

    /// What [`Self::norms`] would be for other strengths.
    pub fn estimated_norms(&self, sample: &Sample, strengths: &Loaded) -> Vec<f64> {
        self.weighted_norms(&self.direct(&sample.picks, strengths), |pick| sample.picks[pick].1)
    }

    fn direct(&self, picks: &[(usize, f64)], strengths: &Loaded) -> Vec<f64> {
        let points: Vec<[f64; 3]> =
            picks.iter().map(|pick| self.plan.targets.points.get(pick.0)).collect();
        direct(&self.plan.settings.kernel, &self.plan.sources, strengths, &points)
    }

    pub fn copies(&self, point: usize) -> f64 {
        self.copies.get(point).map_or(1.0, |&copies| copies.into())
    }

    fn weighted_norms(&self, table: &[f64], weight: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        const TASK: usize = 1 << 14;
        let width = self.loaded.outputs();
        let of_task = |group: &Range<usize>, task: usize, table: &[f64]| -> f64 {
            let rows = || table.chunks_exact(width).map(|row| &row[group.clone()]);
            // Squares of the numbers themselves could overflow.
            let largest =
                rows().flatten().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
            let inverse = largest.recip();
            let weighted =
                rows().zip(task * TASK..).map(|(row, i)| weight(i) * squares(row, inverse));
            largest * weighted.sum::<f64>().sqrt()
        };
        let norm = |group: &Range<usize>| -> f64 {
            let tasks = table.par_chunks(TASK * width).enumerate();
            let parts: Vec<f64> = tasks.map(|(task, table)| of_task(group, task, table)).collect();
            parts.into_iter().fold(0.0, f64::hypot)
        };
        self.groups.iter().map(norm).collect()
    }
}

fn squares(numbers: &[f64], factor: f64) -> f64 {
    numbers.iter().map(|x| (x * factor).powi(2)).sum()
}
