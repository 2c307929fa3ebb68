//! Cached operators inside an FMM of one's own.

use fmm_cache::{AnyKernel, Complex64, Error, Fmm, Interaction, Laplace, Variant};

use crate::support::points::{Point, complexes, cube, moved};
use crate::support::{Formula, assert_says, each, relative_error, shared_cache};

const WIDTH: f64 = 0.3;

fn transfer_vectors() -> Vec<[i32; 3]> {
    let all = (0..343).map(|i| [i % 7 - 3, i / 7 % 7 - 3, i / 49 - 3]);
    all.filter(|t: &[i32; 3]| t.iter().any(|x| x.abs() > 1)).collect()
}

/// For each transfer vector, the field of a few charges through P2M, M2L and L2P, and the exact one.
fn fields(text: &str, variant: Variant) -> (Vec<Vec<Complex64>>, Vec<Vec<Complex64>>) {
    let (kernel, formula) = (text.parse::<AnyKernel>().unwrap(), Formula::named(text));
    let fmm = Fmm::new(kernel.clone()).tolerance(1e-4).variant(variant).cache(shared_cache());
    let operators = fmm.operators(WIDTH).unwrap();
    let (nodes, components) = (operators.nodes().len(), kernel.components());
    let [sources, targets] = [20, 21].map(|count| moved(cube(count), WIDTH, [-WIDTH / 2.0; 3]));
    let mut charges = complexes(sources.len() * components, 0);
    if !kernel.is_complex() {
        charges.iter_mut().for_each(|charge| charge.im = 0.0);
    }

    let mut multipole = vec![Complex64::ZERO; components * nodes];
    for (&y, charge) in sources.iter().zip(charges.chunks(components)) {
        for (block, w) in multipole.chunks_mut(nodes).zip(charge) {
            block.iter_mut().zip(operators.weights(y)).for_each(|(sum, s)| *sum += s * w);
        }
    }
    let vectors = transfer_vectors().into_iter().enumerate();
    let list: Vec<_> = vectors.map(|(target, t)| Interaction { source: 0, target, t }).collect();
    let mut locals = vec![Complex64::ZERO; list.len() * multipole.len()];
    if kernel.is_complex() {
        operators.apply(&list, &multipole, &mut locals).unwrap();
    } else {
        let multipole: Vec<f64> = multipole.iter().map(|w| w.re).collect();
        let mut real = vec![0.0; locals.len()];
        operators.apply(&list, &multipole, &mut real).unwrap();
        locals = real.into_iter().map(Into::into).collect();
    }

    let field = |(pair, local): (&Interaction, &[Complex64])| {
        let (mut found, mut exact) = (Vec::new(), Vec::new());
        for &x in &targets {
            let weights = operators.weights(x);
            for (component, block) in local.chunks(nodes).enumerate() {
                found.push(block.iter().zip(&weights).map(|(f, s)| f * s).sum::<Complex64>());
                let term = |(y, charge): (&Point, &[Complex64])| {
                    let d = [0, 1, 2].map(|i| WIDTH * f64::from(pair.t[i]) + x[i] - y[i]);
                    formula.term(d, charge, &[])[component]
                };
                exact.push(sources.iter().zip(charges.chunks(components)).map(term).sum());
            }
        }
        (found, exact)
    };
    list.iter().zip(locals.chunks(multipole.len())).map(field).unzip()
}

#[test]
fn operators_match_the_kernel_for_every_transfer_vector() {
    each(["laplace", "yukawa:kappa=2", "helmholtz:k=2+0.1i", "stokes"], |kernel| {
        for variant in [Variant::Folded, Variant::IaBlk] {
            let (found, exact) = fields(kernel, variant);
            assert_eq!(found.len(), 316);
            // The tolerance bounds the level as a whole, and single operators can exceed it.
            let level = relative_error(&found.concat(), &exact.concat());
            let errors =
                found.iter().zip(&exact).map(|(found, exact)| relative_error(found, exact));
            let worst = errors.fold(0.0, f64::max);
            assert!(level <= 1e-4 && worst <= 1e-3, "{variant}: {level:.1e}, at worst {worst:.1e}");
        }
    });
}

#[test]
fn the_weights_interpolate_at_the_nodes() {
    let operators = Fmm::new(Laplace).accuracy(3).operators(WIDTH).unwrap();
    let nodes = operators.nodes();
    assert_eq!(nodes.len(), 27);
    assert!((nodes[0][0].abs() - WIDTH * 3f64.sqrt() / 4.0).abs() < 1e-15);
    assert!(nodes[0][0] != nodes[1][0] && nodes[0][1..] == nodes[1][1..]);
    for (n, &node) in nodes.iter().enumerate() {
        let expected: Vec<f64> = (0..27).map(|m| f64::from(m == n)).collect();
        assert!(relative_error(&operators.weights(node), &expected) < 1e-14);
    }
}

#[test]
fn interactions_add_to_the_locals() {
    each([Variant::Folded, Variant::IaBlk], |variant| {
        let operators = Fmm::new(Laplace).accuracy(3).variant(variant).operators(1.0).unwrap();
        let multipoles: Vec<f64> = (0..54).map(f64::from).collect();
        let list = [(0, [2, -1, 0]), (1, [-2, 1, 0])];
        let list = list.map(|(source, t)| Interaction { source, target: 1, t });
        let (mut together, mut in_turn) = ([1.0; 54], [1.0; 54]);
        operators.apply(&list, &multipoles, &mut together).unwrap();
        for one in list.chunks(1) {
            operators.apply(one, &multipoles, &mut in_turn).unwrap();
        }
        assert!(together[..27] == [1.0; 27] && together[27..].iter().all(|&x| x > 2.0));
        assert!(relative_error(&together, &in_turn) < 1e-6);
    });
}

#[test]
fn bad_arguments_leave_the_locals_alone() {
    let operators = Fmm::new(Laplace).accuracy(2).operators(1.0).unwrap();
    let good = Interaction { source: 0, target: 0, t: [2, 0, 0] };
    let cases = [
        (Interaction { source: 1, ..good }, 8, "source is 1"),
        (Interaction { target: 5, ..good }, 8, "target is 5"),
        (Interaction { t: [1, 1, 1], ..good }, 8, "[1, 1, 1]"),
        (Interaction { t: [i32::MIN, 0, 0], ..good }, 8, "transfer vector"),
        (good, 8, "two interactions"),
        (good, 7, "multipoles"),
    ];
    for (second, length, words) in cases {
        let mut locals = [0.0; 8];
        let result = operators.apply(&[good, second], &vec![1.0; length], &mut locals);
        assert_says(&result.unwrap_err(), &[words]);
        assert_eq!(locals, [0.0; 8]);
    }
    let complex = operators.apply(&[good], &[Complex64::ONE; 8], &mut [Complex64::ZERO; 8]);
    assert_says(&complex.unwrap_err(), &["complex"]);
    assert!(matches!(Fmm::new(Laplace).operators(0.0), Err(Error::OutOfRange { .. })));
}
