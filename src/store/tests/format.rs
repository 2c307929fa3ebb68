//! The bytes on disk, against docs/format.md and against those of the version's first release.

use std::fs;

use super::fixture::*;
use super::samples::{FORMS, PROBES, assert_right, contents, numbered, recipe, request};
use super::{log, recipes};
use crate::store::*;
use crate::symmetry::TransferSet;

/// A digest here must never change. A new encoding needs a new `VERSION` and a new line.
#[test]
fn the_encoding_does_not_change_without_a_new_version() {
    let (mut keys, mut archives) = (blake3::Hasher::new(), blake3::Hasher::new());
    for recipe in recipes::variations() {
        keys.update(recipe.key().as_bytes());
        archives.update(&format::index::encode(&recipe, &PROBES, contents(&recipe)).unwrap());
    }
    let frozen = match VERSION {
        1 => ["23d774725bd513da99fcee3576850ca8", "ad4732fa609d42a9e319b0522c154ca5"],
        version => panic!("record the digests of version {version}"),
    };
    assert_eq!([keys, archives].map(|digest| digest.finalize().to_hex()[..32].to_owned()), frozen);
}

/// The sample recipe, written out from the specification.
const RECIPE: &[u8] = b"\x01\0\0\0\0\x04\x08\0\
    \x01\0\0\0\
    \x06\0\0\0yukawa\
    \x01\0\0\0\x05\0\0\0kappa\0\0\0\0\0\0\xf0\x3f\
    \x01\0\0\0\
    \x01\0\0\0\0\0\0\xe0\x3f\
    \0\0\0\0\0\0\0\0\
    \0\x03\0\0\0\
    \x05\0\0\0iablk\
    \x01\0\x01\
    \x03\0\0\0\x03\0\0\0\x03\0\0\0\x01\0";

#[test]
fn an_archive_can_be_read_from_the_specification_without_rkyv() {
    let fixture = Fixture::holding(&[&recipe()]);
    let key = blake3::hash(RECIPE);
    let entry = fs::read_to_string(fixture.root.join(format!("v1/recipes/{key}"))).unwrap();
    let file = fs::read(fixture.root.join(format!("v1/objects/{}.rkyv", &entry[..64]))).unwrap();
    assert_eq!(entry, format!("{}\n", blake3::hash(&file)));

    let int = |at: usize| i32::from_le_bytes(file[at..][..4].try_into().unwrap());
    let long = |at: usize| u64::from_le_bytes(file[at..][..8].try_into().unwrap());
    let float = |at: usize| f64::from_bits(long(at));
    let list = |at: usize| (at.strict_add_signed(int(at) as isize), int(at + 4) as usize);
    assert_eq!(&file[..16], b"FMMCACHE\x01\0\0\0\0\x04\x08\0");
    assert_eq!((long(16), &file[32..64]), (file.len() as u64, &key.as_bytes()[..]));

    let root = file.len() - 64;
    assert_eq!([float(root), float(root + 8), float(root + 16)], [1e-3, 2.5e-4, 0.125]);
    assert_eq!((int(root + 24), file[root + 28]), (3, 1));
    let [stored, probes, bases, operators] = [32, 40, 48, 56].map(|field| list(root + field));
    assert_eq!(&file[stored.0..][..stored.1], RECIPE);
    assert_eq!((float(probes.0), probes.1, bases.1, operators.1), (0.25, 3, 0, 16));

    let second = operators.0 + 36;
    assert_eq!([0, 4, 8, 12, 16].map(|field| int(second + field)), [2, 1, 0, 24, 3]);
    assert_eq!(float(list(second + 20).0 + 8), 0.5);
    let v = list(second + 28).0 + 16;
    assert_eq!((int(v + 8), int(v + 12)), (27, 3));
    assert!(
        file[long(v) as usize..].starts_with(&contents(&recipe()).operators[1].factors[1].bytes)
    );
}

