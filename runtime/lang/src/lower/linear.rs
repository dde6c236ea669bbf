//! Sums of clocks and a fraction: the sides of a comparison, and what a clock is set to.

use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range, gcd, lcm};
use crate::ast;
use crate::ast::Kind;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::ir::Address;
use crate::lexer::Dialect;
use crate::symbols::Type;
use crate::value::Value;

/// What `/` gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Division {
    /// A fraction.
    Exact,
    /// An integer, rounded towards zero.
    Truncating,
}

/// `left - right`, where either may be the zero clock.
pub struct ClockPair {
    pub left: Address,
    pub right: Address,
}

/// `from + offset`, where `from` may be the zero clock.
pub(super) struct ClockSource {
    pub from: Address,
    pub offset: Value,
}

/// The sum of the clocks of `added`, less those of `subtracted`.
#[derive(Default)]
pub(super) struct Clocks {
    added: Vec<Address>,
    subtracted: Vec<Address>,
}

impl Clocks {
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.subtracted.is_empty()
    }

    fn plus(mut self, other: Self) -> Self {
        self.added.extend(other.added);
        self.subtracted.extend(other.subtracted);
        self
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(Self {
            added: other.subtracted,
            subtracted: other.added,
        })
    }

    /// `None` if there are two clocks with the same sign.
    pub fn into_pair(mut self) -> Option<ClockPair> {
        let left = self.added.pop().unwrap_or(Address::ZERO);
        let right = self.subtracted.pop().unwrap_or(Address::ZERO);
        self.is_empty().then_some(ClockPair { left, right })
    }
}

/// A number whose denominator is constant and positive.
pub(super) struct Fraction {
    numerator: Value,
    denominator: i64,
}

impl Fraction {
    fn whole(numerator: Value) -> Self {
        Self {
            numerator,
            denominator: 1,
        }
    }

    /// In lowest terms, if the numerator is constant.
    fn new(numerator: Value, denominator: i64) -> Self {
        debug_assert!(denominator > 0);
        let Some(constant) = numerator.constant() else {
            return Self {
                numerator,
                denominator,
            };
        };
        let common = gcd(constant, denominator);
        Self {
            numerator: Value::int(constant / common),
            denominator: denominator / common,
        }
    }

    fn reciprocal(&self, span: Span) -> Result<Self> {
        match self.numerator.constant() {
            Some(0) => Err(span.error("division by zero")),
            None | Some(i64::MIN) => Err(span.error("a fraction's denominator must be a constant")),
            Some(constant) => {
                let numerator = Value::int(constant.signum() * self.denominator);
                Ok(Self::new(numerator, constant.abs()))
            }
        }
    }
}

/// The numerators of two fractions over one denominator.
pub(super) struct Numerators {
    pub left: Value,
    pub right: Value,
    pub denominator: i64,
}

/// `clocks + number`
pub(super) struct Linear {
    pub clocks: Clocks,
    pub number: Fraction,
    /// The first division of constants inside it that lost a remainder.
    pub truncation: Option<Span>,
}

impl Linear {
    fn number(number: Fraction) -> Self {
        Self {
            clocks: Clocks::default(),
            number,
            truncation: None,
        }
    }

    fn whole(value: Value) -> Self {
        Self::number(Fraction::whole(value))
    }
}

fn overflow(span: Span) -> Diagnostic {
    span.error("this number overflows 64 bits")
}

