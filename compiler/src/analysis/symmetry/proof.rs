//! Whether a renaming maps the network to itself.
//!
//! The network is a set of *units*: locations, edges with each choice of their `select`, and
//! synchronisations with all edges of their parties. Labels and the names of locations play no
//! part in a step, and are left out. If the renamed units are the same set, the renamed steps are
//! the same too, but for the one thing that the set does not show: the order of the processes.
//! It decides in which order a broadcast's receivers and the invariants are evaluated. So those
//! receivers must commute, and no invariant may fail.

use crate::network::{Action, Edge, Guard, Network, Sync};
use std::collections::{BTreeMap, HashMap};
use std::iter::zip;
use tagen_lang::description::{Process, Transition};
use tagen_lang::diagnostic::Span;
use tagen_lang::id::{ChannelId, ClockId, ProcessId};
use tagen_lang::symmetry::{Access, Normaliser, Renaming, Row, TermId, Terms, Unproved, commute};

/// All proofs for one model may take about a second.
const WORK: u64 = 1 << 26;
/// Each broadcast channel keeps a copy of its receivers' accesses, which must stay few.
const WORK_OF_ACCESS: usize = 16;

/// Why a renaming is not proved.
pub(super) struct Obstacle {
    pub span: Option<Span>,
    pub reason: String,
}

impl Obstacle {
    fn at(span: Span, reason: &str) -> Self {
        Self {
            span: Some(span),
            reason: reason.into(),
        }
    }

    fn nowhere(reason: String) -> Self {
        Self { span: None, reason }
    }
}

const TELLS_APART: &str = "this tells them apart";

/// The first number of a unit's term.
#[derive(Clone, Copy)]
enum Kind {
    Location,
    Edge,
    Sync,
}

/// With a place in the source for each.
type Units = BTreeMap<TermId, Span>;

pub(super) struct Prover<'a> {
    network: &'a Network,
    terms: Terms,
    /// The network's own units, once they are needed.
    original: Option<Units>,
}

impl<'a> Prover<'a> {
    /// For classes of up to so many `members`.
    pub fn new(network: &'a Network, members: usize) -> Self {
        Self {
            network,
            terms: Terms::new(members, WORK),
            original: None,
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.terms.is_exhausted()
    }

    pub fn prove(&mut self, renaming: &Renaming) -> Result<(), Obstacle> {
        let outcome = self.compare(renaming);
        if self.is_exhausted() {
            return Err(Obstacle::nowhere(
                "the model is too large to prove it".into(),
            ));
        }
        outcome
    }

    fn compare(&mut self, renaming: &Renaming) -> Result<(), Obstacle> {
        let description = &self.network.description;
        if self.original.is_none() {
            self.original = Some(self.units(&Renaming::default())?);
        }
        // The normal form relies on the ranges, but a line of code is the better thing to blame.
        let renamed = self.units(renaming)?;
        let original = self.original.as_ref().expect("it was made above");
        let is_new = |(term, _): &(&TermId, &Span)| !original.contains_key(term);
        let strangers = renamed.iter().filter(is_new).map(|(_, &span)| span);
        if let Some(span) = strangers.min_by_key(|span| span.start) {
            return Err(Obstacle::at(span, TELLS_APART));
        }
        if let Some(cell) = renaming.misfit(description) {
            let name = &description.program.cells[cell.index()].name;
            return Err(Obstacle::nowhere(format!(
                "`{name}` cannot take the swapped values"
            )));
        }
        let keeps_the_rest = renamed.len() == original.len()
            && !renaming.moves_clock(ClockId::ZERO.0)
            && renaming.keeps_starts_and_priorities(description)
            && renaming.keeps_bounds(description);
        if !keeps_the_rest {
            return Err(Obstacle::nowhere(
                "their clocks or their channels differ".into(),
            ));
        }
        Ok(())
    }

    fn units(&mut self, renaming: &Renaming) -> Result<Units, Obstacle> {
        let network = self.network;
        let description = &network.description;
        let mut lister = Lister {
            network,
            renaming,
            normaliser: Normaliser::new(&description.program, renaming, &mut self.terms),
            units: Units::new(),
            events: HashMap::new(),
            receivers: BTreeMap::new(),
        };
        for (process, invariants) in zip(&description.processes, &network.invariants) {
            lister.add_locations(process, invariants)?;
        }
        for (transition, edge) in zip(&description.transitions, &network.edges) {
            let outcome = lister.add_edge(transition, edge);
            outcome.map_err(|Unproved| Obstacle::at(transition.span, TELLS_APART))?;
        }
        for sync in &network.syncs {
            lister.add_sync(sync);
        }
        lister.check_receivers()?;
        Ok(lister.units)
    }
}

/// The edges by which one process can take part in a step with others.
#[derive(Default)]
struct Participant {
    edges: Vec<TermId>,
    /// Of all their updates.
    accesses: Vec<Access>,
    /// Whether a guard may fail. Whether that counts may depend on the order of the guards.
    has_fallible_guard: bool,
    span: Span,
}

/// Whether these do the same in any order.
fn are_independent<'p>(participants: impl Iterator<Item = &'p Participant> + Clone) -> bool {
    let accesses = participants
        .clone()
        .map(|participant| participant.accesses.clone());
    let mut participants = participants;
    commute(&accesses.collect::<Vec<_>>()) && !participants.any(|one| one.has_fallible_guard)
}

