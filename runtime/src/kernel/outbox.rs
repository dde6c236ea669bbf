//! Where a kernel puts successors: in a batch for each shard.

use super::{Batch, Key, Marks, mix};
use std::sync::Arc;

/// Which shard owns each discrete state. The bits under the mask give its *lot*, and each lot has an owner.
pub(crate) struct Owners {
    pub mask: Vec<u64>,
    pub of_lots: Vec<u32>,
}

impl Owners {
    /// By all bits of states of `words` words.
    pub fn even(shards: usize, words: usize) -> Self {
        Self { mask: vec![u64::MAX; words], of_lots: (0..shards as u32).cycle().take(128 * shards).collect() }
    }

    #[inline(always)]
    pub fn lot(&self, state: &[u64]) -> usize {
        let mut hash = 0x1319_8A2E_0370_7344;
        for (word, mask) in state.iter().zip(&self.mask) {
            hash = mix(hash, word & mask);
        }
        (((mix(hash, 0) >> 32) * self.of_lots.len() as u64) >> 32) as usize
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
        Self { batches: vec![Batch::default()], owners: None }
    }

    pub fn new(shards: usize, owners: &Arc<Owners>) -> Self {
        Self { batches: (0..shards).map(|_| Batch::default()).collect(), owners: Some(owners.clone()) }
    }

    pub fn bytes(&self) -> usize {
        self.batches.iter().map(Batch::bytes).sum()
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
