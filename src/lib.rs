//! Fast N-body sums whose M2L operators come from a cache.

mod store;
mod symmetry;
