//! Which clocks stand still in a discrete state.

use tagen_zones::Constraint;

const WORD_BITS: usize = u64::BITS as usize;

/// A set of clocks, without the zero clock. An empty one takes no memory.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Stopped {
    /// A bit for each clock. The last word is not zero.
    words: Vec<u64>,
}

/// What a delay does to the difference of two clocks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Drift {
    Rises,
    Stays,
    Falls,
}

impl Stopped {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.words.clear();
    }

    #[inline]
    pub fn insert(&mut self, clock: usize) {
        debug_assert_ne!(clock, 0);
        if self.words.len() <= clock / WORD_BITS {
            self.words.resize(clock / WORD_BITS + 1, 0);
        }
        self.words[clock / WORD_BITS] |= 1 << (clock % WORD_BITS);
    }

    #[inline]
    pub fn contains(&self, clock: usize) -> bool {
        let word = self.words.get(clock / WORD_BITS);
        word.is_some_and(|word| word >> (clock % WORD_BITS) & 1 == 1)
    }

    /// In order.
    #[inline]
    pub fn clocks(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(at, &word)| {
            let mut left = word;
            std::iter::from_fn(move || {
                let bit = (left != 0).then(|| left.trailing_zeros() as usize)?;
                // This clears the lowest bit that is set.
                left &= left - 1;
                Some(at * WORD_BITS + bit)
            })
        })
    }

    /// Whether a delay raises the clock.
    #[inline]
    pub fn lets_run(&self, clock: usize) -> bool {
        clock != 0 && !self.contains(clock)
    }

    /// That of the difference that `constraint` bounds.
    #[inline]
    pub fn drift(&self, constraint: &Constraint) -> Drift {
        match (
            self.lets_run(constraint.left),
            self.lets_run(constraint.right),
        ) {
            (true, false) => Drift::Rises,
            (false, true) => Drift::Falls,
            (true, true) | (false, false) => Drift::Stays,
        }
    }
}
