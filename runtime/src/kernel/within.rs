//! Delays that must stay within a union of zones, which need not be convex.

use super::abstraction::Abstraction;
use super::successor::Successor;
use crate::limits::{Limit, Limits};
use crate::semantics::Stay;
use tagen_zones::{Block, Constraint, Isa};

/// All that `entered` reaches by waiting without ever leaving the union of `parts`.
///
/// Inside one convex part, a delay whose ends are in it stays in it throughout. A delay crosses
/// into another part at an instant that belongs to the one or to the other, which gives two ways to
/// go on.
///
/// Only the zones come out whose keys no other's covers. See [`super::largest`].
pub(super) fn wait_within(
    entered: &Successor,
    stay: &Stay,
    parts: &[Vec<Constraint>],
    abstraction: &Abstraction,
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
        let delayed = arrived.delayed(stay);
        let Some(waited) = delayed.meeting(&parts[at]) else {
            continue;
        };
        // All that follows from a zone also follows from a larger one in the same part.
        let covers =
            |(part, other): &(usize, Successor)| *part == at && other.zone.includes(&waited.zone);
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
            let past_border = on_border.map(|on_border| on_border.delayed(stay));
            for way in onto_border.iter().chain(&past_border) {
                arrivals.push(next, way.meeting(part), limits)?;
            }
        }
        reached.push(at, Some(waited), limits)?;
    }
    if reached.ways.len() == 1 {
        return Ok(reached.ways.into_iter().map(|(_, way)| way).collect());
    }
    with_largest_keys(reached, abstraction, limits)
}

/// Splits `ways` along the tested differences, so that each piece has one key, and gives the pieces
/// whose keys no other covers.
fn with_largest_keys(
    ways: Arrivals,
    abstraction: &Abstraction,
    limits: &Limits,
) -> Result<Vec<Successor>, Limit> {
    let format = &abstraction.format;
    let covers =
        |large: &[Block], small: &[Block]| format.order.covers(Isa::BASELINE, large, small);
    let mut pieces = ways;
    // Popping them then takes the first one first, and of two with one key that is kept.
    pieces.ways.reverse();
    let mut largest: Vec<(Successor, Vec<Block>)> = Vec::new();
    while let Some((at, piece)) = pieces.pop() {
        limits.check_list(largest.len() * piece.bytes())?;
        let zone = &piece.zone;
        let cuts = |test: &&Constraint| !zone.implies(test) && !zone.implies(&test.negated());
        if let Some(&test) = format.differences.iter().find(cuts) {
            for side in [test, test.negated()] {
                pieces.push(at, piece.meeting(&[side]), limits)?;
            }
            continue;
        }
        let key = abstraction.keys(&piece.state, zone, limits)?.remove(0);
        if !largest.iter().any(|(_, other)| covers(other, &key)) {
            largest.retain(|(_, other)| !covers(&key, other));
            largest.push((piece, key));
        }
    }
    Ok(largest.into_iter().map(|(piece, _)| piece).collect())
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
