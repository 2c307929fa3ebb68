//! Refuses trees that would not fit in memory, before they are made.

use rayon::prelude::*;

use super::super::cost::refinement;
use crate::compress::likely_order;
use crate::error::Error;
use crate::memory::{ensure_fits, shortage};
use crate::settings::Settings;
use crate::tree::{Cell, Refinement, Root};

pub(super) fn ensure_tree_fits(settings: &Settings, points: usize) -> Result<(), Error> {
    let cells: f64 = match refinement(settings) {
        Refinement::LeafSize(size) => 4.0 * points as f64 / size as f64,
        _ => most_cells(points, settings.depth.unwrap_or(0)),
    };
    // The lists of a cell take about twice as much as the cell.
    ensure_fits(64.0 * points as f64 + 3.0 * cells * size_of::<Cell>() as f64, || {
        "the tree".to_owned()
    })
}

/// Refuses uniform trees whose cells and expansions cannot fit.
pub(super) fn ensure_depth_fits(
    settings: &Settings,
    depth: usize,
    root: Root,
    sources: &[[f64; 3]],
    targets: Option<&[[f64; 3]]>,
) -> Result<(), Error> {
    let formula = settings.kernel.formula();
    // The order is not known yet. A kernel that is smoother than 1/r can need a much lower one.
    let is_singular = formula.is_like_inverse() || formula.components() > 1;
    let order = likely_order(settings.goal()) as f64 * if is_singular { 0.9 } else { 0.5 };
    let numbers = (formula.components() * formula.parts()) as f64 * order.round().powi(3);
    // One expansion, and half of a cell with its lists: most cells serve sources and targets.
    let per_cell = 8.0 * numbers + 1.5 * size_of::<Cell>() as f64;
    let most = |points: &[[f64; 3]]| most_cells(points.len(), depth);
    if shortage(per_cell * (most(sources) + most(targets.unwrap_or(sources)))).is_none() {
        return Ok(());
    }
    let of_sources = occupied_cells(sources, root, depth);
    let of_targets = targets.map_or(of_sources, |targets| occupied_cells(targets, root, depth));
    ensure_fits(per_cell * (of_sources + of_targets), || format!("a tree of depth {depth}"))
}

fn most_cells(points: usize, depth: usize) -> f64 {
    (0..=depth as i32).map(|level| (points as f64).min(8f64.powi(level))).sum()
}

/// The cells of a uniform tree, counted from the sorted Morton keys of its leaves.
fn occupied_cells(points: &[[f64; 3]], root: Root, depth: usize) -> f64 {
    let per_edge = 1_u64 << depth;
    let key = |point: &[f64; 3]| -> u64 {
        let along = |axis: usize| {
            let place = root.centre.offset(axis, point[axis]) / root.width + 0.5;
            let index = ((place * per_edge as f64) as u64).min(per_edge - 1);
            (0..depth).map(|bit| (index >> bit & 1) << (3 * bit + axis)).sum::<u64>()
        };
        (0..3).map(along).sum()
    };
    let mut keys: Vec<u64> = points.par_iter().map(key).collect();
    keys.par_sort_unstable();
    // A leaf adds a cell on each level from the one where it parts from the leaf before it.
    let added = |pair: &[u64]| (pair[0] ^ pair[1]).checked_ilog2().map_or(0, |bit| bit / 3 + 1);
    let first = keys.len().min(1) * (depth + 1);
    first as f64 + keys.windows(2).map(|pair| f64::from(added(pair))).sum::<f64>()
}

#[test]
fn occupied_cells_are_those_of_the_tree() {
    use crate::tree::{Bounds, Octree};
    let mut random = fastrand::Rng::with_seed(1);
    let points: Vec<_> = (0..500).map(|_| [(); 3].map(|()| random.f64().powi(4))).collect();
    let root = Root::exactly(1.5, &Bounds::of(points.iter().copied())).unwrap();
    for depth in [0, 3, 20] {
        let tree = Octree::new(&points, root, |_, _| Refinement::Depth(depth), |_| false);
        assert_eq!(occupied_cells(&points, root, depth), tree.levels.concat().len() as f64);
    }
}
