//! The public face: options, plans, strengths, results and reports. Nothing else imports it.

mod build;
mod evaluation;
mod field;
mod operators;
mod options;
mod plan;
mod report;
mod strengths;

pub use build::BuildReport;
pub use evaluation::Evaluation;
pub use field::Field;
pub use operators::{Interaction, Operators};
pub use options::Fmm;
pub use plan::Plan;
pub use report::Report;
pub use strengths::Strengths;
