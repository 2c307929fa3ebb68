//! All that the passes need besides the trees: expansions, links between levels, and the M2L.

use super::LevelReport;
use super::archives::Catalogue;
use super::expansions::{Slot, Slots};
use super::far_pairs::FarLists;
use super::interactions::Demand;
use super::levels::LevelSpec;
use crate::chebyshev::Chebyshev;
use crate::error::Error;
use crate::m2l::M2l;
use crate::memory::ensure_fits;
use crate::settings::Settings;
use crate::symmetry::Cone;
use crate::tree::{Lists, Octree};

pub(crate) struct Layout {
    pub levels: Vec<Level>,
    /// For each cell of each level of the targets. The M2L lists have moved into the levels.
    pub lists: Vec<Vec<Lists>>,
    /// The largest conditioning of the kernel at which P2P may use single precision.
    pub single_precision_limit: f64,
    /// Whether M2M and L2L use single precision.
    pub single_translations: bool,
    pub near_pairs: f64,
    pub reports: Vec<LevelReport>,
}

pub(crate) struct Level {
    pub width: f64,
    pub chebyshev: Chebyshev,
    pub multipoles: Slots,
    pub locals: Slots,
    /// M2M, from the level below, in the order of this level's rows.
    pub upward: Vec<Link>,
    /// L2L, from the level above, in the order of this level's rows.
    pub downward: Vec<Link>,
    pub m2l: Option<M2l>,
    /// Whether every source cell has a multipole, whatever the targets.
    pub complete: bool,
}

/// An expansion of a parent, and the one of a child that it is interpolated from or to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub from: usize,
    pub to: usize,
    pub octant: u8,
    /// The parent's cone.
    pub cone: Option<Cone>,
}

impl Layout {
    /// The plain levels from `complete_from` down are complete.
    pub fn new(
        settings: &Settings,
        trees: [&Octree; 2],
        complete_from: Option<usize>,
        catalogue: &mut Catalogue<'_>,
    ) -> Result<Self, Error> {
        let complete = |level: usize, spec: &LevelSpec| {
            let within =
                complete_from.is_some_and(|first| (first..trees[0].levels.len()).contains(&level));
            within && spec.cones.is_none() && spec.transfers.is_some()
        };
        let mut demand = Demand::new(settings, trees, complete, catalogue)?;
        let mut layout = Self {
            levels: Vec::new(),
            lists: Vec::new(),
            single_precision_limit: settings.single_precision_limit(),
            single_translations: settings.far_field_is_single(false),
            near_pairs: demand.near_pairs(),
            reports: Vec::new(),
        };
        for index in 0..demand.specs.len() {
            let complete = complete(index, &demand.specs[index]);
            layout.push_level(&mut demand, trees, complete)?;
        }
        let numbers = (settings.kernel.components() * settings.kernel.formula().parts()) as f64;
        let bytes = |level: &Level| -> f64 {
            let nodes =
                (level.multipoles.len() + level.locals.len()) * level.chebyshev.order().pow(3);
            8.0 * numbers * nodes as f64 + level.m2l.as_ref().map_or(0.0, M2l::scratch_bytes)
        };
        ensure_fits(layout.levels.iter().map(bytes).sum(), || "the expansions".to_owned())?;
        Ok(Self { lists: demand.lists, ..layout })
    }

    /// Whether every pair is summed directly, in double precision.
    pub fn is_exact(&self) -> bool {
        let no_far_field = |level: &Level| level.multipoles.len() + level.locals.len() == 0;
        self.single_precision_limit < 1.0
            && self.reports.is_empty()
            && self.levels.iter().all(no_far_field)
    }

    fn push_level(
        &mut self,
        demand: &mut Demand<'_>,
        trees: [&Octree; 2],
        complete: bool,
    ) -> Result<(), Error> {
        let (index, above) = (self.levels.len(), self.levels.last());
        let (spec, [sources, targets]) = (demand.specs[index], trees);
        let far = FarLists::take(demand, index);
        let order = far.order().or(above.map(|above| above.chebyshev.order())).unwrap_or(2);
        let upward =
            above.map_or_else(Vec::new, |above| children(sources, index, &spec, &above.multipoles));
        let downward =
            above.map_or_else(Vec::new, |above| children(targets, index, &spec, &above.locals));

        let multipoles = || {
            let cells = sources.level(index).len();
            let m2p = demand.lists.iter().flatten().flat_map(|lists| &lists.m2p);
            let whole = m2p.filter(|source| source.0 == index).map(|source| source.1);
            let whole = whole.chain(0..if complete { cells } else { 0 }).map(|cell| (cell, None));
            let used =
                far.slots().map(|[source, _]| source).chain(upward.iter().map(|child| child.slot));
            Slots::new(cells, spec.cones, used.chain(whole))
        };
        let locals = || {
            let lists = &demand.lists[index];
            let p2l = (0..lists.len()).filter(|&cell| !lists[cell].p2l.is_empty());
            let used = far
                .slots()
                .map(|[_, target]| target)
                .chain(downward.iter().map(|child| child.slot));
            Slots::new(lists.len(), spec.cones, used.chain(p2l.map(|cell| (cell, None))))
        };
        let (multipoles, locals) = rayon::join(multipoles, locals);

        let up = |child: &Child| Link { from: multipoles.row(child.slot), ..child.link };
        if let Some(above) = self.levels.last_mut() {
            above.upward = upward.iter().map(up).collect();
        }
        let down = |child: &Child| Link { to: locals.row(child.slot), ..child.link };
        let mut downward: Vec<Link> = downward.iter().map(down).collect();
        downward.sort_by_key(|link| link.to);

        let (m2l, report) = far.schedule(trees, [&multipoles, &locals])?;
        self.reports.extend(report);
        let (width, chebyshev) = (spec.width, Chebyshev::new(order));
        self.levels.push(Level {
            width,
            chebyshev,
            multipoles,
            locals,
            upward: Vec::new(),
            downward,
            m2l,
            complete,
        });
        Ok(())
    }
}

/// An expansion that a parent's needs, and a link with the parent's row at both ends.
struct Child {
    slot: Slot,
    link: Link,
}

/// What the expansions of the level above need on this one, in the order of their rows.
fn children(tree: &Octree, level: usize, spec: &LevelSpec, parents: &Slots) -> Vec<Child> {
    let of_parent = |(row, &(parent, cone)): (usize, &Slot)| {
        let widened = cone.zip(spec.cones).map(|(cone, per_edge)| cone.widened(per_edge));
        tree.levels[level - 1][parent].children.clone().map(move |child| Child {
            slot: (child, widened),
            link: Link { from: row, to: row, octant: tree.levels[level][child].octant, cone },
        })
    };
    parents.members.iter().enumerate().flat_map(of_parent).collect()
}
