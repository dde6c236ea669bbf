//! The parts of a zone from which a step can be taken, now or after a delay, and those from which
//! none can.
//!
//! An illegal step counts as one that can be taken, so it never passes for a deadlock.

use super::stepper::Stepper;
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
    while let Some((piece, holes_cut)) = pieces.pop() {
        limits.check_list((survivors.len() + pieces.len()) * piece.bytes())?;
        if let Some(hole) = holes.get(holes_cut) {
            for rest in AnyZone::subtract(vec![piece], hole).into_iter().rev() {
                pieces.push((rest, holes_cut + 1));
            }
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
        // If all waiting ends on a face of the invariant, a step for each face shows that nothing
        // is stuck. These are the faces that have no step yet.
        let mut open_faces = stay.has_last_instant().then(|| stay.at_the_end(&future));
        let mut pasts = Vec::new();
        let mut bytes = 0;
        for step in self.steps(state, future, limits)? {
            let (step, enabled) = step?;
            let past = stay.before(&step, &enabled);
            // Nothing is stuck if all of the zone can wait for this one step.
            if zone.implies_all(&past) {
                return Ok(Vec::new());
            }
            if let Some(faces) = &mut open_faces {
                let enabled = enabled.constraints();
                faces.retain(|face| !face.implies_all(&enabled));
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

    /// The parts of `zone` that are not deadlocked, which may overlap. If that is all of it, it is
    /// the only one.
    pub fn live_parts(
        &mut self,
        state: &[u64],
        zone: AnyZone,
        extent: Extent,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Limit> {
        if extent == Extent::All {
            let stuck = self.stuck_parts(state, zone.clone(), Extent::First, limits)?;
            if stuck.is_empty() {
                return Ok(vec![zone]);
            }
        }
        let stay = self.stay(state);
        let mut parts = Vec::new();
        let future = stay.future(zone.clone());
        for step in self.steps(state, future, limits)? {
            let (step, enabled) = step?;
            limits.check_list(parts.len() * zone.bytes())?;
            let past = stay.before(&step, &enabled);
            parts.extend(zone.clone().and(&past));
            if extent == Extent::First && !parts.is_empty() {
                break;
            }
        }
        Ok(parts)
    }
}
