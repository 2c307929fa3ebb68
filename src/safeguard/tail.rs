//! Samples for sums that lie in the tail of a decaying kernel.
//!
//! Operators are truncated against the kernel's size at short range. If no target is that close to
//! a source of any strength, the whole result is in what was truncated, and at a few targets: those
//! nearest to the sources that count. Their results may be zero, so only distance can find them.

use rayon::prelude::*;

use super::sample::{Sample, Sampler};
use crate::error::Error;
use crate::tree::Subset;

/// A source counts if it has this share of the largest strength.
const SIGNIFICANT: f64 = 1e-3;

/// The nearest targets that are sampled. The rest are left to the draw from all.
const NEAREST: usize = 4096;

pub(super) fn samples(sampler: &Sampler<'_>) -> Result<Vec<Sample>, Error> {
    let Sampler { plan, loaded, .. } = sampler;
    if !plan.settings.kernel.may_decay_fast() {
        return Ok(Vec::new());
    }
    let significant = |channels: &[Vec<f64>]| -> Subset<'_> {
        let floor =
            |channel: &Vec<f64>| SIGNIFICANT * channel.iter().fold(0.0, |a: f64, x| a.max(x.abs()));
        let floors: Vec<f64> = channels.iter().map(floor).collect();
        Subset::new(&plan.trees.sources, |i| {
            channels.iter().zip(&floors).any(|(channel, &floor)| channel[i].abs() > floor)
        })
    };
    let subsets: Vec<Subset<'_>> =
        loaded.channels.par_chunks(loaded.shape.inputs()).map(significant).collect();
    // Strengths that are everywhere need one sample between them, and none if the targets are there too.
    let (everywhere, local): (Vec<_>, Vec<_>) =
        subsets.iter().partition(|subset| 2 * subset.len > plan.trees.sources.points.len());
    let apart = !std::sync::Arc::ptr_eq(&plan.trees.sources, &plan.trees.targets);
    let sample = |subset: &Subset<'_>| -> Result<Sample, Error> {
        let (nearest, mut rng) =
            (subset.nearest(&plan.trees.targets, NEAREST), fastrand::Rng::with_seed(0));
        // The first 32, and then one from each of ever longer stretches: about 110 in all.
        let (mut picks, mut rest) = (Vec::new(), &nearest[..]);
        while !rest.is_empty() {
            let stretch;
            (stretch, rest) =
                rest.split_at(((nearest.len() - rest.len()) / 16).clamp(1, rest.len()));
            let point = stretch[rng.usize(..stretch.len())];
            picks.push((point, stretch.len() as f64 * sampler.groups.copies(point)));
        }
        sampler.at(picks, None)
    };
    everywhere
        .into_iter()
        .take(usize::from(apart))
        .chain(local)
        .filter(|subset| subset.len > 0)
        .map(sample)
        .collect()
}
