//! The recipe: everything that changes the numbers in an archive.

use std::fmt;

use crate::symmetry::TransferSet;

/// What an archive was built from. Equal recipes name the same archive.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    /// The revision of the offline algorithm.
    pub revision: u32,
    /// The kernel's name, such as `yukawa`.
    pub kernel: String,
    /// The kernel's parameters, in units of its own length scale where it has one.
    pub parameters: Vec<(String, f64)>,
    /// 1 for a scalar kernel, 3 for a tensor kernel.
    pub components: u32,
    /// The cell's width in the kernel's units. `None` for a homogeneous kernel, whose operators
    /// are built on a unit cell and serve every width.
    pub width: Option<f64>,
    /// The phase k·w of the plane waves across a cell of a directional level, and 0 elsewhere.
    pub phase: f64,
    pub goal: Goal,
    /// The variant's name, such as `iablk` or `folded`.
    pub variant: String,
    pub form: Form,
    pub compression: Compression,
    pub scalar: ScalarType,
    pub transfers: TransferSet,
}

/// Enough for a message to tell the archives of one plan apart.
impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_of_lattice() {
            return write!(f, "{} (the lattice operator)", self.kernel);
        }
        write!(f, "{} ({}, ", self.kernel, self.variant)?;
        match self.goal {
            Goal::Accuracy { order } => write!(f, "accuracy {order}")?,
            Goal::Tolerance { tolerance, .. } => write!(f, "tolerance {tolerance:.1e}")?,
            Goal::Explicit { order, epsilon } => write!(f, "order {order}, ε = {epsilon:.1e}")?,
        }
        f.write_str(match (self.goal.derivatives(), self.goal.has_hessians()) {
            (0, _) => "",
            (1, _) => " with gradients or dipoles",
            (2, true) => " with Hessians",
            (2, false) => " with gradients of dipoles",
            _ => " with Hessians of dipoles",
        })?;
        if self.goal.is_among_sources() {
            f.write_str(" at the sources")?;
        }
        if let Some(width) = self.width {
            write!(f, ", scaled width {width:.3e}")?;
        }
        if let Some(cone) = self.transfers.cone {
            write!(f, ", cone {}", cone.index)?;
        }
        write!(f, ")")
    }
}

/// The accuracy that an archive is built for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    /// The paper's Acc: this order, and ε = 10^−order.
    Accuracy { order: u32 },
    /// A bound on the measured error, for which the build chooses the truncation.
    Tolerance {
        tolerance: f64,
        /// How many derivatives of the kernel must meet it too, from 0 to 3, with the flags
        /// [`Goal::ON_ONE_SIDE`] and [`Goal::AMONG_SOURCES`].
        derivatives: u32,
        /// The order, unless the build is to choose that as well.
        order: Option<u32>,
    },
    /// This order, and this ε in the paper's rule.
    Explicit { order: u32, epsilon: f64 },
}

impl Goal {
    /// Two of the derivatives act on the same end of a pair, as a Hessian's do, and not one on each.
    pub const ON_ONE_SIDE: u32 = 1 << 8;
    /// The targets are the sources, so a derivative's error is held against its near field too.
    pub const AMONG_SOURCES: u32 = 1 << 9;

    /// The order, unless the build is to choose it.
    pub fn order(self) -> Option<u32> {
        match self {
            Self::Accuracy { order } | Self::Explicit { order, .. } => Some(order),
            Self::Tolerance { order, .. } => order,
        }
    }

    /// How many derivatives of the kernel count towards the error.
    pub fn derivatives(self) -> u32 {
        if let Self::Tolerance { derivatives, .. } = self {
            derivatives % Self::ON_ONE_SIDE
        } else {
            0
        }
    }

    pub fn is_among_sources(self) -> bool {
        matches!(self, Self::Tolerance { derivatives, .. } if derivatives & Self::AMONG_SOURCES != 0)
    }

    pub fn has_hessians(self) -> bool {
        matches!(self, Self::Tolerance { derivatives, .. } if derivatives & Self::ON_ONE_SIDE != 0)
    }
}

/// How an operator K_t, of size n × n for n = components · order³, is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// NA. No bases. Factors `[K]`, of rank n. An operator that is zero has no factors and rank 0.
    Dense,
    /// IA. No bases. Factors `[U, V]`, both n × rank, for K = U Vᵀ.
    Individual,
    /// SA. Bases `[L, R]`, n × l and n × r. Factors `[C]`, l × r, for K = L C Rᵀ. The rank is
    /// min(l, r).
    Shared,
    /// SArcmp. As `Shared`, or with factors `[U, V]`, l × rank and r × rank, for C = U Vᵀ.
    Recompressed,
    /// One basis B_c of `class_size(c)` rows for each of the 8 parity classes. Factors
    /// `[U_0, V_0, …, U_7, V_7]`, where U_c and V_c use only the leading columns of B_c, so they
    /// have at most that many rows. Classes with the same `c & zero_axes(t)` form a group, all of
    /// whose factors have the same number of columns, and the rank is the sum over the groups. The
    /// block of K between classes c and d of one group is B_c U_c V_dᵀ B_dᵀ.
    Folded,
}

/// How an operator is brought to low rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Adaptive cross approximation followed by a truncated SVD, which reads few of the entries.
    #[default]
    Aca,
    /// A truncated SVD of the whole matrix.
    Svd,
}

impl Compression {
    /// `aca` or `svd`, as the command line and the bindings write it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Aca => "aca",
            Self::Svd => "svd",
        }
    }
}

/// The type of the matrices' entries. Complex numbers are stored as (real, imaginary) pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScalarType {
    F32,
    F64,
    C32,
    C64,
}

impl ScalarType {
    pub fn is_complex(self) -> bool {
        matches!(self, Self::C32 | Self::C64)
    }

    pub fn is_single(self) -> bool {
        matches!(self, Self::F32 | Self::C32)
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 | Self::C32 => 8,
            Self::C64 => 16,
        }
    }
}
