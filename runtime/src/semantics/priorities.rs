//! A step is blocked wherever one of a higher priority can be taken.

use super::partial::Partial;
use super::step::Step;
use super::valuations::Valuations;
use crate::limits::{Limit, Limits};
use crate::model::Edge;
use tagen_lang::description::Description;
use tagen_lang::id::ChannelId;

/// The fields are compared in order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Priority {
    channel: u32,
    /// The highest among the processes that take part.
    process: u32,
}

impl Priority {
    #[inline]
    pub fn of(channel: Option<ChannelId>, edges: &[Edge], description: &Description) -> Self {
        let channel = match channel {
            Some(channel) => description.channels[channel.index()].priority,
            None => description.default_priority,
        };
        let processes = edges.iter().map(|edge| edge.process());
        let priorities = processes.map(|process| description.processes[process.index()].priority);
        Self {
            channel,
            process: priorities.max().unwrap_or(0),
        }
    }
}

/// What is left of each of a state's steps where none of a higher priority can be taken.
pub(super) fn unblocked<V: Valuations>(
    steps: &[(Step, V)],
    description: &Description,
    limits: &Limits,
) -> Result<Vec<(Step, V)>, Limit> {
    let priorities: Vec<_> = steps
        .iter()
        .map(|(step, _)| Priority::of(step.channel, &step.edges, description))
        .collect();
    let mut kept = Vec::new();
    let mut kept_bytes = 0;
    for ((step, valuations), own_priority) in steps.iter().zip(&priorities) {
        let mut holes = Vec::new();
        for ((other, _), priority) in steps.iter().zip(&priorities) {
            if priority > own_priority {
                holes.push(&other.conditions);
            }
        }
        // Each part comes with the number of holes that have been cut out of it.
        let whole = Partial::new(step.conditions.clone(), valuations.clone());
        let mut parts = vec![(whole, 0)];
        while let Some((part, holes_cut)) = parts.pop() {
            limits.check_list(kept_bytes + parts.len() * part.bytes())?;
            if let Some(hole) = holes.get(holes_cut) {
                for rest in part.failing(hole).into_iter().rev() {
                    parts.push((rest, holes_cut + 1));
                }
                continue;
            }
            let narrowed = Step {
                conditions: part.conditions,
                ..step.clone()
            };
            kept_bytes += narrowed.bytes() + part.valuations.bytes();
            kept.push((narrowed, part.valuations));
        }
    }
    Ok(kept)
}
