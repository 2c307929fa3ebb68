//! Complex charges, many right-hand sides, and strengths of any size.

use fmm_cache::{Fmm, Laplace, Plan, Stokes, Strengths};

use crate::support::points::{cube, plummer, reals};
use crate::support::{Case, each, relative_error, shared_cache};

const COUNT: usize = 2000;

fn plan(fmm: Fmm) -> Plan {
    let fmm = fmm.tolerance(1e-4).leaf_size(30).safeguard(false).cache(shared_cache());
    let plan = fmm.plan(&plummer(COUNT)).unwrap();
    assert!(!plan.report().levels.is_empty());
    plan
}

/// One right-hand side out of `sides`, each of which has `each` numbers in a row.
fn column(table: &[f64], side: usize, sides: usize, each: usize) -> Vec<f64> {
    table.chunks(each).skip(side).step_by(sides).flatten().copied().collect()
}

#[test]
fn complex_strengths_go_with_a_real_kernel() {
    each([("laplace", false), ("laplace", true), ("stokes", false)], |(kernel, derivatives)| {
        Case::new(kernel, cube(COUNT))
            .complex()
            .dipoles(derivatives)
            .right_hand_sides(5)
            .run(|fmm| fmm.tolerance(1e-4).gradient(derivatives).leaf_size(30))
            .assert_m2l()
            .assert_within(1e-4);
    });
}

#[test]
fn many_right_hand_sides_match_the_direct_sum() {
    each(["laplace", "helmholtz:k=0", "stokes"], |kernel| {
        Case::new(kernel, cube(COUNT))
            .targets(cube(700))
            .right_hand_sides(11)
            .run(|fmm| fmm.tolerance(1e-4).leaf_size(30))
            .assert_m2l()
            .assert_within(1e-4);
    });
}

#[test]
fn many_right_hand_sides_equal_single_ones() {
    const SIDES: usize = 19;
    for (fmm, each) in [(Fmm::new(Laplace).gradient(true), 1), (Fmm::new(Stokes), 3)] {
        let (plan, charges) = (plan(fmm), reals(COUNT * SIDES * each, 0));
        let all = plan.evaluate_with(Strengths::charges(&charges).right_hand_sides(SIDES)).unwrap();
        for side in 0..SIDES {
            let charges = column(&charges, side, SIDES, each);
            let one = plan.evaluate_with(Strengths::charges(&charges)).unwrap();
            // They may differ by the rounding of single precision.
            assert!(relative_error(&column(&all.values, side, SIDES, each), &one.values) < 1e-6);
            assert!(relative_error(&column(&all.gradients, side, SIDES, 3), &one.gradients) < 1e-6);
        }
    }
}

#[test]
fn right_hand_sides_of_any_size_do_not_disturb_each_other() {
    let (plan, charges, scales) = (plan(Fmm::new(Laplace)), reals(COUNT, 0), [1e-250, 0.0, 1e250]);
    let scaled: Vec<f64> = charges.iter().flat_map(|w| scales.map(|scale| scale * w)).collect();
    let all = plan.evaluate_with(Strengths::charges(&scaled).right_hand_sides(3)).unwrap().values;
    let one = plan.evaluate(&charges).unwrap();
    for (side, scale) in scales.into_iter().enumerate() {
        let expected: Vec<f64> = one.iter().map(|value| scale * value).collect();
        assert!(relative_error(&column(&all, side, 3, 1), &expected) < 1e-5);
    }
}

#[test]
fn charges_of_one_sign_keep_the_tolerance() {
    each(["laplace", "linear", "gauss:sigma=0.5"], |kernel| {
        let case = Case::new(kernel, cube(5000)).charges(vec![1.0; 5000]);
        for tolerance in [1e-3, 1e-6] {
            case.run(|fmm| fmm.tolerance(tolerance).leaf_size(64))
                .assert_m2l()
                .assert_within(tolerance);
        }
    });
}

#[test]
fn the_plans_direct_sum_is_exact() {
    let (sources, target) = ([[0.0; 3], [0.0, 0.0, 4.0]], [[0.0, 3.0, 0.0]]);
    let plan = Fmm::new(fmm_cache::Cubic).tolerance(1e-1).gradient(true).plan(&sources).unwrap();
    let sum = plan.direct(Strengths::charges(&[1.0, 2.0]), &target).unwrap();
    assert!(relative_error(&sum.values, &[27.0 + 250.0]) < 1e-14);
    assert!(relative_error(&sum.gradients, &[0.0, 27.0 + 90.0, -120.0]) < 1e-14);
}
