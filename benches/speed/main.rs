//! How fast sums are: by case and pass, against IAblk, and as the problem grows.

#[path = "../common/mod.rs"]
mod common;

mod cases;
mod comparisons;
mod formulas;
mod growth;
mod isolated;
mod peak;

use std::process::ExitCode;

fn main() -> ExitCode {
    isolated::serve().unwrap_or_else(|| {
        common::harness::run(&[
            ("peak", peak::section),
            ("cases", cases::section),
            ("m2l", comparisons::m2l),
            ("threads", comparisons::threads),
            ("sides", comparisons::right_hand_sides),
            ("formulas", formulas::section),
            ("outputs", comparisons::outputs),
            ("points", growth::points),
            ("tolerance", growth::tolerance),
            ("helmholtz", growth::helmholtz),
        ])
    })
}
