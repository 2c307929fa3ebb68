//! Each kind of kernel, source and output, in each kind of cell.

use fmm_cache::{Complex64, Evaluation, Plan, Strengths};

use super::ewald::{Ewald, plus, within};
use super::{CHAIN, CUBE, LONG, SLAB, TRICLINIC, neutral, periodic, scattered};
use crate::support::points::{Point, complexes, lattice, reals};
use crate::support::{Formula, each, relative_error};

const CELLS: [&[Point]; 5] = [&CUBE, &TRICLINIC, &LONG, &SLAB, &CHAIN];

fn kinds<T>(evaluation: Evaluation<T>) -> [Vec<T>; 4] {
    [evaluation.values, evaluation.gradients, evaluation.hessians, evaluation.pressures]
}

#[test]
fn laplace_agrees_with_ewald() {
    each(CELLS, |vectors| {
        let (points, ewald) = (scattered(vectors, 24, 1), Ewald::new(vectors));
        let charges = if vectors.len() == 3 { reals(24, 2) } else { neutral(24, 2) };
        let at = |&x: &Point| -> [f64; 4] {
            let terms = points
                .iter()
                .zip(&charges)
                .map(|(&y, q)| ewald.laplace(plus(x, -1.0, y)).map(|k| k * q));
            terms.fold([0.0; 4], |sum, term| std::array::from_fn(|i| sum[i] + term[i]))
        };
        let exact: Vec<[f64; 4]> = points.iter().map(at).collect();
        let values: Vec<f64> = exact.iter().map(|row| row[0]).collect();
        let gradients: Vec<f64> = exact.iter().flat_map(|row| row[1..].to_vec()).collect();
        let plan = periodic("laplace", vectors, 1e-6).gradient(true).plan(&points).unwrap();
        let strengths = Strengths::charges(&charges);
        for (found, bound) in
            [(plan.evaluate_with(strengths), 1e-6), (plan.direct(strengths, &points), 1e-11)]
        {
            let found = found.unwrap();
            let errors = [
                relative_error(&found.values, &values),
                relative_error(&found.gradients, &gradients),
            ];
            assert!(errors.iter().all(|&error| error <= bound), "{errors:?}");
        }
    });
}

#[test]
fn stokes_flow_agrees_with_ewald_for_every_source_and_output() {
    const STEP: f64 = 1e-4;
    let (ewald, y, x) = (Ewald::new(&TRICLINIC), [0.1, 0.2, 0.3], [0.7, -0.2, 0.5]);
    let (f, dipole, layer) = ([0.3, -0.5, 0.2], reals(9, 1), reals(6, 2));
    let slope = |of: &dyn Fn(Point) -> [f64; 4], d: Point, axis: usize| -> [f64; 4] {
        let [ahead, behind] = [STEP, -STEP].map(|step| of(plus(d, step, CUBE[axis])));
        std::array::from_fn(|i| (ahead[i] - behind[i]) / (2.0 * STEP))
    };
    // The velocity of a force, and its pressure, which is a dipole's potential.
    let of_force = |d: Point, f: Point| {
        let (u, [_, gradient @ ..]) = (ewald.stokes(d, f), ewald.laplace(d));
        [u[0], u[1], u[2], -super::ewald::dot(gradient, f)]
    };
    // A stresslet is a symmetric dipole and a source of fluid.
    let state = |d: Point| -> [f64; 4] {
        let mut state = of_force(d, f);
        for k in 0..3 {
            let column = [0, 1, 2]
                .map(|j| dipole[3 * j + k] + layer[j] * layer[3 + k] + layer[k] * layer[3 + j]);
            let term = slope(&|d| of_force(d, column), d, k);
            (0..4).for_each(|i| state[i] -= term[i]);
            (0..3).for_each(|i| state[i] -= layer[k] * layer[3 + k] * ewald.laplace(d)[1 + i]);
        }
        state
    };
    let d = plus(x, -1.0, y);
    let gradient: Vec<f64> = (0..9).map(|entry| slope(&state, d, entry % 3)[entry / 3]).collect();
    let fmm = periodic("stokes", &TRICLINIC, 1e-7).dipoles(true).stresslets(true).gradient(true);
    let plan = fmm.pressure(true).plan_with_targets(&[y], &[x]).unwrap();
    let found = plan
        .evaluate_with(Strengths::charges(&f).with_dipoles(&dipole).with_stresslets(&layer))
        .unwrap();
    assert!(relative_error(&found.values, &state(d)[..3]) < 1e-6);
    assert!(relative_error(&found.gradients, &gradient) < 1e-5);
    assert!(relative_error(&found.pressures, &state(d)[3..]) < 1e-6);
    let alone = plan.direct(Strengths::charges(&f), &[x]).unwrap();
    assert!(relative_error(&alone.values, &ewald.stokes(d, f)) < 1e-11);
}

