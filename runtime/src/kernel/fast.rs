//! The kernel that is compiled for each model: its generated functions on a packed zone.

use super::abstraction::Abstraction;
use crate::model::{Edge, Model, Moves, State};
use crate::store::{GlobalNodeId, Heading, Marks, Outbox};
use tagen_lang::fault::Fault;
use tagen_zones::{BLOCK_BYTES, Cuts, Key, PackedZone};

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
        room: usize,
        out: &mut Outbox,
    ) -> Expansion;

    /// True only if no valuation is deadlocked: of the key's zone, or without a key of the whole
    /// invariant.
    fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool;
}

/// Aligned, so that the kernels of two threads share no cache line.
#[repr(align(128))]
pub(super) struct Fast<M: Model> {
    bounds: <M::Zone as PackedZone>::Bounds,
    /// All valuations.
    universe: M::Zone,
    /// The invariant whose faces are being looked at.
    invariant: M::Zone,
    /// The moves of the source.
    moves: Moves,
    /// Whether time never passes.
    frozen: bool,
    scratch: Scratch<M>,
}

/// The two ends of the move that is being taken.
struct Scratch<M: Model> {
    source: State<M>,
    source_zone: M::Zone,
    target: State<M>,
    target_zone: M::Zone,
    /// For [`Model::is_urgent`], which must not overwrite the moves of the source.
    urgent_moves: Moves,
}

impl<M: Model> Scratch<M> {
    /// Takes one move from the source to the target, and tells whether any valuation is left. The
    /// target's ceilings are only noted. `goes_on` sees the zone between the guards and the
    /// updates, and may end the move there.
    #[inline(always)]
    fn fire(
        &mut self,
        edges: &[Edge],
        goes_on: impl FnOnce(&mut M::Zone) -> bool,
    ) -> Result<bool, Fault> {
        self.target_zone.copy_from(&self.source_zone);
        for &edge in edges {
            if edge.is_timed() {
                let is_enabled = M::guard(edge, &mut self.source, &mut self.target_zone)?;
                if !is_enabled {
                    return Ok(false);
                }
            }
        }
        if !goes_on(&mut self.target_zone) {
            return Ok(false);
        }
        self.target.load(self.source.words());
        for &edge in edges {
            M::post(edge, &mut self.target, &mut self.target_zone)?;
        }
        M::invariant(&mut self.target, &mut self.target_zone)
    }

    /// True only if every valuation of the source can take the move: at once, or after a delay if
    /// it `can_wait_for_ever`.
    #[inline(always)]
    fn is_open_to_all(&mut self, edges: &[Edge], can_wait_for_ever: bool) -> bool {
        // Forget the cuts of earlier moves.
        self.target_zone.take_cuts();
        let guards_let_all_through = |zone: &mut M::Zone| {
            let cuts = zone.take_cuts();
            // Waiting meets any lower bound, if time is unbounded.
            !cuts.from_above && (can_wait_for_ever || !cuts.from_below)
        };
        if self.fire(edges, guards_let_all_through) != Ok(true) {
            return false;
        }
        // The target's invariant must let all of them in.
        let is_inhabited = self.target_zone.apply_ceilings();
        is_inhabited && self.target_zone.take_cuts() == Cuts::NONE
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
            source_zone: M::Zone::universe(),
            target: State::BLANK,
            target_zone: M::Zone::universe(),
            urgent_moves: Moves::default(),
        };
        Self {
            bounds: M::Zone::bounds(abstraction.tables()),
            universe: M::Zone::universe(),
            invariant: M::Zone::universe(),
            moves: Moves::default(),
            frozen,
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

    /// The place of a move that is open to all of the source. The search goes round from `first`.
    #[inline(never)]
    fn open_move(&mut self, first: usize, can_wait_for_ever: bool) -> Option<usize> {
        let groups = self.moves.groups();
        for turn in first..first + groups.len() {
            let at = if turn < groups.len() {
                turn
            } else {
                turn - groups.len()
            };
            if self
                .scratch
                .is_open_to_all(self.moves.edges(groups[at]), can_wait_for_ever)
            {
                return Some(at);
            }
        }
        None
    }

    /// Whether each face of the source has a move that is open on all of it. The source must be a
    /// whole invariant with a ceiling, in which time passes: all waiting then leads to a face.
    fn is_live_on_faces(&mut self) -> bool {
        std::mem::swap(&mut self.invariant, &mut self.scratch.source_zone);
        let mut clock = 0;
        // Clocks and moves both tend to come in the order of their processes.
        let mut latest = 0;
        while let Some(ceiling) = self.invariant.ceiling_after(clock) {
            clock = ceiling.left;
            let bound = ceiling.face().bound;
            let face = &mut self.scratch.source_zone;
            face.copy_from(&self.invariant);
            if face.meet(0, clock, bound.is_strict(), bound.finite_constant() as i64) {
                let can_wait_for_ever = false;
                match self.open_move(latest, can_wait_for_ever) {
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
        room: usize,
        out: &mut Outbox,
    ) -> Expansion {
        let is_listed = self.list_moves(state);
        if !is_listed || self.moves.groups().len() > room / Self::SUCCESSOR_BYTES {
            return Expansion::Declined;
        }
        let Self {
            bounds,
            moves,
            scratch,
            ..
        } = self;
        // The key's zone may reach past the invariant. That is harmless: a valuation inside
        // simulates each one outside.
        scratch.source_zone.read_key(bounds, state, key);
        for &group in moves.groups() {
            match scratch.fire(moves.edges(group), |_| true) {
                Ok(true) => {}
                Ok(false) => continue,
                Err(_) => return Expansion::Declined,
            }
            let delay =
                !self.frozen && !M::is_urgent(&mut scratch.target, &mut scratch.urgent_moves);
            let target = scratch.target.words();
            let write = |key: &mut Key| scratch.target_zone.write_key(bounds, target, delay, key);
            let heading = Heading {
                state: target,
                parent,
                marks: Marks::ACTION,
            };
            out.batch_for(target).add(heading, M::Zone::KEY_ROOM, write);
        }
        Expansion::Complete {
            moves: moves.groups().len(),
        }
    }

    fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool {
        let is_listed = self.list_moves(state);
        if !is_listed {
            return false;
        }
        let Self {
            bounds,
            universe,
            scratch,
            ..
        } = self;
        // The copy also drops the ceilings of the state before.
        scratch.source_zone.copy_from(universe);
        if let Some(key) = key {
            scratch.source_zone.read_key(bounds, state, key);
        }
        let invariant = M::invariant(&mut scratch.source, &mut scratch.source_zone);
        if invariant != Ok(true) {
            return false;
        }
        let is_inhabited = scratch.source_zone.apply_ceilings();
        if !is_inhabited {
            return false;
        }
        let time_passes = !M::is_urgent(&mut scratch.source, &mut scratch.urgent_moves);
        let has_ceilings = scratch.source_zone.has_ceilings();
        if self.open_move(0, time_passes && !has_ceilings).is_some() {
            return true;
        }
        key.is_none() && time_passes && has_ceilings && self.is_live_on_faces()
    }
}
