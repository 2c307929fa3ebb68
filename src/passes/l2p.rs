//! L2P: f(x) = Σ_m S(x, x_m) F_m and its derivatives, at the targets of each leaf.
//!
//! In a cone with the axis u, S(x, x_m) takes the factor e^{iku·(x − x_m)}. The lanes hold points,
//! and the sum runs over one axis at a time.

use rayon::prelude::*;

use super::stencil::{
    Interpolation, Leibniz, Partials, Patch, Stencil, leibniz, modulate, plus_times, times,
};
use super::{Far, Output};
use crate::host::Watched;
use crate::kernel::{PARTIALS, partials_up_to};
use crate::scalar::power_of_two_below;
use crate::simd::{Isa, Line, Real, Strided, Update, Vector, dispatch, lanes, product};
use crate::slices::{largest, pieces, split_rows};
use crate::sum::highest_order;

struct Scratch<R> {
    stencil: Stencil,
    /// What is left of an expansion after the sum along x.
    across: Vec<Line>,
    /// On a directional level, the leaf's expansions, and the wave that was taken out of each.
    expansions: Vec<f64>,
    waves: Vec<([f64; 3], Leibniz)>,
    /// The expansions in single precision, and each term's factor.
    rounded: Vec<R>,
    factors: Vec<f64>,
}

impl Far<'_> {
    pub(super) fn l2p(&self, index: usize, locals: &[f64], output: &mut Output<'_>) {
        let level = &self.levels[index];
        let leaves = Patch::leaves(self.targets, index, level, |cell| level.locals.rows(cell));
        self.interpolation(level, &level.locals.members, self.targets).l2p(&leaves, locals, output);
    }
}

impl Interpolation<'_> {
    /// Adds to the points of each patch, which must ascend.
    pub fn l2p(&self, patches: &[Patch], locals: &[f64], output: &mut Output<'_>) {
        match self.is_single {
            true => self.l2p_in::<f32>(patches, locals, output),
            false => self.l2p_in::<f64>(patches, locals, output),
        }
    }

    fn l2p_in<R: Real>(&self, patches: &[Patch], locals: &[f64], output: &mut Output<'_>) {
        let (order, width, first, size) =
            (self.chebyshev.order(), output.width, output.first, self.size());
        let outputs =
            split_rows(output.sums, width, patches.iter().map(|patch| patch.points.clone()));
        let scratch = || Scratch::<R> {
            stencil: Stencil::new(order),
            across: vec![Line::ZERO; order * order],
            expansions: Vec::new(),
            waves: Vec::new(),
            rounded: Vec::new(),
            factors: Vec::new(),
        };
        let derivatives = highest_order(&self.part.targets);
        let both = patches.par_iter().zip(outputs).watched();
        both.for_each_init(scratch, |scratch, (patch, sums)| {
            let locals = &locals[patch.rows.start * size..patch.rows.end * size];
            scratch.waves.clear();
            scratch.expansions.clear();
            for (wave, local) in self.waves(patch).zip(locals.chunks(size)) {
                scratch.expansions.extend_from_slice(local);
                let local = &mut scratch.expansions[scratch.waves.len() * size..];
                modulate(local, wave.map(|k| -k), self.chebyshev);
                scratch.waves.push((wave, leibniz(wave, derivatives)));
            }
            let output = Output { sums, width, first };
            dispatch!(isa => self.scatter(isa, (patch, locals), derivatives, output, scratch));
        });
    }

    #[inline(always)]
    fn scatter<I: Isa, R: Real>(
        &self,
        isa: I,
        (patch, locals): (&Patch, &[f64]),
        derivatives: usize,
        output: Output<'_>,
        scratch: &mut Scratch<R>,
    ) {
        let Scratch { stencil, across, expansions, waves, rounded, factors } = scratch;
        let (parts, order, zero) =
            (self.parts, self.chebyshev.order(), <R::Vector<I>>::load(isa, &Line::ZERO));
        let expansions = if waves.is_empty() { locals } else { expansions };
        // Locals are in the caller's units, which can lie outside the range of `f32`.
        let scale = if R::SINGLE { power_of_two_below(largest(expansions)) } else { 1.0 };
        let expansions: &[R] = if R::SINGLE {
            rounded.clear();
            rounded.extend(expansions.iter().map(|x| R::round_from(x * scale.recip())));
            rounded
        } else {
            bytemuck::cast_slice(expansions)
        };
        factors.clear();
        factors.extend(
            self.part.targets.iter().map(|term| term.factor * scale * patch.stretch(term.partial)),
        );
        let mut partials: Partials<R::Vector<I>> = [[zero; 2]; _];
        for (points, sums) in pieces(patch.points.clone(), R::LANES)
            .zip(output.sums.chunks_mut(R::LANES * output.width))
        {
            stencil.load::<I, R>(isa, self, patch, points, derivatives);
            // A sum on directional levels is scalar, so its blocks are its cones.
            for (index, block) in expansions.chunks_exact(order.pow(3) * parts).enumerate() {
                for part in 0..parts {
                    interpolate::<I, R>(
                        isa,
                        (block, part),
                        stencil,
                        derivatives,
                        across,
                        &mut partials,
                    );
                }
                if let Some((wave, rule)) = waves.get(index) {
                    for &(high, low, factor) in rule.iter().rev() {
                        partials[high] = plus_times(partials[high], factor, partials[low]);
                    }
                    let (sin, cos) = stencil.phases(isa, *wave);
                    for partial in &mut partials[..partials_up_to(derivatives)] {
                        *partial = times(*partial, [cos, sin]);
                    }
                }
                let component = index % self.part.components;
                let terms = self.part.targets.iter().zip(&*factors);
                for (term, factor) in terms.filter(|(term, _)| term.component == component) {
                    for (part, value) in partials[term.partial][..parts].iter().enumerate() {
                        let (values, place) =
                            ([value.line()], output.first + term.entry * parts + part);
                        for (sums, &value) in
                            sums.chunks_exact_mut(output.width).zip(lanes::<R>(&values))
                        {
                            sums[place] += factor * value.into();
                        }
                    }
                }
            }
        }
    }
}

