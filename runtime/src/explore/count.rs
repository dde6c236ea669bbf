//! How many discrete states of the model an exploration stands for.

use super::exploration::Exploration;
use crate::kernel::Sorter;
use crate::limits::{Limit, Limits, Pace};
use crate::natural::Natural;
use crate::store::{States, hash_state};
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

impl Exploration {
    /// The number of discrete states, where meta variables make no difference.
    ///
    /// With symmetry, each order must keep the initial states, so that all states of an orbit are
    /// reachable if one is. And no member may hold a name, so that each orbit is counted once.
    pub fn count(&self, limits: Limits) -> Result<Natural, Limit> {
        let system = &self.abstraction.system;
        let mut mask = vec![u64::MAX; system.words];
        for (cell, field) in system.description.program.cells.iter().zip(system.fields) {
            if cell.storage == Storage::Meta {
                mask[field.word as usize] &= !(field.mask << field.shift);
            }
        }
        let mut sorter = Sorter::new(&self.abstraction).map(Sorter::without_meta);
        let has_meta = mask.iter().any(|&word| word != u64::MAX);
        if self.follow.is_none() && sorter.is_none() && !has_meta {
            return Ok(self.stats().discrete.into());
        }
        let limits = limits.beside(self.bytes());
        let mut distinct = States::new(system.words);
        let mut count = Natural::default();
        let mut masked = Vec::new();
        let mut pace = Pace::default();
        let states = self.shards.iter().flat_map(|shard| shard.states.iter());
        // With `follow`, only the end of a run that matches counts.
        let follow = self.follow.as_ref();
        for state in states.filter(|state| follow.is_none_or(|matcher| matcher.accepts(state))) {
            if pace.is_due() {
                limits.check(distinct.bytes())?;
            }
            masked.clear();
            masked.extend(state.iter().zip(&mask).map(|(word, mask)| word & mask));
            let ties = sorter
                .as_mut()
                .map(|sorter| sorter.sort_discrete(&mut masked));
            let before = distinct.len();
            distinct.intern(hash_state(&masked), &masked);
            if distinct.len() > before {
                count.add(&orbit_size(&ties.unwrap_or_default()));
            }
        }
        Ok(count)
    }
}
