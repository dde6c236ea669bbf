//! The moves that a discrete state offers, before any clock is looked at.
//!
//! Labels, `sync` vectors, channels and broadcasts all end as a [`Group`]: a list of edges in the order of
//! their updates, where neighbours of one process are alternatives. A group stands for the product of its
//! alternatives, which is never written out unless it is small.

use tagen_lang::fault::Fault;
use tagen_lang::id::{ChannelId, ProcessId, TransitionId};

/// An edge on offer, with the values chosen for its `select`. It is two words, to be passed in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The choice, above the transition's index.
    identity: u64,
    /// One more than a place in [`Moves::faults`], or zero, above 16 bits of flags and 16 of the process.
    flags: u64,
}

impl Edge {
    const TIMED: u64 = 1 << 16;
    const COMMITTED: u64 = 1 << 17;
    const OPTIONAL: u64 = 1 << 18;

    pub const fn new(transition: TransitionId, process: ProcessId) -> Self {
        assert!(process.0 <= u16::MAX as u32);
        Self {
            identity: transition.0 as u64,
            flags: process.0 as u64,
        }
    }

    #[inline(always)]
    pub const fn transition(self) -> TransitionId {
        TransitionId(self.identity as u32)
    }

    #[inline(always)]
    pub const fn choice(self) -> u32 {
        (self.identity >> 32) as u32
    }

    #[inline(always)]
    pub(crate) fn process(self) -> ProcessId {
        ProcessId((self.flags as u16).into())
    }

    /// Marks an edge with a clock guard.
    pub const fn timed(self) -> Self {
        Self {
            flags: self.flags | Self::TIMED,
            ..self
        }
    }

    /// Marks an edge that leaves a committed location.
    pub const fn committed(self) -> Self {
        Self {
            flags: self.flags | Self::COMMITTED,
            ..self
        }
    }

    #[inline(always)]
    pub const fn choosing(self, choice: u32) -> Self {
        Self {
            identity: self.identity | (choice as u64) << 32,
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn is_timed(self) -> bool {
        self.flags & Self::TIMED != 0
    }

    pub(crate) fn is_committed(self) -> bool {
        self.flags & Self::COMMITTED != 0
    }

    /// Whether its process stays behind where the clock guard fails, as a broadcast's receiver does.
    pub(crate) fn is_optional(self) -> bool {
        self.flags & Self::OPTIONAL != 0
    }
}

/// It is two fields, to be passed in registers.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// Where its edges end, above where they start.
    span: u64,
    channel: u32,
}

impl Group {
    const NO_CHANNEL: u32 = u32::MAX;

    #[inline(always)]
    fn places(self) -> std::ops::Range<usize> {
        self.span as u32 as usize..(self.span >> 32) as usize
    }

    pub(crate) fn channel(self) -> Option<ChannelId> {
        (self.channel != Self::NO_CHANNEL).then_some(ChannelId(self.channel))
    }
}

/// One end of a channel. If its index faulted it stands for the whole array, from `first` to `last`.
#[derive(Clone, Copy)]
struct End {
    edge: Edge,
    first: u32,
    last: u32,
    broadcast: bool,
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

/// How many edges the groups may have together, unless more are allowed. They take a few megabytes.
const ORDINARY_EDGES: usize = 1 << 18;

#[derive(Default)]
pub struct Moves {
    edges: Vec<Edge>,
    groups: Vec<Group>,
    /// Where the group under construction starts.
    open: usize,
    committed: bool,
    /// Whether some group has alternatives or an optional edge.
    branching: bool,
    senders: Vec<End>,
    receivers: Vec<End>,
    faults: Vec<Fault>,
    /// How many edges are allowed, where that is more than [`ORDINARY_EDGES`].
    allowed: usize,
    /// Whether senders were left out for want of room. Some moves are then there, but not all.
    truncated: bool,
}

impl Moves {
    /// An edge, and its share of a group.
    pub(crate) const EDGE_BYTES: usize = size_of::<Edge>() + size_of::<Group>() / 2;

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
        self.edges.clear();
        self.groups.clear();
        self.faults.clear();
        (self.open, self.committed, self.branching) = (0, committed, false);
        self.truncated = false;
    }

    /// The edge, if its integer guard does not rule it out. One whose guard faulted is kept, since the
    /// fault counts only if the clocks and the partners let the step happen.
    #[inline(always)]
    pub fn guarded(&mut self, edge: Edge, guard: Result<bool, Fault>) -> Option<Edge> {
        match guard {
            Ok(holds) => holds.then_some(edge),
            Err(fault) => Some(self.faulty(edge, fault)),
        }
    }

    #[cold]
    fn faulty(&mut self, edge: Edge, fault: Fault) -> Edge {
        self.faults.push(fault);
        if edge.flags >> 32 == 0 {
            Edge {
                flags: edge.flags | (self.faults.len() as u64) << 32,
                ..edge
            }
        } else {
            edge
        }
    }

    /// Offers an edge that needs no partner.
    pub fn alone(&mut self, edge: Edge) {
        if !self.committed || edge.is_committed() {
            self.edges.push(edge);
            self.keep(Group::NO_CHANNEL);
        }
    }

    /// Adds an edge to the synchronisation under construction.
    #[inline(never)]
    pub fn offer(&mut self, edge: Edge) {
        push(&mut self.edges, edge);
    }

