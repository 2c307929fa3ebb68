//! Any sum as a list of real dot products between planes and strengths.
//!
//! This follows the sum's description term by term. It serves the kernels that have no jet,
//! and the rare target whose distances span more than the vectorised formulas can take.

use crate::kernel::{AnyKernel, Laplace, Table, composed, order_of};
use crate::scalar::power_of_two_below;
use crate::simd::{Isa, Line, Vector, dispatch};
use crate::sum::{Part, Shape};

/// output += factor · Σ plane · input, over the sources.
struct Product {
    plane: usize,
    input: usize,
    output: usize,
    factor: f64,
    /// How many derivatives the plane has.
    order: usize,
}

/// The products of one part of a sum.
pub(super) struct Products {
    kernel: AnyKernel,
    shape: Shape,
    order: usize,
    list: Vec<Product>,
}

impl Products {
    pub fn of(kernel: &AnyKernel, shape: Shape) -> Vec<Self> {
        let base = |part: &Part| if part.base == 0 { kernel.clone() } else { Laplace.into() };
        shape.far_parts().iter().flatten().map(|part| Self::new(base(part), shape, part)).collect()
    }

    fn new(kernel: AnyKernel, shape: Shape, part: &Part) -> Self {
        let (planes, parts, mut list) = (kernel.formula().planes(0), shape.parts, Vec::new());
        for (target, source) in
            part.targets.iter().flat_map(|t| part.sources.iter().map(move |s| (t, s)))
        {
            let partial = composed(target.partial, source.partial);
            for (to, from) in (0..parts * parts).map(|both| (both / parts, both % parts)) {
                // The minus signs of i² and of ∇_y = −∇_d.
                let signs = usize::from(to < from) + order_of(source.partial);
                list.push(Product {
                    plane: planes.of(target.component, source.component, partial) + (to ^ from),
                    input: source.entry * parts + from,
                    output: target.entry * parts + to,
                    factor: target.factor * source.factor * (-1f64).powi(signs as i32),
                    order: order_of(partial),
                });
            }
        }
        Self {
            order: list.iter().map(|product| product.order).max().unwrap_or(0),
            kernel,
            shape,
            list,
        }
    }

    /// Adds to `sums`, laid out as [target][sum][output], what these sources give. Positions are
    /// in the given unit of length, and `channels` has the inputs of each sum.
    pub fn add(
        &self,
        unit: f64,
        [targets, sources]: [&[[f64; 3]]; 2],
        channels: &[&[f64]],
        sums: &mut [f64],
    ) {
        let (formula, factor) = self.kernel.in_unit(unit);
        let factors = [factor, factor / unit, factor / unit / unit, factor / unit / unit / unit];
        let mut table = Table::new(&formula, self.order, sources);
        let mut rows = sums.chunks_exact_mut(self.shape.outputs());
        for &target in targets {
            table.move_to(target);
            for (channels, row) in channels.chunks_exact(self.shape.inputs()).zip(&mut rows) {
                dispatch!(isa => for product in &self.list {
                    let dot = dot(isa, table.plane(product.plane), channels[product.input]);
                    if dot != 0.0 {
                        row[product.output] += product.factor * factors[product.order] * dot;
                    }
                });
            }
        }
    }

    /// The same for one pair at the offset d, in a unit of its own.
    #[cold]
    pub fn add_pair(&self, d: [f64; 3], strengths: &[f64], sums: &mut [f64]) {
        let size = d.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
        let unit =
            power_of_two_below(if size > 0.0 { size } else { self.kernel.length.unwrap_or(1.0) });
        let channels: Vec<&[f64]> = strengths.chunks(1).collect();
        self.add(unit, [&[d.map(|x| x / unit)], &[[0.0; 3]]], &channels, sums);
    }
}

#[inline(always)]
fn dot<I: Isa>(isa: I, a: &[f64], b: &[f64]) -> f64 {
    let ((a, last_a), (b, last_b)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sum = I::F64::load(isa, &Line::ZERO);
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + I::F64::load(isa, &bytemuck::cast(a)) * I::F64::load(isa, &bytemuck::cast(b));
    }
    sum.sum() + last_a.iter().zip(last_b).map(|(a, b)| a * b).sum::<f64>()
}
