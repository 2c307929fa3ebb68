//! The Stokes family, and the other tensor kernels.

use std::f64::consts::PI;

use fmm_cache::{AnyKernel, Fmm, Laplace, Outputs, Rpy, Stokes, Strengths};

use crate::support::points::{apart, cube, moved, reals, spiral, together, uneven};
use crate::support::{Sum, assert_says, each, relative_error, shared_cache};

const ALL: &str = "charges dipoles stresslets gradients pressures";

#[test]
fn a_plan_for_each_source_and_each_output() {
    let plans = [
        "charges gradients",
        "charges pressures",
        "dipoles",
        "dipoles pressures",
        "dipoles gradients",
        "stresslets",
        "stresslets pressures",
        "stresslets gradients",
        "charges stresslets",
    ];
    each(plans, |offers| {
        Sum::new("stokes", offers, apart()).check(|fmm| fmm.depth(3));
    });
}

#[test]
fn one_plan_for_any_sources_and_any_outputs() {
    let sum = Sum::new("stokes", ALL, together());
    let plan = sum.check(|fmm| fmm.depth(2));
    let (u, g, p) = (Outputs::VALUES, Outputs::GRADIENTS, Outputs::PRESSURES);
    let pairs = ["charges dipoles", "charges stresslets", "dipoles stresslets"];
    each(["charges", "dipoles", "stresslets", ALL].into_iter().chain(pairs), |sources| {
        for outputs in [u, g, p, u | g, u | p, g | p] {
            sum.check_only(&plan, sources, outputs);
        }
    });
}

#[test]
fn complex_right_hand_sides_and_fields() {
    each([false, true], |through_field| {
        let sum =
            Sum { sides: 2, complex: true, through_field, ..Sum::new("stokes", ALL, apart()) };
        let plan = sum.check(|fmm| fmm.depth(2));
        sum.check_only(&plan, "stresslets", Outputs::PRESSURES);
        sum.check_only(&plan, ALL, Outputs::VALUES);
    });
}

#[test]
fn between_cells_of_different_size() {
    let sums = [("stokes", ALL), ("stokes", "stresslets pressures"), ("kelvin:nu=0.3", "dipoles")];
    for points in uneven() {
        each(sums, |(kernel, offers)| {
            Sum::new(kernel, offers, points.clone()).check(|fmm| fmm.leaf_size(40));
        });
    }
}

#[test]
fn kelvin_and_rpy() {
    // Neighbours are 0.11 apart, so many of these spheres overlap, and each meets itself.
    each(["kelvin:nu=0.3", "rpy:a=0.08"], |kernel| {
        for offers in ["charges", "charges gradients", "charges dipoles gradients"] {
            Sum { tolerance: 1e-2, ..Sum::new(kernel, offers, together()) }.check(|f| f.depth(2));
        }
    });
}

#[test]
fn spheres_that_overlap_across_cells_that_are_not_neighbours() {
    let sum = Sum { tolerance: 1e-2, ..Sum::new("rpy:a=0.11", "charges gradients", together()) };
    sum.check(|fmm| fmm.depth(3));
}

#[test]
fn spheres_in_one_place_move_as_one_by_stokes_law() {
    let plan = Fmm::new(Rpy { a: 0.5 }).plan(&[[1.0; 3]; 2]).unwrap();
    let velocities = plan.evaluate(&[3.0 * PI, 0.0, 0.0, 0.0, 6.0 * PI, 0.0]).unwrap();
    assert!(relative_error(&velocities, &[1.0, 2.0, 0.0, 1.0, 2.0, 0.0]) < 1e-6);
}

fn stokes() -> Fmm {
    Fmm::new(Stokes).tolerance(1e-3).cache(shared_cache()).safeguard(false)
}

/// A torque T is the dipole D_jk = −ε_jkl T_l/2, and turns the fluid as T × d/(8πr³).
#[test]
fn an_antisymmetric_dipole_is_a_rotlet() {
    let [sources, targets] = apart();
    let torques = reals(3 * sources.len(), 1);
    let torques = torques.as_chunks::<3>().0;
    let dipole = |&[x, y, z]: &[f64; 3]| [0.0, -z, y, z, 0.0, -x, -y, x, 0.0].map(|d| d / 2.0);
    let dipoles: Vec<f64> = torques.iter().flat_map(dipole).collect();
    let plan = stokes().dipoles(true).depth(3).plan_with_targets(&sources, &targets).unwrap();
    let velocity = |x: &[f64; 3], i: usize| -> f64 {
        let term = |(y, t): (&[f64; 3], &[f64; 3])| {
            let (d, j, k) = ([0, 1, 2].map(|a| x[a] - y[a]), (i + 1) % 3, (i + 2) % 3);
            (t[j] * d[k] - t[k] * d[j]) / (8.0 * PI * crate::support::distance(d).powi(3))
        };
        sources.iter().zip(torques).map(term).sum()
    };
    let exact: Vec<f64> = targets.iter().flat_map(|x| [0, 1, 2].map(|i| velocity(x, i))).collect();
    let found = plan.evaluate_with(Strengths::dipoles(&dipoles)).unwrap().values;
    assert!(relative_error(&found, &exact) <= 1e-3);
}

