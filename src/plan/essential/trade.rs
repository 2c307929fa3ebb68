//! The multipoles of one level that come from their owners.
//!
//! A shared cell belongs to the owner of its first point, who takes its children's multipoles like
//! any others. So each multipole is computed once, and no step involves all ranks' data.

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::super::expansions::{Slot, Slots};
use super::Essential;
use crate::error::Error;
use crate::simd::Real;
use crate::symmetry::Cone;
use crate::team::{Cargo, Team, Words};

/// The rows that go to each rank, and those that come from each.
#[derive(Default)]
pub(crate) struct Trade {
    sent: Vec<Vec<usize>>,
    received: Vec<Vec<usize>>,
    /// For each row. Empty without any trade.
    is_received: Vec<bool>,
}

impl Trade {
    pub fn receives(&self, row: usize) -> bool {
        self.is_received.get(row) == Some(&true)
    }

    /// Fills the rows that others own. Each has `size` numbers, which travel as an `R`.
    pub fn run<R: Real>(
        &self,
        team: &Team,
        multipoles: &mut [f64],
        size: usize,
    ) -> Result<(), Error> {
        if self.sent.is_empty() {
            return Ok(());
        }
        let (mut originals, mut places): (Vec<&[f64]>, Vec<&mut [f64]>) = Default::default();
        for (row, numbers) in multipoles.chunks_exact_mut(size).enumerate() {
            let (original, place) =
                if self.receives(row) { (&mut [][..], numbers) } else { (numbers, &mut [][..]) };
            originals.push(original);
            places.push(place);
        }
        // The images of a rank's own cells need no message.
        let message = |(rank, rows): (usize, &Vec<usize>)| -> Words {
            let rows = if rank == team.rank() { &[] } else { &rows[..] };
            let mut words = vec![0; (rows.len() * size * size_of::<R>()).div_ceil(8)];
            for (to, &row) in cast_slice_mut::<_, R>(&mut words).chunks_mut(size).zip(rows) {
                to.iter_mut().zip(originals[row]).for_each(|(to, &x)| *to = R::round_from(x));
            }
            words
        };
        let messages =
            team.exchange(Cargo::Halo, self.sent.par_iter().enumerate().map(message).collect())?;
        for (rank, (rows, message)) in self.received.iter().zip(messages).enumerate() {
            let places: Vec<&mut [f64]> =
                rows.iter().map(|&row| std::mem::take(&mut places[row])).collect();
            places.into_par_iter().enumerate().for_each(|(index, place)| {
                if rank == team.rank() {
                    return place.copy_from_slice(originals[self.sent[rank][index]]);
                }
                let numbers = &cast_slice::<_, R>(&message)[index * size..];
                place.iter_mut().zip(numbers).for_each(|(to, &x)| *to = x.into());
            });
        }
        Ok(())
    }
}

impl Essential {
    /// The owner of a cell's multipole and the first point of the original, unless it is computed here.
    fn origin(&self, level: usize, index: usize) -> Option<(usize, usize)> {
        let cell = &self.tree.levels[level][index];
        let span = self.span_of(cell.points.start);
        let owner = self.branches[span.branch].owner as usize;
        let first = match cell.is_shared {
            true => cell.points.start,
            false => self.starts[span.branch] + (cell.points.start - span.points.start),
        };
        Some((owner, first)).filter(|&origin| origin != (self.team.rank(), cell.points.start))
    }

    /// Asks the owners for those of the `needed` slots that are theirs. Returns the slots that this
    /// rank then has, with those that others ask of it.
    pub fn trade(
        &self,
        level: usize,
        per_edge: Option<u32>,
        needed: Slots,
    ) -> Result<(Slots, Trade), Error> {
        let (cells, team) = (&self.tree.levels[level], &self.team);
        let (mut wishes, mut wanted) = (team.outboxes::<[u64; 2]>(), team.outboxes::<Slot>());
        for &(index, cone) in &needed.members {
            if let Some((owner, first)) = self.origin(level, index) {
                wishes[owner].push([first as u64, cone.map_or(u64::MAX, |cone| cone.index.into())]);
                wanted[owner].push((index, cone));
            }
        }
        if team.sum(needed.len() as f64)? == 0.0 {
            return Ok((needed, Trade::default()));
        }
        let slot = |[first, cone]: [u64; 2]| -> Slot {
            let cone = per_edge
                .zip(cone.try_into().ok())
                .map(|(per_edge, index)| Cone { per_edge, index });
            (cells.partition_point(|cell| (cell.points.start as u64) < first), cone)
        };
        let asked = team.exchange(Cargo::Halo, wishes)?.into_iter();
        let asked: Vec<Vec<Slot>> =
            asked.map(|wishes| wishes.into_iter().map(slot).collect()).collect();
        let slots = Slots::new(
            cells.len(),
            per_edge,
            needed.members.iter().chain(asked.iter().flatten()).copied(),
        );
        let [sent, received]: [Vec<Vec<usize>>; 2] = [asked, wanted].map(|all| {
            all.iter().map(|some| some.iter().map(|&slot| slots.row(slot)).collect()).collect()
        });
        let mut is_received = vec![false; slots.len()];
        received.iter().flatten().for_each(|&row| is_received[row] = true);
        Ok((slots, Trade { sent, received, is_received }))
    }
}
