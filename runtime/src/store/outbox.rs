//! Where a kernel puts successors: in a batch for each shard.

use super::batch::{Batch, Heading};
use super::id::{GlobalNodeId, ShardId};
use crate::limits::{Limit, Limits};
use std::sync::Arc;
use tagen_zones::{BLOCK_BYTES, Key};

pub(crate) const MOST_SHARDS: usize = 1024;

/// Which shard owns each discrete state. A state is hashed to a *slot*, and each slot has an owner.
#[derive(Debug)]
pub(crate) struct Owners {
    /// The bits of a state that are hashed.
    pub mask: Vec<u64>,
    pub of_slots: [ShardId; Self::SLOTS],
}

impl Owners {
    /// A power of two, with at least two slots for each shard.
    pub const SLOTS: usize = 2 * MOST_SHARDS;

    /// Gives each shard equally many slots.
    pub fn with_mask(shard_count: usize, mask: Vec<u64>) -> Self {
        debug_assert!((1..=MOST_SHARDS).contains(&shard_count));
        let owner = |slot| ShardId::new(slot * shard_count / Self::SLOTS);
        Self {
            mask,
            of_slots: std::array::from_fn(owner),
        }
    }

    /// The same, by all bits of states of `words` words.
    pub fn by_all_bits(shard_count: usize, words: usize) -> Self {
        Self::with_mask(shard_count, vec![u64::MAX; words])
    }

    /// Writing each successor waits for this, so it has one multiplication a word.
    #[inline(always)]
    pub fn slot(&self, state: &[u64]) -> usize {
        /// Odd, and not that of the stores' hash, lest a shard's states crowd a few buckets.
        const MULTIPLIER: u64 = 0xD6E8_FEB8_6659_FD93;
        const { assert!(Self::SLOTS.is_power_of_two()) };
        debug_assert_eq!(state.len(), self.mask.len());
        let mut hash = 0_u64;
        for (word, mask) in state.iter().zip(&self.mask) {
            // A product carries bits only upwards, so the high half is folded down first.
            hash = (hash ^ (hash >> 32) ^ (word & mask)).wrapping_mul(MULTIPLIER);
        }
        // The top bits depend on all the others.
        (hash >> (u64::BITS - Self::SLOTS.ilog2())) as usize
    }

    #[inline(always)]
    pub fn of(&self, state: &[u64]) -> ShardId {
        self.of_slots[self.slot(state)]
    }
}

pub(crate) struct Outbox {
    /// One for each shard.
    pub batches: Vec<Batch>,
    /// `None` if there is one shard.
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

    pub fn new(shard_count: usize, owners: &Arc<Owners>) -> Self {
        debug_assert!(
            owners
                .of_slots
                .iter()
                .all(|owner| owner.index() < shard_count)
        );
        Self {
            batches: (0..shard_count).map(|_| Batch::default()).collect(),
            owners: Some(owners.clone()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.batches.iter().all(Batch::is_empty)
    }

    pub fn bytes(&self) -> usize {
        self.batches.iter().map(Batch::bytes).sum()
    }

    /// Checks the time, and that the successors fit. The room that a list must leave is what they
    /// will take in a store.
    pub fn check(&self, limits: &Limits) -> Result<(), Limit> {
        // A batch counts its blocks in 32 bits. Half of that leaves room until the next check.
        const MOST_BYTES: usize = (u32::MAX as usize).saturating_mul(BLOCK_BYTES / 2);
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
            None => ShardId::FIRST,
        };
        &mut self.batches[owner.index()]
    }

    /// Takes back the successors of `parent`, which are the latest. States have so many `words`.
    pub fn withdraw(&mut self, parent: GlobalNodeId, words: usize) {
        for batch in &mut self.batches {
            batch.withdraw(parent, words);
        }
    }

    pub fn add_key(&mut self, heading: Heading, key: &Key) {
        self.batch_for(heading.state).add_key(heading, key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_owners_spread_a_counter_wherever_it_lies_in_the_state() {
        for shards in [2, 3, 16] {
            let owners = Owners::by_all_bits(shards, 3);
            for (word, shift) in (0..3).flat_map(|word| (0..=52).map(move |shift| (word, shift))) {
                let mut loads = vec![0; shards];
                for count in 0..1 << 12 {
                    let mut state = [5; 3];
                    state[word] = count << shift;
                    loads[owners.of(&state).index()] += shards;
                }
                assert!(
                    loads.iter().all(|load| (3300..4900).contains(load)),
                    "{word} {shift}: {loads:?}"
                );
            }
        }
    }
}
