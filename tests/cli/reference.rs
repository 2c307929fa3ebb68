//! Points, and direct sums that share no code with the library.

use std::f64::consts::PI;

use fmm_cache::Complex64;

pub type Rows = Vec<Vec<f64>>;

/// Numbers that are uniform in [−0.5, 0.5). The first three columns fill a cube.
pub fn random(seed: u64, rows: usize, columns: usize) -> Rows {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..rows).map(|_| (0..columns).map(|_| rng.f64() - 0.5).collect()).collect()
}

/// Rows of x y z q on a sphere around (centre, centre, centre).
pub fn sphere(seed: u64, count: usize, radius: f64, centre: f64) -> Rows {
    let mut rows = random(seed, count, 4);
    for row in &mut rows {
        let length = dot(&row[..3], row).sqrt();
        row[..3].iter_mut().for_each(|x| *x = centre + radius * *x / length);
    }
    rows
}

pub fn columns(rows: &Rows, range: std::ops::Range<usize>) -> Rows {
    rows.iter().map(|row| row[range.clone()].to_vec()).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// At each target, the sum of `term(d, r, rest of the source's row)` over the sources with r > 0.
pub fn direct<const N: usize>(
    sources: &Rows,
    targets: &Rows,
    term: impl Fn([f64; 3], f64, &[f64]) -> [f64; N],
) -> Rows {
    let at = |x: &Vec<f64>| {
        let mut sum = [0.0; N];
        for y in sources {
            let d = [x[0] - y[0], x[1] - y[1], x[2] - y[2]];
            let r = dot(&d, &d).sqrt();
            if r > 0.0 {
                sum.iter_mut().zip(term(d, r, &y[3..])).for_each(|(sum, term)| *sum += term);
            }
        }
        sum.to_vec()
    };
    targets.iter().map(at).collect()
}

pub fn green(r: f64) -> f64 {
    1.0 / (4.0 * PI * r)
}

pub fn laplace(points: &Rows) -> Rows {
    direct(points, points, |_, r, q| [q[0] * green(r)])
}

/// The real and imaginary parts, for real charges.
pub fn helmholtz(points: &Rows, k: f64) -> Rows {
    direct(points, points, |_, r, q| {
        let value = Complex64::cis(k * r) * green(r) * q[0];
        [value.re, value.im]
    })
}

pub fn relative_error(found: &Rows, exact: &Rows) -> f64 {
    assert_eq!((found.len(), found[0].len()), (exact.len(), exact[0].len()));
    let (found, exact) = (found.concat(), exact.concat());
    let difference: Vec<f64> = found.iter().zip(&exact).map(|(a, b)| a - b).collect();
    (dot(&difference, &difference) / dot(&exact, &exact)).sqrt()
}

#[track_caller]
pub fn assert_close(found: &Rows, exact: &Rows, tolerance: f64) {
    let error = relative_error(found, exact);
    assert!(error <= tolerance, "the error is {error:e}, above {tolerance:e}");
}

#[test]
fn the_direct_sum_gives_coulombs_law() {
    let points = vec![vec![0.0, 0.0, 0.0, 4.0 * PI], vec![0.0, 3.0, 4.0, -8.0 * PI]];
    assert_close(&laplace(&points), &vec![vec![-0.4], vec![0.2]], 1e-15);
}
