//! The lattice operator as an archive.

use fmm_cache::{CacheMode, GcOptions};

use super::{CHAIN, TRICLINIC, neutral, periodic, scattered};
use crate::support::points::moved;
use crate::support::{assert_says, private_cache, relative_error};

#[test]
fn one_operator_serves_every_size_and_tolerance_of_a_homogeneous_kernel() {
    let (_directory, cache) = private_cache();
    let (points, charges) = (scattered(&TRICLINIC, 20, 1), neutral(20, 2));
    let sum = |scale: f64, tolerance: f64, mode: CacheMode| {
        let fmm = periodic("laplace", &TRICLINIC.map(|v| v.map(|x| scale * x)), tolerance);
        let plan =
            fmm.cache(&cache.clone().with_mode(mode)).plan(&moved(points.clone(), scale, [0.0; 3]));
        plan.map(|plan| {
            plan.evaluate(&charges).unwrap().iter().map(|x| x * scale).collect::<Vec<_>>()
        })
    };
    assert_says(&sum(1.0, 1e-3, CacheMode::Require).unwrap_err(), &["lattice operator"]);
    let expected = sum(1.0, 1e-7, CacheMode::ReadWrite).unwrap();
    for scale in [1.0001, 0.37, 2.9e-10, 7e12] {
        assert!(relative_error(&sum(scale, 1e-5, CacheMode::Require).unwrap(), &expected) < 1e-5);
    }

    let archives = cache.archives().unwrap();
    assert_eq!(
        (archives.len(), &*archives[0].variant, archives[0].lattice.len()),
        (1, "lattice", 3)
    );
    assert!(archives[0].parameters.is_empty() && cache.verify().unwrap().is_sound());
    assert_eq!(cache.gc(GcOptions::default().max_size(0)).unwrap().removed.len(), 1);
}

#[test]
fn a_build_without_points_serves_a_chain_of_any_thickness() {
    let (_directory, cache) = private_cache();
    let fmm = periodic("laplace", &CHAIN, 1e-2).cache(&cache);
    fmm.build().unwrap();
    let fmm = fmm.cache(&cache.with_mode(CacheMode::Require));
    for thickness in [0.1, 3.0, 150.0] {
        let plan = fmm.plan(&moved(scattered(&[], 2000, 1), thickness, [0.0; 3])).unwrap();
        assert!(plan.report().hits > 0);
    }
}
