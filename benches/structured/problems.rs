//! Seeded sums with structure, as users bring them, and how the library fares at every target.
//!
//! The tests run the first few seeds through this file too.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use fmm_cache::{AnyKernel, Cache, Error, Fmm, Strengths};

use super::with_warnings;

type Point = [f64; 3];

/// A name, and sources within about the unit sphere.
type Family = (&'static str, fn(&mut Rng) -> Sources);

pub const FAMILIES: [Family; 6] = [
    ("Water", water),
    ("Ion pairs", ion_pairs),
    ("Crystals", crystal),
    ("Single layers", |rng| layer(rng, false)),
    ("Double layers", |rng| layer(rng, true)),
    ("Force-free Stokes", swimmers),
];

pub const PLACES: [&str; 3] = ["inside", "near", "far"];

#[derive(Default)]
pub struct Sources {
    kernel: &'static str,
    points: Vec<Point>,
    charges: Vec<f64>,
    dipoles: Vec<f64>,
}

pub struct Outcome {
    pub family: usize,
    pub place: usize,
    /// The largest error of any output over the tolerance, with the safeguard and without it.
    pub share: f64,
    pub unguarded: f64,
    /// Whether there was a warning or an error.
    pub was_told: bool,
    pub has_m2l: bool,
}

/// Seeds take the families and the places of the targets in turn.
pub fn run(seed: usize, cache: &Cache) -> Result<Outcome, Error> {
    let (family, place) = (seed % FAMILIES.len(), seed / FAMILIES.len() % PLACES.len());
    let mut rng = Rng::with_seed(seed as u64);
    let Sources { kernel, points, charges, dipoles } = FAMILIES[family].1(&mut rng);
    let targets = targets(&mut rng, place);
    let tolerance = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6][rng.usize(..5)];
    let fmm = Fmm::new(kernel.parse::<AnyKernel>()?).tolerance(tolerance).cache(cache);
    let fmm = fmm.gradient(rng.bool()).dipoles(!dipoles.is_empty());
    // Small leaves give these few points the depth of a large sum.
    let fmm = if rng.bool() { fmm.leaf_size(rng.usize(16..100)) } else { fmm };
    let strengths = if dipoles.is_empty() {
        Strengths::charges(&charges)
    } else {
        Strengths::dipoles(&dipoles)
    };
    let plan = |fmm: &Fmm| {
        targets
            .as_ref()
            .map_or_else(|| fmm.plan(&points), |targets| fmm.plan_with_targets(&points, targets))
    };

    let unguarded = plan(&fmm.clone().safeguard(false))?;
    let exact = unguarded.direct(strengths, targets.as_ref().unwrap_or(&points))?;
    let share = |found: fmm_cache::Evaluation<f64>| {
        let kinds = [(&found.values, &exact.values), (&found.gradients, &exact.gradients)];
        kinds
            .into_iter()
            .map(|(found, exact)| relative_error(found, exact) / tolerance)
            .fold(0.0, f64::max)
    };
    let guarded = plan(&fmm)?;
    let (found, warnings) = with_warnings(|| guarded.evaluate_with(strengths));
    let was_told = !warnings.is_empty() || matches!(found, Err(Error::ToleranceMissed { .. }));
    Ok(Outcome {
        family,
        place,
        share: found
            .map(share)
            .or_else(|error| if was_told { Ok(f64::INFINITY) } else { Err(error) })?,
        unguarded: share(unguarded.evaluate_with(strengths)?),
        was_told,
        has_m2l: guarded.report().levels.iter().any(|level| level.pairs > 0),
    })
}

fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    let miss: f64 = found.iter().zip(exact).map(|(a, b)| (a - b).powi(2)).sum();
    if miss == 0.0 { 0.0 } else { (miss / exact.iter().map(|x| x * x).sum::<f64>()).sqrt() }
}

/// `None` for the sources themselves.
fn targets(rng: &mut Rng, place: usize) -> Option<Vec<Point>> {
    let (count, shift, is_sphere) = (rng.usize(6000..16_000), direction(rng), rng.bool());
    let radius = [0.6, between(rng, 1.02, 1.6), between(rng, 2.0, 40.0)][place];
    let point = |_| match (place, is_sphere) {
        (0, _) => scaled(direction(rng), radius * rng.f64().cbrt()),
        (1, true) => scaled(direction(rng), radius),
        (_, true) => sum(scaled(direction(rng), radius), scaled(shift, 0.1 * radius)),
        // A detector that faces the sources.
        _ => [radius, radius * (3.0 * rng.f64() - 1.5), radius * (3.0 * rng.f64() - 1.5)],
    };
    (place > 0 || is_sphere).then(|| (0..count).map(point).collect())
}

