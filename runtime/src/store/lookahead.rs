//! Loads what the lookups of a batch will read, while earlier ones are carried out.
//!
//! A lookup reads a bucket, then the state that it points to, and then that state's antichain. Each
//! is likely to miss the cache, and needs the one before. So the batch is taken in *stretches*, and
//! each of these loads is begun one stretch before its result is needed.

use super::antichains::Antichains;
use super::batch::Batch;
use super::id::{Id, StateId};
use super::keys::Keys;
use super::states::States;
use std::ops::Range;

/// How many successors are handled while one load is under way.
pub(crate) const STRETCH: usize = 8;
/// Keys and lists of fewer bytes than this stay in the cache.
const CACHED_BYTES: usize = 512 << 10;

#[derive(Default)]
pub(crate) struct Lookahead {
    /// For each successor of the batch so far, the state that it probably has.
    guesses: Vec<StateId>,
    /// The number of successors whose buckets have been asked for.
    with_bucket: usize,
    /// The same for their states.
    with_state: usize,
    /// The same for their antichains. `None` if those are in the cache.
    with_antichain: Option<usize>,
}

/// Moves `done` on to `end`, and gives what it has passed.
#[inline(always)]
fn catch_up(done: &mut usize, end: usize) -> Range<usize> {
    std::mem::replace(done, end)..end
}

impl Lookahead {
    #[inline(always)]
    pub fn begin<I: Id>(&mut self, batch: &Batch, keys: &Keys, antichains: &Antichains<I>) {
        if self.guesses.len() < batch.len() {
            self.guesses.resize(batch.len(), StateId::default());
        }
        self.with_bucket = 0;
        self.with_state = 0;
        let is_cached = keys.bytes() + antichains.bytes() < CACHED_BYTES;
        self.with_antichain = (!is_cached).then_some(0);
    }

    /// Prepares for the stretch from `start` on.
    #[inline(always)]
    pub fn advance<I: Id>(
        &mut self,
        start: usize,
        batch: &Batch,
        states: &States,
        keys: &Keys,
        antichains: &Antichains<I>,
    ) {
        let end_after = |stretches: usize| batch.len().min(start + stretches * STRETCH);
        for hash in batch.hashes(catch_up(&mut self.with_bucket, end_after(4))) {
            states.prefetch_bucket(hash);
        }
        let places = catch_up(&mut self.with_state, end_after(3));
        for at in places {
            self.guesses[at] = states.prefetch_guess(batch.hash_of(at));
        }
        if let Some(done) = &mut self.with_antichain {
            for &guess in &self.guesses[catch_up(done, end_after(2))] {
                antichains.prefetch(states.head(guess), keys);
            }
        }
    }

    /// The state that a successor of the present stretch probably has.
    #[inline(always)]
    pub fn guess(&self, at: usize) -> StateId {
        debug_assert!(at < self.with_state);
        self.guesses[at]
    }
}
