//! A run that a search has found, and how much is known of it.

use crate::explore::{Explorer, Stats};
use crate::limits::{Limit, Limits};
use crate::stop::Stop;
use crate::trace::{Ending, Trace};

/// How much is wanted of a run.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Only whether there is one.
    Verdict,
    Trace,
}

/// The result of a search for a run.
pub(super) struct Searched {
    /// `None` if it is proved that there is none.
    pub run: Option<Run>,
    pub stats: Stats,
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
    /// Builds the trace of a run that has been found. A limit costs only the trace.
    pub(super) fn traced<'a>(
        explorer: &mut Explorer<'a>,
        build: impl FnMut(&mut Explorer<'a>) -> Result<Trace, Stop>,
    ) -> Result<Self, Stop> {
        match explorer.making_room(build) {
            Ok(trace) => Ok(Self::Traced(trace.into())),
            Err(Stop::Limit(limit)) => Ok(Self::GivenUp(limit)),
            Err(stop) => Err(stop),
        }
    }

    /// For a run with stopwatches, which counts only because it has this trace.
    pub(super) fn confirmed(trace: Trace, detail: Detail, limits: &Limits) -> Self {
        let printable = match detail {
            Detail::Trace => trace.check_printable(limits),
            Detail::Verdict => {
                let is_instant = Self::Traced(trace.into()).loops_instantly();
                return if is_instant {
                    Self::Instant
                } else {
                    Self::Untraced
                };
            }
        };
        printable.map_or_else(Self::GivenUp, |()| Self::Traced(trace.into()))
    }

    /// As [`Self::traced`], for a trace that takes a search of its own. That may need finer zones than the
    /// answer did, and there may be none.
    pub(super) fn sought<'a>(
        explorer: &mut Explorer<'a>,
        seek: impl FnMut(&mut Explorer<'a>) -> Result<Trace, Stop>,
    ) -> Result<Self, Stop> {
        Self::traced(explorer, seek).or_else(Self::beyond_reach)
    }

    pub(super) fn beyond_reach(stop: Stop) -> Result<Self, Stop> {
        match stop {
            Stop::Limit(limit) => Ok(Self::GivenUp(limit)),
            Stop::BadQuery(reason) | Stop::Undecidable(reason) => {
                Ok(Self::GivenUp(Limit::other(reason.message)))
            }
            stop => Err(stop),
        }
    }

    pub fn loops_instantly(&self) -> bool {
        match self {
            Self::Instant => true,
            Self::Traced(trace) => matches!(
                trace.ending,
                Ending::Loops {
                    instantly: true,
                    ..
                }
            ),
            Self::Untraced | Self::GivenUp(_) => false,
        }
    }

    /// Why a trace that was wanted is not there.
    pub fn missing_trace(&self) -> Option<String> {
        let Self::GivenUp(limit) = self else {
            return None;
        };
        Some(format!(
            "a run was found, but there is no trace of it: {limit}"
        ))
    }

    pub fn into_trace(self) -> Option<Trace> {
        match self {
            Self::Traced(trace) => Some(*trace),
            Self::Untraced | Self::Instant | Self::GivenUp(_) => None,
        }
    }
}
