//! Permuted, blocked products: gather vectors that share a matrix, multiply, and scatter.
//!
//! This is the paper's blocking scheme. Permuting on the way in and out lets one operator of T_sym
//! serve up to 48 transfer vectors, and gathering turns many matrix–vector products into one GEMM.

use std::ops::Range;

use bytemuck::Pod;
use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatRef, Par};
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;

use super::Operators;
use super::permutation::{Permutation, permute};
use crate::host::Watched;
use crate::simd::{Real, prefetch};
use crate::slices::{split_rows, tasks};
use crate::store::{Archive, ScalarType, View};
use crate::symmetry::Isometry;

/// The number of vectors in one product, which is the paper's.
const BLOCK: usize = 128;

/// Which of an archive's matrices a stage applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// P K Pᵀ
    Whole,
    /// Rᵀ Pᵀ
    Compress,
    /// C
    Core,
    /// P L
    Expand,
}

/// One vector's way through a stage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    from: u32,
    to: u32,
    operator: u32,
    archive: u16,
    isometry: Isometry,
}

impl Item {
    pub fn new(
        from: usize,
        to: usize,
        archive: usize,
        operator: usize,
        isometry: Isometry,
    ) -> Self {
        let (from, to, operator) = (from as u32, to as u32, operator as u32);
        Self { from, to, operator, archive: archive as u16, isometry }
    }

    fn matrix(&self) -> (u16, u32) {
        (self.archive, self.operator)
    }
}

pub(super) struct Stage {
    step: Step,
    /// Sorted by task, and within a task by matrix.
    items: Vec<Item>,
    /// The output rows that each task owns, and its items.
    tasks: Vec<(Range<usize>, Range<usize>)>,
    /// The numbers in a row of the input, and of the output.
    widths: [usize; 2],
    /// Pᵀ and P for each symmetry.
    permutations: Vec<[Permutation; 2]>,
}

impl Stage {
    pub fn new(step: Step, operators: &Operators, mut items: Vec<Item>) -> Self {
        items.par_sort_by_key(|item| item.to);
        let size = (items.len() / 64).clamp(4 * BLOCK, 1 << 14);
        let tasks = tasks(&items, size, |item| item.to as usize);
        let parts = split_rows(&mut items, 1, tasks.iter().map(|task| task.1.clone()));
        parts.into_par_iter().for_each(|items| items.sort_by_key(Item::matrix));

        let basis = |side: usize| operators.archives.iter().map(|a| a.basis::<u8>(side).cols).max();
        let width = |is_nodal: bool, side: usize| {
            operators.parts()
                * if is_nodal { operators.entries() } else { basis(side).unwrap_or(0) }
        };
        let permutation =
            |g: Isometry| Permutation::both(g, operators.order(), operators.components());
        let isometries = if step == Step::Core { 0 } else { Isometry::COUNT };
        let [nodal_in, nodal_out] = step.nodal();
        Self {
            step,
            items,
            tasks,
            widths: [width(nodal_in, 1), width(nodal_out, 0)],
            permutations: Isometry::all().take(isometries).map(permutation).collect(),
        }
    }

    /// The numbers in all rows that the stage writes.
    pub fn output_len(&self) -> usize {
        self.tasks.last().map_or(0, |task| task.0.end) * self.widths[1]
    }

    pub fn flops(&self, operators: &Operators) -> f64 {
        let entries = |run: &[Item]| -> usize {
            let (archive, operator) = run[0].matrix();
            let matrices =
                self.step.matrices::<u8>(&operators.archives[usize::from(archive)], operator);
            run.len() * matrices.iter().flatten().map(|view| view.rows * view.cols).sum::<usize>()
        };
        let runs = self.items.chunk_by(|a, b| a.matrix() == b.matrix());
        runs.map(entries).sum::<usize>() as f64 * operators.flops_per_entry()
    }

    /// Adds the products of the rows of `input` to the rows of `output`.
    pub fn apply(&self, operators: &Operators, input: &[f64], output: &mut [f64]) {
        let run = match operators.archives[0].recipe().scalar {
            ScalarType::F32 => Self::run::<f32, f32, 1>,
            ScalarType::F64 => Self::run::<f64, f64, 1>,
            ScalarType::C32 => Self::run::<Complex32, f32, 2>,
            ScalarType::C64 => Self::run::<Complex64, f64, 2>,
        };
        let rows = split_rows(output, self.widths[1], self.tasks.iter().map(|task| task.0.clone()));
        self.tasks.par_iter().zip(rows).watched().with_max_len(1).for_each(
            |((rows, items), output)| {
                run(self, operators, &self.items[items.clone()], input, (rows.start, output));
            },
        );
    }

