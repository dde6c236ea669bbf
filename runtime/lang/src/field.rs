//! The place of a cell in a packed state.

/// Where a cell lies in a state: as its distance from `min`, in as few bits as its range needs.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub word: u32,
    pub shift: u32,
    pub mask: u64,
    pub min: i64,
    pub max: i64,
}

impl Field {
    pub const fn new(word: u32, shift: u32, min: i64, max: i64) -> Self {
        let mask = if min == max {
            0
        } else {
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
        self.min
            .wrapping_add((words[self.word as usize] >> self.shift & self.mask) as i64)
    }

    /// `value` must be in range.
    #[inline(always)]
    pub fn write(&self, words: &mut [u64], value: i64) {
        let word = &mut words[self.word as usize];
        *word = *word & !(self.mask << self.shift)
            | (value.wrapping_sub(self.min) as u64) << self.shift;
    }
}
