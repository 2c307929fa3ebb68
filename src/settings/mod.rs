//! The options of a sum as plain data, and their ranges. It is all that planning and the passes
//! know of the public builder.

#[cfg(feature = "mpi")]
mod ranks;
mod variant;

pub(crate) use self::variant::Method;
pub use self::variant::Variant;
use crate::error::Error;
use crate::kernel::{AnyKernel, Laplace};
use crate::lattice::{Convergence, Lattice};
use crate::store::{Cache, Compression, Goal};
use crate::sum::{Outputs, Shape};
use crate::team::Team;

/// The deepest level that can be asked for.
pub(crate) const MAX_DEPTH: usize = 20;

/// Each field but the last three has a method of the same name on the builder, which documents it.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub kernel: AnyKernel,
    pub precision: Precision,
    pub absolute_tolerance: f64,
    pub epsilon: Option<f64>,
    pub variant: Variant,
    pub compression: Compression,
    pub cache: Cache,
    pub periodic: Option<Lattice>,
    pub root_width: Option<f64>,
    pub depth: Option<usize>,
    pub leaf_size: Option<usize>,
    pub gradient: bool,
    pub hessian: bool,
    pub pressure: bool,
    pub dipoles: bool,
    pub stresslets: bool,
    pub right_hand_sides: usize,
    pub safeguard: bool,
    pub warm_start: bool,
    pub rules: Rules,
    /// Whether the targets are known to be the sources.
    pub targets_are_sources: bool,
    pub team: Team,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    Tolerance(f64),
    Accuracy(u32),
}

/// Whose cost model and recipes a plan follows. A cache holds what its release's rules asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    Current,
    FirstRelease,
}

impl Settings {
    pub fn new(kernel: AnyKernel) -> Self {
        Self {
            kernel,
            precision: Precision::Tolerance(1e-6),
            absolute_tolerance: 0.0,
            epsilon: None,
            variant: Variant::Auto,
            compression: Compression::Aca,
            cache: Cache::off(),
            periodic: None,
            root_width: None,
            depth: None,
            leaf_size: None,
            gradient: false,
            hessian: false,
            pressure: false,
            dipoles: false,
            stresslets: false,
            right_hand_sides: 1,
            safeguard: true,
            warm_start: false,
            rules: Rules::Current,
            targets_are_sources: false,
            team: Team::default(),
        }
    }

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
        match (self.absolute_tolerance, self.precision) {
            (x, _) if !(0.0..=f64::MAX).contains(&x) => {
                return Err(Error::out_of_range("the absolute tolerance", x, "from 0 up"));
            }
            (x, Precision::Accuracy(_)) if x > 0.0 => {
                return Err(Error::unsupported(
                    "an absolute tolerance goes with a tolerance, not with an accuracy",
                ));
            }
            _ => self.check_kernel_has_all()?,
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
        if let Some(lattice) = &self.periodic {
            Convergence::of(&self.kernel, &lattice.basis)?;
        }
        if let Some(width) = self.root_width {
            check_width("the root box's width", width)?;
        }
        match (self.depth, self.leaf_size) {
            (Some(_), Some(_)) => Err(Error::unsupported("give a depth or a leaf size, not both")),
            (Some(depth), _) if depth > MAX_DEPTH => {
                Err(Error::out_of_range("the depth", depth, format!("at most {}", MAX_DEPTH)))
            }
            (_, Some(0)) => Err(Error::out_of_range("the leaf size", 0, "at least 1")),
            _ => Ok(()),
        }
    }

    /// Checks that the kernel can serve points that lie `extent` apart.
    pub fn validate_extent(&self, extent: f64) -> Result<(), Error> {
        let extent = self.root_width.unwrap_or(0.0).max(extent);
        let phase = self.kernel.phase_across(extent);
        if 1e-16 * phase > self.aim().max(1e-12) {
            return Err(Error::kernel(
                self.kernel.name(),
                format!(
                    "k times the points' extent is {phase:.1e}, so the rounding of the phases alone would exceed the tolerance"
                ),
            ));
        }
        let typical = self.kernel.length.unwrap_or(1.0);
        self.kernel.validate_for(self.derivatives(), if extent > 0.0 { extent } else { typical })
    }

    /// The aim of what rounds. The near images of a periodic sum are larger than its result, since
    /// the far ones cancel much of them, and a thin cell has many more.
    fn aim_of_rounding(&self) -> f64 {
        let cancellation = |lattice: Lattice| 4.0 * lattice.basis.cells_in_cube().min(150.0).sqrt();
        self.aim() / self.periodic.map_or(1.0, cancellation)
    }

    /// The largest conditioning of the kernel at which P2P may use single precision.
    pub fn single_precision_limit(&self) -> f64 {
        self.aim_of_rounding() / 6e-7
    }

    /// Whether a step of the far field may use single precision. With a `narrow_margin`, its
    /// rounding may take a good share of the tolerance, as only the M2L of a kernel like 1/r can.
    pub fn far_field_is_single(&self, narrow_margin: bool) -> bool {
        let least = if narrow_margin { 1e-6 } else { 1e-5 };
        // Differentiating an interpolant magnifies the rounding of its nodal values.
        let is_steep = self.near_field_dominates() && self.kernel.formula().is_like_inverse();
        let least = match self.derivatives() {
            0 => least,
            1 if is_steep => least,
            2 if is_steep => 1e-4,
            _ => f64::INFINITY,
        };
        !self.variant.is_named() && self.aim() >= least && self.aim_of_rounding() >= 1e-6
    }

