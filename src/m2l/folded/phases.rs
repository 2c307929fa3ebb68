//! The arithmetic of the folded M2L for one group of cells: sending, and its transpose, receiving.
//!
//! A column of lines holds one vector in each lane. The two parts of a complex entry are adjacent.

use super::super::Operators;
use super::schedule::Group;
use crate::simd::{
    Isa, Line, Real, Strided, TILE, Update, Vector, add_lane, prefetch, product, read_lane,
    write_lane, write_rows,
};
use crate::store::View;
use crate::symmetry::{CLASSES, Isometry, class_members, fold_steps, zero_axes};

/// How many messages ahead a receiver asks for them. They were written a whole layer earlier, and
/// have left the caches.
const AHEAD: usize = 32;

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

/// Views of an archive's matrices.
pub(super) struct Phases<'a, R> {
    tables: &'a Tables,
    bases: [View<'a, R>; CLASSES],
    operators: Vec<Factors<'a, R>>,
    entries: usize,
    parts: usize,
    factor: f64,
}

struct Factors<'a, R> {
    /// The number of distinct reflections: 2, 4 or 8.
    reflections: usize,
    /// The lines of one message.
    length: usize,
    /// For each class, U_c, V_c, and the first line of its partial product.
    classes: [(View<'a, R>, View<'a, R>, usize); CLASSES],
}

pub(super) struct Scratch {
    nodal: Vec<Line>,
    class: Vec<Line>,
    /// The coordinates in each basis.
    compressed: [Vec<Line>; CLASSES],
    /// Partial products by class, which the transform turns into messages by reflection.
    partial: Vec<Line>,
}

