//! Reachability: `go`, `E<>` and `A[]`.

use super::legality::{NoAnswer, confirm_exhaustive};
use super::run::{Detail, Run, Searched};
use crate::explore::{Exploration, Explorer, FoundState, Scan, Seen, Stats};
use crate::limits::Limit;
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
/// The coarsest exploration tells that. If not, no finer one is needed, which settles most proofs of safety
/// and of freedom from deadlock at the price of plain reachability.
pub(super) fn outlook(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
) -> Result<Outlook, NoAnswer> {
    let scale = goal.needs(explorer.coarse(start))?.scale;
    let mut stepper = Stepper::new(explorer.system.clone(), scale.into());
    let (zones, dimension) = (
        explorer.settings.zones,
        explorer.system.description.clocks.len(),
    );
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        let mut scan = Scan::new(goal.filter());
        let found = explorer.search(exploration, |explorer, exploration| {
            scan.states(explorer, exploration, |kernel, state, limits| {
                if !goal.may_hold(state, &mut || kernel.is_surely_live(state, None)) {
                    return Ok(false);
                }
                let Some(anywhere) = zones.zone(dimension, &stepper.stay(state).invariant) else {
                    return Ok(false);
                };
                match goal.first_part(&mut stepper, state, anywhere, limits) {
                    Ok(part) => Ok(part.is_some()),
                    // The zones that are really reached may be simpler, and the finer search will tell.
                    Err(Stop::Undefined(_) | Stop::Limit(Limit::Memory | Limit::Other(_))) => {
                        Ok(true)
                    }
                    Err(stop) => Err(stop),
                }
            })
        })?;
        if found.is_some() {
            return Ok(Outlook::Open);
        }
        confirm_exhaustive(explorer, exploration)?;
        Ok(Outlook::Unreachable(exploration.stats()))
    })
}

/// A run from `start` to a state where `goal` holds.
pub(super) fn reach(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    detail: Detail,
) -> Result<Searched, NoAnswer> {
    if !goal.is_discrete()
        && explorer.strategy.is_none()
        && let Outlook::Unreachable(stats) = outlook(explorer, start, goal)?
    {
        return Ok(Searched { run: None, stats });
    }
    explorer.explore(
        start,
        goal.needs(explorer.coarse(start))?,
        |explorer, exploration| {
            let mut scan = Scan::new(goal.filter());
            let mut undefined = None;
            let hit = explorer.search(exploration, |explorer, exploration| {
                if goal.is_discrete() {
                    let state = scan.states(explorer, exploration, |_, state, _| {
                        postponing(&mut undefined, goal.holds(state))
                    })?;
                    return Ok(state.map(Hit::State));
                }
                let meets =
                    |_: &mut Explorer, mut seen: Seen| postponing(&mut undefined, seen.meets(goal));
                Ok(scan.nodes(explorer, exploration, meets)?.map(Hit::Node))
            })?;
            let stats = exploration.stats();
            let run = match (hit, detail) {
                (Some(_), Detail::Verdict) => Some(Run::Untraced),
                (Some(hit), Detail::Trace) => Some(traced(explorer, exploration, hit, goal)?),
                (None, _) => {
                    confirm_exhaustive(explorer, exploration)?;
                    undefined.map_or(Ok(None), Err)?
                }
            };
            Ok(Searched { run, stats })
        },
    )
}

/// Where a goal was found. One without clocks is looked for among the discrete states, which are fewer.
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
        exploration
            .retrace(node, &start, explorer.limits())?
            .ending_in(exploration.general(), goal)
    })
}

/// A state where the query cannot be evaluated is passed over, as an illegal step is, and spoils only
/// an answer that has no witness. So the answer does not depend on which of the two is found first.
fn postponing(undefined: &mut Option<Stop>, outcome: Result<bool, Stop>) -> Result<bool, Stop> {
    match outcome {
        Err(stop @ Stop::Undefined(_)) => {
            undefined.get_or_insert(stop);
            Ok(false)
        }
        other => other,
    }
}
