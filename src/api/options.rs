//! The builder of the options of a sum.

use crate::error::Error;
use crate::host::in_standard_mode;
use crate::kernel::AnyKernel;
use crate::lattice::Lattice;
use crate::settings::{self, Precision, Settings, Variant};
use crate::store::Cache;
use crate::store::Compression;

/// A kernel and the options of its sums, from which plans and archives are made.
///
/// The options are checked when they are used. The default is a tolerance of 1e-6 and no cache.
///
/// ```
/// use fmm_cache::{Fmm, Yukawa};
///
/// let points = [[0.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, 2.0, 0.0]];
/// let plan = Fmm::new(Yukawa { kappa: 2.0 }).tolerance(1e-9).plan(&points)?;
/// let potentials = plan.evaluate(&[0.0, 1.0, 0.0])?;
/// assert!((potentials[0] - (-2f64).exp() / (4.0 * std::f64::consts::PI)).abs() < 1e-12);
/// # Ok::<(), fmm_cache::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fmm {
    pub(super) settings: Settings,
}

impl Fmm {
    /// The deepest level that [`depth`](Self::depth) accepts, and down to which
    /// [`build`](Self::build) goes without it. Its cells are a million times narrower than the root.
    pub const MAX_DEPTH: usize = settings::MAX_DEPTH;

    /// Starts from a built-in kernel, a [`Kernel`](crate::Kernel) or an [`AnyKernel`].
    pub fn new(kernel: impl Into<AnyKernel>) -> Self {
        Self { settings: Settings::new(in_standard_mode(|| kernel.into())) }
    }

    /// Bounds the relative L2 error over all targets, by a number from 1e-12 to 1e-1.
    ///
    /// The bound holds for each right-hand side, and for each kind of output separately.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { settings: Settings { precision: Precision::Tolerance(tolerance), ..self.settings } }
    }

    /// Also accepts a result whose root-mean-square error over the targets is at most this. The
    /// default is 0.
    ///
    /// A sum that may be zero, as a double layer's is outside its surface, has no relative error
    /// to speak of. This says how small is small enough. It acts through the
    /// [`safeguard`](Self::safeguard), and on each kind of output in that output's own units.
    pub fn absolute_tolerance(self, absolute_tolerance: f64) -> Self {
        Self { settings: Settings { absolute_tolerance, ..self.settings } }
    }

    /// Sets the paper's accuracy in place of a tolerance: the order N, from 2 to 16, and ε = 10^−N.
    pub fn accuracy(self, accuracy: u32) -> Self {
        Self { settings: Settings { precision: Precision::Accuracy(accuracy), ..self.settings } }
    }

    /// Truncates at this ε in place of 10^−N. It is for experiments with an
    /// [`accuracy`](Self::accuracy) and one of the paper's variants.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { settings: Settings { epsilon: Some(epsilon), ..self.settings } }
    }

    /// Chooses the M2L. The default, [`Variant::Auto`], is the fastest.
    pub fn variant(self, variant: Variant) -> Self {
        Self { settings: Settings { variant, ..self.settings } }
    }

    /// Chooses how operators are brought to low rank when they are built.
    pub fn compression(self, compression: Compression) -> Self {
        Self { settings: Settings { compression, ..self.settings } }
    }

    /// Takes the operators from this cache, and adds those that it lacks if its mode allows.
    pub fn cache(self, cache: &Cache) -> Self {
        Self { settings: Settings { cache: cache.clone(), ..self.settings } }
    }

    /// Makes the sources repeat along a lattice. Points and targets may lie in any of its cells.
    ///
    /// With three vectors, Laplace has conducting surroundings and a uniform neutralising
    /// background, and a tensor kernel's sum has the mean zero. With fewer, Laplace charges must be
    /// neutral. Any other kernel must decay fast enough for its sum to converge absolutely.
    pub fn periodic(self, lattice: Lattice) -> Self {
        Self { settings: Settings { periodic: Some(lattice), ..self.settings } }
    }

    /// Gives the root box exactly this width. It lies around the origin if that holds the points,
    /// and around the points otherwise.
    pub fn root_width(self, width: f64) -> Self {
        Self { settings: Settings { root_width: Some(width), ..self.settings } }
    }

    /// Makes the tree uniform, with its leaves at this level. The root is level 0.
    pub fn depth(self, depth: usize) -> Self {
        Self { settings: Settings { depth: Some(depth), ..self.settings } }
    }

    /// Splits cells that hold more points than this. The default comes from a model of the costs.
    pub fn leaf_size(self, leaf_size: usize) -> Self {
        Self { settings: Settings { leaf_size: Some(leaf_size), ..self.settings } }
    }

    /// Makes [`Plan::evaluate_with`](crate::Plan::evaluate_with) return gradients too.
    pub fn gradient(self, gradient: bool) -> Self {
        Self { settings: Settings { gradient, ..self.settings } }
    }

    /// Makes it return the gradients and the Hessians of a scalar kernel's sums too.
    pub fn hessian(self, hessian: bool) -> Self {
        Self { settings: Settings { hessian, ..self.settings } }
    }

    /// Makes it return the pressure of a [`Stokes`](crate::Stokes) flow too.
    pub fn pressure(self, pressure: bool) -> Self {
        Self { settings: Settings { pressure, ..self.settings } }
    }

    /// Lets a plan for [`Stokes`](crate::Stokes) take stresslets as well as forces.
    pub fn stresslets(self, stresslets: bool) -> Self {
        Self { settings: Settings { stresslets, ..self.settings } }
    }

    /// Lets the plan take dipoles as well as charges.
    pub fn dipoles(self, dipoles: bool) -> Self {
        Self { settings: Settings { dipoles, ..self.settings } }
    }

    /// Tunes the tree for this many right-hand sides at a time. Any number will work.
    pub fn right_hand_sides(self, count: usize) -> Self {
        Self { settings: Settings { right_hand_sides: count, ..self.settings } }
    }

    /// Whether an evaluation with a tolerance compares a sample of its results with direct sums,
    /// and tries again more accurately if they miss. It is on by default. Without it, a sum that
    /// cancels heavily can miss the tolerance unnoticed.
    pub fn safeguard(self, safeguard: bool) -> Self {
        Self { settings: Settings { safeguard, ..self.settings } }
    }

    /// Lets the safeguard start each evaluation of a plan with the operators that the last one
    /// turned out to need. It is off by default.
    ///
    /// That spares an iterative solve, whose products all cancel alike, a wasted first attempt at
    /// each. Results keep the tolerance as ever, but within it they depend on the calls before.
    pub fn warm_start(self, warm_start: bool) -> Self {
        Self { settings: Settings { warm_start, ..self.settings } }
    }

    /// Checks the options and the kernel's parameters, as each use of them does first.
    ///
    /// # Errors
    ///
    /// If one is out of range, or two do not go together.
    pub fn validate(&self) -> Result<(), Error> {
        in_standard_mode(|| self.settings.validate())
    }
}
