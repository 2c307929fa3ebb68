//! The arithmetic of the folded M2L for one group of cells: sending, and its transpose, receiving.
//!
//! A column of lines holds one vector in each lane. The two parts of a complex entry are adjacent.

use super::super::Operators;
use super::messages::Bundle;
use super::schedule::Group;
use crate::simd::{
    Isa, Line, Product, Real, Strided, Update, Vector, add_to_rows, products, write_rows,
};
use crate::store::View;
use crate::symmetry::{CLASSES, Isometry, class_members, fold_steps, zero_axes};

/// How an expansion of one order is folded and split.
pub(super) struct Tables {
    steps: Vec<(usize, usize)>,
    /// For each swap and class, the entries of the folded expansion that P_σᵀ takes to that class.
    entries: Vec<[Vec<usize>; CLASSES]>,
}

impl Tables {
    pub fn new(order: usize, components: usize) -> Self {
        let members: [Vec<usize>; CLASSES] =
            std::array::from_fn(|c| class_members(order, components, c));
        let swapped = |swap: usize| -> [Vec<usize>; CLASSES] {
            let permutation = Isometry::from_swap(swap).permutation(order, components);
            members
                .each_ref()
                .map(|class| class.iter().map(|&entry| permutation[entry].0).collect())
        };
        Self {
            steps: fold_steps(order, components),
            entries: (0..Isometry::SWAPS).map(swapped).collect(),
        }
    }
}

