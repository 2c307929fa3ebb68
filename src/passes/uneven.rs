//! M2P and P2L, between cells of uneven size. The nodes of the smaller one act as points.

use std::ops::Range;

use rayon::prelude::*;

use super::summation::{Sources, Summation, TARGETS};
use super::{Far, Multipoles, Output};

use crate::host::Watched;
use crate::slices::{pieces, split_rows};
use crate::sum::{Outputs, Shape, highest_order};
use crate::tree::{Bounds, Cell, Lists};

/// The nodes of some multipoles, as sources.
#[derive(Default)]
struct Nodes {
    coordinates: [Vec<f64>; 3],
    channels: Vec<Vec<f64>>,
}

impl Far<'_> {
    pub(super) fn m2p(&self, multipoles: &Multipoles, output: &mut Output<'_>) {
        let highest = highest_order(&self.part.targets);
        let shape = Shape::new(self.kernel, false, false, Outputs::EACH[highest].0);
        let (width, first, parts) = (output.width, output.first, shape.parts);
        for (cells, lists) in self.targets.levels.iter().zip(&self.layout.lists) {
            let cells = cells.iter().zip(lists).filter(|(_, lists)| !lists.m2p.is_empty());
            let tasks: Vec<(&Lists, Range<usize>)> = cells
                .flat_map(|(cell, lists)| {
                    pieces(cell.points.clone(), TARGETS).map(move |piece| (lists, piece))
                })
                .collect();
            let outputs = split_rows(output.sums, width, tasks.iter().map(|task| task.1.clone()));
            let scratch =
                || (Summation::new(self.kernel, shape, 1, self.rounding()), Nodes::default());
            tasks.par_iter().zip(outputs).watched().with_max_len(16).for_each_init(
                scratch,
                |(summation, nodes), ((lists, targets), rows)| {
                    let origin = self.targets.points.get(targets.start);
                    let bounds = self.gather(lists, multipoles, origin, nodes);
                    let offsets = targets
                        .clone()
                        .map(|i| self.targets.points.get(i))
                        .map(|x| [0, 1, 2].map(|a| x[a] - origin[a]));
                    let sources =
                        Sources { coordinates: &nodes.coordinates, channels: &nodes.channels };
                    summation.start_at_points(offsets, &bounds);
                    summation.add(sources, 0..nodes.coordinates[0].len(), None);
                    for (row, sums) in rows
                        .chunks_exact_mut(width)
                        .zip(summation.finish(sources).0.chunks_exact(shape.outputs()))
                    {
                        for (term, part) in self
                            .part
                            .targets
                            .iter()
                            .flat_map(|term| (0..parts).map(move |part| (term, part)))
                        {
                            row[first + term.entry * parts + part] += term.factor
                                * sums[shape.row(term.component, term.partial) * parts + part];
                        }
                    }
                },
            );
        }
    }

    /// Lists the nodes of a cell's M2P as offsets from `origin`, and returns a box around them.
    fn gather(
        &self,
        lists: &Lists,
        multipoles: &Multipoles,
        origin: [f64; 3],
        nodes: &mut Nodes,
    ) -> Bounds {
        let (parts, mut bounds) = (self.shape.parts, Bounds::default());
        nodes.channels.resize(self.part.components * parts, Vec::new());
        nodes.coordinates.iter_mut().chain(&mut nodes.channels).for_each(Vec::clear);
        for &(index, cell) in &lists.m2p {
            let (level, centre) = (&self.levels[index], &self.sources.levels[index][cell].centre);
            let (order, centre) =
                (level.chebyshev.order(), [0, 1, 2].map(|a| -centre.offset(a, origin[a])));
            bounds = bounds.union(Bounds {
                low: centre.map(|x| x - level.width),
                high: centre.map(|x| x + level.width),
            });
            for (axis, along) in nodes.coordinates.iter_mut().enumerate() {
                let (start, run) = (along.len(), order.pow(axis as u32));
                for node in level.chebyshev.nodes() {
                    along.extend(std::iter::repeat_n(centre[axis] + 0.5 * level.width * node, run));
                }
                (1..order.pow(2 - axis as u32))
                    .for_each(|_| along.extend_from_within(start..start + run * order));
            }
            let multipole =
                &multipoles[index][level.multipoles.row((cell, None)) * self.size(order)..];
            for (input, channel) in nodes.channels.iter_mut().enumerate() {
                let block =
                    &multipole[input / parts * order.pow(3) * parts..][..order.pow(3) * parts];
                channel.extend(block.chunks_exact(parts).map(|weight| weight[input % parts]));
            }
        }
        bounds
    }

    /// Adds one output of the whole sum, so a part without such an output gets nothing.
    pub(super) fn p2l(&self, index: usize, channels: &[Vec<f64>], locals: &mut [f64]) {
        let Some(shape) = self.part.local.map(|output| self.shape.wanting(output)) else { return };
        let (level, parts) = (&self.levels[index], shape.parts);
        let cells = self.targets.level(index).iter().zip(&self.layout.lists[index]).enumerate();
        let cells: Vec<(usize, (&Cell, &Lists))> =
            cells.filter(|(_, (_, lists))| !lists.p2l.is_empty()).collect();
        if cells.is_empty() {
            return;
        }
        let nodes: Vec<[f64; 3]> = level.chebyshev.points(level.width).collect();
        let rows = cells.iter().map(|cell| level.locals.rows(cell.0));
        let outputs = split_rows(locals, self.size(level.chebyshev.order()), rows);
        let first = shape.kinds().map(|kind| kind.rows.start * parts).sum::<usize>();
        let sources = Sources { coordinates: &self.sources.points.coordinates, channels };
        let summation = || Summation::new(&self.layout.bases[0].kernel, shape, 1, self.rounding());
        cells.par_iter().zip(outputs).watched().for_each_init(
            summation,
            |summation, ((_, (cell, lists)), local)| {
                let leaves =
                    || lists.p2l.iter().map(|&(index, leaf)| &self.sources.levels[index][leaf]);
                let reach =
                    leaves().map(|leaf| cell.centre.radius_of(&leaf.bounds)).fold(0.0, f64::max);
                summation.start_at_nodes(&cell.centre, &nodes, reach);
                leaves().for_each(|leaf| summation.add(sources, leaf.points.clone(), None));
                for (node, values) in
                    summation.finish(sources).0.chunks_exact(shape.outputs()).enumerate()
                {
                    for (place, value) in values[first..].iter().enumerate() {
                        local[(place / parts * nodes.len() + node) * parts + place % parts] +=
                            value;
                    }
                }
            },
        );
    }
}
