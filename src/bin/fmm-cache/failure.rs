//! Why a command failed, and what to do about it in terms of flags.

use std::process::ExitCode;

use fmm_cache::{CacheError, Error};

use crate::log;
use crate::output::WriteError;
use crate::points::ReadError;

/// The end of a command that did not succeed.
#[derive(Debug)]
pub struct Failure {
    message: String,
    hint: Option<String>,
    status: u8,
}

impl Failure {
    /// The work could not be done.
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), hint: None, status: 1 }
    }

    /// The command line is wrong, whatever the files hold.
    pub fn usage(message: impl ToString) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    /// Says what to do next.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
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
        let hint = match error {
            Error::Cache(error) => return error.into(),
            Error::OutOfMemory { .. } => "change --tol or --acc, --depth or --variant",
            Error::TooSlow { .. } => {
                "try a larger --tol, or leave out --variant, --box and --depth"
            }
            Error::ToleranceMissed { .. } => "pass a larger --tol, an --atol, or --no-safeguard",
            Error::OutOfRange { needed_width: Some(_), .. } => {
                "pass a larger --box, or none to fit the box to the points"
            }
            _ => return Self::new(error),
        };
        Self::new(error).hint(hint)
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
