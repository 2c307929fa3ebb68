//! One source for AVX2, AVX-512, NEON and plain scalar code, chosen at run time.
//!
//! Every vector is one 64-byte [`Line`], whatever the width of the registers, so data layouts and
//! the order of sums do not depend on the instruction set. Code under [`dispatch!`] must be
//! `#[inline(always)]`, or it is compiled without the instruction set's features.

mod isa;
mod math;
mod product;
mod special;
mod transpose;
mod vector;

use bytemuck::{Pod, Zeroable};

pub use isa::instruction_set;
pub(crate) use isa::{Isa, Portable, Selected, dispatch, selected};
pub(crate) use math::{Roots, exp, ln, sin_cos_pi};
pub(crate) use product::{Product, Strided, Update, product, products};
pub(crate) use special::{any_exp, any_ln, atan, erf, erfc, sqrt, tanh};
pub(crate) use transpose::{add_to_rows, read_lane, transpose, write_lane, write_rows};
pub(crate) use vector::Vector;

/// A vector in memory: 8 `f64` or 16 `f32` on one cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Line([u64; 8]);

impl Line {
    pub const ZERO: Self = Self([0; 8]);
}

/// The lanes of consecutive lines.
#[inline(always)]
pub(crate) fn lanes<R: Real>(lines: &[Line]) -> &[R] {
    bytemuck::cast_slice(lines)
}

/// The lanes of consecutive lines.
#[inline(always)]
pub(crate) fn lanes_mut<R: Real>(lines: &mut [Line]) -> &mut [R] {
    bytemuck::cast_slice_mut(lines)
}

/// Eight numbers as a vector in double precision.
#[inline(always)]
pub(crate) fn widened<I: Isa, R: Real>(isa: I, numbers: &[R; 8]) -> I::F64 {
    let mut wide = [0.0; 8];
    for lane in 0..8 {
        wide[lane] = numbers[lane].into();
    }
    I::F64::load(isa, &bytemuck::cast(wide))
}

/// The lanes of a line of `f64`, in any precision.
#[inline(always)]
pub(crate) fn narrowed<R: Real>(line: Line) -> [R; 8] {
    let (mut narrow, wide): (_, [f64; 8]) = ([R::zeroed(); 8], bytemuck::cast(line));
    for lane in 0..8 {
        narrow[lane] = R::round_from(wide[lane]);
    }
    narrow
}

/// Starts to bring some numbers into the cache, where stable Rust has a way to.
#[inline(always)]
pub(crate) fn prefetch<R: Real>(numbers: &[R]) {
    #[cfg(target_arch = "x86_64")]
    for offset in
        (0..size_of_val(numbers) + size_of::<Line>() - size_of::<R>()).step_by(size_of::<Line>())
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, which is harmless at any address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(numbers.as_ptr().cast::<i8>().wrapping_add(offset)) };
    }
    let _ = numbers;
}

/// A precision to compute in.
pub(crate) trait Real: Pod + Send + Sync + Into<f64> {
    const LANES: usize = size_of::<Line>() / size_of::<Self>();
    const SINGLE: bool = size_of::<Self>() == 4;
    type Vector<I: Isa>: Vector<Real = Self, Isa = I>;

    fn round_from(x: f64) -> Self;
    fn is_finite(self) -> bool;
}

impl Real for f32 {
    type Vector<I: Isa> = I::F32;

    #[inline(always)]
    fn round_from(x: f64) -> Self {
        x as f32
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        self.is_finite()
    }
}

impl Real for f64 {
    type Vector<I: Isa> = I::F64;

    #[inline(always)]
    fn round_from(x: f64) -> Self {
        x
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        self.is_finite()
    }
}
