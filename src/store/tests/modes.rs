//! The four modes, and caches that are shared, copied and merged.

use std::fs;
use std::path::Path;

use super::fixture::*;
use super::log;
use super::samples::{contents, numbered, recipe, request};
use crate::store::*;

#[test]
fn modes_have_their_promised_names() {
    use CacheMode::{Off, ReadOnly, ReadWrite, Require};
    let names = ["read-write", "read-only", "require", "off"];
    for (mode, name) in [ReadWrite, ReadOnly, Require, Off].into_iter().zip(names) {
        assert_eq!((mode.to_string().as_str(), name.parse()), (name, Ok(mode)));
    }
    assert!("readonly".parse::<CacheMode>().unwrap_err().to_string().contains("read-only"));
}

#[test]
fn opening_writes_nothing_and_refuses_what_is_no_directory() {
    let fixture = Fixture::new();
    assert_eq!((fixture.assert_sound(), fixture.cache.archives().unwrap().len()), (0, 0));
    assert_eq!(fixture.cache.gc(GcOptions::default()).unwrap().kept, 0);
    assert!(!fixture.root.exists());

    assert!(matches!(Cache::open(""), Err(CacheError::EmptyPath)));
    fs::write(&fixture.root, "a file").unwrap();
    assert!(matches!(Cache::open(&fixture.root), Err(CacheError::NotADirectory { .. })));
}

#[test]
fn only_read_write_writes() {
    let (stored, absent) = (numbered(1), numbered(2));
    let fixture = Fixture::holding(&[&stored]);
    backdate(&fixture.entry(&stored), HOUR);
    let before = snapshot(&fixture.root);
    for (mode, on_stored, on_absent) in [
        (CacheMode::ReadOnly, Origin::Hit, Some(Origin::Built)),
        (CacheMode::Require, Origin::Hit, None),
        (CacheMode::Off, Origin::Built, Some(Origin::Built)),
    ] {
        let cache = fixture.in_mode(mode);
        let never = |action| panic!("tried to {action}");
        super::faults::with(never, || {
            assert_eq!(fetch(&cache, &stored).unwrap(), on_stored);
            assert_eq!(fetch(&cache, &absent).ok(), on_absent);
            assert!(build(&cache, &absent).is_err());
            assert!(matches!(cache.repair(), Err(CacheError::NotWritable { .. })));
            assert!(matches!(cache.gc(GcOptions::default()), Err(CacheError::NotWritable { .. })));
        });
    }
    assert!(snapshot(&fixture.root) == before);
    assert!(log::warnings().is_empty());
}

#[test]
fn an_archive_describes_itself_alike_in_memory_and_on_disk() {
    let recipe = recipe();
    let fixture = Fixture::holding(&[&recipe]);
    let build = || Ok::<_, CacheError>(contents(&recipe));
    let in_memory = Cache::off().fetch(&request(&recipe), build).unwrap().0.info();
    let [info] = &fixture.cache.archives().unwrap()[..] else { panic!() };
    assert_eq!(ArchiveInfo { path: None, ..info.clone() }, in_memory);

    let file = fs::read(fixture.root.join(info.path.as_ref().unwrap())).unwrap();
    assert_eq!((info.bytes, &*info.id), (file.len() as u64, &*blake3::hash(&file).to_hex()));
    assert_eq!((&*info.kernel, &*info.variant, info.precision), ("yukawa", "iablk", "f64"));
    assert_eq!((info.order, info.accuracy, info.tolerance), (3, Some(3), None));
    let (bytes, singular_values) = (2 * 27 * 2 * 8, vec![1.0, 0.5]);
    let first = OperatorInfo { t: [2, 0, 0], rank: 2, multiplicity: 6, bytes, singular_values };
    assert_eq!(info.operators[0], first);
}

#[test]
fn archives_are_listed_in_order_and_damaged_ones_are_warned_about() {
    let recipes = [5, 2, 4, 3].map(|order| Recipe { goal: Goal::Accuracy { order }, ..recipe() });
    let fixture = Fixture::holding(&recipes.each_ref());
    fs::write(fixture.object(&recipes[2]), "").unwrap();
    let orders: Vec<_> = fixture.cache.archives().unwrap().iter().map(|info| info.order).collect();
    assert_eq!((orders, log::warnings().len()), (vec![2, 3, 5], 1));
}

/// Copies the regular files that `to` lacks, and no empty directory.
fn copy_missing(from: &Path, to: &Path) {
    for (path, (_, bytes)) in snapshot(from) {
        let target = to.join(path.strip_prefix(from).unwrap());
        if let Some(bytes) = bytes.filter(|_| !target.exists()) {
            write(&target, bytes);
        }
    }
}

#[test]
fn caches_can_be_copied_and_merged() {
    let [ours, both, theirs, new] = [1, 2, 3, 4].map(numbered);
    let (first, second) = (Fixture::holding(&[&ours, &both]), Fixture::holding(&[&theirs]));
    let rounded_otherwise = Contents { measured_error: 2.6e-4, ..contents(&both) };
    second.cache.fetch::<CacheError>(&request(&both), || Ok(rounded_otherwise)).unwrap();

    let merged = Fixture::new();
    copy_missing(&first.root, &merged.root);
    copy_missing(&second.root, &merged.root);
    for recipe in [&ours, &both, &theirs] {
        assert_eq!(merged.require(recipe).unwrap(), Origin::Hit);
    }
    assert_eq!(build(&merged.cache, &new).unwrap(), Origin::Built);
    assert_eq!(merged.assert_sound(), 5);
}

#[test]
fn a_cache_that_is_deleted_during_a_build_comes_back() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let build = || {
        fs::remove_dir_all(&fixture.root).unwrap();
        Ok::<_, CacheError>(contents(&recipe))
    };
    fixture.cache.fetch(&request(&recipe), build).unwrap();
    assert_eq!(fixture.require(&recipe).unwrap(), Origin::Hit);
}

#[test]
fn only_a_directory_of_our_own_is_hidden_from_backups() {
    let tag = fs::read(Fixture::holding(&[&recipe()]).root.join("CACHEDIR.TAG")).unwrap();
    assert!(tag.starts_with(b"Signature: 8a477f597d28d172789f06886806bc55"));

    let home = Fixture::new();
    write(&home.root.join("thesis.tex"), "mine");
    build(&home.cache, &recipe()).unwrap();
    assert!(!home.root.join("CACHEDIR.TAG").exists());
    assert_eq!(fs::read(home.root.join("v1/CACHEDIR.TAG")).unwrap(), tag);
}

#[cfg(unix)]
#[test]
fn files_get_the_permissions_that_the_umask_gives_any_other() {
    let fixture = Fixture::holding(&[&recipe()]);
    let (directory, file) = (fixture.outside.path().join("d"), fixture.outside.path().join("d/f"));
    write(&file, "");
    let permissions = |path: &Path| fs::metadata(path).unwrap().permissions();
    for path in snapshot(&fixture.root).keys() {
        assert_eq!(permissions(path), permissions(if path.is_dir() { &directory } else { &file }));
    }
}
