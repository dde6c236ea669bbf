//! Reachability: `go`, `E<>`, `A[]` and `explore`.

use super::scan::{Scan, Seen};
use super::{Session, Stop, Witness};
use crate::kernel::Stepper;
use crate::query::{Predicate, Start};

/// The number of reachable discrete states.
pub(crate) fn count(session: &mut Session, start: &Start) -> Result<u64, Stop> {
    session.explore(start, session.coarse(start), |session, exploration| {
        session.complete(exploration)?;
        session.vouch(exploration)?;
        Ok(exploration.count())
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
            scan.states(session, exploration, |kernel, state| {
                if !goal.may_hold(state, &mut || kernel.is_surely_live(state, None)) {
                    return Ok(false);
                }
                let anywhere = zones.zone(dimension, &stepper.stay(state).invariant);
                let parts = anywhere.map(|zone| goal.restrict(&mut stepper, state, zone));
                Ok(parts.is_some_and(|parts| !parts.is_ok_and(|parts| parts.is_empty())))
            })
        })?;
        found.map_or_else(|| session.vouch(exploration).map(|()| false), |_| Ok(true))
    })
}

impl Seen<'_> {
    /// The parts of the node's zone where `predicate` holds.
    pub fn parts(&mut self, predicate: &Predicate) -> Result<Vec<crate::zone::AnyZone>, Stop> {
        let Self { kernel, state, key } = self;
        if !predicate.may_hold(state, &mut || kernel.is_surely_live(state, Some(key))) {
            return Ok(Vec::new());
        }
        let general = &mut kernel.general;
        general
            .zone(state, key)
            .map_or(Ok(Vec::new()), |zone| predicate.restrict(&mut general.stepper, state, zone))
    }
}

/// A run from `start` to a state where `goal` holds.
pub(crate) fn reach(session: &mut Session, start: &Start, goal: &Predicate) -> Result<Witness, Stop> {
    if !goal.is_discrete() && session.strategy.is_none() && !may_reach(session, start, goal)? {
        return Ok(None);
    }
    session.explore(start, goal.needs(session.coarse(start))?, |session, exploration| {
        let (mut scan, mut undefined) = (Scan::new(goal.filter()), None);
        let found = session.search(exploration, |session, exploration| {
            if goal.is_discrete() {
                let state = scan
                    .states(session, exploration, |_, state| postponing(&mut undefined, goal.holds(state)))?;
                return Ok(state.map(|state| session.options.trace.then(|| exploration.first_node(state))));
            }
            let meets = |_: &mut Session, mut seen: Seen| {
                postponing(&mut undefined, seen.parts(goal).map(|parts| !parts.is_empty()))
            };
            Ok(scan.nodes(session, exploration, meets)?.map(|node| session.options.trace.then_some(node)))
        })?;
        let Some(node) = found else {
            session.vouch(exploration)?;
            return undefined.map_or(Ok(None), Err);
        };
        node.map(|node| exploration.retrace(node)?.ending_in(exploration.general(), goal))
            .transpose()
            .map(Some)
    })
}
