//! Cuts a stream of bytes into blocks of whole lines, in UTF-8 and with LF for their ends.

use std::io::Read;
use std::mem;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::points::columns::MAX_COLUMNS;
use crate::points::error::Fault;

/// Room for the most columns that a file may have, however their numbers are written.
pub(super) const MAX_LINE_BYTES: usize = 128 * MAX_COLUMNS;

/// Some whole lines.
pub(super) struct Block {
    pub text: String,
    /// How much of the text has been read.
    pub start: usize,
    /// The number of the line at `start`, counted from 1.
    pub line: usize,
}

pub(in crate::points) struct Decoder {
    /// `None` once it has ended.
    reader: Option<Box<dyn Read + Send>>,
    utf_16: Option<encoding_rs::Decoder>,
    block_bytes: usize,
    /// The beginning of the next block.
    pending: Vec<u8>,
    line: usize,
}

impl Block {
    pub fn rest(&self) -> &str {
        &self.text[self.start..]
    }
}

/// Without a byte-order mark, UTF-16 shows in the zero half of every ASCII character.
pub(in crate::points) fn utf_16_order(start: &[u8]) -> Option<&'static Encoding> {
    let mostly = |is_ascii: fn(&[u8]) -> bool| {
        start.chunks_exact(2).filter(|unit| is_ascii(unit)).count() * 3 > start.len()
    };
    match start {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly(|unit| matches!(unit, [9..=126, 0])) => Some(UTF_16LE),
        _ if mostly(|unit| matches!(unit, [0, 9..=126])) => Some(UTF_16BE),
        _ => None,
    }
}

impl Decoder {
    /// `block_bytes` must be even, for the sake of UTF-16.
    pub fn new(
        reader: Box<dyn Read + Send>,
        utf_16: Option<&'static Encoding>,
        block_bytes: usize,
    ) -> Self {
        let utf_16 = utf_16.map(Encoding::new_decoder_without_bom_handling);
        Self { reader: Some(reader), utf_16, block_bytes, pending: Vec::new(), line: 1 }
    }

    /// `None` at the end.
    pub(super) fn next_block(&mut self) -> Result<Option<Block>, Fault> {
        let mut bytes = mem::take(&mut self.pending);
        loop {
            let searched = bytes.len().saturating_sub(1);
            self.fill(&mut bytes)?;
            if self.reader.is_none() {
                // DOS programs end a file with Ctrl-Z.
                while bytes.pop_if(|byte| *byte == 0x1a).is_some() {}
                break;
            }
            if let Some(end) = last_line_end(&bytes[searched..]) {
                self.pending = bytes.split_off(searched + end);
                break;
            }
            if bytes.len() > MAX_LINE_BYTES {
                let cause = format!(
                    "the line is too long for a row of at most {MAX_COLUMNS} cells; write one \
                     point a row"
                );
                return Err(Fault::new(cause).on_line(self.line));
            }
        }
        if bytes.is_empty() {
            return Ok(None);
        }
        let (text, line) = (decode(with_line_feeds(bytes)), self.line);
        self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
        Ok(Some(Block { text, start: 0, line }))
    }

    /// Appends the next bytes, as UTF-8 if they are UTF-16.
    fn fill(&mut self, bytes: &mut Vec<u8>) -> Result<(), Fault> {
        let Some(reader) = &mut self.reader else { return Ok(()) };
        let before = bytes.len();
        bytes.reserve(self.block_bytes);
        let read = reader.take(self.block_bytes as u64).read_to_end(bytes)?;
        let is_last = read < self.block_bytes;
        if is_last {
            self.reader = None;
        }
        if let Some(decoder) = &mut self.utf_16 {
            if read % 2 == 1 {
                return Err(Fault::new("the UTF-16 text ends in the middle of a character"));
            }
            // Two bytes become at most three, and half a pair may be left from the last call.
            let mut text = String::with_capacity(2 * read + 16);
            let _ = decoder.decode_to_string(&bytes[before..], &mut text, is_last);
            bytes.truncate(before);
            bytes.extend_from_slice(text.as_bytes());
        }
        Ok(())
    }
}

/// A CR ends a line only once it is known that no LF belongs to it.
fn last_line_end(bytes: &[u8]) -> Option<usize> {
    let is_whole = |&at: &usize| {
        bytes[at] == b'\n' || bytes.get(at + 1).is_some_and(|next| !b"\r\n".contains(next))
    };
    memchr::memrchr2_iter(b'\n', b'\r', bytes).find(is_whole).map(|at| at + 1)
}

/// Turns CR, CR LF and the CR CR LF of Python's csv module on Windows into LF.
fn with_line_feeds(bytes: Vec<u8>) -> Vec<u8> {
    if memchr::memchr(b'\r', &bytes).is_none() {
        return bytes;
    }
    let (mut plain, mut start) = (Vec::with_capacity(bytes.len()), 0);
    for at in memchr::memchr_iter(b'\r', &bytes) {
        plain.extend_from_slice(&bytes[start..at]);
        start = at + 1;
        if !matches!(bytes[start..], [b'\n', ..] | [b'\r', b'\n', ..]) {
            plain.push(b'\n');
        }
    }
    plain.extend_from_slice(&bytes[start..]);
    plain
}

/// Numbers are the same bytes in every code page, so taking a legacy one for Windows-1252 can
/// change only the look of labels. Each line is judged alone, wherever the blocks end.
fn decode(bytes: Vec<u8>) -> String {
    let of_line = |line: &[u8]| match str::from_utf8(line) {
        Ok(text) => text.to_owned(),
        Err(_) => {
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            WINDOWS_1252.decode_without_bom_handling(line).0.into_owned()
        }
    };
    let text = String::from_utf8(bytes).unwrap_or_else(|error| {
        error.as_bytes().split_inclusive(|&byte| byte == b'\n').map(of_line).collect()
    });
    // Files that were joined end to end have byte-order marks in the middle too.
    if text.is_ascii() { text } else { text.replace('\u{feff}', "") }
}
