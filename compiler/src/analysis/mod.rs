//! What the emitter and the runtime need to know of a network, and cannot see in one line of it.

mod bounds;
mod effects;
mod layout;
mod ranges;

pub use layout::Layout;

use crate::network::Network;
use tagen_lang::diagnostic::Result;

/// Completes the description. It fails on a model whose search might not end.
pub fn analyse(network: &mut Network) -> Result<()> {
    let ranges = ranges::Ranges::infer(network);
    let (bounds, timing) = bounds::infer(network, &ranges)?;
    let can_fail = network
        .nodes()
        .any(|node| node.can_fail(&network.description.program));
    let reached = ranges.into_cells();
    let description = &mut network.description;
    description
        .program
        .cells
        .iter_mut()
        .zip(reached)
        .for_each(|(cell, reached)| cell.reached = reached);
    let locations = description
        .processes
        .iter_mut()
        .flat_map(|process| &mut process.locations);
    locations
        .zip(bounds)
        .for_each(|(location, bounds)| location.bounds = bounds);
    (description.timing, description.can_fail) = (timing, can_fail);
    // The runtime does this again for each query. Doing it now refuses the model before it is built.
    let mut needs = tagen_lang::needs::Needs::new(description, description.scale);
    needs
        .close(description)
        .map(drop)
        .map_err(|reason| reason.explain(Default::default()))
}
