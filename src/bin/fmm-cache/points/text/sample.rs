//! The first rows of a text, split by one delimiter, and what they say about the table.

use std::collections::BTreeMap;

use super::header::HEADER_LINES;
use crate::points::error::Fault;
use crate::points::layout::Kind;
use crate::points::lines::{Delimiter, Head, Record, Records};
use crate::points::number::{Number, is_missing};

/// Enough rows of numbers to outvote any title.
const NUMERIC_ROWS: usize = 200;
/// The search for numbers ends after so many rows.
const ROWS: usize = 2000;

/// The leading records of a text, comments included.
pub(super) struct Sample<'a> {
    pub delimiter: Delimiter,
    pub records: Vec<Record<'a>>,
    /// Why records could not be split, by line. A stray quote is no fault in a title.
    pub faults: BTreeMap<usize, Fault>,
    /// The most common shape among the rows with numbers, if there are any.
    pub typical: Option<Shape>,
    /// How many rows have that shape.
    pub regular_rows: usize,
}

/// The counts of a row's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    pub numbers: usize,
    pub width: usize,
    /// Cells that are neither numbers nor empty.
    pub words: usize,
}

impl Shape {
    pub fn of(cells: &[&str]) -> Self {
        let numbers = cells.iter().filter(|cell| Number::parse(cell).is_some()).count();
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        Self { numbers, width: cells.len(), words: filled - numbers }
    }
}

impl<'a> Sample<'a> {
    pub fn take(head: &'a Head, delimiter: Delimiter) -> Self {
        let mut reader = Records::new(&head.text, head.line, delimiter);
        let (mut record, mut comments) = (Record::default(), 0);
        let (mut records, mut shapes) = (Vec::new(), BTreeMap::<Shape, usize>::new());
        let (mut faults, mut rows, mut numeric_rows) = (BTreeMap::new(), 0, 0);
        while rows < ROWS && numeric_rows < NUMERIC_ROWS {
            match reader.read(&mut record) {
                Ok(true) => {}
                Ok(false) => break,
                Err(fault) => _ = faults.insert(record.line, fault),
            }
            let shape = Shape::of(&record.cells);
            if shape.numbers > 0 {
                *shapes.entry(shape).or_default() += 1;
                numeric_rows += 1;
            }
            rows += usize::from(!record.is_comment());
            comments = if record.is_comment() { comments + 1 } else { 0 };
            // However many comments there are, only the last of them can be the header.
            if comments > HEADER_LINES {
                records.remove(records.len() - HEADER_LINES);
            }
            records.push(record.clone());
        }
        let commonest =
            shapes.into_iter().max_by_key(|&(shape, rows)| (shape.numbers * rows, shape));
        let (typical, regular_rows) = commonest.unzip();
        Self { delimiter, records, faults, typical, regular_rows: regular_rows.unwrap_or(0) }
    }

    /// The records from `line` on, without the comments.
    pub fn rows_from(&self, line: usize) -> impl Iterator<Item = &Record<'a>> + Clone {
        self.records.iter().filter(move |record| record.line >= line && !record.is_comment())
    }

    /// The share of the rows' digits that ended up in numbers. A wrong delimiter leaves some in
    /// cells such as `5;2`.
    pub fn numeric_share(&self, line: usize) -> f64 {
        let (mut numeric, mut all) = (0, 0);
        for cell in self.rows_from(line).flat_map(|row| &row.cells) {
            let digits = cell.bytes().filter(u8::is_ascii_digit).count();
            all += digits;
            numeric += if Number::parse(cell).is_some() { digits } else { 0 };
        }
        numeric as f64 / all.max(1) as f64
    }

    /// What a column holds from `line` on.
    pub fn kind(&self, column: usize, line: usize) -> Kind {
        column_kind(self.rows_from(line), column)
    }
}

/// What a column of these rows holds.
pub(in crate::points) fn column_kind<'a>(
    rows: impl IntoIterator<Item = &'a Record<'a>>,
    column: usize,
) -> Kind {
    let cells = rows.into_iter().filter_map(|row| row.cells.get(column));
    let cells: Vec<&str> = cells.copied().filter(|cell| !cell.is_empty()).collect();
    let is_label = |cell: &&str| {
        cell.trim_start_matches('\'').starts_with(|c: char| c.is_alphabetic() || c == '#')
            && !is_missing(cell)
            && Number::parse(cell).is_none()
    };
    if cells.is_empty() {
        Kind::Empty
    } else if Shape::of(&cells).numbers == 0 && cells.iter().any(is_label) {
        Kind::Labels
    } else {
        Kind::Numbers
    }
}
