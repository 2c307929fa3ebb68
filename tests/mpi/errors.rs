//! An error on one rank is the same error on all, and leaves them in step.

use std::fmt::Debug;

use fmm_cache::mpi::traits::Communicator;
use fmm_cache::{Cache, CacheMode, Complex64, Error, ErrorKind, Monitor, Outputs, Strengths};

use crate::points::{cube, reals};
use crate::{dealt, fmm, on_ranks};

#[track_caller]
fn assert_from(
    outcome: Result<impl Debug, Error>,
    failed: usize,
    expected: ErrorKind,
    cause: &str,
) {
    let error = outcome.unwrap_err();
    assert!(
        matches!(error, Error::OnRank { rank, .. } if rank == failed) && error.kind() == expected,
        "{error:?}"
    );
    assert!(
        error.to_string().starts_with(&format!("on rank {failed}: "))
            && error.to_string().contains(cause),
        "{error}"
    );
}

#[test]
fn a_bad_number_or_length_fails_all_ranks() {
    on_ranks(&[3], |world, _| {
        let (points, charges) = (dealt(world, &cube(3000)), reals(1000, 1));
        let (fmm, is_last) = (fmm("laplace", 1e-3).gradient(true), world.rank() == 2);
        let (mut bad_points, mut bad_charges) = (points.clone(), charges.clone());
        if is_last {
            (bad_points[7][1], bad_charges[9]) = (f64::NAN, f64::NAN);
        }
        let invalid = ErrorKind::Invalid;
        assert_from(
            fmm.plan_distributed(world, &bad_points, None),
            2,
            invalid,
            "source at index 7 holds NaN",
        );
        let plan = fmm.plan_distributed(world, &points, None).unwrap();
        let expected = plan.evaluate(&charges).unwrap();
        assert_from(plan.evaluate(&bad_charges), 2, invalid, "charge at index 9 holds NaN");
        assert_from(
            plan.evaluate(&charges[usize::from(is_last)..]),
            2,
            invalid,
            "expected 1000 numbers",
        );
        assert_from(plan.evaluate(&[f64::MAX; 1000]), 0, ErrorKind::Overflow, "not finite");

        let outputs = if is_last { Outputs::GRADIENTS } else { Outputs::VALUES };
        assert_from(
            plan.evaluate_only(Strengths::charges(&charges), outputs),
            2,
            invalid,
            "differ in the outputs",
        );
        let mixed = if is_last {
            plan.evaluate(&[Complex64::ONE; 1000]).map(drop)
        } else {
            plan.evaluate(&charges).map(drop)
        };
        assert_from(mixed, 2, invalid, "type of number");
        let monitor = Monitor::new();
        is_last.then(|| monitor.cancel());
        assert_from(
            monitor.watch(|| plan.evaluate(&charges)),
            2,
            ErrorKind::Cancelled,
            "cancelled",
        );
        assert_eq!(plan.evaluate(&charges).unwrap(), expected);
    });
}

#[test]
fn options_that_differ_are_named() {
    on_ranks(&[3], |world, _| {
        let (usual, points) = (fmm("laplace", 1e-3), cube(10));
        let others = [
            (fmm("laplace", 1e-4), "0.0001"),
            (fmm("linear", 1e-3), "\"linear\""),
            (usual.clone().gradient(true), "gradient true"),
            (usual.clone().periodic("2".parse().unwrap()), "the lattice 2.0"),
        ];
        for (other, cause) in others {
            let fmm = if world.rank() == 1 { &other } else { &usual };
            assert_from(fmm.plan_distributed(world, &points, None), 1, ErrorKind::Invalid, cause);
        }
        let targets = (world.rank() == 1).then_some(&points[..]);
        assert_from(
            usual.plan_distributed(world, &points, targets),
            1,
            ErrorKind::Invalid,
            "targets of its own",
        );
    });
}

#[test]
fn a_miss_under_require_fails_all_ranks() {
    on_ranks(&[3], |world, directory| {
        let (points, open) =
            (dealt(world, &cube(3000)), |name| Cache::open(directory.join(name)).unwrap());
        let fmm = fmm("laplace", 1e-2).depth(2);
        fmm.clone().cache(&open("full")).plan_distributed(world, &points, None).unwrap();
        let cache =
            open(if world.rank() == 1 { "empty" } else { "full" }).with_mode(CacheMode::Require);
        assert_from(
            fmm.cache(&cache).plan_distributed(world, &points, None),
            1,
            ErrorKind::CacheMiss,
            "empty",
        );
    });
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_on_one_rank_fails_all() {
    on_ranks(&[3], |world, _| {
        let (points, fmm) = (dealt(world, &cube(30_000)), fmm("laplace", 1e-2));
        let plan = fmm.plan_distributed(world, &points, None).unwrap();
        let charges = vec![1.0; 10_000 * 400];
        if world.rank() == 1 {
            let pages = std::fs::read_to_string("/proc/self/statm").unwrap();
            let used = 4096 * pages.split(' ').next().unwrap().parse::<u64>().unwrap();
            let limit = libc::rlimit { rlim_cur: used + 15_000_000, rlim_max: libc::RLIM_INFINITY };
            // SAFETY: the call only reads `limit`.
            assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
        }
        let outcome = plan.evaluate_with(Strengths::charges(&charges).right_hand_sides(400));
        assert_from(outcome, 1, ErrorKind::OutOfMemory, "GB of memory");
    });
}
