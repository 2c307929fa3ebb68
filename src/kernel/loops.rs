//! The loops over pairs of points, from one source for every kernel, law and instruction set.
//!
//! The lanes hold sources. 1/r and the Stokeslet are so cheap that they are evaluated inside the
//! loop of their law. Any other kernel first leaves its jets in the first-level cache, where all
//! right-hand sides find them, and so kernels and laws are compiled apart.

use std::ops::Range;

use super::Formula;
use super::jets::{At, Fused, Jets, Row, Stored, offset, splat, without_coincident};
use super::laws::{Action, Coulomb, Law, SLOTS, Scalar, Tensor};
use super::radial::{Inverse, squared};
use crate::simd::{Isa, Line, Real, Roots, Vector};

/// The most lines of sources in one call.
pub(crate) const LINES: usize = 48;

/// One number of each source. The spare line keeps columns from sharing the cache's sets.
pub(crate) type Column = [Line; LINES + 1];

/// The most targets that share a pass over the sources.
pub(crate) const BLOCK: usize = 4;

/// Some targets and some lines of sources, with the strengths of one or more sums.
pub(crate) struct Pairs<'a, R> {
    pub action: Action,
    pub roots: Roots,
    /// The number of targets. Their arrays are padded to whole blocks, with no strength.
    pub count: usize,
    pub targets: &'a [[R; 3]],
    pub positions: &'a [Column; 3],
    pub strengths: &'a [Column],
    pub lines: Range<usize>,
    /// Whether the first line holds the targets themselves. In single precision the kernel must then
    /// be singular, and no two points may coincide.
    pub has_targets: bool,
    /// Gets the results, as [target][output].
    pub sums: &'a mut [f64],
    /// Where targets act on the sources too: their strengths as [target][input], and the columns
    /// to which their effect is added.
    pub reactions: Option<(&'a [R], &'a mut [Column])>,
    pub scratch: &'a mut Vec<Column>,
}

// The actions that have loops of their own. Any other takes branches inside the loop.
const VALUES: u8 = 0;
const GRADIENTS: u8 = 1;
const HESSIANS: u8 = 2;
const DIPOLES: u8 = 4;
const LAYERS: u8 = DIPOLES | GRADIENTS;
const STRESSLETS: u8 = 8;
const PRESSURE: u8 = 16;
const ANY: u8 = u8::MAX;

impl Action {
    fn code(self) -> u8 {
        let flags =
            [(self.dipoles, DIPOLES), (self.stresslets, STRESSLETS), (self.pressure, PRESSURE)];
        self.derivatives as u8 + flags.iter().map(|&(on, flag)| u8::from(on) * flag).sum::<u8>()
    }

    #[inline(always)]
    const fn from_code(code: u8) -> Self {
        Self {
            dipoles: code & DIPOLES != 0,
            stresslets: code & STRESSLETS != 0,
            derivatives: (code % DIPOLES) as usize,
            pressure: code & PRESSURE != 0,
        }
    }
}

impl Formula {
    /// Sums a radial kernel over the pairs.
    #[inline(never)]
    pub fn sum<I: Isa, R: Real>(&self, isa: I, pairs: &mut Pairs<'_, R>) {
        macro_rules! fixed {
            ($law:ty, $jets:expr, $($code:ident),*) => {
                match pairs.action.code() {
                    $($code => return pairs.run::<I, $law, _, $code>(isa, $jets),)*
                    _ => {}
                }
            };
        }
        let stored = Stored(self);
        // The portable loops are long, and only there to give the right result anywhere.
        if const { size_of::<I::f64s>() > size_of::<f64>() } {
            let alone = pairs.strengths.len() == pairs.action.cols(self.components());
            match (self, self.components(), self.parts()) {
                (Self::Inverse, ..) if alone => {
                    fixed!(Coulomb, Fused(Inverse), GRADIENTS);
                    fixed!(Scalar<1>, Fused(Inverse), VALUES, HESSIANS, DIPOLES, LAYERS)
                }
                (&Self::Elastic(kernel), ..) if alone => {
                    fixed!(Tensor, Fused(kernel), VALUES, STRESSLETS)
                }
                (_, 1, 1) => fixed!(Scalar<1>, stored, VALUES, GRADIENTS),
                (_, 1, _) => fixed!(Scalar<2>, stored, VALUES, GRADIENTS, DIPOLES, LAYERS),
                _ => fixed!(Tensor, stored, VALUES),
            }
        }
        match (self.components(), self.parts()) {
            (1, 1) => pairs.run::<I, Scalar<1>, _, ANY>(isa, stored),
            (1, _) => pairs.run::<I, Scalar<2>, _, ANY>(isa, stored),
            _ => pairs.run::<I, Tensor, _, ANY>(isa, stored),
        }
    }
}

