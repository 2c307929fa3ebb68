//! The arithmetic of the folded M2L for one group of cells: sending, and its transpose, receiving.
//!
//! A column of lines holds one vector in each lane. The two parts of a complex entry are adjacent.

use super::super::Operators;
use super::bases::{Bases, Class, Halves};
use super::messages::Bundle;
use super::schedule::Group;
use crate::simd::{
    Isa, Line, Product, Real, Strided, Update, Vector, add_to_rows, products, write_rows,
};
use crate::store::View;
use crate::symmetry::{CLASSES, Isometry, fold_steps, zero_axes};

/// How an expansion of one order is folded and split.
pub(super) struct Tables {
    steps: Vec<(usize, usize)>,
    pub classes: Vec<Class>,
}

impl Tables {
    pub fn new(order: usize, components: usize) -> Self {
        Self { steps: fold_steps(order, components), classes: Class::all(order, components) }
    }
}

/// An archive's matrices as lists of real products: for sending, and then for receiving.
pub(super) struct Phases<'a, R> {
    tables: &'a Tables,
    bases: Bases<'a, R>,
    operators: Vec<(Bundle, [Vec<Product<'a, R>>; 2])>,
    entries: usize,
    parts: usize,
    factor: f64,
}

pub(super) struct Scratch {
    nodal: Vec<Line>,
    class: Vec<Line>,
    /// For each swap, the coordinates in each basis, one after another.
    compressed: Vec<Vec<Line>>,
    /// Partial products by class, which the transform turns into messages by reflection.
    partial: Vec<Line>,
    /// The same, lane by lane.
    flat: Vec<Line>,
}

/// The real products that update the lines from `y` on with a·x or aᵀx. A complex one is four.
pub(super) fn real_products<R: Real>(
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
    pub fn new(operators: &'a Operators, tables: &'a Tables, halves: &'a [Halves<R>]) -> Self {
        let (archive, parts) = (&operators.archives[0], operators.parts());
        let bases = Bases::new(&tables.classes, halves, parts);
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
                    [bases.start(c), first(c)],
                    Update::Set,
                )
            };
            let receive = |c: usize| {
                real_products(
                    operator.factor(2 * c),
                    false,
                    parts,
                    [first(c), bases.start(c)],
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
            operators: (0..archive.operator_count()).map(factors).collect(),
            entries: operators.entries(),
            bases,
            parts,
            factor: operators.factor * archive.scale(),
        }
    }

    pub fn scratch(&self) -> Scratch {
        let lines = |count: usize| vec![Line::ZERO; count];
        let longest = self.operators.iter().map(|op| op.0.lines::<R>()).max().unwrap_or(0);
        Scratch {
            nodal: lines(self.entries * self.parts),
            class: lines(self.bases.scratch()),
            compressed: vec![lines(self.bases.coordinates()); Isometry::SWAPS],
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
        self.bases.compress(isa, group, nodal, compressed, class);
        for run in &group.runs {
            let (bundle, [factors, _]) = &self.operators[run.operator as usize];
            products(isa, factors, (&compressed[usize::from(run.swap)], parts), (partial, parts));
            transform::<R::Vector<I>>(isa, *bundle, partial);
            outbox = bundle.send(isa, run, partial, flat, outbox);
        }
    }

    /// Adds to the locals, or with `replace` writes them.
    #[inline(always)]
    pub fn receive<I: Isa>(
        &self,
        isa: I,
        group: &Group,
        (messages, addresses): (&[R], &[u32]),
        (mut locals, replace): (Vec<&mut [f64]>, bool),
        scratch: &mut Scratch,
    ) {
        let Scratch { nodal, class, compressed, partial, flat } = scratch;
        let (parts, mut addresses) = (self.parts, &addresses[group.addresses.clone()]);
        compressed.iter_mut().for_each(|of_swap| of_swap.fill(Line::ZERO));
        for run in &group.runs {
            let (bundle, [_, factors]) = &self.operators[run.operator as usize];
            addresses = bundle.receive(isa, run, (messages, addresses), flat, partial);
            transform::<R::Vector<I>>(isa, *bundle, partial);
            products(
                isa,
                factors,
                (partial, parts),
                (&mut compressed[usize::from(run.swap)], parts),
            );
        }
        nodal.fill(Line::ZERO);
        self.bases.expand(isa, group, compressed, nodal, class);
        self.fold(isa, nodal);
        let ends: [_; f32::LANES] = std::array::from_fn(|lane| (self.factor, lane));
        add_to_rows::<I, R>(isa, nodal, (&mut locals, &ends[..group.rows.len()]), replace);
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
