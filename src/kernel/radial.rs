//! The built-in kernels as functions of the distance, a vector of offsets d = x − y at a time.
//!
//! All derivatives of a function g(r) follow from its jet: g₀ = g and g_{n+1} = g_n′/r, so that
//! ∇g_n = g_{n+1} d. A tensor kernel a(r) I + b(r) d dᵀ has two such functions.

use std::f64::consts::PI;

use crate::simd::{Real, Roots, Vector, exp, ln};

/// g₀ to g₃. Each has a real and an imaginary part, or an a and a b, or only a first entry.
pub(super) type Jet<V> = [[V; 2]; 4];

/// A kernel that is evaluated a vector at a time. The compiler drops the orders that go unused.
pub(super) trait Radial: Copy {
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V>;
}

#[inline(always)]
pub(crate) fn squared<V: Vector>([x, y, z]: [V; 3]) -> V {
    x.mul_add(x, y.mul_add(y, z * z))
}

#[inline(always)]
fn real<V: Vector>([a, b, c, d]: [V; 4]) -> Jet<V> {
    [[a; 2], [b; 2], [c; 2], [d; 2]]
}

#[inline(always)]
fn paired<V: Vector>(a: [V; 4], b: [V; 4]) -> Jet<V> {
    [[a[0], b[0]], [a[1], b[1]], [a[2], b[2]], [a[3], b[3]]]
}

/// The jet of a function that is proportional to r^−n, from its value and from 1/r².
#[inline(always)]
fn power_jet<V: Vector>(value: V, n: f64, inverse_square: V) -> [V; 4] {
    let g1 = value * inverse_square;
    let g1 = if n == 1.0 { g1.negated() } else { g1 * value.constant(-n) };
    let g2 = g1 * (inverse_square * value.constant(-n - 2.0));
    [value, g1, g2, g2 * (inverse_square * value.constant(-n - 4.0))]
}

/// Leaves out pairs at distance zero. It looks at d and not at r², which can underflow for
/// distinct points. Single precision gets none, but for each target with itself, which its loop clears.
#[inline(always)]
fn unless_coincident<V: Vector>(value: V, [x, y, z]: [V; 3]) -> V {
    if V::Real::SINGLE {
        return value;
    }
    value.zero_where_equal(x.bit_or(y).bit_or(z), x.constant(0.0))
}

/// 1/r, or zero where d is. Clearing the estimate, and not the result, frees the registers of d.
#[inline(always)]
fn inverse_distance<V: Vector>(d: [V; 3], roots: Roots) -> V {
    let r2 = squared(d);
    roots.refine(r2, unless_coincident(r2.rsqrt_estimate(), d))
}

/// 1/r
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inverse;

impl Radial for Inverse {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let y = inverse_distance(d, roots);
        real(power_jet(y, 1.0, y * y))
    }
}

/// (a r² + b)^(−n/2), where the larger of a and b is 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PowerLaw {
    pub n: f64,
    pub a: f64,
    pub b: f64,
}

impl Radial for PowerLaw {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let Self { n, a, b } = self;
        let s = squared(d).mul_add(d[0].constant(a), d[0].constant(b));
        let mut y = roots.refine(s, s.rsqrt_estimate());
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
        real(power_jet(g, n, y * y * s.constant(a)))
    }
}

/// e^(−a r²)
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bell {
    pub a: f64,
}

impl Radial for Bell {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], _: Roots) -> Jet<V> {
        let g = exp(squared(d) * d[0].constant(-self.a));
        let slope = g.constant(-2.0 * self.a);
        real([g, g * slope, g * slope * slope, g * slope * slope * slope])
    }
}

/// e^(μr)/r for μ = i·wave − decay. Without `COMPLEX`, `wave` is zero.
///
/// g₁ = (μ − 1/r) g₀/r, and g_{n+1} = (μ² g_{n−1} − (2n + 1) g_n)/r².
#[derive(Clone, Copy, Debug)]
pub(crate) struct Screened<const COMPLEX: bool> {
    pub wave: f64,
    pub decay: f64,
}

impl<const COMPLEX: bool> Screened<COMPLEX> {
    #[inline(always)]
    fn next<V: Vector>(self, [before, last]: [[V; 2]; 2], odd: f64, inverse_square: V) -> [V; 2] {
        let Self { wave, decay } = self;
        let (mu_re, odd) = (last[0].constant(decay * decay - wave * wave), last[0].constant(odd));
        let mut next = [mu_re * before[0], mu_re * before[1]];
        if COMPLEX && decay != 0.0 {
            let mu_im = odd.constant(-2.0 * decay * wave);
            next = [mu_im.neg_mul_add(before[1], next[0]), mu_im.mul_add(before[0], next[1])];
        }
        [
            odd.neg_mul_add(last[0], next[0]) * inverse_square,
            odd.neg_mul_add(last[1], next[1]) * inverse_square,
        ]
    }
}

