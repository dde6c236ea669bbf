//! What the simulator asks about one edge or one invariant.

use super::machine::{Cells, with_machine};
use super::offers::edge_of;
use super::{Interpreter, keep};
use crate::network::{Action, Party, Port};
use tagen_lang::fault::Fault;
use tagen_lang::id::{ChannelId, ProcessId, TransitionId};
use tagen_lang::ir::Expr;
use tagen_runtime::internal::{Edge, Inspector, Recorder, Wanted};

impl Interpreter {
    fn location(&self, process: ProcessId, state: &[u64]) -> usize {
        let cell = self.network.description.processes[process.index()].cell;
        self.fields[cell.index()].read(state) as usize
    }

    /// Whether a party has an edge whose source and integer guard allow it.
    fn is_ready(&self, party: &Party, state: &[u64]) -> bool {
        let location = self.location(party.process, state);
        let mut transitions = (0..)
            .map(TransitionId)
            .zip(&self.network.description.transitions);
        transitions.any(|(id, transition)| {
            transition.process == party.process
                && transition.source.index() == location
                && transition.label == party.label
                && !self.choices(id, state).is_empty()
        })
    }

    fn missing_parties(&self, edge: Edge, state: &[u64]) -> Wanted {
        let own = self.network.description.transition(edge.transition());
        let is_own = |party: &Party| party.process == own.process && party.label == own.label;
        let syncs = self.network.syncs.iter();
        let syncs = syncs.filter(|sync| sync.parties.iter().any(is_own));
        let parties = syncs.flat_map(|sync| &sync.parties);
        let missing = parties.filter(|party| !party.weak && !self.is_ready(party, state));
        Wanted::Parties(
            missing
                .map(|party| (party.process, party.label.clone()))
                .collect(),
        )
    }

    fn other_end(&self, port: &Port, edge: Edge, state: &[u64]) -> Wanted {
        let offset = with_machine(self, Cells::Read(state), None, |machine| {
            let written = &self.network.edges[edge.transition().index()];
            machine.memory.select(written, edge.choice());
            machine.value(port.channel.offset.as_deref().unwrap_or(&Expr::Int(0)))
        });
        let channel = ChannelId(port.channel.base + offset.unwrap_or(0) as u32);
        match port {
            Port { sends: false, .. } => Wanted::Sender(channel),
            Port {
                broadcast: true, ..
            } => Wanted::Nobody,
            Port { .. } => Wanted::Receiver(channel),
        }
    }
}

impl Inspector for Interpreter {
    fn choices(&self, transition: TransitionId, state: &[u64]) -> Vec<Edge> {
        let edge = edge_of(&self.network, transition);
        let written = &self.network.edges[transition.index()];
        with_machine(self, Cells::Read(state), None, |machine| {
            let allowed = (0..written.choices() as u32).filter(|&choice| {
                machine.memory.select(written, choice);
                machine.holds(&written.guard.condition) != Ok(false)
            });
            allowed.map(|choice| edge.choosing(choice)).collect()
        })
    }

    fn wanted(&self, edge: Edge, state: &[u64]) -> Wanted {
        match &self.network.edges[edge.transition().index()].action {
            Action::Alone => Wanted::Nobody,
            Action::Event => self.missing_parties(edge, state),
            Action::Channel(port) => self.other_end(port, edge, state),
        }
    }

    fn invariant_of(
        &self,
        process: ProcessId,
        state: &[u64],
        zone: &mut Recorder,
    ) -> Result<bool, Fault> {
        let invariant = &self.network.invariants[process.index()][self.location(process, state)];
        with_machine(self, Cells::Read(state), Some(zone), |machine| {
            keep(invariant, machine)
        })
    }
}
