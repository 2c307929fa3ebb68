//! A kernel and a sum's numbers in a local unit of length, in which coordinates are of order one.

use std::cell::OnceCell;

use super::planes::Products;
use crate::kernel::{AnyKernel, Formula};
use crate::scalar::power_of_two_below;
use crate::simd::Roots;
use crate::sum::Shape;

pub(super) struct Frame<'a> {
    kernel: &'a AnyKernel,
    pub shape: Shape,
    pub unit: f64,
    /// The kernel in that unit, less the factors below.
    pub formula: Formula,
    /// What each input of each sum is multiplied by on the way in, and each output on the way out.
    pub inward: Vec<f64>,
    pub outward: Vec<f64>,
    pub roots: Roots,
    products: OnceCell<Vec<Products>>,
}

impl<'a> Frame<'a> {
    pub fn new(kernel: &'a AnyKernel, shape: Shape, sums: usize) -> Self {
        Self {
            kernel,
            shape,
            unit: 0.0,
            formula: kernel.formula().clone(),
            inward: vec![1.0; sums * shape.inputs()],
            outward: vec![1.0; sums * shape.outputs()],
            roots: Roots::EXACT,
            products: OnceCell::new(),
        }
    }

    /// Takes a power of two near this distance. Where all points coincide, the kernel's own serves.
    pub fn set_unit(&mut self, distance: f64) {
        let unit = power_of_two_below(if distance > 0.0 {
            distance
        } else {
            self.kernel.length.unwrap_or(1.0)
        });
        if std::mem::replace(&mut self.unit, unit) == unit || !self.formula.is_radial() {
            return;
        }
        let (shape, factor);
        (shape, (self.formula, factor)) = (self.shape, self.kernel.in_unit(unit));
        for (input, inward) in self.inward.iter_mut().enumerate() {
            *inward = [1.0, unit.recip()][shape.col_order(input % shape.inputs() / shape.parts)];
        }
        let factors = [factor, factor / unit, factor / unit / unit];
        for (output, outward) in self.outward.iter_mut().enumerate() {
            *outward = factors[shape.row_order(output % shape.outputs() / shape.parts)];
        }
    }

    pub fn products(&self) -> &[Products] {
        self.products.get_or_init(|| Products::of(self.kernel, self.shape))
    }
}