struct Lister<'a> {
    network: &'a Network,
    renaming: &'a Renaming,
    normaliser: Normaliser<'a>,
    units: Units,
    /// By process and label.
    events: HashMap<(ProcessId, &'a str), Participant>,
    /// By broadcast channel and process.
    receivers: BTreeMap<u32, BTreeMap<ProcessId, Participant>>,
}

/// A guard whose integer condition is not plainly false.
fn guard_term(normaliser: &mut Normaliser, guard: &Guard) -> Result<Option<TermId>, Unproved> {
    let Some(condition) = normaliser.condition(&guard.condition)? else {
        return Ok(None);
    };
    let mark = normaliser.mark();
    let mut parts = Vec::new();
    for constraint in &guard.atoms {
        if let Some(when) = normaliser.condition(&constraint.when)? {
            let atom = normaliser.atom(&constraint.atom)?;
            parts.push(normaliser.tuple(&[], &[when, atom]));
        }
    }
    if normaliser.only_reads_since(mark) {
        parts.sort_unstable();
    }
    parts.push(condition);
    Ok(Some(normaliser.tuple(&[], &parts)))
}

impl<'a> Lister<'a> {
    /// A process is known by the cell of its location.
    fn image(&self, process: &Process) -> i64 {
        self.renaming.cell(process.cell).0.into()
    }

