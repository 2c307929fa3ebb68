//! Gradients, dipoles and the gradients of dipoles, held to the same tolerance as values.

use fmm_cache::{Complex64, Fmm, Laplace, Strengths};

use crate::support::points::{moved, plummer, spaced, sphere, spiral};
use crate::support::{Case, Formula, SCALAR_KERNELS, each, relative_error};

#[test]
fn the_reference_matches_difference_quotients() {
    const STEP: f64 = 1e-5;
    each(SCALAR_KERNELS, |kernel| {
        let (formula, d, v) = (Formula::named(kernel), [0.3, -0.2, 0.4], [0.5, 0.7, -0.1]);
        let (charge, dipole) = (([1.0.into()], &[][..]), ([0.0.into()], &v.map(Into::into)[..]));
        let term = |(w, v): ([Complex64; 1], &[Complex64]), d| formula.term(d, &w, v);
        let slope = |source, along: [f64; 3]| {
            let at = |step: f64| term(source, [0, 1, 2].map(|i| d[i] + step * along[i]))[0];
            (at(STEP) - at(-STEP)) / (2.0 * STEP)
        };
        assert!(relative_error(&[-slope(charge, v)], &term(dipole, d)[..1]) < 1e-7);
        for source in [charge, dipole] {
            let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
            let gradient = axes.map(|axis| slope(source, axis));
            assert!(relative_error(&gradient, &term(source, d)[1..]) < 1e-7);
        }
    });
}

#[test]
fn forces_where_every_point_has_a_close_partner() {
    // Single precision would blur the shorter gaps, and at a gap of zero the pair is left out.
    each([1e-2, 1e-3, 3e-4, 1e-5, 1e-9, 0.0], |gap| {
        let points = [spaced(10), moved(spaced(10), 1.0, [0.6 * gap, 0.0, 0.8 * gap])].concat();
        each(["laplace", "yukawa:kappa=2"], |kernel| {
            let case = Case::new(kernel, points.clone());
            each([1e-3, 1e-5], |tolerance| {
                case.run(|fmm| fmm.gradient(true).tolerance(tolerance)).assert_within(tolerance);
            });
        });
    });
}

fn check_every_kernel(gradient: bool, dipoles: bool, tolerance: f64) {
    each(SCALAR_KERNELS, |kernel| {
        let case = Case::new(kernel, spaced(13)).dipoles(dipoles);
        let outcome = case.run(|fmm| fmm.tolerance(tolerance).gradient(gradient).depth(3));
        assert_eq!(outcome.assert_m2l().assert_within(tolerance).gradients.is_empty(), !gradient);
    });
}

#[test]
fn gradients() {
    check_every_kernel(true, false, 1e-4);
}

#[test]
fn dipoles() {
    check_every_kernel(false, true, 1e-4);
}

#[test]
fn gradients_of_dipoles() {
    check_every_kernel(true, true, 1e-3);
}

#[test]
fn derivatives_between_cells_of_different_size() {
    let (cluster, shell) = (moved(plummer(4000), 0.03, [0.5; 3]), sphere(3000));
    each([false, true], |inward| {
        let (sources, targets) = if inward { (&shell, &cluster) } else { (&cluster, &shell) };
        for (gradient, dipoles) in [(true, false), (false, true), (true, true)] {
            let case = Case::new("laplace", sources.clone()).targets(targets.clone());
            case.dipoles(dipoles)
                .run(|fmm| fmm.tolerance(1e-6).gradient(gradient).leaf_size(40))
                .assert_m2l()
                .assert_within(1e-6);
        }
    });
}

/// Gauss's law: a uniform double layer on a closed surface has the potential −1 inside and 0 outside.
#[test]
fn a_double_layer_jumps_across_its_surface() {
    let count = 5000;
    let surface = spiral(count);
    let normals = moved(surface.clone(), 4.0 * std::f64::consts::PI / f64::from(count), [0.0; 3]);
    let targets = [0.6, 1.6].map(|radius| moved(surface.clone(), radius, [0.0; 3])).concat();
    let fmm = Fmm::new(Laplace).tolerance(1e-4).dipoles(true).leaf_size(50).safeguard(false);
    let plan = fmm.plan_with_targets(&surface, &targets).unwrap();
    assert!(!plan.report().levels.is_empty());
    let values = plan.evaluate_with(Strengths::dipoles(normals.as_flattened())).unwrap().values;
    let expected = [-1.0, 0.0].map(|value| vec![value; surface.len()]).concat();
    let error = relative_error(&values, &expected);
    assert!(error < 1e-4, "{error:e}");
}
