//! Failures and kills at every point of a write.

use std::cell::RefCell;
use std::fs;
use std::io::ErrorKind;
use std::rc::Rc;

use super::fixture::*;
use super::samples::{numbered, recipe, request};
use super::{faults, log};
use crate::store::*;

/// The operations that `body` attempts. Those for whose number `fails` holds find the disk full.
fn operations<R>(
    fails: impl Fn(usize) -> bool + 'static,
    body: impl FnOnce() -> R,
) -> (Vec<&'static str>, R) {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let record = Rc::clone(&seen);
    let hook = move |action| {
        record.borrow_mut().push(action);
        if fails(record.borrow().len() - 1) { Err(ErrorKind::StorageFull.into()) } else { Ok(()) }
    };
    let result = faults::with(hook, body);
    (seen.take(), result)
}

/// Calls `check` for each operation of a build into the cache that `setup` makes: once with that
/// one failing, and once with all later ones failing too, which leaves what a kill would.
fn at_every_failure(
    setup: impl Fn() -> Fixture,
    must_store: bool,
    check: impl Fn(&Fixture, Result<Origin, CacheError>),
) {
    let recipe = recipe();
    let run = |it: &Fixture| fetch_request(&it.cache, &Request { must_store, ..request(&recipe) });
    let fixture = setup();
    let (all, _) = operations(|_| false, || run(&fixture));
    for expected in ["create", "lock", "write", "flush", "link", "move a file to", "remove"] {
        assert!(all.contains(&expected), "{all:?}");
    }
    for (n, killed) in (0..all.len()).flat_map(|n| [(n, false), (n, true)]) {
        let fixture = setup();
        log::warnings();
        let (_, result) = operations(move |i| i == n || (killed && i > n), || run(&fixture));
        check(&fixture, result);

        build(&fixture.cache, &recipe).unwrap();
        assert_eq!(fixture.require(&recipe).unwrap(), Origin::Hit);
        fixture.assert_sound();
    }
}

#[test]
fn a_failed_build_names_the_cause_and_leaves_the_cache_sound() {
    at_every_failure(Fixture::new, true, |fixture, result| {
        fixture.assert_sound();
        match result {
            Ok(_) => assert_eq!(fixture.require(&recipe()).unwrap(), Origin::Hit),
            Err(CacheError::Io { cause, path, .. }) => {
                assert_eq!(cause.kind(), ErrorKind::StorageFull);
                assert!(path.starts_with(&fixture.root));
            }
            Err(other) => panic!("{other}"),
        }
    });
}

#[test]
fn a_failed_write_still_gives_the_result_and_harms_no_other_archive() {
    let other = numbered(2);
    let check = |fixture: &Fixture, result: Result<Origin, CacheError>| {
        assert_eq!(result.unwrap(), Origin::Built);
        fixture.assert_sound();
        assert_eq!(fixture.require(&other).unwrap(), Origin::Hit);
        match fixture.require(&recipe()) {
            Ok(_) => {}
            Err(CacheError::Missing { .. }) => assert_eq!(log::warnings().len(), 1),
            Err(other) => panic!("{other}"),
        }
    };
    at_every_failure(|| Fixture::holding(&[&other]), false, check);
}

#[test]
fn a_failed_takeover_leaves_the_old_archive_or_the_new() {
    let recipe = recipe();
    let old = Request { probes: &[7.0], ..request(&recipe) };
    let setup = || {
        let fixture = Fixture::new();
        fetch_request(&fixture.cache, &old).unwrap();
        fixture
    };
    at_every_failure(setup, true, |fixture, _| {
        fixture.assert_sound();
        let old = fetch_request(&fixture.in_mode(CacheMode::Require), &old);
        assert_ne!(old.is_ok(), fixture.require(&recipe).is_ok());
    });
}

#[test]
fn a_failed_healing_still_gives_the_result() {
    let setup = || {
        let fixture = Fixture::holding(&[&recipe()]);
        fs::write(fixture.object(&recipe()), "torn").unwrap();
        fixture
    };
    at_every_failure(setup, false, |_, result| assert_eq!(result.unwrap(), Origin::Built));
}

#[test]
fn each_file_is_flushed_before_it_is_named_and_each_name_after() {
    let fixture = Fixture::new();
    let (mut all, _) = operations(|_| false, || build(&fixture.cache, &recipe()).unwrap());
    let mut publish = all.split_off(all.iter().position(|&action| action == "lock").unwrap());
    publish.retain(|action| !["lock", "create", "remove"].contains(action));
    let expected = ["write", "flush", "write", "flush", "link", "flush", "move a file to", "flush"];
    assert_eq!(publish, expected);
    assert_eq!((fixture.count("tmp"), fixture.count("locks")), (0, 0));
}

#[test]
fn an_interrupted_gc_leaves_the_cache_sound() {
    for n in 0..4 {
        let fixture = Fixture::holding(&[&numbered(1), &numbered(2)]);
        let gc = || fixture.cache.gc(GcOptions::default().max_size(0)).unwrap();
        let (_, report) = operations(move |i| i >= n, gc);
        assert_eq!((report.removed.len(), report.failed.len()), (n / 2, 2 - n / 2));
        assert_eq!(fixture.assert_sound(), report.kept);
    }
}

#[test]
fn a_full_disk_is_worth_one_warning() {
    let fixture = Fixture::new();
    faults::refusing("write", ErrorKind::StorageFull, || {
        for revision in 0..3 {
            assert_eq!(fetch(&fixture.cache.clone(), &numbered(revision)).unwrap(), Origin::Built);
        }
    });
    assert_eq!(log::warnings().len(), 1);
    assert_eq!(fixture.count("tmp"), 0);
}

#[test]
fn a_build_that_cannot_be_stored_is_refused_before_it_starts() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let attempt = |estimated_bytes| {
        let request = Request { estimated_bytes, must_store: true, ..request(&recipe) };
        fixture.cache.fetch::<CacheError>(&request, || panic!("the build started")).unwrap_err()
    };
    let error = faults::refusing("create", ErrorKind::ReadOnlyFilesystem, || attempt(1));
    assert!(error.to_string().contains("read-only"), "{error}");
    if cfg!(unix) {
        assert!(matches!(attempt(u64::MAX), CacheError::NoSpace { needed: u64::MAX, .. }));
        let huge = Request { estimated_bytes: u64::MAX, ..request(&recipe) };
        assert_eq!(fetch_request(&fixture.cache, &huge).unwrap(), Origin::Built);
        assert!(log::warnings()[0].contains("MB free"));
    }
    assert!(!fixture.root.exists());
}

#[test]
fn a_file_system_without_hard_links_works() {
    let fixture = Fixture::new();
    faults::refusing("link", ErrorKind::Unsupported, || build(&fixture.cache, &recipe()).unwrap());
    assert_eq!(fixture.require(&recipe()).unwrap(), Origin::Hit);
}

#[test]
fn a_build_that_fails_or_panics_releases_its_lock() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let failed = fixture.cache.fetch(&request(&recipe), || Err(CacheError::EmptyPath));
    assert!(matches!(failed, Err(CacheError::EmptyPath)));
    let panics = || fixture.cache.fetch::<CacheError>(&request(&recipe), || panic!("in a kernel"));
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(panics)).is_err());
    assert_eq!(fixture.count("locks"), 0);
    assert_eq!(build(&fixture.cache, &recipe).unwrap(), Origin::Built);
}
