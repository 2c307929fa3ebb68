//! Boxes around points, and the centres of cells.

use bytemuck::{Pod, Zeroable};

use crate::error::Error;
use crate::team::Team;

/// The smallest axis-aligned box around some points.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Bounds {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

impl Default for Bounds {
    /// The box around no points.
    fn default() -> Self {
        Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] }
    }
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        let grow = |bounds: Self, point: [f64; 3]| bounds.union(Self { low: point, high: point });
        points.into_iter().fold(Self::default(), grow)
    }

    #[inline]
    pub fn union(mut self, other: Self) -> Self {
        // Unlike `min` and `max`, which look out for NaN, these are one instruction each.
        for axis in 0..3 {
            let (low, high) = (other.low[axis], other.high[axis]);
            self.low[axis] = if low < self.low[axis] { low } else { self.low[axis] };
            self.high[axis] = if high > self.high[axis] { high } else { self.high[axis] };
        }
        self
    }

    /// The box around those of all ranks.
    pub fn across(self, team: &Team) -> Result<Self, Error> {
        let ends = team.maxima([self.low.map(|x| -x), self.high].concat())?;
        Ok(Self {
            low: [0, 1, 2].map(|axis| -ends[axis]),
            high: [0, 1, 2].map(|axis| ends[3 + axis]),
        })
    }

    pub fn sides(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| (self.high[axis] - self.low[axis]).max(0.0))
    }

    /// The longest side.
    pub fn extent(&self) -> f64 {
        self.sides().into_iter().fold(0.0, f64::max)
    }

    /// The square of the distance between two boxes.
    pub fn squared_gap(&self, other: &Self) -> f64 {
        let along =
            |a: usize| (self.low[a] - other.high[a]).max(other.low[a] - self.high[a]).max(0.0);
        (0..3).map(|axis| along(axis).powi(2)).sum()
    }

    /// The distance from a point to the box.
    pub fn distance_from(&self, point: [f64; 3]) -> f64 {
        self.squared_gap(&Self { low: point, high: point }).sqrt()
    }

    pub fn moved(self, by: [f64; 3]) -> Self {
        let [low, high] = [self.low, self.high].map(|x| [0, 1, 2].map(|a| x[a] + by[a]));
        Self { low, high }
    }

    pub fn middle(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| 0.5 * (self.low[axis] + self.high[axis]))
    }
}

/// A point held as the unevaluated sum of two, which doubles its digits.
///
/// Cells of one level must lie a whole number of widths apart. A rounded centre would break that
/// wherever the cells are small beside their distance from the origin.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Centre {
    pub rounded: [f64; 3],
    pub rest: [f64; 3],
}

impl Centre {
    pub fn at(point: [f64; 3]) -> Self {
        Self { rounded: point, rest: [0.0; 3] }
    }

    pub fn moved(mut self, by: [f64; 3]) -> Self {
        for (axis, by) in by.into_iter().enumerate() {
            let (sum, error) = exact_sum(self.rounded[axis], by);
            (self.rounded[axis], self.rest[axis]) = exact_sum(sum, error + self.rest[axis]);
        }
        self
    }

    /// Moves by `step` along each axis whose bit is set in `octant`, and by −`step` along the rest.
    pub fn towards(self, octant: u8, step: f64) -> Self {
        self.moved([0, 1, 2].map(|axis| if octant >> axis & 1 == 1 { step } else { -step }))
    }

    /// A coordinate relative to the centre.
    #[inline(always)]
    pub fn offset(&self, axis: usize, x: f64) -> f64 {
        (x - self.rounded[axis]) - self.rest[axis]
    }

    /// The distance to the nearest point of a box, in the maximum norm.
    pub fn distance_to(&self, bounds: &Bounds) -> f64 {
        let along = |a: usize| self.offset(a, bounds.low[a]).max(-self.offset(a, bounds.high[a]));
        (0..3).map(along).fold(0.0, f64::max)
    }

    /// Whether a cell of this width around it holds a box, but for a little rounding.
    pub fn holds(&self, width: f64, bounds: &Bounds) -> bool {
        self.radius_of(bounds) <= 0.500_001 * width
    }

    /// The distance to the farthest point of a box, in the maximum norm.
    pub fn radius_of(&self, bounds: &Bounds) -> f64 {
        let along = |a: usize| self.offset(a, bounds.high[a]).max(-self.offset(a, bounds.low[a]));
        (0..3).map(along).fold(0.0, f64::max)
    }
}

/// The rounded sum and its rounding error.
fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_taken = sum - a;
    (sum, (a - (sum - b_taken)) + (b - b_taken))
}
