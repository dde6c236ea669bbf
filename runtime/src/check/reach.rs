//! Reachability: `go`, `E<>` and `A[]`.

use super::hunting::{Camp, Hunting, hunt_alone};
use super::legality::{NoAnswer, confirm_exhaustive};
use super::lookout::{Hit, Lookout, Prospect};
use super::rival::{Raced, Rival};
use super::run::{Detail, Run, Searched};
use crate::explore::{Exploration, Explorer, Stats};
use crate::limits::Limit;
use crate::property::{Predicate, Start};
use crate::stop::Stop;

/// What the coarsest exploration tells of a goal.
pub(super) enum Outlook {
    /// With that exploration's figures.
    Unreachable(Stats),
    /// Only a finer one can tell.
    Open,
}

/// Whether `goal` holds, for any clock values at all, in some reachable discrete state.
///
/// The coarsest exploration tells that. If not, no finer one is needed, which settles most proofs
/// of safety and of freedom from deadlock at the price of plain reachability.
pub(super) fn outlook(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
) -> Result<Outlook, NoAnswer> {
    let camp = Camp::new();
    let hunting = &mut Hunting::absent(&camp, start, goal);
    outlook_against(&mut Rival::absent(start), hunting, explorer, start, goal)
}

/// The same, but open too if `rival` or `hunting` ends first.
pub(super) fn outlook_against(
    rival: &mut Rival,
    hunting: &mut Hunting,
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
) -> Result<Outlook, NoAnswer> {
    let mut prospect = Prospect::new(explorer, start, goal)?;
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        let raced = rival.race(explorer, exploration, |explorer, exploration| {
            let found = prospect.look(explorer, exploration)?;
            let is_open = found.is_some() || hunting.turn(explorer, exploration)?;
            Ok(is_open.then_some(()))
        })?;
        if !matches!(raced, Raced::Finished(None)) {
            return Ok(Outlook::Open);
        }
        confirm_exhaustive(explorer, exploration)?;
        Ok(Outlook::Unreachable(exploration.stats()))
    })
}

/// A run from `start` to a state where `goal` holds, by all the means that the settings allow.
pub(super) fn reach(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    detail: Detail,
) -> Result<Searched, NoAnswer> {
    if let Some(seed) = explorer.only_hunts() {
        return Ok(hunt_alone(explorer, start, goal, seed, detail)?);
    }
    let camp = Camp::new();
    let mut hunting = Hunting::beside(explorer, &camp, start, goal);
    let outcome = explore_beside(&mut hunting, explorer, start, goal, detail);
    if let Err(NoAnswer::Stopped(Stop::Limit(Limit::Memory))) = outcome {
        hunting.last_turn(explorer)?;
        if let Some(searched) = hunting.answer(explorer, detail)? {
            return Ok(searched);
        }
    }
    outcome
}

/// The same without a hunt, for one of many questions that the same explorations are to serve.
pub(super) fn reach_by_exploring(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    detail: Detail,
) -> Result<Searched, NoAnswer> {
    let camp = Camp::new();
    let hunting = &mut Hunting::absent(&camp, start, goal);
    explore_beside(hunting, explorer, start, goal, detail)
}

fn explore_beside(
    hunting: &mut Hunting,
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    detail: Detail,
) -> Result<Searched, NoAnswer> {
    let mut rival = Rival::new(explorer, start, Some(goal));
    if let Some(searched) = rival.answer(explorer, detail)? {
        return Ok(searched);
    }
    // The user's strategy serves one search, which must be the one that can find the goal.
    let tries_coarse_first = !goal.is_discrete() && explorer.strategy.is_none();
    if tries_coarse_first {
        let outlook = outlook_against(&mut rival, hunting, explorer, start, goal)?;
        if let Outlook::Unreachable(stats) = outlook {
            return Ok(Searched { run: None, stats });
        }
        if let Some(searched) = hunting.answer(explorer, detail)? {
            return Ok(searched);
        }
        if let Some(searched) = rival.answer(explorer, detail)? {
            return Ok(searched);
        }
    }
    let needs = goal.needs(explorer.coarse(start))?;
    explorer.explore(start, needs, |explorer, exploration| {
        let mut lookout = Lookout::new(goal);
        let raced = rival.race(explorer, exploration, |explorer, exploration| {
            let hit = lookout.look(explorer, exploration)?;
            let is_over = hit.is_some() || hunting.turn(explorer, exploration)?;
            Ok(is_over.then_some(hit))
        })?;
        if let Some(searched) = hunting.answer(explorer, detail)? {
            return Ok(searched);
        }
        let Raced::Finished(hit) = raced else {
            return rival.winning_answer(explorer, detail);
        };
        let stats = exploration.stats();
        let run = match (hit.flatten(), detail) {
            (Some(_), Detail::Verdict) => Some(Run::Untraced),
            (Some(hit), Detail::Trace) => Some(traced(explorer, exploration, hit, goal)?),
            (None, _) => {
                confirm_exhaustive(explorer, exploration)?;
                if let Some(stop) = lookout.undefined {
                    return Err(stop.into());
                }
                None
            }
        };
        Ok(Searched { run, stats })
    })
}

fn traced(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    hit: Hit,
    goal: &Predicate,
) -> Result<Run, Stop> {
    let node = hit.node(exploration);
    let start = exploration.start.clone();
    Run::traced(explorer, |explorer| {
        let tracer = exploration.retrace(node, &start, explorer.limits())?;
        tracer.ending_in(exploration.general(), goal)
    })
}
