//! A kernel's entries and their partials from one point to many, in double precision.
//!
//! The offline stage reads such planes, and so do the sums that have no loop of their own.

use std::sync::LazyLock;

use super::formula::ENTRIES;
use super::jets::Row;
use super::loops::{Column, LINES};
use super::partials::{PARTIALS, axes_of, order_of, partials_up_to};
use super::{Formula, Planes};
use crate::simd::{Line, Portable, Real, Roots, Selected, dispatch, lanes, lanes_mut};

/// The sources in one set of columns.
const CHUNK: usize = LINES * f64::LANES;

/// The planes between one target at a time and a fixed set of sources.
pub(crate) struct Table {
    formula: Formula,
    planes: Planes,
    selected: Selected,
    count: usize,
    sources: Vec<[Column; 3]>,
    /// For one chunk: the jets, or the planes of a typed formula that has no jet, and the offsets.
    jets: Vec<Column>,
    offsets: [Vec<f64>; 3],
    values: Vec<f64>,
}

impl Table {
    pub fn new(formula: &Formula, derivatives: usize, sources: &[[f64; 3]]) -> Self {
        let pack = |chunk: &[[f64; 3]]| -> [Column; 3] {
            [0, 1, 2].map(|axis| {
                let mut column = [Line::ZERO; LINES + 1];
                let padded =
                    &mut lanes_mut(&mut column)[..chunk.len().next_multiple_of(f64::LANES)];
                for (i, x) in padded.iter_mut().enumerate() {
                    *x = chunk[i.min(chunk.len() - 1)][axis];
                }
                column
            })
        };
        let planes = formula.planes(derivatives);
        let columns = match formula {
            Formula::Custom { .. } => 0,
            _ if formula.is_radial() => planes.jet_width() * (derivatives + 1),
            _ => planes.count(),
        };
        Self {
            formula: formula.clone(),
            planes,
            selected: crate::simd::selected(),
            count: sources.len(),
            sources: sources.chunks(CHUNK).map(pack).collect(),
            jets: vec![[Line::ZERO; LINES + 1]; columns],
            offsets: [(); 3].map(|()| Vec::new()),
            values: vec![0.0; planes.count() * sources.len()],
        }
    }

    /// Makes the values independent of the processor.
    pub fn portable(self) -> Self {
        Self { selected: Selected::Portable(Portable), ..self }
    }

    pub fn planes(&self) -> Planes {
        self.planes
    }

    pub fn move_to(&mut self, target: [f64; 3]) {
        let Self { formula, planes, count, jets, offsets, values, selected, .. } = self;
        let (is_custom, is_radial) =
            (matches!(formula, Formula::Custom { .. }), formula.is_radial());
        for (positions, first) in self.sources.iter().zip((0..).step_by(CHUNK)) {
            let (len, out) = (CHUNK.min(*count - first), &mut values[first..]);
            if is_custom || (is_radial && planes.count() > planes.parts) {
                let unit = if let Formula::Custom { unit, .. } = formula { *unit } else { 1.0 };
                offsets.iter_mut().for_each(|along| along.resize(len, 0.0));
                dispatch!(*selected, _isa => for axis in 0..3 {
                    for (d, y) in offsets[axis].iter_mut().zip(lanes::<f64>(&positions[axis])) {
                        *d = (target[axis] - y) * unit;
                    }
                });
            }
            let offsets = offsets.each_ref().map(Vec::as_slice);
            if let Formula::Custom { kernel, unit } = formula {
                kernel.fill(*unit, *planes, offsets, (out, *count));
                continue;
            }
            let (lines, order) = (0..len.div_ceil(f64::LANES), planes.derivatives);
            let row = Row { target, positions, lines, order, roots: Roots::EXACT };
            dispatch!(*selected, isa => {
                formula.jets(isa, row, jets);
                if is_radial && planes.count() > planes.parts {
                    from_jets(*planes, jets, offsets, (out, *count));
                } else {
                    for (plane, column) in jets.iter().enumerate() {
                        out[plane * *count..][..len].copy_from_slice(&lanes(column)[..len]);
                    }
                }
            });
        }
    }

