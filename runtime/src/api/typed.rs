//! Queries built in Rust from a model's own types, so that a misspelt name does not compile.

use crate::model::System;
use crate::property::{Predicate, Region};
use crate::query::Question;
use std::marker::PhantomData;
use std::ops::{Not, Sub};
use std::sync::Arc;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::LocationId;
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

/// A condition on the states of model `M`. Each location converts into one.
pub struct Condition<M> {
    /// The condition, and its negation.
    sides: Result<[Formula; 2]>,
    model: PhantomData<fn() -> M>,
}

impl<M> Clone for Condition<M> {
    fn clone(&self) -> Self {
        Self {
            sides: self.sides.clone(),
            model: PhantomData,
        }
    }
}

impl<M> Condition<M> {
    fn discrete(expr: Expr) -> Self {
        Self {
            sides: Ok([expr.clone(), expr.negated()].map(Formula::Discrete)),
            model: PhantomData,
        }
    }

    #[doc(hidden)]
    pub fn location(cell: usize, location: i64) -> Self {
        Variable::new(cell).eq(location)
    }

    /// No action is possible, now or after any delay.
    pub fn deadlock() -> Self {
        Self {
            sides: Ok([Formula::Deadlock, Formula::NoDeadlock]),
            model: PhantomData,
        }
    }

    /// Both hold.
    pub fn and(self, other: impl Into<Self>) -> Self {
        let join = |[a, not_a]: [Formula; 2], [b, not_b]: [Formula; 2]| {
            [Formula::all([a, b]), Formula::any([not_a, not_b])]
        };
        Self {
            sides: self
                .sides
                .and_then(|own| Ok(join(own, other.into().sides?))),
            model: PhantomData,
        }
    }

    /// At least one holds.
    pub fn or(self, other: impl Into<Self>) -> Self {
        !(!self).and(!other.into())
    }

    /// Where this holds, so does `other`.
    pub fn implies(self, other: impl Into<Self>) -> Self {
        (!self).or(other)
    }

    fn predicate(&self, system: &Arc<System>) -> Result<Predicate> {
        Ok(Predicate::new(
            system.clone(),
            None,
            self.sides.as_ref().map_err(Clone::clone)?[0].clone(),
        ))
    }
}

impl<M> From<bool> for Condition<M> {
    fn from(holds: bool) -> Self {
        Self::discrete(Expr::Int(holds.into()))
    }
}

impl<M> Not for Condition<M> {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            sides: self.sides.map(|[holds, fails]| [fails, holds]),
            model: PhantomData,
        }
    }
}

macro_rules! handle {
    ($name:ident, $operand:ty) => {
        impl<M> Clone for $name<M> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<M> Copy for $name<M> {}

        handle!($name, $operand, lt Less "<", le AtMost "<=", eq Equal "==", ge AtLeast ">=", gt Greater ">");
    };
    ($name:ident, $operand:ty, $($method:ident $operator:ident $symbol:literal),*) => {
        impl<M> $name<M> {$(
            #[doc = concat!("`self ", $symbol, " value`")]
            pub fn $method(self, value: $operand) -> Condition<M> {
                self.compare(Operator::$operator, value.into())
            }
        )*}
    };
}

/// An integer or boolean variable of model `M`.
pub struct Variable<M>(u32, PhantomData<fn() -> M>);

handle!(Variable, impl Into<i64>);

impl<M> Variable<M> {
    #[doc(hidden)]
    pub const fn new(cell: usize) -> Self {
        Self(cell as u32, PhantomData)
    }

    fn compare(self, operator: Operator, value: i64) -> Condition<M> {
        Condition::discrete(Expr::compare(
            operator,
            Expr::Load(Address::fixed(self.0)),
            value,
        ))
    }
}

/// A clock of model `M`, or the difference `X - Y` of two.
pub struct Clock<M> {
    /// `None` for a difference of more than two.
    operands: Option<(u32, u32)>,
    model: PhantomData<fn() -> M>,
}

handle!(Clock, impl Into<Fraction>);

impl<M> Sub for Clock<M> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let plain = |clock: Self| {
            clock
                .operands
                .and_then(|(left, right)| (right == 0).then_some(left))
        };
        Self {
            operands: plain(self).zip(plain(other)),
            model: PhantomData,
        }
    }
}

