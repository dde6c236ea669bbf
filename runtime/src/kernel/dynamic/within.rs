//! Delays that must stay within a condition that is not plainly convex.
//!
//! It finds the same zones as [`crate::kernel::within`], where the method is explained, but skips
//! the crossings that can only lead to smaller ones.

use super::arrival::Entry;
use super::parts::{Instant, Parts};
use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Outlet, Source};
use crate::property::Predicate;
use std::mem::take;
use tagen_zones::{Constraint, DynamicZone};

/// How many zones one delay may reach. Each is a call on the thread's own stack.
const MOST_REACHED: usize = 128;

/// The zones that one delay has reached.
#[derive(Default)]
pub(super) struct Waits {
    /// For each of them, the number of its part.
    parts: Vec<usize>,
    /// Those past the last of `parts` are only room.
    zones: Vec<DynamicZone>,
    /// Those that no other includes.
    largest: Vec<usize>,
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
        let covers = |&other: &usize| self.zones[other].includes_on(zone, &self.active);
        if !self.largest.iter().any(covers) {
            self.largest
                .retain(|&other| !zone.includes_on(&self.zones[other], &self.active));
            self.largest.push(number);
        }
        Ok(())
    }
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

    /// The key's writer sees to the delay and to the upper bounds.
    fn wait_in_one(
        &mut self,
        source: &Source,
        part: &[Constraint],
        level: Level,
        entry: Entry,
        outlet: &mut Outlet,
    ) -> Attempt {
        for &atom in part {
            if atom.is_upper_bound() {
                self.ceilings.push(atom);
            } else if !self.zones[level].meet(atom) {
                return Ok(());
            }
        }
        self.sides.clear();
        self.split(source, level, entry, outlet)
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
        self.waits.parts.clear();
        self.waits.largest.clear();
        let differences = &source.abstraction.format.differences;
        self.clocks.list_active(differences, &mut self.waits.active);
        for at in 0..parts.len() {
            let way = self.zones.copied(level, source.limits)?;
            let zone = &mut self.zones[way];
            if entry.delay {
                self.wait_in(source, parts, at, way)?;
            } else if zone.meet_all(parts.get(at)) && zone.meet_all(&self.ceilings) {
                self.waits.add(source, at, zone)?;
            }
        }

        // These zones have waited already.
        self.ceilings.clear();
        let entry = Entry {
            delay: false,
            ..entry
        };
        for at in 0..self.waits.largest.len() {
            let largest = &mut self.waits.zones[self.waits.largest[at]];
            std::mem::swap(&mut self.zones[level], largest);
            self.sides.clear();
            self.split(source, level, entry, outlet)?;
        }
        Ok(())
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

    /// Notes all that is reached from those valuations at `level` that lie in part `at`. It uses up
    /// the zone.
    fn wait_in(&mut self, source: &Source, parts: &Parts, at: usize, level: Level) -> Attempt {
        let atoms = parts.get(at).iter().copied();
        let upper_bounds = atoms.clone().filter(Constraint::is_upper_bound);
        let mut others = atoms.filter(|atom| !atom.is_upper_bound());
        if !others.all(|atom| self.zones[level].meet(atom))
            || !self.wait_under(level, upper_bounds.clone())
            || self.waits.covers(at, &self.zones[level])
        {
            return Ok(());
        }
        self.waits.add(source, at, &self.zones[level])?;
        // No delay leaves a part without an upper bound.
        if upper_bounds.clone().next().is_none() {
            return Ok(());
        }
        let has_open_border = upper_bounds.clone().any(|atom| atom.bound.is_strict());
        for next in (0..parts.len()).filter(|&next| next != at) {
            let atoms = parts.get(next);
            // A delay that ends in a part without a lower bound was in it from the start.
            if !atoms.iter().any(Constraint::is_lower_bound) {
                continue;
            }
            let known = self.waits.parts.len();
            // The crossing belongs to this part: wait on from the next part's border.
            let way = self.zones.copied(level, source.limits)?;
            let mut lower_bounds = atoms.iter().filter(|atom| atom.is_lower_bound());
            if lower_bounds.all(|&atom| self.zones[way].meet(with_border(atom))) {
                self.zones[way].delay();
                self.wait_in(source, parts, next, way)?;
            }
            // The crossing belongs to the next part: wait up to this part's border, and onto it.
            if has_open_border {
                let way = self.zones.copied(level, source.limits)?;
                if self.wait_under(way, upper_bounds.clone().map(with_border)) {
                    self.wait_in(source, parts, next, way)?;
                }
            }
            self.seen.crossing |= self.waits.parts.len() > known;
        }
        Ok(())
    }
}
