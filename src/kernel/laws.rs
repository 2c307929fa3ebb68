//! What one source adds at one target, given the kernel's jet at their offset d = x − y.
//!
//! There is a law for scalar kernels and one for tensor kernels. Each covers everything that can
//! act on the sources and on the targets, and the compiler drops what a loop leaves out.

use super::partials::{SYMMETRIC, partials_up_to};
use super::radial::Jet;
use crate::simd::Vector;

/// What acts on a kernel. A source has a charge, then any dipole, then any stresslet. A target has
/// a value, then its derivatives, then any pressure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Action {
    /// Three numbers for each component of a charge, which act through ∇_y.
    pub dipoles: bool,
    /// For Stokes: the six entries of the symmetric part of μ νᵀ.
    pub stresslets: bool,
    /// The highest order of the derivatives at the targets.
    pub derivatives: usize,
    pub pressure: bool,
}

impl Action {
    /// The highest order of the kernel's derivatives that this takes.
    #[inline(always)]
    pub const fn order(self) -> usize {
        self.derivatives + (self.dipoles || self.stresslets) as usize
    }

    /// The entries of a source, for a kernel with this many components.
    #[inline(always)]
    pub const fn cols(self, components: usize) -> usize {
        components * (1 + 3 * self.dipoles as usize) + 6 * self.stresslets as usize
    }

    /// The entries of a result.
    #[inline(always)]
    pub const fn rows(self, components: usize) -> usize {
        components * partials_up_to(self.derivatives) + self.pressure as usize
    }
}

/// The most real numbers of a source or of a result.
pub(super) const SLOTS: usize = 20;

/// The real numbers of a source or of a result, in registers or in memory.
pub(super) trait Slots<V> {
    fn get(&self, slot: usize) -> V;
}

pub(super) trait SlotsMut<V>: Slots<V> {
    fn set(&mut self, slot: usize, value: V);
}

impl<V: Vector> Slots<V> for [V; SLOTS] {
    #[inline(always)]
    fn get(&self, slot: usize) -> V {
        self[slot]
    }
}

impl<V: Vector> SlotsMut<V> for [V; SLOTS] {
    #[inline(always)]
    fn set(&mut self, slot: usize, value: V) {
        self[slot] = value;
    }
}

pub(super) trait Law {
    /// The real numbers of one entry of a source or a result.
    const PARTS: usize;
    const COMPONENTS: usize;

    fn add<V: Vector>(
        action: Action,
        jet: &Jet<V>,
        d: [V; 3],
        source: &impl Slots<V>,
        sums: &mut impl SlotsMut<V>,
    );
}

/// For a charge q and a dipole v, let c_n = g_n q − g_{n+1} v·d. The value is then c₀, the gradient
/// c₁ d − g₁ v, and the Hessian c₁ I + c₂ d dᵀ − g₂ (v dᵀ + d vᵀ).
pub(super) struct Scalar<const PARTS: usize>;

/// Arithmetic on real or complex entries. The second part of a real one is never used.
impl<const PARTS: usize> Scalar<PARTS> {
    #[inline(always)]
    fn read<V: Vector>(slots: &impl Slots<V>, entry: usize) -> [V; 2] {
        [slots.get(PARTS * entry), slots.get(PARTS * entry + PARTS - 1)]
    }

    #[inline(always)]
    fn write<V: Vector>(slots: &mut impl SlotsMut<V>, entry: usize, value: [V; 2]) {
        slots.set(PARTS * entry, value[0]);
        if PARTS == 2 {
            slots.set(2 * entry + 1, value[1]);
        }
    }

    #[inline(always)]
    fn times<V: Vector>([a, b]: [V; 2], [c, d]: [V; 2]) -> [V; 2] {
        if PARTS == 1 { [a * c; 2] } else { [b.neg_mul_add(d, a * c), a.mul_add(d, b * c)] }
    }

    #[inline(always)]
    fn plus<V: Vector>([x, y]: [V; 2], [a, b]: [V; 2], [c, d]: [V; 2]) -> [V; 2] {
        match PARTS {
            1 => [a.mul_add(c, x); 2],
            _ => [b.neg_mul_add(d, a.mul_add(c, x)), a.mul_add(d, b.mul_add(c, y))],
        }
    }

