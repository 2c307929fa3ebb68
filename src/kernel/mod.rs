//! Kernels: the built-in ones, the [`Kernel`] trait for others, and their vectorised formulas.

mod any;
mod builtin;
mod custom;
mod formula;
mod laws;
mod loops;
mod parse;
mod partials;
mod radial;
mod table;

pub use any::AnyKernel;
pub use builtin::{
    Cubic, Gauss, Helmholtz, Imq, Kelvin, Laplace, Linear, Multiquadric, Power, Rpy, Stokes, Yukawa,
};
pub use custom::Kernel;
pub(crate) use formula::{Formula, Planes};
pub(crate) use laws::Action;
pub(crate) use loops::{BLOCK, Column, LINES, Pairs};
pub(crate) use partials::{PARTIALS, SYMMETRIC, axes_of, composed, order_of, partials_up_to};
pub(crate) use table::Table;
