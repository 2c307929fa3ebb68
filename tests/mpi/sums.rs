//! Each family of kernels, however the ranks hold the points.

use fmm_cache::mpi::collective::SystemOperation;
use fmm_cache::mpi::topology::SimpleCommunicator;
use fmm_cache::mpi::traits::{Communicator, CommunicatorCollectives};
use fmm_cache::{Complex64, DistributedPlan, Evaluation, Fmm, Strengths};

use crate::points::{Point, complexes, cube, lattice, moved, plummer, reals, sphere};
use crate::{dealt, fmm, on_ranks, squares};

const COUNTS: [usize; 5] = [1, 2, 3, 4, 7];

/// Which rank passes each point.
#[derive(Clone, Copy, Debug)]
enum Holders {
    InTurn,
    TheLast,
    EveryOther,
}

struct Sum {
    fmm: Fmm,
    tolerance: f64,
    sources: Vec<Point>,
    targets: Option<Vec<Point>>,
    /// The charges, the dipoles and the stresslets of all sources.
    strengths: [Vec<Complex64>; 3],
    sides: usize,
}

impl Sum {
    /// With random strengths of these widths, and small leaves. The safeguard would hide a fault.
    fn new(fmm: Fmm, sources: Vec<Point>, widths: [usize; 3]) -> Self {
        let strengths = widths.map(|width| complexes(width * sources.len(), width as u64));
        Self {
            fmm: fmm.tolerance(1e-3).safeguard(false),
            tolerance: 1e-3,
            sources,
            targets: None,
            strengths,
            sides: 1,
        }
    }

    fn of<'a>(
        &self,
        [charges, dipoles, stresslets]: &'a [Vec<Complex64>; 3],
    ) -> Strengths<'a, Complex64> {
        let mut all = Strengths::charges(charges).right_hand_sides(self.sides);
        if !self.strengths[1].is_empty() {
            all = all.with_dipoles(dipoles);
        }
        if self.strengths[2].is_empty() { all } else { all.with_stresslets(stresslets) }
    }

    fn check(&self, world: &SimpleCommunicator, holders: Holders) -> DistributedPlan {
        let (rank, size) = (world.rank() as usize, world.size() as usize);
        let is_own = |i: usize| {
            rank == match holders {
                Holders::InTurn => i % size,
                Holders::TheLast => size - 1,
                Holders::EveryOther => i % size / 2 * 2,
            }
        };
        fn own<T: Copy>(all: &[T], rows: usize, is_own: impl Fn(usize) -> bool) -> Vec<T> {
            all.iter()
                .enumerate()
                .filter(|(i, _)| is_own(i * rows / all.len()))
                .map(|(_, &x)| x)
                .collect()
        }
        let sources = own(&self.sources, self.sources.len(), is_own);
        let targets = self.targets.as_ref().map(|all| own(all, all.len(), is_own));
        let strengths = self.strengths.each_ref().map(|all| own(all, self.sources.len(), is_own));
        let plan = self.fmm.plan_distributed(world, &sources, targets.as_deref()).unwrap();
        let found = kinds(plan.evaluate_with(self.of(&strengths)).unwrap());

        let again = self.fmm.plan_distributed(world, &sources, targets.as_deref()).unwrap();
        assert!(
            found == kinds(again.evaluate_with(self.of(&strengths)).unwrap()),
            "the bits differ"
        );

        let (alone, targets) =
            (self.fmm.plan_with_targets(&self.sources, &[]).unwrap(), targets.unwrap_or(sources));
        let step = self.targets.as_ref().unwrap_or(&self.sources).len().div_ceil(600).max(1);
        let sample: Vec<Point> = targets.iter().copied().step_by(step).collect();
        let exact = kinds(alone.direct(self.of(&self.strengths), &sample).unwrap());
        let direct = kinds(plan.direct_only(self.of(&strengths), &sample, plan.outputs()).unwrap());
        for ((found, direct), exact) in found.iter().zip(direct).zip(exact) {
            let rows = found.chunks((found.len() / targets.len().max(1)).max(1)).step_by(step);
            for (found, bound) in [
                (rows.flatten().copied().collect(), self.tolerance),
                (direct, 1e-6 * self.tolerance),
            ] {
                let mut all = [0.0; 2];
                world.all_reduce_into(
                    &squares(&found, &exact)[..],
                    &mut all[..],
                    SystemOperation::sum(),
                );
                assert!(
                    all[0] <= bound * bound * all[1],
                    "{holders:?}, {:?}: {all:?} for {bound}",
                    self.fmm
                );
            }
        }
        plan
    }
}

