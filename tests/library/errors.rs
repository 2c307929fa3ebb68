//! Bad input gets a typed error that names the value and its index.

use fmm_cache::{
    AnyKernel, Complex64, Error, Fmm, Gauss, Helmholtz, Laplace, Power, Stokes, Strengths, Variant,
    Yukawa,
};

use crate::support::points::cube;
use crate::support::{assert_says, each};

const NOT_FINITE: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

#[track_caller]
fn assert_not_finite<T>(result: Result<T, Error>, name: &str, at: usize, bad: f64) {
    let error = result.err().expect("an error");
    let Error::NotFinite { what, index, value, .. } = error else { panic!("{error}") };
    assert_eq!((what, index, value.to_bits()), (name, at, bad.to_bits()));
    assert_says(&error, &[name, &format!("index {at}"), &bad.to_string()]);
}

#[track_caller]
fn assert_mismatch<T>(result: Result<T, Error>, name: &str, lengths: [usize; 2]) {
    let error = result.err().expect("an error");
    let Error::LengthMismatch { what, expected, found, .. } = error else { panic!("{error}") };
    assert_eq!((what, [expected, found]), (name, lengths));
}

#[test]
fn coordinates_must_be_finite() {
    let (fmm, good) = (Fmm::new(Laplace), cube(50));
    let (plan, charges) = (fmm.plan(&good).unwrap(), Strengths::charges(&[1.0; 50]));
    for value in NOT_FINITE {
        let mut bad = good.clone();
        (bad[17][2], bad[40][0]) = (value, value);
        assert_not_finite(fmm.plan(&bad), "source", 17, value);
        assert_not_finite(fmm.plan_with_targets(&good, &bad), "target", 17, value);
        assert_not_finite(fmm.build_for(&bad, None), "source", 17, value);
        assert_not_finite(plan.direct(charges, &bad), "target", 17, value);
        assert_not_finite(plan.field(charges).unwrap().at(&bad), "target", 17, value);
    }
}

#[test]
fn coordinates_have_a_limit() {
    let error = Fmm::new(Laplace).plan(&[[0.0; 3], [0.0, -1e200, 0.0]]).unwrap_err();
    assert!(matches!(error, Error::CoordinateTooLarge { index: 1, .. }), "{error}");
    assert_says(&error, &["-1e200", "1e100"]);
}

#[test]
fn strengths_must_be_finite() {
    let plan = Fmm::new(Laplace).dipoles(true).plan(&cube(10)).unwrap();
    let stokes = Fmm::new(Stokes).plan(&cube(10)).unwrap();
    for value in NOT_FINITE {
        let mut bad = [1.0; 30];
        bad[7] = value;
        assert_not_finite(plan.evaluate(&bad[..10]), "charge", 7, value);
        assert_not_finite(stokes.evaluate(&bad), "charge", 2, value);
        assert_not_finite(plan.evaluate_with(Strengths::dipoles(&bad)), "dipole", 2, value);
        let two = Strengths::charges(&bad[..20]).right_hand_sides(2);
        assert_not_finite(plan.evaluate_with(two), "charge", 3, value);
        let complex = bad.map(|im| Complex64::new(0.0, im));
        assert_not_finite(plan.evaluate(&complex[..10]), "charge", 7, value);
    }
}

#[test]
fn lengths_must_match() {
    let plan = Fmm::new(Laplace).dipoles(true).plan_with_targets(&cube(10), &cube(4)).unwrap();
    let charges = Strengths::charges(&[1.0; 10]);
    assert_mismatch(plan.evaluate(&[1.0; 4]), "charges", [10, 4]);
    assert_mismatch(plan.evaluate::<f64>(&[]), "charges", [10, 0]);
    assert_mismatch(plan.evaluate_with(charges.right_hand_sides(2)), "charges", [20, 10]);
    assert_mismatch(plan.field(charges.with_dipoles(&[1.0; 10])), "dipoles", [30, 10]);
    let stokes = Fmm::new(Stokes).plan(&cube(10)).unwrap();
    assert_mismatch(stokes.evaluate(&[1.0; 10]), "charges", [30, 10]);
}

