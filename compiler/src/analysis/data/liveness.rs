//! The locations that keep one variable live.
//!
//! The variable is live in a state if *some* process is at a marked location. Marks spread
//! backwards until this holds for each step: if the step reads the variable's old value, or keeps
//! that value and leads to a marked location, then some participant leaves a marked location.
//!
//! So if the variable is live after a step, it was live before or the step has written it. A
//! process that does not take part stays at its marked location, and the rule covers the others.
//!
//! For a step on a channel the rule leaves open who is to bear the mark. Each choice is sound, and
//! the one is taken that leaves the variable dead most often.

use super::moves::{Moves, Reader, Role};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use tagen_lang::description::Description;
use tagen_lang::flow::Vertex;
use tagen_lang::id::{CellId, ProcessId};
use tagen_lang::lifetime::{Live, Place};

/// Work counts looks at a move. A mark and a need go into sets, which takes this much longer.
const WORK_PER_MARK: usize = 32;
const WORK_PER_NEED: usize = 8;

/// Whose location is marked for what the participants of a step on a channel need.
#[derive(Clone, Copy, PartialEq)]
enum Bearer {
    /// Each one's own.
    Each,
    /// This suits a buffer that is filled, and then announced.
    Sender,
    /// This suits one that is filled, and then fetched. A broadcast may have no receiver, so its
    /// sender still bears its own.
    Receiver,
}

/// Why a move needs the value that the variable has when its update begins.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Reads,
    /// It may leave that value in place, and its target is marked.
    Keeps,
}

pub(super) struct Liveness<'a> {
    description: &'a Description,
    moves: &'a Moves,
    /// The moves that lead to each place.
    arriving: BTreeMap<Place, Vec<usize>>,
    /// By channel.
    senders: Vec<Vec<usize>>,
    receivers: Vec<Vec<usize>>,
    pub work: usize,
}

/// The marks of one variable.
#[derive(Default)]
struct Marks {
    places: BTreeSet<Place>,
    /// How many each process has.
    counts: HashMap<ProcessId, usize>,
    /// The needs that are yet to be traced back.
    pending: Vec<(usize, Need)>,
    /// Whether some process has a mark on each location.
    is_full: bool,
    /// Whether the choice of a bearer has had a part in this.
    has_used_channels: bool,
}

impl<'a> Liveness<'a> {
    pub fn new(description: &'a Description, moves: &'a Moves) -> Self {
        let mut arriving: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut senders = vec![Vec::new(); description.channels.len()];
        let mut receivers = senders.clone();
        for (number, own) in moves.all.iter().enumerate() {
            arriving.entry(own.target).or_default().push(number);
            for &channel in &own.channels {
                match own.role {
                    Role::Receiver => receivers[channel].push(number),
                    _ => senders[channel].push(number),
                }
            }
        }
        Self {
            description,
            moves,
            arriving,
            senders,
            receivers,
            work: 0,
        }
    }

    /// Where a read of `cell` that `counts` may come before the next write.
    pub fn of(&mut self, cell: CellId, counts: impl Fn(Vertex) -> bool) -> Live {
        let all = &self.moves.readers[cell.index()];
        self.work += 1 + all.len();
        let counted = all.iter().filter(|&&(_, read)| counts(read));
        let readers: Vec<_> = counted.map(|&(reader, _)| reader).collect();
        let mut best: Option<Marks> = None;
        for bearer in [Bearer::Each, Bearer::Sender, Bearer::Receiver] {
            let marks = self.spread(cell, &readers, bearer);
            let is_settled = !marks.has_used_channels;
            let is_better = |best: &Marks| self.rarity(&marks) < self.rarity(best);
            if !marks.is_full && best.as_ref().is_none_or(is_better) {
                best = Some(marks);
            }
            if is_settled {
                break;
            }
        }
        match best {
            Some(marks) => Live::At(marks.places.into_iter().collect()),
            None => Live::Everywhere,
        }
    }

    /// Grows as fewer combinations of locations have no mark. It is a sum of whole numbers, so that
    /// it does not depend on the order of the processes.
    fn rarity(&self, marks: &Marks) -> u64 {
        const PRECISION: f64 = 1e6;
        let of_process = |(process, &marked): (&ProcessId, &usize)| {
            let all = self.description.processes[process.index()].locations.len();
            (PRECISION * (all as f64 / (all - marked) as f64).ln()) as u64
        };
        marks.counts.iter().map(of_process).sum()
    }

    fn spread(&mut self, cell: CellId, readers: &[Reader], bearer: Bearer) -> Marks {
        let mut marks = Marks::default();
        for &reader in readers {
            match reader {
                Reader::Location(place) => self.mark(place, cell, &mut marks),
                Reader::Update(number) => marks.pending.push((number, Need::Reads)),
            }
        }
        let mut traced = HashSet::new();
        while !marks.is_full
            && let Some((number, need)) = marks.pending.pop()
        {
            self.work += WORK_PER_NEED;
            if traced.insert((number, need)) {
                marks.has_used_channels |= self.moves.all[number].role != Role::Plain;
                for place in self.bearers(number, need, cell, bearer) {
                    self.mark(place, cell, &mut marks);
                }
            }
        }
        marks
    }

    /// The places to mark for the need of the move with this number.
    fn bearers(&mut self, number: usize, need: Need, cell: CellId, bearer: Bearer) -> Vec<Place> {
        let own = &self.moves.all[number];
        let (partners, partners_bear) = match own.role {
            Role::Plain | Role::Broadcaster => return vec![own.source],
            Role::Sender => (&self.receivers, bearer == Bearer::Receiver),
            Role::Receiver => (&self.senders, bearer == Bearer::Sender),
        };
        // The sender's update runs first, so a receiver's write comes too late for its read.
        let is_met_by_a_write = own.role == Role::Receiver || need == Need::Keeps;
        let mut places = Vec::new();
        for &partner in own.channels.iter().flat_map(|&channel| &partners[channel]) {
            self.work += 1;
            let partner = &self.moves.all[partner];
            let is_met = is_met_by_a_write && partner.written.contains(&cell);
            if is_met || partner.source.process == own.source.process {
                continue;
            }
            if !partners_bear {
                return vec![own.source];
            }
            places.push(partner.source);
        }
        places
    }

    fn mark(&mut self, place: Place, cell: CellId, marks: &mut Marks) {
        if !marks.places.insert(place) {
            return;
        }
        self.work += WORK_PER_MARK;
        let count = marks.counts.entry(place.process).or_default();
        *count += 1;
        let process = &self.description.processes[place.process.index()];
        marks.is_full |= *count == process.locations.len();
        for &number in self.arriving.get(&place).into_iter().flatten() {
            self.work += 1;
            if !self.moves.all[number].written.contains(&cell) {
                marks.pending.push((number, Need::Keeps));
            }
        }
    }
}
