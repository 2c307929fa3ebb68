//! `verify`, `repair` and `gc`: what they remove, and what they must not.

use std::fs::{self, File};
use std::time::Duration;

use super::fixture::*;
use super::samples::{assert_right, numbered, recipe, request};
use crate::store::*;

/// A cache whose archives were last used 1, 2 and 3 hours ago.
fn aged() -> (Fixture, [Recipe; 3]) {
    let recipes = [1, 2, 3].map(numbered);
    let fixture = Fixture::holding(&recipes.each_ref());
    for recipe in &recipes {
        backdate(&fixture.object(recipe), 10 * HOUR);
        backdate(&fixture.entry(recipe), recipe.revision * HOUR);
    }
    (fixture, recipes)
}

fn present(fixture: &Fixture, recipes: &[Recipe; 3]) -> [bool; 3] {
    recipes.each_ref().map(|recipe| fixture.require(recipe).is_ok())
}

#[test]
fn repair_removes_what_is_damaged_and_nothing_else() {
    let (fixture, recipes) = aged();
    fs::write(fixture.object(&recipes[0]), "torn").unwrap();
    fs::write(fixture.entry(&recipes[1]), "").unwrap();
    let before = snapshot(&fixture.root);
    assert_eq!(fixture.cache.verify().unwrap().damaged.len(), 2);
    assert!(snapshot(&fixture.root) == before);

    let report = fixture.cache.repair().unwrap();
    assert_eq!((report.is_sound(), report.removed.len()), (true, 3));
    assert_eq!(fixture.assert_sound(), 2);
    assert_eq!(present(&fixture, &recipes), [false, false, true]);
}

#[test]
fn damage_that_cannot_be_removed_is_still_reported() {
    let fixture = Fixture::holding(&[&recipe()]);
    fs::write(fixture.object(&recipe()), "torn").unwrap();
    let denied = std::io::ErrorKind::PermissionDenied;
    let report = super::faults::refusing("remove", denied, || fixture.cache.repair().unwrap());
    assert!(!report.is_sound() && report.damaged[0].reason.contains("permission denied"));
}

#[test]
fn gc_trims_the_least_recently_used_first() {
    let (fixture, recipes) = aged();
    let size = fs::metadata(fixture.object(&recipes[0])).unwrap().len();
    let gc = |bytes| fixture.cache.gc(GcOptions::default().max_size(bytes)).unwrap();
    assert!(gc(3 * size).removed.is_empty());

    assert_eq!(fetch(&fixture.cache, &recipes[2]).unwrap(), Origin::Hit);
    let oldest = fixture.relative(&fixture.object(&recipes[1]));
    let report = gc(3 * size - 1);
    assert_eq!(report.removed, [oldest]);
    assert_eq!((report.freed_bytes, report.kept, report.kept_bytes), (size, 2, 2 * size));
    assert_eq!(present(&fixture, &recipes), [true, false, true]);
    gc(size);
    assert_eq!(present(&fixture, &recipes), [false, false, true]);
    assert_eq!(fixture.assert_sound(), 1);
}

#[test]
fn gc_trims_by_age_and_a_dry_run_only_says_so() {
    let (fixture, recipes) = aged();
    let options = GcOptions::default().older_than(3 * HOUR / 2);
    let before = snapshot(&fixture.root);
    let planned = fixture.cache.gc(options.dry_run()).unwrap();
    assert!(snapshot(&fixture.root) == before);
    assert_eq!(fixture.cache.gc(options).unwrap().removed, planned.removed);
    assert_eq!(present(&fixture, &recipes), [true, false, false]);
}

#[test]
fn gc_clears_what_is_abandoned_and_not_what_is_in_use() {
    let fixture = Fixture::holding(&[&recipe()]);
    let file = |area: &str, digit: &str, suffix: &str| {
        let path = fixture.root.join(format!("v1/{area}/{}{suffix}", digit.repeat(64)));
        write(&path, format!("{}\n", "f".repeat(64)));
        path
    };
    let abandoned =
        [file("recipes", "0", ""), file("tmp", "0", ".fmm-tmp"), file("locks", "0", ".lock")];
    let in_use = [file("tmp", "1", ".fmm-tmp"), file("locks", "1", ".lock")];
    backdate(&abandoned[1], 2 * HOUR);
    backdate(&in_use[1], 2 * HOUR);
    let holder = File::open(&in_use[1]).unwrap();
    holder.lock().unwrap();

    let report = fixture.cache.gc(GcOptions::default()).unwrap();
    assert_eq!(report.leftovers, abandoned.each_ref().map(|path| fixture.relative(path)));
    assert!(abandoned.iter().all(|path| !path.exists()) && in_use.iter().all(|path| path.exists()));
    assert_eq!(fixture.assert_sound(), 1);
}

#[test]
fn a_mapped_archive_outlives_its_file() {
    let recipe = recipe();
    let fixture = Fixture::holding(&[&recipe]);
    let (archive, _) = fixture.cache.fetch::<CacheError>(&request(&recipe), || panic!()).unwrap();
    assert_eq!(fixture.cache.gc(GcOptions::default().max_size(0)).unwrap().removed.len(), 1);
    assert_right(&archive, &recipe);
}

/// Asserts that the harshest repair and gc change nothing in the cache or beside it.
fn assert_untouched(fixture: &Fixture) -> VerifyReport {
    let before = snapshot(fixture.outside.path());
    fixture.cache.gc(GcOptions::default().max_size(0).older_than(Duration::ZERO)).unwrap();
    let report = fixture.cache.repair().unwrap();
    assert!(snapshot(fixture.outside.path()) == before);
    report
}

#[test]
fn a_home_directory_loses_nothing() {
    let (fixture, hash) = (Fixture::new(), "ab".repeat(32));
    for name in [
        format!("{hash}.rkyv"),
        format!("objects/{hash}.rkyv"),
        "v1/draft.tmp".into(),
        "v1/objects/model.rkyv".into(),
        format!("v1/objects/{hash}.rkyv.bak"),
        format!("v1/objects/{}.rkyv", hash.to_uppercase()),
        format!("v1/objects/{hash}.rkyv/{hash}.rkyv"),
        "v1/recipes/soup".into(),
        "v1/locks/Cargo.lock".into(),
        format!("v1/tmp/{hash}.tmp"),
    ] {
        write(&fixture.root.join(&name), "mine");
        backdate(&fixture.root.join(&name), 100 * HOUR);
    }
    let report = assert_untouched(&fixture);
    assert_eq!((report.is_sound(), report.foreign.len()), (true, 7));
}

#[cfg(unix)]
#[test]
fn no_link_is_followed_or_removed() {
    let hash = "ab".repeat(32);
    let files = [format!("v1/objects/{hash}.rkyv"), format!("v1/tmp/{hash}.fmm-tmp")];
    for (name, file) in [
        ("v1", &files[0]),
        ("v1/objects", &files[0]),
        (&files[0], &files[0]),
        ("v1/tmp", &files[1]),
        (&files[1], &files[1]),
    ] {
        let fixture = Fixture::new();
        let (elsewhere, link) = (fixture.outside.path().join("elsewhere"), fixture.root.join(name));
        write(&elsewhere.join(file), "mine");
        backdate(&elsewhere.join(file), 100 * HOUR);
        fs::create_dir_all(link.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(elsewhere.join(name), link).unwrap();
        assert_eq!(assert_untouched(&fixture).foreign, [std::path::Path::new(name)]);
    }
}
