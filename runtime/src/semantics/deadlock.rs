//! The parts of a zone from which a step can be taken, now or after a delay, and those from which none can.
//!
//! An illegal step counts as one that can be taken, so it never passes for a deadlock.

use super::steps::Stepper;
use crate::limits::{Limit, Limits, heap_bytes};
use tagen_zones::{AnyZone, Constraint};

/// How many of the parts of a zone the caller needs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    First,
    All,
}

/// Disjoint zones that together are `zones` without the `holes`.
///
/// There can be exponentially many. Going depth first finds the first without holding the others.
pub(crate) fn outside(
    zones: Vec<AnyZone>,
    holes: &[Vec<Constraint>],
    extent: Extent,
    limits: &Limits,
) -> Result<Vec<AnyZone>, Limit> {
    let mut survivors = Vec::new();
    // Each piece comes with the number of holes that have been cut out of it.
    let mut pieces: Vec<_> = zones.into_iter().rev().map(|zone| (zone, 0)).collect();
    while let Some((piece, cut)) = pieces.pop() {
        limits.check_list((survivors.len() + pieces.len()) * piece.bytes())?;
        if let Some(hole) = holes.get(cut) {
            pieces.extend(
                AnyZone::subtract(vec![piece], hole)
                    .into_iter()
                    .rev()
                    .map(|rest| (rest, cut + 1)),
            );
            continue;
        }
        survivors.push(piece);
        if extent == Extent::First {
            break;
        }
    }
    Ok(survivors)
}

impl Stepper {
    /// The deadlocked parts of `zone`, which are disjoint.
    pub fn stuck_parts(
        &mut self,
        state: &[u64],
        zone: AnyZone,
        extent: Extent,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Limit> {
        let stay = self.stay(state);
        let future = stay.future(zone.clone());
        // If all waiting ends on a face of the invariant, a step for each face shows that nothing is stuck.
        let mut faces = stay.has_last_instant().then(|| stay.at_the_end(&future));
        let mut pasts = Vec::new();
        let mut bytes = 0;
        for step in self.steps(state, future, limits)? {
            let (_, enabled) = step?;
            let past = stay.past(&enabled);
            if past.iter().all(|constraint| zone.implies(constraint)) {
                return Ok(Vec::new());
            }
            if let Some(faces) = &mut faces {
                let enabled = enabled.constraints();
                faces.retain(|face| !enabled.iter().all(|constraint| face.implies(constraint)));
                if faces.is_empty() {
                    return Ok(Vec::new());
                }
            }
            bytes += heap_bytes(&past);
            limits.check_list(bytes)?;
            pasts.push(past);
        }
        outside(vec![zone], &pasts, extent, limits)
    }

    /// The other parts, which may overlap.
    pub fn live_parts(
        &mut self,
        state: &[u64],
        zone: AnyZone,
        extent: Extent,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Limit> {
        let stay = self.stay(state);
        let mut parts = Vec::new();
        for step in self.steps(state, stay.future(zone.clone()), limits)? {
            let (_, enabled) = step?;
            limits.check_list(parts.len() * zone.bytes())?;
            parts.extend(zone.clone().and(&stay.past(&enabled)));
            if extent == Extent::First && !parts.is_empty() {
                break;
            }
        }
        Ok(parts)
    }
}
