//! Conditions that may speak of clocks: guards, invariants and the predicates of queries.

use super::{ExactDivision, Lowerer, Term};
use crate::arithmetic::{Operator, Range, gcd, lcm};
use crate::ast;
use crate::ast::Kind;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::ir::{Address, Atom, Expr, Formula, Quantifier};
use crate::lexer::Dialect;
use crate::symbols::{Symbol, Type};
use crate::value::Value;

/// The clocks of `added`, less those of `subtracted`, plus `numerator / denominator`.
struct Linear {
    added: Vec<Address>,
    subtracted: Vec<Address>,
    numerator: Value,
    denominator: i64,
    /// A division of constants inside it that lost a remainder.
    truncation: Option<Span>,
}

impl Linear {
    fn number(numerator: Value, denominator: i64) -> Self {
        let common = numerator
            .constant()
            .map_or(1, |constant| gcd(constant, denominator));
        let numerator = numerator
            .constant()
            .map_or(numerator, |constant| Value::int(constant / common));
        Self {
            added: Vec::new(),
            subtracted: Vec::new(),
            numerator,
            denominator: denominator / common,
            truncation: None,
        }
    }

    fn has_clocks(&self) -> bool {
        !self.added.is_empty() || !self.subtracted.is_empty()
    }
}

fn overflow(span: Span) -> Diagnostic {
    span.error("this number overflows 64 bits")
}

