//! Conditions on states, and the connectives between them.

use crate::model::System;
use crate::property::Predicate;
use std::marker::PhantomData;
use std::ops::Not;
use std::sync::Arc;
use tagen_lang::diagnostic::Result;
use tagen_lang::ir::{Expr, Formula};

/// A formula has no operator for negation, so a condition is built together with its opposite.
#[derive(Clone)]
pub(super) struct Sides {
    pub holds: Formula,
    pub fails: Formula,
}

impl Sides {
    fn and(self, other: Self) -> Self {
        Self {
            holds: Formula::all([self.holds, other.holds]),
            fails: Formula::any([self.fails, other.fails]),
        }
    }

    fn swapped(self) -> Self {
        Self {
            holds: self.fails,
            fails: self.holds,
        }
    }
}

/// A condition on the states of model `M`. Each location converts into one.
pub struct Condition<M> {
    /// The first mistake in building it is kept, and reported when the query is checked.
    sides: Result<Sides>,
    model: PhantomData<fn() -> M>,
}

impl<M> Clone for Condition<M> {
    fn clone(&self) -> Self {
        Self::new(self.sides.clone())
    }
}

impl<M> Condition<M> {
    pub(super) fn new(sides: Result<Sides>) -> Self {
        Self {
            sides,
            model: PhantomData,
        }
    }

    pub(super) fn discrete(expr: Expr) -> Self {
        Self::new(Ok(Sides {
            holds: Formula::Discrete(expr.clone()),
            fails: Formula::Discrete(expr.negated()),
        }))
    }

    #[doc(hidden)]
    pub fn location(cell: usize, location: i64) -> Self {
        super::Variable::new(cell).eq(location)
    }

    /// No action is possible, now or after any delay.
    pub fn deadlock() -> Self {
        Self::new(Ok(Sides {
            holds: Formula::Deadlock,
            fails: Formula::NoDeadlock,
        }))
    }

    /// Both hold.
    pub fn and(self, other: impl Into<Self>) -> Self {
        Self::new(self.sides.and_then(|own| Ok(own.and(other.into().sides?))))
    }

    /// At least one holds.
    pub fn or(self, other: impl Into<Self>) -> Self {
        let neither = (!self).and(!other.into());
        !neither
    }

    /// Where this holds, so does `other`.
    pub fn implies(self, other: impl Into<Self>) -> Self {
        (!self).or(other)
    }

    pub(super) fn predicate(&self, system: &Arc<System>) -> Result<Predicate> {
        let sides = self.sides.as_ref().map_err(Clone::clone)?;
        Ok(Predicate::new(system.clone(), None, sides.holds.clone()))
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
        Self::new(self.sides.map(Sides::swapped))
    }
}
