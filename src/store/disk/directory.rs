//! The names of the files in a cache directory, and how they are read. Nothing here writes.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use blake3::Hash;

use super::ops;
use crate::store::Access;
use crate::store::Archive;
use crate::store::CacheError;
use crate::store::VERSION;
use crate::store::error::{Flaw, Rejection};
use crate::store::format::bytes::Bytes;
use crate::store::format::header::Header;

pub(in crate::store) const TAG: &str = "CACHEDIR.TAG";

/// The subdirectories of one version of the format. Each holds files named by 64 hexadecimal
/// digits and its own suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) enum Area {
    Objects,
    Recipes,
    Locks,
    Temporary,
}

impl Area {
    pub const ALL: [Self; 4] = [Self::Objects, Self::Recipes, Self::Locks, Self::Temporary];

    fn name_and_suffix(self) -> (&'static str, &'static str) {
        match self {
            Self::Objects => ("objects", ".rkyv"),
            Self::Recipes => ("recipes", ""),
            Self::Locks => ("locks", ".lock"),
            Self::Temporary => ("tmp", ".fmm-tmp"),
        }
    }

    /// The hash in a file's name, if that is a name which the store gives in this area.
    pub fn hash_in(self, name: &str) -> Option<Hash> {
        parse_hash(name.strip_suffix(self.name_and_suffix().1)?.as_bytes())
    }
}

/// Upper case is refused: it is one flipped bit away, and the store never writes it.
fn parse_hash(digits: &[u8]) -> Option<Hash> {
    Hash::from_hex(digits).ok().filter(|hash| hash.to_hex().as_bytes() == digits)
}

/// The version whose files a subdirectory with this name holds.
pub(in crate::store) fn version_in(name: &str) -> Option<u32> {
    name.strip_prefix('v')?.parse().ok().filter(|version| name == format!("v{version}"))
}

/// The path of an archive within any cache.
pub(in crate::store) fn relative_object(id: Hash) -> PathBuf {
    Directory { root: Path::new(""), access: Access::Map }.file(Area::Objects, id)
}

/// A cache directory, which need not exist.
#[derive(Clone, Copy)]
pub(in crate::store) struct Directory<'a> {
    pub root: &'a Path,
    pub access: Access,
}

impl Directory<'_> {
    /// The subdirectory of this version of the format.
    pub fn bucket(self) -> PathBuf {
        self.root.join(format!("v{VERSION}"))
    }

    pub fn area(self, area: Area) -> PathBuf {
        self.bucket().join(area.name_and_suffix().0)
    }

    pub fn file(self, area: Area, hash: Hash) -> PathBuf {
        self.area(area).join(format!("{hash}{}", area.name_and_suffix().1))
    }

    /// A path within the cache, as reports give it.
    pub fn relative(self, path: &Path) -> PathBuf {
        path.strip_prefix(self.root).unwrap_or(path).to_owned()
    }

    /// The archive of the recipe with this key, after every check.
    pub fn find(self, key: Hash) -> Result<Archive, Rejection> {
        let flawed = |flaw| Rejection::Flawed(self.file(Area::Recipes, key), flaw);
        let id = self.read_entry(key)?;
        match self.read_object(id) {
            Ok(archive) if archive.key() == key => Ok(archive),
            Ok(_) => Err(flawed(Flaw::OtherRecipe)),
            Err(Rejection::Absent) if self.dangles(key) => Err(flawed(Flaw::Dangling)),
            Err(rejection) => Err(rejection),
        }
    }

    /// Whether an entry names an archive that is not there.
    pub fn dangles(self, key: Hash) -> bool {
        // `gc` removes an entry before its archive, so an entry that is still there on a second
        // look was not just caught in the middle of that.
        self.read_entry(key).is_ok_and(|id| {
            ops::is_gone(&self.file(Area::Objects, id)) && self.entry_names(key, id)
        })
    }

    pub fn entry_names(self, key: Hash, id: Hash) -> bool {
        self.read_entry(key).is_ok_and(|named| named == id)
    }

    /// The id of the archive that a recipe's entry names.
    pub fn read_entry(self, key: Hash) -> Result<Hash, Rejection> {
        let path = self.file(Area::Recipes, key);
        let (file, _) = open(&path)?;
        let text = read_start(&file, &path, 2 * blake3::OUT_LEN + 2)?;
        let id = text.strip_suffix(b"\n").and_then(parse_hash);
        id.ok_or(Rejection::Flawed(path, Flaw::NotAnEntry))
    }

    /// The archive with this id, after every check.
    pub fn read_object(self, id: Hash) -> Result<Archive, Rejection> {
        let path = self.file(Area::Objects, id);
        let (file, length) = open(&path)?;
        // The header comes first, so that a large foreign file is not loaded.
        read_header(&file, &path, length)?;
        let bytes =
            Bytes::load(&file, length, self.access).map_err(|cause| unreadable(&path, cause))?;
        Archive::check(bytes, Some(id)).map_err(|flaw| Rejection::Flawed(path, flaw))
    }

    /// Whether an archive's header claims a newer format.
    pub fn is_newer(self, id: Hash) -> bool {
        let path = self.file(Area::Objects, id);
        let header = open(&path).and_then(|(file, length)| read_header(&file, &path, length));
        header.is_ok_and(|header| matches!(header.check_format(), Err(Flaw::Newer(_))))
    }

    /// The error that tells a user about a flawed file.
    pub fn error(self, path: &Path, flaw: &Flaw) -> CacheError {
        let (path, reason) = (path.to_owned(), flaw.to_string());
        if flaw.is_damage() {
            CacheError::Damaged { directory: self.root.to_owned(), path, reason }
        } else {
            CacheError::Unsupported { path, reason }
        }
    }
}

/// A regular file and its length.
fn open(path: &Path) -> Result<(File, u64), Rejection> {
    let not_a_file = || Rejection::Flawed(path.to_owned(), Flaw::NotAFile);
    let opened = ops::plain_options().read(true).open(path);
    match opened.and_then(|file| Ok((file.metadata()?, file))) {
        Ok((metadata, file)) if metadata.is_file() => Ok((file, metadata.len())),
        Ok(_) => Err(not_a_file()),
        Err(cause) if ops::means_gone(&cause) => Err(Rejection::Absent),
        Err(_) if path.is_symlink() => Err(not_a_file()),
        Err(cause) => Err(Rejection::Failed(CacheError::io("open", path)(cause))),
    }
}

fn read_start(file: &File, path: &Path, limit: usize) -> Result<Vec<u8>, Rejection> {
    let mut start = Vec::with_capacity(limit);
    file.take(limit as u64).read_to_end(&mut start).map_err(|cause| unreadable(path, cause))?;
    Ok(start)
}

fn read_header(file: &File, path: &Path, length: u64) -> Result<Header, Rejection> {
    Header::parse(&read_start(file, path, Header::SIZE)?, length)
        .map_err(|flaw| Rejection::Flawed(path.to_owned(), flaw))
}

/// A file that opens and then cannot be read is damaged, unless the fault is clearly not its own.
fn unreadable(path: &Path, cause: io::Error) -> Rejection {
    match cause.kind() {
        _ if ops::means_gone(&cause) => Rejection::Absent,
        ErrorKind::OutOfMemory | ErrorKind::PermissionDenied | ErrorKind::TimedOut => {
            Rejection::Failed(CacheError::io("read", path)(cause))
        }
        _ => Rejection::Flawed(path.to_owned(), Flaw::Unreadable(cause)),
    }
}
