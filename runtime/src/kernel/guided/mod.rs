//! The kernel for what the fast one leaves although its packed zone would do: patterns, clock
//! guards on receivers, differences, finer scales, and most conditions on clocks.
//!
//! It is compiled once. It runs the generated functions on a recorder, decides all that is not a
//! test of a single clock, and guides the model's packed zone through the rest.

mod arrival;
mod sides;
mod union;
mod zone;

pub(super) use zone::{GuidedZone, new_guided_zone};

use super::general::General;
use super::largest::LargestKeys;
use super::parts::Parts;
use super::source::{Attempt, Declined, MOST_DECISIONS, Outlet, Source, first_party_len};
use crate::model::{Edge, Group, Moves, Recorder};
use crate::store::{GlobalNodeId, Outbox};
use sides::{Sides, Test};
use tagen_zones::{Constraint, Key};

/// How many guards and sides may be tried for one move. The dynamic kernel takes wider ones.
const MOST_TRIALS: usize = 1 << 10;

/// Room to work in, kept from state to state.
///
/// Aligned, so that the kernels of two threads share no cache line.
#[repr(align(128))]
pub(super) struct Guided {
    zone: Box<dyn GuidedZone>,
    /// The blocks of a key that come before its columns.
    side_blocks: usize,
    /// Blocks enough for any key.
    key_room: usize,
    sides: Sides,
    source_sides: Vec<bool>,
    /// As many of the target's as are known.
    target_sides: Vec<bool>,
    /// For guards.
    recorder: Recorder,
    /// For the updates of the step.
    updates: Recorder,
    /// For what must hold in its target.
    invariant: Recorder,
    /// The parts of the observer's condition there. There are none if it is convex.
    parts: Parts,
    largest: LargestKeys,
    moves: Moves,
    /// For the test of urgency, which must not overwrite the moves of the source.
    urgent_moves: Moves,
    /// The participants of the step that is being put together.
    edges: Vec<Edge>,
    /// What that step has asked of single clocks of the source so far.
    conditions: Vec<Constraint>,
    /// A stack of the guards that are being made to fail.
    holes: Vec<Constraint>,
    target: Vec<u64>,
    /// How many the present move has had.
    trials: usize,
    /// What the latest source has needed.
    pub seen: Seen,
}

/// The rarer ways through the kernel, for a test to tell that they were taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    /// A party stayed behind.
    pub absence: bool,
    /// A step led to both sides of a difference.
    pub split: bool,
    /// The condition had several parts.
    pub union: bool,
}

/// The move that is being taken.
struct Move<'a, 'o> {
    source: &'a Source<'a>,
    group: Group,
    /// Whether a step needs a committed process.
    is_committed: bool,
    outlet: &'a mut Outlet<'o>,
}

