//! What P2M and L2P share: interpolation weights for a vector of points, and plane waves.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use crate::chebyshev::{Chebyshev, MAX_ORDER};
use crate::kernel::{PARTIALS, partials_up_to};
use crate::simd::{Isa, Line, Real, Vector, lanes_mut, narrowed, sin_cos_pi};

use crate::plan::{Level, Slot};
use crate::sum::Part;
use crate::symmetry::Cone;
use crate::tree::{Cell, Centre, Octree};

/// What P2M and L2P need to know of a sum and of a set of expansions.
#[derive(Clone, Copy)]
pub(super) struct Interpolation<'a> {
    pub part: &'a Part,
    /// 1 for real numbers, 2 for complex ones.
    pub parts: usize,
    pub chebyshev: &'a Chebyshev,
    pub coordinates: &'a [Vec<f64>; 3],
    /// The slot of each row, if some may have cones, and the wavenumber of those.
    pub slots: &'a [Slot],
    pub wavenumber: f64,
    /// Whether the interpolants may be in single precision.
    pub is_single: bool,
}

/// Some points, a box around them, and the rows of its expansions.
pub(super) struct Patch {
    pub centre: Centre,
    pub sides: [f64; 3],
    pub points: Range<usize>,
    pub rows: Range<usize>,
}

impl Patch {
    /// What takes a partial in [−1, 1]³ to the one in the box.
    #[inline(always)]
    pub fn stretch(&self, partial: usize) -> f64 {
        let along =
            |axis: usize| std::iter::repeat_n(2.0 / self.sides[axis], PARTIALS[partial][axis]);
        (0..3).flat_map(along).product()
    }

    /// The cells of a level that have any `rows`, and no children with expansions.
    pub fn leaves(
        tree: &Octree,
        index: usize,
        level: &Level,
        rows: impl Fn(usize) -> Range<usize>,
    ) -> Vec<Self> {
        let patch = |(i, cell): (usize, &Cell)| Self {
            centre: cell.centre,
            sides: [level.width; 3],
            points: cell.points.clone(),
            rows: rows(i),
        };
        let leaves = tree
            .level(index)
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.is_leaf() || level.is_finest);
        leaves.map(patch).filter(|patch| !patch.rows.is_empty()).collect()
    }
}

impl<'a> Interpolation<'a> {
    /// For expansions without cones.
    pub fn plain(
        part: &'a Part,
        parts: usize,
        chebyshev: &'a Chebyshev,
        coordinates: &'a [Vec<f64>; 3],
    ) -> Self {
        Self { part, parts, chebyshev, coordinates, slots: &[], wavenumber: 0.0, is_single: false }
    }

    /// The numbers of an expansion.
    pub fn size(&self) -> usize {
        self.part.components * self.chebyshev.order().pow(3) * self.parts
    }

    /// The wave vector of each of a patch's cones, for the patch mapped to [−1, 1]³.
    pub fn waves(&self, patch: &Patch) -> impl Iterator<Item = [f64; 3]> {
        let slots = self.slots.get(patch.rows.clone()).unwrap_or_default();
        let wavenumber = 0.5 * patch.sides[0] * self.wavenumber;
        slots.iter().filter_map(|slot| slot.1).map(move |cone| wave_vector(wavenumber, cone))
    }
}

/// The 1-D interpolants at the points of one line, in a cell that is mapped to [−1, 1]³.
#[derive(Clone)]
pub(super) struct Stencil {
    pub order: usize,
    /// The points. Spare lanes repeat the first.
    places: [Line; 3],
    /// For each axis, S(x, x_i) for each node, and then its first and second derivatives. Zeros pad
    /// each to whole tiles.
    pub weights: [[Vec<Line>; 3]; 3],
}

/// A complex number for each partial up to the second order, as [partial][part].
pub(super) type Partials<V> = [[V; 2]; partials_up_to(2)];

/// Two partials α and β, and the factor between them.
pub(super) type Leibniz = Vec<(usize, usize, Complex64)>;

impl Stencil {
    pub fn new(order: usize) -> Self {
        let lines = || [(); 3].map(|()| vec![Line::ZERO; order.next_multiple_of(f32::LANES)]);
        Self { order, places: [Line::ZERO; 3], weights: [lines(), lines(), lines()] }
    }

