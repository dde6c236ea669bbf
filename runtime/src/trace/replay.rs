//! Replays a trace on concrete clock values, before anyone sees it.
//!
//! The replay uses neither the search's zones nor the schedule, so a mistake in those cannot pass
//! for a run of the model.

use super::{Action, Ending, Entry, Event, Trace};
use crate::kernel::{Clearer, General};
use crate::limits::{Limit, Limits};
use crate::model::Stopped;
use crate::property::{Matcher, Predicate, Start};
use crate::semantics::{Stepper, Valuations};
use crate::stop::Stop;
use std::iter::zip;
use tagen_zones::{AnyZone, Bound, Constraint};

/// Gives a part of a discrete state's zone where a run may end, if there is one.
pub(crate) type Finish<'a> =
    &'a dyn Fn(&mut General, &[u64], AnyZone, &Limits) -> Result<Option<AnyZone>, Stop>;

/// Gives a part of a zone where `goal` holds.
pub(super) fn holding(
    goal: &Predicate,
) -> impl Fn(&mut General, &[u64], AnyZone, &Limits) -> Result<Option<AnyZone>, Stop> {
    |general, state, zone, limits| goal.first_part(&mut general.stepper, state, zone, limits)
}

/// A value for each clock, from the zero clock on.
#[derive(Clone)]
struct Point<'a>(&'a [i128]);

impl Point<'_> {
    fn meets(&self, constraints: &[Constraint]) -> bool {
        constraints.iter().all(|constraint| {
            let difference = self.0[constraint.left] - self.0[constraint.right];
            Bound::at_most(difference) <= constraint.bound
        })
    }

    /// The constraints that only this point meets.
    fn constraints(&self) -> Vec<Constraint> {
        let mut constraints = Vec::new();
        for (clock, &value) in self.0.iter().enumerate() {
            constraints.push(Constraint::new(clock, 0, Bound::at_most(value)));
            constraints.push(Constraint::new(0, clock, Bound::at_most(-value)));
        }
        constraints
    }
}

impl Valuations for Point<'_> {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self> {
        self.meets(constraints).then_some(self)
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

fn failed(at: usize) -> Stop {
    Stop::Bug(format!("entry {at} of a trace fails its replay"))
}

/// What the model allows, in the units of one trace.
pub(super) struct Replay<'a> {
    start: &'a Start,
    stepper: Stepper,
    matcher: Option<&'a Matcher>,
    /// Where in the matcher's pattern the run may be.
    positions: u64,
    /// How many entries have been checked.
    checked: usize,
    limits: &'a Limits<'a>,
}

impl<'a> Replay<'a> {
    pub fn new(
        start: &'a Start,
        stepper: Stepper,
        matcher: Option<&'a Matcher>,
        limits: &'a Limits<'a>,
    ) -> Self {
        Self {
            start,
            stepper,
            matcher,
            positions: Matcher::START,
            checked: 0,
            limits,
        }
    }

    /// Checks the next entry of a run.
    pub fn check(&mut self, before: Option<&Entry>, entry: &Entry) -> Result<(), Stop> {
        self.limits.check_time()?;
        let at = self.checked;
        if !self.allows(before, entry)? {
            return Err(failed(at));
        }
        if let Some(matcher) = self.matcher
            && let Event::Step(action) = &entry.event
        {
            let next = matcher.advance(self.positions, action.channel, &action.edges);
            self.positions = next.ok_or_else(|| failed(at))?;
        }
        self.checked += 1;
        Ok(())
    }

    /// Whether the run so far matches the whole pattern, if there is one.
    pub fn matches(&self) -> bool {
        self.matcher
            .is_none_or(|matcher| matcher.accepts(&[self.positions]))
    }

    /// Whether the locations and the variables agree. A matcher's word may come after them.
    fn is_same_state(&self, a: &[u64], b: &[u64]) -> bool {
        let words = self.stepper.system.words;
        a[..words] == b[..words]
    }

    /// Whether `entry` meets the invariants, and can come after `before`.
    fn allows(&mut self, before: Option<&Entry>, entry: &Entry) -> Result<bool, Limit> {
        let Ok(Some(stay)) = self.stepper.try_stay(&entry.state) else {
            return Ok(false);
        };
        let follows = match (before, &entry.event) {
            (None, Event::Start) => self.starts_at(entry),
            // An invariant is convex, so it holds all through a delay if it holds at both ends.
            (Some(before), Event::Delay(delay)) => {
                !stay.urgent && self.waits(before, *delay, &stay.stopped, entry)
            }
            (Some(before), Event::Step(action)) => self.steps(before, action, entry)?,
            (None, _) | (Some(_), Event::Start) => false,
        };
        let is_valuation = entry.clocks.iter().all(|&value| value >= 0);
        Ok(follows && is_valuation && Point(&entry.clocks).meets(&stay.invariant))
    }

