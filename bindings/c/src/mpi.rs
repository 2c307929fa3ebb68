//! Plans across MPI ranks. `include/fmm_cache_mpi.h` documents them.

use std::ffi::c_int;

use fmm_cache::mpi::raw::FromRaw;
use fmm_cache::mpi::topology::SimpleCommunicator;
use fmm_cache::mpi::{environment, ffi};
use fmm_cache::{Error, ErrorKind, Fmm, agree, with_threads};
use fmm_cache_bindings::{Failure, threads};

use crate::call::guarded;
use crate::options::Options;
use crate::plan::{Inner, Plan, look_up};
use crate::pointers::{Output, Points, Text, invalid, required};

/// Runs a call across ranks from this thread, which may be the only one that can call MPI.
pub fn run<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Failure> {
    // A rank that cannot start its threads must not leave the others here, so it says so in the call.
    Ok(with_threads(threads::count().unwrap_or(1), work)?)
}

pub fn fault<T>(outcome: &Result<T, Failure>) -> Option<(ErrorKind, String)> {
    outcome.as_ref().err().map(|failure| (failure.kind(), failure.to_string()))
}

/// A copy of the communicator that has this Fortran handle.
fn communicator(handle: c_int) -> Result<SimpleCommunicator, Failure> {
    if !environment::is_initialized() || environment::is_finalized() {
        return invalid("MPI must be initialised, and not yet finalised");
    }
    // SAFETY: MPI is running, and by the contract the handle is a live one or that of MPI_COMM_NULL.
    // The copy is neither of the two predefined communicators, and has no other owner.
    unsafe {
        let (given, mut copy, mut joins_two) =
            (ffi::RSMPI_Comm_f2c(handle), ffi::RSMPI_COMM_NULL, 0);
        if given == ffi::RSMPI_COMM_NULL
            || (ffi::MPI_Comm_test_inter(given, &raw mut joins_two), joins_two) != (0, 0)
        {
            return invalid("the communicator must be an intracommunicator, and not MPI_COMM_NULL");
        }
        match ffi::MPI_Comm_dup(given, &raw mut copy) {
            0 => Ok(SimpleCommunicator::from_raw(copy)),
            code => invalid(format!("MPI cannot copy the communicator: it returned {code}")),
        }
    }
}

fn create(
    options: Option<&Options>,
    handle: c_int,
    sources: (i64, Points),
    targets: Option<(i64, Points)>,
    plan: Output<*mut Plan>,
) -> Result<(), Failure> {
    let has_place = (!plan.is_null()).then_some(());
    let make = || {
        let communicator = communicator(handle)?;
        let checked = required("the options", options).and_then(|options| {
            required("the place for the new handle", has_place)?;
            let targets = targets
                .as_ref()
                .map(|(count, points)| points.rows("targets", *count))
                .transpose()?;
            Ok((options.fmm()?, options.components, sources.1.rows("sources", sources.0)?, targets))
        });
        agree(&communicator, fault(&checked))?;
        let (fmm, components, sources, targets): (Fmm, _, _, _) = checked?;
        let inner = run(|| fmm.plan_distributed(&communicator, sources, targets))?;
        Ok(Plan { inner: Inner::Spread(inner), components })
    };
    // Even a rank without a place for its handle has to tell the others.
    if has_place.is_some() { plan.create(make) } else { make().map(drop) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_mpi_plan_new(
    options: Option<&Options>,
    communicator: c_int,
    count: i64,
    points: Points,
    plan: Output<*mut Plan>,
) -> c_int {
    guarded(|| create(options, communicator, (count, points), None, plan))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_mpi_plan_new_with_targets(
    options: Option<&Options>,
    communicator: c_int,
    source_count: i64,
    sources: Points,
    target_count: i64,
    targets: Points,
    plan: Output<*mut Plan>,
) -> c_int {
    guarded(|| {
        create(options, communicator, (source_count, sources), Some((target_count, targets)), plan)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_mpi_plan_share(
    plan: Option<&Plan>,
    name: Text,
    value: Output<f64>,
) -> c_int {
    guarded(|| {
        let Inner::Spread(plan) = &required("the plan", plan)?.inner else {
            return invalid("the plan is not one across ranks");
        };
        let share = plan.share();
        let figures = [
            ("sources", share.sources as f64),
            ("targets", share.targets as f64),
            ("work", share.work),
            ("sent_bytes", share.traffic.sent_bytes() as f64),
            ("halo_bytes", share.traffic.halo_bytes as f64),
            ("halo_messages", share.traffic.halo_messages as f64),
            ("time", share.traffic.time.as_secs_f64()),
        ];
        look_up(&figures, &name, value)
    })
}
