//! What can go wrong, with the value that caused it.

use crate::store::CacheError;

/// Why a plan, a build or an evaluation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate or a strength is NaN or infinite.
    #[error("{what} at index {index} holds {value}, but must be finite")]
    #[non_exhaustive]
    NotFinite {
        /// `source`, `target`, `charge`, `dipole` or `stresslet`.
        what: &'static str,
        /// The point's index, counted from 0.
        index: usize,
        /// The offending number.
        value: f64,
    },

    /// A coordinate is too large for squared distances to be represented.
    #[error("{what} at index {index} holds {value:e}, beyond the limit of 1e100: use larger units")]
    #[non_exhaustive]
    CoordinateTooLarge {
        /// `source` or `target`.
        what: &'static str,
        /// The point's index, counted from 0.
        index: usize,
        /// The offending coordinate.
        value: f64,
    },

    /// A slice has the wrong length.
    #[error("expected {expected} numbers for the {what}, but got {found}")]
    #[non_exhaustive]
    LengthMismatch {
        /// Which slice.
        what: &'static str,
        /// The length that the plan calls for.
        expected: usize,
        /// The length that was passed.
        found: usize,
    },

    /// An option or an argument is outside its range.
    #[error("{name} is {value}, but must be {accepted}")]
    #[non_exhaustive]
    OutOfRange {
        /// The option's name.
        name: &'static str,
        /// Its value.
        value: String,
        /// What is accepted.
        accepted: String,
        /// The least width that would hold the points, if the cause is a root box that does not.
        needed_width: Option<f64>,
    },

    /// A kernel is unknown, has a bad parameter, or is not what it declares.
    #[error("kernel {kernel:?}: {reason}")]
    #[non_exhaustive]
    Kernel {
        /// The kernel's name.
        kernel: String,
        /// What is wrong, and what is accepted.
        reason: String,
    },

    /// The options, the kernel and the arguments do not go together.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsupported {
        /// Why not, and what to do instead.
        reason: String,
    },

    /// The work was refused because it would not fit in memory.
    #[error(
        "{what} would need about {} GB of memory, and {} GB are available: \
         ask for less accuracy, a shallower tree or the variant auto",
        gigabytes(*needed),
        gigabytes(*available)
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The step that was refused.
        what: String,
        /// Its estimated size in bytes.
        needed: u64,
        /// The bytes that are free.
        available: u64,
    },

    /// No fast method applies, and a direct sum would take hours.
    #[error("{reason}, and a direct sum over {pairs:.1e} pairs would take too long")]
    #[non_exhaustive]
    TooSlow {
        /// Why no fast method applies.
        reason: String,
        /// The number of source and target pairs.
        pairs: f64,
    },

    /// The result misses the tolerance at the tightest operators, and is too large to sum directly.
    #[error(
        "the error is about {estimate:.1e}, above the tolerance {tolerance:e}, because the sum \
         cancels heavily, lies far out in the kernel's tail, or is the gradient of a nearly \
         constant kernel: ask for less, give an absolute tolerance, or turn the safeguard off to get the result as it is"
    )]
    #[non_exhaustive]
    ToleranceMissed {
        /// The tolerance that was asked for.
        tolerance: f64,
        /// The relative error at sampled targets.
        estimate: f64,
    },

    /// A result is not finite.
    #[error(
        "the sum at target {index} is not finite: it overflows, or the kernel returned NaN or \
         infinity between distinct points"
    )]
    #[non_exhaustive]
    Overflow {
        /// The target's index, counted from 0.
        index: usize,
    },

    /// The linear algebra of a build went wrong on a kernel that is finite. Nothing was stored.
    #[error(
        "the factorisation of the operators for {what} went wrong, and nothing was stored: \
         check that the processor's floating-point mode is the default, or try the other \
         compression"
    )]
    #[non_exhaustive]
    BuildFailed {
        /// The archive that was being built.
        what: String,
    },

    /// The call's [`Monitor`](crate::Monitor) was cancelled.
    #[error("the call was cancelled")]
    Cancelled,

    /// A call across MPI ranks failed on one of them. Every rank gets this same error.
    #[error("on rank {rank}: {message}")]
    #[non_exhaustive]
    OnRank {
        /// The lowest rank that failed. An index in the message counts that rank's own points.
        rank: usize,
        /// The kind of that rank's error.
        kind: ErrorKind,
        /// Its message.
        message: String,
    },

    /// The cache could not serve or store an archive.
    #[error(transparent)]
    Cache(#[from] CacheError),
}

/// What an [`Error`] comes to for a caller, on whichever rank it arose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument, an option or the kernel is not accepted.
    Invalid,
    /// As [`Error::OutOfMemory`].
    OutOfMemory,
    /// The mode is `require`, and the cache lacks an archive.
    CacheMiss,
    /// The cache is damaged, or cannot be read or written.
    Cache,
    /// As [`Error::ToleranceMissed`].
    ToleranceMissed,
    /// As [`Error::TooSlow`].
    TooSlow,
    /// As [`Error::Overflow`].
    Overflow,
    /// As [`Error::Cancelled`].
    Cancelled,
}

fn gigabytes(bytes: u64) -> String {
    format!("{:.*}", if bytes < 1_000_000_000 { 3 } else { 1 }, bytes as f64 / 1e9)
}

impl Error {
    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::OnRank { kind, .. } => *kind,
            Self::Cache(CacheError::EmptyPath) => ErrorKind::Invalid,
            Self::Cache(CacheError::Missing { .. }) => ErrorKind::CacheMiss,
            Self::Cache(_) => ErrorKind::Cache,
            Self::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            Self::ToleranceMissed { .. } => ErrorKind::ToleranceMissed,
            Self::TooSlow { .. } => ErrorKind::TooSlow,
            Self::Overflow { .. } => ErrorKind::Overflow,
            Self::Cancelled => ErrorKind::Cancelled,
            _ => ErrorKind::Invalid,
        }
    }

    pub(crate) fn out_of_range(
        name: &'static str,
        value: impl std::fmt::Debug,
        accepted: impl Into<String>,
    ) -> Self {
        let (value, accepted) = (format!("{value:?}"), accepted.into());
        Self::OutOfRange { name, value, accepted, needed_width: None }
    }

    pub(crate) fn root_too_small(width: f64, extent: f64) -> Self {
        Self::OutOfRange {
            name: "the root box's width",
            value: format!("{width:?}"),
            accepted: format!("at least the points' extent, {extent:?}"),
            needed_width: Some(extent),
        }
    }

    pub(crate) fn kernel(kernel: &str, reason: impl Into<String>) -> Self {
        Self::Kernel { kernel: kernel.to_owned(), reason: reason.into() }
    }

    pub(crate) fn unsupported(reason: impl Into<String>) -> Self {
        Self::Unsupported { reason: reason.into() }
    }

    pub(crate) fn check_length(
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::LengthMismatch { what, expected, found }) }
    }
}
