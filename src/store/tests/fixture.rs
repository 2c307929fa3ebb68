//! A cache in a temporary directory, and ways to look at its files from outside.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::log;
use super::samples::{assert_right, contents, request};
use crate::store::*;

pub const HOUR: Duration = Duration::from_secs(3600);

pub struct Fixture {
    pub cache: Cache,
    pub root: PathBuf,
    /// The directory that holds the cache's.
    pub outside: tempfile::TempDir,
}

impl Fixture {
    pub fn new() -> Self {
        log::start();
        let outside = tempfile::tempdir().unwrap();
        let root = outside.path().join("cache");
        Self { cache: Cache::open(&root).unwrap(), root, outside }
    }

    pub fn holding(recipes: &[&Recipe]) -> Self {
        let fixture = Self::new();
        for recipe in recipes {
            assert_eq!(fetch(&fixture.cache, recipe).unwrap(), Origin::Built);
        }
        fixture
    }

    pub fn in_mode(&self, mode: CacheMode) -> Cache {
        Cache::open(&self.root).unwrap().with_mode(mode)
    }

    pub fn require(&self, recipe: &Recipe) -> Result<Origin, CacheError> {
        fetch(&self.in_mode(CacheMode::Require), recipe)
    }

    pub fn entry(&self, recipe: &Recipe) -> PathBuf {
        self.root.join(format!("v1/recipes/{}", recipe.key()))
    }

    pub fn object(&self, recipe: &Recipe) -> PathBuf {
        let id = fs::read_to_string(self.entry(recipe)).unwrap();
        self.root.join(format!("v1/objects/{}.rkyv", id.trim_end()))
    }

    pub fn relative(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.root).unwrap().to_owned()
    }

    /// Stores any bytes under their true hash, as the archive of `recipe`.
    pub fn plant(&self, recipe: &Recipe, bytes: &[u8]) -> PathBuf {
        write(&self.entry(recipe), format!("{}\n", blake3::hash(bytes)));
        write(&self.object(recipe), bytes);
        self.object(recipe)
    }

    /// Asserts that `verify` passes, and returns the number of archives.
    #[track_caller]
    pub fn assert_sound(&self) -> usize {
        let report = self.cache.verify().unwrap();
        assert!(report.is_sound(), "{report:?}");
        report.archives
    }

    pub fn count(&self, area: &str) -> usize {
        fs::read_dir(self.root.join("v1").join(area)).map_or(0, Iterator::count)
    }
}

/// Fetches the sample archive of a recipe, and asserts that whatever comes back is right.
pub fn fetch(cache: &Cache, recipe: &Recipe) -> Result<Origin, CacheError> {
    fetch_request(cache, &request(recipe))
}

/// As [`fetch`], for a caller that needs the archive on the disk.
pub fn build(cache: &Cache, recipe: &Recipe) -> Result<Origin, CacheError> {
    fetch_request(cache, &Request { must_store: true, ..request(recipe) })
}

pub fn fetch_request(cache: &Cache, request: &Request<'_>) -> Result<Origin, CacheError> {
    let (archive, origin) =
        cache.fetch(request, || Ok::<_, CacheError>(contents(request.recipe)))?;
    assert_right(&archive, request.recipe);
    Ok(origin)
}

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

pub fn backdate(path: &Path, age: Duration) {
    File::options().write(true).open(path).unwrap().set_modified(SystemTime::now() - age).unwrap();
}

/// Everything under `root`, links not followed, with its time and a regular file's bytes.
pub fn snapshot(root: &Path) -> BTreeMap<PathBuf, (SystemTime, Option<Vec<u8>>)> {
    let mut found = BTreeMap::new();
    let mut pending = vec![root.to_owned()];
    while let Some(path) = pending.pop() {
        let metadata = fs::symlink_metadata(&path).unwrap();
        if metadata.is_dir() {
            pending.extend(fs::read_dir(&path).unwrap().map(|file| file.unwrap().path()));
        }
        let bytes = metadata.is_file().then(|| fs::read(&path).unwrap());
        found.insert(path, (metadata.modified().unwrap(), bytes));
    }
    found
}
