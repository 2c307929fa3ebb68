//! One pair of points, at any distance down to zero, with all derivatives.

use std::f64::consts::FRAC_2_SQRT_PI;

use fmm_cache::{Complex64, Fmm};

use super::{by_order, formula, responses};
use crate::support::points::Point;
use crate::support::{each, relative_error};

/// Each built-in scalar kernel, and its formula.
pub const TWINS: [(&str, &str); 16] = [
    ("laplace", "1/(4*pi*r)"),
    ("helmholtz:k=4", "exp(4i*r)/(4*pi*r)"),
    ("helmholtz:k=-2+0.5i", "exp(i*(-2+0.5i)*r)/(4*pi*r)"),
    ("yukawa:kappa=2", "exp(-2*r)/(4*pi*r)"),
    ("power:n=4", "r^-4"),
    ("power:n=0.7", "1/r**0.7"),
    ("gauss:sigma=0.5", "exp(-r^2/(2*0.5^2))"),
    ("imq:c=0.1,n=3", "(r^2+0.1^2)^(-3/2)"),
    ("multiquadric:c=0.1", "sqrt(x^2+y^2+z^2+0.01)"),
    ("linear", "r"),
    ("cubic", "r*r*r"),
    ("matern:nu=0.5,l=0.3", "exp(-r/0.3)"),
    ("matern:nu=1.5,l=0.3", "(1+sqrt(3)*r/0.3)*exp(-sqrt(3)*r/0.3)"),
    ("matern:nu=2.5,l=0.3", "(1+sqrt(5)*r/0.3+5*r^2/(3*0.3^2))*exp(-sqrt(5)*r/0.3)"),
    ("thin-plate", "r^2*log(r)"),
    ("log", "-log(r)/(2*pi)"),
];

/// Zero, and offsets of all lengths from 1e-13 to 2.
fn offsets() -> Vec<Point> {
    let offset = |j: i32| [0.7, -1.1, 1.5].map(|x| x * 0.6f64.powi(j));
    (0..60).map(offset).chain([[0.0; 3]]).collect()
}

#[test]
fn each_built_in_kernel_and_its_formula_agree_at_every_distance() {
    each(TWINS, |(name, text)| {
        let [built_in, typed] =
            [name.parse().unwrap(), formula(text)].map(|k| responses(k, &offsets()));
        for ((built_in, typed), d) in built_in.iter().zip(&typed).zip(offsets()) {
            for (order, (a, b)) in by_order(typed).iter().zip(by_order(built_in)).enumerate() {
                assert!(relative_error(a, &b) < 1e-11, "order {order} at {d:?}: {a:?}, not {b:?}");
            }
        }
    });
}

/// The quotient cancels to noise in its derivatives, unless its series takes over.
#[test]
fn a_removable_singularity_keeps_its_digits() {
    let polynomial = |square: &str| {
        let term = |n: u32| {
            let factorial: f64 = (1..=n).map(f64::from).product();
            format!(
                "({square})^{n}*{:e}",
                (-1f64).powi(n as i32) / factorial / f64::from(2 * n + 1)
            )
        };
        format!("{FRAC_2_SQRT_PI}*({})", (0..18).map(term).collect::<Vec<_>>().join("+"))
    };
    let near = &offsets()[3..];
    each(["r^2", "x^2+2*y^2+z^2"], |square| {
        let quotient = formula(&format!("erf(sqrt({square}))/sqrt({square})"));
        let [found, exact] = [quotient, formula(&polynomial(square))].map(|k| responses(k, near));
        for ((found, exact), d) in found.iter().zip(&exact).zip(near) {
            for (order, (a, b)) in by_order(found).iter().zip(by_order(exact)).enumerate() {
                assert!(relative_error(a, &b) < 1e-11, "order {order} at {d:?}: {a:?}, not {b:?}");
            }
        }
    });
}

#[test]
fn coincident_points_count_where_there_is_a_limit() {
    // The value, ∂/∂x and ∂²/∂x².
    let cases = [
        ("erf(r)/r", [FRAC_2_SQRT_PI, 0.0, -2.0 / 3.0 * FRAC_2_SQRT_PI]),
        ("1/r-erfc(2*r)/r", [2.0 * FRAC_2_SQRT_PI, 0.0, -16.0 / 3.0 * FRAC_2_SQRT_PI]),
        ("sin(3*r)/r", [3.0, 0.0, -9.0]),
        ("(1-cos(r))/r^2", [0.5, 0.0, -1.0 / 12.0]),
        ("tanh(r)/r", [1.0, 0.0, -2.0 / 3.0]),
        ("log(1+r^2)/r^2", [1.0, 0.0, -1.0]),
        ("(1-exp(-2*r))/r", [2.0, 0.0, 0.0]),
        ("2+r^2*log(r)", [2.0, 0.0, 0.0]),
        ("r^r", [1.0, 0.0, 0.0]),
        ("3+exp(-1/r^2)", [3.0, 0.0, 0.0]),
        ("3+r^0.01", [3.0, 0.0, 0.0]),
        ("min(1/r,5)", [5.0, 0.0, 0.0]),
        ("max(1-r,0)^4*(4*r+1)", [1.0, 0.0, -20.0]),
        ("exp(2*x-r^2)", [1.0, 2.0, 2.0]),
        ("x*erf(r)/r", [0.0, FRAC_2_SQRT_PI, 0.0]),
        ("exp(-sqrt(x^2+4*y^2+z^2))", [1.0, 0.0, 0.0]),
        ("1+x/r", [0.0; 3]),
        ("1+log(r)", [0.0; 3]),
        ("1+r^2+1e-30/r", [0.0; 3]),
        ("exp(i*r)/r", [0.0; 3]),
    ];
    each(cases, |(text, exact)| {
        let [charge, ..] = responses(formula(text), &[[0.0; 3], [0.3; 3]])[0];
        let found = [charge[0], charge[1], charge[4]];
        assert!(relative_error(&found, &exact.map(Complex64::from)) < 1e-14, "{found:?}");
    });
}

#[test]
fn any_unit_of_length_serves() {
    each([1e-40, 1e-9, 1e9, 1e40], |unit: f64| {
        let points = [[0.0; 3], [0.0; 3], [0.0, 0.5 * unit, 0.0]];
        let text = format!("sin(r/{unit:e})/r+{unit:e}^3/(r^2+{unit:e}^2)^2");
        let sums = Fmm::new(formula(&text)).tolerance(1e-12).plan(&points).unwrap();
        let sums = sums.evaluate(&[unit, 2.0 * unit, 0.0]).unwrap();
        assert!(relative_error(&sums, &[6.0, 6.0, 6.0 * 0.5f64.sin() + 1.92]) < 1e-14, "{sums:?}");
    });
}
