//! Runs a formula's programs on vectors of pairs.
//!
//! Each step goes over a whole strip of lines, which pays for decoding it, and the registers of a
//! strip stay in the first-level cache.

use std::cell::Cell;
use std::f64::consts::FRAC_1_PI;
use std::ops::Range;

use super::graph::Function;
use super::program::{INPUTS, INVERSE, LENGTH, OFFSET, Operation, Program, SQUARE, Step};
use super::scaled::Scaled;
use crate::kernel::jets::{Row, offset, splat};
use crate::kernel::loops::{Column, LINES};
use crate::kernel::radial::squared;
use crate::simd::{
    Isa, Line, Real, Vector, any_exp, any_ln, atan, erf, erfc, sin_cos_pi, sqrt, tanh,
};
use crate::slices::pieces;

const STRIP: usize = 16;

type Register = [Cell<Line>; STRIP];

thread_local! {
    static REGISTERS: Cell<Vec<Register>> = const { Cell::new(Vec::new()) };
}

impl Scaled {
    /// Writes a column for each entry of the jet up to the row's order. Where the formula is not
    /// radial, it writes one for each plane.
    #[inline(never)]
    pub fn store<I: Isa, R: Real>(&self, isa: I, row: &Row<'_, R>, out: &mut [Column]) {
        let stage = self.stage(row.order);
        let (radius, near) =
            stage.near.as_ref().map_or((0.0, None), |near| (near.0, Some(&near.1)));
        let count = stage.program.registers.max(near.map_or(INPUTS, |near| near.registers));
        let mut registers = REGISTERS.try_with(Cell::take).unwrap_or_default();
        if registers.len() < count {
            registers.resize(count, [const { Cell::new(Line::ZERO) }; STRIP]);
        }
        for lines in pieces(row.lines.start..row.lines.end.min(LINES), STRIP) {
            let strip = Strip { isa, row, lines, registers: &registers };
            let is_close = strip.load(self.is_radial, radius * radius);
            strip.run(&stage.program, 0..strip.lines.len());
            strip.write(&stage.program, out);
            if is_close {
                near.inspect(|near| strip.mend(near, radius * radius, out));
                strip.set_coincident(|| self.at_zero(row.order), out);
            }
        }
        // A thread that is ending has nowhere to keep them.
        let _ = REGISTERS.try_with(|kept| kept.set(registers));
    }
}

/// Some lines of a row, the first of which is the first of each register.
struct Strip<'a, I, R> {
    isa: I,
    row: &'a Row<'a, R>,
    lines: Range<usize>,
    registers: &'a [Register],
}

#[inline(always)]
fn is_any_less<V: Vector>(a: V, b: V) -> bool {
    V::where_less([a, b], a.constant(1.0), a.constant(0.0)).sum() > 0.0
}

