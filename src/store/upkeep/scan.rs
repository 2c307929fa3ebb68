//! Lists what the store has written in a directory that may hold anything.
//!
//! A file is the store's if it is a regular file, in one of the store's own subdirectories, with
//! a name of the form that the store gives there. No link is followed, and nothing else is entered.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use blake3::Hash;

use crate::store::CacheError;
use crate::store::VERSION;
use crate::store::disk::directory::{Area, Directory, version_in};
use crate::store::disk::ops;
use crate::store::error::Flaw;

/// A file of the store, as it was when it was listed.
pub(in crate::store) struct Listed {
    pub path: PathBuf,
    /// The hash in its name.
    pub hash: Hash,
    pub metadata: Metadata,
}

impl Listed {
    pub fn modified(&self) -> SystemTime {
        self.metadata.modified().unwrap_or_else(|_| SystemTime::now())
    }
}

/// The files of each area, in the order of their names.
#[derive(Default)]
pub(in crate::store) struct Inventory {
    pub objects: Vec<Listed>,
    pub entries: Vec<Listed>,
    pub locks: Vec<Listed>,
    pub temporaries: Vec<Listed>,
    /// What lies in the store's subdirectories, or in their place, and is not the store's.
    pub foreign: Vec<PathBuf>,
}

impl Directory<'_> {
    pub fn scan(self) -> Result<Inventory, CacheError> {
        let mut foreign = Vec::new();
        // One half of a store must not be judged without the other.
        for path in [self.bucket(), self.area(Area::Objects), self.area(Area::Recipes)] {
            if is_obstructed(&path) {
                tracing::warn!("skipping {}, which is a link or a file", path.display());
                return Ok(Inventory { foreign: vec![path], ..Inventory::default() });
            }
        }
        let mut list = |area| self.list(area, &mut foreign);
        Ok(Inventory {
            objects: list(Area::Objects)?,
            entries: list(Area::Recipes)?,
            locks: list(Area::Locks)?,
            temporaries: list(Area::Temporary)?,
            foreign,
        })
    }

    fn list(self, area: Area, foreign: &mut Vec<PathBuf>) -> Result<Vec<Listed>, CacheError> {
        let mut listed = Vec::new();
        if is_obstructed(&self.area(area)) {
            foreign.push(self.area(area));
            return Ok(listed);
        }
        for path in children(&self.area(area))? {
            let metadata = match fs::symlink_metadata(&path) {
                Err(cause) if ops::means_gone(&cause) => continue,
                result => result.map_err(CacheError::io("examine", &path))?,
            };
            match name_of(&path).and_then(|name| area.hash_in(name)) {
                Some(hash) if metadata.is_file() => listed.push(Listed { path, hash, metadata }),
                _ => foreign.push(path),
            }
        }
        Ok(listed)
    }

    /// The subdirectories that later releases keep their archives in.
    pub fn newer_buckets(self) -> Vec<(PathBuf, Flaw)> {
        let newer = |path: PathBuf| {
            let version = version_in(name_of(&path)?).filter(|&version| version > VERSION)?;
            (!is_obstructed(&path)).then_some((path, Flaw::Newer(version)))
        };
        children(self.root).unwrap_or_default().into_iter().filter_map(newer).collect()
    }

    pub fn warn_of_newer_buckets(self) {
        for (path, flaw) in self.newer_buckets() {
            tracing::warn!("{}", self.error(&path, &flaw));
        }
    }
}

/// Whether something other than a real directory has this name.
fn is_obstructed(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|metadata| !metadata.is_dir())
}

fn name_of(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}

/// The sorted paths in a directory. A missing directory has none.
fn children(path: &Path) -> Result<Vec<PathBuf>, CacheError> {
    let listing = fs::read_dir(path).and_then(|files| files.map(|file| Ok(file?.path())).collect());
    let mut paths: Vec<PathBuf> = match listing {
        Err(cause) if ops::means_gone(&cause) => Vec::new(),
        result => result.map_err(CacheError::io("list", path))?,
    };
    paths.sort_unstable();
    Ok(paths)
}
