//! Archives that are wrong in themselves, though stored under their true hash.

use std::fs;

use super::fixture::*;
use super::samples::{FORMS, PROBES, contents, matrix, recipe, request};
use crate::store::format::bytes::{Buffer, Bytes};
use crate::store::*;
use crate::symmetry::{Cone, TransferSet};

fn encoded(recipe: &Recipe, contents: Contents) -> Vec<u8> {
    format::index::encode(recipe, &PROBES, contents).unwrap().to_vec()
}

#[track_caller]
fn assert_rejected(fixture: &Fixture, recipe: &Recipe, bytes: &[u8], what: &str) {
    let path = fixture.plant(recipe, bytes);
    let cache = fixture.in_mode(CacheMode::Require);
    let result = cache.fetch::<CacheError>(&request(recipe), || unreachable!());
    assert!(matches!(result, Err(CacheError::Damaged { .. })), "{what}: {result:?}");
    assert_eq!(cache.verify().unwrap().damaged[0].path, fixture.relative(&path), "{what}");
    fs::remove_file(path).unwrap();
}

type Edit = fn(&mut Contents, &Recipe);

/// Adds rows and columns to a matrix.
fn grow(it: &mut Matrix, recipe: &Recipe, rows: usize, cols: usize) {
    *it = matrix(recipe, it.rows + rows, it.cols + cols, 0);
}

const EDITS: [(&str, Edit); 16] = [
    ("another order", |c, _| c.order += 1),
    ("an infinite scale", |c, _| c.scale = f64::INFINITY),
    ("operators of a failed search", |c, _| c.reached = false),
    ("an operator too few", |c, _| drop(c.operators.pop())),
    ("an operator too many", |c, _| c.operators.push(c.operators[0].clone())),
    ("operators out of order", |c, _| c.operators.swap(0, 1)),
    ("another transfer vector", |c, _| c.operators[0].t[0] = i32::MIN),
    ("another multiplicity", |c, _| c.operators[0].multiplicity += 1),
    ("a singular value too many", |c, _| c.operators[0].singular_values.push(0.0)),
    ("a basis too many", |c, r| c.bases.push(matrix(r, 27, 1, 0))),
    ("a factor too few", |c, _| drop(c.operators[0].factors.pop())),
    ("a factor too many", |c, r| c.operators[0].factors.push(matrix(r, 0, 0, 0))),
    ("a taller factor", |c, r| grow(&mut c.operators[0].factors[0], r, 1, 0)),
    ("a wider factor", |c, r| grow(&mut c.operators[0].factors[0], r, 0, 1)),
    ("a vast empty factor", |c, r| c.operators[0].factors[0] = matrix(r, 0, u32::MAX as usize, 0)),
    ("another rank", |c, _| {
        c.operators[0].rank += 1;
        c.operators[0].singular_values.clear();
    }),
];

#[test]
fn wrong_counts_and_dimensions_are_rejected_in_every_form() {
    let fixture = Fixture::new();
    for (form, (what, edit)) in FORMS.into_iter().flat_map(|form| EDITS.map(|edit| (form, edit))) {
        let recipe = Recipe { form, ..recipe() };
        let mut wrong = contents(&recipe);
        edit(&mut wrong, &recipe);
        assert_rejected(&fixture, &recipe, &encoded(&recipe, wrong), &format!("{form:?}: {what}"));
    }
}

#[test]
fn the_shape_of_every_matrix_is_checked() {
    fn matrices(it: &mut Contents) -> Vec<&mut Matrix> {
        let operators = it.operators.iter_mut().take(6);
        it.bases.iter_mut().chain(operators.flat_map(|op| &mut op.factors)).collect()
    }
    let fixture = Fixture::new();
    for recipe in FORMS.map(|form| Recipe { form, ..recipe() }) {
        for position in 0..matrices(&mut contents(&recipe)).len() {
            // A folded factor may have few rows, and a folded basis columns that nobody uses.
            let is_folded_basis = recipe.form == Form::Folded && position < 8;
            for (rows, cols) in [(2, 0), (0, if is_folded_basis { 8 } else { 1 })] {
                let mut wrong = contents(&recipe);
                grow(matrices(&mut wrong)[position], &recipe, rows, cols);
                let what = format!("{:?}: matrix {position}", recipe.form);
                assert_rejected(&fixture, &recipe, &encoded(&recipe, wrong), &what);
            }
        }
    }
}