    #[inline(always)]
    pub fn load<I: Isa, R: Real>(
        &mut self,
        isa: I,
        Interpolation { chebyshev, coordinates, .. }: &Interpolation<'_>,
        Patch { centre, sides, .. }: &Patch,
        range: Range<usize>,
        derivatives: usize,
    ) {
        for (axis, place) in self.places.iter_mut().enumerate() {
            let along = &coordinates[axis][range.clone()];
            for (half, to) in eights_mut::<R>(place).iter_mut().enumerate() {
                let x: I::F64 =
                    load_padded(isa, along.get(8 * half..).unwrap_or_default(), along[0]);
                let offset = x - x.constant(centre.rounded[axis]) - x.constant(centre.rest[axis]);
                *to = narrowed((offset * x.constant(2.0 / sides[axis])).line());
            }
        }
        for (place, weights) in self.places.iter().zip(&mut self.weights) {
            let x = <R::Vector<I>>::load(isa, place);
            match derivatives {
                0 => chebyshev.derivatives::<_, 1>(x, weights.first_chunk_mut().expect("of three")),
                1 => chebyshev.derivatives::<_, 2>(x, weights.first_chunk_mut().expect("of three")),
                _ => chebyshev.derivatives::<_, 3>(x, weights),
            }
        }
    }

    /// The sine and the cosine of `wave` · point.
    #[inline(always)]
    pub fn phases<V: Vector>(&self, isa: V::Isa, wave: [f64; 3]) -> (V, V) {
        let mut half_turns = V::load(isa, &Line::ZERO);
        for (places, k) in self.places.iter().zip(wave) {
            half_turns = V::load(isa, places).mul_add(half_turns.constant(k / PI), half_turns);
        }
        sin_cos_pi(half_turns)
    }
}

/// The lanes of a line, eight at a time.
#[inline(always)]
pub(super) fn eights_mut<R: Real>(line: &mut Line) -> &mut [[R; 8]] {
    lanes_mut(std::slice::from_mut(line)).as_chunks_mut().0
}

/// The values in the first lanes, and the filler in the rest.
#[inline(always)]
pub(super) fn load_padded<V: Vector<Real = f64>>(isa: V::Isa, values: &[f64], filler: f64) -> V {
    let mut numbers = [filler; f64::LANES];
    match values.first_chunk() {
        Some(whole) => numbers = *whole,
        None => {
            numbers.iter_mut().zip(0..).for_each(|(x, i)| *x = *values.get(i).unwrap_or(&filler))
        }
    }
    V::load(isa, &bytemuck::cast(numbers))
}

/// A complex product.
#[inline(always)]
pub(super) fn times<V: Vector>([a, b]: [V; 2], [c, d]: [V; 2]) -> [V; 2] {
    [b.neg_mul_add(d, a * c), a.mul_add(d, b * c)]
}

/// Leibniz's rule for e^{ik·x} f: each partial of the product takes (ik)^(α − β) times the binomial
/// coefficient of the partial β of f. Returns α, β and that factor for all β below α.
pub(super) fn leibniz(wave: [f64; 3], order: usize) -> Leibniz {
    let count = partials_up_to(order);
    let factor = |high: usize, low: usize| -> Option<Complex64> {
        let along = |axis: usize| {
            let (n, k) = (PARTIALS[high][axis], PARTIALS[low][axis]);
            let binomial = if (n, k) == (2, 1) { 2.0 } else { 1.0 };
            Some(binomial * Complex64::new(0.0, wave[axis]).powu(n.checked_sub(k)? as u32))
        };
        (0..3).map(along).product()
    };
    let pairs = (0..count).flat_map(|high| (0..high).map(move |low| (high, low)));
    pairs.filter_map(|(high, low)| Some((high, low, factor(high, low)?))).collect()
}

/// sum + factor · x
#[inline(always)]
pub(super) fn plus_times<V: Vector>(sum: [V; 2], factor: Complex64, x: [V; 2]) -> [V; 2] {
    let product = times([x[0].constant(factor.re), x[0].constant(factor.im)], x);
    [sum[0] + product[0], sum[1] + product[1]]
}

/// The wave vector k·u of a cone.
pub(super) fn wave_vector(wavenumber: f64, cone: Cone) -> [f64; 3] {
    cone.direction().map(|u| wavenumber * u)
}

/// Multiplies a complex scalar expansion by e^{i wave·x} at each node x of [−1, 1]³.
pub(super) fn modulate(expansion: &mut [f64], wave: [f64; 3], chebyshev: &Chebyshev) {
    let order = chebyshev.order();
    let mut factors = [[Complex64::ZERO; MAX_ORDER]; 3];
    for (axis, factors) in factors.iter_mut().enumerate() {
        for (factor, node) in factors.iter_mut().zip(chebyshev.nodes()) {
            *factor = Complex64::cis(wave[axis] * node);
        }
    }
    for (jk, row) in
        bytemuck::cast_slice_mut::<f64, Complex64>(expansion).chunks_exact_mut(order).enumerate()
    {
        let across = factors[1][jk % order] * factors[2][jk / order];
        row.iter_mut().zip(&factors[0]).for_each(|(value, along)| *value *= along * across);
    }
}
