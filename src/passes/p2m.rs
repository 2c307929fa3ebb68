//! P2M: W_n = Σ_j Σ_α w_jα ∂^α S(y_j, y_n), for the sources of each leaf.
//!
//! In a cone with the axis u, S(y, y_n) takes the factor e^{iku·(y_n − y)}. As a product of
//! matrices, the rows are the nodes across y and z, the lanes the nodes along x, and the sum runs
//! over the points. There is one product for each order of derivative along x.

use std::ops::Range;

use rayon::prelude::*;

use super::Far;
use super::stencil::{
    Interpolation, Leibniz, Partials, Patch, Stencil, eights_mut, leibniz, load_padded, modulate,
    plus_times, times,
};
use crate::host::Watched;
use crate::kernel::{PARTIALS, partials_up_to};
use crate::simd::{
    Isa, Line, Real, Strided, Update, Vector, dispatch, lanes, lanes_mut, narrowed, product,
    transpose, widened,
};
use crate::slices::{pieces, split_rows};
use crate::sum::highest_order;

/// The points in one product, and the most lines that they take.
const POINTS: usize = 64;
const LINES: usize = POINTS / f64::LANES;

/// A sine and a cosine.
type Turn<V> = (V, V);

struct Scratch {
    stencils: Vec<Stencil>,
    /// The weight of each partial, for each line of points.
    weights: Vec<Partials<Line>>,
    /// The factors across y and z, as [node][point].
    across: Vec<Line>,
    /// The factors along x and their derivatives, each as [point][line of nodes].
    along: [Vec<Line>; 3],
    tile: [Line; f32::LANES],
    sums: Vec<Line>,
    /// The factor of each term.
    factors: Vec<f64>,
}

impl Far<'_> {
    pub(super) fn p2m(&self, index: usize, channels: &[Vec<f64>], multipoles: &mut [f64]) {
        let level = &self.levels[index];
        let mut leaves =
            Patch::leaves(self.sources, index, level, |cell| level.multipoles.rows(cell));
        leaves.retain(|leaf| !level.trade.receives(leaf.rows.start));
        let interpolation = self.interpolation(level, &level.multipoles.members, self.sources);
        interpolation.p2m(&leaves, channels, multipoles, self.layout.single_multipoles);
    }
}

