//! Rotten, truncated, swapped and foreign files: each is a miss, and each can be healed.

use std::fs;
use std::path::Path;

use super::fixture::*;
use super::log;
use super::samples::{PROBES, contents, numbered, recipe};
use crate::store::*;

/// Asserts what the modes that do not write make of a damaged cache, and returns the file blamed.
#[track_caller]
fn assert_detected(fixture: &Fixture, access: Access) -> std::path::PathBuf {
    let fetch_in = |mode| fetch(&fixture.in_mode(mode).with_access(access), &recipe());
    assert_eq!(fetch_in(CacheMode::ReadOnly).unwrap(), Origin::Built);
    assert_eq!(log::warnings().len(), 1);
    match fetch_in(CacheMode::Require) {
        Err(CacheError::Damaged { path, .. }) => path,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_heals(fixture: &Fixture) {
    assert_eq!(fetch(&fixture.cache, &recipe()).unwrap(), Origin::Built);
    let warnings = log::warnings();
    assert!(warnings.len() == 1 && warnings[0].contains("is damaged"), "{warnings:?}");
    assert_eq!(fixture.require(&recipe()).unwrap(), Origin::Hit);
    fixture.assert_sound();
}

/// Damages the file at `path` in each of the given ways, one at a time.
fn assert_all_detected(fixture: &Fixture, path: &Path, versions: impl Iterator<Item = Vec<u8>>) {
    for (round, damaged) in versions.enumerate() {
        fs::write(path, damaged).unwrap();
        assert_eq!(assert_detected(fixture, [Access::Map, Access::Read][round % 2]), path);
        assert_eq!(fixture.cache.verify().unwrap().damaged[0].path, fixture.relative(path));
        // Healing waits for the disk, so a sample has to do.
        if round % 50 == 0 {
            assert_heals(fixture);
        }
    }
}

fn flipped(bytes: &[u8], bit: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[bit / 8] ^= 1 << (bit % 8);
    bytes
}

#[test]
fn flipped_bits_and_truncations_of_an_archive_are_found() {
    let fixture = Fixture::holding(&[&recipe()]);
    let path = fixture.object(&recipe());
    let sound = fs::read(&path).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let anywhere: Vec<usize> = (0..1000).map(|_| random.usize(..8 * sound.len())).collect();
    let flips = (0..8 * 64).chain(anywhere).map(|bit| flipped(&sound, bit));
    let lengths = (0..=64).chain((0..1000).map(|_| random.usize(..sound.len())));
    let cuts = lengths.map(|length| sound[..length].to_vec());
    assert_all_detected(&fixture, &path, flips.chain(cuts).chain([[&sound[..], &[0]].concat()]));
}

#[test]
fn every_flipped_bit_and_truncation_of_an_entry_is_found() {
    let fixture = Fixture::holding(&[&recipe()]);
    let path = fixture.entry(&recipe());
    let sound = fs::read(&path).unwrap();
    let flips = (0..8 * sound.len()).map(|bit| flipped(&sound, bit));
    let cuts = (0..sound.len()).map(|length| sound[..length].to_vec());
    assert_all_detected(&fixture, &path, flips.chain(cuts).chain([sound.repeat(2)]));
}

#[test]
fn swapped_and_foreign_files_are_found() {
    let (mine, other) = (recipe(), numbered(2));
    for file in [Fixture::object, Fixture::entry] {
        let fixture = Fixture::holding(&[&mine, &other]);
        let swapped = fs::read(file(&fixture, &other)).unwrap();
        for bytes in [swapped, b"x,y,z\n1,2,3\n".repeat(50), vec![0; 4096]] {
            assert_all_detected(&fixture, &file(&fixture, &mine), [bytes].into_iter());
            assert_eq!(fixture.require(&other).unwrap(), Origin::Hit);
        }
    }
}

#[test]
fn a_lost_archive_is_damage_and_a_lost_entry_is_not() {
    let fixture = Fixture::holding(&[&recipe()]);
    fs::remove_file(fixture.object(&recipe())).unwrap();
    assert_eq!(assert_detected(&fixture, Access::Map), fixture.entry(&recipe()));
    assert!(!fixture.cache.verify().unwrap().is_sound());
    assert_heals(&fixture);

    fs::remove_file(fixture.entry(&recipe())).unwrap();
    assert!(matches!(fixture.require(&recipe()), Err(CacheError::Missing { .. })));
    assert_eq!(fixture.assert_sound(), 1);
}

#[test]
fn healing_removes_a_damaged_archive_that_another_machine_rounded_differently() {
    let fixture = Fixture::new();
    let theirs = Contents { measured_error: 2.6e-4, ..contents(&recipe()) };
    let path =
        fixture.plant(&recipe(), &format::index::encode(&recipe(), &PROBES, theirs).unwrap());
    fs::write(&path, "").unwrap();
    assert_heals(&fixture);
    assert!(!path.exists());
}

#[test]
fn the_error_names_the_file_and_a_command_that_can_be_pasted() {
    let mut fixture = Fixture::new();
    fixture.root = fixture.outside.path().join("Ann's $cache");
    let path = fixture.plant(&recipe(), b"");
    let message = fixture.require(&recipe()).unwrap_err().to_string();
    assert!(message.starts_with(&format!("{} is damaged", path.display())), "{message}");
    assert!(message.contains("`fmm-cache verify --repair --cache-dir '"), "{message}");
    assert!(message.contains(r"Ann'\''s $cache'`"), "{message}");
}

#[cfg(unix)]
#[test]
fn healing_replaces_a_link_and_does_not_write_through_it() {
    let fixture = Fixture::holding(&[&recipe()]);
    let thesis = fixture.outside.path().join("thesis.tex");
    fs::write(&thesis, "mine").unwrap();
    for path in [fixture.object(&recipe()), fixture.entry(&recipe())] {
        fs::remove_file(&path).unwrap();
        std::os::unix::fs::symlink(&thesis, &path).unwrap();
        assert_eq!(assert_detected(&fixture, Access::Map), path);
        assert_heals(&fixture);
    }
    assert_eq!(fs::read(&thesis).unwrap(), b"mine");
}

#[cfg(target_os = "linux")]
#[test]
fn a_named_pipe_does_not_hang_a_reader() {
    let fixture = Fixture::holding(&[&recipe()]);
    let path = fixture.object(&recipe());
    fs::remove_file(&path).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, &path, rustix::fs::Mode::RWXU).unwrap();
    assert_eq!(assert_detected(&fixture, Access::Map), path);
    assert_heals(&fixture);
}
