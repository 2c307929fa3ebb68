//! The far images: from the multipole of the whole cube, through the lattice operator, to the targets.

use faer::Mat;
use rayon::prelude::*;

use super::super::Output;
use super::super::stencil::{Interpolation, Patch};
use super::ImageSum;
use super::proxies::Proxies;
use crate::chebyshev::{Chebyshev, MAX_ORDER, add_transformed};
use crate::error::Error;
use crate::plan::{Block, Orders, Piece};
use crate::slices::pieces;
use crate::team::Team;
use crate::tree::{Bounds, Centre};

/// The most targets of one task.
const POINTS: usize = 2048;

/// The field is smooth, so a box of this share of the cube's width takes it at about half the order.
const SHARE: f64 = 0.3;

/// Such boxes are worth their making with this many targets in each.
const WORTHWHILE: usize = 100;

/// The sources as the far images need them, and the orders of the cube and of a box in it.
pub(super) struct Whole {
    pub piece: Option<Piece>,
    orders: [usize; 2],
}

impl ImageSum<'_> {
    pub(super) fn whole(&self) -> Whole {
        let Self { settings, images, sources, precision, .. } = *self;
        let mut orders = Orders::new(settings, precision.of_far_images(), images.width);
        // No far image is nearer than the cube is wide.
        let gap = images.width;
        let piece = sources.level(0).first().filter(|_| !images.operators.is_empty()).map(|root| {
            let sides = Block::ROOT.bounds(sources, &images.basis).sides();
            let orders = orders
                .of_box(sides, gap)
                .filter(|orders| orders.iter().product::<usize>() < root.len());
            Piece { block: Block::ROOT, shift: [0.0; 3], orders, gap, viewers: Vec::new() }
        });
        // Each derivative of an interpolant costs about an order.
        let of_share = |share: f64| {
            (orders.of(share * gap, gap).unwrap_or(MAX_ORDER) + settings.derivatives())
                .clamp(3, MAX_ORDER)
        };
        Whole { piece, orders: [1.0, SHARE].map(of_share) }
    }

    /// For the sources of this team.
    pub(super) fn add_far(
        &self,
        (whole, proxies): (&Whole, &Proxies<'_>),
        team: &Team,
        targets: &[Vec<f64>; 3],
        sums: &mut [f64],
    ) -> Result<(), Error> {
        let Self { images, loaded, .. } = *self;
        let (shape, cube) = (loaded.shape, Chebyshev::new(whole.orders[0]));
        let (coordinates, channels) = match &whole.piece {
            Some(piece) => {
                (piece.coordinates(self.sources, &images.basis), proxies.channels(piece))
            }
            None => (Default::default(), vec![Vec::new(); loaded.channels.len()]),
        };
        let patch = |points| Patch {
            centre: Centre::at(images.centre),
            sides: [images.width; 3],
            points,
            rows: 0..1,
        };
        let boxes =
            Some(self.boxes(targets)).filter(|boxes| WORTHWHILE * boxes.len() < targets[0].len());
        let has_boxes = boxes.is_some();
        let patches =
            boxes.unwrap_or_else(|| pieces(0..targets[0].len(), POINTS).map(patch).collect());
        let inner = Chebyshev::new(whole.orders[usize::from(has_boxes)]);
        for (sum, channels) in channels.chunks(shape.inputs()).enumerate() {
            for part in shape.far_parts().into_iter().flatten() {
                let Some(operator) = images.operators.get(part.base) else { continue };
                let from = Interpolation::plain(&part, shape.parts, &cube, &coordinates);
                let mut multipole = vec![0.0; from.size()];
                from.p2m(&[patch(0..coordinates[0].len())], channels, &mut multipole, false);
                let cut = (0.01 * self.precision.epsilon, part.order());
                let mut locals = operator.apply(&cube, &team.sums(multipole)?, cut);
                if has_boxes {
                    let within = |patch: &Patch| self.within(patch, [&cube, &inner], &locals);
                    locals = patches.par_iter().map(within).collect::<Vec<_>>().concat();
                }
                let mut output =
                    Output { sums, width: loaded.outputs(), first: sum * shape.outputs() };
                Interpolation::plain(&part, shape.parts, &inner, targets).l2p(
                    &patches,
                    &locals,
                    &mut output,
                );
            }
        }
        Ok(())
    }

    /// Cuts the targets into runs that each fit a box. Those of a tree make long ones.
    fn boxes(&self, [x, y, z]: &[Vec<f64>; 3]) -> Vec<Patch> {
        let (centre, side) = (self.images.centre, SHARE * self.images.width);
        let leeway = 0.5 * (self.images.width - side);
        let of_task = |task: usize| {
            let mut runs: Vec<(Bounds, std::ops::Range<usize>)> = Vec::new();
            for i in task * POINTS..x.len().min((task + 1) * POINTS) {
                let point = Bounds::of([[x[i], y[i], z[i]]]);
                match runs.last_mut().map(|run| (run.0.union(point), run)) {
                    Some((around, run)) if around.extent() <= side => {
                        *run = (around, run.1.start..i + 1)
                    }
                    _ => runs.push((point, i..i + 1)),
                }
            }
            runs
        };
        let runs: Vec<_> =
            (0..x.len().div_ceil(POINTS)).into_par_iter().flat_map_iter(of_task).collect();
        let patch = |(row, (around, points)): (usize, (Bounds, _))| {
            let middle =
                [0, 1, 2].map(|a| around.middle()[a].clamp(centre[a] - leeway, centre[a] + leeway));
            Patch { centre: Centre::at(middle), sides: [side; 3], points, rows: row..row + 1 }
        };
        runs.into_iter().enumerate().map(patch).collect()
    }

    /// The cube's local at the nodes of a box.
    fn within(&self, patch: &Patch, [cube, inner]: [&Chebyshev; 2], local: &[f64]) -> Vec<f64> {
        let parts = self.loaded.shape.parts;
        let along = |axis: usize| -> Mat<f64> {
            let middle =
                -2.0 * patch.centre.offset(axis, self.images.centre[axis]) / self.images.width;
            let nodes: Vec<f64> = inner.nodes().iter().map(|node| middle + SHARE * node).collect();
            // The parts of a complex number lie side by side, along the first axis.
            let (weights, step) = (cube.anterpolation(&nodes), if axis == 0 { parts } else { 1 });
            Mat::from_fn(step * inner.order(), step * cube.order(), |i, j| {
                if i % step == j % step { weights[(j / step, i / step)] } else { 0.0 }
            })
        };
        let (matrices, [from, to]) =
            ([0, 1, 2].map(along), [cube, inner].map(|c| parts * c.order().pow(3)));
        let mut values = vec![0.0; local.len() / from * to];
        local
            .chunks(from)
            .zip(values.chunks_mut(to))
            .for_each(|(from, to)| add_transformed(&matrices, from, to));
        values
    }
}
