#![doc = include_str!("../README.md")]

mod chebyshev;
mod compress;
mod error;
mod fmm;
mod kernel;
mod m2l;
mod memory;
mod scalar;
mod simd;
mod slices;
mod store;
mod symmetry;
mod tree;

pub use error::Error;
pub use fmm::{
    BuildReport, Evaluation, Field, Fmm, Interaction, LevelReport, Operators, Plan, Report,
    Strengths, Timings, Variant,
};
pub use kernel::{
    AnyKernel, Cubic, Gauss, Helmholtz, Imq, Kernel, Laplace, Linear, Multiquadric, Power, Stokes,
    Yukawa,
};
pub use num_complex::Complex64;
pub use scalar::Scalar;
pub use simd::instruction_set;
pub use store::{
    Access, ArchiveInfo, Cache, CacheError, CacheMode, Compression, ConeInfo, Finding, GcOptions,
    GcReport, OperatorInfo, ParseCacheModeError, VerifyReport,
};
