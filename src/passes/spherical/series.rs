//! Series of spherical waves around a centre, in the unit of a sphere around one side's points.
//!
//! For |y| ≤ 1 < |x|, with R = |x − y|,
//!
//! e^{ikR}/R = Σ_n inner_n(|y|) outer_n(|x|) Σ_m Z_n^m(x) conj Z_n^m(y).
//!
//! Z_n^m = √((n − |m|)!/(n + |m|)!) P_n^|m|(cos θ) e^{imφ}. The radial functions are j_n(kr) and
//! h_n(kr), scaled so that they tend to rⁿ and r^(−n−1) as k does to zero.

use num_complex::Complex64;

/// Which radial functions a series has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Inner,
    Outer,
}

/// The coefficients of Z_n^m and of Z_n^−m, by m and then by n. For m = 0 the second is zero.
#[derive(Clone)]
pub(super) struct Series {
    pub degree: usize,
    pub coefficients: Vec<[Complex64; 2]>,
}

impl Series {
    pub fn zero(degree: usize) -> Self {
        Self { degree, coefficients: vec![[Complex64::ZERO; 2]; (degree + 1) * (degree + 2) / 2] }
    }

    /// The place of the coefficients of n = m, which those of the higher n follow.
    pub fn column(degree: usize, m: usize) -> usize {
        m * (2 * degree + 3 - m) / 2
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        let own = self.coefficients.as_flattened_mut();
        own.iter_mut().zip(other.coefficients.as_flattened()).for_each(|(a, b)| *a += factor * b);
    }

    /// The series of the derivative along an axis, cut at the same degree.
    pub fn differentiated(&self, axis: usize, side: Side, k: Complex64) -> Self {
        let mut result = Self::zero(self.degree);
        // ∂_z keeps m, and ∂_x ± i ∂_y step it by ±1.
        let (half, half_i) = (Complex64::new(0.5, 0.0), Complex64::new(0.0, 0.5));
        let steps: &[(i64, Complex64)] = match axis {
            0 => &[(1, half), (-1, half)],
            1 => &[(1, -half_i), (-1, half_i)],
            _ => &[(0, Complex64::ONE)],
        };
        for n in 0..=self.degree as i64 {
            let odd = |n: i64| (2 * n + 1) as f64;
            let [down, up] = match side {
                Side::Inner => [Complex64::ONE, k * k / (odd(n) * odd(n + 1))],
                Side::Outer => [k * k / (odd(n - 1) * odd(n)), Complex64::ONE],
            };
            for (m, &(step, factor)) in
                (-n..=n).flat_map(|m| steps.iter().map(move |step| (m, step)))
            {
                let (root, outward) = (|a: i64, b: i64| ((a * b) as f64).sqrt(), m * step);
                let weights = match step {
                    0 => [root(n - m, n + m), -root(n + 1 - m, n + 1 + m)],
                    _ => {
                        [root(n - outward, n - outward - 1), root(n + outward + 1, n + outward + 2)]
                            .map(|weight| if outward >= 0 { -weight } else { weight })
                    }
                };
                let (place, sign) = self.place(n, m);
                let value = factor * self.coefficients[place][sign];
                for (n, weight) in [(n - 1, down * weights[0]), (n + 1, up * weights[1])] {
                    if ((m + step).abs()..=self.degree as i64).contains(&n) {
                        let (place, sign) = self.place(n, m + step);
                        result.coefficients[place][sign] += weight * value;
                    }
                }
            }
        }
        result
    }

    fn place(&self, n: i64, m: i64) -> (usize, usize) {
        let size = m.unsigned_abs() as usize;
        (Self::column(self.degree, size) + n as usize - size, usize::from(m < 0))
    }
}
