//! The constants up to which each clock must be told apart (Behrmann, Bouyer, Larsen and Pelánek,
//! "Lower and upper bounds in zone-based abstractions of timed automata").

/// The L and U bounds of each clock. Those of the zero clock are 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Lu {
    /// L: the largest constant that bounds the clock from below, or [`Lu::NONE`].
    pub lower: Vec<i64>,
    /// U: the largest constant that bounds the clock from above, or [`Lu::NONE`].
    pub upper: Vec<i64>,
}

impl Lu {
    /// The bound of a clock that is never tested from that side. It stands for the paper's -∞.
    pub const NONE: i64 = -1;

    /// Makes the bounds of `clock` at least `lower` and `upper`.
    #[inline]
    pub fn raise(&mut self, clock: usize, lower: i64, upper: i64) {
        debug_assert!(clock != 0, "the zero clock keeps its bounds");
        self.lower[clock] = self.lower[clock].max(lower);
        self.upper[clock] = self.upper[clock].max(upper);
    }

    /// How many L and U bounds the clocks have, without the zero clock.
    pub fn count(&self) -> usize {
        let bounds = self.lower[1..].iter().chain(&self.upper[1..]);
        bounds.filter(|&&bound| bound >= 0).count()
    }

    /// Whether these are bounds for `dimension` clocks, none of them above `largest`.
    pub(crate) fn is_valid(&self, dimension: usize, largest: i64) -> bool {
        let in_range = |bound| (Self::NONE..=largest).contains(bound);
        [&self.lower, &self.upper]
            .iter()
            .all(|side| side.len() == dimension && side[0] == 0 && side.iter().all(in_range))
    }
}

/// Bounds that depend on the discrete state, for a packed zone to merge.
pub struct Tables {
    /// The bounds in a state are the greatest among row 0 and the row that each selector chooses.
    pub rows: Vec<Lu>,
    pub selectors: Vec<Selector>,
    /// Whether keys have 8-bit lanes.
    pub narrow: bool,
}

/// Some bits of a discrete state that choose a row of bounds, as a process's location does.
#[derive(Clone, Copy)]
pub struct Selector {
    /// The word of the state that has the bits.
    pub word: u32,
    /// The place of the lowest of them.
    pub shift: u32,
    /// Which bits they are, after the shift.
    pub mask: u64,
    /// The row for the value zero.
    pub first_row: usize,
}

impl Selector {
    /// The place above the highest of the bits.
    pub(crate) fn end(&self) -> u32 {
        self.shift + self.mask.count_ones()
    }

    #[inline(always)]
    pub(crate) fn row(&self, state: &[u64]) -> usize {
        let value = (state[self.word as usize] >> self.shift) & self.mask;
        self.first_row + value as usize
    }
}
