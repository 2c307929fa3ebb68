//! Writes version 1.0 of numpy's NPY format, in C order and the machine's byte order.

use std::io::{self, Write};

use super::Entries;

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// The offset of the data. It is a multiple of 64, as numpy's is, and has room for the three
/// longest axes.
pub(super) const DATA_OFFSET: usize = 192;

pub(super) fn write(out: &mut dyn Write, entries: Entries, shape: &[usize]) -> io::Result<()> {
    write_header(out, entries, shape)?;
    out.write_all(bytemuck::cast_slice(entries.floats()))
}

/// Of the `entries`, only the type counts.
pub(super) fn write_header(
    out: &mut dyn Write,
    entries: Entries,
    shape: &[usize],
) -> io::Result<()> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let code = match entries {
        Entries::Real(_) => "f8",
        Entries::Complex(_) => "c16",
    };
    let axes = match shape {
        [rows] => format!("{rows},"),
        _ => shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
    };
    let header =
        format!("{{'descr': '{order}{code}', 'fortran_order': False, 'shape': ({axes}), }}");
    let length = DATA_OFFSET - MAGIC.len() - size_of::<u16>();
    out.write_all(MAGIC)?;
    out.write_all(&(length as u16).to_le_bytes())?;
    writeln!(out, "{header:<0$}", length - 1)
}
