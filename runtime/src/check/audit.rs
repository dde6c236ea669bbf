//! What is suspicious in a model, whatever is asked of it.

use super::legality::{NoAnswer, confirm_exhaustive};
use super::reach::{Outlook, outlook};
use super::run::Run;
use crate::explore::{Cycles, Ends, Exploration, Explorer, Scan, Seen, ZoneGraph};
use crate::kernel::{General, Observer};
use crate::limits::Limits;
use crate::property::{Filter, Predicate, Start};
use crate::semantics::Extent;
use crate::stop::Stop;
use crate::store::Marks;
use crate::trace::{Ending, Trace};
use tagen_lang::diagnostic::{Diagnostic, Span};
use tagen_lang::ir::Formula;
use tagen_zones::AnyZone;

/// How many deadlocks, timelocks or cycles are listed, of each.
const MOST_LISTED: usize = 10;

pub(crate) struct Finding {
    /// A word for programs.
    pub kind: &'static str,
    pub diagnostic: Diagnostic,
    pub trace: Option<Trace>,
}

/// A finding stands even if its trace has hit a limit.
fn report(findings: &mut Vec<Finding>, kind: &'static str, mut diagnostic: Diagnostic, run: Run) {
    diagnostic.notes.extend(run.missing_trace());
    findings.push(Finding {
        kind,
        diagnostic,
        trace: run.into_trace(),
    });
}

/// Appends to `findings`, which stay valid if a limit stops the rest.
pub(crate) fn audit(explorer: &mut Explorer, findings: &mut Vec<Finding>) -> Result<(), NoAnswer> {
    let start = Start::initial(explorer.system);
    explorer.explore(&start, explorer.coarse(&start), |explorer, exploration| {
        explorer.complete(exploration)?;
        unused_parts(explorer, exploration, findings)?;
        match confirm_exhaustive(explorer, exploration) {
            Err(NoAnswer::Illegal(misstep, run)) => {
                let diagnostic = misstep.explain(&explorer.system.description);
                report(findings, "illegal-step", diagnostic, run);
            }
            outcome => outcome?,
        }
        instant_cycles(explorer, exploration, findings).map_err(NoAnswer::from)
    })?;
    let deadlock = Predicate::new(explorer.system.clone(), None, Formula::Deadlock);
    match outlook(explorer, &start, &deadlock) {
        Ok(Outlook::Open) => {}
        Ok(Outlook::Unreachable(_)) | Err(NoAnswer::Illegal(..)) => return Ok(()),
        Err(stopped) => return Err(stopped),
    }
    explorer.explore(
        &start,
        deadlock.needs(explorer.coarse(&start))?,
        |explorer, exploration| {
            explorer.complete(exploration)?;
            for timelock in [false, true] {
                stuck_states(explorer, exploration, &deadlock, timelock, findings)?;
            }
            Ok(())
        },
    )
}

fn unused_parts(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    findings: &mut Vec<Finding>,
) -> Result<(), Stop> {
    let system = explorer.system;
    let description = &system.description;
    let mut reached: Vec<_> = description
        .processes
        .iter()
        .map(|process| vec![false; process.locations.len()])
        .collect();
    let mut fired = vec![false; description.transitions.len()];
    Scan::new(Filter::ALL).nodes(
        explorer,
        exploration,
        |_,
         Seen {
             kernel,
             state,
             key,
             limits,
         }| {
            for (process, reached) in description.processes.iter().zip(&mut reached) {
                reached[system.location_field(process).read(state) as usize] = true;
            }
            let general = &mut kernel.general;
            if general
                .stepper
                .may_offer(state, |edge| !fired[edge.transition().index()])
                && let Some(zone) = general.zone(state, key)
            {
                for step in general.stepper.steps(state, zone, limits)? {
                    let (step, _) = step?;
                    for edge in step.edges {
                        fired[edge.transition().index()] = true;
                    }
                }
            }
            Ok(false)
        },
    )?;
    let mut found = |kind, span: Span, message| {
        findings.push(Finding {
            kind,
            diagnostic: span.error(message),
            trace: None,
        })
    };
    for (process, reached) in description.processes.iter().zip(&reached) {
        for (location, _) in process
            .locations
            .iter()
            .zip(reached)
            .filter(|&(_, reached)| !reached)
        {
            found(
                "unreachable-location",
                location.span,
                format!("{}.{} is never reached", process.name, location.name),
            );
        }
    }
    for (transition, _) in description
        .transitions
        .iter()
        .zip(fired)
        .filter(|&(_, fired)| !fired)
    {
        found(
            "dead-transition",
            transition.span,
            format!("{} never fires", description.route(transition)),
        );
    }
    Ok(())
}

