//! Tells the header from the titles, comments and units around it.

use super::sample::Sample;
use crate::points::columns::MAX_COLUMNS;
use crate::points::lines::{Delimiter, Record, Records};
use crate::points::names::{self, Key};
use crate::points::number::{Number, is_missing};

/// How far above the rows a header may stand.
pub(super) const HEADER_LINES: usize = 50;

/// The names of the columns, and the line that gives them.
pub(super) struct Header {
    pub line: usize,
    pub names: Vec<String>,
}

/// pandas heads a table without names `,0,1,2,3`, and numbers its rows in the first column.
pub(super) fn pandas_header(sample: &Sample) -> Option<Header> {
    let mut rows = sample.rows_from(0);
    let (header, row) = (rows.next()?, rows.next()?);
    let ["", numbers @ ..] = &header.cells[..] else { return None };
    let is_header = counts_from_zero(numbers) && row.cells.first().is_some_and(|id| !id.is_empty());
    let names = header.cells.iter().map(|cell| cell.to_string()).collect();
    is_header.then_some(Header { line: header.line, names })
}

pub(super) fn counts_from_zero(cells: &[&str]) -> bool {
    cells.iter().enumerate().all(|(k, cell)| cell.parse() == Ok(k))
}

/// The best header among the lines above `first`, the first row without a flaw. A header may be a
/// comment, and may have another delimiter than the rows.
pub(super) fn find_header(preamble: &[Record], first: &Record, own: Delimiter) -> Option<Header> {
    let width = first.cells.len();
    let mut best = None;
    for record in preamble.iter().rev().take(HEADER_LINES) {
        let others = Delimiter::ALL.map(|delimiter| (None, split_names(record.text, delimiter)));
        let as_row = (!record.is_comment()).then(|| (Some(own), without_units(&record.cells, own)));
        let loose = loose_names(record.text).map(|names| (None, names));
        for (delimiter, mut names) in others.into_iter().chain(as_row).chain(loose) {
            // R leaves out the name of the column that holds its quoted row names.
            if names.len() + 1 == width && first.text.starts_with('"') && !first.text.ends_with('"')
            {
                names.insert(0, String::new());
            }
            // The last column may be the one without a name.
            let is_cut = matches!(delimiter, Some(Delimiter::Byte(end)) if record.text.ends_with(char::from(end)));
            if is_cut && names.len() + 1 == width && width > 3 && usual(&names) == names.len() {
                names.push(String::new());
            }
            let merit = merit(&names, width, delimiter);
            if merit.is_some() && best.as_ref().is_none_or(|(best, _)| merit > *best) {
                best = Some((merit, Header { line: record.line, names }));
            }
        }
    }
    best.map(|(_, header)| header)
}

/// How much `names` look like the header of `width` columns, or `None` if they are a title.
/// `as_row` is the delimiter if they are written just as the rows are, which is evidence enough
/// to take a header that does not fit, and so to report it.
fn merit(names: &[String], width: usize, as_row: Option<Delimiter>) -> Option<impl Ord + use<>> {
    let usual = usual(names);
    let has_id = names.first().is_some_and(|name| !name.is_empty() && Key::new(name).is_id());
    let (has_axes, fits) = (has_axes(names), names.len() == width);
    let is_header = match as_row {
        None => fits && (has_axes || has_id || usual * 2 > width),
        Some(delimiter) => {
            let has_spare_names = names.len() > width && delimiter != Delimiter::Blanks;
            has_axes || (is_all_words(names) && (fits || has_id || has_spare_names))
        }
    };
    let is_units = names.iter().all(|name| names::is_unit(name));
    is_header.then_some((has_axes, fits, !is_units, usual, as_row.is_some()))
}

/// How many of the names would be at home in a header. A stray delimiter is none.
fn usual(names: &[String]) -> usize {
    let is_name = |name: &&String| !name.trim_matches([',', ';', '|']).is_empty();
    names.iter().filter(is_name).filter(|name| names::is_usual(name)).count()
}

/// The names in a title, if it names x, y and z among `width` columns.
pub(in crate::points) fn title_as_header(text: &str, width: usize) -> Option<Vec<String>> {
    let text = text.trim_start_matches('#');
    let plain = Delimiter::ALL.map(|delimiter| split_names(text, delimiter));
    plain.into_iter().chain(loose_names(text)).find(|names| names.len() == width && has_axes(names))
}

/// Two more ways to read a line, which count only if they name x, y and z: numbered, as in
/// `1:q 2:x` and `(1) q (2) x`, or with wider gaps between the names than within them.
fn loose_names(text: &str) -> impl Iterator<Item = Vec<String>> {
    let mut numbered: Vec<String> = Vec::new();
    for word in text.split([' ', '\t', ',', ';']).take(MAX_COLUMNS) {
        let rest = word.trim_start_matches(['(', '[', '$']);
        let rest = rest.strip_prefix(&(numbered.len() + 1).to_string());
        match (rest.filter(|rest| !rest.starts_with(char::is_alphanumeric)), numbered.last_mut()) {
            (Some(rest), _) => numbered.push(rest.to_owned()),
            (None, Some(name)) => *name += &format!(" {word}"),
            (None, None) => {}
        }
    }
    let bare =
        |name: &str| name.trim_start_matches([':', '.', ')', ']', '=', '-', ' ']).trim().into();
    let spaced = text.split('\t').flat_map(|part| part.split("  ")).map(str::trim);
    let spaced = spaced.filter(|name| !name.is_empty()).take(MAX_COLUMNS).map(String::from);
    let numbered = numbered.iter().map(|name| bare(name)).collect();
    [numbered, spaced.collect()].into_iter().filter(|names: &Vec<String>| has_axes(names))
}

/// Which of x, y and z are among the words of a line.
pub(super) fn names_axes(text: &str) -> [bool; 3] {
    let words = || text.split(|c: char| !c.is_alphabetic());
    ["x", "y", "z"].map(|axis| words().any(|word| word.eq_ignore_ascii_case(axis)))
}

/// The names in a line such as `x y z q` or `columns: x, y, z, q`.
fn split_names(text: &str, delimiter: Delimiter) -> Vec<String> {
    let text = text.split_once(": ").map_or(text, |(_, names)| names);
    let mut record = Record::default();
    match Records::new(text, 1, delimiter).read(&mut record) {
        Ok(true) => without_units(&record.cells, delimiter),
        _ => Vec::new(),
    }
}

/// Between blanks, the unit in `x [m]` has become a cell of its own.
fn without_units(cells: &[&str], delimiter: Delimiter) -> Vec<String> {
    let is_name = |cell: &&&str| delimiter != Delimiter::Blanks || !cell.starts_with(['(', '[']);
    cells.iter().filter(is_name).map(|cell| cell.to_string()).collect()
}

pub(super) fn has_axes(names: &[String]) -> bool {
    (0..3).all(|axis| names.iter().any(|name| Key::new(name).axis() == Some(axis)))
}

pub(super) fn is_all_words(cells: &[impl AsRef<str>]) -> bool {
    let is_word = |cell: &str| {
        let unsigned = cell.trim_start_matches(['+', '-', '.']);
        !is_missing(cell)
            && !unsigned.starts_with(|c: char| c.is_ascii_digit())
            && Number::parse(cell).is_none()
    };
    cells.iter().all(|cell| is_word(cell.as_ref()))
}
