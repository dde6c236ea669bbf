//! What the questions about whole runs share.
//!
//! To count only runs in which time diverges, a further clock ticks whenever a period has passed,
//! and a cycle must hold a tick (Tripakis, Yovine and Bouajjani, "Checking timed Büchi automata
//! emptiness efficiently").

use super::legality::{NoAnswer, confirm_legal};
use super::run::{Detail, Run, Searched};
use crate::explore::{Cycles, Ends, Explorer, Scan, Seen, ZoneGraph};
use crate::kernel::{General, Observer};
use crate::limits::Limits;
use crate::property::{Filter, Predicate, Start};
use crate::stop::Stop;
use crate::store::Marks;
use crate::trace::{Tracer, Waypoint};
use tagen_lang::needs::Needs;

/// Which runs count, and how much is wanted of the one that is found.
#[derive(Clone, Copy)]
pub(crate) struct Runs {
    /// Whether only those count in which time diverges.
    pub non_zeno: bool,
    pub detail: Detail,
}

/// What a search through the zone graph looks for.
pub(super) struct Acceptance {
    /// What the abstraction needs to preserve such runs.
    pub needs: Needs,
    /// A cycle must have all of these.
    pub marks: Marks,
    pub ends: Ends,
}

/// Whether a run may end in a deadlock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Deadlocks {
    Possible,
    RuledOut,
}

impl Acceptance {
    /// The maximal runs along which `within` holds.
    pub fn maximal(
        needs: Needs,
        within: &Predicate,
        runs: Runs,
        deadlocks: Deadlocks,
    ) -> Result<Self, Stop> {
        let may_stick = deadlocks == Deadlocks::Possible && !runs.non_zeno;
        let mut needs = within.needs(needs)?;
        // Only equal L and U bounds preserve being stuck, or waiting through a condition.
        needs.symmetric |= may_stick || !within.is_discrete();
        Ok(Self {
            needs,
            marks: if runs.non_zeno {
                Marks::TICK
            } else {
                Marks::ACTION
            },
            ends: if may_stick {
                Ends::WaitingOrStuck
            } else {
                Ends::Waiting
            },
        })
    }
}

/// Checks that the predicates can be evaluated in every reachable state, since a search for cycles
/// could not pass over one where they cannot.
pub(super) fn check_defined(
    explorer: &mut Explorer,
    start: &Start,
    predicates: &[&Predicate],
) -> Result<(), Stop> {
    if !predicates.iter().any(|predicate| predicate.can_fail()) {
        return Ok(());
    }
    let mut needs = explorer.coarse(start);
    for predicate in predicates {
        needs = predicate.needs(needs)?;
    }
    let evaluate = |_: &mut Explorer, mut seen: Seen| {
        for predicate in predicates {
            seen.parts(predicate)?;
        }
        Ok(false)
    };
    explorer.explore(start, needs, |explorer, exploration| {
        let mut scan = Scan::new(Filter::ALL);
        explorer.search(exploration, |explorer, exploration| {
            scan.nodes(explorer, exploration, evaluate)
        })?;
        Ok(())
    })
}

/// An accepted run from `start` that `observer` lets through.
pub(super) fn from_start(
    explorer: &mut Explorer,
    start: &Start,
    observer: Observer,
    acceptance: Acceptance,
    runs: Runs,
) -> Result<Searched, NoAnswer> {
    let abstraction = explorer.abstraction(acceptance.needs.ticking(runs.non_zeno))?;
    let sees_all_runs = observer.within.is_none();
    let mut graph = ZoneGraph::new(&abstraction, observer, acceptance.ends);
    let mut cycles = Cycles::new(acceptance.marks);
    let roots = graph.add_all(explorer, |general, limits, sink| {
        general.roots(start, limits, sink)
    })?;
    let found = cycles.finds_from_any(explorer, &mut graph, roots)?;
    let stats = graph.stats();
    if found {
        let run = found_run(
            explorer,
            &mut graph,
            &cycles,
            runs,
            |general, root, limits| Tracer::start(general, start, root, limits),
        )?;
        return Ok(Searched {
            run: Some(run),
            stats,
        });
    }
    if !sees_all_runs || graph.has_illegal_step() {
        // The exploration needs their memory.
        drop(graph);
        drop(cycles);
        confirm_legal(explorer, start)?;
    }
    Ok(Searched { run: None, stats })
}

/// The run that `cycles` has found. `approach` brings a tracer to its root in the graph.
///
/// If nobody asked for the trace, a little time is still spent to tell whether its loop can take no
/// time.
pub(super) fn found_run<'a, 'e: 'a>(
    explorer: &mut Explorer<'e>,
    graph: &mut ZoneGraph,
    cycles: &Cycles,
    runs: Runs,
    mut approach: impl FnMut(&mut General, &Waypoint, Limits<'a>) -> Result<Tracer<'a>, Stop>,
) -> Result<Run, Stop> {
    let mut at_root = |explorer: &mut Explorer<'e>, graph: &mut ZoneGraph| {
        let lasso = cycles.lasso(explorer, graph)?;
        let root = graph.root_of(&lasso);
        let limits = graph.limits(explorer);
        let tracer = approach(&mut graph.kernel.general, &root, limits)?;
        Ok::<_, Stop>((tracer, lasso))
    };
    if runs.detail == Detail::Trace {
        return Run::traced(explorer, |explorer| {
            let (tracer, lasso) = at_root(explorer, graph)?;
            graph.trace(tracer, lasso)
        });
    }
    if runs.non_zeno || !cycles.found_cycle() {
        return Ok(Run::Untraced);
    }
    let instantly = explorer.briefly(|explorer| {
        let (tracer, lasso) = at_root(explorer, graph)?;
        graph.loops_instantly(tracer, lasso)
    });
    match instantly {
        Ok(true) => Ok(Run::Instant),
        Ok(false) | Err(Stop::Limit(_)) => Ok(Run::Untraced),
        Err(stop) => Err(stop),
    }
}
