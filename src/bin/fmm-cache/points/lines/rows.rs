//! Reads the rows of any text format, several blocks at a time.
//!
//! Each block is parsed as if it began with a record and held nothing but rows. The parts are then
//! joined in order, and where that proves wrong, the later ones are dropped. So the result, and
//! the fault that is reported, are those of reading line by line.

use rayon::prelude::*;

use super::Text;
use super::decimal::DecimalMarks;
use super::decode::{Block, MAX_LINE_BYTES};
use super::records::{Delimiter, Record, Records};
use crate::points::error::{Fault, quoted};
use crate::points::layout::{Kind, Layout};
use crate::points::number::Number;
use crate::points::sink::{Sink, Slot};
use crate::text::counted;

/// What a format makes of a record.
pub(in crate::points) enum Step {
    /// Its cells are those of a point.
    Row,
    Skip,
    /// The rows ended before it.
    End,
}

/// What one block gave.
struct Part {
    sink: Sink,
    notes: Notes,
    /// `None` if the whole block was read.
    stop: Result<Option<Stop>, Fault>,
}

/// What can be judged only after the last row.
#[derive(Default)]
struct Notes {
    marks: DecimalMarks,
    /// The comments that look like rows: the line of the first, and their number.
    hidden: Option<(usize, usize)>,
}

/// Where the unread part of a block begins.
struct Stop {
    at: usize,
    line: usize,
    /// The fault of a quoted cell that is still open, unless the next block closes it.
    open_quote: Option<Fault>,
}

impl Text {
    /// Reads until the sink has `limit` rows, or `judge` or the text says that they end. `judge`
    /// sees each record that is no comment, in any order, and may change its cells.
    pub fn read_rows(
        &mut self,
        sink: &mut Sink,
        delimiter: Delimiter,
        limit: usize,
        judge: impl Fn(&mut Record) -> Result<Step, Fault> + Sync,
    ) -> Result<(), Fault> {
        let (blank, mut notes) = (sink.blank(), Notes::default());
        let parse = |block: &Block, room: usize| {
            let mut part = Part { sink: blank.blank(), notes: Notes::default(), stop: Ok(None) };
            part.stop = part.read(block, delimiter, room, &judge);
            part
        };
        let count = (4 * rayon::current_num_threads()).min(256);
        'text: while sink.rows() < limit && self.block(0)?.is_some() {
            let batch: Vec<Block> = self.blocks.drain(..count.min(self.blocks.len())).collect();
            let room = limit - sink.rows();
            let parse_all = || batch.par_iter().map(|block| parse(block, room)).collect::<Vec<_>>();
            let ((), parts) = rayon::join(|| self.fetch(count), parse_all);
            let mut blocks = batch.into_iter();
            for (mut part, mut block) in parts.into_iter().zip(blocks.by_ref()) {
                if part.sink.rows() >= limit - sink.rows() {
                    part = parse(&block, limit - sink.rows());
                }
                let stop = part.stop?;
                sink.append(part.sink)?;
                notes.append(part.notes);
                let Some(stop) = stop else { continue };
                (block.start, block.line) = (block.start + stop.at, stop.line);
                blocks.rev().chain([block]).for_each(|block| self.blocks.push_front(block));
                match stop.open_quote {
                    Some(fault) if !self.join_first_blocks() => return Err(fault),
                    Some(_) => continue 'text,
                    None => break 'text,
                }
            }
        }
        if let Some((line, count)) = notes.hidden {
            sink.doubt(match count {
                1 => format!("line {line} looks like a row, but is skipped as a comment"),
                _ => {
                    format!("{count} comments from line {line} on look like rows, but are skipped")
                }
            });
        }
        notes.marks.check(delimiter)
    }

    /// False if there is no second block, or the first is as long as a record may be.
    fn join_first_blocks(&mut self) -> bool {
        self.fetch(2);
        let second = self.blocks.remove(1);
        let first = self.blocks.front_mut().filter(|first| first.rest().len() <= MAX_LINE_BYTES);
        let Some((first, second)) = first.zip(second) else { return false };
        first.text.drain(..first.start);
        first.start = 0;
        first.text += second.rest();
        true
    }
}

