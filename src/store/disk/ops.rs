//! Every operation that changes the disk, each with an error that names its path.
//!
//! They all pass through [`attempt`], where the tests make the Nth one fail. Files and directories
//! get the default permissions, so the umask decides who shares them.

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use crate::store::CacheError;
#[cfg(test)]
use crate::store::tests::faults;

fn attempt<T>(
    action: &'static str,
    path: &Path,
    operation: impl FnOnce() -> io::Result<T>,
) -> Result<T, CacheError> {
    #[cfg(test)]
    faults::before(action).map_err(CacheError::io(action, path))?;
    operation().map_err(CacheError::io(action, path))
}

pub(in crate::store) fn create_directory(path: &Path) -> Result<(), CacheError> {
    attempt("create", path, || fs::create_dir_all(path))
}

pub(in crate::store) fn create_new(path: &Path) -> Result<File, CacheError> {
    attempt("create", path, || File::create_new(path))
}

pub(in crate::store) fn write(
    mut file: &File,
    path: &Path,
    bytes: &[u8],
) -> Result<(), CacheError> {
    attempt("write", path, || file.write_all(bytes))?;
    attempt("flush", path, || sync(file))
}

/// Makes the names in a directory survive a power cut. Only Unix has a way to.
pub(in crate::store) fn sync_directory(path: &Path) -> Result<(), CacheError> {
    attempt("flush", path, || if cfg!(unix) { sync(&File::open(path)?) } else { Ok(()) })
}

/// A file system that has no `fsync` is still usable: the hash finds what a power cut has torn.
fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|cause| match cause.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ => Err(cause),
    })
}

/// Gives a file a second name. Fails if that name is taken.
pub(in crate::store) fn link(from: &Path, to: &Path) -> Result<(), CacheError> {
    attempt("link", to, || fs::hard_link(from, to))
}

pub(in crate::store) fn rename(from: &Path, to: &Path) -> Result<(), CacheError> {
    attempt("move a file to", to, || fs::rename(from, to))
}

/// Removes a name, unless somebody else already has.
pub(in crate::store) fn remove(path: &Path) -> Result<(), CacheError> {
    attempt("remove", path, || match fs::remove_file(path) {
        Err(cause) if means_gone(&cause) => Ok(()),
        result => result,
    })
}

/// Removes a name if it still belongs to the file that `seen` describes, and says whether it did.
pub(in crate::store) fn remove_if_same(path: &Path, seen: &Metadata) -> Result<bool, CacheError> {
    if still_names(path, seen) { remove(path).map(|()| true) } else { Ok(false) }
}

/// Sets a file's modification time to now.
pub(in crate::store) fn touch(path: &Path) -> Result<(), CacheError> {
    attempt("touch", path, || {
        cfg_select! {
            // Only its owner may give a file an explicit time. "Now" is open to a whole group.
            unix => {
                use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW, utimensat};
                let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
                let times = Timestamps { last_access: now, last_modification: now };
                Ok(utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
            }
            _ => {
                File::options().write(true).open(path)?.set_modified(std::time::SystemTime::now())
            }
        }
    })
}

/// Opens a lock file. NFS only locks one that is open for writing, but a local disk also locks
/// another user's file that we may only read.
pub(in crate::store) fn open_lock(path: &Path, create: bool) -> Result<File, CacheError> {
    attempt("open", path, || {
        let writable = plain_options().read(true).write(true).create(create).open(path);
        writable.or_else(|_| plain_options().read(true).open(path))
    })
}

/// Takes a file's lock if nobody holds it, and says whether it did.
pub(in crate::store) fn try_lock(file: &File, path: &Path) -> Result<bool, CacheError> {
    attempt("lock", path, || match file.try_lock() {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(cause)) => Err(cause),
    })
}

pub(in crate::store) fn lock(file: &File, path: &Path) -> Result<(), CacheError> {
    attempt("lock", path, || {
        loop {
            match file.lock() {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                result => break result,
            }
        }
    })
}

/// Options that neither follow a link nor hang on a named pipe.
pub(in crate::store) fn plain_options() -> OpenOptions {
    cfg_select! {
        unix => {
            use rustix::fs::OFlags;
            use std::os::unix::fs::OpenOptionsExt;
            let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK;
            File::options().custom_flags(flags.bits() as i32).clone()
        }
        _ => { File::options() }
    }
}

/// Whether `path` still names the file that `seen` describes, and not a replacement.
pub(in crate::store) fn still_names(path: &Path, seen: &Metadata) -> bool {
    fs::symlink_metadata(path).is_ok_and(|now| {
        // The number of a removed file is soon reused, so it is not enough by itself.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::ino(&now) != std::os::unix::fs::MetadataExt::ino(seen) {
            return false;
        }
        now.len() == seen.len() && now.modified().ok() == seen.modified().ok()
    })
}

pub(in crate::store) fn is_gone(path: &Path) -> bool {
    fs::symlink_metadata(path).is_err_and(|cause| means_gone(&cause))
}

/// NFS reports a file that another machine has removed as stale.
pub(in crate::store) fn means_gone(cause: &io::Error) -> bool {
    use ErrorKind::{NotADirectory, NotFound, StaleNetworkFileHandle};
    matches!(cause.kind(), NotFound | NotADirectory | StaleNetworkFileHandle)
}

/// The free bytes on the disk that holds `path`, or will hold it, where the system says.
pub(in crate::store) fn available_bytes(path: &Path) -> Option<u64> {
    cfg_select! {
        unix => {
            let disk = path.ancestors().find_map(|path| rustix::fs::statvfs(path).ok())?;
            // Some FUSE file systems report no blocks at all.
            (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
        }
        _ => {
            let _ = path;
            None
        }
    }
}
