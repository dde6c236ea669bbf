//! `p --> q`.

use super::legality::{NoAnswer, confirm_exhaustive};
use super::reach::{Outlook, outlook};
use super::run::Searched;
use super::runs::{Acceptance, Deadlocks, Pass, Runs, check_defined, found_run};
use crate::explore::{Cycles, Explorer, Scan, Seen, ZoneGraph};
use crate::kernel::{Observer, Successor};
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::store::VertexId;
use tagen_lang::ir::Formula;

/// A run to a state where `trigger` holds, and on from there a maximal run along which `within`
/// always holds.
///
/// Every reachable state is simulated by one in a node of the exploration, so its nodes are roots
/// enough.
pub(super) fn leads_to(
    explorer: &mut Explorer,
    start: &Start,
    trigger: &Predicate,
    within: &Predicate,
    runs: Runs,
) -> Result<Searched, NoAnswer> {
    check_defined(explorer, start, &[trigger, within])?;
    let mut without_deadlock = None;
    // A user's strategy serves one exploration, which must be the one that decides.
    if explorer.strategy.is_none() {
        if let Outlook::Unreachable(stats) = outlook(explorer, start, trigger)? {
            return Ok(Searched { run: None, stats });
        }
        // A test of `deadlock` needs L = U, which multiplies the zones. Mostly it is always false.
        if (trigger.tests_deadlock() || within.tests_deadlock())
            && deadlocks(explorer, start, &trigger.with_formula(Formula::TRUE))?
                == Deadlocks::RuledOut
        {
            without_deadlock = Some([trigger.where_live(), within.where_live()]);
        }
    }
    let (trigger, within) = match &without_deadlock {
        Some([trigger, within]) => (trigger, within),
        None => (trigger, within),
    };
    let deadlocks = if runs.non_zeno || without_deadlock.is_some() {
        Deadlocks::RuledOut
    } else {
        deadlocks(explorer, start, within)?
    };
    runs.in_passes(explorer, |explorer, pass| {
        let needs = trigger.needs(explorer.coarse(start))?;
        let acceptance = Acceptance::maximal(needs, within, pass, deadlocks)?;
        search(
            explorer,
            start,
            Predicates { trigger, within },
            acceptance,
            runs,
            pass,
        )
    })
}

#[derive(Clone, Copy)]
struct Predicates<'a> {
    trigger: &'a Predicate,
    within: &'a Predicate,
}

/// One pass. It gives `None` if it doubts its run.
fn search(
    explorer: &mut Explorer,
    start: &Start,
    Predicates { trigger, within }: Predicates,
    Acceptance { needs, marks, ends }: Acceptance,
    runs: Runs,
    pass: Pass,
) -> Result<Option<Searched>, NoAnswer> {
    explorer.explore(start, needs, |explorer, exploration| {
        // A kept exploration may be finer than was asked for.
        let needs = exploration.abstraction.needs.clone();
        let merging = exploration.abstraction.merging.clone();
        let abstraction = explorer.abstraction_with(needs.ticking(pass.is_ticking()), merging)?;
        let observer = Observer {
            within: Some(within.clone()),
            ..Observer::default()
        };
        let mut graph = ZoneGraph::new(&abstraction, observer, ends);
        let mut cycles = Cycles::new(marks);
        let mut scan = Scan::new(trigger.filter());
        let found = explorer.search(exploration, |explorer, exploration| {
            graph.other_bytes = exploration.bytes();
            scan.nodes(explorer, exploration, |explorer, seen| {
                let roots = if pass.is_ticking() {
                    add_with_ticks(explorer, &mut graph, seen, trigger)?
                } else if !trigger.is_discrete() || !within.is_discrete() {
                    graph.add_entered(explorer, seen.state, seen.key, trigger)?
                } else if trigger.holds(seen.state)? {
                    graph.add_key(explorer, seen.state, seen.key)?
                } else {
                    return Ok(false);
                };
                cycles.finds_from_any(explorer, &mut graph, roots)
            })
        })?;
        let stats = exploration.stats();
        let Some(node) = found else {
            confirm_exhaustive(explorer, exploration)?;
            return Ok(Some(Searched { run: None, stats }));
        };
        if pass.doubts(&cycles) {
            return Ok(None);
        }
        // Retracing counts the exploration's memory itself.
        graph.other_bytes = 0;
        let run = found_run(
            explorer,
            &mut graph,
            &cycles,
            runs,
            |general, root, limits| {
                let mut tracer = exploration.retrace(node, start, limits)?;
                tracer.enter(general, trigger, root)?;
                Ok(tracer)
            },
        )?;
        Ok(Some(Searched {
            run: Some(run),
            stats,
        }))
    })
}

/// The vertices for those parts of a node's zone where `trigger` holds. The graph has one more
/// clock than the node's key.
fn add_with_ticks(
    explorer: &Explorer,
    graph: &mut ZoneGraph,
    seen: Seen,
    trigger: &Predicate,
) -> Result<Vec<VertexId>, Stop> {
    let Some(zone) = seen.kernel.general.zone(seen.state, seen.key) else {
        return Ok(Vec::new());
    };
    let dimension = graph.kernel.general.abstraction.dimension();
    let from = Successor::at(seen.state, zone.widened(dimension));
    graph.add_all(explorer, |general, limits, sink| {
        general.enter(&from, trigger, limits, sink)
    })
}

/// Whether a run may get stuck where `within` holds. If none does, a coarser search will do.
fn deadlocks(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
) -> Result<Deadlocks, NoAnswer> {
    match outlook(explorer, start, &within.and(Formula::Deadlock)) {
        Ok(Outlook::Open) => Ok(Deadlocks::Possible),
        // The search itself meets an illegal step again, unless it finds a run that avoids it.
        Ok(Outlook::Unreachable(_)) | Err(NoAnswer::Illegal(..) | NoAnswer::MaybeIllegal(_)) => {
            Ok(Deadlocks::RuledOut)
        }
        Err(stopped) => Err(stopped),
    }
}
