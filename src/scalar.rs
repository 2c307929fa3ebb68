//! The two types that charges and results can have.

use num_complex::Complex64;

/// `f64` or [`Complex64`].
pub trait Scalar:
    Sealed + Into<Complex64> + Copy + Default + Send + Sync + std::fmt::Debug + 'static
{
}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

/// Keeps [`Scalar`] to the types that are one or two `f64` in memory.
pub trait Sealed: bytemuck::Pod {}

impl Sealed for f64 {}
impl Sealed for Complex64 {}

/// 1 for a real type, 2 for a complex one.
pub(crate) const fn parts<T: Scalar>() -> usize {
    size_of::<T>() / size_of::<f64>()
}

/// The power of two at or below a positive x. Scaling by it is exact.
pub(crate) fn power_of_two_below(x: f64) -> f64 {
    f64::from_bits(x.max(f64::MIN_POSITIVE).to_bits() & f64::INFINITY.to_bits())
}
