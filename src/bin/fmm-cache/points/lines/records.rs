//! Splits text into records and cells.
//!
//! A CSV library would not do: runs of blanks, comments after a row, blanks before a quote and
//! the comma inside Fortran's `(1.0,2.0)` are all outside CSV.

use crate::points::columns::MAX_COLUMNS;
use crate::points::error::Fault;
use crate::points::number::{Number, is_error_value};

/// What separates cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::points) enum Delimiter {
    /// Each of these bytes ends a cell, which may be empty.
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
    /// Nothing: a line is one cell, for a format that splits it by rules of its own.
    Line,
}

/// One row of the text, or one comment.
#[derive(Clone, Debug, Default)]
pub(in crate::points) struct Record<'a> {
    /// The line on which it begins, counted from 1.
    pub line: usize,
    /// The record as it is written, or the comment without its mark.
    pub text: &'a str,
    /// Trimmed and unquoted, without the empty ones at the end. A comment has none.
    pub cells: Vec<&'a str>,
}

/// A cursor over the records of a text whose lines end with LF. It passes over empty rows.
pub(in crate::points) struct Records<'a> {
    text: &'a str,
    delimiter: Delimiter,
    /// The bytes at which a cell may end.
    stops: [bool; 256],
    at: usize,
    line: usize,
    has_open_quote: bool,
}

impl Delimiter {
    /// In order of preference, where several fit a text equally well.
    pub const ALL: [Self; 5] =
        [Self::Byte(b','), Self::Byte(b';'), Self::Byte(b'\t'), Self::Byte(b'|'), Self::Blanks];
}

impl Record<'_> {
    pub fn is_comment(&self) -> bool {
        self.cells.is_empty()
    }

    /// Makes the cells the words of the line, without regard to quotes and comments.
    pub fn split_words(&mut self) {
        self.cells.clear();
        self.cells.extend(self.text.split_ascii_whitespace().take(MAX_COLUMNS));
    }
}

impl<'a> Records<'a> {
    /// `line` is the number of the first.
    pub fn new(text: &'a str, line: usize, delimiter: Delimiter) -> Self {
        let separators = match delimiter {
            Delimiter::Byte(byte) => [byte; 2],
            Delimiter::Blanks | Delimiter::Line => *b" \t",
        };
        let mut stops = [false; 256];
        for &byte in separators.iter().chain(b"\n#!") {
            stops[usize::from(byte)] = true;
        }
        Self { text, delimiter, stops, at: 0, line, has_open_quote: false }
    }

    /// The offset and the line from which the next record is read.
    pub fn position(&self) -> (usize, usize) {
        (self.at, self.line)
    }

    /// Whether a quote was still open at the end of the text.
    pub fn has_open_quote(&self) -> bool {
        self.has_open_quote
    }

    /// Reads the next record into `record`, whose memory is used again. False at the end. After
    /// an error, the record ends with its whole text as a cell, and reading goes on with the
    /// next line.
    pub fn read(&mut self, record: &mut Record<'a>) -> Result<bool, Fault> {
        while self.at < self.text.len() {
            record.cells.clear();
            record.line = self.line;
            self.skip_blanks();
            let start = self.at;
            if starts_comment(&self.text[start..]) {
                record.text = self.finish_line(start).trim_start_matches(['#', '%', '!', '/']);
                return Ok(true);
            }
            let is_whole = self.delimiter == Delimiter::Line;
            let cells = if is_whole { Ok(()) } else { self.read_cells(&mut record.cells) };
            record.text = self.finish_line(start);
            record.cells.extend(is_whole.then(|| record.text.trim()));
            if let Err(fault) = cells {
                record.cells.push(record.text);
                return Err(fault.on_line(record.line));
            }
            while record.cells.pop_if(|cell| cell.is_empty()).is_some() {}
            if !record.cells.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_cells(&mut self, cells: &mut Vec<&'a str>) -> Result<(), Fault> {
        while cells.len() <= MAX_COLUMNS {
            cells.push(if self.peek() == Some(b'"') {
                self.quoted_cell()?
            } else {
                self.plain_cell()
            });
            self.skip_blanks();
            match self.peek() {
                None | Some(b'\n') => return Ok(()),
                Some(byte) if self.delimiter == Delimiter::Byte(byte) => self.at += 1,
                Some(_) if self.at_remark(cells[cells.len() - 1]) => return Ok(()),
                Some(_) if self.delimiter == Delimiter::Blanks => {}
                Some(_) => return Err(Fault::new("text follows a closing quote")),
            }
            self.skip_blanks();
        }
        Err(too_many_cells())
    }

    fn plain_cell(&mut self) -> &'a str {
        let (start, bytes) = (self.at, self.text.as_bytes());
        if self.peek() == Some(b'(') {
            let is_end = |byte: &u8| b")\n".contains(byte);
            let length = bytes[start..].iter().take(128).position(is_end);
            self.at += length.filter(|length| bytes[start + length] == b')').unwrap_or(0);
        }
        loop {
            let rest = &bytes[self.at..];
            self.at += rest.iter().position(|&b| self.stops[usize::from(b)]).unwrap_or(rest.len());
            let cell = self.text[start..self.at].trim();
            if !matches!(self.peek(), Some(b'#' | b'!')) || self.at_remark(cell) {
                return cell;
            }
            self.at += 1;
        }
    }

    /// A doubled quote stays doubled, since no number has one.
    fn quoted_cell(&mut self) -> Result<&'a str, Fault> {
        let body = &self.text[self.at + 1..];
        let mut end = 0;
        loop {
            let Some(length) = body[end..].find('"') else {
                self.has_open_quote = true;
                return Err(Fault::new("a quote is never closed"));
            };
            end += length;
            if !body[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let cell = &body[..end];
        let after = body.as_bytes().get(end + 1).copied();
        if after.is_some_and(|byte| !self.stops[usize::from(byte)] && !b" \t".contains(&byte)) {
            return Err(Fault::new("a quote is not closed at the end of its cell"));
        }
        self.line += cell.bytes().filter(|&byte| byte == b'\n').count();
        self.at += end + 2;
        Ok(cell.trim())
    }

    /// Whether a comment begins here, after `cell`. Labels such as `site #3` and `#ff0000`, and
    /// the `1.#INF` of old C libraries, are no comments.
    fn at_remark(&self, cell: &str) -> bool {
        let (before, rest) = self.text.split_at(self.at);
        let Some(after) = rest.strip_prefix(['#', '!']) else { return false };
        let is_apart = before.ends_with([' ', '\t']) && !is_error_value(rest);
        after.starts_with(' ') || (is_apart && Number::parse(cell).is_some())
    }

    /// Moves to the start of the next line, and returns the text from `start` to this one's end.
    fn finish_line(&mut self, start: usize) -> &'a str {
        let rest = &self.text.as_bytes()[self.at..];
        let end = self.at + rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len());
        (self.at, self.line) = (self.text.len().min(end + 1), self.line + 1);
        &self.text[start..end]
    }

    fn skip_blanks(&mut self) {
        while let Some(byte @ (b' ' | b'\t')) = self.peek()
            && self.delimiter != Delimiter::Byte(byte)
        {
            self.at += 1;
        }
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }
}

pub(in crate::points) fn too_many_cells() -> Fault {
    Fault::new(format!("a row has more than {MAX_COLUMNS} cells; write one point a row"))
}

pub(in crate::points) fn starts_comment(line: &str) -> bool {
    (line.starts_with(['#', '%', '!']) || line.starts_with("//")) && !is_error_value(line)
}
