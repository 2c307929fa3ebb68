//! Works out how a text is laid out: its delimiter, its header and where its rows begin.
//!
//! Each delimiter is tried on the first rows. The danger is a damaged first row that passes for a
//! title, so a line is passed over only if it is unlike the rows.

use super::header::{
    HEADER_LINES, counts_from_zero, find_header, has_axes, is_all_words, pandas_header,
};
use super::sample::{Sample, Shape};
use crate::points::columns::MAX_COLUMNS;
use crate::points::error::{Fault, quoted};
use crate::points::layout::{Kind, Layout};
use crate::points::lines::{Delimiter, Head, Record, has_content, too_many_cells};
use crate::points::names;
use crate::points::number::Number;

/// How to read a text.
pub(super) struct Dialect {
    pub delimiter: Delimiter,
    pub layout: Layout,
    /// The line of the header, or else of the first row, which sets the number of columns.
    pub model_line: usize,
    /// Rows begin on this line or later.
    pub first_line: usize,
    /// The line and the value of a count of the rows, alone above them.
    pub count: Option<(usize, usize)>,
}

impl Dialect {
    /// `None` for a text that has no rows.
    pub fn detect(head: &Head) -> Result<Option<Self>, Fault> {
        let samples = Delimiter::ALL.map(|delimiter| Sample::take(head, delimiter));
        let mut records = samples.iter().flat_map(|sample| &sample.records);
        if let Some(record) = records.find(|record| record.cells.len() > MAX_COLUMNS) {
            return Err(too_many_cells().on_line(record.line));
        }
        let fits = samples.iter().filter_map(|sample| Some((Self::fit(sample)?, sample)));
        // Of equal merits the last wins, so the preferred delimiter has to come last.
        let best = fits.rev().max_by_key(|(dialect, sample)| dialect.merit(sample));
        let Some((dialect, sample)) = best else {
            return check_no_rows(head, &samples).map(|()| None);
        };
        if let Some(fault) = sample.faults.get(&dialect.first_line) {
            return Err(fault.clone());
        }
        dialect.check_unambiguous(sample)?;
        Ok(Some(dialect))
    }

    /// `None` if the sample's delimiter yields no numbers.
    fn fit(sample: &Sample) -> Option<Self> {
        let typical = sample.typical?;
        let is_whole_row = |record: &Record| {
            let shape = Shape::of(&record.cells);
            shape.numbers >= typical.numbers && (shape.width == typical.width || shape.words == 0)
        };
        let header = pandas_header(sample);
        let above = header.as_ref().map_or(0, |header| header.line);
        let start = sample.records.iter().position(|row| row.line > above && is_whole_row(row))?;
        let (preamble, first) = (&sample.records[..start], &sample.records[start]);
        let header = header.or_else(|| find_header(preamble, first, sample.delimiter));
        let count = preamble.iter().find(|record| !record.is_comment()).and_then(|record| {
            let count = record.text.trim().parse().ok()?;
            (header.is_none() && typical.numbers >= 3).then_some((record.line, count))
        });
        let is_row = |record: &&Record| match (&header, count) {
            _ if record.is_comment() => false,
            (Some(header), _) if record.line < header.line => {
                let shape = Shape::of(&record.cells);
                shape.numbers >= 3 && shape.words == 0
            }
            (Some(header), _) => {
                record.line > header.line && !record.cells.iter().all(|cell| names::is_unit(cell))
            }
            (None, Some((line, _))) if record.line <= line + 1 => false,
            (None, _) => is_damaged_row(record, typical),
        };
        let first = preamble.iter().find(is_row).unwrap_or(first);
        let (model_line, names) = header.map_or((first.line, None), |h| (h.line, Some(h.names)));
        let width = names.as_ref().map_or(first.cells.len(), Vec::len);
        let kinds = (0..width).map(|column| sample.kind(column, first.line)).collect();
        let layout = Layout { names, kinds, ..Layout::unnamed(0) };
        Some(Self {
            delimiter: sample.delimiter,
            layout,
            model_line,
            first_line: first.line,
            count,
        })
    }

