//! The caller's charges and dipoles.

use std::marker::PhantomData;

use crate::passes::Numbers;
use crate::scalar::{Scalar, parts};

/// Charges, dipoles or both, for one or more right-hand sides.
///
/// Each slice is row-major, with one row for each source. A row holds the right-hand sides one
/// after another. A charge is one number, or three for Stokes, and a dipole is three.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Strengths<'a, T> {
    pub(crate) numbers: Numbers<'a>,
    scalar: PhantomData<T>,
}

impl<'a, T: Scalar> Strengths<'a, T> {
    /// Charges w, each of which contributes K(x − y) w.
    pub fn charges(charges: &'a [T]) -> Self {
        Self::new(Some(bytemuck::cast_slice(charges)))
    }

    /// Dipoles v, each of which contributes v·∇_y K(x − y). The plan needs [`Fmm::dipoles`](super::Fmm::dipoles).
    pub fn dipoles(dipoles: &'a [T]) -> Self {
        Self::new(None).with_dipoles(dipoles)
    }

    /// Adds dipoles to the charges.
    pub fn with_dipoles(mut self, dipoles: &'a [T]) -> Self {
        self.numbers.dipoles = Some(bytemuck::cast_slice(dipoles));
        self
    }

    /// Says how many right-hand sides the slices hold. The default is one.
    pub fn right_hand_sides(mut self, count: usize) -> Self {
        self.numbers.right_hand_sides = count;
        self
    }

    fn new(charges: Option<&'a [f64]>) -> Self {
        let numbers = Numbers { charges, dipoles: None, parts: parts::<T>(), right_hand_sides: 1 };
        Self { numbers, scalar: PhantomData }
    }
}
