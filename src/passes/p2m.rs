//! P2M: W_n = Σ_j Σ_α w_jα ∂^α S(y_j, y_n), for the sources of each leaf.
//!
//! In a cone with the axis u, S(y, y_n) takes the factor e^{iku·(y_n − y)}. As a product of
//! matrices, the rows are the nodes across y and z, the lanes the nodes along x, and the sum runs
//! over the points. There is one product for each order of derivative along x.

use std::ops::Range;

use rayon::prelude::*;

use super::Far;
use super::stencil::{
    Interpolation, Leibniz, Partials, Patch, Stencil, leibniz, load_padded, modulate, plus_times,
    times,
};
use crate::host::Watched;
use crate::kernel::{PARTIALS, partials_up_to};
use crate::simd::{
    Isa, Line, Real, Strided, Update, Vector, dispatch, lanes, lanes_mut, narrowed, product,
    transpose,
};
use crate::slices::{pieces, split_rows};
use crate::sum::highest_order;

/// The lines of points in one product.
const LINES: usize = 8;
const POINTS: usize = LINES * f64::LANES;

struct Scratch {
    stencils: Vec<Stencil>,
    /// The weight of each partial, for each line of points.
    weights: Vec<Partials<Line>>,
    /// The factors across y and z, as [node][line].
    across: Vec<Line>,
    /// The factors along x and their derivatives, each as [point][line of nodes].
    along: [Vec<Line>; 3],
    sums: Vec<Line>,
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
        // Single precision pays where it halves the lines of nodes, and is then all that M2L keeps.
        let is_single = may_round && order > f64::LANES;
        let node_lines = order.div_ceil(f64::LANES);
        let scratch = || Scratch {
            stencils: vec![Stencil::new(order); LINES],
            weights: vec![[[Line::ZERO; 2]; _]; LINES],
            across: vec![Line::ZERO; order * order * LINES],
            along: [(); 3].map(|()| vec![Line::ZERO; POINTS * node_lines]),
            sums: vec![Line::ZERO; order * order * node_lines],
        };
        let both = patches.par_iter().zip(outputs).watched();
        both.for_each_init(scratch, |scratch, (patch, output)| match is_single {
            true => dispatch!(isa => self.gather::<_, f32>(isa, patch, channels, output, scratch)),
            false => dispatch!(isa => self.gather::<_, f64>(isa, patch, channels, output, scratch)),
        });
    }

    #[inline(always)]
    fn gather<I: Isa, R: Real>(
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
        for points in pieces(patch.points.clone(), POINTS) {
            for (line, range) in pieces(points.clone(), f64::LANES).enumerate() {
                let stencil = &mut scratch.stencils[line];
                stencil.load::<I::F64>(isa, self, patch, range, derivatives);
                for (along, by_node) in
                    scratch.along[..=derivatives].iter_mut().zip(&stencil.weights[0])
                {
                    let points =
                        &mut lanes_mut::<R>(along)[line * f64::LANES * node_lines * R::LANES..];
                    for (index, nodes) in by_node.chunks(f64::LANES).enumerate() {
                        let [mut tile, mut by_point] = [[Line::ZERO; f64::LANES]; 2];
                        tile[..nodes.len()].copy_from_slice(nodes);
                        transpose::<I, f64>(isa, &tile, &mut by_point);
                        for (point, &nodes) in points
                            .chunks_exact_mut(node_lines * R::LANES)
                            .zip(&by_point[..f64::LANES])
                        {
                            point.as_chunks_mut::<8>().0[index] = narrowed(nodes);
                        }
                    }
                }
            }
            // A sum on directional levels is scalar, so its blocks are its cones.
            for (index, block) in output.chunks_exact_mut(order.pow(3) * parts).enumerate() {
                for (line, range) in pieces(points.clone(), f64::LANES).enumerate() {
                    let wave = waves.get(index).map(|(wave, rule)| {
                        (scratch.stencils[line].phases::<I::F64>(isa, *wave), rule)
                    });
                    let block = (index % self.part.components, derivatives);
                    self.weigh::<I::F64>(
                        isa,
                        (channels, range),
                        block,
                        wave,
                        &mut scratch.weights[line],
                    );
                }
                for part in 0..parts {
                    scratch.anterpolate::<I, R>(isa, points.len(), part, derivatives);
                    let sums = lanes::<R>(&scratch.sums).chunks_exact(node_lines * R::LANES);
                    for (row, sums) in block.chunks_exact_mut(order * parts).zip(sums) {
                        match parts {
                            1 => row
                                .iter_mut()
                                .zip(sums)
                                .for_each(|(total, &sum)| *total += sum.into()),
                            _ => row
                                .chunks_exact_mut(2)
                                .zip(sums)
                                .for_each(|(total, &sum)| total[part] += sum.into()),
                        }
                    }
                }
            }
        }
        for ((wave, _), expansion) in waves.iter().zip(output.chunks_exact_mut(self.size())) {
            modulate(expansion, wave.map(|k| -k), self.chebyshev, patch.sides[0]);
        }
    }

    /// Writes the weight of each partial of one component, after any plane wave's factor.
    #[inline(always)]
    fn weigh<V: Vector<Real = f64>>(
        &self,
        isa: V::Isa,
        (channels, points): (&[Vec<f64>], Range<usize>),
        (component, derivatives): (usize, usize),
        wave: Option<((V, V), &Leibniz)>,
        weights: &mut Partials<Line>,
    ) {
        let (parts, weights) = (self.parts, &mut weights[..partials_up_to(derivatives)]);
        weights.fill([Line::ZERO; 2]);
        for term in self.part.sources.iter().filter(|term| term.component == component) {
            for (part, weight) in weights[term.partial][..parts].iter_mut().enumerate() {
                let x: V =
                    load_padded(isa, &channels[term.entry * parts + part][points.clone()], 0.0);
                *weight = x.mul_add(x.constant(term.factor), V::load(isa, weight)).line();
            }
        }
        let Some(((sin, cos), rule)) = wave else { return };
        // A derivative also acts on the wave.
        for &(high, low, factor) in rule {
            let sum =
                plus_times(complex::<V>(isa, &weights[low]), factor, complex(isa, &weights[high]));
            weights[low] = [sum[0].line(), sum[1].line()];
        }
        for weight in weights {
            let turned = times(complex(isa, weight), [cos, sin]);
            *weight = [turned[0].line(), turned[1].line()];
        }
    }
}

