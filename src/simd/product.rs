//! The product of a small matrix with a column of vectors, y_i = Σ_k a_ik x_k.
//!
//! The lanes hold independent problems, such as cells or points. The matrix is read where it lies,
//! one broadcast entry at a time, which at these sizes beats a GEMM that packs its operands.

use super::{Isa, Line, Real, Vector};

/// A view of a matrix with any strides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strided<'a, R> {
    pub data: &'a [R],
    pub rows: usize,
    pub cols: usize,
    pub row_stride: usize,
    pub col_stride: usize,
}

impl<'a, R> Strided<'a, R> {
    pub fn row_major(data: &'a [R], rows: usize, cols: usize) -> Self {
        Self { data, rows, cols, row_stride: cols, col_stride: 1 }
    }

    pub fn transposed(self) -> Self {
        let Self { data, rows, cols, row_stride, col_stride } = self;
        Self { data, rows: cols, cols: rows, row_stride: col_stride, col_stride: row_stride }
    }
}

/// What a product does to its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    Set,
    Add,
    Subtract,
}

/// One of several products between two arrays of lines.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Product<'a, R> {
    pub a: Strided<'a, R>,
    /// The first line that it reads, and the first that it writes.
    pub x: usize,
    pub y: usize,
    pub update: Update,
}

/// Updates y with a·x. Each of `x` and `y` comes with the distance between its entries.
#[inline(always)]
pub(crate) fn product<I: Isa, R: Real>(
    isa: I,
    a: Strided<'_, R>,
    x: (&[Line], usize),
    y: (&mut [Line], usize),
    update: Update,
) {
    products(isa, &[Product { a, x: 0, y: 0, update }], x, y);
}

/// The same for several products in turn, which are too small to bear a call each.
#[inline(never)]
pub(crate) fn products<I: Isa, R: Real>(
    isa: I,
    all: &[Product<'_, R>],
    x: (&[Line], usize),
    y: (&mut [Line], usize),
) {
    isa.run(
        #[inline(always)]
        move || {
            for &Product { a, x: from, y: to, update } in all {
                if a.rows > 0 && a.cols > 0 {
                    assert!(
                        (a.rows - 1) * a.row_stride + (a.cols - 1) * a.col_stride < a.data.len()
                    );
                    assert!(from + (a.cols - 1) * x.1 < x.0.len());
                }
                let (x, mut first) = ((x.0.get(from..).unwrap_or_default(), x.1), 0);
                while first < a.rows {
                    // Six rows fill the registers of AVX2. Fewer than four leave the multipliers idle.
                    let most = if size_of::<I::f64s>() == size_of::<Line>() { 8 } else { 6 };
                    let left = a.rows - first;
                    let count = if (most + 1..2 * most).contains(&left) {
                        left.div_ceil(2)
                    } else {
                        left.min(most)
                    };
                    let y = (&mut y.0[to + first * y.1..], y.1);
                    // SAFETY: the rows end within `a`, and the bounds were asserted above.
                    unsafe {
                        match count {
                            8 if most == 8 => rows::<I, R, 8>(isa, a, first, x, y, update),
                            7 if most == 8 => rows::<I, R, 7>(isa, a, first, x, y, update),
                            6 => rows::<I, R, 6>(isa, a, first, x, y, update),
                            5 => rows::<I, R, 5>(isa, a, first, x, y, update),
                            4 => rows::<I, R, 4>(isa, a, first, x, y, update),
                            3 => rows::<I, R, 3>(isa, a, first, x, y, update),
                            2 => rows::<I, R, 2>(isa, a, first, x, y, update),
                            _ => rows::<I, R, 1>(isa, a, first, x, y, update),
                        }
                    }
                    first += count;
                }
            }
        },
    );
}

/// # Safety
/// Rows `first..first + ROWS` of `a` must lie within its data, and `x` must hold `a.cols` entries.
#[inline(always)]
unsafe fn rows<I: Isa, R: Real, const ROWS: usize>(
    isa: I,
    a: Strided<'_, R>,
    first: usize,
    x: (&[Line], usize),
    y: (&mut [Line], usize),
    update: Update,
) {
    let mut sums = [<R::Vector<I>>::load(isa, &Line::ZERO); ROWS];
    let mut column = a.data.as_ptr().wrapping_add(first * a.row_stride);
    let mut line = x.0.as_ptr();
    for _ in 0..a.cols {
        // SAFETY: the caller guarantees that `x` has an entry for this column.
        let x_k = <R::Vector<I>>::load(isa, unsafe { &*line });
        for (i, sum) in sums.iter_mut().enumerate() {
            // SAFETY: the caller guarantees that this row lies within the data.
            let entry = unsafe { *column.add(i * a.row_stride) };
            *sum = <R::Vector<I>>::splat(isa, entry).mul_add(x_k, *sum);
        }
        column = column.wrapping_add(a.col_stride);
        line = line.wrapping_add(x.1);
    }
    for (i, sum) in sums.into_iter().enumerate() {
        let line = &mut y.0[i * y.1];
        *line = match update {
            Update::Set => sum,
            Update::Add => <R::Vector<I>>::load(isa, line) + sum,
            Update::Subtract => <R::Vector<I>>::load(isa, line) - sum,
        }
        .line();
    }
}
