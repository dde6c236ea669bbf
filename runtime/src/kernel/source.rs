//! What the guided and the dynamic kernel share: the state that they expand, and where its
//! successors go.

use super::abstraction::Abstraction;
use super::general::General;
use super::observer::Observer;
use crate::limits::Limits;
use crate::model::{Edge, Recorder};
use crate::property::{Predicate, Shape};
use crate::store::{GlobalNodeId, Heading, Marks, Outbox};
use tagen_lang::id::ChannelId;
use tagen_lang::ir::Atom;
use tagen_zones::{BLOCK_BYTES, Constraint, Key};

/// How many edges with an alternative or a clock guard a move may have. Each is a few calls on
/// the thread's own stack.
pub(super) const MOST_DECISIONS: usize = 128;

/// How many blocks are written between two looks at the limits.
const BLOCKS_BETWEEN_CHECKS: usize = (1 << 18) / BLOCK_BYTES;

/// The state needs the next kernel. Some of its successors may have been added.
pub(super) struct Declined;

pub(super) type Attempt<T = ()> = Result<T, Declined>;

/// How many edges at the front are alternatives of one process.
#[inline(always)]
pub(super) fn first_party_len(edges: &[Edge]) -> usize {
    let party = edges
        .iter()
        .take_while(|edge| edge.process() == edges[0].process());
    party.count()
}

/// A discrete state, and what holds for all of its successors.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub abstraction: &'a Abstraction,
    pub observer: &'a Observer,
    pub state: &'a [u64],
    pub limits: &'a Limits<'a>,
}

/// What the observer makes of a step.
pub(super) enum Admission {
    Refused,
    Plain,
    /// The target has these positions in the pattern.
    Matched(u64),
}

impl<'a> Source<'a> {
    /// Under the abstraction and the observer of `general`.
    pub fn new(general: &'a General, state: &'a [u64], limits: &'a Limits<'a>) -> Self {
        Self {
            abstraction: &general.abstraction,
            observer: &general.observer,
            state,
            limits,
        }
    }

    /// The word of a state that has its positions in the pattern, if there is one.
    #[inline(always)]
    pub fn matcher_word(&self) -> usize {
        self.abstraction.system.words
    }

    #[inline(always)]
    pub fn admit(&self, channel: Option<ChannelId>, edges: &[Edge]) -> Admission {
        let banned = &self.observer.banned;
        if !banned.is_empty() && edges.iter().any(|edge| banned.contains(&edge.transition())) {
            return Admission::Refused;
        }
        let Some(matcher) = &self.observer.follow else {
            return Admission::Plain;
        };
        match matcher.advance(self.state[self.matcher_word()], channel, edges) {
            Some(positions) => Admission::Matched(positions),
            None => Admission::Refused,
        }
    }

    /// What an atom of `predicate` asks of the clocks in this state.
    #[inline]
    pub fn constraint(&self, predicate: &Predicate, atom: &Atom) -> Attempt<Constraint> {
        let scale = self.abstraction.needs.scale.into();
        let constraint = predicate.constraint(atom, self.state, scale);
        constraint.map_err(|_| Declined)
    }

    /// The shape of `predicate` in `state`. If that is convex, its constraints are added to the
    /// recorder's conditions.
    pub fn record(&self, predicate: &Predicate, state: &[u64], recorder: &mut Recorder) -> Shape {
        let scale = self.abstraction.needs.scale.into();
        let before = recorder.conditions.len();
        let shape = predicate.shape(state, scale, &mut recorder.conditions);
        if shape != Shape::Convex {
            recorder.conditions.truncate(before);
        }
        shape
    }
}

/// Where the successors of one node go.
pub(super) struct Outlet<'a> {
    out: &'a mut Outbox,
    parent: GlobalNodeId,
    /// What has been spent since the limits were looked at.
    blocks: usize,
}

impl<'a> Outlet<'a> {
    pub fn new(out: &'a mut Outbox, parent: GlobalNodeId) -> Self {
        Self {
            out,
            parent,
            blocks: 0,
        }
    }

    /// Adds a successor, if `write` gives it a key of at most `room` blocks.
    #[inline(always)]
    pub fn add(
        &mut self,
        state: &[u64],
        marks: Marks,
        room: usize,
        write: impl FnOnce(&mut Key) -> Option<usize>,
    ) {
        let heading = Heading {
            state,
            parent: self.parent,
            marks,
        };
        self.out.batch_for(state).add(heading, room, write);
    }

    /// Counts the memory, or the time, of writing at most so many `blocks`. It declines at a limit,
    /// which the general kernel then meets and reports.
    #[inline(always)]
    pub fn spend(&mut self, blocks: usize, limits: &Limits) -> Attempt {
        self.blocks += blocks;
        if self.blocks > BLOCKS_BETWEEN_CHECKS {
            self.blocks = 0;
            self.out.check(limits).map_err(|_| Declined)?;
        }
        Ok(())
    }
}
