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
    pub const fn for_zones(largest: i64) -> Option<Self> {
        match largest {
            _ if largest < i16::LIMIT => Some(Self::I16),
            _ if largest < i32::LIMIT => Some(Self::I32),
            _ if largest < i64::LIMIT => Some(Self::I64),
            _ => None,
        }
    }

    /// The lane of a model's packed zone. If none is exact the zone is not used, and any will do.
    pub const fn for_model(largest: i64) -> Self {
        match Self::for_zones(largest) {
            Some(width) => width,
            None => Self::I64,
        }
    }

    pub const fn bytes(self) -> usize {
        1 << self as usize
    }

    /// How many lanes, in whole vector registers, hold one bound for each of `dimension` clocks.
    pub const fn lanes_for(self, dimension: usize) -> usize {
        dimension.next_multiple_of(32 / self.bytes())
    }
}

/// A width as a type, so that a constant can choose a lane.
pub struct LaneBytes<const BYTES: usize>;

pub trait LaneOfWidth {
    type Lane: Lane;
}

/// A bound as in [`crate::Bound`], but with no value for infinity.
pub trait Lane:
    Pod + Ord + Send + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    const MIN: Self;
    /// What stands for a missing bound. Sums never rise much above it.
    const FAR: Self;
    /// Constants are below this: a thirteenth of the constant of `FAR`. See [`crate::Packed`].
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
        impl LaneOfWidth for LaneBytes<{ size_of::<$type>() }> {
            type Lane = $type;
        }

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
