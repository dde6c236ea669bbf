//! Delays that must stay within a condition that is not plainly convex.
//!
//! It finds the same keys as [`crate::kernel::within`], where the method is explained, but skips
//! the crossings that can only lead to covered ones.

use super::arrival::Entry;
use super::cut::Instant;
use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Outlet, Source};
use crate::kernel::parts::Parts;
use crate::property::Predicate;
use std::mem::take;
use tagen_zones::{Constraint, DynamicZone};

/// From how many zones one delay may go on. Each is a call on the thread's own stack.
const MOST_REACHED: usize = 128;

/// The zones from which one delay has gone on into other parts.
#[derive(Default)]
pub(super) struct Waits {
    /// For each of them, the number of its part.
    parts: Vec<usize>,
    /// Those past the last of `parts` are only room.
    zones: Vec<DynamicZone>,
    /// The slots that count when zones are compared.
    active: Vec<usize>,
}

impl Waits {
    /// Whether a zone that was reached in `part` includes `zone`.
    fn covers(&self, part: usize, zone: &DynamicZone) -> bool {
        let mut reached = self.parts.iter().zip(&self.zones);
        reached.any(|(&at, other)| at == part && other.includes_on(zone, &self.active))
    }

    fn add(&mut self, source: &Source, part: usize, zone: &DynamicZone) -> Attempt {
        let number = self.parts.len();
        if number == MOST_REACHED {
            return Err(Declined);
        }
        if let Some(room) = self.zones.get_mut(number) {
            room.copy_from(zone);
        } else {
            let bytes = (number + 1) * zone.bytes();
            source.limits.check_list(bytes).map_err(|_| Declined)?;
            self.zones.push(zone.clone());
        }
        self.parts.push(part);
        Ok(())
    }
}

/// A delay within several parts.
struct Union<'a, 'o> {
    source: &'a Source<'a>,
    parts: &'a Parts,
    entry: Entry,
    outlet: &'a mut Outlet<'o>,
}

/// `atom`, with `<=` for `<`.
fn with_border(atom: Constraint) -> Constraint {
    Constraint::new(atom.left, atom.right, atom.bound.weak())
}

impl Dynamic {
    /// Adds what the zone at `level`, which it uses up, reaches in the target while `within` holds.
    /// The zone meets the invariant but for the `ceilings`.
    #[inline(never)]
    pub(super) fn wait_within(
        &mut self,
        source: &Source,
        within: &Predicate,
        level: Level,
        entry: Entry,
        outlet: &mut Outlet,
    ) -> Attempt {
        let future = self.zones.copied(level, source.limits)?;
        let is_inhabited = if entry.delay {
            self.zones[future].wait(&self.ceilings)
        } else {
            self.zones[future].meet_all(&self.ceilings)
        };
        if !is_inhabited {
            return Ok(());
        }
        self.with_parts(|this, parts| {
            let target = take(&mut this.target);
            let there = Source {
                state: &target,
                ..*source
            };
            let outcome = this.cut(&there, within, Instant::Now, future, parts);
            this.target = target;
            outcome?;
            match parts.len() {
                0 => Ok(()),
                1 => this.wait_in_one(source, parts.get(0), level, entry, outlet),
                _ => this.wait_in_union(source, parts, level, entry, outlet),
            }
        })
    }

    /// Adds what is reached without leaving `part`. It uses up the zone at `level`. The key's
    /// writer sees to the delay and to the upper bounds.
    fn wait_in_one(
        &mut self,
        source: &Source,
        part: &[Constraint],
        level: Level,
        entry: Entry,
        outlet: &mut Outlet,
    ) -> Attempt {
        let mut others = part.iter().filter(|atom| !atom.is_upper_bound());
        if !others.all(|&atom| self.zones[level].meet(atom)) {
            return Ok(());
        }
        let mark = self.ceilings.len();
        let upper_bounds = part.iter().filter(|atom| atom.is_upper_bound());
        self.ceilings.extend(upper_bounds);
        self.sides.clear();
        self.split(source, level, entry, outlet)?;
        self.ceilings.truncate(mark);
        Ok(())
    }

    fn wait_in_union(
        &mut self,
        source: &Source,
        parts: &Parts,
        level: Level,
        entry: Entry,
        outlet: &mut Outlet,
    ) -> Attempt {
        self.seen.union = true;
        self.largest.clear();
        self.waits.parts.clear();
        let differences = &source.abstraction.format.differences;
        self.clocks.list_active(differences, &mut self.waits.active);
        let mut union = Union {
            source,
            parts,
            entry: Entry {
                is_one_of_several: true,
                ..entry
            },
            outlet,
        };
        for at in 0..parts.len() {
            let way = self.zones.copied(level, source.limits)?;
            self.wait_in(&mut union, at, way)?;
        }
        self.largest.emit(source, &self.target, entry.marks, outlet)
    }

    /// Lets the zone at `level` wait under the ceilings and `further` ones, and tells whether any
    /// valuation meets them.
    fn wait_under(&mut self, level: Level, further: impl Iterator<Item = Constraint>) -> bool {
        let mark = self.ceilings.len();
        self.ceilings.extend(further);
        let is_left = self.zones[level].wait(&self.ceilings);
        self.ceilings.truncate(mark);
        is_left
    }

    /// Adds all that is reached from those valuations at `level` that lie in part `at`. It uses up
    /// the zone.
    fn wait_in(&mut self, union: &mut Union, at: usize, level: Level) -> Attempt {
        let Union {
            source,
            parts,
            entry,
            ..
        } = *union;
        let part = parts.get(at);
        let upper_bounds = part.iter().copied().filter(Constraint::is_upper_bound);
        // A delay leaves a part only over an upper bound, and enters one only over a lower bound.
        let can_leave = entry.delay && upper_bounds.clone().next().is_some();
        let can_enter = |&next: &usize| parts.get(next).iter().any(Constraint::is_lower_bound);
        let onward = (0..parts.len()).filter(|&next| can_leave && next != at);
        let onward = onward.filter(can_enter);
        if onward.clone().next().is_none() {
            return self.wait_in_one(source, part, level, entry, union.outlet);
        }

        let mut others = part.iter().filter(|atom| !atom.is_upper_bound());
        if !others.all(|&atom| self.zones[level].meet(atom))
            || !self.wait_under(level, upper_bounds.clone())
            || self.waits.covers(at, &self.zones[level])
        {
            return Ok(());
        }
        self.waits.add(source, at, &self.zones[level])?;
        let has_open_border = upper_bounds.clone().any(|atom| atom.bound.is_strict());
        for next in onward {
            // The crossing belongs to this part: wait on from the next part's border.
            let way = self.zones.copied(level, source.limits)?;
            let mut lower_bounds = parts.get(next).iter().filter(|atom| atom.is_lower_bound());
            if lower_bounds.all(|&atom| self.zones[way].meet(with_border(atom))) {
                self.seen.crossing = true;
                self.zones[way].delay();
                self.wait_in(union, next, way)?;
            }
            // The crossing belongs to the next part: wait up to this part's border, and onto it.
            if has_open_border {
                let way = self.zones.copied(level, source.limits)?;
                if self.wait_under(way, upper_bounds.clone().map(with_border)) {
                    self.wait_in(union, next, way)?;
                }
            }
        }
        self.wait_in_one(source, part, level, entry, union.outlet)
    }
}
