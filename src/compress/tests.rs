//! The factorisations on matrices of known rank, and builds at the edge of double precision.

use faer::Mat;

use super::aca::{Crosses, cross_approximation};
use super::linalg::{LowRank, columns, scale_columns, times};
use super::span::Span;
use super::*;
use crate::kernel::AnyKernel;
use crate::store::{Compression, ScalarType};
use crate::symmetry::TransferSet;

/// A folded level in double precision, and its kernel on a unit cell.
fn level(kernel: &str, width: f64, tolerance: f64, derivatives: u32) -> (Recipe, Formula) {
    let kernel: AnyKernel = kernel.parse().unwrap();
    let scaled_width = kernel.length.map(|length| width / length);
    let recipe = Recipe {
        revision: REVISION,
        kernel: kernel.name().to_owned(),
        parameters: kernel.parameters.clone(),
        components: kernel.components() as u32,
        width: scaled_width,
        phase: 0.0,
        goal: Goal::Tolerance { tolerance, derivatives, order: None },
        variant: "folded".to_owned(),
        form: Form::Folded,
        compression: Compression::Aca,
        scalar: if kernel.is_complex() { ScalarType::C64 } else { ScalarType::F64 },
        transfers: TransferSet::standard(true),
    };
    (recipe, kernel.on_unit_cell(width, scaled_width).0)
}

fn random(rows: usize, cols: usize, seed: u64) -> Mat<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    Mat::from_fn(rows, cols, |_, _| rng.f64() - 0.5)
}

/// It owns up to no more rounding than that of its last place.
impl Crosses<f64> for Mat<f64> {
    fn size(&self) -> usize {
        self.nrows()
    }

    fn nearest(&self) -> usize {
        0
    }

    fn column(&mut self, j: usize) -> Vec<f64> {
        self.col_as_slice(j).to_vec()
    }

    fn noise(&self) -> f64 {
        f64::EPSILON * self.col(0).norm_l2()
    }
}

/// The rank of the cross approximation, and its relative error.
fn crossed(floor: f64, mut matrix: Mat<f64>) -> (usize, f64) {
    let found = cross_approximation(&mut matrix, 0.0, floor, usize::MAX).unwrap();
    let lower = columns(&found.lower, matrix.nrows());
    let product: Mat<f64> =
        times(scale_columns(lower, |j| found.pivots[j]).as_ref(), lower.transpose());
    (found.pivots.len(), (product - &matrix).norm_l2() / matrix.norm_l2())
}

#[test]
fn crosses_need_no_diagonal() {
    let off: Mat<f64> = times(random(40, 5, 1).as_ref(), random(5, 40, 2).as_ref());
    let (rank, error) = crossed(
        1e-12,
        Mat::from_fn(80, 80, |i, j| match (i.min(j), i.max(j)) {
            (i @ ..40, j @ 40..) => off[(i, j - 40)],
            _ => 0.0,
        }),
    );
    assert!(rank == 10 && error < 1e-14, "rank {rank}, error {error:e}");
}

#[test]
fn crosses_stop_at_more_rounding_than_they_were_told_of() {
    let (factor, noise) = (random(400, 12, 1), random(400, 400, 2));
    let exact: Mat<f64> = times(factor.as_ref(), factor.transpose());
    let (rank, error) = crossed(
        0.0,
        Mat::from_fn(400, 400, |i, j| exact[(i, j)] + 1e-14 * (noise[(i, j)] + noise[(j, i)])),
    );
    assert!(rank < 60 && error < 1e-12, "rank {rank}, error {error:e}");
}

#[test]
fn a_span_keeps_directions_far_below_the_largest() {
    let graded = scale_columns(random(3000, 14, 1).as_ref(), |j| 0.1f64.powi(j as i32));
    let mixed = |seed: u64| -> Mat<f64> { times(graded.as_ref(), random(14, 30, seed).as_ref()) };
    let mut span = Span::new(3000);
    for seeds in [[2, 3], [4, 5]] {
        let coordinates = span.absorb(seeds.map(|seed| (mixed(seed), 3e-14)).into());
        for (seed, coordinates) in seeds.into_iter().zip(coordinates) {
            let vectors = span.vectors().subcols(0, coordinates.nrows());
            let miss = times::<f64>(vectors, coordinates.as_ref()) - mixed(seed);
            assert!(miss.col_iter().all(|column| column.norm_l2() < 5e-14));
        }
    }
    let gram: Mat<f64> = times(span.vectors().transpose(), span.vectors());
    assert_eq!(gram.nrows(), 14);
    assert!((gram - Mat::<f64>::identity(14, 14)).norm_max() < 1e-14);
}

/// The safeguard's last step, on the three nearest operators, which are the hardest.
#[test]
fn every_kernel_reaches_the_tightest_tolerance_or_its_rounding() {
    let cases = [
        ("laplace", 0),
        ("laplace", 1),
        ("laplace", 2),
        ("helmholtz:k=4", 1),
        ("yukawa:kappa=2", 2),
        ("power:n=0.5", 0),
        ("gauss:sigma=1", 2),
        ("imq:c=1,n=1", 1),
        ("multiquadric:c=1", 0),
        ("linear", 1),
        ("cubic", 0),
        ("cubic", 2),
        ("stokes", 0),
    ];
    for (kernel, derivatives) in cases {
        let (mut recipe, formula) = level(kernel, 1.0, 1e-13, derivatives);
        recipe.transfers = TransferSet { parent_near: 1, reach: 2, ..recipe.transfers };
        let Contents { reached, measured_error, .. } = compress(&recipe, &formula).unwrap();
        let bound = [1e-13 / 3.0, 1e-12, 1e-11][derivatives as usize];
        assert!(reached && measured_error <= bound, "{recipe}: {measured_error:e}");
    }
}

#[test]
fn wrong_operators_are_a_fault_and_too_low_an_order_is_not() {
    let (mut recipe, formula) = level("laplace", 1.0, 1e-6, 0);
    let level = Level::new(&recipe, &formula);
    let gauge = Gauge::<f64>::complete(&level);
    let samples = gauge.functionals(0, 9).ncols();
    assert!(is_absurd(&level, &gauge, 9, 1e-6, &gauge.error(9, |_| Mat::zeros(samples, samples))));
    assert_eq!(LowRank::of(Mat::full(2, 2, f64::NAN).as_ref(), 0.0).err(), Some(Fault::Failed));

    recipe.goal = Goal::Tolerance { tolerance: 1e-6, derivatives: 0, order: Some(3) };
    assert!(!compress(&recipe, &formula).unwrap().reached);
}

#[test]
fn estimates_follow_the_builds_as_the_cells_widen() {
    let seconds = [1.0, 6.0, 12.0].map(|width| {
        let (recipe, formula) = level("helmholtz:k=1", width, 1e-4, 0);
        let contents = compress(&recipe, &formula).unwrap();
        assert!(expected_order(&recipe).abs_diff(contents.order as usize) <= 1, "{recipe}");
        let factors = contents.operators.iter().flat_map(|operator| &operator.factors);
        let bytes: usize = factors.chain(&contents.bases).map(|matrix| matrix.bytes.len()).sum();
        assert!((0.5..2.0).contains(&(archive_bytes(&recipe) / bytes as f64)), "{recipe}: {bytes}");
        build_seconds(&recipe)
    });
    assert!(seconds.windows(2).all(|pair| pair[1] > 2.0 * pair[0]), "{seconds:?}");
}
