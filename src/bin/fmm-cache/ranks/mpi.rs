//! The ranks of MPI, if a launcher has started this process.

use std::cell::Cell;
use std::num::NonZero;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use fmm_cache::mpi::datatype::PartitionMut;
use fmm_cache::mpi::environment::Universe;
use fmm_cache::mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use fmm_cache::mpi::{self, Threading};
use fmm_cache::{
    DistributedPlan, Error, Evaluation, Fmm, Outputs, Report, Scalar, Share, Strengths,
};

use super::RankReport;
use crate::failure::Failure;

/// Open MPI's `mpirun` sets the first, and the launchers of MPICH, Intel and Slurm one of the others.
const LAUNCHED: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"];

/// About so many numbers are relayed at a time.
const PIECE: usize = 1 << 19;

pub struct Ranks(Option<Universe>);

impl Ranks {
    pub fn join() -> Self {
        let is_launched = LAUNCHED.iter().any(|name| env::var_os(name).is_some());
        if is_launched {
            give_back_large_blocks();
        }
        Self(
            is_launched
                .then(|| mpi::initialize_with_threading(Threading::Funneled))
                .flatten()
                .map(|both| both.0),
        )
    }

    /// For work that this process does by itself, whatever job it is part of.
    pub fn alone() -> Self {
        Self(None)
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |universe| universe.world().rank() as usize)
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |universe| universe.world().size() as usize)
    }

    /// The processors that this rank may use, over the ranks that may use the same ones.
    pub fn threads(&self) -> Result<Option<usize>, Failure> {
        if self.size() == 1 || env::var_os("RAYON_NUM_THREADS").is_some() {
            return self.gather::<u8>(&[]).map(|_| None);
        }
        let place =
            format!("{:?} {:?}", mpi::environment::processor_name(), status("Cpus_allowed"));
        let sharers = self
            .gather(place.as_bytes())?
            .iter()
            .filter(|other| *other == place.as_bytes())
            .count();
        Ok(Some((thread::available_parallelism().map_or(1, NonZero::get) / sharers).max(1)))
    }

    /// It is for a few bytes from each.
    pub fn gather_bytes(&self, own: &[u8]) -> Vec<Vec<u8>> {
        let Some(world) = self.0.as_ref().map(Universe::world) else { return vec![own.to_vec()] };
        let mut counts = vec![0_i32; self.size()];
        world.all_gather_into(&(own.len() as i32), &mut counts[..]);
        let starts: Vec<i32> = (0..counts.len()).map(|rank| counts[..rank].iter().sum()).collect();
        // An empty vector of bytes has the address 1, which Open MPI takes for MPI_IN_PLACE.
        let mut all = vec![0_u8; counts.iter().sum::<i32>() as usize + 1];
        world.all_gather_varcount_into(
            own,
            &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]),
        );
        starts
            .iter()
            .zip(&counts)
            .map(|(&start, &count)| all[start as usize..][..count as usize].to_vec())
            .collect()
    }

    /// Lets the first rank `take` the rows of all in their order, a few at a time.
    pub fn relay(&self, own: &[f64], width: usize, mut take: impl FnMut(&[f64])) {
        let Some(world) = self.0.as_ref().map(Universe::world) else { return take(own) };
        if !self.leads() {
            let pieces = own.chunks(PIECE.next_multiple_of(width)).chain([&[][..]]);
            return pieces.for_each(|piece| world.process_at_rank(0).synchronous_send(piece));
        }
        take(own);
        for rank in 1..world.size() {
            let pieces =
                std::iter::repeat_with(|| world.process_at_rank(rank).receive_vec::<f64>().0);
            pieces.take_while(|piece| !piece.is_empty()).for_each(|piece| take(&piece));
        }
    }

    pub fn plan(
        &self,
        fmm: &Fmm,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<Plan, Error> {
        match (&self.0, targets) {
            (Some(universe), _) => {
                let start = Instant::now();
                let plan = fmm.plan_distributed(&universe.world(), sources, targets)?;
                let spent = Cell::new((start.elapsed(), plan.share()));
                Ok(Plan::Spread(plan.into(), spent))
            }
            (None, Some(targets)) => {
                fmm.plan_with_targets(sources, targets).map(Box::new).map(Plan::Alone)
            }
            (None, None) => fmm.plan(sources).map(Box::new).map(Plan::Alone),
        }
    }

    /// That of each rank, if the plan is spread over ranks.
    pub fn reports(&self, plan: &Plan) -> Result<Option<Vec<RankReport>>, Failure> {
        let Plan::Spread(_, spent) = plan else { return Ok(None) };
        let (took, share) = spent.get();
        let kilobytes =
            status("VmHWM").and_then(|text| text.strip_suffix("kB")?.trim().parse::<u64>().ok());
        let own = [
            share.sources as u64,
            share.targets as u64,
            1024 * kilobytes.unwrap_or(0),
            share.traffic.sent_bytes(),
            share.traffic.halo_bytes,
            share.traffic.halo_messages,
        ];
        let times = [took.saturating_sub(share.traffic.time), share.traffic.time]
            .map(|time| time.as_secs_f64());
        let (counts, times) = (
            self.gather(&[own])?.concat(),
            self.gather(&[[times[0], times[1], share.work]])?.concat(),
        );
        let report = |(
            [points, targets, peak, sent_bytes, halo_bytes, halo_messages],
            [seconds, waiting_seconds, work],
        ): ([u64; 6], [f64; 3])| {
            let peak_bytes = (peak > 0).then_some(peak);
            RankReport {
                points,
                targets,
                peak_bytes,
                sent_bytes,
                halo_bytes,
                halo_messages,
                seconds,
                waiting_seconds,
                work,
            }
        };
        Ok(Some(counts.into_iter().zip(times).map(report).collect()))
    }
}

/// glibc would keep freed blocks of up to 32 MB, such as messages, and add a tenth to a rank's memory.
fn give_back_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;
        const M_MMAP_THRESHOLD: c_int = -3;
        unsafe extern "C" {
            fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        // SAFETY: no other thread has started, and the value is within its range.
        unsafe { mallopt(M_MMAP_THRESHOLD, 1 << 20) };
    }
}

/// A field of this process's status, on Linux.
fn status(name: &str) -> Option<String> {
    let text = fs::read_to_string("/proc/self/status").ok()?;
    text.lines()
        .find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim().to_owned()))
}

pub enum Plan {
    Alone(Box<fmm_cache::Plan>),
    /// With the time and the traffic of planning and evaluating, which leave out any later check.
    Spread(Box<DistributedPlan>, Cell<(Duration, Share)>),
}

macro_rules! either {
    ($self:ident.$($call:tt)*) => {
        match $self {
            Self::Alone(plan) => plan.$($call)*,
            Self::Spread(plan, _) => plan.$($call)*,
        }
    };
}

impl Plan {
    pub fn report(&self) -> &Report {
        either!(self.report())
    }

    pub fn outputs(&self) -> Outputs {
        either!(self.outputs())
    }

    pub fn evaluate_with<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
    ) -> Result<Evaluation<T>, Error> {
        let start = Instant::now();
        let evaluation = either!(self.evaluate_with(strengths));
        if let Self::Spread(plan, spent) = self {
            spent.set((spent.get().0 + start.elapsed(), plan.share()));
        }
        evaluation
    }

    pub fn direct_only<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        either!(self.direct_only(strengths, targets, outputs))
    }
}
