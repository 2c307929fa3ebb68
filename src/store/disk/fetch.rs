//! From a request to an archive: a hit, or a build, as the cache's mode says.

use super::directory::{Area, Directory};
use super::lock::Lock;
use super::ops;
use crate::store::Archive;
use crate::store::Cache;
use crate::store::CacheError;
use crate::store::CacheMode;
use crate::store::Contents;
use crate::store::Recipe;
use crate::store::error::Rejection;

/// What a plan asks of the cache.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a> {
    pub recipe: &'a Recipe,
    /// The kernel's values at fixed points. They expose a kernel that changed and kept its name.
    pub probes: &'a [f64],
    /// The expected size of the archive, for refusing at once one that cannot fit on the disk.
    pub estimated_bytes: u64,
    /// Whether failing to store the archive is an error, and not just worth a warning.
    pub must_store: bool,
}

/// Where an archive came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Hit,
    Built,
}

/// Why a lookup gave no archive.
enum Miss {
    Absent,
    /// The archive is sound, but its probes differ.
    Outdated,
    /// It records a failed search, which is worth repeating where that is allowed.
    Unconfirmed(Archive),
    Damaged(CacheError),
    /// The files may be of use to somebody else, so they must not be replaced.
    Obstructed(CacheError),
}

/// What is left to do after consulting the cache.
enum Next<'a> {
    Use(Archive),
    BuildInMemory,
    BuildAndPublish(Directory<'a>, Lock),
}

impl Cache {
    /// The archive for a request. `build` is called if the cache has none that passes every check.
    pub(crate) fn fetch<E: From<CacheError> + Send>(
        &self,
        request: &Request<'_>,
        build: impl FnOnce() -> Result<Contents, E> + Send,
    ) -> Result<(Archive, Origin), E> {
        self.fetch_or(request, || {
            Ok(Archive::from_contents(request.recipe, request.probes, build()?)?)
        })
    }

    /// The same, with the bytes of the archive that another process has for the request.
    pub(crate) fn adopt(
        &self,
        request: &Request<'_>,
        bytes: &[u8],
    ) -> Result<(Archive, Origin), CacheError> {
        self.fetch_or(request, || match Archive::from_copy(request.recipe, bytes)? {
            archive if archive.has_probes(request.probes) => Ok(archive),
            _ => {
                let reason = "the other process has another kernel under the same name".into();
                Err(CacheError::Unencodable { recipe: request.recipe.to_string(), reason })
            }
        })
    }

    /// Whether a request would be a hit.
    pub(crate) fn holds(&self, request: &Request<'_>) -> bool {
        self.mode() != CacheMode::Off
            && self.files().is_ok_and(|files| look_up(files, request).is_ok())
    }

    fn fetch_or<E: From<CacheError> + Send>(
        &self,
        request: &Request<'_>,
        build: impl FnOnce() -> Result<Archive, E> + Send,
    ) -> Result<(Archive, Origin), E> {
        let archive = match self.consult(request)? {
            Next::Use(archive) => return Ok((archive, Origin::Hit)),
            Next::BuildInMemory => build()?,
            Next::BuildAndPublish(directory, lock) => {
                let (built, _held_until_published) = lock.run(build);
                let built = built?;
                directory
                    .publish(&built)
                    .or_else(|error| self.forgive(request, error).and(Ok(built)))?
            }
        };
        Ok((archive, Origin::Built))
    }

    /// The stored archive that a request for this recipe is likely to get. Nothing is written.
    pub(crate) fn peek(&self, recipe: &Recipe) -> Option<Archive> {
        self.files().ok()?.find(recipe.key()).ok().filter(|archive| !archive.is_unconfirmed())
    }

