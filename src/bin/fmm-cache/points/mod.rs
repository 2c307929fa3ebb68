//! Reads the files that users bring: points and their strengths as tables, NPY or a known format.
//!
//! | Argument | Function |
//! |---|---|
//! | `POINTS`, with its charges | [`read_points`] |
//! | `POINTS` beside `--charges` | [`read_positions`] |
//! | `--targets` | [`read_targets`] |
//! | `--charges` | [`read_charges`] |
//! | `--dipoles` | [`read_dipoles`] |
//! | `--stresslets` | [`read_stresslets`] |
//!
//! The path `-` is standard input, which can be read only once: see [`is_standard_input`]. The
//! content decides the format. Every number that comes back is finite. One line of the
//! log says what was taken from each file, and anything assumed is a warning.
//!
//! A file is recognised first, in `formats`, and only a plain table is left to the guesses of
//! `text`. Each format describes its columns as a `Layout`, `select` picks from them, and the
//! format then streams the picked cells into a `Sink`. All text comes through `lines`.

mod cell;
mod columns;
mod error;
mod formats;
mod input;
mod layout;
mod lines;
mod names;
mod npy;
mod number;
mod path;
mod select;
mod sink;
mod tensors;
mod text;

#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Instant;

use num_complex::Complex64;

pub use cell::Cell;
pub use columns::Columns;
pub use error::ReadError;
pub use formats::Format;
pub use npy::rows_in_place;
pub use path::is_standard_input;

use crate::text::{counted, time};
use error::Fault;
use input::{Content, Input};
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
    /// The cell that an extended XYZ or LAMMPS file states.
    pub cell: Option<Cell>,
}

/// Charges, dipoles or stresslets, one row a point.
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

/// What the user says about a file, in place of what would be recognised.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overrides<'a> {
    /// `--columns` or one of its relatives.
    pub columns: Option<&'a Columns>,
    pub format: Option<Format>,
    /// The number of lines to pass over before anything is recognised.
    pub skip_rows: Option<usize>,
    /// Reads only this one of so many even parts, of a file for which [`rows_in_place`] has a number.
    pub part: Option<[usize; 2]>,
}

impl<'a> From<Option<&'a Columns>> for Overrides<'a> {
    fn from(columns: Option<&'a Columns>) -> Self {
        Self { columns, ..Self::default() }
    }
}

/// Reads positions, and charges of `components` columns for each right-hand side. A list of
/// columns has x, y, z and then any charges.
pub fn read_points(path: &Path, given: Overrides, components: usize) -> Result<Points, ReadError> {
    read(path, Wanted::Points(components), given).map(Sink::into_points)
}

/// Reads points without charges, whatever the other columns hold. Only the first three entries of
/// a list count.
pub fn read_positions(path: &Path, given: Overrides) -> Result<Points, ReadError> {
    let points = read(path, Wanted::Positions, given)?.into_points();
    Ok(Points { charges: None, ..points })
}

/// Reads the positions of targets. `columns` is `--target-columns`, which the messages suggest.
pub fn read_targets<'a>(
    path: &Path,
    columns: impl Into<Overrides<'a>>,
) -> Result<Vec<[f64; 3]>, ReadError> {
    Ok(read(path, Wanted::Targets, columns.into())?.into_points().positions)
}

/// Reads the charges of `points` points, and refuses any other number of rows. `columns` is
/// `--charge-columns`, which the messages suggest.
pub fn read_charges<'a>(
    path: &Path,
    columns: impl Into<Overrides<'a>>,
    components: usize,
    points: usize,
) -> Result<Table, ReadError> {
    let table = read(path, Wanted::Charges(components), columns.into())?.into_table(points);
    table.map_err(|fault| fault.in_file(path))
}

/// Reads the dipoles at `positions`, `components` columns for each right-hand side, and refuses
/// any other number of rows. `columns` is `--dipole-columns`, which the messages suggest.
///
/// Without a header or `columns`, a file that begins by repeating the positions is refused: it
/// is a table of points and normals rather than several right-hand sides.
pub fn read_dipoles<'a>(
    path: &Path,
    columns: impl Into<Overrides<'a>>,
    components: usize,
    positions: &[[f64; 3]],
) -> Result<Table, ReadError> {
    read_layer(path, columns.into(), Wanted::Dipoles(components), positions)
}

/// The same for stresslets, each a density and a normal. `columns` is `--stresslet-columns`.
pub fn read_stresslets<'a>(
    path: &Path,
    columns: impl Into<Overrides<'a>>,
    positions: &[[f64; 3]],
) -> Result<Table, ReadError> {
    read_layer(path, columns.into(), Wanted::Stresslets, positions)
}

fn read_layer(
    path: &Path,
    given: Overrides,
    wanted: Wanted,
    positions: &[[f64; 3]],
) -> Result<Table, ReadError> {
    let table = read(path, wanted, given)?.into_table(positions.len());
    let table = table.map_err(|fault| fault.in_file(path))?;
    if given.columns.is_none() && table.columns > 3 && table.starts_with(positions) {
        let (noun, option, width) = (wanted.noun(), wanted.option(), wanted.components());
        let doubt = "the first three columns repeat the points' positions";
        if table.columns > width {
            let list = if width == 3 { "4,5,6".into() } else { format!("4..{}", 3 + width) };
            let cause =
                format!("{doubt}; say which columns hold the {noun}, as in {option} {list}");
            return Err(Fault::new(cause).in_file(path));
        }
        // On the unit sphere, a density along the normal does that too.
        let file = path::display_name(path);
        tracing::warn!("{file}: {doubt}, but are taken as {noun}; confirm or choose with {option}");
    }
    Ok(table)
}

fn read(path: &Path, wanted: Wanted, overrides: Overrides) -> Result<Sink, ReadError> {
    let (request, start) = (Request { wanted, overrides }, Instant::now());
    let parsed = match overrides.part {
        Some(part) => npy::read_part(path, part, request).map(|sink| (Format::Npy, sink)),
        None => Input::open(path).and_then(|input| parse(input, path, request)),
    };
    let (format, sink) = parsed.map_err(|fault| fault.in_file(path))?;
    let file = path::display_name(path);
    sink.log(&file, format, request);
    tracing::info!("read {} of {file} in {}", counted(sink.rows(), "row"), time(start.elapsed()));
    Ok(sink)
}

/// Of `path`, only the extension counts.
fn parse(input: Input, path: &Path, request: Request) -> Result<(Format, Sink), Fault> {
    let (format, sink) = match input.content(path, request.overrides.format)? {
        Content::Npy(_) if request.overrides.skip_rows.is_some_and(|count| count > 0) => {
            return Err(Fault::new("--skip-rows counts lines of text, but this is NPY"));
        }
        Content::Npy(input) => (Format::Npy, npy::read(input.reader, input.length, request)?),
        Content::Text(mut text) => formats::read(&mut text, path, request)?,
    };
    sink.check_orientation(request)?;
    Ok((format, sink))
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
