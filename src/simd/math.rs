//! Elementary functions of vectors, accurate to a few units in the last place.

use std::f64::consts::{LN_2, LOG2_E, PI, SQRT_2};

use super::{Isa, Real, Vector, dispatch};

/// 1/n!
pub(super) const INVERSE_FACTORIALS: [f64; 24] = {
    let mut table = [1.0; 24];
    let mut n = 1;
    while n < table.len() {
        table[n] = table[n - 1] / n as f64;
        n += 1;
    }
    table
};

/// The number of stored bits of the mantissa, and the bias of the exponent.
#[inline(always)]
fn layout<V: Vector>() -> (u32, f64) {
    if V::Real::SINGLE { (23, 127.0) } else { (52, 1023.0) }
}

/// Adding this rounds to an integer, and leaves that integer in the mantissa's lowest bits.
#[inline(always)]
fn rounder<V: Vector>() -> f64 {
    1.5 * (1u64 << layout::<V>().0) as f64
}

/// Σ xⁱ / (first + step · i)! over `terms` terms.
#[inline(always)]
pub(super) fn taylor<V: Vector>(x: V, first: usize, step: usize, terms: usize) -> V {
    let mut sum = x.constant(INVERSE_FACTORIALS[first + step * (terms - 1)]);
    for i in (0..terms - 1).rev() {
        sum = sum.mul_add(x, x.constant(INVERSE_FACTORIALS[first + step * i]));
    }
    sum
}

/// How far the processor's estimates of 1/√x are refined: the terms of a series, in `f32` and `f64`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Roots {
    terms: [u32; 2],
    /// Whether the same error also allows [short series](Self::sin_cos_pi) for waves.
    is_rough: bool,
}

impl Roots {
    /// To the last digits, on any processor.
    pub const EXACT: Self = Self { terms: [1, 4], is_rough: false };

    /// To this relative error, as far as each precision allows, with the selected instruction set.
    pub fn within(error: f64) -> Self {
        let estimate = 0.5f64.powi(dispatch!(isa => estimate_bits(isa)));
        let bound = |terms: u32| 1.65f64.powi(terms as i32) * estimate.powi(terms as i32 + 1);
        let terms = (0..4).find(|&terms| bound(terms) <= error.max(1e-16)).unwrap_or(4);
        Self { terms: [terms.min(1), terms.max(1)], is_rough: error >= 1e-9 }
    }

    /// 1/√x from an estimate y, which stays zero if it is. Outside the range of `f32` the result
    /// may be zero or not finite.
    #[inline(always)]
    pub fn refine<V: Vector>(self, x: V, y: V) -> V {
        if V::Real::SINGLE && self.terms[0] == 0 {
            return y;
        }
        // With e = 1 − xy², the root is y (1 − e)^−½. Squaring y first makes it overflow where x is
        // subnormal, and so has lost digits.
        let e = (y * y).neg_mul_add(x, x.constant(1.0));
        let (half, second) = (x.constant(0.5), x.constant(3.0 / 8.0));
        let series = match if V::Real::SINGLE { 1 } else { self.terms[1] } {
            1 => half,
            2 => e.mul_add(second, half),
            3 => e.mul_add(x.constant(5.0 / 16.0), second).mul_add(e, half),
            _ => {
                let tail = e.mul_add(x.constant(35.0 / 128.0), x.constant(5.0 / 16.0));
                tail.mul_add(e, second).mul_add(e, half)
            }
        };
        (y * series).mul_add(e, y)
    }

    /// [`sin_cos_pi`], which may err by 3e-10 in `f64`.
    #[inline(always)]
    pub fn sin_cos_pi<V: Vector>(self, x: V) -> (V, V) {
        const SINGLE: [[f64; 5]; 2] = [economised(1), economised(0)];
        const DOUBLE: [[f64; 6]; 2] = [economised(1), economised(0)];
        if !V::Real::SINGLE && !self.is_rough {
            return sin_cos_pi(x);
        }
        let [sin, cos]: [&[f64]; 2] =
            if V::Real::SINGLE { [&SINGLE[0], &SINGLE[1]] } else { [&DOUBLE[0], &DOUBLE[1]] };
        let (rest, odd) = within_half_turn(x);
        let square = rest * rest;
        ((rest * horner(square, sin)).bit_xor(odd), horner(square, cos).bit_xor(odd))
    }
}

/// The series in x² of cos πx, or with `first` = 1 of sin πx / x, for |x| up to ½. Each term of Taylor's
/// beyond the first N is traded for lower ones, by the Chebyshev polynomial that it leads.
const fn economised<const N: usize>(first: usize) -> [f64; N] {
    const TERMS: usize = 11;
    let (mut series, mut power, mut n) = ([0.0; TERMS], if first == 0 { 1.0 } else { PI }, 0);
    while n < TERMS {
        series[n] = power * INVERSE_FACTORIALS[first + 2 * n];
        (power, n) = (-power * PI * PI, n + 1);
    }
    while n > N {
        n -= 1;
        // The coefficients of T_2n(2x) follow one another by this ratio.
        let (mut term, mut k) = (series[n], n);
        while k > 0 {
            term *= -((2 * k * (2 * k - 1)) as f64) / (16 * (n + k - 1) * (n - k + 1)) as f64;
            k -= 1;
            series[k] -= term;
        }
    }
    *series.first_chunk().unwrap()
}

#[inline(always)]
fn horner<V: Vector>(x: V, coefficients: &[f64]) -> V {
    let mut sum = x.constant(coefficients[coefficients.len() - 1]);
    for &coefficient in coefficients.iter().rev().skip(1) {
        sum = sum.mul_add(x, x.constant(coefficient));
    }
    sum
}

