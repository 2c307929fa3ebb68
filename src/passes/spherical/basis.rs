//! The spherical waves at a block of points, and the sums from points to series and back.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use super::series::{Series, Side};
use crate::passes::stencil::{load_padded, plus_times, times};
use crate::simd::{Isa, Line, Real, Vector, dispatch, exp, lanes, sin_cos_pi};
use crate::slices::pieces;
use crate::tree::Points;

/// The lines of points that share a pass over a series.
const LINES: usize = 8;

/// How far above the degree the downward recurrence of the inner functions starts.
const HEAD_START: usize = 12;

/// A sphere, and the waves up to some degree around it.
pub(super) struct Basis {
    pub centre: [f64; 3],
    pub radius: f64,
    /// The wavenumber times the radius.
    pub k: Complex64,
    pub degree: usize,
    /// For each n and m, the a and b of P_n = a z P_{n−1} − b P_{n−2}. For n = m, a is P_m/sinᵐθ.
    steps: Vec<[f64; 2]>,
}

/// The waves at up to [`LINES`] lines of points.
struct Block<V> {
    /// For each line, the radial functions.
    radial: Vec<Vec<[V; 2]>>,
    /// For each line: cos θ, sin θ e^{iφ}, and the mth power of that.
    angles: Vec<(V, [V; 2], [V; 2])>,
    /// For the current m, the radial function times P_n/sinᵐθ, as [n − m][line].
    column: Vec<[[V; 2]; LINES]>,
}

impl Basis {
    pub fn new(centre: [f64; 3], radius: f64, k: Complex64, degree: usize) -> Self {
        let (mut steps, mut diagonal) = (Vec::new(), 1.0);
        for m in (0..=degree).map(|m| m as f64) {
            steps.push([diagonal, 0.0]);
            diagonal *= ((2.0 * m + 1.0) / (2.0 * m + 2.0)).sqrt();
            for n in (m as usize + 1..=degree).map(|n| n as f64) {
                let [last, this] = [n - 1.0, n].map(|n| (n * n - m * m).sqrt());
                steps.push([(2.0 * n - 1.0) / this, last / this]);
            }
        }
        Self { centre, radius, k: k * radius, degree, steps }
    }

    /// Adds these sources, which lie on one side, to a series for the other. Each pair of
    /// channels has a series of its own.
    pub fn gather(
        &self,
        side: Side,
        (points, range): (&Points, Range<usize>),
        channels: &[Vec<f64>],
        series: &mut [Series],
    ) {
        dispatch!(isa => for range in pieces(range, LINES * f64::LANES) {
            let mut block = self.block(isa, side, points, range.clone());
            for m in 0..=self.degree {
                self.advance(m, &mut block);
                for (channels, series) in channels.chunks_exact(2).zip(&mut *series) {
                    let coefficients = &mut series.coefficients[Series::column(self.degree, m)..];
                    block.gather(m, [&channels[0][range.clone()], &channels[1][range.clone()]], coefficients);
                }
            }
        });
    }

    /// Calls `add` with each of these targets, the index of each series, and its value there.
    pub fn evaluate(
        &self,
        side: Side,
        (points, range): (&Points, Range<usize>),
        series: &[Series],
        add: &mut dyn FnMut(usize, usize, Complex64),
    ) {
        dispatch!(isa => for range in pieces(range, LINES * f64::LANES) {
            let mut block = self.block(isa, side, points, range.clone());
            let mut totals = vec![[[Line::ZERO; LINES]; 2]; series.len()];
            for m in 0..=self.degree {
                self.advance(m, &mut block);
                for (series, totals) in series.iter().zip(&mut totals) {
                    block.evaluate(&series.coefficients[Series::column(self.degree, m)..], totals);
                }
            }
            for (index, [re, im]) in totals.iter().enumerate() {
                for ((point, &re), &im) in range.clone().zip(lanes::<f64>(re)).zip(lanes::<f64>(im)) {
                    add(point, index, Complex64::new(re, im));
                }
            }
        });
    }

    #[inline(always)]
    fn block<I: Isa>(
        &self,
        isa: I,
        side: Side,
        points: &Points,
        range: Range<usize>,
    ) -> Block<I::F64> {
        let mut block = Block { radial: Vec::new(), angles: Vec::new(), column: Vec::new() };
        let (zero, one) = (I::F64::splat(isa, 0.0), I::F64::splat(isa, 1.0));
        for range in pieces(range, f64::LANES) {
            let (mut d, mut r) = ([[0.0; 8]; 3], [0.0; 8]);
            for lane in 0..f64::LANES {
                let point = points.get((range.start + lane).min(range.end - 1));
                let offset = [0, 1, 2].map(|axis| (point[axis] - self.centre[axis]) / self.radius);
                r[lane] = offset.iter().map(|x| x * x).sum::<f64>().sqrt();
                (0..3)
                    .for_each(|axis| d[axis][lane] = offset[axis] / r[lane].max(f64::MIN_POSITIVE));
            }
            let [r, x, y, z]: [I::F64; 4] = [
                load_padded(isa, &r, 0.0),
                load_padded(isa, &d[0], 0.0),
                load_padded(isa, &d[1], 0.0),
                load_padded(isa, &d[2], 0.0),
            ];
            block.angles.push((z, [x, y], [one, zero]));
            block.radial.push(if side == Side::Inner { self.inner(r) } else { self.outer(r) });
        }
        block.column.resize(self.degree + 1, [[zero; 2]; LINES]);
        block
    }