    fn consult(&self, request: &Request<'_>) -> Result<Next<'_>, CacheError> {
        match self.mode() {
            CacheMode::ReadWrite => self
                .find_or_lock(request)
                .or_else(|error| self.forgive(request, error).and(Ok(Next::BuildInMemory))),
            CacheMode::Require => require(self.files()?, request).map(Next::Use),
            mode @ (CacheMode::ReadOnly | CacheMode::Off) => {
                let directory = self.files().ok().filter(|_| mode == CacheMode::ReadOnly);
                match directory.map(|directory| look_up(directory, request)) {
                    Some(Ok(archive)) => return Ok(Next::Use(archive)),
                    Some(Err(Miss::Unconfirmed(archive))) if request.must_store => {
                        return Ok(Next::Use(archive));
                    }
                    _ if request.must_store => return Err(CacheError::NotWritable { mode }),
                    Some(Err(Miss::Damaged(error))) => tracing::warn!("{error}"),
                    Some(Err(Miss::Obstructed(error))) => self.warn_once(&error),
                    Some(Err(Miss::Absent | Miss::Outdated | Miss::Unconfirmed(_))) | None => {}
                }
                Ok(Next::BuildInMemory)
            }
        }
    }

    /// Returns with the archive, or with the lock and the knowledge that it is still missing.
    fn find_or_lock(&self, request: &Request<'_>) -> Result<Next<'_>, CacheError> {
        let (directory, recipe) = (self.files()?, request.recipe);
        let mut lock = None;
        loop {
            match (look_up(directory, request), lock) {
                (Ok(archive), _) => {
                    // The entry's time is that of the last use, for `gc`. A hit does not need it.
                    let _ = ops::touch(&directory.file(Area::Recipes, archive.key()));
                    return Ok(Next::Use(archive));
                }
                (Err(Miss::Obstructed(error)), _) => return Err(error),
                (Err(miss), Some(lock)) => {
                    miss.announce_rebuild(recipe);
                    return Ok(Next::BuildAndPublish(directory, lock));
                }
                (Err(_), None) => {
                    directory.prepare(request.estimated_bytes)?;
                    lock = Lock::take_or_wait(&directory.file(Area::Locks, recipe.key()), recipe);
                }
            }
        }
    }

    /// Lets a request that need not be stored go on without the cache.
    fn forgive(&self, request: &Request<'_>, error: CacheError) -> Result<(), CacheError> {
        if request.must_store {
            return Err(error);
        }
        self.warn_once(&error);
        Ok(())
    }
}

fn look_up(directory: Directory<'_>, request: &Request<'_>) -> Result<Archive, Miss> {
    match directory.find(request.recipe.key()) {
        Ok(archive) if !archive.has_probes(request.probes) => Err(Miss::Outdated),
        Ok(archive) if archive.is_unconfirmed() => Err(Miss::Unconfirmed(archive)),
        Ok(archive) => Ok(archive),
        Err(Rejection::Absent) => Err(Miss::Absent),
        Err(Rejection::Flawed(path, flaw)) => {
            let error = directory.error(&path, &flaw);
            Err(if flaw.is_damage() { Miss::Damaged(error) } else { Miss::Obstructed(error) })
        }
        Err(Rejection::Failed(error)) => Err(Miss::Obstructed(error)),
    }
}

fn require(directory: Directory<'_>, request: &Request<'_>) -> Result<Archive, CacheError> {
    look_up(directory, request).or_else(|miss| match miss {
        Miss::Unconfirmed(archive) => Ok(archive),
        Miss::Damaged(error) | Miss::Obstructed(error) => Err(error),
        Miss::Absent | Miss::Outdated => {
            directory.warn_of_newer_buckets();
            Err(CacheError::Missing {
                directory: directory.root.to_owned(),
                recipe: request.recipe.to_string(),
                outdated: matches!(miss, Miss::Outdated),
            })
        }
    })
}

impl Miss {
    fn announce_rebuild(&self, recipe: &Recipe) {
        match self {
            Self::Damaged(CacheError::Damaged { path, reason, .. }) => {
                tracing::warn!("{} is damaged: {reason}; rebuilding it", path.display());
            }
            Self::Outdated => tracing::info!("the kernel has changed: rebuilding {recipe}"),
            Self::Unconfirmed(_) => tracing::info!("trying again to reach {recipe}"),
            _ => {}
        }
    }
}
