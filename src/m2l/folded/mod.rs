//! The folded M2L, which applies all reflections of a transfer vector for the price of one.
//!
//! Write t = σ s a, for a swap of axes σ, a reflection s, and a in T_sym. Once an expansion is
//! folded by parity, s acts on class c as the sign χ_c(s), so that
//!
//! K_t w = P_σ Σ_c χ_c(s) B_c U_{a,c} m,   with the message   m = Σ_d χ_d(s) V_{a,d}ᵀ B_dᵀ P_σᵀ w.
//!
//! The sum over d is a Walsh–Hadamard transform, which gives the messages of all 8 reflections at
//! once, and the target side is its transpose. A cell therefore pays for 56 patterns (σ, a) and not
//! for 189 transfers, and only messages, as long as the rank, pass between cells. The blocks are
//! too small for a GEMM, so each product serves one cell in each SIMD lane.

mod bases;
mod messages;
mod phases;
mod schedule;

use std::sync::Arc;

use rayon::prelude::*;

use self::bases::Halves;
use self::phases::{Phases, Tables};
use self::schedule::Schedule;
use super::{Begun, Operators, Pairs};
use crate::error::Error;
use crate::host::Watched;
use crate::memory::{Pool, unwritten};
use crate::simd::{Real, dispatch};
use crate::slices::split_rows;
use crate::store::ScalarType;
use crate::symmetry::{CLASSES, zero_axes};

pub(crate) struct Folded {
    operators: Operators,
    tables: Tables,
    schedule: Schedule,
}

impl Folded {
    pub fn new(operators: Operators, pairs: &Pairs<'_>) -> Result<Self, Error> {
        let archive = &operators.archives[0];
        let lanes = if archive.recipe().scalar.is_single() { f32::LANES } else { f64::LANES };
        let length = |operator: usize| archive.operator(operator).rank() * operators.parts();
        let lengths: Vec<usize> = (0..archive.operator_count()).map(length).collect();
        let zeros: Vec<usize> =
            (0..lengths.len()).map(|op| zero_axes(archive.operator(op).t())).collect();
        let schedule = Schedule::new(pairs, &lengths, &zeros, lanes)?;
        Ok(Self {
            tables: Tables::new(archive.order(), operators.components()),
            operators,
            schedule,
        })
    }

    /// Adds to the locals.
    pub fn apply(&self, multipoles: &[f64], locals: &mut [f64]) {
        self.run(Some(multipoles), locals);
    }

    /// Turns the multipoles into the locals if nothing else needs them, and every local has a twin.
    pub fn begin(&self, multipoles: Arc<Vec<f64>>) -> Begun {
        let Some(twins) = &self.schedule.twins else { return Begun::Input(multipoles) };
        Arc::try_unwrap(multipoles)
            .map_or_else(Begun::Input, |rows| Begun::Locals(self.in_place(rows, twins)))
    }

    fn in_place(&self, mut rows: Vec<f64>, twins: &[u32]) -> Vec<f64> {
        self.run(None, &mut rows);
        let width = self.width();
        let mut is_written = vec![false; twins.len()];
        let receivers = self.schedule.receivers.iter().flat_map(|group| &group.rows);
        receivers.for_each(|&row| is_written[row as usize] = true);
        for (row, twin) in twins.iter().map(|&twin| twin as usize).enumerate() {
            if !is_written[row] {
                rows[row * width..][..width].fill(0.0);
            } else if twin > row {
                rows.copy_within(twin * width..(twin + 1) * width, row * width);
            }
        }
        rows.truncate(twins.len() * width);
        rows.shrink_to_fit();
        rows
    }

    /// The numbers of an expansion.
    fn width(&self) -> usize {
        self.operators.entries() * self.operators.parts()
    }

    /// Without multipoles, those are in `locals`, and each local replaces that of its cell.
    fn run(&self, multipoles: Option<&[f64]>, locals: &mut [f64]) {
        match self.operators.archives[0].recipe().scalar {
            ScalarType::F32 | ScalarType::C32 => self.sweep::<f32>(multipoles, locals),
            ScalarType::F64 | ScalarType::C64 => self.sweep::<f64>(multipoles, locals),
        }
    }

    fn sweep<R: Real>(&self, multipoles: Option<&[f64]>, locals: &mut [f64]) {
        let Schedule { senders, receivers, steps, addresses, capacity, twins } = &self.schedule;
        let halves = Halves::<R>::of_all(&self.operators, &self.tables.classes);
        let phases = Phases::new(&self.operators, &self.tables, &halves);
        let mut messages: Vec<R> = unwritten(*capacity);
        let twins = twins.as_ref().filter(|_| multipoles.is_none());
        let place = |&row: &u32| twins.map_or(row, |twins| twins[row as usize]) as usize;
        let scratches = Pool::new(|| phases.scratch());
        for (sending, receiving) in steps {
            let mut sending: Vec<_> = senders[sending.clone()].iter().collect();
            sending.sort_unstable_by_key(|group| group.messages.start);
            let outboxes = split_rows(&mut messages, 1, sending.iter().map(|g| g.messages.clone()));
            let sources = multipoles.unwrap_or(locals);
            sending.par_iter().watched().zip(outboxes).with_max_len(1).for_each(
                |(group, outbox)| {
                    scratches.with(
                    |scratch| dispatch!(isa => phases.send(isa, group, sources, outbox, scratch)),
                );
                },
            );

            let receiving = &receivers[receiving.clone()];
            let mut rows: Vec<usize> =
                receiving.iter().flat_map(|group| &group.rows).map(place).collect();
            rows.sort_unstable();
            let mut parts = split_rows(locals, self.width(), rows.iter().map(|&row| row..row + 1));
            let mut take = |row: &u32| {
                std::mem::take(&mut parts[rows.partition_point(|&other| other < place(row))])
            };
            let locals: Vec<Vec<&mut [f64]>> =
                receiving.iter().map(|group| group.rows.iter().map(&mut take).collect()).collect();
            receiving.par_iter().watched().zip(locals).with_max_len(1).for_each(|(group, locals)| {
                let locals = (locals, multipoles.is_none());
                scratches.with(|scratch| dispatch!(isa => phases.receive(isa, group, (&messages, addresses), locals, scratch)));
            });
        }
    }

    pub fn flops(&self) -> f64 {
        let archive = &self.operators.archives[0];
        let size = |view: crate::store::View<'_, u8>| view.rows * view.cols;
        let bases = |group: &schedule::Group| -> usize {
            let classes = self.tables.classes.iter().enumerate();
            classes.map(|(c, class)| class.couples(group).count() * size(archive.basis(c))).sum()
        };
        let entries = |groups: &[schedule::Group], side: usize| -> usize {
            let of_operator = |op: usize| -> usize {
                (0..CLASSES).map(|c| size(archive.operator(op).factor(2 * c + side))).sum()
            };
            let of_operators: Vec<usize> = (0..archive.operator_count()).map(of_operator).collect();
            let per_cell = |group: &schedule::Group| -> usize {
                let products = group.runs.iter().map(|run| of_operators[run.operator as usize]);
                bases(group) + products.sum::<usize>()
            };
            groups.iter().map(|group| group.rows.len() * per_cell(group)).sum()
        };
        let entries = entries(&self.schedule.senders, 1) + entries(&self.schedule.receivers, 0);
        entries as f64 * self.operators.flops_per_entry()
    }

    pub fn scratch_bytes(&self) -> f64 {
        let bytes = self.operators.archives[0].recipe().scalar.bytes() / self.operators.parts();
        (self.schedule.capacity * bytes) as f64
    }
}
