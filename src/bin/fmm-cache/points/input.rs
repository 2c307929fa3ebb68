//! Opens a file or standard input, and tells text from NPY by its first bytes.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use super::error::Fault;
use super::formats::{Format, foreign};
use super::lines::{Decoder, Text, utf_16_order};
use super::path::{has_extension, is_standard_input};
use crate::progress;

/// Large enough to be worth a task, and small enough to stay in a core's cache.
const BLOCK_BYTES: usize = 1 << 18;

/// An open file.
pub(super) struct Input {
    pub reader: Box<dyn Read + Send>,
    /// A pipe has none.
    pub length: Option<u64>,
    /// About how much text is parsed as one task. It is even.
    pub block_bytes: usize,
}

/// What a file turned out to hold, unread.
pub(super) enum Content {
    Npy(Input),
    Text(Box<Text>),
}

impl Input {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let (reader, length): (Box<dyn Read + Send>, _) = if is_standard_input(path) {
            (Box::new(io::stdin()), None)
        } else {
            let file = File::open(path)?;
            let metadata = file.metadata()?;
            let length = metadata.is_file().then_some(metadata.len());
            (progress::of_reading(file, length), length)
        };
        Ok(Self { reader, length, block_bytes: BLOCK_BYTES })
    }

    /// `format` is the user's word for what the file holds.
    pub fn content(mut self, path: &Path, format: Option<Format>) -> Result<Content, Fault> {
        let mut start = Vec::new();
        self.reader.by_ref().take(512).read_to_end(&mut start)?;
        self.reader = Box::new(Cursor::new(start.clone()).chain(self.reader));
        if start.starts_with(super::npy::MAGIC) {
            return match format.filter(|&format| format != Format::Npy) {
                Some(format) => Err(Fault::new(format!("this is NPY, not {}", format.name()))),
                None => Ok(Content::Npy(self)),
            };
        }
        foreign::check_magic(&start)?;
        if format.map_or(has_extension(path, "npy"), |format| format == Format::Npy) {
            return Err(Fault::new(
                "this does not begin as an NPY file does; write it with numpy.save",
            ));
        }
        let utf_16 = utf_16_order(&start);
        if utf_16.is_none() && start.contains(&0) {
            return Err(foreign::binary(&start, path));
        }
        let decoder = Decoder::new(self.reader, utf_16, self.block_bytes);
        Ok(Content::Text(Box::new(Text::new(decoder))))
    }
}
