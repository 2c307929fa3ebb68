//! Plans and evaluates sums.
//!
//! [`Fmm`] holds the options. Planning sorts the points into trees, and lays out on them the
//! interaction lists, the expansions and each level's mapped operators. An evaluation runs the
//! [`passes`] over that layout, and then checks a sample of the result.

mod build;
mod catalogue;
mod cost;
mod demand;
mod evaluation;
mod far;
mod field;
mod layout;
mod levels;
mod operators;
mod options;
mod passes;
mod plan;
mod report;
mod safeguard;
mod shape;
mod slots;
mod strengths;
mod variant;

pub use build::BuildReport;
pub use evaluation::{Evaluation, Timings};
pub use field::Field;
pub use operators::{Interaction, Operators};
pub use options::Fmm;
pub use plan::Plan;
pub use report::{LevelReport, Report};
pub use strengths::Strengths;
pub use variant::Variant;
