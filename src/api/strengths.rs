//! The caller's strengths.

use std::marker::PhantomData;

use crate::passes::Numbers;
use crate::scalar::{Scalar, parts};

/// Charges, dipoles and stresslets in any combination, for one or more right-hand sides.
///
/// Each slice is row-major, with one row for each source. A row holds the right-hand sides one
/// after another. For a scalar kernel a charge is one number and a dipole three. For a tensor
/// kernel they are three and nine, and a stresslet is six.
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
    ///
    /// For a tensor kernel they are D_jk with k running fastest, and contribute Σ D_jk ∂K_ij/∂y_k.
    /// An antisymmetric D is a rotlet.
    pub fn dipoles(dipoles: &'a [T]) -> Self {
        Self::new(None).with_dipoles(dipoles)
    }

    /// Stresslets: a density μ and then a normal ν, which contribute 3 d (d·μ)(d·ν)/(4πr⁵). The plan
    /// needs [`Fmm::stresslets`](super::Fmm::stresslets).
    pub fn stresslets(stresslets: &'a [T]) -> Self {
        Self::new(None).with_stresslets(stresslets)
    }

    /// Adds stresslets to the other strengths.
    pub fn with_stresslets(mut self, stresslets: &'a [T]) -> Self {
        self.numbers.stresslets = Some(bytemuck::cast_slice(stresslets));
        self
    }

    /// Adds dipoles to the other strengths.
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
        let numbers =
            Numbers { charges, parts: parts::<T>(), right_hand_sides: 1, ..Numbers::default() };
        Self { numbers, scalar: PhantomData }
    }
}
