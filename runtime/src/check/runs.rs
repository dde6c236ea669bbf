//! What the questions about whole runs share.
//!
//! To count only runs in which time diverges, a further clock ticks whenever a period has passed,
//! and a cycle must hold a tick (Tripakis, Yovine and Bouajjani, "Checking timed Büchi automata
//! emptiness efficiently"). That clock multiplies the zones, so a pass without it comes first.

use super::best_run::Aim;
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
    pub aim: Aim,
}

/// One search for a run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    /// All runs count.
    Plain,
    /// Only those count in which time diverges, but any cycle is taken for one. Such a run waits
    /// for ever or acts for ever, so this misses none. A cycle that it finds settles nothing.
    Lenient,
    /// Only those count, and ticks tell them.
    Ticking,
}

impl Pass {
    pub fn is_ticking(self) -> bool {
        self == Self::Ticking
    }

    /// Whether the run that `cycles` has found may not count.
    pub fn doubts(self, cycles: &Cycles) -> bool {
        self == Self::Lenient && cycles.found_cycle()
    }
}

impl Runs {
    /// The outcome of the first pass that settles the question. `search` gives `None` if it doubts
    /// its run.
    pub(super) fn in_passes(
        self,
        explorer: &mut Explorer,
        mut search: impl FnMut(&mut Explorer, Pass) -> Result<Option<Searched>, NoAnswer>,
    ) -> Result<Searched, NoAnswer> {
        let first = if !self.non_zeno {
            Pass::Plain
        } else if explorer.strategy.is_some() {
            // A user's strategy serves one exploration, which must be the one that decides.
            Pass::Ticking
        } else {
            Pass::Lenient
        };
        if let Some(searched) = search(explorer, first)? {
            return Ok(searched);
        }
        Ok(search(explorer, Pass::Ticking)?.expect("only a lenient pass has doubts"))
    }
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
        pass: Pass,
        deadlocks: Deadlocks,
    ) -> Result<Self, Stop> {
        let may_stick = deadlocks == Deadlocks::Possible && pass == Pass::Plain;
        let mut needs = within.needs(needs)?;
        // Only equal L and U bounds preserve being stuck. Waiting within a condition needs no more
        // than its atoms' own bounds: they hold throughout a delay from a valuation that simulates
        // another, if they do throughout the same delay from that other.
        needs.symmetric |= may_stick;
        Ok(Self {
            needs,
            marks: if pass.is_ticking() {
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

/// An accepted run from `start` that `observer` lets through, unless the pass doubts it.
pub(super) fn from_start(
    explorer: &mut Explorer,
    start: &Start,
    observer: Observer,
    acceptance: Acceptance,
    runs: Runs,
    pass: Pass,
) -> Result<Option<Searched>, NoAnswer> {
    let abstraction = explorer.abstraction(acceptance.needs.ticking(pass.is_ticking()))?;
    let sees_all_runs = observer.within.is_none();
    let mut graph = ZoneGraph::new(&abstraction, observer, acceptance.ends);
    let mut cycles = Cycles::new(acceptance.marks);
    let roots = graph.add_all(explorer, |general, limits, sink| {
        general.roots(start, limits, sink)
    })?;
    let found = cycles.finds_from_any(explorer, &mut graph, roots)?;
    let stats = graph.stats();
    if found && pass.doubts(&cycles) {
        return Ok(None);
    }
    if found {
        let run = found_run(
            explorer,
            &mut graph,
            &cycles,
            runs,
            |general, root, limits| Tracer::start(general, start, root, limits),
        )?;
        return Ok(Some(Searched {
            run: Some(run),
            stats,
        }));
    }
    if !sees_all_runs || graph.has_illegal_step() {
        // The exploration needs their memory.
        drop(graph);
        drop(cycles);
        confirm_legal(explorer, start)?;
    }
    Ok(Some(Searched { run: None, stats }))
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
    if explorer.system.description.has_stopwatches() {
        let trace = explorer.making_room(|explorer| {
            let (tracer, lasso) = at_root(explorer, graph)?;
            graph.trace(tracer, lasso)
        })?;
        return Ok(Run::confirmed(trace, runs.detail, &graph.limits(explorer)));
    }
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
