//! The run that goes with the answer to `go`, `E<>`, `A[]`, `sup` or `inf`.

use super::best_run::{Aim, BestRun, fastest, shortest, unreached};
use super::extremum::Extremum;
use super::legality::NoAnswer;
use super::reach::reach_by_exploring;
use super::run::{Detail, Run};
use crate::explore::Explorer;
use crate::property::{Predicate, Start};
use crate::query::Measure;
use crate::stop::Stop;

/// A trace to a goal that is known to be reachable.
pub(super) fn run_to(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    aim: Aim,
) -> Result<BestRun, NoAnswer> {
    let run = match aim {
        Aim::Shortest => return Ok(shortest(explorer, start, goal)?),
        Aim::Fastest => return Ok(fastest(explorer, start, goal)?),
        Aim::Any => match reach_by_exploring(explorer, start, goal, Detail::Trace) {
            Ok(searched) => searched.run.ok_or_else(unreached)?,
            Err(NoAnswer::Stopped(stop)) => Run::beyond_reach(stop)?,
            Err(illegal) => return Err(illegal),
        },
    };
    Ok(run.into())
}

/// A run to where `measure` is at its `bound`, or close to it. `None` unless the bound is finite.
pub(super) fn run_to_bound(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    (measure, bound): (&Measure, &Extremum),
    aim: Aim,
) -> Result<Option<BestRun>, NoAnswer> {
    Ok(match bound.witness(measure) {
        Some(Ok(is_there)) => Some(run_to(explorer, start, &within.and(is_there), aim)?),
        Some(Err(overflow)) => Some(Run::beyond_reach(Stop::from(overflow))?.into()),
        None => None,
    })
}