impl Interpolation<'_> {
    /// Adds to the rows of each patch, which must ascend.
    pub fn p2m(
        &self,
        patches: &[Patch],
        channels: &[Vec<f64>],
        multipoles: &mut [f64],
        may_round: bool,
    ) {
        let order = self.chebyshev.order();
        let outputs =
            split_rows(multipoles, self.size(), patches.iter().map(|patch| patch.rows.clone()));
        // Beside interpolants in double precision, products in single pay only where that halves
        // the lines of nodes.
        let gather = match may_round {
            true if self.is_single => Self::gather_in::<f32, f32>,
            true if order > f64::LANES => Self::gather_in::<f64, f32>,
            _ => Self::gather_in::<f64, f64>,
        };
        let node_lines = order.div_ceil(f64::LANES);
        let scratch = || Scratch {
            stencils: vec![Stencil::new(order); LINES],
            weights: vec![[[Line::ZERO; 2]; _]; LINES],
            across: vec![Line::ZERO; order * order * LINES],
            along: [(); 3].map(|()| vec![Line::ZERO; POINTS * node_lines]),
            sums: vec![Line::ZERO; order * order * node_lines],
            factors: Vec::new(),
            tile: [Line::ZERO; _],
        };
        let both = patches.par_iter().zip(outputs).watched();
        both.for_each_init(scratch, |scratch, (patch, output)| {
            gather(self, patch, channels, output, scratch)
        });
    }

    /// With interpolants in the precision S, and products in R.
    fn gather_in<S: Real, R: Real>(
        &self,
        patch: &Patch,
        channels: &[Vec<f64>],
        output: &mut [f64],
        scratch: &mut Scratch,
    ) {
        dispatch!(isa => self.gather::<_, S, R>(isa, patch, channels, output, scratch));
    }

    #[inline(always)]
    fn gather<I: Isa, S: Real, R: Real>(
        &self,
        isa: I,
        patch: &Patch,
        channels: &[Vec<f64>],
        output: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let (parts, order) = (self.parts, self.chebyshev.order());
        let (derivatives, node_lines) =
            (highest_order(&self.part.sources), order.div_ceil(R::LANES));
        let backwards = self.waves(patch).map(|wave| wave.map(|k| -k));
        let waves: Vec<([f64; 3], Leibniz)> =
            backwards.map(|wave| (wave, leibniz(wave, derivatives))).collect();
        scratch.factors.clear();
        scratch
            .factors
            .extend(self.part.sources.iter().map(|term| term.factor * patch.stretch(term.partial)));
        for points in pieces(patch.points.clone(), POINTS) {
            for (line, range) in pieces(points.clone(), S::LANES).enumerate() {
                let stencil = &mut scratch.stencils[line];
                stencil.load::<I, S>(isa, self, patch, range, derivatives);
                for (along, by_node) in
                    scratch.along[..=derivatives].iter_mut().zip(&stencil.weights[0])
                {
                    let stride = node_lines * R::LANES;
                    let points = &mut lanes_mut::<R>(along)[line * S::LANES * stride..];
                    for first in (0..order).step_by(S::LANES) {
                        transpose::<I, S>(isa, &by_node[first..], &mut scratch.tile);
                        for (point, &nodes) in scratch.tile[..S::LANES].iter().enumerate() {
                            put::<S, R>(nodes, &mut points[point * stride + first..]);
                        }
                    }
                }
            }
            // A sum on directional levels is scalar, so its blocks are its cones.
            for (index, block) in output.chunks_exact_mut(order.pow(3) * parts).enumerate() {
                for (line, range) in pieces(points.clone(), S::LANES).enumerate() {
                    let wave = waves
                        .get(index)
                        .map(|(wave, rule)| (scratch.stencils[line].phases(isa, *wave), rule));
                    let block = (index % self.part.components, derivatives);
                    self.weigh::<I, S>(
                        isa,
                        (channels, &scratch.factors, range),
                        block,
                        wave,
                        &mut scratch.weights[line],
                    );
                }
                for part in 0..parts {
                    scratch.anterpolate::<I, S, R>(isa, points.len(), part, derivatives);
                    let sums = lanes::<R>(&scratch.sums);
                    match parts {
                        1 => block
                            .iter_mut()
                            .zip(sums)
                            .for_each(|(total, &sum)| *total += sum.into()),
                        _ => block
                            .chunks_exact_mut(2)
                            .zip(sums)
                            .for_each(|(total, &sum)| total[part] += sum.into()),
                    }
                }
            }
        }
        for ((wave, _), expansion) in waves.iter().zip(output.chunks_exact_mut(self.size())) {
            modulate(expansion, wave.map(|k| -k), self.chebyshev);
        }
    }

    /// Writes the weight of each partial of one component, after any plane wave's factor.
    #[inline(always)]
    fn weigh<I: Isa, S: Real>(
        &self,
        isa: I,
        (channels, factors, points): (&[Vec<f64>], &[f64], Range<usize>),
        (component, derivatives): (usize, usize),
        wave: Option<(Turn<S::Vector<I>>, &Leibniz)>,
        weights: &mut Partials<Line>,
    ) {
        let (parts, weights) = (self.parts, &mut weights[..partials_up_to(derivatives)]);
        weights.fill([Line::ZERO; 2]);
        let terms = self.part.sources.iter().zip(factors);
        for (term, &factor) in terms.filter(|(term, _)| term.component == component) {
            for (part, weight) in weights[term.partial][..parts].iter_mut().enumerate() {
                let strengths = &channels[term.entry * parts + part][points.clone()];
                for (half, weight) in eights_mut::<S>(weight).iter_mut().enumerate() {
                    let x: I::F64 =
                        load_padded(isa, strengths.get(8 * half..).unwrap_or_default(), 0.0);
                    *weight = narrowed(
                        x.mul_add(x.constant(factor), widened::<I, S>(isa, weight)).line(),
                    );
                }
            }
        }
        let Some(((sin, cos), rule)) = wave else { return };
        // A derivative also acts on the wave.
        for &(high, low, factor) in rule {
            let sum = plus_times(
                complex::<S::Vector<I>>(isa, &weights[low]),
                factor,
                complex(isa, &weights[high]),
            );
            weights[low] = [sum[0].line(), sum[1].line()];
        }
        for weight in weights {
            let turned = times(complex(isa, weight), [cos, sin]);
            *weight = [turned[0].line(), turned[1].line()];
        }
    }
}

