//! The way of the caller's rows to the ranks that work on them, and of their results back.

use bytemuck::Pod;

use super::{Cargo, Team};
use crate::error::Error;
use crate::memory::{ensure_fits, joined, reserved};

/// Rows arrive in the order of the ranks that they come from, and of the rows on each.
#[derive(Debug)]
pub(crate) struct Route {
    team: Team,
    /// The rank of each of this rank's rows.
    destinations: Vec<u32>,
    /// How many go to each rank, and how many come from each.
    sent: Vec<usize>,
    received: Vec<usize>,
}

impl Route {
    pub fn new(team: &Team, destinations: Vec<u32>) -> Result<Self, Error> {
        let mut sent = vec![0; team.size()];
        destinations.iter().for_each(|&rank| sent[rank as usize] += 1);
        let note = |&count: &usize| Vec::from_iter((count > 0).then_some(count as u64));
        let notes = team.exchange(Cargo::Rows, sent.iter().map(note).collect())?;
        let received: Vec<usize> =
            notes.iter().map(|note| note.iter().sum::<u64>() as usize).collect();
        match received.iter().sum::<usize>() {
            count if u32::try_from(count).is_err() => {
                Err(Error::out_of_range("the number of points on one rank", count, "below 2^32"))
            }
            _ => Ok(Self { team: team.clone(), destinations, sent, received }),
        }
    }

    /// The number of rows that this rank passes in.
    pub fn len(&self) -> usize {
        self.destinations.len()
    }

    /// Sends rows of `width` entries.
    pub fn forward<T: Pod>(&self, rows: &[T], width: usize) -> Result<Vec<T>, Error> {
        let arriving: usize = self.received.iter().sum();
        let bytes = (self.len() + arriving) as f64 * (width * size_of::<T>()) as f64;
        ensure_fits(bytes, || "the rows that the ranks exchange".to_owned())?;
        let mut messages: Vec<Vec<T>> =
            self.sent.iter().map(|count| reserved(count * width)).collect();
        for (row, &rank) in rows.chunks_exact(width).zip(&self.destinations) {
            match row {
                [entry] => messages[rank as usize].push(*entry),
                _ => messages[rank as usize].extend_from_slice(row),
            }
        }
        Ok(joined(self.team.exchange(Cargo::Rows, messages)?))
    }

    /// Returns a row of `width` entries for each that arrived.
    pub fn back<T: Pod>(&self, rows: Vec<T>, width: usize) -> Result<Vec<T>, Error> {
        let mut rest = &rows[..];
        let take =
            |count: &usize| joined(vec![rest.split_off(..count * width).expect("a row for each")]);
        let messages = self.received.iter().map(take).collect();
        drop(rows);
        let messages = self.team.exchange(Cargo::Rows, messages)?;
        let mut unread: Vec<_> =
            messages.iter().map(|message| message.chunks_exact(width)).collect();
        let mut rows = reserved(self.len() * width);
        for &rank in &self.destinations {
            match unread[rank as usize].next().expect("a row for each") {
                [entry] => rows.push(*entry),
                row => rows.extend_from_slice(row),
            }
        }
        Ok(rows)
    }
}
