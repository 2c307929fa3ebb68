//! The first 64 bytes of an archive, which can be read without rkyv.

use std::sync::LazyLock;

use blake3::Hash;
use bytemuck::{Pod, Zeroable};

use crate::store::VERSION;
use crate::store::error::Flaw;

const MAGIC: [u8; 8] = *b"FMMCACHE";

/// How this build lays out an archive: the index's byte order, the size of its offsets, the
/// alignment of its 64-bit numbers, and the matrices' byte order. Any crate in the user's build can
/// change the first three by turning on a feature of rkyv, so they are observed and not assumed.
pub(in crate::store) static LAYOUT: LazyLock<[u8; 4]> = LazyLock::new(|| {
    let one = rkyv::to_bytes::<rkyv::rancor::Failure>(&1_u16).expect("a u16 can be serialised");
    [
        one[1],
        size_of::<rkyv::Archived<usize>>() as u8,
        align_of::<rkyv::Archived<u64>>() as u8,
        u8::from(cfg!(target_endian = "big")),
    ]
});

/// Numbers are little-endian. The magic, version and length keep their places in every version.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::store) struct Header {
    magic: [u8; 8],
    version: [u8; 4],
    layout: [u8; 4],
    length: [u8; 8],
    index_start: [u8; 8],
    key: [u8; 32],
}

impl Header {
    pub const SIZE: usize = size_of::<Self>();

    pub fn new(length: u64, index_start: u64, key: Hash) -> Self {
        Self {
            magic: MAGIC,
            version: VERSION.to_le_bytes(),
            layout: *LAYOUT,
            length: length.to_le_bytes(),
            index_start: index_start.to_le_bytes(),
            key: key.into(),
        }
    }

    /// The header at the start of `bytes`, if it is that of an archive of `actual` bytes.
    pub fn parse(bytes: &[u8], actual: u64) -> Result<Self, Flaw> {
        let bytes = bytes.get(..Self::SIZE).ok_or(Flaw::TooShort(actual))?;
        let header: Self = *bytemuck::from_bytes(bytes);
        let stated = u64::from_le_bytes(header.length);
        if header.magic != MAGIC {
            Err(Flaw::NotAnArchive)
        } else if stated != actual {
            Err(Flaw::Length { stated, actual })
        } else {
            Ok(header)
        }
    }

    /// Whether this build can read the rest. Only the hash tells a newer format from a flipped bit.
    pub fn check_format(&self) -> Result<(), Flaw> {
        match u32::from_le_bytes(self.version) {
            0 => Err(Flaw::NotAnArchive),
            VERSION if self.layout == *LAYOUT => Ok(()),
            VERSION => Err(Flaw::OtherLayout),
            newer => Err(Flaw::Newer(newer)),
        }
    }

    /// Where the matrices end and the index starts.
    pub fn index_start(&self) -> u64 {
        u64::from_le_bytes(self.index_start)
    }

    /// The hash of the recipe.
    pub fn key(&self) -> Hash {
        self.key.into()
    }
}
