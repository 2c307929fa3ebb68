//! From the caller's points to trees that suit the settings.

use std::sync::Arc;

use rayon::prelude::*;

use super::cost::refinement;
use super::levels::is_directional;
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::settings::Settings;
use crate::slices::first_beyond;
use crate::tree::{Bounds, Cell, Octree, Refinement, Root};

/// The tree of the sources and that of the targets, which is the same one unless they are given.
pub(crate) fn trees(
    settings: &Settings,
    sources: &[[f64; 3]],
    targets: Option<&[[f64; 3]]>,
) -> Result<[Arc<Octree>; 2], Error> {
    settings.validate()?;
    let bounds = checked_bounds("source", sources)?
        .union(checked_bounds("target", targets.unwrap_or_default())?);
    settings.validate_extent(bounds.extent())?;
    let more = targets.filter(|targets| targets.len() > sources.len()).unwrap_or(sources);
    let root = match settings.root_width {
        Some(width) => Root::exactly(width, &bounds)?,
        None => Root::fitted(&bounds, settings.kernel.length, more, refinement(settings)),
    };
    let source_tree = tree(settings, sources, root)?;
    let target_tree = targets
        .map_or_else(|| Ok(Arc::clone(&source_tree)), |targets| tree(settings, targets, root))?;
    Ok([source_tree, target_tree])
}

pub(crate) fn tree(
    settings: &Settings,
    points: &[[f64; 3]],
    root: Root,
) -> Result<Arc<Octree>, Error> {
    let count = points.len() as f64;
    let cells: f64 = match refinement(settings) {
        Refinement::Depth(depth) => {
            (0..=depth as i32).map(|level| count.min(8f64.powi(level))).sum()
        }
        Refinement::LeafSize(size) => 4.0 * count / size as f64,
    };
    // The lists of a cell take about twice as much as the cell.
    ensure_fits(64.0 * count + 3.0 * cells * size_of::<Cell>() as f64, || "the tree".to_owned())?;
    let is_wide = |level: usize| is_directional(settings, root.width * 0.5f64.powi(level as i32));
    Ok(Arc::new(Octree::new(points, root, refinement(settings), is_wide)))
}

/// The box around points, if they are fit to be summed over.
pub(crate) fn checked_bounds(what: &'static str, points: &[[f64; 3]]) -> Result<Bounds, Error> {
    if u32::try_from(points.len()).is_err() {
        return Err(Error::out_of_range("the number of points", points.len(), "below 2^32"));
    }
    match first_beyond(points.as_flattened(), 1e100).map(|(at, value)| (at / 3, value)) {
        Some((index, value)) if value.is_finite() => {
            Err(Error::CoordinateTooLarge { what, index, value })
        }
        Some((index, value)) => Err(Error::NotFinite { what, index, value }),
        None => {
            let parts = points.par_chunks(1 << 14).map(|part| Bounds::of(part.iter().copied()));
            Ok(parts.reduce(Bounds::default, Bounds::union))
        }
    }
}
