//! The ranks that share a sum, as the engine sees them. Without MPI there is one, and each
//! collective step returns its argument.
//!
//! Every rank takes the same steps in the same order. A rank that fails takes no more of them, and
//! its error ends the next step of all the others. So an error may be caught only around
//! [`Team::together`].

mod route;

use std::fmt::Debug;
use std::sync::Arc;

use bytemuck::Pod;

pub(crate) use self::route::Route;
use crate::error::Error;

/// What ranks send. Any type of whole, aligned words converts to it in place.
pub(crate) type Words = Vec<u64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Sum,
    Max,
}

/// What an exchange is for, which only the counts of traffic tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cargo {
    /// The caller's rows, on their way to or from the ranks that work on them.
    Rows,
    Halo,
}

/// The collective steps. Each gives the same bits on every rank, and in every run.
pub(crate) trait Link: Debug + Send + Sync {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Takes a message for each rank, and returns one from each.
    fn exchange(&self, cargo: Cargo, messages: Vec<Words>) -> Result<Vec<Words>, Error>;
    fn gather(&self, own: Words) -> Result<Vec<Words>, Error>;
    fn broadcast(&self, root: usize, words: Words) -> Result<Words, Error>;
    fn reduce(&self, how: Reduction, numbers: Vec<f64>) -> Result<Vec<f64>, Error>;
    /// Fails on all ranks if it is given an error on any.
    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error>;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Team(pub Option<Arc<dyn Link>>);

fn cast<A: Pod, B: Pod>(items: Vec<A>) -> Vec<B> {
    bytemuck::try_cast_vec(items).unwrap_or_else(|(_, items)| bytemuck::pod_collect_to_vec(&items))
}

impl Team {
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.rank())
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.size())
    }

    /// An empty message for each rank.
    pub fn outboxes<T: Clone>(&self) -> Vec<Vec<T>> {
        vec![Vec::new(); self.size()]
    }

    pub fn exchange<T: Pod>(
        &self,
        cargo: Cargo,
        messages: Vec<Vec<T>>,
    ) -> Result<Vec<Vec<T>>, Error> {
        let Some(link) = &self.0 else { return Ok(messages) };
        Ok(link
            .exchange(cargo, messages.into_iter().map(cast).collect())?
            .into_iter()
            .map(cast)
            .collect())
    }

    /// The items of each rank.
    pub fn gather<T: Pod>(&self, own: Vec<T>) -> Result<Vec<Vec<T>>, Error> {
        let Some(link) = &self.0 else { return Ok(vec![own]) };
        Ok(link.gather(cast(own))?.into_iter().map(cast).collect())
    }

    /// The items of all ranks, one rank after another.
    pub fn concat<T: Pod>(&self, own: Vec<T>) -> Result<Vec<T>, Error> {
        Ok(self.gather(own)?.concat())
    }

    /// The bytes that `root` passes.
    pub fn broadcast(&self, root: usize, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let Some(link) = &self.0 else { return Ok(bytes.to_vec()) };
        let mut words: Words = bytemuck::pod_collect_to_vec(bytes);
        words.push(bytes.len() as u64);
        let words = link.broadcast(root, words)?;
        Ok(bytemuck::cast_slice(&words)[..words[words.len() - 1] as usize].to_vec())
    }

    pub fn sums(&self, numbers: Vec<f64>) -> Result<Vec<f64>, Error> {
        self.reduce(Reduction::Sum, numbers)
    }

    pub fn maxima(&self, numbers: Vec<f64>) -> Result<Vec<f64>, Error> {
        self.reduce(Reduction::Max, numbers)
    }

    pub fn sum(&self, number: f64) -> Result<f64, Error> {
        Ok(self.sums(vec![number])?[0])
    }

    pub fn max(&self, number: f64) -> Result<f64, Error> {
        Ok(self.maxima(vec![number])?[0])
    }

    fn reduce(&self, how: Reduction, numbers: Vec<f64>) -> Result<Vec<f64>, Error> {
        let Some(link) = &self.0 else { return Ok(numbers) };
        link.reduce(how, numbers)
    }

    /// Runs `work`, which then has failed on all ranks or on none.
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let Some(link) = &self.0 else { return work() };
        // No rank may still be outside, where it could fail and not follow those that recover.
        link.agree(Ok(()))?;
        match work() {
            Ok(result) => link.agree(Ok(())).map(|()| result),
            Err(error) => Err(link.agree(Err(error)).expect_err("an error was passed")),
        }
    }
}