impl<M> Clock<M> {
    #[doc(hidden)]
    pub const fn new(clock: usize) -> Self {
        Self {
            operands: Some((clock as u32, 0)),
            model: PhantomData,
        }
    }

    fn compare(self, operator: Operator, value: Fraction) -> Condition<M> {
        match operator {
            Operator::Less | Operator::AtMost => Condition {
                sides: self.below(operator == Operator::Less, value),
                model: PhantomData,
            },
            Operator::Equal => self.ge(value).and(self.le(value)),
            _ => !self.compare(operator.negated().unwrap_or(operator), value),
        }
    }

    fn below(
        self,
        strict: bool,
        Fraction(numerator, denominator): Fraction,
    ) -> Result<[Formula; 2]> {
        let span = Span::default();
        let (left, right) = self
            .operands
            .ok_or_else(|| span.error("only the difference of two clocks can be compared"))?;
        if denominator <= 0 || numerator == i64::MIN {
            return Err(span.error(format!("{numerator}/{denominator} is no amount of time")));
        }
        let atom = |left, right, strict, bound| {
            let (left, right, range) = (
                Address::fixed(left),
                Address::fixed(right),
                Range::only(bound),
            );
            Formula::Clock(Atom {
                left,
                right,
                strict,
                bound: Expr::Int(bound),
                range,
                denominator,
                span,
            })
        };
        Ok([
            atom(left, right, strict, numerator),
            atom(right, left, !strict, -numerator),
        ])
    }
}

/// A location for each process, and a condition: one side of [`Query::go`]. The model's `at` makes one.
pub struct At<M> {
    locations: Vec<LocationId>,
    condition: Condition<M>,
}

impl<M> At<M> {
    #[doc(hidden)]
    pub fn new(locations: &[u32]) -> Self {
        Self {
            locations: locations.iter().copied().map(LocationId).collect(),
            condition: true.into(),
        }
    }

    /// Only the states where `condition` holds.
    pub fn and(self, condition: impl Into<Condition<M>>) -> Self {
        Self {
            condition: self.condition.and(condition),
            ..self
        }
    }
}

enum Form<M> {
    Go(At<M>, At<M>),
    Reach(Condition<M>, bool),
    Always(Condition<M>, bool),
    LeadsTo(Condition<M>, Condition<M>),
    Recurs(Condition<M>),
}

/// A question about model `M`, for [`Checker::check`](crate::Checker::check).
pub struct Query<M>(Form<M>);

impl<M> Query<M> {
    /// `go(from, to)`: some run leads from a state of the first to a state of the second.
    pub fn go(from: At<M>, to: At<M>) -> Self {
        Self(Form::Go(from, to))
    }

    /// `E<> p`
    pub fn possibly(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Reach(p.into(), false))
    }

    /// `A[] p`
    pub fn invariantly(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Reach(!p.into(), true))
    }

    /// `E[] p`
    pub fn potentially_always(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Always(p.into(), false))
    }

    /// `A<> p`
    pub fn eventually(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Always(!p.into(), true))
    }

    /// `p --> q`
    pub fn leads_to(p: impl Into<Condition<M>>, q: impl Into<Condition<M>>) -> Self {
        Self(Form::LeadsTo(p.into(), !q.into()))
    }

    /// `E[]<> p`
    pub fn recurs(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Recurs(p.into()))
    }

    pub(crate) fn question(&self, system: &Arc<System>) -> Result<Question> {
        Ok(match &self.0 {
            Form::Go(from, to) => Question::Reach {
                start: Some(Region {
                    locations: from.locations.clone(),
                    constraint: from.condition.predicate(system)?,
                    span: Span::default(),
                }),
                goal: to.condition.predicate(system)?.at(&to.locations),
                refutes: false,
            },
            Form::Reach(goal, refutes) => Question::Reach {
                start: None,
                goal: goal.predicate(system)?,
                refutes: *refutes,
            },
            Form::Always(within, refutes) => Question::Always {
                within: within.predicate(system)?,
                refutes: *refutes,
            },
            Form::LeadsTo(p, within) => Question::LeadsTo {
                trigger: p.predicate(system)?,
                within: within.predicate(system)?,
            },
            Form::Recurs(visit) => Question::Recurs(vec![visit.predicate(system)?]),
        })
    }
}
