//! Queries over whole runs: `E[]` (and so `A<>`), `-->` and `E[]<>`.
//!
//! To count only runs in which time diverges, a further clock ticks whenever a period has passed, and a
//! cycle must hold a tick (Tripakis, Yovine and Bouajjani, "Checking timed Büchi automata emptiness
//! efficiently").

use super::cycles::Cycles;
use super::reach::may_reach;
use super::scan::{Scan, Seen};
use super::zone_graph::{Ends, ZoneGraph};
use super::{Session, Stop, Witness};
use crate::kernel::{General, Marks, Needs, Observer, Successor};
use crate::query::{Filter, Predicate, Start};
use crate::trace::{Trace, Tracer};

/// Checks that the predicates can be evaluated in every reachable state, since a search for cycles could
/// not pass over one where they cannot.
fn check_defined(session: &mut Session, start: &Start, predicates: &[&Predicate]) -> Result<(), Stop> {
    if !predicates.iter().any(|predicate| predicate.can_fail()) {
        return Ok(());
    }
    let needs =
        predicates.iter().try_fold(session.coarse(start), |needs, predicate| predicate.needs(needs))?;
    session.explore(start, needs, |session, exploration| {
        let mut scan = Scan::new(Filter::ALL);
        let evaluate = |_: &mut Session, mut seen: Seen| {
            predicates.iter().try_for_each(|predicate| seen.parts(predicate).map(drop)).map(|()| false)
        };
        session
            .search(exploration, |session, exploration| scan.nodes(session, exploration, evaluate))
            .map(drop)
    })
}

/// The run is built even if nobody asked for it, to tell whether its loop can take no time.
fn witness(
    session: &mut Session,
    build: impl FnOnce(&mut Session) -> Result<Trace, Stop>,
) -> Result<Witness, Stop> {
    let (asked, stats) = (session.options.trace, session.stats);
    let trace = (asked || !session.options.non_zeno).then(|| build(session)).transpose();
    session.stats = stats;
    match trace {
        Err(Stop::Memory | Stop::Limit(_)) if !asked => Ok(Some(None)),
        trace => trace.map(Some),
    }
}

fn from_start(
    session: &mut Session,
    start: &Start,
    needs: Needs,
    observer: Observer,
    wanted: Marks,
    ends: Ends,
) -> Result<Witness, Stop> {
    let abstraction = session.abstraction(needs.ticking(session.options.non_zeno))?;
    let sees_all_runs = observer.within.is_none();
    let (mut graph, mut cycles) =
        (ZoneGraph::new(session, &abstraction, observer, ends), Cycles::new(wanted));
    let roots = graph.kernel.general.roots(start)?;
    session.is_vacuous =
        roots.is_empty() && General::new(abstraction, Observer::default()).roots(start)?.is_empty();
    for root in graph.add(&roots)? {
        if cycles.finds(session, &mut graph, root)? {
            session.stats = graph.stats();
            return witness(session, |session| {
                let (lasso, first) =
                    (cycles.lasso(session, &mut graph)?, graph.waypoint((root, Marks::NONE)));
                let tracer = Tracer::start(&mut graph.kernel.general, start, &first)?;
                graph.trace(tracer, lasso)
            });
        }
    }
    session.stats = graph.stats();
    if !(sees_all_runs && graph.legal) {
        drop((graph, cycles));
        session.vouch_for_model(start)?;
    }
    Ok(None)
}

/// The cycles and the ends that make a run maximal, and what the abstraction needs to preserve them while
/// `within` holds. Only equal L and U bounds preserve being stuck, or waiting through a condition.
fn maximal_runs(
    session: &Session,
    needs: Needs,
    within: &Predicate,
    may_stick: bool,
) -> Result<(Needs, Marks, Ends), Stop> {
    let mut needs = within.needs(needs)?;
    let non_zeno = session.options.non_zeno;
    let ends = if may_stick && !non_zeno { Ends::WaitingOrStuck } else { Ends::Waiting };
    needs.symmetric |= ends == Ends::WaitingOrStuck || !within.is_discrete();
    Ok((needs, if non_zeno { Marks::TICK } else { Marks::ACTION }, ends))
}

/// A maximal run along which `within` always holds.
pub(crate) fn always(session: &mut Session, start: &Start, within: &Predicate) -> Result<Witness, Stop> {
    check_defined(session, start, &[within])?;
    let (needs, wanted, ends) = maximal_runs(session, session.coarse(start), within, true)?;
    from_start(
        session,
        start,
        needs,
        Observer { within: Some(within.clone()), ..Observer::default() },
        wanted,
        ends,
    )
}

/// A run that takes actions for ever and passes through `visit` again and again.
pub(crate) fn recurs(session: &mut Session, start: &Start, visit: &Predicate) -> Result<Witness, Stop> {
    check_defined(session, start, &[visit])?;
    // Reachability may use all subsumption, and is far cheaper.
    if !may_reach(session, start, visit)? {
        return Ok(None);
    }
    let time = if session.options.non_zeno { Marks::TICK } else { Marks::NONE };
    let observer = Observer { visit: Some(visit.clone()), ..Observer::default() };
    from_start(
        session,
        start,
        visit.needs(session.coarse(start))?,
        observer,
        Marks::ACTION.with(Marks::VISIT).with(time),
        Ends::None,
    )
}

/// A run to a state where `trigger` holds, and on from there a maximal run along which `within` always holds.
///
/// Every reachable state is simulated by one in a node of the exploration, so its nodes are roots enough.
pub(crate) fn leads_to(
    session: &mut Session,
    start: &Start,
    trigger: &Predicate,
    within: &Predicate,
) -> Result<Witness, Stop> {
    check_defined(session, start, &[trigger, within])?;
    let may_stick = !session.options.non_zeno
        && match may_reach(session, start, &within.and_deadlock()) {
            Err(Stop::Illegal(..)) => false,
            outcome => outcome?,
        };
    let (needs, wanted, ends) =
        maximal_runs(session, trigger.needs(session.coarse(start))?, within, may_stick)?;
    session.explore(start, needs, |session, exploration| {
        let abstraction =
            session.abstraction(exploration.abstraction.needs.clone().ticking(session.options.non_zeno))?;
        let same_keys = trigger.is_discrete() && within.is_discrete() && !session.options.non_zeno;
        let observer = Observer { within: Some(within.clone()), ..Observer::default() };
        let (mut graph, mut cycles) =
            (ZoneGraph::new(session, &abstraction, observer, ends), Cycles::new(wanted));
        let mut scan = Scan::new(trigger.filter());
        let found = session.search(exploration, |session, exploration| {
            graph.beside = exploration.bytes() as u64;
            scan.nodes(session, exploration, |session, Seen { kernel, state, key }| {
                let roots = if same_keys {
                    if trigger.holds(state)? { graph.add_key(state, key)? } else { Vec::new() }
                } else {
                    let mut entered = Vec::new();
                    if let Some(zone) = kernel.general.zone(state, key) {
                        let from = Successor::at(state, zone.widened(abstraction.dimension()));
                        graph.kernel.general.enter(&from, trigger, &mut entered)?;
                    }
                    graph.add(&entered)?
                };
                roots
                    .into_iter()
                    .try_fold(false, |found, root| Ok(found || cycles.finds(session, &mut graph, root)?))
            })
        })?;
        let Some(node) = found else { return session.vouch(exploration).map(|()| None) };
        witness(session, |session| graph.trace_after(session, exploration.retrace(node)?, trigger, &cycles))
    })
}
