//! When a series of spherical waves is the cheapest way between two cells of a Helmholtz sum.

use num_complex::Complex64;

use super::Cell;

/// The time of one term of a series at one point, in pairs of the kernel.
const TERM: f64 = 0.25;

/// Beyond this degree the scaled waves could leave the range of `f64`.
const HIGHEST_DEGREE: f64 = 400.0;

/// Which end of a pair of cells has the series.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Way {
    /// The sources' waves travel out to the targets.
    Outgoing,
    /// The targets stand in the waves that come in from the sources.
    Incoming,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spherical {
    pub k: Complex64,
    /// The digits that a series must have.
    pub digits: f64,
    /// How often the series is differentiated.
    pub derivatives: usize,
    /// The number of all sources, and of all targets.
    pub points: [usize; 2],
}

impl Spherical {
    /// No cell with fewer points than this is worth a series.
    pub const FEWEST: usize = 64;

    /// The degree for points within `radius` of a centre, and others at least `distance` from it.
    pub fn degree(self, radius: f64, distance: f64) -> f64 {
        let size = self.k.norm() * radius;
        let digits = self.digits + self.k.im.abs() * radius + self.derivatives as f64;
        // Beyond n = ka, j_n(ka) falls as an Airy function does, and in the end the terms fall
        // as the powers of radius / distance.
        let of_waves = size + 1.8 * (digits * digits * size).cbrt();
        of_waves.max(digits / (distance / radius).log10()) + 2.0 + self.derivatives as f64
    }

    /// The cheaper way, if either beats a direct sum, with the radius of the cell that has the
    /// series. Swapping the cells of one tree swaps the way.
    pub fn way(self, target: &Cell, source: &Cell) -> Option<(Way, f64)> {
        let cost = |own: &Cell, other: &Cell, all_others: usize| -> Option<(f64, f64)> {
            if own.len() < Self::FEWEST {
                return None;
            }
            let radius =
                0.5 * own.bounds.sides().iter().map(|side| side * side).sum::<f64>().sqrt();
            let distance = other.bounds.distance_from(own.bounds.middle());
            // Damping across the sphere would make the terms cancel.
            let is_sound =
                radius > 1e-150 && distance >= 2.0 * radius && self.k.im.abs() * radius <= 3.0;
            let degree = is_sound.then(|| self.degree(radius, distance))?;
            let terms = TERM * (degree + 4.0).powi(2);
            let pays = degree <= HIGHEST_DEGREE && 1.5 * terms < own.len().min(all_others) as f64;
            pays.then_some((terms * other.len() as f64, radius))
        };
        let ways = [
            (Way::Outgoing, cost(source, target, self.points[1])),
            (Way::Incoming, cost(target, source, self.points[0])),
        ];
        let possible = ways.into_iter().filter_map(|(way, cost)| Some((way, cost?)));
        possible.min_by(|a, b| a.1.0.total_cmp(&b.1.0)).map(|(way, (_, radius))| (way, radius))
    }
}
