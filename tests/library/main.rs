//! The library as its users see it, against direct sums that share no code with it.
//!
//! The safeguard is off unless it is the subject, since it would hide a fault in the far field.

mod accuracy;
mod caching;
mod cancelling;
mod custom;
mod degenerate;
mod derivatives;
mod determinism;
mod directional;
mod distant;
mod errors;
mod field;
mod formulas;
mod frozen;
mod hessians;
mod layers;
mod operators;
mod paper;
mod periodic;
mod property;
mod ranges;
mod safeguard;
mod strengths;
mod support;
mod tensors;
mod tight;
mod tolerance;
mod variants;
