//! Kernels that are typed as formulas.

mod pairs;
mod random;
mod sums;
mod text;

use fmm_cache::{AnyKernel, Complex64, Fmm, Strengths};

use crate::support::points::Point;

fn formula(text: &str) -> AnyKernel {
    format!("formula:{text}").parse().unwrap()
}

/// A value, its gradient and its Hessian.
type Entries = [Complex64; 10];

/// At each offset: the entries of a unit charge, and of a unit dipole along each axis.
fn responses(kernel: AnyKernel, offsets: &[Point]) -> Vec<[Entries; 4]> {
    let fmm = Fmm::new(kernel).hessian(true).dipoles(true).tolerance(1e-12).safeguard(false);
    let plan = fmm.plan_with_targets(&[[0.0; 3]], offsets).unwrap();
    let unit = |index: usize| Complex64::from(f64::from(index == 0));
    let (charges, dipoles) =
        ([0, 1, 2, 3].map(unit), [1, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0].map(unit));
    let strengths = Strengths::charges(&charges).with_dipoles(&dipoles).right_hand_sides(4);
    let sums = plan.evaluate_with(strengths).unwrap();
    let entries = |row: usize| -> Entries {
        let parts = [
            &sums.values[row..=row],
            &sums.gradients[3 * row..][..3],
            &sums.hessians[6 * row..][..6],
        ];
        parts.concat().try_into().unwrap()
    };
    (0..offsets.len()).map(|target| [0, 1, 2, 3].map(|side| entries(4 * target + side))).collect()
}

/// The entries that have each number of derivatives, from 0 to 3.
fn by_order([charge, dipoles @ ..]: &[Entries; 4]) -> [Vec<Complex64>; 4] {
    let third = dipoles.iter().flat_map(|dipole| &dipole[4..]).copied().collect();
    [charge[..1].to_vec(), charge[1..4].to_vec(), charge[4..].to_vec(), third]
}
