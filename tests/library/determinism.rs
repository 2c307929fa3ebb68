//! Results are the same bit for bit, from run to run and for any number of threads.

use fmm_cache::{Cache, Field, Fmm, Laplace, Operators, Plan, Variant};
use rayon::ThreadPoolBuilder;

use crate::support::points::{cube, plummer, reals, sphere, spheroid};
use crate::support::{Case, Outcome, shared_cache};

/// Each run builds its own operators, so that their bits count too.
fn assert_repeatable(case: &Case, options: impl Fn(Fmm) -> Fmm + Sync) -> Outcome {
    let run = |threads: usize| {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| case.run(|fmm| options(fmm.cache(&Cache::off()))))
    };
    let bits = |outcome: &Outcome| -> Vec<u64> {
        let numbers = outcome.values.iter().chain(&outcome.gradients);
        numbers.flat_map(|x| [x.re.to_bits(), x.im.to_bits()]).collect()
    };
    let first = run(2);
    for threads in [1, 2, 5] {
        assert!(bits(&run(threads)) == bits(&first), "{threads} threads give other bits");
    }
    first
}

#[test]
fn folded_levels() {
    let case = Case::new("laplace", cube(30_000));
    let outcome = assert_repeatable(&case, |fmm| fmm.tolerance(1e-4).depth(4));
    assert_eq!(outcome.assert_m2l().assert_within(1e-4).report.levels[0].variant, "folded");
}

#[test]
fn folded_levels_of_an_adaptive_tree_with_derivatives() {
    let case = Case::new("laplace", plummer(5000)).targets(cube(3000)).dipoles(true);
    assert_repeatable(&case.right_hand_sides(2), |fmm| {
        fmm.tolerance(1e-3).gradient(true).leaf_size(40).safeguard(true)
    })
    .assert_m2l()
    .assert_within(1e-3);
}

#[test]
fn blocked_levels() {
    let case = Case::new("stokes", sphere(6000));
    assert_repeatable(&case, |fmm| fmm.accuracy(4).variant(Variant::IaBlk).leaf_size(30))
        .assert_m2l()
        .assert_within(1e-2);
}

#[test]
fn directional_levels() {
    for (variant, k) in [(Variant::IaBlk, 8), (Variant::Auto, 130)] {
        let case = Case::new(&format!("helmholtz:k={k}"), spheroid(3000, [0.05, 0.05, 0.5]));
        assert_repeatable(&case, |fmm| {
            fmm.tolerance(1e-1).variant(variant).root_width(2.0).depth(4)
        })
        .assert_directional()
        .assert_within(1e-1);
    }
}

#[test]
fn one_plan_serves_several_threads_at_once() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Plan, Fmm, Field<f64>, Operators, Cache, fmm_cache::Error)>();

    let fmm = Fmm::new(Laplace).tolerance(1e-4).leaf_size(40).cache(shared_cache());
    let plan = fmm.plan(&sphere(5000)).unwrap();
    assert!(!plan.report().levels.is_empty());
    let evaluate = |seed: u64| plan.evaluate(&reals(5000, seed)).unwrap();
    let together = std::thread::scope(|scope| {
        [0, 1, 2, 3].map(|seed| scope.spawn(move || evaluate(seed))).map(|t| t.join().unwrap())
    });
    assert!(together == [0, 1, 2, 3].map(evaluate));
}
