//! A step is blocked wherever one of a higher priority can be taken.

use super::partners::Partial;
use super::steps::{Step, Valuations};
use crate::limits::{Limit, Limits};
use tagen_lang::description::Description;

/// The channel's priority decides, and then the highest of the processes'.
fn priority(step: &Step, description: &Description) -> (u32, u32) {
    let channel = step.channel.map_or(description.default_priority, |at| {
        description.channels[at.index()].priority
    });
    let processes = step
        .edges
        .iter()
        .map(|edge| description.processes[edge.process().index()].priority);
    (channel, processes.max().unwrap_or(0))
}

/// What is left of each of a state's steps where none of a higher priority can be taken.
pub(super) fn unblocked<V: Valuations>(
    steps: &[(Step, V)],
    description: &Description,
    limits: &Limits,
) -> Result<Vec<(Step, V)>, Limit> {
    let priorities: Vec<_> = steps
        .iter()
        .map(|(step, _)| priority(step, description))
        .collect();
    let mut kept = Vec::new();
    let mut kept_bytes = 0;
    for ((step, valuations), own) in steps.iter().zip(&priorities) {
        let higher = steps
            .iter()
            .zip(&priorities)
            .filter(|&(_, other)| other > own);
        let holes: Vec<_> = higher.map(|((step, _), _)| &step.conditions).collect();
        // Each part comes with the number of holes that have been cut out of it.
        let mut parts = vec![(Partial::new(step.conditions.clone(), valuations.clone()), 0)];
        while let Some((part, cut)) = parts.pop() {
            limits.check_list(kept_bytes + parts.len() * part.bytes())?;
            if let Some(hole) = holes.get(cut) {
                parts.extend(
                    part.failing(hole)
                        .into_iter()
                        .rev()
                        .map(|piece| (piece, cut + 1)),
                );
            } else {
                let step = Step {
                    conditions: part.conditions,
                    ..step.clone()
                };
                kept_bytes += step.bytes() + part.valuations.bytes();
                kept.push((step, part.valuations));
            }
        }
    }
    Ok(kept)
}
