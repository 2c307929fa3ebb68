//! A kernel's values from one point to many, for the offline stage.

use super::{Block, Formula, Planes};
use crate::simd::{Line, Portable, Real, Selected, dispatch, lanes};

/// The planes between one target at a time and a fixed set of sources, in double precision.
pub(crate) struct Table<'a> {
    formula: &'a Formula,
    planes: Planes,
    selected: Selected,
    count: usize,
    sources: Vec<[Line; 3]>,
    values: Vec<Line>,
}

impl<'a> Table<'a> {
    pub fn new(formula: &'a Formula, derivatives: usize, sources: &[[f64; 3]]) -> Self {
        let pack = |chunk: &[[f64; 3]]| -> [Line; 3] {
            let along = |axis: usize| -> [f64; 8] {
                std::array::from_fn(|lane| chunk[lane.min(chunk.len() - 1)][axis])
            };
            [0, 1, 2].map(|axis| bytemuck::cast(along(axis)))
        };
        let (planes, count) = (formula.planes(derivatives), sources.len());
        let sources: Vec<[Line; 3]> = sources.chunks(f64::LANES).map(pack).collect();
        let values = vec![Line::ZERO; planes.count() * sources.len()];
        Self { formula, planes, selected: crate::simd::selected(), count, sources, values }
    }

    /// Makes the values independent of the processor.
    pub fn portable(self) -> Self {
        Self { selected: Selected::Portable(Portable), ..self }
    }

    pub fn planes(&self) -> Planes {
        self.planes
    }

    pub fn move_to(&mut self, target: [f64; 3]) {
        let Self { formula, planes, sources, values, .. } = self;
        let targets = &[target];
        dispatch!(self.selected, isa => formula.fill(Block { isa, targets, sources }, *planes, values));
    }

    /// One value for each source.
    pub fn plane(&self, plane: usize) -> &[f64] {
        &lanes(&self.values[plane * self.sources.len()..])[..self.count]
    }
}
