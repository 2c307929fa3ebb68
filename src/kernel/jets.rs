//! Where the loops over pairs get a kernel's jets: from its formula, or from columns of stored ones.

use std::ops::Range;

use super::Formula;
use super::laws::{Slots, SlotsMut};
use super::loops::{Column, LINES};
use super::radial::{Inverse, Jet, Radial};
use crate::simd::{Isa, Real, Roots, Vector};

impl Formula {
    /// Writes the jets up to `order` between one target and these lines: a column for each order,
    /// or two for a complex or a tensor kernel. A typed formula that has no jet writes its planes.
    #[inline(never)]
    pub(super) fn jets<I: Isa, R: Real>(&self, isa: I, row: Row<'_, R>, out: &mut [Column]) {
        match *self {
            Self::Inverse => row.store::<I, 1>(isa, Inverse, out),
            Self::PowerLaw(kernel) => row.store::<I, 1>(isa, kernel, out),
            Self::Bell(kernel) => row.store::<I, 1>(isa, kernel, out),
            Self::Screened(kernel) => row.store::<I, 1>(isa, kernel, out),
            Self::Wave(kernel) => row.store::<I, 2>(isa, kernel, out),
            Self::Matern(kernel) => row.store::<I, 1>(isa, kernel, out),
            Self::Logarithm(kernel) => row.store::<I, 1>(isa, kernel, out),
            Self::Expression(ref kernel) => kernel.store(isa, row, out),
            Self::Elastic(kernel) => row.store::<I, 2>(isa, kernel, out),
            Self::Spheres(kernel) => row.store::<I, 2>(isa, kernel, out),
            Self::Custom { .. } => unreachable!("a user's kernel is not known to be radial"),
        }
    }
}

/// One target against some lines of sources.
pub(super) struct Row<'a, R> {
    pub target: [R; 3],
    pub positions: &'a [Column; 3],
    pub lines: Range<usize>,
    pub order: usize,
    pub roots: Roots,
}

impl<R: Real> Row<'_, R> {
    #[inline(always)]
    fn store<I: Isa, const WIDTH: usize>(self, isa: I, kernel: impl Radial, out: &mut [Column]) {
        let Self { target, positions, lines, order, roots } = self;
        let out = &mut out.as_chunks_mut::<WIDTH>().0[..=order];
        isa.run(
            #[inline(always)]
            move || {
                let target = splat::<R::Vector<I>>(isa, target);
                for line in lines.start..lines.end.min(LINES) {
                    let jet = kernel.jet(offset(target, positions, line), roots);
                    for (n, entries) in jet.iter().enumerate() {
                        let Some(columns) = out.get_mut(n) else { break };
                        for part in 0..WIDTH {
                            columns[part][line] = entries[part].line();
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
pub(crate) fn splat<V: Vector>(isa: V::Isa, [x, y, z]: [V::Real; 3]) -> [V; 3] {
    [V::splat(isa, x), V::splat(isa, y), V::splat(isa, z)]
}

#[inline(always)]
pub(crate) fn offset<V: Vector>([x, y, z]: [V; 3], positions: &[Column; 3], line: usize) -> [V; 3] {
    [
        x - V::load(x.isa(), &positions[0][line]),
        y - V::load(x.isa(), &positions[1][line]),
        z - V::load(x.isa(), &positions[2][line]),
    ]
}

/// Clears a jet in the lanes whose squared distance is zero.
#[inline(always)]
pub(super) fn without_coincident<V: Vector>([a, b, c, d]: Jet<V>, square: V) -> Jet<V> {
    #[inline(always)]
    fn of<V: Vector>([x, y]: [V; 2], square: V) -> [V; 2] {
        let zero = square.constant(0.0);
        [x.zero_where_equal(square, zero), y.zero_where_equal(square, zero)]
    }
    [of(a, square), of(b, square), of(c, square), of(d, square)]
}

/// Where a loop gets its jets.
pub(super) trait Jets: Copy {
    /// The kernel whose jets must be stored beforehand, if any.
    fn stored(&self) -> Option<&Formula>;

    /// `stored` holds one target's columns, `width` for each order.
    fn at<V: Vector>(
        self,
        d: [V; 3],
        roots: Roots,
        stored: At<&[Column], V>,
        width: usize,
    ) -> Jet<V>;
}

#[derive(Clone, Copy)]
pub(super) struct Fused<K>(pub K);

impl<K: Radial> Jets for Fused<K> {
    #[inline(always)]
    fn stored(&self) -> Option<&Formula> {
        None
    }

    #[inline(always)]
    fn at<V: Vector>(self, d: [V; 3], roots: Roots, _: At<&[Column], V>, _: usize) -> Jet<V> {
        self.0.jet(d, roots)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Stored<'a>(pub &'a Formula);

impl Jets for Stored<'_> {
    #[inline(always)]
    fn stored(&self) -> Option<&Formula> {
        Some(self.0)
    }

    #[inline(always)]
    fn at<V: Vector>(self, d: [V; 3], _: Roots, stored: At<&[Column], V>, width: usize) -> Jet<V> {
        let mut jet = [[d[0].constant(0.0); 2]; 4];
        for (n, entries) in jet.iter_mut().enumerate() {
            if n * width < stored.columns.len() {
                *entries = [stored.get(n * width), stored.get(n * width + width - 1)];
            }
        }
        jet
    }
}

/// One line of some columns.
pub(super) struct At<C, V: Vector> {
    pub isa: V::Isa,
    pub columns: C,
    pub line: usize,
}

impl<C: AsRef<[Column]>, V: Vector> Slots<V> for At<C, V> {
    #[inline(always)]
    fn get(&self, slot: usize) -> V {
        V::load(self.isa, &self.columns.as_ref()[slot][self.line])
    }
}

impl<V: Vector> SlotsMut<V> for At<&mut [Column], V> {
    #[inline(always)]
    fn set(&mut self, slot: usize, value: V) {
        self.columns[slot][self.line] = value.line();
    }
}