#[test]
fn a_cone_accepts_its_own_members_and_no_other_s() {
    let mut sets = Vec::new();
    for (reduced, per_edge) in [(false, 1), (false, 2), (true, 1), (true, 2)] {
        let level = TransferSet::standard(reduced);
        let cones = (0..6 * per_edge * per_edge).map(|index| Some(Cone { per_edge, index }));
        sets.extend(cones.chain([None]).map(|cone| TransferSet { cone, ..level }));
    }
    let lists: Vec<_> = sets.iter().map(TransferSet::members).collect();
    for (&set, own) in sets.iter().zip(&lists) {
        for list in &lists {
            assert_eq!(
                format::members::are_members(list.iter().copied(), set),
                list == own,
                "{set:?}"
            );
        }
    }
}

#[test]
fn recipes_and_orders_out_of_range_are_rejected() {
    let with_cone = |per_edge, index| {
        let cone = Some(Cone { per_edge, index });
        Recipe { transfers: TransferSet { cone, ..recipe().transfers }, ..recipe() }
    };
    let fixture = Fixture::new();
    for wrong in [
        Recipe { components: 0, ..recipe() },
        Recipe { components: u32::MAX, ..recipe() },
        Recipe { transfers: TransferSet { reach: u32::MAX, ..recipe().transfers }, ..recipe() },
        with_cone(0, 0),
        with_cone(1 << 31, 0),
        with_cone(2, 24),
    ] {
        assert_rejected(&fixture, &wrong, &encoded(&wrong, contents(&recipe())), "recipe");
    }
    for order in [0, 1, 33, u32::MAX] {
        let wrong = Recipe { goal: Goal::Accuracy { order }, ..recipe() };
        let empty = Contents { order, reached: false, operators: vec![], ..contents(&recipe()) };
        assert_rejected(&fixture, &wrong, &encoded(&wrong, empty), "order");
    }
}

#[test]
fn a_broken_header_or_index_is_rejected() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let sound = encoded(&recipe, contents(&recipe));
    let index_start = u64::from_le_bytes(sound[24..32].try_into().unwrap());
    let end = sound.len();
    let first_block = [&64_u64.to_le_bytes()[..], &[27, 0, 0, 0, 2, 0, 0, 0]].concat();
    let first_block = sound.windows(16).rposition(|bytes| bytes == first_block).unwrap();
    for (what, at, bytes) in [
        ("version 0", 8, &[0][..]),
        ("an index past the end", 24, &(u64::MAX - 63).to_le_bytes()),
        ("an index among the matrices", 24, &(index_start - 64).to_le_bytes()),
        ("an unaligned index", 24, &(index_start + 8).to_le_bytes()),
        ("another key", 32, &[0; 32]),
        ("a misplaced matrix", first_block, &128_u64.to_le_bytes()),
        ("a matrix past the end", first_block, &u64::MAX.to_le_bytes()),
        ("operators past the end", end - 8, &i32::MAX.to_le_bytes()),
        ("too many operators", end - 4, &u32::MAX.to_le_bytes()),
        ("a root of noise", end - 64, &[0xa5; 64]),
    ] {
        let mut broken = sound.clone();
        broken[at..][..bytes.len()].copy_from_slice(bytes);
        assert_rejected(&fixture, &recipe, &broken, what);
    }
}

/// A flip in a float passes, for only the hash can find that. No flip may change a shape or panic.
#[test]
fn no_flipped_bit_in_an_index_gets_a_wrong_shape_past_the_checks() {
    let transfers = TransferSet { reach: 2, ..recipe().transfers };
    let recipe = Recipe { transfers, ..recipe() };
    let sound = encoded(&recipe, contents(&recipe));
    let index_start = u64::from_le_bytes(sound[24..32].try_into().unwrap()) as usize;
    let expected = contents(&recipe).operators;
    let mut passed = 0;
    for bit in 8 * index_start..8 * sound.len() {
        let mut buffer = Buffer::with_capacity(0).unwrap();
        let bytes = buffer.grow(sound.len());
        bytes.copy_from_slice(&sound);
        bytes[bit / 8] ^= 1 << (bit % 8);
        let Ok(archive) = Archive::check(Bytes::Owned(buffer), None) else { continue };
        passed += 1;
        assert_eq!((archive.recipe(), archive.order()), (&recipe, 3));
        assert_eq!(archive.info().operators.len(), expected.len());
        for (i, j) in (0..expected.len()).flat_map(|i| [(i, 0), (i, 1)]) {
            assert!(archive.operator(i).factor::<u8>(j).data == expected[i].factors[j].bytes);
        }
    }
    assert!(passed > 0);
}

#[test]
fn a_builder_s_mistake_is_an_error_and_is_not_stored() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let short: Edit = |c, _| c.operators[0].factors[0].bytes.truncate(8);
    for edit in [short, EDITS[3].1] {
        let mut wrong = contents(&recipe);
        edit(&mut wrong, &recipe);
        let result = fixture.cache.fetch(&request(&recipe), || Ok(wrong));
        assert!(matches!(result, Err(CacheError::Unencodable { .. })));
    }
    assert_eq!(fixture.count("objects"), 0);
}