    /// Asks a strong party for its edges, and tells whether the synchronisation can go on.
    #[inline(always)]
    pub fn require<S>(&mut self, state: &mut S, party: fn(&mut S, &mut Self)) -> bool {
        let before = self.edges.len();
        party(state, self);
        self.edges.len() > before
    }

    /// The same for a weak party, without which it goes on all the same.
    #[inline(always)]
    pub fn invite<S>(&mut self, state: &mut S, party: fn(&mut S, &mut Self)) -> bool {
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

    #[inline(never)]
    fn close_on(&mut self, channel: u32) {
        let edges = &self.edges[self.open..];
        if edges.is_empty() || self.committed && !edges.iter().any(|edge| edge.is_committed()) {
            return self.edges.truncate(self.open);
        }
        self.branching |= match edges {
            [a, b] => a.process() == b.process(),
            _ => edges
                .windows(2)
                .any(|pair| pair[0].process() == pair[1].process()),
        };
        self.keep(channel);
    }

    #[inline(always)]
    fn keep(&mut self, channel: u32) {
        let start = std::mem::replace(&mut self.open, self.edges.len());
        push(
            &mut self.groups,
            Group {
                span: start as u64 | (self.open as u64) << 32,
                channel,
            },
        );
    }

    /// An edge on the channel `offset` places into the `len` channels from `first`.
    fn end(
        &mut self,
        edge: Edge,
        (ChannelId(first), len): (ChannelId, u32),
        offset: Result<i64, Fault>,
        broadcast: bool,
    ) -> End {
        match offset {
            Ok(offset) => End {
                edge,
                first: first + offset as u32,
                last: first + offset as u32,
                broadcast,
            },
            Err(fault) => End {
                edge: self.faulty(edge, fault),
                first,
                last: first + len - 1,
                broadcast,
            },
        }
    }

    pub fn send(&mut self, edge: Edge, channels: (ChannelId, u32), offset: Result<i64, Fault>) {
        let end = self.end(edge, channels, offset, false);
        self.senders.push(end);
    }

    pub fn broadcast(
        &mut self,
        edge: Edge,
        channels: (ChannelId, u32),
        offset: Result<i64, Fault>,
    ) {
        let end = self.end(edge, channels, offset, true);
        self.senders.push(end);
    }

    /// Receivers must come in the order of their processes.
    pub fn receive(&mut self, edge: Edge, channels: (ChannelId, u32), offset: Result<i64, Fault>) {
        let end = self.end(edge, channels, offset, false);
        self.receivers.push(end);
    }

    /// Matches the senders with the receivers.
    pub fn connect(&mut self) {
        let (mut senders, mut receivers) = (
            std::mem::take(&mut self.senders),
            std::mem::take(&mut self.receivers),
        );
        let sorted = self.faults.is_empty() && senders.len() > 8;
        if sorted {
            receivers.sort_by_key(|end| end.first);
        }
        for sender in senders.drain(..) {
            // Senders times receivers can be more than any memory holds.
            if self.is_full() {
                self.truncated = true;
                break;
            }
            let mut near = &receivers[..];
            if sorted {
                near = &near[near.partition_point(|end| end.first < sender.first)..];
                near = &near[..near.partition_point(|end| end.first == sender.first)];
            }
            let hears = |end: &&End| {
                end.first <= sender.last
                    && sender.first <= end.last
                    && end.edge.process() != sender.edge.process()
            };
            let partners = near.iter().filter(hears).map(|end| end.edge);
            if sender.broadcast {
                self.edges.push(sender.edge);
                for mut edge in partners {
                    edge.flags |= if edge.is_timed() { Edge::OPTIONAL } else { 0 };
                    self.branching |= edge.is_timed();
                    self.edges.push(edge);
                }
                self.close_on(sender.first);
            } else {
                for edge in partners {
                    self.edges.extend([sender.edge, edge]);
                    self.close_on(sender.first);
                }
            }
        }
        receivers.clear();
        (self.senders, self.receivers) = (senders, receivers);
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

    pub(crate) fn fault(&self, edge: Edge) -> Option<Fault> {
        (edge.flags >> 32)
            .checked_sub(1)
            .map(|at| self.faults[at as usize])
    }

    /// Writes the products out, so that each group has one edge a process. It fails, and leaves the moves
    /// useless, if a guard faulted, an edge is optional, or the products are large.
    #[inline(always)]
    pub(crate) fn flatten(&mut self) -> bool {
        self.faults.is_empty() && !self.truncated && (!self.branching || self.multiply())
    }

    fn multiply(&mut self) -> bool {
        const LARGEST: usize = 64;
        let before = self.groups.len();
        for at in 0..before {
            let group = self.groups[at];
            let size = self
                .parties(group)
                .fold(1_usize, |size, party| size.saturating_mul(party.len()));
            if size > LARGEST
                || self.is_full()
                || self.edges(group).iter().any(|edge| edge.is_optional())
            {
                return false;
            }
            for mut combination in 0..size {
                let std::ops::Range { mut start, end } = group.places();
                while start < end {
                    let rest = &self.edges[start..end];
                    let len = rest
                        .iter()
                        .take_while(|edge| edge.process() == rest[0].process())
                        .count();
                    self.edges
                        .push(rest[if len == 1 { 0 } else { combination % len }]);
                    combination = if len == 1 {
                        combination
                    } else {
                        combination / len
                    };
                    start += len;
                }
                self.keep(group.channel);
            }
        }
        self.groups.drain(..before);
        true
    }
}
