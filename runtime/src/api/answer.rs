//! What a checker gives back.

use crate::check::Verdict;
use crate::explore::Stats;
use crate::trace::Trace;
use std::fmt;
use std::iter::zip;

/// The answer to a query. It displays as the command line's verdict.
#[derive(Clone, Debug)]
pub struct Answer {
    pub(crate) verdict: Verdict,
    /// Those of the verdict, in words.
    pub(super) bounds: Vec<String>,
    pub(super) confirmed: Vec<bool>,
    pub(crate) stats: Stats,
    pub(super) trace: Option<Trace>,
    pub(super) least_time: Option<String>,
    /// Each warning on lines of its own.
    pub(super) warning: Option<String>,
    /// Whether no start state meets the invariants.
    pub(crate) is_vacuous: bool,
}

impl Answer {
    /// Whether the query is true. `explore`, `sup` and `inf` claim nothing, and never hold.
    pub fn holds(&self) -> bool {
        matches!(self.verdict, Verdict::Holds(true))
    }

    /// The answer to `explore`, if it fits. The answer displays a larger one in full.
    pub fn count(&self) -> Option<u64> {
        match &self.verdict {
            Verdict::Count(count) => count.to_u64(),
            _ => None,
        }
    }

    /// The answer to `sup` or `inf`, for each expression: `<=5`, `>3/2`, `unbounded` or `empty`.
    pub fn bounds(&self) -> &[String] {
        &self.bounds
    }

    /// For each of the [bounds](Self::bounds), whether it is exact. With stopwatches, one that no run
    /// has confirmed is safe, but the true one may be tighter.
    pub fn confirmed(&self) -> &[bool] {
        &self.confirmed
    }

    /// The witness or the counterexample, if there is one and
    /// [`Options::trace`](crate::Options::trace) is on.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_ref()
    }

    /// Under [`Options::fastest`](crate::Options::fastest), the least time in which a run gets where
    /// the trace does: `>=5`, or `>5` if none takes just that time and the trace only comes close.
    pub fn least_time(&self) -> Option<&str> {
        self.least_time.as_deref()
    }

    /// Why the answer, though right, may not mean what was hoped.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// The figures of the search.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.verdict {
            Verdict::Holds(true) => out.write_str("True"),
            Verdict::Holds(false) => out.write_str("False"),
            Verdict::Count(count) => write!(out, "{count}"),
            Verdict::Bounds(_) => {
                let worded = |(bound, &is_exact): (&String, &bool)| match is_exact {
                    true => bound.clone(),
                    false => format!("{bound} (approximate)"),
                };
                let bounds: Vec<_> = zip(&self.bounds, &self.confirmed).map(worded).collect();
                out.write_str(&bounds.join(", "))
            }
        }
    }
}

/// Why a query has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The query is wrong, or cannot be decided on this model.
    Query,
    /// The model, or the query, does something illegal in a reachable state.
    Illegal,
    /// Time or memory ran out, the search was interrupted, or a strategy left states out.
    Limit,
    /// A check of tagen's own work failed.
    Bug,
    /// With stopwatches: the zones suggest a run or an illegal step, which may not be real.
    Unconfirmed,
}

/// A query without an answer. It displays with its place and its cause.
#[derive(Clone)]
pub struct Error {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
    pub(crate) stats: Stats,
    pub(super) trace: Option<Box<Trace>>,
}

impl Error {
    /// One without a trace.
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>, stats: Stats) -> Self {
        Self {
            kind,
            message: message.into(),
            stats,
            trace: None,
        }
    }

    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The run that leads to an illegal step.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_deref()
    }

    /// The figures so far.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.message)
    }
}

/// The same as `Display`, since `unwrap` and `main` print this.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
