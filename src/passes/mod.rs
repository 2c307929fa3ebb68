//! The passes of an evaluation, and their order.
//!
//! The near field serves a whole batch of sums at once, because they share the kernel's values.
//! The far field takes one part of one sum at a time, so its memory does not grow with their
//! number. The order of every sum is fixed by the plan, whatever the number of threads.

mod direct;
mod images;
mod l2p;
mod load;
mod p2m;
mod p2p;
mod progress;
mod spherical;
mod stencil;
mod summation;
#[cfg(test)]
mod tests;
mod timings;
mod translate;
mod uneven;

use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use self::direct::{Direct, term_sizes};
use self::images::ImageSum;
pub(crate) use self::load::{Loaded, Numbers};
use self::stencil::Interpolation;
pub use self::timings::Timings;
pub(crate) use self::timings::timed;
use crate::error::Error;
use crate::kernel::AnyKernel;
use crate::m2l::Begun;
use crate::memory::zeros;
use crate::plan::{Ghosts, Layout, Level, Planned, Rounding, Slot, Trade};
use crate::settings::Settings;
use crate::slices::squared_norm;
use crate::sum::{PARTS, Part, Shape};
use crate::team::Team;
use crate::tree::Octree;

/// The multipoles of one part of one sum on each level.
type Multipoles = Vec<Arc<Vec<f64>>>;

/// The multipoles of each part of one sum.
pub(crate) type Upward = [Option<Multipoles>; PARTS];

/// What all passes read.
#[derive(Clone, Copy)]
pub(crate) struct Passes<'a> {
    pub settings: &'a Settings,
    pub sources: &'a Octree,
    pub targets: &'a Octree,
    pub layout: &'a Layout,
    pub shape: Shape,
}

/// The far field of one part of a sum.
struct Far<'a> {
    /// The part's base kernel, and its levels.
    kernel: &'a AnyKernel,
    levels: &'a [Level],
    part: &'a Part,
    sources: &'a Octree,
    targets: &'a Octree,
    layout: &'a Layout,
    shape: Shape,
    team: &'a Team,
}

/// What the passes make of one batch.
pub(crate) struct Sums {
    /// Laid out as [target][sum][row][part], in the order of the tree.
    pub results: Vec<f64>,
    /// If they were asked for: the squared norm of each source cell's multipole, as
    /// [sum][level][cell]. The far field's error is in proportion to those.
    pub multipole_sizes: Vec<Vec<Vec<f64>>>,
}

/// Where the results of one sum go: into `width` numbers for each target, from `first` on.
struct Output<'a> {
    sums: &'a mut [f64],
    width: usize,
    first: usize,
}

impl<'a> Passes<'a> {
    /// The passes over a plan's trees, with its own layout or a tighter one.
    pub fn new(plan: &'a Planned, layout: &'a Layout, shape: Shape) -> Self {
        Self {
            settings: &plan.settings,
            sources: &plan.trees.sources,
            targets: &plan.trees.targets,
            layout,
            shape,
        }
    }

    /// Runs a batch, for whose sums some multipoles may be `known`.
    pub fn run(
        &self,
        loaded: &Loaded,
        known: &[Upward],
        with_sizes: bool,
        timings: &mut Timings,
    ) -> Result<Sums, Error> {
        let (Self { settings, sources, layout, .. }, targets) = (*self, &self.targets.points);
        progress::begin(layout, &self.shape.far_parts(), loaded.sums.len());
        let images =
            layout.periodic.as_ref().map(|periodic| (&periodic.images, periodic.precision));
        if layout.is_by_target {
            let targets: Vec<[f64; 3]> = (0..targets.len()).map(|i| targets.get(i)).collect();
            let sum = Direct { settings, sources, images, loaded };
            let results = timed(&mut timings.p2p, || sum.at_own(&targets))?;
            return Ok(Sums { results, multipole_sizes: Vec::new() });
        }
        let mut results = zeros(targets.len() * loaded.outputs());
        if let Some((images, precision)) = images {
            let ghosts = layout.ghosts();
            let sum = ImageSum { settings, images, precision, sources, loaded };
            let strengths = timed(&mut timings.images, || {
                sum.far_and_ghosts(ghosts, &targets.coordinates, &mut results)
            })?;
            if let Some((Ghosts { trees, layout, .. }, strengths)) = ghosts.zip(strengths) {
                let passes =
                    Passes { sources: &trees.sources, targets: &trees.targets, layout, ..*self };
                passes.add(&strengths, (&[], false), &mut results, timings)?;
            }
        }
        let multipole_sizes = self.add(loaded, (known, with_sizes), &mut results, timings)?;
        Ok(Sums { results, multipole_sizes })
    }

