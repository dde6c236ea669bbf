//! The constants up to which each clock must be told apart (Behrmann, Bouyer, Larsen and Pelánek, "Lower and
//! upper bounds in zone-based abstractions of timed automata").

/// For each clock, the largest constant that bounds it from below, and from above; -1 for none.
#[derive(Clone, Debug, PartialEq)]
pub struct Lu {
    pub lower: Vec<i64>,
    pub upper: Vec<i64>,
}

impl Lu {
    #[inline]
    pub fn raise(&mut self, clock: usize, lower: i64, upper: i64) {
        self.lower[clock] = self.lower[clock].max(lower);
        self.upper[clock] = self.upper[clock].max(upper);
    }

    #[inline]
    pub fn all(&self) -> impl Iterator<Item = i64> {
        self.lower.iter().chain(&self.upper).copied()
    }
}

/// Bounds that depend on the discrete state, for a packed zone to merge.
pub struct Tables {
    /// Row 0 holds everywhere, and each selector adds one more.
    pub rows: Vec<Lu>,
    pub selectors: Vec<Selector>,
    /// Whether keys have 8-bit lanes.
    pub narrow: bool,
}

/// Some bits of a discrete state that choose a row of bounds, as a process's location does.
#[derive(Clone, Copy)]
pub struct Selector {
    pub word: u32,
    pub shift: u32,
    pub mask: u64,
    /// The row for the value zero.
    pub first_row: usize,
}

impl Selector {
    #[inline(always)]
    pub(crate) fn row(&self, state: &[u64]) -> usize {
        self.first_row + (state[self.word as usize] >> self.shift & self.mask) as usize
    }
}
