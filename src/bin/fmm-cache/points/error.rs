//! Why a file could not be read, and where in it the cause lies.

use std::fmt;
use std::io;
use std::path::Path;

use super::path::display_name;

/// A file that is missing, broken or ambiguous. The message is complete: it gives the file, the
/// line or row, the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{file}{}: {}", .fault.place, .fault.cause)]
pub struct ReadError {
    file: String,
    fault: Fault,
}

/// A [`ReadError`] that does not know its file yet.
#[derive(Clone, Debug)]
pub(super) struct Fault {
    place: Place,
    cause: String,
}

#[derive(Clone, Copy, Debug)]
enum Place {
    File,
    Line(usize),
    Row(usize),
}

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { place: Place::File, cause: cause.into() }
    }

    /// Places the fault on a line of text, counted from 1.
    pub fn on_line(self, line: usize) -> Self {
        Self { place: Place::Line(line), ..self }
    }

    /// Places the fault in a row of an array, counted from 0.
    pub fn in_row(self, index: usize) -> Self {
        Self { place: Place::Row(index), ..self }
    }

    /// Adds a remedy.
    pub fn advise(self, remedy: &str) -> Self {
        Self { cause: format!("{}; {remedy}", self.cause), ..self }
    }

    pub fn in_file(self, path: &Path) -> ReadError {
        ReadError { file: display_name(path), fault: self }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::new(format!("cannot be read: {error}"))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::File => Ok(()),
            Self::Line(line) => write!(f, ", line {line}"),
            Self::Row(index) => write!(f, ", row {} (index {index})", index + 1),
        }
    }
}

/// Text from a file as a message shows it: quoted, short and without control characters.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
