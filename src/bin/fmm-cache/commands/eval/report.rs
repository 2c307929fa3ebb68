//! The JSON of `eval --report`. Scripts rely on every name here.

use fmm_cache::{Evaluation, LevelReport};
use serde::Serialize;

use crate::check::Check;
use crate::failure::Failure;
use crate::ranks::{Plan, RankReport, Ranks};

#[derive(Debug, Serialize)]
pub struct Report {
    seconds: Seconds,
    cache: Archives,
    sources: usize,
    targets: usize,
    threads: usize,
    instruction_set: &'static str,
    root_width: f64,
    depth: usize,
    near_pairs: f64,
    estimated_error: Option<f64>,
    check: Option<Check>,
    levels: Vec<Level>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ranks: Option<Vec<RankReport>>,
}

#[derive(Debug, Serialize)]
struct Seconds {
    plan: f64,
    operators: f64,
    tree: f64,
    evaluate: f64,
    p2m: f64,
    m2m: f64,
    m2l: f64,
    l2l: f64,
    l2p: f64,
    m2p: f64,
    p2l: f64,
    p2p: f64,
    images: f64,
    safeguard: f64,
}

#[derive(Debug, Serialize)]
struct Archives {
    hits: usize,
    misses: usize,
}

#[derive(Debug, Serialize)]
struct Level {
    level: usize,
    width: f64,
    directional: bool,
    variant: &'static str,
    order: usize,
    cells: usize,
    expansions: usize,
    transfers: usize,
    transfers_sym: usize,
    mean_rank: f64,
    pairs: usize,
    flops: f64,
}

impl Report {
    pub fn new<T>(
        (plan, ranks): (&Plan, &Ranks),
        [sources, targets]: [usize; 2],
        evaluation: &Evaluation<T>,
        check: Option<Check>,
    ) -> Result<Self, Failure> {
        let (report, timings) = (plan.report(), &evaluation.timings);
        Ok(Self {
            seconds: Seconds {
                plan: report.plan.as_secs_f64(),
                operators: report.operators.as_secs_f64(),
                tree: report.tree.as_secs_f64(),
                evaluate: timings.total.as_secs_f64(),
                p2m: timings.p2m.as_secs_f64(),
                m2m: timings.m2m.as_secs_f64(),
                m2l: timings.m2l.as_secs_f64(),
                l2l: timings.l2l.as_secs_f64(),
                l2p: timings.l2p.as_secs_f64(),
                m2p: timings.m2p.as_secs_f64(),
                p2l: timings.p2l.as_secs_f64(),
                p2p: timings.p2p.as_secs_f64(),
                images: timings.images.as_secs_f64(),
                safeguard: timings.safeguard.as_secs_f64(),
            },
            cache: Archives { hits: report.hits, misses: report.misses + evaluation.misses },
            sources: ranks.count(sources)?[1],
            targets: ranks.count(targets)?[1],
            threads: rayon::current_num_threads(),
            instruction_set: fmm_cache::instruction_set(),
            root_width: report.root_width,
            depth: report.depth,
            near_pairs: report.near_pairs,
            estimated_error: evaluation.estimated_error,
            check,
            levels: report.levels.iter().map(Level::new).collect(),
            ranks: ranks.reports(plan)?,
        })
    }
}

impl Level {
    fn new(report: &LevelReport) -> Self {
        Self {
            level: report.level,
            width: report.width,
            directional: report.directional,
            variant: report.variant,
            order: report.order,
            cells: report.cells,
            expansions: report.expansions,
            transfers: report.transfers,
            transfers_sym: report.transfers_sym,
            mean_rank: report.mean_rank,
            pairs: report.pairs,
            flops: report.flops,
        }
    }
}
