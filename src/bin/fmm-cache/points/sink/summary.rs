//! Tells the user what was taken from a file, and what was doubtful about it.

use super::Sink;
use crate::log;
use crate::points::formats::Format;
use crate::points::layout::Quantity;
use crate::points::select::{Request, Wanted};
use crate::text::counted;

impl Sink {
    /// One line for the format, the count and the columns, and a warning for each doubt.
    pub fn log(&self, file: &str, format: Format, request: Request) {
        let noun = if self.wanted.has_position() { "point" } else { "row" };
        let mut summary =
            format!("{file}: {}, {}", format.name(), counted(self.rows + self.other_rows, noun));
        if let Some(position) = self.selection.position {
            summary += &format!("; positions from columns {}", self.layout.list(position));
            summary += if self.is_scaled { ", scaled to the cell" } else { "" };
        }
        if !self.selection.values.is_empty() {
            summary += &format!("; {} from {}", self.wanted.noun(), self.value_columns());
        } else if matches!(self.wanted, Wanted::Points(_)) && self.rows > 0 {
            summary += "; no charges";
        }
        if let Some(cell) = self.cell {
            summary += &format!("; {cell}");
        }
        log::note(&summary);
        if self.rows == 0 {
            tracing::warn!("{file}: the file is empty or only a header, and gives no {noun}s");
        }
        for assumption in &self.selection.assumptions {
            tracing::warn!("{file}: {assumption}");
        }
        if self.is_by_order(request) {
            self.log_order(file);
        }
    }

    /// Points out where the order of the columns may have misled.
    fn log_order(&self, file: &str) {
        let option = self.wanted.option();
        if let Some([x, ..]) = self.selection.position.filter(|_| self.has_row_numbers_for_x()) {
            tracing::warn!(
                "{file}: column {} counts the rows, but is taken as x; choose with {option}",
                self.layout.label(x)
            );
        }
        let sides = self.selection.values.len() / self.wanted.components();
        if sides > 1 {
            log::note(&format!(
                "note: {file}: {sides} right-hand sides, from columns {}; choose with {option}",
                self.value_columns()
            ));
        }
    }

    /// Whether x counts the rows from 0 or 1, and the points are not those of a lattice.
    fn has_row_numbers_for_x(&self) -> bool {
        let [[first, ..], _, _, ..] = self.positions[..] else { return false };
        (first == 0.0 || first == 1.0)
            && self.positions.iter().enumerate().all(|(row, [x, ..])| *x == first + row as f64)
            && self.positions.as_flattened().iter().any(|coordinate| coordinate.fract() != 0.0)
    }

    fn value_columns(&self) -> String {
        self.layout.list(self.selection.values.iter().flat_map(Quantity::columns))
    }
}
