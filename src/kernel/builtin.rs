//! The built-in kernels: their parameters, ranges and formulas.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::radial::{Bell, Elastic, HalfInteger, Logarithm, PowerLaw, Screened, Spheres};
use super::{AnyKernel, Formula};
use crate::error::Error;

/// 1/(4πr)
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Laplace;

/// e^{ikr}/(4πr)
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Helmholtz {
    /// The wavenumber. A positive imaginary part damps the wave.
    pub k: Complex64,
}

impl Helmholtz {
    /// The kernel of a real or complex wavenumber.
    pub fn new(k: impl Into<Complex64>) -> Self {
        Self { k: k.into() }
    }
}

/// e^{−κr}/(4πr)
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Yukawa {
    /// The inverse screening length κ, zero or positive.
    pub kappa: f64,
}

/// r^−n
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Power {
    /// The exponent, from −16 to 16 and not zero. It need not be whole.
    pub n: f64,
}

/// e^{−r²/(2σ²)}
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gauss {
    /// The standard deviation σ.
    pub sigma: f64,
}

/// The inverse multiquadric (r² + c²)^{−n/2}
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Imq {
    /// The shape parameter, zero or positive.
    pub c: f64,
    /// The exponent, from −16 to 16 and not zero.
    pub n: f64,
}

/// √(r² + c²)
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Multiquadric {
    /// The shape parameter, zero or positive.
    pub c: f64,
}

/// r
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linear;

/// r³
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cubic;

/// The Matérn covariance with K(0) = 1. For s = √(2ν)·r/l, it is e^−s, (1 + s) e^−s or
/// (1 + s + s²/3) e^−s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matern {
    /// The smoothness ν: 0.5, 1.5 or 2.5.
    pub nu: f64,
    /// The length scale.
    pub l: f64,
}

/// The thin-plate spline r² ln r
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ThinPlate;

/// −ln r/(2π), which for points in a plane is the Laplace kernel of two dimensions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Log;

/// The Stokeslet (I/r + d dᵀ/r³)/(8π). Its charges and results have three components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stokes;

/// The Rotne–Prager–Yamakawa mobility of spheres at viscosity 1. It has its form for overlap where
/// r < 2a, and is I/(6πa) at r = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rpy {
    /// The spheres' radius, zero or positive.
    pub a: f64,
}

/// Kelvin's solution of linear elasticity at shear modulus 1, ((3 − 4ν) I/r + d dᵀ/r³)/(16π(1 − ν)).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kelvin {
    /// Poisson's ratio ν, from −1 to 0.5.
    pub nu: f64,
}

macro_rules! builtins {
    ($($kernel:ident),*) => {
        /// Any of the built-in kernels.
        #[derive(Clone, Copy, Debug)]
        pub(super) enum Builtin {
            $($kernel($kernel)),*
        }

        $(impl From<$kernel> for AnyKernel {
            fn from(kernel: $kernel) -> Self {
                Self::builtin(Builtin::$kernel(kernel))
            }
        })*
    };
}

builtins!(
    Laplace,
    Helmholtz,
    Yukawa,
    Power,
    Gauss,
    Imq,
    Multiquadric,
    Linear,
    Cubic,
    Matern,
    ThinPlate,
    Log,
    Stokes,
    Rpy,
    Kelvin
);

/// A kernel as `amplitude · formula(d / length)`, where a homogeneous kernel has no length. A
/// power law's amplitude is `length` to its power, which is left out here.
pub(super) struct Normalised {
    pub formula: Formula,
    pub amplitude: f64,
    pub length: Option<f64>,
    /// What is left of the parameters in those units.
    pub parameters: Vec<(&'static str, f64)>,
}

impl Builtin {
    pub fn name(self) -> &'static str {
        match self {
            Self::Laplace(_) => "laplace",
            Self::Helmholtz(_) => "helmholtz",
            Self::Yukawa(_) => "yukawa",
            Self::Power(_) => "power",
            Self::Gauss(_) => "gauss",
            Self::Imq(_) => "imq",
            Self::Multiquadric(_) => "multiquadric",
            Self::Linear(_) => "linear",
            Self::Cubic(_) => "cubic",
            Self::Matern(_) => "matern",
            Self::ThinPlate(_) => "thin-plate",
            Self::Log(_) => "log",
            Self::Stokes(_) => "stokes",
            Self::Rpy(_) => "rpy",
            Self::Kelvin(_) => "kelvin",
        }
    }

    pub fn parameters(self) -> Vec<(&'static str, Complex64)> {
        match self {
            Self::Helmholtz(Helmholtz { k }) => vec![("k", k)],
            Self::Yukawa(Yukawa { kappa }) => vec![("kappa", kappa.into())],
            Self::Power(Power { n }) => vec![("n", n.into())],
            Self::Gauss(Gauss { sigma }) => vec![("sigma", sigma.into())],
            Self::Imq(Imq { c, n }) => vec![("c", c.into()), ("n", n.into())],
            Self::Multiquadric(Multiquadric { c }) => vec![("c", c.into())],
            Self::Rpy(Rpy { a }) => vec![("a", a.into())],
            Self::Kelvin(Kelvin { nu }) => vec![("nu", nu.into())],
            Self::Matern(Matern { nu, l }) => vec![("nu", nu.into()), ("l", l.into())],
            Self::Laplace(_) | Self::Linear(_) | Self::Cubic(_) | Self::Stokes(_) => Vec::new(),
            Self::ThinPlate(_) | Self::Log(_) => Vec::new(),
        }
    }