    /// One task. A `T` is `PARTS` numbers of type `R`.
    fn run<T: ComplexField + Pod, R: Real, const PARTS: usize>(
        &self,
        operators: &Operators,
        items: &[Item],
        input: &[f64],
        (first_row, output): (usize, &mut [f64]),
    ) {
        let block = if operators.blocked { BLOCK } else { 1 };
        let ([from_width, to_width], [nodal_in, nodal_out]) = (self.widths, self.step.nodal());
        let source = |item: &Item| &input[item.from as usize * from_width..][..from_width];
        let target = |item: &Item| (item.to as usize - first_row) * to_width;
        // With two factors, the second product goes back into the first buffer.
        let widths =
            if nodal_in == nodal_out { [from_width.max(to_width); 2] } else { self.widths };
        let mut buffers = widths.map(|width| Mat::<T>::zeros(width / PARTS, block));
        for items in
            items.chunk_by(|a, b| a.matrix() == b.matrix()).flat_map(|run| run.chunks(block))
        {
            let archive = &operators.archives[usize::from(items[0].archive)];
            let [mut vectors, mut products] = buffers.each_mut();
            for (j, item) in items.iter().enumerate() {
                // Permuted reads defeat the processor's own prefetching.
                prefetch(items.get(j + 1).map_or(&[], source));
                let from = source(item).as_chunks().0;
                let to = bytemuck::cast_slice_mut::<T, [R; PARTS]>(vectors.col_as_slice_mut(j));
                let permutation = nodal_in.then(|| &self.permutations[item.isometry.index()][0]);
                permute(permutation, from, to, |to, from, sign| *to = R::round_from(sign * from));
            }
            let mut length = 0;
            let [transposed, plain] = self.step.matrices::<T>(archive, items[0].operator);
            for matrix in [transposed.map(|v| as_matrix(v).transpose()), plain.map(as_matrix)]
                .into_iter()
                .flatten()
            {
                length = matrix.nrows();
                let (x, y) = (
                    vectors.get(..matrix.ncols(), ..items.len()),
                    products.get_mut(..length, ..items.len()),
                );
                matmul(y, Accum::Replace, matrix, x, T::one_impl(), Par::Seq);
                std::mem::swap(&mut vectors, &mut products);
            }
            let factor = if nodal_out { operators.factor * archive.scale() } else { 1.0 };
            for (j, item) in items.iter().enumerate() {
                let from =
                    bytemuck::cast_slice::<T, [R; PARTS]>(&vectors.col_as_slice(j)[..length]);
                if let Some(next) = items.get(j + 1).filter(|next| next.to != item.to) {
                    prefetch(&output[target(next)..][..to_width]);
                }
                prefetch::<R>(bytemuck::cast_slice(
                    &vectors.col_as_slice((j + 1) % block)[..length],
                ));
                let to = output[target(item)..][..to_width].as_chunks_mut().0;
                let permutation = nodal_out.then(|| &self.permutations[item.isometry.index()][1]);
                permute(permutation, from, to, |to, from, sign| *to += sign * factor * from.into());
            }
        }
    }
}

impl Step {
    /// Whether the input is on the nodes, and not in a basis, and the same for the output.
    fn nodal(self) -> [bool; 2] {
        [matches!(self, Self::Whole | Self::Compress), matches!(self, Self::Whole | Self::Expand)]
    }

    /// The V and the U of x ↦ U Vᵀ x, either of which can be absent.
    fn matrices<T: Pod>(self, archive: &Archive, operator: u32) -> [Option<View<'_, T>>; 2] {
        match self {
            Self::Compress => [Some(archive.basis(1)), None],
            Self::Expand => [None, Some(archive.basis(0))],
            Self::Whole | Self::Core => {
                let operator = archive.operator(operator as usize);
                [
                    (operator.factor_count() == 2).then(|| operator.factor(1)),
                    Some(operator.factor(0)),
                ]
            }
        }
    }
}

fn as_matrix<T>(view: View<'_, T>) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(view.data, view.rows, view.cols)
}
