//! What each edge and each invariant reads and surely writes.

use crate::network::{Action, Edge, Guard, Network};
use std::collections::{BTreeSet, HashMap};
use tagen_lang::arithmetic::Range;
use tagen_lang::flow::{Loops, Vertex, Walk};
use tagen_lang::id::{CellId, LocalId, ProcessId};
use tagen_lang::ir::{Expr, Node};
use tagen_lang::lifetime::Place;

/// An edge is followed for each channel that its `select` picks, up to so many.
const MOST_CHOICES: u64 = 256;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It uses no channel.
    Plain,
    Sender,
    Broadcaster,
    Receiver,
}

/// An edge, for some values of its `select`.
pub(super) struct Move {
    pub source: Place,
    pub target: Place,
    pub role: Role,
    /// Those that it may use.
    pub channels: Vec<usize>,
    /// The cells that are surely written by the end of its update.
    pub written: BTreeSet<CellId>,
}

/// Who reads the value that a cell has before a step.
#[derive(Clone, Copy)]
pub(super) enum Reader {
    /// An invariant, a guard or the index of a channel, which no update comes before.
    Location(Place),
    /// The update of the move with this number.
    Update(usize),
}

pub(super) struct Moves {
    pub all: Vec<Move>,
    /// By cell, with the vertex of each read.
    pub readers: Vec<Vec<(Reader, Vertex)>>,
}

/// The ranges of an edge's `select`, once for each combination of the values that pick its channel.
fn choices(edge: &Edge, loops: Loops) -> Vec<Vec<(LocalId, Range)>> {
    let mut choices = vec![edge.select.clone()];
    let index = edge.port().and_then(|port| port.channel.offset.as_deref());
    let (Some(index), Loops::Unrolled) = (index, loops) else {
        return choices;
    };
    for (at, &(local, range)) in edge.select.iter().enumerate() {
        let mut is_local = |node| matches!(node, Node::Expr(&Expr::Local(used)) if used == local);
        let count = range.count().saturating_mul(choices.len() as u64);
        if count > MOST_CHOICES || !Node::Expr(index).any(&mut is_local) {
            continue;
        }
        for mut choice in std::mem::take(&mut choices) {
            for value in range.values() {
                choice[at].1 = Range::only(value);
                choices.push(choice.clone());
            }
        }
    }
    choices
}

fn observe(walk: &mut Walk, guard: &Guard) {
    for node in guard.nodes() {
        if let Node::Expr(expr) = node {
            walk.observe(expr);
        }
    }
}

impl Moves {
    pub fn new(network: &Network, walk: &mut Walk, loops: Loops) -> Self {
        let description = &network.description;
        let mut moves = Self {
            all: Vec::new(),
            readers: vec![Vec::new(); description.program.cells.len()],
        };
        for (process, invariants) in (0..).map(ProcessId).zip(&network.invariants) {
            let locations = description.processes[process.index()].location_ids();
            for (location, invariant) in locations.zip(invariants) {
                walk.begin(&[]);
                observe(walk, invariant);
                moves.note_reads(walk, Reader::Location(Place { process, location }));
            }
        }
        let mut events = Events::new();
        for (transition, edge) in description.transitions.iter().zip(&network.edges) {
            let process = transition.process;
            let place = |location| Place { process, location };
            for choice in choices(edge, loops) {
                if let Action::Event = edge.action {
                    let party = events.entry((process, &transition.label)).or_default();
                    party.push(moves.all.len());
                }
                walk.begin(&choice);
                observe(walk, &edge.guard);
                let channels = edge.port().map_or(Vec::new(), |port| {
                    walk.observe_address(&port.channel, description.channels.len())
                });
                moves.note_reads(walk, Reader::Location(place(transition.source)));
                walk.update(&edge.update);
                moves.note_reads(walk, Reader::Update(moves.all.len()));
                moves.all.push(Move {
                    source: place(transition.source),
                    target: place(transition.target),
                    role: match edge.port() {
                        None => Role::Plain,
                        Some(port) if !port.sends => Role::Receiver,
                        Some(port) if port.broadcast => Role::Broadcaster,
                        Some(_) => Role::Sender,
                    },
                    channels,
                    written: walk.written().clone(),
                });
            }
        }
        moves.pass_values_in_syncs(network, &events);
        moves
    }

    fn note_reads(&mut self, walk: &mut Walk, reader: Reader) {
        for read in walk.take_reads() {
            self.readers[read.cell.index()].push((reader, read.vertex));
        }
    }

    /// Counts what the earlier parties of a synchronisation surely write as a move's own first
    /// assignments, if that is so in each one that it may join.
    fn pass_values_in_syncs(&mut self, network: &Network, events: &Events) {
        let mut passed: HashMap<usize, BTreeSet<CellId>> = HashMap::new();
        for sync in &network.syncs {
            let mut earlier = BTreeSet::new();
            for party in &sync.parties {
                let Some(moves) = events.get(&(party.process, &party.label)) else {
                    continue;
                };
                for &number in moves {
                    let known = passed.entry(number).or_insert_with(|| earlier.clone());
                    known.retain(|cell| earlier.contains(cell));
                }
                if !party.weak {
                    let writes = |cell: &CellId, at: usize| self.all[at].written.contains(cell);
                    let written = self.all[moves[0]].written.iter();
                    earlier.extend(written.filter(|cell| moves.iter().all(|&at| writes(cell, at))));
                }
            }
        }
        for (cell, readers) in (0..).map(CellId).zip(&mut self.readers) {
            readers.retain(|(reader, _)| match reader {
                Reader::Update(at) => passed.get(at).is_none_or(|cells| !cells.contains(&cell)),
                Reader::Location(_) => true,
            });
        }
        for (number, cells) in passed {
            self.all[number].written.extend(cells);
        }
    }
}

/// The numbers of the moves by which a process takes part in an event.
type Events<'a> = HashMap<(ProcessId, &'a String), Vec<usize>>;
