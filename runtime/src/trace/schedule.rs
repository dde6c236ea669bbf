//! The system of difference constraints whose solutions are the timings of a path.
//!
//! The unknowns are the times of some *instants*. Instant 0 is the start of the run. Each clock `c`
//! has instant `c`, at or before the start, at which it would have been zero. Each delay ends at a
//! further instant. At any point of the path, every clock has an [`Origin`]:
//!
//! ```text
//! value = time[now] - time[since] + offset
//! ```
//!
//! The zero clock fits this with `since = now` and no offset. In the difference of two clocks
//! `time[now]` cancels, so all that happens along the path comes down to this:
//!
//! ```text
//! x - y <= c    time[y.since] - time[x.since] <= c - x.offset + y.offset, and the same for <
//! x = y + c     x.since = y.since, and x.offset = y.offset + c
//! a delay       time[now] - time[next] <= 0, and the new instant `next` becomes `now`
//! ```
//!
//! Nothing is asked of the time inside a delay. What must hold there is convex, and the path
//! requires it at both ends.

use super::solver::Difference;
use crate::kernel::{General, Op};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::{System, Update};
use crate::semantics::Step;
use std::sync::Arc;
use tagen_zones::{Bound, Constraint};

/// The memory of a constraint: as it is noted, and on a grid.
const DIFFERENCE_BYTES: usize = size_of::<Difference<Bound>>() + size_of::<Difference<i128>>();
/// The memory of an instant: its time in two solutions, and the solver's two notes on it.
const INSTANT_BYTES: usize = 4 * size_of::<i128>();

/// One item of a path.
#[derive(Clone, Copy)]
pub(super) enum Happening<'a> {
    Op(Op),
    Step(&'a Step),
}

/// A clock had the value `offset` at the instant `since`, and has run from then on.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub since: usize,
    pub offset: i128,
}

/// The clocks at the start, or right after a step.
pub(super) struct Snapshot<'a> {
    /// `None` at the start.
    pub step: Option<&'a Step>,
    /// From the zero clock on.
    pub origins: Vec<Origin>,
}

impl Snapshot<'_> {
    pub fn instant(&self) -> usize {
        self.origins[0].since
    }
}

pub(super) struct Schedule<'a> {
    pub system: Arc<System>,
    /// Bounds and offsets count in units of `1 / scale`.
    pub scale: i128,
    pub first_state: &'a [u64],
    /// How many instants there are.
    pub instants: usize,
    /// In the order of the run.
    pub differences: Vec<Difference<Bound>>,
    /// One for the start, and one for each step.
    pub snapshots: Vec<Snapshot<'a>>,
    /// The origin of each clock at the end of the path.
    origins: Vec<Origin>,
    /// What is left beside this schedule and its solving.
    pub limits: Limits<'a>,
}

impl<'a> Schedule<'a> {
    pub fn new(
        general: &General,
        first_state: &'a [u64],
        path: impl Iterator<Item = Happening<'a>>,
        limits: Limits<'a>,
    ) -> Result<Self, Limit> {
        let dimension = general.abstraction.dimension();
        let own_instant = |since| Origin { since, offset: 0 };
        let not_after_start = |instant| Difference::new(instant, 0, Bound::ZERO);
        let mut schedule = Self {
            system: general.abstraction.system.clone(),
            scale: general.stepper.scale,
            first_state,
            instants: dimension,
            differences: (1..dimension).map(not_after_start).collect(),
            snapshots: Vec::new(),
            origins: (0..dimension).map(own_instant).collect(),
            limits,
        };
        schedule.take_snapshot(None);
        for happening in path {
            match happening {
                Happening::Op(op) => schedule.add_op(op)?,
                Happening::Step(step) => schedule.add_step(step)?,
            }
        }
        Ok(schedule)
    }

    /// The instant at which the path ends.
    pub fn last_instant(&self) -> usize {
        self.origins[0].since
    }

    fn add_op(&mut self, op: Op) -> Result<(), Limit> {
        self.limits.spend(match op {
            Op::Require(_) | Op::Update(_) => DIFFERENCE_BYTES,
            Op::Delay => DIFFERENCE_BYTES + INSTANT_BYTES,
        })?;
        match op {
            Op::Require(constraint) => self.require(constraint),
            Op::Update(update) => self.update(update),
            Op::Delay => self.delay(),
        }
        Ok(())
    }

    fn add_step(&mut self, step: &'a Step) -> Result<(), Limit> {
        debug_assert!(step.target.is_ok(), "a path has no illegal step");
        let snapshot_bytes = size_of::<Snapshot>() + heap_bytes(&self.origins);
        let condition_bytes = step.conditions.len() * DIFFERENCE_BYTES;
        self.limits.spend(snapshot_bytes + condition_bytes)?;
        // All conditions speak of the clocks before the first update.
        for &condition in &step.conditions {
            self.require(condition);
        }
        for &update in &step.updates {
            self.update(update);
        }
        self.take_snapshot(Some(step));
        Ok(())
    }

    fn require(&mut self, constraint: Constraint) {
        debug_assert!(constraint.bound != Bound::NONE);
        let left = self.origins[constraint.left];
        let right = self.origins[constraint.right];
        let bound = constraint.bound + Bound::at_most(right.offset - left.offset);
        self.differences
            .push(Difference::new(right.since, left.since, bound));
    }

    fn update(&mut self, update: Update) {
        debug_assert_ne!(update.clock, 0, "the zero clock is never set");
        let from = self.origins[update.from];
        self.origins[update.clock] = Origin {
            since: from.since,
            offset: from.offset + update.offset,
        };
    }

    fn delay(&mut self) {
        let now = self.last_instant();
        let next = self.instants;
        self.instants += 1;
        self.differences
            .push(Difference::new(now, next, Bound::ZERO));
        self.origins[0].since = next;
    }

    fn take_snapshot(&mut self, step: Option<&'a Step>) {
        debug_assert_eq!(self.origins[0].offset, 0, "the zero clock is zero");
        let origins = self.origins.clone();
        self.snapshots.push(Snapshot { step, origins });
    }

    /// The index of the snapshot before the last `length` steps.
    pub fn round_start(&self, length: usize) -> usize {
        debug_assert!(0 < length && length < self.snapshots.len());
        self.snapshots.len() - 1 - length
    }

    /// The snapshots before and after the last `length` steps.
    pub fn last_round(&self, length: usize) -> (&Snapshot<'a>, &Snapshot<'a>) {
        let start = self.round_start(length);
        (&self.snapshots[start], &self.snapshots[start + length])
    }

    /// Keeps only the timings in which the last `length` steps take some time.
    pub fn require_time(&mut self, length: usize) {
        let (before, after) = self.last_round(length);
        let below_zero = Bound::below(0);
        let earlier = Difference::new(before.instant(), after.instant(), below_zero);
        self.differences.push(earlier);
    }
}
