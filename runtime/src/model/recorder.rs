//! The general instance of the generated functions: it notes what they ask of the clocks, so that the
//! same constraints serve any representation and scale, deadlocks, priorities and concrete traces.

use super::Clocks;
use tagen_lang::fault::Fault;
use tagen_lang::id::ClockId;
use tagen_zones::{Bound, Constraint};

/// `clock = from + offset`, with the clocks as a zone numbers them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Update {
    pub clock: usize,
    pub from: usize,
    pub offset: i128,
}

impl Update {
    /// The clock whose old value `clock` carries after `updates`, and what was added to it.
    pub fn origin(updates: &[Self], clock: usize) -> (usize, i128) {
        let undo = |(clock, sum), update: &Self| {
            if update.clock == clock {
                (update.from, sum + update.offset)
            } else {
                (clock, sum)
            }
        };
        updates.iter().rev().fold((clock, 0), undo)
    }
}

/// `constant * factor`. It saturates only for constants that make no difference, as in `x > -10¹⁸`.
pub(crate) fn scaled(constant: i64, factor: i128) -> i128 {
    i128::from(constant)
        .saturating_mul(factor)
        .clamp(-1 << 110, 1 << 110)
}

pub(crate) struct Recorder {
    factor: i128,
    /// Every constraint met so far, put in terms of the clocks before the first update.
    pub conditions: Vec<Constraint>,
    pub updates: Vec<Update>,
    /// The conditions, by their place, that keep a clock from going negative, with the fault if they fail.
    pub checks: Vec<(usize, Fault)>,
}

impl Recorder {
    /// `factor` is how many of the zone's units make one of the model's.
    pub fn new(factor: i128) -> Self {
        Self {
            factor,
            conditions: Vec::new(),
            updates: Vec::new(),
            checks: Vec::new(),
        }
    }
}

impl Clocks for Recorder {
    #[inline(never)]
    fn difference(&mut self, left: ClockId, right: ClockId, strict: bool, bound: i64) -> bool {
        let [(left, added), (right, subtracted)] =
            [left, right].map(|clock| Update::origin(&self.updates, clock.index()));
        let bound = Bound::new(scaled(bound, self.factor) - added + subtracted, strict);
        if left == right {
            return bound >= Bound::ZERO;
        }
        self.conditions.push(Constraint::new(left, right, bound));
        true
    }

    #[inline(never)]
    fn ceiling(&mut self, clock: ClockId, strict: bool, bound: Option<i64>) {
        if bound.is_some_and(|bound| !self.difference(clock, ClockId::ZERO, strict, bound)) {
            self.conditions
                .push(Constraint::new(0, 0, Bound::new(0, true)));
        }
    }

    #[inline(never)]
    fn try_assign(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: u32,
    ) -> Result<(), Fault> {
        let (fault, before) = (
            Fault {
                site,
                value: offset,
            },
            self.conditions.len(),
        );
        if offset < 0 && !self.difference(ClockId::ZERO, from, false, offset) {
            return Err(fault);
        }
        self.checks
            .extend((self.conditions.len() > before).then_some((before, fault)));
        self.assign(clock, from, offset);
        Ok(())
    }

    #[inline(never)]
    fn assign(&mut self, clock: ClockId, from: ClockId, offset: i64) {
        self.updates.push(Update {
            clock: clock.index(),
            from: from.index(),
            offset: scaled(offset, self.factor),
        });
    }
}
