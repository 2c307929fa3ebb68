//! P2P: the pairs that no expansion serves.
//!
//! Where targets are sources, a pair is computed once, by the cell of its earlier point, and acts
//! on both ends. So that the order of every sum is fixed, cells are cut into runs that depend on
//! the plan alone. Each run sums into a buffer of its own, and the buffers are added in turn.

use std::ops::Range;

use rayon::prelude::*;

use super::summation::{Reactions, Sources, Summation, TARGETS};
use super::{Loaded, Passes};
use crate::host::Watch;
use crate::memory::Pool;
use crate::slices::{pieces, positions};
use crate::tree::{Bounds, Cell, Lists};

/// About the number of runs, and the least and the most pairs in one.
const RUNS: (f64, [f64; 2]) = (192.0, [2e5, 8e6]);

/// The most sources between two checks for a cancelled call. One task may have all that there are.
const UNCHECKED: usize = 1 << 13;

/// Some targets of one cell.
struct Task<'a> {
    targets: Range<usize>,
    cell: &'a Cell,
    lists: &'a Lists,
}

/// The sums of one run.
#[derive(Default)]
struct Buffer {
    /// Ascending, disjoint ranges of points, each with its first place.
    ranges: Vec<(Range<usize>, usize)>,
    sums: Reactions,
}

impl Passes<'_> {
    pub(super) fn p2p(&self, loaded: &Loaded, sums: &mut [f64]) {
        let cells = self.targets.levels.iter().flatten().zip(self.layout.lists.iter().flatten());
        let mut tasks: Vec<Task<'_>> = Vec::new();
        for (cell, lists) in cells.filter(|(_, lists)| !lists.p2p.is_empty()) {
            let size = cell.len().div_ceil(cell.len().div_ceil(TARGETS)).next_multiple_of(8);
            tasks.extend(pieces(cell.points.clone(), size).map(|targets| Task {
                targets,
                cell,
                lists,
            }));
        }
        tasks.sort_by_key(|task| task.targets.start);
        let (count, [least, most]) = RUNS;
        let (size, mut pairs) = ((self.layout.near_pairs / count).clamp(least, most), 0.0);
        let ends_run = |task: &Task<'_>| -> bool {
            pairs += (task.targets.len() * task.lists.p2p_sources) as f64;
            (pairs >= size).then(|| pairs = 0.0).is_some()
        };
        let runs: Vec<&[Task<'_>]> = tasks.split_inclusive(ends_run).collect();

        let at_once = runs.len().clamp(1, 8 * rayon::current_num_threads());
        let mut buffers: Vec<Buffer> = (0..at_once).map(|_| Buffer::default()).collect();
        let (width, rounding) = (loaded.outputs(), self.layout.rounding);
        let summations = Pool::new(|| {
            Summation::new(&self.settings.kernel, self.shape, loaded.sums.len(), rounding)
        });
        let watch = Watch::current();
        for runs in runs.chunks(at_once) {
            runs.par_iter().zip(&mut buffers).with_max_len(1).for_each(|(run, buffer)| {
                watch.check();
                run.iter()
                    .for_each(|task| super::progress::near(&watch, task.targets.len(), task.lists));
                summations.with(|summation| self.sum_run(run, loaded, summation, buffer, &watch))
            });
            const BLOCK: usize = 2048;
            sums.par_chunks_mut(BLOCK * width).enumerate().for_each(|(block, sums)| {
                buffers[..runs.len()]
                    .iter()
                    .for_each(|buffer| buffer.add_to(sums, block * BLOCK, width));
            });
        }
    }

    fn sum_run(
        &self,
        run: &[Task<'_>],
        loaded: &Loaded,
        summation: &mut Summation<'_>,
        buffer: &mut Buffer,
        watch: &Watch,
    ) {
        let is_mutual = self.layout.is_mutual;
        let sources =
            Sources { coordinates: &self.sources.points.coordinates, channels: &loaded.channels };
        let later = run.iter().filter(|_| is_mutual).flat_map(Task::later);
        buffer.cover(run.iter().map(|task| task.targets.clone()).chain(later), loaded.outputs());
        std::mem::swap(&mut summation.reactions, &mut buffer.sums);
        let checked = |range: Range<usize>| pieces(range, UNCHECKED).inspect(|_| watch.check());
        for task in run {
            let (targets, place) = (task.targets.clone(), buffer.place(task.targets.start));
            let points = positions(&self.targets.points.coordinates, targets.clone());
            let bounds = if targets == task.cell.points {
                task.cell.bounds
            } else {
                Bounds::of(points.clone())
            };
            summation.start_within(points, [bounds, task.lists.p2p_bounds]);
            if is_mutual {
                summation.reciprocate(sources, targets.clone());
                if task.all().any(|range| range.contains(&targets.start)) {
                    summation.add_targets(sources, targets, place);
                }
                task.later().flat_map(checked).for_each(|range| {
                    summation.add(sources, range.clone(), Some(buffer.place(range.start)))
                });
            } else {
                task.all().flat_map(checked).for_each(|range| summation.add(sources, range, None));
            }
            let (sums, totals) = summation.finish(sources);
            for output in 0..loaded.outputs() {
                let of_targets = sums[output..].iter().step_by(loaded.outputs());
                totals.column(output)[place..]
                    .iter_mut()
                    .zip(of_targets)
                    .for_each(|(total, sum)| *total += sum);
            }
        }
        std::mem::swap(&mut summation.reactions, &mut buffer.sums);
    }
}

impl Task<'_> {
    fn all(&self) -> impl Iterator<Item = Range<usize>> {
        self.lists.p2p.iter().cloned()
    }

    /// The sources that come after the targets.
    fn later(&self) -> impl Iterator<Item = Range<usize>> {
        let end = self.targets.end;
        self.all()
            .filter(move |range| range.end > end)
            .map(move |range| range.start.max(end)..range.end)
    }
}

impl Buffer {
    /// Makes places for these points, with sums of zero.
    fn cover(&mut self, ranges: impl Iterator<Item = Range<usize>>, width: usize) {
        self.ranges.clear();
        self.ranges.extend(ranges.map(|range| (range, 0)));
        self.ranges.sort_unstable_by_key(|(range, _)| range.start);
        self.ranges.dedup_by(|(next, _), (range, _)| {
            (next.start <= range.end).then(|| range.end = range.end.max(next.end)).is_some()
        });
        let mut places = 0;
        for (range, place) in &mut self.ranges {
            (*place, places) = (places, places + range.len());
        }
        self.sums.reset(places, width);
    }

    fn place(&self, point: usize) -> usize {
        let (range, place) =
            &self.ranges[self.ranges.partition_point(|(range, _)| range.end <= point)];
        place + point - range.start
    }

    /// Adds to the rows of the points from `first` on.
    fn add_to(&self, sums: &mut [f64], first: usize, width: usize) {
        let end = first + sums.len() / width;
        let from = self.ranges.partition_point(|(range, _)| range.end <= first);
        for (range, place) in self.ranges[from..].iter().take_while(|(range, _)| range.start < end)
        {
            let (start, end) = (range.start.max(first), range.end.min(end));
            for (output, column) in self.sums.numbers.chunks_exact(self.sums.places).enumerate() {
                let rows =
                    sums[(start - first) * width..(end - first) * width].chunks_exact_mut(width);
                rows.zip(&column[place + start - range.start..])
                    .for_each(|(row, x)| row[output] += x);
            }
        }
    }
}
