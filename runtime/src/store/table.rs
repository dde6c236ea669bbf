//! A hash index over things that are kept elsewhere and known by number.
//!
//! A general hash map would not do: this one can prefetch its one cache line a lookup, and grows without
//! touching what it indexes.

use super::pages::{prefer_huge_pages, prefetch};

const SLOTS: usize = 8;

/// Filled from the front. A tag is the high half of a hash, made odd; zero marks a free slot.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket {
    tags: [u32; SLOTS],
    numbers: [u32; SLOTS],
}

impl Bucket {
    /// A bit for each slot with this tag. Comparing all at once spares a mispredicted branch for each.
    #[inline(always)]
    fn matching(&self, tag: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            use std::arch::x86_64::*;
            let ([low, high], tag): ([__m128i; 2], _) =
                (bytemuck::cast(self.tags), _mm_set1_epi32(tag as i32));
            let halves = _mm_packs_epi32(_mm_cmpeq_epi32(low, tag), _mm_cmpeq_epi32(high, tag));
            _mm_movemask_epi8(_mm_packs_epi16(halves, _mm_setzero_si128())) as u32
        }
        #[cfg(not(target_arch = "x86_64"))]
        (0..SLOTS).fold(0, |bits, slot| {
            bits | u32::from(self.tags[slot] == tag) << slot
        })
    }
}

/// What does not fit in its bucket goes to the next.
#[derive(Clone)]
pub(crate) struct Table {
    buckets: Vec<Bucket>,
    /// A tag shifted by this is its first bucket. Using the top bits keeps growth sequential.
    shift: u32,
    len: usize,
}

#[inline(always)]
fn tag(hash: u64) -> u32 {
    (hash >> 32) as u32 | 1
}

impl Default for Table {
    fn default() -> Self {
        Self {
            buckets: vec![Bucket::default(); 1 << 5],
            shift: 32 - 5,
            len: 0,
        }
    }
}

impl Table {
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(
            self.buckets
                .as_ptr()
                .wrapping_add((tag(hash) >> self.shift) as usize),
        );
    }

    /// The number that a lookup will probably try first. If it will go on to the next bucket, that starts to load.
    #[inline(always)]
    pub fn guess(&self, hash: u64) -> Option<u32> {
        let at = (tag(hash) >> self.shift) as usize;
        let bucket = &self.buckets[at];
        let slots = bucket.matching(tag(hash));
        let goes_on = (slots == 0) & (bucket.tags[SLOTS - 1] != 0);
        prefetch(
            self.buckets
                .as_ptr()
                .wrapping_add(at + usize::from(goes_on)),
        );
        (slots != 0).then_some(bucket.numbers[slots.trailing_zeros() as usize % SLOTS])
    }

    /// The number that `is_it` accepts, or else the slot for [`Self::insert`].
    #[inline(always)]
    pub fn find(&self, hash: u64, is_it: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut at = (tag(hash) >> self.shift) as usize;
        loop {
            let bucket = &self.buckets[at];
            let mut slots = bucket.matching(tag(hash));
            while slots != 0 {
                let number = bucket.numbers[slots.trailing_zeros() as usize % SLOTS];
                if is_it(number) {
                    return Ok(number);
                }
                slots &= slots - 1;
            }
            match bucket.matching(0) {
                0 => at = (at + 1) & (self.buckets.len() - 1),
                free => return Err(at * SLOTS + free.trailing_zeros() as usize),
            }
        }
    }

    #[inline(always)]
    fn fill(&mut self, slot: usize, hash: u64, number: u32) {
        let bucket = &mut self.buckets[slot / SLOTS];
        (bucket.tags[slot % SLOTS], bucket.numbers[slot % SLOTS]) = (tag(hash), number);
    }

    #[inline(always)]
    pub fn insert(&mut self, slot: usize, hash: u64, number: u32) {
        self.fill(slot, hash, number);
        self.len += 1;
        if self.len > 6 * self.buckets.len() {
            self.grow();
        }
    }

    /// Splits each bucket in two. Both halves are counted up in registers, since reading back a bucket that
    /// has just been written is slow. The few entries that had spilled over are put in afterwards.
    #[cold]
    fn grow(&mut self) {
        let mut buckets = Vec::with_capacity(2 * self.buckets.len());
        prefer_huge_pages(&buckets);
        self.shift -= 1;
        let mut spilled = Vec::new();
        for (at, old) in self.buckets.iter().enumerate() {
            buckets.extend([Bucket::default(); 2]);
            let mut filled = 0;
            for slot in 0..(old.matching(0) | 1 << SLOTS).trailing_zeros() as usize {
                let (tag, number) = (old.tags[slot], old.numbers[slot]);
                let home = (tag >> self.shift) as usize;
                if home / 2 == at {
                    let (bucket, slot): (&mut Bucket, usize) =
                        (&mut buckets[home], filled >> (home % 2 * 8) & (SLOTS - 1));
                    (bucket.tags[slot], bucket.numbers[slot]) = (tag, number);
                    filled += 1 << (home % 2 * 8);
                } else {
                    spilled.push((u64::from(tag) << 32, number));
                }
            }
        }
        self.buckets = buckets;
        for (hash, number) in spilled {
            self.find(hash, |_| false)
                .err()
                .into_iter()
                .for_each(|slot| self.fill(slot, hash, number));
        }
    }

    /// A table that is about to grow counts with its successor, so that a limit is not overshot.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.buckets[..])
            * if 2 * self.len > 11 * self.buckets.len() {
                3
            } else {
                1
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn everything_is_found_again_after_growth_even_with_crowded_hashes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let hashes: Vec<u64> = (0..5000)
            .map(|_| rng.u64(..) | if rng.u8(..8) == 0 { 0xFFF << 52 } else { 0 })
            .collect();
        let mut table = Table::default();
        for (number, &hash) in (0..).zip(&hashes) {
            let slot = table.find(hash, |known| known == number).unwrap_err();
            table.insert(slot, hash, number);
        }
        for (number, &hash) in (0..).zip(&hashes) {
            assert_eq!(table.find(hash, |known| known == number), Ok(number));
        }
    }
}
