//! The integers in which packed zones and keys hold their bounds.

use bytemuck::Pod;
use std::ops::{BitAnd, BitOr, Not};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    I8,
    I16,
    I32,
    I64,
}

impl Width {
    /// The narrowest lane in which a packed zone is exact for constants up to `largest`, if any is.
    pub fn for_zones(largest: i64) -> Option<Self> {
        let limits = [(Self::I16, i16::LIMIT), (Self::I32, i32::LIMIT), (Self::I64, i64::LIMIT)];
        limits.into_iter().find(|&(_, limit)| largest < limit).map(|(width, _)| width)
    }

    pub fn bytes(self) -> usize {
        1 << self as usize
    }
}

/// A bound as in [`super::Bound`], but with no value for infinity.
pub trait Lane: Pod + Ord + Send + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    const MIN: Self;
    /// What stands for a missing bound. Sums never rise much above it.
    const FAR: Self;
    /// Constants are below this: a thirteenth of the constant of `FAR`. See [`super::Packed`].
    const LIMIT: i64;

    fn of(value: i64) -> Self;
    fn get(self) -> i64;
    /// Integer addition, which does not overflow on two values within twice `FAR`.
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;

    /// The sum of two bounds.
    #[inline(always)]
    fn chain(self, other: Self) -> Self {
        self.plus(other).minus((self | other) & Self::of(1))
    }
}

macro_rules! lane {
    ($type:ty, $far:expr, $plus:ident, $minus:ident) => {
        impl Lane for $type {
            const MIN: Self = <$type>::MIN;
            const FAR: Self = $far;
            const LIMIT: i64 = Self::FAR as i64 / 2 / 13;

            #[inline(always)]
            fn of(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn get(self) -> i64 {
                self as i64
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.$plus(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.$minus(other)
            }
        }
    };
}

// Processors saturate 16-bit lanes for free. The wider ones leave room instead.
lane!(i16, i16::MAX, saturating_add, saturating_sub);
lane!(i32, i32::MAX / 4, wrapping_add, wrapping_sub);
lane!(i64, i64::MAX / 4, wrapping_add, wrapping_sub);
