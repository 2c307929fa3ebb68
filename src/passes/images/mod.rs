//! What the images add to a periodic sum: the near ones as pieces, and the far ones through the
//! lattice operator.

mod far;
mod neutral;
mod proxies;

use rayon::prelude::*;

pub(super) use self::neutral::neutralise;
use self::proxies::Proxies;
use super::Loaded;
use super::summation::{Sources, Summation, TARGETS};
use crate::error::Error;
use crate::host::Watch;
use crate::lattice::Vector;
use crate::plan::{Ghosts, Images, Orders, Piece, Precision, Rounding, Viewers};
use crate::settings::Settings;
use crate::slices::columns;
use crate::team::Team;
use crate::tree::Octree;

/// The targets that share one cut of the images.
const VIEWERS: usize = 4096;

/// The pieces are dealt into this many tasks, each of which has sums of its own.
const HANDS: usize = 32;

/// The images of one batch of strengths.
pub(crate) struct ImageSum<'a> {
    pub settings: &'a Settings,
    pub images: &'a Images,
    pub precision: Precision,
    pub sources: &'a Octree,
    pub loaded: &'a Loaded,
}

impl ImageSum<'_> {
    /// Adds the far images of all ranks' sources to the `sums` at these targets, and returns the
    /// strengths of any ghosts.
    pub(super) fn far_and_ghosts(
        &self,
        ghosts: Option<&Ghosts>,
        targets: &[Vec<f64>; 3],
        sums: &mut [f64],
    ) -> Result<Option<Loaded>, Error> {
        let whole = self.whole();
        let proxies =
            self.proxies(ghosts.iter().flat_map(|ghosts| &ghosts.pieces).chain(&whole.piece));
        self.add_far((&whole, &proxies), &self.settings.team, targets, sums)?;
        let Some(Ghosts { pieces, trees, .. }) = ghosts else { return Ok(None) };
        let of_channel = |channel: usize| -> Result<Vec<f64>, Error> {
            let mut numbers = pieces
                .iter()
                .map(|piece| proxies.channel(piece, channel))
                .collect::<Vec<_>>()
                .concat();
            if let Some(route) = &trees.routes[0] {
                numbers = route.forward(&numbers, 1)?;
            }
            Ok(trees.sources.points.sorted(&numbers))
        };
        let channels = (0..self.loaded.channels.len()).map(of_channel).collect::<Result<_, _>>()?;
        Ok(Some(Loaded { channels, ..self.loaded.clone() }))
    }

    /// The whole periodic sum of this rank's sources, at any targets in the cube, each from its own
    /// pieces. The results are laid out as those of the passes are.
    pub fn at(&self, targets: &[Vector]) -> Result<Vec<f64>, Error> {
        let (width, whole) = (self.loaded.outputs(), self.whole());
        let (mut sums, watch) = (vec![0.0; targets.len() * width], Watch::current());
        let mut last = None;
        for (targets, sums) in targets.chunks(VIEWERS).zip(sums.chunks_mut(VIEWERS * width)) {
            let pieces = self.images.pieces(
                self.settings,
                self.sources,
                Viewers::Apart(targets),
                self.precision,
            )?;
            let proxies = last.insert(self.proxies(pieces.iter().chain(&whole.piece)));
            let of_hand = |hand: usize| {
                self.add_pieces(pieces.iter().skip(hand).step_by(HANDS), proxies, targets, &watch)
            };
            for part in (0..HANDS).into_par_iter().with_max_len(1).map(of_hand).collect::<Vec<_>>()
            {
                sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
            }
            watch.advance((targets.len() * self.sources.points.len()) as u64);
        }
        if let Some(proxies) = last {
            self.add_far((&whole, &proxies), &Team::default(), &columns(targets), &mut sums)?;
        }
        Ok(sums)
    }

    fn proxies<'p>(&self, pieces: impl Iterator<Item = &'p Piece>) -> Proxies<'_> {
        let mut orders = [self.precision, self.precision.of_far_images()]
            .map(|precision| Orders::new(self.settings, precision, self.images.width));
        // No far image is nearer than the cube is wide.
        let order = |side: f64, gap: f64| {
            Some(orders[0].of(side, gap)?.max(orders[1].of(side, self.images.width)?))
        };
        Proxies::new(self.sources, &self.images.basis, &self.loaded.channels, pieces, order)
    }

    fn add_pieces<'p>(
        &self,
        some: impl Iterator<Item = &'p Piece>,
        proxies: &Proxies<'_>,
        targets: &[Vector],
        watch: &Watch,
    ) -> Vec<f64> {
        let Self { settings, sources: tree, loaded, images, .. } = *self;
        let (width, mut sums) = (loaded.outputs(), vec![0.0; targets.len() * loaded.outputs()]);
        let mut summation =
            Summation::new(&settings.kernel, loaded.shape, loaded.sums.len(), Rounding::LEAST);
        for piece in some {
            let nodes = piece
                .orders
                .map(|_| (piece.coordinates(tree, &images.basis), proxies.channels(piece)));
            let (sources, range) = match &nodes {
                Some((coordinates, channels)) => {
                    (Sources { coordinates, channels }, 0..piece.len(tree))
                }
                None => (
                    Sources { coordinates: &tree.points.coordinates, channels: &loaded.channels },
                    tree.levels[piece.block.level][piece.block.index].points.clone(),
                ),
            };
            for viewers in piece.viewers.chunks(TARGETS) {
                watch.check();
                let moved =
                    |&viewer: &u32| [0, 1, 2].map(|a| targets[viewer as usize][a] - piece.shift[a]);
                summation.start_at_points(
                    viewers.iter().map(moved),
                    &piece.block.bounds(tree, &images.basis),
                );
                summation.add(sources, range.clone(), None);
                for (&viewer, row) in viewers.iter().zip(summation.finish(sources).0.chunks(width))
                {
                    let sums = &mut sums[viewer as usize * width..][..width];
                    sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
                }
            }
        }
        sums
    }
}
