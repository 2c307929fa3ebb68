//! Why a command failed, and what to do about it in terms of flags.

use std::process::ExitCode;

use fmm_cache::{CacheError, Error, ErrorKind};
use serde::{Deserialize, Serialize};

use crate::log;
use crate::output::WriteError;
use crate::points::ReadError;

/// The end of a command that did not succeed.
#[derive(Debug, Deserialize, Serialize)]
pub struct Failure {
    message: String,
    hint: Option<String>,
    status: u8,
    /// Whether every rank of the job has this failure.
    pub is_known_to_all: bool,
}

impl Failure {
    /// The work could not be done.
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), hint: None, status: 1, is_known_to_all: false }
    }

    /// The command line is wrong, whatever the files hold.
    pub fn usage(message: impl ToString) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    /// Says what to do next.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Once all ranks have heard of it. It names the one that it arose on, unless that was all.
    pub fn heard_by_all(self, rank: Option<usize>) -> Self {
        let place = rank.map_or_else(String::new, |rank| format!("on rank {rank}: "));
        Self { message: place + &self.message, is_known_to_all: true, ..self }
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        log::always(&format!("error: {}", self.message));
        if let Some(hint) = self.hint {
            log::always(&format!("hint: {hint}"));
        }
        ExitCode::from(self.status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let hint = match (error.kind(), &error) {
            (ErrorKind::OutOfMemory, _) => Some("change --tol or --acc, --depth or --variant"),
            (ErrorKind::TooSlow, _) => {
                Some("try a larger --tol, or leave out --variant, --box and --depth")
            }
            (ErrorKind::ToleranceMissed, _) => {
                Some("pass a larger --tol, an --atol, or --no-safeguard")
            }
            (_, Error::OutOfRange { needed_width: Some(_), .. }) => {
                Some("pass a larger --box, or none to fit the box to the points")
            }
            _ => None,
        };
        let is_known_to_all = matches!(error, Error::OnRank { .. });
        match error {
            Error::Cache(error) => error.into(),
            _ => Self { hint: hint.map(Into::into), is_known_to_all, ..Self::new(error) },
        }
    }
}

impl From<CacheError> for Failure {
    fn from(error: CacheError) -> Self {
        use CacheError::{Io, NoDirectory, NoSpace, NotADirectory, Unsupported};
        match error {
            Io { .. }
            | NoDirectory
            | NoSpace { .. }
            | NotADirectory { .. }
            | Unsupported { .. } => Self::new(error).hint("--cache-dir DIR chooses another cache"),
            _ => Self::new(error),
        }
    }
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self::new(error)
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::UnknownFormat(_) => Self::usage(error),
            WriteError::Io { .. } => Self::new(error),
        }
    }
}
