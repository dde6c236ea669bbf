//! Bounds, and the constraints that they put on two clocks.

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

    /// `< constant` if `strict`, and otherwise `<= constant`. The runtime's constants stay below
    /// 2¹²⁰.
    pub const fn new(constant: i128, strict: bool) -> Self {
        Self(2 * constant + !strict as i128)
    }

    /// `< constant`
    #[doc(hidden)]
    #[inline]
    pub const fn below(constant: i128) -> Self {
        Self::new(constant, true)
    }

    /// `<= constant`
    #[doc(hidden)]
    #[inline]
    pub const fn at_most(constant: i128) -> Self {
        Self::new(constant, false)
    }

    /// The constant, unless this is [`Bound::NONE`].
    pub fn constant(self) -> Option<i128> {
        (self != Self::NONE).then_some(self.0 >> 1)
    }

    /// The constant of a bound that is known not to be [`Bound::NONE`].
    #[doc(hidden)]
    #[inline]
    pub fn finite_constant(self) -> i128 {
        debug_assert!(self != Self::NONE);
        self.0 >> 1
    }

    /// Whether the constant itself is excluded.
    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound in the middle between this and a looser one, unless the two are neighbours.
    #[doc(hidden)]
    #[inline]
    pub fn halfway_to(self, looser: Self) -> Option<Self> {
        debug_assert!(self < looser && looser != Self::NONE);
        (looser.0 - self.0 > 1).then(|| Self(self.0.midpoint(looser.0)))
    }

    /// The same constant, with `<=`.
    #[doc(hidden)]
    #[inline]
    pub fn weak(self) -> Self {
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
        // The low bits add up to 2 if both bounds are weak, and to 1 if one is. The sum is weak
        // only in the first case, so both cases take 1 off.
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
    #[doc(hidden)]
    #[inline]
    pub fn new(left: usize, right: usize, bound: Bound) -> Self {
        Self { left, right, bound }
    }

    /// The constraint that holds exactly where this one fails.
    #[doc(hidden)]
    #[inline]
    pub fn negated(self) -> Self {
        debug_assert!(self.bound != Bound::NONE);
        // `1 - bound` turns `< c` into `<= -c`, and `<= c` into `< -c`.
        Self::new(self.right, self.left, Bound(1 - self.bound.0))
    }

    /// Whether it bounds a single clock from above.
    #[doc(hidden)]
    #[inline]
    pub fn is_upper_bound(&self) -> bool {
        self.right == 0 && self.left != 0
    }

    /// Whether it bounds a single clock from below.
    #[doc(hidden)]
    #[inline]
    pub fn is_lower_bound(&self) -> bool {
        self.left == 0 && self.right != 0
    }

    /// The *face* of an upper bound: where a clock is that has waited for as long as the bound lets
    /// it. Under a strict bound there is no last instant, and the last unit of time stands for it.
    #[doc(hidden)]
    #[inline]
    pub fn face(self) -> Self {
        debug_assert!(self.is_upper_bound());
        // One step tighter, `<= c` is `< c`, and `< c` is `<= c - 1`.
        Self::new(self.left, 0, Bound(self.bound.0 - 1)).negated()
    }

    #[inline]
    pub(crate) fn clocks(&self) -> (usize, usize) {
        (self.left, self.right)
    }

    /// Whether it has a bound, and both of its clocks exist.
    pub(crate) fn is_valid(&self, dimension: usize) -> bool {
        self.left < dimension && self.right < dimension && self.bound != Bound::NONE
    }
}