    pub fn validate(self) -> Result<(), Error> {
        let moderate = |x: f64| (1e-100..=1e100).contains(&x);
        for (key, value) in self.parameters() {
            let (size, x) = (value.norm(), value.re);
            let (valid, accepted) = match key {
                "k" => (size == 0.0 || moderate(size), "0, or from 1e-100 to 1e100 in size"),
                "n" => (x != 0.0 && size <= 16.0, "from −16 to 16, and not 0"),
                "nu" if matches!(self, Self::Matern(_)) => {
                    ([0.5, 1.5, 2.5].contains(&x), "0.5, 1.5 or 2.5")
                }
                "nu" => ((-1.0..=0.5).contains(&x), "from −1 to 0.5"),
                "sigma" | "l" => (moderate(x), "positive, from 1e-100 to 1e100"),
                _ => (x == 0.0 || moderate(x), "0, or positive from 1e-100 to 1e100"),
            };
            if !valid {
                let value = super::parse::number_text(value);
                return Err(Error::kernel(
                    self.name(),
                    format!("{key} is {value}, but must be {accepted}"),
                ));
            }
        }
        Ok(())
    }

    pub fn normalised(self) -> Normalised {
        let plain = |formula: Formula, amplitude: f64, length: Option<f64>| Normalised {
            formula,
            amplitude,
            length,
            parameters: Vec::new(),
        };
        let power = |n: f64, c: f64| -> Normalised {
            let length = (c > 0.0).then_some(c);
            let formula = Formula::PowerLaw(PowerLaw { n, a: 1.0, b: f64::from(c > 0.0) });
            plain(formula, 1.0, length)
        };
        let logarithm = |is_plate: bool| Formula::Logarithm(Logarithm { shift: 0.0, is_plate });
        let green = 0.25 / PI;
        match self {
            Self::Laplace(_) | Self::Yukawa(Yukawa { kappa: 0.0 }) => {
                plain(Formula::Inverse, green, None)
            }
            Self::Helmholtz(Helmholtz { k }) => {
                let size = if k == Complex64::ZERO { 1.0 } else { k.norm() };
                // Adding zero turns −0 into +0, which would otherwise be another recipe.
                let (wave, decay) = (k.re / size + 0.0, k.im / size + 0.0);
                let length = (k != Complex64::ZERO).then(|| size.recip());
                let kernel = plain(Formula::Wave(Screened { wave, decay }), green * size, length);
                Normalised { parameters: vec![("k_re", wave), ("k_im", decay)], ..kernel }
            }
            Self::Yukawa(Yukawa { kappa }) => {
                let formula = Formula::Screened(Screened { wave: 0.0, decay: 1.0 });
                plain(formula, green * kappa, Some(kappa.recip()))
            }
            Self::Power(Power { n }) => Normalised { parameters: vec![("n", n)], ..power(n, 0.0) },
            Self::Gauss(Gauss { sigma }) => plain(Formula::Bell(Bell { a: 0.5 }), 1.0, Some(sigma)),
            Self::Imq(Imq { c, n }) => Normalised { parameters: vec![("n", n)], ..power(n, c) },
            Self::Multiquadric(Multiquadric { c }) => power(-1.0, c),
            Self::Linear(_) => power(-1.0, 0.0),
            Self::Cubic(_) => power(-3.0, 0.0),
            Self::Matern(Matern { nu, l }) => {
                let formula =
                    Formula::Matern(HalfInteger { degree: nu as u8, a: (2.0 * nu).sqrt() });
                Normalised { parameters: vec![("nu", nu)], ..plain(formula, 1.0, Some(l)) }
            }
            Self::ThinPlate(_) => plain(logarithm(true), 1.0, Some(1.0)),
            Self::Log(_) => plain(logarithm(false), 2.0 * green, Some(1.0)),
            Self::Stokes(_) | Self::Rpy(Rpy { a: 0.0 }) => {
                plain(Formula::Elastic(Elastic { c: 1.0 }), 0.5 * green, None)
            }
            Self::Rpy(Rpy { a }) => {
                plain(Formula::Spheres(Spheres { radius: 1.0 }), 0.5 * green / a, Some(a))
            }
            Self::Kelvin(Kelvin { nu }) => {
                let formula = Formula::Elastic(Elastic { c: 3.0 - 4.0 * nu });
                Normalised {
                    parameters: vec![("nu", nu + 0.0)],
                    ..plain(formula, 0.25 * green / (1.0 - nu), None)
                }
            }
        }
    }
}
