//! A hash index over things that are kept elsewhere and known by id.
//!
//! A general hash map would not do: this one can prefetch its one cache line a lookup, and grows
//! without touching what it indexes.

use super::id::Id;
use super::pages::{prefer_huge_pages, prefetch_element};

/// As many tags and ids as fill a cache line.
const SLOTS: usize = 8;
/// The table grows when its buckets have more entries than this on average. So some slot is always
/// free, and each lookup ends.
const MOST_LOAD: usize = 6;
/// A new table has 2⁵ buckets.
const FIRST_BUCKET_BITS: u32 = 5;
/// The tag of a free slot.
const FREE: u32 = 0;

/// The high half of a hash, made odd so that it is never [`FREE`].
#[inline(always)]
fn tag_of(hash: u64) -> u32 {
    (hash >> 32) as u32 | 1
}

/// Filled from the front, and never emptied.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket<I> {
    tags: [u32; SLOTS],
    ids: [I; SLOTS],
}

impl<I: Id> Bucket<I> {
    /// A bit for each slot with this tag. Comparing all at once spares a mispredicted branch for
    /// each.
    #[inline(always)]
    fn matching(&self, tag: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::*;
            const { assert!(cfg!(target_feature = "sse2")) };
            let [low, high]: [__m128i; 2] = bytemuck::cast(self.tags);
            // SAFETY: these need only SSE2, and touch no memory.
            unsafe {
                let tag = _mm_set1_epi32(tag as i32);
                // Each comparison is narrowed to 16 bits, then to 8, and then to its sign.
                let halves = _mm_packs_epi32(_mm_cmpeq_epi32(low, tag), _mm_cmpeq_epi32(high, tag));
                _mm_movemask_epi8(_mm_packs_epi16(halves, _mm_setzero_si128())) as u32
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        (0..SLOTS).fold(0, |bits, slot| {
            bits | u32::from(self.tags[slot] == tag) << slot
        })
    }

    /// The id in the first of the `slots`, or any id if there is none. The remainder spares a
    /// bounds check.
    #[inline(always)]
    fn first_of(&self, slots: u32) -> I {
        self.ids[slots.trailing_zeros() as usize % SLOTS]
    }

    /// The number of slots before the first free one. A bit past the end stands in for that.
    #[inline(always)]
    fn len(&self) -> usize {
        (self.matching(FREE) | 1 << SLOTS).trailing_zeros() as usize
    }

    #[inline(always)]
    fn fill(&mut self, slot: usize, tag: u32, id: I) {
        debug_assert_eq!(slot, self.len());
        debug_assert_ne!(tag, FREE);
        self.tags[slot] = tag;
        self.ids[slot] = id;
    }
}

/// Where a lookup has ended: `bucket * SLOTS + slot`. It is valid until the table changes.
#[derive(Debug, PartialEq)]
pub(super) struct FreeSlot(usize);

/// An entry is in its *home* bucket or, if that was full, in the next one that was not.
pub(super) struct Table<I> {
    /// Their number is a power of two.
    buckets: Vec<Bucket<I>>,
    /// A tag shifted by this is its home. Using the top bits keeps growth sequential.
    shift: u32,
    len: usize,
}

impl<I: Id> Default for Table<I> {
    fn default() -> Self {
        const { assert!(size_of::<Bucket<I>>() == 64) };
        Self {
            buckets: vec![Bucket::default(); 1 << FIRST_BUCKET_BITS],
            shift: u32::BITS - FIRST_BUCKET_BITS,
            len: 0,
        }
    }
}

impl<I: Id> Table<I> {
    #[inline(always)]
    fn home(&self, tag: u32) -> usize {
        (tag >> self.shift) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch_element(&self.buckets, self.home(tag_of(hash)));
    }

    /// The id that a lookup will probably try first. If it will go on to the next bucket, that
    /// starts to load.
    #[inline(always)]
    pub fn guess(&self, hash: u64) -> Option<I> {
        let tag = tag_of(hash);
        let home = self.home(tag);
        let bucket = &self.buckets[home];
        let slots = bucket.matching(tag);
        // No branch: otherwise the home is prefetched again, which costs nothing.
        let goes_on = (slots == 0) & (bucket.tags[SLOTS - 1] != FREE);
        prefetch_element(&self.buckets, home + usize::from(goes_on));
        (slots != 0).then_some(bucket.first_of(slots))
    }

