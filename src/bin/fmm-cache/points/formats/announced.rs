//! What the formats share that say how many rows follow, and what their columns are.

use crate::points::columns::MAX_COLUMNS;
use crate::points::error::{Fault, quoted};
use crate::points::layout::Layout;
use crate::points::lines::{Delimiter, Line, Record, Step, Text, check_width};
use crate::points::number::Number;
use crate::points::select::Request;
use crate::points::sink::Sink;

/// A count of rows that a file gives.
#[derive(Clone, Copy)]
pub(super) struct Announced {
    pub count: usize,
    line: usize,
    /// "atoms" or "vertices".
    noun: &'static str,
}

impl Announced {
    /// The count that is the first of the words in `text`, which is part of `line`.
    pub fn parse(text: &str, line: &Line, noun: &'static str) -> Result<Self, Fault> {
        let count = text.split_whitespace().next().and_then(|word| word.parse().ok());
        let cause = || format!("expected the number of {noun}, not {}", quoted(&line.text));
        Ok(Self { count: count.ok_or_else(|| line.fault(cause()))?, line: line.number, noun })
    }

    /// Reads just so many rows of cells between blanks. `model` is what set their width, and
    /// `is_end` knows the lines that follow the last.
    pub fn read(
        self,
        text: &mut Text,
        sink: &mut Sink,
        model: &str,
        is_end: impl Fn(&Record) -> bool + Sync,
    ) -> Result<(), Fault> {
        // A row may leave out its last labels only if nothing declared them.
        let own = sink.layout();
        let layout = if own.is_declared { Layout::unnamed(own.width()) } else { own.clone() };
        text.read_rows(sink, Delimiter::Blanks, self.count, |record| match is_end(record) {
            true => Ok(Step::End),
            false => check_width(record, &layout, Delimiter::Blanks, model).map(|()| Step::Row),
        })?;
        self.check(sink.rows())
    }

    pub fn check(self, found: usize) -> Result<(), Fault> {
        let Self { count, line, noun } = self;
        if found == count {
            return Ok(());
        }
        let advice = if found < count { "; the file may be cut short" } else { "" };
        let cause = format!("{count} {noun} were announced, but {found} found{advice}");
        Err(Fault::new(cause).on_line(line))
    }

    /// The fault of a line that follows the last row, and belongs to nothing else.
    pub fn exceeded(self, by: &Line) -> Fault {
        let Self { count, line, noun } = self;
        by.fault(format!(
            "{} follows the {count} {noun} that line {line} announced",
            quoted(&by.text)
        ))
    }
}

/// The next line with content, which the format requires to be `what`.
pub(super) fn expect(text: &mut Text, what: &str) -> Result<Line, Fault> {
    text.content()?.ok_or_else(|| Fault::new(format!("the file ends before {what}")))
}

/// The words of `text` before the first that is no finite number.
pub(super) fn leading_reals(text: &str) -> Vec<f64> {
    let real = |word| match Number::parse(word)? {
        Number::Real(x) if x.is_finite() => Some(x),
        _ => None,
    };
    text.split_whitespace().map_while(real).collect()
}

/// A sink for the columns that `line` declares.
pub(super) fn sink_for(layout: Layout, line: &Line, request: Request) -> Result<Sink, Fault> {
    if layout.width() > MAX_COLUMNS {
        return Err(line.fault(format!("more than {MAX_COLUMNS} columns are declared")));
    }
    Sink::new(layout, request).map_err(|fault| fault.on_line(line.number))
}

/// The number of cells in the next row.
pub(super) fn next_width(text: &mut Text) -> Result<Option<usize>, Fault> {
    Ok(text.head()?.rows(Delimiter::Blanks).next().map(|row| row.cells.len()))
}