fn kinds<T>(evaluation: Evaluation<T>) -> [Vec<T>; 4] {
    [evaluation.values, evaluation.gradients, evaluation.hessians, evaluation.pressures]
}

fn small_leaves(kernel: &str) -> Fmm {
    fmm(kernel, 1e-3).leaf_size(30)
}

/// Checks each sum with its own holders, on plans in which the M2L runs.
fn check_all(world: &SimpleCommunicator, sums: &[Sum]) {
    let holders = [Holders::InTurn, Holders::TheLast, Holders::EveryOther].into_iter().cycle();
    for (sum, holders) in sums.iter().zip(holders.skip(world.size() as usize)) {
        assert!(
            sum.check(world, holders).report().levels.iter().any(|level| level.pairs > 0),
            "{:?}",
            sum.fmm
        );
    }
}

#[test]
fn scalar_kernels_match_direct_sums() {
    on_ranks(&COUNTS, |world, _| {
        let apart = Some(moved(sphere(1500), 1.0, [0.7, 0.1, 0.0]));
        check_all(
            world,
            &[
                Sum::new(small_leaves("laplace").gradient(true), plummer(5000), [1, 0, 0]),
                Sum {
                    sides: 2,
                    ..Sum::new(
                        small_leaves("laplace").dipoles(true).hessian(true),
                        cube(2000),
                        [2, 6, 0],
                    )
                },
                Sum {
                    targets: apart,
                    ..Sum::new(small_leaves("yukawa:kappa=2"), plummer(3000), [1, 0, 0])
                },
                Sum::new(fmm("gauss:sigma=0.2", 1e-3).depth(3), cube(2000), [1, 0, 0]),
                Sum::new(small_leaves("formula:x/(r^2+0.01)"), sphere(2000), [1, 0, 0]),
                Sum::new(
                    small_leaves("linear"),
                    [cube(1500), moved(cube(1500), 1e-9, [0.3; 3])].concat(),
                    [1, 0, 0],
                ),
            ],
        );
    });
}

#[test]
fn tensor_kernels_match_direct_sums() {
    on_ranks(&COUNTS, |world, _| {
        let layers = small_leaves("stokes").stresslets(true).pressure(true);
        check_all(
            world,
            &[
                Sum::new(layers, sphere(2000), [3, 0, 6]),
                Sum::new(small_leaves("rpy:a=0.01"), cube(2000), [3, 0, 0]),
            ],
        );
    });
}

#[test]
fn waves_match_direct_sums_on_plain_and_directional_levels() {
    on_ranks(&COUNTS, |world, _| {
        check_all(world, &[Sum::new(small_leaves("helmholtz:k=3+0.2i"), cube(2000), [1, 0, 0])]);
        let fast = Sum::new(fmm("helmholtz:k=140", 0.1).depth(3), sphere(3000), [1, 0, 0]);
        let plan = Sum { fmm: fast.fmm.clone().tolerance(1e-2), tolerance: 1e-2, ..fast }
            .check(world, Holders::InTurn);
        assert!(plan.report().levels.iter().any(|level| level.directional && level.pairs > 0));
    });
}

#[test]
fn periodic_sums_match_direct_ones() {
    on_ranks(&COUNTS, |world, _| {
        let periodic =
            |kernel: &str, cell: &str| small_leaves(kernel).periodic(cell.parse().unwrap());
        let mut slab = Sum::new(periodic("laplace", "0.8,0,0;0.3,0.9,0"), cube(2000), [1, 0, 0]);
        let (first, second) = slab.strengths[0].split_at_mut(1000);
        second.iter_mut().zip(first).for_each(|(charge, other)| *charge = -*other);
        check_all(
            world,
            &[
                Sum::new(periodic("laplace", "0.9").gradient(true), cube(2500), [1, 0, 0]),
                Sum {
                    targets: Some(sphere(500)),
                    ..Sum::new(
                        periodic("yukawa:kappa=2", "1,0,0;0.3,1,0;0,0.2,0.8"),
                        cube(1500),
                        [1, 0, 0],
                    )
                },
                slab,
            ],
        );
    });
}

