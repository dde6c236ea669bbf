//! Which edges each location offers, and to whom.

use super::machine::Machine;
use crate::network::{Action, Network, Port, Sync};
use std::collections::HashMap;
use tagen_lang::description::Urgency;
use tagen_lang::field::Field;
use tagen_lang::id::{ChannelId, ProcessId, TransitionId};
use tagen_lang::ir::Expr;
use tagen_runtime::internal::{Edge, Moves};

/// What a process starts in one location.
#[derive(Clone, Default)]
struct Starts {
    /// Those that go alone or on a channel.
    edges: Vec<Edge>,
    /// The synchronisations that it leads, by their numbers.
    syncs: Vec<usize>,
}

struct Process {
    location: Field,
    /// These two are by location.
    starts: Vec<Starts>,
    urgencies: Vec<Urgency>,
}

/// The edges by which one process takes part in an event.
struct Event {
    process: ProcessId,
    /// By location.
    edges: Vec<Vec<Edge>>,
}

struct Party {
    /// Its number among the events.
    event: usize,
    weak: bool,
}

pub(super) struct Offers {
    processes: Vec<Process>,
    /// Those that have an urgent or a committed location, by their numbers.
    hurried: Vec<usize>,
    events: Vec<Event>,
    /// The parties of each synchronisation that can happen.
    syncs: Vec<Vec<Party>>,
    /// Those without a strong party, which are tried in every state.
    leaderless: Vec<usize>,
    pub has_urgent_channels: bool,
}

/// A transition as the runtime takes it, without a choice.
pub(super) fn edge_of(network: &Network, id: TransitionId) -> Edge {
    let transition = network.description.transition(id);
    let process = &network.description.processes[transition.process.index()];
    let mut edge = Edge::new(id, transition.process);
    if !network.edges[id.index()].guard.atoms.is_empty() {
        edge = edge.timed();
    }
    if process.locations[transition.source.index()].urgency == Urgency::Committed {
        edge = edge.committed();
    }
    edge
}

/// Hands an edge to `moves`, for each of its choices whose integer guard holds.
#[inline]
fn offer(network: &Network, edge: Edge, machine: &mut Machine, moves: &mut Moves) {
    let written = &network.edges[edge.transition().index()];
    for choice in 0..written.choices() as u32 {
        machine.memory.select(written, choice);
        let holds = machine.holds(&written.guard.condition);
        let Some(edge) = moves.guarded(edge.choosing(choice), holds) else {
            continue;
        };
        let port = match &written.action {
            Action::Alone => {
                moves.alone(edge);
                continue;
            }
            Action::Event => {
                moves.offer(edge);
                continue;
            }
            Action::Channel(port) => port,
        };
        let channels = (ChannelId(port.channel.base), port.channel.reach);
        let offset = machine.value(port.channel.offset.as_deref().unwrap_or(&Expr::Int(0)));
        match port {
            Port { sends: false, .. } => moves.receive(edge, channels, offset),
            Port {
                broadcast: true, ..
            } => moves.broadcast(edge, channels, offset),
            Port { .. } => moves.send(edge, channels, offset),
        }
    }
}

impl Offers {
    pub fn new(network: &Network, fields: &[Field]) -> Self {
        let description = &network.description;
        let processes = description.processes.iter().map(|process| Process {
            location: fields[process.cell.index()],
            starts: vec![Starts::default(); process.locations.len()],
            urgencies: process.locations.iter().map(|one| one.urgency).collect(),
        });
        let processes: Vec<_> = processes.collect();
        let is_hurried = |&at: &usize| {
            processes[at]
                .urgencies
                .iter()
                .any(|&one| one != Urgency::None)
        };
        let mut ports = network.edges.iter().filter_map(|edge| edge.port());
        let mut offers = Self {
            hurried: (0..processes.len()).filter(is_hurried).collect(),
            processes,
            events: Vec::new(),
            syncs: Vec::new(),
            leaderless: Vec::new(),
            has_urgent_channels: ports.any(|port| port.urgent),
        };
        let mut numbers = HashMap::new();
        for (id, transition) in (0..).map(TransitionId).zip(&description.transitions) {
            let process = transition.process;
            let starts = &mut offers.processes[process.index()].starts;
            let source = transition.source.index();
            let Action::Event = network.edges[id.index()].action else {
                starts[source].edges.push(edge_of(network, id));
                continue;
            };
            let number = numbers
                .entry((process, &*transition.label))
                .or_insert_with(|| {
                    let edges = vec![Vec::new(); starts.len()];
                    offers.events.push(Event { process, edges });
                    offers.events.len() - 1
                });
            offers.events[*number].edges[source].push(edge_of(network, id));
        }
        for sync in &network.syncs {
            offers.add_sync(sync, &numbers);
        }
        offers
    }