impl Lowerer<'_> {
    /// The condition, or its negation if not `positive`.
    pub fn formula(&mut self, expr: &ast::Expr, positive: bool) -> Result<Formula> {
        self.spend(1, expr.span)?;
        Ok(match &expr.kind {
            Kind::Not(inner) => self.formula(inner, !positive)?,
            Kind::All(operands) | Kind::Any(operands) => {
                let all = matches!(expr.kind, Kind::All(_)) == positive;
                let settles = |done: &Formula| *done == Formula::Discrete(Expr::Int((!all).into()));
                Formula::junction(
                    all,
                    self.operands(operands, |this, each| this.formula(each, positive), settles)?,
                )
            }
            Kind::Quantified(
                quantifier @ (Quantifier::All | Quantifier::Any),
                name,
                domain,
                body,
            ) if self.may_be_timed(body) => {
                let domain = self.domain(domain)?;
                let operands = self.unroll(name, domain, |this| this.formula(body, positive))?;
                Formula::junction((*quantifier == Quantifier::All) == positive, operands)
            }
            Kind::If(test, then, otherwise) if self.may_be_timed(expr) => {
                let taken = [self.formula(test, false)?, self.formula(then, positive)?];
                let other = [
                    self.formula(test, true)?,
                    self.formula(otherwise, positive)?,
                ];
                Formula::all([Formula::any(taken), Formula::any(other)])
            }
            Kind::Name(name) if name == "deadlock" && self.dialect == Dialect::Query => {
                if self.lookup(name).is_some() {
                    let warning = expr
                        .span
                        .error("this asks for a deadlock, and not for the model's own `deadlock`");
                    self.warn(warning.note("write `deadlock != 0` for the variable"));
                }
                if positive {
                    Formula::Deadlock
                } else {
                    Formula::NoDeadlock
                }
            }
            Kind::Binary(Operator::Equal, rate, value)
            | Kind::Binary(Operator::Equal, value, rate)
                if matches!(rate.kind, Kind::Rate(_)) && positive =>
            {
                self.rate(rate.children()[0], value)?
            }
            Kind::Binary(operator, a, b) if operator.compares() && self.may_be_timed(expr) => {
                let operator = operator
                    .negated()
                    .filter(|_| !positive)
                    .unwrap_or(*operator);
                self.comparison(operator, a, b, expr.span)?
            }
            _ => {
                let value = Value::truth(self.value(expr)?.expr).expr;
                Formula::Discrete(if positive { value } else { value.negated() })
            }
        })
    }

    /// False only if the expression names no clock. A query is short, and always takes the general way.
    fn may_be_timed(&self, expr: &ast::Expr) -> bool {
        let clock = |name| match self.lookup(name) {
            Some(Symbol::Variable(place)) => place.ty.find(|part| *part == Type::Clock).is_some(),
            _ => false,
        };
        self.dialect == Dialect::Query
            || matches!(&expr.kind, Kind::Name(name) if clock(name))
            || matches!(&expr.kind, Kind::Rate(_))
            || expr
                .children()
                .into_iter()
                .any(|child| self.may_be_timed(child))
    }

    /// `clock' == value`, which is true of a plain clock and ignored for a hybrid one.
    fn rate(&mut self, clock: &ast::Expr, value: &ast::Expr) -> Result<Formula> {
        let ignored = matches!(self.place(clock)?.ty, Type::Ignored(_));
        if ignored || self.constant(value) == Ok(1) {
            return Ok(Formula::TRUE);
        }
        Err(clock
            .span
            .to(value.span)
            .error("stopwatches are not supported: they make reachability undecidable"))
    }

    fn comparison(
        &mut self,
        operator: Operator,
        a: &ast::Expr,
        b: &ast::Expr,
        span: Span,
    ) -> Result<Formula> {
        let first = match &a.kind {
            Kind::Decimal(..) | Kind::Negate(_) | Kind::Binary(..) => None,
            _ => Some(self.term(a)?),
        };
        let mut exact = self.exact_division != ExactDivision::Nowhere;
        let mut left = match first {
            Some(Term::Place(place)) if place.ty.is_aggregate() => {
                return Ok(Formula::Discrete(
                    self.operation(operator, a, b, span)?.expr,
                ));
            }
            Some(term) => self.linear_term(term, a.span)?,
            None => self.linear(a, exact)?,
        };
        let mut right = self.linear(b, exact)?;
        if !left.has_clocks() && !right.has_clocks() {
            exact = self.exact_division == ExactDivision::Everywhere;
            if !exact && self.exact_division == ExactDivision::BesideClocks {
                (left, right) = (self.linear(a, exact)?, self.linear(b, exact)?);
            }
            let (left, right, _) = self.common(left, right, span)?;
            return Ok(Formula::Discrete(
                self.binary(operator, left, right, span).expr,
            ));
        }
        if let Some(division) = left.truncation.or(right.truncation) {
            let warning =
                division.error("this division drops its remainder, though it bounds a clock");
            self.warn(match self.dialect {
                Dialect::Query => warning.note("a decimal, as in `0.5`, is exact"),
                _ => warning
                    .note("a model's constants are whole numbers; choose a finer unit of time"),
            });
        }
        // Clocks to the left and numbers to the right.
        let mut added = [
            std::mem::take(&mut left.added),
            std::mem::take(&mut right.subtracted),
        ]
        .concat();
        let mut subtracted = [
            std::mem::take(&mut left.subtracted),
            std::mem::take(&mut right.added),
        ]
        .concat();
        if added.len() > 1 || subtracted.len() > 1 {
            return Err(span
                .error("only a clock, or the difference of two, can be compared; this is a sum"));
        }
        let (x, y) = (
            added.pop().unwrap_or(Address::ZERO),
            subtracted.pop().unwrap_or(Address::ZERO),
        );
        let (left, right, denominator) = self.common(left, right, span)?;
        let above = self.fold(Operator::Subtract, right, left, span)?;
        let mut atom = |upper: bool, strict: bool| {
            let bound = if upper {
                above.clone()
            } else {
                self.fold(Operator::Subtract, Value::int(0), above.clone(), span)?
            };
            let (left, right) = if upper {
                (x.clone(), y.clone())
            } else {
                (y.clone(), x.clone())
            };
            Ok(Formula::Clock(Atom {
                left,
                right,
                strict,
                bound: bound.expr,
                range: bound.range,
                denominator,
                span,
            }))
        };
        Ok(match operator {
            Operator::Less => atom(true, true)?,
            Operator::AtMost => atom(true, false)?,
            Operator::Greater => atom(false, true)?,
            Operator::AtLeast => atom(false, false)?,
            Operator::Equal => Formula::All(vec![atom(false, false)?, atom(true, false)?]),
            _ => Formula::Any(vec![atom(true, true)?, atom(false, true)?]),
        })
    }

    /// The right side of an assignment to a clock: another clock, or the zero clock, and what is added to it.
    pub(super) fn clock_plus_offset(&mut self, expr: &ast::Expr) -> Result<(Address, Value)> {
        if let Kind::Decimal(whole, 1) = expr.kind {
            return Ok((Address::ZERO, Value::int(whole)));
        }
        let mut sum = self.linear(expr, false)?;
        if sum.added.len() > 1 || !sum.subtracted.is_empty() {
            return Err(expr
                .span
                .unsupported("a clock can be set to a number, or to one clock plus a number"));
        }
        Ok((sum.added.pop().unwrap_or(Address::ZERO), sum.numerator))
    }

    /// The `x` and `y` of `x - y`, where `y` may be the zero clock. `None` if `expr` has no clock.
    pub fn clock_difference(&mut self, expr: &ast::Expr) -> Result<Option<(Address, Address)>> {
        let mut sum = self.linear(expr, false)?;
        if !sum.has_clocks() {
            return Ok(None);
        }
        if sum.added.len() != 1 || sum.subtracted.len() > 1 || sum.numerator.constant() != Some(0) {
            return Err(expr
                .span
                .error("expected a clock, the difference of two, or an integer"));
        }
        Ok(Some((
            sum.added.remove(0),
            sum.subtracted.pop().unwrap_or(Address::ZERO),
        )))
    }

    /// The initialiser of a clock.
    pub fn clock_start(&mut self, expr: &ast::Expr) -> Result<Value> {
        let (from, value) = self.clock_plus_offset(expr)?;
        if from != Address::ZERO {
            return Err(expr.span.error("a clock starts at a constant"));
        }
        Ok(self.within(
            value,
            Range::new(0, i32::MAX.into()),
            "the clock's value {}",
            expr.span,
        ))
    }

    /// As [`Self::binary`], but a constant that overflows is refused at once.
    fn fold(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Result<Value> {
        let constant = a.constant().is_some() && b.constant().is_some();
        let result = self.binary(operator, a, b, span);
        if constant && result.constant().is_none() {
            Err(overflow(span))
        } else {
            Ok(result)
        }
    }

    /// Both numerators over one denominator.
    fn common(&mut self, a: Linear, b: Linear, span: Span) -> Result<(Value, Value, i64)> {
        let denominator = lcm(a.denominator, b.denominator).ok_or_else(|| overflow(span))?;
        let mut scaled = |part: Linear| {
            self.fold(
                Operator::Multiply,
                part.numerator,
                Value::int(denominator / part.denominator),
                span,
            )
        };
        Ok((scaled(a)?, scaled(b)?, denominator))
    }

    fn linear_term(&mut self, term: Term, span: Span) -> Result<Linear> {
        Ok(match term {
            Term::Place(place) if place.ty == Type::Clock => {
                self.effects.reads_state = true;
                Linear {
                    added: vec![place.at],
                    ..Linear::number(Value::int(0), 1)
                }
            }
            Term::Place(place) => Linear::number(self.load(&place, span)?, 1),
            Term::Value(value) => Linear::number(value, 1),
        })
    }

    /// With `exact`, `/` gives a fraction.
    fn linear(&mut self, expr: &ast::Expr, exact: bool) -> Result<Linear> {
        let span = expr.span;
        let (operator, a, b) = match &expr.kind {
            Kind::Decimal(numerator, denominator) if self.dialect == Dialect::Query => {
                return Ok(Linear::number(Value::int(*numerator), *denominator));
            }
            Kind::Negate(inner) => (
                Operator::Subtract,
                Linear::number(Value::int(0), 1),
                self.linear(inner, exact)?,
            ),
            Kind::Binary(
                operator @ (Operator::Add
                | Operator::Subtract
                | Operator::Multiply
                | Operator::Divide),
                a,
                b,
            ) => (*operator, self.linear(a, exact)?, self.linear(b, exact)?),
            _ => {
                let term = self.term(expr)?;
                return self.linear_term(term, span);
            }
        };
        let earlier = a.truncation.or(b.truncation);
        let result = self.combine(operator, a, b, exact, span)?;
        Ok(Linear {
            truncation: earlier.or(result.truncation),
            ..result
        })
    }

    fn combine(
        &mut self,
        operator: Operator,
        mut a: Linear,
        mut b: Linear,
        exact: bool,
        span: Span,
    ) -> Result<Linear> {
        if matches!(operator, Operator::Add | Operator::Subtract) {
            if operator == Operator::Subtract {
                std::mem::swap(&mut b.added, &mut b.subtracted);
            }
            let (added, subtracted) = (
                [&a.added[..], &b.added].concat(),
                [&a.subtracted[..], &b.subtracted].concat(),
            );
            let (a, b, denominator) = self.common(a, b, span)?;
            return Ok(Linear {
                added,
                subtracted,
                ..Linear::number(self.fold(operator, a, b, span)?, denominator)
            });
        }
        if a.has_clocks() || b.has_clocks() {
            return Err(span.unsupported("a clock cannot be multiplied or divided"));
        }
        if operator == Operator::Divide {
            if !exact && a.denominator == 1 && b.denominator == 1 {
                let constants = a.numerator.constant().zip(b.numerator.constant());
                let remainder = constants.and_then(|(a, b)| a.checked_rem(b)).unwrap_or(0);
                let quotient =
                    Linear::number(self.binary(operator, a.numerator, b.numerator, span), 1);
                return Ok(Linear {
                    truncation: (remainder != 0).then_some(span),
                    ..quotient
                });
            }
            b = match b
                .numerator
                .constant()
                .map(|divisor| (divisor.signum(), divisor.checked_abs()))
            {
                Some((0, _)) => return Err(span.error("division by zero")),
                Some((sign, Some(size))) => Linear::number(Value::int(sign * b.denominator), size),
                _ => return Err(span.error("a fraction's denominator must be a constant")),
            };
        }
        a.denominator = a
            .denominator
            .checked_mul(b.denominator)
            .ok_or_else(|| overflow(span))?;
        Ok(Linear::number(
            self.fold(Operator::Multiply, a.numerator, b.numerator, span)?,
            a.denominator,
        ))
    }
}
