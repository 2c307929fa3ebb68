//! P2M: W_n = Σ_j (w_j + v_j·∇) S(y_j, y_n), for the sources of each leaf.
//!
//! In a cone with the axis u, S(y, y_n) takes the factor e^{iku·(y_n − y)}. As a product of
//! matrices, the rows are the nodes across y and z, the lanes the nodes along x, and the sum runs
//! over the points.

use std::ops::Range;

use rayon::prelude::*;

use super::Passes;
use super::stencil::{Stencil, line_of, modulate, wave_vector};
use crate::plan::Level;
use crate::simd::{
    Isa, Line, Real, Strided, Update, Vector, dispatch, lanes, lanes_mut, product, read_lane,
};
use crate::slices::{pieces, split_rows};
use crate::tree::Cell;

/// The lines of points in one product.
const LINES: usize = 8;
const POINTS: usize = LINES * f64::LANES;

struct Scratch {
    stencils: Vec<Stencil>,
    /// The factors across y and z, as [node][line]: of the charges, and of the dipoles.
    across: [Vec<Line>; 2],
    /// The factors along x: for a line of points, and then for all as [point][line of nodes].
    by_node: Vec<Line>,
    along: Vec<Line>,
    sums: Vec<Line>,
}

impl Passes<'_> {
    pub(super) fn p2m(&self, index: usize, channels: &[Vec<f64>], multipoles: &mut [f64]) {
        let level = &self.layout.levels[index];
        let (order, cells) =
            (level.chebyshev.order(), self.sources.level(index).iter().enumerate());
        let rows = cells
            .filter(|(_, cell)| cell.is_leaf())
            .map(|(i, cell)| (cell, level.multipoles.rows(i)));
        let leaves: Vec<(&Cell, Range<usize>)> = rows.filter(|leaf| !leaf.1.is_empty()).collect();
        let outputs = split_rows(
            multipoles,
            self.shape.expansion(order),
            leaves.iter().map(|leaf| leaf.1.clone()),
        );
        let node_lines = order.div_ceil(f64::LANES);
        let scratch = || Scratch {
            stencils: vec![Stencil::new(order); LINES],
            across: [(); 2].map(|()| vec![Line::ZERO; order * order * LINES]),
            by_node: vec![Line::ZERO; order],
            along: vec![Line::ZERO; POINTS * node_lines],
            sums: vec![Line::ZERO; order * order * node_lines],
        };
        leaves.par_iter().zip(outputs).for_each_init(scratch, |scratch, (leaf, output)| {
            dispatch!(isa => self.leaf_p2m(isa, level, leaf, channels, output, scratch));
        });
    }

    #[inline(always)]
    fn leaf_p2m<I: Isa>(
        &self,
        isa: I,
        level: &Level,
        (cell, rows): &(&Cell, Range<usize>),
        channels: &[Vec<f64>],
        output: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let (shape, order) = (self.shape, level.chebyshev.order());
        let wave = |row: usize| {
            level.multipoles.members[row].1.map(|cone| wave_vector(self.kernel.wavenumber, cone))
        };
        for points in pieces(cell.points.clone(), POINTS) {
            for (line, range) in pieces(points.clone(), f64::LANES).enumerate() {
                let (stencil, frame) =
                    (&mut scratch.stencils[line], (&level.chebyshev, level.width, &cell.centre));
                stencil.load::<I::F64>(isa, frame, (&self.sources.points, range), shape.dipoles);
                let [_, y, z] = &stencil.weights;
                for (k, z) in z.iter().enumerate() {
                    for (j, y) in y.iter().enumerate() {
                        scratch.across[0][(k * order + j) * LINES + line] =
                            (I::F64::load(isa, y) * I::F64::load(isa, z)).line();
                    }
                }
            }
            for (row, expansion) in
                rows.clone().zip(output.chunks_exact_mut(shape.expansion(order)))
            {
                let wave = wave(row);
                for (component, block) in
                    expansion.chunks_exact_mut(order.pow(3) * shape.parts).enumerate()
                {
                    for part in 0..shape.parts {
                        self.anterpolate(
                            isa,
                            &channels[component * shape.parts..],
                            part,
                            wave,
                            points.clone(),
                            scratch,
                        );
                        let sums = lanes::<f64>(&scratch.sums)
                            .chunks_exact(order.next_multiple_of(f64::LANES));
                        for (row, sums) in block.chunks_exact_mut(order * shape.parts).zip(sums) {
                            for (i, sum) in sums[..order].iter().enumerate() {
                                row[i * shape.parts + part] += sum;
                            }
                        }
                    }
                }
            }
        }
        for (row, expansion) in rows.clone().zip(output.chunks_exact_mut(shape.expansion(order))) {
            if let Some(wave) = wave(row) {
                modulate(expansion, wave, &level.chebyshev, level.width);
            }
        }
    }

    /// Leaves in `scratch.sums` one part of the expansion of some points.
    #[inline(always)]
    fn anterpolate<I: Isa>(
        &self,
        isa: I,
        channels: &[Vec<f64>],
        part: usize,
        wave: Option<[f64; 3]>,
        points: Range<usize>,
        Scratch { stencils, across, by_node, along, sums }: &mut Scratch,
    ) {
        let (order, load) = (stencils[0].weights[0].len(), I::F64::load);
        let node_lines = order.div_ceil(f64::LANES);
        // The charge and the dipole's x share the factors across. Its y and z share those along.
        for term in 0..1 + usize::from(self.shape.dipoles) {
            for (line, range) in pieces(points.clone(), f64::LANES).enumerate() {
                let Stencil { weights: [x, y, z], slopes: [dx, dy, dz], .. } = &stencils[line];
                let [w, vx, vy, vz] =
                    self.strengths::<I>(isa, &stencils[line], channels, part, wave, range);
                for (i, factor) in by_node[..order].iter_mut().enumerate() {
                    *factor = match term {
                        0 => load(isa, &x[i]).mul_add(w, load(isa, &dx[i]) * vx).line(),
                        _ => x[i],
                    };
                }
                let points = along[line * f64::LANES * node_lines..].chunks_exact_mut(node_lines);
                for (lane, point) in points.take(f64::LANES).enumerate() {
                    read_lane::<f64>(by_node, lane, lanes_mut(point));
                }
                for jk in 0..term * order * order {
                    let (j, k) = (jk % order, jk / order);
                    let by_y = vy * load(isa, &dy[j]) * load(isa, &z[k]);
                    across[1][jk * LINES + line] =
                        (vz * load(isa, &y[j])).mul_add(load(isa, &dz[k]), by_y).line();
                }
            }
            let data = lanes::<f64>(&across[term]);
            let matrix = Strided {
                data,
                rows: order * order,
                cols: points.len(),
                row_stride: POINTS,
                col_stride: 1,
            };
            for line in 0..node_lines {
                let update = [Update::Set, Update::Add][term];
                product(
                    isa,
                    matrix,
                    (&along[line..], node_lines),
                    (&mut sums[line..], node_lines),
                    update,
                );
            }
        }
    }

    /// One part of the charges and dipoles of a line of points, after the plane wave's factor.
    #[inline(always)]
    fn strengths<I: Isa>(
        &self,
        isa: I,
        stencil: &Stencil,
        channels: &[Vec<f64>],
        part: usize,
        wave: Option<[f64; 3]>,
        points: Range<usize>,
    ) -> [I::F64; 4] {
        let mut parts = [[I::F64::splat(isa, 0.0); 4]; 2];
        let inputs = self.shape.parts * if self.shape.dipoles { 4 } else { 1 };
        for (input, channel) in channels[..inputs].iter().enumerate() {
            let line = line_of(channel[points.clone()].iter().copied());
            parts[input % self.shape.parts][input / self.shape.parts] = I::F64::load(isa, &line);
        }
        let Some(wave) = wave else { return parts[part] };
        // The dipole also differentiates the wave, which adds −i k·v to the charge.
        let [mut re, mut im] = parts;
        for (axis, k) in wave.into_iter().enumerate() {
            let k = I::F64::splat(isa, k);
            (re[0], im[0]) = (k.mul_add(im[1 + axis], re[0]), k.neg_mul_add(re[1 + axis], im[0]));
        }
        let (sin, cos) = stencil.phases::<I::F64>(isa, wave);
        for (re, im) in re.iter_mut().zip(im) {
            *re = if part == 0 { re.mul_add(cos, im * sin) } else { re.neg_mul_add(sin, im * cos) };
        }
        re
    }
}
