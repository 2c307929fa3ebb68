//! Measures the error of a level's operators at sampled pairs of points.
//!
//! The error is ‖K̃ − K‖ / ‖K‖ over all far pairs of the level, which for random charges is the
//! relative L2 error of the level's share of the sum. Values and the derivatives of each
//! degree are measured against their own norm, and the worst of them counts.

use std::ops::Range;

use faer::Mat;
use num_complex::Complex64;
use rayon::prelude::*;

use super::draft::Precision;
use super::linalg::{Field, times};
use crate::chebyshev::Chebyshev;
use crate::kernel::{Formula, PARTIALS, Table, composed, order_of, partials_up_to};
use crate::scalar::power_of_two_below;
use crate::store::{Goal, Recipe};
use crate::symmetry::{Cone, Isometry, Transfer, TransferSet};

/// A figure for each number of derivatives.
pub(super) type ByDegree = [f64; 4];

/// Sums of squares.
type Energies = ByDegree;

/// The least relative error of the kernel's values.
const UNIT_ROUNDING: f64 = 0.5 * f64::EPSILON;

/// The error that rounding alone gives to an interpolated value, in units of its last place: what
/// is usual, the most that interpolation gives, and more than any factorisation adds.
const ROUNDING: [f64; 3] = [16.0, 64.0, 1000.0];

/// How many times more the near field counts for each degree, where targets are sources. Even on a
/// lattice, which has no close pairs, that leaves a derivative's error at about half the tolerance.
const AMONG_SOURCES: ByDegree = [1.0, 64.0, 400.0, 1000.0];

/// A recipe's kernel and transfer vectors.
pub(super) struct Level<'a> {
    pub recipe: &'a Recipe,
    pub formula: &'a Formula,
    pub members: Vec<(Transfer, u32)>,
    /// About the kernel's largest value. All matrices are divided by it.
    pub scale: f64,
    derivatives: usize,
}

impl<'a> Level<'a> {
    pub fn new(recipe: &'a Recipe, formula: &'a Formula) -> Self {
        let derivatives = recipe.goal.derivatives() as usize;
        let members = recipe.transfers.members();
        let mut table = Table::new(formula, 0, &near_offsets());
        let mut largest = |at: [f64; 3]| -> f64 {
            table.move_to(at);
            let values = (0..table.planes().count()).flat_map(|plane| table.plane(plane));
            values.fold(0.0, |largest, value| value.abs().max(largest))
        };
        // A kernel that grows is largest at the end of the range.
        let farthest = f64::from(recipe.transfers.reach + 1);
        let largest = largest([0.0; 3]).max(largest([farthest, 0.0, 0.0]));
        let scale = power_of_two_below(largest.clamp(1e-280, 1e280));
        Self { recipe, formula, members, scale, derivatives }
    }

    /// Whether a tolerance is asked of a kernel that is not known to be smooth.
    pub fn may_be_rough(&self) -> bool {
        !self.formula.is_smooth() && matches!(self.recipe.goal, Goal::Tolerance { .. })
    }

    /// The relative error of the kernel's values around t, which grows with a phase or an exponent.
    /// A second difference over a tiny step holds nothing else, and six times its variance.
    pub fn rounding(&self, t: Transfer) -> f64 {
        let [before, here, after] = [-1e-11, 0.0, 1e-11].map(|step| {
            let moved = |x: [f64; 3]| x.map(|x| 0.9 * x + step);
            let sources: Vec<[f64; 3]> = scattered(0..32).into_iter().map(moved).collect();
            let mut table = Table::new(self.formula, 0, &sources);
            table.move_to(t.map(f64::from));
            let planes = (0..table.planes().count()).flat_map(|plane| table.plane(plane));
            planes.map(|value| value / self.scale).collect::<Vec<f64>>()
        });
        let second = |i: usize| (after[i] - here[i]) - (here[i] - before[i]);
        let variance = (0..here.len()).map(|i| second(i).powi(2)).sum::<f64>() / 6.0;
        let relative = (variance / here.iter().map(|x| x * x).sum::<f64>()).sqrt();
        if relative.is_finite() { relative.max(UNIT_ROUNDING) } else { UNIT_ROUNDING }
    }

    /// The number of functionals at a target, side 0, or at a source, as [partial][component].
    fn sides(&self, side: usize) -> usize {
        let order = match self.recipe.goal.has_hessians() {
            true => [2, self.derivatives - 2][side],
            false => self.derivatives.min(1),
        };
        self.formula.components() * partials_up_to(order)
    }

