//! Text as a stream of lines, of which only a few blocks are held at a time.
//!
//! A format looks ahead with [`Text::head`], reads its heading line by line, and leaves its rows to
//! [`Text::read_rows`], which parses blocks in parallel.

mod decimal;
mod decode;
mod records;
mod rows;

use std::collections::VecDeque;

use super::error::Fault;
use decode::Block;
pub(super) use decode::{Decoder, utf_16_order};
use records::starts_comment;
pub(super) use records::{Delimiter, Record, Records, too_many_cells};
pub(super) use rows::{Step, check_width, is_like_row};

/// A head ends after so many lines that are neither empty nor comments, or so many bytes.
const HEAD_ROWS: usize = 20_000;
const HEAD_BYTES: usize = 4 << 20;
/// To get past comments or a very wide header, it goes on to this many lines or bytes.
const FEWEST_HEAD_ROWS: usize = 8;
const MOST_HEAD_BYTES: usize = 32 << 20;

/// The unread part of a text.
pub(super) struct Text {
    decoder: Decoder,
    blocks: VecDeque<Block>,
    /// What went wrong after the last of the blocks.
    fault: Option<Fault>,
}

/// A copy of the next lines.
pub(super) struct Head {
    pub text: String,
    /// The number of the first.
    pub line: usize,
    /// Whether the text ends with them.
    pub is_whole: bool,
}

/// A line, trimmed.
pub(super) struct Line {
    pub number: usize,
    pub text: String,
}

impl Text {
    pub fn new(decoder: Decoder) -> Self {
        Self { decoder, blocks: VecDeque::new(), fault: None }
    }

    /// Enough of what comes next to tell a format or a dialect. It stays unread.
    pub fn head(&mut self) -> Result<Head, Fault> {
        let (mut head, mut rows) = (Head { text: String::new(), line: 1, is_whole: false }, 0);
        for index in 0.. {
            let bytes = if rows < FEWEST_HEAD_ROWS { MOST_HEAD_BYTES } else { HEAD_BYTES };
            if rows >= HEAD_ROWS || head.text.len() >= bytes {
                break;
            }
            let Some(block) = self.block(index)? else {
                return Ok(Head { is_whole: true, ..head });
            };
            head.line = if index == 0 { block.line } else { head.line };
            head.text += block.rest();
            rows += block.rest().lines().filter(|line| has_content(line)).count();
        }
        Ok(head)
    }

    /// Reads one line. `None` at the end.
    pub fn line(&mut self) -> Result<Option<Line>, Fault> {
        while let Some(block) = self.block(0)? {
            if let Some(text) = block.rest().split_inclusive('\n').next() {
                let (length, text) = (text.len(), text.trim().to_owned());
                let line = Line { number: block.line, text };
                (block.start, block.line) = (block.start + length, block.line + 1);
                return Ok(Some(line));
            }
            self.blocks.pop_front();
        }
        Ok(None)
    }

    /// Reads up to and including the first line that is `wanted`.
    pub fn find(&mut self, wanted: impl Fn(&str) -> bool) -> Result<Option<Line>, Fault> {
        loop {
            match self.line()? {
                Some(line) if !wanted(&line.text) => {}
                line => return Ok(line),
            }
        }
    }

    /// Reads the next line that is neither empty nor a comment.
    pub fn content(&mut self) -> Result<Option<Line>, Fault> {
        self.find(has_content)
    }

    /// Passes over `count` lines. False if the text has fewer.
    pub fn skip(&mut self, count: usize) -> Result<bool, Fault> {
        for _ in 0..count {
            if self.line()?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn block(&mut self, index: usize) -> Result<Option<&mut Block>, Fault> {
        self.fetch(index + 1);
        match (self.blocks.get_mut(index), &self.fault) {
            (None, Some(fault)) => Err(fault.clone()),
            (block, _) => Ok(block),
        }
    }

    /// Decodes until `count` blocks are at hand. A fault waits until the text before it is read.
    fn fetch(&mut self, count: usize) {
        while self.blocks.len() < count && self.fault.is_none() {
            match self.decoder.next_block() {
                Ok(Some(block)) => self.blocks.push_back(block),
                Ok(None) => return,
                Err(fault) => self.fault = Some(fault),
            }
        }
    }
}

impl Head {
    /// The lines that are neither empty nor comments, trimmed.
    pub fn content(&self) -> impl Iterator<Item = &str> + Clone {
        self.text.lines().map(str::trim).filter(|line| has_content(line))
    }

    /// The records, up to the first that cannot be split.
    pub fn rows(&self, delimiter: Delimiter) -> impl Iterator<Item = Record<'_>> {
        let mut records = Records::new(&self.text, self.line, delimiter);
        let next = move || {
            let mut record = Record::default();
            records.read(&mut record).ok()?.then_some(record)
        };
        std::iter::from_fn(next).filter(|record| !record.is_comment())
    }
}

impl Line {
    /// A fault on this line.
    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault::new(cause).on_line(self.number)
    }
}

/// Whether a line is neither empty nor a comment.
pub(super) fn has_content(line: &str) -> bool {
    let line = line.trim_start();
    !line.is_empty() && !starts_comment(line)
}