    fn check_kernel_has_all(&self) -> Result<(), Error> {
        let kernel = &self.kernel;
        let lacking = match (kernel.is_stokeslet(), kernel.components()) {
            (false, _) if self.pressure => "a pressure: only stokes has one",
            (false, _) if self.stresslets => "stresslets: only stokes has them",
            (_, 3) if self.hessian => "Hessians: only scalar kernels have them",
            _ => return Ok(()),
        };
        Err(Error::unsupported(format!("the kernel {kernel} cannot have {lacking}")))
    }

    /// All outputs that a plan offers.
    pub fn outputs(&self) -> Outputs {
        Outputs::VALUES
            .and_if(self.gradient || self.hessian, Outputs::GRADIENTS)
            .and_if(self.hessian, Outputs::HESSIANS)
            .and_if(self.pressure, Outputs::PRESSURES)
    }

    /// The most that one sum of a plan can ask for.
    pub fn shape(&self) -> Shape {
        Shape::new(&self.kernel, self.dipoles, self.stresslets, self.outputs())
    }

    /// Whether the norm of the sums' derivatives comes mostly from the near field. That takes a
    /// kernel as singular as 1/r, and targets among many sources. The far field then needs fewer
    /// digits.
    pub fn near_field_dominates(&self) -> bool {
        let is_steep = self.kernel.formula().is_steep();
        let has_full_leaves = self.depth.is_none() && self.leaf_size.is_none_or(|size| size >= 100);
        let is_ours = self.rules == Rules::Current && !self.variant.is_named();
        let has_goal = matches!(self.precision, Precision::Tolerance(_)) && self.derivatives() > 0;
        self.targets_are_sources && is_steep && has_full_leaves && is_ours && has_goal
    }

    pub fn with_targets_as_sources(&self, targets_are_sources: bool) -> Self {
        Self { targets_are_sources, ..self.clone() }
    }

    /// Checks that a plan was made for all that an evaluation asks.
    pub fn check_offers(&self, shape: Shape) -> Result<(), Error> {
        let lacks =
            |outputs: Outputs| shape.wanted.contains(outputs) && !self.outputs().contains(outputs);
        let refusals = [
            (shape.action.dipoles && !self.dipoles, "takes no dipoles", "dipoles"),
            (shape.action.stresslets && !self.stresslets, "takes no stresslets", "stresslets"),
            (lacks(Outputs::GRADIENTS), "gives no gradients", "gradient"),
            (lacks(Outputs::HESSIANS), "gives no Hessians", "hessian"),
            (lacks(Outputs::PRESSURES), "gives no pressures", "pressure"),
        ];
        let Some((_, what, option)) = refusals.into_iter().find(|refusal| refusal.0) else {
            return Ok(());
        };
        let (hessian, action) = (shape.action.derivatives > 1, shape.action);
        Self { hessian, pressure: action.pressure, stresslets: action.stresslets, ..self.clone() }
            .check_kernel_has_all()?;
        Err(Error::unsupported(format!("the plan {what}: make it with the option `{option}`")))
    }

    /// The settings of the plain sums that carry the far field: on the kernel itself, and on
    /// Laplace if a part of the sum needs that.
    pub fn bases(&self) -> Vec<Self> {
        let parts = self.shape().far_parts().into_iter().flatten().filter(|part| part.base == 1);
        let on_laplace = parts.map(|part| part.order()).max().map(|order| Self {
            kernel: Laplace.into(),
            gradient: true,
            hessian: order > 1,
            pressure: false,
            dipoles: false,
            stresslets: false,
            targets_are_sources: false,
            ..self.clone()
        });
        [self.clone()].into_iter().chain(on_laplace).collect()
    }

    /// How many derivatives of the kernel the sums can involve.
    pub fn derivatives(&self) -> usize {
        self.shape().action.order()
    }

    pub fn goal(&self) -> Goal {
        match self.precision {
            Precision::Accuracy(order) => self
                .epsilon
                .map_or(Goal::Accuracy { order }, |epsilon| Goal::Explicit { order, epsilon }),
            Precision::Tolerance(tolerance) => Goal::Tolerance {
                tolerance,
                derivatives: self.derivatives() as u32
                    | (Goal::ON_ONE_SIDE * u32::from(self.hessian))
                    | (Goal::AMONG_SOURCES * u32::from(self.near_field_dominates())),
                order: None,
            },
        }
    }

    /// The tolerance, or 10^−N for an accuracy.
    pub fn aim(&self) -> f64 {
        match self.precision {
            Precision::Tolerance(tolerance) => tolerance,
            Precision::Accuracy(order) => 10f64.powi(order as i32).recip(),
        }
    }
}

pub(crate) fn check_width(name: &'static str, width: f64) -> Result<(), Error> {
    match (1e-100..=1e100).contains(&width) {
        true => Ok(()),
        false => Err(Error::out_of_range(name, width, "from 1e-100 to 1e100")),
    }
}
