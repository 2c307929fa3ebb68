//! Sums a kernel over all far images, in rings of cells that each are three times as wide.
//!
//! Let F_j be the sum over those points of the lattice 3^j Λ that are not near. Each of them is the
//! centre of 27 points of the next finer lattice, so F_j is 27 shifted copies of F_{j+1}, and the
//! ring of points that those leave out. This takes only the kernel's values, whatever it is.

use std::collections::BTreeSet;

use super::background::impose_background;
use super::basis::{Basis, Index, Vector, largest, plus};
use super::convergence::Convergence;
use super::series::{Series, sums};
use super::shape::{Shape, near};
use crate::chebyshev::{Chebyshev, MAX_ORDER};
use crate::kernel::Formula;
use crate::scalar::power_of_two_below;

/// The last ring lies 1e17 cells away. Any kernel is a power by then, and the rest a geometric series.
const RINGS: usize = 36;

/// The share of the whole below which a ring's terms are left out.
const NEGLIGIBLE: f64 = 1e-16;

/// The digits that each order adds to a ring's series.
const DIGITS_PER_ORDER: f64 = 0.55;

struct Ring {
    basis: Basis,
    /// The half-width of the cube on which its sum is needed.
    radius: f64,
    centres: Vec<Vector>,
    /// What its series is multiplied by on the way to the innermost.
    weight: f64,
    /// A bound on its share of the innermost series.
    size: f64,
}

/// The field of the far images at offsets within the unit cube's, and its likely relative error.
/// `phase` is that of the kernel's waves across the cube.
pub(super) fn far_field(
    formula: &Formula,
    shape: &Shape,
    convergence: Convergence,
    phase: f64,
) -> (Series, f64) {
    let rings = rings(formula, shape, convergence);
    let beside = magnitude(formula, &[[0.5, 0.0, 0.0], [0.0, 0.3, 0.4]]);
    let whole = beside + rings.iter().map(|ring| ring.size).sum::<f64>();
    let last = rings.iter().rposition(|ring| ring.size > NEGLIGIBLE * whole).unwrap_or(0);
    let is_slow = last + 1 == RINGS && convergence == Convergence::Absolute;
    let (mut outer, mut means, mut error) = (None::<Series>, Vec::new(), 0.0);
    for (level, ring) in rings[..=last].iter().enumerate().rev() {
        // A series carries the outer ones too.
        let size: f64 = rings[level..].iter().map(|ring| ring.size).sum();
        let digits = (size / whole / NEGLIGIBLE).log10().max(0.0);
        let order = 6.0 + digits / DIGITS_PER_ORDER + phase * ring.radius;
        let order = if level == 0 { MAX_ORDER } else { (order as usize).min(MAX_ORDER) };
        let mut series = Series::of_kernel(formula, &ring.centres, order, ring.radius);
        series.drop_below(convergence.lowest_degree());
        let cell_mean = || mean(&series, &ring.basis, ring.weight);
        means.extend((is_slow && means.len() < 3).then(cell_mean));
        if let Some(outer) = &outer {
            let shifts = ring.basis.neighbours().map(|index| ring.basis.point(index));
            series.add_shifted(outer, &shifts.collect::<Vec<_>>());
            series.drop_below(convergence.lowest_degree());
        }
        error += series.tail() * ring.weight;
        outer = Some(series);
    }
    let mut series = outer.expect("there is at least one ring");
    if let [last, before, earlier] = &means[..] {
        for (index, plane) in series.planes.iter_mut().enumerate() {
            let rest = |ratio: f64| last[index] * ratio / (1.0 - ratio);
            let [rest, other] =
                [last[index] / before[index], before[index] / earlier[index]].map(rest);
            // A plane whose terms cancel by symmetry has only rounding there.
            if last[index].abs() > 1e-12 * rings[RINGS - 1].size {
                plane[0] += rest;
                error += (rest - other).abs();
            }
        }
    }
    if convergence == Convergence::Background {
        impose_background(&mut series, formula, shape);
    }
    let error = error / series.size().max(beside).max(f64::MIN_POSITIVE);
    (over_supercell(series, shape), error)
}

