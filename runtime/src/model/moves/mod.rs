//! The moves that a discrete state offers, before any clock is looked at.
//!
//! Labels, `sync` vectors, channels and broadcasts all end as a [`Group`]: a list of edges in the
//! order of their updates, where neighbours of one process are alternatives. A group stands for the
//! product of its alternatives, which is never written out unless it is small.

mod channels;

use super::Edge;
use channels::Ends;
use std::ops::Range;
use tagen_lang::fault::Fault;
use tagen_lang::id::ChannelId;

/// How many edges the groups may have together, unless more are allowed. They take a few megabytes.
const ORDINARY_EDGES: usize = 1 << 18;

/// The most combinations of one group that are written out. Beyond that it is better to let the
/// guards prune the product as it grows, which the general kernel does.
const MOST_COMBINATIONS: usize = 64;

/// The edges of one move, and its channel. It is two fields, to be passed in registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    /// Its places in [`Moves::edges`]: the start in the low 32 bits, and the end in the high 32.
    span: u64,
    /// [`Group::NO_CHANNEL`] for none. An `Option` would be a third field.
    channel: u32,
}

impl Group {
    const NO_CHANNEL: u32 = u32::MAX;

    #[inline(always)]
    fn new(places: Range<usize>, channel: u32) -> Self {
        debug_assert!(!places.is_empty() && u32::try_from(places.end).is_ok());
        Self {
            span: places.start as u64 | ((places.end as u64) << 32),
            channel,
        }
    }

    #[inline(always)]
    fn places(self) -> Range<usize> {
        let start = self.span as u32;
        let end = self.span >> 32;
        start as usize..end as usize
    }

    pub fn channel(self) -> Option<ChannelId> {
        (self.channel != Self::NO_CHANNEL).then_some(ChannelId(self.channel))
    }
}

/// Like `Vec::push`, but it grows in a tail call, so that a caller needs to save no register.
#[inline(always)]
fn push<T>(list: &mut Vec<T>, item: T) {
    #[cold]
    #[inline(never)]
    fn grow<T>(list: &mut Vec<T>, item: T) {
        list.push(item);
    }
    if list.len() < list.capacity() {
        list.push(item)
    } else {
        grow(list, item)
    }
}

/// The moves of one state. Generated code fills it, and a kernel reads it.
#[derive(Default)]
pub struct Moves {
    /// The edges of all groups, one group after the other.
    edges: Vec<Edge>,
    groups: Vec<Group>,
    /// Where the group under construction starts.
    open: usize,
    /// Whether some process is in a committed location.
    committed: bool,
    /// Whether some group has alternatives or an optional edge.
    branching: bool,
    ends: Ends,
    /// What went wrong in integer guards and in the indices of channels. Edges point here.
    faults: Vec<Fault>,
    /// How many edges are allowed, where that is more than [`ORDINARY_EDGES`].
    allowed: usize,
    /// Whether senders were left out for want of room. Some moves are then there, but not all.
    truncated: bool,
}

impl Moves {
    /// An edge, and its share of a group of two.
    pub(crate) const EDGE_BYTES: usize = size_of::<Edge>() + size_of::<Group>() / 2;

    /// No moves yet, and room for so many edges.
    pub(crate) fn allowing(edges: usize) -> Self {
        Self {
            allowed: edges,
            ..Self::default()
        }
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.edges.len() > ORDINARY_EDGES && self.edges.len() > self.allowed
    }

    pub(crate) fn is_truncated(&self) -> bool {
        self.truncated
    }

    /// Starts afresh. In a `committed` state, only moves with a committed process are kept.
    #[inline]
    pub fn begin(&mut self, committed: bool) {
        debug_assert!(self.ends.is_empty());
        self.edges.clear();
        self.groups.clear();
        self.faults.clear();
        self.open = 0;
        self.committed = committed;
        self.branching = false;
        self.truncated = false;
    }

    /// The edge, if its integer guard does not rule it out. One whose guard faulted is kept, since
    /// the fault counts only if the clocks and the partners let the step happen.
    #[inline(always)]
    pub fn guarded(&mut self, edge: Edge, guard: Result<bool, Fault>) -> Option<Edge> {
        match guard {
            Ok(holds) => holds.then_some(edge),
            Err(fault) => Some(self.faulty(edge, fault)),
        }
    }

    #[cold]
    fn faulty(&mut self, edge: Edge, fault: Fault) -> Edge {
        let place = self.faults.len();
        self.faults.push(fault);
        edge.with_fault(place)
    }

    /// Offers an edge that needs no partner.
    pub fn alone(&mut self, edge: Edge) {
        debug_assert!(self.open == self.edges.len(), "no group is open");
        if self.committed && !edge.is_committed() {
            return;
        }
        if self.edges.len() == self.edges.capacity() {
            return self.alone_with_more_room(edge);
        }
        self.edges.push(edge);
        self.keep(Group::NO_CHANNEL);
    }

