//! M2M and L2L: interpolation between the nodes of a parent and those of a child.
//!
//! Each is three 1-D products, with one link in each lane. A child in an upper octant is the mirror
//! image of one in a lower, so all lanes share one matrix. In a cone with the axis u, the nodes on
//! the way in take the factor e^{−iku·x}, and those on the way out e^{iku·x}.

use rayon::prelude::*;

use super::Passes;
use super::stencil::{modulate, wave_vector};
use crate::fmm::layout::{Level, Link};
use crate::simd::{Isa, Line, Real, Strided, Update, dispatch, lanes, lanes_mut, product};
use crate::symmetry::Isometry;

/// The expansions that one task writes.
const TASK: usize = 16;

/// The level that a translation reads, or the one that it writes.
struct End<'a> {
    level: &'a Level,
    is_child: bool,
    /// For each octant, where each number of a scalar expansion goes in the mirror image.
    mirrors: Vec<Vec<usize>>,
}

struct Translation<'a> {
    passes: &'a Passes<'a>,
    ends: [End<'a>; 2],
    matrix: Strided<'a, f64>,
}

struct Scratch {
    lines: [Vec<Line>; 2],
    /// One component of an expansion.
    block: Vec<f64>,
}

impl Passes<'_> {
    /// Adds the children's multipoles to those of level `index`.
    pub(super) fn m2m(&self, index: usize, children: &[f64], parents: &mut [f64]) {
        self.translate([index + 1, index], &self.layout.levels[index].upward, children, parents);
    }

    /// Adds the parents' locals to those of level `index`.
    pub(super) fn l2l(&self, index: usize, parents: &[f64], children: &mut [f64]) {
        self.translate(
            [index.saturating_sub(1), index],
            &self.layout.levels[index].downward,
            parents,
            children,
        );
    }

    fn translate(&self, indices: [usize; 2], links: &[Link], input: &[f64], output: &mut [f64]) {
        if links.is_empty() {
            return;
        }
        let child_index = indices[0].max(indices[1]);
        let [parent, child] =
            [child_index - 1, child_index].map(|index| &self.layout.levels[index].chebyshev);
        let weights = parent.to_lower_half(child);
        let down = Strided::row_major(&weights, child.order(), parent.order());
        let parts = self.shape.parts;
        let ends = indices.map(|index| {
            let level = &self.layout.levels[index];
            let mirror = |octant: usize| -> Vec<usize> {
                let nodes = Isometry::from_index(octant).permutation(level.chebyshev.order(), 1);
                nodes.into_iter().flat_map(|(node, _)| node * parts..(node + 1) * parts).collect()
            };
            End { level, is_child: index == child_index, mirrors: (0..8).map(mirror).collect() }
        });
        let matrix = if ends[1].is_child { down } else { down.transposed() };
        let size = self.shape.expansion(matrix.rows);
        let translation = Translation { passes: self, ends, matrix };
        let longest = parent.order().max(child.order()).pow(3) * parts;
        let scratch = || Scratch {
            lines: [(); 2].map(|()| vec![Line::ZERO; longest]),
            block: vec![0.0; longest],
        };
        output.par_chunks_mut(TASK * size).enumerate().for_each_init(
            scratch,
            |scratch, (task, output)| {
                let [start, end] = [task, task + 1]
                    .map(|task| links.partition_point(|link| link.to < task * TASK));
                for links in links[start..end].chunks(f64::LANES) {
                    dispatch!(isa => translation.apply(isa, links, input, output, scratch));
                }
            },
        );
    }
}

impl Translation<'_> {
    #[inline(always)]
    fn apply<I: Isa>(
        &self,
        isa: I,
        links: &[Link],
        input: &[f64],
        output: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let Scratch { lines: [a, b], block } = scratch;
        let (shape, [from, to]) = (self.passes.shape, &self.ends);
        let [size_in, size_out] = [from, to].map(|end| end.mirrors[0].len());
        for component in 0..shape.components {
            for (lane, link) in links.iter().enumerate() {
                let mut values =
                    &input[(link.from * shape.components + component) * size_in..][..size_in];
                if link.cone.is_some() {
                    block[..size_in].copy_from_slice(values);
                    self.modulate(from, link, -1.0, &mut block[..size_in]);
                    values = block;
                }
                let lines = lanes_mut::<f64>(a).chunks_exact_mut(f64::LANES);
                for (line, &place) in lines.zip(&from.mirrors[usize::from(link.octant)]) {
                    line[lane] = values[place];
                }
            }
            let (rows, cols) = (self.matrix.rows, self.matrix.cols);
            self.along(isa, shape.parts, cols * cols, a, b);
            self.along(isa, shape.parts * rows, cols, b, a);
            self.along(isa, shape.parts * rows * rows, 1, a, b);
            for (lane, link) in links.iter().enumerate() {
                let sums = &mut output
                    [(link.to % TASK * shape.components + component) * size_out..][..size_out];
                let values = to.mirrors[usize::from(link.octant)]
                    .iter()
                    .map(|&place| lanes::<f64>(b)[place * f64::LANES + lane]);
                if link.cone.is_some() {
                    block.iter_mut().zip(values).for_each(|(number, value)| *number = value);
                    self.modulate(to, link, 1.0, &mut block[..size_out]);
                    sums.iter_mut().zip(&*block).for_each(|(sum, value)| *sum += value);
                } else {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                }
            }
        }
    }

    /// Applies the matrix to the middle index of an array of `outer` × nodes × `inner` lines.
    #[inline(always)]
    fn along<I: Isa>(&self, isa: I, inner: usize, outer: usize, x: &[Line], y: &mut [Line]) {
        let (x, y) = (x.chunks(inner * self.matrix.cols), y.chunks_mut(inner * self.matrix.rows));
        for (x, y) in x.zip(y).take(outer) {
            for i in 0..inner {
                product(isa, self.matrix, (&x[i..], inner), (&mut y[i..], inner), Update::Set);
            }
        }
    }

    /// Multiplies by the parent's plane wave, with phases counted from the parent's centre.
    fn modulate(&self, end: &End<'_>, link: &Link, sign: f64, values: &mut [f64]) {
        let Some(cone) = link.cone else { return };
        let step = if end.is_child { 0.5 * end.level.width } else { 0.0 };
        let shift = [0, 1, 2].map(|axis| if link.octant >> axis & 1 == 1 { step } else { -step });
        let wave = wave_vector(sign * self.passes.kernel.wavenumber, cone);
        modulate(values, wave, &end.level.chebyshev, end.level.width, shift);
    }
}
