//! The recipe of a lattice operator, which has no transfer vectors and keeps its series as a basis.

use super::recipe::{Compression, Form, Goal, Recipe, ScalarType};
use crate::store::Contents;
use crate::symmetry::TransferSet;

/// The name that stands in place of a variant's.
const VARIANT: &str = "lattice";

/// Goes up only when released operators turn out to be wrong.
const REVISION: u32 = 1;

/// The name of each component of the vectors, which follow the kernel's own parameters.
const COMPONENT: &str = "lattice";

impl Recipe {
    /// For a kernel with this name, parameters, components and type. `width` is the cube's in the
    /// kernel's units, and the vectors are in units of the cube.
    pub fn of_lattice(
        (kernel, parameters): (&str, &[(String, f64)]),
        (components, is_complex): (usize, bool),
        width: Option<f64>,
        vectors: &[[f64; 3]],
    ) -> Self {
        let vectors = vectors.as_flattened().iter().map(|&x| (COMPONENT.to_owned(), x));
        Self {
            revision: REVISION,
            kernel: kernel.to_owned(),
            parameters: parameters.iter().cloned().chain(vectors).collect(),
            components: components as u32,
            width,
            phase: 0.0,
            goal: Goal::Tolerance {
                tolerance: 1e-12,
                derivatives: 0,
                order: Some(Contents::MAX_ORDER),
            },
            variant: VARIANT.to_owned(),
            form: Form::Shared,
            compression: Compression::Aca,
            scalar: if is_complex { ScalarType::C64 } else { ScalarType::F64 },
            transfers: TransferSet {
                near: 0,
                parent_near: 0,
                reach: 0,
                reduced: false,
                cone: None,
            },
        }
    }

    pub fn is_of_lattice(&self) -> bool {
        self.variant == VARIANT
    }

    /// The kernel's own parameters, and the vectors of any lattice.
    pub(in crate::store) fn split_parameters(&self) -> (&[(String, f64)], Vec<[f64; 3]>) {
        let is_component =
            |parameter: &&(String, f64)| self.is_of_lattice() && parameter.0 == COMPONENT;
        let count = self.parameters.iter().rev().take(9).take_while(is_component).count() / 3 * 3;
        let (own, components) = self.parameters.split_at(self.parameters.len() - count);
        (own, components.chunks(3).map(|vector| [0, 1, 2].map(|axis| vector[axis].1)).collect())
    }
}
