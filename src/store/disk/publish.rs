//! Puts an archive into the cache so that a crash at any point leaves the cache sound.
//!
//! A file is written under a temporary name, flushed, and only then given its real name. The
//! archive goes first and the entry that points to it second.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use blake3::Hash;

use super::directory::{Area, Directory, TAG, version_in};
use super::ops;
use crate::store::Archive;
use crate::store::CacheError;
use crate::store::error::Rejection;

const TAG_TEXT: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # fmm-cache rebuilds these files on demand, so backups can skip them.\n";

impl Directory<'_> {
    /// Creates the directories, and finds out before a long build whether it can be stored.
    pub fn prepare(self, needed: u64) -> Result<(), CacheError> {
        if let Some(available) = ops::available_bytes(&self.bucket()).filter(|&a| a < needed) {
            return Err(CacheError::NoSpace { directory: self.root.to_owned(), needed, available });
        }
        self.create_areas()?;
        let tag = Temporary::write(self, TAG_TEXT.as_bytes())?;
        self.place_for_tag().map_or(Ok(()), |place| tag.rename(&place))
    }

    fn create_areas(self) -> Result<(), CacheError> {
        Area::ALL.into_iter().try_for_each(|area| ops::create_directory(&self.area(area)))
    }

    /// Where the tag should go, unless it is there. Backup programs skip a tagged directory whole,
    /// so one that also holds somebody's own files must not get it.
    fn place_for_tag(self) -> Option<PathBuf> {
        let [outer, inner] = [self.root.join(TAG), self.bucket().join(TAG)];
        if !ops::is_gone(&outer) || !ops::is_gone(&inner) {
            return None;
        }
        let belongs = |name: &str| version_in(name).is_some() || [TAG, "README.md"].contains(&name);
        let dedicated = fs::read_dir(self.root).is_ok_and(|mut files| {
            files.all(|file| file.is_ok_and(|file| belongs(&file.file_name().to_string_lossy())))
        });
        Some(if dedicated { outer } else { inner })
    }

    /// Stores an archive as that of its recipe, and returns it as read back from the disk.
    pub fn publish(self, archive: &Archive) -> Result<Archive, CacheError> {
        let (key, id) = (archive.key(), archive.id());
        // Somebody may have deleted the cache during the build.
        self.create_areas()?;
        let previous = self.read_entry(key).ok().filter(|&previous| previous != id);
        let entry = Temporary::write(self, format!("{id}\n").as_bytes())?;
        let Some(stored) = self.place_object(archive)? else { return Ok(archive.clone()) };
        entry.rename(&self.file(Area::Recipes, key))?;

        // A `gc` may have taken the archive before it had an entry. We look for the archive after
        // writing the entry, and `gc` looks for entries after removing archives, so one of us sees.
        if self.dangles(key) {
            ops::remove(&self.file(Area::Recipes, key))?;
            return Ok(archive.clone());
        }
        ops::sync_directory(&self.area(Area::Recipes))?;
        previous.map_or(Ok(()), |previous| self.discard_if_useless(previous))?;
        Ok(stored)
    }

    /// Gives the archive its file and reads that back. `None` if a `gc` took it at once.
    fn place_object(self, archive: &Archive) -> Result<Option<Archive>, CacheError> {
        let (id, path) = (archive.id(), self.file(Area::Objects, archive.id()));
        let temporary = Temporary::write(self, archive.bytes())?;
        // Replacing a file on NFS kills those who have it mapped, so a sound one must stay. A
        // rename is for a damaged one, and for file systems that have no hard links.
        if ops::link(&temporary.0, &path).is_err() {
            match self.read_object(id) {
                Ok(_) => {}
                Err(Rejection::Failed(error)) => return Err(error),
                Err(Rejection::Absent | Rejection::Flawed(..)) => temporary.rename(&path)?,
            }
        }
        ops::sync_directory(&self.area(Area::Objects))?;
        match self.read_object(id) {
            Ok(stored) => Ok(Some(stored)),
            Err(Rejection::Absent) => Ok(None),
            Err(Rejection::Flawed(path, flaw)) => Err(self.error(&path, &flaw)),
            Err(Rejection::Failed(error)) => Err(error),
        }
    }

    /// Removes a replaced archive that is damaged, or records a search that has now been repeated.
    fn discard_if_useless(self, id: Hash) -> Result<(), CacheError> {
        let path = self.file(Area::Objects, id);
        let is_useless = || match self.read_object(id) {
            Ok(archive) => archive.is_unconfirmed(),
            Err(rejection) => matches!(rejection, Rejection::Flawed(_, flaw) if flaw.is_damage()),
        };
        if let Ok(seen) = fs::symlink_metadata(&path)
            && seen.is_file()
            && is_useless()
        {
            ops::remove_if_same(&path, &seen)?;
        }
        Ok(())
    }
}

/// A flushed file under a random name, which is removed on drop.
struct Temporary(PathBuf);

impl Temporary {
    fn write(directory: Directory<'_>, bytes: &[u8]) -> Result<Self, CacheError> {
        // `RandomState` is seeded by the system, so jobs that start in step still differ. A forked
        // child inherits that seed, but not the process id.
        let random = RandomState::new().hash_one(std::process::id());
        let path = directory.file(Area::Temporary, blake3::hash(&random.to_le_bytes()));
        let file = ops::create_new(&path)?;
        let temporary = Self(path);
        ops::write(&file, &temporary.0, bytes)?;
        Ok(temporary)
    }

    fn rename(&self, to: &Path) -> Result<(), CacheError> {
        ops::rename(&self.0, to)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // What cannot be removed now is left to `gc`.
        let _ = ops::remove(&self.0);
    }
}
