//! Zones: convex sets of clock valuations, given by bounds on clocks and their differences.

mod any;
mod dbm;
mod formula;
#[allow(missing_docs)]
mod lane;
mod packed;
#[cfg(test)]
mod tests;
mod vector;

pub(crate) use any::AnyZone;
pub use any::Zones;
pub use lane::{Lane, LaneBytes, LaneOfWidth, Width};
pub use packed::{Packed, PackedZone};
pub(crate) use vector::{Isa, vectorised};

/// An upper bound: `< c` or `<= c`. A smaller bound allows less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(
    /// `2c` for `< c`, and `2c + 1` for `<= c`.
    pub(crate) i128,
);

impl Bound {
    /// `<= 0`
    pub const ZERO: Self = Self(1);
    /// No bound at all.
    pub const NONE: Self = Self(i128::MAX);

    /// `< constant` if `strict`, and otherwise `<= constant`. The runtime's constants stay below 2¹²⁰.
    pub const fn new(constant: i128, strict: bool) -> Self {
        Self(2 * constant + !strict as i128)
    }

    /// The constant, unless this is [`Bound::NONE`].
    pub fn constant(self) -> Option<i128> {
        (self != Self::NONE).then_some(self.0 >> 1)
    }

    /// Whether the constant itself is excluded.
    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound in the middle between this and a looser one, unless the two are neighbours.
    pub(crate) fn halfway_to(self, looser: Self) -> Option<Self> {
        debug_assert!(self < looser && looser != Self::NONE);
        (looser.0 - self.0 > 1).then(|| Self(self.0.midpoint(looser.0)))
    }

    pub(crate) fn weak(self) -> Self {
        Self(self.0 | 1)
    }
}

/// The bound on the sum of two bounded terms.
impl std::ops::Add for Bound {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self(self.0 + other.0 - ((self.0 | other.0) & 1))
    }
}

/// A bound on `left - right`. Clocks are numbered from 1, and clock 0 is always zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constraint {
    /// The clock that is bounded from above.
    pub left: usize,
    /// The clock that is bounded from below.
    pub right: usize,
    /// Never [`Bound::NONE`].
    pub bound: Bound,
}

impl Constraint {
    pub(crate) fn new(left: usize, right: usize, bound: Bound) -> Self {
        Self { left, right, bound }
    }

    pub(crate) fn negated(self) -> Self {
        Self::new(self.right, self.left, Bound(1 - self.bound.0))
    }

    pub(crate) fn is_upper_bound(&self) -> bool {
        self.right == 0 && self.left != 0
    }
}

/// A representation of zones. Plug one in with [`Zones::custom`]; every search then runs on it.
///
/// A value always holds at least one valuation, and no clock in it is negative.
pub trait Zone: Clone + Send + 'static {
    /// The valuations of clocks `1..dimension` that meet all of `constraints`, if there are any.
    fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self>;

    /// Keeps the valuations that meet `constraint`, whose two clocks may be the same.
    /// Gives `false` if none does, and the value is then not used again.
    fn constrain(&mut self, constraint: Constraint) -> bool;

    /// Sets `clock` to `from + offset`, which is not negative anywhere in the zone. `from` may be `clock`.
    fn assign(&mut self, clock: usize, from: usize, offset: i128);

    /// Adds all that can be reached by letting time pass.
    fn delay(&mut self);

    /// The tightest bound on `left - right`, for two different clocks.
    fn bound(&self, left: usize, right: usize) -> Bound;
}
