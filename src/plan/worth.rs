//! Which levels are worth their M2L, and the archives that it takes.

use super::cost::{level_seconds, near_seconds};
use super::levels::LevelSpec;
use crate::compress::build_seconds;
use crate::settings::Settings;
use crate::symmetry::Cone;

/// A build that takes longer than this many seconds must be repaid by a short iterative solve, of
/// this many sums. Whether the archives are in the cache does not count, lest a result depend on it.
const LONG: f64 = 0.5;
const SUMS: f64 = 6.0;

/// What the lists ask of one level.
pub(super) struct Load<'a> {
    pub spec: &'a LevelSpec,
    /// The pairs of points that go through its expansions. Without any, it has no M2L.
    pub points: f64,
    /// The pairs of cells in its M2L, and the cells that they reach.
    pub pairs: f64,
    pub cells: f64,
    pub archives: &'a [Option<Cone>],
}

/// The levels whose order is needed, given those that are used.
pub(super) fn needed(specs: &[LevelSpec], used: &[bool]) -> Vec<bool> {
    let mut under_cones = false;
    let of_level = |(spec, &used): (&LevelSpec, &bool)| {
        // A plain level needs a higher order than the directional ones that pass through it.
        let needed = used || (under_cones && spec.cones.is_none() && spec.transfers.is_some());
        under_cones = spec.cones.is_some() && (used || under_cones);
        needed
    };
    specs.iter().zip(used).map(of_level).collect()
}

/// The seconds that building the archives of each level takes. A homogeneous kernel's are shared.
fn builds(settings: &Settings, loads: &[Load<'_>]) -> Vec<f64> {
    let bases = settings.bases();
    let of_level = |load: &Load<'_>| -> f64 {
        let recipes = bases.iter().flat_map(|base| load.spec.recipes(base, load.archives));
        recipes.map(|recipe| build_seconds(&recipe)).sum()
    };
    loads.iter().map(of_level).collect()
}

/// The seconds of all builds for the levels in use.
pub(super) fn cold_seconds(settings: &Settings, loads: &[Load<'_>], used: &[bool]) -> f64 {
    total(settings, loads, &builds(settings, loads), used)
}

fn total(settings: &Settings, loads: &[Load<'_>], builds: &[f64], used: &[bool]) -> f64 {
    let specs: Vec<LevelSpec> = loads.iter().map(|load| *load.spec).collect();
    let builds =
        builds.iter().zip(needed(&specs, used)).filter(|level| level.1).map(|level| *level.0);
    if settings.kernel.is_homogeneous() { builds.fold(0.0, f64::max) } else { builds.sum() }
}

/// The levels to use, and whether any was left out only because its build would not be repaid.
pub(super) fn choose(
    settings: &Settings,
    loads: &[Load<'_>],
    builds_count: bool,
) -> (Vec<bool>, bool) {
    let gain = |load: &Load<'_>| {
        let of_base = |base: &Settings| level_seconds(base, load.spec, load.pairs, load.cells);
        near_seconds(settings, load.points) - settings.bases().iter().map(of_base).sum::<f64>()
    };
    let gains: Vec<f64> = loads.iter().map(gain).collect();
    let gaining: Vec<usize> = (0..loads.len()).filter(|&level| gains[level] > 0.0).collect();
    let only = |levels: &[usize]| -> Vec<bool> {
        let mut used = vec![false; loads.len()];
        levels.iter().for_each(|&level| used[level] = true);
        used
    };
    let builds = if builds_count { builds(settings, loads) } else { vec![0.0; loads.len()] };
    let worth = |levels: &&[usize]| -> f64 {
        let cold = total(settings, loads, &builds, &only(levels));
        SUMS * levels.iter().map(|&level| gains[level]).sum::<f64>()
            - if cold > LONG { cold } else { 0.0 }
    };
    // The coarsest levels have the dearest builds, and the finest the least to gain.
    let count = gaining.len();
    let ends = (0..count.min(4))
        .flat_map(|top| (0..(count - top).min(4)).map(move |bottom| top..count - bottom));
    let choices = ends.map(|range| &gaining[range]).chain([&[][..]]);
    let best = choices.map(|levels| (worth(&levels), levels)).max_by(|a, b| a.0.total_cmp(&b.0));
    let levels = best.map_or(&[][..], |best| best.1);
    (only(levels), levels.len() < count)
}
