//! One discrete step of the network, with all that it asks of the clocks and does to them.

use super::misstep::Misstep;
use crate::limits::heap_bytes;
use crate::model::{Edge, Update};
use tagen_lang::description::Description;
use tagen_lang::id::ChannelId;
use tagen_zones::Constraint;

#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// The participants, in the order of their updates.
    pub edges: Vec<Edge>,
    pub channel: Option<ChannelId>,
    /// When it can be taken: the guards, and what the target's invariant asks of the source.
    pub conditions: Vec<Constraint>,
    /// What it does to the clocks, in order.
    pub updates: Vec<Update>,
    /// The discrete state that it leads to, or why it is illegal.
    pub target: Result<Vec<u64>, Misstep>,
}

impl Step {
    pub fn labels<'a>(&'a self, description: &'a Description) -> impl Iterator<Item = &'a str> {
        labels(&self.edges, self.channel, description)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + heap_bytes(&self.edges)
            + heap_bytes(&self.conditions)
            + heap_bytes(&self.updates)
            + self.target.as_ref().map_or(0, heap_bytes)
    }
}

/// The event or channel of each participant of a step.
pub(crate) fn labels<'a>(
    edges: &'a [Edge],
    channel: Option<ChannelId>,
    description: &'a Description,
) -> impl Iterator<Item = &'a str> {
    edges.iter().map(move |edge| match channel {
        Some(channel) => description.channels[channel.index()].name.as_str(),
        None => &description.transition(edge.transition()).label,
    })
}