impl<const COMPLEX: bool> Radial for Screened<COMPLEX> {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let y = inverse_distance(d, roots);
        let r = squared(d) * y;
        let mu = r.constant(-self.decay);
        let size = if self.decay == 0.0 { y } else { y * exp(mu * r) };
        let (p_re, p_im) = ((mu - y) * y, r.constant(self.wave) * y);
        let (g0, g1) = if COMPLEX {
            let (sin, cos) = roots.sin_cos_pi(r * r.constant(self.wave / PI));
            let (re, im) = (size * cos, size * sin);
            ([re, im], [im.neg_mul_add(p_im, re * p_re), re.mul_add(p_im, im * p_re)])
        } else {
            ([size; 2], [size * p_re; 2])
        };
        let g2 = self.next([g0, g1], 3.0, y * y);
        [g0, g1, g2, self.next([g1, g2], 5.0, y * y)]
    }
}

/// The Matérn function of s = a r for ν = `degree` + ½: e^−s times 1, 1 + s or 1 + s + s²/3.
///
/// The jet of each goes on with that of the one before it, times −a² or −a²/3.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HalfInteger {
    pub degree: u8,
    pub a: f64,
}

impl Radial for HalfInteger {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let y = inverse_distance(d, roots);
        let (a, down) = (y.constant(self.a), y.constant(-self.a * self.a));
        let s = a * squared(d) * y;
        // The first term passes on a root that is not finite, which `exp` would hide.
        let e = s.mul_add(s.constant(0.0), exp(s.negated()));
        let (g1, linear) = ((a * e * y).negated(), e.mul_add(s, e));
        let g2 = (g1 * y * (a + y)).negated();
        real(match self.degree {
            0 => [e, g1, g2, g1 * y * y * (y * s.constant(3.0)).mul_add(a + y, a * a)],
            1 => [linear, down * e, down * g1, down * g2],
            _ => {
                let (third, last) = (s.constant(1.0 / 3.0), down * s.constant(1.0 / 3.0));
                [
                    (e * s).mul_add(s * third, linear),
                    last * linear,
                    last * down * e,
                    last * down * g1,
                ]
            }
        })
    }
}

/// −L, or r² L for a thin plate, where L = ln r + shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Logarithm {
    pub shift: f64,
    pub is_plate: bool,
}

impl Radial for Logarithm {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let (r2, y) = (squared(d), inverse_distance(d, roots));
        // The product passes on a root that is not finite, where r² is too small for `ln`.
        let shift = y.mul_add(y.constant(0.0), y.constant(self.shift));
        let log = unless_coincident(ln(r2).mul_add(y.constant(0.5), shift), d);
        let [g1, g2, g3, _] = power_jet(y * y, 2.0, y * y);
        real(match self.is_plate {
            true => [r2 * log, unless_coincident(log + log + y.constant(1.0), d), g1 + g1, g2 + g2],
            false => [log.negated(), g1.negated(), g2.negated(), g3.negated()],
        })
    }
}

/// c I/r + d dᵀ/r³: the Stokeslet for c = 1, and Kelvin's solution for c = 3 − 4ν.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Elastic {
    pub c: f64,
}

impl Radial for Elastic {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let y = inverse_distance(d, roots);
        let square = y * y;
        paired(power_jet(y * y.constant(self.c), 1.0, square), power_jet(y * square, 3.0, square))
    }
}

/// 8π times the Rotne–Prager–Yamakawa mobility of spheres of this radius a:
///
/// (1/r + 2a²/3r³) I + (1/r³ − 2a²/r⁵) d dᵀ, or (4/3a − 3r/8a²) I + d dᵀ/8a²r where r < 2a.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spheres {
    pub radius: f64,
}

impl Radial for Spheres {
    #[inline(always)]
    fn jet<V: Vector>(self, d: [V; 3], roots: Roots) -> Jet<V> {
        let (a, r2, y) = (self.radius, squared(d), inverse_distance(d, roots));
        let (square, contact) = (y * y, y.constant(4.0 * a * a));
        let (cube, ratio) = (y * square, square * y.constant(a * a));
        let apart = [
            [power_jet(y, 1.0, square), power_jet(y * ratio * y.constant(2.0 / 3.0), 3.0, square)],
            [power_jet(cube, 3.0, square), power_jet(cube * ratio * y.constant(-2.0), 5.0, square)],
        ];
        let mut overlapping = [
            power_jet(r2 * y * y.constant(-0.375 / (a * a)), -1.0, square),
            power_jet(y * y.constant(0.125 / (a * a)), 1.0, square),
        ];
        overlapping[0][0] = overlapping[0][0] + y.constant(4.0 / (3.0 * a));
        let mut jet = [[y; 2]; 4];
        for (order, entries) in jet.iter_mut().enumerate() {
            for (part, entry) in entries.iter_mut().enumerate() {
                let apart = apart[part][0][order] + apart[part][1][order];
                *entry = V::where_less([r2, contact], overlapping[part][order], apart);
            }
        }
        jet
    }
}
