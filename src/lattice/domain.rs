//! Brings points into one copy of the cell.
//!
//! That copy is the brick of the basis, from just below the points' lowest corner. So points that
//! fit into a brick stay where they are, and a crystal has no atom on its faces.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::Lattice;
use super::basis::{Basis, Vector, dot, largest, plus};
use super::coincide::merge_close;
use crate::error::Error;
use crate::tree::Bounds;

/// The share of an edge by which the brick starts below the points. No simple fraction is near it.
const MARGIN: f64 = 1e-3 * std::f64::consts::SQRT_2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Domain {
    basis: Basis,
    /// Points far from the origin first lose this, exactly, so that their images keep their digits.
    origin: Vector,
    /// The vectors whose product with a point counts edges, and where the brick starts along each.
    rulers: [Vector; 3],
    starts: [f64; 3],
    /// How far apart rounding can have left two points that are each other's images.
    pub rounding: f64,
}

impl Domain {
    /// For points within these bounds. `lowest` must give the least product of each of three vectors
    /// with any of them.
    pub fn new(
        lattice: &Lattice,
        bounds: &Bounds,
        lowest: impl FnOnce([Vector; 3]) -> Result<[f64; 3], Error>,
    ) -> Result<Self, Error> {
        let (basis, edges) = (lattice.basis, lattice.basis.edges());
        let span = bounds.extent() + largest(basis.sides());
        let origin =
            bounds.low.map(|x| if x.is_finite() && x.abs() > 4.0 * span { x } else { 0.0 });
        let rulers = edges.all.map(|edge| edge.map(|x| x / dot(edge, edge).max(f64::MIN_POSITIVE)));
        let lowest = lowest(rulers)?;
        let start = |i: usize| lowest[i] - dot(origin, rulers[i]) - MARGIN;
        let starts = [0, 1, 2].map(|i| Some(start(i)).filter(|x| x.is_finite()).unwrap_or(0.0));
        Ok(Self { basis, origin, rulers, starts, rounding: 0.0 })
    }

    /// The least product of each of three vectors with any of some points.
    pub fn lowest(rulers: [Vector; 3], sets: [&[Vector]; 2]) -> [f64; 3] {
        Bounds::of(sets.into_iter().flatten().map(|&x| rulers.map(|ruler| dot(x, ruler)))).low
    }

    /// The images of these points in the brick.
    pub fn wrap(&mut self, points: &[Vector]) -> Result<Vec<Vector>, Error> {
        let image = |&given: &Vector| -> (Vector, f64) {
            let (mut x, mut moved) = (plus(given, -1.0, self.origin), 0.0);
            for i in (0..self.basis.rank).rev() {
                let place = dot(x, self.rulers[i]) - self.starts[i];
                if !INSIDE.contains(&place) {
                    x = plus(x, -place.floor(), self.basis.all[i]);
                    moved = largest(given).max(largest(x)).max(largest(self.basis.all[i]));
                }
            }
            (x, moved)
        };
        let (images, sizes): (Vec<Vector>, Vec<f64>) =
            points.par_iter().with_min_len(1 << 12).map(image).unzip();
        let size = sizes.into_iter().fold(0.0, f64::max);
        if size > 1e10 * self.basis.shortest() {
            return Err(Error::unsupported(format!(
                "a coordinate of {size:e} is over 1e10 cells from the origin, too far to tell its \
                 place in the cell"
            )));
        }
        self.rounding = self.rounding.max(8.0 * f64::EPSILON * size);
        Ok(images)
    }

    /// Makes images coincide that differ only by rounding. The earliest of them stays in place.
    pub fn merge(&self, sets: [&mut [Vector]; 2]) {
        if self.rounding > 0.0 {
            merge_close(sets, self.rounding);
        }
    }
}

const INSIDE: RangeInclusive<f64> = 0.0..=1.0;
