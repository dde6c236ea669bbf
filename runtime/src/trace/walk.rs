//! A run on concrete clock values, as a hunt finds it: its replay, and its trace.
//!
//! The delays of a walk are random, and hard to read. So its trace has the same steps, with the
//! timing that their [`Schedule`] gives.

use super::replay::{Replay, check_end, checked, holding, may_end};
use super::schedule::{Course, Happening, Schedule};
use super::{Action, Ending, Entry, Event, Trace};
use crate::kernel::{General, Op};
use crate::limits::{Limits, heap_bytes};
use crate::model::Edge;
use crate::property::{Predicate, Start};
use crate::semantics::{GRAINS, Ray, Step, Stepper, Valuation, Valuations};
use crate::stop::Stop;
use std::time::Duration;
use tagen_zones::Constraint;

/// For a better timing of a walk with stopwatches.
const LONGEST_SOLVING: Duration = Duration::from_secs(5);

/// A delay, and the step after it.
#[derive(Clone)]
pub(crate) struct Stride {
    pub delay: i128,
    pub edges: Box<[Edge]>,
}

impl Stride {
    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of_val(&*self.edges)
    }
}

/// How a walk gets to its goal after its last step.
#[derive(Clone)]
pub(crate) struct Arrival {
    pub delay: i128,
    /// What the clocks then meet. Unless the goal has `deadlock` in it, it holds wherever these do.
    pub reasons: Vec<Constraint>,
}

/// Times count in grains of the units of the abstraction under which it was found.
#[derive(Clone)]
pub(crate) struct Walk {
    pub first_state: Vec<u64>,
    pub first_clocks: Valuation,
    pub strides: Vec<Stride>,
    pub arrival: Arrival,
}

/// How far the timing of a trace may be from that of its walk.
#[derive(Clone, Copy, PartialEq)]
enum Freedom {
    AnyTiming,
    SameRegions,
}

fn astray() -> Stop {
    Stop::Bug("a walk could not be followed again".into())
}

/// Goes along a walk.
struct Follower<'a> {
    stepper: &'a mut Stepper,
    state: Vec<u64>,
    clocks: Valuation,
}

impl Follower<'_> {
    fn take(&mut self, edges: &[Edge], limits: &Limits) -> Result<Step, Stop> {
        let point = Ray::point(&self.clocks);
        let steps = self.stepper.steps(&self.state, point, limits)?;
        let step = steps.legal_one(edges)?.ok_or_else(astray)?;
        self.clocks.update(&step.updates);
        self.state = step.target.clone().expect("the step is legal");
        self.clocks.stopped = self.stepper.system.stopped_in(&self.state);
        Ok(step)
    }

    fn entry(&self, event: Event) -> Entry {
        Entry {
            event,
            state: self.state.clone(),
            clocks: self.clocks.values().collect(),
        }
    }

    /// Waits, and gives what any other wait here must meet.
    fn wait(&mut self, delay: i128) -> Vec<Op> {
        self.clocks.wait(delay);
        let stay = self.stepper.stay(&self.state);
        if stay.urgent {
            return Vec::new();
        }
        let invariant = Op::require(&stay.invariant);
        [Op::Delay].into_iter().chain(invariant).collect()
    }
}

