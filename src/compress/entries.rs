//! The operators as matrices between the nodes of two cells, and their low-rank factors.
//!
//! With J the reversal of the nodes, K_t = M_t J for (M_t)_mn = K(t + x_m + x_n). That matrix is
//! symmetric whatever the kernel, so one side of each factorisation gives the other.

use faer::{Mat, MatRef};

use super::aca::{Crosses, cross_approximation};
use super::classes::{Classes, ORTHOGONAL};
use super::draft::{Precision, Truncation};
use super::gauge::Level;
use super::linalg::{Fault, Field, columns, norm};
use super::symmetric::Symmetric;
use crate::chebyshev::Chebyshev;
use crate::kernel::Table;
use crate::store::Compression;
use crate::symmetry::Transfer;

/// The matrices of a level at one order, divided by the level's scale.
pub(super) struct Nodal<'a> {
    pub level: &'a Level<'a>,
    pub order: usize,
    pub truncation: Truncation,
    pub classes: Classes,
    /// The factor on each row, and on each column.
    pub weights: Vec<f64>,
    /// Singular values below this are of no interest.
    floor: f64,
    relative: f64,
    grid: Vec<[f64; 3]>,
}

/// A diagonal block of M_t, once it is folded along `axes` on which t is zero.
pub(super) struct Block {
    pub t: Transfer,
    pub axes: usize,
    pub rows: Vec<usize>,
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
        let components = level.formula.components();
        let weights = grid.iter().map(weight).collect::<Vec<f64>>().repeat(components);
        // Each singular vector may be off by the floor, and each component brings as many again.
        let norm = weights[..grid.len()].iter().map(|w| w * w).sum::<f64>();
        let floor = precision.per_pair * norm / (components as f64).sqrt();
        let (classes, relative) = (Classes::new(order, components), precision.relative);
        Self { level, order, truncation, classes, weights, floor, relative, grid }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.weights.len()
    }

    /// The block of M_t for the parities of `class` along `axes`. Without axes it is all of M_t.
    pub fn block(&self, t: Transfer, axes: usize, class: usize) -> Block {
        Block { t, axes, rows: self.classes.members(axes, class) }
    }

    /// J a
    pub fn reversed<T: Field>(&self, a: MatRef<'_, T>) -> Mat<T> {
        let (mut reversed, nodes) = (a.to_owned(), self.grid.len());
        for j in 0..a.ncols() {
            reversed.col_as_slice_mut(j).chunks_exact_mut(nodes).for_each(<[T]>::reverse);
        }
        reversed
    }

    /// K_t
    pub fn dense<T: Field>(&self, t: Transfer) -> Mat<T> {
        self.reversed(self.entries(&self.block(t, 0, 0)).all::<T>().as_ref()).transpose().to_owned()
    }

    /// The singular value decomposition of a block, down to the precision.
    pub fn factored<T: Field>(&self, block: &Block) -> Result<Symmetric<T>, Fault> {
        let mut entries = self.entries(block);
        // Below what rounding has put into the matrix, singular vectors are noise.
        let floor = |noise: f64| self.floor.max(0.5 * noise * (block.rows.len() as f64).sqrt());
        if self.level.recipe.compression == Compression::Svd {
            let matrix = Some(entries.all::<T>()).filter(|matrix| matrix.norm_l2().is_finite());
            let matrix = matrix.ok_or(Fault::Rough)?;
            return Symmetric::of(matrix.as_ref(), 0.1 * self.relative, floor(entries.noise));
        }
        // A smooth kernel needs about half of this.
        let highest_rank =
            if self.level.may_be_rough() { 3 * self.order.pow(2) + 100 } else { usize::MAX };
        let crossed = cross_approximation(&mut entries, self.relative, self.floor, highest_rank)?;
        let lower = columns(&crossed.lower, block.rows.len());
        Symmetric::of_product(lower, &crossed.pivots, 0.1 * self.relative, floor(crossed.noise))
    }

    fn entries<'b>(&'b self, block: &'b Block) -> Entries<'b> {
        let sources: Vec<[f64; 3]> = self.grid.iter().rev().copied().collect();
        let table = Table::new(self.level.formula, 0, &sources);
        Entries { nodal: self, block, table, rounding: self.level.rounding(block.t), noise: 0.0 }
    }
}

/// One block, a column at a time.
struct Entries<'a> {
    nodal: &'a Nodal<'a>,
    block: &'a Block,
    table: Table,
    /// The relative error of an entry.
    rounding: f64,
    noise: f64,
}

impl Entries<'_> {
    fn all<T: Field>(&mut self) -> Mat<T> {
        let n = self.block.rows.len();
        let mut matrix = Mat::zeros(n, n);
        (0..n).for_each(|j| matrix.col_as_slice_mut(j).copy_from_slice(&self.column(j)));
        matrix
    }
}

impl<T: Field> Crosses<T> for Entries<'_> {
    fn size(&self) -> usize {
        self.block.rows.len()
    }

    /// That of the node which faces the source cell, where a decaying kernel is largest.
    fn nearest(&self) -> usize {
        let (Block { t, rows, .. }, grid) = (self.block, &self.nodal.grid);
        let distance = |&row: &usize| -> f64 {
            t.iter().zip(grid[row % grid.len()]).map(|(&t, x)| (f64::from(t) + x).powi(2)).sum()
        };
        let distances = rows.iter().map(distance).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(position, _)| position)
    }

    /// M_t commutes with the reflections of the block's axes, so one node stands for its images.
    fn column(&mut self, j: usize) -> Vec<T> {
        let (Nodal { grid, weights, level, classes, .. }, block) = (self.nodal, self.block);
        let (index, share) = classes.origin(block.axes, block.rows[j]);
        let (node, planes) = (grid[index % grid.len()], self.table.planes());
        self.table.move_to([0, 1, 2].map(|axis| f64::from(block.t[axis]) + node[axis]));
        let factor = weights[index] / share / level.scale;
        let mut column = Vec::with_capacity(weights.len());
        for component in 0..weights.len() / grid.len() {
            let plane = planes.of(index / grid.len(), component, 0);
            let (re, im) = (self.table.plane(plane), self.table.plane(plane + planes.parts - 1));
            let entries = re.iter().zip(im).zip(weights);
            column.extend(entries.map(|((&re, &im), w)| T::new(re, im).scaled(factor * w)));
        }
        let norm = share * norm(&column);
        self.noise = self.noise.max(self.rounding * norm);
        if block.axes == 0 {
            return column;
        }
        classes.fold(block.axes, ORTHOGONAL, &mut column);
        block.rows.iter().map(|&row| column[row]).collect()
    }

    fn noise(&self) -> f64 {
        self.noise
    }
}
