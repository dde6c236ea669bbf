//! An answer without a witness needs every reachable state, and so a model without a reachable
//! illegal step.

use super::run::{Detail, Run};
use crate::explore::{Exploration, Explorer, IllegalStep};
use crate::limits::Limit;
use crate::property::Start;
use crate::semantics::Misstep;
use crate::stop::Stop;

/// Why a question is not decided.
pub(crate) enum NoAnswer {
    Stopped(Stop),
    /// The model does something illegal, at the end of this run.
    Illegal(Box<Misstep>, Run),
    /// Zones with stopwatches have an illegal step, and no run to it has been found.
    MaybeIllegal(Box<Misstep>),
    /// The same for the goal of a query.
    MaybeReachable,
}

impl<T: Into<Stop>> From<T> for NoAnswer {
    fn from(reason: T) -> Self {
        match reason.into() {
            Stop::IllegalStart(fault) => {
                Self::Illegal(Misstep::of_start(fault).into(), Run::Untraced)
            }
            stop => Self::Stopped(stop),
        }
    }
}

/// Checks that a complete exploration has really seen every reachable state.
pub(super) fn confirm_exhaustive(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
) -> Result<(), NoAnswer> {
    assert!(
        exploration.is_complete() && exploration.check_intact().is_ok(),
        "a proof needs a search that has ended and lost nothing"
    );
    if let Some(IllegalStep { node, mut misstep }) = exploration.illegal_step() {
        let start = exploration.start.clone();
        let build = |explorer: &mut Explorer| {
            let tracer = exploration.retrace(node, &start, explorer.limits())?;
            // The exact zone may allow fewer illegal steps than the search's.
            *misstep = tracer.misstep(exploration.general())?;
            tracer.ending_before(exploration.general(), &misstep)
        };
        let run = if explorer.system.description.has_stopwatches() {
            match explorer.making_room(build) {
                Ok(trace) => Run::confirmed(trace, Detail::Trace, &explorer.limits()),
                Err(Stop::Spurious) => return Err(NoAnswer::MaybeIllegal(misstep)),
                Err(stop) => return Err(stop.into()),
            }
        } else {
            Run::traced(explorer, build)?
        };
        return Err(NoAnswer::Illegal(misstep, run));
    }
    if exploration.is_pruned() {
        let reason = "the strategy left states out, and those explored do not decide the query";
        return Err(Limit::other(reason).into());
    }
    Ok(())
}

/// Checks that no illegal step can be reached, for a search that has looked at only some runs.
pub(super) fn confirm_legal(explorer: &mut Explorer, start: &Start) -> Result<(), NoAnswer> {
    if !explorer.system.description.can_fail {
        return Ok(());
    }
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        explorer.complete(exploration)?;
        confirm_exhaustive(explorer, exploration)
    })
}
