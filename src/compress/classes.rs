//! Splits nodal vectors by their parity along all axes, some or none.

use std::f64::consts::FRAC_1_SQRT_2;

use faer::Mat;

use super::linalg::Field;
use crate::symmetry::{CLASSES, class_members, fold_steps};

/// Axes are given as bits, as classes are.
pub(super) const ALL_AXES: usize = CLASSES - 1;

/// The factor on each step that makes a fold orthogonal.
pub(super) const ORTHOGONAL: f64 = FRAC_1_SQRT_2;

pub(super) struct Classes {
    order: usize,
    /// As many for each axis.
    steps: Vec<(usize, usize)>,
    /// The class of each entry, once it is folded.
    of_entry: Vec<usize>,
}

/// The classes that a fold along `axes` tells apart.
pub(super) fn classes_along(axes: usize) -> impl Iterator<Item = usize> {
    (0..CLASSES).filter(move |class| class & axes == *class)
}

impl Classes {
    pub fn new(order: usize, components: usize) -> Self {
        let mut of_entry = vec![0; components * order.pow(3)];
        for class in 0..CLASSES {
            class_members(order, components, class).into_iter().for_each(|i| of_entry[i] = class);
        }
        Self { order, steps: fold_steps(order, components), of_entry }
    }

    /// The entries that have the parities of `class` along `axes`.
    pub fn members(&self, axes: usize, class: usize) -> Vec<usize> {
        (0..self.of_entry.len()).filter(|&entry| self.of_entry[entry] & axes == class).collect()
    }

    pub fn fold<T: Field>(&self, axes: usize, factor: f64, vector: &mut [T]) {
        let along = self.steps.chunks_exact(self.steps.len() / 3).enumerate();
        for (_, steps) in along.filter(|(axis, _)| axes >> axis & 1 == 1) {
            for &(a, b) in steps {
                let (x, y) = (vector[a], vector[b]);
                (vector[a], vector[b]) = ((x + y).scaled(factor), (x - y).scaled(factor));
            }
        }
    }

    /// The first of the entries that an orthogonal fold adds into this one, and its coefficient.
    pub fn origin(&self, axes: usize, entry: usize) -> (usize, f64) {
        let mirror = |(entry, share): (usize, f64), axis: u32| {
            let stride = self.order.pow(axis);
            let index = entry / stride % self.order;
            let image = self.order - 1 - index;
            let moved = entry - index.saturating_sub(image) * stride;
            (moved, if index == image { share } else { share * ORTHOGONAL })
        };
        (0..3).filter(|axis| axes >> axis & 1 == 1).fold((entry, 1.0), mirror)
    }

    /// Folds each column of a matrix whose rows are the entries `rows`, and deals the entries out
    /// to `parts`.
    pub fn split<T: Field>(
        &self,
        (axes, factor): (usize, f64),
        (matrix, rows): (&Mat<T>, &[usize]),
        parts: &[Vec<usize>],
    ) -> Vec<Mat<T>> {
        let empty = |part: &Vec<usize>| Mat::zeros(part.len(), matrix.ncols());
        let mut dealt: Vec<Mat<T>> = parts.iter().map(empty).collect();
        let mut vector = vec![T::default(); self.of_entry.len()];
        for j in 0..matrix.ncols() {
            rows.iter().zip(matrix.col_as_slice(j)).for_each(|(&row, &x)| vector[row] = x);
            self.fold(axes, factor, &mut vector);
            for (part, dealt) in parts.iter().zip(&mut dealt) {
                dealt.col_as_slice_mut(j).iter_mut().zip(part).for_each(|(x, &i)| *x = vector[i]);
            }
        }
        dealt
    }
}