#[test]
fn the_velocity_has_no_divergence() {
    let sum = Sum::new("stokes", ALL, apart());
    let [_, gradients, ..] = sum.check_only(&sum.plan(|f| f.depth(3)), ALL, Outputs::GRADIENTS);
    let (across, along): (Vec<_>, Vec<_>) =
        gradients.chunks(9).map(|g| (g[0] + g[4], -g[8])).unzip();
    assert!(relative_error(&across, &along) <= 3.0 * sum.tolerance);
}

/// A uniform double layer μ on a closed surface has the velocity −μ inside and 0 outside.
#[test]
fn a_double_layer_jumps_across_its_surface() {
    let (surface, density) = (spiral(3000), [0.3, -0.5, 0.8]);
    let normals = moved(surface.clone(), 4.0 * PI / 3000.0, [0.0; 3]);
    let stresslets: Vec<[f64; 3]> = normals.into_iter().flat_map(|n| [density, n]).collect();
    let targets = [0.6, 1.6].map(|radius| moved(spiral(1000), radius, [0.0; 3])).concat();
    let fmm = stokes().stresslets(true).leaf_size(50);
    let plan = fmm.plan_with_targets(&surface, &targets).unwrap();
    assert!(plan.report().levels.iter().any(|level| level.pairs > 0));
    let found = plan.evaluate_with(Strengths::stresslets(stresslets.as_flattened())).unwrap();
    let expected = [density.map(|x| -x).repeat(1000), vec![0.0; 3000]].concat();
    let error = relative_error(&found.values, &expected);
    assert!(error < 1e-3, "{error:e}");
}

#[test]
fn what_a_kernel_cannot_have_is_refused() {
    let refusal = |kernel: &str, option: fn(Fmm, bool) -> Fmm| {
        option(Fmm::new(kernel.parse::<AnyKernel>().unwrap()), true).plan(&cube(10)).unwrap_err()
    };
    for kernel in ["laplace", "helmholtz:k=1", "rpy:a=0.1", "kelvin:nu=0.3"] {
        assert_says(&refusal(kernel, Fmm::pressure), &[kernel, "pressure", "only stokes"]);
        assert_says(&refusal(kernel, Fmm::stresslets), &[kernel, "stresslets", "only stokes"]);
    }
    for kernel in ["stokes", "rpy:a=0.1", "kelvin:nu=0.3"] {
        assert_says(&refusal(kernel, Fmm::hessian), &[kernel, "Hessians", "scalar"]);
    }
    assert_says(&"kelvin:nu=0.6".parse::<AnyKernel>().unwrap_err(), &["from −1 to 0.5"]);
    assert_says(&"rpy:a=-1".parse::<AnyKernel>().unwrap_err(), &["a is -1"]);
}

#[test]
fn what_a_plan_was_not_made_for_is_refused() {
    let (points, mut numbers) = (cube(10), [1.0; 60]);
    let (plan, forces) = (stokes().plan(&points).unwrap(), Strengths::charges(&[1.0; 30]));
    let field = plan.field(forces).unwrap();
    for (outputs, words) in [
        (Outputs::GRADIENTS, "`gradient`"),
        (Outputs::PRESSURES, "`pressure`"),
        (Outputs::HESSIANS, "only scalar kernels"),
    ] {
        assert_says(&plan.evaluate_only(forces, outputs).unwrap_err(), &[words]);
        assert_says(&field.at_only(&points, outputs).unwrap_err(), &[words]);
    }
    assert_says(
        &plan.evaluate_with(forces.with_stresslets(&numbers)).unwrap_err(),
        &["`stresslets`"],
    );
    let laplace = Fmm::new(Laplace).plan(&points).unwrap();
    assert_says(&laplace.evaluate_with(Strengths::stresslets(&numbers)).unwrap_err(), &["stokes"]);

    let plan = stokes().dipoles(true).stresslets(true).plan(&points).unwrap();
    assert_says(&plan.evaluate_with(Strengths::dipoles(&numbers)).unwrap_err(), &["90", "dipoles"]);
    numbers[45] = f64::NAN;
    let refusal = plan.evaluate_with(Strengths::stresslets(&numbers)).unwrap_err();
    assert_says(&refusal, &["stresslet at index 7"]);
}
