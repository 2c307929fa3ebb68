//! The paper's variants, as combinations of compression, symmetry and blocking.
//!
//! NA and IA take one [`Stage`] from multipoles to locals. SA and SArcmp take three: into the basis
//! R, through the cores, and out of the basis L. A compressed vector belongs to an expansion, an
//! archive and a symmetry, because the permutation must act before the basis does.

use std::sync::Arc;

use rayon::prelude::*;

use super::stage::{Item, Stage, Step};
use super::{Operators, Pair, Pairs, Route};
use crate::memory::zeros;
use crate::store::Form;
use crate::symmetry::Isometry;

pub(crate) struct Blocked {
    operators: Operators,
    stages: Vec<Stage>,
}

/// An archive, a symmetry and an expansion.
type Key = (usize, Isometry, u32);

impl Blocked {
    pub fn new(operators: Operators, pairs: &Pairs<'_>) -> Self {
        let list = |to: usize| pairs.by_target.of(to, &mut Vec::new()).to_vec();
        let lists: Vec<Vec<Pair>> = (0..pairs.heights[1].len()).into_par_iter().map(list).collect();
        let stages = match operators.archives[0].recipe().form {
            Form::Shared | Form::Recompressed => through_bases(&operators, pairs.routes, &lists),
            _ => {
                let item = |to: usize, pair: &Pair| -> Item {
                    let route = pairs.routes[pair.route as usize];
                    Item::new(
                        pair.source as usize,
                        to,
                        route.archive,
                        route.operator,
                        route.isometry,
                    )
                };
                let lists = lists.par_iter().enumerate();
                let items =
                    lists.flat_map_iter(|(to, list)| list.iter().map(move |pair| item(to, pair)));
                vec![Stage::new(Step::Whole, &operators, items.collect())]
            }
        };
        Self { operators, stages }
    }

    /// The input of the last stage. Where that is compressed, the multipoles are freed.
    pub fn begin(&self, multipoles: Arc<Vec<f64>>) -> Arc<Vec<f64>> {
        self.stages[..self.stages.len() - 1].iter().fold(multipoles, |input, stage| {
            let mut output = zeros(stage.output_len());
            stage.apply(&self.operators, &input, &mut output);
            Arc::new(output)
        })
    }

    /// The last stage, which adds to the locals.
    pub fn finish(&self, input: &[f64], locals: &mut [f64]) {
        self.stages[self.stages.len() - 1].apply(&self.operators, input, locals);
    }

    pub fn flops(&self) -> f64 {
        self.stages.iter().map(|stage| stage.flops(&self.operators)).sum()
    }

    pub fn scratch_bytes(&self) -> f64 {
        self.stages.iter().rev().skip(1).map(|stage| 8.0 * stage.output_len() as f64).sum()
    }
}

fn through_bases(operators: &Operators, routes: &[Route], lists: &[Vec<Pair>]) -> Vec<Stage> {
    let key = |pair: &Pair, expansion: u32| -> Key {
        let route = routes[pair.route as usize];
        (route.archive, route.isometry, expansion)
    };
    let all = || {
        let lists = lists.par_iter().enumerate();
        lists.flat_map_iter(|(to, list)| list.iter().map(move |pair| (to as u32, pair)))
    };
    let distinct = |mut keys: Vec<Key>| -> Vec<Key> {
        keys.par_sort_unstable();
        keys.dedup();
        keys
    };
    let sources = distinct(all().map(|(_, pair)| key(pair, pair.source)).collect());
    let targets = distinct(all().map(|(to, pair)| key(pair, to)).collect());

    let core = |(to, pair): (u32, &Pair)| -> Item {
        let route = routes[pair.route as usize];
        let from = sources.partition_point(|other| *other < key(pair, pair.source));
        let to = targets.partition_point(|other| *other < key(pair, to));
        Item::new(from, to, route.archive, route.operator, Isometry::IDENTITY)
    };
    let compress =
        |(to, &(archive, g, from)): (usize, &Key)| Item::new(from as usize, to, archive, 0, g);
    let expand =
        |(from, &(archive, g, to)): (usize, &Key)| Item::new(from, to as usize, archive, 0, g);
    vec![
        Stage::new(Step::Compress, operators, sources.iter().enumerate().map(compress).collect()),
        Stage::new(Step::Core, operators, all().map(core).collect()),
        Stage::new(Step::Expand, operators, targets.iter().enumerate().map(expand).collect()),
    ]
}
