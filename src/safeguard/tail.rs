//! Samples for sums that lie in the tail of a decaying kernel.
//!
//! Operators are truncated against the kernel's size at short range. If no target is that close to
//! a source of any strength, the whole result is in what was truncated, and at a few targets: those
//! nearest to the sources that count. Their results may be zero, so only distance can find them.

use rayon::prelude::*;

use super::sample::{Sample, Sampler};
use crate::error::Error;
use crate::slices::largest;
use crate::tree::Subset;

/// A source counts if it has this share of the largest strength.
const SIGNIFICANT: f64 = 1e-3;

/// The nearest targets that are sampled. The rest are left to the draw from all.
const NEAREST: usize = 4096;

/// So many ranks sample those of their own, the ones that come nearest.
const RANKS: usize = 4;

pub(super) fn samples(sampler: &Sampler<'_>) -> Result<Vec<Sample>, Error> {
    let Sampler { plan, loaded, .. } = sampler;
    if !plan.settings.kernel.may_decay_fast() {
        return Ok(Vec::new());
    }
    let (team, sources) = (&plan.settings.team, &*plan.trees.sources);
    let floors = team
        .maxima(loaded.channels.iter().map(|channel| SIGNIFICANT * largest(channel)).collect())?;
    let significant = |(channels, floors): (&[Vec<f64>], &[f64])| -> Subset<'_> {
        Subset::new(sources, |i| {
            channels.iter().zip(floors).any(|(channel, &floor)| channel[i].abs() > floor)
        })
    };
    let inputs = loaded.shape.inputs();
    let subsets: Vec<Subset<'_>> = loaded
        .channels
        .par_chunks(inputs)
        .zip(floors.par_chunks(inputs))
        .map(significant)
        .collect();
    let counts = team.sums(subsets.iter().map(|subset| subset.len as f64).collect())?;
    // Strengths that are everywhere need one sample between them, and none if the targets are there too.
    let (everywhere, local): (Vec<_>, Vec<_>) = subsets
        .into_iter()
        .zip(counts)
        .partition(|both| 2.0 * both.1 > plan.trees.census.points[0]);
    let chosen = everywhere.into_iter().take(usize::from(!plan.trees.is_one_set())).chain(local);
    chosen.filter(|both| both.1 > 0.0).map(|(subset, _)| sample(sampler, subset)).collect()
}

fn sample(sampler: &Sampler<'_>, mut subset: Subset<'_>) -> Result<Sample, Error> {
    let (team, targets) = (&sampler.plan.settings.team, &sampler.plan.trees.targets);
    let mut others = team.gather(subset.outline())?;
    others[team.rank()].clear();
    subset.add_nearest(others.concat(), &targets.bounds());
    let (nearest, gap) = subset.nearest(targets, NEAREST);
    let gaps = team.concat(vec![gap])?;
    let is_ahead = |&(rank, &other): &(usize, &f64)| (other, rank) < (gap, team.rank());
    let is_chosen = gaps.iter().enumerate().filter(is_ahead).count() < RANKS;
    // The first 32, and then one from each of ever longer stretches: about 110 in all.
    let (mut picks, mut rest) = (Vec::new(), if is_chosen { &nearest[..] } else { &[] });
    let mut rng = fastrand::Rng::with_seed(0);
    while !rest.is_empty() {
        let stretch;
        (stretch, rest) = rest.split_at(((nearest.len() - rest.len()) / 16).clamp(1, rest.len()));
        let point = stretch[rng.usize(..stretch.len())];
        picks.push((point, stretch.len() as f64 * sampler.groups.copies(point)));
    }
    sampler.at(picks, None)
}
