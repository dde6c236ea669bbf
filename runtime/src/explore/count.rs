//! How many discrete states of the model an exploration stands for.

use super::exploration::Exploration;
use crate::kernel::Sorter;
use crate::limits::{Limit, Limits, Pace};
use crate::natural::Natural;
use crate::property::Matcher;
use crate::store::{States, hash_state};
use std::sync::Arc;
use tagen_lang::ir::Storage;

/// The number of different orders of members, where `ties` has for each group the sizes of its
/// sets of equal ones: a product of multinomial coefficients.
fn orbit_size(ties: &[Vec<usize>]) -> Natural {
    let mut size = Natural::from(1);
    for group in ties {
        let mut placed = 0;
        for &equal in group {
            for placed_of_these in 1..=equal as u32 {
                placed += 1;
                size.scale(placed, placed_of_these);
            }
        }
    }
    size
}

/// Counts discrete states, where meta variables make no difference.
///
/// With symmetry, each order must keep the initial states, so that all states of an orbit are
/// reachable if one is. And no member may hold a name, so that each orbit is counted once.
pub(super) struct Census {
    /// The bits of all but the meta variables.
    mask: Vec<u64>,
    sorter: Option<Sorter>,
    follow: Option<Arc<Matcher>>,
    distinct: States,
    pub count: Natural,
    /// What stands for the latest state.
    canonical: Vec<u64>,
}

impl Census {
    /// `None` if each stored state counts once.
    pub fn of(exploration: &Exploration) -> Option<Self> {
        let system = &exploration.abstraction.system;
        let mut mask = vec![u64::MAX; system.words];
        for (cell, field) in system.description.program.cells.iter().zip(system.fields) {
            if cell.storage == Storage::Meta {
                mask[field.word as usize] &= !(field.mask << field.shift);
            }
        }
        let sorter = Sorter::new(&exploration.abstraction).map(Sorter::without_meta);
        let has_meta = mask.iter().any(|&word| word != u64::MAX);
        let follow = exploration.follow.clone();
        (follow.is_some() || sorter.is_some() || has_meta).then(|| Self {
            mask,
            sorter,
            follow,
            distinct: States::new(system.words),
            count: Natural::default(),
            canonical: Vec::new(),
        })
    }

    /// With `follow`, only the end of a run that matches counts.
    pub fn admits(&self, stored: &[u64]) -> bool {
        (self.follow.as_ref()).is_none_or(|matcher| matcher.accepts(stored))
    }

    /// The one state that stands for all those which count as this one, and the ties of its members.
    pub fn canonical(&mut self, state: &[u64]) -> (&[u64], Vec<Vec<usize>>) {
        self.canonical.clear();
        (self.canonical).extend(state.iter().zip(&self.mask).map(|(word, mask)| word & mask));
        let sorter = self.sorter.as_mut();
        let ties = sorter.map(|sorter| sorter.sort_discrete(&mut self.canonical));
        (&self.canonical, ties.unwrap_or_default())
    }

    pub fn add(&mut self, state: &[u64]) {
        let (_, ties) = self.canonical(state);
        let before = self.distinct.len();
        (self.distinct).intern(hash_state(&self.canonical), &self.canonical);
        if self.distinct.len() > before {
            self.count.add(&orbit_size(&ties));
        }
    }

    pub fn bytes(&self) -> usize {
        self.distinct.bytes()
    }
}

impl Exploration {
    /// The number of discrete states, as a [`Census`] counts them.
    pub fn count(&self, limits: Limits) -> Result<Natural, Limit> {
        let Some(mut census) = Census::of(self) else {
            return Ok(self.stats().discrete.into());
        };
        let limits = limits.beside(self.bytes());
        let mut pace = Pace::default();
        for state in self.shards.iter().flat_map(|shard| shard.states.iter()) {
            if pace.is_due() {
                limits.check(census.bytes())?;
            }
            if census.admits(state) {
                census.add(state);
            }
        }
        Ok(census.count)
    }
}
