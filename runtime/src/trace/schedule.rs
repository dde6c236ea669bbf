//! The system of constraints whose solutions are the timings of a path.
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
//!
//! The time for which a clock has stood still is taken off its value. A test of such a clock is then
//! a linear inequality on more than two instants.

use super::pauses::{PauseId, Pauses};
use super::simplex::{Inequality, collected};
use super::solver::Difference;
use crate::kernel::{General, Op};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::{Stopped, System, Update};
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

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Course {
    Finite,
    /// The last steps are to be a loop.
    Looping,
}

/// A clock had the value `offset` at the instant `since`, and has run from then on but for its
/// pauses.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub since: usize,
    pub offset: i128,
    pauses: Option<PauseId>,
}

impl Origin {
    pub fn zero_at(since: usize) -> Self {
        Self {
            since,
            offset: 0,
            pauses: None,
        }
    }
}

/// The clocks at the start, or right after a step.
pub(super) struct Snapshot<'a> {
    /// `None` at the start.
    pub step: Option<&'a Step>,
    /// From the zero clock on. After a step of a finite run, it has only that one.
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
    course: Course,
    /// How many instants there are.
    pub instants: usize,
    /// In the order of the run.
    pub differences: Vec<Difference<Bound>>,
    /// The constraints that are no differences.
    pub sums: Vec<Inequality>,
    pauses: Pauses,
    /// The clocks that stand still at the end of the path.
    stopped: Stopped,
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
        course: Course,
        limits: Limits<'a>,
    ) -> Result<Self, Limit> {
        let dimension = general.abstraction.dimension();
        let not_after_start = |instant| Difference::new(instant, 0, Bound::ZERO);
        let mut schedule = Self {
            system: general.abstraction.system.clone(),
            scale: general.stepper.scale,
            first_state,
            course,
            instants: dimension,
            differences: (1..dimension).map(not_after_start).collect(),
            sums: Vec::new(),
            pauses: Pauses::default(),
            stopped: general.abstraction.system.stopped_in(first_state),
            snapshots: Vec::new(),
            origins: (0..dimension).map(Origin::zero_at).collect(),
            limits,
        };
        schedule.take_snapshot(None)?;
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
            Op::Delay => {
                let pauses = self.stopped.clocks().count();
                DIFFERENCE_BYTES + INSTANT_BYTES + pauses * Pauses::BYTES_EACH
            }
        })?;
        match op {
            Op::Require(constraint) => self.require(constraint)?,
            Op::Update(update) => self.update(update),
            Op::Delay => self.delay(),
        }
        Ok(())
    }

    fn add_step(&mut self, step: &'a Step) -> Result<(), Limit> {
        let target = step.target.as_ref().expect("a path has no illegal step");
        self.stopped = self.system.stopped_in(target);
        self.limits
            .spend(step.conditions.len() * DIFFERENCE_BYTES)?;
        // All conditions speak of the clocks before the first update.
        for &condition in &step.conditions {
            self.require(condition)?;
        }
        for &update in &step.updates {
            self.update(update);
        }
        self.take_snapshot(Some(step))
    }

    fn require(&mut self, constraint: Constraint) -> Result<(), Limit> {
        debug_assert!(constraint.bound != Bound::NONE);
        let left = self.origins[constraint.left];
        let right = self.origins[constraint.right];
        if left.pauses == right.pauses {
            let bound = constraint.bound + Bound::at_most(right.offset - left.offset);
            let difference = Difference::new(right.since, left.since, bound);
            self.differences.push(difference);
            return Ok(());
        }
        self.add(self.as_inequality(constraint))
    }

    /// What `constraint` asks at the end of the path.
    pub fn as_inequality(&self, Constraint { left, right, bound }: Constraint) -> Inequality {
        self.combination(&[(self.origins[left], 1), (self.origins[right], -1)], bound)
    }

    /// That a sum of multiples of clocks keeps `bound`. For the clocks of each snapshot, the factors
    /// must add up to zero, so that its own instant cancels.
    fn combination(&self, clocks: &[(Origin, i128)], mut bound: Bound) -> Inequality {
        let mut terms = Vec::new();
        for &(origin, factor) in clocks {
            terms.push((origin.since, -factor));
            self.pauses.add_lengths(origin.pauses, -factor, &mut terms);
            bound = bound + Bound::at_most(-factor * origin.offset);
        }
        let terms = collected(terms);
        Inequality { terms, bound }
    }

    /// Keeps only the timings that meet `inequality`.
    pub fn add(&mut self, inequality: Inequality) -> Result<(), Limit> {
        let bound = inequality.bound;
        match inequality.terms[..] {
            [] => self.differences.push(Difference::new(0, 0, bound)),
            [(left, 1), (right, -1)] | [(right, -1), (left, 1)] => {
                self.differences.push(Difference::new(left, right, bound));
            }
            _ => {
                let bytes = 2 * size_of::<Inequality>() + heap_bytes(&inequality.terms);
                self.limits.spend(bytes)?;
                self.sums.push(inequality);
            }
        }
        Ok(())
    }

    /// All of its constraints.
    pub fn inequalities(&self) -> impl Iterator<Item = Inequality> {
        let differences = self.differences.iter().map(|difference| Inequality {
            terms: vec![(difference.left, 1), (difference.right, -1)],
            bound: difference.bound,
        });
        differences.chain(self.sums.iter().cloned())
    }

    fn update(&mut self, update: Update) {
        debug_assert_ne!(update.clock, 0, "the zero clock is never set");
        let from = self.origins[update.from];
        self.origins[update.clock] = Origin {
            offset: from.offset + update.offset,
            ..from
        };
    }

    fn delay(&mut self) {
        let now = self.last_instant();
        let next = self.instants;
        self.instants += 1;
        self.differences
            .push(Difference::new(now, next, Bound::ZERO));
        self.origins[0].since = next;
        for clock in self.stopped.clocks() {
            let origin = &mut self.origins[clock];
            if origin.since == now {
                origin.since = next;
            } else {
                origin.pauses = Some(self.pauses.add(origin.pauses, now, next));
            }
        }
    }

    fn take_snapshot(&mut self, step: Option<&'a Step>) -> Result<(), Limit> {
        debug_assert_eq!(self.origins[0].offset, 0, "the zero clock is zero");
        let origins = match (step, self.course) {
            (Some(_), Course::Finite) => self.origins[..1].to_vec(),
            (None, _) | (_, Course::Looping) => self.origins.clone(),
        };
        self.limits
            .spend(size_of::<Snapshot>() + heap_bytes(&origins))?;
        self.snapshots.push(Snapshot { step, origins });
        Ok(())
    }

    /// The index of the snapshot before the last `length` steps.
    pub fn round_start(&self, length: usize) -> usize {
        debug_assert!(self.course == Course::Looping);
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

    /// Keeps only the timings in which the last `length` steps leave these clocks as they found them.
    pub fn require_return(&mut self, length: usize, clocks: &[usize]) -> Result<(), Limit> {
        for &clock in clocks {
            for sign in [1, -1] {
                let (before, after) = self.last_round(length);
                let growth = [
                    (after.origins[clock], sign),
                    (after.origins[0], -sign),
                    (before.origins[clock], -sign),
                    (before.origins[0], sign),
                ];
                self.add(self.combination(&growth, Bound::ZERO))?;
            }
        }
        Ok(())
    }
}
