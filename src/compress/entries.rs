//! The operators as matrices between the nodes of two cells, and their low-rank factors.

use faer::Mat;
use rayon::prelude::*;

use super::aca::{Crosses, cross_approximation};
use super::draft::{Precision, Truncation};
use super::gauge::Level;
use super::linalg::{Field, LowRank};
use crate::chebyshev::Chebyshev;
use crate::kernel::Table;
use crate::store::Compression;
use crate::symmetry::Transfer;

/// The matrices of a level at one order, divided by the level's scale.
pub(super) struct Nodal<'a> {
    pub level: &'a Level<'a>,
    pub order: usize,
    pub truncation: Truncation,
    /// The factor on each row, and on each column.
    pub weights: Vec<f64>,
    /// Singular values below this are of no interest.
    pub floor: f64,
    relative: f64,
    grid: Vec<[f64; 3]>,
}

impl<'a> Nodal<'a> {
    pub fn new(
        level: &'a Level<'a>,
        order: usize,
        truncation: Truncation,
        precision: Precision,
    ) -> Self {
        let grid = Chebyshev::new(order).points(1.0).collect::<Vec<_>>();
        // The root of the node's weight in Gauss–Chebyshev quadrature.
        let weight = |node: &[f64; 3]| match truncation {
            Truncation::Paper => 1.0,
            Truncation::Level => {
                node.iter().map(|x| 1.0 - 4.0 * x * x).product::<f64>().sqrt().sqrt()
            }
        };
        let weights =
            grid.iter().map(weight).collect::<Vec<f64>>().repeat(level.formula.components());
        let floor = precision.per_entry * weights.iter().map(|w| w * w).sum::<f64>();
        Self { level, order, truncation, weights, floor, relative: precision.relative, grid }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.weights.len()
    }

    pub fn dense<T: Field>(&self, t: Transfer) -> Mat<T> {
        let mut entries = self.entries(t);
        let mut matrix = Mat::zeros(self.size(), self.size());
        (0..self.size()).for_each(|j| entries.column(j, matrix.col_as_slice_mut(j)));
        matrix
    }

    /// The singular value decomposition of each operator, down to the precision.
    pub fn factored<T: Field>(&self) -> Option<Vec<LowRank<T>>> {
        // A smooth kernel needs about half of this.
        let highest_rank =
            if self.level.may_be_rough() { 3 * self.order.pow(2) + 100 } else { usize::MAX };
        let factor = |&(t, _): &(Transfer, u32)| match self.level.recipe.compression {
            Compression::Svd => {
                let matrix = self.dense::<T>(t);
                LowRank::of(matrix.as_ref(), self.floor.max(0.1 * self.relative * matrix.norm_l2()))
            }
            Compression::Aca => {
                let (u, v) = cross_approximation(
                    &mut self.entries(t),
                    self.relative,
                    self.floor,
                    highest_rank,
                )?;
                LowRank::of_product(u.as_ref(), v.as_ref(), self.floor)
            }
        };
        self.level.members.par_iter().map(factor).collect()
    }

    fn entries(&self, t: Transfer) -> Entries<'_> {
        let table = Table::new(self.level.formula, 0, &self.grid);
        Entries { nodal: self, table, t: t.map(f64::from) }
    }
}

/// One operator, a row or a column at a time.
pub(super) struct Entries<'a> {
    nodal: &'a Nodal<'a>,
    table: Table<'a>,
    t: [f64; 3],
}

impl Crosses for Entries<'_> {
    fn size(&self) -> usize {
        self.nodal.size()
    }

    /// The row of the node that faces the source cell, where a decaying kernel is largest.
    fn nearest_row(&self) -> usize {
        let order = self.nodal.order;
        let facing = |t: f64| if t == 0.0 { order / 2 } else { usize::from(t < 0.0) * (order - 1) };
        self.t.iter().rev().fold(0, |row, &t| row * order + facing(t))
    }

    fn row<T: Field>(&mut self, i: usize, out: &mut [T]) {
        self.line(i, 1.0, out);
    }

    /// K(t + x_m − y_j) = K((t − y_j) − (−x_m)), and negating the grid reverses it.
    fn column<T: Field>(&mut self, j: usize, out: &mut [T]) {
        self.line(j, -1.0, out);
        out.chunks_exact_mut(self.nodal.grid.len()).for_each(<[T]>::reverse);
    }
}

impl Entries<'_> {
    fn line<T: Field>(&mut self, index: usize, sign: f64, out: &mut [T]) {
        let Nodal { grid, weights, level, .. } = self.nodal;
        let (node, planes) = (grid[index % grid.len()], self.table.planes());
        self.table.move_to([0, 1, 2].map(|axis| self.t[axis] + sign * node[axis]));
        let factor = weights[index] / level.scale;
        for (component, out) in out.chunks_exact_mut(grid.len()).enumerate() {
            let plane = planes.of(index / grid.len(), component);
            let (re, im) = (self.table.plane(plane), self.table.plane(plane + planes.parts - 1));
            for (((out, &re), &im), weight) in out.iter_mut().zip(re).zip(im).zip(weights) {
                *out = T::new(re, im).scaled(factor * weight);
            }
        }
    }
}
