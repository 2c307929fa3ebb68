//! The sum over all pairs, in double precision.

use std::ops::Range;

use rayon::prelude::*;

use super::near::TASK;
use super::summation::Summation;
use crate::kernel::AnyKernel;
use crate::passes::Loaded;
use crate::slices::pieces;
use crate::tree::Octree;

/// The sources in one task, so that a few targets keep all threads busy too.
const SOURCES: usize = 1 << 15;

/// The results at `targets`, laid out as those of the passes are.
pub(crate) fn direct(
    kernel: &AnyKernel,
    sources: &Octree,
    loaded: &Loaded,
    targets: &[[f64; 3]],
) -> Vec<f64> {
    let mut sums = vec![0.0; targets.len() * loaded.outputs()];
    let ranges: Vec<Range<usize>> = pieces(0..sources.points.len(), SOURCES).collect();
    targets.par_chunks(TASK).zip(sums.par_chunks_mut(TASK * loaded.outputs())).for_each(
        |(targets, sums)| {
            let summation = || Summation::new(kernel, loaded.shape, loaded.sums.len());
            let parts = ranges.par_iter().map_init(summation, |summation, range| {
                summation.start_at_points(targets.iter().copied(), &sources.bounds(), 0.0);
                summation.add_points(&sources.points, &loaded.channels, range.clone());
                summation.finish().to_vec()
            });
            for part in parts.collect::<Vec<_>>() {
                sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
            }
        },
    );
    sums
}
