//! The integers in which packed zones and keys hold their bounds.

use bytemuck::Pod;
use std::ops::{BitAnd, BitOr, Not};

/// As many bytes as one vector register.
pub type Block = [u64; 4];
pub const BLOCK_BYTES: usize = size_of::<Block>();

/// How many times the largest constant fits into the constant of [`Lane::FAR`]. The operations of
/// one step take up to 2 of them off a missing bound, and 2 more keep it above a key's cut-off. The
/// argument is in the module `packed`.
const HEADROOM: i64 = 2 + 2;

/// The size of a lane. Each is twice the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    I8,
    I16,
    I32,
    I64,
}

impl Width {
    /// The largest constant for which keys have 8-bit lanes: 61.
    ///
    /// With constants up to `M`, a bound or its cut-off is at most `2M + 2` in size, and a key
    /// moves it by 2 more. If `2M + 4 <= i8::MAX`, every entry fits, and `i8::MIN` stays free to
    /// mark the absent ones.
    pub(crate) const LARGEST_IN_I8_KEYS: i64 = (i8::MAX as i64 - 4) / 2;

    /// The lane of keys for constants up to `largest`. Unless it has 8 bits it is that of a packed
    /// zone, which can then write its columns as they are.
    pub const fn for_keys(largest: i64) -> Self {
        if largest <= Self::LARGEST_IN_I8_KEYS {
            Self::I8
        } else {
            Self::for_model(largest)
        }
    }

    /// The narrowest lane of keys for constants up to `largest`, by the same reckoning.
    pub const fn narrowest_for_keys(largest: i64) -> Self {
        match largest {
            _ if largest <= Self::LARGEST_IN_I8_KEYS => Self::I8,
            _ if largest <= (i16::MAX as i64 - 4) / 2 => Self::I16,
            _ if largest <= (i32::MAX as i64 - 4) / 2 => Self::I32,
            _ => Self::I64,
        }
    }

    /// The narrowest lane in which a packed zone is exact for constants up to `largest`, if any.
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

    #[inline]
    pub const fn bytes(self) -> usize {
        1 << self as usize
    }

    /// How many lanes, in whole vector registers, hold one bound for each of `dimension` clocks.
    pub const fn lanes_for(self, dimension: usize) -> usize {
        dimension.next_multiple_of(BLOCK_BYTES / self.bytes())
    }
}

/// A width as a type, so that a constant can choose a lane.
pub struct LaneBytes<const BYTES: usize>;

/// The lane that a [`LaneBytes`] stands for.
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
    /// A packed zone is exact for constants below this: 4,095 in 16 bits.
    const LIMIT: i64;

    /// The low bits of `value`.
    fn of(value: i64) -> Self;
    fn get(self) -> i64;
    /// Integer addition, which does not overflow on two values within twice `FAR`.
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;

    /// The bound `< constant`, or `<=` unless `strict`. The constant is clamped to the limit.
    #[inline(always)]
    fn bound(strict: bool, constant: i64) -> Self {
        Self::of(2 * constant.clamp(-Self::LIMIT, Self::LIMIT) + i64::from(!strict))
    }

    /// All bits if `condition` holds, and otherwise none.
    #[inline(always)]
    fn mask(condition: bool) -> Self {
        Self::of(-i64::from(condition))
    }

    /// The sum of two bounds, worked out as that of two [`crate::Bound`]s.
    #[inline(always)]
    fn chain(self, other: Self) -> Self {
        self.plus(other).minus((self | other) & Self::of(1))
    }
}

/// The bound `<= 0`.
#[inline(always)]
pub(crate) fn zero_bound<T: Lane>() -> T {
    T::of(1)
}

/// What stands for a missing L or U. Added to an entry of a key, it makes the entry absent.
#[inline(always)]
pub(crate) fn minus_far<T: Lane>() -> T {
    T::of(-T::FAR.get())
}

macro_rules! lane {
    ($type:ty, $far:expr, $plus:ident, $minus:ident) => {
        impl LaneOfWidth for LaneBytes<{ size_of::<$type>() }> {
            type Lane = $type;
        }

        impl Lane for $type {
            const MIN: Self = <$type>::MIN;
            const FAR: Self = $far;
            // A bound is twice its constant.
            const LIMIT: i64 = Self::FAR as i64 / 2 / HEADROOM;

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

// Processors saturate 16-bit lanes for free. The wider ones leave room for a sum of four instead.
lane!(i16, i16::MAX, saturating_add, saturating_sub);
lane!(i32, i32::MAX / 4, wrapping_add, wrapping_sub);
lane!(i64, i64::MAX / 4, wrapping_add, wrapping_sub);
