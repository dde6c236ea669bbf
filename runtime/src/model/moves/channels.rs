//! Matching the senders on channels with their receivers.
//!
//! Generated code names a channel by `channels`, the first of an array and its length, and by
//! `offset`, the outcome of the index into that array.

use super::Moves;
use crate::model::Edge;
use tagen_lang::fault::Fault;
use tagen_lang::id::ChannelId;

/// In place of a receiver's number.
const NOBODY: u32 = u32::MAX;

/// An edge that sends or receives. If its index faulted it stands for the whole array of channels,
/// from `first` to `last`. Otherwise the two are the same.
#[derive(Clone, Copy)]
struct End {
    edge: Edge,
    first: u32,
    last: u32,
}

/// A receiver, and the number of the next in its list.
#[derive(Clone, Copy)]
struct Receiver {
    end: End,
    next: u32,
}

/// The numbers of the first and the last receiver on one channel.
#[derive(Clone, Copy, Default)]
struct List {
    first: u32,
    last: u32,
}

/// The ends that wait for [`Moves::connect`].
#[derive(Default)]
pub(super) struct Ends {
    senders: Vec<End>,
    receivers: Vec<Receiver>,
    /// By channel. They are not cleared between states: a list counts only if its last receiver is
    /// there and on that channel, and such a receiver has brought the list up to date.
    lists: Vec<List>,
}

impl Ends {
    pub fn is_empty(&self) -> bool {
        self.senders.is_empty() && self.receivers.is_empty()
    }

    /// The first receiver on a channel, if no index has faulted.
    #[inline(always)]
    fn first_on(&self, channel: u32) -> u32 {
        let Some(list) = self.lists.get(channel as usize) else {
            return NOBODY;
        };
        match self.receivers.get(list.last as usize) {
            Some(last) if last.end.first == channel => list.first,
            _ => NOBODY,
        }
    }

    /// Makes one list of all receivers that may share a channel with `sender`, and gives the first.
    /// That spoils the lists of the channels.
    #[cold]
    fn gather_for(&mut self, sender: &End) -> u32 {
        let mut first = NOBODY;
        for (at, receiver) in self.receivers.iter_mut().enumerate().rev() {
            if receiver.end.first <= sender.last && sender.first <= receiver.end.last {
                receiver.next = std::mem::replace(&mut first, at as u32);
            }
        }
        first
    }

    // The next two take an end in parts, which come in registers. They make room in a tail call, so
    // that they need to save none.

    #[inline(never)]
    fn add_sender(&mut self, edge: Edge, first: u32, last: u32) {
        if self.senders.len() == self.senders.capacity() {
            return self.make_room_for_sender(edge, first, last);
        }
        self.senders.push(End { edge, first, last });
    }

    #[inline(never)]
    fn add_receiver(&mut self, edge: Edge, first: u32, last: u32) {
        let at = self.receivers.len();
        let has_room = at != self.receivers.capacity();
        let (Some(list), true) = (self.lists.get_mut(first as usize), has_room) else {
            return self.make_room_for_receiver(edge, first, last);
        };
        debug_assert!(at < NOBODY as usize);
        match self.receivers.get_mut(list.last as usize) {
            Some(before) if before.end.first == first => before.next = at as u32,
            _ => list.first = at as u32,
        }
        list.last = at as u32;
        self.receivers.push(Receiver {
            end: End { edge, first, last },
            next: NOBODY,
        });
    }

    #[cold]
    #[inline(never)]
    fn make_room_for_sender(&mut self, edge: Edge, first: u32, last: u32) {
        self.senders.push(End { edge, first, last });
    }

    #[cold]
    #[inline(never)]
    fn make_room_for_receiver(&mut self, edge: Edge, first: u32, last: u32) {
        self.receivers.reserve(1);
        let channels = self
            .lists
            .len()
            .max((first as usize + 1).next_power_of_two());
        self.lists.resize(channels, List::default());
        self.add_receiver(edge, first, last);
    }
}

impl Moves {
    #[inline(always)]
    fn end(
        &mut self,
        edge: Edge,
        (ChannelId(first), len): (ChannelId, u32),
        offset: Result<i64, Fault>,
    ) -> End {
        match offset {
            Ok(offset) => {
                debug_assert!((0..i64::from(len)).contains(&offset));
                let channel = first + offset as u32;
                End {
                    edge,
                    first: channel,
                    last: channel,
                }
            }
            Err(fault) => End {
                edge: self.faulty(edge, fault),
                first,
                last: first + len - 1,
            },
        }
    }

    /// Offers an edge that sends to one receiver.
    #[inline(always)]
    pub fn send(&mut self, edge: Edge, channels: (ChannelId, u32), offset: Result<i64, Fault>) {
        let End { edge, first, last } = self.end(edge, channels, offset);
        self.ends.add_sender(edge, first, last);
    }

    /// Offers an edge that sends to all receivers, even to none.
    #[inline(always)]
    pub fn broadcast(
        &mut self,
        edge: Edge,
        channels: (ChannelId, u32),
        offset: Result<i64, Fault>,
    ) {
        self.send(edge.broadcasting(), channels, offset);
    }

    /// Offers an edge that receives. Receivers must come in the order of their processes.
    #[inline(always)]
    pub fn receive(&mut self, edge: Edge, channels: (ChannelId, u32), offset: Result<i64, Fault>) {
        let End { edge, first, last } = self.end(edge, channels, offset);
        self.ends.add_receiver(edge, first, last);
    }

    /// Matches the senders with the receivers.
    pub fn connect(&mut self) {
        let receivers = &self.ends.receivers;
        debug_assert!(receivers.is_sorted_by_key(|receiver| receiver.end.edge.process().0));
        for at in 0..self.ends.senders.len() {
            let sender = self.ends.senders[at];
            let first = if self.faults.is_empty() {
                self.ends.first_on(sender.first)
            } else {
                self.ends.gather_for(&sender)
            };
            if first == NOBODY && !sender.edge.is_broadcast() {
                continue;
            }
            // Senders times receivers can be more than any memory holds.
            if self.is_full() {
                self.truncated = true;
                break;
            }
            self.pair(&sender, first);
        }
        self.ends.senders.clear();
        self.ends.receivers.clear();
    }

    /// Adds the moves of one sender with the list of receivers that begins with `next`.
    #[inline(always)]
    fn pair(&mut self, sender: &End, mut next: u32) {
        let is_broadcast = sender.edge.is_broadcast();
        let is_free_to_move = !self.committed || sender.edge.is_committed();
        if is_broadcast {
            self.edges.push(sender.edge);
        }
        while let Some(receiver) = self.ends.receivers.get(next as usize) {
            let edge = receiver.end.edge;
            next = receiver.next;
            if edge.process() == sender.edge.process() {
                continue;
            }
            if is_broadcast {
                self.branching |= edge.is_timed();
                self.edges.push(edge.hearing_broadcast());
            } else if is_free_to_move || edge.is_committed() {
                self.edges.push(sender.edge);
                self.edges.push(edge);
                self.keep(sender.first);
            }
        }
        if is_broadcast {
            self.close_on(sender.first);
        }
    }
}
