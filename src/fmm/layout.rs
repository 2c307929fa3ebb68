//! All that the passes need besides the trees: expansions, links between levels, and the M2L.

use rayon::prelude::*;

use super::catalogue::Catalogue;
use super::demand::Demand;
use super::levels::LevelSpec;
use super::slots::{Slot, Slots};
use super::{Fmm, LevelReport};
use crate::Error;
use crate::chebyshev::Chebyshev;
use crate::m2l::{M2l, Operators, Pair, Pairs, Route};
use crate::memory::ensure_fits;
use crate::simd::dispatch;
use crate::symmetry::Cone;
use crate::tree::{FarPair, Lists, Octree};

pub(super) struct Layout {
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

pub(super) struct Level {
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
pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    pub octant: u8,
    /// The parent's cone.
    pub cone: Option<Cone>,
}

impl Layout {
    /// The plain levels from `complete_from` down are complete.
    pub fn new(
        fmm: &Fmm,
        trees: [&Octree; 2],
        complete_from: Option<usize>,
        catalogue: &mut Catalogue<'_>,
    ) -> Result<Self, Error> {
        let complete = |level: usize, spec: &LevelSpec| {
            let within =
                complete_from.is_some_and(|first| (first..trees[0].levels.len()).contains(&level));
            within && spec.cones.is_none() && spec.transfers.is_some()
        };
        let mut demand = Demand::new(fmm, trees, complete, catalogue)?;
        let mut layout = Self {
            levels: Vec::new(),
            lists: Vec::new(),
            single_precision_limit: fmm.single_precision_limit(),
            single_translations: fmm.far_field_is_single(false),
            near_pairs: demand.near_pairs(),
            reports: Vec::new(),
        };
        for index in 0..demand.specs.len() {
            let complete = complete(index, &demand.specs[index]);
            layout.push_level(&mut demand, trees, complete)?;
        }
        let numbers = (fmm.kernel.components() * fmm.kernel.formula().parts()) as f64;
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
        let index = self.levels.len();
        let (spec, operators) = (demand.specs[index], demand.operators[index].take());
        let far: Vec<Vec<FarPair>> =
            demand.lists[index].iter_mut().map(|l| std::mem::take(&mut l.m2l)).collect();
        let used = &demand.transfers[index];
        let routes = operators
            .as_ref()
            .map_or_else(Vec::new, |operators| routes(operators, &spec, &used.members));
        // The cone of each transfer vector, unless its operator is zero.
        let live = |(&t, &route): (&_, &Route)| {
            operators.as_ref().filter(|operators| operators.rank(route) > 0)?;
            Some(spec.cones.map(|per_edge| Cone::of(t, per_edge)))
        };
        let cones: Vec<Option<Option<Cone>>> = used.members.iter().zip(&routes).map(live).collect();
        let pairs = || {
            let all = far
                .iter()
                .enumerate()
                .flat_map(|(cell, list)| list.iter().map(move |pair| (cell, pair)));
            all.filter_map(|(cell, pair)| {
                Some((pair.source as usize, cell, cones[used.index(pair)]?))
            })
        };

        let above = self.levels.last();
        let inherited = |side: usize| -> Vec<(Link, Slot)> {
            let parents =
                above.map_or(&[][..], |level| &[&level.multipoles, &level.locals][side].members);
            let of_parent = |(row, &(parent, cone)): (usize, &Slot)| {
                let narrowed = cone.zip(spec.cones).map(|(cone, per_edge)| cone.widened(per_edge));
                trees[side].levels[index - 1][parent].children.clone().map(move |child| {
                    let octant = trees[side].levels[index][child].octant;
                    (Link { from: row, to: row, octant, cone }, (child, narrowed))
                })
            };
            parents.iter().enumerate().flat_map(of_parent).collect()
        };
        let [upward, downward] = [0, 1].map(inherited);
        let [source_cells, target_cells] = trees.map(|tree| tree.level(index).len());
        let multipoles = || {
            let m2p =
                demand.lists.iter().flatten().flat_map(|lists| &lists.m2p).filter(|s| s.0 == index);
            let plain = m2p
                .map(|s| s.1)
                .chain(0..if complete { source_cells } else { 0 })
                .map(|cell| (cell, None));
            let all = pairs().map(|(source, _, cone)| (source, cone)).chain(plain);
            Slots::new(source_cells, spec.cones, all.chain(upward.iter().map(|link| link.1)))
        };
        let locals = || {
            let p2l = (0..target_cells).filter(|&cell| !demand.lists[index][cell].p2l.is_empty());
            let all =
                pairs().map(|(_, target, cone)| (target, cone)).chain(p2l.map(|cell| (cell, None)));
            Slots::new(target_cells, spec.cones, all.chain(downward.iter().map(|link| link.1)))
        };
        let (multipoles, locals) = rayon::join(multipoles, locals);
        let mut downward: Vec<Link> =
            downward.iter().map(|&(link, slot)| Link { to: locals.row(slot), ..link }).collect();
        downward.sort_by_key(|link| link.to);
        let order =
            operators.as_ref().map(Operators::order).or(above.map(|level| level.chebyshev.order()));
        if let Some(above) = self.levels.last_mut() {
            above.upward = upward
                .iter()
                .map(|&(link, slot)| Link { from: multipoles.row(slot), ..link })
                .collect();
        }

        let rows_of = |(cell, list): (usize, Vec<FarPair>)| -> Vec<Vec<Pair>> {
            let rows = locals.rows(cell);
            let mut by_row: Vec<Vec<Pair>> =
                rows.clone().map(|_| Vec::with_capacity(list.len() / rows.len())).collect();
            // For the instruction that counts bits.
            dispatch!(_isa => for pair in &list {
                let route = used.index(pair);
                if let Some(cone) = cones[route] {
                    let source = multipoles.row((pair.source as usize, cone)) as u32;
                    let row = locals.row((cell, cone)) - rows.start;
                    by_row[row].push(Pair { source, route: route as u32 });
                }
            });
            by_row
        };
        let by_target: Vec<Vec<Pair>> =
            far.into_par_iter().enumerate().flat_map_iter(rows_of).collect();
        let mut m2l = None;
        if let Some(operators) = operators.filter(|_| !routes.is_empty()) {
            let mut report = LevelReport::new(index, &spec, &operators, &used.members, &routes);
            (report.cells, report.expansions) = (source_cells, multipoles.len());
            report.pairs = by_target.iter().map(Vec::len).sum();
            if report.pairs > 0 {
                let [sources, targets] = [(0, &multipoles), (1, &locals)]
                    .map(|(side, slots)| heights(trees, side, index, slots));
                let engine = M2l::new(
                    operators,
                    &Pairs {
                        routes: &routes,
                        by_target: &by_target,
                        heights: [&sources, &targets],
                    },
                )?;
                report.flops = engine.flops();
                m2l = Some(engine);
            }
            self.reports.push(report);
        }
        let chebyshev = Chebyshev::new(order.unwrap_or(2));
        self.levels.push(Level {
            width: spec.width,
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

fn routes(operators: &Operators, spec: &LevelSpec, transfers: &[[i32; 3]]) -> Vec<Route> {
    let route = |&t: &[i32; 3]| -> Route {
        let cone = spec.archive_of(t);
        let archive = operators.archives.iter().position(|a| a.recipe().transfers.cone == cone);
        archive
            .and_then(|archive| operators.route(archive, t))
            .expect("the archives were opened for these")
    };
    transfers.par_iter().map(route).collect()
}

/// Where each expansion's parent lies along the longest side of the sources. Siblings then stay
/// together in the sweep, and the layers are as small as they can be.
fn heights(trees: [&Octree; 2], side: usize, level: usize, slots: &Slots) -> Vec<f64> {
    let (sides, tree) = (trees[0].levels[0][0].bounds.sides(), trees[side]);
    let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
    let height = |&(cell, _): &Slot| {
        tree.levels[level - 1][tree.levels[level][cell].parent].centre.rounded[axis]
    };
    slots.members.iter().map(height).collect()
}
