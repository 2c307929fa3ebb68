//! Lattice sums whose values are published.

use std::f64::consts::PI;

use fmm_cache::Strengths;

use super::{CUBE, periodic};
use crate::support::each;
use crate::support::points::{Point, lattice};

const HASIMOTO: f64 = 2.837_297_479_480_6;

/// The sum at the first point, by the FMM and by `direct`.
fn at_first(kernel: &str, vectors: &[Point], points: &[Point], charges: &[f64]) -> [f64; 2] {
    let plan = periodic(kernel, vectors, 1e-12).plan(points).unwrap();
    let direct = plan.direct(Strengths::charges(charges), &points[..1]).unwrap();
    [plan.evaluate(charges).unwrap()[0], direct.values[0]]
}

#[track_caller]
fn assert_both(found: [f64; 2], factor: f64, expected: f64) {
    for found in found.map(|x| factor * x) {
        assert!(
            (found - expected).abs() < 1e-10 * expected.abs().min(1.0),
            "{found} is not {expected}"
        );
    }
}

#[test]
fn madelung_constants_are_reached() {
    let (pair, rock_salt) = (vec![[0.0; 3], [1.0, 0.0, 0.0]], 1.747_564_594_633_182);
    let primitive = vec![[1.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0]];
    let cubic = |width: f64| CUBE.map(|v| v.map(|x| width * x)).to_vec();
    let centre = 3f64.sqrt().recip();
    let crystals = [
        ("rock salt", primitive, pair.clone(), rock_salt),
        ("its cubic cell", cubic(2.0), lattice([0.0, 1.0]), rock_salt),
        (
            "caesium chloride",
            cubic(2.0 * centre),
            vec![[0.0; 3], [centre; 3]],
            1.762_674_773_070_988,
        ),
        ("square", vec![[1.0, 1.0, 0.0], [1.0, -1.0, 0.0]], pair.clone(), 1.615_542_626_712_825),
        ("chain", vec![[2.0, 0.0, 0.0]], pair, 2.0 * 2f64.ln()),
    ];
    each(crystals, |(_, vectors, ions, constant)| {
        let sign = |x: &Point| if x.iter().sum::<f64>() % 2.0 == 0.0 { 1.0 } else { -1.0 };
        let charges: Vec<f64> = ions.iter().map(sign).collect();
        assert_both(at_first("laplace", &vectors, &ions, &charges), -4.0 * PI, constant);
    });
}

#[test]
fn a_lone_charge_and_a_lone_force_give_hasimotos_constant() {
    assert_both(at_first("laplace", &CUBE, &[[0.3; 3]], &[1.0]), -4.0 * PI, HASIMOTO);
    assert_both(at_first("stokes", &CUBE, &[[0.3; 3]], &[1.0, 0.0, 0.0]), -6.0 * PI, HASIMOTO);
    // The mobility of a sphere in a cubic array.
    let (a, mobility) = (0.2, at_first("rpy:a=0.2", &CUBE, &[[0.3; 3]], &[1.0, 0.0, 0.0]));
    assert_both(mobility, 6.0 * PI * a, 1.0 - HASIMOTO * a + 4.0 * PI / 3.0 * a.powi(3));
}

#[test]
fn slow_powers_give_zeta_functions() {
    let alone = |kernel: &str, rank: usize| at_first(kernel, &CUBE[..rank], &[[0.0; 3]], &[1.0]);
    assert_both(alone("power:n=2", 1), 0.5, PI * PI / 6.0);
    assert_both(alone("power:n=1.5", 1), 0.5, 2.612_375_348_685_488);
    // 4 ζ(3/2) β(3/2), and Lennard-Jones and Ingham's sum for the simple cubic lattice.
    assert_both(alone("formula:1/r^3", 2), 0.25, 2.612_375_348_685_488 * 0.864_502_653_461_202);
    assert_both(alone("power:n=4", 3), 1.0, 16.532_315_959_761_67);
}

#[test]
fn a_gaussian_far_wider_than_the_cell_gives_its_integral() {
    let found = at_first("gauss:sigma=40", &CUBE, &[[0.0; 3]], &[1.0]);
    assert_both(found, (40.0 * (2.0 * PI).sqrt()).powi(-3), 1.0);
}
