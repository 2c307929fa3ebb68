//! What can go wrong in the store: the errors that callers see, and the flaws that a file can have.

use std::io;
use std::path::{Path, PathBuf};

use super::CacheMode;
use crate::store::VERSION;

/// A failure to read from or write to a [`Cache`](super::Cache).
///
/// Each message is complete: it includes the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CacheError {
    /// The cache directory was given as an empty path.
    #[error("the path of the cache directory is empty")]
    EmptyPath,

    /// No directory was given, and the platform has no user cache directory.
    #[error("there is no cache directory: name one, or set FMM_CACHE_DIR")]
    NoDirectory,

    /// The path of the cache names something other than a directory.
    #[error("{} cannot be the cache: it is not a directory", path.display())]
    #[non_exhaustive]
    NotADirectory {
        /// The path that was given.
        path: PathBuf,
    },

    /// The operating system refused an operation.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was attempted, such as `write`.
        action: &'static str,
        /// The file or directory that it was attempted on.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },

    /// An archive is not in the cache, and [`CacheMode::Require`] forbids building it.
    #[error(
        "the cache {} has no operators for {recipe}{}",
        directory.display(),
        if *outdated { ", only some from a different kernel of the same name" } else { "" }
    )]
    #[non_exhaustive]
    Missing {
        /// The cache directory.
        directory: PathBuf,
        /// A description of the archive.
        recipe: String,
        /// Whether there is an archive for the recipe, but built from other values of the kernel.
        outdated: bool,
    },

    /// A file of the cache failed a check.
    #[error(
        "{} is damaged: {reason}. Run `fmm-cache verify --repair --cache-dir {}`, \
         then `fmm-cache build` for these operators",
        path.display(),
        shell_word(directory)
    )]
    #[non_exhaustive]
    Damaged {
        /// The cache directory.
        directory: PathBuf,
        /// The damaged file.
        path: PathBuf,
        /// The check that it failed.
        reason: String,
    },

    /// A file is intact, but in a format that this build cannot read. It is left alone.
    #[error("cannot use {}: {reason}", path.display())]
    #[non_exhaustive]
    Unsupported {
        /// The file.
        path: PathBuf,
        /// How its format differs.
        reason: String,
    },

    /// An archive would not fit on the cache's disk.
    #[error(
        "the operators need about {:.1} MB, but the disk of {} has {:.1} MB free: make room with \
         `fmm-cache gc`, choose another cache directory, or ask for less accuracy",
        *needed as f64 / 1e6,
        directory.display(),
        *available as f64 / 1e6
    )]
    #[non_exhaustive]
    NoSpace {
        /// The cache directory.
        directory: PathBuf,
        /// The estimated size of the archive in bytes.
        needed: u64,
        /// The free bytes on the disk.
        available: u64,
    },

    /// The operation has to write, and the cache's mode forbids that.
    #[error("the cache cannot be changed in mode `{mode}`")]
    #[non_exhaustive]
    NotWritable {
        /// The cache's mode.
        mode: CacheMode,
    },

    /// Newly built operators cannot be made into an archive.
    #[error("cannot make an archive for {recipe}: {reason}")]
    #[non_exhaustive]
    Unencodable {
        /// A description of the archive.
        recipe: String,
        /// The limit or the rule of the format that it breaks.
        reason: String,
    },
}

impl CacheError {
    /// For `map_err`: says what was being done, and to which file.
    pub(super) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }
}

/// A path as one word of a POSIX shell, so that a suggested command can be pasted.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+".contains(c)) {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// Why a file cannot be used.
#[derive(Debug, thiserror::Error)]
pub(super) enum Flaw {
    #[error("it is not a regular file")]
    NotAFile,
    #[error("reading it failed: {0}")]
    Unreadable(io::Error),
    #[error("it has {0} bytes, too few for an archive")]
    TooShort(u64),
    #[error("it does not start as an archive does")]
    NotAnArchive,
    #[error("it has {actual} bytes, but its header says {stated}")]
    Length { stated: u64, actual: u64 },
    #[error("its hash does not match its name")]
    Hash,
    #[error("its structure is broken")]
    Structure,
    #[error("its recipe is invalid")]
    Recipe,
    #[error("{0}")]
    Dimensions(String),
    #[error("its measured error of {0:.1e} is absurd for its goal")]
    Absurd(f64),
    #[error("it does not hold the name of an archive")]
    NotAnEntry,
    #[error("the archive that it names is missing")]
    Dangling,
    #[error("it names the archive of another recipe")]
    OtherRecipe,
    #[error("it is in format {0}, which is newer than this release's format {VERSION}")]
    Newer(u32),
    #[error("it was written with another byte order or other layout features of rkyv")]
    OtherLayout,
}

impl Flaw {
    /// Whether the file is of no use to anybody, and not just to this build.
    pub fn is_damage(&self) -> bool {
        !matches!(self, Self::Newer(_) | Self::OtherLayout)
    }
}

/// Why reading a file of the store gave nothing.
#[derive(Debug)]
pub(super) enum Rejection {
    Absent,
    Flawed(PathBuf, Flaw),
    /// The failure says nothing about the file's contents: a lack of permission, say, or of memory.
    Failed(CacheError),
}
