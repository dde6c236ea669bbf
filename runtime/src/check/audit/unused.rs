//! Locations that are never reached, and transitions that never fire.

use super::{Finding, FindingKind, Likeness};
use crate::explore::{Exploration, Explorer, Scan, Seen};
use crate::property::Filter;
use crate::stop::Stop;
use tagen_lang::description::{Description, Location};
use tagen_lang::id::{ProcessId, TransitionId};

pub(super) fn unused_parts(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    findings: &mut Vec<Finding>,
) -> Result<(), Stop> {
    debug_assert!(exploration.is_complete());
    let system = explorer.system;
    let description = &system.description;
    let mut reached: Vec<_> = description
        .processes
        .iter()
        .map(|process| vec![false; process.locations.len()])
        .collect();
    let mut fired = vec![false; description.transitions.len()];
    Scan::new(Filter::ALL).nodes(explorer, exploration, |_, seen| {
        for (process, reached) in description.processes.iter().zip(&mut reached) {
            reached[system.location_field(process).read(seen.state) as usize] = true;
        }
        note_fired(seen, &mut fired)?;
        Ok(false)
    })?;

    for (id, reached) in (0..).map(ProcessId).zip(reached) {
        let locations = description.processes[id.index()].locations.iter();
        for (location, _) in locations
            .zip(reached)
            .filter(|&(_, is_reached)| !is_reached)
        {
            findings.push(unreachable(location, id, description));
        }
    }
    for (id, has_fired) in (0..).map(TransitionId).zip(fired) {
        if !has_fired {
            findings.push(dead(id, description));
        }
    }
    Ok(())
}

fn unreachable(location: &Location, process: ProcessId, description: &Description) -> Finding {
    let message = format!("{} is never reached", location.name);
    let name = &description.processes[process.index()].name;
    let diagnostic = location.span.error(format!("{name}.{message}"));
    Finding {
        likeness: Some(Likeness::Message(process, message)),
        ..Finding::new(FindingKind::UnreachableLocation, diagnostic)
    }
}

fn dead(id: TransitionId, description: &Description) -> Finding {
    let transition = description.transition(id);
    let message = format!("{} never fires", description.route(transition));
    let in_template = format!("{} never fires", description.arrow(transition));
    let unpartnered = &description.unpartnered;
    let found = unpartnered.binary_search_by_key(&id, |one| one.transition);
    Finding {
        likeness: Some(Likeness::Message(transition.process, in_template)),
        cause: found.ok().map(|at| unpartnered[at].cause.clone()),
        ..Finding::new(FindingKind::DeadTransition, transition.span.error(message))
    }
}

/// Marks the transitions that can fire in a node.
fn note_fired(seen: Seen, fired: &mut [bool]) -> Result<(), Stop> {
    let general = &mut seen.kernel.general;
    // Most states offer nothing new, and need no work on zones.
    let may_be_new = general
        .stepper
        .may_offer(seen.state, |edge| !fired[edge.transition().index()]);
    if may_be_new && let Some(zone) = general.zone(seen.state, seen.key) {
        for step in general.stepper.steps(seen.state, zone, seen.limits)? {
            let (step, _) = step?;
            for edge in step.edges {
                fired[edge.transition().index()] = true;
            }
        }
    }
    Ok(())
}
