//! What the emitter and the runtime need to know of a network, and cannot see in one line of it.

mod blocking;
mod bounds;
mod effects;
mod footprint;
mod layout;
mod partners;
mod ranges;
mod timing;

pub use layout::Layout;

use crate::network::Network;
use blocking::Blocking;
use footprint::Footprints;
use ranges::Ranges;
use tagen_lang::description::Description;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::needs::Needs;

/// Completes the description. It fails on a model whose search might not end.
pub fn analyse(network: &mut Network) -> Result<()> {
    let program = &network.description.program;
    let footprints = Footprints::new(program);
    let ranges = Ranges::infer(network, &footprints);
    let blocking = Blocking::new(network, &footprints);
    let inferred = bounds::infer(network, &ranges, &blocking)?;
    let can_fail = network.nodes().any(|node| node.can_fail(program));

    let description = &mut network.description;
    for (cell, reached) in description.program.cells.iter_mut().zip(ranges.cells) {
        debug_assert!(cell.range.covers(reached), "{}", cell.name);
        cell.reached = reached;
    }
    for (process, bounds) in description.processes.iter_mut().zip(inferred.bounds) {
        debug_assert_eq!(process.locations.len(), bounds.len());
        for (location, bounds) in process.locations.iter_mut().zip(bounds) {
            location.bounds = bounds;
        }
    }
    description.timing = inferred.timing;
    description.can_fail = can_fail;
    require_finite_abstraction(description)
}

/// The runtime does this again for each query. Doing it here refuses the model before it is built.
fn require_finite_abstraction(description: &Description) -> Result<()> {
    let mut needs = Needs::new(description, description.scale);
    match needs.close(description) {
        Ok(_) => Ok(()),
        Err(reason) => Err(reason.explain(Span::default())),
    }
}
