//! One valuation of the clocks, and the delays after which it meets some constraints.
//!
//! Values count in *grains*, which are a fixed part of the unit of the constraints. So they are
//! exact, but a constraint that only finer values meet seems not to be met at all.

use super::valuations::Valuations;
use crate::model::{Drift, Stopped, Update};
use tagen_zones::{Bound, Constraint};

/// How many grains make one unit of the constraints. Times this, a constant that the recorder has
/// saturated still fits a [`Bound`].
pub(crate) const GRAINS: i128 = 1 << 9;

/// The most grains that keep a bound.
#[inline]
pub(crate) fn in_grains(bound: Bound) -> i128 {
    bound.finite_constant() * GRAINS - i128::from(bound.is_strict())
}

/// The delays from `first` to `last`, with both. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub first: i128,
    pub last: i128,
}

impl Window {
    /// The last delay of a window that has none.
    pub const FOR_EVER: i128 = i128::MAX;
    pub const ANY: Self = Self::up_to(Self::FOR_EVER);

    pub const fn up_to(last: i128) -> Self {
        Self { first: 0, last }
    }

    #[inline]
    pub fn between(first: i128, last: i128) -> Option<Self> {
        (first <= last).then_some(Self { first, last })
    }

    pub const fn only(delay: i128) -> Self {
        Self {
            first: delay,
            last: delay,
        }
    }
}

/// Time passes in one addition, however many clocks run.
#[derive(Clone, Default)]
pub(crate) struct Valuation {
    /// For each clock, the time at which it would have been zero. That of the zero clock is now.
    zeros: Vec<i128>,
    pub stopped: Stopped,
}

impl Valuation {
    /// At time zero, with these values from the zero clock on. All clocks run.
    pub fn new(values: impl Iterator<Item = i128>) -> Self {
        let zeros: Vec<_> = values.map(|value| -value).collect();
        debug_assert_eq!(zeros[0], 0, "the zero clock is zero");
        let stopped = Stopped::default();
        Self { zeros, stopped }
    }

    /// The time that has passed.
    #[inline]
    pub fn now(&self) -> i128 {
        self.zeros[0]
    }

    #[inline]
    pub fn value(&self, clock: usize) -> i128 {
        self.now() - self.zeros[clock]
    }

    /// From the zero clock on.
    pub fn values(&self) -> impl ExactSizeIterator<Item = i128> {
        self.zeros.iter().map(|zero| self.now() - zero)
    }

    #[inline]
    pub fn wait(&mut self, delay: i128) {
        debug_assert!(delay >= 0);
        self.zeros[0] += delay;
        if delay > 0 {
            for clock in self.stopped.clocks() {
                self.zeros[clock] += delay;
            }
        }
    }

    #[inline]
    pub fn update(&mut self, updates: &[Update]) {
        for update in updates {
            self.zeros[update.clock] = self.zeros[update.from] - update.offset * GRAINS;
        }
    }

    /// The delays of `window` after which the constraint holds.
    #[inline]
    pub fn narrow(&self, window: Window, constraint: &Constraint) -> Option<Window> {
        let difference = self.zeros[constraint.right] - self.zeros[constraint.left];
        let slack = in_grains(constraint.bound) - difference;
        match self.stopped.drift(constraint) {
            Drift::Rises => Window::between(window.first, window.last.min(slack)),
            Drift::Falls => Window::between(window.first.max(-slack), window.last),
            Drift::Stays => (slack >= 0).then_some(window),
        }
    }

    #[inline]
    pub fn narrow_by_all(&self, window: Window, constraints: &[Constraint]) -> Option<Window> {
        let mut constraints = constraints.iter();
        constraints.try_fold(window, |window, one| self.narrow(window, one))
    }

    /// Constraints that just the valuations of the same region meet, if all clocks are exact.
    pub fn region(&self) -> Vec<Constraint> {
        let values: Vec<_> = self.values().collect();
        let mut ring: Vec<_> = (0..values.len()).collect();
        ring.sort_by_key(|&clock| values[clock] % GRAINS);
        let tightest = |left: usize, right: usize| {
            let difference = values[left] - values[right];
            let is_whole = difference % GRAINS == 0;
            let ceiling = difference.div_euclid(GRAINS) + i128::from(!is_whole);
            Constraint::new(left, right, Bound::new(ceiling, !is_whole))
        };
        // The gaps between neighbours in the order of the fractions add up to one unit.
        let mut constraints = Vec::new();
        for (at, &clock) in ring.iter().enumerate() {
            let next = ring[(at + 1) % ring.len()];
            if next != clock {
                constraints.extend([tightest(clock, next), tightest(next, clock)]);
            }
        }
        constraints
    }
}

/// What a valuation becomes after each delay of a window.
#[derive(Clone, Copy)]
pub(crate) struct Ray<'a> {
    pub from: &'a Valuation,
    pub window: Window,
}

impl<'a> Ray<'a> {
    /// The valuation alone.
    pub fn point(from: &'a Valuation) -> Self {
        let window = Window::only(0);
        Self { from, window }
    }
}

impl Valuations for Ray<'_> {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self> {
        let window = self.from.narrow_by_all(self.window, constraints)?;
        Some(Self { window, ..self })
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strict_bounds_lose_one_grain() {
        let valuation = Valuation::new([0, GRAINS, 3 * GRAINS].into_iter());
        let window = |constraints: &[Constraint]| valuation.narrow_by_all(Window::ANY, constraints);
        let above_two = Constraint::new(0, 1, Bound::below(-2));
        let at_most_five = Constraint::new(2, 0, Bound::at_most(5));
        assert_eq!(
            window(&[above_two, at_most_five]),
            Window::between(GRAINS + 1, 2 * GRAINS)
        );
        assert_eq!(window(&[Constraint::new(2, 1, Bound::below(2))]), None);
        assert_eq!(
            window(&[Constraint::new(2, 1, Bound::at_most(2))]),
            Some(Window::ANY)
        );
    }

    #[test]
    fn a_region_keeps_whole_parts_and_the_order_of_fractions() {
        let of = |x, y| Valuation::new([0, x, y].into_iter());
        let region = of(GRAINS + 10, 20).region();
        let is_inside = |x, y| of(x, y).narrow_by_all(Window::only(0), &region).is_some();
        assert!(is_inside(GRAINS + 100, GRAINS - 1));
        for (x, y) in [
            (GRAINS + 20, 20),
            (GRAINS, 20),
            (10, 20),
            (GRAINS + 1, GRAINS),
        ] {
            assert!(!is_inside(x, y), "{x} {y}");
        }
    }
}