#[test]
fn decaying_kernels_agree_with_the_sum_over_their_images() {
    let wendland = Formula::radial(|r| {
        let rest = (1.0 - r / 2.5).max(0.0);
        [rest.powi(4), -1.6 * rest.powi(3), 1.92 * rest.powi(2)]
    });
    let matern = Formula::radial(|r| [1.0, -2.5, 6.25].map(|factor| factor * (-2.5 * r).exp()));
    let named =
        |kernel, vectors: &'static [Point], reach| (kernel, Formula::named(kernel), vectors, reach);
    let cases: [(&str, Formula, &[Point], f64); 11] = [
        named("yukawa:kappa=60", &TRICLINIC, 2.0),
        named("yukawa:kappa=2", &TRICLINIC, 14.0),
        named("yukawa:kappa=0.02", &CHAIN, 1400.0),
        named("gauss:sigma=0.07", &CUBE, 2.0),
        named("gauss:sigma=0.6", &SLAB, 5.0),
        named("helmholtz:k=4+2i", &TRICLINIC, 14.0),
        named("helmholtz:k=6+1.2i", &CUBE, 24.0),
        named("helmholtz:k=5+0.1i", &CHAIN, 300.0),
        named("helmholtz:k=60+9i", &SLAB, 4.0),
        ("matern:nu=0.5,l=0.4", matern, &SLAB, 12.0),
        ("formula:max(0,1-r/2.5)^4", wendland, &CUBE, 2.5),
    ];
    for (kernel, formula, vectors, reach) in cases {
        let (sources, targets) = (scattered(vectors, 60, 1), scattered(vectors, 3, 2));
        let (charges, images) = (complexes(60, 3), within(vectors, reach + 8.0));
        let at = |&x: &Point| -> Complex64 {
            let of_source = |(&y, q): (&Point, &Complex64)| -> Complex64 {
                let offsets = images.iter().map(|&n| plus(plus(x, -1.0, y), 1.0, n));
                let near = offsets.filter(|&d| super::ewald::dot(d, d) < reach * reach);
                near.map(|d| formula.term(d, &[*q], &[])[0]).sum()
            };
            sources.iter().zip(&charges).map(of_source).sum()
        };
        let exact: Vec<Complex64> = targets.iter().map(at).collect();
        let plan = periodic(kernel, vectors, 1e-6).plan_with_targets(&sources, &targets).unwrap();
        let direct = plan.direct(Strengths::charges(&charges), &targets).unwrap().values;
        let errors =
            [plan.evaluate(&charges).unwrap(), direct].map(|found| relative_error(&found, &exact));
        assert!(errors[0] < 1e-6 && errors[1] < 1e-10, "{kernel}: {errors:?}");
    }
}

