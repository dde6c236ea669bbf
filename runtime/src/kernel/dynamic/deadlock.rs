//! Where a zone is deadlocked, exactly, for a condition that asks.
//!
//! A valuation is live if it lies in the *past* of some step: it can wait until the step is
//! enabled.

use super::live::Time;
use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Source};
use crate::model::{Edge, Moves};
use std::mem::swap;
use std::ops::Range;
use tagen_zones::Constraint;

/// How many steps may each be within reach of only a part of the zone. Each is a few calls on the
/// thread's own stack.
const MOST_PASTS: usize = 64;

/// Which valuations of a zone are not deadlocked.
pub(super) enum Liveness {
    Everywhere,
    Nowhere,
    /// Those in one of [`Aside::pasts`], which are not all.
    Partly,
}

/// The steps of a target are tried in the midst of a step of the source. This is a second set of
/// the lists that both need.
#[derive(Default)]
pub(super) struct Aside {
    moves: Moves,
    edges: Vec<Edge>,
    conditions: Vec<Constraint>,
    holes: Vec<Constraint>,
    target: Vec<u64>,
    ceilings: Vec<Constraint>,
    /// Where the past of each step lies in `past_atoms`.
    pasts: Vec<Range<usize>>,
    past_atoms: Vec<Constraint>,
}

impl Aside {
    /// For each step, what cuts its past out of the latest zone that was [`Liveness::Partly`].
    pub fn pasts(&self) -> impl Iterator<Item = &[Constraint]> {
        self.pasts.iter().map(|past| &self.past_atoms[past.clone()])
    }
}

impl Dynamic {
    /// For the zone at `level`, which lies within the invariant.
    pub(super) fn liveness(&mut self, source: &Source, level: Level) -> Attempt<Liveness> {
        self.seen.deadlock = true;
        self.swap_aside();
        self.edges.clear();
        self.conditions.clear();
        self.holes.clear();
        let outcome = self.with_moves(source, |this, moves| {
            this.find_liveness(source, moves, level)
        });
        self.swap_aside();
        outcome
    }

    fn swap_aside(&mut self) {
        let aside = &mut self.aside;
        swap(&mut self.moves, &mut aside.moves);
        swap(&mut self.edges, &mut aside.edges);
        swap(&mut self.conditions, &mut aside.conditions);
        swap(&mut self.holes, &mut aside.holes);
        swap(&mut self.target, &mut aside.target);
        swap(&mut self.ceilings, &mut aside.ceilings);
    }

    fn find_liveness(&mut self, source: &Source, moves: &Moves, zone: Level) -> Attempt<Liveness> {
        let future = self.zones.copied(zone, source.limits)?;
        let time = self.wait_fully(source, future)?.ok_or(Declined)?;
        if self.proves_live(source, moves, future, time)? {
            return Ok(Liveness::Everywhere);
        }
        // The pasts below are those of clocks that all run.
        if source.abstraction.system.description.has_stopwatches() {
            return Err(Declined);
        }
        self.aside.pasts.clear();
        self.aside.past_atoms.clear();
        for &group in moves.groups() {
            self.each_step(source, moves, group, future, &mut |this, level| {
                let mark = this.conditions.len();
                if this.where_enabled(source, level)?.is_some() {
                    this.note_past(zone, time)?;
                }
                this.conditions.truncate(mark);
                Ok(())
            })?;
        }
        if self.aside.pasts.is_empty() {
            return Ok(Liveness::Nowhere);
        }
        if self.aside.pasts.iter().any(Range::is_empty) {
            return Ok(Liveness::Everywhere);
        }
        debug_assert!(self.holes.is_empty());
        self.holes.extend_from_slice(&self.aside.past_atoms);
        Ok(if self.escapes_pasts(source, 0, zone)? {
            Liveness::Partly
        } else {
            Liveness::Everywhere
        })
    }

    /// Notes the past of the step with the present conditions, as far as it cuts `zone`.
    ///
    /// Waiting changes no difference and mends no upper bound, so those must hold at once. A lower
    /// bound must be met before any upper bound ends the wait, which bounds the difference of their
    /// two clocks.
    fn note_past(&mut self, zone: Level, time: Time) -> Attempt {
        let Aside {
            pasts, past_atoms, ..
        } = &mut self.aside;
        if pasts.len() == MOST_PASTS {
            return Err(Declined);
        }
        let zone = &self.zones[zone];
        let start = past_atoms.len();
        for &atom in self.conditions.iter().filter(|&&atom| !zone.implies(atom)) {
            if time == Time::Stands || !atom.is_lower_bound() {
                past_atoms.push(atom);
                continue;
            }
            let all = self.conditions.iter().chain(&self.ceilings);
            for upper in all.filter(|upper| upper.is_upper_bound()) {
                let in_time = Constraint::new(upper.left, atom.right, upper.bound + atom.bound);
                if !zone.implies(in_time) {
                    past_atoms.push(in_time);
                }
            }
        }
        pasts.push(start..past_atoms.len());
        Ok(())
    }

    /// Whether some valuation at `level` is in none of the pasts from `first` on, which lie in
    /// `holes`.
    fn escapes_pasts(&mut self, source: &Source, first: usize, level: Level) -> Attempt<bool> {
        let Some(past) = self.aside.pasts.get(first).cloned() else {
            return Ok(true);
        };
        let mut escapes = false;
        self.outside(source, past, level, &mut |this, part| {
            escapes = escapes || this.escapes_pasts(source, first + 1, part)?;
            Ok(())
        })?;
        Ok(escapes)
    }
}
