//! All that the passes need besides the trees: expansions, links between levels, and the M2L.

use super::LevelReport;
use super::archives::Catalogue;
use super::expansions::{Slot, Slots};
use super::far_pairs::FarPairs;
use super::images::{Ghosts, Images, Precision};
use super::interactions::{Interactions, Purpose};
use super::levels::LevelSpec;
use crate::chebyshev::Chebyshev;
use crate::error::Error;
use crate::kernel::AnyKernel;
use crate::m2l::M2l;
use crate::memory::ensure_fits;
use crate::settings::Settings;
use crate::symmetry::Cone;
use crate::tree::{Lists, Octree, Spherical, all_pairs};

pub(crate) struct Layout {
    /// The sum's own kernel, and then any other on which a part of it is carried.
    pub bases: Vec<Base>,
    /// For each cell of each level of the targets.
    pub lists: Vec<Vec<Lists>>,
    pub spherical: Option<Spherical>,
    /// Whether P2P computes a pair once for both of its ends.
    pub is_mutual: bool,
    pub rounding: Rounding,
    /// Whether M2M and L2L use single precision.
    pub single_translations: bool,
    /// Whether P2M may.
    pub single_multipoles: bool,
    pub near_pairs: f64,
    /// Whether every pair is summed directly, in double precision.
    pub is_exact: bool,
    pub periodic: Option<Periodic>,
}

/// What a periodic sum adds to the one in free space.
pub(crate) struct Periodic {
    pub images: Images,
    pub precision: Precision,
    /// Without these, each target sums its own pieces of the images and of the sources.
    pub ghosts: Option<Box<Ghosts>>,
}

/// The far field of one base kernel.
pub(crate) struct Base {
    pub kernel: AnyKernel,
    pub levels: Vec<Level>,
    pub reports: Vec<LevelReport>,
}

/// How much the sums over pairs may round.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rounding {
    /// The largest conditioning of the kernel at which they may use single precision.
    pub single: f64,
    /// The relative error that a distance may have, where the conditioning is 1.
    pub roots: f64,
    pub root_width: f64,
}

impl Rounding {
    pub const LEAST: Self = Self { single: 0.0, roots: 0.0, root_width: 0.0 };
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
    /// The error that its archives were measured to have, for random charges.
    pub error: f64,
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
    pub fn new(
        settings: &Settings,
        trees: [&Octree; 2],
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let Some(lattice) = &settings.periodic else {
            return Self::in_free_space(settings, trees, purpose, catalogue);
        };
        let images =
            Images::new(settings, lattice, &trees[0].bounds().union(trees[1].bounds()), catalogue)?;
        let own = Self::in_free_space(settings, trees, purpose, catalogue)?;
        let ghosts = Ghosts::new(settings, &images, trees, purpose, catalogue)?;
        let periodic =
            Periodic { images, precision: Precision::of(settings), ghosts: Some(ghosts.into()) };
        Ok(Self { is_exact: false, periodic: Some(periodic), ..own })
    }

    /// The layout of the near images, if there is one.
    pub fn of_ghosts(&self) -> Option<&Self> {
        Some(&self.periodic.as_ref()?.ghosts.as_ref()?.layout)
    }

