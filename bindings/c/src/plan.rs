//! The plan handle and its report.

use std::ffi::c_int;

use fmm_cache::{Evaluation, Field, Outputs, Report, Scalar, Strengths};
use fmm_cache_bindings::Failure;

use crate::call::guarded;
use crate::monitor;
use crate::options::Options;
use crate::pointers::{Output, Points, Text, invalid, natural, required};

pub struct Plan {
    pub inner: Inner,
    pub components: usize,
}

pub enum Inner {
    Alone(fmm_cache::Plan),
    #[cfg(feature = "mpi")]
    Spread(fmm_cache::DistributedPlan),
}

impl Plan {
    fn new(
        options: Option<&Options>,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<Self, Failure> {
        let options = required("the options", options)?;
        let fmm = options.fmm()?;
        let inner = monitor::run(|| match targets {
            Some(targets) => fmm.plan_with_targets(sources, targets),
            None => fmm.plan(sources),
        })?;
        Ok(Self { inner: Inner::Alone(inner), components: options.components })
    }

    /// The numbers of sources and of targets, and the report.
    pub fn describe(&self) -> ([usize; 2], &Report) {
        match &self.inner {
            Inner::Alone(plan) => ([plan.source_count(), plan.target_count()], plan.report()),
            #[cfg(feature = "mpi")]
            Inner::Spread(plan) => ([plan.source_count(), plan.target_count()], plan.report()),
        }
    }

    /// The outcome of checking a call's arguments, which every rank of the plan must hear of.
    pub fn agree<T>(&self, outcome: Result<T, Failure>) -> Result<T, Failure> {
        #[cfg(feature = "mpi")]
        if let Inner::Spread(plan) = &self.inner {
            plan.agree(crate::mpi::fault(&outcome))?;
        }
        outcome
    }

    /// By the FMM, or directly if there are targets for that.
    pub fn sum<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        direct_at: Option<&[[f64; 3]]>,
        wanted: Outputs,
    ) -> Result<Evaluation<T>, Failure> {
        macro_rules! by {
            ($plan:ident) => {
                || match direct_at {
                    Some(targets) => $plan.direct_only(strengths, targets, wanted),
                    None => $plan.evaluate_only(strengths, wanted),
                }
            };
        }
        match &self.inner {
            Inner::Alone(plan) => monitor::run(by!(plan)),
            #[cfg(feature = "mpi")]
            Inner::Spread(plan) => crate::mpi::run(by!(plan)),
        }
    }

    pub fn field<T: Scalar>(&self, strengths: Strengths<'_, T>) -> Result<Field<T>, Failure> {
        match &self.inner {
            Inner::Alone(plan) => monitor::run(|| plan.field(strengths)),
            #[cfg(feature = "mpi")]
            Inner::Spread(_) => invalid("a plan across ranks has no field: plan with the targets"),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_plan_new(
    options: Option<&Options>,
    count: i64,
    points: Points,
    plan: Output<*mut Plan>,
) -> c_int {
    guarded(|| plan.create(|| Plan::new(options, points.rows("points", count)?, None)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_plan_new_with_targets(
    options: Option<&Options>,
    source_count: i64,
    sources: Points,
    target_count: i64,
    targets: Points,
    plan: Output<*mut Plan>,
) -> c_int {
    guarded(|| {
        plan.create(|| {
            let sources = sources.rows("sources", source_count)?;
            Plan::new(options, sources, Some(targets.rows("targets", target_count)?))
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_plan_free(_: Option<Box<Plan>>) {}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_plan_report(
    plan: Option<&Plan>,
    name: Text,
    value: Output<f64>,
) -> c_int {
    guarded(|| {
        let ([sources, targets], report) = required("the plan", plan)?.describe();
        let figures = [
            ("sources", sources as f64),
            ("targets", targets as f64),
            ("hits", report.hits as f64),
            ("misses", report.misses as f64),
            ("root_width", report.root_width),
            ("depth", report.depth as f64),
            ("near_pairs", report.near_pairs),
            ("levels", report.levels.len() as f64),
            ("plan", report.plan.as_secs_f64()),
            ("operators", report.operators.as_secs_f64()),
            ("tree", report.tree.as_secs_f64()),
        ];
        look_up(&figures, &name, value)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_plan_level_report(
    plan: Option<&Plan>,
    index: i64,
    name: Text,
    value: Output<f64>,
) -> c_int {
    guarded(|| {
        let levels = &required("the plan", plan)?.describe().1.levels;
        let Some(level) = levels.get(natural::<usize>("the index", index)?) else {
            return invalid(format!("the index is {index}, but must be below {}", levels.len()));
        };
        let figures = [
            ("level", level.level as f64),
            ("width", level.width),
            ("directional", f64::from(level.directional)),
            ("order", level.order as f64),
            ("cells", level.cells as f64),
            ("expansions", level.expansions as f64),
            ("transfers", level.transfers as f64),
            ("transfers_sym", level.transfers_sym as f64),
            ("mean_rank", level.mean_rank),
            ("pairs", level.pairs as f64),
            ("flops", level.flops),
        ];
        look_up(&figures, &name, value)
    })
}

pub fn look_up(figures: &[(&str, f64)], name: &Text, value: Output<f64>) -> Result<(), Failure> {
    let name = name.get("the name")?;
    let Some(&(_, figure)) = figures.iter().find(|figure| figure.0 == name) else {
        let names: Vec<&str> = figures.iter().map(|figure| figure.0).collect();
        return invalid(format!("unknown figure {name:?}: choose from {}", names.join(", ")));
    };
    value.room("the value", &[1])?.fill(&[figure]);
    Ok(())
}
