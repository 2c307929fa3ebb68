//! A kernel as the engine sees it: a formula in some unit of length, and its planes.
//!
//! A plane holds one entry of K, or of a derivative of K, between one target and many sources.
//! The near field, the compression and the error measurements all read planes.

use std::sync::Arc;

use super::custom::Erased;
use super::radial::{Bell, PowerLaw, SYMMETRIC, Screened};

/// A kernel in some unit of length, less a constant factor.
#[derive(Clone)]
pub(crate) enum Formula {
    Inverse,
    PowerLaw(PowerLaw),
    Bell(Bell),
    Screened(Screened<false>),
    Wave(Screened<true>),
    Stokeslet,
    /// A user's kernel, called at `unit` times the offset.
    Custom {
        kernel: Arc<dyn Erased>,
        unit: f64,
    },
}

/// Which planes there are. Real and imaginary parts alternate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Planes {
    pub components: usize,
    pub parts: usize,
    pub derivatives: usize,
}

impl Planes {
    pub fn count(self) -> usize {
        self.parts * if self.components == 3 { 6 } else { [1, 4, 10][self.derivatives] }
    }

    /// The first plane of an entry of the kernel. For a tensor kernel, `row` and `col` are
    /// components. For a scalar one, 0 stands for the value and 1 + i for ∂/∂d_i.
    pub fn of(self, row: usize, col: usize) -> usize {
        let symmetric = |i: usize, j: usize| -> usize {
            SYMMETRIC.iter().position(|&entry| entry == (i, j)).expect("i ≤ j < 3")
        };
        self.parts
            * match (row.min(col), row.max(col)) {
                (i, j) if self.components == 3 => symmetric(i, j),
                (0, j) => j,
                (i, j) => 4 + symmetric(i - 1, j - 1),
            }
    }
}

impl Formula {
    pub fn components(&self) -> usize {
        if matches!(self, Self::Stokeslet) { 3 } else { 1 }
    }

    /// 1 for a real kernel, 2 for a complex one.
    pub fn parts(&self) -> usize {
        match self {
            Self::Wave(_) => 2,
            Self::Custom { kernel, .. } => kernel.parts(),
            _ => 1,
        }
    }

    pub fn planes(&self, derivatives: usize) -> Planes {
        Planes { components: self.components(), parts: self.parts(), derivatives }
    }

    /// The formula K′ and the factor c with K(s·d) = c·K′(d).
    pub fn scaled(&self, s: f64) -> (Self, f64) {
        match *self {
            Self::Inverse | Self::Stokeslet => (self.clone(), s.recip()),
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
            Self::Custom { ref kernel, unit } => {
                (Self::Custom { kernel: Arc::clone(kernel), unit: unit * s }, 1.0)
            }
        }
    }

    /// About how many times a relative error in r grows in K, for r up to `distance`. It is
    /// infinite where K could leave the range of `f32`, and for a user's kernel.
    pub fn conditioning(&self, distance: f64) -> f64 {
        let (growth, in_range) = match *self {
            Self::Inverse | Self::Stokeslet => (1.0, true),
            // A steep power also magnifies the rounding of the closest pairs, which dominate it.
            Self::PowerLaw(PowerLaw { n, .. }) => ((n * n).max(1.0), n.abs() <= 6.0),
            Self::Bell(Bell { a }) => {
                (1.0 + 2.0 * a * distance * distance, a * distance * distance <= 40.0)
            }
            Self::Screened(Screened { wave, decay }) | Self::Wave(Screened { wave, decay }) => {
                (1.0 + wave.hypot(decay) * distance, decay.abs() * distance <= 40.0)
            }
            Self::Custom { .. } => (1.0, false),
        };
        if in_range { growth } else { f64::INFINITY }
    }

    /// Whether the kernel is scalar and behaves as 1/r at short range. The Stokeslet is left out
    /// because it cancels the part of the forces that is a gradient, and not that part's rounding.
    pub fn is_like_inverse(&self) -> bool {
        matches!(self, Self::Inverse | Self::Screened(_) | Self::Wave(_))
    }

    /// The time of one pair in double precision, in units of that of 1/r.
    pub fn cost(&self) -> f64 {
        match *self {
            Self::Inverse => 1.0,
            Self::PowerLaw(PowerLaw { n, .. }) if n.fract() == 0.0 => 1.5,
            Self::Bell(_) => 1.7,
            Self::Screened(_) | Self::Stokeslet => 2.7,
            Self::PowerLaw(_) | Self::Wave(_) => 4.0,
            Self::Custom { .. } => 8.0,
        }
    }
}
