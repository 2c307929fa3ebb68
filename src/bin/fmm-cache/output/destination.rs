//! Makes a file appear whole or not at all, by writing beside it and renaming.
//!
//! Renaming would destroy a symbolic link, a pipe or a device. So links are followed to the file
//! that they name, and whatever is no ordinary file is written in place.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::WriteError;

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// A place that has been found writable.
#[derive(Debug)]
pub struct Destination {
    name: String,
    target: Target,
}

#[derive(Debug)]
enum Target {
    StandardOutput,
    StandardError,
    /// A pipe, a device, or a file that the shell has opened for us.
    Stream(PathBuf),
    /// An ordinary file, present or not, by a path that does not end in a link.
    File(PathBuf),
}

impl Destination {
    /// Checks that `path` can be written, and leaves nothing behind. `-` is standard output.
    pub fn prepare(path: &Path) -> Result<Self, WriteError> {
        let is_dash = path.as_os_str() == "-";
        let name = if is_dash { "standard output".into() } else { path.display().to_string() };
        match Target::resolve(path).and_then(Target::checked) {
            Ok(target) => Ok(Self { name, target }),
            Err(cause) => Err(WriteError::Io { destination: name, cause }),
        }
    }

    /// Writes what `contents` produces, through a buffer. If that or anything else fails, a file
    /// stays as it was. A new file follows the umask, and a replaced one keeps its permissions.
    pub fn write(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), WriteError> {
        let written = match &self.target {
            Target::StandardOutput => buffered(io::stdout().lock(), contents),
            Target::StandardError => buffered(io::stderr().lock(), contents),
            Target::Stream(path) => {
                OpenOptions::new().append(true).open(path).and_then(|out| buffered(out, contents))
            }
            Target::File(path) => replace(path, contents),
        };
        written.map_err(|cause| self.error(cause))
    }

    /// The draft of an ordinary file.
    pub(super) fn draft(&self) -> Result<Option<Draft<'_>>, WriteError> {
        let Target::File(path) = &self.target else { return Ok(None) };
        Draft::beside(path).map(Some).map_err(|cause| self.error(cause))
    }

    pub(super) fn error(&self, cause: io::Error) -> WriteError {
        WriteError::Io { destination: self.name.clone(), cause }
    }

    /// Whether writing here would replace the file at `path`, under whatever name.
    pub fn replaces(&self, path: &Path) -> bool {
        let Target::File(own) = &self.target else { return false };
        identity(own).is_some_and(|own| identity(path) == Some(own))
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        match (&self.target, &other.target) {
            (Target::StandardOutput, Target::StandardOutput) => true,
            (Target::File(a), Target::File(b)) => {
                a.file_name() == b.file_name()
                    && directory(a).canonicalize().ok() == directory(b).canonicalize().ok()
            }
            _ => false,
        }
    }

    pub(super) fn is_stream(&self) -> bool {
        !matches!(self.target, Target::File(_))
    }
}

impl Target {
    fn resolve(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            match path.to_str() {
                Some("-" | "/dev/stdout" | "/dev/fd/1") => return Ok(Self::StandardOutput),
                Some("/dev/stderr" | "/dev/fd/2") => return Ok(Self::StandardError),
                _ => {}
            }
            // These links stand for open descriptors, whose holder would not see a new file.
            if path.starts_with("/dev/fd") || path.starts_with("/proc") {
                return fs::metadata(&path).map(|_| Self::Stream(path));
            }
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_symlink() => path = directory(&path).join(path.read_link()?),
                Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
                Ok(found) if !found.is_file() => return Ok(Self::Stream(path)),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }

    /// A stream is not tried: opening a pipe waits for its reader, and closing it ends the reader.
    fn checked(self) -> io::Result<Self> {
        let Self::File(path) = &self else { return Ok(self) };
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::Error::other("the path has no file name"));
        }
        // Renaming asks only the directory, but a write-protected file is meant to be kept.
        match OpenOptions::new().write(true).open(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => temporary_beside(path).map(|_| self),
        }
    }
}

fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft = Draft::beside(path)?;
    buffered(draft.file.as_file(), contents)?;
    draft.publish()
}

/// A file under a temporary name, which is removed unless it is published.
pub(super) struct Draft<'a> {
    pub file: NamedTempFile,
    path: &'a Path,
}

impl<'a> Draft<'a> {
    fn beside(path: &'a Path) -> io::Result<Self> {
        let file = temporary_beside(path)?;
        if let Ok(old) = fs::metadata(path) {
            // File systems without permissions, such as FAT, may refuse; there is nothing to keep then.
            let _ = file.as_file().set_permissions(old.permissions());
        }
        Ok(Self { file, path })
    }

    pub fn publish(self) -> io::Result<()> {
        sync_if_possible(self.file.as_file())?;
        self.file.persist(self.path).map(drop).map_err(|failure| failure.error)
    }
}

/// Some FUSE and network file systems have no `fsync`.
pub(super) fn sync_if_possible(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(e) if matches!(e.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        synced => synced,
    }
}

/// Created as any new file is, where `tempfile` on its own would make it private.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let directory = directory(path);
    if !directory.is_dir() {
        let cause = format!("there is no directory {}", directory.display());
        return Err(io::Error::new(ErrorKind::NotFound, cause));
    }
    let mut builder = tempfile::Builder::new();
    builder.prefix(".fmm-cache-").suffix(".tmp").make_in(directory, |path| File::create_new(path))
}

/// What all names of an existing file have in common. It is not opened, since it may be a pipe.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().map(|found| (found.dev(), found.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok()
}

fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn buffered(
    out: impl Write,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    contents(&mut out)?;
    out.flush()
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_without_fsync_is_no_failure() {
    let file = File::create("/dev/null").unwrap();
    assert!(file.sync_all().is_err() && sync_if_possible(&file).is_ok());
}
