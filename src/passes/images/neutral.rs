//! Charges in a slab or a chain must be neutral, or their sum diverges.
//!
//! Those from a file often are so only to its digits. Their excess is then shared out evenly.

use crate::error::Error;
use crate::sum::Shape;
use crate::team::Team;
use crate::tree::Points;

/// An excess within this share of the sum of the charges' sizes is the rounding of `f64`, and one
/// within the next that of a file's digits.
const ROUNDING: [f64; 2] = [1e-13, 1e-6];

/// A file with only three or four decimals leaves more: up to this share of that sum, if that is
/// also within this share of a charge's mean size, and so cannot be a missing ion.
const FEW_DIGITS: [f64; 2] = [2e-3, 0.2];

/// `channels` has the inputs of some sums, which were divided by these scales.
pub(in crate::passes) fn neutralise(
    channels: &mut [Vec<f64>],
    scales: &[f64],
    shape: Shape,
    (points, team): (&Points, &Team),
) -> Result<(), Error> {
    let count = team.sum(points.places.len() as f64)?;
    for (side, scale) in channels
        .chunks_mut(shape.inputs() * shape.per_side)
        .zip(scales.iter().step_by(shape.per_side))
    {
        // The real and the imaginary part of the charges are judged together.
        let mut charges: Vec<&mut Vec<f64>> =
            side.chunks_mut(shape.inputs()).flat_map(|sum| &mut sum[..shape.parts]).collect();
        let total = |numbers: &[f64], of: fn(&f64) -> f64| -> f64 {
            numbers.chunks(1024).map(|part| part.iter().map(of).sum::<f64>()).sum()
        };
        let excesses = team.sums(charges.iter().map(|part| total(part, |&x| x)).collect())?;
        let gross = team.sum(charges.iter().map(|part| total(part, |x| x.abs())).sum())?;
        let excess = excesses.iter().fold(0.0, |size: f64, x| size.hypot(*x)).copysign(excesses[0]);
        if excess.abs() > gross * ROUNDING[1].max(FEW_DIGITS[0].min(FEW_DIGITS[1] / count)) {
            return Err(Error::unsupported(format!(
                "the charges add up to {:.3e}, and the sum of a charged slab or chain diverges: make \
                 them neutral, as by subtracting their mean",
                excess * scale
            )));
        }
        if excess.abs() > ROUNDING[0] * gross {
            tracing::warn!(
                "the charges add up to {:.3e}, which is taken for the rounding of their digits: their \
                 mean, {:.3e}, was subtracted from each",
                excess * scale,
                excess * scale / count
            );
        }
        for (part, excess) in charges.iter_mut().zip(excesses) {
            let mean = excess / count;
            part.iter_mut().for_each(|charge| *charge -= mean);
            points.merged.iter().for_each(|&i| part[points.places[i as usize] as usize] -= mean);
        }
    }
    Ok(())
}
