//! A hash index over things that are kept elsewhere and known by number.
//!
//! A general hash map would not do: this one can prefetch a slot, and grows without touching what it indexes.

use super::pages::{prefer_huge_pages, prefetch};

/// Linear probing. A slot is zero, or the high half of a hash above a number plus one.
#[derive(Clone)]
pub(crate) struct Table {
    slots: Vec<u64>,
    /// A hash shifted by this is its first slot. Using the top bits keeps growth sequential.
    shift: u32,
    len: usize,
}

const TAG: u64 = !0xFFFF_FFFF;

impl Default for Table {
    fn default() -> Self {
        Self { slots: vec![0; 1 << 8], shift: 64 - 8, len: 0 }
    }
}

impl Table {
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(self.slots.as_ptr().wrapping_add((hash >> self.shift) as usize));
    }

    /// The number in the hash's first slot, if it is likely to be the one.
    #[inline(always)]
    pub fn guess(&self, hash: u64) -> Option<u32> {
        let slot = self.slots[(hash >> self.shift) as usize];
        (slot & TAG == hash & TAG).then_some((slot as u32).wrapping_sub(1))
    }

    /// The number that `is_it` accepts, or else the slot for [`Self::insert`].
    #[inline(always)]
    pub fn find(&self, hash: u64, is_it: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut at = (hash >> self.shift) as usize;
        loop {
            match self.slots[at] {
                0 => return Err(at),
                slot if slot & TAG == hash & TAG && is_it(slot as u32 - 1) => return Ok(slot as u32 - 1),
                _ => at = (at + 1) & (self.slots.len() - 1),
            }
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, slot: usize, hash: u64, number: u32) {
        self.slots[slot] = hash & TAG | u64::from(number + 1);
        self.len += 1;
        if self.len * 8 > self.slots.len() * 5 {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let mut slots = Vec::with_capacity(2 * self.slots.len());
        prefer_huge_pages(&slots);
        slots.resize(2 * self.slots.len(), 0);
        self.shift -= 1;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut at = (slot >> self.shift) as usize;
            while slots[at] != 0 {
                at = (at + 1) & (slots.len() - 1);
            }
            slots[at] = slot;
        }
        self.slots = slots;
    }

    /// A table that is about to grow counts with its successor, so that a limit is not overshot.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) * if self.len * 16 > self.slots.len() * 9 { 3 } else { 1 }
    }
}
