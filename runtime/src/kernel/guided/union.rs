//! A condition that is a union of convex parts, between which no delay needs to cross.
//!
//! A delay leaves a part only over an upper bound, and enters one only over a lower bound. Unless
//! one part has the first and another the second, a delay that keeps to the union thus keeps to one
//! part, and each can be taken as a convex condition.

use crate::kernel::parts::{Parts, Span};
use crate::kernel::source::{Attempt, Declined, Source};
use crate::property::Predicate;
use tagen_lang::ir::Formula;
use tagen_zones::Constraint;

/// Lists the parts of `predicate` in the state of `there`. It declines if they need a zone, or if a
/// delay may cross between them.
pub(super) fn list_parts(there: &Source, predicate: &Predicate, parts: &mut Parts) -> Attempt {
    parts.clear();
    add_parts(there, predicate, &predicate.formula, &Parts::WHOLE, parts)?;
    let having = |kind: fn(&Constraint) -> bool| {
        let parts = &*parts;
        (0..parts.len()).filter(move |&at| parts.get(at).iter().any(kind))
    };
    let mut exits = having(Constraint::is_upper_bound);
    if exits.any(|from| having(Constraint::is_lower_bound).any(|to| to != from)) {
        return Err(Declined);
    }
    Ok(())
}

/// Adds the parts of `piece` where `formula` holds.
fn add_parts(
    there: &Source,
    predicate: &Predicate,
    formula: &Formula,
    piece: &Span,
    parts: &mut Parts,
) -> Attempt {
    match formula {
        Formula::Discrete(expr) => match predicate.evaluate(expr, there.state) {
            Ok(0) => Ok(()),
            Ok(_) => parts.push(piece, &[]),
            Err(_) => Err(Declined),
        },
        Formula::Clock(atom) => parts.push(piece, &[there.constraint(predicate, atom)?]),
        Formula::Deadlock | Formula::NoDeadlock => Err(Declined),
        Formula::All(operands) => parts.intersect(piece, operands, |operand, smaller, parts| {
            add_parts(there, predicate, operand, smaller, parts)
        }),
        Formula::Any(operands) => parts.unite(piece, operands, |operand, parts| {
            add_parts(there, predicate, operand, piece, parts)
        }),
    }
}
