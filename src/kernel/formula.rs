//! A kernel as the engine sees it: a formula in some unit of length, and its planes.
//!
//! A plane holds one entry of K, or of a derivative of K, between one target and many sources.
//! The compression and the error measurements read planes.

use std::sync::Arc;

use super::custom::Erased;
use super::expression::Expression;
use super::partials::partials_up_to;
use super::radial::{Bell, Elastic, HalfInteger, Logarithm, PowerLaw, Screened, Spheres};

/// A kernel in some unit of length, less a constant factor.
#[derive(Clone)]
pub(crate) enum Formula {
    Inverse,
    PowerLaw(PowerLaw),
    Bell(Bell),
    Screened(Screened<false>),
    Wave(Screened<true>),
    Matern(HalfInteger),
    Logarithm(Logarithm),
    Elastic(Elastic),
    Spheres(Spheres),
    Expression(Expression),
    /// A user's kernel, called at `unit` times the offset.
    Custom {
        kernel: Arc<dyn Erased>,
        unit: f64,
    },
}

/// Which planes there are, laid out as [partial][entry][part].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Planes {
    pub components: usize,
    pub parts: usize,
    pub derivatives: usize,
}

/// The distinct entries of a tensor kernel, in the order of their planes and of an archive's probes.
pub(super) const ENTRIES: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];

impl Planes {
    pub fn count(self) -> usize {
        partials_up_to(self.derivatives) * self.entries() * self.parts
    }

    /// The first plane of one partial of the entry between two components.
    pub fn of(self, row: usize, col: usize, partial: usize) -> usize {
        let entry = ENTRIES.iter().position(|&entry| entry == (row.min(col), row.max(col)));
        (partial * self.entries() + entry.expect("there are three components")) * self.parts
    }

    fn entries(self) -> usize {
        if self.components == 3 { ENTRIES.len() } else { 1 }
    }

    /// The number of real functions in a jet.
    pub(super) fn jet_width(self) -> usize {
        (self.components * self.parts).min(2)
    }
}

impl Formula {
    pub fn components(&self) -> usize {
        if matches!(self, Self::Elastic(_) | Self::Spheres(_)) { 3 } else { 1 }
    }

    /// 1 for a real kernel, 2 for a complex one.
    pub fn parts(&self) -> usize {
        match self {
            Self::Wave(_) => 2,
            Self::Expression(expression) => expression.parts(),
            Self::Custom { kernel, .. } => kernel.parts(),
            _ => 1,
        }
    }

    /// Whether the kernel has a jet, and so is even in d.
    pub fn is_radial(&self) -> bool {
        match self {
            Self::Expression(expression) => expression.is_radial(),
            _ => !matches!(self, Self::Custom { .. }),
        }
    }

    /// Whether the kernel is known to have no kink and no narrow feature where expansions serve.
    pub fn is_smooth(&self) -> bool {
        match self {
            Self::Expression(expression) => expression.is_smooth(),
            _ => !matches!(self, Self::Custom { .. }),
        }
    }

    pub fn planes(&self, derivatives: usize) -> Planes {
        Planes { components: self.components(), parts: self.parts(), derivatives }
    }

    /// The formula K′ and the factor c with K(s·d) = c·K′(d).
    pub fn scaled(&self, s: f64) -> (Self, f64) {
        match *self {
            Self::Inverse | Self::Elastic(_) => (self.clone(), s.recip()),
            Self::Spheres(Spheres { radius }) => {
                (Self::Spheres(Spheres { radius: radius / s }), s.recip())
            }
            Self::PowerLaw(PowerLaw { n, a, b }) => {
                let (along, across) = (a.sqrt() * s, b.sqrt());
                let size = along.max(across);
                let (a, b) = ((along / size).powi(2), (across / size).powi(2));
                (Self::PowerLaw(PowerLaw { n, a, b }), size.powf(-n))
            }
            Self::Bell(Bell { a }) => (Self::Bell(Bell { a: a * s * s }), 1.0),
            Self::Screened(Screened { wave, decay }) => {
                (Self::Screened(Screened { wave, decay: decay * s }), s.recip())
            }
            Self::Wave(Screened { wave, decay }) => {
                (Self::Wave(Screened { wave: wave * s, decay: decay * s }), s.recip())
            }
            Self::Matern(HalfInteger { degree, a }) => {
                (Self::Matern(HalfInteger { degree, a: a * s }), 1.0)
            }
            Self::Logarithm(Logarithm { shift, is_plate }) => {
                let formula = Self::Logarithm(Logarithm { shift: shift + s.ln(), is_plate });
                (formula, if is_plate { s * s } else { 1.0 })
            }
            Self::Expression(ref expression) => {
                let scaled = expression.scaled(s);
                let factor = scaled.factor() / expression.factor();
                (Self::Expression(scaled), factor)
            }
            Self::Custom { ref kernel, unit } => {
                (Self::Custom { kernel: Arc::clone(kernel), unit: unit * s }, 1.0)
            }
        }
    }

