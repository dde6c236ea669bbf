//! The delays after which one valuation meets some constraints, exactly.

use crate::model::{Drift, Stopped};
use crate::semantics::{Stay, Valuations};
use crate::trace::Time;
use tagen_zones::{Bound, Constraint};

/// An interval of delays that is not empty, in the units of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    /// It bounds the delay's negative.
    pub earliest: Bound,
    pub latest: Bound,
}

impl Window {
    pub const NOW: Self = Self::up_to(Bound::ZERO);
    pub const ANY: Self = Self::up_to(Bound::NONE);

    const fn up_to(latest: Bound) -> Self {
        let earliest = Bound::ZERO;
        Self { earliest, latest }
    }

    /// Its lower end, which it may lack.
    pub fn start(self) -> i128 {
        -self.earliest.finite_constant()
    }

    pub fn contains(self, delay: i128) -> bool {
        Bound::at_most(-delay) <= self.earliest && Bound::at_most(delay) <= self.latest
    }

    /// The same in units that are `factor` times smaller.
    pub fn refined(self, factor: i128) -> Self {
        // A bound that saturates is far beyond all delays.
        const FARTHEST: i128 = 1 << 110;
        let refined = |bound: Bound| match bound.constant() {
            Some(constant) => {
                let constant = constant.saturating_mul(factor).clamp(-FARTHEST, FARTHEST);
                Bound::new(constant, bound.is_strict())
            }
            None => bound,
        };
        Self {
            earliest: refined(self.earliest),
            latest: refined(self.latest),
        }
    }

    fn unless_empty(self) -> Option<Self> {
        let Some(end) = self.latest.constant() else {
            return Some(self);
        };
        (self.start() < end || self.contains(end)).then_some(self)
    }

    /// The union with a window that starts no earlier, if no gap is between them.
    pub fn joined(self, later: Self) -> Option<Self> {
        debug_assert!(later.earliest <= self.earliest);
        let touches = (self.latest.constant()).is_none_or(|end| {
            later.start() < end || later.contains(end) || self.contains(later.start())
        });
        touches.then_some(Self {
            latest: self.latest.max(later.latest),
            ..self
        })
    }

    /// Its first delay or, if it has none, an early one that is as round as can be.
    pub fn earliest_delay(self, scale: i128) -> Time {
        let start = self.start();
        if self.contains(start) {
            return Time::new(start, scale);
        }
        let halved = |grid: &i128| (grid % 2 == 0).then_some(grid / 2);
        let grids = std::iter::successors(Some(scale), halved).chain([1]);
        let mut round = grids.map(|grid| (start / grid + 1) * grid);
        match round.find(|&delay| self.contains(delay)) {
            Some(delay) => Time::new(delay, scale),
            // Its ends are one unit apart.
            None => Time::new(2 * start + 1, 2 * scale),
        }
    }

    /// As a constraint on the delay `d`.
    pub fn worded(self, scale: i128) -> String {
        let sign = |bound: Bound| if bound.is_strict() { "" } else { "=" };
        let start = Time::new(self.start(), scale);
        let lower = sign(self.earliest);
        let Some(end) = self.latest.constant() else {
            return format!("d >{lower} {start}");
        };
        let end = Time::new(end, scale);
        let upper = sign(self.latest);
        if start == end {
            format!("d = {end}")
        } else if self.earliest == Bound::ZERO {
            format!("d <{upper} {end}")
        } else {
            format!("{start} <{lower} d <{upper} {end}")
        }
    }
}

/// What a valuation becomes after each delay of a window.
#[derive(Clone, Copy)]
pub(super) struct Delays<'a> {
    /// From the zero clock on.
    clocks: &'a [i128],
    stopped: &'a Stopped,
    pub window: Window,
}

impl<'a> Delays<'a> {
    /// The valuation alone.
    pub fn none(clocks: &'a [i128], stopped: &'a Stopped) -> Self {
        let window = Window::NOW;
        Self {
            clocks,
            stopped,
            window,
        }
    }

    /// Those that a state allows to a valuation which meets its invariant.
    pub fn within(stay: &'a Stay, clocks: &'a [i128]) -> Self {
        let none = Self::none(clocks, &stay.stopped);
        if stay.urgent {
            return none;
        }
        let allowed = none.unbounded().meeting(&stay.invariant);
        allowed.expect("the valuation meets the invariant")
    }

    /// All delays of the same valuation.
    pub fn unbounded(self) -> Self {
        let window = Window::ANY;
        Self { window, ..self }
    }

    /// Whether some of them meet the constraints.
    pub fn allow(self, constraints: &[Constraint]) -> bool {
        self.meeting(constraints).is_some()
    }
}

impl Valuations for Delays<'_> {
    fn meeting(mut self, constraints: &[Constraint]) -> Option<Self> {
        for constraint in constraints {
            let difference = self.clocks[constraint.left] - self.clocks[constraint.right];
            let bound = constraint.bound;
            let slack = Bound::new(bound.finite_constant() - difference, bound.is_strict());
            let Window { earliest, latest } = &mut self.window;
            match self.stopped.drift(constraint) {
                Drift::Rises => *latest = slack.min(*latest),
                Drift::Falls => *earliest = slack.min(*earliest),
                Drift::Stays if slack < Bound::ZERO => return None,
                Drift::Stays => {}
            }
        }
        self.window.unless_empty().map(|_| self)
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(start: i128, end: i128) -> Window {
        Window {
            earliest: Bound::below(-start),
            latest: Bound::below(end),
        }
    }

    #[test]
    fn an_open_window_gives_a_round_delay() {
        let earliest = |window: Window, scale| window.earliest_delay(scale).to_string();
        assert_eq!(earliest(open(1, 2), 1), "3/2");
        assert_eq!(earliest(open(1, 20), 8), "1");
        assert_eq!(earliest(open(1, 4), 8), "1/4");
        assert_eq!(earliest(open(0, 2), 3), "1/3");
    }

    #[test]
    fn windows_that_lack_their_common_end_stay_apart() {
        assert_eq!(open(0, 2).joined(open(2, 3)), None);
        assert_eq!(open(0, 2).joined(open(1, 3)), Some(open(0, 3)));
        assert_eq!(Window::NOW.joined(open(0, 3)).unwrap().worded(2), "d < 3/2");
    }
}