impl<I: Isa, R: Real> Strip<'_, I, R> {
    #[inline(always)]
    fn get(&self, register: &Register, i: usize) -> R::Vector<I> {
        Vector::load(self.isa, &register[i].get())
    }

    #[inline(always)]
    fn constant(&self, x: f64) -> R::Vector<I> {
        Vector::splat(self.isa, R::round_from(x))
    }

    /// Each line's place in a register, and in a column.
    #[inline(always)]
    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let first = self.lines.start;
        (0..self.lines.len().min(STRIP)).map(move |i| (i, first + i))
    }

    /// The largest component of each offset, which unlike r² is zero only if the points coincide.
    #[inline(always)]
    fn gap(&self, line: usize) -> R::Vector<I> {
        let [x, y, z] =
            offset::<R::Vector<I>>(splat(self.isa, self.row.target), self.row.positions, line);
        x.max(x.negated()).max(y.max(y.negated())).max(z.max(z.negated()))
    }

    /// Fills the inputs, and says whether any r² is zero or below `close`.
    #[inline(always)]
    fn load(&self, is_radial: bool, close: f64) -> bool {
        self.isa.run(
            #[inline(always)]
            || {
                let Row { target, positions, roots, .. } = *self.row;
                let (target, inputs) = (splat(self.isa, target), &self.registers[..INPUTS]);
                let mut least = self.constant(f64::INFINITY);
                for (i, line) in self.places() {
                    let d: [R::Vector<I>; 3] = offset(target, positions, line);
                    let square = squared(d);
                    let inverse = roots.refine(square, square.rsqrt_estimate());
                    inputs[SQUARE][i].set(square.line());
                    inputs[LENGTH][i].set((square * inverse).line());
                    inputs[INVERSE][i].set(inverse.line());
                    if !is_radial {
                        for axis in 0..3 {
                            inputs[OFFSET + axis][i].set(d[axis].line());
                        }
                    }
                    least = least.min(square);
                }
                // Single precision only ever sees pairs that are well apart.
                (close > 0.0 || !R::SINGLE)
                    && is_any_less(least, self.constant(close.max(f64::MIN_POSITIVE)))
            },
        )
    }

    #[inline(never)]
    fn run(&self, program: &Program, places: Range<usize>) {
        self.isa.run(
            #[inline(always)]
            || {
                for step in &program.steps {
                    self.step(step, places.start..places.end.min(STRIP));
                }
            },
        );
    }

    #[inline(always)]
    fn step(&self, &Step { operation, from, numbers, to }: &Step, places: Range<usize>) {
        let all = self.registers;
        let (a, b, c, out) = (&all[from[0]], &all[from[1]], &all[from[2]], &all[to[0]]);
        let (k, l, m) =
            (self.constant(numbers[0]), self.constant(numbers[1]), self.constant(numbers[2]));
        macro_rules! each {
            (|$i:ident, $a:ident| $value:expr) => {
                for $i in places {
                    let $a = self.get(a, $i);
                    out[$i].set($value.line());
                }
            };
        }
        match operation {
            Operation::Constant => each!(|i, _a| k),
            Operation::Affine => each!(|i, a| k.mul_add(a, m)),
            Operation::Linear => each!(|i, a| l.mul_add(self.get(b, i), k.mul_add(a, m))),
            Operation::Multiply => each!(|i, a| a * self.get(b, i)),
            Operation::Invert => each!(|i, a| self.constant(1.0) / a),
            Operation::Root => each!(|i, a| sqrt(a)),
            Operation::Turn | Operation::Call(Function::Sin | Function::Cos) => {
                let (k, second) = (self.constant(numbers[0] * FRAC_1_PI), &all[to[1]]);
                each!(|i, a| {
                    // Beyond its range no digit of an angle is left, and the sine must stay bounded.
                    let (x, range) = (k * a, a.constant(if R::SINGLE { 1e13 } else { 1e30 }));
                    let x = <R::Vector<I>>::where_less([range, x * x], x * a.constant(0.0), x);
                    let (sin, cos) = sin_cos_pi(x);
                    second[i].set(cos.line());
                    sin
                });
            }
            Operation::Call(Function::Exp) => each!(|i, a| any_exp(k * a)),
            Operation::Call(Function::Log) => each!(|i, a| any_ln(k * a)),
            Operation::Call(Function::Tanh) => each!(|i, a| tanh(k * a)),
            Operation::Call(Function::Erf) => each!(|i, a| erf(k * a)),
            Operation::Call(Function::Erfc) => each!(|i, a| erfc(k * a)),
            Operation::Call(Function::Atan) => each!(|i, a| atan(k * a)),
            Operation::Choose => each!(|i, a| {
                let (below, above, zero) =
                    (l * self.get(b, i), m * self.get(c, i), a.constant(0.0));
                // Adding the test passes on a NaN.
                let mean = (below + above).mul_add(a.constant(0.5), a);
                let rest = Vector::where_less([zero, a], above, mean);
                <R::Vector<I>>::where_less([a, zero], below, rest)
            }),
        }
    }

    #[inline(always)]
    fn write(&self, program: &Program, out: &mut [Column]) {
        self.isa.run(
            #[inline(always)]
            || {
                for (&(register, factor), column) in program.outputs.iter().zip(out) {
                    let (register, factor) = (&self.registers[register], self.constant(factor));
                    for (i, line) in self.places() {
                        column[line] = (factor * self.get(register, i)).line();
                    }
                }
            },
        );
    }

    /// Takes the series where r² is below `close`.
    #[inline(never)]
    fn mend(&self, near: &Program, close: f64, out: &mut [Column]) {
        self.isa.run(
            #[inline(always)]
            || {
                let (squares, close) = (&self.registers[SQUARE], self.constant(close));
                let (mut first, mut end) = (STRIP, 0);
                for (i, line) in self.places() {
                    let apart = [self.constant(0.0), self.gap(line)];
                    if is_any_less(Vector::where_less(apart, self.get(squares, i), close), close) {
                        (first, end) = (first.min(i), i + 1);
                    }
                }
                if first >= end {
                    return;
                }
                self.run(near, first..end);
                for (&(register, factor), column) in near.outputs.iter().zip(out) {
                    let (register, factor) = (&self.registers[register], self.constant(factor));
                    for (i, line) in (first..end).zip(&mut column[self.lines.start + first..]) {
                        let (series, exact) =
                            (factor * self.get(register, i), Vector::load(self.isa, line));
                        let square = self.get(squares, i);
                        *line = <R::Vector<I>>::where_less([square, close], series, exact).line();
                    }
                }
            },
        );
    }

    /// Takes the limits where the points coincide.
    #[inline(never)]
    fn set_coincident<'a>(&self, limits: impl Fn() -> &'a [f64], out: &mut [Column]) {
        if R::SINGLE {
            return;
        }
        self.isa.run(
            #[inline(always)]
            || {
                let (zero, tiny) = (self.constant(0.0), self.constant(f64::MIN_POSITIVE));
                for (i, line) in self.places() {
                    if !is_any_less(self.get(&self.registers[SQUARE], i), tiny) {
                        continue;
                    }
                    let apart = [zero, self.gap(line)];
                    for (&limit, column) in limits().iter().zip(&mut *out) {
                        let found = Vector::load(self.isa, &column[line]);
                        column[line] =
                            <R::Vector<I>>::where_less(apart, found, self.constant(limit)).line();
                    }
                }
            },
        );
    }
}
