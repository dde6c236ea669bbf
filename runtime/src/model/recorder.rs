//! The general instance of the generated functions: it notes what they ask of the clocks, so that
//! the same constraints serve any representation and scale, deadlocks, priorities and concrete
//! traces.

use super::{Clocks, Stopped};
use tagen_lang::fault::Fault;
use tagen_lang::id::ClockId;
use tagen_zones::{Bound, Constraint};

/// `clock = from + offset`, with the clocks as a zone numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Update {
    pub clock: usize,
    pub from: usize,
    pub offset: i128,
}

impl Update {
    /// The clock whose old value `clock` carries after `updates`, and what was added to it.
    pub fn origin(updates: &[Self], clock: usize) -> (usize, i128) {
        let mut origin = clock;
        let mut added = 0;
        for update in updates.iter().rev() {
            if update.clock == origin {
                origin = update.from;
                added += update.offset;
            }
        }
        (origin, added)
    }
}

/// The size at which scaled constants saturate. It leaves room for sums of 2¹⁰ of them below the
/// 2¹²⁰ that [`Bound::new`] promises.
const LARGEST_SCALED: i128 = 1 << 110;

/// `constant * factor`. It saturates only for constants that make no difference, as in `x > -10¹⁸`.
#[inline]
pub(crate) fn scaled(constant: i64, factor: i128) -> i128 {
    if factor == 1 {
        return constant.into();
    }
    i128::from(constant)
        .saturating_mul(factor)
        .clamp(-LARGEST_SCALED, LARGEST_SCALED)
}

/// A condition that keeps an updated clock from going negative.
#[derive(Clone, Copy)]
pub(crate) struct Check {
    /// Its place in [`Recorder::conditions`].
    pub condition: usize,
    /// The fault of the step where the condition fails.
    pub fault: Fault,
}

pub struct Recorder {
    /// How many of the zone's units make one of the model's.
    factor: i128,
    /// Every constraint met so far, put in terms of the clocks before the first update.
    pub(crate) conditions: Vec<Constraint>,
    pub(crate) updates: Vec<Update>,
    pub(crate) checks: Vec<Check>,
    pub(crate) stopped: Stopped,
}

impl Recorder {
    /// `factor` is how many of the zone's units make one of the model's.
    pub(crate) fn new(factor: i128) -> Self {
        debug_assert!(factor >= 1);
        Self {
            factor,
            conditions: Vec::new(),
            updates: Vec::new(),
            checks: Vec::new(),
            stopped: Stopped::default(),
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.conditions.clear();
        self.updates.clear();
        self.checks.clear();
        self.stopped.clear();
    }

    #[inline(never)]
    fn note_ceiling(&mut self, clock: ClockId, strict: bool, bound: i64) {
        if self.updates.is_empty() {
            let bound = Bound::new(scaled(bound, self.factor), strict);
            return self
                .conditions
                .push(Constraint::new(clock.index(), 0, bound));
        }
        let may_hold = self.difference(clock, ClockId::ZERO, strict, bound);
        if !may_hold {
            // A ceiling cannot answer, so its failure is noted as `0 < 0`.
            self.conditions.push(Constraint::new(0, 0, Bound::below(0)));
        }
    }
}

impl Clocks for Recorder {
    #[inline(never)]
    fn difference(&mut self, left: ClockId, right: ClockId, strict: bool, bound: i64) -> bool {
        let (left, left_offset) = Update::origin(&self.updates, left.index());
        let (right, right_offset) = Update::origin(&self.updates, right.index());
        let constant = scaled(bound, self.factor) - left_offset + right_offset;
        let bound = Bound::new(constant, strict);
        if left == right {
            return bound >= Bound::ZERO;
        }
        self.conditions.push(Constraint::new(left, right, bound));
        true
    }

    #[inline(always)]
    fn ceiling(&mut self, clock: ClockId, strict: bool, bound: Option<i64>) {
        if let Some(bound) = bound {
            self.note_ceiling(clock, strict, bound);
        }
    }

    #[inline]
    fn stop(&mut self, clock: ClockId) {
        self.stopped.insert(clock.index());
    }

    #[inline(never)]
    fn try_assign(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: u32,
    ) -> Result<(), Fault> {
        if offset < 0 {
            let fault = Fault {
                site,
                value: offset,
            };
            let condition = self.conditions.len();
            // `from + offset >= 0`
            let strict = false;
            let may_hold = self.difference(ClockId::ZERO, from, strict, offset);
            if !may_hold {
                return Err(fault);
            }
            // No condition is noted if `from` has just been set to a constant that is large enough.
            if self.conditions.len() > condition {
                self.checks.push(Check { condition, fault });
            }
        }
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
