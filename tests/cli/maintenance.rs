//! `verify` and `gc`.

use std::fs::File;
use std::time::{Duration, SystemTime};

use crate::sandbox::*;

#[test]
fn verify_fails_on_damage_until_it_is_repaired() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.fails(1, "verify --cache-dir typo"), &["typo does not exist"]);
    sandbox.ok("build --acc 2,3");
    assert_has(&sandbox.ok("verify").out, &["2 sound archives"]);
    let path = sandbox.damage_archive();
    let said = run(&mut sandbox.command("verify"), 1);
    assert_has(&said.out, &[&format!("damaged: {path}"), "1 sound archive"]);
    assert_has(&said.err, &["--repair"]);
    assert_has(&sandbox.ok("verify --repair").out, &[&format!("removed: {path}")]);
    assert_has(&sandbox.ok("verify").out, &["1 sound archive"]);
}

#[test]
fn gc_trims_by_age_and_by_size() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --acc 2");
    let long_ago = SystemTime::now() - Duration::from_secs(100 * 86_400);
    for path in sandbox.files("cache").keys() {
        File::open(sandbox.path("cache").join(path)).unwrap().set_modified(long_ago).unwrap();
    }
    sandbox.ok("build --acc 3");
    let orders = || sandbox.archives("").iter().map(|a| a["order"].clone()).collect::<Vec<_>>();

    for line in ["gc", "gc --max-size 20G", "gc --older-than 15w"] {
        assert_has(&sandbox.ok(line).out, &["removed 0 archives", "kept 2 archives"]);
    }
    assert_has(&sandbox.ok("gc --max-size 0 --dry-run").out, &["would remove 2 archives"]);
    assert_eq!(orders(), [2, 3]);
    sandbox.ok("gc --older-than 90d");
    assert_eq!(orders(), [3]);
    sandbox.ok("gc --max-size 1k");
    assert!(orders().is_empty());
    sandbox.ok("verify");
}

#[test]
fn neither_touches_files_that_are_not_the_caches() {
    let sandbox = Sandbox::new();
    sandbox.write("home/thesis.rkyv", "mine");
    sandbox.write("home/v1/objects/notes.txt", "mine too");
    let before = sandbox.files("home");
    assert_has(&sandbox.ok("verify --repair --cache-dir home").out, &["left alone", "notes.txt"]);
    sandbox.ok("gc --max-size 0 --older-than 0s --cache-dir home");
    assert_eq!(sandbox.files("home"), before);
}
