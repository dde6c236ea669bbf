//! Delays that must stay within a union of zones, which need not be convex.

use super::successor::Successor;
use crate::limits::{Limit, Limits};
use crate::semantics::Stay;
use tagen_zones::{AnyZone, Constraint};

/// All that `entered` reaches by waiting without ever leaving the union of `parts`.
///
/// Inside one convex part, a delay whose ends are in it stays in it throughout. A delay crosses
/// into another part at an instant that belongs to the one or to the other, which gives two ways to
/// go on.
///
/// Only the zones come out that no other includes on the `active` clocks, which are all that a key
/// or a part speaks of. So the keys do not depend on the order of the parts.
pub(super) fn wait_within(
    entered: &Successor,
    stay: &Stay,
    parts: &[Vec<Constraint>],
    active: &[usize],
    limits: &Limits,
) -> Result<Vec<Successor>, Limit> {
    let mut arrivals = Arrivals::default();
    for (at, part) in parts.iter().enumerate() {
        arrivals.push(at, entered.meeting(part), limits)?;
    }
    let mut reached = Arrivals::default();
    while let Some((at, arrived)) = arrivals.pop() {
        if stay.urgent {
            reached.push(at, Some(arrived), limits)?;
            continue;
        }
        limits.check_time()?;
        let delayed = arrived.delayed();
        let Some(waited) = delayed.meeting(&parts[at]) else {
            continue;
        };
        // All that follows from a zone also follows from a larger one in the same part.
        let covers = |(part, other): &(usize, Successor)| {
            *part == at && includes_on(&other.zone, &waited.zone, active)
        };
        if reached.ways.iter().any(covers) {
            continue;
        }
        // The crossing belongs to the next part: wait up to this part's border, and onto it.
        let onto_border = delayed.meeting(&with_border(&parts[at], Constraint::is_upper_bound));
        for (next, part) in parts.iter().enumerate() {
            if next == at {
                continue;
            }
            limits.check_time()?;
            // The crossing belongs to this part: wait on from the next part's border.
            let on_border = waited.meeting(&with_border(part, Constraint::is_lower_bound));
            let past_border = on_border.map(Successor::delayed);
            for way in onto_border.iter().chain(&past_border) {
                arrivals.push(next, way.meeting(part), limits)?;
            }
        }
        reached.push(at, Some(waited), limits)?;
    }
    let mut largest: Vec<Successor> = Vec::new();
    for (_, way) in reached.ways {
        limits.check_time()?;
        let covers = |other: &Successor| includes_on(&other.zone, &way.zone, active);
        if !largest.iter().any(covers) {
            largest.retain(|other| !includes_on(&way.zone, &other.zone, active));
            largest.push(way);
        }
    }
    Ok(largest)
}

/// Whether `large` includes `small`, if only these `clocks` count.
fn includes_on(large: &AnyZone, small: &AnyZone, clocks: &[usize]) -> bool {
    clocks.iter().all(|&left| {
        let is_looser = |&right: &usize| large.bound(left, right) >= small.bound(left, right);
        clocks.iter().all(is_looser)
    })
}

/// `part`, with `<=` for `<` in the constraints that `is_border` picks.
fn with_border(part: &[Constraint], is_border: fn(&Constraint) -> bool) -> Vec<Constraint> {
    let mut constraints = part.to_vec();
    for atom in &mut constraints {
        if is_border(atom) {
            atom.bound = atom.bound.weak();
        }
    }
    constraints
}

/// A stack of ways into numbered parts, which keeps within the limits.
#[derive(Default)]
struct Arrivals {
    ways: Vec<(usize, Successor)>,
    /// What the ways take together.
    bytes: usize,
}

impl Arrivals {
    fn push(&mut self, part: usize, way: Option<Successor>, limits: &Limits) -> Result<(), Limit> {
        if let Some(way) = way {
            self.bytes += way.bytes();
            self.ways.push((part, way));
        }
        limits.check_list(self.bytes)
    }

    fn pop(&mut self) -> Option<(usize, Successor)> {
        let (part, way) = self.ways.pop()?;
        self.bytes -= way.bytes();
        Some((part, way))
    }
}
