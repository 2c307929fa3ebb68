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
use crate::simd::{Isa, Line, Real, Strided, Update, Vector, dispatch, lanes, product};
use crate::slices::{pieces, split_rows};
use crate::sum::highest_order;

struct Scratch {
    stencil: Stencil,
    /// What is left of an expansion after the sum along x.
    across: Vec<Line>,
    /// On a directional level, the leaf's expansions, and the wave that was taken out of each.
    expansions: Vec<f64>,
    waves: Vec<([f64; 3], Leibniz)>,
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
        let (order, width, first, size) =
            (self.chebyshev.order(), output.width, output.first, self.size());
        let outputs =
            split_rows(output.sums, width, patches.iter().map(|patch| patch.points.clone()));
        let scratch = || Scratch {
            stencil: Stencil::new(order),
            across: vec![Line::ZERO; order * order],
            expansions: Vec::new(),
            waves: Vec::new(),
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
                modulate(local, wave.map(|k| -k), self.chebyshev, patch.sides[0]);
                scratch.waves.push((wave, leibniz(wave, derivatives)));
            }
            let output = Output { sums, width, first };
            dispatch!(isa => self.scatter(isa, (patch, locals), derivatives, output, scratch));
        });
    }

    #[inline(always)]
    fn scatter<I: Isa>(
        &self,
        isa: I,
        (patch, locals): (&Patch, &[f64]),
        derivatives: usize,
        output: Output<'_>,
        scratch: &mut Scratch,
    ) {
        let Scratch { stencil, across, expansions, waves } = scratch;
        let (parts, order, zero) = (self.parts, self.chebyshev.order(), I::F64::splat(isa, 0.0));
        let expansions = if waves.is_empty() { locals } else { expansions };
        let mut partials: Partials<I::F64> = [[zero; 2]; _];
        for (points, sums) in pieces(patch.points.clone(), f64::LANES)
            .zip(output.sums.chunks_mut(f64::LANES * output.width))
        {
            stencil.load::<I::F64>(isa, self, patch, points, derivatives);
            // A sum on directional levels is scalar, so its blocks are its cones.
            for (index, block) in expansions.chunks_exact(order.pow(3) * parts).enumerate() {
                for part in 0..parts {
                    interpolate(isa, (block, part), stencil, derivatives, across, &mut partials);
                }
                if let Some((wave, rule)) = waves.get(index) {
                    for &(high, low, factor) in rule.iter().rev() {
                        partials[high] = plus_times(partials[high], factor, partials[low]);
                    }
                    let (sin, cos) = stencil.phases::<I::F64>(isa, *wave);
                    for partial in &mut partials[..partials_up_to(derivatives)] {
                        *partial = times(*partial, [cos, sin]);
                    }
                }
                let component = index % self.part.components;
                for term in self.part.targets.iter().filter(|term| term.component == component) {
                    for (part, value) in partials[term.partial][..parts].iter().enumerate() {
                        let (values, place) = (
                            [(*value * zero.constant(term.factor)).line()],
                            output.first + term.entry * parts + part,
                        );
                        for (sums, value) in
                            sums.chunks_exact_mut(output.width).zip(lanes::<f64>(&values))
                        {
                            sums[place] += value;
                        }
                    }
                }
            }
        }
    }
}

/// Writes one part of the partials of a block's interpolant, up to this order.
#[inline(always)]
fn interpolate<I: Isa>(
    isa: I,
    (block, part): (&[f64], usize),
    stencil: &Stencil,
    derivatives: usize,
    across: &mut [Line],
    partials: &mut Partials<I::F64>,
) {
    let [x, y, z] = &stencil.weights;
    let (order, parts) = (x[0].len(), block.len() / x[0].len().pow(3));
    let matrix = Strided {
        data: &block[part..],
        rows: order * order,
        cols: order,
        row_stride: order * parts,
        col_stride: parts,
    };
    for (along_x, x) in x[..=derivatives].iter().enumerate() {
        product(isa, matrix, (x, 1), (across, 1), Update::Set);
        for (powers, partial) in PARTIALS[..partials_up_to(derivatives)].iter().zip(&mut *partials)
        {
            if powers[0] == along_x {
                partial[part] = contract(isa, across, &y[powers[1]], &z[powers[2]]);
            }
        }
    }
}

/// Σ_jk across_jk y_j z_k
#[inline(always)]
fn contract<V: Vector>(isa: V::Isa, across: &[Line], y: &[Line], z: &[Line]) -> V {
    let mut total = V::load(isa, &Line::ZERO);
    for (row, z) in across.chunks_exact(y.len()).zip(z) {
        let mut sum = V::load(isa, &Line::ZERO);
        for (value, y) in row.iter().zip(y) {
            sum = V::load(isa, value).mul_add(V::load(isa, y), sum);
        }
        total = sum.mul_add(V::load(isa, z), total);
    }
    total
}
