//! Whether the safeguard keeps the tolerance on sums with structure, at every target.
//!
//! The exit status is 1 if any sum misses its tolerance without a warning or an error.

#[path = "../common/mod.rs"]
mod common;
mod problems;
#[path = "../../tests/library/support/warnings.rs"]
mod warnings;

use std::process::ExitCode;

use common::harness::Scope;
use common::table::{Table, count};
use common::{Result, fresh_cache};
use problems::{FAMILIES, Outcome, PLACES};
use warnings::with_warnings;

fn main() -> ExitCode {
    common::harness::run(&[("sweep", sweep)])
}

fn sweep(scope: Scope) -> Result<()> {
    let (seeds, cache) =
        (if scope == Scope::All { 10_800 } else { scope.pick(216, 2160) }, fresh_cache()?);
    let outcomes: Vec<Outcome> = (0..seeds)
        .map(|seed| problems::run(seed, &cache.0))
        .collect::<std::result::Result<_, _>>()?;
    let table = Table::new(
        "Sums with structure",
        &format!(
            "{} seeded sums, with the targets {}. Errors are over the tolerance.",
            count(seeds),
            PLACES.join(" / ")
        ),
        "Sources | Sums | With an M2L | Miss unguarded | Worst unguarded | Told | Miss in silence | Worst in silence",
    );
    let is_silent_miss = |outcome: &Outcome| !outcome.was_told && outcome.share > 1.0;
    for (family, (name, _)) in FAMILIES.into_iter().enumerate() {
        let all = || outcomes.iter().filter(|outcome| outcome.family == family);
        let number = |counts: &dyn Fn(&Outcome) -> bool| {
            all().filter(|outcome| counts(outcome)).count().to_string()
        };
        let worst = |share: &dyn Fn(&Outcome) -> f64| -> String {
            let at = |place: usize| {
                all().filter(|outcome| outcome.place == place).map(share).fold(0.0, f64::max)
            };
            [0, 1, 2]
                .map(at)
                .map(|x| if x < 10.0 { format!("{x:.2}") } else { format!("{x:.0e}") })
                .join(" / ")
        };
        table.row([
            name.to_owned(),
            number(&|_| true),
            number(&|outcome| outcome.has_m2l),
            number(&|outcome| outcome.unguarded > 1.0),
            worst(&|outcome| outcome.unguarded),
            number(&|outcome| outcome.was_told),
            number(&is_silent_miss),
            worst(&|outcome| if outcome.was_told { 0.0 } else { outcome.share }),
        ]);
    }
    match (0..seeds).filter(|&seed| is_silent_miss(&outcomes[seed])).collect::<Vec<_>>() {
        missed if missed.is_empty() => Ok(()),
        missed => Err(format!("these seeds missed the tolerance in silence: {missed:?}").into()),
    }
}
