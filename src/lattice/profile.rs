//! How a kernel falls off with the distance.

use super::basis::Vector;
use crate::kernel::{AnyKernel, Table};
use crate::scalar::power_of_two_below;

/// The distances are this many to an octave, over this many octaves on either side of the unit.
const STEPS: i32 = 8;
const OCTAVES: i32 = 30;

/// The unit vectors along which a kernel is tried.
pub(crate) fn probing_directions(kernel: &AnyKernel) -> Vec<Vector> {
    let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.48, 0.6, 0.64]];
    match kernel.formula().is_radial() {
        true => axes[..1].to_vec(),
        false => axes.into_iter().flat_map(|axis| [axis, axis.map(|x: f64| -x)]).collect(),
    }
}

/// The kernel's largest size at each of these distances, which count the given unit.
pub(super) fn sizes(kernel: &AnyKernel, unit: f64, distances: &[f64]) -> Vec<f64> {
    let ((formula, factor), directions) = (kernel.in_unit(unit), probing_directions(kernel));
    let offsets = distances.iter().flat_map(|r| directions.iter().map(move |u| u.map(|x| x * r)));
    let mut table = Table::new(&formula, 0, &offsets.collect::<Vec<_>>());
    table.move_to([0.0; 3]);
    let mut sizes = vec![0.0; distances.len()];
    for plane in 0..table.planes().count() {
        for (size, values) in sizes.iter_mut().zip(table.plane(plane).chunks(directions.len())) {
            let of = |&x: &f64| if x.is_nan() { f64::INFINITY } else { x.abs() * factor };
            *size = values.iter().map(of).fold(*size, f64::max);
        }
    }
    sizes
}

/// A kernel's sizes at ever larger distances. It is empty unless the kernel may decay fast.
#[derive(Clone, Debug, Default)]
pub(crate) struct Profile {
    distances: Vec<f64>,
    /// The largest size from each distance on, and the same times the number of cells out there.
    beyond: Vec<[f64; 2]>,
}

impl Profile {
    /// For a lattice whose shortest vector has this length.
    pub fn new(kernel: &AnyKernel, shortest: f64) -> Self {
        if !kernel.may_decay_fast() {
            return Self::default();
        }
        let unit = power_of_two_below(shortest);
        let steps = -STEPS * OCTAVES..STEPS * OCTAVES;
        let ratios: Vec<f64> = steps.map(|k| (f64::from(k) / f64::from(STEPS)).exp2()).collect();
        let (mut beyond, mut most) = (vec![[0.0; 2]; ratios.len()], [0.0; 2]);
        for (i, size) in sizes(kernel, unit, &ratios).into_iter().enumerate().rev() {
            most = [size.max(most[0]), (size * (1.0 + 4.0 * ratios[i].powi(3))).max(most[1])];
            beyond[i] = most;
        }
        Self { distances: ratios.iter().map(|ratio| ratio * unit).collect(), beyond }
    }

    /// The distance beyond which all images together add less than this share of what a source adds
    /// from `nearest`.
    pub fn reach(&self, nearest: f64, share: f64) -> f64 {
        let first = self.distances.partition_point(|&distance| distance < nearest);
        let Some(&[size, _]) = self.beyond.get(first) else { return f64::INFINITY };
        let last = self.beyond.partition_point(|beyond| beyond[1] > share * size);
        self.distances.get(last).filter(|_| size.is_finite()).copied().unwrap_or(f64::INFINITY)
    }
}
