//! Finds where the points of two trees come closest.

use super::{Bounds, Octree};

impl Octree {
    /// The index of a point that is nearest to the boxes around the leaves of `other`.
    pub fn nearest_point_to(&self, other: &Self) -> usize {
        let (mut nearest, mut least) = (0, f64::INFINITY);
        for leaf in self.levels.iter().flatten().filter(|cell| cell.is_leaf()) {
            if other.gap(0, 0, &leaf.bounds, least) < least {
                for index in leaf.points.clone() {
                    let gap = other.gap(0, 0, &Bounds::of([self.points.get(index)]), least);
                    if gap < least {
                        (nearest, least) = (index, gap);
                    }
                }
            }
        }
        nearest
    }

    /// The squared distance from `bounds` to the leaves of a cell, or `limit` if that is less.
    fn gap(&self, level: usize, index: usize, bounds: &Bounds, limit: f64) -> f64 {
        let Some(cell) = self.level(level).get(index) else { return limit };
        let along = |a: usize| {
            (cell.bounds.low[a] - bounds.high[a]).max(bounds.low[a] - cell.bounds.high[a]).max(0.0)
        };
        match (0..3).map(|axis| along(axis).powi(2)).sum::<f64>() {
            gap if gap >= limit || cell.is_leaf() => gap.min(limit),
            _ => cell
                .children
                .clone()
                .fold(limit, |limit, child| self.gap(level + 1, child, bounds, limit)),
        }
    }
}