    /// About how many times a relative error in r grows in K, for r up to `distance`. It is
    /// infinite where K could leave the range of `f32`, and for a user's kernel.
    pub fn conditioning(&self, distance: f64) -> f64 {
        let (growth, in_range) = match *self {
            Self::Inverse | Self::Elastic(_) => (1.0, true),
            Self::Spheres(Spheres { radius }) => (2.0, (1e-9..=1e9).contains(&radius)),
            // A steep power also magnifies the rounding of the closest pairs, which dominate it.
            Self::PowerLaw(PowerLaw { n, .. }) => ((n * n).max(1.0), n.abs() <= 6.0),
            Self::Bell(Bell { a }) => {
                (1.0 + 2.0 * a * distance * distance, a * distance * distance <= 40.0)
            }
            Self::Screened(Screened { wave, decay }) | Self::Wave(Screened { wave, decay }) => {
                (1.0 + wave.hypot(decay) * distance, decay.abs() * distance <= 40.0)
            }
            Self::Matern(HalfInteger { a, .. }) => {
                (1.0 + a * distance, a * distance <= 40.0 && (distance == 0.0 || a >= 1e-4))
            }
            // A logarithm is small beside its error around r = 1.
            Self::Logarithm(Logarithm { shift, is_plate }) => {
                let of_logarithm = if distance.ln() + shift < -0.5 { 1.0 } else { 3.0 };
                (of_logarithm + 3.0 * f64::from(is_plate), true)
            }
            Self::Expression(ref expression) => (expression.conditioning(distance, 0), true),
            Self::Custom { .. } => (1.0, false),
        };
        if in_range { growth } else { f64::INFINITY }
    }

    /// The same for the derivatives up to this order, in which a typed formula's terms can cancel.
    pub fn conditioning_up_to(&self, order: usize, distance: f64) -> f64 {
        match self {
            Self::Expression(expression) => expression.conditioning(distance, order),
            _ => self.conditioning(distance),
        }
    }

    /// Whether the kernel is scalar and behaves as 1/r at short range. The Stokeslet is left out
    /// because it cancels the part of the forces that is a gradient, and not that part's rounding.
    pub fn is_like_inverse(&self) -> bool {
        match self {
            Self::Expression(expression) => expression.parsed().spherical_wave.is_some(),
            _ => matches!(self, Self::Inverse | Self::Screened(_) | Self::Wave(_)),
        }
    }

    /// Whether it is as singular as 1/r, and no more.
    pub fn is_steep(&self) -> bool {
        self.is_like_inverse() || matches!(self, Self::Elastic(_))
    }

    /// The time of one pair in double precision, in units of that of 1/r.
    pub fn cost(&self) -> f64 {
        match *self {
            Self::Inverse => 1.0,
            Self::Elastic(_) => 1.3,
            Self::PowerLaw(PowerLaw { n, .. }) if n.fract() == 0.0 => 1.5,
            Self::Bell(_) => 1.7,
            Self::Screened(_) | Self::Matern(_) => 2.7,
            Self::Logarithm(_) => 3.3,
            Self::Expression(ref expression) => expression.cost(),
            Self::PowerLaw(_) | Self::Spheres(_) => 4.0,
            Self::Wave(_) => 7.0,
            Self::Custom { .. } => 8.0,
        }
    }
}
