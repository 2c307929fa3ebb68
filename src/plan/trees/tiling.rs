//! A periodic cell that is a whole number of the tree's cells wide, so that its images line up with
//! the tree.
//!
//! An image of a cell is then a cell, whose multipole is a copy. That takes equal vectors along the
//! axes, and a homogeneous kernel, for which any root has the same archives.

use crate::lattice::{Basis, Domain, Vector};
use crate::settings::Settings;
use crate::tree::{Bounds, Octree, Root};

/// How many cells of which level may span the periodic cell. Their leaves differ enough in size for
/// one of them to suit any number of points.
const CHOICES: [(f64, usize); 3] = [(1.0, 0), (3.0, 2), (5.0, 3)];

#[derive(Clone, Copy, Debug)]
pub(in crate::plan) struct Tiling {
    basis: Basis,
    cell: Bounds,
    /// The highest level whose cells have images.
    pub level: usize,
}

impl Tiling {
    /// The roots that the cell can tile, if any can hold points within these bounds.
    pub fn roots(
        settings: &Settings,
        domain: &Domain,
        bounds: &Bounds,
    ) -> Option<(Vec<Root>, Vec<Self>)> {
        let is_free = settings.kernel.is_homogeneous()
            && settings.root_width.is_none()
            && settings.depth.is_none();
        let (basis, width) = (domain.basis, domain.basis.shortest());
        let is_along_axis = |vector: &Vector| vector.iter().all(|x| *x == 0.0 || x.abs() == width);
        if !is_free
            || !basis.vectors().iter().all(is_along_axis)
            || basis.lengths().any(|length| length != width)
        {
            return None;
        }
        let mut cell = *bounds;
        for axis in (0..3).filter(|&axis| basis.sides()[axis] > 0.0) {
            let low = domain.corner()[axis]
                + basis.all.iter().map(|vector| vector[axis].min(0.0)).sum::<f64>();
            // A point on the upper face would lie in a cell of the next image.
            if !(low <= bounds.low[axis] && bounds.high[axis] < low + (1.0 - 1e-12) * width) {
                return None;
            }
            (cell.low[axis], cell.high[axis]) = (low, low + width);
        }
        let choice = |(cells, level): (f64, usize)| {
            (
                Root::around(&cell, width * f64::from(1 << level) / cells),
                Self { basis, cell, level },
            )
        };
        (bounds.extent() < width).then(|| CHOICES.into_iter().map(choice).unzip())
    }

    /// The shifts of the near images, after none.
    pub fn shifts(&self) -> Vec<Vector> {
        let others = self.basis.neighbours().filter(|&index| index != [0; 3]);
        [[0; 3]].into_iter().chain(others).map(|index| self.basis.point(index)).collect()
    }

    /// The tree under a root that holds those images.
    pub fn grown(&self, tree: &Octree) -> Octree {
        let all = self.shifts().into_iter().map(|shift| self.cell.moved(shift));
        let mut grown = tree.grown_to_hold(&all.fold(self.cell, Bounds::union));
        let added = grown.levels.len() - tree.levels.len();
        grown.levels[..added].iter_mut().for_each(|top| top[0].is_shared = true);
        grown
    }
}
