//! What each integer operator means, on numbers and on ranges. Nothing wraps.

use nanoserde::{DeJson, SerJson};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, SerJson, DeJson)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Min,
    Max,
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Operator {
    /// `None` on a division by zero, a negative shift or exponent, or a result past 64 bits.
    #[inline(always)]
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Remainder => a.checked_rem(b),
            Self::Power => power(a, b),
            Self::ShiftLeft | Self::ShiftRight if b < 0 => None,
            // A shift by 64 fits in 128 bits, and already overflows 64 unless `a` is zero.
            Self::ShiftLeft => i64::try_from(i128::from(a) << b.min(64)).ok(),
            // A shift by 63 leaves only the sign, as any longer one would.
            Self::ShiftRight => Some(a >> b.min(63)),
            Self::BitAnd => Some(a & b),
            Self::BitOr => Some(a | b),
            Self::BitXor => Some(a ^ b),
            Self::Min => Some(a.min(b)),
            Self::Max => Some(a.max(b)),
            Self::Less => Some((a < b).into()),
            Self::AtMost => Some((a <= b).into()),
            Self::Equal => Some((a == b).into()),
            Self::Unequal => Some((a != b).into()),
            Self::AtLeast => Some((a >= b).into()),
            Self::Greater => Some((a > b).into()),
        }
    }

    /// The opposite comparison; `None` if this is no comparison.
    pub fn negated(self) -> Option<Self> {
        Some(match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
            _ => return None,
        })
    }

    pub fn compares(self) -> bool {
        self.negated().is_some()
    }

    /// What [`Self::apply`] may give for operands in these ranges.
    pub fn image(self, a: Range, b: Range) -> Image {
        let undefined = match self {
            Self::Divide | Self::Remainder => b.contains(0) || a.min == i64::MIN && b.contains(-1),
            Self::Power => b.min < 0,
            Self::ShiftLeft | Self::ShiftRight => !SHIFTS.covers(b),
            _ => false,
        };
        let (min, max) = self.extremes(a, b).into_inner();
        let overflows = min < i64::MIN.into() || max > i64::MAX.into();
        let narrow = |value: i128| value.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Image {
            range: Range::new(narrow(min), narrow(max)),
            can_fail: undefined || overflows,
        }
    }

    /// Bounds on the results, in enough bits to show an overflow.
    fn extremes(self, a: Range, b: Range) -> RangeInclusive<i128> {
        match self {
            Self::Add => at_corners(a, b, |a, b| a + b),
            Self::Subtract => at_corners(a, b, |a, b| a - b),
            Self::Multiply => at_corners(a, b, |a, b| a * b),
            Self::Divide if b.contains(0) => -a.magnitude()..=a.magnitude(),
            Self::Divide => at_corners(a, b, |a, b| a / b),
            Self::Remainder => {
                // It lies between zero and the dividend, and is smaller than the divisor.
                let most = (b.magnitude() - 1).max(0);
                let min = i128::from(a.min.min(0)).max(-most);
                let max = i128::from(a.max.max(0)).min(most);
                min..=max
            }
            Self::Power => {
                // Saturating, a power past 64 bits is still seen to be one.
                let exponent = b.max.clamp(0, 64) as u32;
                let most = a.magnitude().max(1).saturating_pow(exponent);
                if a.min >= 0 { 0..=most } else { -most..=most }
            }
            Self::ShiftLeft => at_corners(a, b.within(SHIFTS), |a, b| a << b),
            Self::ShiftRight => at_corners(a, b.within(SHIFTS), |a, b| a >> b),
            Self::BitAnd if a.min >= 0 || b.min >= 0 => {
                // The result has only bits that an operand without a sign has.
                let cap = |range: Range| if range.min >= 0 { range.max } else { i64::MAX };
                0..=cap(a).min(cap(b)).into()
            }
            Self::BitAnd | Self::BitOr | Self::BitXor => {
                // From this power of two up, each operand's bits repeat its sign, and so do the
                // result's.
                let magnitude = a.magnitude().max(b.magnitude()) as u128;
                let power = (magnitude + 1).next_power_of_two().min(1 << 63) as i128;
                let min = if a.min >= 0 && b.min >= 0 { 0 } else { -power };
                min..=power - 1
            }
            Self::Min => at_corners(a, b, i128::min),
            Self::Max => at_corners(a, b, i128::max),
            Self::Less
            | Self::AtMost
            | Self::Equal
            | Self::Unequal
            | Self::AtLeast
            | Self::Greater => 0..=1,
        }
    }
}

