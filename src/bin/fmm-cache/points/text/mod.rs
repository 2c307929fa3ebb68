//! Reads delimited text, as spreadsheets, numpy, R and Fortran programs write it.

mod decimal;
mod dialect;
mod header;
mod records;
mod sample;

use super::error::{Fault, quoted};
use super::layout::Kind;
use super::number::Number;
use super::select::Request;
use super::sink::{Sink, Slot};
use crate::text::counted;
use decimal::DecimalMarks;
use dialect::Dialect;
use records::{Delimiter, Record, Records};

pub(super) fn read(text: &str, request: Request) -> Result<Sink, Fault> {
    let Some(dialect) = Dialect::detect(text)? else { return Ok(Sink::empty(request)) };
    let sink = Sink::new(dialect.layout.clone(), request);
    let mut sink = sink.map_err(|fault| fault.on_line(dialect.model_line))?;
    let slots = sink.slots();
    let gaps = if request.columns.is_none() { gaps(&dialect, &slots) } else { Vec::new() };
    let mut marks = DecimalMarks::default();
    let (mut records, mut record) = (Records::new(text, dialect.delimiter), Record::default());
    loop {
        match records.read(&mut record) {
            Ok(false) => break,
            _ if record.line < dialect.first_line => {}
            Err(fault) => return Err(fault),
            Ok(true) if record.is_comment() || repeats_header(&record, &dialect) => {}
            Ok(true) => check_width(&record, &dialect)
                .and_then(|()| check_not_summary(&record))
                .and_then(|()| check_gaps(&record, &gaps))
                .and_then(|()| store(&record, &slots, &mut sink, &mut marks))
                .map_err(|fault| fault.on_line(record.line))?,
        }
    }
    marks.check(dialect.delimiter)?;
    match dialect.count {
        Some((line, count)) if count != sink.rows() => {
            let rows = counted(sink.rows(), "row");
            let cause =
                format!("a lone {count} should be the number of rows, but there are {rows}");
            Err(Fault::new(cause).on_line(line))
        }
        _ => Ok(sink),
    }
}

/// Files that were joined end to end have their header several times.
fn repeats_header(record: &Record, dialect: &Dialect) -> bool {
    dialect.layout.names.as_ref().is_some_and(|names| *names == record.cells)
}

/// A cell too many or too few may have moved the others, so it matters even in a column that is
/// not read. A row may still leave out its last labels, or end with delimiters and empty cells.
fn check_width(record: &Record, dialect: &Dialect) -> Result<(), Fault> {
    let (layout, found) = (&dialect.layout, record.cells.len());
    let is_complete = match (layout.kinds.get(found..), dialect.delimiter) {
        (None, _) => false,
        (Some(absent), Delimiter::Blanks) => absent.iter().all(|&kind| kind == Kind::Labels),
        (Some(absent), _) if !absent.contains(&Kind::Numbers) => true,
        (Some(_), Delimiter::Byte(delimiter)) => {
            record.text.bytes().filter(|&byte| byte == delimiter).count() + 1 >= layout.width()
        }
    };
    if is_complete {
        return Ok(());
    }
    Err(Fault::new(format!(
        "{} has {}, but {}line {} has {}",
        quoted(record.text),
        counted(found, "cell"),
        if layout.names.is_some() { "the header on " } else { "" },
        dialect.model_line,
        layout.width()
    )))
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

fn store<'a>(
    record: &Record<'a>,
    slots: &[Slot],
    sink: &mut Sink,
    marks: &mut DecimalMarks<'a>,
) -> Result<(), Fault> {
    let row = sink.rows();
    sink.grow_to(row + 1)?;
    for &slot in slots {
        let cell = record.cells.get(slot.column).copied().unwrap_or("");
        let Some(number) = Number::parse(cell) else { return Err(no_number(cell, slot, sink)) };
        sink.set(row, slot, number).map_err(|why| sink.refuse(slot, &quoted(cell), why))?;
        marks.observe(cell, record.line);
    }
    Ok(())
}

fn no_number(cell: &str, slot: Slot, sink: &Sink) -> Fault {
    let ungrouped = cell.replace([',', '.', '\'', ' ', '\u{a0}', '\u{202f}'], "");
    if cell.is_empty() {
        sink.refuse(slot, "the cell", "is empty")
    } else if ungrouped.parse::<i64>().is_ok() {
        sink.refuse(slot, &quoted(cell), "is not a number; leave out thousands separators")
    } else {
        sink.refuse(slot, &quoted(cell), "is not a number")
    }
}
