//! A quick proof that no valuation of a zone is deadlocked.
//!
//! It is made for all that the zone reaches by waiting. Either time can pass for ever, and some
//! step asks only for lower bounds. Or all waiting leads to the *face* of one of the invariant's
//! upper bounds, and each face has a step that is open on all of it.
//!
//! Priorities make no difference, since a step is blocked only where another can be taken.

use super::stack::Level;
use super::{Attempt, Dynamic, Source};
use tagen_zones::{Constraint, Key};

/// How time passes in the source.
#[derive(Clone, Copy)]
enum Time {
    Stands,
    Bounded,
    Endless,
}

impl Dynamic {
    /// True only if no valuation is deadlocked: of the key's zone, or without a key of the whole
    /// invariant.
    pub fn is_surely_live(&mut self, source: &Source, key: Option<&Key>) -> Attempt<bool> {
        self.load(source, key);
        let code = &source.abstraction.system.code;
        let is_urgent = code.is_urgent(source.state, &mut self.urgent_moves);
        if !is_urgent {
            self.zones[Level::SOURCE].delay();
        }
        if !self.meet_invariant(source)? {
            return Ok(false);
        }
        let whole = &self.zones[Level::SOURCE];
        let ceilings = self.ceilings.iter().filter(|atom| atom.is_upper_bound());
        let faces = ceilings.map(|ceiling| ceiling.face());
        self.faces.clear();
        // Some face is always left: that of the bound which ends the waiting of any one valuation.
        self.faces
            .extend(faces.filter(|face| !whole.implies(face.negated())));
        let time = match (is_urgent, self.faces.is_empty()) {
            (true, _) => Time::Stands,
            (false, true) => Time::Endless,
            (false, false) => Time::Bounded,
        };
        self.with_moves(source, |this, moves| {
            let mut is_live = false;
            for &group in moves.groups() {
                this.each_step(source, moves, group, &mut |this, level| {
                    let mark = this.conditions.len();
                    if this.where_enabled(source, level)?.is_some() {
                        is_live |= this.completes_proof(time);
                    }
                    this.conditions.truncate(mark);
                    Ok(())
                })?;
                if is_live {
                    break;
                }
            }
            Ok(is_live)
        })
    }

    /// Whether the step with the present conditions is the last that the proof needs.
    fn completes_proof(&mut self, time: Time) -> bool {
        let whole = &self.zones[Level::SOURCE];
        let mut cutting = self.conditions.iter().filter(|&&atom| !whole.implies(atom));
        match time {
            Time::Stands => cutting.next().is_none(),
            Time::Endless => cutting.all(Constraint::is_lower_bound),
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
