//! Writes results as NPY or CSV, and any other file, whole or not at all.
//!
//! Prepare every destination before the computation, so that a mistyped path costs no time:
//! [`ResultFile::prepare`] for `-o`, and [`Destination::prepare`] for reports and plots. Pass the
//! outcome of writing through [`ignore_closed_pipe`].

mod across;
mod csv;
mod destination;
mod npy;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::{fmt, io};

use num_complex::Complex64;

pub use across::write_across;
pub use destination::Destination;

/// A checked destination for a result, with its format.
#[derive(Debug)]
pub struct ResultFile {
    destination: Destination,
    format: Format,
}

#[derive(Clone, Copy, Debug)]
enum Format {
    Csv,
    Npy,
}

/// The entries of a result in row-major order. Slices convert to it with `into`.
#[derive(Clone, Copy, Debug)]
pub enum Entries<'a> {
    /// Written as float64.
    Real(&'a [f64]),
    /// Written as complex128, or as `_re` and `_im` columns.
    Complex(&'a [Complex64]),
}

/// Why something could not be written. The message is complete.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// The extension of `-o` names no format, which is wrong usage.
    #[error("cannot tell the format of {}: end its name with .npy or .csv", .0.display())]
    UnknownFormat(PathBuf),
    /// The system refused.
    #[error("cannot write {destination}: {cause}")]
    Io {
        /// The path as it was given, or "standard output".
        destination: String,
        /// What the system said.
        cause: io::Error,
    },
}

impl WriteError {
    /// Whether the reader went away, as `head` does when it has seen enough.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// A reader that has seen enough is no failure. The command still does the rest of its work, so
/// that its other files and its exit status do not depend on who is listening.
pub fn ignore_closed_pipe(written: Result<(), WriteError>) -> Result<(), WriteError> {
    written.or_else(|error| if error.is_closed_pipe() { Ok(()) } else { Err(error) })
}

/// Writes to standard output, where `print!` would panic if that failed.
pub fn print(text: impl fmt::Display) -> Result<(), WriteError> {
    ignore_closed_pipe(Destination::prepare(Path::new("-"))?.write(|out| write!(out, "{text}")))
}

impl ResultFile {
    /// Checks `-o`, and leaves nothing behind. `None` and `-` are standard output, which gets CSV,
    /// as do other pipes and devices without an extension.
    pub fn prepare(path: Option<&Path>) -> Result<Self, WriteError> {
        let path = path.unwrap_or(Path::new("-"));
        let destination = Destination::prepare(path)?;
        let format = match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("npy") => Format::Npy,
            Some(extension) if extension.eq_ignore_ascii_case("csv") => Format::Csv,
            None if destination.is_stream() => Format::Csv,
            _ => return Err(WriteError::UnknownFormat(path.to_owned())),
        };
        Ok(Self { destination, format })
    }

    /// Whether writing here and to `other` would lose or garble one of the two.
    pub fn clashes_with(&self, other: &Destination) -> bool {
        self.destination.is_same_as(other)
    }

    /// Whether writing here would replace the file at `path`.
    pub fn replaces(&self, path: &Path) -> bool {
        self.destination.replaces(path)
    }

    /// Writes an array of `shape`, whose first axis counts the rows. `names` head the columns of
    /// CSV, one for each entry of a row; complex ones get `_re` and `_im` added.
    ///
    /// # Panics
    ///
    /// If `shape` has not 1 to 3 axes, or disagrees with the number of entries or names.
    pub fn write(
        &self,
        entries: Entries,
        shape: &[usize],
        names: &[impl AsRef<str>],
    ) -> Result<(), WriteError> {
        assert!(matches!(shape.len(), 1..=3), "a result has 1 to 3 axes");
        assert_eq!(shape[1..].iter().product::<usize>(), names.len(), "one name a column");
        assert_eq!(shape[0] * names.len() * entries.parts(), entries.floats().len());
        self.destination.write(|out| match self.format {
            Format::Csv => csv::write(out, entries, names),
            Format::Npy => npy::write(out, entries, shape),
        })
    }
}

impl<'a> Entries<'a> {
    /// The entries, with the parts of a complex one side by side.
    fn floats(self) -> &'a [f64] {
        match self {
            Self::Real(values) => values,
            Self::Complex(values) => bytemuck::cast_slice(values),
        }
    }

    fn parts(self) -> usize {
        match self {
            Self::Real(_) => 1,
            Self::Complex(_) => 2,
        }
    }
}

impl<'a> From<&'a [f64]> for Entries<'a> {
    fn from(values: &'a [f64]) -> Self {
        Self::Real(values)
    }
}

impl<'a> From<&'a [Complex64]> for Entries<'a> {
    fn from(values: &'a [Complex64]) -> Self {
        Self::Complex(values)
    }
}
