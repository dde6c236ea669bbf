//! Counts the discrete states of all parts.
//!
//! Stored states that count as one may lie in different parts. So each goes, in its canonical form, to
//! the worker to which that form hashes, and is counted there.

use super::Part;
use crate::explore::count::Census;
use crate::limits::{Limit, Limits};
use crate::mesh::{Parcel, Port, Standing, Work};
use crate::natural::Natural;
use crate::store::{Id, Owners, StateId, States};

const WORDS_A_ROUND: usize = 1 << 15;

pub(crate) struct Tally<'a> {
    states: &'a States,
    /// How many of them have been dealt with.
    done: usize,
    census: Census,
    owners: Owners,
    workers: usize,
    /// Those of a canonical form.
    words: usize,
    limits: Limits<'a>,
    limit: Option<Limit>,
}

impl<'a> Tally<'a> {
    /// This worker's share of the count. All workers must call it, once all parts are complete.
    pub fn count(part: &'a Part, port: &mut Port, limits: Limits<'a>) -> Result<Natural, Limit> {
        let Some(census) = Census::of(&part.exploration) else {
            return Ok(part.exploration.stats().discrete.into());
        };
        let words = part.exploration.abstraction.system.words;
        let mut tally = Self {
            states: &part.shard().states,
            done: 0,
            census,
            owners: Owners::by_all_bits(port.workers(), words),
            workers: port.workers(),
            words,
            limits: limits.beside(part.bytes()),
            limit: None,
        };
        port.circulate(&mut tally)?;
        // If another worker has halted the count, that one tells why.
        tally.limit.map_or(Ok(tally.census.count), Err)
    }
}

impl Work for Tally<'_> {
    fn absorb(&mut self, parcel: &Parcel) {
        for state in parcel.words.chunks(self.words) {
            self.census.add(state);
        }
    }

    fn standing(&mut self) -> Standing {
        self.limit = self.limits.check(self.census.bytes()).err();
        match self.limit {
            Some(_) => Standing::Halt,
            None if self.done < self.states.len() => Standing::Ready,
            None => Standing::Idle,
        }
    }

    fn round(&mut self) -> Vec<Parcel> {
        let empty = |worker| Parcel {
            worker,
            words: Vec::new(),
        };
        let mut parcels: Vec<_> = (0..self.workers).map(empty).collect();
        let end = self
            .states
            .len()
            .min(self.done + WORDS_A_ROUND.div_ceil(self.words));
        for stored in (self.done..end).map(|at| self.states.get(StateId::new(at))) {
            if self.census.admits(stored) {
                let (state, _) = self.census.canonical(stored);
                parcels[self.owners.of(state).index()].words.extend(state);
            }
        }
        self.done = end;
        parcels.retain(|parcel| !parcel.words.is_empty());
        parcels
    }
}