    /// The id that `is_it` accepts, or else the slot for [`Self::insert`].
    #[inline(always)]
    pub fn find(&self, hash: u64, is_it: impl Fn(I) -> bool) -> Result<I, FreeSlot> {
        debug_assert!(self.buckets.len().is_power_of_two());
        debug_assert!(self.len < SLOTS * self.buckets.len());
        let tag = tag_of(hash);
        let mut at = self.home(tag);
        loop {
            let bucket = &self.buckets[at];
            let mut slots = bucket.matching(tag);
            while slots != 0 {
                let id = bucket.first_of(slots);
                if is_it(id) {
                    return Ok(id);
                }
                // Clears the lowest bit.
                slots &= slots - 1;
            }
            match bucket.matching(FREE) {
                0 => at = (at + 1) & (self.buckets.len() - 1),
                free => return Err(FreeSlot(at * SLOTS + free.trailing_zeros() as usize)),
            }
        }
    }

    #[inline(always)]
    fn fill(&mut self, FreeSlot(slot): FreeSlot, hash: u64, id: I) {
        self.buckets[slot / SLOTS].fill(slot % SLOTS, tag_of(hash), id);
    }

    #[inline(always)]
    pub fn insert(&mut self, slot: FreeSlot, hash: u64, id: I) {
        self.fill(slot, hash, id);
        self.len += 1;
        if self.len > MOST_LOAD * self.buckets.len() {
            self.grow();
        }
    }

    /// Splits each bucket in two. The few entries that were not at home are put in afterwards.
    #[cold]
    fn grow(&mut self) {
        let mut buckets: Vec<Bucket<I>> = Vec::with_capacity(2 * self.buckets.len());
        prefer_huge_pages(&buckets);
        self.shift -= 1;
        let mut displaced = Vec::new();
        for (at, old) in self.buckets.iter().enumerate() {
            buckets.push(Bucket::default());
            buckets.push(Bucket::default());
            // The lengths of the two new buckets, a byte each. They are counted in a register,
            // since reading back a bucket that has just been written is slow.
            let mut lengths = 0;
            for slot in 0..old.len() {
                let tag = old.tags[slot];
                let id = old.ids[slot];
                let home = self.home(tag);
                if home / 2 == at {
                    let byte = home % 2 * 8;
                    buckets[home].fill(lengths >> byte & (SLOTS - 1), tag, id);
                    lengths += 1 << byte;
                } else {
                    // Only the tag of a hash matters.
                    displaced.push((u64::from(tag) << 32, id));
                }
            }
        }
        self.buckets = buckets;
        for (hash, id) in displaced {
            let Err(slot) = self.find(hash, |_| false) else {
                unreachable!("no id is accepted");
            };
            self.fill(slot, hash, id);
        }
        debug_assert_eq!(self.buckets.len(), 1 << (u32::BITS - self.shift));
        debug_assert_eq!(
            self.len,
            self.buckets.iter().map(Bucket::len).sum::<usize>()
        );
    }

    /// A table that is about to grow counts with its successor, so that a limit is not overshot.
    pub fn bytes(&self) -> usize {
        let bytes = size_of_val(&self.buckets[..]);
        // Within half an entry a bucket of the most.
        let grows_soon = 2 * self.len > (2 * MOST_LOAD - 1) * self.buckets.len();
        if grows_soon { 3 * bytes } else { bytes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::StateId;

    #[test]
    fn everything_is_found_again_after_growth_even_with_crowded_hashes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let hashes: Vec<u64> = (0..5000)
            .map(|_| rng.u64(..) | if rng.u8(..8) == 0 { 0xFFF << 52 } else { 0 })
            .collect();
        let entries = || (0..).map(StateId::new).zip(&hashes);
        let mut table = Table::default();
        for (id, &hash) in entries() {
            let slot = table.find(hash, |known| known == id).unwrap_err();
            table.insert(slot, hash, id);
        }
        for (id, &hash) in entries() {
            assert_eq!(table.find(hash, |known| known == id), Ok(id));
        }
    }
}