/// The shifts that stay within 64 bits.
const SHIFTS: Range = Range::new(0, 63);

/// The results of an operator on two ranges.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    /// Holds every result.
    pub range: Range,
    /// Whether some operands may have none.
    pub can_fail: bool,
}

/// The extremes of an operation that is monotonic in each operand while the other is fixed.
fn at_corners(a: Range, b: Range, operation: fn(i128, i128) -> i128) -> RangeInclusive<i128> {
    let mut min = i128::MAX;
    let mut max = i128::MIN;
    for x in [a.min, a.max] {
        for y in [b.min, b.max] {
            let result = operation(x.into(), y.into());
            min = min.min(result);
            max = max.max(result);
        }
    }
    min..=max
}

fn power(base: i64, exponent: i64) -> Option<i64> {
    // Past 64 only 0, 1 and -1 have a power that fits, and it depends on the exponent's parity
    // alone.
    let reduced = if exponent > 64 {
        64 + exponent % 2
    } else {
        exponent
    };
    base.checked_pow(u32::try_from(reduced).ok()?)
}

/// The integers from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, SerJson, DeJson)]
pub struct Range {
    pub min: i64,
    pub max: i64,
}

impl Range {
    pub const BOOL: Self = Self::new(0, 1);
    pub const ALL: Self = Self::new(i64::MIN, i64::MAX);

    pub const fn new(min: i64, max: i64) -> Self {
        Self { min, max }
    }

    pub fn only(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn contains(self, value: i64) -> bool {
        self.min <= value && value <= self.max
    }

    pub fn covers(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    /// The least range that covers both.
    pub fn join(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// The part inside `limits`, or their nearer end if there is none.
    pub fn within(self, limits: Self) -> Self {
        Self::new(
            self.min.clamp(limits.min, limits.max),
            self.max.clamp(limits.min, limits.max),
        )
    }

    /// Where a variable without an initialiser starts.
    pub fn default_value(self) -> i64 {
        if self.contains(0) { 0 } else { self.min }
    }

    /// The largest absolute value.
    fn magnitude(self) -> i128 {
        i128::from(self.min).abs().max(i128::from(self.max).abs())
    }

    /// How many values it has. That of [`Self::ALL`] does not fit, and is one short.
    pub fn count(self) -> u64 {
        self.max.abs_diff(self.min).saturating_add(1)
    }

    pub fn values(self) -> RangeInclusive<i64> {
        self.min..=self.max
    }
}

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 {
        a.saturating_abs()
    } else {
        gcd(b, a.wrapping_rem(b))
    }
}

/// The least common multiple of two positive numbers, unless it overflows.
pub fn lcm(a: i64, b: i64) -> Option<i64> {
    (a / gcd(a, b)).checked_mul(b)
}

#[cfg(test)]
mod tests {
    use super::{Operator::*, *};

    #[test]
    fn ranges_hold_every_result_and_foresee_every_failure() {
        let ends = [i64::MIN, -70, -3, -1, 0, 1, 2, 5, 63, 64, i64::MAX];
        let ranges: Vec<_> = ends
            .iter()
            .flat_map(|&a| ends.map(|b| Range::new(a.min(b), a.max(b))))
            .collect();
        let inside = |range: Range| ends.into_iter().filter(move |&value| range.contains(value));
        let operators = [
            Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, BitAnd, BitOr,
            BitXor,
        ];
        for operator in operators.into_iter().chain([Power, Min, Max, Less]) {
            for (&a, &b) in ranges
                .iter()
                .flat_map(|a| ranges.iter().map(move |b| (a, b)))
            {
                let Image { range, can_fail } = operator.image(a, b);
                for (x, y) in inside(a).flat_map(|x| inside(b).map(move |y| (x, y))) {
                    let foreseen = operator
                        .apply(x, y)
                        .map_or(can_fail, |result| range.contains(result));
                    assert!(foreseen, "{x} {operator:?} {y} in {a:?}, {b:?}");
                }
            }
        }
    }
}
