//! Trims a cache, least recently used first, and clears what killed jobs left behind.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use blake3::Hash;

use super::scan::{Inventory, Listed};
use crate::store::Cache;
use crate::store::CacheError;
use crate::store::Finding;
use crate::store::disk::directory::Directory;
use crate::store::disk::lock;
use crate::store::disk::ops;

/// A temporary file lives only while it is written. Age is the test of its writer's death because
/// a lock may be refused, or be invisible from another machine.
const ABANDONED_AFTER: Duration = Duration::from_secs(60 * 60);

/// The limits for [`Cache::gc`]. The default has none, and so removes no archive.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct GcOptions {
    max_size: Option<u64>,
    older_than: Option<Duration>,
    dry_run: bool,
}

impl GcOptions {
    /// Removes archives, least recently used first, until the rest take at most `bytes`.
    pub fn max_size(self, bytes: u64) -> Self {
        Self { max_size: Some(bytes), ..self }
    }

    /// Removes archives that have not been used for this long.
    pub fn older_than(self, age: Duration) -> Self {
        Self { older_than: Some(age), ..self }
    }

    /// Reports what would be removed, and removes nothing.
    pub fn dry_run(self) -> Self {
        Self { dry_run: true, ..self }
    }
}

/// What [`Cache::gc`] removed, or would remove. Paths are relative to the cache directory.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GcReport {
    /// The archives that were removed, least recently used first.
    pub removed: Vec<PathBuf>,
    /// The abandoned temporary files and locks that were removed, and entries without an archive.
    pub leftovers: Vec<PathBuf>,
    /// The total size of both.
    pub freed_bytes: u64,
    /// The number of archives that stay.
    pub kept: usize,
    /// Their total size.
    pub kept_bytes: u64,
    /// Files that should have gone but could not be removed.
    pub failed: Vec<Finding>,
    /// Files and directories in a newer format. They are left alone and not counted.
    pub unsupported: Vec<PathBuf>,
}

impl Cache {
    /// Trims the cache to the limits in `options`, and clears abandoned temporary files.
    ///
    /// Others may read and build meanwhile. An archive counts as used when it is built and when
    /// it is hit in mode `read-write`.
    ///
    /// # Errors
    ///
    /// If the cache has no directory or cannot be listed, or if this is no dry run and the mode
    /// is not `read-write`.
    pub fn gc(&self, options: GcOptions) -> Result<GcReport, CacheError> {
        let directory = if options.dry_run { self.files()? } else { self.writable_files()? };
        let mut sweep = Sweep { directory, options, report: GcReport::default() };
        sweep.trim(&directory.scan()?);
        // The second scan also sees the entries that were published for archives as they went.
        sweep.clear_leftovers(&directory.scan()?);
        let newer = directory.newer_buckets();
        sweep.report.unsupported.extend(newer.iter().map(|(path, _)| directory.relative(path)));
        Ok(sweep.report)
    }
}

/// An archive with the entries that name it.
struct Candidate<'a> {
    object: &'a Listed,
    entries: Vec<&'a Listed>,
}

impl Candidate<'_> {
    fn last_used(&self) -> SystemTime {
        self.entries.iter().map(|entry| entry.modified()).fold(self.object.modified(), Ord::max)
    }
}

struct Sweep<'a> {
    directory: Directory<'a>,
    options: GcOptions,
    report: GcReport,
}

impl Sweep<'_> {
    fn trim(&mut self, inventory: &Inventory) {
        let mut candidates = self.candidates(inventory);
        candidates.sort_by_key(Candidate::last_used);
        self.report.kept = candidates.len();
        self.report.kept_bytes = candidates.iter().map(|each| each.object.metadata.len()).sum();
        for candidate in candidates {
            let GcOptions { max_size, older_than, .. } = self.options;
            let unwanted = max_size.is_some_and(|limit| self.report.kept_bytes > limit)
                || older_than.is_some_and(|limit| age(candidate.last_used()) >= limit);
            if unwanted && self.evict(&candidate) {
                self.report.kept -= 1;
                self.report.kept_bytes -= candidate.object.metadata.len();
                self.report.freed_bytes += candidate.object.metadata.len();
                self.report.removed.push(self.directory.relative(&candidate.object.path));
            }
        }
    }

    fn candidates<'a>(&mut self, inventory: &'a Inventory) -> Vec<Candidate<'a>> {
        let mut entries: HashMap<Hash, Vec<&Listed>> = HashMap::new();
        for entry in &inventory.entries {
            if let Ok(id) = self.directory.read_entry(entry.hash) {
                entries.entry(id).or_default().push(entry);
            }
        }
        let mut candidates = Vec::new();
        for object in &inventory.objects {
            if self.directory.is_newer(object.hash) {
                self.report.unsupported.push(self.directory.relative(&object.path));
            } else {
                let entries = entries.remove(&object.hash).unwrap_or_default();
                candidates.push(Candidate { object, entries });
            }
        }
        candidates
    }

    /// The entries go first, so that an interruption leaves none that names a missing archive.
    fn evict(&mut self, Candidate { object, entries }: &Candidate<'_>) -> bool {
        entries
            .iter()
            .all(|entry| !self.directory.entry_names(entry.hash, object.hash) || self.remove(entry))
            && self.remove(object)
    }

    fn clear_leftovers(&mut self, inventory: &Inventory) {
        for entry in &inventory.entries {
            if self.directory.dangles(entry.hash) {
                self.clear(entry);
            }
        }
        for temporary in &inventory.temporaries {
            if age(temporary.modified()) >= ABANDONED_AFTER {
                self.clear(temporary);
            }
        }
        for file in &inventory.locks {
            if let Some(_held) = lock::abandoned(&file.path) {
                self.clear(file);
            }
        }
    }

    fn clear(&mut self, file: &Listed) {
        if self.remove(file) {
            self.report.freed_bytes += file.metadata.len();
            self.report.leftovers.push(self.directory.relative(&file.path));
        }
    }

    /// One file that cannot be removed, such as another user's, does not stop the rest.
    fn remove(&mut self, file: &Listed) -> bool {
        if !self.options.dry_run
            && let Err(error) = ops::remove(&file.path)
        {
            let path = self.directory.relative(&file.path);
            self.report.failed.push(Finding { path, reason: error.to_string() });
            return false;
        }
        true
    }
}

/// A time in the future, from a machine whose clock is ahead, has no age.
fn age(time: SystemTime) -> Duration {
    time.elapsed().unwrap_or_default()
}