#[inline(always)]
fn complex<V: Vector>(isa: V::Isa, [re, im]: &[Line; 2]) -> [V; 2] {
    [V::load(isa, re), V::load(isa, im)]
}

impl Scratch {
    /// Leaves in `sums` one part of the expansion of this many points.
    #[inline(always)]
    fn anterpolate<I: Isa, R: Real>(
        &mut self,
        isa: I,
        count: usize,
        part: usize,
        derivatives: usize,
    ) {
        let (order, load) = (self.stencils[0].weights[0][0].len(), I::F64::load);
        let node_lines = order.div_ceil(R::LANES);
        for along_x in 0..=derivatives {
            for (line, (stencil, weights)) in
                self.stencils.iter().zip(&self.weights).take(count.div_ceil(f64::LANES)).enumerate()
            {
                let [_, y, z] = &stencil.weights;
                let across = lanes_mut::<R>(&mut self.across).as_chunks_mut::<8>().0;
                for (k, across) in across.chunks_exact_mut(order * LINES).take(order).enumerate() {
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
                    for (j, across) in across.chunks_exact_mut(LINES).enumerate() {
                        let mut sum = factors[0] * load(isa, &y[0][j]);
                        for n in 1..=derivatives - along_x {
                            sum = factors[n].mul_add(load(isa, &y[n][j]), sum);
                        }
                        across[line] = narrowed(sum.line());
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
    }
}
