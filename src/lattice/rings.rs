//! Sums a kernel over all far images, in rings of cells that each are three times as wide.
//!
//! Let F_j be the sum over those points of the lattice 3^j Λ that are not near. Each of them is the
//! centre of 27 points of the next finer lattice, so F_j is 27 shifted copies of F_{j+1}, and the
//! ring of points that those leave out. This takes only the kernel's values, whatever it is.

use std::collections::BTreeSet;

use super::background::impose_background;
use super::basis::{Basis, Index, Vector, plus};
use super::convergence::Convergence;
use super::series::{Series, sums};
use super::shape::{Shape, near};
use crate::chebyshev::{Chebyshev, MAX_ORDER};
use crate::kernel::Formula;
use crate::scalar::power_of_two_below;
use crate::slices::largest;

/// The last ring lies 1e17 cells away. Any kernel is a power by then, and the rest a geometric series.
const RINGS: usize = 36;

/// The share of the whole below which a ring's terms are left out.
const NEGLIGIBLE: f64 = 1e-16;

/// The digits that each order adds to a ring's series.
const DIGITS_PER_ORDER: f64 = 0.55;

/// The most radians that a wave may turn through from the centre of a ring's cube to a face.
const PHASE: f64 = 10.0;

/// The most points of wider rings that are summed one by one.
const MOST_CENTRES: usize = 8_000_000;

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
    let beside: f64 = sizes(formula, &[[0.5, 0.0, 0.0], [0.0, 0.3, 0.4]]).iter().sum();
    let whole = beside + rings.iter().map(|ring| ring.size).sum::<f64>();
    let last = rings.iter().rposition(|ring| ring.size > NEGLIGIBLE * whole).unwrap_or(0);
    let is_slow = last + 1 == RINGS && phase == 0.0 && convergence == Convergence::Absolute;
    let (mut outer, mut means, mut error) = (None::<Series>, Vec::new(), 0.0);
    let widest = rings[1..=last].iter().take_while(|ring| phase * ring.radius <= PHASE).count();
    for (level, ring) in rings[..=widest].iter().enumerate().rev() {
        // A series carries the outer ones too.
        let size: f64 = rings[level..].iter().map(|ring| ring.size).sum();
        let digits = (size / whole / NEGLIGIBLE).log10().max(0.0);
        let order = 6.0 + digits / DIGITS_PER_ORDER + phase * ring.radius;
        let order = if level == 0 { MAX_ORDER } else { (order as usize).min(MAX_ORDER) };
        let mut series = Series::of_kernel(formula, &ring.centres, order, ring.radius);
        series.drop_below(convergence.lowest_degree());
        let cell_mean = || mean(&series, &ring.basis, ring.weight);
        means.extend((is_slow && means.len() < 3).then(cell_mean));
        if level == widest && widest < last {
            error += add_one_by_one(
                &mut series,
                formula,
                &rings[widest..=last],
                phase,
                NEGLIGIBLE * whole,
            );
        }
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

/// Adds all rings but the first to its series, as points of its own lattice. That is for waves, which no
/// series can follow across a wider cube. Terms below `least` are left out. Returns the likely error.
fn add_one_by_one(
    series: &mut Series,
    formula: &Formula,
    rings: &[Ring],
    phase: f64,
    least: f64,
) -> f64 {
    let mut centres: Vec<(Vector, f64)> = Vec::new();
    for (level, ring) in rings.iter().enumerate().rev() {
        let steps: Vec<Vector> =
            ring.basis.neighbours().map(|index| ring.basis.point(index)).collect();
        if centres.len() * steps.len() > MOST_CENTRES {
            return f64::INFINITY;
        }
        let children =
            centres.iter().flat_map(|parent| steps.iter().map(|&step| plus(parent.0, 1.0, step)));
        let all: Vec<Vector> =
            children.chain(ring.centres.iter().copied().filter(|_| level > 0)).collect();
        let nearest: Vec<Vector> = all.iter().map(|&centre| ring.nearest(centre)).collect();
        let digits =
            sizes(formula, &nearest).into_iter().map(|size| (size * ring.weight / least).log10());
        centres = all.into_iter().zip(digits).filter(|centre| centre.1 > 0.0).collect();
    }
    // Most are so faint that a low order serves them.
    let order =
        |digits: f64| ((6.0 + phase * series.radius + 1.6 * digits) as usize).min(MAX_ORDER);
    let mut by_order: Vec<Vec<Vector>> = vec![Vec::new(); MAX_ORDER + 1];
    centres.into_iter().for_each(|(centre, digits)| by_order[order(digits)].push(centre));
    let mut error = 0.0;
    for (order, centres) in by_order.iter().enumerate().filter(|group| !group.1.is_empty()) {
        let part = Series::of_kernel(formula, centres, order, series.radius);
        error += part.tail() * rings[0].weight;
        series.add_shifted(&part, &[[0.0; 3]]);
    }
    error
}

impl Ring {
    /// The shortest offset from one of its points to its cube.
    fn nearest(&self, centre: Vector) -> Vector {
        centre.map(|x| x - x.clamp(-self.radius, self.radius))
    }
}

fn rings(formula: &Formula, shape: &Shape, convergence: Convergence) -> Vec<Ring> {
    let (mut basis, mut radius, mut inner) = (shape.supercell(), shape.radius(0), shape.near());
    let growth = 3f64.powi(basis.rank as i32 - convergence.lowest_degree() as i32);
    let of_level = |level: usize| -> Ring {
        let (coarse, wider) = (basis.scaled([3.0; 3]), radius + largest(&basis.sides()));
        let mut outer = near(&coarse, wider);
        outer.extend(inner.iter().map(|index| index.map(|i| (i + 1).div_euclid(3))));
        let children = |parent: &Index| {
            let parent = *parent;
            basis.neighbours().map(move |step| [0, 1, 2].map(|i| 3 * parent[i] + step[i]))
        };
        let ring: BTreeSet<Index> = outer.iter().flat_map(children).collect();
        let centres: Vec<Vector> =
            ring.difference(&inner).map(|&index| basis.point(index)).collect();
        let mut ring =
            Ring { basis, radius, centres, weight: growth.powi(level as i32), size: 0.0 };
        let both: Vec<Vector> =
            ring.centres.iter().flat_map(|&centre| [centre, ring.nearest(centre)]).collect();
        ring.size = ring.weight * sizes(formula, &both).iter().sum::<f64>();
        (basis, radius, inner) = (coarse, wider, outer);
        ring
    };
    (0..RINGS).map(of_level).collect()
}

/// The kernel's size at each of these offsets.
fn sizes(formula: &Formula, offsets: &[Vector]) -> Vec<f64> {
    let unit = power_of_two_below(offsets.first().map_or(1.0, |first| largest(first)));
    let (formula, factor) = formula.scaled(unit);
    let offsets: Vec<Vector> = offsets.iter().map(|offset| offset.map(|x| x / unit)).collect();
    let planes = sums(&formula, &[[0.0; 3]], &offsets);
    (0..offsets.len())
        .map(|i| factor * planes.iter().map(|plane| plane[i].abs()).sum::<f64>())
        .collect()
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
