//! The public face: options, plans, strengths, results and reports. Nothing else imports it.

mod build;
#[cfg(feature = "mpi")]
mod distributed;
mod evaluation;
mod field;
mod operators;
mod options;
mod plan;
mod report;
mod strengths;

pub use build::BuildReport;
#[cfg(feature = "mpi")]
pub use distributed::{DistributedPlan, Share};
pub use evaluation::Evaluation;
pub use field::Field;
pub use operators::{Interaction, Operators};
pub use options::Fmm;
pub use plan::Plan;
pub use report::Report;
pub use strengths::Strengths;
