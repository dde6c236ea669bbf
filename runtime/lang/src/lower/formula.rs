//! Conditions that may speak of clocks: guards, invariants and the predicates of queries.

use super::linear::{ClockPair, Division, Linear};
use super::rate::Rate;
use super::{ExactDivision, Lowerer, Term};
use crate::arithmetic::Operator;
use crate::ast;
use crate::ast::{Kind, Name};
use crate::diagnostic::{Result, Span};
use crate::ir::{Atom, Formula, Quantifier};
use crate::lexer::Dialect;
use crate::symbols::{Symbol, Type};
use crate::value::{Junction, Value};

/// Whether a condition is wanted as it is written, or negated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Polarity {
    Positive,
    Negative,
}

impl Polarity {
    fn flipped(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
        }
    }

    /// What a junction becomes, by De Morgan's laws.
    fn junction(self, written: Junction) -> Junction {
        match self {
            Self::Positive => written,
            Self::Negative => written.dual(),
        }
    }

    fn comparison(self, written: Operator) -> Operator {
        match self {
            Self::Positive => written,
            Self::Negative => written.negated().expect("a comparison has an opposite"),
        }
    }
}

/// The two sides of a comparison, with the clocks on the left and the numbers on the right.
struct ClockComparison {
    clocks: ClockPair,
    /// In units of `1 / denominator`.
    bound: Value,
    denominator: i64,
    span: Span,
}

