//! Plan once, evaluate many times, across MPI ranks.

use std::fmt;

use mpi::traits::Communicator;

use super::{Evaluation, Fmm, Plan, Report, Strengths};
use crate::distributed::{Port, Traffic};
use crate::error::{Error, ErrorKind};
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::sum::Outputs;

/// One rank's part of a sum over the sources of all ranks. It needs the feature `mpi`.
///
/// Every rank must make the same calls in the same order, each from the thread that made its plan. An
/// error on one is an [`Error::OnRank`] on all, and leaves the plan sound. A call works on as many
/// threads as the current rayon pool has. For the same ranks and points, results are the same bit for
/// bit in every run.
///
/// ```no_run
/// use fmm_cache::mpi::{self, Threading, traits::Communicator};
/// use fmm_cache::{Fmm, Laplace};
///
/// let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
/// let world = universe.world();
/// let own = [[world.rank().into(), 0.0, 0.0]];
/// let plan = Fmm::new(Laplace).plan_distributed(&world, &own, None)?;
/// println!("{:?}", plan.evaluate(&[1.0])?);
/// # Ok::<(), fmm_cache::Error>(())
/// ```
pub struct DistributedPlan {
    plan: Plan,
    port: Port,
}

/// What one rank does for a [`DistributedPlan`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Share {
    /// The sources that it works on, wherever they were passed in.
    pub sources: usize,
    /// The same for the targets.
    pub targets: usize,
    /// Its work in one evaluation, by the model that the ranks are balanced by. It is roughly seconds.
    pub work: f64,
    /// What it has sent, in planning and in all evaluations so far.
    pub traffic: Traffic,
}

impl Fmm {
    /// Plans sums from the sources of all ranks to this rank's targets, or else to its sources.
    ///
    /// The ranks may hold the points in any way, and some may have none. They must all have the same
    /// options, but for the place of the cache, and all or none must pass targets.
    ///
    /// # Errors
    ///
    /// As for [`plan`](Self::plan), or if the options differ between ranks.
    pub fn plan_distributed(
        &self,
        communicator: &impl Communicator,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<DistributedPlan, Error> {
        let port = Port::new(communicator);
        let settings = Settings { team: port.team(), ..self.settings.clone() };
        let plan = port.run(|| {
            settings.check_same_on_all_ranks(targets.is_some())?;
            Plan::for_points(&settings, sources, targets)
        })?;
        Ok(DistributedPlan { plan, port })
    }
}

impl DistributedPlan {
    /// The number of sources that this rank passed.
    pub fn source_count(&self) -> usize {
        self.plan.source_count()
    }

    /// The number of targets that this rank passed.
    pub fn target_count(&self) -> usize {
        self.plan.target_count()
    }

    /// All outputs that the plan was made for.
    pub fn outputs(&self) -> Outputs {
        self.plan.outputs()
    }

    /// What planning found. The times, hits and misses are this rank's, and the rest is of all ranks.
    pub fn report(&self) -> &Report {
        self.plan.report()
    }

    /// This rank's part of the work and of the traffic.
    pub fn share(&self) -> Share {
        let [sources, targets] =
            self.plan.planned.trees.both().map(|tree| tree.points.places.len());
        Share { sources, targets, work: self.plan.planned.work(), traffic: self.port.traffic() }
    }

    /// The sums at this rank's targets, in their order, from the charges of its sources.
    ///
    /// # Errors
    ///
    /// As for [`Plan::evaluate`].
    pub fn evaluate<T: Scalar>(&self, charges: &[T]) -> Result<Vec<T>, Error> {
        Ok(self.evaluate_only(Strengths::charges(charges), Outputs::VALUES)?.values)
    }

    /// The general sum, as in [`Plan::evaluate_with`].
    ///
    /// # Errors
    ///
    /// As there, or if the ranks differ in their kinds of strengths or number of right-hand sides.
    /// A rank without sources may pass empty strengths of any kind.
    pub fn evaluate_with<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
    ) -> Result<Evaluation<T>, Error> {
        self.evaluate_only(strengths, self.outputs())
    }

    /// The same for some of the plan's outputs.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_with`](Self::evaluate_with), or if ranks that have targets differ in those.
    pub fn evaluate_only<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        let plan = &self.plan;
        self.port.run(|| {
            let (strengths, outputs) = agreed(plan, strengths, outputs, plan.target_count())?;
            plan.run(strengths, outputs)
        })
    }

    /// The same sum at any targets of this rank, pair by pair. It is for checking results at a few.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_only`](Self::evaluate_only), or if a coordinate is not finite.
    pub fn direct_only<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        let plan = &self.plan;
        self.port.run(|| {
            let (strengths, outputs) = agreed(plan, strengths, outputs, targets.len())?;
            plan.sum_directly(strengths, targets, outputs)
        })
    }

    /// Fails on all ranks if any has a `fault`. It is for this project's bindings.
    #[doc(hidden)]
    pub fn agree(&self, fault: Option<(ErrorKind, String)>) -> Result<(), Error> {
        self.port.agree(fault)
    }
}

/// Checks that all ranks ask for the same sum. One without sources or targets follows the others.
fn agreed<'a, T: Scalar>(
    plan: &Plan,
    mut strengths: Strengths<'a, T>,
    outputs: Outputs,
    targets: usize,
) -> Result<(Strengths<'a, T>, Outputs), Error> {
    let numbers = &mut strengths.numbers;
    let arrays = [&mut numbers.charges, &mut numbers.dipoles, &mut numbers.stresslets];
    let kinds =
        arrays.iter().zip(0..).map(|(array, bit)| usize::from(array.is_some()) << bit).sum();
    let is_empty = arrays.iter().all(|array| array.is_none_or(<[f64]>::is_empty));
    let wanted = Outputs::EACH
        .iter()
        .zip(0..)
        .map(|(kind, bit)| usize::from(outputs.contains(kind.0)) << bit)
        .sum();
    // Each has whether it binds this rank, and its value.
    let own = [
        ("the type of number", true, numbers.parts),
        ("the number of right-hand sides", true, numbers.right_hand_sides),
        ("the kinds of strengths", plan.source_count() > 0 || !is_empty, kinds),
        ("the outputs", targets > 0, wanted),
    ];
    let all = plan
        .planned
        .settings
        .team
        .gather(own.map(|(_, binds, value)| [binds.into(), value as u64]).into())?;
    let mut common = [0; 4];
    for (index, (what, binds, value)) in own.into_iter().enumerate() {
        let first = all.iter().position(|of_rank| of_rank[index][0] == 1).unwrap_or(0);
        common[index] = all[first][index][1] as usize;
        if binds && value != common[index] {
            return Err(Error::unsupported(format!("this rank and rank {first} differ in {what}")));
        }
    }
    for (array, bit) in arrays.into_iter().zip(0..) {
        *array = (common[2] >> bit & 1 == 1).then(|| array.unwrap_or_default());
    }
    let kinds = Outputs::EACH.into_iter().zip(0..).filter(|(_, bit)| common[3] >> bit & 1 == 1);
    Ok((strengths, kinds.map(|(kind, _)| kind.0).reduce(|a, b| a | b).unwrap_or(outputs)))
}

impl fmt::Debug for DistributedPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DistributedPlan").field(&self.plan).finish()
    }
}
