//! Queries over whole runs: `E[]` (and so `A<>`), `-->` and `E[]<>`.
//!
//! To count only runs in which time diverges, a further clock ticks whenever a period has passed, and a
//! cycle must hold a tick (Tripakis, Yovine and Bouajjani, "Checking timed Büchi automata emptiness
//! efficiently").

use super::reach::may_reach;
use super::{Run, Stop, Witness};
use crate::explore::{Cycles, Ends, Scan, Seen, Session, ZoneGraph};
use crate::kernel::{General, Observer, Successor};
use crate::limits::Limits;
use crate::property::{Filter, Predicate, Start};
use crate::store::Marks;
use crate::trace::{Tracer, Waypoint};
use tagen_lang::ir::Formula;
use tagen_lang::needs::Needs;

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

/// The run that `cycles` has found. `approach` brings a tracer to its root in the graph.
///
/// If nobody asked for the trace, a little time is still spent to tell whether its loop can take no time.
fn found_run<'a, 's: 'a>(
    session: &mut Session<'s>,
    graph: &mut ZoneGraph,
    cycles: &Cycles,
    mut approach: impl FnMut(&mut General, &Waypoint, Limits<'a>) -> Result<Tracer<'a>, Stop>,
) -> Result<Run, Stop> {
    if session.options.trace {
        return session.trace(|session| {
            let lasso = cycles.lasso(session, graph)?;
            let root = graph.waypoint((lasso.root, Marks::NONE));
            let limits = graph.limits(session);
            let tracer = approach(&mut graph.kernel.general, &root, limits)?;
            graph.trace(tracer, lasso)
        });
    }
    if session.options.non_zeno || !cycles.found_cycle() {
        return Ok(Run::Untraced);
    }
    let instantly = session.briefly(|session| {
        let lasso = cycles.lasso(session, graph)?;
        let root = graph.waypoint((lasso.root, Marks::NONE));
        let limits = graph.limits(session);
        let tracer = approach(&mut graph.kernel.general, &root, limits)?;
        graph.loops_instantly(tracer, lasso)
    });
    match instantly {
        Ok(true) => Ok(Run::Instant),
        Ok(false) | Err(Stop::Limit(_)) => Ok(Run::Untraced),
        Err(stop) => Err(stop),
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
    let (mut graph, mut cycles) = (ZoneGraph::new(&abstraction, observer, ends), Cycles::new(wanted));
    let roots = graph.add(session, |general, limits, sink| general.roots(start, limits, sink))?;
    session.is_vacuous = roots.is_empty();
    if roots.is_empty() {
        // It may be only the observer that leaves none.
        let limits = session.limits();
        General::new(abstraction, Observer::default()).roots(start, &limits, &mut |_, _| {
            session.is_vacuous = false;
            Ok(())
        })?;
    }
    for root in roots {
        if cycles.finds(session, &mut graph, root)? {
            session.stats = graph.stats();
            let run = found_run(session, &mut graph, &cycles, |general, root, limits| {
                Tracer::start(general, start, root, limits)
            })?;
            return Ok(Some(run));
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

/// A run that takes actions for ever and passes through each of `conditions` again and again.
pub(crate) fn recurs(
    session: &mut Session,
    start: &Start,
    conditions: &[Predicate],
) -> Result<Witness, Stop> {
    check_defined(session, start, &Vec::from_iter(conditions))?;
    let mut needs = session.coarse(start);
    let mut wanted = if session.options.non_zeno { Marks::ACTION.with(Marks::TICK) } else { Marks::ACTION };
    let mut observer = Observer::default();
    for (number, condition) in conditions.iter().enumerate() {
        // Reachability may use all subsumption, and is far cheaper.
        if !may_reach(session, start, condition)? {
            return Ok(None);
        }
        needs = condition.needs(needs)?;
        wanted = wanted.with(Marks::visit(number));
        observer.visits.push((Marks::visit(number), condition.clone()));
    }
    from_start(session, start, needs, observer, wanted, Ends::None)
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
        && match may_reach(session, start, &within.and(Formula::Deadlock(true))) {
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
        let (mut graph, mut cycles) = (ZoneGraph::new(&abstraction, observer, ends), Cycles::new(wanted));
        let mut scan = Scan::new(trigger.filter());
        let found = session.search(exploration, |session, exploration| {
            graph.beside = exploration.bytes() as u64;
            scan.nodes(session, exploration, |session, Seen { kernel, state, key, .. }| {
                let roots = if same_keys {
                    if trigger.holds(state)? { graph.add_key(session, state, key)? } else { Vec::new() }
                } else if let Some(zone) = kernel.general.zone(state, key) {
                    let from = Successor::at(state, zone.widened(abstraction.dimension()));
                    graph.add(session, |general, limits, sink| general.enter(&from, trigger, limits, sink))?
                } else {
                    Vec::new()
                };
                roots
                    .into_iter()
                    .try_fold(false, |found, root| Ok(found || cycles.finds(session, &mut graph, root)?))
            })
        })?;
        let Some(node) = found else { return session.vouch(exploration).map(|()| None) };
        // Retracing counts the exploration's memory itself.
        graph.beside = 0;
        let run = found_run(session, &mut graph, &cycles, |general, root, limits| {
            let mut tracer = exploration.retrace(node, start, limits)?;
            tracer.enter(general, trigger, root)?;
            Ok(tracer)
        })?;
        Ok(Some(run))
    })
}
