//! Deadlocks and timelocks.

use super::{Finding, FindingKind, Likeness, MOST_LISTED, note_if_last};
use crate::check::run::Run;
use crate::explore::{Exploration, Explorer, Scan, Seen};
use crate::kernel::General;
use crate::limits::Limits;
use crate::model::System;
use crate::property::{Filter, Predicate};
use crate::semantics::Extent;
use crate::stop::Stop;
use crate::trace::Ending;
use tagen_lang::description::{Location, Urgency};
use tagen_lang::diagnostic::Span;
use tagen_zones::AnyZone;

/// A way to be stuck.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stuck {
    Deadlock,
    /// A deadlock in which no time can pass either.
    Timelock,
}

impl Stuck {
    fn kind(self) -> FindingKind {
        match self {
            Self::Deadlock => FindingKind::Deadlock,
            Self::Timelock => FindingKind::Timelock,
        }
    }

    fn meaning(self) -> &'static str {
        match self {
            Self::Deadlock => "no action is ever possible again",
            Self::Timelock => "neither time nor any action can go on",
        }
    }

    /// A part of `zone` that is stuck in this way.
    fn first_part(
        self,
        general: &mut General,
        state: &[u64],
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Option<AnyZone>, Stop> {
        let stepper = &mut general.stepper;
        match self {
            Self::Deadlock => {
                let parts = stepper.stuck_parts(state, zone, Extent::First, limits)?;
                Ok(parts.into_iter().next())
            }
            Self::Timelock => {
                let stay = stepper.stay(state);
                let parts = stepper.stuck_parts(state, zone, Extent::All, limits)?;
                Ok(parts.iter().flat_map(|part| stay.at_the_end(part)).next())
            }
        }
    }
}

/// The locations of a stuck state.
struct Place {
    names: String,
    /// That of the location which is the likeliest culprit.
    span: Span,
    /// Those of all locations, in order.
    spans: Vec<Span>,
}

impl Place {
    fn of(system: &System, state: &[u64]) -> Self {
        let processes = system.description.processes.iter();
        let locations: Vec<_> = processes
            .map(|process| system.location(process, state))
            .collect();
        let names: Vec<_> = locations
            .iter()
            .map(|location| location.name.as_str())
            .collect();
        let holding = locations.iter().find(|location| holds_time_back(location));
        let culprit = holding.or(locations.first());
        let mut spans: Vec<_> = locations.iter().map(|location| location.span).collect();
        spans.sort_unstable();
        Self {
            spans,
            names: names.join(", "),
            span: culprit.map_or(Span::default(), |location| location.span),
        }
    }
}

/// Whether it has an invariant, or is urgent or committed.
fn holds_time_back(location: &Location) -> bool {
    !location.text.is_empty() || location.urgency != Urgency::None
}

/// Lists the states that are stuck in this way, one for each combination of locations.
pub(super) fn stuck_states(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    deadlock: &Predicate,
    stuck: Stuck,
    findings: &mut Vec<Finding>,
) -> Result<(), Stop> {
    let system = explorer.system;
    let start = exploration.start.clone();
    let mut scan = Scan::new(Filter::ALL);
    let mut listed: Vec<Place> = Vec::new();
    while listed.len() < MOST_LISTED {
        let node = scan.nodes(explorer, exploration, |_, mut seen| {
            let parts = seen.parts(deadlock)?;
            if parts.is_empty() {
                return Ok(false);
            }
            let place = Place::of(system, seen.state);
            if listed.iter().any(|known| known.names == place.names) {
                return Ok(false);
            }
            if stuck == Stuck::Timelock && !stops_time(seen, &parts) {
                return Ok(false);
            }
            listed.push(place);
            Ok(true)
        })?;
        let Some(node) = node else { break };
        let place = listed.last().expect("the node's place has been listed");
        let run = Run::traced(explorer, |explorer| {
            let tracer = exploration.retrace(node, &start, explorer.limits())?;
            let general = exploration.general();
            tracer.ending(general, Ending::Stuck, &|general, state, zone, limits| {
                stuck.first_part(general, state, zone, limits)
            })
        })?;
        let message = format!("{} in {}", stuck.meaning(), place.names);
        let mut diagnostic = place.span.error(message);
        note_if_last(&mut diagnostic, listed.len());
        findings.push(Finding {
            likeness: Some(Likeness::Locations(place.spans.clone())),
            ..Finding::with_run(stuck.kind(), diagnostic, run)
        });
    }
    Ok(())
}

/// Whether, somewhere in these parts of a node's zone, no time can pass.
fn stops_time(seen: Seen, parts: &[AnyZone]) -> bool {
    let stay = seen.kernel.general.stepper.stay(seen.state);
    parts.iter().any(|part| !stay.at_the_end(part).is_empty())
}
