//! The further functions that a typed formula can call. They take any argument, and pass on a NaN.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::math::{INVERSE_FACTORIALS, exp, ln, taylor};
use super::{Real, Vector};

/// The Chebyshev coefficients of (1 + 2x) e^(x²) erfc x in t = (x − 4)/(x + 4), for x ≥ 0.
#[rustfmt::skip]
const SCALED_ERFC: [f64; 25] = [
    1.1774832005374487, -0.007260796620301901, -0.081265123236185, 0.06009212804122225,
    -0.02875393558027666, 0.01059566336347286, -0.003136927294554264, 0.0007456494372536184,
    -0.0001369696503010054, 1.7183861600300937e-5, -7.158364623450346e-7, -2.4261399442449534e-7,
    5.5765709395703566e-8, -2.1057869513809494e-9, -1.1717889351884957e-9, 1.9098355172456688e-10,
    1.408871764208813e-11, -6.901108320480815e-12, 9.167958364111294e-14, 2.1454508286554553e-13,
    -1.4716575027010623e-14, -6.668675118770408e-15, 7.504598509880083e-16, 2.22009300666632e-16,
    -3.1704898956330886e-17,
];

/// Applies a method of `f32` and `f64` to each lane.
macro_rules! by_lane {
    ($x:ident.$method:ident()) => {{
        let mut line = [$x.line()];
        if V::Real::SINGLE {
            for lane in super::lanes_mut::<f32>(&mut line) {
                *lane = lane.$method();
            }
        } else {
            for lane in super::lanes_mut::<f64>(&mut line) {
                *lane = lane.$method();
            }
        }
        V::load($x.isa(), &line[0])
    }};
}

/// The compiler turns this into one instruction.
#[inline(always)]
pub(crate) fn sqrt<V: Vector>(x: V) -> V {
    by_lane!(x.sqrt())
}

/// Only the logarithm of a complex number needs this, so it is not vectorised.
#[inline(always)]
pub(crate) fn atan<V: Vector>(x: V) -> V {
    by_lane!(x.atan())
}

#[inline(always)]
pub(crate) fn any_exp<V: Vector>(x: V) -> V {
    V::where_less([x, x.constant(f64::INFINITY)], exp(x), x)
}

