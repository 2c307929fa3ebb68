//! The collective steps in MPI's own calls.
//!
//! Each begins by asking whether any rank has failed, which is also all that a rank does once it
//! has. MPI counts in 32 bits, so whatever is longer than a piece goes in several.

use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::error::{Error, ErrorKind};
use crate::memory::reserved;
use crate::team::{Cargo, Reduction, Words};

/// The most words of one message: 4 MiB, which is long enough for any network's full speed.
const PIECE: usize = 1 << 19;

/// In the order of their numbers on the wire.
const KINDS: [ErrorKind; 8] = [
    ErrorKind::Invalid,
    ErrorKind::OutOfMemory,
    ErrorKind::CacheMiss,
    ErrorKind::Cache,
    ErrorKind::ToleranceMissed,
    ErrorKind::TooSlow,
    ErrorKind::Overflow,
    ErrorKind::Cancelled,
];

/// What one rank has sent to the others.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of the caller's points, strengths and results, on their way to and from the ranks
    /// that work on them. They are few if each rank already has one stretch of the Morton curve.
    pub row_bytes: u64,
    /// Those of the cells, points and multipoles that other ranks' lists name.
    pub halo_bytes: u64,
    /// The messages in which those went.
    pub halo_messages: u64,
    /// The bytes that it put into steps of all ranks together: the top of the tree, the safeguard's
    /// samples, the lengths of messages, and any archives that it passed on.
    pub collective_bytes: u64,
    /// The number of such steps, each of which waits for all ranks.
    pub collectives: u64,
    /// The time that it spent in MPI, most of it waiting for others.
    pub time: Duration,
}

impl Traffic {
    /// All bytes together.
    pub fn sent_bytes(&self) -> u64 {
        self.row_bytes + self.halo_bytes + self.collective_bytes
    }
}

pub(super) struct Wire {
    /// A copy of the caller's, so that no message can meet one of theirs.
    communicator: ManuallyDrop<SimpleCommunicator>,
    /// The ranks on this machine.
    pub neighbours: usize,
    pub traffic: Traffic,
}