/// Writes the lanes of a line, in a precision that is no higher.
#[inline(always)]
fn put<S: Real, R: Real>(line: Line, to: &mut [R]) {
    match S::SINGLE {
        true => to[..R::LANES].copy_from_slice(lanes(&[line])),
        false => to[..8].copy_from_slice(&narrowed(line)),
    }
}

#[inline(always)]
fn complex<V: Vector>(isa: V::Isa, [re, im]: &[Line; 2]) -> [V; 2] {
    [V::load(isa, re), V::load(isa, im)]
}

impl Scratch {
    /// Leaves at the start of `sums` one part of the expansion of this many points.
    #[inline(always)]
    fn anterpolate<I: Isa, S: Real, R: Real>(
        &mut self,
        isa: I,
        count: usize,
        part: usize,
        derivatives: usize,
    ) {
        let (order, load) = (self.stencils[0].order, <S::Vector<I>>::load);
        let node_lines = order.div_ceil(R::LANES);
        for along_x in 0..=derivatives {
            for (line, (stencil, weights)) in
                self.stencils.iter().zip(&self.weights).take(count.div_ceil(S::LANES)).enumerate()
            {
                let [_, y, z] = &stencil.weights;
                let across = lanes_mut::<R>(&mut self.across).as_chunks_mut::<POINTS>().0;
                for k in 0..order {
                    // What multiplies each derivative along y.
                    let mut factors = [load(isa, &Line::ZERO); 3];
                    for (powers, weight) in
                        PARTIALS[..partials_up_to(derivatives)].iter().zip(weights)
                    {
                        if powers[0] == along_x {
                            let factor = &mut factors[powers[1]];
                            *factor = load(isa, &weight[part])
                                .mul_add(load(isa, &z[powers[2]][k]), *factor);
                        }
                    }
                    let rows = across[k * order..][..order].iter_mut().zip(&y[0]);
                    for (j, (across, value)) in rows.enumerate() {
                        let mut sum = factors[0] * load(isa, value);
                        for n in 1..=derivatives - along_x {
                            sum = factors[n].mul_add(load(isa, &y[n][j]), sum);
                        }
                        // The remainder changes nothing, but spares a check of the bounds.
                        put::<S, R>(sum.line(), &mut across[line * S::LANES % POINTS..]);
                    }
                }
            }
            let data = lanes::<R>(&self.across);
            let matrix = Strided {
                data,
                rows: order * order,
                cols: count,
                row_stride: POINTS,
                col_stride: 1,
            };
            let update = if along_x == 0 { Update::Set } else { Update::Add };
            for line in 0..node_lines {
                product(
                    isa,
                    matrix,
                    (&self.along[along_x][line..], node_lines),
                    (&mut self.sums[line..], node_lines),
                    update,
                );
            }
        }
        // Each line moves up to the end of the row before it, over that one's spare lanes.
        for row in 0..order * order {
            for line in 0..node_lines {
                let numbers = [self.sums[row * node_lines + line]];
                let to = &mut lanes_mut::<R>(&mut self.sums)[row * order + line * R::LANES..];
                to[..R::LANES].copy_from_slice(lanes(&numbers));
            }
        }
    }
}
