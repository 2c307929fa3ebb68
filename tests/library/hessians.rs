//! The Hessians of scalar kernels, for charges and for dipoles.

use std::array::from_fn;

use fmm_cache::{Fmm, Kernel, Outputs, Variant};

use crate::support::points::{apart, cube, moved, spheroid, together, uneven};
use crate::support::{Formula, Law, SCALAR_KERNELS, Sum, assert_says, each, relative_error};

const OF_CHARGES: &str = "charges hessians";
const OF_BOTH: &str = "charges dipoles hessians";

/// Leaves an eighth wide on [`apart`], where a field's root holds only the sources.
fn eighths(through_field: bool) -> impl Fn(Fmm) -> Fmm {
    move |fmm| fmm.depth(if through_field { 2 } else { 3 })
}

#[test]
fn every_kernel_with_charges() {
    each(SCALAR_KERNELS, |kernel| {
        Sum::new(kernel, OF_CHARGES, apart()).check(|fmm| fmm.depth(2));
    });
}

#[test]
fn every_kernel_with_dipoles() {
    each(SCALAR_KERNELS, |kernel| {
        let sum = Sum { tolerance: 1e-2, ..Sum::new(kernel, "dipoles hessians", apart()) };
        sum.check(|fmm| fmm.depth(2));
    });
}

#[test]
fn at_the_sources_a_smooth_kernel_counts_and_a_singular_one_does_not() {
    each(["laplace", "gauss:sigma=0.5", "imq:c=0.1,n=1"], |kernel| {
        Sum { tolerance: 1e-2, ..Sum::new(kernel, OF_BOTH, together()) }.check(|fmm| fmm.depth(2));
    });
}

#[test]
fn complex_right_hand_sides_and_fields() {
    each([(OF_CHARGES, false), (OF_BOTH, false), (OF_BOTH, true)], |(offers, through_field)| {
        let sum = Sum::new("laplace", offers, apart());
        Sum { sides: 2, complex: true, through_field, ..sum }.check(eighths(through_field));
    });
}

/// The lattice's outer layer lies on the faces of its cells, where third derivatives are interpolated
/// worst. It meets that error and not the mean, so only the safeguard can promise the tolerance.
#[test]
fn a_lattice_in_step_with_the_leaves() {
    let sum = Sum { through_field: true, ..Sum::new("laplace", "dipoles hessians", apart()) };
    sum.check(|fmm| fmm.depth(3).safeguard(true));
}

#[test]
fn between_cells_of_different_size() {
    for points in uneven() {
        each([OF_CHARGES, OF_BOTH], |offers| {
            Sum::new("laplace", offers, points.clone()).check(|fmm| fmm.leaf_size(40));
        });
    }
}

#[test]
fn on_directional_levels() {
    let needle = |count, shift| moved(spheroid(count, [0.05, 0.05, 0.45]), 1.0, shift);
    let points = [needle(700, [0.1, 0.1, -0.5]), needle(600, [0.1, 0.1, 0.5])];
    each(
        [(Variant::Auto, 80, OF_CHARGES), (Variant::IaBlk, 12, OF_BOTH)],
        |(variant, k, offers)| {
            let sum = Sum::new(&format!("helmholtz:k={k}"), offers, points.clone());
            let sum = Sum { tolerance: 1e-2, ..sum };
            let plan = sum.check(|fmm| fmm.variant(variant).root_width(2.0).depth(3));
            assert!(plan.report().levels.iter().any(|level| level.directional && level.pairs > 0));
        },
    );
}

#[test]
fn an_evaluation_gives_only_what_it_is_asked_for() {
    each([false, true], |through_field| {
        let sum = Sum { through_field, ..Sum::new("laplace", OF_BOTH, apart()) };
        let plan = sum.plan(eighths(through_field));
        assert_eq!(plan.outputs(), Outputs::VALUES | Outputs::GRADIENTS | Outputs::HESSIANS);
        for outputs in [Outputs::VALUES, Outputs::GRADIENTS, Outputs::HESSIANS] {
            sum.check_only(&plan, "charges", outputs);
            sum.check_only(&plan, "dipoles", outputs | Outputs::VALUES);
        }
    });
}

#[test]
fn the_hessian_of_laplace_has_no_trace() {
    let sum = Sum::new("laplace", OF_BOTH, apart());
    let [_, _, hessians, _] = sum.check_only(&sum.plan(|f| f.depth(3)), OF_BOTH, Outputs::HESSIANS);
    let (across, along): (Vec<_>, Vec<_>) =
        hessians.chunks(6).map(|h| (h[0] + h[1], -h[2])).unzip();
    assert!(relative_error(&across, &along) <= 3.0 * sum.tolerance);
}

/// e^{a·d}, which has no symmetry, with its derivatives up to this order.
#[derive(Clone, Copy)]
struct Ramp(usize);

const RATE: [f64; 3] = [0.9, -0.5, 0.7];

impl Kernel for Ramp {
    type Scalar = f64;
    fn name(&self) -> &str {
        "ramp"
    }
    fn value(&self, d: [f64; 3]) -> f64 {
        (RATE[0] * d[0] + RATE[1] * d[1] + RATE[2] * d[2]).exp()
    }
    fn gradient(&self, d: [f64; 3]) -> Option<[f64; 3]> {
        Some(RATE.map(|a| a * self.value(d)))
    }
    fn hessian(&self, d: [f64; 3]) -> Option<[[f64; 3]; 3]> {
        let gradient = self.gradient(d).filter(|_| self.0 > 1)?;
        Some(RATE.map(|a| gradient.map(|x| a * x)))
    }
    fn third_derivatives(&self, d: [f64; 3]) -> Option<[[[f64; 3]; 3]; 3]> {
        let hessian = self.hessian(d).filter(|_| self.0 > 2)?;
        Some(from_fn(|i| hessian.map(|row| row.map(|x| RATE[i] * x))))
    }
}

#[test]
fn a_kernel_of_ones_own() {
    each([(2, OF_CHARGES), (3, OF_BOTH)], |(order, offers)| {
        let formula = Formula::General(Box::new(|d| Ramp(0).value(d).into()));
        let law = Law::Scalar(formula, [2.0; 2]);
        Sum::with_law(Ramp(order).into(), law, offers, together()).check(|fmm| fmm.depth(2));
    });
}

#[test]
fn a_kernel_of_ones_own_is_told_which_derivative_it_lacks() {
    let refusal = |fmm: Fmm| fmm.hessian(true).plan(&cube(10)).unwrap_err();
    assert_says(&refusal(Fmm::new(Ramp(1))), &["ramp", "`hessian`"]);
    assert_says(&refusal(Fmm::new(Ramp(2)).dipoles(true)), &["ramp", "`third_derivatives`"]);
}