fn rings(formula: &Formula, shape: &Shape, convergence: Convergence) -> Vec<Ring> {
    let (mut basis, mut radius, mut inner) = (shape.supercell(), shape.radius(0), shape.near());
    let growth = 3f64.powi(basis.rank as i32 - convergence.lowest_degree() as i32);
    let of_level = |level: usize| -> Ring {
        let (coarse, wider) = (basis.scaled([3.0; 3]), radius + largest(basis.sides()));
        let mut outer = near(&coarse, wider);
        outer.extend(inner.iter().map(|index| index.map(|i| (i + 1).div_euclid(3))));
        let children = |parent: &Index| {
            let parent = *parent;
            basis.neighbours().map(move |step| [0, 1, 2].map(|i| 3 * parent[i] + step[i]))
        };
        let ring: BTreeSet<Index> = outer.iter().flat_map(children).collect();
        let centres: Vec<Vector> =
            ring.difference(&inner).map(|&index| basis.point(index)).collect();
        let nearest = |centre: &Vector| centre.map(|x| x - x.clamp(-radius, radius));
        let both: Vec<Vector> =
            centres.iter().flat_map(|centre| [*centre, nearest(centre)]).collect();
        let weight = growth.powi(level as i32);
        let ring =
            Ring { basis, radius, centres, weight, size: weight * magnitude(formula, &both) };
        (basis, radius, inner) = (coarse, wider, outer);
        ring
    };
    (0..RINGS).map(of_level).collect()
}

/// The sum of the kernel's sizes at these offsets.
fn magnitude(formula: &Formula, offsets: &[Vector]) -> f64 {
    let unit = power_of_two_below(largest(offsets[0]));
    let (formula, factor) = formula.scaled(unit);
    let offsets: Vec<Vector> = offsets.iter().map(|offset| offset.map(|x| x / unit)).collect();
    factor * sums(&formula, &[[0.0; 3]], &offsets).iter().flatten().map(|x| x.abs()).sum::<f64>()
}

/// What a far ring adds to each plane at the origin: its mean over a cell, times the cell's images.
fn mean(series: &Series, basis: &Basis, weight: f64) -> Vec<f64> {
    // Fejér's rule, from the integrals of the even polynomials.
    let chebyshev = Chebyshev::new(16);
    let analysis = chebyshev.analysis();
    let share = |i: usize| -> f64 {
        (0..16).step_by(2).map(|k| analysis[(k, i)] / (1.0 - (k * k) as f64)).sum()
    };
    let mut rule: Vec<(Vector, f64)> = vec![([0.0; 3], weight)];
    for &vector in basis.vectors() {
        let along = |&(point, weight): &(Vector, f64)| -> Vec<(Vector, f64)> {
            let node = |(i, x): (usize, &f64)| (plus(point, 0.5 * x, vector), weight * share(i));
            chebyshev.nodes().iter().enumerate().map(node).collect()
        };
        rule = rule.iter().flat_map(along).collect();
    }
    let mut means = vec![0.0; series.planes.len()];
    for (point, weight) in rule {
        means.iter_mut().zip(series.at(point)).for_each(|(mean, value)| *mean += weight * value);
    }
    means
}

/// Adds the copies of a series for each cell of the supercell, one vector at a time.
fn over_supercell(mut series: Series, shape: &Shape) -> Series {
    for i in (0..3).filter(|&i| shape.counts[i] > 1) {
        let steps = -shape.counts[i] / 2..=shape.counts[i] / 2;
        let shifts: Vec<Vector> =
            steps.map(|n| shape.basis.all[i].map(|x| x * f64::from(n))).collect();
        let mut sum = Series::zero(series.planes.len(), series.order, shape.radius(i + 1));
        sum.add_shifted(&series, &shifts);
        series = sum;
    }
    series
}
