//! The passes of an evaluation, and their order.
//!
//! The near field serves a whole batch of sums at once, because they share the kernel's values.
//! The far field takes one sum at a time, so its memory does not grow with their number. Each pass
//! works on ranges of cells, and each output has one writer.

mod direct;
mod l2p;
mod load;
mod near;
mod p2m;
mod progress;
mod stencil;
mod summation;
#[cfg(test)]
mod tests;
mod timings;
mod translate;

use std::sync::Arc;

pub(crate) use self::direct::direct;
pub(crate) use self::load::{Loaded, Numbers};
pub use self::timings::Timings;
pub(crate) use self::timings::timed;
use crate::kernel::AnyKernel;
use crate::memory::zeros;
use crate::plan::{Layout, Planned};
use crate::sum::Shape;
use crate::tree::Octree;

/// The multipoles of one sum on each level.
pub(crate) type Multipoles = Vec<Arc<Vec<f64>>>;

/// What all passes read.
#[derive(Clone, Copy)]
pub(crate) struct Passes<'a> {
    pub kernel: &'a AnyKernel,
    pub sources: &'a Octree,
    pub targets: &'a Octree,
    pub layout: &'a Layout,
    pub shape: Shape,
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
            kernel: &plan.settings.kernel,
            sources: &plan.sources,
            targets: &plan.targets,
            layout,
            shape,
        }
    }

    /// The results of a batch, laid out as [target][sum][row][part], in the order of the tree.
    pub fn run(&self, loaded: &Loaded, known: &[Multipoles], timings: &mut Timings) -> Vec<f64> {
        let width = loaded.outputs();
        let mut sums = zeros(self.targets.points.len() * width);
        progress::begin(self.layout, loaded.sums.len());
        timed(&mut timings.p2p, || self.p2p(loaded, &mut sums));
        for (sum, channels) in loaded.each_sum().enumerate() {
            let multipoles = self.upward(channels, known.get(sum), timings);
            let mut output = Output { sums: &mut sums, width, first: sum * self.shape.outputs() };
            timed(&mut timings.m2p, || self.m2p(&multipoles, &mut output));
            self.downward(channels, multipoles, &mut output, timings);
        }
        sums
    }

    /// P2M and M2M. `known` is an earlier result for a tree with the same deepest levels.
    pub fn upward(
        &self,
        channels: &[Vec<f64>],
        known: Option<&Multipoles>,
        timings: &mut Timings,
    ) -> Multipoles {
        let mut known = known.into_iter().flatten().rev();
        let mut multipoles: Multipoles = Vec::new();
        for (index, level) in
            self.layout.levels[..self.sources.levels.len()].iter().enumerate().rev()
        {
            let length = level.multipoles.len() * self.shape.expansion(level.chebyshev.order());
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
            multipoles.push(Arc::new(expansions));
        }
        multipoles.reverse();
        multipoles
    }

    /// L2L, M2L, P2L and L2P. Each level's expansions are freed once they have served.
    fn downward(
        &self,
        channels: &[Vec<f64>],
        multipoles: Multipoles,
        output: &mut Output<'_>,
        timings: &mut Timings,
    ) {
        let (mut multipoles, mut locals) = (multipoles.into_iter(), Vec::new());
        for (index, level) in self.layout.levels.iter().enumerate() {
            let length = level.locals.len() * self.shape.expansion(level.chebyshev.order());
            let parents = std::mem::replace(&mut locals, zeros(length));
            timed(&mut timings.l2l, || self.l2l(index, &parents, &mut locals));
            drop(parents);
            if let (Some(multipoles), Some(m2l)) = (multipoles.next(), &level.m2l) {
                timed(&mut timings.m2l, || m2l.apply(&multipoles, &mut locals));
            }
            timed(&mut timings.p2l, || self.p2l(index, channels, &mut locals));
            timed(&mut timings.l2p, || self.l2p(index, &locals, output));
            progress::far(self.layout, index);
        }
    }
}
