//! Finds the points of one tree that are nearest to some of the points of another.

use rayon::prelude::*;

use super::{Bounds, Cell, Octree};

/// Some points of a tree, as the box around those in each cell.
pub(crate) struct Subset<'a> {
    tree: &'a Octree,
    bounds: Vec<Vec<Bounds>>,
    /// Boxes around some more, which other ranks have.
    foreign: Vec<Bounds>,
    pub len: usize,
}

impl<'a> Subset<'a> {
    pub fn new(tree: &'a Octree, contains: impl Fn(usize) -> bool) -> Self {
        let (mut bounds, mut len) = (vec![Vec::<Bounds>::new(); tree.levels.len()], 0);
        for (level, cells) in tree.levels.iter().enumerate().rev() {
            let of_cell = |cell: &Cell| -> Bounds {
                if !cell.is_leaf() {
                    return bounds[level + 1][cell.children.clone()]
                        .iter()
                        .copied()
                        .fold(Bounds::default(), Bounds::union);
                }
                let points = cell.points.clone().filter(|&i| contains(i)).inspect(|_| len += 1);
                Bounds::of(points.map(|i| tree.points.get(i)))
            };
            bounds[level] = cells.iter().map(of_cell).collect();
        }
        Self { tree, bounds, foreign: Vec::new(), len }
    }

    /// A box around its points in each branch that has any.
    pub fn outline(&self) -> Vec<Bounds> {
        let boxes =
            self.tree.branches().into_iter().map(|(level, index)| self.bounds[level][index]);
        boxes.filter(|bounds| *bounds != Bounds::default()).collect()
    }

    /// Adds those few of the boxes that are nearest to `around`.
    pub fn add_nearest(&mut self, mut boxes: Vec<Bounds>, around: &Bounds) {
        boxes.sort_by(|a, b| a.squared_gap(around).total_cmp(&b.squared_gap(around)));
        self.foreign.extend(boxes.into_iter().take(256));
    }

    /// The points of the nearest leaves of `other`, at least `count` if it has as many, in the order
    /// of their distance from the leaves' boxes. Also returns the square of the least.
    pub fn nearest(&self, other: &Octree, count: usize) -> (Vec<usize>, f64) {
        let leaves: Vec<&Cell> =
            other.levels.iter().flatten().filter(|cell| cell.is_leaf()).collect();
        let mut points = Vec::new();
        for leaf in self.by_distance(leaves, |leaf| leaf.bounds) {
            if points.len() < count {
                points.extend(leaf.points.clone());
            }
        }
        let at = |&i: &usize| Bounds::of([other.points.get(i)]);
        let points = self.by_distance(points, at);
        let least = points.first().map_or(f64::INFINITY, |first| self.gap_to_all(&at(first)));
        (points, least)
    }

    fn gap_to_all(&self, to: &Bounds) -> f64 {
        let foreign =
            self.foreign.iter().map(|bounds| bounds.squared_gap(to)).fold(f64::INFINITY, f64::min);
        if self.len == 0 { foreign } else { self.gap(0, 0, to, foreign) }
    }

    fn by_distance<T: Send>(&self, items: Vec<T>, bounds: impl Fn(&T) -> Bounds + Sync) -> Vec<T> {
        let measured = items.into_par_iter().map(|item| (self.gap_to_all(&bounds(&item)), item));
        let mut measured: Vec<(f64, T)> = measured.collect();
        measured.sort_by(|a, b| a.0.total_cmp(&b.0));
        measured.into_iter().map(|(_, item)| item).collect()
    }

    /// The squared distance from `to` to the boxes of a cell's leaves, or `limit` if that is less.
    fn gap(&self, level: usize, index: usize, to: &Bounds, limit: f64) -> f64 {
        let (children, gap) =
            (&self.tree.levels[level][index].children, self.bounds[level][index].squared_gap(to));
        if gap >= limit || children.is_empty() {
            return gap.min(limit);
        }
        // The nearest child goes first, since what it finds rules out most of the others.
        let to_child = |&child: &usize| self.bounds[level + 1][child].squared_gap(to);
        let first = children.clone().min_by(|a, b| to_child(a).total_cmp(&to_child(b)));
        let order = first.into_iter().chain(children.clone().filter(|&child| Some(child) != first));
        order.fold(limit, |limit, child| self.gap(level + 1, child, to, limit))
    }
}

impl Octree {
    /// The distance to some nearby point that is not this one, or infinity if its leaf has none.
    pub fn distance_to_a_neighbour(&self, point: [f64; 3]) -> f64 {
        let mut cell = &self.levels[0][0];
        for cells in &self.levels[1..] {
            let distance = |cell: &&Cell| cell.bounds.distance_from(point);
            let children = cells[cell.children.clone()].iter();
            let Some(child) = children.min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
                break;
            };
            cell = child;
        }
        let distances =
            cell.points.clone().map(|i| Bounds::of([self.points.get(i)]).distance_from(point));
        distances.filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min)
    }
}
