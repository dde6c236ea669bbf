//! The steps of one move, each with the part of the source from which its guards hold.
//!
//! The parties decide one after the other, depth first. While a step is visited, `edges` has its
//! participants and `conditions` all that was asked of the source on the way.

use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Source};
use crate::kernel::source::{MOST_DECISIONS, first_party_len};
use crate::model::{Edge, Group, Moves};
use std::ops::Range;

/// How many steps one move may have. The general kernel knows when there are too many.
const MOST_STEPS: usize = 1 << 12;

/// How many choices are tried between two looks at the clock. They may all lead to nothing.
const CHOICES_BETWEEN_CHECKS: u32 = 1 << 12;

/// Goes on with a part of the source.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&mut Dynamic, Level) -> Attempt;

impl Dynamic {
    /// Visits the steps of `group` from the zone at `level`.
    #[inline]
    pub(super) fn each_step(
        &mut self,
        source: &Source,
        moves: &Moves,
        group: Group,
        level: Level,
        visit: Visit,
    ) -> Attempt {
        let edges = moves.edges(group);
        if edges.len() > MOST_DECISIONS {
            let decides = |party: &&[Edge]| party.len() > 1 || party[0].is_timed();
            let deciding = moves.parties(group).filter(decides);
            if deciding.flatten().count() > MOST_DECISIONS {
                return Err(Declined);
            }
        }
        let mut steps = 0;
        self.decide(source, edges, level, &mut |this, level| {
            steps += 1;
            if steps > MOST_STEPS {
                return Err(Declined);
            }
            // The committed party of a move may have been an optional one that stayed behind.
            if moves.is_committed() && !this.edges.iter().any(|edge| edge.is_committed()) {
                return Ok(());
            }
            visit(this, level)
        })
    }

    /// Lets the parties of `undecided` decide, in the zone at `level`.
    fn decide(
        &mut self,
        source: &Source,
        mut undecided: &[Edge],
        level: Level,
        visit: Visit,
    ) -> Attempt {
        self.choices = self.choices.wrapping_add(1);
        if self.choices.is_multiple_of(CHOICES_BETWEEN_CHECKS) {
            source.limits.check_time().map_err(|_| Declined)?;
        }
        let joined = self.edges.len();
        while let Some(&edge) = undecided.first()
            && !edge.is_timed()
            && first_party_len(undecided) == 1
        {
            self.edges.push(edge);
            undecided = &undecided[1..];
        }
        if undecided.is_empty() {
            visit(self, level)?;
            self.edges.truncate(joined);
            return Ok(());
        }

        let (party, later) = undecided.split_at(first_party_len(undecided));
        let mark = self.conditions.len();
        for &edge in party {
            if self.note_guard(source, edge)?
                && let Some(part) =
                    self.zones
                        .narrowed(level, &self.conditions[mark..], source.limits)?
            {
                self.edges.push(edge);
                self.decide(source, later, part, visit)?;
                self.edges.pop();
            }
            self.conditions.truncate(mark);
        }
        if party.iter().all(|edge| edge.is_optional()) {
            self.where_guards_fail(source, party, level, &mut |this, part| {
                this.decide(source, later, part, visit)
            })?;
        }
        self.edges.truncate(joined);
        Ok(())
    }

    /// Adds the clock guard of `edge` to the conditions. It gives false if that can never hold.
    #[inline(always)]
    fn note_guard(&mut self, source: &Source, edge: Edge) -> Attempt<bool> {
        if !edge.is_timed() {
            return Ok(true);
        }
        self.recorder.clear();
        let code = &source.abstraction.system.code;
        let may_hold = code.guard(edge, source.state, &mut self.recorder);
        Ok(may_hold.map_err(|_| Declined)? && self.note_recorded()?)
    }

    /// Visits disjoint parts that together are where the guards of all `edges` fail.
    fn where_guards_fail(
        &mut self,
        source: &Source,
        edges: &[Edge],
        level: Level,
        visit: Visit,
    ) -> Attempt {
        let Some((&edge, others)) = edges.split_first() else {
            return visit(self, level);
        };
        let mark = self.conditions.len();
        if !self.note_guard(source, edge)? {
            self.conditions.truncate(mark);
            return self.where_guards_fail(source, others, level, visit);
        }
        let start = self.holes.len();
        self.holes.extend(self.conditions.drain(mark..));
        self.outside(source, start..self.holes.len(), level, &mut |this, part| {
            this.where_guards_fail(source, others, part, visit)
        })?;
        self.holes.truncate(start);
        Ok(())
    }

    /// Visits disjoint parts that together are the zone at `level` without a conjunction, which
    /// lies at `hole` in `holes`. In each part one atom fails, and those before it hold.
    pub(super) fn outside(
        &mut self,
        source: &Source,
        hole: Range<usize>,
        level: Level,
        visit: Visit,
    ) -> Attempt {
        let mark = self.conditions.len();
        let mut inside = level;
        for at in hole.clone() {
            let atom = self.holes[at];
            if let Some(part) = self
                .zones
                .narrowed(inside, &[atom.negated()], source.limits)?
            {
                self.conditions.push(atom.negated());
                visit(self, part)?;
                self.conditions.pop();
            }
            if at + 1 == hole.end {
                break;
            }
            match self.zones.narrowed(inside, &[atom], source.limits)? {
                Some(part) => inside = part,
                None => break,
            }
            self.conditions.push(atom);
        }
        self.conditions.truncate(mark);
        Ok(())
    }

    /// Runs the updates of the step into `target` and a cleared recorder.
    #[inline(always)]
    pub(super) fn run_updates(&mut self, source: &Source, level: Level) -> Attempt {
        self.target.clear();
        self.target.extend_from_slice(source.state);
        self.recorder.clear();
        let code = &source.abstraction.system.code;
        for &edge in &self.edges {
            let outcome = code.post(edge, &mut self.target, &mut self.recorder);
            outcome.map_err(|_| Declined)?;
        }
        if self.recorder.conditions.is_empty() {
            return Ok(());
        }
        // These conditions keep a clock from going negative. Where one fails, the step is illegal.
        let mark = self.conditions.len();
        let is_legal = self.note_recorded()?
            && self.conditions[mark..]
                .iter()
                .all(|&atom| self.zones[level].implies(atom));
        self.conditions.truncate(mark);
        if is_legal { Ok(()) } else { Err(Declined) }
    }

    /// The part of the zone at `level` from which the step meets its target's invariant. What that
    /// asks of the source is added to the conditions.
    pub(super) fn where_enabled(
        &mut self,
        source: &Source,
        level: Level,
    ) -> Attempt<Option<Level>> {
        self.run_updates(source, level)?;
        let mark = self.conditions.len();
        let may_hold = self.clocks.invariant(&self.target, &mut self.recorder);
        if !may_hold.map_err(|_| Declined)? || !self.note_recorded()? {
            return Ok(None);
        }
        self.zones
            .narrowed(level, &self.conditions[mark..], source.limits)
    }
}
