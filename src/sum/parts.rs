//! A sum as plain sums of base kernels, with derivatives on either side.
//!
//! The far field needs only a base kernel's M2L, since P2M and L2P can differentiate the
//! interpolant. Most sums are one part. Stokes flow can have two more, on the Laplace kernel L:
//!
//! - A stresslet S is the force dipole 2S and a source of the flux tr S, whose velocity is −∇L.
//! - The pressure of a force f is f·∇_y L, and that of a force dipole its derivative.

use super::{Outputs, Shape};
use crate::kernel::{SYMMETRIC, composed, order_of, partials_up_to};

/// The most parts of a sum.
pub(crate) const PARTS: usize = 3;

/// A factor times one partial of one component of a base kernel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    /// The column of the sources that it takes, or the row of the results that it adds to.
    pub entry: usize,
    pub component: usize,
    /// With respect to the source's position, or to the target's.
    pub partial: usize,
    pub factor: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    /// 0 for the sum's own kernel, and 1 for Laplace.
    pub base: usize,
    pub components: usize,
    pub sources: Vec<Term>,
    pub targets: Vec<Term>,
    /// The output of the whole sum that a local of this part can hold, if there is one.
    pub local: Option<Outputs>,
}

impl Part {
    /// One that anterpolates a single input as it is.
    pub fn of_input(entry: usize) -> Self {
        let sources = vec![Term { entry, component: 0, partial: 0, factor: 1.0 }];
        Self { base: 0, components: 1, sources, targets: Vec::new(), local: None }
    }

    /// The highest order of the base kernel's derivatives.
    pub fn order(&self) -> usize {
        highest_order(&self.sources) + highest_order(&self.targets)
    }
}

/// The highest order of derivative among some terms.
pub(crate) fn highest_order(terms: &[Term]) -> usize {
    terms.iter().map(|term| order_of(term.partial)).max().unwrap_or(0)
}

impl Shape {
    /// The sum's own part, the flux and the pressure, as far as the wanted outputs need them.
    pub fn far_parts(self) -> [Option<Part>; PARTS] {
        let forces = self.forces();
        let motion: Vec<Term> = (0..self.components)
            .flat_map(|c| (0..partials_up_to(self.action.derivatives)).map(move |p| (c, p)))
            .map(|(component, partial)| Term {
                entry: self.row(component, partial),
                component,
                partial,
                factor: 1.0,
            })
            .filter(|term| self.kinds().any(|kind| kind.rows.contains(&term.entry)))
            .collect();
        // Takes the derivative along the component in place of the component itself.
        let divergence = |terms: &[Term], sign: f64| -> Vec<Term> {
            let of = |term: &Term| {
                let partial = composed(term.partial, 1 + term.component);
                Term { component: 0, partial, factor: sign * term.factor, ..*term }
            };
            terms.iter().map(of).collect()
        };
        let scalar = |entry: usize| Term { entry, component: 0, partial: 0, factor: 1.0 };
        let on_laplace = |sources: Vec<Term>, targets: Vec<Term>, local: Option<Outputs>| Part {
            base: 1,
            components: 1,
            sources,
            targets,
            local,
        };
        let flux = self.action.stresslets.then(|| {
            let trace = (0..3).map(|axis| scalar(self.cols() - 6 + axis)).collect();
            on_laplace(trace, divergence(&motion, -1.0), None)
        });
        let pressure = self.action.pressure.then(|| {
            on_laplace(
                divergence(&forces, 1.0),
                vec![scalar(self.rows() - 1)],
                Some(Outputs::PRESSURES),
            )
        });
        let (components, local) = (self.components, Some(Outputs::VALUES));
        let own = Part { base: 0, components, sources: forces, targets: motion, local };
        [Some(own), flux, pressure].map(|part| part.filter(|part| !part.targets.is_empty()))
    }

    /// What the sources apply to the sum's own kernel.
    fn forces(self) -> Vec<Term> {
        let term = |entry: usize, component: usize, partial: usize, factor: f64| Term {
            entry,
            component,
            partial,
            factor,
        };
        let partials = partials_up_to(self.action.dipoles.into());
        let mut terms: Vec<Term> = (0..self.components)
            .flat_map(|c| (0..partials).map(move |p| term(self.row(c, p), c, p, 1.0)))
            .collect();
        if self.action.stresslets {
            for (col, (j, k)) in (self.cols() - 6..).zip(SYMMETRIC) {
                terms.push(term(col, j, 1 + k, 2.0));
                terms.extend((j != k).then(|| term(col, k, 1 + j, 2.0)));
            }
        }
        terms
    }
}
