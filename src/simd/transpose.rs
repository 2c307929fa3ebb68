//! Moves numbers between rows in memory and the lanes of lines, a square tile at a time.

use bytemuck::{Pod, cast, cast_slice, cast_slice_mut};

use super::{Isa, Line, Real, Vector, lanes, lanes_mut, narrowed, widened};

/// Room for a square tile of either precision.
type Tile = [Line; f32::LANES];

/// Swaps the lanes and the lines of a tile.
#[inline(always)]
pub(crate) fn transpose<I: Isa, R: Real>(isa: I, from: &[Line], to: &mut [Line]) {
    let (from, to) = (&from[..R::LANES], &mut to[..R::LANES]);
    match R::SINGLE {
        true => in_blocks::<I::f32s>(
            cast_slice(from),
            cast_slice_mut(to),
            R::LANES,
            #[inline(always)]
            |a, b| isa.zip_f32(a, b),
        ),
        false => in_blocks::<I::f64s>(
            cast_slice(from),
            cast_slice_mut(to),
            R::LANES,
            #[inline(always)]
            |a, b| isa.zip_f64(a, b),
        ),
    }
}

/// Zipping the first half of n registers with the second, log₂ n times, transposes them.
#[inline(always)]
fn in_blocks<T: Pod>(from: &[T], to: &mut [T], lines: usize, zip: impl Fn(T, T) -> [T; 2]) {
    let per_line = size_of::<Line>() / size_of::<T>();
    let n = lines / per_line;
    for row in 0..per_line {
        for col in 0..per_line {
            let mut block = [from[0]; f32::LANES];
            for k in 0..n {
                block[k] = from[(row * n + k) * per_line + col];
            }
            macro_rules! round {
                ($($least:literal),*) => {$(
                    if n >= $least {
                        let before = block;
                        for k in 0..n / 2 {
                            [block[2 * k], block[2 * k + 1]] = zip(before[k], before[k + n / 2]);
                        }
                    }
                )*};
            }
            round!(2, 4, 8, 16);
            for k in 0..n {
                to[(col * n + k) * per_line + row] = block[k];
            }
        }
    }
}

/// Puts a multiple of one row into each of the first lanes, and zeros into the rest.
#[inline(never)]
pub(crate) fn write_rows<I: Isa, R: Real>(isa: I, lines: &mut [Line], rows: &[(f64, &[f64])]) {
    isa.run(
        #[inline(always)]
        move || {
            let (mut tile, mut last): (Tile, Tile) = ([Line::ZERO; _], [Line::ZERO; _]);
            for (index, lines) in lines.chunks_mut(R::LANES).enumerate() {
                for (line, &(factor, row)) in tile.chunks_mut(1).zip(rows) {
                    let (to, row) = (lanes_mut::<R>(line), &row[index * R::LANES..]);
                    if row.len() < R::LANES {
                        to.iter_mut().zip(row).for_each(|(to, x)| *to = R::round_from(factor * x));
                        continue;
                    }
                    for (to, from) in
                        to.as_chunks_mut::<8>().0.iter_mut().zip(row[..R::LANES].as_chunks::<8>().0)
                    {
                        let x = I::F64::load(isa, &cast(*from));
                        *to = narrowed((x * x.constant(factor)).line());
                    }
                }
                let is_whole = lines.len() == R::LANES;
                transpose::<I, R>(isa, &tile, if is_whole { &mut *lines } else { &mut last });
                if !is_whole {
                    lines.copy_from_slice(&last[..lines.len()]);
                }
            }
        },
    );
}

/// Adds a multiple of each of the first lanes to a row, or with `replace` puts it there. `ends` has
/// the factor and the row of each, and several may share a row.
#[inline(never)]
pub(crate) fn add_to_rows<I: Isa, R: Real>(
    isa: I,
    lines: &[Line],
    (rows, ends): (&mut [&mut [f64]], &[(f64, usize)]),
    replace: bool,
) {
    isa.run(
        #[inline(always)]
        move || {
            let (mut tile, mut last): (Tile, Tile) = ([Line::ZERO; _], [Line::ZERO; _]);
            for (index, lines) in lines.chunks(R::LANES).enumerate() {
                let is_whole = lines.len() == R::LANES;
                if !is_whole {
                    last[..lines.len()].copy_from_slice(lines);
                }
                transpose::<I, R>(isa, if is_whole { lines } else { &last }, &mut tile);
                for (line, &(factor, row)) in tile.chunks(1).zip(ends) {
                    let (from, row) =
                        (lanes::<R>(line), &mut rows[row][index * R::LANES..][..lines.len()]);
                    if !is_whole {
                        for (sum, &x) in row.iter_mut().zip(from) {
                            *sum = factor * x.into() + if replace { 0.0 } else { *sum };
                        }
                        continue;
                    }
                    for (sums, from) in row[..R::LANES]
                        .as_chunks_mut::<8>()
                        .0
                        .iter_mut()
                        .zip(from.as_chunks::<8>().0)
                    {
                        let x = widened::<I, R>(isa, from);
                        let x = x * x.constant(factor);
                        *sums = cast(
                            if replace { x } else { x + I::F64::load(isa, &cast(*sums)) }.line(),
                        );
                    }
                }
            }
        },
    );
}

/// Copies one lane of consecutive lines. This loop and the next are not inlined, so that they are
/// compiled without AVX-512, whose gathers and scatters are several times slower.
#[inline(never)]
pub(crate) fn read_lane<R: Real>(lines: &[Line], lane: usize, numbers: &mut [R]) {
    for (number, line) in numbers.iter_mut().zip(lanes::<R>(lines).chunks_exact(R::LANES)) {
        *number = line[lane % R::LANES];
    }
}

#[inline(never)]
pub(crate) fn write_lane<R: Real>(lines: &mut [Line], lane: usize, numbers: &[R]) {
    for (line, &number) in lanes_mut::<R>(lines).chunks_exact_mut(R::LANES).zip(numbers) {
        line[lane % R::LANES] = number;
    }
}
