//! The place of a cell in a packed state.

/// Where a cell lies in a state: as its distance from `min`, in as few bits as its range needs.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// The index of the word that holds all of its bits.
    pub word: u32,
    /// The position of its lowest bit in that word.
    pub shift: u32,
    /// As many ones as it has bits, not shifted.
    pub mask: u64,
    pub min: i64,
    pub max: i64,
}

impl Field {
    pub const fn new(word: u32, shift: u32, min: i64, max: i64) -> Self {
        debug_assert!(min <= max);
        let mask = if min == max {
            0
        } else {
            // Ones up to the highest bit of the largest distance.
            u64::MAX >> max.abs_diff(min).leading_zeros()
        };
        Self {
            word,
            shift,
            mask,
            min,
            max,
        }
    }

    #[inline(always)]
    pub fn read(&self, words: &[u64]) -> i64 {
        let distance = words[self.word as usize] >> self.shift & self.mask;
        // A distance may pass `i64::MAX`. Modulo 2^64 the sum is still right.
        self.min.wrapping_add(distance as i64)
    }

    #[inline(always)]
    pub fn write(&self, words: &mut [u64], value: i64) {
        // A value out of range would spill into the neighbouring cells.
        debug_assert!(self.min <= value && value <= self.max);
        let word = &mut words[self.word as usize];
        let neighbours = *word & !(self.mask << self.shift);
        let distance = value.wrapping_sub(self.min) as u64;
        *word = neighbours | distance << self.shift;
    }
}
