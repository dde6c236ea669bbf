//! Reachability: `go`, `E<>`, `A[]` and `explore`.

use super::{Run, Stop, Witness};
use crate::explore::{Scan, Seen, Session};
use crate::limits::Limit;
use crate::property::{Predicate, Start};
use crate::semantics::Stepper;
use tagen_zones::AnyZone;

/// The number of reachable discrete states.
pub(crate) fn count(session: &mut Session, start: &Start) -> Result<u64, Stop> {
    session.explore(start, session.coarse(start), |session, exploration| {
        session.complete(exploration)?;
        session.vouch(exploration)?;
        Ok(exploration.count(session.limits())?)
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

/// Whether `goal` holds, for any clock values at all, in some reachable discrete state.
///
/// The coarsest exploration tells that. If not, no finer one is needed, which settles most proofs of safety
/// and of freedom from deadlock at the price of plain reachability.
pub(super) fn may_reach(session: &mut Session, start: &Start, goal: &Predicate) -> Result<bool, Stop> {
    let scale = goal.needs(session.coarse(start))?.scale;
    let mut stepper = Stepper::new(session.system.clone(), scale.into());
    let (zones, dimension) = (session.options.zones, session.system.description.clocks.len());
    session.explore(start, session.coarse(start), |session, exploration| {
        let mut scan = Scan::new(goal.filter());
        let found = session.search(exploration, |session, exploration| {
            scan.states(session, exploration, |kernel, state, limits| {
                if !goal.may_hold(state, &mut || kernel.is_surely_live(state, None)) {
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
            })
        })?;
        found.map_or_else(|| session.vouch(exploration).map(|()| false), |_| Ok(true))
    })
}

impl Seen<'_> {
    /// The node's zone, unless `predicate` plainly fails in all of it.
    fn zone_for(&mut self, predicate: &Predicate) -> Option<AnyZone> {
        let Self { kernel, state, key, .. } = self;
        let may_hold = predicate.may_hold(state, &mut || kernel.is_surely_live(state, Some(key)));
        if may_hold { kernel.general.zone(state, key) } else { None }
    }

    /// The parts of the node's zone where `predicate` holds.
    pub fn parts(&mut self, predicate: &Predicate) -> Result<Vec<AnyZone>, Stop> {
        let Some(zone) = self.zone_for(predicate) else { return Ok(Vec::new()) };
        predicate.restrict(&mut self.kernel.general.stepper, self.state, zone, self.limits)
    }

    /// Whether there is such a part.
    pub fn meets(&mut self, predicate: &Predicate) -> Result<bool, Stop> {
        let Some(zone) = self.zone_for(predicate) else { return Ok(false) };
        Ok(predicate.first_part(&mut self.kernel.general.stepper, self.state, zone, self.limits)?.is_some())
    }
}

/// A run from `start` to a state where `goal` holds.
pub(crate) fn reach(session: &mut Session, start: &Start, goal: &Predicate) -> Result<Witness, Stop> {
    let wanted = if session.options.trace { Wanted::Trace } else { Wanted::Verdict };
    search(session, start, goal, wanted)
}

/// Whether there is such a run.
pub(super) fn is_reachable(session: &mut Session, start: &Start, goal: &Predicate) -> Result<bool, Stop> {
    Ok(search(session, start, goal, Wanted::Verdict)?.is_some())
}

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Verdict,
    Trace,
}

fn search(session: &mut Session, start: &Start, goal: &Predicate, wanted: Wanted) -> Result<Witness, Stop> {
    let traced = wanted == Wanted::Trace;
    if !goal.is_discrete() && session.strategy.is_none() && !may_reach(session, start, goal)? {
        return Ok(None);
    }
    session.explore(start, goal.needs(session.coarse(start))?, |session, exploration| {
        let (mut scan, mut undefined) = (Scan::new(goal.filter()), None);
        let found = session.search(exploration, |session, exploration| {
            if goal.is_discrete() {
                let state = scan.states(session, exploration, |_, state, _| {
                    postponing(&mut undefined, goal.holds(state))
                })?;
                return Ok(state.map(|state| traced.then(|| exploration.first_node(state))));
            }
            let meets = |_: &mut Session, mut seen: Seen| postponing(&mut undefined, seen.meets(goal));
            Ok(scan.nodes(session, exploration, meets)?.map(|node| traced.then_some(node)))
        })?;
        let Some(node) = found else {
            session.vouch(exploration)?;
            return undefined.map_or(Ok(None), Err);
        };
        let Some(node) = node else { return Ok(Some(Run::Untraced)) };
        let run = session.trace(|session| {
            exploration.retrace(node, start, session.limits())?.ending_in(exploration.general(), goal)
        })?;
        Ok(Some(run))
    })
}
