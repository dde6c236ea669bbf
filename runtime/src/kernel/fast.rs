//! The kernel that is compiled for each model: its generated functions on a packed zone.

use super::abstraction::Abstraction;
use super::reduce::Clearer;
use crate::model::{Edge, Model, Moves, State};
use crate::store::{GlobalNodeId, Heading, Marks, Outbox};
use tagen_lang::fault::Fault;
use tagen_zones::{BLOCK_BYTES, Constraint, Cuts, Key, PackedZone};

/// What came of taking a state to the fast kernel.
pub(super) enum Expansion {
    /// All successors were added, from so many moves.
    Complete { moves: usize },
    /// The state needs another kernel. Some of its successors may have been added.
    Declined,
}

/// [`Fast`] without its model's type.
pub(super) trait FastKernel: Send {
    /// Adds the successors to `out`. It declines a state with a fault, a clock guard on a
    /// broadcast's receiver, or a large product of partners, and one whose successors may take more
    /// than `room` bytes.
    fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
        clearer: Option<&Clearer>,
        room: usize,
        out: &mut Outbox,
    ) -> Expansion;

    /// True only if no valuation is deadlocked: of the key's zone, or without a key of the whole
    /// invariant. Where time can pass for ever, the key must not have been cut by a condition.
    fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool;
}

/// A part of the source's zone.
type Part<M> = <<M as Model>::Zone as PackedZone>::Part;

/// Aligned, so that the kernels of two threads share no cache line.
#[repr(align(128))]
pub(super) struct Fast<M: Model> {
    bounds: <M::Zone as PackedZone>::Bounds,
    /// The moves of the source.
    moves: Moves,
    /// Whether time never passes.
    frozen: bool,
    /// Whether the tables say all that the invariants do.
    has_only_ceilings: bool,

    scratch: Scratch<M>,
}

/// The move that is being taken.
struct Scratch<M: Model> {
    source: State<M>,
    target: State<M>,
    zone: M::Zone,
    /// For [`Model::is_urgent`], which must not overwrite the moves of the source.
    urgent_moves: Moves,
}

/// What came of taking one move.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// Some valuations arrive, unless the target's ceilings keep them out. Those are only noted.
    Arrived,
    Blocked,
    Faulted,
}

impl From<Result<bool, Fault>> for Outcome {
    #[inline(always)]
    fn from(result: Result<bool, Fault>) -> Self {
        match result {
            Ok(true) => Self::Arrived,
            Ok(false) => Self::Blocked,
            Err(_) => Self::Faulted,
        }
    }
}

