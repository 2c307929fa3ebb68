//! The values of options. Checking ranges here makes a bad one wrong usage, before any work starts.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fmm_cache::{CacheMode, Compression, Error, Fmm, Laplace, Variant};

use crate::options::Periodic;

/// More threads than any one machine can use. Far more would take minutes just to start.
const MAX_THREADS: usize = 1024;

fn within<T: FromStr + PartialOrd + Debug>(
    text: &str,
    noun: &str,
    range: RangeInclusive<T>,
) -> Result<T, String> {
    let value = text.trim().parse().ok().filter(|value| range.contains(value));
    value.ok_or_else(|| format!("expected {noun} from {:?} to {:?}", range.start(), range.end()))
}

/// A value that the library accepts for `option`. Text that is no number is tried as zero, which
/// none of these options accepts, so that its message has the range too.
fn accepted<T: FromStr + Default + Copy>(
    text: &str,
    noun: &str,
    option: fn(Fmm, T) -> Fmm,
) -> Result<T, String> {
    let value = text.trim().parse().unwrap_or_default();
    option(Fmm::new(Laplace), value).validate().map(|()| value).map_err(|error| match error {
        Error::OutOfRange { accepted, .. } => format!("expected {noun} {accepted}"),
        _ => error.to_string(),
    })
}

pub fn accuracy(text: &str) -> Result<u32, String> {
    accepted(text, "a whole number", Fmm::accuracy)
}

/// `5`, or `3..9` with both ends.
pub fn accuracies(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let range = accuracy(first)?..=accuracy(last.strip_prefix('=').unwrap_or(last))?;
    if range.is_empty() { Err("the range runs backwards".into()) } else { Ok(range) }
}

pub fn tolerance(text: &str) -> Result<f64, String> {
    accepted(text, "a number", Fmm::tolerance)
}

pub fn absolute_tolerance(text: &str) -> Result<f64, String> {
    within(text, "a number", 0.0..=f64::MAX).map_err(|_| "expected a number from 0 up".into())
}

pub fn width(text: &str) -> Result<f64, String> {
    accepted(text, "a number", Fmm::root_width)
}

pub fn periodic(text: &str) -> Result<Periodic, String> {
    match text.trim().eq_ignore_ascii_case("file") {
        true => Ok(Periodic::FromFile),
        false => text.parse().map(Periodic::Given).map_err(|error: Error| error.to_string()),
    }
}

pub fn depth(text: &str) -> Result<usize, String> {
    within(text, "a whole number", 0..=Fmm::MAX_DEPTH)
}

pub fn leaf_size(text: &str) -> Result<usize, String> {
    within(text, "a whole number", 1..=u32::MAX as usize)
}

pub fn threads(text: &str) -> Result<usize, String> {
    within(text, "a whole number", 1..=MAX_THREADS)
}

pub fn variant() -> impl TypedValueParser<Value = Variant> {
    let names = Variant::ALL.iter().map(|variant| variant.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Variant>())
}

pub fn compression() -> impl TypedValueParser<Value = Compression> {
    PossibleValuesParser::new(["aca", "svd"])
        .map(|name| if name == "svd" { Compression::Svd } else { Compression::Aca })
}

pub fn cache_mode() -> impl TypedValueParser<Value = CacheMode> {
    PossibleValuesParser::new(["read-write", "read-only", "require", "off"])
        .try_map(|name| name.parse::<CacheMode>())
}

/// The start of an archive's ID, in lower case.
pub fn id_prefix(text: &str) -> Result<String, String> {
    match !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        true => Ok(text.to_ascii_lowercase()),
        false => Err("an ID has hexadecimal digits only; --kernel selects by name".into()),
    }
}

/// Bytes, with a unit such as `G` or `GB` for a power of 1000, or `GiB` for one of 1024. Only
/// zero needs none: whoever types `20` does not mean bytes, and would empty the cache.
pub fn size(text: &str) -> Result<u64, String> {
    if text.trim() == "0" {
        return Ok(0);
    }
    let bytes = quantity(text, |unit| {
        let unit = unit.to_ascii_lowercase();
        let prefix = unit.strip_suffix('b').unwrap_or(&unit);
        let (prefix, base) = prefix.strip_suffix('i').map_or((prefix, 1000f64), |p| (p, 1024.0));
        let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)?;
        (!unit.is_empty()).then(|| base.powi(power as i32))
    });
    let bytes = bytes.ok_or("expected a size with a unit, such as 500M, 20G or 1.5TiB")?;
    Ok(bytes.round() as u64)
}

/// A time with a unit. `M` is refused, because it would be minutes to some and months to others.
pub fn age(text: &str) -> Result<Duration, String> {
    let units = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0), ("w", 604_800.0)];
    let seconds = quantity(text, |unit| Some(units.iter().find(|known| known.0 == unit)?.1));
    let age = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    age.ok_or_else(|| "expected an age such as 90d, in s, m (minutes), h, d or w".into())
}

/// A number that is not negative, times the factor of the unit that follows it.
fn quantity(text: &str, factor: impl FnOnce(&str) -> Option<f64>) -> Option<f64> {
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let value = number.trim().parse::<f64>().ok()? * factor(unit)?;
    (value >= 0.0 && value.is_finite()).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_ages_have_units() {
        let sizes =
            [("0", 0), ("12B", 12), ("20G", 20_000_000_000), ("1.5 mb", 1_500_000), ("2KiB", 2048)];
        for (text, bytes) in sizes {
            assert_eq!(size(text), Ok(bytes));
        }
        for (text, seconds) in [("0s", 0), ("30m", 1800), ("1.5h", 5400), ("90d", 7_776_000)] {
            assert_eq!(age(text), Ok(Duration::from_secs(seconds)));
        }
        for text in ["", "20", "G", "-1G", "1X", "nan", "inf", "1e999", "1,5G"] {
            assert!(size(text).is_err(), "{text}");
        }
        for text in ["", "90", "3M", "-1d", "1e300w"] {
            assert!(age(text).is_err(), "{text}");
        }
    }
}
