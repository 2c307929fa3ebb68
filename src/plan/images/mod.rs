//! The images of the sources in a periodic sum.
//!
//! The lattice operator carries the far ones. The near ones are cut into [`Piece`]s, each either
//! points or the Chebyshev nodes of a box around them, and ever coarser with the distance. Pieces
//! are sources like any others, so the usual M2L archives serve any lattice.

mod ghosts;
mod orders;
mod pieces;

use std::sync::Arc;

pub(crate) use self::ghosts::Ghosts;
pub(crate) use self::orders::{Orders, Precision};
pub(crate) use self::pieces::{Block, Grid, Piece, Viewers};
use super::archives::Catalogue;
use crate::error::Error;
use crate::lattice::{Basis, Blueprint, Convergence, Index, Lattice, Operator, Profile, Shape};
use crate::settings::Settings;
use crate::tree::Bounds;

/// Without a lattice operator, the kernel must vanish within this many cubes.
const WIDEST_REACH: f64 = 200.0;

/// How the images of one lattice reach the points in one cube.
#[derive(Clone, Debug)]
pub(crate) struct Images {
    pub basis: Basis,
    pub convergence: Convergence,
    pub centre: [f64; 3],
    pub width: f64,
    /// The near images, as blocks of the lattice by their first index and their counts.
    near: Vec<(Index, Index)>,
    /// The lattice operator of each base kernel. There are none if the near images are all that count.
    pub operators: Vec<Operator>,
    profile: Arc<Profile>,
}

impl Images {
    /// For sources and targets within these bounds, which have been brought into one cell.
    pub fn new(
        settings: &Settings,
        lattice: &Lattice,
        bounds: &Bounds,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let least = Self::least_width(lattice);
        if bounds.extent() > least * (1.0 + 1e-9) {
            lattice
                .check_span("the sources and targets along a free direction", bounds.extent())?;
        }
        let mut width = least;
        while width * (1.0 + 1e-9) < bounds.extent() {
            width *= 2.0;
        }
        let centre = bounds.middle().map(|x| if x.is_finite() { x } else { 0.0 });
        Ok(Self { centre, ..Self::of_width(settings, lattice, width, catalogue)? })
    }

    /// The width of each cube that some points can call for.
    pub fn widths(lattice: &Lattice) -> impl Iterator<Item = f64> {
        let widest = if lattice.basis.rank < 3 {
            Lattice::MAX_ASPECT * lattice.basis.shortest()
        } else {
            0.0
        };
        std::iter::successors(Some(Self::least_width(lattice)), move |&width| {
            (width < widest).then_some(2.0 * width)
        })
    }

    /// That of the cube around the lattice's brick.
    fn least_width(lattice: &Lattice) -> f64 {
        lattice.basis.edges().sides().into_iter().fold(0.0, f64::max)
    }

    pub fn of_width(
        settings: &Settings,
        lattice: &Lattice,
        width: f64,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let (kernel, basis) = (&settings.kernel, lattice.basis);
        kernel.validate_for(settings.derivatives(), width)?;
        let (convergence, profile) =
            (Convergence::of(kernel, &basis)?, Profile::new(kernel, basis.shortest()));
        let reach = profile.reach(0.5 * width, Precision::EXACT.epsilon);
        let mut operators: Vec<Operator> = Vec::new();
        // No far image is nearer to a target than the cube is wide.
        for base in settings.bases().iter().filter(|_| reach > width) {
            let blueprint = Blueprint::new(&base.kernel, convergence, &basis, width);
            operators.extend(blueprint.operator(catalogue.open_lattice(&blueprint)?));
        }
        let near = if operators.len() == settings.bases().len() {
            let shape = Shape::new(&basis, width);
            let first =
                |index: Index| [0, 1, 2].map(|i| index[i] * shape.counts[i] - shape.counts[i] / 2);
            shape.near().into_iter().map(|index| (first(index), shape.counts)).collect()
        } else if reach <= WIDEST_REACH * width {
            let limits = basis.limits(width + reach);
            vec![(limits.map(|limit| -limit), limits.map(|limit| 2 * limit + 1))]
        } else {
            return Err(Error::kernel(
                &kernel.to_string(),
                format!(
                    "its periodic sum is out of reach: it still counts {WIDEST_REACH} cells away, and \
                     beyond the nearest cells it oscillates, decays irregularly or has a kink, as \
                     spheres that are wider than the cell do"
                ),
            ));
        };
        Ok(Self {
            basis,
            convergence,
            centre: [0.0; 3],
            width,
            near,
            operators,
            profile: profile.into(),
        })
    }
}
