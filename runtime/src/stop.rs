//! Why a search ends without a result.

use crate::limits::Limit;
use tagen_lang::diagnostic::{Diagnostic, Span};
use tagen_lang::fault::Fault;
use tagen_lang::needs::Unbounded;

pub(crate) enum Stop {
    Limit(Limit),
    /// An invariant of a start state cannot be evaluated.
    IllegalStart(Fault),
    /// The query cannot be evaluated in some reachable state.
    Undefined(Diagnostic),
    /// The query cannot be decided, because of something in it.
    BadQuery(Diagnostic),
    /// The query cannot be decided, because of something in the model.
    Undecidable(Diagnostic),
    /// Zones with stopwatches suggest a run, but no timing has been found for it.
    Spurious,
    /// A check of our own work failed.
    Bug(String),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<Unbounded> for Stop {
    fn from(reason: Unbounded) -> Self {
        let diagnostic = reason.explain(Span::default());
        if let Unbounded::Update(_) = reason {
            Self::Undecidable(diagnostic)
        } else {
            Self::BadQuery(diagnostic)
        }
    }
}
