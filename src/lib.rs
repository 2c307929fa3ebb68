//! Fast N-body sums, f_i = Σ_j K(x_i − y_j) w_j, by a Chebyshev fast multipole method whose M2L
//! operators come from a cache directory.
//!
//! Start at [`Fmm`], which takes a kernel and the options, and makes a [`Plan`] for some points. A
//! plan evaluates any number of times. A [`Cache`] keeps the operators between runs.
//!
//! ```
//! use fmm_cache::{Fmm, Laplace};
//!
//! let plan = Fmm::new(Laplace).tolerance(1e-6).plan(&[[0.0, 0.0, 0.0], [0.0, 0.0, 2.0]])?;
//! let potentials = plan.evaluate(&[0.0, 8.0 * std::f64::consts::PI])?;
//! assert!((potentials[0] - 1.0).abs() < 1e-6);
//! # Ok::<(), fmm_cache::Error>(())
//! ```
//!
//! For a kernel of your own, parse a formula into an [`AnyKernel`] or implement [`Kernel`]. See
//! [`Operators`] for an FMM of your own.

mod api;
mod chebyshev;
mod compress;
#[cfg(feature = "mpi")]
mod distributed;
mod error;
mod host;
mod kernel;
mod lattice;
mod m2l;
mod memory;
mod passes;
mod plan;
mod safeguard;
mod scalar;
mod settings;
mod shield;
mod simd;
mod slices;
mod store;
mod sum;
mod symmetry;
mod team;
mod tree;

pub use api::{
    BuildReport, Evaluation, Field, Fmm, Interaction, Operators, Plan, Report, Strengths,
};
#[cfg(feature = "mpi")]
pub use api::{DistributedPlan, Share};
#[cfg(feature = "mpi")]
#[doc(hidden)]
pub use distributed::{agree, with_threads};
pub use error::{Error, ErrorKind};
pub use host::{Monitor, Progress};
#[cfg(feature = "mpi")]
pub use {distributed::Traffic, mpi};
// For this project's command line and bindings, and no part of the stable interface.
#[doc(hidden)]
pub use host::{PerProcess, in_standard_mode, standard_pool};
pub use kernel::{
    AnyKernel, Cubic, Gauss, Helmholtz, Imq, Kelvin, Kernel, Laplace, Linear, Log, Matern,
    Multiquadric, Power, Rpy, Stokes, ThinPlate, Yukawa,
};
pub use lattice::Lattice;
pub use num_complex::Complex64;
pub use passes::Timings;
pub use plan::LevelReport;
pub use scalar::Scalar;
pub use settings::Variant;
pub use simd::instruction_set;
pub use store::{
    Access, ArchiveInfo, Cache, CacheError, CacheMode, Compression, ConeInfo, Finding, GcOptions,
    GcReport, OperatorInfo, ParseCacheModeError, VerifyReport,
};
pub use sum::Outputs;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
