//! The result of an evaluation, and its way back into the caller's order.

use std::ops::Range;
use std::time::Instant;

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use crate::error::Error;
use crate::memory::{ensure_fits, zeros};
use crate::passes::{Loaded, Timings};
use crate::scalar::Scalar;
use crate::slices::first_beyond;
use crate::sum::Shape;

/// The sums at the targets. Both arrays are row-major, with one row for each target.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation<T> {
    /// A row holds one value for each right-hand side, or three for Stokes.
    pub values: Vec<T>,
    /// A row holds three derivatives for each right-hand side. Empty unless the plan was made with
    /// [`Fmm::gradient`](crate::Fmm::gradient).
    pub gradients: Vec<T>,
    /// The largest relative error that the safeguard found in its sample, if it ran.
    pub estimated_error: Option<f64>,
    /// The number of archives that had to be built: for the safeguard, or for a field's targets.
    pub misses: usize,
    /// Where the time went.
    pub timings: Timings,
}

impl<T: Scalar> Evaluation<T> {
    pub(super) fn zeros(shape: Shape, targets: usize) -> Result<Self, Error> {
        let count = targets * shape.right_hand_sides();
        ensure_fits((count * shape.rows()) as f64 * size_of::<T>() as f64, || {
            "the results".to_owned()
        })?;
        Ok(Self {
            values: zeros(count * shape.components),
            gradients: zeros(if shape.gradient { 3 * count } else { 0 }),
            estimated_error: None,
            misses: 0,
            timings: Timings::default(),
        })
    }

    /// Takes over one batch. `places` gives the row of `sums` for each target, if they differ.
    pub(super) fn store(&mut self, loaded: &Loaded, sums: &[f64], places: Option<&[u32]>) {
        unload(loaded, sums, places, 0..loaded.shape.components, cast_slice_mut(&mut self.values));
        unload(loaded, sums, places, 1..4, cast_slice_mut(&mut self.gradients));
    }

    /// Checks the results, and notes the time since `start`.
    pub(super) fn finish(mut self, targets: usize, start: Instant) -> Result<Self, Error> {
        for numbers in [&self.values, &self.gradients].map(|array| cast_slice(array)) {
            if let Some((at, _)) = first_beyond(numbers, f64::MAX) {
                return Err(Error::Overflow { index: at / (numbers.len() / targets) });
            }
        }
        self.timings.total = start.elapsed();
        Ok(self)
    }
}

/// Copies these rows of each result to the caller's `array`, and undoes their scaling.
fn unload(
    loaded: &Loaded,
    sums: &[f64],
    places: Option<&[u32]>,
    rows: Range<usize>,
    array: &mut [f64],
) {
    const TASK: usize = 1024;
    let (shape, width) = (loaded.shape, loaded.outputs());
    // For each number: its place among the batch's outputs and in the caller's row, and its scale.
    let mut moves: Vec<(usize, usize, f64)> = Vec::new();
    for (i, (sum, &scale)) in loaded.sums.clone().zip(&loaded.scales).enumerate() {
        for output in rows.start * shape.parts..rows.end * shape.parts {
            let (entry, part) = (output / shape.parts - rows.start, output % shape.parts);
            let (to, _) = shape.place(sum, rows.len(), entry, part);
            moves.push((i * shape.outputs() + output, to, scale));
        }
    }
    let (_, length) = shape.place(0, rows.len(), 0, 0);
    array.par_chunks_mut(TASK * length).enumerate().for_each(|(task, rows)| {
        for &(output, to, scale) in &moves {
            // Nothing here waits for a read, so many of them can miss the cache at once.
            for (row, target) in rows.chunks_exact_mut(length).zip(task * TASK..) {
                let place = places.map_or(target, |places| places[target] as usize);
                row[to] = scale * sums[place * width + output];
            }
        }
    });
}
