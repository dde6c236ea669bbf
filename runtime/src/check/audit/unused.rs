//! Locations that are never reached, and transitions that never fire.

use super::{Finding, FindingKind};
use crate::explore::{Exploration, Explorer, Scan, Seen};
use crate::property::Filter;
use crate::stop::Stop;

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

    let mut report = |kind, diagnostic| {
        findings.push(Finding {
            kind,
            diagnostic,
            trace: None,
        });
    };
    for (process, reached) in description.processes.iter().zip(reached) {
        for (location, is_reached) in process.locations.iter().zip(reached) {
            if !is_reached {
                let message = format!("{}.{} is never reached", process.name, location.name);
                report(
                    FindingKind::UnreachableLocation,
                    location.span.error(message),
                );
            }
        }
    }
    for (transition, has_fired) in description.transitions.iter().zip(fired) {
        if !has_fired {
            let message = format!("{} never fires", description.route(transition));
            report(FindingKind::DeadTransition, transition.span.error(message));
        }
    }
    Ok(())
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