impl<'a, R: Real> Phases<'a, R> {
    pub fn new(operators: &'a Operators, tables: &'a Tables) -> Self {
        let (archive, parts) = (&operators.archives[0], operators.parts());
        let factors = |index: usize| -> Factors<'a, R> {
            let operator = archive.operator(index);
            // T_sym is sorted, so its zeros are the last axes. A class's bits along them name its
            // group, which has a stretch of the message to itself, and the others take part in the
            // transform.
            let (reflections, length) =
                (CLASSES - zero_axes(operator.t()), operator.rank() * parts);
            let class = |c: usize| {
                let earlier = (0..c - c % reflections).step_by(reflections);
                let before: usize = earlier.map(|first| operator.factor::<R>(2 * first).cols).sum();
                (
                    operator.factor(2 * c),
                    operator.factor(2 * c + 1),
                    c % reflections * length + before * parts,
                )
            };
            Factors { reflections, length, classes: std::array::from_fn(class) }
        };
        Self {
            tables,
            bases: std::array::from_fn(|class| archive.basis(class)),
            operators: (0..archive.operator_count()).map(factors).collect(),
            entries: operators.entries(),
            parts,
            factor: operators.factor * archive.scale(),
        }
    }

    pub fn scratch(&self) -> Scratch {
        let lines = |count: usize| vec![Line::ZERO; count];
        let partial = self.operators.iter().map(|op| op.reflections * op.length).max();
        Scratch {
            nodal: lines(self.entries * self.parts),
            class: lines(self.bases.iter().map(|basis| basis.rows * self.parts).max().unwrap_or(0)),
            compressed: self.bases.map(|basis| lines(basis.cols * self.parts)),
            partial: lines(partial.unwrap_or(0)),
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
        let Scratch { nodal, class, compressed, partial } = scratch;
        let (width, parts) = (nodal.len(), self.parts);
        write_rows::<R>(
            nodal,
            group.rows.iter().map(|&row| (1.0, &multipoles[row as usize * width..])),
        );
        self.fold(isa, nodal);
        for runs in group.swaps() {
            for (c, entries) in self.tables.entries[usize::from(runs[0].swap)].iter().enumerate() {
                for (i, &entry) in entries.iter().enumerate() {
                    (0..parts)
                        .for_each(|part| class[i * parts + part] = nodal[entry * parts + part]);
                }
                self.multiply(isa, self.bases[c], true, class, &mut compressed[c], Update::Set);
            }
            for run in runs {
                let op = &self.operators[run.operator as usize];
                for (&(_, v, first), compressed) in op.classes.iter().zip(&*compressed) {
                    self.multiply(isa, v, true, compressed, &mut partial[first..], Update::Set);
                }
                op.transform(isa, partial);
                for bit in run.bits() {
                    let message =
                        outbox.split_off_mut(..op.length).expect("the schedule left room");
                    read_lane(&partial[bit % 8 * op.length..], bit / 8, message);
                }
            }
        }
    }

    #[inline(always)]
    pub fn receive<I: Isa>(
        &self,
        isa: I,
        group: &Group,
        messages: &[R],
        locals: &mut [&mut [f64]],
        scratch: &mut Scratch,
    ) {
        let Scratch { nodal, class, compressed, partial } = scratch;
        let (parts, load) = (self.parts, <R::Vector<I>>::load);
        let (mut addresses, mut ahead) =
            (group.addresses.iter(), group.addresses.iter().skip(AHEAD));
        nodal.fill(Line::ZERO);
        for runs in group.swaps() {
            compressed.iter_mut().for_each(|lines| lines.fill(Line::ZERO));
            for run in runs {
                let op = &self.operators[run.operator as usize];
                partial[..op.reflections * op.length].fill(Line::ZERO);
                for (bit, &address) in run.bits().zip(&mut addresses) {
                    // That message may be of another length, for which this one's is a fair guess.
                    let next =
                        ahead.next().and_then(|&next| messages[next as usize..].get(..op.length));
                    prefetch(next.unwrap_or_default());
                    let message = &messages[address as usize..][..op.length];
                    write_lane(&mut partial[bit % 8 * op.length..], bit / 8, message, |x| x);
                }
                op.transform(isa, partial);
                for (&(u, _, first), compressed) in op.classes.iter().zip(&mut *compressed) {
                    self.multiply(isa, u, false, &partial[first..], compressed, Update::Add);
                }
            }
            for (c, entries) in self.tables.entries[usize::from(runs[0].swap)].iter().enumerate() {
                self.multiply(isa, self.bases[c], false, &compressed[c], class, Update::Set);
                for (i, &entry) in entries.iter().enumerate() {
                    for part in 0..parts {
                        let sum = &mut nodal[entry * parts + part];
                        *sum = (load(isa, sum) + load(isa, &class[i * parts + part])).line();
                    }
                }
            }
        }
        self.fold(isa, nodal);
        for (tile, lines) in nodal.chunks(TILE).enumerate() {
            for (lane, local) in locals.iter_mut().enumerate() {
                add_lane::<R>(lines, lane, self.factor, &mut local[tile * TILE..]);
            }
        }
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

    /// Updates y with a·x or aᵀx. A complex product is four real ones.
    #[inline(always)]
    fn multiply<I: Isa>(
        &self,
        isa: I,
        a: View<'_, R>,
        transposed: bool,
        x: &[Line],
        y: &mut [Line],
        update: Update,
    ) {
        let parts = self.parts;
        let part = |part: usize| -> Strided<'_, R> {
            let data = a.data.get(part..).unwrap_or_default();
            let matrix = Strided {
                data,
                rows: a.rows,
                cols: a.cols,
                row_stride: parts,
                col_stride: a.rows * parts,
            };
            if transposed { matrix.transposed() } else { matrix }
        };
        product(isa, part(0), (x, parts), (y, parts), update);
        if parts == 2 && part(0).rows > 0 {
            let imaginary = x.get(1..).unwrap_or_default();
            product(isa, part(1), (imaginary, 2), (y, 2), Update::Subtract);
            product(isa, part(0), (imaginary, 2), (&mut y[1..], 2), update);
            product(isa, part(1), (x, 2), (&mut y[1..], 2), Update::Add);
        }
    }
}

impl<R: Real> Factors<'_, R> {
    /// The Walsh–Hadamard transform across the reflections.
    #[inline(always)]
    fn transform<I: Isa>(&self, isa: I, partial: &mut [Line]) {
        match self.reflections {
            2 => hadamard::<R::Vector<I>, 2>(isa, partial, self.length),
            4 => hadamard::<R::Vector<I>, 4>(isa, partial, self.length),
            _ => hadamard::<R::Vector<I>, 8>(isa, partial, self.length),
        }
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
