//! A lattice in units of a cube that holds all points, and which of its images are near.
//!
//! Short vectors are repeated until they make a supercell about as wide as the cube. A supercell is
//! far if the offsets to its images are at least twice those within the cube and the supercell. All
//! this follows from the rounded vectors alone, so an archive and its user agree on it.

use std::collections::BTreeSet;

use super::basis::{Basis, Index};
use crate::scalar::power_of_two_below;
use crate::slices::largest;

/// The bits of a vector that count. A cell that changes its size then keeps its shape.
const BITS: i32 = 42;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(super) basis: Basis,
    /// The cells along each vector of a supercell, an odd number.
    pub counts: Index,
}

impl Shape {
    pub fn new(basis: &Basis, width: f64) -> Self {
        let rounded = |vector: [f64; 3]| {
            let step = power_of_two_below(1.01 * largest(&vector) / width) * 0.5f64.powi(BITS);
            vector.map(|x| (x / width / step).round() * step)
        };
        let vectors: Vec<[f64; 3]> = basis.vectors().iter().copied().map(rounded).collect();
        let (basis, mut counts) = (Basis::of(&vectors), [1; 3]);
        for (count, length) in counts.iter_mut().zip(basis.lengths()) {
            *count = 2 * (0.5 / length + 1e-9) as i32 + 1;
        }
        Self { basis, counts }
    }

    pub(super) fn supercell(&self) -> Basis {
        self.basis.scaled(self.counts.map(f64::from))
    }

    /// The half-width of a cube around all offsets between two points, one of which may lie anywhere
    /// in its supercell along the vectors from the `first` on.
    pub(super) fn radius(&self, first: usize) -> f64 {
        let steps = [0, 1, 2].map(|i| if i < first { 0.0 } else { f64::from(self.counts[i] / 2) });
        1.0 + largest(&self.basis.scaled(steps).sides())
    }

    /// The supercells that the lattice operator leaves out.
    pub fn near(&self) -> BTreeSet<Index> {
        near(&self.supercell(), self.radius(0))
    }
}

/// The points around which a kernel is too rough for a series on a cube of this half-width.
pub(super) fn near(basis: &Basis, radius: f64) -> BTreeSet<Index> {
    basis.within(2.0 * radius).chain(basis.neighbours()).collect()
}
