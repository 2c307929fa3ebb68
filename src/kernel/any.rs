//! A kernel whose type is not known at compile time, which is what the engine works with.

use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use num_complex::Complex64;

use super::builtin::{Builtin, Helmholtz};
use super::expression::{Expression, Parsed};
use super::parse::number_text;
use super::{Formula, Kernel};
use crate::error::Error;

pub(super) const OUT_OF_RANGE: &str =
    "its values across the points leave the range of f64: use other units";

/// Any kernel: a built-in one, a user's [`Kernel`], or one parsed from text. That is a built-in
/// kernel's name and parameters, or `formula:` and an expression in `r`, `x`, `y` and `z`.
///
/// ```
/// let kernel: fmm_cache::AnyKernel = "helmholtz:k=2+0.1i".parse()?;
/// assert!(kernel.is_complex());
/// assert_eq!(kernel.to_string(), "helmholtz:k=2+0.1i");
///
/// let kernel: fmm_cache::AnyKernel = "formula: x / r**3".parse()?;
/// assert!(kernel.is_homogeneous());
/// assert_eq!(kernel.to_string(), "formula:x/r^3");
/// # Ok::<(), fmm_cache::Error>(())
/// ```
#[derive(Clone)]
pub struct AnyKernel {
    name: String,
    builtin: Option<Builtin>,
    /// K(d) = amplitude · formula(d / length).
    formula: Formula,
    amplitude: f64,
    /// The unit in which widths are compared with the ladder. A homogeneous kernel has none.
    pub(crate) length: Option<f64>,
    /// The parameters in that unit.
    pub(crate) parameters: Vec<(String, f64)>,
    /// The degree of a homogeneous kernel that is not built in.
    degree: Option<f64>,
    pub(crate) symmetric: bool,
    /// The real k of the plane waves on directional levels, or 0.
    pub(crate) wavenumber: f64,
}

impl AnyKernel {
    /// The name without the parameters, such as `helmholtz`. That of a formula is all its text.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether charges and results must be complex.
    pub fn is_complex(&self) -> bool {
        self.formula.parts() == 2
    }

    /// The number of components of a charge and of a result: 3 for a tensor kernel, and otherwise 1.
    pub fn components(&self) -> usize {
        self.formula.components()
    }

    /// Whether the kernel has no length scale, so that one archive serves every level and geometry.
    pub fn is_homogeneous(&self) -> bool {
        self.length.is_none()
    }

    /// The kernel K(−d), unless that is known to be K(d), for the adjoint in the bindings. A user's
    /// [`Kernel`] has none.
    #[doc(hidden)]
    pub fn reflected(&self) -> Option<Self> {
        let Formula::Expression(expression) = &self.formula else { return None };
        crate::host::in_standard_mode(|| expression.reflected().map(Self::typed))
    }

    pub(super) fn typed(expression: Expression) -> Self {
        let parsed = expression.parsed();
        Self {
            name: parsed.name.clone(),
            builtin: None,
            amplitude: expression.factor(),
            length: parsed.degree.is_none().then_some(1.0),
            // The estimates of a build look for the wavenumber under this name.
            parameters: Vec::from_iter(parsed.wavenumber.map(|k| ("k_re".to_owned(), k))),
            degree: parsed.degree,
            symmetric: parsed.is_symmetric,
            wavenumber: parsed.wavenumber.unwrap_or(0.0),
            formula: Formula::Expression(expression),
        }
    }

    fn parsed(&self) -> Option<&Parsed> {
        let Formula::Expression(expression) = &self.formula else { return None };
        Some(expression.parsed())
    }

    pub(super) fn builtin(builtin: Builtin) -> Self {
        let normalised = builtin.normalised();
        Self {
            name: builtin.name().to_owned(),
            builtin: Some(builtin),
            formula: normalised.formula,
            amplitude: normalised.amplitude,
            length: normalised.length,
            parameters: owned(normalised.parameters),
            degree: None,
            symmetric: true,
            wavenumber: if let Builtin::Helmholtz(Helmholtz { k }) = builtin { k.re } else { 0.0 },
        }
    }

