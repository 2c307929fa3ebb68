//! Where the error of the far field can be.
//!
//! An expansion errs in proportion to its own size, whatever becomes of the sum. Where a neutral
//! cell has split into charged children, their fields cancel and their errors do not, and the few
//! targets that those children serve hold nearly all of the error.

use rayon::prelude::*;

use super::groups::Groups;
use crate::kernel::Table;
use crate::passes::{Loaded, Sums};
use crate::plan::{Layout, Planned};
use crate::slices::squared_norm;
use crate::tree::Lists;

/// For each leaf of the targets, the likely square of the error at one of them, as a share of the
/// square of what each group is `allowed` over all of them.
pub(super) fn by_leaf(
    plan: &Planned,
    layout: &Layout,
    (loaded, sums): (&Loaded, &Sums),
    groups: &Groups<'_>,
    allowed: &[f64],
) -> Vec<f64> {
    if sums.multipole_sizes.is_empty() {
        return vec![0.0; groups.leaves.len()];
    }
    let sources = layout.sources(&plan.trees);
    let factors: Vec<Vec<f64>> = (0..layout.lists.len())
        .map(|level| factors(layout, level, loaded, groups, allowed))
        .collect();
    let of_level = |(level, factors): (usize, &Vec<f64>)| -> Vec<f64> {
        let of_cell = |cell: usize| {
            factors
                .iter()
                .zip(&sums.multipole_sizes)
                .map(|(factor, sizes)| factor * sizes[level][cell])
                .sum()
        };
        (0..sources.level(level).len()).map(of_cell).collect()
    };
    let of_sources: Vec<Vec<f64>> = factors.iter().enumerate().map(of_level).collect();
    let mut of_targets: Vec<Vec<f64>> = Vec::new();
    for (level, (cells, lists)) in plan.trees.targets.levels.iter().zip(&layout.lists).enumerate() {
        // A family counts whole, so that its most charged child is never overlooked.
        let mut families = vec![0.0; of_sources[level].len()];
        for parent in level.checked_sub(1).map_or(&[][..], |above| sources.level(above)) {
            if !parent.is_leaf() {
                families[parent.children.start] =
                    of_sources[level][parent.children.clone()].iter().sum();
            }
        }
        let of_leaf = |&(above, index): &(usize, usize)| -> f64 {
            let (points, shape) = (&sources.levels[above][index].points, loaded.shape);
            let of_channel = |(i, channel): (usize, &Vec<f64>)| {
                let length = sources
                    .width(level)
                    .powi(shape.col_order(i % shape.inputs() / shape.parts) as i32);
                factors[level][i / shape.inputs()]
                    * squared_norm(channel.get(points.clone()).unwrap_or_default())
                    / length
                    / length
            };
            loaded.channels.iter().enumerate().map(of_channel).sum()
        };
        let own = |lists: &Lists| -> f64 {
            let m2l: f64 = lists.m2l.iter().map(|family| families[family.first as usize]).sum();
            let m2p: f64 = lists.m2p.iter().map(|&(level, index)| of_sources[level][index]).sum();
            m2l + m2p + lists.p2l.iter().map(of_leaf).sum::<f64>()
        };
        let inherited = |parent: usize| of_targets.last().map_or(0.0, |above| above[parent]);
        let risks = cells
            .par_iter()
            .zip(lists)
            .with_min_len(256)
            .map(|(cell, lists)| inherited(cell.parent) + own(lists));
        of_targets.push(risks.collect());
    }
    groups.leaves.iter().map(|&(level, index, _)| of_targets[level][index].min(1e200)).collect()
}

/// For each sum, what takes the squared norm of a multipole on this level to a squared share.
fn factors(
    layout: &Layout,
    index: usize,
    loaded: &Loaded,
    groups: &Groups<'_>,
    allowed: &[f64],
) -> Vec<f64> {
    let (kernel, level) = (&layout.bases[0].kernel, &layout.bases[0].levels[index]);
    let mut factors = vec![0.0; loaded.sums.len()];
    if level.error == 0.0 {
        return factors;
    }
    let families = layout.lists[index].iter().flat_map(|lists| &lists.m2l).take(64);
    let lengths: Vec<f64> =
        families.map(|family| squared_norm(&family.t.map(f64::from)).sqrt()).collect();
    let distance = (lengths.iter().sum::<f64>() / lengths.len() as f64).max(2.0);
    // As in the archives' own measure, a little of the near field counts too.
    let offsets = [distance, 1.0].map(|length| [0.86, 0.48, 0.17].map(|x| x * length));
    let (formula, factor) = kernel.in_unit(level.width);
    let mut table = Table::new(
        &formula,
        groups.list.iter().map(|group| group.order).max().unwrap_or(0),
        &offsets,
    );
    table.move_to([0.0; 3]);
    for (group, allowed) in groups.list.iter().zip(allowed) {
        let squares = table.squares(group.order);
        let size =
            (squares[0] + 0.01 * squares[1]).sqrt() * factor / level.width.powi(group.order as i32);
        let share = (level.error * size / allowed).min(1e60);
        factors[group.sum..][..loaded.shape.per_side]
            .iter_mut()
            .for_each(|factor| *factor += share * share);
    }
    factors
}