    /// Adds what the lists name, and returns the sizes of the multipoles if they are asked for.
    fn add(
        &self,
        loaded: &Loaded,
        multipoles: (&[Upward], bool),
        results: &mut [f64],
        timings: &mut Timings,
    ) -> Result<Vec<Vec<Vec<f64>>>, Error> {
        let Some(halo) = &self.layout.halo else {
            return self.add_held(loaded, multipoles, results, timings);
        };
        let channels = loaded.channels.iter().map(|own| halo.extended(&self.settings.team, own));
        let loaded = Loaded { channels: channels.collect::<Result<_, _>>()?, ..loaded.clone() };
        Passes { sources: &halo.tree, ..*self }.add_held(&loaded, multipoles, results, timings)
    }

    fn add_held(
        &self,
        loaded: &Loaded,
        (known, with_sizes): (&[Upward], bool),
        results: &mut [f64],
        timings: &mut Timings,
    ) -> Result<Vec<Vec<Vec<f64>>>, Error> {
        let (width, parts, mut multipole_sizes) =
            (loaded.outputs(), self.shape.far_parts(), Vec::new());
        for (sum, channels) in loaded.each_sum().enumerate() {
            let mut output = Output { sums: results, width, first: sum * self.shape.outputs() };
            self.spherical(channels, &mut output, timings);
            for (index, part) in parts.iter().enumerate() {
                let part = part.as_ref().filter(|part| part.base < self.layout.bases.len());
                let Some(far) = part.map(|part| self.far(part)) else { continue };
                let known = known.get(sum).and_then(|known| known[index].as_ref());
                let multipoles = far.upward(channels, known, timings)?;
                if with_sizes && multipole_sizes.len() == sum {
                    multipole_sizes.push(timed(&mut timings.safeguard, || far.sizes(&multipoles)));
                }
                timed(&mut timings.m2p, || far.m2p(&multipoles, &mut output));
                far.downward(channels, multipoles, &mut output, timings);
            }
        }
        // By now the expansions are freed, so its buffers add nothing to the peak.
        timed(&mut timings.p2p, || self.p2p(loaded, results));
        Ok(multipole_sizes)
    }

    pub fn upward(&self, channels: &[Vec<f64>]) -> Result<Upward, Error> {
        let of_part = |part: Part| self.far(&part).upward(channels, None, &mut Timings::default());
        let [own, flux, pressure] =
            self.shape.far_parts().map(|part| part.map(of_part).transpose());
        Ok([own?, flux?, pressure?])
    }

    fn far(&self, part: &'a Part) -> Far<'a> {
        let (Self { sources, targets, layout, shape, .. }, base) =
            (*self, &self.layout.bases[part.base]);
        Far {
            kernel: &base.kernel,
            levels: &base.levels,
            part,
            sources,
            targets,
            layout,
            shape,
            team: &self.settings.team,
        }
    }
}

impl Far<'_> {
    /// The numbers of an expansion.
    fn size(&self, order: usize) -> usize {
        self.part.components * order.pow(3) * self.shape.parts
    }

