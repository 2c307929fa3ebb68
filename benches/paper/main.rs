//! The paper's experiments on its three geometries, with its figures in brackets beside ours.

#[path = "../common/mod.rs"]
mod common;

mod counts;
mod errors;
mod experiment;
mod published;
mod times;

fn main() -> std::process::ExitCode {
    common::harness::run(&[
        ("lists", counts::lists),
        ("errors", errors::section),
        ("ranks", counts::ranks),
        ("operations", counts::operations),
        ("precomputation", times::precomputation),
        ("m2l", times::m2l),
    ])
}
