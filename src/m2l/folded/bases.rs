//! Between a folded expansion and its coordinates in the bases, for all swaps of axes.
//!
//! Two axes of every class have the same parity, and their exchange τ permutes its entries. Split the
//! entries, and the rows of the basis, into what τ keeps and what it negates. Two products of half
//! the size then give E and O, and the coordinates are E + O for a swap σ and E − O for στ.

use std::ops::Range;

use super::super::Operators;
use super::phases::real_products;
use super::schedule::Group;
use crate::simd::{Isa, Line, Product, Real, Update, Vector, products};
use crate::store::View;
use crate::symmetry::{CLASSES, Isometry, class_members};

/// How the entries of one class pair up.
pub(super) struct Class {
    /// Two rows of its basis that τ exchanges, and after all those each row that it keeps, twice.
    rows: Vec<[usize; 2]>,
    /// How many it exchanges.
    exchanged: usize,
    couples: Vec<Couple>,
}

pub(super) struct Couple {
    /// σ and στ.
    swaps: [usize; 2],
    /// The entries of the folded expansion that P_σᵀ takes to the class's rows.
    entries: Vec<[usize; 2]>,
}

impl Class {
    pub fn all(order: usize, components: usize) -> Vec<Self> {
        let permutation = |swap: usize| Isometry::from_swap(swap).permutation(order, components);
        let permutations: Vec<_> = (0..Isometry::SWAPS).map(permutation).collect();
        let of_class = |class: usize| {
            Self::new(
                &class_members(order, components, class),
                Isometry::exchange_within(class),
                &permutations,
            )
        };
        (0..CLASSES).map(of_class).collect()
    }

    fn new(members: &[usize], exchange: Isometry, permutations: &[Vec<(usize, bool)>]) -> Self {
        let (partners, mut rows) = (&permutations[exchange.swap()], Vec::new());
        for (row, &entry) in members.iter().enumerate() {
            let partner = members.partition_point(|&other| other < partners[entry].0);
            rows.extend((row <= partner).then_some([row, partner]));
        }
        rows.sort_by_key(|[row, partner]| row == partner);
        let couple = |swap: Isometry| {
            let swaps = [swap.swap(), swap.after(exchange).swap()];
            (swaps[0] < swaps[1]).then(|| {
                let moved = &permutations[swap.swap()];
                let entries = rows.iter().map(|rows| rows.map(|row| moved[members[row]].0));
                Couple { swaps, entries: entries.collect() }
            })
        };
        let couples = (0..Isometry::SWAPS).map(Isometry::from_swap).filter_map(couple).collect();
        let exchanged = rows.partition_point(|[row, partner]| row != partner);
        Self { rows, exchanged, couples }
    }

    /// The couples that a group needs.
    #[inline(always)]
    pub fn couples(&self, group: &Group) -> impl Iterator<Item = &Couple> {
        let used = group.swaps_used();
        self.couples
            .iter()
            .filter(move |Couple { swaps: [a, b], .. }| (used >> a | used >> b) & 1 == 1)
    }

    /// The rows of E and of O.
    fn sizes(&self) -> [usize; 2] {
        [self.rows.len(), self.exchanged]
    }
}

/// The matrices of E and of O for one class, by columns.
pub(super) struct Halves<R> {
    cols: usize,
    matrices: [Vec<R>; 2],
}

impl<R: Real> Halves<R> {
    pub fn of_all(operators: &Operators, classes: &[Class]) -> Vec<Self> {
        let parts = operators.parts();
        let of_class = |(index, class): (usize, &Class)| {
            let View { rows, cols, data } = operators.archives[0].basis::<R>(index);
            let half = |sign: f64, size: usize| -> Vec<R> {
                let mut half = Vec::with_capacity(size * cols * parts);
                for column in data.chunks((rows * parts).max(1)) {
                    for &[i, j] in &class.rows[..size] {
                        // An entry that τ keeps is counted twice, here and in the expansion.
                        let share = if i == j { 0.25 } else { 0.5 };
                        let sum = |part: usize| {
                            column[i * parts + part].into() + sign * column[j * parts + part].into()
                        };
                        half.extend((0..parts).map(|part| R::round_from(share * sum(part))));
                    }
                }
                half
            };
            Self { cols, matrices: [half(1.0, class.sizes()[0]), half(-1.0, class.sizes()[1])] }
        };
        classes.iter().enumerate().map(of_class).collect()
    }
}

/// One class's products for E and for O: on the way in, and on the way out.
struct Products<'a, R> {
    class: &'a Class,
    /// Its lines among the coordinates of one swap.
    lines: Range<usize>,
    inward: [Vec<Product<'a, R>>; 2],
    outward: [Vec<Product<'a, R>>; 2],
}

pub(super) struct Bases<'a, R> {
    classes: Vec<Products<'a, R>>,
    parts: usize,
}

