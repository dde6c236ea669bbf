//! From a step and a part of the source to the keys of its successors.

use super::stack::Level;
use super::{Attempt, Declined, Dynamic, Outlet, Source};
use crate::kernel::source::Admission;
use crate::property::Shape;
use crate::store::Marks;
use tagen_lang::id::ChannelId;
use tagen_zones::{Arrival, Key};

/// How the target was entered.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub marks: Marks,
    /// Whether time passes there.
    pub delay: bool,
    /// Whether the keys go to [`Dynamic::largest`], as those of one of several parts.
    pub is_one_of_several: bool,
}

impl Dynamic {
    /// Takes the step in `edges` from the zone at `level`, if the observer lets it through.
    #[inline]
    pub(super) fn take(
        &mut self,
        source: &Source,
        channel: Option<ChannelId>,
        level: Level,
        outlet: &mut Outlet,
    ) -> Attempt {
        let admission = source.admit(channel, &self.edges);
        if let Admission::Refused = admission {
            return Ok(());
        }
        self.run_updates(source, level)?;
        if let Admission::Matched(positions) = admission {
            self.target[source.matcher_word()] = positions;
        }
        let level = self.zones.copied(level, source.limits)?;
        let zone = &mut self.zones[level];
        self.clocks.enter_target(&self.edges, &self.target, zone);
        self.clocks.update(&self.recorder.updates, zone)?;
        self.arrive(source, level, Marks::ACTION, outlet)?;
        self.clocks.leave_target();
        Ok(())
    }

    /// Enters the source's own discrete state again, with the zone at `level`, which it uses up.
    pub(super) fn stay(
        &mut self,
        source: &Source,
        level: Level,
        marks: Marks,
        outlet: &mut Outlet,
    ) -> Attempt {
        self.target.clear();
        self.target.extend_from_slice(source.state);
        self.clocks
            .enter_target(&[], &self.target, &mut self.zones[level]);
        self.arrive(source, level, marks, outlet)
    }

    /// Lets time pass in the target, from the zone at `level`, which it uses up.
    ///
    /// The invariant is convex, and so mostly is what the observer asks at every instant. It is
    /// then enough that they hold at the two ends of a delay. Upper bounds hold at its start if
    /// they do at its end, and all others the other way round.
    #[inline]
    fn arrive(
        &mut self,
        source: &Source,
        level: Level,
        marks: Marks,
        outlet: &mut Outlet,
    ) -> Attempt {
        let code = &source.abstraction.system.code;
        self.recorder.clear();
        let may_hold = self.clocks.invariant(&self.target, &mut self.recorder);
        if !may_hold.map_err(|_| Declined)? {
            return Ok(());
        }
        let mut to_cut = None;
        if let Some(within) = &source.observer.within {
            match source.record(within, &self.target, &mut self.recorder) {
                Shape::Empty => return Ok(()),
                Shape::Convex => {}
                Shape::Other => to_cut = Some(within),
            }
        }
        self.ceilings.clear();
        if !self
            .clocks
            .translate(&self.recorder.conditions, &mut self.ceilings)?
        {
            return Ok(());
        }
        let mut at = 0;
        while let Some(&constraint) = self.ceilings.get(at) {
            if constraint.is_upper_bound() {
                at += 1;
            } else if self.zones[level].meet(constraint) {
                self.ceilings.swap_remove(at);
            } else {
                return Ok(());
            }
        }
        let mut delay =
            !source.observer.frozen && !code.is_urgent(&self.target, &mut self.urgent_moves);
        if delay && !self.recorder.stopped.is_empty() {
            debug_assert!(source.observer.within.is_none(), "such a query is refused");
            if !self.zones[level].meet_all(&self.ceilings) {
                return Ok(());
            }
            self.wait_with_stopwatches(level);
            // Nothing is left for the writer of the key to do.
            self.ceilings.clear();
            delay = false;
        }
        let entry = Entry {
            marks,
            delay,
            is_one_of_several: false,
        };
        if let Some(within) = to_cut {
            return self.wait_within(source, within, level, entry, outlet);
        }
        self.sides.clear();
        self.split(source, level, entry, outlet)
    }

    /// Splits the zone along the differences whose sides are not yet known, and adds each part. A
    /// delay changes no difference, so this can come before it.
    pub(super) fn split(
        &mut self,
        source: &Source,
        level: Level,
        entry: Entry,
        outlet: &mut Outlet,
    ) -> Attempt {
        let differences = &source.abstraction.format.differences;
        let description = &source.abstraction.system.description;
        debug_assert!(differences.is_empty() || !description.has_stopwatches());
        while let Some(&test) = differences.get(self.sides.len()) {
            let test = self.clocks.difference(test);
            let known = self.sides.len();
            if self.zones[level].implies(test) {
                self.sides.push(true);
                continue;
            }
            if !self.zones[level].implies(test.negated()) {
                let inside = self.zones.narrowed(level, &[test], source.limits)?;
                self.sides.push(true);
                self.split(
                    source,
                    inside.expect("the test cuts the zone"),
                    entry,
                    outlet,
                )?;
                self.sides.truncate(known);
                let is_left = self.zones[level].meet(test.negated());
                assert!(is_left, "the test cuts the zone");
            }
            self.sides.push(false);
        }
        self.add(source, level, entry, outlet)
    }

    #[inline(always)]
    fn add(&mut self, source: &Source, level: Level, entry: Entry, outlet: &mut Outlet) -> Attempt {
        let arrival = Arrival {
            slots: self.clocks.target(),
            delay: entry.delay,
            ceilings: &self.ceilings,
            sides: &self.sides,
        };
        let room = self.writer.room(&arrival);
        let write = |key: &mut Key| self.writer.write(&self.zones[level], &arrival, key);
        if entry.is_one_of_several {
            self.largest
                .offer(source.abstraction.format.order, room, write);
        } else {
            outlet.add(&self.target, entry.marks, room, write);
        }
        outlet.spend(room + self.target.len(), source.limits)
    }
}
