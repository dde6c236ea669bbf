//! A quick proof that no valuation of a zone is deadlocked.
//!
//! It is made for all that the zone reaches by waiting. Either time can pass for ever, and some
//! step asks only for lower bounds. Or all waiting leads to the *face* of one of the invariant's
//! upper bounds, and each face has a step that is open on all of it.
//!
//! Priorities make no difference, since a step is blocked only where another can be taken. A clock
//! that stands still has no face, and no waiting meets a lower bound on it.

use super::stack::Level;
use super::{Attempt, Dynamic, Source};
use crate::model::Moves;
use tagen_zones::{Constraint, Key};

/// How time passes in the source.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Time {
    Stands,
    Bounded,
    Endless,
}

impl Dynamic {
    /// True only if no valuation is deadlocked: of the key's zone, or without a key of the whole
    /// invariant.
    pub fn is_surely_live(&mut self, source: &Source, key: Option<&Key>) -> Attempt<bool> {
        self.load(source, key);
        let Some(time) = self.wait_fully(source, Level::SOURCE)? else {
            return Ok(false);
        };
        self.with_moves(source, |this, moves| {
            this.proves_live(source, moves, Level::SOURCE, time)
        })
    }

    /// Makes the zone at `level` all that it reaches by waiting, unless it misses the invariant.
    /// That is left in `ceilings`, and the zone's faces in `faces`.
    pub(super) fn wait_fully(&mut self, source: &Source, level: Level) -> Attempt<Option<Time>> {
        let code = &source.abstraction.system.code;
        let is_urgent = code.is_urgent(source.state, &mut self.urgent_moves);
        let has_stopwatches = source.abstraction.system.description.has_stopwatches();
        if !is_urgent && !has_stopwatches {
            self.zones[level].delay();
        }
        if !self.meet_invariant(source, level)? {
            return Ok(None);
        }
        if !is_urgent && has_stopwatches {
            self.wait_with_stopwatches(level);
        }
        let whole = &self.zones[level];
        let ends_waiting =
            |atom: &&Constraint| atom.is_upper_bound() && !self.stopped.contains(&atom.left);
        let ceilings = self.ceilings.iter().filter(ends_waiting);
        let faces = ceilings.map(|ceiling| ceiling.face());
        self.faces.clear();
        // Some face is always left: that of the bound which ends the waiting of any one valuation.
        self.faces
            .extend(faces.filter(|face| !whole.implies(face.negated())));
        Ok(Some(match (is_urgent, self.faces.is_empty()) {
            (true, _) => Time::Stands,
            (false, true) => Time::Endless,
            (false, false) => Time::Bounded,
        }))
    }

    /// The proof for the zone at `future`, which has [waited fully](Self::wait_fully).
    pub(super) fn proves_live(
        &mut self,
        source: &Source,
        moves: &Moves,
        future: Level,
        time: Time,
    ) -> Attempt<bool> {
        let mut is_live = false;
        for &group in moves.groups() {
            self.each_step(source, moves, group, future, &mut |this, level| {
                let mark = this.conditions.len();
                if this.where_enabled(source, level)?.is_some() {
                    is_live |= this.completes_proof(future, time);
                }
                this.conditions.truncate(mark);
                Ok(())
            })?;
            if is_live {
                break;
            }
        }
        Ok(is_live)
    }

    /// Whether the step with the present conditions is the last that the proof needs.
    fn completes_proof(&mut self, future: Level, time: Time) -> bool {
        let whole = &self.zones[future];
        let mut cutting = self.conditions.iter().filter(|&&atom| !whole.implies(atom));
        match time {
            Time::Stands => cutting.next().is_none(),
            Time::Endless => {
                cutting.all(|atom| atom.is_lower_bound() && !self.stopped.contains(&atom.right))
            }
            Time::Bounded => {
                self.cutting.clear();
                self.cutting.extend(cutting);
                let is_open = |face| {
                    self.cutting
                        .iter()
                        .all(|&atom| whole.implies_within(face, atom))
                };
                self.faces.retain(|&face| !is_open(face));
                self.faces.is_empty()
            }
        }
    }
}
