//! Helmholtz sums between a compact cell and points that are far from it, by spherical waves.
//!
//! A far-field pattern has its targets many wavelengths apart, where no M2L pays. But the field of
//! sources within a radius a has only about (ka)² terms, at any distance, and so has the field
//! within such a sphere of targets. Neither series needs an archive.

mod basis;
mod series;

use std::collections::BTreeMap;
use std::ops::Range;

use num_complex::Complex64;
use rayon::prelude::*;

use self::basis::Basis;
use self::series::{Series, Side};
use super::{Output, Passes, Timings, timed};
use crate::host::Watched;
use crate::kernel::axes_of;
use crate::slices::{pieces, split_rows};
use crate::tree::{Cell, Points, Spherical, Way};

/// The sources of a task, and the targets of one.
const TASKS: [usize; 2] = [2048, 256];

impl Passes<'_> {
    pub(super) fn spherical(
        &self,
        channels: &[Vec<f64>],
        output: &mut Output<'_>,
        timings: &mut Timings,
    ) {
        let Some(rule) = self.layout.spherical else { return };
        // Each cell that has a series, and the cells at its other end.
        let mut ends: BTreeMap<(Way, usize, usize), Vec<&Cell>> = BTreeMap::new();
        for (level, (cells, lists)) in
            self.targets.levels.iter().zip(&self.layout.lists).enumerate()
        {
            for (index, (cell, lists)) in cells.iter().zip(lists).enumerate() {
                for &(way, other, source) in &lists.spherical {
                    let (key, end) = match way {
                        Way::Outgoing => ((way, other, source), cell),
                        Way::Incoming => ((way, level, index), &self.sources.levels[other][source]),
                    };
                    ends.entry(key).or_default().push(end);
                }
            }
        }
        for ((way, level, index), mut ends) in ends {
            ends.sort_by_key(|cell| cell.points.start);
            let far: Vec<Range<usize>> = ends.iter().map(|cell| cell.points.clone()).collect();
            let (tree, clock) = match way {
                Way::Outgoing => (self.sources, &mut timings.m2p),
                Way::Incoming => (self.targets, &mut timings.p2l),
            };
            let cell = &tree.levels[level][index];
            timed(clock, || {
                let (basis, own) =
                    (basis(rule, cell, &tree.points, &ends), vec![cell.points.clone()]);
                let (sides, sources, targets) = match way {
                    Way::Outgoing => ([Side::Inner, Side::Outer], own, far),
                    Way::Incoming => ([Side::Outer, Side::Inner], far, own),
                };
                let series = self.series(&basis, sides, &sources, channels);
                self.add_series(&basis, sides[1], &series, &targets, output);
            });
        }
    }

    /// The series of each row of the results. `sides` are those of the sources and of the targets.
    fn series(
        &self,
        basis: &Basis,
        sides: [Side; 2],
        sources: &[Range<usize>],
        channels: &[Vec<f64>],
    ) -> Vec<Series> {
        let none = || vec![Series::zero(basis.degree); self.shape.cols()];
        let tasks: Vec<Range<usize>> =
            sources.iter().flat_map(|range| pieces(range.clone(), TASKS[0])).collect();
        let of_tasks = |tasks: &[Range<usize>]| -> Vec<Series> {
            let mut series = none();
            for task in tasks {
                basis.gather(sides[0], (&self.sources.points, task.clone()), channels, &mut series);
            }
            series
        };
        let mut cols = none();
        for part in
            tasks.par_chunks(tasks.len().div_ceil(64)).watched().map(of_tasks).collect::<Vec<_>>()
        {
            cols.iter_mut().zip(&part).for_each(|(col, part)| col.add(1.0, part));
        }
        let along = |series: &Series, axis: usize, sum: &mut Series, sign: f64| {
            sum.add(sign / basis.radius, &series.differentiated(axis, sides[1], basis.k));
        };
        // The kernel depends on x − y alone, so a dipole's field is −∇ of a charge's.
        let (whole, dipoles) = cols.split_first_mut().expect("there are charges");
        dipoles.iter().enumerate().for_each(|(axis, dipole)| along(dipole, axis, whole, -1.0));
        let of_row = |row: usize| -> Series {
            axes_of(row).fold(whole.clone(), |series, axis| {
                let mut derivative = Series::zero(basis.degree);
                along(&series, axis, &mut derivative, 1.0);
                derivative
            })
        };
        (0..self.shape.rows()).map(of_row).collect()
    }

    fn add_series(
        &self,
        basis: &Basis,
        side: Side,
        series: &[Series],
        targets: &[Range<usize>],
        output: &mut Output<'_>,
    ) {
        let (width, first, factor) =
            (output.width, output.first, self.settings.kernel.wave_amplitude() / basis.radius);
        let mut joined: Vec<Range<usize>> = targets.to_vec();
        joined.dedup_by(|next, range| {
            (next.start == range.end).then(|| range.end = next.end).is_some()
        });
        let tasks: Vec<Range<usize>> =
            joined.into_iter().flat_map(|range| pieces(range, TASKS[1])).collect();
        let outputs = split_rows(output.sums, width, tasks.iter().cloned());
        tasks.into_par_iter().zip(outputs).watched().for_each(|(task, sums)| {
            let mut add = |point: usize, row: usize, value: Complex64| {
                let sums = &mut sums[(point - task.start) * width + first + 2 * row..];
                (sums[0], sums[1]) = (sums[0] + factor * value.re, sums[1] + factor * value.im);
            };
            basis.evaluate(side, (&self.targets.points, task.clone()), series, &mut add);
        });
    }
}

/// The waves around a cell's points, to the degree that the nearest of the other ends needs.
fn basis(rule: Spherical, cell: &Cell, points: &Points, ends: &[&Cell]) -> Basis {
    let centre = cell.bounds.middle();
    let squared =
        |i: usize| -> f64 { points.get(i).iter().zip(centre).map(|(x, c)| (x - c).powi(2)).sum() };
    let radius = cell.points.clone().map(squared).fold(0.0, f64::max).sqrt();
    let distance =
        ends.iter().map(|end| end.bounds.distance_from(centre)).fold(f64::INFINITY, f64::min);
    Basis::new(centre, radius, rule.k, rule.degree(radius, distance).ceil() as usize)
}
