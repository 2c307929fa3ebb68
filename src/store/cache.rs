//! The handle on a cache directory.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, io};

use super::Access;
use super::ArchiveInfo;
use super::CacheError;
use super::CacheMode;
use super::disk::directory::Directory;
use super::error::Rejection;
use super::info;

/// A directory of M2L operators, which any number of threads, processes and machines can share.
///
/// Every archive is checked in full each time it is opened, and one that fails is never used.
///
/// ```
/// use fmm_cache::{Cache, CacheMode};
///
/// let cache = Cache::open("operators")?.with_mode(CacheMode::ReadOnly);
/// for archive in cache.archives()? {
///     println!("{} at order {}: {} bytes", archive.kernel, archive.order, archive.bytes);
/// }
/// # Ok::<(), fmm_cache::CacheError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cache {
    root: Option<PathBuf>,
    mode: CacheMode,
    access: Access,
    /// Whether this cache or a clone of it has warned that it is out of order.
    warned: Arc<AtomicBool>,
}

impl Cache {
    /// The cache in `directory`, which is created when the first archive is stored.
    ///
    /// # Errors
    ///
    /// If the path is empty, or names something other than a directory.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self, CacheError> {
        let directory = directory.as_ref();
        if directory.as_os_str().is_empty() {
            return Err(CacheError::EmptyPath);
        }
        let obstructed = match fs::metadata(directory) {
            Ok(metadata) => !metadata.is_dir(),
            Err(cause) => cause.kind() == io::ErrorKind::NotADirectory,
        };
        if obstructed {
            return Err(CacheError::NotADirectory { path: directory.to_owned() });
        }
        // A later change of the working directory must not move the cache.
        let root = std::path::absolute(directory).map_err(CacheError::io("locate", directory))?;
        Ok(Self { root: Some(root), mode: CacheMode::ReadWrite, ..Self::off() })
    }

    /// The cache in `FMM_CACHE_DIR` or, if that is unset or empty, in `fmm-cache` under the
    /// platform's user cache directory.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open), or if there is neither.
    pub fn open_default() -> Result<Self, CacheError> {
        match env::var_os("FMM_CACHE_DIR").filter(|directory| !directory.is_empty()) {
            Some(directory) => Self::open(directory),
            None => Self::open(dirs::cache_dir().ok_or(CacheError::NoDirectory)?.join("fmm-cache")),
        }
    }

    /// A cache without a directory, which computes everything in memory.
    pub fn off() -> Self {
        Self { root: None, mode: CacheMode::Off, access: Access::Map, warned: Arc::default() }
    }

    /// Sets what happens on a miss. The default is [`CacheMode::ReadWrite`].
    #[must_use]
    pub fn with_mode(self, mode: CacheMode) -> Self {
        Self { mode, ..self }
    }

    /// Sets how archives are brought into memory. The default is [`Access::Map`].
    #[must_use]
    pub fn with_access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// What happens on a miss.
    pub fn mode(&self) -> CacheMode {
        self.mode
    }

    /// The absolute path of the cache, unless it was made by [`off`](Self::off).
    pub fn directory(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    /// Describes every sound archive, ordered by kernel, variant, order, width and cone.
    ///
    /// An archive that cannot be used is left out, with a warning through `tracing`.
    ///
    /// # Errors
    ///
    /// If a directory of the cache cannot be listed.
    pub fn archives(&self) -> Result<Vec<ArchiveInfo>, CacheError> {
        let Ok(directory) = self.files() else { return Ok(Vec::new()) };
        directory.warn_of_newer_buckets();
        let mut archives = Vec::new();
        for object in directory.scan()?.objects {
            match directory.read_object(object.hash) {
                Ok(archive) => archives.push(archive.info()),
                Err(Rejection::Absent) => {}
                Err(Rejection::Flawed(path, flaw)) => {
                    tracing::warn!("{}", directory.error(&path, &flaw));
                }
                Err(Rejection::Failed(error)) => tracing::warn!("{error}"),
            }
        }
        archives.sort_by(info::listing_order);
        Ok(archives)
    }

    pub(super) fn files(&self) -> Result<Directory<'_>, CacheError> {
        let root = self.directory().ok_or(CacheError::NoDirectory)?;
        Ok(Directory { root, access: self.access })
    }

    pub(super) fn writable_files(&self) -> Result<Directory<'_>, CacheError> {
        match self.mode {
            CacheMode::ReadWrite => self.files(),
            mode => Err(CacheError::NotWritable { mode }),
        }
    }

    /// A plan can need hundreds of archives, and one full disk is worth one warning.
    pub(super) fn warn_once(&self, error: &CacheError) {
        if !self.warned.swap(true, Ordering::Relaxed) {
            tracing::warn!("{error}; the operators are computed in memory and not kept");
        }
    }
}
