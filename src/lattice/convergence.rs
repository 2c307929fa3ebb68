//! Whether a kernel has a sum over a lattice, and in what sense.

use super::basis::Basis;
use super::profile::sizes;
use crate::error::Error;
use crate::kernel::{AnyKernel, Formula};
use crate::scalar::power_of_two_below;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Convergence {
    Absolute,
    /// For a kernel like 1/r and three vectors: the Fourier series without its term for k = 0.
    Background,
    /// For 1/r and fewer vectors: the limit over growing discs or segments, of neutral charges.
    Neutral,
}

impl Convergence {
    pub fn of(kernel: &AnyKernel, basis: &Basis) -> Result<Self, Error> {
        let refuse = |reason: &str| Err(Error::kernel(&kernel.to_string(), reason));
        let is_coulomb = match kernel.formula() {
            Formula::Inverse => true,
            Formula::PowerLaw(law) => law.n == 1.0 && law.b == 0.0,
            _ => kernel.is_inverse_distance(),
        };
        match (kernel.components(), basis.rank) {
            (3, 3) => return Ok(Self::Background),
            (3, _) => return refuse("its periodic sum needs a lattice of three vectors"),
            (_, 3) if is_coulomb => return Ok(Self::Background),
            _ if is_coulomb => return Ok(Self::Neutral),
            _ => {}
        }
        if kernel.helmholtz().is_some_and(|k| k.im <= 0.0) {
            return refuse(
                "the periodic sum of an undamped wave does not converge: give k a positive \
                 imaginary part",
            );
        }
        // The largest sizes over two octaves, far beyond any length that matters to the cell.
        let octave: Vec<f64> = (0..16).map(|step| (f64::from(step) / 16.0).exp2()).collect();
        let [nearer, farther] = [52, 53].map(|power| {
            let unit = power_of_two_below(basis.shortest()) * 2f64.powi(power);
            sizes(kernel, unit, &octave).into_iter().fold(0.0, f64::max)
        });
        match farther < 1e-300 || farther < 0.99 * nearer * 0.5f64.powi(basis.rank as i32) {
            true => Ok(Self::Absolute),
            false => refuse(&format!(
                "its sum over this lattice diverges, since it does not decay faster than 1/r^{}. Only a \
                 multiple of 1/r itself has a convention for that, so sum such a tail apart",
                basis.rank
            )),
        }
    }

    /// The terms of the far images' field below this degree have no sum of their own.
    pub(super) fn lowest_degree(self) -> usize {
        match self {
            Self::Absolute => 0,
            Self::Neutral => 2,
            Self::Background => 4,
        }
    }
}
