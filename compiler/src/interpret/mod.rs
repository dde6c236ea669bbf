//! Runs a network without compiling it, behind the interface of generated code.
//!
//! It does what `emit` writes, in the same order, but shares nothing with that. So the two are a
//! check on each other.

#[cfg(feature = "cli")]
mod inspection;
mod machine;
mod offers;

use crate::analysis::Layout;
use crate::network::{Conditional, Guard, Network};
use machine::{Cells, Machine, with_machine};
use offers::Offers;
use std::sync::Arc;
use tagen_lang::fault::Fault;
use tagen_lang::field::Field;
use tagen_lang::id::CellId;
use tagen_lang::ir::{Address, Atom};
use tagen_runtime::internal::{Clocks, Code, Compiled, Edge, Moves, Recorder};

#[derive(Clone)]
pub(crate) struct Interpreter {
    network: Arc<Network>,
    offers: Arc<Offers>,
    /// The runtime keeps these for good, as it does those of generated code.
    fields: &'static [Field],
    /// Those of a state, and those with the scratch space.
    words: usize,
    all_words: usize,
    /// The `meta` variables that wrap around, in order.
    wrapping: Arc<[CellId]>,
}

/// Narrows the zone by a constraint, and tells whether anything may be left.
fn test(atom: &Atom, machine: &mut Machine) -> Result<bool, Fault> {
    let left = machine.clock(&atom.left)?;
    let right = machine.clock(&atom.right)?;
    let bound = machine.value(&atom.bound)?;
    let zone = machine.memory.zone();
    Ok(zone.difference(left, right, atom.strict, bound))
}

/// The same for an invariant. Its constant ceilings come last.
fn keep(invariant: &Guard, machine: &mut Machine) -> Result<bool, Fault> {
    if !machine.holds(&invariant.condition)? {
        return Ok(false);
    }
    for constraint @ Conditional { when, atom } in &invariant.atoms {
        if constraint.as_ceiling().is_some() || !machine.holds(when)? {
            continue;
        }
        if atom.right == Address::ZERO && atom.left != Address::ZERO {
            let clock = machine.clock(&atom.left)?;
            let bound = machine.value(&atom.bound)?;
            (machine.memory.zone()).ceiling(clock, atom.strict, Some(bound));
        } else if !test(atom, machine)? {
            return Ok(false);
        }
    }
    for ceiling in invariant.atoms.iter().filter_map(Conditional::as_ceiling) {
        (machine.memory.zone()).ceiling(ceiling.clock, ceiling.strict, Some(ceiling.constant));
    }
    Ok(true)
}

impl Interpreter {
    pub fn new(network: Arc<Network>) -> Self {
        let program = &network.description.program;
        let layout = Layout::new(program);
        let fields = (program.cells.iter().zip(&layout.positions)).map(|(cell, position)| {
            let word = position.word as u32;
            Field::new(word, position.shift, cell.reached.min, cell.reached.max)
        });
        let fields = &*Vec::from_iter(fields).leak();
        Self {
            offers: Offers::new(&network, fields).into(),
            fields,
            words: layout.state_words,
            all_words: layout.words,
            wrapping: Arc::default(),
            network,
        }
    }

    pub fn model(&self) -> Compiled {
        let description = self.network.description.clone();
        Compiled::interpreted(self, description, self.fields, self.words)
    }

    /// The invariant of each process in `state`.
    fn invariants<'a>(&'a self, state: &'a [u64]) -> impl Iterator<Item = &'a Guard> {
        let own = self
            .network
            .invariants
            .iter()
            .zip(self.offers.locations(state));
        own.map(|(invariants, location)| &invariants[location])
    }
}

impl Code for Interpreter {
    fn step(&self, state: &[u64], moves: &mut Moves) {
        moves.begin(self.offers.is_committed(state));
        with_machine(self, Cells::Read(state), None, |machine| {
            self.offers.all(&self.network, state, machine, moves);
        });
    }

    fn guard(&self, edge: Edge, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault> {
        let written = &self.network.edges[edge.transition().index()];
        with_machine(self, Cells::Read(state), Some(zone), |machine| {
            machine.memory.select(written, edge.choice());
            for Conditional { when, atom } in &written.guard.atoms {
                if machine.holds(when)? && !test(atom, machine)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    fn post(&self, edge: Edge, state: &mut [u64], zone: &mut Recorder) -> Result<(), Fault> {
        let description = &self.network.description;
        let transition = description.transition(edge.transition());
        let cell = description.processes[transition.process.index()].cell;
        self.fields[cell.index()].write(state, transition.target.0.into());
        let written = &self.network.edges[edge.transition().index()];
        if written.update.is_empty() {
            return Ok(());
        }
        with_machine(self, Cells::Written(state), Some(zone), |machine| {
            machine.memory.select(written, edge.choice());
            machine.run(&written.update).map(drop)
        })
    }

    fn invariant(&self, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault> {
        with_machine(self, Cells::Read(state), Some(zone), |machine| {
            for invariant in self.invariants(state) {
                if !keep(invariant, machine)? {
                    return Ok(false);
                }
            }
            if !self.network.description.has_stopwatches() {
                return Ok(true);
            }
            for standstill in self.invariants(state).flat_map(|one| &one.standstills) {
                if machine.holds(&standstill.when)? {
                    let clock = machine.clock(&standstill.clock)?;
                    machine.memory.zone().stop(clock);
                }
            }
            Ok(true)
        })
    }

    fn is_urgent(&self, state: &[u64], moves: &mut Moves) -> bool {
        if self.offers.is_in_urgent_location(state) {
            return true;
        }
        if !self.offers.has_urgent_channels {
            return false;
        }
        moves.begin(false);
        with_machine(self, Cells::Read(state), None, |machine| {
            self.offers.urgent(&self.network, state, machine, moves);
        });
        !moves.is_empty()
    }

    fn with_wrapping(&self, wrapping: Arc<[CellId]>) -> Arc<dyn Code> {
        Arc::new(Self {
            wrapping,
            ..self.clone()
        })
    }
}
