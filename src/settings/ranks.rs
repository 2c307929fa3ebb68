//! Whether the ranks of one sum have the same options.

use super::Settings;
use crate::error::Error;

impl Settings {
    /// Checks that all ranks have the same options, but for the place of their caches.
    pub fn check_same_on_all_ranks(&self, has_targets: bool) -> Result<(), Error> {
        macro_rules! named {
            ($($field:ident),*) => {{
                // A new option does not compile until it is named here.
                let Self { $($field,)* kernel: _, periodic: _, cache: _, rules: _, targets_are_sources: _, team: _ } = self;
                [$(format!("{} {:?}", stringify!($field), $field)),*]
            }};
        }
        let fields = named!(
            precision,
            absolute_tolerance,
            epsilon,
            variant,
            compression,
            root_width,
            depth,
            leaf_size,
            gradient,
            hessian,
            pressure,
            dipoles,
            stresslets,
            right_hand_sides,
            safeguard,
            warm_start
        );
        let others = [
            format!("the kernel {:?}", self.kernel.to_string()),
            self.periodic.map_or("no lattice".into(), |lattice| format!("the lattice {lattice}")),
            format!("the cache mode {}", self.cache.mode()),
            if has_targets { "targets of its own" } else { "its sources as targets" }.into(),
        ];
        let own = [&others[..], &fields].concat();
        let first = self.team.broadcast(0, own.join("\n").as_bytes())?;
        match own
            .iter()
            .zip(String::from_utf8_lossy(&first).lines())
            .find(|(own, first)| own != first)
        {
            Some((own, first)) => Err(Error::unsupported(format!(
                "the options differ between ranks: this one has {own}, and rank 0 has {first}"
            ))),
            None => Ok(()),
        }
    }
}