    /// How many derivatives an entry between two functionals has.
    fn degree(&self, row: usize, col: usize) -> usize {
        order_of(row / self.formula.components()) + order_of(col / self.formula.components())
    }

    /// The kernel between the first `rows` functionals at each target and all at each source.
    fn block<T: Field>(
        &self,
        t: Transfer,
        targets: &[[f64; 3]],
        rows: usize,
        sources: &[[f64; 3]],
    ) -> Mat<T> {
        let mut table = Table::new(self.formula, self.derivatives, sources);
        let planes = table.planes();
        let mut block = Mat::zeros(self.sides(1) * sources.len(), rows * targets.len());
        for (i, x) in targets.iter().enumerate() {
            table.move_to([0, 1, 2].map(|axis| x[axis] + f64::from(t[axis])));
            for (row, col) in
                (0..rows).flat_map(|row| (0..self.sides(1)).map(move |col| (row, col)))
            {
                if self.degree(row, col) <= self.derivatives {
                    let c = planes.components;
                    let plane = planes.of(row % c, col % c, composed(row / c, col / c));
                    let (re, im) = (table.plane(plane), table.plane(plane + planes.parts - 1));
                    let factor = if self.degree(0, col) > 0 { -1.0 } else { 1.0 } / self.scale;
                    let out =
                        &mut block.col_as_slice_mut(row * targets.len() + i)[col * re.len()..];
                    for ((out, &re), &im) in out.iter_mut().zip(re).zip(im) {
                        *out = T::new(re, im).scaled(factor);
                    }
                }
            }
        }
        block.transpose().to_owned()
    }

    /// The mean square of a block's entries over its pairs of points.
    fn energies<T: Field>(&self, block: &Mat<T>) -> Energies {
        let (targets, sources) = (block.nrows() / self.sides(0), block.ncols() / self.sides(1));
        let mut sums = Energies::default();
        for j in 0..block.ncols() {
            for (row, part) in block.col_as_slice(j).chunks_exact(targets).enumerate() {
                sums[self.degree(row, j / sources)] +=
                    part.iter().map(|x| x.squared()).sum::<f64>();
            }
        }
        sums.map(|sum| sum / (targets * sources) as f64)
    }
}

/// A relative error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    pub raw: f64,
    /// The part above the usual rounding, which a higher order may remove.
    pub excess: f64,
    /// The part that the rounding of interpolation cannot explain.
    pub sure_excess: f64,
    /// The part that no rounding can explain.
    pub beyond_rounding: f64,
    /// The raw errors, of which `raw` is the worst.
    pub by_degree: ByDegree,
}

/// The exact kernel between sampled points of some pairs of cells.
pub(super) struct Gauge<'a, T> {
    level: &'a Level<'a>,
    /// The targets, then the sources.
    points: [Vec<[f64; 3]>; 2],
    /// Each transfer vector, its weight and its exact block.
    pairs: Vec<(Transfer, f64, Mat<T>)>,
    /// What errors are relative to.
    reference: Energies,
    /// The unit of [`ROUNDING`].
    noise: f64,
    /// The mean square of the kernel in the far field, over that in the near field.
    pub persistence: f64,
}

impl<'a, T: Field> Gauge<'a, T> {
    /// For all operators of the recipe.
    pub fn complete(level: &'a Level<'a>) -> Self {
        let count = ((256.0 / (level.members.len() as f64).sqrt()) as usize).clamp(24, 64);
        Self::new(level, level.members.iter().map(weighted).collect(), count, count)
    }

    /// For a few operators that stand for the whole level, whatever the recipe's cone.
    pub fn survey(level: &'a Level<'a>) -> Self {
        // In a cone the error also varies with the angle to its axis, which takes more samples.
        let count: usize = if level.recipe.transfers.cone.is_some() { 96 } else { 24 };
        let members = TransferSet { cone: None, ..level.recipe.transfers }.members();
        let mut members: Vec<(Transfer, f64)> = members.iter().map(weighted).collect();
        members.sort_by_key(|(t, _)| t.iter().map(|x| x * x).sum::<i32>());
        // The nearest operators have the largest errors, so their strata are the finest.
        let rest = members.len().saturating_sub(count);
        let start = |k: usize| (k + rest * k * k / (count * count)).min(members.len());
        let strata = (0..count).map(|k| &members[start(k)..start(k + 1)]);
        let merged = |stratum: &[(Transfer, f64)]| {
            Some((stratum.first()?.0, stratum.iter().map(|member| member.1).sum()))
        };
        Self::new(level, strata.filter_map(merged).collect(), 48, 16)
    }

