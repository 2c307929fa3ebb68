//! How many Chebyshev nodes stand for the sources in a box, for targets at some distance.
//!
//! The kernel itself says so, through the decay of its series along lines that pass at that distance.

use std::collections::HashMap;

use faer::Mat;

use crate::chebyshev::{Chebyshev, MAX_ORDER};
use crate::kernel::{AnyKernel, Table, order_of, partials_up_to};
use crate::lattice::{Basis, probing_directions};
use crate::scalar::power_of_two_below;
use crate::settings::Settings;

/// A box that needs more nodes than this along an axis is split.
const HIGHEST: usize = 28;

/// How closely the images are summed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// The error of a piece at its worst place, relative to its field there.
    pub epsilon: f64,
    /// How many times that error the derivatives may have.
    leeway: f64,
    /// What is added to each order that this calls for.
    spare: usize,
}

impl Precision {
    /// Down to rounding.
    pub const EXACT: Self = Self { epsilon: 1e-15, leeway: 1.0, spare: 0 };

    /// For this many sources in each cell of a lattice.
    pub fn of(settings: &Settings, basis: &Basis, sources: f64) -> Self {
        // Close pairs outweigh the images only where they are far closer than the cell is thin.
        let crowding =
            if settings.near_field_dominates() { sources / basis.cells_in_cube() } else { 0.0 };
        Self {
            epsilon: 0.3 * settings.aim(),
            leeway: crowding.powf(0.2).clamp(1.0, 10.0),
            spare: 0,
        }
    }

    /// For the far images, whose errors add up over a hundred of the nearest.
    pub fn of_far_images(self) -> Self {
        Self { epsilon: (0.1 * self.epsilon).max(Self::EXACT.epsilon), ..self }
    }

    /// For sums to compare with. Every order is higher, so that they share no error.
    pub fn stricter(self) -> Self {
        Self { spare: 1, ..self }
    }
}

pub(crate) struct Orders<'a> {
    kernel: &'a AnyKernel,
    precision: Precision,
    derivatives: usize,
    contact: f64,
    chebyshev: Chebyshev,
    analysis: Mat<f64>,
    /// By the steps of the gap, and of the side over the gap.
    known: HashMap<[i32; 2], Option<usize>>,
}

impl<'a> Orders<'a> {
    /// For images within a few times `width` of their targets.
    pub fn new(settings: &'a Settings, precision: Precision, width: f64) -> Self {
        let chebyshev = Chebyshev::new(MAX_ORDER);
        Self {
            kernel: &settings.kernel,
            precision,
            derivatives: settings.derivatives(),
            contact: settings.kernel.contact(8.0 * width),
            analysis: chebyshev.analysis(),
            chebyshev,
            known: HashMap::new(),
        }
    }

    /// The orders along each axis of a box, unless it is too wide or too near for any.
    pub fn of_box(&mut self, sides: [f64; 3], gap: f64) -> Option<[usize; 3]> {
        Some([self.of(sides[0], gap)?, self.of(sides[1], gap)?, self.of(sides[2], gap)?])
    }

    pub fn of(&mut self, side: f64, gap: f64) -> Option<usize> {
        if gap <= self.contact {
            return None;
        }
        let of_gap = if self.kernel.is_homogeneous() { 0.0 } else { (2.0 * gap.log2()).ceil() };
        let of_ratio = (6.0 * (side / gap).log2() - 0.01).ceil().max(-300.0);
        let key = [of_gap as i32, of_ratio as i32];
        if !self.known.contains_key(&key) {
            self.known.insert(key, self.measure((of_gap / 2.0).exp2(), (of_ratio / 6.0).exp2()));
        }
        self.known[&key].filter(|&order| order <= HIGHEST).map(|order| order + self.precision.spare)
    }

    fn measure(&self, gap: f64, ratio: f64) -> Option<usize> {
        let unit = power_of_two_below(gap);
        let (gap, side) = (gap / unit, ratio * gap / unit);
        let mut offsets: Vec<[f64; 3]> = Vec::new();
        for u in probing_directions(self.kernel) {
            // One line leads straight away from the target, and one passes it on one side.
            let across = [u[1] - u[2], u[2] - u[0], u[0] - u[1]];
            let length = across.iter().map(|x| x * x).sum::<f64>().sqrt();
            for (along, start) in [(u, 0.5), (across.map(|x| x / length), 0.4)] {
                let point =
                    |x: &f64| [0, 1, 2].map(|a| gap * u[a] + side * (start + 0.5 * x) * along[a]);
                offsets.extend(self.chebyshev.nodes().iter().map(point));
            }
        }
        let mut table = Table::new(&self.kernel.in_unit(unit).0, self.derivatives, &offsets);
        table.move_to([0.0; 3]);
        let each = table.planes().count() / partials_up_to(self.derivatives);
        // For each order of derivative, the largest coefficient of each degree.
        let mut sizes = vec![[0.0; MAX_ORDER]; self.derivatives + 1];
        for plane in 0..table.planes().count() {
            let values = faer::MatRef::from_column_major_slice(
                table.plane(plane),
                MAX_ORDER,
                offsets.len() / MAX_ORDER,
            );
            for line in (&self.analysis * values).col_iter() {
                for (size, x) in sizes[order_of(plane / each)].iter_mut().zip(line.iter()) {
                    *size = if x.is_finite() { x.abs().max(*size) } else { return None };
                }
            }
        }
        let order = |(derivative, sizes): (usize, &[f64; MAX_ORDER])| -> usize {
            let epsilon =
                self.precision.epsilon * if derivative > 0 { self.precision.leeway } else { 1.0 };
            // The kernel's own rounding is in every coefficient.
            let least = epsilon.max(4e-15) * crate::slices::largest(sizes);
            sizes.iter().rposition(|&size| size > least).map_or(1, |last| last + 1)
        };
        sizes.iter().enumerate().map(order).max()
    }
}
