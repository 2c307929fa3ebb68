//! Picks the root box whose leaves come closest to the best occupancy, from a sample of the points.

use rayon::prelude::*;

use super::super::cost::refinement;
use crate::error::Error;
use crate::settings::{Rules, Settings};
use crate::tree::{Bounds, Refinement, Root};

/// The size of the sample for up to [`MANY`] points.
const SAMPLES: usize = 8192;

/// Beyond this many points the sample grows with their square root, so that as many of its pairs
/// share a leaf.
const MANY: usize = 1 << 20;

/// Such sums aim at leaves this much fuller. Of two roots that the model rates alike, the one with
/// fewer cells takes a quarter less memory, and waits less for fresh pages.
const FULLER: f64 = 1.1;

pub(super) fn fitted_root(
    settings: &Settings,
    bounds: &Bounds,
    points: &[[f64; 3]],
) -> Result<Root, Error> {
    if let Some(width) = settings.root_width {
        return Root::exactly(width, bounds);
    }
    // Where the points span many wavelengths, the widest root raises the top levels' orders by more
    // than its leaves can repay.
    let has_waves = settings.kernel.wavenumber.abs() * bounds.extent() > 16.0;
    let choices = if has_waves && settings.rules == Rules::Current { 3 } else { 4 };
    // A root grows to hold the images, which takes many levels if it starts far too small.
    let least = settings.periodic.map_or(0.0, |lattice| 1e-3 * lattice.basis.shortest());
    let bounds = bounds.union(bounds.moved([(least - bounds.extent()).max(0.0); 3]));
    let roots: Vec<Root> =
        Root::candidates(&bounds, settings.kernel.length).take(choices).collect();
    Ok(roots[best_root(settings, &roots, points)?])
}

/// The index of the best root for the points of all ranks, or the first if it makes no difference.
pub(super) fn best_root(
    settings: &Settings,
    roots: &[Root],
    points: &[[f64; 3]],
) -> Result<usize, Error> {
    let team = &settings.team;
    let counts = team.concat(vec![points.len() as u64])?;
    let [before, count] =
        [&counts[..team.rank()], &counts].map(|counts| counts.iter().sum::<u64>() as usize);
    let Refinement::LeafSize(size) = refinement(settings) else { return Ok(0) };
    if count <= size {
        return Ok(0);
    }
    let modelled = size as f64 / Refinement::LEAF_SIZE_PER_OCCUPANCY;
    let (samples, best) = match count > MANY && settings.rules == Rules::Current {
        true => (SAMPLES * count.isqrt() / MANY.isqrt(), FULLER * modelled),
        false => (SAMPLES.min(count), modelled),
    };
    let mut rng = fastrand::Rng::with_seed(0);
    let drawn = (0..samples).filter_map(|_| points.get(rng.usize(..count).wrapping_sub(before)));
    let sample = team.concat(drawn.copied().collect())?;
    let misfit = |root: &Root| (root.occupancy(&sample, count, size) / best).ln().abs();
    let misfits: Vec<f64> = roots.par_iter().map(misfit).collect();
    Ok((0..roots.len()).min_by(|&a, &b| misfits[a].total_cmp(&misfits[b])).unwrap_or(0))
}

#[test]
fn many_points_take_the_fuller_of_two_roots_that_are_about_as_good() {
    use crate::kernel::Laplace;
    // On level 5, these points come 61 to a cell of the unit root, and 103 to one of the next wider.
    // The aim of 76 is a little nearer to the first, where the first release's archives are.
    let current = Settings { leaf_size: Some(190), ..Settings::new(Laplace.into()) };
    let released = Settings { rules: Rules::FirstRelease, ..current.clone() };
    let bounds = Bounds::of([[0.0; 3], [1.0; 3]]);
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let points: Vec<_> = (0..2_000_000).map(|_| [(); 3].map(|()| rng.f64())).collect();
        let rung = |settings| 4.0 * fitted_root(settings, &bounds, &points).unwrap().width.log2();
        assert_eq!([rung(&released).round(), rung(&current).round()], [0.0, 1.0], "seed {seed}");
    }
}
