//! The result of an evaluation, and its way back into the caller's order.

use std::ops::Range;
use std::time::Instant;

use bytemuck::cast_slice_mut;
use rayon::prelude::*;

use crate::error::Error;
use crate::memory::{ensure_fits, unwritten};
use crate::passes::{Loaded, Timings};
use crate::scalar::Scalar;
use crate::simd::prefetch;
use crate::slices::first_beyond;
use crate::sum::Shape;
use crate::team::Route;

/// The sums at the targets. Each array is row-major, with one row for each target, in which the
/// right-hand sides follow one another. One that was not asked for is empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation<T> {
    /// One value for each right-hand side, or three for a tensor kernel.
    pub values: Vec<T>,
    /// With [`Fmm::gradient`](crate::Fmm::gradient): three derivatives for each value. For a tensor
    /// kernel that is ∂u_i/∂x_j with j running fastest.
    pub gradients: Vec<T>,
    /// With [`Fmm::hessian`](crate::Fmm::hessian): the second derivatives xx, yy, zz, xy, xz, yz.
    pub hessians: Vec<T>,
    /// With [`Fmm::pressure`](crate::Fmm::pressure): one pressure for each right-hand side.
    pub pressures: Vec<T>,
    /// The largest relative error that the safeguard found in its sample, if it ran.
    pub estimated_error: Option<f64>,
    /// The number of archives that had to be built: for the safeguard, or for a field's targets.
    pub misses: usize,
    /// Where the time went.
    pub timings: Timings,
}

impl<T: Scalar> Evaluation<T> {
    pub(super) fn ensure_fits(shape: Shape, targets: usize) -> Result<(), Error> {
        let count = targets * shape.right_hand_sides();
        ensure_fits((count * shape.rows()) as f64 * size_of::<T>() as f64, || {
            "the results".to_owned()
        })
    }

    pub(super) fn zeros(shape: Shape, targets: usize) -> Self {
        let (count, mut lengths) = (targets * shape.right_hand_sides(), [0; 4]);
        shape.kinds().for_each(|kind| lengths[kind.index] = count * kind.rows.len());
        let [values, gradients, hessians, pressures] = lengths.map(unwritten);
        let timings = Timings::default();
        Self { values, gradients, hessians, pressures, estimated_error: None, misses: 0, timings }
    }

    /// In the order of the kinds of output.
    fn arrays(&mut self) -> [&mut [f64]; 4] {
        [&mut self.values, &mut self.gradients, &mut self.hessians, &mut self.pressures]
            .map(|array| cast_slice_mut(array))
    }

    /// Takes over one batch. `places` gives the row of `sums` for each target, if they differ.
    pub(super) fn store(&mut self, loaded: &Loaded, sums: &[f64], places: Option<&[u32]>) {
        const TASK: usize = 256;
        let (width, kinds) = (loaded.outputs(), loaded.shape.kinds());
        let moves: Vec<Moves> = kinds.map(|kind| Moves::new(loaded, kind.rows)).collect();
        let arrays = self.arrays().into_iter().filter(|array| !array.is_empty()).zip(&moves);
        let mut chunks: Vec<_> =
            arrays.map(|(array, moves)| array.chunks_mut(TASK * moves.length)).collect();
        let next = || {
            chunks
                .iter_mut()
                .map(Iterator::next)
                .collect::<Option<Vec<_>>>()
                .filter(|task| !task.is_empty())
        };
        std::iter::from_fn(next).collect::<Vec<_>>().into_par_iter().enumerate().for_each(
            |(task, arrays)| {
                let targets = places.and_then(|places| places.chunks(TASK).nth(task));
                for &place in targets.unwrap_or_default() {
                    prefetch(&sums[place as usize * width..][..1]);
                }
                for (rows, Moves { list, length }) in arrays.into_iter().zip(&moves) {
                    for &(output, to, scale) in list {
                        for (row, target) in rows.chunks_exact_mut(*length).zip(task * TASK..) {
                            let place = places.map_or(target, |places| places[target] as usize);
                            row[to] = scale * sums[place * width + output];
                        }
                    }
                }
            },
        );
    }

    /// Returns the rows to the ranks that passed their targets.
    pub(super) fn send_back(&mut self, shape: Shape, route: &Route) -> Result<(), Error> {
        let arrays =
            [&mut self.values, &mut self.gradients, &mut self.hessians, &mut self.pressures];
        for kind in shape.kinds() {
            let rows = std::mem::take(arrays[kind.index]);
            *arrays[kind.index] = route.back(rows, shape.right_hand_sides() * kind.rows.len())?;
        }
        Ok(())
    }

    /// Checks the results, and notes the time since `start`.
    pub(super) fn finish(mut self, targets: usize, start: Instant) -> Result<Self, Error> {
        for numbers in self.arrays() {
            if let Some((at, _)) = first_beyond(numbers, f64::MAX) {
                return Err(Error::Overflow { index: at / (numbers.len() / targets) });
            }
        }
        self.timings.total = start.elapsed();
        Ok(self)
    }
}

/// How some rows of each result get into one of the caller's arrays.
struct Moves {
    /// For each number: its place among the batch's outputs and in the caller's row, and its scale.
    list: Vec<(usize, usize, f64)>,
    /// The length of the caller's rows.
    length: usize,
}

impl Moves {
    fn new(loaded: &Loaded, rows: Range<usize>) -> Self {
        let (shape, mut list) = (loaded.shape, Vec::new());
        for (i, (sum, &scale)) in loaded.sums.clone().zip(&loaded.scales).enumerate() {
            for output in rows.start * shape.parts..rows.end * shape.parts {
                let (entry, part) = (output / shape.parts - rows.start, output % shape.parts);
                list.push((
                    i * shape.outputs() + output,
                    shape.place(sum, rows.len(), entry, part).0,
                    scale,
                ));
            }
        }
        Self { list, length: shape.place(0, rows.len(), 0, 0).1 }
    }
}
