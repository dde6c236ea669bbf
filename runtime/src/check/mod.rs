//! How each kind of question is decided, a file each.

mod audit;
mod difference;
mod extremum;
mod growth;
mod liveness;
mod reach;

pub(crate) use audit::{Finding, audit};
pub(crate) use extremum::{Supremum, extremum};
pub(crate) use liveness::{always, leads_to, recurs};
pub(crate) use reach::{count, reach};

use crate::limits::Limit;
use crate::semantics::Misstep;
use crate::trace::{Ending, Trace};
use tagen_lang::diagnostic::Diagnostic;

/// Why a search has no answer.
pub(crate) enum Stop {
    Limit(Limit),
    /// The model does something illegal, at the end of this run.
    Illegal(Box<Misstep>, Run),
    /// The query cannot be evaluated in some reachable state.
    Undefined(Diagnostic),
    /// The query cannot be decided, because of something in it.
    BadQuery(Diagnostic),
    /// The query cannot be decided, because of something in the model.
    Undecidable(Diagnostic),
    /// A check of our own work failed.
    Bug(String),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

/// What is known of a run that a search has found.
pub(crate) enum Run {
    /// Only that there is one.
    Untraced,
    /// Nobody asked for its trace, but its loop can take no time.
    Instant,
    Traced(Box<Trace>),
    /// Its trace hit a limit.
    GivenUp(Limit),
}

impl Run {
    pub fn loops_instantly(&self) -> bool {
        match self {
            Self::Instant => true,
            Self::Traced(trace) => matches!(trace.ending, Ending::Loops { instantly: true, .. }),
            Self::Untraced | Self::GivenUp(_) => false,
        }
    }

    /// Why a trace that was wanted is not there.
    pub fn missing_trace(&self) -> Option<String> {
        let Self::GivenUp(limit) = self else { return None };
        Some(format!("a run was found, but there is no trace of it: {limit}"))
    }

    pub fn into_trace(self) -> Option<Trace> {
        if let Self::Traced(trace) = self { Some(*trace) } else { None }
    }
}

/// What a search for a run found.
pub(crate) type Witness = Option<Run>;