#[test]
fn every_form_and_scalar_comes_back_mapped_or_read() {
    use ScalarType::{C32, C64, F32, F64};
    let fixture = Fixture::new();
    for (form, scalar) in FORMS.into_iter().zip([F32, F64, C32, C64, F32]) {
        let recipe = Recipe { form, scalar, components: 3, ..recipe() };
        for access in [Access::Map, Access::Read] {
            let cache = fixture.cache.clone().with_access(access);
            let build = || Ok::<_, CacheError>(contents(&recipe));
            let (archive, _) = cache.fetch(&request(&recipe), build).unwrap();
            assert_right(&archive, &recipe);
            assert_eq!(archive.is_mapped(), access == Access::Map);
            let reals = archive.operator(0).factor::<f32>(0);
            assert_eq!(reals.data.len(), reals.rows * reals.cols * scalar.bytes() / 4);
            assert!(archive.bytes().as_ptr_range().contains(&reals.data.as_ptr().cast()));
        }
    }
}

#[test]
fn an_empty_transfer_set_and_a_failed_search_are_archives_too() {
    let empty = Recipe { transfers: TransferSet { reach: 1, ..recipe().transfers }, ..recipe() };
    let (fixture, recipe) = (Fixture::holding(&[&empty]), recipe());
    assert_eq!(fixture.require(&empty).unwrap(), Origin::Hit);

    let failed = Contents { reached: false, operators: vec![], ..contents(&recipe) };
    fixture.cache.fetch::<CacheError>(&request(&recipe), || Ok(failed)).unwrap();
    let (archive, _) = fixture.cache.fetch::<CacheError>(&request(&recipe), || panic!()).unwrap();
    assert_eq!((archive.reached(), archive.operator_count()), (false, 0));
}

#[test]
fn a_newer_format_or_another_layout_is_reported_and_left_alone() {
    for (at, value, said) in [(8, 2, "format 2"), (13, 8, "layout")] {
        let (fixture, recipe) = (Fixture::holding(&[&numbered(2)]), recipe());
        let mut bytes =
            format::index::encode(&recipe, &PROBES, contents(&recipe)).unwrap().to_vec();
        bytes[at] = value;
        fixture.plant(&recipe, &bytes);
        write(&fixture.root.join("v2/objects/anything"), "from the future");
        let before = snapshot(&fixture.root);

        for error in [fixture.require(&recipe), build(&fixture.cache, &recipe)] {
            let error = error.unwrap_err();
            assert!(matches!(error, CacheError::Unsupported { .. }));
            assert!(error.to_string().contains(said), "{error}");
        }
        assert_eq!(fetch(&fixture.cache, &recipe).unwrap(), Origin::Built);
        assert!(log::warnings()[0].contains(said));
        let report = fixture.cache.repair().unwrap();
        assert_eq!((report.is_sound(), report.archives, report.unsupported.len()), (true, 1, 2));
        assert!(snapshot(&fixture.root) == before);

        // Another layout of this version is still ours to trim.
        let newer = usize::from(at == 8);
        let report = fixture.cache.gc(GcOptions::default().max_size(0)).unwrap();
        assert_eq!((fixture.count("objects"), fixture.count("recipes")), (newer, newer));
        assert_eq!(report.unsupported.len(), newer + 1);
        assert!(fixture.root.join("v2/objects/anything").exists());
    }
}

#[test]
#[ignore = "needs 5 GB of memory and of disk"]
fn an_archive_can_pass_four_gibibytes() {
    let goal = Goal::Accuracy { order: 18 };
    let (fixture, recipe) = (Fixture::new(), Recipe { goal, form: Form::Dense, ..recipe() });
    let n = 18 * 18 * 18;
    let dense = |(t, multiplicity): ([i32; 3], u32)| {
        let factors = vec![Matrix { rows: n, cols: n, bytes: vec![t[2] as u8; 8 * n * n] }];
        Operator { t, multiplicity, rank: n as u32, singular_values: vec![], factors }
    };
    let operators = recipe.transfers.members().into_iter().map(dense).collect();
    let large = Contents { order: 18, operators, ..contents(&numbered(1)) };
    let request = Request { must_store: true, ..request(&recipe) };
    let (archive, _) = fixture.cache.fetch::<CacheError>(&request, || Ok(large)).unwrap();
    assert!(archive.info().bytes > 1 << 32);
    assert!(archive.operator(15).factor::<u8>(0).data.iter().all(|&byte| byte == 3));
}