impl<R: Real> Pairs<'_, R> {
    #[inline(always)]
    fn run<I: Isa, L: Law, J: Jets, const CODE: u8>(&mut self, isa: I, jets: J) {
        match self.reactions.is_some() {
            true => self.sweep::<I, L, J, CODE, true>(isa, jets),
            false => self.sweep::<I, L, J, CODE, false>(isa, jets),
        }
    }

    #[inline(never)]
    fn sweep<I: Isa, L: Law, J: Jets, const CODE: u8, const MUTUAL: bool>(
        &mut self,
        isa: I,
        jets: J,
    ) {
        isa.run(
            #[inline(always)]
            move || {
                let action = if CODE == ANY { self.action } else { Action::from_code(CODE) };
                // Several targets give the processor chains of operations to overlap, as far as
                // their sums fit in the registers.
                let whole = size_of::<I::f64s>() == size_of::<Line>();
                let together = match (CODE, L::PARTS * L::COMPONENTS, jets.stored().is_some()) {
                    (VALUES, 1, true) => BLOCK,
                    (VALUES, ..) | (GRADIENTS, 1, _) | (DIPOLES, ..=2, _) if whole => 2,
                    _ => 1,
                };
                let [inputs, outputs] = [action.cols(L::COMPONENTS), action.rows(L::COMPONENTS)];
                let (inputs, outputs) = (inputs * L::PARTS, outputs * L::PARTS);
                let width = (L::PARTS * L::COMPONENTS).min(2);
                let each = if jets.stored().is_some() { width * (action.order() + 1) } else { 0 };
                if self.scratch.len() < together * each {
                    self.scratch.resize(together * each, [Line::ZERO; LINES + 1]);
                }
                let sizes = Sizes { together, inputs, outputs, width, each };
                for first in (0..self.count).step_by(together) {
                    if let Some(formula) = jets.stored() {
                        self.store_jets(isa, formula, first..first + together, each);
                    }
                    for sum in 0..self.strengths.len() / inputs {
                        self.block::<R::Vector<I>, L, MUTUAL>(
                            isa,
                            jets,
                            action,
                            sizes,
                            (first, sum),
                        );
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn store_jets<I: Isa>(
        &mut self,
        isa: I,
        formula: &Formula,
        targets: Range<usize>,
        each: usize,
    ) {
        let Self { positions, roots, action, .. } = *self;
        for (&target, out) in self.targets[targets].iter().zip(self.scratch.chunks_mut(each)) {
            let row =
                Row { target, positions, lines: self.lines.clone(), order: action.order(), roots };
            formula.jets(isa, row, out);
        }
    }

    /// One sum, between a few targets from `first` on and all lines.
    #[inline(always)]
    fn block<V: Vector<Real = R>, L: Law, const MUTUAL: bool>(
        &mut self,
        isa: V::Isa,
        jets: impl Jets,
        action: Action,
        Sizes { together, inputs, outputs, width, each }: Sizes,
        (first, sum): (usize, usize),
    ) {
        let (zero, count) = (V::load(isa, &Line::ZERO), self.strengths.len() / inputs);
        let (positions, roots) = (self.positions, self.roots);
        let diagonal = if self.has_targets { self.lines.start } else { usize::MAX };
        let strengths = &self.strengths[sum * inputs..][..inputs];
        let stored = &self.scratch[..together * each];
        let (mut targets, mut own) = ([[zero; 3]; BLOCK], [[zero; SLOTS]; BLOCK]);
        let mut sums = [[zero; SLOTS]; BLOCK];
        for (i, target) in targets[..together].iter_mut().enumerate() {
            *target = splat(isa, self.targets[first + i]);
        }
        let mut reactions: &mut [Column] = &mut [];
        if MUTUAL {
            let (of_targets, columns) = self.reactions.as_mut().expect("the loop is mutual");
            reactions = &mut columns[sum * outputs..][..outputs];
            for (i, own) in own[..together].iter_mut().enumerate() {
                let numbers = &of_targets[((first + i) * count + sum) * inputs..][..inputs];
                for (own, &number) in own.iter_mut().zip(numbers) {
                    *own = V::splat(isa, number);
                }
            }
        }
        for line in self.lines.start..self.lines.end.min(LINES) {
            // A root is a long chain of operations, so those of all targets start before any law.
            let (mut offsets, mut all) = ([[zero; 3]; BLOCK], [[[zero; 2]; 4]; BLOCK]);
            for i in 0..together {
                let columns = &stored[i * each..][..each];
                offsets[i] = offset(targets[i], positions, line);
                all[i] = jets.at(offsets[i], roots, At { isa, columns, line }, width);
            }
            if MUTUAL && R::SINGLE && line == diagonal {
                std::hint::cold_path();
                for i in 0..together {
                    all[i] = without_coincident(all[i], squared(offsets[i]));
                }
            }
            for i in 0..together {
                let sources = At { isa, columns: strengths, line };
                L::add(action, &all[i], offsets[i], &sources, &mut sums[i]);
            }
            if !MUTUAL {
                continue;
            }
            // With no reads in between, each reaction is stored once for all targets.
            for i in 0..together {
                let [x, y, z] = offsets[i];
                let mut reactions = At { isa, columns: &mut *reactions, line };
                L::add(
                    action,
                    &all[i],
                    [x.negated(), y.negated(), z.negated()],
                    &own[i],
                    &mut reactions,
                );
            }
        }
        for (i, sums) in sums[..together].iter().enumerate() {
            let out = &mut self.sums[((first + i) * count + sum) * outputs..][..outputs];
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = sum.sum();
            }
        }
    }
}

/// The bounds of a loop's inner loops, which are constants unless its action is [`ANY`].
#[derive(Clone, Copy)]
struct Sizes {
    /// The targets in a block.
    together: usize,
    /// The real numbers of one sum at a source, and at a target.
    inputs: usize,
    outputs: usize,
    /// The stored columns of one order of a jet, and of all orders.
    width: usize,
    each: usize,
}
