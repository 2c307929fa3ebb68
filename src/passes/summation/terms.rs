//! A sum of any shape as a list of real dot products between planes and strengths.

use crate::kernel::AnyKernel;
use crate::kernel::{Formula, Planes, Table};
use crate::scalar::power_of_two_below;
use crate::sum::Shape;

/// output += factor · Σ plane · input, over the sources.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub plane: usize,
    pub input: usize,
    pub output: usize,
    pub factor: f64,
    sign: f64,
    derivatives: usize,
}

#[derive(Clone)]
pub(super) struct Terms<'a> {
    kernel: &'a AnyKernel,
    unit: f64,
    /// The kernel in that unit, less the terms' factors.
    pub formula: Formula,
    pub planes: Planes,
    pub list: Vec<Term>,
    pub inputs: usize,
    pub outputs: usize,
}

impl<'a> Terms<'a> {
    pub fn new(kernel: &'a AnyKernel, shape: Shape, sums: usize) -> Self {
        let formula = kernel.formula().clone();
        let planes = formula.planes(usize::from(shape.gradient) + usize::from(shape.dipoles));
        let is_derivative = |entry: usize| shape.components == 1 && entry > 0;
        let mut list = Vec::new();
        for sum in 0..sums {
            for (output, input) in
                (0..shape.outputs()).flat_map(|o| (0..shape.inputs()).map(move |i| (o, i)))
            {
                let (row, col, part_in) =
                    (output / shape.parts, input / shape.parts, input % shape.parts);
                let part = (output % shape.parts) ^ part_in;
                // The minus signs of i² and of ∇_y = −∇_d.
                let negative = (part + part_in == 2) ^ is_derivative(col);
                list.push(Term {
                    plane: planes.of(row, col) + part,
                    input: sum * shape.inputs() + input,
                    output: sum * shape.outputs() + output,
                    factor: 0.0,
                    sign: if negative { -1.0 } else { 1.0 },
                    derivatives: usize::from(is_derivative(row)) + usize::from(is_derivative(col)),
                });
            }
        }
        Self {
            kernel,
            unit: 0.0,
            formula,
            planes,
            list,
            inputs: sums * shape.inputs(),
            outputs: sums * shape.outputs(),
        }
    }

    /// Sets and returns the unit of length. Where all points coincide, the kernel's own serves.
    pub fn set_unit(&mut self, unit: Option<f64>) -> f64 {
        let unit = unit.unwrap_or_else(|| power_of_two_below(self.kernel.length.unwrap_or(1.0)));
        if unit != self.unit {
            let (formula, factor) = self.kernel.in_unit(unit);
            let factors = [factor, factor / unit, factor / unit / unit];
            self.list
                .iter_mut()
                .for_each(|term| term.factor = term.sign * factors[term.derivatives]);
            (self.unit, self.formula) = (unit, formula);
        }
        unit
    }

    /// Whether this is one sum of charges, for which the formula has a loop of its own.
    pub fn is_plain(&self) -> bool {
        self.list.len() == self.planes.parts.pow(2) && self.formula.has_sum()
    }

    pub fn conditioning(&self, distance: f64) -> f64 {
        self.formula.conditioning(distance)
    }

    /// Adds each source in a unit of its own, given its offset d and its strengths. This is for
    /// the rare target whose distances span more than the vectorised formulas can take.
    #[cold]
    pub fn add_one_by_one<S: Fn(usize) -> f64>(
        &self,
        sources: impl Iterator<Item = ([f64; 3], S)>,
        sums: &mut [f64],
    ) {
        let mut own = self.clone();
        for (d, strength) in sources {
            let size = d.iter().fold(0.0, |size: f64, x| size.max(x.abs())) * self.unit;
            let unit = own.set_unit((size > 0.0).then(|| power_of_two_below(size)));
            let mut table = Table::new(&own.formula, own.planes.derivatives, &[[0.0; 3]]);
            table.move_to(d.map(|x| x * self.unit / unit));
            for term in &own.list {
                let product = table.plane(term.plane)[0] * strength(term.input);
                if product != 0.0 {
                    sums[term.output] += term.factor * product;
                }
            }
        }
    }
}
