//! Opens a file or standard input, tells its format by its first bytes, and decodes text.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::Fault;
use super::path::is_standard_input;

/// What a file turned out to hold.
pub(super) enum Content {
    /// An array, unread. A pipe has no length.
    Npy {
        reader: Box<dyn Read>,
        length: Option<u64>,
    },
    Text(String),
}

/// Formats that users may try, by their first bytes.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a ZIP archive, as .npz and .xlsx are; save the table as NPY or CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip; unpack it, or pipe it from zcat and give - as the file"),
    (b"\x89HDF", "an HDF5 file; save the table as NPY or CSV"),
    (b"MATLAB 5.0 MAT", "a MATLAB file; save the table with writematrix"),
    (b"PAR1\x15", "a Parquet file; save the table as NPY or CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

pub(super) fn open(path: &Path) -> Result<Content, Fault> {
    let (mut reader, length): (Box<dyn Read>, _) = if is_standard_input(path) {
        (Box::new(io::stdin().lock()), None)
    } else {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        (Box::new(file), metadata.is_file().then_some(metadata.len()))
    };
    let mut bytes = Vec::new();
    reader.by_ref().take(512).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"\x93NUMPY") {
        return Ok(Content::Npy { reader: Box::new(Cursor::new(bytes).chain(reader)), length });
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Fault::new(format!("this is {what}")));
    }
    if has_extension(path, "npy") {
        return Err(Fault::new(
            "this does not begin as an NPY file does; write it with numpy.save",
        ));
    }
    let utf_16 = utf_16_order(&bytes);
    if utf_16.is_none() && bytes.contains(&0) {
        return Err(Fault::new("this is neither text nor NPY; save the table as CSV or NPY"));
    }
    reader.read_to_end(&mut bytes)?;
    decode(bytes, utf_16).map(Content::Text)
}

/// Without a byte-order mark, UTF-16 shows in the zero half of every ASCII character.
fn utf_16_order(start: &[u8]) -> Option<&'static Encoding> {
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

/// Numbers are the same bytes in every code page, so taking a legacy one for Windows-1252 can
/// change only the look of labels.
fn decode(bytes: Vec<u8>, utf_16: Option<&'static Encoding>) -> Result<String, Fault> {
    let mut text = match utf_16 {
        Some(_) if bytes.len() % 2 == 1 => {
            return Err(Fault::new("the UTF-16 text ends in the middle of a character"));
        }
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
    };
    // Files that were joined end to end have byte-order marks in the middle too.
    if !text.is_ascii() {
        text = text.replace('\u{feff}', "");
    }
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    Ok(text)
}

/// The lines of a text, whichever of LF, CR LF and CR ends them.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}