#[track_caller]
fn assert_close(
    plan: &Plan,
    strengths: Strengths<'_, f64>,
    targets: &[Point],
    found: Evaluation<f64>,
    bound: f64,
) {
    let exact = kinds(plan.direct(strengths, &targets[..40]).unwrap());
    for (found, exact) in kinds(found).iter().zip(exact) {
        let error = relative_error(&found[..exact.len()], &exact);
        assert!(error <= bound, "an error of {error:.1e}");
    }
}

/// The tests above vouch for `direct`.
#[test]
fn the_m2l_serves_the_images_in_every_cell() {
    each(CELLS, |vectors| {
        let (points, charges) = (scattered(vectors, 6000, 1), neutral(6000, 2));
        let plan =
            periodic("laplace", vectors, 1e-3).gradient(true).leaf_size(40).plan(&points).unwrap();
        assert!(plan.report().near_pairs < 0.4 * 6000.0 * 6000.0, "{}", plan.report().near_pairs);
        let strengths = Strengths::charges(&charges);
        assert_close(&plan, strengths, &points, plan.evaluate_with(strengths).unwrap(), 1e-3);
    });
}

#[test]
fn a_field_has_hessians_of_dipoles_for_several_sides_at_new_targets() {
    let (points, mut targets) = (scattered(&SLAB, 1500, 1), scattered(&SLAB, 300, 2));
    targets[0] = [0.0, 0.0, 20.0];
    let plan = periodic("laplace", &SLAB, 1e-4).dipoles(true).hessian(true).plan(&points).unwrap();
    let dipoles = reals(6 * 1500, 3);
    let strengths = Strengths::dipoles(&dipoles).right_hand_sides(2);
    let found = plan.field(strengths).unwrap().at(&targets).unwrap();
    assert_close(&plan, strengths, &targets, found, 1e-4);
}

#[test]
fn the_safeguard_keeps_the_tolerance_where_a_crystal_all_but_cancels() {
    let sites = lattice((0..16).map(|i| f64::from(i) / 16.0));
    let sign = |x: &Point| 1.0 - 2.0 * (16.0 * x.iter().sum::<f64>() % 2.0);
    let charges: Vec<f64> = sites.iter().map(sign).collect();
    let shaken = |(&site, by): (&Point, &[f64])| plus(site, 1e-5, [by[0], by[1], by[2]]);
    let points: Vec<Point> =
        sites.iter().zip(reals(3 * sites.len(), 1).chunks(3)).map(shaken).collect();
    let (fmm, strengths) =
        (periodic("laplace", &CUBE, 1e-3).gradient(true), Strengths::charges(&charges));
    let [bare, guarded] = [false, true].map(|on| fmm.clone().safeguard(on).plan(&points).unwrap());
    let exact = bare.direct(strengths, &points[..40]).unwrap().gradients;
    assert!(
        relative_error(&bare.evaluate_with(strengths).unwrap().gradients[..120], &exact) > 1e-3
    );
    assert_close(&guarded, strengths, &points, guarded.evaluate_with(strengths).unwrap(), 1e-3);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let (points, charges) = (scattered(&TRICLINIC, 5000, 1), reals(5000, 2));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let fmm = periodic("laplace", &TRICLINIC, 1e-3).safeguard(true);
        pool.install(|| {
            fmm.plan(&points).unwrap().evaluate_with(Strengths::charges(&charges)).unwrap()
        })
    });
    assert!(one.values == three.values && one.estimated_error == three.estimated_error);
}

#[test]
fn no_sources_or_no_targets_make_an_empty_sum() {
    let fmm = periodic("laplace", &SLAB, 1e-3).safeguard(true);
    assert_eq!(fmm.plan_with_targets(&[], &CUBE).unwrap().evaluate::<f64>(&[]).unwrap(), [0.0; 3]);
    assert!(
        fmm.plan_with_targets(&CUBE, &[]).unwrap().evaluate(&[1.0, -2.0, 1.0]).unwrap().is_empty()
    );
    assert!(fmm.plan(&[]).unwrap().evaluate::<f64>(&[]).unwrap().is_empty());
}