    #[inline(always)]
    fn minus<V: Vector>([x, y]: [V; 2], [a, b]: [V; 2], [c, d]: [V; 2]) -> [V; 2] {
        match PARTS {
            1 => [a.neg_mul_add(c, x); 2],
            _ => [b.mul_add(d, a.neg_mul_add(c, x)), a.neg_mul_add(d, b.neg_mul_add(c, y))],
        }
    }
}

/// sum + a·x for a real x.
#[inline(always)]
fn along<V: Vector>(sum: [V; 2], a: [V; 2], x: V) -> [V; 2] {
    [a[0].mul_add(x, sum[0]), a[1].mul_add(x, sum[1])]
}

impl<const PARTS: usize> Law for Scalar<PARTS> {
    const PARTS: usize = PARTS;
    const COMPONENTS: usize = 1;

    #[inline(always)]
    fn add<V: Vector>(
        action: Action,
        g: &Jet<V>,
        d: [V; 3],
        source: &impl Slots<V>,
        sums: &mut impl SlotsMut<V>,
    ) {
        let q = Self::read(source, 0);
        let (mut v, mut value) = ([q; 3], Self::plus(Self::read(sums, 0), g[0], q));
        let (mut c1, mut c2) = (Self::times(g[1], q), Self::times(g[2], q));
        if action.dipoles {
            v = [Self::read(source, 1), Self::read(source, 2), Self::read(source, 3)];
            let radial = along(along([v[0][0] * d[0], v[0][1] * d[0]], v[1], d[1]), v[2], d[2]);
            value = Self::minus(value, g[1], radial);
            (c1, c2) = (Self::minus(c1, g[2], radial), Self::minus(c2, g[3], radial));
        }
        Self::write(sums, 0, value);
        if action.derivatives > 0 {
            for axis in 0..3 {
                let mut sum = along(Self::read(sums, 1 + axis), c1, d[axis]);
                if action.dipoles {
                    sum = Self::minus(sum, g[1], v[axis]);
                }
                Self::write(sums, 1 + axis, sum);
            }
        }
        if action.derivatives > 1 {
            // The Hessian is c₁ I + e dᵀ − d wᵀ, for w = g₂ v and e = c₂ d − w.
            let (mut e, mut minus_w) = ([q; 3], [q; 3]);
            for axis in 0..3 {
                e[axis] = [c2[0] * d[axis], c2[1] * d[axis]];
                if action.dipoles {
                    minus_w[axis] = Self::minus([q[0].constant(0.0); 2], g[2], v[axis]);
                    e[axis] = [e[axis][0] + minus_w[axis][0], e[axis][1] + minus_w[axis][1]];
                }
            }
            for (entry, &(i, j)) in SYMMETRIC.iter().enumerate() {
                let mut sum = along(Self::read(sums, 4 + entry), e[i], d[j]);
                if action.dipoles {
                    sum = along(sum, minus_w[j], d[i]);
                }
                if i == j {
                    sum = [sum[0] + c1[0], sum[1] + c1[1]];
                }
                Self::write(sums, 4 + entry, sum);
            }
        }
    }
}

/// [`Scalar`] for the gradients of charges under 1/r. There g₁ q = −g₀² (g₀ q), which spares a product.
pub(super) struct Coulomb;

impl Law for Coulomb {
    const PARTS: usize = 1;
    const COMPONENTS: usize = 1;

    #[inline(always)]
    fn add<V: Vector>(
        _: Action,
        g: &Jet<V>,
        d: [V; 3],
        source: &impl Slots<V>,
        sums: &mut impl SlotsMut<V>,
    ) {
        let value = g[0][0] * source.get(0);
        let slope = value * (g[0][0] * g[0][0]);
        sums.set(0, sums.get(0) + value);
        for (along, slot) in d.into_iter().zip(1..) {
            sums.set(slot, slope.neg_mul_add(along, sums.get(slot)));
        }
    }
}

