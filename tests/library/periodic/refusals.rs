//! Sums that do not exist, lattices that are none, and charges that are all but neutral.

use fmm_cache::Lattice;

use super::{CHAIN, CUBE, SLAB, neutral, periodic, scattered};
use crate::support::warnings::with_warnings;
use crate::support::{assert_says, each, relative_error};

#[test]
fn a_sum_that_diverges_is_refused_with_the_reason() {
    let cases = [
        ("linear", 1, "diverges"),
        ("log", 2, "diverges"),
        ("power:n=3", 3, "does not decay faster than 1/r^3"),
        ("imq:c=0.1,n=2", 2, "diverges"),
        ("formula:exp(r)", 3, "diverges"),
        ("helmholtz:k=2", 3, "undamped"),
        ("helmholtz:k=2-1i", 1, "undamped"),
        ("stokes", 2, "three vectors"),
        ("helmholtz:k=50+0.001i", 1, "out of reach"),
    ];
    each(cases, |(kernel, rank, reason)| {
        assert_says(&periodic(kernel, &CUBE[..rank], 1e-3).plan(&CUBE).unwrap_err(), &[reason]);
    });
}

#[test]
fn text_gives_a_lattice_or_says_what_is_wrong() {
    let vectors = |text: &str| text.parse::<Lattice>().unwrap().vectors().to_vec();
    assert_eq!(vectors("1"), CUBE);
    assert_eq!(vectors(" 1, inf ,1"), [CUBE[0], CUBE[2]]);
    assert_eq!(vectors("0.6,0.8,0;"), CHAIN);
    assert_eq!(vectors(&Lattice::new(&SLAB).unwrap().to_string()), SLAB);
    let cases = [
        ("", "a cube's width"),
        ("1,2", "a cube's width"),
        ("1,0,0;;0,1,0", "a cube's width"),
        ("inf", "at least one of them finite"),
        ("1,-1,1", "positive sides"),
        ("nan", "positive sides"),
        ("0", "degenerate"),
        ("1,0,0", "nothing repeats is inf"),
        ("1,2,3;2,4,6", "degenerate"),
        ("1,0,0;0,1,0;0.1,0.7,0", "degenerate"),
        ("1,0,0;0,1,0;0,0,1;1,1,1", "one, two or three"),
        ("1,1,201", "limit of 200"),
        ("1,0,0;1,0.001,0", "limit of 200"),
    ];
    each(cases, |(text, reason)| assert_says(&text.parse::<Lattice>().unwrap_err(), &[reason]));
}

#[test]
fn points_too_far_from_a_slab_or_from_the_origin_are_refused() {
    let fmm = periodic("laplace", &CUBE[..2], 1e-3);
    assert_says(&fmm.plan(&[[0.0; 3], [0.0, 0.0, 300.0]]).unwrap_err(), &["free direction", "200"]);
    assert_says(&fmm.plan(&[[0.0; 3], [1e15, 0.0, 0.0]]).unwrap_err(), &["1e10 cells"]);
}

#[test]
fn a_slab_or_a_chain_must_be_neutral_to_the_digits_of_its_charges() {
    each([&SLAB[..], &CHAIN], |vectors| {
        let plan = periodic("laplace", vectors, 1e-6).plan(&scattered(vectors, 500, 1)).unwrap();
        let mut charges: Vec<f64> =
            neutral(500, 2).iter().map(|q| (q * 1e3).round() / 1e3).collect();
        let mean = charges.iter().sum::<f64>() / 500.0;
        let (found, warnings) = with_warnings(|| plan.evaluate(&charges).unwrap());
        assert_says(&warnings.concat(), &["rounding of their digits", &format!("{mean:.3e}")]);
        let exact: Vec<f64> = charges.iter().map(|q| q - mean).collect();
        let (expected, warnings) = with_warnings(|| plan.evaluate(&exact).unwrap());
        assert!(warnings.is_empty() && relative_error(&found, &expected) < 1e-6);
        // A colloid must not hide a missing ion.
        (charges[7], charges[8]) = (charges[7] + 40.5, charges[8] - 40.0);
        assert_says(&plan.evaluate(&charges).unwrap_err(), &["add up to", "diverges"]);
    });
}
