//! Shares the work on one buffer among threads, and a few loops over slices.

use std::ops::Range;

use rayon::prelude::*;

/// The parts of `data` in these ascending, disjoint ranges, which count rows of `width` entries.
pub(crate) fn split_rows<T>(
    mut data: &mut [T],
    width: usize,
    ranges: impl IntoIterator<Item = Range<usize>>,
) -> Vec<&mut [T]> {
    let mut done = 0;
    let part = |range: Range<usize>| -> &mut [T] {
        let rest = &mut std::mem::take(&mut data)[(range.start - done) * width..];
        let (part, rest) = rest.split_at_mut(range.len() * width);
        (data, done) = (rest, range.end);
        part
    };
    ranges.into_iter().map(part).collect()
}

/// `data` in consecutive parts of these lengths.
pub(crate) fn split_lengths<T>(
    mut data: &mut [T],
    lengths: impl IntoIterator<Item = usize>,
) -> Vec<&mut [T]> {
    lengths
        .into_iter()
        .map(|length| data.split_off_mut(..length).expect("the lengths add up"))
        .collect()
}

/// Columns of equal length in tiles of at most `size` rows.
pub(crate) fn tiles<T>(columns: &mut [Vec<T>], size: usize) -> Vec<Vec<&mut [T]>> {
    let mut columns: Vec<_> = columns.iter_mut().map(|column| column.chunks_mut(size)).collect();
    std::iter::from_fn(|| columns.iter_mut().map(Iterator::next).collect()).collect()
}

/// The largest size among the numbers.
#[inline(always)]
pub(crate) fn largest(numbers: &[f64]) -> f64 {
    // Sizes are ordered as their bits are, and a maximum of integers is vectorised.
    f64::from_bits(numbers.iter().fold(0, |largest: u64, x| largest.max(x.abs().to_bits())))
}

/// `range` in pieces of at most `size`.
pub(crate) fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(size).map(move |start| start..range.end.min(start + size))
}

/// Whether no number is NaN, or larger in size than `limit`. Without an early exit, this is vectorised.
pub(crate) fn are_within(numbers: &[f64], limit: f64) -> bool {
    numbers.iter().fold(true, |all, x| all & (x.abs() <= limit))
}

/// The position and the value of the first number that is not [within](are_within) `limit`.
pub(crate) fn first_beyond(numbers: &[f64], limit: f64) -> Option<(usize, f64)> {
    if numbers.par_chunks(1 << 16).all(|part| are_within(part, limit)) {
        return None;
    }
    numbers.iter().copied().enumerate().find(|&(_, x)| !are_within(&[x], limit))
}

/// Cuts items that are sorted by the row that they write to into tasks of about `size`, no two of
/// which share a row. Returns the rows and the items of each.
pub(crate) fn tasks<T>(
    items: &[T],
    size: usize,
    row: impl Fn(&T) -> usize,
) -> Vec<(Range<usize>, Range<usize>)> {
    let (mut tasks, mut start) = (Vec::new(), 0);
    while start < items.len() {
        let last_row = row(&items[(start + size).min(items.len()) - 1]);
        let end = items.partition_point(|item| row(item) <= last_row);
        tasks.push((row(&items[start])..last_row + 1, start..end));
        start = end;
    }
    tasks
}

/// A dot product in eight chains, which the compiler can vectorise.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, last_a), (b, last_b)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + last_a.iter().zip(last_b).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn squared_norm(numbers: &[f64]) -> f64 {
    dot(numbers, numbers)
}

/// The coordinates of some points along each axis.
pub(crate) fn columns(points: &[[f64; 3]]) -> [Vec<f64>; 3] {
    [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).collect())
}

/// Some points, from their coordinates along each axis.
pub(crate) fn positions(
    columns: &[Vec<f64>; 3],
    range: Range<usize>,
) -> impl Iterator<Item = [f64; 3]> + Clone {
    let [x, y, z] = columns.each_ref().map(|along| &along[range.clone()]);
    x.iter().zip(y).zip(z).map(|((&x, &y), &z)| [x, y, z])
}