impl<M: Model> Scratch<M> {
    /// Narrows the zone by the guards of a move, and tells whether any valuation is left.
    #[inline(always)]
    fn pass_guards(&mut self, edges: &[Edge]) -> Result<bool, Fault> {
        for &edge in edges {
            if edge.is_timed() && !M::guard(edge, &mut self.source, &mut self.zone)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Runs the updates of a move.
    #[inline(always)]
    fn update(&mut self, edges: &[Edge]) -> Result<(), Fault> {
        self.target.load(self.source.words());
        for &edge in edges {
            M::post(edge, &mut self.target, &mut self.zone)?;
        }
        Ok(())
    }

    /// Narrows the zone by the target's invariant, and tells whether any valuation may be left.
    #[inline(never)]
    fn enter(&mut self) -> Outcome {
        M::invariant(&mut self.target, &mut self.zone).into()
    }

    /// Takes one move from the source to the target, whatever its invariant.
    #[inline(always)]
    fn fire(&mut self, edges: &[Edge]) -> Outcome {
        match self.pass_guards(edges) {
            Ok(true) => self.update(edges).map(|()| true).into(),
            stopped => stopped.into(),
        }
    }

    /// True only if every valuation of `part` can take the move: at once, or after a delay if it
    /// `can_wait_for_ever`.
    #[inline(always)]
    fn is_open_to_all(&mut self, part: &Part<M>, edges: &[Edge], can_wait_for_ever: bool) -> bool {
        self.zone.restart(part);
        if self.pass_guards(edges) != Ok(true) {
            return false;
        }
        let cuts = self.zone.take_cuts();
        // Waiting meets any lower bound, if time is unbounded.
        if cuts.from_above || (cuts.from_below && !can_wait_for_ever) {
            return false;
        }
        // The target's invariant must let all of them in.
        self.update(edges).is_ok()
            && self.enter() == Outcome::Arrived
            && self.zone.apply_ceilings()
            && self.zone.take_cuts() == Cuts::NONE
    }
}

impl<M: Model> Fast<M> {
    /// The most that a successor takes in a batch. Its head is smaller than a block.
    const SUCCESSOR_BYTES: usize =
        (M::Zone::KEY_ROOM + 1) * BLOCK_BYTES + M::WORDS * size_of::<u64>();

    pub fn new(abstraction: &Abstraction, frozen: bool) -> Self {
        debug_assert!(abstraction.suits_fast_kernel);
        let scratch = Scratch {
            source: State::BLANK,
            target: State::blank(&abstraction.system.wrapping),
            zone: M::Zone::universe(),
            urgent_moves: Moves::default(),
        };
        Self {
            bounds: M::Zone::bounds(abstraction.tables()),
            moves: Moves::default(),
            frozen,
            has_only_ceilings: abstraction.system.description.has_only_ceilings,

            scratch,
        }
    }

    /// Makes `state` the source, and tells whether its moves could be listed one by one.
    #[inline(always)]
    fn list_moves(&mut self, state: &[u64]) -> bool {
        self.scratch.source.load(state);
        M::step(&mut self.scratch.source, &mut self.moves);
        self.moves.flatten()
    }

    /// Takes each of the moves from the zone with this key.
    #[inline(always)]
    fn take_moves(
        &mut self,
        key: &Key,
        parent: GlobalNodeId,
        clearer: Option<&Clearer>,
        out: &mut Outbox,
    ) -> Expansion {
        let Self {
            bounds,
            moves,
            scratch,
            ..
        } = self;
        // The key's zone may reach past the invariant. That is harmless: a valuation inside
        // simulates each one outside.
        let source = scratch.source.words();
        let whole = scratch.zone.read_key(bounds, source, key);
        for &group in moves.groups() {
            scratch.zone.restart(&whole);
            let mut outcome = scratch.fire(moves.edges(group));
            if outcome == Outcome::Arrived && !self.has_only_ceilings {
                outcome = scratch.enter();
            }
            match outcome {
                Outcome::Arrived => {}
                Outcome::Blocked => continue,
                Outcome::Faulted => return Expansion::Declined,
            }
            let delay =
                !self.frozen && !M::is_urgent(&mut scratch.target, &mut scratch.urgent_moves);
            if let Some(clearer) = clearer {
                clearer.clear(scratch.target.words_mut());
            }
            let target = scratch.target.words();
            let heading = Heading {
                state: target,
                parent,
                marks: Marks::ACTION,
            };
            out.batch_for(target).add(
                heading,
                M::Zone::KEY_ROOM,
                #[inline(always)]
                |key| scratch.zone.write_key(bounds, target, delay, key),
            );
        }
        Expansion::Complete {
            moves: moves.groups().len(),
        }
    }

    /// The place of a move that is open to all of `part`. The search goes round from `first`.
    #[inline(never)]
    fn open_move(
        &mut self,
        part: &Part<M>,
        first: usize,
        can_wait_for_ever: bool,
    ) -> Option<usize> {
        let groups = self.moves.groups();
        for turn in first..first + groups.len() {
            let at = if turn < groups.len() {
                turn
            } else {
                turn - groups.len()
            };
            let edges = self.moves.edges(groups[at]);
            if self.scratch.is_open_to_all(part, edges, can_wait_for_ever) {
                return Some(at);
            }
        }
        None
    }

    /// Whether each face of `invariant` has a move that is open on all of it. It must be a whole
    /// invariant with these `ceilings`, in which time passes: all waiting then leads to a face.
    fn is_live_on_faces(
        &mut self,
        invariant: &Part<M>,
        ceilings: impl Iterator<Item = Constraint>,
    ) -> bool {
        // Clocks and moves both tend to come in the order of their processes.
        let mut latest = 0;
        for ceiling in ceilings {
            let bound = ceiling.face().bound;
            let zone = &mut self.scratch.zone;
            zone.restart(invariant);
            let constant = bound.finite_constant() as i64;
            if zone.meet(0, ceiling.left, bound.is_strict(), constant) {
                let face = zone.part();
                let can_wait_for_ever = false;
                match self.open_move(&face, latest, can_wait_for_ever) {
                    Some(at) => latest = at,
                    None => return false,
                }
            }
        }
        true
    }
}

impl<M: Model> FastKernel for Fast<M> {
    fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
        clearer: Option<&Clearer>,
        room: usize,
        out: &mut Outbox,
    ) -> Expansion {
        let is_listed = self.list_moves(state);
        if !is_listed || self.moves.groups().len() * Self::SUCCESSOR_BYTES > room {
            return Expansion::Declined;
        }
        self.take_moves(key, parent, clearer, out)
    }

    fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool {
        let is_listed = self.list_moves(state);
        if !is_listed {
            return false;
        }
        let Self {
            bounds, scratch, ..
        } = self;
        let zone = &mut scratch.zone;

        let whole = match key {
            Some(key) => zone.read_key(bounds, state, key),
            None => zone.read_universe(),
        };
        zone.restart(&whole);
        scratch.target.load(state);
        let is_inhabited = scratch.enter() == Outcome::Arrived && scratch.zone.apply_ceilings();
        if !is_inhabited {
            return false;
        }
        let zone = &scratch.zone;
        let inside = zone.part();
        let mut ceilings = zone.ceilings().peekable();
        let has_ceilings = ceilings.peek().is_some();
        let time_passes = !M::is_urgent(&mut scratch.source, &mut scratch.urgent_moves);
        let can_wait_for_ever = time_passes && !has_ceilings;
        if self.open_move(&inside, 0, can_wait_for_ever).is_some() {
            return true;
        }
        key.is_none() && time_passes && has_ceilings && self.is_live_on_faces(&inside, ceilings)
    }
}
