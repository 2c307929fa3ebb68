//! The choices of how a cache is used.

use std::fmt;
use std::str::FromStr;

/// What a cache does about an archive that it lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CacheMode {
    /// `read-write`: a miss is built and stored, and a damaged file is replaced.
    #[default]
    ReadWrite,
    /// `read-only`: a miss is computed in memory. Nothing is written.
    ReadOnly,
    /// `require`: a miss is an error. Nothing is written.
    Require,
    /// `off`: everything is computed in memory. Nothing is read or written.
    Off,
}

impl fmt::Display for CacheMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ReadWrite => "read-write",
            Self::ReadOnly => "read-only",
            Self::Require => "require",
            Self::Off => "off",
        })
    }
}

impl FromStr for CacheMode {
    type Err = ParseCacheModeError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        [Self::ReadWrite, Self::ReadOnly, Self::Require, Self::Off]
            .into_iter()
            .find(|mode| mode.to_string() == name)
            .ok_or_else(|| ParseCacheModeError(name.to_owned()))
    }
}

/// A name that is not that of a [`CacheMode`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown cache mode {0:?}: choose read-write, read-only, require or off")]
pub struct ParseCacheModeError(String);

/// How the bytes of an archive are brought into memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Map the file, so that all processes of a machine share one copy.
    #[default]
    Map,
    /// Read the file into the process's own memory, where nothing that later happens to the file
    /// can reach it. Choose this where another machine may remove archives that are in use.
    Read,
}
