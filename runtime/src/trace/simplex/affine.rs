//! Exact numbers for the simplex, and sums of them. An overflow gives `None`.

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedMul, Zero};

pub(super) type Fraction = Ratio<i128>;

/// `sum + a * b`. Nearly all numbers are whole, and those need no reducing.
#[inline]
pub(super) fn plus_product(sum: Fraction, a: Fraction, b: Fraction) -> Option<Fraction> {
    if sum.is_integer() && a.is_integer() && b.is_integer() {
        let product = i128::checked_mul(*a.numer(), *b.numer())?;
        return i128::checked_add(*sum.numer(), product).map(Fraction::from_integer);
    }
    sum.checked_add(&a.checked_mul(&b)?)
}

/// `real + epsilons * ε`, for an ε that is positive and as small as need be. A strict bound is a
/// weak one less ε. The fields are compared in order.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Amount {
    pub real: Fraction,
    pub epsilons: Fraction,
}

impl Amount {
    #[inline]
    pub fn plus_times(self, factor: Fraction, other: Self) -> Option<Self> {
        Some(Self {
            real: plus_product(self.real, factor, other.real)?,
            epsilons: plus_product(self.epsilons, factor, other.epsilons)?,
        })
    }

    pub fn with_epsilon(self, epsilon: Fraction) -> Option<Fraction> {
        plus_product(self.real, self.epsilons, epsilon)
    }
}

/// A constant, plus a multiple of each of some variables.
#[derive(Clone, Default)]
pub(super) struct Affine {
    pub constant: Amount,
    /// In the order of the variables. No factor is zero.
    pub terms: Vec<(usize, Fraction)>,
}

impl Affine {
    pub fn has(&self, variable: usize) -> bool {
        (self.terms.binary_search_by_key(&variable, |term| term.0)).is_ok()
    }

    /// Takes a variable out of the sum, and gives its factor.
    pub fn remove(&mut self, variable: usize) -> Option<Fraction> {
        let at = self.terms.binary_search_by_key(&variable, |term| term.0);
        Some(self.terms.remove(at.ok()?).1)
    }

    pub fn plus_times(&self, factor: Fraction, other: &Self) -> Option<Self> {
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        let mut own = self.terms.iter().copied().peekable();
        for &(variable, theirs) in &other.terms {
            while let Some(earlier) = own.next_if(|term| term.0 < variable) {
                terms.push(earlier);
            }
            let same = own.next_if(|term| term.0 == variable);
            let sum = plus_product(same.map_or(Fraction::zero(), |term| term.1), factor, theirs)?;
            if !sum.is_zero() {
                terms.push((variable, sum));
            }
        }
        terms.extend(own);
        Some(Self {
            constant: self.constant.plus_times(factor, other.constant)?,
            terms,
        })
    }
}
