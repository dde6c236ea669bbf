//! The zones of one expansion: the source, and ever smaller parts of it.

use super::{Attempt, Declined};
use crate::limits::Limits;
use std::ops::{Index, IndexMut};
use tagen_zones::{Constraint, DynamicZone, Precision};

/// How deep the parts may nest. Each level is a few calls on the thread's own stack.
const MOST_LEVELS: usize = 256;
/// How many bytes of zones are copied between two looks at the clock: about a millisecond's work.
const BYTES_BETWEEN_CHECKS: usize = 1 << 20;

/// A place in the stack. Work on the zone at one level may overwrite all above it.
#[derive(Clone, Copy)]
pub(super) struct Level(usize);

impl Level {
    pub const SOURCE: Self = Self(0);
}

pub(super) struct Stack {
    zones: Vec<DynamicZone>,
    /// The bytes that have been copied since the limits were looked at.
    copied: usize,
}

impl Stack {
    pub fn new(precision: Precision) -> Self {
        Self {
            zones: vec![DynamicZone::new(precision)],
            copied: 0,
        }
    }

    /// A copy of the zone at `level`, one level up. It declines at a limit, which the general
    /// kernel then meets and reports.
    #[inline]
    pub fn copied(&mut self, Level(level): Level, limits: &Limits) -> Attempt<Level> {
        self.copied += self.zones[level].bytes();
        if self.copied > BYTES_BETWEEN_CHECKS || level + 1 == self.zones.len() {
            self.make_room(level, limits)?;
        }
        let (below, above) = self.zones.split_at_mut(level + 1);
        above[0].copy_from(&below[level]);
        Ok(Level(level + 1))
    }

    #[cold]
    fn make_room(&mut self, level: usize, limits: &Limits) -> Attempt {
        self.copied = 0;
        let bytes = (level + 2) * self.zones[level].bytes();
        if level == MOST_LEVELS || limits.check_list(bytes).is_err() {
            return Err(Declined);
        }
        if level + 1 == self.zones.len() {
            self.zones.push(self.zones[level].clone());
        }
        Ok(())
    }

    /// The part of the zone at `level` that meets `constraints`, if there is one. It is that zone
    /// itself if they take nothing away.
    #[inline]
    pub fn narrowed(
        &mut self,
        level: Level,
        constraints: &[Constraint],
        limits: &Limits,
    ) -> Attempt<Option<Level>> {
        let whole = &self[level];
        let Some(first) = constraints.iter().position(|&atom| !whole.implies(atom)) else {
            return Ok(Some(level));
        };
        if whole.implies(constraints[first].negated()) {
            return Ok(None);
        }
        let part = self.copied(level, limits)?;
        for &constraint in &constraints[first..] {
            if !self[part].meet(constraint) {
                return Ok(None);
            }
        }
        Ok(Some(part))
    }
}

impl Index<Level> for Stack {
    type Output = DynamicZone;

    #[inline(always)]
    fn index(&self, Level(level): Level) -> &DynamicZone {
        &self.zones[level]
    }
}

impl IndexMut<Level> for Stack {
    #[inline(always)]
    fn index_mut(&mut self, Level(level): Level) -> &mut DynamicZone {
        &mut self.zones[level]
    }
}
