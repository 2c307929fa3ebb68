//! Reads plain tables, as spreadsheets, numpy, R and Fortran programs write them.

mod dialect;
mod doubts;
mod header;
mod sample;

use super::error::{Fault, quoted};
use super::layout::Kind;
use super::lines::{Head, Record, Step, Text, check_width};
use super::select::Request;
use super::sink::{Sink, Slot};
use crate::text::counted;
use dialect::Dialect;
pub(super) use header::title_as_header;
pub(super) use sample::column_kind;

/// `head` is that of `text`.
pub(super) fn read(text: &mut Text, head: &Head, request: Request) -> Result<Sink, Fault> {
    let Some(dialect) = Dialect::detect(head)? else { return Ok(Sink::empty(request)) };
    let Dialect { delimiter, ref layout, model_line, .. } = dialect;
    // A first row that is unlike the second may be a line of counts.
    let second = head.rows(delimiter).find(|row| row.line > model_line);
    let is_odd =
        layout.names.is_none() && second.is_some_and(|row| row.cells.len() != layout.width());
    let advise = |fault: Fault| match is_odd {
        true => fault.advise(&request.wanted.way_to_skip(model_line)),
        false => fault,
    };
    let sink = Sink::new(layout.clone(), request);
    let mut sink = sink.map_err(|fault| advise(fault).on_line(model_line))?;
    let is_listed = request.overrides.columns.is_some();
    let gaps = if is_listed { Vec::new() } else { gaps(&dialect, &sink.slots()) };
    let header = if layout.names.is_some() { "the header on " } else { "" };
    let model = format!("{header}line {model_line}");
    text.skip(dialect.first_line - head.line)?;
    text.read_rows(&mut sink, delimiter, usize::MAX, |record| {
        // Files that were joined end to end have their header several times.
        if layout.names.as_ref().is_some_and(|names| *names == record.cells) {
            return Ok(Step::Skip);
        }
        check_width(record, layout, delimiter, &model).map_err(advise)?;
        check_not_summary(record)?;
        check_gaps(record, &gaps).map(|()| Step::Row)
    })?;
    if let Some((line, count)) = dialect.count.filter(|&(_, count)| count != sink.rows()) {
        let rows = counted(sink.rows(), "row");
        let cause = format!("a lone {count} should be the number of rows, but there are {rows}");
        return Err(Fault::new(cause).on_line(line));
    }
    doubts::note(head, &dialect, request, &mut sink);
    Ok(sink)
}

/// A spreadsheet's row of totals would pass for a point with a label.
fn check_not_summary(record: &Record) -> Result<(), Fault> {
    const LABELS: [&str; 7] =
        ["total", "totals", "grand total", "subtotal", "sum", "mean", "average"];
    let is_summary = |cell: &&&str| {
        LABELS.iter().any(|label| cell.trim_end_matches(':').eq_ignore_ascii_case(label))
    };
    let labels = record.cells.iter().filter(|cell| cell.starts_with(char::is_alphabetic));
    match labels.take(1).find(is_summary) {
        Some(label) => {
            Err(Fault::new(format!("the row {} is a summary; remove it", quoted(label))))
        }
        None => Ok(()),
    }
}

/// The columns that were passed over only because their first rows are empty.
fn gaps(dialect: &Dialect, slots: &[Slot]) -> Vec<usize> {
    let layout = &dialect.layout;
    let end = slots.last().filter(|_| layout.names.is_none()).map_or(0, |slot| slot.column);
    (0..end).filter(|&column| layout.kinds[column] == Kind::Empty).collect()
}

fn check_gaps(record: &Record, gaps: &[usize]) -> Result<(), Fault> {
    match gaps.iter().find(|&&gap| record.cells.get(gap).is_some_and(|cell| !cell.is_empty())) {
        Some(gap) => Err(Fault::new(format!("column {} is empty in the rows above", gap + 1))),
        None => Ok(()),
    }
}