/// ln x, where a subnormal x counts as zero and the last octave as infinite.
#[inline(always)]
pub(crate) fn any_ln<V: Vector>(x: V) -> V {
    let least = if V::Real::SINGLE { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
    let (zero, infinity) = (x.constant(0.0), x.constant(f64::INFINITY));
    let small = V::where_less([x, zero], x.constant(f64::NAN), infinity.negated());
    let large = V::where_less([x, x.constant(2.0 / least)], ln(x), x * infinity);
    V::where_less([x, x.constant(least)], small, large)
}

/// |x|, but at most `limit`.
#[inline(always)]
fn size_up_to<V: Vector>(x: V, limit: f64) -> V {
    let (size, limit) = (V::where_less([x, x.constant(0.0)], x.negated(), x), x.constant(limit));
    V::where_less([limit, size], limit, size)
}

#[inline(always)]
fn with_sign_of<V: Vector>(x: V, size: V) -> V {
    V::where_less([x, x.constant(0.0)], size.negated(), size)
}

#[inline(always)]
pub(crate) fn tanh<V: Vector>(x: V) -> V {
    let (twice, one) = (size_up_to(x + x, 40.0), x.constant(1.0));
    let series = twice * taylor(twice, 1, 1, if V::Real::SINGLE { 8 } else { 15 });
    let less_one = V::where_less([x.constant(0.5), twice], exp(twice) - one, series);
    with_sign_of(x, less_one / (less_one + x.constant(2.0)))
}

/// erfc |x|
#[inline(always)]
fn tail<V: Vector>(x: V) -> V {
    let (x, one, four) = (size_up_to(x, 30.0), x.constant(1.0), x.constant(4.0));
    let t = (x - four) / (x + four);
    let (mut last, mut before) = (x.constant(0.0), x.constant(0.0));
    for &c in SCALED_ERFC[1..if V::Real::SINGLE { 13 } else { 25 }].iter().rev() {
        (last, before) = ((t + t).mul_add(last, x.constant(c) - before), last);
    }
    t.mul_add(last, x.constant(SCALED_ERFC[0]) - before) * exp(x.negated() * x) / (one + x + x)
}

#[inline(always)]
pub(crate) fn erfc<V: Vector>(x: V) -> V {
    let tail = tail(x);
    V::where_less([x, x.constant(0.0)], x.constant(2.0) - tail, tail)
}

#[inline(always)]
pub(crate) fn erf<V: Vector>(x: V) -> V {
    let (minus_square, mut series) = (x.negated() * x, x.constant(0.0));
    for n in (0..if V::Real::SINGLE { 7 } else { 14 }).rev() {
        let c = FRAC_2_SQRT_PI * INVERSE_FACTORIALS[n] / (2 * n + 1) as f64;
        series = series.mul_add(minus_square, x.constant(c));
    }
    let far = with_sign_of(x, x.constant(1.0) - tail(x));
    V::where_less([x.constant(-0.36), minus_square], x * series, far)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Selected, dispatch, lanes};

    /// [sqrt, exp, ln, tanh, erf, erfc] at x.
    #[inline(never)]
    fn all_of<R: Real>(selected: Selected, x: f64) -> [f64; 6] {
        fn of<V: Vector>(x: V) -> [f64; 6] {
            [sqrt(x), any_exp(x), any_ln(x), tanh(x), erf(x), erfc(x)]
                .map(|value| lanes::<V::Real>(&[value.line()])[3].into())
        }
        dispatch!(selected, isa => of(<R::Vector<_>>::splat(isa, R::round_from(x))))
    }

    /// erf x and erfc x for x ≥ 0, by a series of positive terms or by a continued fraction.
    fn error_functions(x: f64) -> [f64; 2] {
        let bell = FRAC_2_SQRT_PI * (-x * x).exp();
        if x < 0.7 {
            let sum = (1..40).rev().fold(1.0, |sum, n| 1.0 + sum * x * x / (f64::from(n) + 0.5));
            return [bell * x * sum, 1.0 - bell * x * sum];
        }
        let tail = 0.5 * bell / (1..2000).rev().fold(x, |rest, n| x + 0.5 * f64::from(n) / rest);
        [1.0 - tail, tail]
    }

    fn match_their_definitions<R: Real>(epsilon: f64) {
        let mut rng = fastrand::Rng::with_seed(1);
        for selected in Selected::available() {
            for _ in 0..500 {
                let size: f64 = R::round_from(8.0 * 1e-5f64.powf(rng.f64().powi(2))).into();
                let (sign, [erf, erfc]) =
                    (if rng.bool() { 1.0 } else { -1.0 }, error_functions(size));
                let (x, erfc) = (sign * size, if sign > 0.0 { erfc } else { 2.0 - erfc });
                let exact = [x.sqrt(), x.exp(), x.ln(), x.tanh(), sign * erf, erfc];
                for (i, (found, exact)) in
                    all_of::<R>(selected, x).into_iter().zip(exact).enumerate()
                {
                    let agrees = (found - exact).abs() <= (8.0 + x * x) * epsilon * exact.abs();
                    assert!(agrees || (found.is_nan() && exact.is_nan()), "{i} at {x}: {found}");
                }
            }
            let infinity = f64::INFINITY;
            assert!(all_of::<R>(selected, f64::NAN).iter().all(|x| x.is_nan()));
            assert_eq!(
                all_of::<R>(selected, infinity),
                [infinity, infinity, infinity, 1.0, 1.0, 0.0]
            );
            assert_eq!(all_of::<R>(selected, 0.0)[..5], [0.0, 1.0, -infinity, 0.0, 0.0]);
        }
    }

    #[test]
    fn functions_match_their_definitions() {
        match_their_definitions::<f32>(f32::EPSILON.into());
        match_their_definitions::<f64>(f64::EPSILON);
    }
}
