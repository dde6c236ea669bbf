//! Cycles of actions that take no time.

use super::{Finding, FindingKind, Likeness, MOST_LISTED, note_if_last};
use crate::explore::{Cycles, Ends, Exploration, Explorer, Scan, ZoneGraph};
use crate::kernel::Observer;
use crate::property::{Filter, Predicate};
use crate::stop::Stop;
use crate::store::Marks;
use crate::trace::Trace;
use tagen_lang::description::Description;
use tagen_lang::id::TransitionId;
use tagen_lang::ir::Formula;

const MESSAGE: &str = "this cycle can repeat for ever in no time";

/// For a cycle within one process.
fn likeness(looped: &[TransitionId], description: &Description) -> Option<Likeness> {
    let process = description.transition(looped[0]).process;
    let mut arrows = Vec::new();
    for transition in looped.iter().map(|&id| description.transition(id)) {
        if transition.process != process {
            return None;
        }
        arrows.push(description.arrow(transition));
    }
    let message = format!("{MESSAGE}: {}", arrows.join("; "));
    Some(Likeness::Message(process, message))
}

/// Lists such cycles, no two of which share a transition.
pub(super) fn zeno_cycles(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    findings: &mut Vec<Finding>,
) -> Result<(), Stop> {
    let description = &explorer.system.description;
    let mut banned = Vec::new();
    for listed in 1..=MOST_LISTED {
        let Some(trace) = zeno_run(explorer, exploration, &banned)? else {
            break;
        };
        let looped = trace.looped_transitions();
        let routes: Vec<_> = looped
            .iter()
            .map(|&id| description.route(description.transition(id)))
            .collect();
        let routes = routes.join("; ");
        let message = format!("{MESSAGE}: {routes}");
        let mut diagnostic = description.transition(looped[0]).span.error(message);
        note_if_last(&mut diagnostic, listed);
        findings.push(Finding {
            trace: Some(trace),
            likeness: likeness(&looped, description),
            ..Finding::new(FindingKind::ZenoCycle, diagnostic)
        });
        banned.extend(looped);
    }
    Ok(())
}

/// A run to a node of the exploration, and on from there for ever, with time frozen and without the
/// `banned` transitions.
fn zeno_run(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    banned: &[TransitionId],
) -> Result<Option<Trace>, Stop> {
    let observer = Observer {
        frozen: true,
        banned: banned.to_vec(),
        ..Observer::default()
    };
    let mut graph = ZoneGraph::new(&exploration.abstraction, observer, Ends::None);
    let mut cycles = Cycles::new(Marks::ACTION);
    graph.other_bytes = exploration.bytes();
    let node = Scan::new(Filter::ALL).nodes(explorer, exploration, |explorer, seen| {
        let roots = graph.add_key(explorer, seen.state, seen.key)?;
        cycles.finds_from_any(explorer, &mut graph, roots)
    })?;
    let Some(node) = node else { return Ok(None) };
    let lasso = cycles.lasso(explorer, &mut graph)?;
    let root = graph.root_of(&lasso);
    // Retracing counts the exploration's memory itself.
    graph.other_bytes = 0;
    let start = exploration.start.clone();
    let mut tracer = exploration.retrace(node, &start, graph.limits(explorer))?;
    let anywhere = Predicate::new(explorer.system.clone(), None, Formula::TRUE);
    tracer.enter(&mut graph.kernel.general, &anywhere, &root)?;
    graph.trace(tracer, lasso).map(Some)
}
