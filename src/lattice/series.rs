//! A kernel's planes as Chebyshev series in the offset, on a cube around the origin.

use faer::{Mat, Scale};
use rayon::prelude::*;

use super::basis::Vector;
use crate::chebyshev::{Chebyshev, add_transformed, polynomials};
use crate::host::Watch;
use crate::kernel::{Formula, Table};
use crate::scalar::power_of_two_below;
use crate::slices::{dot, largest};

pub(super) struct Series {
    pub order: usize,
    /// The cube's half-width.
    pub radius: f64,
    /// The coefficient of T_a(x) T_b(y) T_c(z) is at a + order · (b + order · c).
    pub planes: Vec<Vec<f64>>,
}

/// Each plane of Σ K(d + c) over the `centres` c, at each offset d.
pub(super) fn sums(formula: &Formula, centres: &[Vector], offsets: &[Vector]) -> Vec<Vec<f64>> {
    let sources: Vec<Vector> = centres.iter().map(|centre| centre.map(|x| -x)).collect();
    let at = |table: &mut Table, &offset: &Vector| -> Vec<f64> {
        Watch::check_apart();
        table.move_to(offset);
        (0..table.planes().count()).map(|plane| total(table.plane(plane))).collect()
    };
    let table = || Table::new(formula, 0, &sources);
    let rows: Vec<Vec<f64>> = offsets.par_iter().with_min_len(64).map_init(table, at).collect();
    (0..formula.planes(0).count())
        .map(|plane| rows.iter().map(|row| row[plane]).collect())
        .collect()
}

/// A sum by halves, whose rounding hardly grows with its length.
pub(super) fn total(numbers: &[f64]) -> f64 {
    match numbers.len() {
        ..=64 => dot(numbers, &[1.0; 64]),
        length => total(&numbers[..length / 2]) + total(&numbers[length / 2..]),
    }
}

impl Series {
    /// The series of Σ K(d + c) over these centres.
    pub fn of_kernel(formula: &Formula, centres: &[Vector], order: usize, radius: f64) -> Self {
        // The engine's formulas take offsets of about one.
        let unit = power_of_two_below(radius);
        let ((formula, factor), chebyshev) = (formula.scaled(unit), Chebyshev::new(order));
        let centres: Vec<Vector> = centres.iter().map(|centre| centre.map(|x| x / unit)).collect();
        let nodes: Vec<Vector> = chebyshev.points(2.0 * radius / unit).collect();
        let analysis = [1.0, 1.0, factor].map(|scale| chebyshev.analysis() * Scale(scale));
        let analysed = |values: &Vec<f64>| {
            let mut coefficients = vec![0.0; values.len()];
            add_transformed(&analysis, values, &mut coefficients);
            coefficients
        };
        Self {
            order,
            radius,
            planes: sums(&formula, &centres, &nodes).iter().map(analysed).collect(),
        }
    }

    pub fn zero(planes: usize, order: usize, radius: f64) -> Self {
        Self { order, radius, planes: vec![vec![0.0; order.pow(3)]; planes] }
    }

    /// Adds `other` at d + s for each of the shifts s, which must keep this cube within its own.
    pub fn add_shifted(&mut self, other: &Self, shifts: &[Vector]) {
        let (chebyshev, radius) = (Chebyshev::new(self.order), self.radius);
        let analysis = chebyshev.analysis();
        let along = |shift: f64| -> Mat<f64> {
            let places = chebyshev.nodes().iter().map(|x| (x * radius + shift) / other.radius);
            &analysis * polynomials(&places.collect::<Vec<_>>(), other.order)
        };
        let matrices: Vec<[Mat<f64>; 3]> =
            shifts.par_iter().map(|shift| shift.map(along)).collect();
        self.planes.par_iter_mut().zip(&other.planes).for_each(|(to, from)| {
            for matrices in &matrices {
                Watch::check_apart();
                add_transformed(matrices, from, to);
            }
        });
    }

    /// The value of each plane at one offset.
    pub fn at(&self, offset: Vector) -> Vec<f64> {
        let rows = offset.map(|x| polynomials(&[x / self.radius], self.order));
        let value = |plane: &Vec<f64>| {
            let mut value = [0.0];
            add_transformed(&rows, plane, &mut value);
            value[0]
        };
        self.planes.iter().map(value).collect()
    }

    fn degrees(order: usize, place: usize) -> [usize; 3] {
        [place % order, place / order % order, place / order / order]
    }

    pub fn drop_below(&mut self, degree: usize) {
        for plane in &mut self.planes {
            for (place, coefficient) in plane.iter_mut().enumerate() {
                if Self::degrees(self.order, place).iter().sum::<usize>() < degree {
                    *coefficient = 0.0;
                }
            }
        }
    }

    /// The largest coefficient.
    pub fn size(&self) -> f64 {
        self.planes.iter().map(|plane| largest(plane)).fold(0.0, f64::max)
    }

    /// The largest coefficient with one of the last two degrees along some axis.
    pub fn tail(&self) -> f64 {
        let is_last =
            |place: usize| Self::degrees(self.order, place).iter().any(|k| k + 2 >= self.order);
        let all = self.planes.iter().flat_map(|plane| plane.iter().enumerate());
        largest(&all.filter(|term| is_last(term.0)).map(|term| *term.1).collect::<Vec<_>>())
    }
}