impl Lowerer<'_> {
    /// The condition or its negation, with negations pushed to the leaves.
    pub fn condition(&mut self, expr: &ast::Expr, polarity: Polarity) -> Result<Formula> {
        self.spend(1, expr.span)?;
        if let Some(rate) = Rate::of(expr)
            && polarity == Polarity::Positive
        {
            return self.rate_as_condition(rate);
        }
        match &expr.kind {
            Kind::Not(inner) => self.condition(inner, polarity.flipped()),
            Kind::All(operands) => self.timed_junction(Junction::All, operands, polarity),
            Kind::Any(operands) => self.timed_junction(Junction::Any, operands, polarity),
            Kind::Quantified(Quantifier::All, name, domain, body) if self.may_be_timed(body) => {
                self.timed_quantifier(Junction::All, name, domain, body, polarity)
            }
            Kind::Quantified(Quantifier::Any, name, domain, body) if self.may_be_timed(body) => {
                self.timed_quantifier(Junction::Any, name, domain, body, polarity)
            }
            Kind::If(test, then, otherwise) if self.may_be_timed(expr) => {
                // `c ? a : b` is `(!c || a) && (c || b)`, and its negation is `c ? !a : !b`.
                let fails = self.condition(test, Polarity::Negative)?;
                let then = self.condition(then, polarity)?;
                let holds = self.condition(test, Polarity::Positive)?;
                let otherwise = self.condition(otherwise, polarity)?;
                let cases = [
                    Formula::any([fails, then]),
                    Formula::any([holds, otherwise]),
                ];
                Ok(Formula::all(cases))
            }
            Kind::Name(name) if name == "deadlock" && self.dialect == Dialect::Query => {
                Ok(self.deadlock(polarity, expr.span))
            }
            Kind::Binary(operator, left, right)
                if operator.compares() && self.may_be_timed(expr) =>
            {
                self.comparison(polarity.comparison(*operator), left, right, expr.span)
            }
            _ => {
                let holds = Value::truth(self.value(expr)?.expr).expr;
                Ok(Formula::Discrete(match polarity {
                    Polarity::Positive => holds,
                    Polarity::Negative => holds.negated(),
                }))
            }
        }
    }

    /// False only if the expression names no clock. A query is short, and always takes the general
    /// way.
    fn may_be_timed(&self, expr: &ast::Expr) -> bool {
        if self.dialect == Dialect::Query {
            return true;
        }
        match &expr.kind {
            Kind::Name(name) => match self.lookup(name) {
                Some(Symbol::Variable(place)) => {
                    place.ty.find(|part| *part == Type::Clock).is_some()
                }
                _ => false,
            },
            Kind::Rate(_) => true,
            _ => expr.children().iter().any(|child| self.may_be_timed(child)),
        }
    }

    /// `&&` or `||`. As for integers, a written-out quantifier skips the operands after one that
    /// settles the result.
    fn timed_junction(
        &mut self,
        written: Junction,
        operands: &[ast::Expr],
        polarity: Polarity,
    ) -> Result<Formula> {
        let junction = polarity.junction(written);
        let mut lowered = Vec::new();
        for operand in operands {
            let formula = self.condition(operand, polarity)?;
            let settles =
                matches!(&formula, Formula::Discrete(expr) if junction.is_settled_by(expr));
            lowered.push(formula);
            if settles && self.unrolling > 0 {
                break;
            }
        }
        Ok(Formula::junction(junction, lowered))
    }

    /// `forall` or `exists`. A formula has no loops, so it is written out.
    fn timed_quantifier(
        &mut self,
        written: Junction,
        name: &Name,
        domain: &ast::Type,
        body: &ast::Expr,
        polarity: Polarity,
    ) -> Result<Formula> {
        let domain = self.domain(domain)?;
        let copies = self.unroll(name, domain, |this| this.condition(body, polarity))?;
        Ok(Formula::junction(polarity.junction(written), copies))
    }

    fn deadlock(&mut self, polarity: Polarity, span: Span) -> Formula {
        if self.lookup("deadlock").is_some() {
            let message = "this asks for a deadlock, and not for the model's own `deadlock`";
            let hint = "write `deadlock != 0` for the variable";
            self.warn(span.error(message).note(hint));
        }
        match polarity {
            Polarity::Positive => Formula::Deadlock,
            Polarity::Negative => Formula::NoDeadlock,
        }
    }

    /// A comparison of aggregates, of numbers, or of clocks with a number. Which it is shows only
    /// once its sides are lowered, so they may be lowered twice.
    fn comparison(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> Result<Formula> {
        let division = match self.exact_division {
            ExactDivision::Nowhere => Division::Truncating,
            ExactDivision::BesideClocks | ExactDivision::Everywhere => Division::Exact,
        };
        let mut left_sum = match left.kind {
            Kind::Decimal(..) | Kind::Negate(_) | Kind::Binary(..) => {
                self.linear(left, division)?
            }
            _ => match self.term(left)? {
                Term::Place(place) if place.ty.is_aggregate() => {
                    let holds = self.operation(operator, left, right, span)?;
                    return Ok(Formula::Discrete(holds.expr));
                }
                term => self.linear_term(term, left.span)?,
            },
        };
        let mut right_sum = self.linear(right, division)?;
        if !left_sum.clocks.is_empty() || !right_sum.clocks.is_empty() {
            return self.compare_clocks(operator, left_sum, right_sum, span);
        }
        if self.exact_division == ExactDivision::BesideClocks {
            left_sum = self.linear(left, Division::Truncating)?;
            right_sum = self.linear(right, Division::Truncating)?;
        }
        let numerators = self.numerators(left_sum.number, right_sum.number, span)?;
        let holds = self.binary(operator, numerators.left, numerators.right, span);
        Ok(Formula::Discrete(holds.expr))
    }

    fn compare_clocks(
        &mut self,
        operator: Operator,
        left: Linear,
        right: Linear,
        span: Span,
    ) -> Result<Formula> {
        use Operator::*;
        if let Some(division) = left.truncation.or(right.truncation) {
            self.warn_of_truncation(division);
        }
        let Some(clocks) = left.clocks.minus(right.clocks).into_pair() else {
            let message = "only a clock, or the difference of two, can be compared; this is a sum";
            return Err(span.error(message));
        };
        let numerators = self.numerators(left.number, right.number, span)?;
        let comparison = ClockComparison {
            clocks,
            bound: self.checked_binary(Subtract, numerators.right, numerators.left, span)?,
            denominator: numerators.denominator,
            span,
        };
        let mut atom = |inequality| self.atom(&comparison, inequality).map(Formula::Clock);
        match operator {
            Equal => Ok(Formula::All(vec![atom(AtLeast)?, atom(AtMost)?])),
            Unequal => Ok(Formula::Any(vec![atom(Less)?, atom(Greater)?])),
            inequality => atom(inequality),
        }
    }

    fn warn_of_truncation(&mut self, division: Span) {
        let warning = division.error("this division drops its remainder, though it bounds a clock");
        let hint = match self.dialect {
            Dialect::Query => "a decimal, as in `0.5`, is exact",
            _ => "a model's constants are whole numbers; choose a finer unit of time",
        };
        self.warn(warning.note(hint));
    }

    /// An atom bounds its difference from above, so `x - y > c` becomes `y - x < -c`.
    fn atom(&mut self, comparison: &ClockComparison, inequality: Operator) -> Result<Atom> {
        use Operator::*;
        debug_assert!(matches!(inequality, Less | AtMost | AtLeast | Greater));
        let span = comparison.span;
        let mut left = comparison.clocks.left.clone();
        let mut right = comparison.clocks.right.clone();
        let mut bound = comparison.bound.clone();
        if matches!(inequality, AtLeast | Greater) {
            std::mem::swap(&mut left, &mut right);
            bound = self.checked_binary(Subtract, Value::int(0), bound, span)?;
        }
        Ok(Atom {
            left,
            right,
            strict: matches!(inequality, Less | Greater),
            bound: bound.expr,
            range: bound.range,
            denominator: comparison.denominator,
            span,
        })
    }
}
