//! Matching the senders on channels with their receivers.
//!
//! Generated code names a channel by `channels`, the first of an array and its length, and by
//! `offset`, the outcome of the index into that array.

use super::Moves;
use crate::model::Edge;
use tagen_lang::fault::Fault;
use tagen_lang::id::ChannelId;

/// With more senders than this, it pays to sort the receivers by their channel.
const FEW_SENDERS: usize = 8;

/// An edge that sends or receives. If its index faulted it stands for the whole array of channels,
/// from `first` to `last`. Otherwise the two are the same.
#[derive(Clone, Copy)]
pub(super) struct End {
    edge: Edge,
    first: u32,
    last: u32,
    /// Whether it sends to all that listen.
    broadcast: bool,
}

impl End {
    #[inline]
    fn hears(&self, sender: &Self) -> bool {
        let shares_channel = self.first <= sender.last && sender.first <= self.last;
        shares_channel && self.edge.process() != sender.edge.process()
    }
}

/// The ends on one channel, among ends that are sorted by it.
#[inline]
fn on_channel(sorted: &[End], channel: u32) -> &[End] {
    let start = sorted.partition_point(|end| end.first < channel);
    let rest = &sorted[start..];
    let len = rest.partition_point(|end| end.first == channel);
    &rest[..len]
}

impl Moves {
    /// An end that does not broadcast.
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
                    broadcast: false,
                }
            }
            Err(fault) => End {
                edge: self.faulty(edge, fault),
                first,
                last: first + len - 1,
                broadcast: false,
            },
        }
    }

    /// Offers an edge that sends to one receiver.
    pub fn send(&mut self, edge: Edge, channels: (ChannelId, u32), offset: Result<i64, Fault>) {
        let end = self.end(edge, channels, offset);
        self.senders.push(end);
    }

    /// Offers an edge that sends to all receivers, even to none.
    pub fn broadcast(
        &mut self,
        edge: Edge,
        channels: (ChannelId, u32),
        offset: Result<i64, Fault>,
    ) {
        let end = self.end(edge, channels, offset);
        self.senders.push(End {
            broadcast: true,
            ..end
        });
    }

    /// Offers an edge that receives. Receivers must come in the order of their processes.
    pub fn receive(&mut self, edge: Edge, channels: (ChannelId, u32), offset: Result<i64, Fault>) {
        let end = self.end(edge, channels, offset);
        self.receivers.push(end);
    }

    /// Matches the senders with the receivers.
    pub fn connect(&mut self) {
        debug_assert!(self.receivers.is_sorted_by_key(|end| end.edge.process().0));
        let mut senders = std::mem::take(&mut self.senders);
        let mut receivers = std::mem::take(&mut self.receivers);
        // Without a fault, each end is on one channel. The sort is stable, so the receivers on each
        // stay in the order of their processes.
        let is_sorted = self.faults.is_empty() && senders.len() > FEW_SENDERS;
        if is_sorted {
            receivers.sort_by_key(|end| end.first);
        }
        for sender in senders.drain(..) {
            // Senders times receivers can be more than any memory holds.
            if self.is_full() {
                self.truncated = true;
                break;
            }
            let candidates = if is_sorted {
                on_channel(&receivers, sender.first)
            } else {
                &receivers
            };
            let partners = candidates.iter().filter(|end| end.hears(&sender));
            if sender.broadcast {
                self.edges.push(sender.edge);
                for receiver in partners {
                    self.branching |= receiver.edge.is_timed();
                    self.edges.push(receiver.edge.hearing_broadcast());
                }
                self.close_on(sender.first);
            } else {
                for receiver in partners {
                    self.edges.extend([sender.edge, receiver.edge]);
                    self.close_on(sender.first);
                }
            }
        }
        // The lists go back empty, with their room for the next state.
        receivers.clear();
        self.senders = senders;
        self.receivers = receivers;
    }
}
