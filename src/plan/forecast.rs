//! Says how large and how long a big build will be, before it starts.

use crate::compress::{SARCMP_BLOCKED, archive_bytes, likely_order};
use crate::store::{Cache, Form, Goal, Recipe};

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
    let (count, recipes) = (recipes.clone().count(), recipes.map(at_likely_order));
    let megabytes = recipes.clone().map(|recipe| archive_bytes(&recipe)).sum::<f64>() / 1e6;
    let seconds = recipes.map(|recipe| build_seconds(&recipe)).sum::<f64>()
        / rayon::current_num_threads() as f64;
    let size = match megabytes {
        ..1e3 => format!("{} MB", megabytes.ceil()),
        _ => format!("{:.1} GB", megabytes / 1e3),
    };
    let time = match seconds {
        ..120.0 => format!("{} s", seconds.ceil()),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        _ => format!("{:.0} hours", seconds / 3600.0),
    };
    let noun = if count == 1 { "archive" } else { "archives" };
    (count >= MANY || seconds >= LONG)
        .then(|| format!("building {count} {noun}, which will take roughly {size} and {time}"))
}

/// The wide cones of `auto` take about six orders more than the tolerance alone does.
fn at_likely_order(recipe: &Recipe) -> Recipe {
    let (mut likely, is_wide) = (recipe.clone(), recipe.variant == SARCMP_BLOCKED);
    if let Goal::Tolerance { order: order @ None, .. } = &mut likely.goal
        && is_wide
        && recipe.transfers.cone.is_some()
    {
        *order = Some(likely_order(recipe.goal) as u32 + 6);
    }
    likely
}

/// The likely time of one build on one thread.
fn build_seconds(recipe: &Recipe) -> f64 {
    // Each operator is factored on its own before any bases are shared.
    let factors = archive_bytes(&Recipe { form: Form::Individual, ..recipe.clone() });
    0.02 + 1e-8 * factors * likely_order(recipe.goal) as f64
}