    /// For one pair of cells beyond the level's own, which counts only if it is not negligible.
    pub fn distant(&self, t: Transfer) -> Self {
        let gauge =
            Self::new(self.level, vec![(t, 1.0)], self.points[0].len(), self.points[1].len());
        let reference = weighted_sum([(1.0, gauge.reference), (1.0, self.reference)]);
        Self { reference, noise: gauge.noise.hypot(self.noise), ..gauge }
    }

    fn new(
        level: &'a Level<'a>,
        members: Vec<(Transfer, f64)>,
        targets: usize,
        sources: usize,
    ) -> Self {
        let points = [scattered(0..targets), scattered(1000..1000 + sources)];
        let total: f64 = members.iter().map(|member| member.1).sum();
        let exact = |t: Transfer| level.block(t, &points[0], level.sides(0), &points[1]);
        let pairs: Vec<_> = members.par_iter().map(|&(t, w)| (t, w / total, exact(t))).collect();
        // A little of the near field counts too, so that the far field of a kernel that has all
        // but decayed is not resolved to digits that no sum will show.
        let near = level.block::<T>([0; 3], &[[0.0; 3]], level.sides(0), &near_offsets());
        let near = level.energies(&near);
        let terms = || pairs.iter().map(|(t, weight, block)| (*t, *weight, level.energies(block)));
        let far = weighted_sum(terms().map(|(_, weight, energies)| (weight, energies)));
        let noise: f64 = terms().map(|(t, w, sums)| w * sums[0] * level.rounding(t).powi(2)).sum();
        let share = 0.03 / f64::from(level.recipe.transfers.parent_near);
        let weights = if level.recipe.goal.is_among_sources() { AMONG_SOURCES } else { [1.0; 4] };
        let reference: Energies =
            std::array::from_fn(|degree| far[degree] + share * weights[degree] * near[degree]);
        Self {
            level,
            points,
            pairs,
            reference,
            // Interpolation magnifies the kernel's rounding less than its own.
            noise: (0.25 * noise.sqrt()).max(UNIT_ROUNDING * reference[0].sqrt()),
            persistence: far[0] / near[0].max(f64::MIN_POSITIVE),
        }
    }

    /// The error of the blocks that `approximate` gives for each operator.
    pub fn error(&self, order: usize, approximate: impl Fn(usize) -> Mat<T> + Sync) -> Measured {
        self.relative(order, self.misses(approximate))
    }

    fn misses(&self, approximate: impl Fn(usize) -> Mat<T> + Sync) -> Energies {
        let miss = |(op, (_, weight, exact)): (usize, &(Transfer, f64, Mat<T>))| {
            (*weight, self.level.energies(&(approximate(op) - exact)))
        };
        weighted_sum(self.pairs.par_iter().enumerate().map(miss).collect::<Vec<_>>())
    }

    fn relative(&self, order: usize, misses: Energies) -> Measured {
        let beyond = |allowance: f64| -> ByDegree {
            std::array::from_fn(|degree| {
                // Each derivative magnifies rounding by about the same factor.
                let noise = self.noise * (2.5 * order as f64).powi(degree as i32);
                match misses[degree].sqrt() - allowance * noise {
                    miss if miss <= 0.0 || degree > self.level.derivatives => 0.0,
                    miss if miss.is_finite() => miss / self.reference[degree].sqrt(),
                    _ => f64::INFINITY,
                }
            })
        };
        let worst = |allowance: f64| beyond(allowance).into_iter().fold(0.0, f64::max);
        let [excess, sure_excess, beyond_rounding] = ROUNDING.map(worst);
        Measured { raw: worst(0.0), excess, sure_excess, beyond_rounding, by_degree: beyond(0.0) }
    }

    /// The error of interpolation alone. It interpolates in the target cell only, which is cheap,
    /// and counts as much again for the source cell.
    pub fn interpolation_error(&self, order: usize) -> Measured {
        let (level, grid) = (self.level, Chebyshev::new(order).points(1.0).collect::<Vec<_>>());
        let cones = level.recipe.transfers.cone.map(|cone| cone.per_edge);
        let plain = cones.is_none().then(|| self.functionals(0, order));
        let misses = self.misses(|op| {
            let t = self.pairs[op].0;
            let own =
                cones.map(|per_edge| self.functionals_in(0, order, Some(Cone::of(t, per_edge))));
            let at_nodes = level.block::<T>(t, &grid, level.formula.components(), &self.points[1]);
            let functionals = own.as_ref().or(plain.as_ref()).expect("one of the two");
            times(functionals.transpose(), at_nodes.as_ref())
        });
        self.relative(order, misses.map(|miss| 2.0 * miss))
    }

