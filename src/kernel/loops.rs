//! The loops over pairs of points, compiled once for each built-in kernel and instruction set.

use super::radial::{Inverse, Sink, Stokeslet, Vectorised};
use super::{Formula, Planes};
use crate::simd::{Isa, Line, Real, Vector, lanes_mut};

/// Targets, and sources in the lanes of vectors.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a, I, R> {
    pub isa: I,
    pub targets: &'a [[R; 3]],
    pub sources: &'a [[Line; 3]],
}

impl Formula {
    /// Fills `out` with planes, laid out as [target][plane][line].
    #[inline(never)]
    pub fn fill<I: Isa, R: Real>(&self, block: Block<'_, I, R>, planes: Planes, out: &mut [Line]) {
        let Self::Custom { kernel, unit } = self else {
            return self.run(Fill { block, planes, out });
        };
        debug_assert!(!R::SINGLE, "the conditioning of a user's kernel rules out f32");
        let each = out.chunks_exact_mut(planes.count() * block.sources.len());
        for (target, out) in block.targets.iter().zip(each) {
            kernel.fill(*unit, planes, target.map(Into::into), block.sources, lanes_mut(out));
        }
    }

    /// Whether [`Self::sum`] serves this kernel.
    pub fn has_sum(&self) -> bool {
        !matches!(self, Self::Custom { .. } | Self::Stokeslet)
    }

    /// Writes Σ K w for an even number of targets, as [target][part]. This, the commonest case, is
    /// faster without planes in memory. `charges` holds the real parts, and then any imaginary ones.
    #[inline(never)]
    pub fn sum<I: Isa, R: Real>(
        &self,
        block: Block<'_, I, R>,
        charges: [&[Line]; 2],
        out: &mut [[f64; 2]],
    ) {
        self.run(Sum { block, charges, out });
    }

    #[inline(always)]
    fn run(&self, job: impl Loop) {
        match *self {
            Self::Inverse => job.run(Inverse),
            Self::PowerLaw(kernel) => job.run(kernel),
            Self::Bell(kernel) => job.run(kernel),
            Self::Screened(kernel) => job.run(kernel),
            Self::Wave(kernel) => job.run(kernel),
            Self::Stokeslet => job.run(Stokeslet),
            Self::Custom { .. } => unreachable!("a user's kernel has its own loop"),
        }
    }
}

trait Loop {
    fn run<K: Vectorised>(self, kernel: K);
}

#[inline(always)]
fn offset<V: Vector>(isa: V::Isa, target: [V::Real; 3], source: &[Line; 3]) -> [V; 3] {
    [
        V::splat(isa, target[0]) - V::load(isa, &source[0]),
        V::splat(isa, target[1]) - V::load(isa, &source[1]),
        V::splat(isa, target[2]) - V::load(isa, &source[2]),
    ]
}

struct Fill<'a, I, R> {
    block: Block<'a, I, R>,
    planes: Planes,
    out: &'a mut [Line],
}

/// Planes in memory, `stride` lines apart.
struct Stored<'a> {
    lines: &'a mut [Line],
    stride: usize,
    derivatives: usize,
}

impl<V: Vector> Sink<V> for Stored<'_> {
    #[inline(always)]
    fn derivatives(&self) -> usize {
        self.derivatives
    }

    #[inline(always)]
    fn put(&mut self, plane: usize, value: V) {
        self.lines[plane * self.stride] = value.line();
    }
}

impl<I: Isa, R: Real> Loop for Fill<'_, I, R> {
    #[inline(always)]
    fn run<K: Vectorised>(self, kernel: K) {
        self.block.isa.run(
            #[inline(always)]
            // A literal zero lets the compiler drop the derivatives from the commonest loop.
            move || match self.planes.derivatives {
                0 => self.each_pair(kernel, 0),
                derivatives => self.each_pair(kernel, derivatives),
            },
        );
    }
}

impl<I: Isa, R: Real> Fill<'_, I, R> {
    #[inline(always)]
    fn each_pair(self, kernel: impl Vectorised, derivatives: usize) {
        let Block { isa, targets, sources } = self.block;
        let stride = sources.len();
        for (&target, out) in
            targets.iter().zip(self.out.chunks_exact_mut(self.planes.count() * stride))
        {
            for (line, source) in sources.iter().enumerate() {
                let d = offset::<R::Vector<I>>(isa, target, source);
                kernel.write(d, &mut Stored { lines: &mut out[line..], stride, derivatives });
            }
        }
    }
}

struct Sum<'a, I, R> {
    block: Block<'a, I, R>,
    charges: [&'a [Line]; 2],
    out: &'a mut [[f64; 2]],
}

/// Multiplies a scalar kernel by a charge, and adds that to a sum. Each has two parts.
struct Accumulated<'a, V> {
    charge: [V; 2],
    sum: &'a mut [V; 2],
    complex: bool,
}

impl<V: Vector> Sink<V> for Accumulated<'_, V> {
    #[inline(always)]
    fn derivatives(&self) -> usize {
        0
    }

    #[inline(always)]
    fn put(&mut self, plane: usize, value: V) {
        let ([re, im], sum) = (self.charge, *self.sum);
        *self.sum = match (self.complex, plane) {
            (false, _) => [value.mul_add(re, sum[0]), sum[1]],
            (true, 0) => [value.mul_add(re, sum[0]), value.mul_add(im, sum[1])],
            (true, _) => [value.neg_mul_add(im, sum[0]), value.mul_add(re, sum[1])],
        };
    }
}

impl<I: Isa, R: Real> Loop for Sum<'_, I, R> {
    #[inline(always)]
    fn run<K: Vectorised>(self, kernel: K) {
        self.block.isa.run(
            #[inline(always)]
            // Two targets give the processor two chains of operations to overlap. A line of several
            // registers gives it those already, and then only the long complex formula gains.
            move || match K::COMPLEX || size_of::<I::f64s>() == size_of::<Line>() {
                true => self.each_group::<K, 2>(kernel),
                false => self.each_group::<K, 1>(kernel),
            },
        );
    }
}

impl<I: Isa, R: Real> Sum<'_, I, R> {
    #[inline(always)]
    fn each_group<K: Vectorised, const N: usize>(self, kernel: K) {
        let (Block { isa, targets, sources }, [re, im]) = (self.block, self.charges);
        let load = <R::Vector<I>>::load;
        for (group, out) in targets.as_chunks::<N>().0.iter().zip(self.out.as_chunks_mut::<N>().0) {
            let mut sums = [[load(isa, &Line::ZERO); 2]; N];
            for ((source, re), im) in sources.iter().zip(re).zip(im) {
                let (charge, complex) = ([load(isa, re), load(isa, im)], K::COMPLEX);
                for (&target, sum) in group.iter().zip(&mut sums) {
                    let mut sink = Accumulated { charge, sum, complex };
                    kernel.write(offset(isa, target, source), &mut sink);
                }
            }
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = [sum[0].sum(), if K::COMPLEX { sum[1].sum() } else { 0.0 }];
            }
        }
    }
}
