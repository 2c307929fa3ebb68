//! The terms of low degree in the far field of a kernel like 1/r, which depend on a convention.
//!
//! Ours is Ewald's with conducting surroundings: the whole sum is periodic, and its mean over the
//! cell is zero. The first fixes the quadratic terms, and the second the constant.

use std::f64::consts::PI;

use super::basis::{Basis, Vector, dot, plus};
use super::series::{Series, sums, total};
use super::shape::Shape;
use crate::kernel::{Formula, Table};
use crate::simd::{Isa, Vector as _, dispatch, erfc};
use crate::slices::pieces;

/// Completes the series of the far supercells, which has no terms below the fourth degree.
pub(super) fn impose_background(series: &mut Series, formula: &Formula, shape: &Shape) {
    let basis = shape.supercell();
    let near: Vec<Vector> = shape.near().into_iter().map(|index| basis.point(index)).collect();
    let whole = |series: &Series, offset: Vector| -> Vec<f64> {
        let near = sums(formula, &near, &[offset]);
        series.at(offset).into_iter().zip(near).map(|(far, near)| far + near[0]).collect()
    };
    // A quadratic form Q changes by 2 a·Q d from d − a/2 to d + a/2, which must undo the jump there.
    let (step, order, square) = (0.2 * basis.shortest(), series.order, series.radius.powi(2));
    let mut forms = vec![[[0.0; 3]; 3]; series.planes.len()];
    for (&vector, dual) in basis.all.iter().zip(basis.dual().all) {
        for axis in 0..3 {
            let offset = [0, 1, 2].map(|a| if a == axis { step } else { 0.0 });
            let [below, above] = [-0.5, 0.5].map(|half| whole(series, plus(offset, half, vector)));
            for (plane, form) in forms.iter_mut().enumerate() {
                form[axis] = plus(form[axis], (below[plane] - above[plane]) / (2.0 * step), dual);
            }
        }
    }
    for (plane, form) in series.planes.iter_mut().zip(forms) {
        for (i, j) in (0..9).map(|both| (both / 3, both % 3)) {
            // x y is T₁T₁, and x² is T₂/2 and a constant.
            let share = if i == j { 0.5 } else { 1.0 };
            plane[order.pow(i as u32) + order.pow(j as u32)] += share * square * form[i][j];
        }
    }
    let (found, exact) = (whole(series, [0.0; 3]), at_origin(formula, &basis));
    for (index, plane) in series.planes.iter_mut().enumerate() {
        plane[0] += exact[index] - found[index];
    }
}

/// Each plane of the sum of mean zero, at the origin.
///
/// For a smooth window w, the rest K (1 − w) has no Fourier term but its mean. So the sum is that of
/// K w over the lattice, less the integral of K w over the cell's volume.
fn at_origin(formula: &Formula, basis: &Basis) -> Vec<f64> {
    // The window is erfc((r − middle)/σ)/2. Both numbers leave an error of about 1e-15.
    let sigma = 1.9 * basis.lengths().fold(0.0, f64::max);
    let middle = 5.8 * sigma;
    let points = basis.within(2.0 * middle).map(|index| basis.point(index));
    let points: Vec<Vector> = points.filter(|&x| dot(x, x) < 4.0 * middle * middle).collect();
    let mut windows: Vec<f64> =
        points.iter().map(|&x| (dot(x, x).sqrt() - middle) / sigma).collect();
    windows.resize(points.len().next_multiple_of(8), 0.0);
    dispatch!(isa => halve_erfc(isa, &mut windows));

    let planes = formula.planes(0);
    let mut parts: Vec<Vec<f64>> = vec![Vec::new(); planes.count()];
    for range in pieces(0..points.len(), 1024) {
        let mut table = Table::new(formula, 0, &points[range.clone()]);
        table.move_to([0.0; 3]);
        for (plane, parts) in parts.iter_mut().enumerate() {
            let terms = table.plane(plane).iter().zip(&windows[range.clone()]);
            parts.push(total(&terms.map(|(value, window)| value * window).collect::<Vec<_>>()));
        }
    }
    let mut sums: Vec<f64> = parts.iter().map(|parts| total(parts)).collect();

    // The mean of K over directions is a multiple of I/r, except between spheres that overlap.
    let diagonal: Vec<usize> = (0..planes.components).map(|i| planes.of(i, i, 0)).collect();
    let far = super::series::sums(formula, &[[0.0; 3]], &[[middle, 0.0, 0.0]]);
    let amplitude =
        middle * diagonal.iter().map(|&i| far[i][0]).sum::<f64>() / diagonal.len() as f64;
    let radius = if let Formula::Spheres(spheres) = formula { spheres.radius } else { 0.0 };
    let moment = middle * middle / 2.0 + sigma * sigma / 4.0 - radius * radius / 3.0;
    diagonal.into_iter().for_each(|i| sums[i] -= 4.0 * PI * amplitude * moment / basis.volume());
    sums
}

#[inline(always)]
fn halve_erfc<I: Isa>(isa: I, numbers: &mut [f64]) {
    for line in numbers.as_chunks_mut::<8>().0 {
        let x = I::F64::load(isa, &bytemuck::cast(*line));
        *line = bytemuck::cast((erfc(x) * x.constant(0.5)).line());
    }
}