    /// Greater is better: mostly numbers, under a header that fits, then all numbers, then regular.
    fn merit(&self, sample: &Sample) -> impl Ord + use<> {
        let share = (1000.0 * sample.numeric_share(self.first_line)) as u32;
        let typical_width = sample.typical.map_or(0, |shape| shape.width);
        let has_numbers = |kinds: &[Kind]| kinds.contains(&Kind::Numbers);
        let header_fits = self.layout.names.is_some()
            && self.layout.kinds.get(typical_width..).is_some_and(|spare| !has_numbers(spare));
        let skipped = sample.rows_from(0).count() - sample.rows_from(self.first_line).count();
        let covers = sample.regular_rows * 4 >= skipped;
        (header_fits && share > 750 && covers, covers, share, sample.regular_rows)
    }

    /// Refuses the two headerless texts that have a second reading.
    fn check_unambiguous(&self, sample: &Sample) -> Result<(), Fault> {
        let mut rows = sample.rows_from(self.first_line);
        let Some(first) = rows.next().filter(|_| self.layout.names.is_none()) else {
            return Ok(());
        };
        let is_one_number = |row: &Record| Number::parse(row.text.trim()).is_some();
        let is_split = |row: &Record| row.cells.len() == 2 && is_one_number(row);
        if sample.rows_from(first.line).all(is_one_number)
            && sample.rows_from(first.line).any(is_split)
        {
            let cause = "the rows may be two columns or one with decimal commas; add a header, \
                         such as q1,q2 or q";
            return Err(Fault::new(cause).on_line(first.line));
        }
        // pandas never writes an entry of a column of floats as a whole number.
        let is_float = |cell: &&str| Number::parse(cell).is_some() && cell.parse::<i64>().is_err();
        let holds_floats =
            |column: usize| rows.clone().all(|row| row.cells.get(column).is_some_and(is_float));
        if counts_from_zero(&first.cells)
            && first.cells.len() >= 3
            && rows.clone().count() > 0
            && (0..first.cells.len()).any(holds_floats)
        {
            let cause = format!(
                "{} may be a row or pandas' column numbers; remove the line, or put a \
                 header above it",
                quoted(first.text)
            );
            return Err(Fault::new(cause).on_line(first.line));
        }
        Ok(())
    }
}

/// Whether a line above the first sound row is more like a row than like a title.
fn is_damaged_row(record: &Record, typical: Shape) -> bool {
    let (cells, shape) = (&record.cells, Shape::of(&record.cells));
    let has_letters = record.text.contains(|c: char| c.is_alphabetic() && !"eEdD".contains(c));
    let has_cells = record.text.split([',', ';', '|', '\t', ' ']).count() >= 3;
    let has_digits = record.text.contains(|c: char| c.is_ascii_digit());
    shape.numbers > shape.words
        || (has_cells && has_digits && !has_letters)
        || (shape.width == typical.width && !is_all_words(cells))
}

/// A text without numbers is an empty table only if it has only comments, or ends with a header
/// below a short title. Nothing in it may look like a point.
fn check_no_rows(head: &Head, samples: &[Sample]) -> Result<(), Fault> {
    let mut last_rows = samples.iter().map(|sample| sample.rows_from(0).last());
    let is_header = |row: &Record| {
        let names: Vec<String> = row.cells.iter().map(|cell| cell.to_string()).collect();
        has_axes(&names) || (is_all_words(&row.cells) && names.iter().all(|n| names::is_usual(n)))
    };
    let has_point = |line: &&str| {
        let cells = line.split([' ', '\t', ',', ';', '|']);
        let is_prose = !has_content(line) && line.contains(|c: char| c.is_alphabetic() && c != 'e');
        !is_prose
            && cells.filter(|cell| cell.contains('.') && Number::parse(cell).is_some()).count() >= 3
    };
    let lost = head.text.lines().zip(head.line..).find(|(line, _)| has_point(line));
    if let Some((text, line)) = lost {
        let cause = format!("found no row of numbers, though {} holds some", quoted(text));
        return Err(Fault::new(cause).on_line(line));
    }
    let is_short = head.is_whole && head.content().count() <= HEADER_LINES;
    if is_short && last_rows.any(|row| row.is_none_or(is_header)) {
        return Ok(());
    }
    let Some(last) = samples[0].rows_from(0).last() else {
        return Err(Fault::new("found no row of numbers after very many comments; remove them"));
    };
    let cause = format!("found no row of numbers, only text such as {}", quoted(last.text));
    Err(Fault::new(cause).on_line(last.line))
}
