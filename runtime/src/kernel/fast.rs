//! The kernel that is compiled for each model: its generated functions on a packed zone.

use super::abstraction::Abstraction;
use crate::model::{Edge, Model, Moves, State};
use crate::store::{Marks, Outbox};
use tagen_lang::fault::Fault;
use tagen_zones::{BLOCK_BYTES, Key, PackedZone};

pub(crate) trait FastKernel: Send {
    /// Adds the successors to `out`, and gives the number of moves. It gives up on a state that needs the
    /// general kernel: one with a fault, a clock guard on a broadcast's receiver, or a large product of
    /// partners, and one whose successors may take more than `room` bytes.
    fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: u32,
        room: usize,
        out: &mut Outbox,
    ) -> Option<usize>;

    /// Whether one and the same move is open to every valuation, now or after a delay.
    fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool;
}

/// Aligned, so that the kernels of two threads share no cache line.
#[repr(align(128))]
pub(crate) struct Fast<M: Model> {
    bounds: <M::Zone as PackedZone>::Bounds,
    universe: M::Zone,
    moves: Moves,
    /// Whether time never passes.
    frozen: bool,
    work: Work<M>,
}

struct Work<M: Model> {
    source: State<M>,
    source_zone: M::Zone,
    target: State<M>,
    zone: M::Zone,
    urgent_moves: Moves,
}

impl<M: Model> Work<M> {
    /// Takes one move from the source to the target. `guarded` sees the zone between guards and updates.
    #[inline(always)]
    fn fire(&mut self, edges: &[Edge], guarded: impl FnOnce(&mut M::Zone)) -> Result<bool, Fault> {
        self.zone.copy_from(&self.source_zone);
        for &edge in edges {
            if edge.is_timed() && !M::guard(edge, &mut self.source, &mut self.zone)? {
                return Ok(false);
            }
        }
        guarded(&mut self.zone);
        self.target.load(self.source.words());
        for &edge in edges {
            M::post(edge, &mut self.target, &mut self.zone)?;
        }
        M::invariant(&mut self.target, &mut self.zone)
    }
}

impl<M: Model> Fast<M> {
    /// The most that a successor takes in a batch. Its head is smaller than a block.
    const SUCCESSOR_BYTES: usize =
        (M::Zone::KEY_ROOM + 1) * BLOCK_BYTES + M::WORDS * size_of::<u64>();

    pub fn new(abstraction: &Abstraction, frozen: bool) -> Self {
        let work = Work {
            source: State::BLANK,
            source_zone: M::Zone::universe(),
            target: State::BLANK,
            zone: M::Zone::universe(),
            urgent_moves: Moves::default(),
        };
        Self {
            bounds: M::Zone::bounds(abstraction.tables()),
            universe: M::Zone::universe(),
            moves: Moves::default(),
            frozen,
            work,
        }
    }

    #[inline(always)]
    fn offer(&mut self, state: &[u64]) -> bool {
        self.work.source.load(state);
        M::step(&mut self.work.source, &mut self.moves);
        self.moves.flatten()
    }
}

impl<M: Model> FastKernel for Fast<M> {
    fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: u32,
        room: usize,
        out: &mut Outbox,
    ) -> Option<usize> {
        if !self.offer(state) || self.moves.groups().len() > room / Self::SUCCESSOR_BYTES {
            return None;
        }
        let Self {
            bounds,
            moves,
            work,
            ..
        } = self;
        // The zone may now reach past the invariant. That is harmless: a valuation inside simulates each one outside.
        work.source_zone.read_key(bounds, state, key);
        for &group in moves.groups() {
            match work.fire(moves.edges(group), |_| ()) {
                Ok(true) => {}
                Ok(false) => continue,
                Err(_) => return None,
            }
            let delay = !self.frozen && !M::is_urgent(&mut work.target, &mut work.urgent_moves);
            let target = work.target.words();
            let write = |key: &mut Key| work.zone.write_key(bounds, target, delay, key);
            out.batch_for(target)
                .add((target, parent, Marks::ACTION), M::Zone::KEY_ROOM, write);
        }
        Some(moves.groups().len())
    }

    fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool {
        if !self.offer(state) {
            return false;
        }
        let Self {
            bounds,
            universe,
            moves,
            work,
            ..
        } = self;
        work.source_zone.copy_from(universe);
        if let Some(key) = key {
            work.source_zone.read_key(bounds, state, key);
        }
        if M::invariant(&mut work.source, &mut work.source_zone) != Ok(true)
            || !work.source_zone.apply_ceilings()
        {
            return false;
        }
        let can_wait = !work.source_zone.has_ceilings()
            && !M::is_urgent(&mut work.source, &mut work.urgent_moves);
        moves.groups().iter().any(|&group| {
            work.zone.take_cuts();
            let mut guards = [false; 2];
            let fired = work.fire(moves.edges(group), |zone| guards = zone.take_cuts()) == Ok(true);
            // Waiting meets any lower bound, if time is unbounded.
            let open = !guards[1] && (can_wait || !guards[0]);
            fired && open && work.zone.apply_ceilings() && work.zone.take_cuts() == [false; 2]
        })
    }
}