/// Lists deadlocks by their locations: with `timelock`, those in which no time can pass either.
fn stuck_states(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    deadlock: &Predicate,
    timelock: bool,
    findings: &mut Vec<Finding>,
) -> Result<(), Stop> {
    let system = explorer.system;
    let processes = &system.description.processes;
    let start = exploration.start.clone();
    let part = |general: &mut General, state: &[u64], zone: AnyZone, limits: &Limits| {
        let stay = general.stepper.stay(state);
        let extent = if timelock { Extent::All } else { Extent::First };
        let mut stuck = general
            .stepper
            .stuck_parts(state, zone, extent, limits)?
            .into_iter();
        Ok(if timelock {
            stuck.flat_map(|part| stay.at_the_end(&part)).next()
        } else {
            stuck.next()
        })
    };
    let (mut scan, mut listed) = (Scan::new(Filter::ALL), Vec::new());
    while listed.len() < MOST_LISTED {
        let node = scan.nodes(explorer, exploration, |_, mut seen| {
            let stuck = seen.parts(deadlock)?;
            let locations = || {
                processes
                    .iter()
                    .map(|process| system.location(process, seen.state))
                    .collect::<Vec<_>>()
            };
            let names = || {
                locations()
                    .iter()
                    .map(|location| location.name.as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            if stuck.is_empty() || listed.iter().any(|(known, _)| *known == names()) {
                return Ok(false);
            }
            let stay = seen.kernel.general.stepper.stay(seen.state);
            if timelock && stuck.iter().all(|part| stay.at_the_end(part).is_empty()) {
                return Ok(false);
            }
            // A location that holds time back is the likeliest culprit.
            let blamed = locations().into_iter().min_by_key(|location| {
                location.text.is_empty() && location.urgency == Default::default()
            });
            listed.push((
                names(),
                blamed.map_or(Span::default(), |location| location.span),
            ));
            Ok(true)
        })?;
        let (Some(node), Some((names, span))) = (node, listed.last()) else {
            break;
        };
        let run = Run::traced(explorer, |explorer| {
            exploration
                .retrace(node, &start, explorer.limits())?
                .ending(exploration.general(), Ending::Stuck, &part)
        })?;
        let (kind, what) = if timelock {
            ("timelock", "neither time nor any action can go on")
        } else {
            ("deadlock", "no action is ever possible again")
        };
        let mut diagnostic = span.error(format!("{what} in {names}"));
        diagnostic.notes.extend(
            (listed.len() == MOST_LISTED)
                .then(|| format!("at most {MOST_LISTED} of this kind are listed")),
        );
        report(findings, kind, diagnostic, run);
    }
    Ok(())
}

/// Lists cycles of actions that take no time, and that share no transition.
fn instant_cycles(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    findings: &mut Vec<Finding>,
) -> Result<(), Stop> {
    let system = explorer.system;
    let anywhere = Predicate::new(system.clone(), None, Formula::TRUE);
    let start = exploration.start.clone();
    let mut banned = Vec::new();
    for listed in 1..=MOST_LISTED {
        let observer = Observer {
            frozen: true,
            banned: banned.clone(),
            ..Observer::default()
        };
        let mut graph = ZoneGraph::new(&exploration.abstraction, observer, Ends::None);
        let mut cycles = Cycles::new(Marks::ACTION);
        graph.other_bytes = exploration.bytes();
        let node = Scan::new(Filter::ALL).nodes(explorer, exploration, |explorer, seen| {
            let roots = graph.add_key(explorer, seen.state, seen.key)?;
            cycles.finds_from_any(explorer, &mut graph, roots)
        })?;
        let Some(node) = node else { break };
        let lasso = cycles.lasso(explorer, &mut graph)?;
        let root = graph.root_of(&lasso);
        // Retracing counts the exploration's memory itself.
        graph.other_bytes = 0;
        let mut tracer = exploration.retrace(node, &start, graph.limits(explorer))?;
        tracer.enter(&mut graph.kernel.general, &anywhere, &root)?;
        let trace = graph.trace(tracer, lasso)?;
        let looped = trace.looped_transitions();
        let transitions: Vec<_> = looped
            .iter()
            .map(|&edge| system.description.transition(edge))
            .collect();
        let routes: Vec<_> = transitions
            .iter()
            .map(|transition| system.description.route(transition))
            .collect();
        let mut diagnostic = transitions[0].span.error(format!(
            "this cycle can repeat for ever in no time: {}",
            routes.join("; ")
        ));
        diagnostic.notes.extend(
            (listed == MOST_LISTED)
                .then(|| format!("at most {MOST_LISTED} of this kind are listed")),
        );
        findings.push(Finding {
            kind: "zeno-cycle",
            diagnostic,
            trace: Some(trace),
        });
        banned.extend(looped);
    }
    Ok(())
}
