//! The root box.
//!
//! Its width is one of four candidates, a factor of 2^¼ apart. For a kernel with a length scale
//! they lie on the ladder 2^(j/4) in that unit, so that one set of archives serves every geometry.

use std::f64::consts::SQRT_2;

use super::keys::spread;
use super::{Bounds, Centre};
use crate::error::Error;

/// The cube that holds all sources and targets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Root {
    pub centre: Centre,
    pub width: f64,
}

/// How far a point may lie outside the root, in widths: a few roundings.
const SLACK: f64 = 1e-14;

/// No root is narrower, so that the widths of its cells and their inverses are normal numbers.
const NARROWEST: f64 = 1e-150;

impl Root {
    /// A box of this width: around the origin if that holds the points, and else around them.
    pub fn exactly(width: f64, bounds: &Bounds) -> Result<Self, Error> {
        let around_origin = Self { centre: Centre::at([0.0; 3]), width };
        if around_origin.holds(bounds) {
            return Ok(around_origin);
        }
        let root =
            Self { centre: Centre::at(bounds.low).moved(bounds.sides().map(|s| 0.5 * s)), width };
        root.holds(bounds)
            .then_some(root)
            .ok_or_else(|| Error::root_too_small(width, bounds.extent()))
    }

    /// The candidates that hold these bounds, from the narrowest on.
    pub fn candidates(bounds: &Bounds, length: Option<f64>) -> impl Iterator<Item = Self> {
        // The extent is a rounded difference, and the root must not fall short of the exact one.
        let extent = bounds.extent().next_up().max(NARROWEST);
        let unit = length.unwrap_or(extent);
        let below = (4.0 * (extent / unit).log2()).floor() as i32 - 1;
        let widths = (below..).map(move |j| unit * rung(j)).filter(move |&width| width >= extent);
        widths.map(|width| Self::around(bounds, width))
    }

    /// Starts at the points' lowest corner, so that they cut through as few cells as possible. A
    /// flat set goes to a third of the width, which is well inside a cell on every level.
    pub fn around(bounds: &Bounds, width: f64) -> Self {
        let low = bounds.low.map(|x| if x.is_finite() { x } else { 0.0 });
        let shift =
            |side: f64| if side < width / 8.0 { width / 6.0 + side / 2.0 } else { width / 2.0 };
        Self { centre: Centre::at(low).moved(bounds.sides().map(shift)), width }
    }

    /// The width of the cells on a level.
    pub fn width_on(&self, level: usize) -> f64 {
        self.width * 0.5f64.powi(level as i32)
    }

    pub fn holds(&self, bounds: &Bounds) -> bool {
        self.centre.radius_of(bounds) <= (0.5 + SLACK) * self.width
    }

    /// The box of twice the width that reaches towards `bounds`, and this box's octant in it.
    pub fn doubled_towards(&self, bounds: &Bounds) -> (Self, u8) {
        let is_below = |axis: usize| {
            self.centre.offset(axis, bounds.low[axis]) + self.centre.offset(axis, bounds.high[axis])
                < 0.0
        };
        let octant: u8 = (0..3).map(|axis| u8::from(is_below(axis)) << axis).sum();
        let centre = self.centre.towards(!octant, 0.5 * self.width);
        (Self { centre, width: 2.0 * self.width }, octant)
    }

    /// How many points share a typical point's cell, on the first level where that is at most
    /// `leaf_size`. It follows from how often two sampled points fall into one cell.
    pub fn occupancy(&self, sample: &[[f64; 3]], points: usize, leaf_size: usize) -> f64 {
        const BITS: u32 = 16;
        let key = |point: [f64; 3]| -> u64 {
            let step = |axis: usize| {
                ((self.centre.offset(axis, point[axis]) / self.width + 0.5) * 65536.0) as u16
            };
            (0..3).map(|axis| spread(step(axis)) << axis).sum()
        };
        let (mut keys, count): (Vec<u64>, _) =
            (sample.iter().copied().map(key).collect(), sample.len());
        keys.sort_unstable();
        let on_level = |level: u32| -> f64 {
            let cells = keys.chunk_by(|a, b| (a ^ b) >> (3 * (BITS - level)) == 0);
            let meetings: usize = cells.map(|cell| cell.len() * (cell.len() - 1)).sum();
            1.0 + points as f64 * meetings as f64 / (count * count) as f64
        };
        (1..=BITS).map(on_level).find(|&size| size <= leaf_size as f64).unwrap_or(1.0)
    }
}

/// 2^(j/4), the same on every machine.
fn rung(j: i32) -> f64 {
    let fourth_root = SQRT_2.sqrt();
    let within_octave = [1.0, fourth_root, SQRT_2, SQRT_2 * fourth_root];
    within_octave[j.rem_euclid(4) as usize] * 2f64.powi(j.div_euclid(4))
}

/// The rung of the ladder from which `x` differs only by rounding, or else `x`.
pub(crate) fn snap_to_ladder(x: f64) -> f64 {
    let nearest = rung((4.0 * x.log2()).round() as i32);
    if (x / nearest - 1.0).abs() <= 8.0 * f64::EPSILON { nearest } else { x }
}
