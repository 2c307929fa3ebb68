//! All that the passes need besides the trees: expansions, links between levels, and the M2L.

use super::LevelReport;
use super::Trees;
use super::archives::Catalogue;
use super::essential::{Halo, Trade};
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
use crate::tree::{Lists, Octree, Spherical};

pub(crate) struct Layout {
    /// The sum's own kernel, and then any other on which a part of it is carried.
    pub bases: Vec<Base>,
    /// For each cell of each level of the targets.
    pub lists: Vec<Vec<Lists>>,
    /// The sources that those name, unless they are all in the rank's own tree.
    pub halo: Option<Halo>,
    pub spherical: Option<Spherical>,
    /// Whether P2P computes a pair once for both of its ends.
    pub is_mutual: bool,
    pub rounding: Rounding,
    /// Whether M2M, L2L and L2P use single precision, and the interpolants of a P2M that may round.
    pub single_translations: bool,
    /// Whether P2M may, and multipoles on their way to another rank.
    pub single_multipoles: bool,
    /// The pairs in P2P: on this rank, and on all.
    pub near_pairs: f64,
    pub all_near_pairs: f64,
    /// Whether every pair is summed directly, in double precision.
    pub is_exact: bool,
    /// Whether that goes target by target and not through the lists, as it must across images or ranks.
    pub is_by_target: bool,
    pub periodic: Option<Periodic>,
}

