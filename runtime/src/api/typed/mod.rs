//! Queries built in Rust from a model's own types, so that a misspelt name does not compile.

mod condition;
mod operands;

pub use condition::Condition;
pub use operands::{Clock, Fraction, Variable};

use crate::model::System;
use crate::property::Region;
use crate::query::Question;
use std::sync::Arc;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::LocationId;

/// A location for each process, and a condition: one side of [`Query::go`]. The model's `at` makes
/// one.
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

/// A query as the search for a run, like a [`Question`] but not yet tied to a checker.
enum Form<M> {
    Go {
        from: At<M>,
        to: At<M>,
    },
    Reach {
        goal: Condition<M>,
        refutes: bool,
    },
    Always {
        within: Condition<M>,
        refutes: bool,
    },
    LeadsTo {
        trigger: Condition<M>,
        within: Condition<M>,
    },
    Recurs(Condition<M>),
}

/// A question about model `M`, for [`Checker::check`](crate::Checker::check).
pub struct Query<M>(Form<M>);

impl<M> Query<M> {
    /// `go(from, to)`: some run leads from a state of the first to a state of the second.
    pub fn go(from: At<M>, to: At<M>) -> Self {
        Self(Form::Go { from, to })
    }

    /// `E<> p`
    pub fn possibly(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Reach {
            goal: p.into(),
            refutes: false,
        })
    }

    /// `A[] p`
    pub fn invariantly(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Reach {
            goal: !p.into(),
            refutes: true,
        })
    }

    /// `E[] p`
    pub fn potentially_always(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Always {
            within: p.into(),
            refutes: false,
        })
    }

    /// `A<> p`
    pub fn eventually(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Always {
            within: !p.into(),
            refutes: true,
        })
    }

    /// `p --> q`
    pub fn leads_to(p: impl Into<Condition<M>>, q: impl Into<Condition<M>>) -> Self {
        Self(Form::LeadsTo {
            trigger: p.into(),
            within: !q.into(),
        })
    }

    /// `E[]<> p`
    pub fn recurs(p: impl Into<Condition<M>>) -> Self {
        Self(Form::Recurs(p.into()))
    }

    pub(super) fn question(&self, system: &Arc<System>) -> Result<Question> {
        Ok(match &self.0 {
            Form::Go { from, to } => Question::Reach {
                start: Some(Region {
                    locations: from.locations.clone(),
                    constraint: from.condition.predicate(system)?,
                    span: Span::default(),
                }),
                goal: to.condition.predicate(system)?.at(&to.locations),
                refutes: false,
            },
            Form::Reach { goal, refutes } => Question::Reach {
                start: None,
                goal: goal.predicate(system)?,
                refutes: *refutes,
            },
            Form::Always { within, refutes } => Question::Always {
                within: within.predicate(system)?,
                refutes: *refutes,
            },
            Form::LeadsTo { trigger, within } => Question::LeadsTo {
                trigger: trigger.predicate(system)?,
                within: within.predicate(system)?,
            },
            Form::Recurs(visit) => Question::Recurs(vec![visit.predicate(system)?]),
        })
    }
}
