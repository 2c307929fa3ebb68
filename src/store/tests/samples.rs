//! Small recipes, and contents that fit them.

use crate::store::*;
use crate::symmetry::{CLASSES, Transfer, TransferSet, class_size, zero_axes};

pub const PROBES: [f64; 3] = [0.25, -1e-30, 0.0];

pub const FORMS: [Form; 5] =
    [Form::Dense, Form::Individual, Form::Shared, Form::Recompressed, Form::Folded];

pub fn recipe() -> Recipe {
    Recipe {
        revision: 1,
        kernel: "yukawa".into(),
        parameters: vec![("kappa".into(), 1.0)],
        components: 1,
        width: Some(0.5),
        phase: 0.0,
        goal: Goal::Accuracy { order: 3 },
        variant: "iablk".into(),
        form: Form::Individual,
        compression: Compression::Aca,
        scalar: ScalarType::F64,
        transfers: TransferSet::standard(true),
    }
}

/// Recipes that differ, and whose archives have one size.
pub fn numbered(revision: u32) -> Recipe {
    Recipe { revision, ..recipe() }
}

pub fn request(recipe: &Recipe) -> Request<'_> {
    Request { recipe, probes: &PROBES, estimated_bytes: 1, must_store: false }
}

/// A matrix whose bytes depend on its shape, on the recipe's revision and on `seed`.
pub fn matrix(recipe: &Recipe, rows: usize, cols: usize, seed: usize) -> Matrix {
    let byte = |i: usize| ((i + 7 * seed + 31 * recipe.revision as usize + rows) % 251) as u8;
    Matrix { rows, cols, bytes: (0..rows * cols * recipe.scalar.bytes()).map(byte).collect() }
}

/// Contents in the recipe's form. They include operators of rank 0 and matrices without rows.
pub fn contents(recipe: &Recipe) -> Contents {
    let order = recipe.goal.order().unwrap_or(3);
    let (size, components) = (order as usize, recipe.components as usize);
    let n = components * size.pow(3);
    let bases = match recipe.form {
        Form::Dense | Form::Individual => vec![],
        Form::Shared | Form::Recompressed => vec![(n, 5), (n, 4)],
        Form::Folded => {
            let sizes = (0..CLASSES).map(|class| class_size(size, components, class));
            sizes.map(|rows| (rows, rows.div_ceil(2))).collect()
        }
    };
    let matrices = |shapes: &[(usize, usize)], seed: usize| -> Vec<Matrix> {
        shapes.iter().zip(seed..).map(|(&(r, c), seed)| matrix(recipe, r, c, seed)).collect()
    };
    let operator = |(index, (t, multiplicity))| {
        let (rank, shapes) = factor_shapes(recipe.form, n, &bases, t, (index + 2) % 4);
        let singular_values = (1..=rank).map(|i| 1.0 / i as f64).collect();
        let factors = matrices(&shapes, 16 * index);
        Operator { t, multiplicity, rank: rank as u32, singular_values, factors }
    };
    Contents {
        order,
        epsilon: 1e-3,
        measured_error: 2.5e-4,
        scale: 0.125,
        reached: true,
        bases: matrices(&bases, 200),
        operators: recipe.transfers.members().into_iter().enumerate().map(operator).collect(),
    }
}

fn factor_shapes(
    form: Form,
    n: usize,
    bases: &[(usize, usize)],
    t: Transfer,
    k: usize,
) -> (usize, Vec<(usize, usize)>) {
    match (form, k) {
        (Form::Dense, 0) => (0, vec![]),
        (Form::Dense, _) => (n, vec![(n, n)]),
        (Form::Individual, _) => (k, vec![(n, k); 2]),
        (Form::Shared, _) | (Form::Recompressed, 3) => (4, vec![(5, 4)]),
        (Form::Recompressed, _) => (k, vec![(5, k), (4, k)]),
        (Form::Folded, _) => {
            let cols = |group: usize| if group == 0 { k } else { 1 };
            let pair = |class: usize| {
                let (rows, cols) = (bases[class].1, cols(class & zero_axes(t)));
                [(rows, cols), (rows - 1, cols)]
            };
            let groups = 1 << zero_axes(t).count_ones();
            (k + groups - 1, (0..CLASSES).flat_map(pair).collect())
        }
    }
}

/// Asserts that an archive holds exactly the sample contents of `recipe`, aligned.
pub fn assert_right(archive: &Archive, recipe: &Recipe) {
    let same = |view: View<'_, u8>, matrix: &Matrix| {
        assert_eq!((view.rows, view.cols), (matrix.rows, matrix.cols));
        assert!(view.data == matrix.bytes);
        assert_eq!(view.data.as_ptr().addr() % 64, 0);
    };
    let expected = contents(recipe);
    assert_eq!(archive.recipe(), recipe);
    assert_eq!((archive.order(), archive.reached()), (expected.order as usize, true));
    assert_eq!(
        [archive.epsilon(), archive.measured_error(), archive.scale()],
        [1e-3, 2.5e-4, 0.125]
    );
    assert_eq!(archive.index().bases.len(), expected.bases.len());
    expected.bases.iter().enumerate().for_each(|(i, basis)| same(archive.basis(i), basis));
    assert_eq!(archive.operator_count(), expected.operators.len());
    for (i, operator) in expected.operators.iter().enumerate() {
        let view = archive.operator(i);
        let multiplicity = archive.index().operators[i].multiplicity.to_native();
        assert_eq!((view.t(), multiplicity), (operator.t, operator.multiplicity));
        assert_eq!(view.rank(), operator.rank as usize);
        assert_eq!(view.factor_count(), operator.factors.len());
        operator.factors.iter().enumerate().for_each(|(j, factor)| same(view.factor(j), factor));
    }
}
