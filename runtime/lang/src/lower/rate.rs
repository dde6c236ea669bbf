//! The rates of clocks, which an invariant gives as `x' == e`.
//!
//! A rate is no condition. It counts as true where the invariant is lowered as one, and a second
//! pass finds the clocks that stand still.

use super::{Lowerer, Polarity};
use crate::arithmetic::{Operator, Range};
use crate::ast::{self, Kind};
use crate::diagnostic::Result;
use crate::ir::{Address, Expr, Formula, Quantifier};
use crate::symbols::Type;

/// A clock that stands still in the discrete states where `when` holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Standstill {
    pub when: Expr,
    pub clock: Address,
}

/// What the lowering of a condition makes of a rate that may stop a clock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rates {
    Forbidden,
    Allowed,
    /// They are allowed, and there has been one.
    Seen,
}

/// `clock' == value`, in either order.
pub(super) struct Rate<'a> {
    clock: &'a ast::Expr,
    value: &'a ast::Expr,
}

impl<'a> Rate<'a> {
    pub fn of(expr: &'a ast::Expr) -> Option<Self> {
        let Kind::Binary(Operator::Equal, left, right) = &expr.kind else {
            return None;
        };
        match (&left.kind, &right.kind) {
            (Kind::Rate(clock), _) => Some(Self {
                clock,
                value: right,
            }),
            (_, Kind::Rate(clock)) => Some(Self { clock, value: left }),
            _ => None,
        }
    }
}

fn has_rate(expr: &ast::Expr) -> bool {
    matches!(expr.kind, Kind::Rate(_)) || expr.children().into_iter().any(has_rate)
}

impl Lowerer<'_> {
    /// What an invariant asks of a state. The clocks that it stops are added to `standstills`.
    pub fn invariant(
        &mut self,
        expr: &ast::Expr,
        standstills: &mut Vec<Standstill>,
    ) -> Result<Formula> {
        self.rates = Rates::Allowed;
        let formula = self.condition(expr, Polarity::Positive);
        let has_stopwatch = self.rates == Rates::Seen;
        self.rates = Rates::Forbidden;
        let formula = formula?;
        if has_stopwatch {
            self.add_standstills(expr, &Expr::TRUE, standstills)?;
            // `forall (i) a && forall (j) b` has `b` once for each pair.
            standstills.sort_by_key(|standstill| standstill.clock.base);
            standstills.dedup();
        }
        Ok(formula)
    }

    /// A rate as a part of a condition.
    pub(super) fn rate_as_condition(&mut self, rate: Rate) -> Result<Formula> {
        if self.changes_nothing(&rate)? {
            return Ok(Formula::TRUE);
        }
        if self.rates == Rates::Forbidden {
            let span = rate.clock.span.to(rate.value.span);
            return Err(span.error("a clock's rate can only be given in an invariant"));
        }
        self.rates = Rates::Seen;
        Ok(Formula::TRUE)
    }

    /// Whether the rate is the usual one, or that of a hybrid clock, which is ignored.
    fn changes_nothing(&mut self, rate: &Rate) -> Result<bool> {
        match self.place(rate.clock)?.ty {
            Type::Ignored(_) => Ok(true),
            Type::Clock => Ok(self.constant(rate.value) == Ok(1)),
            _ => Err(rate.clock.span.error("only a clock has a rate")),
        }
    }

    /// For a part of an invariant that counts only `when` that holds.
    fn add_standstills(
        &mut self,
        expr: &ast::Expr,
        when: &Expr,
        out: &mut Vec<Standstill>,
    ) -> Result<()> {
        if !has_rate(expr) || *when == Expr::FALSE {
            return Ok(());
        }
        if let Some(rate) = Rate::of(expr) {
            return self.add_rate(rate, when, out);
        }
        match &expr.kind {
            Kind::All(operands) => {
                for operand in operands {
                    self.add_standstills(operand, when, out)?;
                }
            }
            Kind::Quantified(Quantifier::All, name, domain, body) => {
                let domain = self.domain(domain)?;
                self.unroll(name, domain, |this| this.add_standstills(body, when, out))?;
            }
            Kind::Any(operands) => {
                let at = operands.iter().position(has_rate);
                let at = at.expect("one operand has the rate");
                let mut others_fail = vec![when.clone()];
                for other in operands[..at].iter().chain(&operands[at + 1..]) {
                    others_fail.push(self.premise(other, Polarity::Negative)?);
                }
                self.add_standstills(&operands[at], &Expr::all(others_fail), out)?;
            }
            Kind::If(test, then, otherwise) => {
                for (case, polarity) in
                    [(then, Polarity::Positive), (otherwise, Polarity::Negative)]
                {
                    let is_case = Expr::all([when.clone(), self.premise(test, polarity)?]);
                    self.add_standstills(case, &is_case, out)?;
                }
            }
            _ => self.refuse_rates(expr)?,
        }
        Ok(())
    }

    /// A condition on which a rate depends.
    fn premise(&mut self, expr: &ast::Expr, polarity: Polarity) -> Result<Expr> {
        self.refuse_rates(expr)?;
        match self.condition(expr, polarity)? {
            Formula::Discrete(test) => Ok(test),
            _ => Err(expr.span.error("a clock's rate cannot depend on a clock")),
        }
    }

    /// For a place where it is not plain when a rate counts. One that changes nothing may pass.
    fn refuse_rates(&mut self, expr: &ast::Expr) -> Result<()> {
        if has_rate(expr) && self.condition(expr, Polarity::Positive).is_err() {
            let error = expr.span.error("this leaves open which clocks stand still");
            return Err(error.note("a rate may stand under `&&`, `forall`, `imply` and `?:`"));
        }
        Ok(())
    }

    fn add_rate(&mut self, rate: Rate, when: &Expr, out: &mut Vec<Standstill>) -> Result<()> {
        if self.changes_nothing(&rate)? {
            return Ok(());
        }
        let value = self.value(rate.value)?;
        let value = self.within(value, Range::BOOL, "the rate {}", rate.value.span);
        out.push(Standstill {
            when: Expr::all([when.clone(), Expr::compare(Operator::Equal, value.expr, 0)]),
            clock: self.place(rate.clock)?.at,
        });
        Ok(())
    }
}
