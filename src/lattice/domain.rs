//! Brings points into one copy of the cell.
//!
//! That copy is the brick of the basis, from just below the points' lowest corner. So points that
//! fit into a brick stay where they are, and a crystal has no atom on its faces.

use std::borrow::Cow;

use rayon::prelude::*;

use super::Lattice;
use super::basis::{Basis, Vector, dot, plus};
use super::coincide::merge_close;
use crate::error::Error;
use crate::slices::largest;
use crate::team::{Cargo, Team};
use crate::tree::{Bounds, Points};

/// The share of an edge by which the brick starts below the points. No simple fraction is near it.
const MARGIN: f64 = 1e-3 * std::f64::consts::SQRT_2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Domain {
    pub basis: Basis,
    /// Points far from the origin first lose this, exactly, so that their images keep their digits.
    origin: Vector,
    /// The vectors whose product with a point counts edges, and where the brick starts along each.
    rulers: [Vector; 3],
    starts: [f64; 3],
    /// How far apart rounding can have left two points that are each other's images.
    rounding: f64,
}

impl Domain {
    /// Replaces the sources and the targets by their images. Those of all ranks lie within `bounds`.
    pub fn around(
        lattice: &Lattice,
        bounds: &Bounds,
        sets: &mut [Cow<'_, [Vector]>; 2],
        team: &Team,
    ) -> Result<Self, Error> {
        let (basis, edges) = (lattice.basis, lattice.basis.edges());
        let span = bounds.extent() + largest(&basis.sides());
        let origin =
            bounds.low.map(|x| if x.is_finite() && x.abs() > 4.0 * span { x } else { 0.0 });
        let rulers = edges.all.map(|edge| edge.map(|x| x / dot(edge, edge).max(f64::MIN_POSITIVE)));
        let places = |&x: &Vector| rulers.map(|ruler| dot(plus(x, -1.0, origin), ruler));
        let lowest =
            Bounds::of(sets.iter().flat_map(|set| set.iter()).map(places)).across(team)?.low;
        let starts = lowest.map(|place| if place.is_finite() { place - MARGIN } else { 0.0 });
        let mut domain = Self { basis, origin, rulers, starts, rounding: 0.0 };
        for set in sets {
            *set = domain.wrap(set)?.into();
        }
        Ok(Self { rounding: team.max(domain.rounding)?, ..domain })
    }

    /// Where the brick's edges start.
    pub fn corner(&self) -> Vector {
        self.basis
            .edges()
            .all
            .iter()
            .zip(self.starts)
            .fold([0.0; 3], |sum, (&edge, start)| plus(sum, start, edge))
    }

    /// The images of these points in the brick.
    pub fn wrap(&mut self, points: &[Vector]) -> Result<Vec<Vector>, Error> {
        let image = |&given: &Vector| -> (Vector, f64) {
            let (mut x, mut moved) = (plus(given, -1.0, self.origin), 0.0);
            for i in (0..self.basis.rank).rev() {
                let place = dot(x, self.rulers[i]) - self.starts[i];
                if !(0.0..=1.0).contains(&place) {
                    x = plus(x, -place.floor(), self.basis.all[i]);
                    moved = largest(&given).max(largest(&x)).max(largest(&self.basis.all[i]));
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

    /// Moves each of this rank's targets onto a source of any rank that differs only by rounding.
    pub fn snap(&self, targets: &mut [Vector], sources: &Points, team: &Team) -> Result<(), Error> {
        let rounding = team.max(self.rounding)?;
        if rounding == 0.0 {
            return Ok(());
        }
        let given = team.gather(targets.to_vec())?;
        let (mut all, mut sources) =
            (given.concat(), Vec::from_iter((0..sources.len()).map(|i| sources.get(i))));
        merge_close([&mut sources, &mut all], rounding);
        let mut rest = &all[..];
        let moves = |given: &Vec<Vector>| -> Vec<[f64; 4]> {
            let both =
                rest.split_off(..given.len()).unwrap_or_default().iter().zip(given).zip(0_u32..);
            both.filter(|((new, old), _)| new != old)
                .map(|((&[x, y, z], _), i)| [x, y, z, i.into()])
                .collect()
        };
        for [x, y, z, index] in
            team.exchange(Cargo::Rows, given.iter().map(moves).collect())?.concat()
        {
            targets[index as usize] = [x, y, z];
        }
        Ok(())
    }
}