    fn interpolation<'b>(
        &'b self,
        level: &'b Level,
        slots: &'b [Slot],
        tree: &'b Octree,
    ) -> Interpolation<'b> {
        let plain = Interpolation::plain(
            self.part,
            self.shape.parts,
            &level.chebyshev,
            &tree.points.coordinates,
        );
        let is_single = self.layout.single_translations;
        Interpolation { slots, wavenumber: self.kernel.wavenumber, is_single, ..plain }
    }

    /// Nodes take single precision only where the translations between them do.
    fn rounding(&self) -> Rounding {
        if self.layout.single_translations { self.layout.rounding } else { Rounding::LEAST }
    }

    /// P2M and M2M. `known` is an earlier result for a tree with the same deepest levels.
    fn upward(
        &self,
        channels: &[Vec<f64>],
        known: Option<&Multipoles>,
        timings: &mut Timings,
    ) -> Result<Multipoles, Error> {
        let mut known = known.into_iter().flatten().rev();
        let mut multipoles: Multipoles = Vec::new();
        for (index, level) in self.levels[..self.sources.levels.len()].iter().enumerate().rev() {
            let length = level.multipoles.len() * self.size(level.chebyshev.order());
            if let Some(known) =
                known.next().filter(|known| level.complete && known.len() == length)
            {
                multipoles.push(Arc::clone(known));
                continue;
            }
            let mut expansions = zeros(length);
            timed(&mut timings.p2m, || self.p2m(index, channels, &mut expansions));
            if let Some(children) = multipoles.last() {
                timed(&mut timings.m2m, || self.m2m(index, children, &mut expansions));
            }
            let trade =
                if self.layout.single_multipoles { Trade::run::<f32> } else { Trade::run::<f64> };
            trade(&level.trade, self.team, &mut expansions, self.size(level.chebyshev.order()))?;
            multipoles.push(Arc::new(expansions));
        }
        multipoles.reverse();
        Ok(multipoles)
    }

    /// A cell with several cones has the size of its largest.
    fn sizes(&self, multipoles: &Multipoles) -> Vec<Vec<f64>> {
        let of_level = |(index, numbers): (usize, &Arc<Vec<f64>>)| -> Vec<f64> {
            let (level, cells) = (&self.levels[index], 0..self.sources.levels[index].len());
            let size = self.size(level.chebyshev.order());
            let of_row = |row: usize| squared_norm(&numbers[row * size..][..size]);
            let of_cell = |cell: usize| level.multipoles.rows(cell).map(of_row).fold(0.0, f64::max);
            cells.into_par_iter().with_min_len(256).map(of_cell).collect()
        };
        multipoles.iter().enumerate().map(of_level).collect()
    }

    /// L2L, M2L, P2L and L2P. Each level's expansions are freed once they have served.
    fn downward(
        &self,
        channels: &[Vec<f64>],
        multipoles: Multipoles,
        output: &mut Output<'_>,
        timings: &mut Timings,
    ) {
        // Directional levels shrink most in this first step, and leave room for the others' scratch.
        let begin = |(multipoles, level): (Arc<Vec<f64>>, &Level)| -> Option<Begun> {
            let m2l = level.m2l.as_ref()?;
            let begun = m2l.begin(multipoles);
            if let Begun::Locals(_) = begun {
                progress::far(m2l);
            }
            Some(begun)
        };
        let begun: Vec<_> = timed(&mut timings.m2l, || {
            multipoles.into_iter().zip(self.levels).map(begin).collect()
        });
        let (mut begun, mut locals) = (begun.into_iter(), Vec::new());
        for (index, level) in self.levels.iter().enumerate() {
            let length = level.locals.len() * self.size(level.chebyshev.order());
            let far = match begun.next().flatten().zip(level.m2l.as_ref()) {
                Some((Begun::Locals(far), _)) => far,
                Some((Begun::Input(input), m2l)) => {
                    let far = timed(&mut timings.m2l, || m2l.finish(&input, length));
                    progress::far(m2l);
                    far
                }
                None => zeros(length),
            };
            let parents = std::mem::replace(&mut locals, far);
            timed(&mut timings.l2l, || self.l2l(index, &parents, &mut locals));
            drop(parents);
            timed(&mut timings.p2l, || self.p2l(index, channels, &mut locals));
            timed(&mut timings.l2p, || self.l2p(index, &locals, output));
        }
    }
}
