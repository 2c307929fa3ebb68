//! Checks every file of a cache, and removes the damaged ones on request.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use blake3::Hash;

use super::scan::Listed;
use crate::store::Cache;
use crate::store::CacheError;
use crate::store::disk::directory::Directory;
use crate::store::disk::ops;
use crate::store::error::{Flaw, Rejection};

/// What [`Cache::verify`] or [`Cache::repair`] found. Paths are relative to the cache directory.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyReport {
    /// The number of archives that passed every check.
    pub archives: usize,
    /// Their total size.
    pub bytes: u64,
    /// Files that failed a check and are still there.
    pub damaged: Vec<Finding>,
    /// Files that failed a check and were removed.
    pub removed: Vec<Finding>,
    /// Files that could not be checked, for lack of permission or of memory, say.
    pub unchecked: Vec<Finding>,
    /// Files and directories in a newer format or another layout. They are left alone.
    pub unsupported: Vec<Finding>,
    /// Links and other files among the store's that it did not write. They are left alone.
    pub foreign: Vec<PathBuf>,
}

impl VerifyReport {
    /// Whether everything could be checked and no damage is left.
    pub fn is_sound(&self) -> bool {
        self.damaged.is_empty() && self.unchecked.is_empty()
    }
}

/// A file, and what is the matter with it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The file, relative to the cache directory.
    pub path: PathBuf,
    /// A clause such as "its hash does not match its name".
    pub reason: String,
}

impl Cache {
    /// Checks every archive and every recipe's entry. Nothing is written.
    ///
    /// # Errors
    ///
    /// If the cache has no directory or cannot be listed. Damage is reported, and is not an error.
    pub fn verify(&self) -> Result<VerifyReport, CacheError> {
        Audit::new(self.files()?, OnDamage::Report).run()
    }

    /// Does what [`verify`](Self::verify) does, and removes the damaged files.
    ///
    /// # Errors
    ///
    /// As for `verify`, or if the mode is not `read-write`.
    pub fn repair(&self) -> Result<VerifyReport, CacheError> {
        Audit::new(self.writable_files()?, OnDamage::Remove).run()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum OnDamage {
    Report,
    Remove,
}

struct Audit<'a> {
    directory: Directory<'a>,
    on_damage: OnDamage,
    /// The recipe's key of each sound archive, by id.
    keys: HashMap<Hash, Hash>,
    report: VerifyReport,
}

impl<'a> Audit<'a> {
    fn new(directory: Directory<'a>, on_damage: OnDamage) -> Self {
        Self { directory, on_damage, keys: HashMap::new(), report: VerifyReport::default() }
    }

    fn run(mut self) -> Result<VerifyReport, CacheError> {
        let inventory = self.directory.scan()?;
        // Archives come first, so that the entries of those that are removed go too.
        for object in &inventory.objects {
            self.check_object(object).unwrap_or_else(|rejection| self.record(object, rejection));
        }
        for entry in &inventory.entries {
            self.check_entry(entry).unwrap_or_else(|rejection| self.record(entry, rejection));
        }
        for (path, flaw) in self.directory.newer_buckets() {
            self.report.unsupported.push(self.finding(&path, flaw));
        }
        self.report.foreign =
            inventory.foreign.iter().map(|path| self.directory.relative(path)).collect();
        Ok(self.report)
    }

    fn check_object(&mut self, object: &Listed) -> Result<(), Rejection> {
        let archive = self.directory.read_object(object.hash)?;
        self.keys.insert(object.hash, archive.key());
        self.report.archives += 1;
        self.report.bytes += archive.bytes().len() as u64;
        Ok(())
    }

    fn check_entry(&self, entry: &Listed) -> Result<(), Rejection> {
        let flaw = match self.keys.get(&self.directory.read_entry(entry.hash)?) {
            Some(&key) if key != entry.hash => Flaw::OtherRecipe,
            None if self.directory.dangles(entry.hash) => Flaw::Dangling,
            // An archive that is there but not known to be sound has a finding of its own, or was
            // published after the scan.
            _ => return Ok(()),
        };
        Err(Rejection::Flawed(entry.path.clone(), flaw))
    }

    fn record(&mut self, file: &Listed, rejection: Rejection) {
        match rejection {
            Rejection::Absent => {}
            Rejection::Failed(error) => self.report.unchecked.push(self.finding(&file.path, error)),
            Rejection::Flawed(_, flaw) if flaw.is_damage() => self.record_damage(file, &flaw),
            Rejection::Flawed(_, flaw) => {
                self.report.unsupported.push(self.finding(&file.path, flaw))
            }
        }
    }

    fn record_damage(&mut self, file: &Listed, flaw: &Flaw) {
        if self.on_damage == OnDamage::Report {
            return self.report.damaged.push(self.finding(&file.path, flaw));
        }
        match ops::remove_if_same(&file.path, &file.metadata) {
            Ok(true) => self.report.removed.push(self.finding(&file.path, flaw)),
            // A job has healed it meanwhile.
            Ok(false) => {}
            Err(error) => {
                self.report.damaged.push(self.finding(&file.path, format!("{flaw}; {error}")));
            }
        }
    }

    fn finding(&self, path: &Path, reason: impl ToString) -> Finding {
        Finding { path: self.directory.relative(path), reason: reason.to_string() }
    }
}
