//! The sum over all pairs, in double precision, and the size of its terms.

use std::ops::Range;

use rayon::prelude::*;

use super::summation::{Sources, Summation, TARGETS};
use super::{ImageSum, Loaded};
use crate::error::Error;
use crate::host::{Watch, Watched};
use crate::kernel::{AnyKernel, Table};
use crate::plan::{Images, Precision, Rounding};
use crate::scalar::power_of_two_below;
use crate::settings::Settings;
use crate::slices::pieces;
use crate::tree::{Bounds, Octree};

/// The sources in one task, so that a few targets keep all threads busy too.
const SOURCES: usize = 1 << 13;

/// The most targets of all ranks that are summed at a time.
const AT_ONCE: usize = 1 << 14;

/// The sum over the sources of all ranks. Results are laid out as those of the passes are.
#[derive(Clone, Copy)]
pub(crate) struct Direct<'a> {
    pub settings: &'a Settings,
    pub sources: &'a Octree,
    /// A periodic sum has no end of pairs, and takes its images to this precision.
    pub images: Option<(&'a Images, Precision)>,
    pub loaded: &'a Loaded,
}

impl Direct<'_> {
    /// At targets that are the same on every rank.
    pub fn at_common(self, targets: &[[f64; 3]]) -> Result<Vec<f64>, Error> {
        let Self { settings, sources, loaded, .. } = self;
        settings.team.sums(match self.images {
            Some((images, precision)) => {
                ImageSum { settings, images, precision, sources, loaded }.at(targets)?
            }
            None => over_pairs(&settings.kernel, sources, loaded, targets),
        })
    }

    /// At this rank's own targets, which visit the others a few at a time.
    pub fn at_own(self, targets: &[[f64; 3]]) -> Result<Vec<f64>, Error> {
        let (team, width) = (&self.settings.team, self.loaded.outputs());
        if team.is_alone() {
            return self.at_common(targets);
        }
        let (mut chunks, mut sums) = (targets.chunks(AT_ONCE.div_ceil(team.size())), Vec::new());
        for _ in 0..team.max(chunks.len() as f64)? as usize {
            let all = team.gather(chunks.next().unwrap_or_default().to_vec())?;
            let before: usize = all[..team.rank()].iter().map(Vec::len).sum();
            sums.extend_from_slice(
                &self.at_common(&all.concat())?[before * width..][..all[team.rank()].len() * width],
            );
        }
        Ok(sums)
    }
}

fn over_pairs(
    kernel: &AnyKernel,
    tree: &Octree,
    loaded: &Loaded,
    targets: &[[f64; 3]],
) -> Vec<f64> {
    let mut sums = vec![0.0; targets.len() * loaded.outputs()];
    let ranges: Vec<Range<usize>> = pieces(0..tree.points.len(), SOURCES).collect();
    let sources = Sources { coordinates: &tree.points.coordinates, channels: &loaded.channels };
    let watch = Watch::current();
    targets.par_chunks(TARGETS).zip(sums.par_chunks_mut(TARGETS * loaded.outputs())).for_each(
        |(targets, sums)| {
            let summation =
                || Summation::new(kernel, loaded.shape, loaded.sums.len(), Rounding::LEAST);
            let parts = ranges.par_iter().map_init(summation, |summation, range| {
                watch.check();
                watch.advance((targets.len() * range.len()) as u64);
                summation.start_at_points(targets.iter().copied(), &tree.bounds());
                summation.add(sources, range.clone(), None);
                summation.finish(sources).0.to_vec()
            });
            for part in parts.collect::<Vec<_>>() {
                sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
            }
        },
    );
    sums
}

/// About the sum of the sizes of the terms of a result, and the root of the sum of their squares.
/// Laid out as [target][sum][order], for each order of derivative at the target up to 2.
pub(crate) fn term_sizes(
    kernel: &AnyKernel,
    tree: &Octree,
    loaded: &Loaded,
    targets: &[[f64; 3]],
) -> Vec<[f64; 2]> {
    let (shape, middle) = (loaded.shape, tree.bounds().middle());
    let extent = Bounds::of(targets.iter().copied()).union(tree.bounds()).extent();
    let unit = power_of_two_below(if extent > 0.0 { extent } else { 1.0 });
    let ((formula, factor), highest) = (kernel.in_unit(unit), shape.row_order(shape.rows() - 1));
    let local = |x: [f64; 3]| [0, 1, 2].map(|axis| (x[axis] - middle[axis]) / unit);
    let layered = shape.col_order(shape.cols() - 1);
    let of_range = |range: Range<usize>| -> Vec<[f64; 2]> {
        let points: Vec<[f64; 3]> = range.clone().map(|i| local(tree.points.get(i))).collect();
        let (mut table, mut sizes) = (Table::new(&formula, highest + layered, &points), Vec::new());
        for &target in targets {
            table.move_to(local(target));
            let squares: Vec<Vec<f64>> =
                (0..=highest + layered).map(|n| table.squares(n)).collect();
            for (channels, order) in loaded.each_sum().flat_map(|sum| (0..3).map(move |n| (sum, n)))
            {
                let mut terms = vec![0.0; range.len()];
                for (input, channel) in channels.iter().enumerate().filter(|_| order <= highest) {
                    let own = shape.col_order(input / shape.parts);
                    let (factor, strengths) = (unit.powi(-(own as i32)), &channel[range.clone()]);
                    for ((term, square), w) in
                        terms.iter_mut().zip(&squares[order + own]).zip(strengths)
                    {
                        *term += square * (w * factor).powi(2);
                    }
                }
                let factor = factor / unit.powi(order as i32);
                let finite = || terms.iter().filter(|term| term.is_finite());
                sizes.push(
                    [finite().map(|x| x.sqrt()).sum(), finite().sum::<f64>().sqrt()]
                        .map(|size: f64| factor * size),
                );
            }
        }
        sizes
    };
    let ranges: Vec<Range<usize>> = pieces(0..tree.points.len(), SOURCES / 8).collect();
    let mut sizes = vec![[0.0; 2]; targets.len() * loaded.sums.len() * 3];
    for part in ranges.into_par_iter().watched().map(of_range).collect::<Vec<_>>() {
        sizes
            .iter_mut()
            .zip(part)
            .for_each(|(size, part)| *size = [size[0] + part[0], f64::hypot(size[1], part[1])]);
    }
    sizes
}
