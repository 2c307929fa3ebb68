//! The lattice operator: its archive, and its product with the multipole of a cube.
//!
//! The far images' field depends on the offset x − y alone. So the archive holds one series in that
//! offset, to rounding, which serves every tolerance, order and derivative.

use faer::{Accum, Mat};
use rayon::prelude::*;

use super::basis::Basis;
use super::convergence::Convergence;
use super::rings::far_field;
use super::shape::Shape;
use crate::chebyshev::{Chebyshev, MAX_ORDER, contract, polynomials};
use crate::host::Watched;
use crate::kernel::{AnyKernel, Formula, Planes, Table};
use crate::slices::largest;
use crate::store::{Archive, Contents, Matrix, Recipe};

/// An operator with a larger error than this is not kept.
const LARGEST_ERROR: f64 = 1e-11;

/// All that the operator of one kernel, lattice and cube is built from.
#[derive(Clone)]
pub(crate) struct Blueprint {
    pub recipe: Recipe,
    /// The kernel on the unit cube, and what takes it to the caller's units.
    formula: Formula,
    factor: f64,
    phase: f64,
    shape: Shape,
    convergence: Convergence,
}

impl Blueprint {
    /// The size of a tensor kernel's archive, which is the largest.
    pub const MOST_BYTES: u64 = 6 * 8 * (MAX_ORDER as u64).pow(3) + 4096;

    pub fn new(kernel: &AnyKernel, convergence: Convergence, basis: &Basis, width: f64) -> Self {
        let (shape, scaled_width) = (Shape::new(basis, width), kernel.length.map(|l| width / l));
        let (formula, factor) = kernel.on_unit_cell(width, scaled_width);
        let recipe = Recipe::of_lattice(
            (kernel.name(), &kernel.parameters),
            (kernel.components(), kernel.is_complex()),
            scaled_width,
            shape.basis.vectors(),
        );
        Self {
            recipe,
            formula,
            factor,
            phase: kernel.phase(scaled_width).abs(),
            shape,
            convergence,
        }
    }

    /// The kernel's values at fixed offsets, from those of the nearest rings on.
    pub fn probes(&self) -> Vec<f64> {
        let offset = |i: i32| [0.7, -0.5, 0.3].map(|x| x * 1.2f64.powi(i) * (-1f64).powi(i));
        let mut table =
            Table::new(&self.formula, 0, &(0..64).map(offset).collect::<Vec<_>>()).portable();
        table.move_to([0.0; 3]);
        (0..table.planes().count()).flat_map(|plane| table.plane(plane).to_vec()).collect()
    }

    pub fn build(&self) -> Contents {
        let (series, error) = far_field(&self.formula, &self.shape, self.convergence, self.phase);
        let reached = error <= LARGEST_ERROR && series.size().is_finite();
        let (parts, rows) = (self.formula.parts(), self.formula.components() * MAX_ORDER.pow(3));
        let entries = series.planes.chunks(parts).flat_map(|entry| {
            (0..entry[0].len()).flat_map(move |term| entry.iter().map(move |part| part[term]))
        });
        let bytes: Vec<u8> = entries.flat_map(f64::to_ne_bytes).collect();
        let cols = bytes.len() / (8 * parts * rows);
        let bases = [Matrix { rows, cols, bytes }, Matrix { rows, cols: 0, bytes: Vec::new() }];
        Contents {
            order: MAX_ORDER as u32,
            epsilon: 0.0,
            measured_error: if error <= 1.0 { error } else { 1.0 },
            scale: 1.0,
            reached,
            bases: if reached { bases.into() } else { Vec::new() },
            operators: Vec::new(),
        }
    }

    /// The operator in an archive of this recipe, unless its build failed.
    pub fn operator(&self, archive: Archive) -> Option<Operator> {
        let (planes, factor) = (self.formula.planes(0), self.factor);
        archive.reached().then_some(Operator { archive, planes, factor })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Operator {
    pub archive: Archive,
    planes: Planes,
    factor: f64,
}

impl Operator {
    /// The cube's local from its multipole, both as [component][node][part]. Terms are left out
    /// that add less than `epsilon` to the field's variation, or to so many of its derivatives.
    pub fn apply(
        &self,
        chebyshev: &Chebyshev,
        multipole: &[f64],
        (epsilon, derivatives): (f64, usize),
    ) -> Vec<f64> {
        let (Planes { components, parts, .. }, order) = (self.planes, chebyshev.order());
        let (terms, nodes) = (self.archive.order(), order.pow(3));
        // T_k((ξ_m − ξ_n)/2), with a row for each pair of nodes.
        let offsets = chebyshev
            .nodes()
            .iter()
            .flat_map(|y| chebyshev.nodes().iter().map(move |x| 0.5 * (x - y)));
        let table = polynomials(&offsets.collect::<Vec<_>>(), terms);
        let matrix = |pairs: &[f64]| Mat::from_fn(order, order, |m, n| pairs[m + order * n]);
        let matrices: Vec<Mat<f64>> = (0..terms).map(|k| matrix(table.col_as_slice(k))).collect();

        let data = self.archive.basis::<f64>(0).data;
        let entries = || data.chunks(terms.pow(3) * parts);
        let least = epsilon * entries().map(|entry| largest(&entry[parts..])).fold(0.0, f64::max);
        let inputs: Vec<Vec<f64>> = (0..components * parts)
            .map(|i| {
                multipole[i / parts * nodes * parts + i % parts..]
                    .iter()
                    .step_by(parts)
                    .take(nodes)
                    .copied()
                    .collect()
            })
            .collect();
        let of_degree = |c: usize| -> Vec<f64> {
            let mut local = vec![0.0; components * parts * nodes];
            let (mut along_z, mut along_y, mut pairs) =
                (vec![0.0; nodes], vec![0.0; nodes], vec![0.0; order * order]);
            for (input, weights) in inputs.iter().enumerate() {
                contract(&matrices[c], weights, &mut along_z, Accum::Replace);
                for b in 0..terms {
                    let mut is_contracted = false;
                    for (output, local) in local.chunks_mut(nodes).enumerate() {
                        let (to, from) = (output % parts, input % parts);
                        let entry = self.planes.of(output / parts, input / parts, 0) * terms.pow(3);
                        let row = &data[entry + (b + terms * c) * terms * parts..][..terms * parts];
                        let row = || row[to ^ from..].iter().step_by(parts).enumerate();
                        let growth = |a: usize| ((1 + a + b + c) as f64).powi(derivatives as i32);
                        let Some((last, _)) = row().rfind(|&(a, x)| x.abs() * growth(a) > least)
                        else {
                            continue;
                        };
                        if !std::mem::replace(&mut is_contracted, true) {
                            contract(&matrices[b], &along_z, &mut along_y, Accum::Replace);
                        }
                        pairs.fill(0.0);
                        for (a, coefficient) in row().take(last + 1) {
                            // The minus sign of i².
                            let factor =
                                self.factor * if to < from { -coefficient } else { *coefficient };
                            pairs
                                .iter_mut()
                                .zip(table.col_as_slice(a))
                                .for_each(|(sum, x)| *sum += factor * x);
                        }
                        contract(&matrix(&pairs), &along_y, local, Accum::Add);
                    }
                }
            }
            local
        };
        let shares: Vec<Vec<f64>> =
            (0..terms).into_par_iter().with_max_len(1).watched().map(of_degree).collect();
        let planar = |i: usize| (i / parts / nodes * parts + i % parts) * nodes + i / parts % nodes;
        (0..multipole.len())
            .map(|i| shares.iter().rev().map(|share| share[planar(i)]).sum())
            .collect()
    }
}
