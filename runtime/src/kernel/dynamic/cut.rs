//! The convex parts of a zone where a predicate holds.
//!
//! They are the same sets as those of [`Predicate::restrict`], but each is only a list of
//! constraints. No part is empty, and the zone implies none of its constraints.

use super::deadlock::Liveness;
use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Source};
use crate::kernel::parts::{Parts, Span};
use crate::property::Predicate;
use tagen_lang::ir::Formula;
use tagen_zones::Constraint;

/// When a predicate is to hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Instant {
    Now,
    /// After so long a wait that each upper bound on a clock fails.
    Late,
}

/// What stays the same throughout a formula.
struct Context<'a> {
    source: &'a Source<'a>,
    predicate: &'a Predicate,
    instant: Instant,
}

/// A part that is being cut further.
struct Piece {
    level: Level,
    span: Span,
}

impl Dynamic {
    /// Lends `work` an empty list of parts.
    pub(super) fn with_parts<T>(&mut self, work: impl FnOnce(&mut Self, &mut Parts) -> T) -> T {
        let mut parts = self.spare_parts.pop().unwrap_or_default();
        parts.clear();
        let outcome = work(self, &mut parts);
        self.spare_parts.push(parts);
        outcome
    }

    /// The zone of a part of that at `level`.
    pub(super) fn part(
        &mut self,
        source: &Source,
        level: Level,
        atoms: &[Constraint],
    ) -> Attempt<Level> {
        let part = self.zones.narrowed(level, atoms, source.limits)?;
        Ok(part.expect("no part is empty"))
    }

    /// Lists where `predicate` holds in the zone at `level`, which lies within the invariant.
    pub(super) fn cut(
        &mut self,
        source: &Source,
        predicate: &Predicate,
        instant: Instant,
        level: Level,
        parts: &mut Parts,
    ) -> Attempt {
        let context = Context {
            source,
            predicate,
            instant,
        };
        let whole = Piece {
            level,
            span: Parts::WHOLE,
        };
        self.cut_by(&context, &predicate.formula, &whole, parts)
    }

    /// Adds the parts of `piece` where `formula` holds.
    fn cut_by(
        &mut self,
        context: &Context,
        formula: &Formula,
        piece: &Piece,
        parts: &mut Parts,
    ) -> Attempt {
        let Context {
            source, predicate, ..
        } = context;
        match formula {
            Formula::Discrete(expr) => match predicate.evaluate(expr, source.state) {
                Ok(0) => Ok(()),
                Ok(_) => parts.push(&piece.span, &[]),
                Err(_) => Err(Declined),
            },
            Formula::Clock(atom) => {
                let atom = source.constraint(predicate, atom)?;
                if context.instant == Instant::Late && atom.is_upper_bound() {
                    return Ok(());
                }
                self.cut_by_atom(atom, piece, parts)
            }
            Formula::Deadlock => match self.liveness(source, piece.level)? {
                Liveness::Everywhere => Ok(()),
                Liveness::Nowhere => parts.push(&piece.span, &[]),
                // Where the general kernel would cut the rest depends on all clocks.
                Liveness::Partly => Err(Declined),
            },
            Formula::NoDeadlock => match self.liveness(source, piece.level)? {
                Liveness::Everywhere => parts.push(&piece.span, &[]),
                Liveness::Nowhere => Ok(()),
                // The general kernel has a part for each piece of a step that is not blocked.
                Liveness::Partly if self.blockers.is_some() => Err(Declined),
                Liveness::Partly => {
                    self.seen.partial_deadlock = true;
                    let mut pasts = self.aside.pasts();
                    pasts.try_for_each(|past| parts.push(&piece.span, past))
                }
            },
            Formula::All(operands) => {
                parts.intersect(&piece.span, operands, |operand, span, parts| {
                    let further = &parts.atoms(span)[piece.span.len()..];
                    let smaller = Piece {
                        level: self.part(source, piece.level, further)?,
                        span: span.clone(),
                    };
                    self.cut_by(context, operand, &smaller, parts)
                })
            }
            Formula::Any(operands) => parts.unite(&piece.span, operands, |operand, parts| {
                self.cut_by(context, operand, piece, parts)
            }),
        }
    }

    fn cut_by_atom(&mut self, atom: Constraint, piece: &Piece, parts: &mut Parts) -> Attempt {
        self.cutting.clear();
        if !self.clocks.translate(&[atom], &mut self.cutting)? {
            return Ok(());
        }
        let zone = &self.zones[piece.level];
        match self.cutting.first() {
            Some(atom) if zone.implies(atom.negated()) => Ok(()),
            Some(&atom) if !zone.implies(atom) => parts.push(&piece.span, &[atom]),
            _ => parts.push(&piece.span, &[]),
        }
    }
}
