//! Random expressions, against their own evaluation here and against differences.

use fastrand::Rng;
use fmm_cache::Complex64;

use super::{formula, responses};
use crate::support::points::Point;
use crate::support::{distance, each};

type Function = Box<dyn Fn(Point) -> Complex64>;

/// How it is written around `#`, whether it takes only real numbers, and what it does. Each is
/// smooth and moderate for moderate arguments.
type Unary = (&'static str, bool, fn(Complex64) -> Complex64);

const UNARY: [Unary; 13] = [
    ("-#", false, |a| -a),
    ("#^2", false, |a| a * a),
    ("#**3/9", false, |a| a * a * a / 9.0),
    ("exp(#/4)", false, |a| (a / 4.0).exp()),
    ("sin(#/2)", false, |a| (a / 2.0).sin()),
    ("cos(#/2)", false, |a| (a / 2.0).cos()),
    ("tanh(#/8)", false, |a| (a / 8.0).tanh()),
    ("sqrt(30+#)", false, |a| (30.0 + a).sqrt()),
    ("log(30-#)", false, |a| (30.0 - a).ln()),
    ("(1+#^2)^-0.7", true, |a| (1.0 + a * a).powf(-0.7)),
    ("abs(#-30)/20", false, |a| ((a - 30.0).norm() / 20.0).into()),
    ("erf(#)", true, |a| erf(a.re).into()),
    ("erfc(#)", true, |a| (1.0 - erf(a.re)).into()),
];

type Binary = (&'static str, bool, fn(Complex64, Complex64) -> Complex64);

const BINARY: [Binary; 7] = [
    ("#+@", false, |a, b| a + b),
    ("#-@", false, |a, b| a - b),
    ("#*@", false, |a, b| a * b),
    ("9*#/(20+@)", false, |a, b| 9.0 * a / (20.0 + b)),
    ("(20+#)^(@/9)", false, |a, b| (20.0 + a).powc(b / 9.0)),
    ("min(#,@)", true, |a, b| a.re.min(b.re).into()),
    ("max(#,@,0)", true, |a, b| a.re.max(b.re).max(0.0).into()),
];

pub fn erf(x: f64) -> f64 {
    let (x, pi) = (x.clamp(-6.0, 6.0), std::f64::consts::PI);
    let sum = (1..150).rev().fold(1.0, |sum, n| 1.0 + sum * x * x / (f64::from(n) + 0.5));
    2.0 / pi.sqrt() * (-x * x).exp() * x * sum
}

/// An expression in the first `variables` of r, x, y and z.
fn expression(rng: &mut Rng, depth: u32, variables: usize, is_real: bool) -> (String, Function) {
    let (kind, c) = (rng.u32(..5), f64::from(rng.u8(1..20)) / 10.0);
    let operand =
        |rng: &mut Rng, real: bool| expression(rng, depth - 1, variables, is_real || real);
    match (depth, kind) {
        (0, 0) => (format!("{c}"), Box::new(move |_| c.into())),
        (0, 1) if !is_real => {
            (format!("{c}i*r"), Box::new(move |d| Complex64::I * c * distance(d)))
        }
        (0, _) => match rng.usize(..variables) {
            0 => ("r".into(), Box::new(|d| distance(d).into())),
            n => ("rxyz"[n..=n].into(), Box::new(move |d| d[n - 1].into())),
        },
        (_, 0..=1) => {
            let (text, real, apply) = UNARY[rng.usize(..UNARY.len())];
            let (a, f) = operand(rng, real);
            (text.replace('#', &format!("({a})")), Box::new(move |d| apply(f(d))))
        }
        _ => {
            let (text, real, apply) = BINARY[rng.usize(..BINARY.len())];
            let ((a, f), (b, g)) = (operand(rng, real), operand(rng, real));
            let text = text.replace('#', &format!("({a})")).replace('@', &format!("({b})"));
            (text, Box::new(move |d| apply(f(d), g(d))))
        }
    }
}

#[test]
fn values_are_right_and_each_derivative_is_the_slope_of_the_last() {
    const STEP: f64 = 1e-5;
    each(0..240, |seed| {
        let mut rng = Rng::with_seed(seed);
        let (text, exact) = expression(&mut rng, 3, [1, 4][seed as usize % 2], seed % 3 > 0);
        println!("{text}");
        let d: Point =
            [(); 3].map(|()| (0.2 + 0.5 * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 });
        let moved = |axis: usize, by: f64| [0, 1, 2].map(|a| d[a] + by * f64::from(a == axis));
        let offsets: Vec<Point> =
            (0..6).map(|i| moved(i / 2, [STEP, -STEP][i % 2])).chain([d]).collect();
        // The spelling that the cache knows must mean the same.
        let found = responses(formula(&text).to_string().parse().unwrap(), &offsets);
        let [charge, dipoles @ ..] = found[6];
        let size = 1e-3 + found[6].as_flattened().iter().map(|x| x.norm()).sum::<f64>();
        assert!((charge[0] - exact(d)).norm() < 1e-12 * size, "{}, not {}", charge[0], exact(d));
        for axis in 0..3 {
            let second = [[4, 7, 8], [7, 5, 9], [8, 9, 6]][axis];
            for entry in 0..10 {
                let slope =
                    (found[2 * axis][0][entry] - found[2 * axis + 1][0][entry]) / (2.0 * STEP);
                let own =
                    [1 + axis, second[0], second[1], second[2]].get(entry).map(|&i| charge[i]);
                for claimed in own.into_iter().chain([-dipoles[axis][entry]]) {
                    assert!(
                        (claimed - slope).norm() < 1e-7 * size,
                        "{entry}: {claimed}, not {slope}"
                    );
                }
            }
        }
    });
}
