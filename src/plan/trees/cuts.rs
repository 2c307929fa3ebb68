//! Cuts the Morton curve into one stretch for each rank, of about equal work.
//!
//! All ranks refine the same top of the tree, by the sums of their counts, and only the cells that
//! a cut runs through. Those become the shared cells, and each cell below them has one owner.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::super::cost::{SOURCE_SECONDS, refinement};
use super::Positions;
use crate::error::Error;
use crate::memory::{ensure_fits, unwritten};
use crate::settings::Settings;
use crate::team::Route;
use crate::tree::{Bounds, Cell, Centre, Item, Refinement, Root, sort_by_octant};

/// A cut may miss its place by this share of one rank's work.
const SLACK: f64 = 0.004;

/// The work of the points of one set.
#[derive(Clone, Copy)]
pub(in crate::plan) enum Weights<'a> {
    Even(f64),
    Each(&'a [f64]),
}

impl<'a> Weights<'a> {
    /// For the sources and any targets, given what an earlier plan has shown of the targets.
    pub fn of_plan(is_one_set: bool, work: Option<&'a [f64]>) -> [Self; 2] {
        match (work, is_one_set) {
            (Some(work), true) => [Self::Each(work); 2],
            (Some(work), false) => [Self::Even(SOURCE_SECONDS), Self::Each(work)],
            (None, _) => [Self::Even(1.0), Self::Even(3.0)],
        }
    }

    fn of(self, items: &[Item]) -> f64 {
        match self {
            Self::Even(weight) => weight * items.len() as f64,
            Self::Each(weights) => items.iter().map(|item| weights[item.index() as usize]).sum(),
        }
    }
}

/// The shared cells.
pub(in crate::plan) struct Cuts {
    /// All those above this level, and these others by their level and the bits of their centre.
    least: usize,
    others: HashSet<(usize, [u64; 6])>,
}

/// A leaf of the top of the tree.
#[derive(Clone)]
struct Node {
    level: usize,
    centre: Centre,
    /// This rank's items of each set.
    items: Vec<Range<usize>>,
    /// Over all ranks: the work, and the points of the larger set.
    work: f64,
    count: f64,
    /// Whether it has turned out that no split can separate them.
    is_whole: bool,
}

/// One set of this rank's points, in the order of the nodes.
struct Set<'a> {
    points: &'a [[f64; 3]],
    weights: Weights<'a>,
    items: Vec<Item>,
    spare: Vec<Item>,
}

