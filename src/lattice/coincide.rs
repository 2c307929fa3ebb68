//! Finds the points that all but coincide, in time that is linear in their number.
//!
//! Each point marks the bins that it may share with another, along one skew line. Only those in a bin
//! that is marked twice are sorted and compared.

use rayon::prelude::*;

use super::basis::{Vector, dot, plus};
use crate::slices::largest;
use crate::tree::Bounds;

/// Crystals have many points at one height along an axis, but not along this. Its sizes add up to 1.
const SKEW: Vector = [0.327_364_918_275_13, 0.262_773_150_754_56, 0.409_861_930_970_31];

/// Moves each point onto the earliest one that is within `radius` along every axis.
pub(super) fn merge_close(sets: [&mut [Vector]; 2], radius: f64) {
    let all = || sets[0].par_iter().chain(&*sets[1]).copied().with_min_len(1 << 13);
    let bounds = all().fold(Bounds::default, |bounds, x| bounds.union(Bounds::of([x])));
    let (bounds, count) = (bounds.reduce(Bounds::default, Bounds::union), all().len());
    let (margin, bins) = (2.0 * radius, 64 * count);
    let scale = (bounds.extent() / bins as f64).max(4.0 * margin).recip();
    let height = |x: Vector| dot(plus(x, -1.0, bounds.low), SKEW);
    let bins_of = |x: Vector| [0.0, margin].map(|more| ((height(x) + more) * scale) as usize);
    let mut marks: Vec<[u64; 2]> = vec![[0; 2]; bins / 64 + 2];
    for [low, high] in all().map(bins_of).collect::<Vec<_>>() {
        for bin in low..=high {
            let [once, twice] = &mut marks[bin / 64];
            *twice |= *once & 1 << (bin % 64);
            *once |= 1 << (bin % 64);
        }
    }
    let is_shared = |bin: usize| marks[bin / 64][1] >> (bin % 64) & 1 == 1;
    let suspects = all().enumerate().filter(|&(_, x)| bins_of(x).into_iter().any(is_shared));
    let mut suspects: Vec<(f64, usize, Vector)> =
        suspects.map(|(i, x)| (height(x), i, x)).collect();
    suspects.sort_by(|a, b| a.0.total_cmp(&b.0));
    for run in suspects.chunk_by_mut(|a, b| b.0 - a.0 <= margin) {
        run.sort_unstable_by_key(|suspect| suspect.1);
        let mut kept: Vec<Vector> = Vec::new();
        for &mut (_, index, x) in run {
            let first = sets[0].len();
            match kept.iter().find(|&&other| largest(&plus(x, -1.0, other)) <= radius) {
                Some(&other) if index < first => sets[0][index] = other,
                Some(&other) => sets[1][index - first] = other,
                None => kept.push(x),
            }
        }
    }
}

#[test]
fn copies_with_rounding_merge_and_other_points_stay() {
    let mut random = fastrand::Rng::with_seed(1);
    let given: Vec<Vector> = (0..3000).map(|_| [(); 3].map(|()| random.f64())).collect();
    let nudged = |x: &Vector| x.map(|x| x + 1e-7 * (random.f64() - 0.5));
    let (mut sources, mut targets) = (given.clone(), given.iter().map(nudged).collect::<Vec<_>>());
    merge_close([&mut sources, &mut targets], 1e-7);
    assert!(sources == given && targets == given);
}
