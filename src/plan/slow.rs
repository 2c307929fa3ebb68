//! Announces a large direct sum before it starts, and refuses one that would take hours.

use super::cost::{CORES, near_seconds, occupancy};
use crate::error::Error;
use crate::settings::Settings;

/// A direct sum over fewer pairs of points than the first is not worth a word. One that is forced
/// on more than the second is refused.
const PAIRS: [f64; 2] = [1e8, 2e11];

/// Why more pairs are summed directly than in an ordinary near field.
pub(super) enum Cause {
    /// Interpolation fails between cells of this width.
    Rough(f64),
    /// This level lies below those that are built for a box.
    Unbuilt(usize),
    Overlap,
    Unrepaid,
    Wavenumber,
    GivenTree,
    Cluster,
}

impl Cause {
    fn reason(&self) -> String {
        match self {
            Self::Rough(width) => format!(
                "interpolation cannot reach the tolerance between cells of width {width:.3e}, where \
                 the kernel is not smooth, not finite, or too flat for its derivatives to show"
            ),
            Self::Unbuilt(level) => {
                format!("level {level} is below those that are built for a box")
            }
            Self::Overlap => "many pairs lie within a kink of the kernel, as spheres that overlap do, and no expansion serves those".into(),
            Self::Unrepaid => {
                "operators for so few points would take longer to build than they save".into()
            }
            Self::Wavenumber => {
                "the wavenumber is too high for so few points (is it in their units?)".into()
            }
            Self::GivenTree => {
                "the given depth or leaf size leaves many points in each cell".into()
            }
            Self::Cluster => {
                "most points lie in a cluster that is too small beside the whole".into()
            }
        }
    }

    pub fn refuse_if_slow(&self, points: [f64; 2], pairs: f64) -> Result<(), Error> {
        match pairs > PAIRS[1].max(1e5 * (points[0] + points[1]))
            && !matches!(self, Self::GivenTree | Self::Unrepaid)
        {
            true => Err(Error::TooSlow { reason: self.reason(), pairs }),
            false => Ok(()),
        }
    }

    pub fn announce(&self, settings: &Settings, [sources, targets]: [f64; 2], pairs: f64) {
        let (many, seconds) =
            (PAIRS[0], near_seconds(settings, pairs) / settings.team.size() as f64);
        let usual = occupancy(&Settings { depth: None, leaf_size: None, ..settings.clone() });
        let is_large = pairs > many.max(200.0 * usual * (sources + targets))
            || (pairs > many && pairs == sources * targets);
        let is_news = match self {
            Self::Rough(_) | Self::Unbuilt(_) => pairs > 0.0,
            // The fastest way to a sum is no news while it is quick.
            Self::Unrepaid | Self::Cluster | Self::Overlap => is_large && seconds > 2.0,
            Self::Wavenumber | Self::GivenTree => is_large,
        };
        if is_news {
            let all = if pairs == sources * targets { "all " } else { "" };
            tracing::warn!(
                "{all}{pairs:.1e} pairs are summed directly, which takes {}: {}",
                about(seconds),
                self.reason()
            );
        }
    }
}

/// A time of the cost model, on the threads at hand.
pub(crate) fn about(seconds: f64) -> String {
    match seconds * CORES / rayon::current_num_threads() as f64 {
        ..1.0 => "under a second".into(),
        seconds @ ..120.0 => format!("about {seconds:.0} s"),
        seconds @ ..7200.0 => format!("about {:.0} minutes", seconds / 60.0),
        seconds => format!("about {:.0} hours", seconds / 3600.0),
    }
}
