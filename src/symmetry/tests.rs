use std::collections::BTreeSet;

use super::*;
use crate::chebyshev::Chebyshev;

/// K_t between the nodes of two unit cells, for 1/r or for the Stokeslet.
fn operator(t: Transfer, order: usize, components: usize) -> impl Fn(usize, usize) -> f64 {
    let nodes: Vec<[f64; 3]> = Chebyshev::new(order).points(1.0).collect();
    move |row, col| {
        let (x, y) = (nodes[row % nodes.len()], nodes[col % nodes.len()]);
        let (i, j) = (row / nodes.len(), col / nodes.len());
        let d = [0, 1, 2].map(|axis| f64::from(t[axis]) + x[axis] - y[axis]);
        let r = d.iter().map(|x| x * x).sum::<f64>().sqrt();
        if components == 1 { 1.0 / r } else { f64::from(i == j) / r + d[i] * d[j] / r.powi(3) }
    }
}

#[test]
fn every_operator_is_a_permutation_of_one_in_t_sym() {
    let (all, reduced) =
        (TransferSet::standard(false).members(), TransferSet::standard(true).members());
    assert_eq!((all.len(), reduced.len()), (316, 16));
    assert_eq!(reduced.iter().map(|member| member.1).sum::<u32>(), 316);
    for (order, components) in [(3, 1), (4, 1), (3, 3)] {
        for &(t, _) in &all {
            let (p, g) = Isometry::reduce(t);
            assert!(reduced.iter().any(|member| member.0 == p) && g.apply(p) == t);
            let (k_t, k_p) = (operator(t, order, components), operator(p, order, components));
            // K_t = P K_p Pᵀ is the same as K_p = Pᵀ K_t P.
            let permutation = g.permutation(order, components);
            for (row, &(i, negate_row)) in permutation.iter().enumerate() {
                for (col, &(j, negate_col)) in permutation.iter().enumerate() {
                    let sign = if negate_row == negate_col { 1.0 } else { -1.0 };
                    assert!((k_p(row, col) - sign * k_t(i, j)).abs() < 1e-14, "t = {t:?}");
                }
            }
        }
    }
}

#[test]
fn a_reflection_acts_on_each_class_as_a_sign() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (order, components) in [(2, 1), (5, 1), (4, 3), (3, 3)] {
        let folded = |mut w: Vec<f64>| {
            for (i, j) in fold_steps(order, components) {
                (w[i], w[j]) = (w[i] + w[j], w[i] - w[j]);
            }
            w
        };
        let w: Vec<f64> = (0..components * order.pow(3)).map(|_| rng.f64()).collect();
        for s in 0..8 {
            let permutation = Isometry::from_index(s).permutation(order, components);
            let reflected =
                permutation.iter().map(|&(j, negated)| if negated { -w[j] } else { w[j] });
            let (before, after) = (folded(w.clone()), folded(reflected.collect()));
            let mut seen = 0;
            for class in 0..CLASSES {
                let sign = if (class & s).count_ones() % 2 == 0 { 1.0 } else { -1.0 };
                let members = class_members(order, components, class);
                assert_eq!(members.len(), class_size(order, components, class));
                assert!(members.iter().all(|&i| (after[i] - sign * before[i]).abs() < 1e-13));
                seen += members.len();
            }
            assert_eq!(seen, w.len());
        }
    }
}

#[test]
fn cones_share_out_a_level_and_follow_its_symmetries() {
    let level = TransferSet { near: 4, parent_near: 16, reach: 7, reduced: false, cone: None };
    for per_edge in [1, 2, 4] {
        let mut shared_out = BTreeSet::new();
        for cone in (0..6 * per_edge * per_edge).map(|index| Cone { per_edge, index }) {
            let u = cone.direction();
            for (t, _) in (TransferSet { cone: Some(cone), ..level }).members() {
                assert!(shared_out.insert(t));
                let length = f64::from(t.iter().map(|x| x * x).sum::<i32>()).sqrt();
                let cosine = (0..3).map(|axis| u[axis] * f64::from(t[axis])).sum::<f64>() / length;
                // Half the diagonal of a square of side θ, on the face's middle.
                let half_side = (std::f64::consts::FRAC_PI_4 / f64::from(per_edge)).tan();
                assert!(cosine.acos() <= 1.25 * (2f64.sqrt() * half_side).atan(), "{t:?}");

                let (p, g) = Isometry::reduce(t);
                let image = g.apply(Cone::of(p, per_edge).direction());
                assert!((0..3).all(|axis| (image[axis] - u[axis]).abs() < 1e-14));
            }
        }
        assert_eq!(shared_out.len(), level.members().len());
    }
}