    /// One value for each source.
    pub fn plane(&self, plane: usize) -> &[f64] {
        &self.values[plane * self.count..][..self.count]
    }

    /// For each source, the sum of the squares of all partials of this order.
    pub fn squares(&self, order: usize) -> Vec<f64> {
        let each = self.planes.count() / partials_up_to(self.planes.derivatives);
        let mut squares = vec![0.0; self.count];
        for plane in (0..self.planes.count()).filter(|plane| order_of(plane / each) == order) {
            squares.iter_mut().zip(self.plane(plane)).for_each(|(sum, x)| *sum += x * x);
        }
        squares
    }
}

/// factor · g_order · d^powers, where g is the first or the second function of a jet.
#[derive(Clone, Copy)]
struct Monomial {
    factor: f64,
    function: usize,
    order: usize,
    powers: [usize; 3],
}

/// ∂(g_n d^p) = g_{n+1} d^{p+1} + p g_n d^{p−1}, along each axis of a partial in turn.
fn differentiated(mut terms: Vec<Monomial>, partial: usize) -> Vec<Monomial> {
    for axis in axes_of(partial) {
        let both = |term: Monomial| {
            let (mut raised, mut lowered, power) = (term, term, term.powers[axis]);
            (raised.order, raised.powers[axis]) = (term.order + 1, power + 1);
            lowered.factor *= power as f64;
            lowered.powers[axis] = power.saturating_sub(1);
            [raised, lowered].into_iter().filter(|term| term.factor != 0.0)
        };
        terms = terms.into_iter().flat_map(both).collect();
    }
    terms
}

/// Each plane as monomials: for real kernels, for complex ones and for tensors.
static MONOMIALS: LazyLock<[Vec<Vec<Monomial>>; 3]> = LazyLock::new(|| {
    let plain = |function: usize| Monomial { factor: 1.0, function, order: 0, powers: [0; 3] };
    let tensor = ENTRIES.map(|(i, j)| -> Vec<Monomial> {
        let powers = [0, 1, 2].map(|axis| usize::from(axis == i) + usize::from(axis == j));
        [Monomial { powers, ..plain(1) }].into_iter().chain((i == j).then(|| plain(0))).collect()
    });
    [vec![vec![plain(0)]], vec![vec![plain(0)], vec![plain(1)]], tensor.to_vec()].map(|entries| {
        let of = |partial: usize| entries.iter().map(move |e| differentiated(e.clone(), partial));
        (0..PARTIALS.len()).flat_map(of).collect()
    })
});

/// Writes planes that lie `stride` apart.
#[inline(always)]
fn from_jets(planes: Planes, jets: &[Column], d: [&[f64]; 3], (out, stride): (&mut [f64], usize)) {
    let (len, mut term) = (d[0].len(), [0.0; CHUNK]);
    let all = &MONOMIALS[if planes.components == 3 { 2 } else { planes.parts - 1 }];
    for (plane, monomials) in all[..planes.count()].iter().enumerate() {
        let out = &mut out[plane * stride..][..len];
        for (index, monomial) in monomials.iter().enumerate() {
            let jet = lanes::<f64>(&jets[monomial.order * planes.jet_width() + monomial.function]);
            let product = if index == 0 { &mut *out } else { &mut term[..len] };
            for (product, g) in product.iter_mut().zip(jet) {
                *product = monomial.factor * g;
            }
            for (along, power) in d.iter().zip(monomial.powers) {
                for _ in 0..power {
                    for (product, d) in product.iter_mut().zip(*along) {
                        *product *= d;
                    }
                }
            }
            if index > 0 {
                for (out, term) in out.iter_mut().zip(&term) {
                    *out += term;
                }
            }
        }
    }
}
