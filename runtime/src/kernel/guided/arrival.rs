//! From a step to the keys of its successors.

use super::sides::{Test, carried_back};
use super::union::list_parts;
use super::zone::Passage;
use super::{Guided, Move};
use crate::kernel::source::{Admission, Attempt, Declined, Source};
use crate::model::Edge;
use crate::property::Shape;
use crate::store::Marks;
use tagen_zones::{Constraint, Key};

/// Where a key goes.
#[derive(Clone, Copy)]
enum Addressee {
    Outlet,
    Largest,
}

impl Guided {
    /// Takes the step of these `edges` under the conditions, if the observer lets it through.
    #[inline(always)]
    pub(super) fn take(&mut self, taken: &mut Move, edges: &[Edge]) -> Attempt {
        let source = taken.source;
        // The committed party of a move may have been an optional one that stayed behind.
        if taken.is_committed && !edges.iter().any(|edge| edge.is_committed()) {
            return Ok(());
        }
        match (&mut self.target[..], source.state) {
            // This spares the usual state a call.
            ([word], [only]) => *word = *only,
            (target, state) => target.copy_from_slice(state),
        }
        match source.admit(taken.group.channel(), edges) {
            Admission::Refused => return Ok(()),
            Admission::Plain => {}
            Admission::Matched(positions) => self.target[source.matcher_word()] = positions,
        }
        let code = &source.abstraction.system.code;
        self.updates.clear();
        for &edge in edges {
            let outcome = code.post(edge, &mut self.target, &mut self.updates);
            outcome.map_err(|_| Declined)?;
        }
        debug_assert!(self.updates.conditions.is_empty(), "no clock is decreased");

        self.invariant.clear();
        // The packed zone looks up constant ceilings by itself.
        if !source.abstraction.system.description.has_only_ceilings {
            let may_hold = code.invariant(&self.target, &mut self.invariant);
            if !may_hold.map_err(|_| Declined)? {
                return Ok(());
            }
        }
        if let Some(within) = &source.observer.within {
            self.parts.clear();
            match source.record(within, &self.target, &mut self.invariant) {
                Shape::Empty => return Ok(()),
                Shape::Convex => {}
                Shape::Other => {
                    let there = Source {
                        state: &self.target,
                        ..*source
                    };
                    list_parts(&there, within, &mut self.parts)?;
                    if self.parts.len() == 0 {
                        return Ok(());
                    }
                }
            }
        }
        self.target_sides.clear();
        if self.source_sides.is_empty() {
            return self.add(taken);
        }
        self.split(taken)
    }

    /// Finds the sides of the target that are not yet known, and adds a successor for each outcome.
    fn split(&mut self, taken: &mut Move) -> Attempt {
        let differences = &taken.source.abstraction.format.differences;
        while let Some(test) = differences.get(self.target_sides.len()) {
            let known = self.target_sides.len();
            let before = match carried_back(test, &self.updates.updates) {
                None => Test::Decided(self.source_sides[known]),
                Some(atom) => self.sides.test(atom, &self.source_sides)?,
            };
            let holds = match before {
                Test::Decided(holds) => holds,
                Test::Open(atom) if !self.admits_also(taken, atom)? => false,
                Test::Open(atom) if !self.admits_also(taken, atom.negated())? => true,
                Test::Open(atom) => return self.split_at(taken, atom),
            };
            self.target_sides.push(holds);
        }
        self.add(taken)
    }

    /// Whether some valuation meets both the conditions and `atom`.
    fn admits_also(&mut self, taken: &mut Move, atom: Constraint) -> Attempt<bool> {
        let mark = self.conditions.len();
        self.conditions.push(atom);
        let is_possible = self.is_possible(taken, mark);
        self.conditions.truncate(mark);
        is_possible
    }

    /// Goes on on both sides of the next difference, which holds where `atom` did.
    fn split_at(&mut self, taken: &mut Move, atom: Constraint) -> Attempt {
        self.seen.split = true;
        let known = self.target_sides.len();
        for (side, holds) in [(atom, true), (atom.negated(), false)] {
            self.conditions.push(side);
            self.target_sides.push(holds);
            self.split(taken)?;
            self.target_sides.truncate(known);
            self.conditions.pop();
        }
        Ok(())
    }

    /// Adds the successors on the target's sides.
    fn add(&mut self, taken: &mut Move) -> Attempt {
        let source = taken.source;
        let code = &source.abstraction.system.code;
        let delay =
            !source.observer.frozen && !code.is_urgent(&self.target, &mut self.urgent_moves);
        if self.parts.len() == 0 {
            return self.add_one(taken, delay, Addressee::Outlet);
        }
        self.add_union(taken, delay)
    }

    #[inline(never)]
    fn add_union(&mut self, taken: &mut Move, delay: bool) -> Attempt {
        self.seen.union = true;
        self.largest.clear();
        let mark = self.invariant.conditions.len();
        for at in 0..self.parts.len() {
            let part = self.parts.get(at);
            self.invariant.conditions.extend_from_slice(part);
            self.add_one(taken, delay, Addressee::Largest)?;
            self.invariant.conditions.truncate(mark);
        }
        self.largest
            .emit(taken.source, &self.target, Marks::ACTION, taken.outlet)
    }

    /// Writes the key under what must hold in the target, if its sides allow that.
    #[inline(always)]
    fn add_one(&mut self, taken: &mut Move, delay: bool, addressee: Addressee) -> Attempt {
        for &atom in &self.invariant.conditions {
            if atom.left != 0
                && atom.right != 0
                && let Test::Decided(false) = self.sides.test(atom, &self.target_sides)?
            {
                return Ok(());
            }
        }
        let format = &taken.source.abstraction.format;
        let passage = Passage {
            updates: &self.updates.updates,
            target: &self.target,
            invariant: &self.invariant.conditions,
            delay,
        };
        let write = |key: &mut Key| {
            let (sides, columns) = key.split_at_mut(self.side_blocks);
            if self.side_blocks > 0 {
                format.write_sides(&self.target_sides, sides);
            }
            Some(self.side_blocks + self.zone.write(&self.conditions, &passage, columns)?)
        };
        let outlet = &mut *taken.outlet;
        match addressee {
            Addressee::Outlet => outlet.add(&self.target, Marks::ACTION, self.key_room, write),
            Addressee::Largest => self.largest.offer(format.order, self.key_room, write),
        }
        outlet.spend(self.key_room + self.target.len(), taken.source.limits)
    }
}