/// An archive's matrices as lists of real products: for sending, and then for receiving.
pub(super) struct Phases<'a, R> {
    tables: &'a Tables,
    bases: [[Vec<Product<'a, R>>; 2]; CLASSES],
    operators: Vec<(Bundle, [Vec<Product<'a, R>>; 2])>,
    entries: usize,
    /// The lines of the coordinates in all bases.
    coordinates: usize,
    parts: usize,
    factor: f64,
}

pub(super) struct Scratch {
    nodal: Vec<Line>,
    class: Vec<Line>,
    /// The coordinates in each basis, one after another.
    compressed: Vec<Line>,
    /// Partial products by class, which the transform turns into messages by reflection.
    partial: Vec<Line>,
    /// The same, lane by lane.
    flat: Vec<Line>,
}

/// The real products that update the lines from `y` on with a·x or aᵀx. A complex one is four.
fn real_products<R: Real>(
    a: View<'_, R>,
    transposed: bool,
    parts: usize,
    [x, y]: [usize; 2],
    update: Update,
) -> impl Iterator<Item = Product<'_, R>> {
    let steps = [(0, 0, update), (1, 1, Update::Subtract), (0, 1, update), (1, 0, Update::Add)];
    steps.into_iter().take(parts * parts).map(move |(of_a, of_x, update)| {
        let data = a.data.get(of_a..).unwrap_or_default();
        let a = Strided {
            data,
            rows: a.rows,
            cols: a.cols,
            row_stride: parts,
            col_stride: a.rows * parts,
        };
        Product {
            a: if transposed { a.transposed() } else { a },
            x: x + of_x,
            y: y + (of_a ^ of_x),
            update,
        }
    })
}

impl<'a, R: Real> Phases<'a, R> {
    pub fn new(operators: &'a Operators, tables: &'a Tables) -> Self {
        let (archive, parts) = (&operators.archives[0], operators.parts());
        let start =
            |class: usize| parts * (0..class).map(|c| archive.basis::<R>(c).cols).sum::<usize>();
        let basis = |c: usize| {
            [(true, [0, start(c)]), (false, [start(c), 0])].map(|(transposed, ends)| {
                real_products(archive.basis(c), transposed, parts, ends, Update::Set).collect()
            })
        };
        let factors = |index: usize| {
            let operator = archive.operator(index);
            // T_sym is sorted, so its zeros are the last axes. A class's bits along them name its
            // group, which has a stretch of the message to itself, and the others take part in the
            // transform.
            let (reflections, length) =
                (CLASSES - zero_axes(operator.t()), operator.rank() * parts);
            let first = |c: usize| {
                let earlier = (0..c - c % reflections).step_by(reflections);
                let before: usize = earlier.map(|first| operator.factor::<R>(2 * first).cols).sum();
                c % reflections * length + before * parts
            };
            let send = |c: usize| {
                real_products(
                    operator.factor(2 * c + 1),
                    true,
                    parts,
                    [start(c), first(c)],
                    Update::Set,
                )
            };
            let receive = |c: usize| {
                real_products(
                    operator.factor(2 * c),
                    false,
                    parts,
                    [first(c), start(c)],
                    Update::Add,
                )
            };
            (
                Bundle { reflections, length },
                [(0..CLASSES).flat_map(send).collect(), (0..CLASSES).flat_map(receive).collect()],
            )
        };
        Self {
            tables,
            bases: std::array::from_fn(basis),
            operators: (0..archive.operator_count()).map(factors).collect(),
            entries: operators.entries(),
            coordinates: start(CLASSES),
            parts,
            factor: operators.factor * archive.scale(),
        }
    }

    pub fn scratch(&self) -> Scratch {
        let lines = |count: usize| vec![Line::ZERO; count];
        let longest = self.operators.iter().map(|op| op.0.lines::<R>()).max().unwrap_or(0);
        Scratch {
            nodal: lines(self.entries * self.parts),
            class: lines(
                self.tables.entries[0].iter().map(Vec::len).max().unwrap_or(0) * self.parts,
            ),
            compressed: lines(self.coordinates),
            partial: lines(longest),
            flat: lines(longest + R::LANES),
        }
    }

    #[inline(always)]
    pub fn send<I: Isa>(
        &self,
        isa: I,
        group: &Group,
        multipoles: &[f64],
        mut outbox: &mut [R],
        scratch: &mut Scratch,
    ) {
        let Scratch { nodal, class, compressed, partial, flat } = scratch;
        let (width, parts) = (nodal.len(), self.parts);
        let rows: Vec<_> = group
            .rows
            .iter()
            .map(|&row| (1.0, &multipoles[row as usize * width..][..width]))
            .collect();
        write_rows::<I, R>(isa, nodal, &rows);
        self.fold(isa, nodal);
        for runs in group.swaps() {
            for (entries, [basis, _]) in
                self.tables.entries[usize::from(runs[0].swap)].iter().zip(&self.bases)
            {
                for part in 0..parts {
                    for (i, &entry) in entries.iter().enumerate() {
                        class[i * parts + part] = nodal[entry * parts + part];
                    }
                }
                products(isa, basis, (class, parts), (compressed, parts));
            }
            for run in runs {
                let (bundle, [factors, _]) = &self.operators[run.operator as usize];
                products(isa, factors, (compressed, parts), (partial, parts));
                transform::<R::Vector<I>>(isa, *bundle, partial);
                outbox = bundle.send(isa, run, partial, flat, outbox);
            }
        }
    }

    /// Adds to the locals, or with `replace` writes them.
    #[inline(always)]
    pub fn receive<I: Isa>(
        &self,
        isa: I,
        group: &Group,
        messages: &[R],
        (locals, replace): (Vec<&mut [f64]>, bool),
        scratch: &mut Scratch,
    ) {
        let Scratch { nodal, class, compressed, partial, flat } = scratch;
        let (parts, load, mut addresses) = (self.parts, <R::Vector<I>>::load, &group.addresses[..]);
        nodal.fill(Line::ZERO);
        for runs in group.swaps() {
            compressed.fill(Line::ZERO);
            for run in runs {
                let (bundle, [_, factors]) = &self.operators[run.operator as usize];
                addresses = bundle.receive(isa, run, (messages, addresses), flat, partial);
                transform::<R::Vector<I>>(isa, *bundle, partial);
                products(isa, factors, (partial, parts), (compressed, parts));
            }
            for (entries, [_, basis]) in
                self.tables.entries[usize::from(runs[0].swap)].iter().zip(&self.bases)
            {
                products(isa, basis, (compressed, parts), (class, parts));
                for part in 0..parts {
                    for (i, &entry) in entries.iter().enumerate() {
                        let sum = &mut nodal[entry * parts + part];
                        *sum = (load(isa, sum) + load(isa, &class[i * parts + part])).line();
                    }
                }
            }
        }
        self.fold(isa, nodal);
        let mut rows: Vec<_> = locals.into_iter().map(|local| (self.factor, local)).collect();
        add_to_rows::<I, R>(isa, nodal, &mut rows, replace);
    }

    #[inline(always)]
    fn fold<I: Isa>(&self, isa: I, nodal: &mut [Line]) {
        for &(i, j) in &self.tables.steps {
            for part in 0..self.parts {
                let (i, j) = (i * self.parts + part, j * self.parts + part);
                let (a, b) =
                    (<R::Vector<I>>::load(isa, &nodal[i]), <R::Vector<I>>::load(isa, &nodal[j]));
                (nodal[i], nodal[j]) = ((a + b).line(), (a - b).line());
            }
        }
    }
}

/// The Walsh–Hadamard transform across the reflections.
#[inline(always)]
fn transform<V: Vector>(isa: V::Isa, bundle: Bundle, partial: &mut [Line]) {
    match bundle.reflections {
        2 => hadamard::<V, 2>(isa, partial, bundle.length),
        4 => hadamard::<V, 4>(isa, partial, bundle.length),
        _ => hadamard::<V, 8>(isa, partial, bundle.length),
    }
}

#[inline(always)]
fn hadamard<V: Vector, const N: usize>(isa: V::Isa, lines: &mut [Line], length: usize) {
    let lines = &mut lines[..N * length];
    for i in 0..length {
        let mut values = [V::load(isa, &Line::ZERO); N];
        for (s, value) in values.iter_mut().enumerate() {
            *value = V::load(isa, &lines[s * length + i]);
        }
        for bit in [1, 2, 4] {
            for s in 0..N {
                if s & bit == 0 && s + bit < N {
                    (values[s], values[s + bit]) =
                        (values[s] + values[s + bit], values[s] - values[s + bit]);
                }
            }
        }
        for (s, value) in values.into_iter().enumerate() {
            lines[s * length + i] = value.line();
        }
    }
}