    pub(super) fn in_free_space(
        settings: &Settings,
        trees: [&Octree; 2],
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let interactions = Interactions::new(settings, trees, purpose, catalogue)?;
        let mut bases: Vec<Base> = Vec::new();
        for Settings { kernel, .. } in settings.bases() {
            let mut base = Base { kernel, levels: Vec::new(), reports: Vec::new() };
            for level in 0..interactions.specs.len() {
                base.push_level(
                    &interactions,
                    FarPairs::new(&interactions, level, bases.len()),
                    trees,
                )?;
            }
            ensure_fits(base.bytes(), || "the expansions".to_owned())?;
            bases.push(base);
        }
        let near_pairs = interactions.near_pairs(trees[1]);
        let is_direct = near_pairs == all_pairs(trees);
        // Beside a far field, the last digits of the near field would not show.
        let roots = if is_direct {
            0.0
        } else {
            0.2 * settings.aim() / (1 + 2 * settings.derivatives()) as f64
        };
        let rounding = Rounding {
            single: settings.single_precision_limit(),
            roots,
            root_width: trees[0].root.width,
        };
        // A derivative is a difference between nodes, which shrinks with each level that a field is
        // carried through, while their rounding stays.
        let magnified = 2f64.powi((interactions.specs.len() * settings.derivatives()) as i32);
        let single_translations =
            settings.far_field_is_single(false) && 1e-6 * magnified <= settings.aim();
        Ok(Self {
            bases,
            lists: interactions.lists,
            spherical: interactions.spherical,
            is_mutual: is_mutual(settings, trees),
            rounding,
            single_translations,
            single_multipoles: settings
                .far_field_is_single(settings.kernel.formula().is_like_inverse())
                && !settings.shape().action.dipoles
                && !settings.stresslets,
            near_pairs,
            is_exact: is_direct && rounding.single < 1.0,
            periodic: None,
        })
    }

    /// The layout for the same trees that sums every pair directly, in double precision.
    pub fn direct(&self, settings: &Settings, trees: [&Octree; 2]) -> Self {
        let mut lists: Vec<Vec<Lists>> =
            trees[1].levels.iter().map(|cells| vec![Lists::default(); cells.len()]).collect();
        if let (Some(lists), Some(root)) = (lists.first_mut(), trees[0].level(0).first()) {
            lists[0].add_p2p(root);
        }
        Self {
            bases: Vec::new(),
            lists,
            spherical: None,
            is_mutual: is_mutual(settings, trees),
            rounding: Rounding::LEAST,
            single_translations: false,
            single_multipoles: false,
            near_pairs: all_pairs(trees),
            is_exact: true,
            periodic: self.periodic.as_ref().map(|periodic| Periodic {
                images: periodic.images.clone(),
                precision: Precision::EXACT,
                ghosts: None,
            }),
        }
    }
}

fn is_mutual(settings: &Settings, [sources, targets]: [&Octree; 2]) -> bool {
    std::ptr::eq(sources, targets) && settings.kernel.formula().is_radial()
}

impl Base {
    /// The memory that one sum's far field takes.
    fn bytes(&self) -> f64 {
        let numbers = (self.kernel.components() * self.kernel.formula().parts()) as f64;
        let of_level = |level: &Level| -> f64 {
            let nodes =
                (level.multipoles.len() + level.locals.len()) * level.chebyshev.order().pow(3);
            8.0 * numbers * nodes as f64 + level.m2l.as_ref().map_or(0.0, M2l::scratch_bytes)
        };
        self.levels.iter().map(of_level).sum()
    }

    fn push_level(
        &mut self,
        interactions: &Interactions,
        far: FarPairs<'_>,
        trees: [&Octree; 2],
    ) -> Result<(), Error> {
        let (index, above) = (self.levels.len(), self.levels.last());
        let (spec, complete, [sources, targets]) =
            (interactions.specs[index], interactions.complete[index], trees);
        let order = far.order().or(above.map(|above| above.chebyshev.order())).unwrap_or(2);
        let upward =
            above.map_or_else(Vec::new, |above| children(sources, index, &spec, &above.multipoles));
        let downward =
            above.map_or_else(Vec::new, |above| children(targets, index, &spec, &above.locals));

        let multipoles = || {
            let cells = sources.level(index).len();
            let m2p = interactions.lists.iter().flatten().flat_map(|lists| &lists.m2p);
            let whole = m2p.filter(|source| source.0 == index).map(|source| source.1);
            let whole = whole.chain(0..if complete { cells } else { 0 }).map(|cell| (cell, None));
            let used = far.sources(cells).chain(upward.iter().map(|child| child.slot));
            Slots::new(cells, spec.cones, used.chain(whole))
        };
        let locals = || {
            let lists = &interactions.lists[index];
            let p2l = (0..lists.len()).filter(|&cell| !lists[cell].p2l.is_empty());
            let used = far.targets().chain(downward.iter().map(|child| child.slot));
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
            error: far.error(),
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