#[test]
fn options_have_ranges() {
    let fmm = || Fmm::new(Laplace);
    let options = [
        (fmm().tolerance(0.0), ["tolerance", "0.0", "1e-12 to 1e-1"]),
        (fmm().tolerance(9e-13), ["tolerance", "9e-13", "1e-12 to 1e-1"]),
        (fmm().tolerance(0.11), ["tolerance", "0.11", "1e-12 to 1e-1"]),
        (fmm().tolerance(-1e-3), ["tolerance", "-0.001", "1e-12 to 1e-1"]),
        (fmm().tolerance(f64::NAN), ["tolerance", "NaN", "1e-12 to 1e-1"]),
        (fmm().accuracy(1), ["accuracy", "is 1,", "2 to 16"]),
        (fmm().accuracy(17), ["accuracy", "17", "2 to 16"]),
        (fmm().accuracy(u32::MAX), ["accuracy", "4294967295", "2 to 16"]),
        (fmm().depth(21), ["depth", "21", "at most 20"]),
        (fmm().leaf_size(0), ["leaf size", "0", "at least 1"]),
        (fmm().root_width(0.0), ["width", "0.0", "1e-100 to 1e100"]),
        (fmm().root_width(-2.0), ["width", "-2.0", "1e-100 to 1e100"]),
        (fmm().root_width(f64::INFINITY), ["width", "inf", "1e-100 to 1e100"]),
        (fmm().root_width(f64::NAN), ["width", "NaN", "1e-100 to 1e100"]),
    ];
    for (fmm, parts) in options {
        for error in [fmm.plan(&cube(10)).err(), fmm.build().err(), fmm.operators(1.0).err()] {
            let error = error.expect("an error");
            assert!(matches!(error, Error::OutOfRange { .. }), "{error}");
            assert_says(&error, &parts);
        }
    }
    let narrow = fmm().root_width(1.0).plan(&[[0.0; 3], [2.5, 0.0, 0.0]]).unwrap_err();
    assert_says(&narrow, &["width", "1.0", "2.5"]);
    let plan = fmm().plan(&cube(10)).unwrap();
    for count in [0, usize::MAX] {
        let strengths = Strengths::charges(&[1.0; 10]).right_hand_sides(count);
        let error = plan.evaluate_with(strengths).unwrap_err();
        assert_says(&error, &["right-hand sides", &count.to_string()]);
    }
}

#[test]
fn the_ends_of_the_ranges_are_accepted() {
    let fmm = || Fmm::new(Power { n: -2.0 }).tolerance(1e-1);
    let options = [
        fmm().leaf_size(1),
        fmm().leaf_size(usize::MAX),
        fmm().depth(Fmm::MAX_DEPTH),
        fmm().root_width(1e100),
        fmm().right_hand_sides(usize::MAX),
        fmm().accuracy(2),
        fmm().accuracy(16),
    ];
    each(options, |fmm| {
        let plan = fmm.plan(&[[0.0; 3], [0.0, 3.0, 0.0]]).unwrap();
        let values = plan.evaluate(&[1.0, 2.0]).unwrap();
        assert!((values[0] - 18.0).hypot(values[1] - 9.0) < 2.0, "{values:?}");
    });
}

#[test]
fn what_does_not_go_together_is_explained() {
    let points = cube(10);
    let both = Fmm::new(Laplace).depth(2).leaf_size(5).plan(&points);
    assert_says(&both.unwrap_err(), &["depth", "leaf size"]);
    assert_says(&Fmm::new(Stokes).hessian(true).plan(&points).unwrap_err(), &["scalar"]);
    assert_says(&Fmm::new(Yukawa { kappa: 1.0 }).build().unwrap_err(), &["width"]);
    let plan = Fmm::new(Helmholtz::new(1.0)).plan(&points).unwrap();
    assert_says(&plan.evaluate(&[1.0; 10]).unwrap_err(), &["complex"]);
    let dipoles = Strengths::dipoles(&[Complex64::ONE; 30]);
    assert_says(&plan.evaluate_with(dipoles).unwrap_err(), &["dipoles"]);
}

#[test]
fn a_sum_that_overflows_is_an_error() {
    let points = [[1.0; 3], [0.0; 3], [1e-10, 0.0, 0.0]];
    let plan = Fmm::new(Power { n: 4.0 }).plan(&points).unwrap();
    let error = plan.evaluate(&[0.0, 0.0, 1e300]).unwrap_err();
    assert!(matches!(error, Error::Overflow { index: 1, .. }), "{error}");
}

#[test]
fn bad_kernel_text_lists_what_is_accepted() {
    let texts: [(&str, &[&str]); 11] = [
        ("coulomb", &["coulomb", "laplace", "helmholtz:k=1", "multiquadric:c=0.1", "stokes"]),
        ("", &["laplace"]),
        ("laplace:k=1", &["no parameter \"k\""]),
        ("yukawa", &["kappa is missing", "yukawa:kappa=2"]),
        ("yukawa:k=2", &["\"k\"", "yukawa:kappa=2"]),
        ("yukawa:kappa=1,kappa=2", &["twice"]),
        ("yukawa:kappa=-1", &["-1", "positive"]),
        ("gauss:sigma=0", &["sigma is 0", "positive"]),
        ("gauss:sigma=wide", &["wide", "gauss:sigma=0.5"]),
        ("helmholtz:k=nan", &["NaN", "1e100"]),
        ("power:n=0", &["n is 0", "16"]),
    ];
    each(texts, |(text, parts)| {
        let error = text.parse::<AnyKernel>().unwrap_err();
        assert!(matches!(error, Error::Kernel { .. }));
        assert_says(&error, parts);
    });
    assert_says(&Fmm::new(Gauss { sigma: f64::NAN }).plan(&[]).unwrap_err(), &["sigma is NaN"]);
    assert_says(&"fast".parse::<Variant>().unwrap_err(), &["fast", "auto", "sarcmp", "iablk"]);
}