/// K = a I + b d dᵀ, with a force f, a dipole D and a stresslet S.
///
/// The velocity is u = a f − a₁ D d − b Dᵀd + c d, for c = b (f·d − tr D) − b₁ d·(D + 2S) d. Its
/// gradient follows term by term, and Stokes' pressure is 2c − 4b tr S.
pub(super) struct Tensor;

#[inline(always)]
fn dot<V: Vector>(a: [V; 3], b: [V; 3]) -> V {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
fn gathered<V: Vector>(slots: &impl Slots<V>, first: usize, at: [usize; 3]) -> [V; 3] {
    [slots.get(first + at[0]), slots.get(first + at[1]), slots.get(first + at[2])]
}

impl Law for Tensor {
    const PARTS: usize = 1;
    const COMPONENTS: usize = 3;

    #[inline(always)]
    fn add<V: Vector>(
        action: Action,
        jet: &Jet<V>,
        d: [V; 3],
        source: &impl Slots<V>,
        sums: &mut impl SlotsMut<V>,
    ) {
        let [[a, b], [a1, b1], [a2, b2], _] = *jet;
        let (f, zero) = (gathered(source, 0, [0, 1, 2]), a.constant(0.0));
        // D d, Dᵀd, and the gradient of the quadratic form d·(D + 2S) d.
        let (mut right, mut left, mut slope) = ([zero; 3], [zero; 3], [zero; 3]);
        let (mut linear, mut quadratic, mut trace) = (dot(f, d), zero, zero);
        if action.dipoles {
            for i in 0..3 {
                right[i] = dot(gathered(source, 3 + 3 * i, [0, 1, 2]), d);
                left[i] = dot(gathered(source, 3 + i, [0, 3, 6]), d);
                slope[i] = right[i] + left[i];
            }
            linear = linear - (source.get(3) + source.get(7) + source.get(11));
            quadratic = dot(right, d);
        }
        if action.stresslets {
            let first = action.cols(3) - 6;
            let turned = [
                dot(gathered(source, first, [0, 3, 4]), d),
                dot(gathered(source, first, [3, 1, 5]), d),
                dot(gathered(source, first, [4, 5, 2]), d),
            ];
            for i in 0..3 {
                slope[i] = turned[i].mul_add(a.constant(4.0), slope[i]);
            }
            quadratic = dot(turned, d).mul_add(a.constant(2.0), quadratic);
            trace = source.get(first) + source.get(first + 1) + source.get(first + 2);
        }
        let layered = action.dipoles || action.stresslets;
        let (mut c, mut c1) = (b * linear, b1 * linear);
        if layered {
            (c, c1) = (b1.neg_mul_add(quadratic, c), b2.neg_mul_add(quadratic, c1));
        }
        for i in 0..3 {
            let mut u = c.mul_add(d[i], a.mul_add(f[i], sums.get(i)));
            if action.dipoles {
                u = a1.neg_mul_add(right[i], b.neg_mul_add(left[i], u));
            }
            sums.set(i, u);
        }
        if action.derivatives > 0 {
            // ∇c, and the derivative along r of the other terms, over r.
            let (mut of_c, mut radial) = ([zero; 3], [zero; 3]);
            for i in 0..3 {
                (of_c[i], radial[i]) = (c1.mul_add(d[i], b * f[i]), a1 * f[i]);
                if layered {
                    of_c[i] = b1.neg_mul_add(slope[i], of_c[i]);
                }
                if action.dipoles {
                    radial[i] = a2.neg_mul_add(right[i], b1.neg_mul_add(left[i], radial[i]));
                }
            }
            for i in 0..3 {
                for j in 0..3 {
                    let slot = 3 + 3 * i + j;
                    let mut sum = radial[i].mul_add(d[j], d[i].mul_add(of_c[j], sums.get(slot)));
                    if action.dipoles {
                        let mirrored = b.neg_mul_add(source.get(3 + 3 * j + i), sum);
                        sum = a1.neg_mul_add(source.get(slot), mirrored);
                    }
                    sums.set(slot, if i == j { sum + c } else { sum });
                }
            }
        }
        if action.pressure {
            let (slot, half) = (action.rows(3) - 1, (b + b).neg_mul_add(trace, c));
            sums.set(slot, half.mul_add(a.constant(2.0), sums.get(slot)));
        }
    }
}
