//! Whatever changes the numbers is a miss, and nothing else is.

use super::fixture::*;
use super::samples::{recipe, request};
use crate::store::*;
use crate::symmetry::Cone;

fn tolerance(tolerance: f64, derivatives: u32, order: Option<u32>) -> Goal {
    Goal::Tolerance { tolerance, derivatives, order }
}

const CHANGES: &[fn(&mut Recipe)] = &[
    |r| r.revision += 1,
    |r| r.kernel.push('2'),
    |r| r.parameters[0].0.push('2'),
    |r| r.parameters[0].1 = r.parameters[0].1.next_up(),
    |r| r.parameters.push(("n".into(), 0.0)),
    |r| r.parameters.clear(),
    |r| r.components = 3,
    |r| r.width = Some(0.5_f64.next_up()),
    |r| r.width = Some(0.0),
    |r| r.width = None,
    |r| r.phase = 1.0,
    |r| r.goal = Goal::Accuracy { order: 4 },
    |r| r.goal = tolerance(1e-3, 0, None),
    |r| r.goal = tolerance(1e-4, 0, None),
    |r| r.goal = tolerance(1e-3, 1, None),
    |r| r.goal = tolerance(1e-3, 0, Some(3)),
    |r| r.goal = tolerance(1e-3, 0, Some(4)),
    |r| r.variant = "iasym".into(),
    |r| r.form = Form::Dense,
    |r| r.form = Form::Shared,
    |r| r.form = Form::Recompressed,
    |r| r.form = Form::Folded,
    |r| r.compression = Compression::Svd,
    |r| r.scalar = ScalarType::F32,
    |r| r.scalar = ScalarType::C32,
    |r| r.scalar = ScalarType::C64,
    |r| r.transfers.near = 4,
    |r| r.transfers.parent_near = 4,
    |r| r.transfers.reach = 4,
    |r| r.transfers.reduced = false,
    |r| r.transfers.cone = Some(Cone { per_edge: 1, index: 0 }),
    |r| r.transfers.cone = Some(Cone { per_edge: 1, index: 1 }),
    |r| r.transfers.cone = Some(Cone { per_edge: 2, index: 0 }),
];

/// The sample recipe with each field changed in turn.
pub fn variations() -> impl Iterator<Item = Recipe> {
    CHANGES.iter().map(|change| {
        let mut changed = recipe();
        change(&mut changed);
        changed
    })
}

#[test]
fn a_change_to_any_field_is_a_miss() {
    let fixture = Fixture::holding(&[&recipe()]);
    for changed in variations() {
        let result = fixture.require(&changed);
        assert!(matches!(result, Err(CacheError::Missing { outdated: false, .. })), "{changed:?}");
        assert_eq!(fetch(&fixture.cache, &changed).unwrap(), Origin::Built);
    }
    for recipe in variations().chain([recipe()]) {
        assert_eq!(fixture.require(&recipe).unwrap(), Origin::Hit);
    }
    assert_eq!(fixture.assert_sound(), CHANGES.len() + 1);
}

#[test]
fn equal_recipes_have_one_key() {
    assert_eq!(Recipe { phase: -0.0, ..recipe() }.key(), recipe().key());
}

#[test]
fn probes_are_compared_within_rounding_each_to_its_own_size() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let stored = [1.0, 1e-200, 0.0, 5e-324, f64::INFINITY, f64::NAN];
    fetch_request(&fixture.cache, &Request { probes: &stored, ..request(&recipe) }).unwrap();
    let cache = fixture.in_mode(CacheMode::Require);
    let hits = |probes: &[f64]| match fetch_request(&cache, &Request { probes, ..request(&recipe) })
    {
        Ok(_) => true,
        Err(CacheError::Missing { outdated: true, .. }) => false,
        Err(other) => panic!("{other}"),
    };
    assert!(hits(&stored));
    assert!(hits(&[1.0 + 1e-14, 1e-200 + 1e-214, -0.0, 1e-323, f64::INFINITY, -f64::NAN]));
    assert!(!hits(&stored[..5]));
    for (position, other) in [
        (0, 1.0 + 1e-11),
        (0, f64::INFINITY),
        (0, f64::NAN),
        (1, 1.0001e-200),
        (2, 1e-300),
        (4, f64::NEG_INFINITY),
        (5, 1.0),
    ] {
        let mut probes = stored;
        probes[position] = other;
        assert!(!hits(&probes), "{probes:?}");
    }
}

#[test]
fn an_edited_kernel_takes_the_recipe_over() {
    let recipe = recipe();
    let fixture = Fixture::holding(&[&recipe]);
    let edited = Request { probes: &[0.5, -1e-30, 0.0], ..request(&recipe) };
    assert_eq!(fetch_request(&fixture.cache, &edited).unwrap(), Origin::Built);
    assert_eq!(fetch_request(&fixture.cache, &edited).unwrap(), Origin::Hit);
    assert!(matches!(fixture.require(&recipe), Err(CacheError::Missing { outdated: true, .. })));
    fixture.assert_sound();
}