impl Guided {
    /// The kernel in `place`, which is built on its first use. `None` if it cannot work under the
    /// abstraction and the observer of `general`.
    #[inline]
    pub fn get<'a>(place: &'a mut Option<Box<Self>>, general: &General) -> Option<&'a mut Self> {
        if general.abstraction.packed.is_none() || !general.observer.visits.is_empty() {
            return None;
        }
        Some(place.get_or_insert_with(|| Box::new(Self::new(general))))
    }

    fn new(general: &General) -> Self {
        let abstraction = &*general.abstraction;
        let packed = abstraction.packed.expect("the model has a packed zone");
        let zone = (packed.guided_zone)(abstraction);
        let side_blocks = abstraction.format.side_blocks();
        let recorder = || Recorder::new(abstraction.factor().into());
        Self {
            key_room: side_blocks + zone.key_room(),
            zone,
            side_blocks,
            sides: Sides::new(&abstraction.format.differences),
            source_sides: Vec::new(),
            target_sides: Vec::new(),
            recorder: recorder(),
            updates: recorder(),
            invariant: recorder(),
            parts: Parts::default(),
            largest: LargestKeys::default(),
            moves: Moves::default(),
            urgent_moves: Moves::default(),
            edges: Vec::new(),
            conditions: Vec::new(),
            holes: Vec::new(),
            target: Vec::new(),
            trials: 0,
            seen: Seen::default(),
        }
    }

    /// Adds the successors to `out`.
    pub fn expand(
        &mut self,
        source: &Source,
        key: &Key,
        parent: GlobalNodeId,
        out: &mut Outbox,
    ) -> Attempt {
        // A state that was declined may have left these.
        self.edges.clear();
        self.conditions.clear();
        self.holes.clear();
        self.seen = Seen::default();
        self.source_sides.clear();
        let format = &source.abstraction.format;
        self.source_sides.extend(format.read_sides(key));
        // The key's zone may reach past the invariant. That is harmless: a valuation inside
        // simulates each one outside.
        self.zone.load(source.state, &key[self.side_blocks..]);
        self.target.resize(source.state.len(), 0);

        let mut moves = std::mem::take(&mut self.moves);
        let code = &source.abstraction.system.code;
        code.step(source.state, &mut moves);
        let outcome = self.take_moves(source, &moves, &mut Outlet::new(out, parent));
        self.moves = moves;
        outcome
    }

    fn take_moves(&mut self, source: &Source, moves: &Moves, outlet: &mut Outlet) -> Attempt {
        if !moves.are_complete_and_legal() {
            return Err(Declined);
        }
        for &group in moves.groups() {
            let mut taken = Move {
                source,
                group,
                is_committed: moves.is_committed(),
                outlet,
            };
            self.trials = 0;
            match moves.edges(group) {
                edges @ [edge] if !edge.is_timed() => self.take(&mut taken, edges)?,
                edges if edges.len() > MOST_DECISIONS => return Err(Declined),
                edges => self.decide(&mut taken, edges)?,
            }
        }
        Ok(())
    }

    /// Lets the parties of `undecided` decide, one after the other.
    fn decide(&mut self, taken: &mut Move, undecided: &[Edge]) -> Attempt {
        if undecided.is_empty() {
            let edges = std::mem::take(&mut self.edges);
            let outcome = self.take(taken, &edges);
            self.edges = edges;
            return outcome;
        }
        let (party, later) = undecided.split_at(first_party_len(undecided));
        let mark = self.conditions.len();
        for &edge in party {
            if self.note_guard(taken.source, edge)? && self.is_possible(taken, mark)? {
                self.edges.push(edge);
                self.decide(taken, later)?;
                self.edges.pop();
            }
            self.conditions.truncate(mark);
        }
        if party.iter().all(|edge| edge.is_optional()) {
            self.stay_behind(taken, party, later)?;
        }
        Ok(())
    }

    /// Whether some valuation meets the conditions. Some meets those before `mark`.
    #[inline(always)]
    fn is_possible(&mut self, taken: &mut Move, mark: usize) -> Attempt<bool> {
        self.trials += 1;
        if self.trials > MOST_TRIALS {
            return Err(Declined);
        }
        taken.outlet.spend(self.key_room, taken.source.limits)?;
        Ok(self.conditions.len() == mark || self.zone.admits(&self.conditions))
    }

    /// Adds the clock guard of `edge` to the conditions. It gives false if the sides rule it out.
    #[inline(always)]
    fn note_guard(&mut self, source: &Source, edge: Edge) -> Attempt<bool> {
        if !edge.is_timed() {
            return Ok(true);
        }
        if !self.record_guard(source, edge)? {
            return Ok(false);
        }
        for at in 0..self.recorder.conditions.len() {
            if !self.note(self.recorder.conditions[at])? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn record_guard(&mut self, source: &Source, edge: Edge) -> Attempt<bool> {
        self.recorder.clear();
        let code = &source.abstraction.system.code;
        let may_hold = code.guard(edge, source.state, &mut self.recorder);
        may_hold.map_err(|_| Declined)
    }

    /// Adds `atom` to the conditions. It gives false if the sides rule it out.
    #[inline(always)]
    fn note(&mut self, atom: Constraint) -> Attempt<bool> {
        match self.sides.test(atom, &self.source_sides)? {
            Test::Decided(holds) => Ok(holds),
            Test::Open(atom) => {
                self.conditions.push(atom);
                Ok(true)
            }
        }
    }

    /// Lets the `later` parties decide where the guards of all `edges` fail. Each guard fails in
    /// disjoint parts: in each, one atom fails and those before it hold.
    fn stay_behind(&mut self, taken: &mut Move, edges: &[Edge], later: &[Edge]) -> Attempt {
        let Some((&edge, others)) = edges.split_first() else {
            self.seen.absence = true;
            return self.decide(taken, later);
        };
        if !self.record_guard(taken.source, edge)? {
            return self.stay_behind(taken, others, later);
        }
        let start = self.holes.len();
        self.holes.extend_from_slice(&self.recorder.conditions);
        let mark = self.conditions.len();
        for at in start..self.holes.len() {
            let atom = self.holes[at];
            let holding = self.conditions.len();
            if self.note(atom.negated())? && self.is_possible(taken, mark)? {
                self.stay_behind(taken, others, later)?;
            }
            self.conditions.truncate(holding);
            if !self.note(atom)? {
                break;
            }
        }
        self.conditions.truncate(mark);
        self.holes.truncate(start);
        Ok(())
    }
}
