//! M2M and L2L: interpolation between the nodes of a parent and those of a child.
//!
//! Each is three 1-D products, which serve one link of the same octant in each lane. In a cone with
//! the axis u, the nodes on the way in take the factor e^{−iku·x}, and those on the way out
//! e^{iku·x}.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::Far;
use super::stencil::{times, wave_vector};
use crate::chebyshev::MAX_ORDER;
use crate::host::Watched;
use crate::plan::{Level, Link};
use crate::scalar::power_of_two_below;
use crate::simd::{
    Isa, Line, Product, Real, Strided, Update, Vector, add_to_rows, dispatch, lanes_mut, products,
    sin_cos_pi, write_rows,
};
use crate::slices::{largest, split_rows, tasks};

/// About the links of one task. Fewer would leave the lanes of each octant half empty.
const TASK: usize = 384;

struct Translation<'a, R> {
    far: &'a Far<'a>,
    /// The level that is read and the one that is written, and whether each is the children's.
    ends: [(&'a Level, bool); 2],
    /// For a child in the lower half of an axis, and for one in the upper.
    matrices: [Strided<'a, R>; 2],
}

impl Far<'_> {
    /// Adds the children's multipoles to those of level `index`.
    pub(super) fn m2m(&self, index: usize, children: &[f64], parents: &mut [f64]) {
        self.translate([index + 1, index], &self.levels[index].upward, children, parents);
    }

    /// Adds the parents' locals to those of level `index`.
    pub(super) fn l2l(&self, index: usize, parents: &[f64], children: &mut [f64]) {
        self.translate(
            [index.saturating_sub(1), index],
            &self.levels[index].downward,
            parents,
            children,
        );
    }

    fn translate(&self, indices: [usize; 2], links: &[Link], input: &[f64], output: &mut [f64]) {
        match self.layout.single_translations {
            _ if links.is_empty() => {}
            true => self.translate_in::<f32>(indices, links, input, output),
            false => self.translate_in::<f64>(indices, links, input, output),
        }
    }

    fn translate_in<R: Real>(
        &self,
        indices: [usize; 2],
        links: &[Link],
        input: &[f64],
        output: &mut [f64],
    ) {
        let (levels, below) = (&self.levels, indices[0].max(indices[1]));
        let (parent, child) = (&levels[below - 1].chebyshev, &levels[below].chebyshev);
        let halves: [Vec<R>; 2] =
            parent.to_halves(child).map(|half| half.into_iter().map(R::round_from).collect());
        let matrices = halves.each_ref().map(|weights| {
            let downward = Strided::row_major(weights, child.order(), parent.order());
            if indices[1] == below { downward } else { downward.transposed() }
        });
        let ends = indices.map(|index| (&levels[index], index == below));
        let translation = Translation { far: self, ends, matrices };

        let tasks = tasks(links, TASK, |link| link.to);
        let rows = tasks.iter().map(|task| task.0.clone());
        let outputs = split_rows(output, self.size(matrices[0].rows), rows);
        let longest = parent.order().max(child.order()).pow(3) * self.shape.parts;
        let scratch = || ([(); 2].map(|()| vec![Line::ZERO; longest]), Vec::new());
        tasks.par_iter().zip(outputs).watched().for_each_init(
            scratch,
            |(lines, sorted), ((rows, task), output)| {
                sorted.clear();
                sorted.extend(
                    links[task.clone()]
                        .iter()
                        .map(|&link| Link { to: link.to - rows.start, ..link }),
                );
                sorted.sort_unstable_by_key(|link: &Link| (link.octant, link.to, link.from));
                let length = matrices[0].rows.pow(3) * self.shape.parts;
                let mut blocks: Vec<&mut [f64]> = output.chunks_exact_mut(length).collect();
                let runs = sorted.chunk_by(|a, b| a.octant == b.octant);
                for links in runs.flat_map(|run| run.chunks(R::LANES)) {
                    dispatch!(isa => translation.apply(isa, links, input, &mut blocks, lines));
                }
            },
        );
    }
}

impl<R: Real> Translation<'_, R> {
    /// Adds to the `blocks`, of which a row has one for each component.
    #[inline(always)]
    fn apply<I: Isa>(
        &self,
        isa: I,
        links: &[Link],
        input: &[f64],
        blocks: &mut [&mut [f64]],
        [a, b]: &mut [Vec<Line>; 2],
    ) {
        let (shape, octant) = (self.far.shape, links[0].octant);
        let Strided { rows, cols, .. } = self.matrices[0];
        let [size_in, size_out] = [cols, rows].map(|order| order.pow(3) * shape.parts);
        let parent = self.ends[usize::from(self.ends[0].1)].0;
        let mut waves = [Line::ZERO; 3];
        for (lane, cone) in links.iter().filter_map(|link| link.cone).enumerate() {
            for (axis, phase) in
                wave_vector(self.far.kernel.wavenumber * parent.width, cone).into_iter().enumerate()
            {
                lanes_mut::<R>(&mut waves)[axis * R::LANES + lane] = R::round_from(phase);
            }
        }
        let waves = links[0].cone.map(|_| waves);
        let matrix = |axis: u8| self.matrices[usize::from(octant >> axis & 1)];
        for component in 0..self.far.part.components {
            let block = |row: usize| row * self.far.part.components + component;
            let row = |link: &Link| &input[block(link.from) * size_in..][..size_in];
            // Locals are in the caller's units, which can lie outside the range of `f32`.
            let mut scales = [1.0; f32::LANES];
            for (scale, link) in scales.iter_mut().zip(links).filter(|_| R::SINGLE) {
                *scale = power_of_two_below(largest(row(link)));
            }
            let inputs: Vec<_> =
                links.iter().zip(&scales).map(|(link, scale)| (scale.recip(), row(link))).collect();
            write_rows::<I, R>(isa, &mut a[..size_in], &inputs);
            if let Some(waves) = &waves {
                modulate::<R::Vector<I>>(isa, self.ends[0], octant, waves, -1.0, a);
            }
            along(isa, matrix(0), shape.parts, cols * cols, a, b);
            along(isa, matrix(1), shape.parts * rows, cols, b, a);
            along(isa, matrix(2), shape.parts * rows * rows, 1, a, b);
            if let Some(waves) = &waves {
                modulate::<R::Vector<I>>(isa, self.ends[1], octant, waves, 1.0, b);
            }
            let ends: Vec<_> =
                scales.into_iter().zip(links.iter().map(|link| block(link.to))).collect();
            add_to_rows::<I, R>(isa, &b[..size_out], (blocks, &ends), false);
        }
    }
}

