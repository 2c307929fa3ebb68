//! Estimates the L2 error over all targets from direct sums at a few.
//!
//! A few targets can hold most of the error. So the chance of being drawn grows with the error that
//! can be expected at a target, and with its result, and weights undo that preference.

use bytemuck::{Pod, Zeroable};

use super::groups::{Group, Groups, Leaf, Norms, norm};
use crate::error::Error;
use crate::passes::{Direct, Loaded, term_sizes};
use crate::plan::{Layout, Planned, Precision};
use crate::tree::Cell;

/// The shares of the draws that go by the risk, by its root, by the size of the results, and evenly.
const SHARES: [f64; 4] = [0.35, 0.25, 0.2, 0.2];

/// The images of a periodic sum round as much as this many copies of a neighbouring one would.
const IMAGES: f64 = 26.0;

pub(super) struct Sampler<'a> {
    pub plan: &'a Planned,
    pub loaded: &'a Loaded,
    pub groups: Groups<'a>,
}

/// Some points, each with the number of targets that it stands for.
pub(super) type Picks = Vec<(usize, f64)>;

/// A point that some rank picked, and the number of the caller's targets that lie on it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Pick {
    position: [f64; 3],
    weight: f64,
    copies: f64,
}

#[derive(Clone)]
pub(super) struct Sample {
    /// This rank's points, and then the picks and the exact results of all ranks.
    own: Vec<usize>,
    pub picks: Vec<Pick>,
    exact: Vec<f64>,
}

/// What a sample says of one group, as L2 norms over all targets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub error: f64,
    /// What the error is unlikely to exceed, given how much it varies within the sample.
    pub bound: f64,
    /// The norm of the exact results.
    pub norm: f64,
}

/// The size of a group's terms, as L2 norms over all targets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    /// What the sum would be if nothing cancelled.
    pub gross: f64,
    /// What it would be with random signs.
    pub random: f64,
}