/// The sites of a cubic lattice in the cube that fits the unit sphere, and their spacing.
fn sites(side: usize) -> (impl Iterator<Item = ([usize; 3], Point)>, f64) {
    let spacing = 1.15 / side as f64;
    let site = move |i: usize| [i % side, i / side % side, i / side / side];
    (
        (0..side.pow(3))
            .map(site)
            .map(move |site| (site, site.map(|i| (i as f64 + 0.5) * spacing - 0.575))),
        spacing,
    )
}

fn laplace(atoms: impl Iterator<Item = (Point, f64)>) -> Sources {
    let (points, charges) = atoms.unzip();
    Sources { kernel: "laplace", points, charges, ..Sources::default() }
}

/// Molecules of three atoms, turned at random.
fn water(rng: &mut Rng) -> Sources {
    let (sites, spacing) = sites(rng.usize(10..15));
    laplace(sites.flat_map(|(_, site)| {
        let (oxygen, along) = (sum(site, scaled(direction(rng), 0.15 * spacing)), direction(rng));
        let across = unit(cross(along, direction(rng)));
        let hydrogen = |side: f64| {
            sum(oxygen, scaled(sum(scaled(along, 0.586), scaled(across, side)), spacing / 3.1))
        };
        [(oxygen, -0.834), (hydrogen(0.757), 0.417), (hydrogen(-0.757), 0.417)]
    }))
}

/// A drop of opposite charges, each pair a short way apart.
fn ion_pairs(rng: &mut Rng) -> Sources {
    let (count, gap, power) =
        (rng.usize(2000..4000), between(rng, 1e-4, 5e-2), between(rng, 0.33, 1.5));
    laplace((0..count).flat_map(|_| {
        let centre = scaled(direction(rng), 0.9 * rng.f64().powf(power));
        [(centre, 1.0), (sum(centre, scaled(direction(rng), gap)), -1.0)]
    }))
}

/// Rock salt, or sheets of alternating sign, perfect or shaken.
fn crystal(rng: &mut Rng) -> Sources {
    let ((sites, spacing), axes) = (sites(rng.usize(15..22)), rng.usize(1..=3));
    let shake = if rng.bool() { 0.0 } else { between(rng, 1e-4, 0.1) * spacing };
    let sign = |site: [usize; 3]| [1.0, -1.0][site[..axes].iter().sum::<usize>() % 2];
    laplace(sites.map(|(site, at)| (sum(at, scaled(direction(rng), shake)), sign(site))))
}

/// A smooth density on an ellipsoid, by the midpoint rule in its angles.
fn layer(rng: &mut Rng, is_double: bool) -> Sources {
    let (rings, axes) = (rng.usize(45..65), [1.0, between(rng, 0.5, 1.0), between(rng, 0.3, 1.0)]);
    let (waves, degree, mean) =
        (rng.u8(..7), rng.u8(..7), if rng.bool() { 0.0 } else { rng.f64() });
    let mut sources = Sources {
        kernel: if rng.u8(..3) > 0 { "laplace" } else { "yukawa:kappa=0.5" },
        ..Sources::default()
    };
    for i in 0..2 * rings * rings {
        let (theta, phi) = (
            ((i % rings) as f64 + 0.5) * PI / rings as f64,
            (i / rings) as f64 * PI / rings as f64,
        );
        let u = [theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()];
        let density = mean
            + (f64::from(waves) * phi).cos()
                * theta.sin().powi(waves.into())
                * (f64::from(degree) * theta).cos();
        let normal = [0, 1, 2].map(|a| density * theta.sin() * u[a] / axes[a]);
        sources.points.push([0, 1, 2].map(|a| u[a] * axes[a]));
        sources.charges.push(density * theta.sin());
        sources.dipoles.extend(normal.iter().filter(|_| is_double));
    }
    sources
}

/// Swimmers, each of which pushes with two opposite forces along its own axis.
fn swimmers(rng: &mut Rng) -> Sources {
    let (length, mut sources) =
        (between(rng, 1e-3, 0.1), Sources { kernel: "stokes", ..Sources::default() });
    for _ in 0..rng.usize(1500..3000) {
        let (centre, axis) = (scaled(direction(rng), 0.9 * rng.f64().cbrt()), direction(rng));
        sources.points.extend([centre, sum(centre, scaled(axis, length))]);
        sources.charges.extend([scaled(axis, -1.0), axis].as_flattened());
    }
    sources
}

/// Evenly on a logarithmic scale.
fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

fn direction(rng: &mut Rng) -> Point {
    let (z, (sin, cos)) = (2.0 * rng.f64() - 1.0, (TAU * rng.f64()).sin_cos());
    [(1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z]
}

fn scaled(a: Point, factor: f64) -> Point {
    a.map(|x| factor * x)
}

fn sum(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|axis| a[axis] + b[axis])
}

fn cross(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn unit(a: Point) -> Point {
    scaled(a, a.iter().map(|x| x * x).sum::<f64>().sqrt().recip())
}