impl Lowerer<'_> {
    /// The right side of an assignment to a clock.
    pub(super) fn clock_source(&mut self, expr: &ast::Expr) -> Result<ClockSource> {
        if let Kind::Decimal(whole, 1) = expr.kind {
            return Ok(ClockSource {
                from: Address::ZERO,
                offset: Value::int(whole),
            });
        }
        let Linear {
            mut clocks, number, ..
        } = self.linear(expr, Division::Truncating)?;
        let from = clocks.added.pop().unwrap_or(Address::ZERO);
        if !clocks.is_empty() {
            let message = "a clock can be set to a number, or to one clock plus a number";
            return Err(expr.span.unsupported(message));
        }
        // Only a query has decimals here, and one that sets a clock is refused.
        debug_assert!(number.denominator == 1 || self.dialect == Dialect::Query);
        Ok(ClockSource {
            from,
            offset: number.numerator,
        })
    }

    /// A clock, or the difference of two. `None` if `expr` has no clock.
    pub fn clock_difference(&mut self, expr: &ast::Expr) -> Result<Option<ClockPair>> {
        let Linear { clocks, number, .. } = self.linear(expr, Division::Truncating)?;
        if clocks.is_empty() {
            return Ok(None);
        }
        if !clocks.added.is_empty()
            && number.numerator.constant() == Some(0)
            && let Some(pair) = clocks.into_pair()
        {
            return Ok(Some(pair));
        }
        let message = "expected a clock, the difference of two, or an integer";
        Err(expr.span.error(message))
    }

    /// The initialiser of a clock.
    pub fn clock_start(&mut self, expr: &ast::Expr) -> Result<Value> {
        let ClockSource { from, offset } = self.clock_source(expr)?;
        if from != Address::ZERO {
            return Err(expr.span.error("a clock starts at a constant"));
        }
        let starts = Range::new(0, i32::MAX.into());
        Ok(self.within(offset, starts, "the clock's value {}", expr.span))
    }

    pub(super) fn linear(&mut self, expr: &ast::Expr, division: Division) -> Result<Linear> {
        use Operator::{Add, Divide, Multiply, Subtract};
        let span = expr.span;
        match &expr.kind {
            Kind::Decimal(numerator, denominator) if self.dialect == Dialect::Query => {
                let number = Fraction::new(Value::int(*numerator), *denominator);
                Ok(Linear::number(number))
            }
            Kind::Negate(inner) => {
                let zero = Linear::whole(Value::int(0));
                let inner = self.linear(inner, division)?;
                self.combine(Subtract, zero, inner, division, span)
            }
            Kind::Binary(operator @ (Add | Subtract | Multiply | Divide), left, right) => {
                let left = self.linear(left, division)?;
                let right = self.linear(right, division)?;
                self.combine(*operator, left, right, division, span)
            }
            _ => {
                let term = self.term(expr)?;
                self.linear_term(term, span)
            }
        }
    }

    pub(super) fn linear_term(&mut self, term: Term, span: Span) -> Result<Linear> {
        match term {
            Term::Place(place) if place.ty == Type::Clock => {
                self.effects.reads_state = true;
                let mut clock = Linear::whole(Value::int(0));
                clock.clocks.added.push(place.at);
                Ok(clock)
            }
            _ => self.read(term, span).map(Linear::whole),
        }
    }

    /// `+`, `-`, `*` or `/`.
    fn combine(
        &mut self,
        operator: Operator,
        left: Linear,
        right: Linear,
        division: Division,
        span: Span,
    ) -> Result<Linear> {
        let clocks = match operator {
            Operator::Add => left.clocks.plus(right.clocks),
            Operator::Subtract => left.clocks.minus(right.clocks),
            _ if left.clocks.is_empty() && right.clocks.is_empty() => Clocks::default(),
            _ => return Err(span.unsupported("a clock cannot be multiplied or divided")),
        };
        let mut truncation = left.truncation.or(right.truncation);
        let left = left.number;
        let right = right.number;
        let are_whole = left.denominator == 1 && right.denominator == 1;
        let number = match operator {
            Operator::Multiply => self.product(left, right, span)?,
            Operator::Divide if division == Division::Truncating && are_whole => {
                if has_remainder(&left.numerator, &right.numerator) {
                    truncation = truncation.or(Some(span));
                }
                Fraction::whole(self.binary(operator, left.numerator, right.numerator, span))
            }
            Operator::Divide => self.product(left, right.reciprocal(span)?, span)?,
            _ => {
                let common = self.numerators(left, right, span)?;
                let numerator = self.checked_binary(operator, common.left, common.right, span)?;
                Fraction::new(numerator, common.denominator)
            }
        };
        Ok(Linear {
            clocks,
            number,
            truncation,
        })
    }

    fn product(&mut self, left: Fraction, right: Fraction, span: Span) -> Result<Fraction> {
        let Some(denominator) = left.denominator.checked_mul(right.denominator) else {
            return Err(overflow(span));
        };
        let numerator =
            self.checked_binary(Operator::Multiply, left.numerator, right.numerator, span)?;
        Ok(Fraction::new(numerator, denominator))
    }

    /// Brings both to their least common denominator.
    pub(super) fn numerators(
        &mut self,
        left: Fraction,
        right: Fraction,
        span: Span,
    ) -> Result<Numerators> {
        let denominator = lcm(left.denominator, right.denominator).ok_or_else(|| overflow(span))?;
        let mut expand = |fraction: Fraction| {
            let factor = Value::int(denominator / fraction.denominator);
            self.checked_binary(Operator::Multiply, fraction.numerator, factor, span)
        };
        Ok(Numerators {
            left: expand(left)?,
            right: expand(right)?,
            denominator,
        })
    }

    /// As [`Self::binary`], but a constant that overflows is refused at once.
    pub(super) fn checked_binary(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
        span: Span,
    ) -> Result<Value> {
        let are_constant = left.constant().is_some() && right.constant().is_some();
        let result = self.binary(operator, left, right, span);
        if are_constant && result.constant().is_none() {
            return Err(overflow(span));
        }
        Ok(result)
    }
}

/// Whether both are constants, and the division is defined but not exact.
fn has_remainder(dividend: &Value, divisor: &Value) -> bool {
    match (dividend.constant(), divisor.constant()) {
        (Some(dividend), Some(divisor)) => {
            dividend.checked_rem(divisor).is_some_and(|rest| rest != 0)
        }
        _ => false,
    }
}