impl Sampler<'_> {
    /// About `count` targets, one from each stretch of the Morton order.
    pub fn draw(
        &self,
        count: usize,
        results: &[f64],
        norms: &Norms,
        risks: &[f64],
    ) -> Result<Picks, Error> {
        let (groups, mut rng) = (&self.groups, fastrand::Rng::with_seed(count as u64));
        if self.plan.trees.census.points[1] <= count as f64 {
            return Ok((0..self.plan.trees.targets.points.len())
                .map(|i| (i, groups.copies(i)))
                .collect());
        }
        let sized = || {
            groups.list.iter().zip(&norms.whole).enumerate().filter(|group| group.1.1.is_normal())
        };
        let of_leaf = |((leaf, risk), of_groups): ((&Leaf<'_>, &f64), &[f64])| -> [f64; 4] {
            let size = sized().map(|(group, (_, whole))| (of_groups[group] / whole).powi(2)).sum();
            let count = groups.count(leaf.2);
            [count * risk, count * risk.sqrt(), size, count]
        };
        let parts: Vec<[f64; 4]> = groups
            .leaves
            .iter()
            .zip(risks)
            .zip(norms.by_leaf.chunks(groups.list.len()))
            .map(of_leaf)
            .collect();
        let total = |parts: &[[f64; 4]]| {
            [0, 1, 2, 3].map(|part| parts.iter().map(|parts| parts[part]).sum::<f64>())
        };
        let team = &self.plan.settings.team;
        let ranks = team.concat(vec![total(&parts)])?;
        let (totals, before) = (total(&ranks), total(&ranks[..team.rank()]));
        let used: f64 =
            (0..4).filter(|&part| totals[part].is_normal()).map(|part| SHARES[part]).sum();
        let rates = [0, 1, 2, 3].map(|part| {
            if totals[part].is_normal() {
                count as f64 * SHARES[part] / used / totals[part]
            } else {
                0.0
            }
        });

        let (mut picks, mut reached, mut stretch, mut next): (Picks, f64, f64, f64) =
            (Vec::new(), (0..4).map(|part| rates[part] * before[part]).sum(), 0.0, rng.f64());
        while next < reached {
            stretch += 1.0;
            next = stretch + rng.f64();
        }
        for (&(level, _, cell), parts) in groups.leaves.iter().zip(&parts) {
            let draws = [0, 1, 2, 3].map(|part| rates[part] * parts[part]);
            if reached + draws.iter().sum::<f64>() <= next {
                reached += draws.iter().sum::<f64>();
                continue;
            }
            let exposed: f64 =
                cell.points.clone().map(|i| groups.copies(i) * self.exposure(level, cell, i)).sum();
            for point in cell.points.clone() {
                let row = &results[point * groups.width..][..groups.width];
                let size: f64 = sized()
                    .map(|(_, (group, whole))| (groups.norm(group, row, |_| 1.0) / whole).powi(2))
                    .sum();
                let draws = (draws[0] + draws[1]) * self.exposure(level, cell, point) / exposed
                    + rates[2] * size
                    + rates[3];
                reached += draws * groups.copies(point);
                while next < reached {
                    match picks.last_mut() {
                        Some(last) if last.0 == point => last.1 += draws.recip(),
                        _ => picks.push((point, draws.recip())),
                    }
                    stretch += 1.0;
                    next = stretch + rng.f64();
                }
            }
        }
        Ok(picks)
    }

    /// Interpolation errs most near the faces of a cell, and its derivatives even more so.
    fn exposure(&self, level: usize, cell: &Cell, point: usize) -> f64 {
        let (point, width) =
            (self.plan.trees.targets.points.get(point), self.plan.trees.targets.width(level));
        let along =
            |axis: usize| 1.0 - (2.0 * cell.centre.offset(axis, point[axis]) / width).powi(2);
        (0..3).map(|axis| along(axis).max(0.05).recip()).sum()
    }

    /// The exact results at some targets: far better than those of a `layout`, or else to rounding.
    pub fn at(&self, picks: Picks, layout: Option<&Layout>) -> Result<Sample, Error> {
        let Planned { settings, trees, layout: planned } = self.plan;
        let periodic = layout.and_then(|layout| layout.periodic.as_ref());
        let precision = periodic.map_or(Precision::EXACT, |periodic| periodic.precision.stricter());
        let images = planned.periodic.as_ref().map(|periodic| (&periodic.images, precision));
        let (own, picks) = (picks.iter().map(|pick| pick.0).collect(), self.of_all_ranks(&picks)?);
        let direct = Direct { settings, sources: &trees.sources, images, loaded: self.loaded };
        Ok(Sample { exact: direct.at_common(&positions(&picks))?, own, picks })
    }

    /// For each group.
    pub fn estimates(&self, sample: &Sample, results: &[f64]) -> Result<Vec<Estimate>, Error> {
        let (groups, width) = (&self.groups, self.groups.width);
        let computed = sample.own.iter().flat_map(|point| &results[point * width..][..width]);
        let computed = self.plan.settings.team.concat(computed.copied().collect())?;
        let misses: Vec<f64> =
            computed.iter().zip(&sample.exact).map(|(sum, exact)| sum - exact).collect();
        let weight = |pick: usize| sample.picks[pick].weight;
        let of_group = |group: &Group| -> Estimate {
            // Numbers that have all but underflowed have no digits to compare.
            let error = Some(groups.norm(group, &misses, weight))
                .filter(|&error| error >= 1e-300 || error.is_nan())
                .unwrap_or(0.0);
            let variance = |(row, &Pick { weight, copies, .. }): (&[f64], &Pick)| {
                let share = (groups.norm(group, row, |_| weight) / error).powi(2);
                share * share * (1.0 - copies / weight).max(0.0)
            };
            let variance: f64 =
                misses.chunks(width).zip(&sample.picks).filter(|_| error > 0.0).map(variance).sum();
            Estimate {
                error,
                bound: error * (1.0 + 2.0 * variance.sqrt()).sqrt(),
                norm: groups.norm(group, &sample.exact, weight),
            }
        };
        Ok(groups.list.iter().map(of_group).collect())
    }

    /// For each group, from at most `count` of the picks.
    pub fn terms(&self, picks: &[Pick], count: usize) -> Result<Vec<Terms>, Error> {
        let step = picks.len().div_ceil(count).max(1);
        let first = |some: &[Pick]| Pick { weight: some[0].weight * some.len() as f64, ..some[0] };
        let picks: Vec<Pick> = picks.chunks(step).map(first).collect();
        let Planned { settings, trees, .. } = self.plan;
        let positions = positions(&picks);
        let at = |positions: &[[f64; 3]]| {
            term_sizes(&settings.kernel, &trees.sources, self.loaded, positions)
        };
        let mut sizes = at(&positions);
        let join = |a: Vec<[f64; 2]>, b: Vec<[f64; 2]>| {
            a.iter().zip(b).map(|(a, b)| [a[0] + b[0], a[1].hypot(b[1])]).collect()
        };
        if let Some(lattice) = &settings.periodic {
            // One image stands for all, since a lone point has no other terms.
            let moved = |x: &[f64; 3]| [0, 1, 2].map(|a| x[a] + lattice.basis.all[0][a]);
            let more = at(&positions.iter().map(moved).collect::<Vec<_>>());
            sizes = join(sizes, more.into_iter().map(|size| size.map(|x| IMAGES * x)).collect());
        }
        let sizes = settings.team.gather(sizes)?.into_iter().reduce(join).unwrap_or_default();
        let (sums, per_side) = (self.loaded.sums.len(), self.loaded.shape.per_side);
        let of_group = |group: &Group| -> Terms {
            let [gross, random] = [0, 1].map(|kind| {
                let pairs = (0..picks.len())
                    .flat_map(|pick| (group.sum..group.sum + per_side).map(move |sum| (pick, sum)));
                norm(pairs.map(|(pick, sum)| {
                    (picks[pick].weight, sizes[(pick * sums + sum) * 3 + group.order][kind])
                }))
            });
            Terms { gross, random }
        };
        Ok(self.groups.list.iter().map(of_group).collect())
    }

    pub fn of_all_ranks(&self, picks: &Picks) -> Result<Vec<Pick>, Error> {
        let pick = |&(point, weight): &(usize, f64)| Pick {
            position: self.plan.trees.targets.points.get(point),
            weight,
            copies: self.groups.copies(point),
        };
        self.plan.settings.team.concat(picks.iter().map(pick).collect())
    }
}

fn positions(picks: &[Pick]) -> Vec<[f64; 3]> {
    picks.iter().map(|pick| pick.position).collect()
}
