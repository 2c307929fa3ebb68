//! Reads the files that users bring: points, charges and dipoles as delimited text, NPY or PQR.
//!
//! | Argument | Function |
//! |---|---|
//! | `POINTS`, with its charges | [`read_points`] |
//! | `POINTS` beside `--charges` | [`read_positions`] |
//! | `--targets` | [`read_targets`] |
//! | `--charges` | [`read_charges`] |
//! | `--dipoles` | [`read_dipoles`] |
//!
//! The path `-` is standard input, which can be read only once: see [`is_standard_input`]. The
//! content decides the format. Every number that comes back is finite. The columns that were
//! taken are logged at the `info` level of `tracing`, and anything assumed at `warn`.
//!
//! Each format describes its columns as a `Layout`, `select` picks from them, and the format
//! then streams the picked cells into a `Sink`.

mod columns;
mod error;
mod input;
mod layout;
mod names;
mod npy;
mod number;
mod path;
mod pqr;
mod select;
mod sink;
mod text;

#[cfg(test)]
mod tests;

use std::path::Path;

use num_complex::Complex64;

pub use columns::Columns;
pub use error::ReadError;
pub use path::is_standard_input;

use error::Fault;
use input::Content;
use select::{Request, Wanted};
use sink::Sink;

/// What a `POINTS` file holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    /// One position a row, in the file's order.
    pub positions: Vec<[f64; 3]>,
    /// `None` if the file has no charge columns or `--columns` lists none. A file without
    /// points has an empty table.
    pub charges: Option<Table>,
}

/// Charges or dipoles, one row a point.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The entries in row-major order.
    pub values: Values,
    /// The length of a row, never zero: the components of the first right-hand side, then those
    /// of the next. A complex entry counts once.
    pub columns: usize,
}

/// The entries of a [`Table`]. They are all complex if the file writes any of them so.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Real entries.
    Real(Vec<f64>),
    /// Complex entries.
    Complex(Vec<Complex64>),
}

/// How many numbers make one charge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Components {
    /// A scalar.
    One = 1,
    /// A vector, such as a force for Stokes.
    Three = 3,
}

/// Reads positions and charges. `columns` is `--columns`: x, y, z and then any charges.
pub fn read_points(
    path: &Path,
    columns: Option<&Columns>,
    components: Components,
) -> Result<Points, ReadError> {
    let request = Request { wanted: Wanted::Points(components), columns };
    read(path, request).map(Sink::into_points).map_err(|fault| fault.in_file(path))
}

/// Reads positions alone, whatever the other columns hold. Only the first three entries of
/// `columns` count.
pub fn read_positions(path: &Path, columns: Option<&Columns>) -> Result<Vec<[f64; 3]>, ReadError> {
    positions(path, Request { wanted: Wanted::Positions, columns })
}

/// Reads the positions of targets. `columns` is `--target-columns`, which the messages suggest.
pub fn read_targets(path: &Path, columns: Option<&Columns>) -> Result<Vec<[f64; 3]>, ReadError> {
    positions(path, Request { wanted: Wanted::Targets, columns })
}

fn positions(path: &Path, request: Request) -> Result<Vec<[f64; 3]>, ReadError> {
    let sink = read(path, request).map_err(|fault| fault.in_file(path))?;
    Ok(sink.into_points().positions)
}

/// Reads the charges of `points` points, and refuses any other number of rows. `columns` is
/// `--charge-columns`, which the messages suggest.
pub fn read_charges(
    path: &Path,
    columns: Option<&Columns>,
    components: Components,
    points: usize,
) -> Result<Table, ReadError> {
    let request = Request { wanted: Wanted::Charges(components), columns };
    let table = read(path, request).and_then(|sink| sink.into_table(points));
    table.map_err(|fault| fault.in_file(path))
}

/// Reads the dipoles at `positions`, three columns for each right-hand side, and refuses any
/// other number of rows. `columns` is `--dipole-columns`, which the messages suggest.
///
/// Without a header or `columns`, a file that begins by repeating the positions is refused: it
/// is a table of points and normals rather than several right-hand sides.
pub fn read_dipoles(
    path: &Path,
    columns: Option<&Columns>,
    positions: &[[f64; 3]],
) -> Result<Table, ReadError> {
    let request = Request { wanted: Wanted::Dipoles, columns };
    let table = read(path, request).and_then(|sink| sink.into_table(positions.len()));
    let checked = table.and_then(|table| {
        if columns.is_none() && table.columns > 3 && table.starts_with(positions) {
            return Err(Fault::new(
                "the first three columns repeat the points' positions; say which columns hold \
                 the dipoles, as in --dipole-columns 4,5,6",
            ));
        }
        Ok(table)
    });
    checked.map_err(|fault| fault.in_file(path))
}

fn read(path: &Path, request: Request) -> Result<Sink, Fault> {
    let sink = match input::open(path)? {
        Content::Npy { reader, length } => npy::read(reader, length, request)?,
        Content::Text(text) if pqr::has_atoms(&text) => {
            pqr::read(&text, input::has_extension(path, "pqr"), request)?
        }
        Content::Text(text) => text::read(&text, request)?,
    };
    sink.check_orientation(request)?;
    sink.log(&path::display_name(path), request);
    Ok(sink)
}

impl Table {
    /// Whether the first three columns are `positions`, allowing for a file with fewer digits.
    fn starts_with(&self, positions: &[[f64; 3]]) -> bool {
        let Some(first) = positions.first() else { return false };
        let reach = |p: &[f64; 3]| (0..3).map(|k| (p[k] - first[k]).abs()).fold(0.0, f64::max);
        let slack = 1e-3 * positions.iter().map(reach).fold(0.0, f64::max);
        let entry = |index: usize| match &self.values {
            Values::Real(values) => values[index],
            Values::Complex(values) => values[index].re,
        };
        positions.iter().enumerate().all(|(row, p)| {
            (0..3)
                .all(|k| (entry(row * self.columns + k) - p[k]).abs() <= slack + 1e-6 * p[k].abs())
        })
    }
}