impl Part {
    fn read(
        &mut self,
        block: &Block,
        delimiter: Delimiter,
        room: usize,
        judge: impl Fn(&mut Record) -> Result<Step, Fault>,
    ) -> Result<Option<Stop>, Fault> {
        let slots = self.sink.slots();
        let mut records = Records::new(block.rest(), block.line, delimiter);
        let mut record = Record::default();
        loop {
            let (at, line) = records.position();
            let stop = |open_quote| Ok(Some(Stop { at, line, open_quote }));
            if self.sink.rows() == room {
                return stop(None);
            }
            match records.read(&mut record) {
                Ok(true) => {}
                Ok(false) => return Ok(None),
                Err(fault) if records.has_open_quote() => return stop(Some(fault)),
                Err(fault) => return Err(fault),
            }
            if record.is_comment() {
                if is_like_row(record.text, delimiter, self.sink.layout(), &slots) {
                    self.notes.hidden.get_or_insert((record.line, 0)).1 += 1;
                }
                continue;
            }
            match judge(&mut record).map_err(|fault| fault.on_line(record.line))? {
                Step::Row => self.store(&record, &slots).map_err(|f| f.on_line(record.line))?,
                Step::Skip => {}
                Step::End => return stop(None),
            }
        }
    }

    fn store(&mut self, record: &Record, slots: &[Slot]) -> Result<(), Fault> {
        let (sink, marks) = (&mut self.sink, &mut self.notes.marks);
        let row = sink.rows();
        sink.grow_to(row + 1)?;
        for &slot in slots {
            let cell = record.cells.get(slot.column).copied().unwrap_or("");
            let number = match cell.parse() {
                Ok(plain) => Number::Real(plain),
                Err(_) => {
                    marks.observe_comma(cell, record.line);
                    Number::parse(cell).ok_or_else(|| no_number(cell, slot, sink))?
                }
            };
            sink.set(row, slot, number).map_err(|why| sink.refuse(slot, &quoted(cell), why))?;
            marks.observe_point(cell, record.line);
        }
        Ok(())
    }
}

impl Notes {
    fn append(&mut self, later: Self) {
        self.marks.append(later.marks);
        if let Some((line, count)) = later.hidden {
            self.hidden.get_or_insert((line, 0)).1 += count;
        }
    }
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

/// Whether a line that was passed over has a number in each column that is read. The mark of a
/// comment may have been a label of its own.
pub(in crate::points) fn is_like_row(
    text: &str,
    delimiter: Delimiter,
    layout: &Layout,
    slots: &[Slot],
) -> bool {
    let mut record = Record::default();
    if !matches!(Records::new(text, 1, delimiter).read(&mut record), Ok(true)) {
        return false;
    }
    if record.cells.len() + 1 == layout.width() && layout.kinds[0] == Kind::Labels {
        record.cells.insert(0, "");
    }
    let is_number = |slot: &Slot| Number::parse(record.cells[slot.column]).is_some();
    record.cells.len() == layout.width() && slots.iter().all(is_number)
}

/// A cell too many or too few may have moved the others, so it matters even in a column that is
/// not read. A row may still leave out its last labels, or end with delimiters and empty cells.
/// `model` is what set the width, such as "line 1".
pub(in crate::points) fn check_width(
    record: &Record,
    layout: &Layout,
    delimiter: Delimiter,
    model: &str,
) -> Result<(), Fault> {
    let found = record.cells.len();
    let is_complete = match (layout.kinds.get(found..), delimiter) {
        (None, _) => false,
        (Some(absent), Delimiter::Byte(delimiter)) => {
            let delimiters = || record.text.bytes().filter(|&byte| byte == delimiter).count();
            !absent.contains(&Kind::Numbers) || delimiters() + 1 >= layout.width()
        }
        (Some(absent), _) => absent.iter().all(|&kind| kind == Kind::Labels),
    };
    if is_complete {
        return Ok(());
    }
    let (text, found) = (quoted(record.text), counted(found, "cell"));
    Err(Fault::new(format!("{text} has {found}, but {model} has {}", layout.width())))
}
