//! The numbers of a batch's results that share a tolerance, and their norms over the targets.

use rayon::prelude::*;

use crate::error::Error;
use crate::passes::Loaded;
use crate::team::Team;
use crate::tree::{Cell, Octree};

/// A leaf of the targets, after its level and its index there.
pub(super) type Leaf<'a> = (usize, usize, &'a Cell);

/// One kind of output of one right-hand side.
pub(super) struct Group {
    /// Its place in `Outputs::EACH`.
    pub kind: usize,
    /// The side's first sum in the batch.
    pub sum: usize,
    /// How many derivatives the output has.
    pub order: usize,
    /// Its places in a row of the results.
    pub columns: Vec<usize>,
}

pub(super) struct Groups<'a> {
    pub list: Vec<Group>,
    /// The length of a row of the results.
    pub width: usize,
    /// The targets' leaves in Morton order, each with its level and index.
    pub leaves: Vec<Leaf<'a>>,
    /// How many of the caller's targets each point stands for. Empty if none coincide.
    copies: Vec<u32>,
}

/// The L2 norm of each group.
pub(super) struct Norms {
    /// Over all ranks.
    pub whole: Vec<f64>,
    /// As [leaf][group].
    pub by_leaf: Vec<f64>,
}

impl<'a> Groups<'a> {
    pub fn new(targets: &'a Octree, loaded: &Loaded) -> Self {
        let (points, shape, mut list) = (&targets.points, loaded.shape, Vec::new());
        for sum in (0..loaded.sums.len()).step_by(shape.per_side) {
            list.extend(shape.kinds().map(|kind| {
                let numbers = kind.rows.start * shape.parts..kind.rows.end * shape.parts;
                let of_sum = |sum: usize| numbers.clone().map(move |i| sum * shape.outputs() + i);
                let columns = (sum..sum + shape.per_side).flat_map(of_sum).collect();
                Group { kind: kind.index, sum, order: shape.row_order(kind.rows.start), columns }
            }));
        }
        let mut copies = Vec::new();
        if points.len() < points.places.len() {
            copies.resize(points.len(), 0);
            points.places.iter().for_each(|&place| copies[place as usize] += 1);
        }
        let of_level = |(level, cells): (usize, &'a Vec<Cell>)| {
            cells.iter().enumerate().map(move |(index, cell)| (level, index, cell))
        };
        let mut leaves: Vec<_> = targets
            .levels
            .iter()
            .enumerate()
            .flat_map(of_level)
            .filter(|cell| cell.2.is_leaf())
            .collect();
        leaves.sort_by_key(|leaf| leaf.2.points.start);
        Self { list, width: loaded.outputs(), leaves, copies }
    }

    pub fn copies(&self, point: usize) -> f64 {
        self.copies.get(point).map_or(1.0, |&copies| copies.into())
    }

    /// The number of the caller's targets in a cell.
    pub fn count(&self, cell: &Cell) -> f64 {
        let copies = self.copies.get(cell.points.clone());
        copies.map_or(cell.len() as f64, |copies| copies.iter().map(|&n| f64::from(n)).sum())
    }

    pub fn norms(&self, results: &[f64], team: &Team) -> Result<Norms, Error> {
        let mut by_leaf = vec![0.0; self.leaves.len() * self.list.len()];
        by_leaf.par_chunks_mut(self.list.len()).zip(&self.leaves).with_min_len(64).for_each(
            |(norms, (_, _, cell))| {
                let rows = &results[cell.points.start * self.width..cell.points.end * self.width];
                for (norm, group) in norms.iter_mut().zip(&self.list) {
                    *norm = self.norm(group, rows, |row| self.copies(cell.points.start + row));
                }
            },
        );
        let whole = |group: usize| {
            norm(by_leaf.iter().skip(group).step_by(self.list.len()).map(|&x| (1.0, x)))
        };
        let ranks = team.gather((0..self.list.len()).map(whole).collect())?;
        let whole = |group: usize| ranks.iter().map(|norms| norms[group]).fold(0.0, f64::hypot);
        Ok(Norms { whole: (0..self.list.len()).map(whole).collect(), by_leaf })
    }

    /// The norm of a group in some rows, each of which counts `weight` times.
    pub fn norm(&self, group: &Group, rows: &[f64], weight: impl Fn(usize) -> f64 + Copy) -> f64 {
        let of_column = |&column: &usize| {
            norm(rows.chunks_exact(self.width).enumerate().map(|(i, row)| (weight(i), row[column])))
        };
        group.columns.iter().map(of_column).fold(0.0, f64::hypot)
    }
}

/// √(Σ w x²), where the squares themselves could overflow or underflow.
pub(super) fn norm(terms: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let scaled = |scale: f64| {
        scale * terms.clone().map(|(w, x)| w * (x * scale.recip()).powi(2)).sum::<f64>().sqrt()
    };
    match scaled(1.0) {
        plain if (1e-140..1e140).contains(&plain) || plain.is_nan() => plain,
        _ => scaled(terms.clone().fold(f64::MIN_POSITIVE, |largest, (_, x)| x.abs().max(largest))),
    }
}