    fn starts_at(&self, entry: &Entry) -> bool {
        self.start.zones(self.stepper.scale).any(|(state, zone)| {
            self.is_same_state(&state, &entry.state) && Point(&entry.clocks).meets(&zone)
        })
    }

    /// Whether the two entries differ only in that `delay` has passed.
    fn waits(&self, from: &Entry, delay: i128, stopped: &Stopped, to: &Entry) -> bool {
        let gain = |clock| if stopped.lets_run(clock) { delay } else { 0 };
        let mut clocks = zip(&from.clocks, &to.clocks).enumerate();
        let all_advance = clocks.all(|(clock, (before, after))| *after == before + gain(clock));
        delay > 0 && all_advance && self.is_same_state(&from.state, &to.state)
    }

    /// Whether the model has a step with the edges of `action` from one entry to the other.
    fn steps(&self, from: &Entry, action: &Action, to: &Entry) -> Result<bool, Limit> {
        let point = Point(&from.clocks);
        let steps = self.stepper.steps(&from.state, point, self.limits)?;
        let Some(step) = steps.legal_one(&action.edges)? else {
            return Ok(false);
        };
        let mut clocks = from.clocks.clone();
        for update in &step.updates {
            clocks[update.clock] = clocks[update.from] + update.offset;
        }
        let arrives = step
            .target
            .is_ok_and(|target| self.is_same_state(&target, &to.state));
        Ok(arrives && clocks == to.clocks)
    }
}

/// Checks that the trace is a run from `start`, that `matcher` lets each of its steps through, and
/// that its loop closes.
fn replay(
    trace: &Trace,
    start: &Start,
    matcher: Option<&Matcher>,
    limits: &Limits,
) -> Result<(), Stop> {
    let stepper = Stepper::new(trace.system.clone(), trace.scale);
    let mut replay = Replay::new(start, stepper, matcher, limits);
    let mut before = None;
    for entry in &trace.entries {
        replay.check(before, entry)?;
        before = Some(entry);
    }
    if let Ending::Loops { to, exactly, .. } = trace.ending {
        let first = &trace.entries[to];
        let last = trace.entries.last().expect("a trace has a start");
        // A `meta` variable that cannot overflow tells no states apart.
        let clearer = Clearer::of_wrapping(&trace.system);
        let state_returns = replay.is_same_state(
            &clearer.cleared(&first.state),
            &clearer.cleared(&last.state),
        );
        let clocks_return = first.clocks == last.clocks;
        if !state_returns || (exactly && !clocks_return) {
            return Err(failed(to));
        }
    }
    Ok(())
}

/// The trace, once it has been replayed and if there is room and time to print it.
///
/// With stopwatches a verdict rests on its trace, which may never be shown. Whoever shows one asks
/// [`Trace::check_printable`] then.
pub(super) fn checked(
    trace: Trace,
    start: &Start,
    general: &General,
    limits: &Limits,
) -> Result<Trace, Stop> {
    let matcher = general.observer.follow.as_deref();
    replay(&trace, start, matcher, &limits.beside(trace.bytes()))?;
    if !trace.system.description.has_stopwatches() {
        trace.check_printable(limits)?;
    }
    Ok(trace)
}

/// Whether a run may end with this entry, whose clocks count in units of `1 / scale`.
pub(super) fn may_end(
    last: &Entry,
    scale: i128,
    general: &General,
    finish: Finish,
    limits: &Limits,
) -> Result<bool, Stop> {
    let constraints = Point(&last.clocks).constraints();
    let Some(point) = general.abstraction.zone(&constraints) else {
        return Ok(false);
    };
    // The point's units may be finer than the search's.
    debug_assert_eq!(scale % general.stepper.scale, 0);
    let mut finer = General::new(general.abstraction.clone(), general.observer.clone());
    finer.stepper.scale = scale;
    Ok(finish(&mut finer, &last.state, point, limits)?.is_some())
}

/// Checks that the last state is one where the run may end.
pub(super) fn check_end(
    trace: &Trace,
    general: &General,
    finish: Finish,
    limits: &Limits,
) -> Result<(), Stop> {
    let at = trace.entries.len() - 1;
    if may_end(&trace.entries[at], trace.scale, general, finish, limits)? {
        Ok(())
    } else {
        Err(failed(at))
    }
}
