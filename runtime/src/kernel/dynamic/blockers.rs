//! Priorities: a step is blocked wherever one of a higher priority can be taken.

use super::stack::Level;
use super::steps::Visit;
use super::{Attempt, Declined, Dynamic, Source};
use crate::model::{Group, Moves};
use crate::semantics::Priority;
use std::ops::Range;

/// How many steps that depend on the clocks may block another. Each is a few calls on the thread's
/// own stack.
const MOST_BLOCKERS: usize = 64;

/// The steps of the source that may block another.
#[derive(Default)]
pub(super) struct Blockers {
    /// The highest priority of a step that every valuation can take.
    everywhere: Priority,
    /// Those that only some can take.
    partial: Vec<Blocker>,
}

struct Blocker {
    priority: Priority,
    /// Where its conditions lie in [`Dynamic::holes`].
    hole: Range<usize>,
}

impl Dynamic {
    /// Whether the latest source had a blocker that only some valuations can take.
    pub fn had_partial_blockers(&self) -> bool {
        self.blockers
            .as_ref()
            .is_some_and(|blockers| !blockers.partial.is_empty())
    }

    /// Notes the blockers of the source, which must lie within its invariant.
    pub(super) fn find_blockers(&mut self, source: &Source, moves: &Moves) -> Attempt {
        let Some(mut blockers) = self.blockers.take() else {
            return Ok(());
        };
        let outcome = self.list_blockers(source, moves, &mut blockers);
        self.blockers = Some(blockers);
        outcome
    }

    fn list_blockers(
        &mut self,
        source: &Source,
        moves: &Moves,
        blockers: &mut Blockers,
    ) -> Attempt {
        let description = &source.abstraction.system.description;
        blockers.everywhere = Priority::default();
        blockers.partial.clear();
        let mut conditions = Vec::new();
        // The first party of a move is in each of its steps, and others can only raise the
        // priority.
        let least_of =
            |&group: &Group| Priority::of(group.channel(), &moves.edges(group)[..1], description);
        let least = moves
            .groups()
            .iter()
            .map(least_of)
            .min()
            .unwrap_or_default();
        for &group in moves.groups() {
            debug_assert!(!moves.edges(group)[0].is_optional());
            let most = Priority::of(group.channel(), moves.edges(group), description);
            if most <= least.max(blockers.everywhere) {
                continue;
            }
            self.each_step(source, moves, group, Level::SOURCE, &mut |this, level| {
                let mark = this.conditions.len();
                if this.where_enabled(source, level)?.is_some() {
                    let priority = Priority::of(group.channel(), &this.edges, description);
                    let start = conditions.len();
                    let whole = &this.zones[Level::SOURCE];
                    conditions.extend(this.conditions.iter().filter(|&&atom| !whole.implies(atom)));
                    let hole = start..conditions.len();
                    if hole.is_empty() {
                        blockers.everywhere = blockers.everywhere.max(priority);
                    } else if blockers.partial.len() == MOST_BLOCKERS {
                        return Err(Declined);
                    } else {
                        blockers.partial.push(Blocker { priority, hole });
                    }
                }
                this.conditions.truncate(mark);
                Ok(())
            })?;
        }

        debug_assert!(self.holes.is_empty());
        self.holes.append(&mut conditions);
        Ok(())
    }

    /// As [`Self::each_step`], but only with the parts where the step is not blocked.
    #[inline]
    pub(super) fn each_unblocked_step(
        &mut self,
        source: &Source,
        moves: &Moves,
        group: Group,
        visit: Visit,
    ) -> Attempt {
        let Some(Blockers { everywhere, .. }) = self.blockers else {
            return self.each_step(source, moves, group, Level::SOURCE, visit);
        };
        let description = &source.abstraction.system.description;
        if Priority::of(group.channel(), moves.edges(group), description) < everywhere {
            return Ok(());
        }
        self.each_step(source, moves, group, Level::SOURCE, &mut |this, level| {
            let priority = Priority::of(group.channel(), &this.edges, description);
            if priority < everywhere {
                return Ok(());
            }
            this.unblocked(source, priority, 0, level, visit)
        })
    }

    /// Visits the parts that the partial blockers from `first` on leave to a step.
    fn unblocked(
        &mut self,
        source: &Source,
        priority: Priority,
        first: usize,
        level: Level,
        visit: Visit,
    ) -> Attempt {
        let blockers = &self
            .blockers
            .as_ref()
            .expect("there are priorities")
            .partial;
        let Some(at) = (first..blockers.len()).find(|&at| blockers[at].priority > priority) else {
            return visit(self, level);
        };
        self.outside(
            source,
            blockers[at].hole.clone(),
            level,
            &mut |this, part| this.unblocked(source, priority, at + 1, part, visit),
        )
    }
}
