//! Seeded cells and points, whose sums must not depend on how they are described.

use fmm_cache::Strengths;

use super::ewald::plus;
use super::{CUBE, TRICLINIC, neutral, periodic, scattered};
use crate::support::points::{Point, reals};
use crate::support::{each, relative_error};

const TOLERANCE: f64 = 1e-5;
const COUNT: usize = 50;

#[derive(Clone)]
struct System {
    kernel: &'static str,
    vectors: Vec<Point>,
    points: Vec<Point>,
    charges: Vec<f64>,
}

impl System {
    fn random(seed: u64) -> Self {
        let (kernel, rank) =
            [("laplace", 3), ("laplace", 2), ("laplace", 1), ("stokes", 3), ("yukawa:kappa=1", 2)]
                [seed as usize % 5];
        let tilted = |(axis, by): (&Point, &[f64])| plus(*axis, 0.8, [by[0], by[1], by[2]]);
        let vectors: Vec<Point> =
            CUBE[..rank].iter().zip(reals(9, seed).chunks(3)).map(tilted).collect();
        let charges = neutral(COUNT * if kernel == "stokes" { 3 } else { 1 }, seed + 100);
        Self { kernel, points: scattered(&vectors, COUNT, seed + 200), vectors, charges }
    }

    /// The values and the gradients at the first points.
    fn sums(&self) -> [Vec<f64>; 2] {
        let plan =
            periodic(self.kernel, &self.vectors, TOLERANCE).gradient(true).plan(&self.points);
        let found = plan.unwrap().evaluate_with(Strengths::charges(&self.charges)).unwrap();
        [found.values, found.gradients]
            .map(|all| all[..all.len() / self.points.len() * COUNT].to_vec())
    }
}

fn is_unchanged_by(change: impl Fn(&mut System, &mut fastrand::Rng)) {
    each(0..5, |seed| {
        let mut system = System::random(seed);
        let before = system.sums();
        change(&mut system, &mut fastrand::Rng::with_seed(seed));
        for (after, before) in system.sums().iter().zip(before) {
            let difference = relative_error(after, &before);
            assert!(difference <= TOLERANCE, "a difference of {difference:.1e}");
        }
    });
}

#[test]
fn all_points_can_be_shifted() {
    is_unchanged_by(|system, random| {
        let shift = [(); 3].map(|()| 1e3f64.powf(random.f64()));
        system.points.iter_mut().for_each(|x| *x = plus(*x, 1.0, shift));
    });
}

#[test]
fn one_point_can_move_by_a_lattice_vector() {
    is_unchanged_by(|System { vectors, points, .. }, random| {
        let point = &mut points[random.usize(..COUNT)];
        vectors.iter().for_each(|&vector| *point = plus(*point, random.i32(1..40).into(), vector));
    });
}

#[test]
fn any_basis_of_the_lattice_serves() {
    is_unchanged_by(|System { vectors, .. }, random| {
        for _ in 0..6 {
            random.shuffle(vectors);
            let other = vectors.get(1).copied().unwrap_or_default();
            vectors[0] = plus(vectors[0], random.i32(-3..=3).into(), other).map(|x| -x);
        }
    });
}

#[test]
fn the_cell_can_be_doubled() {
    is_unchanged_by(|System { vectors, points, charges, .. }, random| {
        let index = random.usize(..vectors.len());
        let vector = vectors[index];
        vectors[index] = plus(vector, 1.0, vector);
        points.extend(points.clone().into_iter().map(|x| plus(x, 1.0, vector)));
        charges.extend_from_within(..);
    });
}

#[test]
fn a_target_on_the_rounded_image_of_a_source_leaves_that_source_out() {
    let (points, charges) = (scattered(&TRICLINIC, 200, 1), reals(200, 2));
    let moved = |&x: &Point| plus(plus(x, 3.0, TRICLINIC[1]), -7.0, TRICLINIC[2]);
    let targets: Vec<Point> = points.iter().map(moved).collect();
    let (fmm, strengths) = (periodic("laplace", &TRICLINIC, 1e-6), Strengths::charges(&charges));
    let plan = fmm.plan(&points).unwrap();
    let others = [
        fmm.plan_with_targets(&points, &targets).unwrap().evaluate(&charges).unwrap(),
        plan.field(strengths).unwrap().at(&targets).unwrap().values,
        plan.direct(strengths, &targets).unwrap().values,
    ];
    let expected = plan.evaluate(&charges).unwrap();
    assert!(others.iter().all(|found| relative_error(found, &expected) < 1e-6));
}

#[test]
fn points_on_opposite_faces_are_one() {
    let fmm = periodic("laplace", &CUBE.map(|v| v.map(|x| 0.7 * x)), 1e-6);
    let sum = |x: f64| {
        fmm.plan(&[[0.1, 0.2, 0.0], [x, 0.2, 0.0], [0.3; 3]])
            .unwrap()
            .evaluate(&[1.0, 2.0, -3.0])
            .unwrap()
    };
    assert!(relative_error(&sum(0.8), &sum(0.1)) < 1e-6);
}