impl Walk {
    fn follower<'a>(&self, stepper: &'a mut Stepper) -> Follower<'a> {
        Follower {
            stepper,
            state: self.first_state.clone(),
            clocks: self.first_clocks.clone(),
        }
    }

    /// Hands `add` the entries of the run with the walk's own delays.
    fn each_entry(
        &self,
        stepper: &mut Stepper,
        limits: &Limits,
        mut add: impl FnMut(Entry) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut follower = self.follower(stepper);
        add(follower.entry(Event::Start))?;
        let strides = self.strides.iter();
        let steps = strides.map(|stride| (stride.delay, Some(&stride.edges)));
        for (delay, edges) in steps.chain([(self.arrival.delay, None)]) {
            if delay > 0 {
                follower.clocks.wait(delay);
                add(follower.entry(Event::Delay(delay)))?;
            }
            if let Some(edges) = edges {
                let step = follower.take(edges, limits)?;
                add(follower.entry(Event::Step(Action::of(&step))))?;
            }
        }
        Ok(())
    }

    /// Replays it, and tells whether the goal holds at its end. It may not, since a walk takes for
    /// a deadlock a state whose steps all lie between two grains.
    pub fn reaches(
        &self,
        goal: &Predicate,
        start: &Start,
        general: &mut General,
        limits: &Limits,
    ) -> Result<bool, Stop> {
        let scale = general.stepper.scale * GRAINS;
        let in_grains = Stepper::new(general.stepper.system.clone(), scale);
        let matcher = general.observer.follow.clone();
        let mut replay = Replay::new(start, in_grains, matcher.as_deref(), limits);
        let mut latest = None;
        self.each_entry(&mut general.stepper, limits, |entry| {
            replay.check(latest.as_ref(), &entry)?;
            latest = Some(entry);
            Ok(())
        })?;
        let latest = latest.expect("a run has a start");
        if !replay.matches() {
            return Err(astray());
        }
        match may_end(&latest, scale, general, &holding(goal), limits) {
            Err(Stop::Undefined(_)) => Ok(false),
            outcome => outcome,
        }
    }

    /// For a walk that [`Self::reaches`] the goal.
    pub fn trace(
        &self,
        goal: &Predicate,
        start: &Start,
        general: &mut General,
        limits: Limits,
    ) -> Result<Trace, Stop> {
        if general.stepper.system.description.has_stopwatches() {
            // Regions mean nothing here, and the simplex may take long. The walk's own timing is sure.
            let briefly = limits.briefly(LONGEST_SOLVING);
            let trace = match self.timed(goal, start, general, Freedom::AnyTiming, briefly) {
                Ok(trace) => trace,
                Err(_) => self.as_it_is(start, general, limits)?,
            };
            trace.check_printable(&limits)?;
            return Ok(trace);
        }
        // A priority or a deadlock rests on steps that are not enabled, which a path does not show.
        // So another timing may spoil them, but none does that keeps the regions of the walk.
        let may_be_spoilt =
            goal.tests_deadlock() || general.stepper.system.description.has_priorities();
        match self.timed(goal, start, general, Freedom::AnyTiming, limits) {
            Err(Stop::Bug(_) | Stop::Undefined(_)) if may_be_spoilt => {
                self.timed(goal, start, general, Freedom::SameRegions, limits)
            }
            outcome => outcome,
        }
    }

    fn as_it_is(
        &self,
        start: &Start,
        general: &mut General,
        limits: Limits,
    ) -> Result<Trace, Stop> {
        let mut entries = Vec::new();
        let mut left = limits;
        self.each_entry(&mut general.stepper, &limits, |entry| {
            left.spend(entry.bytes())?;
            entries.push(entry);
            Ok(())
        })?;
        let trace = Trace {
            system: general.stepper.system.clone(),
            entries,
            scale: general.stepper.scale * GRAINS,
            ending: Ending::Reached,
        };
        checked(trace, start, general, &limits)
    }

    fn timed(
        &self,
        goal: &Predicate,
        start: &Start,
        general: &mut General,
        freedom: Freedom,
        mut limits: Limits,
    ) -> Result<Trace, Stop> {
        let is_first = |(state, zone): &(Vec<u64>, Vec<Constraint>)| {
            let point = Ray::point(&self.first_clocks);
            self.first_state.starts_with(state) && point.meeting(zone).is_some()
        };
        let first = start.zones(general.stepper.scale).find(is_first);
        let (_, mut at_first) = first.ok_or_else(astray)?;
        at_first.extend(general.stepper.stay(&self.first_state).invariant);
        let has_priorities = general.stepper.system.description.has_priorities();
        let mut follower = self.follower(&mut general.stepper);
        let mut stages = Vec::new();
        for stride in &self.strides {
            let mut wait = follower.wait(stride.delay);
            if freedom == Freedom::SameRegions && has_priorities {
                wait.extend(Op::require(&follower.clocks.region()));
            }
            let step = follower.take(&stride.edges, &limits)?;
            limits.spend(heap_bytes(&wait) + step.bytes())?;
            stages.push((wait, step));
        }
        let mut last_wait = follower.wait(self.arrival.delay);
        match freedom {
            Freedom::AnyTiming => last_wait.extend(Op::require(&self.arrival.reasons)),
            Freedom::SameRegions => last_wait.extend(Op::require(&follower.clocks.region())),
        }

        let steps = stages.iter().flat_map(|(wait, step)| {
            let wait = wait.iter().copied().map(Happening::Op);
            wait.chain([Happening::Step(step)])
        });
        let path = (Op::require(&at_first).map(Happening::Op))
            .chain(steps)
            .chain(last_wait.into_iter().map(Happening::Op));
        let schedule = Schedule::new(general, &self.first_state, path, Course::Finite, limits)?;
        let trace = schedule.run(Ending::Reached)?.ok_or_else(astray)?;
        let trace = checked(trace, start, general, &limits)?;
        check_end(&trace, general, &holding(goal), &limits)?;
        Ok(trace)
    }
}
