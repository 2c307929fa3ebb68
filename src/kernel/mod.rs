//! Kernels: the built-in ones, typed formulas, the [`Kernel`] trait, and their vectorised loops.

mod any;
mod builtin;
mod custom;
mod expression;
mod formula;
mod jets;
mod laws;
mod loops;
mod parse;
mod partials;
mod radial;
mod table;

pub use any::AnyKernel;
pub use builtin::{
    Cubic, Gauss, Helmholtz, Imq, Kelvin, Laplace, Linear, Log, Matern, Multiquadric, Power, Rpy,
    Stokes, ThinPlate, Yukawa,
};
pub use custom::Kernel;
pub(crate) use formula::{Formula, Planes};
pub(crate) use jets::{offset, splat};
pub(crate) use laws::Action;
pub(crate) use loops::{BLOCK, Column, LINES, Pairs};
pub(crate) use partials::{PARTIALS, SYMMETRIC, axes_of, composed, order_of, partials_up_to};
pub(crate) use radial::squared;
pub(crate) use table::Table;