    /// How precisely to factor the operators, if they are to be truncated to this error.
    pub fn precision(&self, order: usize, error: f64) -> Precision {
        let allowed = |degree: usize| self.reference[degree].sqrt() / amplification(order, degree);
        let least = (0..=self.level.derivatives).map(allowed).fold(f64::INFINITY, f64::min);
        Precision { per_pair: 0.02 * error.min(1.0) * least, ..Precision::relative(0.0) }
    }

    /// The columns that take nodal values to the samples in the target cell, side 0, or in the
    /// source cell, side 1. They are L2P and P2M as matrices.
    pub fn functionals(&self, side: usize, order: usize) -> Mat<T> {
        self.functionals_in(side, order, self.level.recipe.transfers.cone)
    }

    fn functionals_in(&self, side: usize, order: usize, cone: Option<Cone>) -> Mat<T> {
        let (level, points, chebyshev) = (self.level, &self.points[side], Chebyshev::new(order));
        let phase = [level.recipe.phase, -level.recipe.phase][side];
        let wave = cone.map_or([0.0; 3], |cone| cone.direction().map(|u| phase * u));
        // e^{ik(x − x_m)} S(x, x_m) along one axis, and its derivatives.
        let along = |x: f64, k: f64| -> [Vec<T>; 3] {
            let ([s0, s1, s2], ik) = (chebyshev.derivatives_at(2.0 * x), Complex64::new(0.0, k));
            let modulated = |n: usize, m: usize| -> T {
                let (value, slope, curvature) = (s0[m], 2.0 * s1[m], 4.0 * s2[m]);
                let value =
                    [value.into(), slope + ik * value, curvature + ik * (2.0 * slope + ik * value)]
                        [n];
                let value = value * Complex64::cis(k * (x - 0.5 * chebyshev.nodes()[m]));
                T::new(value.re, value.im)
            };
            [0, 1, 2].map(|n| (0..order).map(|m| modulated(n, m)).collect())
        };
        let (nodes, components) = (order.pow(3), level.formula.components());
        let mut matrix = Mat::zeros(components * nodes, level.sides(side) * points.len());
        for (i, point) in points.iter().enumerate() {
            let factors = [0, 1, 2].map(|axis| along(point[axis], wave[axis]));
            for row in 0..level.sides(side) {
                let [x, y, z] = [0, 1, 2].map(|a| &factors[a][PARTIALS[row / components][a]]);
                let column = matrix.col_as_slice_mut(row * points.len() + i);
                let lines = column[row % components * nodes..][..nodes].chunks_exact_mut(order);
                for (jk, line) in lines.enumerate() {
                    let across = y[jk % order] * z[jk / order];
                    line.iter_mut().zip(x).for_each(|(entry, &x)| *entry = x * across);
                }
            }
        }
        matrix
    }
}

/// Weights operators by how often they occur on a surface, where near ones matter more than in a
/// volume.
fn weighted(&(t, multiplicity): &(Transfer, u32)) -> (Transfer, f64) {
    (t, f64::from(multiplicity) / f64::from(t.iter().map(|x| x * x).sum::<i32>()).sqrt())
}

fn weighted_sum(terms: impl IntoIterator<Item = (f64, Energies)>) -> Energies {
    let add = |sum: Energies, (w, term): (f64, Energies)| {
        std::array::from_fn(|degree| sum[degree] + w * term[degree])
    };
    terms.into_iter().fold(Energies::default(), add)
}

/// The most that differentiating an interpolant magnifies what a factorisation leaves out.
fn amplification(order: usize, derivatives: usize) -> f64 {
    (0.5 * (order * order) as f64).powi(derivatives as i32)
}

/// Offsets in all directions, from half a width to where the far field begins.
fn near_offsets() -> Vec<[f64; 3]> {
    let offset = |(i, g): (usize, Isometry)| {
        g.apply([0.86, 0.48, 0.17].map(|x| x * (0.5 + (i % 7) as f64 / 6.0)))
    };
    Isometry::all().enumerate().map(offset).collect()
}

/// Points that fill the unit cell evenly: an additive recurrence whose steps are the inverse
/// powers of the root of x⁴ = x + 1.
pub(super) fn scattered(indices: Range<usize>) -> Vec<[f64; 3]> {
    const STEPS: [f64; 3] =
        [0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3];
    indices.map(|i| STEPS.map(|step| (0.5 + step * (i + 1) as f64).fract() - 0.5)).collect()
}
