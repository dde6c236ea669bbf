//! The constants up to which each clock must be told apart (Behrmann, Bouyer, Larsen and Pelánek,
//! "Lower and upper bounds in zone-based abstractions of timed automata").

/// The L and U bounds of each clock. Those of the zero clock are 0.
#[derive(Clone, Debug, Default, PartialEq)]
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
