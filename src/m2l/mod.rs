//! The online stage: applies one level's mapped operators, F_x += K_t W_y for each far pair.
//!
//! Expansions are rows of `f64` laid out as [component][node][part], where the parts of a complex
//! number are adjacent. The products read the factors from the map, in the archive's precision.
//! The order of every sum is fixed when the level is scheduled, whatever the number of threads.

mod blocked;
mod folded;
mod permutation;
mod stage;

use std::sync::Arc;

use self::blocked::Blocked;
use self::folded::Folded;
use crate::error::Error;
use crate::memory::zeros;
use crate::store::{Archive, Form};
use crate::symmetry::{Isometry, Transfer};

/// The archives of one level. They agree in all but their cone.
#[derive(Clone, Debug)]
pub(crate) struct Operators {
    pub archives: Vec<Archive>,
    /// Takes the operators from the unit cell to the level's width.
    pub factor: f64,
    /// Whether pairs that share an operator go through one product.
    pub blocked: bool,
}

/// How a transfer vector is served: K_t = P_g K P_gᵀ for a stored K.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub archive: usize,
    pub operator: usize,
    pub isometry: Isometry,
}

/// One entry in the list of a target expansion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    /// The row of the source expansion.
    pub source: u32,
    /// An index into the level's routes.
    pub route: u32,
}

/// The list of each target expansion, which need not be stored pair by pair.
pub(crate) trait PairLists: Sync {
    /// The pairs of one target. They may be written into `scratch`.
    fn of<'a>(&'a self, target: usize, scratch: &'a mut Vec<Pair>) -> &'a [Pair];

    fn count(&self, target: usize) -> usize;
}

impl PairLists for Vec<Vec<Pair>> {
    fn of<'a>(&'a self, target: usize, _: &'a mut Vec<Pair>) -> &'a [Pair] {
        &self[target]
    }

    fn count(&self, target: usize) -> usize {
        self[target].len()
    }
}

/// The far pairs of one level.
pub(crate) struct Pairs<'a> {
    pub routes: &'a [Route],
    /// They have no operator of rank zero.
    pub by_target: &'a dyn PairLists,
    /// For each source expansion, then for each target, its coordinates along two axes. The folded
    /// M2L sweeps in their order, and keeps intermediate results only for cells near the front.
    pub heights: [&'a [[f64; 2]]; 2],
    /// Whether both sides have the same rows, and each pair's reverse is a pair too.
    pub is_mirrored: bool,
    /// The source row of each target's cell, in ascending order, if every target has one.
    pub twins: Option<&'a [u32]>,
}

/// The M2L of one level, ready to apply.
pub(crate) enum M2l {
    Blocked(Blocked),
    Folded(Folded),
}

/// How far an M2L has come.
pub(crate) enum Begun {
    /// What its last step reads.
    Input(Arc<Vec<f64>>),
    Locals(Vec<f64>),
}

impl Operators {
    pub fn order(&self) -> usize {
        self.archives[0].order()
    }

    /// The route of t through one of the archives, if that serves it.
    pub fn route(&self, archive: usize, t: Transfer) -> Option<Route> {
        let within = &self.archives[archive];
        let (stored, isometry) = match within.recipe().transfers.reduced {
            true => Isometry::reduce(t),
            false => (t, Isometry::IDENTITY),
        };
        within.position(stored).map(|operator| Route { archive, operator, isometry })
    }

    pub fn rank(&self, route: Route) -> usize {
        self.archives[route.archive].operator(route.operator).rank()
    }

    fn components(&self) -> usize {
        self.archives[0].recipe().components as usize
    }

    /// 1 for a real kernel, 2 for a complex one.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.archives[0].recipe().scalar.is_complex())
    }

    /// The number of entries of an expansion, each of [`Self::parts`] numbers.
    pub fn entries(&self) -> usize {
        self.components() * self.order().pow(3)
    }

    /// The floating-point operations of one product of an entry of a matrix.
    fn flops_per_entry(&self) -> f64 {
        2.0 * self.parts().pow(2) as f64
    }
}

impl M2l {
    pub fn new(operators: Operators, pairs: &Pairs<'_>) -> Result<Self, Error> {
        Ok(match operators.archives[0].recipe().form {
            Form::Folded => Self::Folded(Folded::new(operators, pairs)?),
            _ => Self::Blocked(Blocked::new(operators, pairs)),
        })
    }

    /// Adds to the locals.
    pub fn apply(&self, multipoles: &[f64], locals: &mut [f64]) {
        match self {
            Self::Blocked(engine) => {
                engine.finish(&engine.begin(multipoles.to_vec().into()), locals)
            }
            Self::Folded(engine) => engine.apply(multipoles, locals),
        }
    }

    /// Does all that needs no new buffer for the locals.
    pub fn begin(&self, multipoles: Arc<Vec<f64>>) -> Begun {
        match self {
            Self::Blocked(engine) => Begun::Input(engine.begin(multipoles)),
            Self::Folded(engine) => engine.begin(multipoles),
        }
    }

    /// The locals, of this many numbers, from a [`Begun::Input`].
    pub fn finish(&self, input: &[f64], length: usize) -> Vec<f64> {
        let mut locals = zeros(length);
        match self {
            Self::Blocked(engine) => engine.finish(input, &mut locals),
            Self::Folded(engine) => engine.apply(input, &mut locals),
        }
        locals
    }

    /// The floating-point operations in the matrix products of one application.
    pub fn flops(&self) -> f64 {
        match self {
            Self::Blocked(engine) => engine.flops(),
            Self::Folded(engine) => engine.flops(),
        }
    }

    /// The memory that one application takes.
    pub fn scratch_bytes(&self) -> f64 {
        match self {
            Self::Blocked(engine) => engine.scratch_bytes(),
            Self::Folded(engine) => engine.scratch_bytes(),
        }
    }
}