impl Drop for Wire {
    fn drop(&mut self) {
        if !mpi::environment::is_finalized() {
            // SAFETY: nothing uses the communicator after this.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}

/// The fault of the lowest rank that has one.
pub(super) fn first_fault(
    communicator: &impl Communicator,
    fault: Option<(ErrorKind, String)>,
) -> Result<(), Error> {
    let (own, mut first) = (if fault.is_some() { communicator.rank() } else { i32::MAX }, 0);
    communicator.all_reduce_into(&own, &mut first, SystemOperation::min());
    if first == i32::MAX {
        return Ok(());
    }
    let (kind, message) = fault.unwrap_or((ErrorKind::Invalid, String::new()));
    let (root, mut bytes) = (communicator.process_at_rank(first), message.into_bytes());
    let mut head =
        [KINDS.iter().position(|&other| other == kind).unwrap_or(0), bytes.len()].map(|n| n as u64);
    root.broadcast_into(&mut head[..]);
    bytes.resize(head[1] as usize, 0);
    root.broadcast_into(&mut bytes[..]);
    let message = String::from_utf8_lossy(&bytes).into_owned();
    Err(Error::OnRank { rank: first as usize, kind: KINDS[head[0] as usize], message })
}

impl Wire {
    pub fn new(communicator: &impl Communicator) -> Self {
        let communicator = ManuallyDrop::new(communicator.duplicate());
        let neighbours = communicator.split_shared(0).size() as usize;
        Self { communicator, neighbours, traffic: Traffic::default() }
    }

    pub fn first_fault(&mut self, fault: Option<(ErrorKind, String)>) -> Result<(), Error> {
        let start = Instant::now();
        let outcome = first_fault(&*self.communicator, fault);
        self.traffic.collectives += 1;
        self.traffic.time += start.elapsed();
        outcome
    }

    pub fn agree(&mut self, outcome: Result<(), Error>) -> Result<(), Error> {
        match outcome {
            // All ranks have heard of this one.
            Err(Error::OnRank { .. }) => outcome,
            _ => self.first_fault(outcome.err().map(|error| (error.kind(), error.to_string()))),
        }
    }

    /// Takes a step, unless some rank has failed.
    pub fn step<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> Result<T, Error> {
        self.first_fault(None)?;
        let start = Instant::now();
        let result = step(self);
        self.traffic.time += start.elapsed();
        Ok(result)
    }

    pub fn exchange(&mut self, cargo: Cargo, mut messages: Vec<Words>) -> Vec<Words> {
        let (communicator, rank) = (&*self.communicator, self.communicator.rank() as usize);
        let own = std::mem::take(&mut messages[rank]);
        let lengths: Vec<u64> = messages.iter().map(|message| message.len() as u64).collect();
        let mut expected = vec![0_u64; lengths.len()];
        communicator.all_to_all_into(&lengths[..], &mut expected[..]);
        let inbox = |&length: &u64| {
            let mut words: Words = reserved(length as usize);
            words.resize(length as usize, 0);
            words
        };
        let mut received: Vec<Words> = expected.iter().map(inbox).collect();
        // Pieces between two ranks arrive in the order in which they were sent.
        mpi::request::scope(|scope| {
            let mut requests = (Vec::new(), Vec::new());
            for (inbox, other) in received.iter_mut().zip(0..) {
                let other = communicator.process_at_rank(other);
                requests.0.extend(
                    inbox.chunks_mut(PIECE).map(|piece| other.immediate_receive_into(scope, piece)),
                );
            }
            for (message, other) in messages.iter().zip(0..) {
                let other = communicator.process_at_rank(other);
                requests
                    .1
                    .extend(message.chunks(PIECE).map(|piece| other.immediate_send(scope, piece)));
            }
            requests.0.into_iter().for_each(|request| request.wait_without_status());
            requests.1.into_iter().for_each(|request| request.wait_without_status());
        });
        let bytes = 8 * lengths.iter().sum::<u64>();
        if cargo == Cargo::Halo {
            self.traffic.halo_bytes += bytes;
            self.traffic.halo_messages +=
                lengths.iter().map(|length| length.div_ceil(PIECE as u64)).sum::<u64>();
        } else {
            self.traffic.row_bytes += bytes;
        }
        self.traffic.collective_bytes += 8 * (lengths.len() as u64 - 1);
        received[rank] = own;
        received
    }

    pub fn gather(&mut self, own: Words) -> Vec<Words> {
        let mut lengths = vec![0_u64; self.communicator.size() as usize];
        self.communicator.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        let mut all: Vec<Words> = vec![Vec::new(); lengths.len()];
        // A round takes at most this many words of each rank.
        let share = (64 * PIECE / lengths.len()).max(1) as u64;
        for first in (0..lengths.iter().copied().max().unwrap_or(0)).step_by(share as usize) {
            let counts: Vec<i32> = lengths
                .iter()
                .map(|length| length.saturating_sub(first).min(share) as i32)
                .collect();
            let starts: Vec<i32> = counts
                .iter()
                .scan(0, |end, count| Some(std::mem::replace(end, *end + count)))
                .collect();
            let mut words = vec![0_u64; counts.iter().sum::<i32>() as usize];
            let [from, to] = [first, first + share].map(|end| own.len().min(end as usize));
            let mut parts = PartitionMut::new(&mut words[..], &counts[..], &starts[..]);
            self.communicator.all_gather_varcount_into(&own[from..to], &mut parts);
            for ((all, &start), &count) in all.iter_mut().zip(&starts).zip(&counts) {
                all.extend_from_slice(&words[start as usize..][..count as usize]);
            }
        }
        self.traffic.collective_bytes += 8 * (own.len() as u64 + 1);
        all
    }

    pub fn broadcast(&mut self, root: usize, mut words: Words) -> Words {
        let (process, mut length) =
            (self.communicator.process_at_rank(root as i32), words.len() as u64);
        process.broadcast_into(&mut length);
        words.resize(length as usize, 0);
        words.chunks_mut(PIECE).for_each(|piece| process.broadcast_into(piece));
        self.traffic.collective_bytes +=
            8 * length * u64::from(self.communicator.rank() as usize == root);
        words
    }

    /// Through the first rank, since MPI does not promise that all ranks get the same rounding.
    pub fn reduce(&mut self, how: Reduction, mut numbers: Vec<f64>) -> Vec<f64> {
        let root = self.communicator.process_at_rank(0);
        let operation =
            if how == Reduction::Sum { SystemOperation::sum() } else { SystemOperation::max() };
        for piece in numbers.chunks_mut(PIECE) {
            let own = piece.to_vec();
            match self.communicator.rank() {
                0 => root.reduce_into_root(&own[..], piece, operation),
                _ => root.reduce_into(&own[..], operation),
            }
            root.broadcast_into(piece);
        }
        self.traffic.collective_bytes += 8 * numbers.len() as u64;
        numbers
    }
}
