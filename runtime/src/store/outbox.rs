//! Where a kernel puts successors: in a batch for each shard.

use super::batch::Batch;
use super::marks::Marks;
use crate::limits::{Limit, Limits};
use std::sync::Arc;
use tagen_zones::Key;

pub(crate) const MOST_SHARDS: usize = 1024;
/// A power of two.
const LOTS: usize = 2 * MOST_SHARDS;

/// Which shard owns each discrete state. The bits under the mask give its *lot*, and each lot has an owner.
pub(crate) struct Owners {
    pub mask: Vec<u64>,
    pub of_lots: [u16; LOTS],
}

impl Owners {
    /// By all bits of states of `words` words.
    pub fn even(shards: usize, words: usize) -> Self {
        Self {
            mask: vec![u64::MAX; words],
            of_lots: std::array::from_fn(|lot| (lot * shards / LOTS) as u16),
        }
    }

    /// Writing each successor waits for this, so it has one multiplication a word.
    #[inline(always)]
    pub fn lot(&self, state: &[u64]) -> usize {
        let mut hash = 0_u64;
        for (word, mask) in state.iter().zip(&self.mask) {
            hash = (hash ^ (hash >> 32) ^ (word & mask)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        }
        (hash >> (64 - LOTS.ilog2())) as usize
    }

    #[inline(always)]
    pub fn of(&self, state: &[u64]) -> usize {
        self.of_lots[self.lot(state)] as usize
    }
}

pub(crate) struct Outbox {
    pub batches: Vec<Batch>,
    owners: Option<Arc<Owners>>,
}

impl Outbox {
    /// For a search with one store.
    pub fn single() -> Self {
        Self {
            batches: vec![Batch::default()],
            owners: None,
        }
    }

    pub fn new(shards: usize, owners: &Arc<Owners>) -> Self {
        Self {
            batches: (0..shards).map(|_| Batch::default()).collect(),
            owners: Some(owners.clone()),
        }
    }

    pub fn bytes(&self) -> usize {
        self.batches.iter().map(Batch::bytes).sum()
    }

    /// Checks the time, and that the successors fit. The room that a list must leave is what they will take
    /// in a store.
    pub fn check(&self, limits: &Limits) -> Result<(), Limit> {
        // A batch counts its blocks in 32 bits.
        const MOST_BYTES: usize = (u32::MAX as usize).saturating_mul(16);
        let bytes = self.batches.iter().map(Batch::filled_bytes).sum();
        limits.check_list(bytes)?;
        if bytes > MOST_BYTES {
            Err(Limit::other("one state has too many successors to number"))
        } else {
            Ok(())
        }
    }

    /// The batch of the shard that owns `state`.
    #[inline(always)]
    pub fn batch_for(&mut self, state: &[u64]) -> &mut Batch {
        let owner = match &self.owners {
            Some(owners) => owners.of(state),
            None => 0,
        };
        &mut self.batches[owner]
    }

    pub fn add_key(&mut self, successor: (&[u64], u32, Marks), key: &Key) {
        self.batch_for(successor.0).add_key(successor, key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_owners_spread_a_counter_wherever_it_lies_in_the_state() {
        for shards in [2, 3, 16] {
            let owners = Owners::even(shards, 3);
            for (word, shift) in (0..3).flat_map(|word| (0..=52).map(move |shift| (word, shift))) {
                let mut loads = vec![0; shards];
                for count in 0..1 << 12 {
                    let mut state = [5; 3];
                    state[word] = count << shift;
                    loads[owners.of(&state)] += shards;
                }
                assert!(
                    loads.iter().all(|load| (3300..4900).contains(load)),
                    "{word} {shift}: {loads:?}"
                );
            }
        }
    }
}