/// What a periodic sum adds to the one in free space.
pub(crate) struct Periodic {
    pub images: Images,
    pub precision: Precision,
    /// The near images, unless they line up with the tree.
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
    pub trade: Trade,
    /// Whether every source cell has a multipole, whatever the targets.
    pub complete: bool,
    /// Whether no finer level has archives, so that its cells meet their points themselves.
    pub is_finest: bool,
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
        trees: &Trees,
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let Some(lattice) = &settings.periodic else {
            return Self::without_far_images(settings, trees, purpose, catalogue);
        };
        let images = Images::new(settings, lattice, &trees.census.around_all(), catalogue)?;
        let own = Self::without_far_images(settings, trees, purpose, catalogue)?;
        let precision = Precision::of(settings, &lattice.basis, trees.census.points[0]);
        let ghosts = trees
            .tiling
            .is_none()
            .then(|| Ghosts::new(settings, (&images, precision), trees, purpose, catalogue));
        let ghosts = ghosts.transpose()?.map(Box::new);
        let periodic = Periodic { images, precision, ghosts };
        Ok(Self { is_exact: false, periodic: Some(periodic), ..own })
    }

    pub fn ghosts(&self) -> Option<&Ghosts> {
        self.periodic.as_ref()?.ghosts.as_deref()
    }

    /// The tree of the sources that the lists name.
    pub fn sources<'a>(&'a self, trees: &'a Trees) -> &'a Octree {
        self.halo.as_ref().map_or(&trees.sources, |halo| &halo.tree)
    }

    /// This layout, and that of any ghosts.
    pub fn and_ghosts(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.ghosts().map(|ghosts| &ghosts.layout))
    }

    /// The sum over the sources in the trees, and over any images that line up with them.
    pub fn without_far_images(
        settings: &Settings,
        trees: &Trees,
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let mut interactions = Interactions::new(settings, trees, purpose, catalogue)?;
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
        let near_pairs = interactions.own_near_pairs(&trees.targets);
        let halo =
            interactions.essential.map(|all| all.into_halo(&mut interactions.lists)).transpose()?;
        let is_direct = interactions.near_pairs == interactions.all_pairs;
        // Beside a far field, the last digits of the near field would not show.
        let roots = if is_direct {
            0.0
        } else {
            0.2 * settings.aim() / (1 + 2 * settings.derivatives()) as f64
        };
        let rounding = Rounding {
            single: settings.single_precision_limit(),
            roots,
            root_width: trees.sources.root.width,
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
            halo,
            is_mutual: trees.is_one_set() && settings.kernel.formula().is_radial(),
            rounding,
            single_translations,
            single_multipoles: settings
                .far_field_is_single(settings.kernel.formula().is_like_inverse())
                && !settings.shape().action.dipoles
                && !settings.stresslets,
            near_pairs,
            all_near_pairs: interactions.near_pairs,
            is_by_target: false,
            is_exact: is_direct && rounding.single < 1.0,
            periodic: None,
        })
    }

    /// The layout for the same trees that sums every pair directly, in double precision.
    pub fn direct(&self, settings: &Settings, trees: &Trees) -> Self {
        let mut lists: Vec<Vec<Lists>> =
            trees.targets.levels.iter().map(|cells| vec![Lists::default(); cells.len()]).collect();
        if let (Some(lists), Some(root)) = (lists.first_mut(), trees.sources.level(0).first()) {
            lists[0].add_p2p(root);
        }
        let exact = |periodic: &Periodic| Periodic {
            images: periodic.images.clone(),
            precision: Precision::EXACT,
            ghosts: None,
        };
        Self {
            bases: Vec::new(),
            lists,
            halo: None,
            spherical: None,
            is_mutual: self.is_mutual,
            rounding: Rounding::LEAST,
            single_translations: false,
            single_multipoles: false,
            near_pairs: trees.census.pairs(),
            all_near_pairs: trees.census.pairs(),
            is_exact: true,
            is_by_target: self.periodic.is_some() || !settings.team.is_alone(),
            periodic: self.periodic.as_ref().map(exact),
        }
    }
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
        trees: &Trees,
    ) -> Result<(), Error> {
        let (index, above) = (self.levels.len(), self.levels.last());
        let (spec, complete, essential) =
            (interactions.specs[index], interactions.complete[index], &interactions.essential);
        let (sources, targets) =
            (essential.as_ref().map_or(&*trees.sources, |all| &all.tree), &*trees.targets);
        let order = far.order().or(above.map(|above| above.chebyshev.order())).unwrap_or(2);
        // The points of a shared cell lie in no one place.
        let is_finest = !sources.level(index).iter().any(|cell| cell.is_shared)
            && interactions.operators[index + 1..].iter().all(Option::is_none);
        let above = above.filter(|above| !above.is_finest);
        let mut upward =
            above.map_or_else(Vec::new, |above| children(sources, index, &spec, &above.multipoles));
        upward.retain(|child| !above.is_some_and(|above| above.trade.receives(child.link.to)));
        let downward =
            above.map_or_else(Vec::new, |above| children(targets, index, &spec, &above.locals));

        let multipoles = || {
            let cells = sources.level(index).len();
            let m2p = interactions.lists.iter().flatten().flat_map(|lists| &lists.m2p);
            let whole = m2p.filter(|source| source.0 == index).map(|source| source.1);
            let whole = whole.chain(0..if complete { cells } else { 0 }).map(|cell| (cell, None));
            let used = far.sources([sources, targets]).chain(upward.iter().map(|child| child.slot));
            Slots::new(cells, spec.cones, used.chain(whole))
        };
        let locals = || {
            let lists = &interactions.lists[index];
            let p2l = (0..lists.len()).filter(|&cell| !lists[cell].p2l.is_empty());
            let used = far.targets().chain(downward.iter().map(|child| child.slot));
            Slots::new(lists.len(), spec.cones, used.chain(p2l.map(|cell| (cell, None))))
        };
        let (multipoles, locals) = rayon::join(multipoles, locals);
        let (multipoles, trade) = match essential {
            Some(essential) => essential.trade(index, spec.cones, multipoles)?,
            None => (multipoles, Trade::default()),
        };

        let up = |child: &Child| Link { from: multipoles.row(child.slot), ..child.link };
        if let Some(above) = self.levels.last_mut() {
            above.upward = upward.iter().map(up).collect();
        }
        let down = |child: &Child| Link { to: locals.row(child.slot), ..child.link };
        let mut downward: Vec<Link> = downward.iter().map(down).collect();
        downward.sort_by_key(|link| link.to);

        let (m2l, report) = far.schedule([sources, targets], [&multipoles, &locals])?;
        self.reports.extend(
            report.map(|report| LevelReport { cells: trees.sources.level(index).len(), ..report }),
        );
        let (width, chebyshev) = (spec.width, Chebyshev::new(order));
        self.levels.push(Level {
            width,
            chebyshev,
            multipoles,
            locals,
            upward: Vec::new(),
            downward,
            m2l,
            trade,
            complete,
            is_finest,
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