    /// Checks the parameters.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.parsed().is_none() && !(1..=200).contains(&self.name.len()) {
            return Err(Error::kernel(&self.name, "the name must have 1 to 200 bytes"));
        }
        match (self.builtin, self.parameters.iter().find(|(_, value)| !value.is_finite())) {
            (Some(builtin), _) => builtin.validate(),
            (None, Some((key, value))) => {
                Err(Error::kernel(&self.name, format!("{key} is {value}, but must be finite")))
            }
            (None, None) => Ok(()),
        }
    }

    /// Checks that the kernel can serve points that lie `extent` apart, with these derivatives.
    pub(crate) fn validate_for(&self, derivatives: usize, extent: f64) -> Result<(), Error> {
        let failure = |reason: &str| Err(Error::kernel(&self.name, reason));
        match (&self.formula, self.length) {
            (Formula::Custom { kernel, .. }, _) => kernel.probe(derivatives, extent),
            (Formula::Expression(expression), _) => expression.check(derivatives, extent),
            (_, Some(length)) if extent / length > 1e60 => {
                failure("the points' extent is above 1e60 times the kernel's length scale")
            }
            _ if !(1e-280..=1e280).contains(&self.in_unit(extent).1) => failure(OUT_OF_RANGE),
            _ => Ok(()),
        }
    }

    /// The formula K′ and the factor c with K(unit · d) = c·K′(d).
    pub(crate) fn in_unit(&self, unit: f64) -> (Formula, f64) {
        let (formula, factor) = self.formula.scaled(unit / self.length.unwrap_or(1.0));
        match formula {
            // As a product of two powers, it could leave the range of `f64` on the way.
            Formula::PowerLaw(law) => (formula, unit.max(self.length.unwrap_or(0.0)).powf(-law.n)),
            _ => (formula, factor * self.amplitude),
        }
    }

    /// As [`Self::in_unit`] for a cell of this width, but with the formula that all cells of the
    /// same `scaled_width` share bit for bit, and all cells of a homogeneous kernel.
    pub(crate) fn on_unit_cell(&self, width: f64, scaled_width: Option<f64>) -> (Formula, f64) {
        if self.parsed().is_some() {
            // Its constant factor can jump between two widths that differ only by rounding.
            let (formula, factor) = self.in_unit(scaled_width.unwrap_or(1.0));
            return (formula, factor * self.degree.map_or(1.0, |degree| width.powf(degree)));
        }
        let factor = self.degree.map_or_else(|| self.in_unit(width).1, |degree| width.powf(degree));
        (self.formula.scaled(scaled_width.unwrap_or(1.0)).0, factor)
    }

    /// The phase k·w across a cell, the same bit for bit for all kernels that share archives.
    pub(crate) fn phase(&self, scaled_width: Option<f64>) -> f64 {
        let per_unit = match self.formula {
            Formula::Wave(screened) => screened.wave,
            _ => self.wavenumber,
        };
        per_unit * scaled_width.unwrap_or(0.0)
    }

    /// The phase of the kernel's fastest wave at this distance.
    pub(crate) fn phase_across(&self, distance: f64) -> f64 {
        match &self.formula {
            Formula::Expression(expression) if distance > 0.0 => expression.phase_at(distance),
            _ => self.wavenumber.abs() * distance,
        }
    }

    /// Whether the kernel could fall faster than any power of the distance.
    pub(crate) fn may_decay_fast(&self) -> bool {
        match self.formula {
            Formula::Wave(screened) => screened.decay > 0.0,
            Formula::PowerLaw(_) | Formula::Logarithm(_) => false,
            _ if self.helmholtz().is_some_and(|k| k.im <= 0.0) => false,
            _ => self.length.is_some(),
        }
    }

    /// Whether the kernel is the Stokeslet, which alone has stresslets and a pressure.
    pub(crate) fn is_stokeslet(&self) -> bool {
        matches!(self.builtin, Some(Builtin::Stokes(_)))
    }

    /// Whether the first release had the kernel, so that its caches can hold operators for it.
    pub(crate) fn was_released(&self) -> bool {
        !matches!(self.formula, Formula::Matern(_) | Formula::Logarithm(_) | Formula::Expression(_))
    }

    /// The distance below which the kernel has another formula, so that no expansion may serve,
    /// for points in a cube of this width.
    pub(crate) fn contact(&self, extent: f64) -> f64 {
        match &self.formula {
            Formula::Spheres(_) => 2.0 * self.length.unwrap_or(0.0),
            Formula::Expression(expression) => expression.last_kink(extent),
            _ => 0.0,
        }
    }

    /// The distance beyond which the kernel is zero.
    pub(crate) fn support(&self) -> f64 {
        self.parsed().map_or(f64::INFINITY, |parsed| parsed.support)
    }

    /// The k of a complex kernel that is c·e^{ikr}/r.
    pub(crate) fn helmholtz(&self) -> Option<Complex64> {
        match self.builtin {
            Some(Builtin::Helmholtz(Helmholtz { k })) => Some(k),
            _ => Some(self.parsed()?.spherical_wave.filter(|_| self.is_complex())?.1),
        }
    }

    /// Whether a wave or a typed formula is c/r.
    pub(crate) fn is_inverse_distance(&self) -> bool {
        let typed = self.parsed().and_then(|parsed| Some(parsed.spherical_wave?.1));
        self.helmholtz().or(typed) == Some(Complex64::ZERO)
    }

    /// The c of a kernel that is c·e^{ikr}/r.
    pub(crate) fn wave_amplitude(&self) -> f64 {
        self.parsed().and_then(|parsed| parsed.spherical_wave).map_or(0.25 / PI, |wave| wave.0)
    }

    /// The formula at an arbitrary scale, for what does not depend on that.
    pub(crate) fn formula(&self) -> &Formula {
        &self.formula
    }
}

impl<K: Kernel> From<K> for AnyKernel {
    fn from(kernel: K) -> Self {
        let wavenumber = kernel.wavenumber().unwrap_or(0.0);
        Self {
            name: kernel.name().to_owned(),
            builtin: None,
            amplitude: 1.0,
            length: kernel.homogeneity().is_none().then_some(1.0),
            parameters: owned(kernel.parameters()),
            degree: kernel.homogeneity(),
            symmetric: kernel.is_symmetric(),
            wavenumber,
            formula: Formula::Custom { kernel: Arc::new(kernel), unit: 1.0 },
        }
    }
}

fn owned(parameters: Vec<(&str, f64)>) -> Vec<(String, f64)> {
    parameters.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

/// The name and the parameters. Except for a user's [`Kernel`], this parses back to the same one.
impl fmt::Display for AnyKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = match self.builtin {
            Some(builtin) => builtin.parameters(),
            None if self.parsed().is_some() => Vec::new(),
            None => self.parameters.iter().map(|(key, x)| (key.as_str(), x.into())).collect(),
        };
        f.write_str(&self.name)?;
        parameters.into_iter().enumerate().try_for_each(|(i, (key, value))| {
            write!(f, "{}{key}={}", if i == 0 { ':' } else { ',' }, number_text(value))
        })
    }
}

impl fmt::Debug for AnyKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyKernel({self})")
    }
}