impl Cuts {
    /// Replaces each set by the points that this rank is to work on, and returns their ways there.
    /// All cells above the level `least` are shared.
    pub fn spread(
        settings: &Settings,
        root: Root,
        least: usize,
        sets: &mut [Positions<'_>],
        weights: [Weights<'_>; 2],
    ) -> Result<(Self, Vec<Arc<Route>>), Error> {
        let (mut cuts, mut routes) = (Self { least, others: HashSet::new() }, Vec::new());
        if settings.team.is_alone() {
            return Ok((cuts, routes));
        }
        let count = sets.iter().map(|set| set.len() as f64).sum::<f64>();
        ensure_fits(48.0 * count, || "sharing the points out".to_owned())?;
        for (destinations, set) in
            cuts.destinations(settings, root, sets, weights)?.into_iter().zip(sets)
        {
            let route = Route::new(&settings.team, destinations)?;
            *set = route.forward(set, 1)?.into();
            routes.push(route.into());
        }
        Ok((cuts, routes))
    }

    /// How a cell is split, if it is shared.
    pub fn rule(&self, level: usize, cell: &Cell) -> Option<Refinement> {
        let is_shared =
            level < self.least || self.others.contains(&(level, bytemuck::cast(cell.centre)));
        is_shared.then_some(Refinement::Shared)
    }

    fn destinations(
        &mut self,
        settings: &Settings,
        root: Root,
        points: &[Positions<'_>],
        weights: [Weights<'_>; 2],
    ) -> Result<Vec<Vec<u32>>, Error> {
        let set = |(points, weights)| Set {
            points,
            weights,
            items: Item::of_all(points, root),
            spare: unwritten(points.len()),
        };
        let mut sets: Vec<Set<'_>> =
            points.iter().map(|points| &points[..]).zip(weights).map(set).collect();
        let items = sets.iter().map(|set| 0..set.items.len()).collect();
        let mut nodes = vec![Node {
            level: 0,
            centre: root.centre,
            items,
            work: 0.0,
            count: 0.0,
            is_whole: false,
        }];
        weigh(settings, &sets, &mut nodes)?;
        let share = nodes[0].work / settings.team.size() as f64;
        loop {
            let mut end = 0.0;
            let is_cut = |node: &Node| {
                let (from, to) = (end / share + SLACK, (end + node.work) / share - SLACK);
                end += node.work;
                let is_full = match refinement(settings) {
                    Refinement::LeafSize(size) => node.count > size as f64,
                    _ => Some(node.level) < settings.depth,
                };
                node.count > 0.0
                    && (node.level < self.least || (is_full && !node.is_whole && from.ceil() < to))
            };
            let mut open: Vec<bool> = nodes.iter().map(is_cut).collect();
            if !open.contains(&true) {
                break;
            }
            let mut children: Vec<Node> = Vec::new();
            for (node, open) in nodes.iter_mut().zip(&mut open).filter(|both| *both.1) {
                let width = root.width_on(node.level);
                node.is_whole =
                    node.level >= Refinement::SHALLOW && !node.can_split(settings, &sets, width)?;
                *open = !node.is_whole;
                if *open {
                    self.others.insert((node.level, bytemuck::cast(node.centre)));
                    children.extend(node.split(&mut sets, width));
                }
            }
            weigh(settings, &sets, &mut children)?;
            let mut families = children.chunks(8);
            let next = |(node, open): (Node, bool)| match open {
                true => families.next().expect("one for each").to_vec(),
                false => vec![node],
            };
            nodes = nodes
                .into_iter()
                .zip(open)
                .flat_map(next)
                .filter(|node| node.count > 0.0)
                .collect();
        }
        let mut destinations: Vec<Vec<u32>> =
            sets.iter().map(|set| vec![0; set.items.len()]).collect();
        let mut start = 0.0;
        for node in nodes {
            let owner =
                (((start + 0.5 * node.work) / share) as usize).min(settings.team.size() - 1);
            for ((set, range), destinations) in sets.iter().zip(node.items).zip(&mut destinations) {
                set.items[range]
                    .iter()
                    .for_each(|item| destinations[item.index() as usize] = owner as u32);
            }
            start += node.work;
        }
        Ok(destinations)
    }
}

fn weigh(settings: &Settings, sets: &[Set<'_>], nodes: &mut [Node]) -> Result<(), Error> {
    let own = |node: &Node| -> [f64; 3] {
        let each = sets.iter().zip(&node.items);
        let count = |set: usize| node.items.get(set).map_or(0.0, |items| items.len() as f64);
        [
            each.map(|(set, items)| set.weights.of(&set.items[items.clone()])).sum(),
            count(0),
            count(1),
        ]
    };
    let sums = settings.team.sums(nodes.iter().flat_map(own).collect())?;
    for (node, sums) in nodes.iter_mut().zip(sums.chunks(3)) {
        (node.work, node.count) = (sums[0], sums[1].max(sums[2]));
    }
    Ok(())
}

impl Node {
    /// As a tree would decide, for the points of all ranks.
    fn can_split(&self, settings: &Settings, sets: &[Set<'_>], width: f64) -> Result<bool, Error> {
        let of_set = |(set, items): (&Set<'_>, &Range<usize>)| {
            Bounds::of(
                set.items[items.clone()].iter().map(|item| set.points[item.index() as usize]),
            )
        };
        let own = sets.iter().zip(&self.items).map(of_set).fold(Bounds::default(), Bounds::union);
        let bounds = own.across(&settings.team)?;
        Ok(self.level < Refinement::DEEPEST
            && bounds.extent() > 0.0
            && self.centre.holds(width, &bounds))
    }

    /// All eight children, which are still to be weighed.
    fn split(&self, sets: &mut [Set<'_>], width: f64) -> Vec<Self> {
        let child = |octant: u8| Self {
            level: self.level + 1,
            centre: self.centre.towards(octant, 0.25 * width),
            items: Vec::new(),
            ..*self
        };
        let mut children: Vec<Self> = (0..8).map(child).collect();
        for (set, range) in sets.iter_mut().zip(&self.items) {
            let (items, spare) = (&mut set.items[range.clone()], &mut set.spare[range.clone()]);
            let counts =
                sort_by_octant(items, spare, set.points, (self.level, &self.centre, width));
            let mut start = range.start;
            for (child, count) in children.iter_mut().zip(counts) {
                child.items.push(start..start + count);
                start += count;
            }
        }
        children
    }
}