    /// A tail call, for the same reason as in [`push`].
    #[cold]
    #[inline(never)]
    fn alone_with_more_room(&mut self, edge: Edge) {
        self.edges.push(edge);
        self.keep(Group::NO_CHANNEL);
    }

    /// Adds an edge to the synchronisation under construction.
    #[inline(never)]
    pub fn offer(&mut self, edge: Edge) {
        push(&mut self.edges, edge);
    }

    /// Asks a strong party for its edges, and tells whether the synchronisation can go on.
    #[inline(always)]
    pub fn require<S>(&mut self, state: &mut S, party: impl FnOnce(&mut S, &mut Self)) -> bool {
        let before = self.edges.len();
        party(state, self);
        self.edges.len() > before
    }

    /// The same for a weak party, without which it goes on all the same.
    #[inline(always)]
    pub fn invite<S>(&mut self, state: &mut S, party: impl FnOnce(&mut S, &mut Self)) -> bool {
        party(state, self);
        true
    }

    /// Ends the synchronisation under construction, which counts if it is `complete` and not empty.
    #[inline(always)]
    pub fn close(&mut self, complete: bool) {
        if complete {
            self.close_on(Group::NO_CHANNEL)
        } else {
            self.edges.truncate(self.open)
        }
    }

    /// Ends the group under construction, and keeps it if it can be a move.
    #[inline(never)]
    fn close_on(&mut self, channel: u32) {
        let edges = &self.edges[self.open..];
        let lacks_committed = || self.committed && !edges.iter().any(|edge| edge.is_committed());
        if edges.is_empty() || lacks_committed() {
            self.edges.truncate(self.open);
            return;
        }
        self.branching |= match edges {
            // The usual case, without a loop.
            [a, b] => a.process() == b.process(),
            _ => edges
                .windows(2)
                .any(|pair| pair[0].process() == pair[1].process()),
        };
        self.keep(channel);
    }

    /// Makes a group of the edges under construction.
    #[inline(always)]
    fn keep(&mut self, channel: u32) {
        let start = std::mem::replace(&mut self.open, self.edges.len());
        push(&mut self.groups, Group::new(start..self.open, channel));
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    #[inline(always)]
    pub(crate) fn groups(&self) -> &[Group] {
        &self.groups
    }

    #[inline(always)]
    pub(crate) fn edges(&self, group: Group) -> &[Edge] {
        &self.edges[group.places()]
    }

    /// The alternatives of each process in turn.
    pub(crate) fn parties(&self, group: Group) -> impl Iterator<Item = &[Edge]> {
        self.edges(group)
            .chunk_by(|a, b| a.process() == b.process())
    }

    pub(crate) fn is_committed(&self) -> bool {
        self.committed
    }

    /// Whether these edges move a committed process, if there is one.
    pub(crate) fn admits(&self, edges: &[Edge]) -> bool {
        !self.committed || edges.iter().any(|edge| edge.is_committed())
    }

    /// What went wrong first in the edge's integer guard or in the index of its channel.
    pub(crate) fn fault(&self, edge: Edge) -> Option<Fault> {
        edge.fault_place().map(|place| self.faults[place])
    }

    /// Whether none was left out, and no guard or index faulted.
    #[inline(always)]
    pub(crate) fn are_complete_and_legal(&self) -> bool {
        self.faults.is_empty() && !self.truncated
    }

    /// Writes the products out, so that each group has one edge a process. It fails, and leaves the
    /// moves useless, if a guard faulted, an edge is optional, or the products are large.
    #[inline(always)]
    pub(crate) fn flatten(&mut self) -> bool {
        if !self.are_complete_and_legal() {
            return false;
        }
        if !self.branching {
            return true;
        }
        self.write_products()
    }

    /// Replaces each group by its combinations, and tells whether that could be done.
    fn write_products(&mut self) -> bool {
        let before = self.groups.len();
        for at in 0..before {
            let group = self.groups[at];
            let combinations = self.parties(group).fold(1_usize, |product, party| {
                product.saturating_mul(party.len())
            });
            if combinations > MOST_COMBINATIONS
                || self.is_full()
                || self.edges(group).iter().any(|edge| edge.is_optional())
            {
                return false;
            }
            for number in 0..combinations {
                self.write_combination(group, number);
            }
        }
        self.groups.drain(..before);
        true
    }

    /// Adds a group with one alternative of each party. They are the digits of `number`, in which
    /// the base of each digit is the size of its party.
    #[inline(always)]
    fn write_combination(&mut self, group: Group, mut number: usize) {
        let Range { mut start, end } = group.places();
        while start < end {
            let rest = &self.edges[start..end];
            let process = rest[0].process();
            let party = rest.iter().take_while(|edge| edge.process() == process);
            let alternatives = party.count();
            // Most parties have one edge, and are spared the division.
            let mut digit = 0;
            if alternatives != 1 {
                digit = number % alternatives;
                number /= alternatives;
            }
            self.edges.push(rest[digit]);
            start += alternatives;
        }
        debug_assert_eq!(number, 0, "there is such a combination");
        self.keep(group.channel);
    }
}
