//! The searches, a file each, and what they share.

mod adaptive;
#[cfg(feature = "cli")]
mod audit;
mod cycles;
mod dealing;
#[cfg(feature = "cli")]
mod drawing;
mod exploration;
mod extremum;
mod follow;
mod growth;
mod liveness;
mod loans;
mod office;
mod parallel;
mod partition;
mod reach;
mod scan;
mod session;
mod shard;
mod strategy;
mod zone_graph;

pub(crate) use exploration::Exploration;
pub(crate) use extremum::extremum;
pub use follow::Follow;
pub(crate) use follow::Matcher;
pub(crate) use liveness::{always, leads_to, recurs};
pub(crate) use reach::{count, reach};
pub(crate) use session::{Limits, Session};
pub use strategy::{BreadthFirst, DepthFirst, Order, StateView, Strategy, Waiting};
#[cfg(feature = "cli")]
pub(crate) use {
    audit::{Finding, audit},
    drawing::draw,
};

use crate::lang::diagnostic::Diagnostic;
use crate::model::Fault;
use crate::trace::Trace;

/// Why a search has no answer.
pub(crate) enum Stop {
    /// It needs more memory than it was allowed.
    Memory,
    /// Another limit, in words.
    Limit(String),
    /// The model does something illegal, at the end of this run.
    Illegal(Fault, Option<Box<Trace>>),
    /// The query cannot be evaluated in some reachable state.
    Undefined(Diagnostic),
    /// The query cannot be decided, because of something in it.
    BadQuery(Diagnostic),
    /// The query cannot be decided, because of something in the model.
    Undecidable(Diagnostic),
    /// A check of our own work failed.
    Bug(String),
}

/// What a search for a run found: nothing, or a run, which is built only if it was asked for.
pub(crate) type Witness = Option<Option<Trace>>;