    /// u_n rⁿ, where u_{n−1} = u_n − (kr)² u_{n+1}/((2n + 1)(2n + 3)). Run downwards from any start,
    /// that finds u up to a factor, which e^{∓ikr} = (1 ∓ ikr) u₀ − (kr)² u₁/3 then settles.
    #[inline(always)]
    fn inner<V: Vector<Real = f64>>(&self, r: V) -> Vec<[V; 2]> {
        let (zero, one, top) = (r.constant(0.0), r.constant(1.0), self.degree + HEAD_START);
        let (mut u, square) = (vec![[one, zero]; top + 2], r * r);
        for n in (1..=top).rev() {
            let factor = -self.k * self.k / ((2 * n + 1) * (2 * n + 3)) as f64;
            u[n - 1] = plus_times(u[n], factor, [u[n + 1][0] * square, u[n + 1][1] * square]);
        }
        // Of the two, the one that grows suffers no cancellation.
        let k = if self.k.im < 0.0 { self.k } else { -self.k };
        let found = plus_times(u[0], Complex64::I * k, [u[0][0] * r, u[0][1] * r]);
        let [re, im] = plus_times(found, -k * k / 3.0, [u[1][0] * square, u[1][1] * square]);
        let size = re * re + im * im;
        let mut factor = times(wave(k, r), [re / size, im.negated() / size]);
        for u in &mut u[..=self.degree] {
            (*u, factor) = (times(*u, factor), [factor[0] * r, factor[1] * r]);
        }
        u
    }

    /// t₀ = e^{ikr}/r, t₁ = (1/r − ik) t₀, and t_{n+1} = t_n/r − k² t_{n−1}/(4n² − 1).
    #[inline(always)]
    fn outer<V: Vector<Real = f64>>(&self, r: V) -> Vec<[V; 2]> {
        let (y, [re, im]) = (r.constant(1.0) / r, wave(self.k, r));
        let mut t = vec![[re * y, im * y]; self.degree + 2];
        t[1] = plus_times([t[0][0] * y, t[0][1] * y], -Complex64::I * self.k, t[0]);
        for n in 1..self.degree {
            let factor = -self.k * self.k / (4 * n * n - 1) as f64;
            t[n + 1] = plus_times([t[n][0] * y, t[n][1] * y], factor, t[n - 1]);
        }
        t
    }

    /// Moves a block on to this m.
    #[inline(always)]
    fn advance<V: Vector<Real = f64>>(&self, m: usize, block: &mut Block<V>) {
        let steps = &self.steps[Series::column(self.degree, m)..][..=self.degree - m];
        block.column.truncate(steps.len());
        for (line, ((z, turn, power), radial)) in
            block.angles.iter_mut().zip(&block.radial).enumerate()
        {
            if m > 0 {
                *power = times(*power, *turn);
            }
            let (mut before, mut last) = (z.constant(0.0), z.constant(steps[0][0]));
            for (n, ((column, radial), &[a, b])) in
                block.column.iter_mut().zip(&radial[m..]).zip(steps).enumerate()
            {
                if n > 0 {
                    (before, last) =
                        (last, (*z * z.constant(a)).mul_add(last, before * z.constant(-b)));
                }
                column[line] = [radial[0] * last, radial[1] * last];
            }
        }
    }
}

/// e^{ikr}
#[inline(always)]
fn wave<V: Vector>(k: Complex64, r: V) -> [V; 2] {
    let ((sin, cos), size) = (sin_cos_pi(r * r.constant(k.re / PI)), exp(r * r.constant(-k.im)));
    [size * cos, size * sin]
}

/// sum + a·b
#[inline(always)]
fn accumulate<V: Vector>([x, y]: [V; 2], [a, b]: [V; 2], [c, d]: [V; 2]) -> [V; 2] {
    [b.neg_mul_add(d, a.mul_add(c, x)), a.mul_add(d, b.mul_add(c, y))]
}

impl<V: Vector<Real = f64>> Block<V> {
    #[inline(always)]
    fn gather(&self, m: usize, [re, im]: [&[f64]; 2], coefficients: &mut [[Complex64; 2]]) {
        let zero = self.angles[0].0.constant(0.0);
        let mut turned = [[[zero; 2]; 2]; LINES];
        for (line, &(_, _, [cos, sin])) in self.angles.iter().enumerate() {
            let first = line * f64::LANES;
            let w = [
                load_padded(zero.isa(), &re[first..], 0.0),
                load_padded(zero.isa(), &im[first..], 0.0),
            ];
            turned[line] = [
                times(w, [cos, sin.negated()]),
                if m > 0 { times(w, [cos, sin]) } else { [zero; 2] },
            ];
        }
        for (column, coefficients) in self.column.iter().zip(coefficients) {
            let mut sums = [[zero; 2]; 2];
            for (&wave, turned) in column.iter().zip(&turned[..self.angles.len()]) {
                sums = [accumulate(sums[0], wave, turned[0]), accumulate(sums[1], wave, turned[1])];
            }
            for (coefficient, [re, im]) in coefficients.iter_mut().zip(sums) {
                *coefficient += Complex64::new(re.sum(), im.sum());
            }
        }
    }

    #[inline(always)]
    fn evaluate(&self, coefficients: &[[Complex64; 2]], totals: &mut [[Line; LINES]; 2]) {
        for (line, &(z, _, [cos, sin])) in self.angles.iter().enumerate() {
            let mut sums = [[z.constant(0.0); 2]; 2];
            for (column, pair) in self.column.iter().zip(coefficients) {
                for (sum, c) in sums.iter_mut().zip(pair) {
                    *sum = accumulate(*sum, [z.constant(c.re), z.constant(c.im)], column[line]);
                }
            }
            let total = [V::load(z.isa(), &totals[0][line]), V::load(z.isa(), &totals[1][line])];
            let total =
                accumulate(accumulate(total, sums[0], [cos, sin]), sums[1], [cos, sin.negated()]);
            (totals[0][line], totals[1][line]) = (total[0].line(), total[1].line());
        }
    }
}
