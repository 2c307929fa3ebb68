//! The bytes of an archive, mapped or on the heap, and 64-byte aligned either way.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Deref;

use bytemuck::{Pod, Zeroable};
use memmap2::Mmap;

use crate::store::Access;

/// The alignment of every matrix and of the index: a cache line, and one AVX-512 vector.
pub(in crate::store) const ALIGNMENT: usize = align_of::<Line>();

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; 64]);

/// Aligned memory that is filled from the front.
pub(in crate::store) struct Buffer {
    lines: Vec<Line>,
    length: usize,
}

impl Buffer {
    /// Reserves room for `bytes` without touching it, or fails where `Vec` would abort.
    pub fn with_capacity(bytes: u64) -> io::Result<Self> {
        let mut lines = Vec::new();
        let bytes = usize::try_from(bytes).map_err(|_| io::ErrorKind::OutOfMemory)?;
        lines.try_reserve_exact(bytes.div_ceil(ALIGNMENT))?;
        Ok(Self { lines, length: 0 })
    }

    /// Adds `bytes` zeros from the next aligned position on, and returns them to be filled.
    pub fn grow(&mut self, bytes: usize) -> &mut [u8] {
        let start = self.length.next_multiple_of(ALIGNMENT);
        self.length = start + bytes;
        self.lines.resize(self.length.div_ceil(ALIGNMENT), Line::zeroed());
        &mut bytemuck::cast_slice_mut(&mut self.lines)[start..self.length]
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.grow(bytes.len()).copy_from_slice(bytes);
    }
}

pub(in crate::store) enum Bytes {
    Mapped(Mmap),
    Owned(Buffer),
}

impl Bytes {
    /// The whole of a file of `length` bytes. One that the file system will not map is read.
    pub fn load(mut file: &File, length: u64, access: Access) -> io::Result<Self> {
        if access == Access::Map {
            // SAFETY: the store never writes to a file that has its final name. It only removes or
            // replaces the name, which leaves a map as it is. Against other programs that write
            // into a cache nothing can guard a map, and `Access::Read` is there for that.
            if let Ok(map) = unsafe { Mmap::map(file) } {
                #[cfg(target_os = "linux")]
                populate(&map)?;
                return Ok(Self::Mapped(map));
            }
        }
        let mut buffer = Buffer::with_capacity(length)?;
        file.rewind()?;
        file.read_exact(buffer.grow(length as usize))?;
        Ok(Self::Owned(buffer))
    }
}

/// Reads all pages in at once, so that a bad sector is an error here and not a SIGBUS later.
#[cfg(target_os = "linux")]
fn populate(map: &Mmap) -> io::Result<()> {
    use rustix::io::Errno;
    match map.advise(memmap2::Advice::PopulateRead) {
        Err(error) if Errno::from_io_error(&error) == Some(Errno::FAULT) => Err(Errno::IO.into()),
        // Any other failure is the advice's own: Linux before 5.14 does not know it.
        _ => Ok(()),
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Owned(buffer) => &bytemuck::cast_slice(&buffer.lines)[..buffer.length],
        }
    }
}
