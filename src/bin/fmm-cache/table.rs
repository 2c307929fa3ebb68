//! Tables with aligned columns, for a terminal.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::text::printable;

/// A column's heading, and the side that its cells keep to.
#[derive(Clone, Copy, Debug)]
pub enum Column {
    Left(&'static str),
    Right(&'static str),
}

/// Rows of `N` cells. It is shown with its headings, and ends with a line feed.
#[derive(Debug)]
pub struct Table<const N: usize> {
    columns: [Column; N],
    rows: Vec<[String; N]>,
}

impl<const N: usize> Table<N> {
    pub fn new(columns: [Column; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        let headings = columns.map(|(Column::Left(name) | Column::Right(name))| name.to_owned());
        let cells = rows.into_iter().map(|row| row.map(|cell| printable(&cell)));
        Self { columns, rows: [headings].into_iter().chain(cells).collect() }
    }
}

impl<const N: usize> fmt::Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: [usize; N] =
            std::array::from_fn(|i| self.rows.iter().map(|row| row[i].width()).fold(0, Ord::max));
        for row in &self.rows {
            let cells: [String; N] = std::array::from_fn(|i| {
                let padding = " ".repeat(widths[i] - row[i].width());
                match self.columns[i] {
                    Column::Left(_) => row[i].clone() + &padding,
                    Column::Right(_) => padding + &row[i],
                }
            });
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}
