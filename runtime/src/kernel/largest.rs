//! Of the keys to which one step leads through the parts of a condition, those that no other
//! covers.
//!
//! A run from a covered one is simulated from the other, so its edge can be left out. That matters
//! to a search for cycles, which has no subsumption. It also makes the keys independent of how a
//! kernel has cut the condition.

use super::source::{Attempt, Outlet, Source};
use crate::store::Marks;
use tagen_zones::{Block, Isa, Key, KeyOrder};

/// Keys of one discrete state, in lanes, and so of one length. None covers another.
#[derive(Default)]
pub(super) struct LargestKeys {
    /// Past the last key it is only room.
    blocks: Vec<Block>,
    key_len: usize,
    count: usize,
}

impl LargestKeys {
    pub fn clear(&mut self) {
        self.count = 0;
    }

    fn get(&self, at: usize) -> &Key {
        &self.blocks[at * self.key_len..][..self.key_len]
    }

    /// Considers the key of at most `room` blocks that `write` may give.
    #[inline(always)]
    pub fn offer(
        &mut self,
        order: KeyOrder,
        room: usize,
        write: impl FnOnce(&mut Key) -> Option<usize>,
    ) {
        let start = self.count * self.key_len;
        if self.blocks.len() < start + room {
            self.blocks.resize(start + room, Block::default());
        }
        if let Some(len) = write(&mut self.blocks[start..][..room]) {
            debug_assert!(self.count == 0 || len == self.key_len);
            self.key_len = len;
            self.sort_in(order);
        }
    }

    /// Keeps the key that lies after the last, unless it is covered, and drops those that it
    /// covers.
    fn sort_in(&mut self, order: KeyOrder) {
        let new = self.count;
        let covers = |this: &Self, large, small| {
            order.covers(Isa::BASELINE, this.get(large), this.get(small))
        };
        if (0..new).any(|old| covers(self, old, new)) {
            return;
        }
        self.count = 0;
        for at in 0..=new {
            if at == new || !covers(self, new, at) {
                if at != self.count {
                    let key = at * self.key_len..(at + 1) * self.key_len;
                    self.blocks.copy_within(key, self.count * self.key_len);
                }
                self.count += 1;
            }
        }
    }

    /// Adds a successor in `target` for each key.
    pub fn emit(
        &self,
        source: &Source,
        target: &[u64],
        marks: Marks,
        outlet: &mut Outlet,
    ) -> Attempt {
        for at in 0..self.count {
            outlet.add(target, marks, self.key_len, |key| {
                key.copy_from_slice(self.get(at));
                Some(self.key_len)
            });
        }
        outlet.spend(self.count * (self.key_len + target.len()), source.limits)
    }
}
