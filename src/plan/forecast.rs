//! Says how large and how long a big build will be, before it starts.

use super::slow::about;
use crate::compress::{archive_bytes, build_seconds};
use crate::store::{Cache, Goal, Recipe};

/// A build is announced from this many archives on, or from this many seconds.
const MANY: usize = 100;
const LONG: f64 = 30.0;

/// Warns if much is missing from the cache. Each level lists its recipes with the one that chooses
/// its order first.
pub(super) fn announce(cache: &Cache, levels: Vec<Vec<Recipe>>) {
    // The cache is only searched if the whole would be worth a word.
    if forecast(levels.iter().flatten()).is_none() {
        return;
    }
    let mut missing: Vec<Recipe> = Vec::new();
    for recipes in levels {
        let mut chosen = None;
        for (index, mut recipe) in recipes.into_iter().enumerate() {
            if let Goal::Tolerance { order, .. } = &mut recipe.goal {
                *order = chosen;
            }
            match cache.peek(&recipe) {
                Some(archive) if !archive.reached() => break,
                Some(archive) if index == 0 => chosen = Some(archive.order() as u32),
                Some(_) => {}
                None => missing.push(recipe),
            }
        }
    }
    if let Some(forecast) = forecast(missing.iter()) {
        tracing::warn!("{forecast}");
    }
}

fn forecast<'a>(recipes: impl Iterator<Item = &'a Recipe> + Clone) -> Option<String> {
    let count = recipes.clone().count();
    let megabytes = recipes.clone().map(archive_bytes).sum::<f64>() / 1e6;
    let seconds = recipes.map(build_seconds).sum::<f64>();
    let size = match megabytes {
        ..1e3 => format!("{} MB", megabytes.ceil()),
        _ => format!("{:.1} GB", megabytes / 1e3),
    };
    let noun = if count == 1 { "archive" } else { "archives" };
    (count >= MANY || seconds >= LONG).then(|| {
        format!("building {count} {noun}, which will take roughly {size} and {}", about(seconds))
    })
}