/// x less the nearest integer, and a sign bit if that is odd.
#[inline(always)]
fn within_half_turn<V: Vector>(x: V) -> (V, V) {
    let offset = x.constant(rounder::<V>());
    let shifted = x + offset;
    (x - (shifted - offset), shifted.shift_left(8 * size_of::<V::Real>() as u32 - 1))
}

fn estimate_bits<I: Isa>(_: I) -> i32 {
    I::ESTIMATE_BITS
}

/// eˣ, which is zero where it would be subnormal.
#[inline(always)]
pub(crate) fn exp<V: Vector>(x: V) -> V {
    /// ln 2 in two parts, the first of them so short that its integer multiples are exact.
    const LN_2_HIGH: f64 = 355.0 / 512.0;
    const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

    let (mantissa, bias) = layout::<V>();
    let x = x.max(x.constant(-bias * LN_2)).min(x.constant((bias + 1.0) * LN_2));
    let offset = x.constant(rounder::<V>() + bias);
    let biased = x.mul_add(x.constant(LOG2_E), offset);
    let n = biased - offset;
    let rest = n.neg_mul_add(x.constant(LN_2_LOW), n.neg_mul_add(x.constant(LN_2_HIGH), x));
    taylor(rest, 0, 1, if V::Real::SINGLE { 8 } else { 14 }) * biased.shift_left(mantissa)
}

/// ln x, for positive and normal x.
#[inline(always)]
pub(crate) fn ln<V: Vector>(x: V) -> V {
    let (mantissa, bias) = layout::<V>();
    let (one, offset) = (x.constant(1.0), x.constant(rounder::<V>()));
    // x = 2ⁿ m with m between 1/√2 and √2, and ln m = 2 artanh((m − 1) / (m + 1)).
    let exponent = (x * x.constant(SQRT_2)).shift_right(mantissa);
    let n = exponent.bit_or(offset) - offset - x.constant(bias);
    let m = x / exponent.shift_left(mantissa);
    let z = (m - one) / (m + one);
    let mut series = x.constant(0.0);
    for i in (0..if V::Real::SINGLE { 5 } else { 11 }).rev() {
        series = series.mul_add(z * z, x.constant(2.0 / f64::from(2 * i + 1)));
    }
    n.mul_add(x.constant(LN_2), z * series)
}

/// (sin πx, cos πx), for |x| below 2²² in `f32` and 2⁵¹ in `f64`.
#[inline(always)]
pub(crate) fn sin_cos_pi<V: Vector>(x: V) -> (V, V) {
    let (rest, odd) = within_half_turn(x);
    let angle = rest * x.constant(PI);
    let minus_square = angle * (rest * x.constant(-PI));
    let terms = if V::Real::SINGLE { 6 } else { 11 };
    let sin = angle * taylor(minus_square, 1, 2, terms);
    let cos = taylor(minus_square, 0, 2, terms + 1);
    (sin.bit_xor(odd), cos.bit_xor(odd))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Selected, dispatch, lanes};

    /// [rsqrt, exp, ln, sin, cos] at x.
    fn all_of<R: Real>(selected: Selected, x: f64) -> [f64; 5] {
        fn of<V: Vector>(x: V) -> [f64; 5] {
            let (sin, cos) = sin_cos_pi(x);
            [Roots::EXACT.refine(x, x.rsqrt_estimate()), exp(x.constant(0.0) - x), ln(x), sin, cos]
                .map(|value| lanes::<V::Real>(&[value.line()])[3].into())
        }
        dispatch!(selected, isa => of(<R::Vector<_>>::splat(isa, R::round_from(x))))
    }

    fn matches_the_standard_library<R: Real>(epsilon: f64) {
        let mut rng = fastrand::Rng::with_seed(1);
        for selected in Selected::available() {
            for _ in 0..2000 {
                let x: f64 = R::round_from(80.0 * 1e-6f64.powf(rng.f64())).into();
                let (sin, cos) = (PI * (x - 2.0 * (x / 2.0).round())).sin_cos();
                let exact = [x.sqrt().recip(), (-x).exp(), x.ln(), sin, cos];
                let sizes = [exact[0], exact[1], exact[2].abs().max(1.0), 1.0, 1.0];
                for (i, value) in all_of::<R>(selected, x).into_iter().enumerate() {
                    let error = (value - exact[i]).abs() / sizes[i];
                    assert!(error < 4.0 * epsilon, "function {i} at {x} on {selected:?}: {error}");
                }
            }
            assert_eq!(all_of::<R>(selected, 1e4)[1], 0.0);
        }
    }

    #[test]
    fn functions_match_the_standard_library() {
        matches_the_standard_library::<f32>(f32::EPSILON.into());
        matches_the_standard_library::<f64>(f64::EPSILON);
    }

    #[test]
    fn short_series_keep_their_error() {
        fn errors<V: Vector>(x: V) -> [f64; 2] {
            let first = |value: V| -> f64 { lanes::<V::Real>(&[value.line()])[0].into() };
            let ((sin, cos), exact) =
                (Roots::within(1e-9).sin_cos_pi(x), (PI * first(x)).sin_cos());
            [(first(sin) - exact.0).abs(), (first(cos) - exact.1).abs()]
        }
        fn at<R: Real>(x: f64) -> [f64; 2] {
            dispatch!(isa => errors(<R::Vector<_>>::splat(isa, R::round_from(x))))
        }
        for x in (-600..600).map(|step| f64::from(step) / 256.0) {
            let (double, single) = (at::<f64>(x), at::<f32>(x));
            assert!(double.iter().all(|&error| error < 3e-10), "{double:?} at {x}");
            assert!(single.iter().all(|&error| error < 3e-7), "{single:?} at {x}");
        }
    }
}
