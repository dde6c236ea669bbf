//! Convex parts of a set of valuations, each as the constraints that cut it out.

use super::source::{Attempt, Declined};
use std::ops::Range;
use tagen_lang::ir::Formula;
use tagen_zones::Constraint;

/// How many parts there may be at a time. The general kernel knows when there are too many.
const MOST_PARTS: usize = 128;
/// How many constraints may be noted, with those of parts that were cut further.
const MOST_ATOMS: usize = 1 << 14;

/// Where the constraints of a part lie. Those of a piece of it begin with the same.
pub(super) type Span = Range<usize>;

/// The parts may overlap.
#[derive(Default)]
pub(super) struct Parts {
    atoms: Vec<Constraint>,
    spans: Vec<Span>,
}

impl Parts {
    /// The part without a constraint.
    pub const WHOLE: Span = 0..0;

    pub fn clear(&mut self) {
        self.atoms.clear();
        self.spans.clear();
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn get(&self, at: usize) -> &[Constraint] {
        self.atoms(&self.spans[at])
    }

    pub fn atoms(&self, span: &Span) -> &[Constraint] {
        &self.atoms[span.clone()]
    }

    /// Adds the part of `piece` that meets `atoms`. Without any it has the span of `piece`.
    #[inline]
    pub fn push(&mut self, piece: &Span, atoms: &[Constraint]) -> Attempt {
        if self.spans.len() == MOST_PARTS || self.atoms.len() > MOST_ATOMS {
            return Err(Declined);
        }
        if atoms.is_empty() {
            self.spans.push(piece.clone());
            return Ok(());
        }
        let start = self.atoms.len();
        if !piece.is_empty() {
            self.atoms.extend_from_within(piece.clone());
        }
        self.atoms.extend_from_slice(atoms);
        self.spans.push(start..self.atoms.len());
        Ok(())
    }

    /// Adds the parts of `piece` where all `operands` hold. `cut` adds those of one operand, in a
    /// part that the operands before it have left.
    pub fn intersect(
        &mut self,
        piece: &Span,
        operands: &[Formula],
        mut cut: impl FnMut(&Formula, &Span, &mut Self) -> Attempt,
    ) -> Attempt {
        let start = self.len();
        self.push(piece, &[])?;
        for operand in operands {
            let end = self.len();
            for at in start..end {
                cut(operand, &self.spans[at].clone(), self)?;
            }
            self.spans.drain(start..end);
        }
        Ok(())
    }

    /// Adds the parts of `piece` where any of `operands` holds. `cut` adds those of one operand.
    pub fn unite(
        &mut self,
        piece: &Span,
        operands: &[Formula],
        mut cut: impl FnMut(&Formula, &mut Self) -> Attempt,
    ) -> Attempt {
        let start = self.len();
        for operand in operands {
            let first = self.len();
            cut(operand, self)?;
            // An operand that holds in the whole piece leaves nothing for the others.
            if self.spans.get(first) == Some(piece) {
                self.spans.truncate(start);
                return self.push(piece, &[]);
            }
        }
        Ok(())
    }
}