impl<'a, R: Real> Bases<'a, R> {
    pub fn new(classes: &'a [Class], halves: &'a [Halves<R>], parts: usize) -> Self {
        let mut end = 0;
        let of_class = |(class, &Halves { cols, ref matrices }): (&'a Class, &'a Halves<R>)| {
            let of_half = |half: usize, is_inward: bool| {
                let view = View { rows: class.sizes()[half], cols, data: &matrices[half][..] };
                let first = half * class.rows.len() * parts;
                let ends = if is_inward { [first, 0] } else { [0, first] };
                real_products(view, is_inward, parts, ends, Update::Set).collect()
            };
            end += cols * parts;
            let [inward, outward] =
                [true, false].map(|is_inward| [0, 1].map(|half| of_half(half, is_inward)));
            Products { class, lines: end - cols * parts..end, inward, outward }
        };
        Self { classes: classes.iter().zip(halves).map(of_class).collect(), parts }
    }

    /// The first line of a class among the coordinates of one swap.
    pub fn start(&self, class: usize) -> usize {
        self.classes[class].lines.start
    }

    /// The lines of the coordinates of one swap.
    pub fn coordinates(&self) -> usize {
        self.classes[CLASSES - 1].lines.end
    }

    /// The lines of the scratch that both directions take.
    pub fn scratch(&self) -> usize {
        self.classes.iter().map(|of| 2 * of.class.rows.len() * self.parts).max().unwrap_or(0)
    }

    /// Writes the coordinates for each swap that the group uses.
    #[inline(always)]
    pub fn compress<I: Isa>(
        &self,
        isa: I,
        group: &Group,
        nodal: &[Line],
        by_swap: &mut [Vec<Line>],
        scratch: &mut [Line],
    ) {
        let (parts, load) = (self.parts, <R::Vector<I>>::load);
        for Products { class, lines, inward, .. } in &self.classes {
            for Couple { swaps, entries } in class.couples(group) {
                let (even, odd) = scratch.split_at_mut(entries.len() * parts);
                for part in 0..parts {
                    for (row, [i, j]) in entries.iter().enumerate() {
                        let (a, b) = (
                            load(isa, &nodal[i * parts + part]),
                            load(isa, &nodal[j * parts + part]),
                        );
                        (even[row * parts + part], odd[row * parts + part]) =
                            ((a + b).line(), (a - b).line());
                    }
                }
                let [e, o] = by_swap.get_disjoint_mut(*swaps).expect("two swaps");
                let (e, o) = (&mut e[lines.clone()], &mut o[lines.clone()]);
                products(isa, &inward[0], (scratch, parts), (e, parts));
                products(isa, &inward[1], (scratch, parts), (o, parts));
                butterflies::<R::Vector<I>>(isa, e, o);
            }
        }
    }

    /// The transpose of [`Self::compress`], which adds to `nodal` and spoils the coordinates.
    #[inline(always)]
    pub fn expand<I: Isa>(
        &self,
        isa: I,
        group: &Group,
        by_swap: &mut [Vec<Line>],
        nodal: &mut [Line],
        scratch: &mut [Line],
    ) {
        let (parts, load) = (self.parts, <R::Vector<I>>::load);
        for Products { class, lines, outward, .. } in &self.classes {
            for Couple { swaps, entries } in class.couples(group) {
                let [e, o] = by_swap.get_disjoint_mut(*swaps).expect("two swaps");
                let (e, o) = (&mut e[lines.clone()], &mut o[lines.clone()]);
                butterflies::<R::Vector<I>>(isa, e, o);
                products(isa, &outward[0], (e, parts), (scratch, parts));
                products(isa, &outward[1], (o, parts), (scratch, parts));
                let (even, odd) = scratch.split_at_mut(entries.len() * parts);
                odd[class.exchanged * parts..even.len()].fill(Line::ZERO);
                for part in 0..parts {
                    for (row, [i, j]) in entries.iter().enumerate() {
                        let (a, b) = (
                            load(isa, &even[row * parts + part]),
                            load(isa, &odd[row * parts + part]),
                        );
                        let (i, j) = (i * parts + part, j * parts + part);
                        nodal[i] = (load(isa, &nodal[i]) + (a + b)).line();
                        nodal[j] = (load(isa, &nodal[j]) + (a - b)).line();
                    }
                }
            }
        }
    }
}

/// (a, b) ← (a + b, a − b), line by line.
#[inline(always)]
fn butterflies<V: Vector>(isa: V::Isa, a: &mut [Line], b: &mut [Line]) {
    for (a, b) in a.iter_mut().zip(b) {
        let (x, y) = (V::load(isa, a), V::load(isa, b));
        (*a, *b) = ((x + y).line(), (x - y).line());
    }
}