#[test]
fn ranks_may_outnumber_the_points() {
    on_ranks(&COUNTS, |world, _| {
        for (count, holders) in [(0, Holders::InTurn), (1, Holders::TheLast), (3, Holders::InTurn)]
        {
            for fmm in [
                fmm("laplace", 1e-3),
                fmm("laplace", 1e-3).periodic("2".parse().unwrap()),
                fmm("gauss:sigma=1", 1e-3).leaf_size(1),
            ] {
                let sum = Sum::new(fmm, cube(count), [1, 0, 0]);
                let sum = Sum { fmm: sum.fmm.clone().safeguard(true), ..sum };
                sum.check(world, holders);
                Sum { targets: Some(sphere(3 - count)), ..sum }.check(world, holders);
            }
        }
        Sum::new(small_leaves("linear"), [vec![[0.5; 3]; 900], cube(100)].concat(), [1, 0, 0])
            .check(world, Holders::InTurn);
    });
}

#[test]
fn the_safeguard_repeats_a_sum_that_cancels_and_finds_a_kernels_tail() {
    on_ranks(&[2, 3], |world, _| {
        let sites = lattice((0..14).map(f64::from));
        let sign = |x: &Point| Complex64::from(1.0 - 2.0 * (x.iter().sum::<f64>() % 2.0));
        let mut crystal = Sum::new(small_leaves("laplace"), sites.clone(), [1, 0, 0]);
        (crystal.strengths[0], crystal.targets) =
            (sites.iter().map(sign).collect(), Some(moved(cube(2000), 10.0, [16.0, 0.0, 0.0])));
        let tail = Sum {
            targets: Some(moved(cube(3000), 1.0, [1.3, 0.0, 0.0])),
            ..Sum::new(small_leaves("gauss:sigma=0.04"), cube(3000), [1, 0, 0])
        };
        for sum in [crystal, tail] {
            let (targets, strengths) = (sum.targets.as_ref().unwrap(), sum.of(&sum.strengths));
            let bare = sum.fmm.plan_with_targets(&sum.sources, targets).unwrap();
            let [misses, size] = squares(
                &bare.evaluate_with(strengths).unwrap().values,
                &bare.direct(strengths, targets).unwrap().values,
            );
            assert!(misses > 1e-6 * size, "it needs no safeguard");
            Sum { fmm: sum.fmm.clone().safeguard(true), ..sum }.check(world, Holders::InTurn);
        }
    });
}

/// The rows for one rank take several messages.
#[test]
fn clustered_points_from_one_rank_are_shared_out_by_work() {
    on_ranks(&[2], |world, _| {
        let (points, charges) = (plummer(400_000), reals(400_000, 1));
        let count = if world.rank() == 0 { points.len() } else { 0 };
        let options = fmm("laplace", 1e-2).safeguard(false);
        let plan = options.plan_distributed(world, &points[..count], None).unwrap();
        let found = plan.evaluate(&charges[..count]).unwrap();
        let (work, mut all) = (plan.share().work, 0.0);
        world.all_reduce_into(&work, &mut all, SystemOperation::sum());
        assert!(work < 0.55 * all && plan.share().traffic.halo_bytes < 8 * 400_000);
        let sample: Vec<Point> = dealt(world, &points[..count]).into_iter().step_by(1000).collect();
        let exact = options
            .plan_with_targets(&points, &[])
            .unwrap()
            .direct(Strengths::charges(&charges), &sample);
        let [misses, size] =
            squares(&found.into_iter().step_by(2000).collect::<Vec<_>>(), &exact.unwrap().values);
        assert!(misses <= 1e-4 * size);
    });
}
