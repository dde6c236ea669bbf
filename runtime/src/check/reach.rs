//! Reachability: `go`, `E<>` and `A[]`.

use super::hunting::{Camp, Hunting, hunt_alone};
use super::legality::{NoAnswer, confirm_exhaustive};
use super::rival::{Raced, Rival};
use super::run::{Detail, Run, Searched};
use crate::explore::{Exploration, Explorer, FoundState, Scan, Stats};
use crate::kernel::Kernel;
use crate::limits::{Limit, Limits};
use crate::property::{Predicate, Start};
use crate::semantics::Stepper;
use crate::stop::Stop;
use crate::store::GlobalNodeId;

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
    let scale = goal.needs(explorer.coarse(start))?.scale;
    let mut stepper = Stepper::new(explorer.system.clone(), scale.into());
    let zones = explorer.settings.zones;
    let dimension = explorer.system.description.clocks.len();
    let mut may_hold_in = |kernel: &mut Kernel, state: &[u64], limits: &Limits| {
        if !goal.may_hold(state, &mut || kernel.is_surely_live(state, None, limits)) {
            return Ok(false);
        }
        let Some(anywhere) = zones.zone(dimension, &stepper.stay(state).invariant) else {
            return Ok(false);
        };
        match goal.first_part(&mut stepper, state, anywhere, limits) {
            Ok(part) => Ok(part.is_some()),
            // The zones that are really reached may be simpler, and the finer search will tell.
            Err(Stop::Undefined(_) | Stop::Limit(Limit::Memory | Limit::Other(_))) => Ok(true),
            Err(stop) => Err(stop),
        }
    };
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        let mut scan = Scan::new(goal.filter());
        let raced = rival.race(explorer, exploration, |explorer, exploration| {
            let found = scan.states(explorer, exploration, &mut may_hold_in)?;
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
        let mut scan = Scan::new(goal.filter());
        let mut undefined = None;
        let raced = rival.race(explorer, exploration, |explorer, exploration| {
            let hit = if goal.is_discrete() {
                let state = scan.states(explorer, exploration, |_, state, _| {
                    postponing(&mut undefined, goal.holds(state))
                })?;
                state.map(Hit::State)
            } else {
                let node = scan.nodes(explorer, exploration, |_, mut seen| {
                    postponing(&mut undefined, seen.meets(goal))
                })?;
                node.map(Hit::Node)
            };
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
                if let Some(stop) = undefined {
                    return Err(stop.into());
                }
                None
            }
        };
        Ok(Searched { run, stats })
    })
}

/// Where a goal was found. One without clocks is looked for among the discrete states, which are
/// fewer.
enum Hit {
    State(FoundState),
    Node(GlobalNodeId),
}

fn traced(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    hit: Hit,
    goal: &Predicate,
) -> Result<Run, Stop> {
    let node = match hit {
        Hit::State(state) => exploration.first_node(state),
        Hit::Node(node) => node,
    };
    let start = exploration.start.clone();
    Run::traced(explorer, |explorer| {
        let tracer = exploration.retrace(node, &start, explorer.limits())?;
        tracer.ending_in(exploration.general(), goal)
    })
}

/// A state where the query cannot be evaluated is passed over, as an illegal step is, and spoils
/// only an answer that has no witness. So the answer does not depend on which is found first.
pub(super) fn postponing(
    undefined: &mut Option<Stop>,
    outcome: Result<bool, Stop>,
) -> Result<bool, Stop> {
    match outcome {
        Err(stop @ Stop::Undefined(_)) => {
            undefined.get_or_insert(stop);
            Ok(false)
        }
        other => other,
    }
}
