//! A count of any size. A crate for large numbers would lengthen every user's first build.

use nanoserde::{DeJson, SerJson};
use std::fmt;

/// Digits have this base, so that printing needs no division.
const BASE: u64 = 1_000_000_000;

/// Its digits from the least on. The last is not zero.
#[derive(Clone, Debug, Default, PartialEq, SerJson, DeJson)]
pub struct Natural(Vec<u32>);

impl From<u64> for Natural {
    fn from(value: u64) -> Self {
        let mut natural = Self::default();
        natural.push_carry(value);
        natural
    }
}

impl Natural {
    fn push_carry(&mut self, mut carry: u64) {
        while carry > 0 {
            self.0.push((carry % BASE) as u32);
            carry /= BASE;
        }
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` if it does not fit.
    pub fn to_u64(&self) -> Option<u64> {
        let append = |high: u64, &digit: &u32| high.checked_mul(BASE)?.checked_add(digit.into());
        self.0.iter().rev().try_fold(0, append)
    }

    pub fn add(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        let mut carry = 0;
        for (at, digit) in self.0.iter_mut().enumerate() {
            carry += u64::from(*digit) + other.0.get(at).map_or(0, |&digit| u64::from(digit));
            *digit = (carry % BASE) as u32;
            carry /= BASE;
        }
        self.push_carry(carry);
    }

    /// Multiplies it by a fraction. The result must be whole, and not zero.
    pub fn scale(&mut self, numerator: u32, denominator: u32) {
        let mut carry = 0;
        for digit in &mut self.0 {
            carry += u64::from(*digit) * u64::from(numerator);
            *digit = (carry % BASE) as u32;
            carry /= BASE;
        }
        self.push_carry(carry);
        let mut remainder = 0;
        for digit in self.0.iter_mut().rev() {
            remainder = remainder * BASE + u64::from(*digit);
            *digit = (remainder / u64::from(denominator)) as u32;
            remainder %= u64::from(denominator);
        }
        assert_eq!(remainder, 0, "the result is whole");
        while self.0.pop_if(|digit| *digit == 0).is_some() {}
    }
}

impl fmt::Display for Natural {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut digits = self.0.iter().rev();
        write!(out, "{}", digits.next().unwrap_or(&0))?;
        digits.try_for_each(|digit| write!(out, "{digit:09}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_binomials_of_a_hundred_add_up_to_a_power_of_two() {
        let mut binomial = Natural::from(1);
        let mut sum = Natural::from(1);
        for chosen in 1..=100 {
            binomial.scale(101 - chosen, chosen);
            sum.add(&binomial);
        }
        assert_eq!(sum.to_string(), (1_u128 << 100).to_string());
        assert_eq!(sum.to_u64(), None);
        assert_eq!(Natural::from(u64::MAX).to_u64(), Some(u64::MAX));
        assert_eq!(Natural::from(0).to_string(), "0");
    }
}
