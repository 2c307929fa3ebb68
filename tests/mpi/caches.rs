//! A cold archive is built once for the job, whatever directories the ranks have.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fmm_cache::mpi::traits::{Communicator, CommunicatorCollectives};
use fmm_cache::{Cache, CacheMode, Fmm, Kernel};

use crate::points::{cube, reals};
use crate::{dealt, on_ranks};

static CALLS: AtomicUsize = AtomicUsize::new(0);

struct Counted;

impl Kernel for Counted {
    type Scalar = f64;
    fn name(&self) -> &str {
        "counted"
    }
    fn value(&self, [x, y, z]: [f64; 3]) -> f64 {
        CALLS.fetch_add(1, Relaxed);
        1.0 / (0.1 + x * x + y * y + z * z)
    }
}

#[test]
fn one_rank_builds_and_the_others_get_its_archive() {
    on_ranks(&[3], |world, directory| {
        let (points, rank) = (dealt(world, &cube(3000)), world.rank());
        let run = |cache: Cache| {
            CALLS.store(0, Relaxed);
            let fmm = Fmm::new(Counted).tolerance(1e-3).depth(2).cache(&cache);
            let plan = fmm.plan_distributed(world, &points, None).unwrap();
            let has_built = CALLS.load(Relaxed) > 50_000;
            world.barrier();
            (has_built, plan.report().hits, plan.evaluate(&reals(1000, 1)).unwrap())
        };
        let open = |name: &str| Cache::open(directory.join(name)).unwrap();
        let (has_built, hits, expected) = run(open("shared"));
        assert_eq!((has_built, hits), (rank == 0, usize::from(rank > 0)));

        let own = format!("of-{rank}");
        assert!(run(open(&own)) == (rank == 0, 0, expected.clone()));
        assert!(run(open(&own).with_mode(CacheMode::Require)) == (false, 1, expected.clone()));
        assert!(run(Cache::off()) == (rank == 0, 0, expected.clone()));
        let only_the_last = open(if rank == 2 { "shared" } else { "new" });
        assert!(matches!(run(only_the_last), (false, _, found) if found == expected));
    });
}