    /// `numbers` are those of the events, by their processes and labels.
    fn add_sync(&mut self, sync: &Sync, numbers: &HashMap<(ProcessId, &str), usize>) {
        let mut parties = Vec::new();
        for party in &sync.parties {
            match numbers.get(&(party.process, &*party.label)) {
                Some(&event) => parties.push(Party {
                    event,
                    weak: party.weak,
                }),
                None if party.weak => {}
                None => return,
            }
        }
        // The strong party that is ready in the fewest of its locations leads.
        let ready_per_mille = |event: &&Event| {
            let sources = event.edges.iter().filter(|edges| !edges.is_empty());
            sources.count() * 1000 / event.edges.len()
        };
        let strong = parties.iter().filter(|party| !party.weak);
        let leader = strong.map(|party| &self.events[party.event]);
        let number = self.syncs.len();
        match leader.min_by_key(ready_per_mille) {
            None => self.leaderless.push(number),
            Some(Event { process, edges }) => {
                let starts = self.processes[process.index()].starts.iter_mut();
                for (starts, _) in starts.zip(edges).filter(|(_, edges)| !edges.is_empty()) {
                    starts.syncs.push(number);
                }
            }
        }
        self.syncs.push(parties);
    }

    /// The location of each process.
    #[inline]
    pub fn locations<'a>(&'a self, state: &'a [u64]) -> impl Iterator<Item = usize> {
        (self.processes.iter()).map(|process| process.location.read(state) as usize)
    }

    #[inline]
    fn urgencies<'a>(&'a self, state: &'a [u64]) -> impl Iterator<Item = Urgency> {
        let hurried = self.hurried.iter().map(|&at| &self.processes[at]);
        hurried.map(|process| process.urgencies[process.location.read(state) as usize])
    }

    pub fn is_committed(&self, state: &[u64]) -> bool {
        self.urgencies(state).any(|one| one == Urgency::Committed)
    }

    pub fn is_in_urgent_location(&self, state: &[u64]) -> bool {
        self.urgencies(state).any(|one| one != Urgency::None)
    }

    /// Adds all moves, once `moves` have begun.
    pub fn all(&self, network: &Network, state: &[u64], machine: &mut Machine, moves: &mut Moves) {
        for &sync in &self.leaderless {
            self.synchronise(sync, network, state, machine, moves);
        }
        for (process, location) in self.processes.iter().zip(self.locations(state)) {
            let Starts { edges, syncs } = &process.starts[location];
            for &edge in edges {
                offer(network, edge, machine, moves);
            }
            for &sync in syncs {
                self.synchronise(sync, network, state, machine, moves);
            }
        }
        moves.connect();
    }

    /// The same for those on urgent channels.
    pub fn urgent(
        &self,
        network: &Network,
        state: &[u64],
        machine: &mut Machine,
        moves: &mut Moves,
    ) {
        for (process, location) in self.processes.iter().zip(self.locations(state)) {
            for &edge in &process.starts[location].edges {
                let port = network.edges[edge.transition().index()].port();
                if port.is_some_and(|port| port.urgent) {
                    offer(network, edge, machine, moves);
                }
            }
        }
        moves.connect();
    }

    fn synchronise(
        &self,
        sync: usize,
        network: &Network,
        state: &[u64],
        machine: &mut Machine,
        moves: &mut Moves,
    ) {
        let is_complete = self.syncs[sync].iter().all(|party| {
            let Event { process, edges } = &self.events[party.event];
            let location = self.processes[process.index()].location.read(state);
            let has_joined = moves.require(machine, |machine, moves| {
                for &edge in &edges[location as usize] {
                    offer(network, edge, machine, moves);
                }
            });
            has_joined || party.weak
        });
        moves.close(is_complete);
    }
}