/// Writes one part of the partials of a block's interpolant, up to this order.
#[inline(always)]
fn interpolate<I: Isa, R: Real>(
    isa: I,
    (block, part): (&[R], usize),
    stencil: &Stencil,
    derivatives: usize,
    across: &mut [Line],
    partials: &mut Partials<R::Vector<I>>,
) {
    let (order, parts) = (stencil.order, block.len() / stencil.order.pow(3));
    let matrix = Strided {
        data: &block[part..],
        rows: order * order,
        cols: order,
        row_stride: order * parts,
        col_stride: parts,
    };
    for (along_x, x) in stencil.weights[0][..=derivatives].iter().enumerate() {
        product(isa, matrix, (x, 1), (across, 1), Update::Set);
        let totals = match derivatives - along_x {
            0 => contract::<_, 1>(isa, across, stencil),
            1 => contract::<_, 2>(isa, across, stencil),
            _ => contract::<_, 3>(isa, across, stencil),
        };
        for (powers, partial) in PARTIALS[..partials_up_to(derivatives)].iter().zip(&mut *partials)
        {
            if powers[0] == along_x {
                partial[part] = totals[powers[1]][powers[2]];
            }
        }
    }
}

/// Σ_jk across_jk y_j z_k, for the mth derivative of y and the nth of z, where m + n < N.
#[inline(always)]
fn contract<V: Vector, const N: usize>(
    isa: V::Isa,
    across: &[Line],
    stencil: &Stencil,
) -> [[V; 3]; 3] {
    let (order, [_, y, z], zero) = (stencil.order, &stencil.weights, V::load(isa, &Line::ZERO));
    let (y, mut totals) = ([&y[0][..order], &y[1][..order], &y[2][..order]], [[zero; 3]; 3]);
    for k in 0..order {
        let mut sums = [zero; N];
        for (j, value) in across[k * order..][..order].iter().enumerate() {
            for m in 0..N {
                sums[m] = V::load(isa, value).mul_add(V::load(isa, &y[m][j]), sums[m]);
            }
        }
        for m in 0..N {
            for n in 0..N - m {
                totals[m][n] = sums[m].mul_add(V::load(isa, &z[n][k]), totals[m][n]);
            }
        }
    }
    totals
}
