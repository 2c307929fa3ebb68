//! L2P: f(x) = Σ_m S(x, x_m) F_m and its gradient, at the targets of each leaf.
//!
//! In a cone with the axis u, S(x, x_m) takes the factor e^{iku·(x − x_m)}. The lanes hold points,
//! and the sum runs over one axis at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::stencil::{Stencil, modulate, wave_vector};
use super::{Output, Passes};
use crate::plan::Level;
use crate::simd::{Isa, Line, Real, Strided, Update, Vector, dispatch, lanes, product};
use crate::slices::{pieces, split_rows};
use crate::tree::Cell;

struct Scratch {
    stencil: Stencil,
    /// What is left of an expansion after the sum along x, with weights and with slopes.
    across: [Vec<Line>; 2],
    /// The leaf's expansions, and the wave that was taken out of each.
    expansions: Vec<f64>,
    waves: Vec<Option<[f64; 3]>>,
}

impl Passes<'_> {
    pub(super) fn l2p(&self, index: usize, locals: &[f64], output: &mut Output<'_>) {
        let level = &self.layout.levels[index];
        let (order, cells) =
            (level.chebyshev.order(), self.targets.level(index).iter().enumerate());
        let rows =
            cells.filter(|(_, cell)| cell.is_leaf()).map(|(i, cell)| (cell, level.locals.rows(i)));
        let leaves: Vec<(&Cell, Range<usize>)> = rows.filter(|leaf| !leaf.1.is_empty()).collect();
        let (width, first, size) = (output.width, output.first, self.shape.expansion(order));
        let outputs =
            split_rows(output.sums, width, leaves.iter().map(|leaf| leaf.0.points.clone()));
        let scratch = || Scratch {
            stencil: Stencil::new(order),
            across: [(); 2].map(|()| vec![Line::ZERO; order * order]),
            expansions: Vec::new(),
            waves: Vec::new(),
        };
        leaves.par_iter().zip(outputs).for_each_init(scratch, |scratch, ((cell, rows), sums)| {
            locals[rows.start * size..rows.end * size].clone_into(&mut scratch.expansions);
            let cones = level.locals.members[rows.clone()].iter().map(|slot| slot.1);
            scratch.waves.clear();
            scratch.waves.extend(cones.map(|cone| cone.map(|cone| wave_vector(self.kernel.wavenumber, cone))));
            for (expansion, wave) in scratch.expansions.chunks_exact_mut(size).zip(scratch.waves.iter().flatten()) {
                modulate(expansion, wave.map(|k| -k), &level.chebyshev, level.width);
            }
            dispatch!(isa => self.leaf_l2p(isa, level, cell, Output { sums, width, first }, scratch));
        });
    }

    #[inline(always)]
    fn leaf_l2p<I: Isa>(
        &self,
        isa: I,
        level: &Level,
        cell: &Cell,
        output: Output<'_>,
        scratch: &mut Scratch,
    ) {
        let Scratch { stencil, across, expansions, waves } = scratch;
        let (shape, order, zero) = (self.shape, level.chebyshev.order(), I::F64::splat(isa, 0.0));
        let lines = pieces(cell.points.clone(), f64::LANES)
            .zip(output.sums.chunks_mut(f64::LANES * output.width));
        for (points, sums) in lines {
            let frame = (&level.chebyshev, level.width, &cell.centre);
            stencil.load::<I::F64>(isa, frame, (&self.targets.points, points), shape.gradient);
            // As [part][row].
            let mut totals = [[zero; 4]; 2];
            for (expansion, wave) in expansions.chunks_exact(shape.expansion(order)).zip(&*waves) {
                let mut values = [[zero; 4]; 2];
                for (component, block) in
                    expansion.chunks_exact(order.pow(3) * shape.parts).enumerate()
                {
                    for (part, values) in values[..shape.parts].iter_mut().enumerate() {
                        self.interpolate::<I>(
                            isa,
                            &block[part..],
                            stencil,
                            across,
                            &mut values[component..],
                        );
                    }
                }
                if let Some(wave) = *wave {
                    values = times_wave(values, wave, stencil.phases(isa, wave));
                }
                for (total, value) in
                    totals.as_flattened_mut().iter_mut().zip(values.as_flattened())
                {
                    *total = *total + *value;
                }
            }
            for place in 0..shape.outputs() {
                let total = [totals[place % shape.parts][place / shape.parts].line()];
                for (sums, value) in sums.chunks_exact_mut(output.width).zip(lanes::<f64>(&total)) {
                    sums[output.first + place] += value;
                }
            }
        }
    }

    /// Writes the value of one real interpolant, and then its gradient if that is wanted.
    #[inline(always)]
    fn interpolate<I: Isa>(
        &self,
        isa: I,
        data: &[f64],
        stencil: &Stencil,
        across: &mut [Vec<Line>; 2],
        values: &mut [I::F64],
    ) {
        let Stencil { weights: [x, y, z], slopes: [dx, dy, dz], .. } = stencil;
        let (order, parts) = (x.len(), self.shape.parts);
        let matrix = Strided {
            data,
            rows: order * order,
            cols: order,
            row_stride: order * parts,
            col_stride: parts,
        };
        product(isa, matrix, (x, 1), (&mut across[0], 1), Update::Set);
        values[0] = contract(isa, &across[0], y, z);
        if self.shape.gradient {
            product(isa, matrix, (dx, 1), (&mut across[1], 1), Update::Set);
            values[1] = contract(isa, &across[1], y, z);
            values[2] = contract(isa, &across[0], dy, z);
            values[3] = contract(isa, &across[0], y, dz);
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

/// The value and gradient of e^{ik·x} f, from those of f.
#[inline(always)]
fn times_wave<V: Vector>(
    [mut re, mut im]: [[V; 4]; 2],
    wave: [f64; 3],
    (sin, cos): (V, V),
) -> [[V; 4]; 2] {
    for (axis, k) in wave.into_iter().enumerate() {
        let k = sin.constant(k);
        (re[1 + axis], im[1 + axis]) =
            (k.neg_mul_add(im[0], re[1 + axis]), k.mul_add(re[0], im[1 + axis]));
    }
    for (re, im) in re.iter_mut().zip(&mut im) {
        (*re, *im) = (im.neg_mul_add(sin, *re * cos), re.mul_add(sin, *im * cos));
    }
    [re, im]
}
