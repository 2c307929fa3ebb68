//! How formulas are read and shown, and which are refused.

use fmm_cache::{AnyKernel, Fmm};

use super::formula;
use crate::support::points::cube;
use crate::support::{assert_says, each};

#[test]
fn precedence_is_pythons() {
    let cases = [
        ("-r**2", "-r^2", -4.0),
        ("(-r)^2", "(-r)^2", 4.0),
        ("r^3^2", "r^3^2", 512.0),
        ("(r^3)^2", "(r^3)^2", 64.0),
        ("r ^ -1 * 6", "r^-1*6", 3.0),
        ("8/r/2", "8/r/2", 2.0),
        ("8/(r/2)", "8/(r/2)", 8.0),
        ("1-(r-3)", "1-(r-3)", 2.0),
        ("(1-r)-+.3E1", "1-r-3", -4.0),
        ("max(r, 3, 1) - -y", "max(r,3,1)--y", 5.0),
    ];
    each(cases, |(text, shown, value)| {
        assert_eq!(formula(text).to_string(), format!("formula:{shown}"));
        let plan = Fmm::new(formula(text)).plan_with_targets(&[[0.0; 3]], &[[0.0, 2.0, 0.0]]);
        let found = plan.unwrap().evaluate(&[1.0]).unwrap()[0];
        assert!((found / value - 1.0f64).abs() < 1e-6, "{found}");
    });
}

#[test]
fn homogeneity_is_found() {
    for text in ["x*y/r^5", "1/r+1/sqrt(x^2+2*y^2+z^2)", "exp(x/r)*r", "abs(z)/r", "i/r^0.3"] {
        assert!(formula(text).is_homogeneous(), "{text}");
    }
    for text in ["log(r)", "1/r+1e-20", "r+r^1.0000001", "min(r,1)", "exp(x)/r"] {
        assert!(!formula(text).is_homogeneous(), "{text}");
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    let (long, deep) = (["r"; 300].join("+"), format!("{}r", "(".repeat(400)));
    let cases = [
        ("exp(-k*r)", "unknown name \"k\" at column 6\n  exp(-k*r)\n       ^\n"),
        ("", "the formula ends at column 1"),
        ("sqrt(r", "expected an operator or \")\", but the formula ends at column 7"),
        ("r)", "expected an operator, but found \")\" at column 2"),
        ("2r", "2r is no number"),
        ("r*1e999", "beyond the range of f64 at column 3"),
        ("1e-999*r", "beyond the range of f64 at column 1"),
        ("r²", "unknown character '²' at column 2"),
        ("exp r", "expected \"(\" after exp"),
        ("1+min(r)", "min takes two or more arguments at column 3"),
        ("exp(r,2)", "exp takes one argument"),
        ("1+erf(i*r)", "erf takes only real arguments, but has a complex one at column 3"),
        (&long, "limit of 500 numbers, names and signs"),
        (&deep, "limit of 32 levels"),
        (&" ".repeat(1 << 20), "may have 8192"),
    ];
    for (text, says) in cases {
        let error = format!("formula:{text}").parse::<AnyKernel>().unwrap_err();
        assert_says(&error, &[says, "r, x, y, z, pi, i", "tanh, erf, erfc"]);
        assert!(error.to_string().len() < 500);
    }
    assert_says(&"formula:r/0".parse::<AnyKernel>().unwrap_err(), &["not finite at any distance"]);
    assert_says(&"matern:nu=2,l=1".parse::<AnyKernel>().unwrap_err(), &["0.5, 1.5 or 2.5"]);
}

#[test]
fn a_formula_that_is_not_finite_is_refused_with_the_distance() {
    let cases = [
        ("sqrt(0.7-r)", "at r = 0.7,"),
        ("1/(r-0.3)", "at r = 0.3,"),
        ("1/(r-0.3)^2", "at r = 0.3,"),
        ("log(abs(r-0.45))", "at r = 0.45,"),
        ("exp(1000*r)", "at r = 0.7098,"),
        ("log(r-0.5)", "at r = 0.4"),
        ("1/x", "(x = 0,"),
        ("sqrt(y)", "y = -"),
    ];
    each(cases, |(text, says)| {
        let error = Fmm::new(formula(text)).plan(&cube(50)).map(drop).unwrap_err();
        assert_says(&error, &[text, "not finite", says]);
    });
    each(["sqrt(2-r)", "sin(r-0.3)/(r-0.3)", "r^-40", "1/(1+exp(r/0.001))"], |text| {
        Fmm::new(formula(text)).plan(&cube(50)).unwrap().evaluate(&[1.0; 50]).unwrap();
    });
}

#[test]
fn a_phase_without_digits_is_refused() {
    let error = Fmm::new(formula("sin(1e20*r)")).plan(&cube(5)).map(drop).unwrap_err();
    assert_says(&error, &["rounding of the phases"]);
}

#[test]
fn derivatives_of_too_many_terms_are_refused() {
    let text: Vec<String> = (1..60).map(|n| format!("(x+{n}*r)")).collect();
    let fmm = Fmm::new(formula(&text.join("*"))).hessian(true).dipoles(true);
    assert_says(&fmm.plan(&cube(5)).map(drop).unwrap_err(), &["too many terms"]);
}
