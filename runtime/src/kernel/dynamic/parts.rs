//! The convex parts of a zone where a predicate holds.
//!
//! They are the same sets as those of [`Predicate::restrict`], but each is only a list of the
//! constraints that cut it out of the zone.

use super::deadlock::Liveness;
use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Source};
use crate::property::Predicate;
use std::ops::Range;
use tagen_lang::ir::Formula;
use tagen_zones::Constraint;

/// How many parts there may be at a time. The general kernel knows when there are too many.
const MOST_PARTS: usize = 128;
/// How many constraints may be noted for one zone, with those of parts that were cut further.
const MOST_ATOMS: usize = 1 << 14;

/// Where the constraints of a part lie in [`Parts::atoms`].
type Span = Range<usize>;

/// Parts of one zone. None is empty, and they may overlap.
#[derive(Default)]
pub(super) struct Parts {
    atoms: Vec<Constraint>,
    spans: Vec<Span>,
}

impl Parts {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// The constraints of a part. The zone implies none of them.
    pub fn get(&self, at: usize) -> &[Constraint] {
        &self.atoms[self.spans[at].clone()]
    }

    /// Adds the piece of `whole` that meets `atoms`. Without any it has the span of `whole`.
    fn push(&mut self, whole: &Span, atoms: &[Constraint]) -> Attempt {
        if self.spans.len() == MOST_PARTS || self.atoms.len() > MOST_ATOMS {
            return Err(Declined);
        }
        if atoms.is_empty() {
            self.spans.push(whole.clone());
            return Ok(());
        }
        let start = self.atoms.len();
        self.atoms.extend_from_within(whole.clone());
        self.atoms.extend_from_slice(atoms);
        self.spans.push(start..self.atoms.len());
        Ok(())
    }
}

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
        parts.atoms.clear();
        parts.spans.clear();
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
        let whole = Piece { level, span: 0..0 };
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
                let scale = source.abstraction.needs.scale.into();
                let atom = predicate.constraint(atom, source.state, scale);
                let atom = atom.map_err(|_| Declined)?;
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
            Formula::All(operands) => self.cut_by_all(context, operands, piece, parts),
            Formula::Any(operands) => {
                let start = parts.len();
                for operand in operands {
                    let first = parts.len();
                    self.cut_by(context, operand, piece, parts)?;
                    // An operand that holds in the whole piece leaves nothing for the others.
                    if parts.spans.get(first) == Some(&piece.span) {
                        parts.spans.truncate(start);
                        return parts.push(&piece.span, &[]);
                    }
                }
                Ok(())
            }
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

    /// Each operand cuts the parts that those before it have left.
    fn cut_by_all(
        &mut self,
        context: &Context,
        operands: &[Formula],
        piece: &Piece,
        parts: &mut Parts,
    ) -> Attempt {
        let start = parts.len();
        parts.push(&piece.span, &[])?;
        for operand in operands {
            let end = parts.len();
            for at in start..end {
                let further = &parts.get(at)[piece.span.len()..];
                let smaller = Piece {
                    level: self.part(context.source, piece.level, further)?,
                    span: parts.spans[at].clone(),
                };
                self.cut_by(context, operand, &smaller, parts)?;
            }
            parts.spans.drain(start..end);
        }
        Ok(())
    }
}
