//! What a walk knows of an integer.

use super::Vertex;
use crate::arithmetic::{Operator, Range, gcd};

#[derive(Clone, Copy)]
pub(super) struct Value {
    /// `None` if it depends on no cell.
    pub source: Option<Vertex>,
    pub range: Range,
    /// It lies a multiple of this above the least of its range, which tells the fields of an array
    /// of records apart. That of a constant is zero.
    pub stride: i64,
}

impl Value {
    pub fn new(source: Option<Vertex>, range: Range) -> Self {
        let varies = range.min != range.max;
        Self {
            source: source.filter(|_| varies),
            range,
            stride: varies.into(),
        }
    }

    pub fn constant(number: i64) -> Self {
        Self::new(None, Range::only(number))
    }

    pub fn as_constant(self) -> Option<i64> {
        (self.range.min == self.range.max).then_some(self.range.min)
    }

    /// Whether it is true, if that is known.
    pub fn truth(self) -> Option<bool> {
        match self.as_constant() {
            Some(number) => Some(number != 0),
            None => (!self.range.contains(0)).then_some(true),
        }
    }

    /// The result of an operation, where it does not fail.
    pub fn of_operation(source: Option<Vertex>, operator: Operator, a: Self, b: Self) -> Self {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant())
            && let Some(result) = operator.apply(a, b)
        {
            return Self::constant(result);
        }
        let image = operator.image(a.range, b.range);
        let stride = match (operator, a.as_constant(), b.as_constant()) {
            _ if image.can_fail => None,
            (Operator::Add, ..) => Some(gcd(a.stride, b.stride)),
            (Operator::Multiply, Some(factor @ 1..), _) => b.stride.checked_mul(factor),
            (Operator::Multiply, _, Some(factor @ 1..)) => a.stride.checked_mul(factor),
            _ => None,
        };
        let plain = Self::new(source, image.range);
        Self {
            stride: stride.unwrap_or(plain.stride),
            ..plain
        }
    }

    /// The numbers among `candidates` that it may be.
    pub fn among(self, candidates: std::ops::Range<usize>) -> Vec<usize> {
        let first = self.range.min.max(candidates.start as i64);
        let last = self.range.max.min(candidates.end as i64 - 1);
        let stride = self.stride.max(1) as u64;
        let is_in_step = |number: &i64| number.abs_diff(self.range.min).is_multiple_of(stride);
        let numbers = (first..=last).filter(is_in_step);
        numbers.map(|number| number as usize).collect()
    }
}
