//! Periodic kernels by Ewald's method, which the library does not use.
//!
//! 1/r is 2/√π times the integral of e^(−t²r²) over t. Beyond t = α that is erfc(αr)/r, which is summed
//! over the lattice. Below α, Poisson's formula turns the sum into one over wave vectors.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::support::points::Point;

pub fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

pub fn plus(a: Point, factor: f64, b: Point) -> Point {
    from_fn(|i| a[i] + factor * b[i])
}

fn cross(a: Point, b: Point) -> Point {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

/// The dual vectors, and the cell's volume, area or length.
fn dual(vectors: &[Point]) -> (Vec<Point>, f64) {
    let unit = |v: Point| v.map(|x| x / dot(v, v).sqrt());
    let mut full = vectors.to_vec();
    if let [a] = full[..] {
        full.push(unit(cross(a, [0.3, 0.5, 0.7])));
    }
    if let [a, b] = full[..] {
        full.push(unit(cross(a, b)));
    }
    let volume = dot(full[0], cross(full[1], full[2]));
    let of = |i: usize| cross(full[(i + 1) % 3], full[(i + 2) % 3]).map(|x| x / volume);
    ((0..vectors.len()).map(of).collect(), volume.abs())
}

/// The points of a lattice within a radius.
pub fn within(vectors: &[Point], radius: f64) -> Vec<Point> {
    let mut points = vec![[0.0; 3]];
    for (&vector, dual) in vectors.iter().zip(dual(vectors).0) {
        let most = (radius * dot(dual, dual).sqrt()) as i32;
        let row = |&point: &Point| (-most..=most).map(move |n| plus(point, n.into(), vector));
        points = points.iter().flat_map(row).collect();
    }
    points.retain(|&point| dot(point, point) <= radius * radius);
    points
}

pub struct Ewald {
    vectors: Vec<Point>,
    dual: Vec<Point>,
    size: f64,
    alpha: f64,
    images: Vec<Point>,
    waves: Vec<Point>,
    /// Gauss and Legendre's nodes and weights from 0 to α.
    rule: Vec<[f64; 2]>,
}

impl Ewald {
    pub fn new(vectors: &[Point]) -> Self {
        let (dual, size) = dual(vectors);
        let alpha = 1.8 / size.powf(1.0 / vectors.len() as f64);
        let radius = 6.0 / alpha + 0.5 * vectors.iter().map(|&v| dot(v, v).sqrt()).sum::<f64>();
        let turns: Vec<Point> = dual.iter().map(|v| v.map(|x| 2.0 * PI * x)).collect();
        let node = |i: usize| {
            let (mut x, mut slope) = ((PI * (i as f64 + 0.75) / 80.5).cos(), 0.0);
            for _ in 0..6 {
                let next =
                    |(p, q): (f64, f64), n: f64| (((2.0 * n - 1.0) * x * p - (n - 1.0) * q) / n, p);
                let (p, q) = (1..=80).map(f64::from).fold((1.0, 0.0), next);
                slope = 80.0 * (x * p - q) / (x * x - 1.0);
                x -= p / slope;
            }
            [0.5 * alpha * (1.0 + x), alpha / ((1.0 - x * x) * slope * slope)]
        };
        let (images, waves) = (within(vectors, radius), within(&turns, 12.0 * alpha));
        Self {
            vectors: vectors.to_vec(),
            dual,
            size,
            alpha,
            images,
            waves,
            rule: (0..80).map(node).collect(),
        }
    }

    /// The offset to each image, with its length, erfc(αr)/r and the Gaussian beside that.
    fn near(&self, d: Point) -> impl Iterator<Item = (Point, [f64; 3])> {
        let pairs = self.vectors.iter().zip(&self.dual);
        let d =
            pairs.fold(d, |wrapped, (&vector, &dual)| plus(wrapped, -dot(d, dual).round(), vector));
        self.images.iter().map(move |&image| {
            let (d, alpha) = (plus(d, 1.0, image), self.alpha);
            let r = dot(d, d).sqrt();
            (
                d,
                [
                    r,
                    libm::erfc(alpha * r) / r,
                    2.0 * alpha / PI.sqrt() * (-(alpha * r).powi(2)).exp(),
                ],
            )
        })
    }

    /// The value and the gradient of the sum of 1/(4πr). With fewer than three vectors it lacks an
    /// infinite constant.
    pub fn laplace(&self, d: Point) -> [f64; 4] {
        let (mut value, mut gradient, rank) = (0.0, [0.0; 3], self.vectors.len() as i32);
        for (d, [r, screened, bell]) in self.near(d) {
            value += if r > 0.0 { screened } else { -bell };
            gradient = plus(gradient, if r > 0.0 { -(screened + bell) / (r * r) } else { 0.0 }, d);
        }
        let free = self
            .vectors
            .iter()
            .zip(&self.dual)
            .fold(d, |rest, (&v, &dual)| plus(rest, -dot(d, dual), v));
        for &k in &self.waves {
            let (square, (sin, cos)) = (dot(k, k), dot(k, d).sin_cos());
            if rank == 3 {
                let spectrum = 4.0 * PI * (-square / (4.0 * self.alpha.powi(2))).exp() / square;
                let weight =
                    if square > 0.0 { spectrum } else { -PI / self.alpha.powi(2) } / self.size;
                (value, gradient) = (value + weight * cos, plus(gradient, -weight * sin, k));
                continue;
            }
            for &[t, weight] in &self.rule {
                let weight = weight * 2.0 / PI.sqrt() * (PI.sqrt() / t).powi(rank) / self.size;
                let exponent = -t * t * dot(free, free) - square / (4.0 * t * t);
                value +=
                    weight * if square > 0.0 { exponent.exp() * cos } else { exponent.exp_m1() };
                gradient = plus(gradient, -weight * exponent.exp() * sin, k);
                gradient = plus(gradient, -weight * exponent.exp() * cos * 2.0 * t * t, free);
            }
        }
        [value, gradient[0], gradient[1], gradient[2]].map(|x| x / (4.0 * PI))
    }

    /// The velocity of a force in Hasimoto's splitting, for three vectors.
    pub fn stokes(&self, d: Point, force: Point) -> Point {
        let mut u = [0.0; 3];
        for (d, [r, screened, bell]) in self.near(d) {
            u = match r > 0.0 {
                true => plus(
                    plus(u, screened - bell, force),
                    (screened + bell) * dot(d, force) / (r * r),
                    d,
                ),
                false => plus(u, -2.0 * bell, force),
            };
        }
        for &k in self.waves.iter().filter(|&&k| dot(k, k) > 0.0) {
            let x = dot(k, k) / (4.0 * self.alpha.powi(2));
            let weight =
                8.0 * PI / self.size * (1.0 + x) * (-x).exp() / dot(k, k) * dot(k, d).cos();
            u = plus(u, weight, plus(force, -dot(k, force) / dot(k, k), k));
        }
        u.map(|x| x / (8.0 * PI))
    }
}
