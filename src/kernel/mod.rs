//! Kernels: the built-in ones, the [`Kernel`] trait for others, and their vectorised formulas.

mod any;
mod builtin;
mod custom;
mod formula;
mod loops;
mod parse;
mod radial;
mod table;

pub use any::AnyKernel;
pub use builtin::{
    Cubic, Gauss, Helmholtz, Imq, Laplace, Linear, Multiquadric, Power, Stokes, Yukawa,
};
pub use custom::Kernel;
pub(crate) use formula::{Formula, Planes};
pub(crate) use loops::Block;
pub(crate) use table::Table;
