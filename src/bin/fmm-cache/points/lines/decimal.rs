//! Makes sure that commas in numbers are decimal commas, and do not separate thousands.

use super::records::Delimiter;
use crate::points::error::{Fault, quoted};

/// The first cell, with its line, that showed each way of writing a number.
#[derive(Default)]
pub(super) struct DecimalMarks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    /// Whether some comma cannot be one of thousands, as in `0,125` or `1,5`.
    comma_is_decimal: bool,
}

impl DecimalMarks {
    /// Takes note of any number.
    pub fn observe_point(&mut self, cell: &str, line: usize) {
        if self.point.is_none() && cell.contains('.') {
            self.point = Some((line, cell.to_owned()));
        }
    }

    /// Takes note of a number that is not written as Rust writes them.
    pub fn observe_comma(&mut self, cell: &str, line: usize) {
        let is_pair = cell.starts_with('(') && !cell.contains(['i', 'j']);
        if !self.comma_is_decimal
            && !is_pair
            && let Some((whole, fraction)) = cell.split_once(',')
        {
            self.comma.get_or_insert_with(|| (line, cell.to_owned()));
            let whole = whole.trim_start_matches(['+', '-', '−']);
            let may_group =
                matches!(whole.len(), 1..=3) && !whole.starts_with('0') && fraction.len() == 3;
            self.comma_is_decimal = !may_group;
        }
    }

    /// Adds what later rows showed.
    pub fn append(&mut self, later: Self) {
        self.point = self.point.take().or(later.point);
        self.comma = self.comma.take().or(later.comma);
        self.comma_is_decimal |= later.comma_is_decimal;
    }

    /// Semicolons between the cells are the mark of a locale with decimal commas.
    pub fn check(&self, delimiter: Delimiter) -> Result<(), Fault> {
        let Some((line, comma)) = &self.comma else { return Ok(()) };
        let cause = match &self.point {
            Some((other, point)) => format!(
                "{} has a comma but {} on line {other} has a point; use one decimal mark and no \
                 thousands separators",
                quoted(comma),
                quoted(point)
            ),
            None if self.comma_is_decimal || delimiter == Delimiter::Byte(b';') => return Ok(()),
            None => format!(
                "the comma in {} may mark decimals or thousands; use decimal points and no \
                 thousands separators",
                quoted(comma)
            ),
        };
        Err(Fault::new(cause).on_line(*line))
    }
}
