//! The built-in kernels as functions of a vector of offsets d = x − y.
//!
//! A radial kernel K = g(r) has ∇K = g₁ d and ∇∇K = g₁ I + g₂ d dᵀ, with g₁ = g′/r and g₂ = g₁′/r.

use std::f64::consts::PI;

use crate::simd::{Real, Vector, exp, ln, refine_rsqrt, rsqrt, sin_cos_pi};

/// The entries of a symmetric 3 × 3 matrix, in the order of their planes.
pub(super) const SYMMETRIC: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];

/// Takes one line of each plane.
pub(super) trait Sink<V: Vector> {
    fn derivatives(&self) -> usize;
    fn put(&mut self, plane: usize, value: V);

    /// Writes K and its derivatives, as one of `parts` interleaved parts.
    #[inline(always)]
    fn radial(&mut self, (part, parts): (usize, usize), d: [V; 3], g: [V; 3]) {
        self.put(part, g[0]);
        if self.derivatives() > 0 {
            for (axis, &along) in d.iter().enumerate() {
                self.put((1 + axis) * parts + part, g[1] * along);
            }
        }
        if self.derivatives() > 1 {
            self.symmetric(4 * parts + part, parts, d, g[1], g[2]);
        }
    }

    /// Writes a I + b d dᵀ.
    #[inline(always)]
    fn symmetric(&mut self, first: usize, step: usize, d: [V; 3], a: V, b: V) {
        for (entry, &(i, j)) in SYMMETRIC.iter().enumerate() {
            let outer = b * d[i] * d[j];
            self.put(first + entry * step, if i == j { outer + a } else { outer });
        }
    }
}

/// A kernel that is evaluated a vector at a time.
pub(super) trait Vectorised: Copy {
    const COMPLEX: bool = false;

    fn write<V: Vector>(self, d: [V; 3], sink: &mut impl Sink<V>);
}

const REAL: (usize, usize) = (0, 1);

#[inline(always)]
fn squared<V: Vector>([x, y, z]: [V; 3]) -> V {
    x.mul_add(x, y.mul_add(y, z * z))
}

/// Leaves out pairs at distance zero. It looks at d and not at r², which can underflow for
/// distinct points. Single precision only ever sees pairs that are well apart.
#[inline(always)]
fn unless_coincident<V: Vector>(value: V, [x, y, z]: [V; 3]) -> V {
    if V::Real::SINGLE {
        return value;
    }
    value.zero_where_equal(x.bit_or(y).bit_or(z), x.constant(0.0))
}

/// 1/r, or zero where d is. Clearing the estimate, and not the result, frees the registers of d.
#[inline(always)]
fn inverse_distance<V: Vector>(d: [V; 3]) -> V {
    let r2 = squared(d);
    refine_rsqrt(r2, unless_coincident(r2.rsqrt_estimate(), d))
}

/// 1/r
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inverse;

impl Vectorised for Inverse {
    #[inline(always)]
    fn write<V: Vector>(self, d: [V; 3], sink: &mut impl Sink<V>) {
        let y = inverse_distance(d);
        let minus_square = y.neg_mul_add(y, y.constant(0.0));
        let g1 = y * minus_square;
        sink.radial(REAL, d, [y, g1, g1 * minus_square * y.constant(3.0)]);
    }
}

/// (a r² + b)^(−n/2), where the larger of a and b is 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PowerLaw {
    pub n: f64,
    pub a: f64,
    pub b: f64,
}

impl Vectorised for PowerLaw {
    #[inline(always)]
    fn write<V: Vector>(self, d: [V; 3], sink: &mut impl Sink<V>) {
        let Self { n, a, b } = self;
        let s = squared(d).mul_add(d[0].constant(a), d[0].constant(b));
        let mut y = rsqrt(s);
        let whole = n as i32;
        let mut g = if f64::from(whole) == n {
            let base = if n > 0.0 { y } else { s * y };
            let mut power = base;
            for _ in 1..whole.abs() {
                power = power * base;
            }
            power
        } else {
            // The last term passes on a root that is not finite, which `exp` would hide.
            y.mul_add(s.constant(0.0), exp(ln(s) * s.constant(-0.5 * n)))
        };
        if b == 0.0 {
            (g, y) = (unless_coincident(g, d), unless_coincident(y, d));
        }
        let g1 = g * y * y * s.constant(-n * a);
        sink.radial(REAL, d, [g, g1, g1 * y * y * s.constant(-(n + 2.0) * a)]);
    }
}

/// e^(−a r²)
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bell {
    pub a: f64,
}

impl Vectorised for Bell {
    #[inline(always)]
    fn write<V: Vector>(self, d: [V; 3], sink: &mut impl Sink<V>) {
        let g = exp(squared(d) * d[0].constant(-self.a));
        let slope = g.constant(-2.0 * self.a);
        sink.radial(REAL, d, [g, g * slope, g * slope * slope]);
    }
}

/// e^(μr)/r for μ = i·wave − decay. Without `COMPLEX`, `wave` is zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Screened<const COMPLEX: bool> {
    pub wave: f64,
    pub decay: f64,
}

impl<const COMPLEX: bool> Vectorised for Screened<COMPLEX> {
    const COMPLEX: bool = COMPLEX;

    #[inline(always)]
    fn write<V: Vector>(self, d: [V; 3], sink: &mut impl Sink<V>) {
        let y = inverse_distance(d);
        let r = squared(d) * y;
        let (mu, wave) = (r.constant(-self.decay), r.constant(self.wave));
        let size = if self.decay == 0.0 { y } else { y * exp(mu * r) };
        // g₁ = g p and g₂ = g q, for p = (μ − y) y and q = (μ² − 3p) y².
        let (p_re, p_im) = ((mu - y) * y, wave * y);
        let three = r.constant(3.0);
        let q_re = three.neg_mul_add(p_re, mu * mu - wave * wave) * y * y;
        if !COMPLEX {
            return sink.radial(REAL, d, [size, size * p_re, size * q_re]);
        }
        let q_im = three.neg_mul_add(p_im, (mu + mu) * wave) * y * y;
        let (sin, cos) = sin_cos_pi(r * r.constant(self.wave / PI));
        let (re, im) = (size * cos, size * sin);
        sink.radial((0, 2), d, [re, re * p_re - im * p_im, re * q_re - im * q_im]);
        sink.radial((1, 2), d, [im, re * p_im + im * p_re, re * q_im + im * q_re]);
    }
}

/// I/r + d dᵀ/r³
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stokeslet;

impl Vectorised for Stokeslet {
    #[inline(always)]
    fn write<V: Vector>(self, d: [V; 3], sink: &mut impl Sink<V>) {
        let y = inverse_distance(d);
        sink.symmetric(0, 1, d, y, y * y * y);
    }
}