    fn process(&self, id: ProcessId) -> &'a Process {
        &self.network.description.processes[id.index()]
    }

    fn add_locations(&mut self, process: &Process, invariants: &[Guard]) -> Result<(), Obstacle> {
        for (number, (location, invariant)) in zip(0.., zip(&process.locations, invariants)) {
            let mark = self.normaliser.mark();
            let invariant = guard_term(&mut self.normaliser, invariant)
                .map_err(|Unproved| Obstacle::at(location.span, TELLS_APART))?;
            if !self.normaliser.only_reads_since(mark) {
                return Err(Obstacle::at(location.span, "this invariant may be illegal"));
            }
            let numbers = [
                Kind::Location as i64,
                self.image(process),
                process.priority.into(),
                number,
                location.initial.into(),
                location.urgency as i64,
            ];
            let term = self.normaliser.tuple(&numbers, invariant.as_slice());
            self.units.insert(term, location.span);
        }
        Ok(())
    }

    fn add_edge(&mut self, transition: &'a Transition, edge: &Edge) -> Result<(), Unproved> {
        let channels = self.network.description.channels.len();
        let mut numbers = vec![
            Kind::Edge as i64,
            self.image(self.process(transition.process)),
            transition.source.0.into(),
            transition.target.0.into(),
        ];
        numbers.extend(
            edge.select
                .iter()
                .flat_map(|(_, range)| [range.min, range.max]),
        );
        self.normaliser
            .for_each_choice(&edge.select, &mut |normaliser| {
                let mark = normaliser.mark();
                let Some(guard) = guard_term(normaliser, &edge.guard)? else {
                    return Ok(());
                };
                let mut parts = vec![guard];
                let mut heard_on = Vec::new();
                if let Some(port) = edge.port() {
                    let before_index = normaliser.mark();
                    let (channel, mut candidates) =
                        normaliser.address(Row::Channels, &port.channel)?;
                    // An end whose index fails meets the partners on its whole array.
                    if !normaliser.only_reads_since(before_index) {
                        candidates = port
                            .channel
                            .candidates(channels)
                            .map(|at| at as u32)
                            .collect();
                        let image =
                            |&channel: &u32| self.renaming.channel(ChannelId(channel)).0.into();
                        let mut images: Vec<i64> = candidates.iter().map(image).collect();
                        images.sort_unstable();
                        parts.push(normaliser.tuple(&images, &[]));
                    }
                    let flags = [port.sends, port.broadcast, port.urgent].map(i64::from);
                    parts.push(normaliser.tuple(&flags, &[channel]));
                    if port.broadcast && !port.sends {
                        heard_on = candidates;
                    }
                }
                let has_fallible_guard = !normaliser.only_reads_since(mark);
                let mark = normaliser.mark();
                parts.push(normaliser.block(&edge.update)?);
                let term = normaliser.tuple(&numbers, &parts);

                normaliser.spend(
                    WORK_OF_ACCESS * heard_on.len() * normaliser.accesses_since(mark).len(),
                )?;
                let join = |participant: &mut Participant| {
                    participant.edges.push(term);
                    participant.accesses.extend(normaliser.accesses_since(mark));
                    participant.has_fallible_guard |= has_fallible_guard;
                    participant.span = transition.span;
                };
                for channel in heard_on {
                    let receivers = self.receivers.entry(channel).or_default();
                    join(receivers.entry(transition.process).or_default());
                }
                if matches!(edge.action, Action::Event) {
                    join(
                        self.events
                            .entry((transition.process, &transition.label))
                            .or_default(),
                    );
                } else {
                    self.units.insert(term, transition.span);
                }
                Ok(())
            })
    }

    fn add_sync(&mut self, sync: &'a Sync) {
        let mut parts = Vec::new();
        let mut participants = Vec::new();
        for party in &sync.parties {
            let participant = self.events.get(&(party.process, &party.label));
            let mut edges = participant.map_or(Vec::new(), |known| known.edges.clone());
            edges.sort_unstable();
            let numbers = [self.image(self.process(party.process)), party.weak.into()];
            parts.push(self.normaliser.tuple(&numbers, &edges));
            participants.extend(participant);
        }
        if are_independent(participants.iter().copied()) {
            parts.sort_unstable();
        }
        if let Some(first) = participants.first() {
            let term = self.normaliser.tuple(&[Kind::Sync as i64], &parts);
            self.units.insert(term, first.span);
        }
    }

    /// Only processes from the first that moves to the last can change their order.
    fn check_receivers(&self) -> Result<(), Obstacle> {
        let processes = zip((0..).map(ProcessId), &self.network.description.processes);
        let moves = |(_, process): &(_, &Process)| self.renaming.cell(process.cell) != process.cell;
        let moved: Vec<_> = processes.filter(moves).map(|(id, _)| id).collect();
        let (Some(&first), Some(&last)) = (moved.first(), moved.last()) else {
            return Ok(());
        };
        for receivers in self.receivers.values() {
            let between = receivers.range(first..=last).map(|(_, receiver)| receiver);
            if let Some(second) = between.clone().nth(1)
                && !are_independent(between)
            {
                let reason = "the order of this broadcast's receivers matters";
                return Err(Obstacle::at(second.span, reason));
            }
        }
        Ok(())
    }
}
