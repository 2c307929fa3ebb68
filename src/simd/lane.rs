//! Moves numbers between a slice and one lane of consecutive lines.
//!
//! These loops are not inlined, so that they are compiled without AVX-512. With it, the compiler
//! turns them into gathers and scatters, which are several times slower.

use super::{Line, Real, lanes, lanes_mut};

/// The lines that a transposition works on at once, so that they stay in the first-level cache
/// from one lane to the next.
pub(crate) const TILE: usize = 256;

#[inline(never)]
pub(crate) fn write_lane<R: Real, T: Copy>(
    lines: &mut [Line],
    lane: usize,
    numbers: &[T],
    convert: impl Fn(T) -> R,
) {
    for (line, &number) in lanes_mut::<R>(lines).chunks_exact_mut(R::LANES).zip(numbers) {
        line[lane % R::LANES] = convert(number);
    }
}

#[inline(never)]
pub(crate) fn read_lane<R: Real>(lines: &[Line], lane: usize, numbers: &mut [R]) {
    for (number, line) in numbers.iter_mut().zip(lanes::<R>(lines).chunks_exact(R::LANES)) {
        *number = line[lane % R::LANES];
    }
}

/// Adds a multiple of the lane to `sums`.
#[inline(never)]
pub(crate) fn add_lane<R: Real>(lines: &[Line], lane: usize, factor: f64, sums: &mut [f64]) {
    for (sum, line) in sums.iter_mut().zip(lanes::<R>(lines).chunks_exact(R::LANES)) {
        *sum += factor * line[lane % R::LANES].into();
    }
}

/// Puts a multiple of one row into each lane. Lanes without a row keep their contents.
pub(crate) fn write_rows<'a, R: Real>(
    lines: &mut [Line],
    rows: impl Iterator<Item = (f64, &'a [f64])> + Clone,
) {
    for (tile, lines) in lines.chunks_mut(TILE).enumerate() {
        for (lane, (factor, row)) in rows.clone().enumerate() {
            write_lane(lines, lane, &row[tile * TILE..], |x| R::round_from(factor * x));
        }
    }
}
