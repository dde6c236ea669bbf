//! Variables, clocks and amounts of time, whose comparisons are conditions.

use super::condition::{Condition, Sides};
use std::marker::PhantomData;
use std::ops::Sub;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::ir::{Address, Atom, Expr, Formula};

/// An exact amount of time: `5`, or `(22, 3)` for 22/3.
#[derive(Clone, Copy, Debug)]
pub struct Fraction(i64, i64);

impl From<i64> for Fraction {
    fn from(whole: i64) -> Self {
        Self(whole, 1)
    }
}

impl From<(i64, i64)> for Fraction {
    fn from((numerator, denominator): (i64, i64)) -> Self {
        Self(numerator, denominator)
    }
}

/// Makes a type `Copy` whatever its model is, and gives it `lt`, `le`, `eq`, `ge` and `gt`.
macro_rules! comparable {
    ($name:ident, $operand:ty) => {
        impl<M> Clone for $name<M> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<M> Copy for $name<M> {}

        impl<M> $name<M> {
            comparison!(lt, Less, "<", $operand);
            comparison!(le, AtMost, "<=", $operand);
            comparison!(eq, Equal, "==", $operand);
            comparison!(ge, AtLeast, ">=", $operand);
            comparison!(gt, Greater, ">", $operand);
        }
    };
}

macro_rules! comparison {
    ($method:ident, $operator:ident, $symbol:literal, $operand:ty) => {
        #[doc = concat!("`self ", $symbol, " value`")]
        pub fn $method(self, value: $operand) -> Condition<M> {
            self.compare(Operator::$operator, value.into())
        }
    };
}

/// An integer or boolean variable of model `M`.
pub struct Variable<M> {
    cell: u32,
    model: PhantomData<fn() -> M>,
}

comparable!(Variable, impl Into<i64>);

impl<M> Variable<M> {
    #[doc(hidden)]
    pub const fn new(cell: usize) -> Self {
        Self {
            cell: cell as u32,
            model: PhantomData,
        }
    }

    fn compare(self, operator: Operator, value: i64) -> Condition<M> {
        let variable = Expr::Load(Address::fixed(self.cell));
        Condition::discrete(Expr::compare(operator, variable, value))
    }
}

const ZERO_CLOCK: u32 = 0;

#[derive(Clone, Copy)]
enum Term {
    Single(u32),
    Difference {
        left: u32,
        right: u32,
    },
    /// A difference of more than two clocks, which no zone can bound.
    Longer,
}

/// A clock of model `M`, or the difference `X - Y` of two.
pub struct Clock<M> {
    term: Term,
    model: PhantomData<fn() -> M>,
}

comparable!(Clock, impl Into<Fraction>);

impl<M> Sub for Clock<M> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let term = match (self.term, other.term) {
            (Term::Single(left), Term::Single(right)) => Term::Difference { left, right },
            _ => Term::Longer,
        };
        Self { term, ..self }
    }
}

impl<M> Clock<M> {
    #[doc(hidden)]
    pub const fn new(clock: usize) -> Self {
        Self {
            term: Term::Single(clock as u32),
            model: PhantomData,
        }
    }

    fn compare(self, operator: Operator, value: Fraction) -> Condition<M> {
        match operator {
            Operator::Less | Operator::AtMost => Condition::new(self.upper_bound(operator, value)),
            Operator::Equal => self.ge(value).and(self.le(value)),
            Operator::AtLeast => !self.lt(value),
            Operator::Greater => !self.le(value),
            _ => unreachable!("a clock has no other comparison"),
        }
    }

    /// For `<` and `<=`.
    fn upper_bound(self, operator: Operator, value: Fraction) -> Result<Sides> {
        let span = Span::default();
        let (left, right) = match self.term {
            Term::Single(clock) => (clock, ZERO_CLOCK),
            Term::Difference { left, right } => (left, right),
            Term::Longer => {
                return Err(span.error("only the difference of two clocks can be compared"));
            }
        };
        let Fraction(numerator, denominator) = value;
        // The opposite bound needs the numerator's negation.
        if denominator <= 0 || numerator == i64::MIN {
            return Err(span.error(format!("{numerator}/{denominator} is no amount of time")));
        }
        let atom = |left, right, strict, bound| {
            Formula::Clock(Atom {
                left: Address::fixed(left),
                right: Address::fixed(right),
                strict,
                bound: Expr::Int(bound),
                range: Range::only(bound),
                denominator,
                span,
            })
        };
        let strict = operator == Operator::Less;
        Ok(Sides {
            holds: atom(left, right, strict, numerator),
            fails: atom(right, left, !strict, -numerator),
        })
    }
}
