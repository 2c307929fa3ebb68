//! The options of a sum, and their ranges.

use super::Variant;
use crate::store::Goal;
use crate::{AnyKernel, Cache, Compression, Error};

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
    pub(super) kernel: AnyKernel,
    pub(super) precision: Precision,
    pub(super) epsilon: Option<f64>,
    pub(super) variant: Variant,
    pub(super) compression: Compression,
    pub(super) cache: Cache,
    pub(super) root_width: Option<f64>,
    pub(super) depth: Option<usize>,
    pub(super) leaf_size: Option<usize>,
    pub(super) gradient: bool,
    pub(super) dipoles: bool,
    pub(super) right_hand_sides: usize,
    pub(super) safeguard: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Precision {
    Tolerance(f64),
    Accuracy(u32),
}

impl Fmm {
    /// The deepest level that [`depth`](Self::depth) accepts, and down to which
    /// [`build`](Self::build) goes without it. Its cells are a million times narrower than the root.
    pub const MAX_DEPTH: usize = 20;

    /// Starts from a built-in kernel, a [`Kernel`](crate::Kernel) or an [`AnyKernel`].
    pub fn new(kernel: impl Into<AnyKernel>) -> Self {
        Self {
            kernel: kernel.into(),
            precision: Precision::Tolerance(1e-6),
            epsilon: None,
            variant: Variant::Auto,
            compression: Compression::Aca,
            cache: Cache::off(),
            root_width: None,
            depth: None,
            leaf_size: None,
            gradient: false,
            dipoles: false,
            right_hand_sides: 1,
            safeguard: true,
        }
    }

    /// Bounds the relative L2 error over all targets, by a number from 1e-12 to 1e-1.
    ///
    /// The bound holds for each right-hand side, and for values and gradients separately.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { precision: Precision::Tolerance(tolerance), ..self }
    }

    /// Sets the paper's accuracy in place of a tolerance: the order N, from 2 to 16, and ε = 10^−N.
    pub fn accuracy(self, accuracy: u32) -> Self {
        Self { precision: Precision::Accuracy(accuracy), ..self }
    }

    /// Truncates at this ε in place of 10^−N. It is for experiments with an
    /// [`accuracy`](Self::accuracy) and one of the paper's variants.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// Chooses the M2L. The default, [`Variant::Auto`], is the fastest.
    pub fn variant(self, variant: Variant) -> Self {
        Self { variant, ..self }
    }

    /// Chooses how operators are brought to low rank when they are built.
    pub fn compression(self, compression: Compression) -> Self {
        Self { compression, ..self }
    }

    /// Takes the operators from this cache, and adds those that it lacks if its mode allows.
    pub fn cache(self, cache: &Cache) -> Self {
        Self { cache: cache.clone(), ..self }
    }

    /// Gives the root box exactly this width. It lies around the origin if that holds the points,
    /// and around the points otherwise.
    pub fn root_width(self, width: f64) -> Self {
        Self { root_width: Some(width), ..self }
    }

    /// Makes the tree uniform, with its leaves at this level. The root is level 0.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// Splits cells that hold more points than this. The default comes from a model of the costs.
    pub fn leaf_size(self, leaf_size: usize) -> Self {
        Self { leaf_size: Some(leaf_size), ..self }
    }

    /// Makes [`Plan::evaluate_with`](crate::Plan::evaluate_with) return gradients too.
    pub fn gradient(self, gradient: bool) -> Self {
        Self { gradient, ..self }
    }

    /// Lets the plan take dipoles as well as charges.
    pub fn dipoles(self, dipoles: bool) -> Self {
        Self { dipoles, ..self }
    }

    /// Tunes the tree for this many right-hand sides at a time. Any number will work.
    pub fn right_hand_sides(self, count: usize) -> Self {
        Self { right_hand_sides: count, ..self }
    }

    /// Whether an evaluation with a tolerance compares a sample of its results with direct sums,
    /// and tries again more accurately if they miss. It is on by default. Without it, a sum that
    /// cancels heavily can miss the tolerance unnoticed.
    pub fn safeguard(self, safeguard: bool) -> Self {
        Self { safeguard, ..self }
    }

    /// Checks the options and the kernel's parameters, as each use of them does first.
    ///
    /// # Errors
    ///
    /// If one is out of range, or two do not go together.
    pub fn validate(&self) -> Result<(), Error> {
        self.kernel.validate()?;
        match self.precision {
            Precision::Tolerance(x) if !(1e-12..=1e-1).contains(&x) => {
                return Err(Error::out_of_range("the tolerance", x, "from 1e-12 to 1e-1"));
            }
            Precision::Accuracy(n) if !(2..=16).contains(&n) => {
                return Err(Error::out_of_range("the accuracy", n, "from 2 to 16"));
            }
            _ => {}
        }
        if let Some(epsilon) = self.epsilon {
            if !(1e-16..=1e-1).contains(&epsilon) {
                return Err(Error::out_of_range("ε", epsilon, "from 1e-16 to 1e-1"));
            }
            if !self.variant.is_named() || matches!(self.precision, Precision::Tolerance(_)) {
                return Err(Error::unsupported(
                    "ε needs an accuracy and one of the paper's variants",
                ));
            }
        }
        if let Some(width) = self.root_width {
            check_width("the root box's width", width)?;
        }
        match (self.depth, self.leaf_size) {
            (Some(_), Some(_)) => Err(Error::unsupported("give a depth or a leaf size, not both")),
            (Some(depth), _) if depth > Self::MAX_DEPTH => {
                Err(Error::out_of_range("the depth", depth, format!("at most {}", Self::MAX_DEPTH)))
            }
            (_, Some(0)) => Err(Error::out_of_range("the leaf size", 0, "at least 1")),
            _ => Ok(()),
        }
    }

    /// How many derivatives of the kernel the sums can involve.
    pub(super) fn derivatives(&self) -> usize {
        usize::from(self.gradient) + usize::from(self.dipoles)
    }

    pub(super) fn goal(&self) -> Goal {
        match self.precision {
            Precision::Accuracy(order) => self
                .epsilon
                .map_or(Goal::Accuracy { order }, |epsilon| Goal::Explicit { order, epsilon }),
            Precision::Tolerance(tolerance) => {
                Goal::Tolerance { tolerance, derivatives: self.derivatives() as u32, order: None }
            }
        }
    }

    /// The tolerance, or 10^−N for an accuracy.
    pub(super) fn aim(&self) -> f64 {
        match self.precision {
            Precision::Tolerance(tolerance) => tolerance,
            Precision::Accuracy(order) => 10f64.powi(order as i32).recip(),
        }
    }
}

pub(super) fn check_width(name: &'static str, width: f64) -> Result<(), Error> {
    match (1e-100..=1e100).contains(&width) {
        true => Ok(()),
        false => Err(Error::out_of_range(name, width, "from 1e-100 to 1e100")),
    }
}
