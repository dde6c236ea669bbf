//! Replaces each successor by the one that stands for all that are merged with it.
//!
//! Merged states are bisimilar, and the query cannot tell them apart. So a search that goes on from
//! any one of them finds the same goals, the same illegal steps and the same infinite runs. That
//! needs no unique representative: a second one only costs time. Each reduction argues in its own
//! module why its states are bisimilar.

mod data;
mod symmetry;

pub(crate) use data::Clearer;
pub(crate) use symmetry::{Arrangement, Sorter};

use super::abstraction::Abstraction;
use crate::limits::{Limit, Limits, WIDE_STEP};
use crate::store::{Batch, Heading, Outbox};
use std::sync::Arc;
use tagen_zones::Key;

pub(crate) struct Reducer {
    pub(super) clearer: Clearer,
    sorter: Option<Sorter>,
    /// The state that is being reduced.
    state: Vec<u64>,
}

impl Reducer {
    /// `None` if the abstraction merges nothing.
    pub fn new(abstraction: &Arc<Abstraction>) -> Option<Self> {
        let clearer = Clearer::new(&abstraction.system, &abstraction.merging.data);
        let sorter = Sorter::new(abstraction);
        (sorter.is_some() || !clearer.is_idle()).then_some(Self {
            clearer,
            sorter,
            state: Vec::new(),
        })
    }

    /// Whether it does more than to clear dead variables.
    #[inline]
    pub fn sorts(&self) -> bool {
        self.sorter.is_some()
    }

    pub fn sorter(&mut self) -> &mut Sorter {
        self.sorter.as_mut().expect("it sorts processes")
    }

    /// The representative of a symbolic state. It depends on nothing else.
    pub fn reduce<'a>(
        &'a mut self,
        state: &[u64],
        key: &'a Key,
        limits: &Limits,
    ) -> Result<(&'a [u64], &'a Key), Limit> {
        self.state.clear();
        self.state.extend_from_slice(state);
        let key = match &mut self.sorter {
            Some(sorter) => {
                self.clearer.find_dead(state, &mut sorter.dead);
                sorter.sort(&mut self.state, key, limits)?
            }
            None => key,
        };
        // The order depends on no dead value, and `Mortals::allow` sees to it that dead ones stay
        // dead.
        self.clearer.clear(&mut self.state);
        Ok((&self.state, key))
    }

    /// Adds the representatives of a batch's successors to `out`. States have so many `words`.
    pub fn pass_on(
        &mut self,
        batch: &Batch,
        words: usize,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Limit> {
        for at in 0..batch.len() {
            if at % WIDE_STEP == WIDE_STEP - 1 {
                out.check(limits)?;
            }
            let found = batch.get(at, words);
            let (state, key) = self.reduce(found.state, found.key, limits)?;
            let heading = Heading {
                state,
                parent: found.parent,
                marks: found.marks,
            };
            out.add_key(heading, key);
        }
        Ok(())
    }
}
