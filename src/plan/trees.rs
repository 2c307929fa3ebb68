//! From the caller's points to trees that suit the settings.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::cost::refinement;
use super::levels::is_directional;
use crate::compress::likely_order;
use crate::error::Error;
use crate::lattice::Domain;
use crate::memory::{ensure_fits, shortage};
use crate::settings::{Rules, Settings};
use crate::slices::first_beyond;
use crate::tree::{Bounds, Cell, Octree, Refinement, Root};

type Positions<'a> = Cow<'a, [[f64; 3]]>;

/// The trees of a sum. That of the targets is the sources' unless targets are given.
#[derive(Clone)]
pub(crate) struct Trees {
    pub sources: Arc<Octree>,
    pub targets: Arc<Octree>,
    /// How the points of a periodic sum were brought into one cell.
    pub domain: Option<Domain>,
}

impl Trees {
    pub fn new(
        settings: &Settings,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<Self, Error> {
        settings.validate()?;
        let bounds = joint_bounds(sources, targets)?;
        let Some(lattice) = &settings.periodic else {
            let [sources, targets] = trees(settings, sources, targets, bounds)?;
            return Ok(Self { sources, targets, domain: None });
        };
        let others = targets.unwrap_or_default();
        let mut domain =
            Domain::new(lattice, &bounds, |rulers| Ok(Domain::lowest(rulers, [sources, others])))?;
        let (mut sources, mut others) = (domain.wrap(sources)?, domain.wrap(others)?);
        domain.merge([&mut sources, &mut others]);
        let targets = targets.map(|_| &others[..]);
        let [sources, targets] =
            trees(settings, &sources, targets, joint_bounds(&sources, targets)?)?;
        Ok(Self { sources, targets, domain: Some(domain) })
    }

    pub fn both(&self) -> [&Octree; 2] {
        [&self.sources, &self.targets]
    }

    /// Checks targets that come later, and brings them into the sources' cell if there is one.
    pub fn admit<'a>(
        &self,
        settings: &Settings,
        targets: &'a [[f64; 3]],
    ) -> Result<(Positions<'a>, Bounds), Error> {
        let (mut bounds, mut targets) =
            (checked_bounds("target", targets)?, Cow::Borrowed(targets));
        if let Some(mut domain) = self.domain {
            let (mut wrapped, points) = (domain.wrap(&targets)?, &self.sources.points);
            if domain.rounding > 0.0 {
                let mut sources: Vec<[f64; 3]> = (0..points.len()).map(|i| points.get(i)).collect();
                domain.merge([&mut sources, &mut wrapped]);
            }
            (bounds, targets) = (Bounds::of(wrapped.iter().copied()), Cow::Owned(wrapped));
        }
        settings.validate_extent(bounds.union(self.sources.bounds()).extent())?;
        Ok((targets, bounds))
    }
}

fn joint_bounds(sources: &[[f64; 3]], targets: Option<&[[f64; 3]]>) -> Result<Bounds, Error> {
    Ok(checked_bounds("source", sources)?
        .union(checked_bounds("target", targets.unwrap_or_default())?))
}

fn trees(
    settings: &Settings,
    sources: &[[f64; 3]],
    targets: Option<&[[f64; 3]]>,
    bounds: Bounds,
) -> Result<[Arc<Octree>; 2], Error> {
    settings.validate_extent(bounds.extent())?;
    let more = targets.filter(|targets| targets.len() > sources.len()).unwrap_or(sources);
    // Where the points span many wavelengths, the widest root raises the top levels' orders by more
    // than its leaves can repay.
    let has_waves = settings.kernel.wavenumber.abs() * bounds.extent() > 16.0;
    let choices = if has_waves && settings.rules == Rules::Current { 3 } else { 4 };
    let root = match settings.root_width {
        Some(width) => Root::exactly(width, &bounds)?,
        None => {
            // A root grows to hold the images, which takes many levels if it starts far too small.
            let least = settings.periodic.map_or(0.0, |lattice| 1e-3 * lattice.basis.shortest());
            let shifted = bounds.moved([(least - bounds.extent()).max(0.0); 3]);
            let (length, refinement) = (settings.kernel.length, refinement(settings));
            Root::fitted(&bounds.union(shifted), length, more, refinement, choices)
        }
    };
    if let Some(depth) = settings.depth {
        ensure_depth_fits(settings, depth, root, sources, targets)?;
    }
    let source_tree = tree(settings, sources, root)?;
    let target_tree = targets
        .map_or_else(|| Ok(Arc::clone(&source_tree)), |targets| tree(settings, targets, root))?;
    Ok([source_tree, target_tree])
}

/// Refuses uniform trees whose cells and expansions cannot fit, before any of them is made.
fn ensure_depth_fits(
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

pub(crate) fn tree(
    settings: &Settings,
    points: &[[f64; 3]],
    root: Root,
) -> Result<Arc<Octree>, Error> {
    let refinement = refinement(settings);
    tree_by(settings, points, root, |_, _| refinement).map(Arc::new)
}

/// A tree whose cells are split by a rule of its own.
pub(super) fn tree_by(
    settings: &Settings,
    points: &[[f64; 3]],
    root: Root,
    rule: impl Fn(usize, &Cell) -> Refinement + Sync,
) -> Result<Octree, Error> {
    let count = points.len() as f64;
    let cells: f64 = match refinement(settings) {
        Refinement::Depth(depth) => most_cells(points.len(), depth),
        Refinement::LeafSize(size) => 4.0 * count / size as f64,
    };
    // The lists of a cell take about twice as much as the cell.
    ensure_fits(64.0 * count + 3.0 * cells * size_of::<Cell>() as f64, || "the tree".to_owned())?;
    let is_wide = |level: usize| is_directional(settings, root.width * 0.5f64.powi(level as i32));
    Ok(Octree::new(points, root, rule, is_wide))
}

/// The box around points, if they are fit to be summed over.
pub(super) fn checked_bounds(what: &'static str, points: &[[f64; 3]]) -> Result<Bounds, Error> {
    if u32::try_from(points.len()).is_err() {
        return Err(Error::out_of_range("the number of points", points.len(), "below 2^32"));
    }
    match first_beyond(points.as_flattened(), 1e100).map(|(at, value)| (at / 3, value)) {
        Some((index, value)) if value.is_finite() => {
            Err(Error::CoordinateTooLarge { what, index, value })
        }
        Some((index, value)) => Err(Error::NotFinite { what, index, value }),
        None => {
            let parts = points.par_chunks(1 << 14).map(|part| Bounds::of(part.iter().copied()));
            Ok(parts.reduce(Bounds::default, Bounds::union))
        }
    }
}

#[test]
fn occupied_cells_are_those_of_the_tree() {
    let mut random = fastrand::Rng::with_seed(1);
    let points: Vec<_> = (0..500).map(|_| [(); 3].map(|()| random.f64().powi(4))).collect();
    let root = Root::exactly(1.5, &Bounds::of(points.iter().copied())).unwrap();
    for depth in [0, 3, 20] {
        let tree = Octree::new(&points, root, |_, _| Refinement::Depth(depth), |_| false);
        assert_eq!(occupied_cells(&points, root, depth), tree.levels.concat().len() as f64);
    }
}
