//! `p --> q`.

use super::legality::{NoAnswer, confirm_exhaustive};
use super::reach::{Outlook, outlook};
use super::run::Searched;
use super::runs::{Acceptance, Deadlocks, Runs, check_defined, found_run};
use crate::explore::{Cycles, Explorer, Scan, Seen, ZoneGraph};
use crate::kernel::{Observer, Successor};
use crate::property::{Predicate, Start};
use tagen_lang::ir::Formula;

/// A run to a state where `trigger` holds, and on from there a maximal run along which `within` always holds.
///
/// Every reachable state is simulated by one in a node of the exploration, so its nodes are roots enough.
pub(super) fn leads_to(
    explorer: &mut Explorer,
    start: &Start,
    trigger: &Predicate,
    within: &Predicate,
    runs: Runs,
) -> Result<Searched, NoAnswer> {
    check_defined(explorer, start, &[trigger, within])?;
    let deadlocks = if runs.non_zeno {
        Deadlocks::RuledOut
    } else {
        deadlocks(explorer, start, within)?
    };
    let Acceptance { needs, marks, ends } = Acceptance::maximal(
        trigger.needs(explorer.coarse(start))?,
        within,
        runs,
        deadlocks,
    )?;
    explorer.explore(start, needs, |explorer, exploration| {
        let abstraction =
            explorer.abstraction(exploration.abstraction.needs.clone().ticking(runs.non_zeno))?;
        let same_keys = trigger.is_discrete() && within.is_discrete() && !runs.non_zeno;
        let observer = Observer {
            within: Some(within.clone()),
            ..Observer::default()
        };
        let mut graph = ZoneGraph::new(&abstraction, observer, ends);
        let mut cycles = Cycles::new(marks);
        let mut scan = Scan::new(trigger.filter());
        let found = explorer.search(exploration, |explorer, exploration| {
            graph.other_bytes = exploration.bytes();
            scan.nodes(
                explorer,
                exploration,
                |explorer,
                 Seen {
                     kernel, state, key, ..
                 }| {
                    let roots = if same_keys {
                        if !trigger.holds(state)? {
                            return Ok(false);
                        }
                        graph.add_key(explorer, state, key)?
                    } else {
                        let Some(zone) = kernel.general.zone(state, key) else {
                            return Ok(false);
                        };
                        let from = Successor::at(state, zone.widened(abstraction.dimension()));
                        graph.add_all(explorer, |general, limits, sink| {
                            general.enter(&from, trigger, limits, sink)
                        })?
                    };
                    cycles.finds_from_any(explorer, &mut graph, roots)
                },
            )
        })?;
        let stats = exploration.stats();
        let Some(node) = found else {
            confirm_exhaustive(explorer, exploration)?;
            return Ok(Searched { run: None, stats });
        };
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
        Ok(Searched {
            run: Some(run),
            stats,
        })
    })
}

/// Whether a run may get stuck where `within` holds. Knowing that none does allows a coarser search.
fn deadlocks(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
) -> Result<Deadlocks, NoAnswer> {
    match outlook(explorer, start, &within.and(Formula::Deadlock)) {
        Ok(Outlook::Open) => Ok(Deadlocks::Possible),
        // An illegal step is met again by the search itself, unless that finds a run which avoids it.
        Ok(Outlook::Unreachable(_)) | Err(NoAnswer::Illegal(..)) => Ok(Deadlocks::RuledOut),
        Err(stopped) => Err(stopped),
    }
}
