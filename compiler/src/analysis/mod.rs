//! What the emitter and the runtime need to know of a network, and cannot see in one line of it.

mod blocking;
mod bounds;
mod data;
mod effects;
mod footprint;
mod gates;
mod independence;
mod layout;
mod partners;
mod ranges;
mod symmetry;
mod timing;
mod unpartnered;
mod users;

pub use layout::Layout;

use crate::network::{Conditional, Guard, Network};
use blocking::Blocking;
use data::Flows;
use footprint::Footprints;
use ranges::Ranges;
use std::collections::BTreeSet;
use tagen_lang::description::Description;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::ClockId;
use tagen_lang::ir::Expr;
use tagen_lang::needs::Needs;

/// Completes the description. It fails on a model whose search might not end.
pub fn analyse(network: &mut Network) -> Result<()> {
    network.description.stopwatches = stopwatches(network);
    let flows = Flows::new(network);
    if let Some(flows) = &flows {
        network.description.idle_meta = flows.idle_meta(&network.description.program);
    }
    let program = &network.description.program;
    let footprints = Footprints::new(program);
    let ranges = Ranges::infer(network, &footprints);
    let blocking = Blocking::new(network, &footprints);
    let inferred = bounds::infer(network, &ranges, &blocking)?;
    let can_fail = network.nodes().any(|node| node.can_fail(program));
    let lifetimes = flows.map(|flows| flows.lifetimes(&network.description, &ranges));

    let description = &mut network.description;
    description.lifetimes = lifetimes.unwrap_or_default();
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
    describe_ceilings(description, &network.invariants);
    require_finite_abstraction(description)?;

    // The arguments for these two reductions take all clocks to run.
    if !network.description.has_stopwatches() {
        let symmetry = symmetry::find(network);
        network.description.classes = symmetry.classes;
        network.description.near_misses.extend(symmetry.near_misses);
        independence::describe(network);
    }
    network.description.gates = gates::gates(network);
    network.description.unpartnered = unpartnered::unpartnered(network);
    Ok(())
}

fn stopwatches(network: &Network) -> Vec<ClockId> {
    let dimension = network.description.clocks.len();
    let invariants = network.invariants.iter().flatten();
    let standstills = invariants.flat_map(|invariant| &invariant.standstills);
    let clocks = standstills.flat_map(|standstill| standstill.clock.clock_ids(dimension));
    BTreeSet::from_iter(clocks).into_iter().collect()
}

/// Lists the constant upper bounds of the invariants, which a checker looks up in a table.
fn describe_ceilings(description: &mut Description, invariants: &[Vec<Guard>]) {
    description.has_only_ceilings = !description.has_stopwatches();
    for (process, invariants) in description.processes.iter_mut().zip(invariants) {
        for (location, invariant) in process.locations.iter_mut().zip(invariants) {
            let atoms = &invariant.atoms;
            location.ceilings = atoms.iter().filter_map(Conditional::as_ceiling).collect();
            description.has_only_ceilings &=
                invariant.condition == Expr::TRUE && location.ceilings.len() == atoms.len();
        }
    }
}

/// The runtime does this again for each query. Doing it here refuses the model before it is built.
fn require_finite_abstraction(description: &Description) -> Result<()> {
    let mut needs = Needs::new(description, description.scale);
    match needs.close(description) {
        Ok(_) => Ok(()),
        Err(reason) => Err(reason.explain(Span::default())),
    }
}

/// The description of a model whose text shows its format.
#[cfg(test)]
fn analysed(text: &str) -> Description {
    let format = crate::syntax::Format::of(std::path::Path::new("test"), text)
        .expect("the text shows its format");
    let read = format.read(text).finish();
    let (mut network, _) = read.unwrap_or_else(|mistakes| panic!("{mistakes:?} in\n{text}"));
    analyse(&mut network).unwrap();
    network.description
}