/// Applies a matrix to the middle index of an array of `outer` × nodes × `inner` lines.
#[inline(always)]
fn along<I: Isa, R: Real>(
    isa: I,
    matrix: Strided<'_, R>,
    inner: usize,
    outer: usize,
    x: &[Line],
    y: &mut [Line],
) {
    const AT_ONCE: usize = 32;
    let mut list = [Product { a: matrix, x: 0, y: 0, update: Update::Set }; AT_ONCE];
    let mut count = 0;
    for block in 0..outer {
        for i in 0..inner {
            (list[count].x, list[count].y) =
                (block * inner * matrix.cols + i, block * inner * matrix.rows + i);
            count += 1;
            if count == AT_ONCE {
                products(isa, &list, (x, inner), (y, inner));
                count = 0;
            }
        }
    }
    products(isa, &list[..count], (x, inner), (y, inner));
}

/// Multiplies each lane by e^{±i wave·x}, with x counted in the parent's widths from its centre.
#[inline(always)]
fn modulate<V: Vector>(
    isa: V::Isa,
    (level, is_child): (&Level, bool),
    octant: u8,
    waves: &[Line; 3],
    sign: f64,
    lines: &mut [Line],
) {
    let order = level.chebyshev.order();
    let mut factors = [[[V::load(isa, &Line::ZERO); 2]; MAX_ORDER]; 3];
    for (axis, factors) in factors.iter_mut().enumerate() {
        let wave = V::load(isa, &waves[axis]);
        let shift = f64::from(is_child) * if octant >> axis & 1 == 1 { 1.0 } else { -1.0 };
        for (factor, node) in factors.iter_mut().zip(level.chebyshev.nodes()) {
            let x = 0.5 * (shift + node) * if is_child { 0.5 } else { 1.0 };
            let (sin, cos) = sin_cos_pi(wave * wave.constant(sign * x / PI));
            *factor = [cos, sin];
        }
    }
    for (jk, row) in
        lines.as_chunks_mut::<2>().0.chunks_exact_mut(order).take(order * order).enumerate()
    {
        let across = times(factors[1][jk % order], factors[2][jk / order]);
        for (value, &along) in row.iter_mut().zip(&factors[0]) {
            let [re, im] =
                times([V::load(isa, &value[0]), V::load(isa, &value[1])], times(along, across));
            *value = [re.line(), im.line()];
        }
    }
}
