//! The passes that evaluate the kernel: P2P, and M2P and P2L, whose nodes act as points.

use std::ops::Range;

use rayon::prelude::*;

use super::summation::Summation;
use super::{Multipoles, Output, Passes};
use crate::passes::Loaded;
use crate::slices::{pieces, split_rows};
use crate::tree::{Bounds, Cell, Lists};

/// The most targets in one task.
pub(super) const TASK: usize = 512;

impl Passes<'_> {
    pub(super) fn p2p(&self, loaded: &Loaded, sums: &mut [f64]) {
        let limit = if loaded.fits_single { self.layout.single_precision_limit } else { 0.0 };
        let output = Output { sums, width: loaded.outputs(), first: 0 };
        self.at_targets(
            output,
            loaded.sums.len(),
            |lists| !lists.p2p.is_empty(),
            |summation, lists, targets| {
                super::progress::near(targets.len(), lists);
                let points = targets.map(|i| self.targets.points.get(i));
                summation.start_at_points(points, &lists.p2p_bounds, limit);
                for range in &lists.p2p {
                    summation.add_points(
                        &self.sources.points,
                        &loaded.channels,
                        range.start as usize..range.end as usize,
                    );
                }
            },
        );
    }

    pub(super) fn m2p(&self, multipoles: &Multipoles, output: &mut Output<'_>) {
        let (shape, output) = (self.shape, Output { sums: output.sums, ..*output });
        let charges_only = Self { shape: shape.with(shape.gradient, false), ..*self };
        charges_only.at_targets(
            output,
            1,
            |lists| !lists.m2p.is_empty(),
            |summation, lists, targets| {
                let cube = |&(index, cell): &(usize, usize)| -> Bounds {
                    let (centre, width) = (
                        self.sources.levels[index][cell].centre.rounded,
                        self.sources.width(index),
                    );
                    Bounds { low: centre.map(|x| x - width), high: centre.map(|x| x + width) }
                };
                let bounds = lists.m2p.iter().map(cube).fold(Bounds::default(), Bounds::union);
                summation.start_at_points(
                    targets.map(|i| self.targets.points.get(i)),
                    &bounds,
                    0.0,
                );
                for &(index, cell) in &lists.m2p {
                    let level = &self.layout.levels[index];
                    let nodes = level.chebyshev.order().pow(3);
                    let multipole = &multipoles[index][level.multipoles.row((cell, None))
                        * shape.expansion(level.chebyshev.order())..];
                    for (node, offset) in level.chebyshev.points(level.width).enumerate() {
                        let weight = |input: usize| {
                            multipole[(input / shape.parts * nodes + node) * shape.parts
                                + input % shape.parts]
                        };
                        summation.add_node(
                            &self.sources.levels[index][cell].centre,
                            offset,
                            weight,
                        );
                    }
                }
            },
        );
    }

    pub(super) fn p2l(&self, index: usize, channels: &[Vec<f64>], locals: &mut [f64]) {
        let (level, shape) =
            (&self.layout.levels[index], self.shape.with(false, self.shape.dipoles));
        let cells = self.targets.level(index).iter().zip(&self.layout.lists[index]).enumerate();
        let cells: Vec<(usize, (&Cell, &Lists))> =
            cells.filter(|(_, (_, lists))| !lists.p2l.is_empty()).collect();
        let (order, rows) =
            (level.chebyshev.order(), cells.iter().map(|cell| level.locals.rows(cell.0)));
        let outputs = split_rows(locals, shape.expansion(order), rows);
        let summation = || Summation::new(self.kernel, shape, 1);
        cells.par_iter().zip(outputs).for_each_init(
            summation,
            |summation, ((_, (cell, lists)), local)| {
                let leaves =
                    || lists.p2l.iter().map(|&(index, leaf)| &self.sources.levels[index][leaf]);
                let reach =
                    leaves().map(|leaf| cell.centre.radius_of(&leaf.bounds)).fold(0.0, f64::max);
                summation.start_at_nodes(&cell.centre, level.chebyshev.points(level.width), reach);
                leaves().for_each(|leaf| {
                    summation.add_points(&self.sources.points, channels, leaf.points.clone())
                });
                for (node, values) in summation.finish().chunks_exact(shape.outputs()).enumerate() {
                    for (place, value) in values.iter().enumerate() {
                        local[(place / shape.parts * order.pow(3) + node) * shape.parts
                            + place % shape.parts] += value;
                    }
                }
            },
        );
    }

    /// Adds to the output what `sum` puts into a summation, for the targets of each chosen cell.
    fn at_targets(
        &self,
        output: Output<'_>,
        sums: usize,
        chosen: impl Fn(&Lists) -> bool,
        sum: impl Fn(&mut Summation<'_>, &Lists, Range<usize>) + Sync,
    ) {
        let (shape, width, first) = (self.shape, output.width, output.first);
        for (cells, lists) in self.targets.levels.iter().zip(&self.layout.lists) {
            let cells = cells.iter().zip(lists).filter(|(_, lists)| chosen(lists));
            let tasks: Vec<(&Lists, Range<usize>)> = cells
                .flat_map(|(cell, lists)| {
                    pieces(cell.points.clone(), TASK).map(move |piece| (lists, piece))
                })
                .collect();
            let outputs = split_rows(output.sums, width, tasks.iter().map(|task| task.1.clone()));
            let summation = || Summation::new(self.kernel, shape, sums);
            tasks.par_iter().zip(outputs).with_max_len(64).for_each_init(
                summation,
                |summation, ((lists, targets), rows)| {
                    sum(summation, lists, targets.clone());
                    for (row, values) in rows
                        .chunks_exact_mut(width)
                        .zip(summation.finish().chunks_exact(sums * shape.outputs()))
                    {
                        row[first..].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                    }
                },
            );
        }
    }
}
