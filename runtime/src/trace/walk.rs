//! A run on concrete clock values, as a hunt finds it: its replay, and its trace.
//!
//! The delays of a walk are random, and hard to read. So its trace has the same steps, with the
//! timing that their [`Schedule`] gives.

use super::replay::{Finish, Replay, check_end, checked, may_end};
use super::schedule::{Happening, Schedule};
use super::{Action, Ending, Entry, Event, Trace};
use crate::kernel::{General, Op};
use crate::limits::{Limits, heap_bytes};
use crate::model::Edge;
use crate::property::{Predicate, Start};
use crate::semantics::{GRAINS, Ray, Step, Stepper, Valuation, Valuations};
use crate::stop::Stop;
use tagen_zones::{AnyZone, Constraint};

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

fn astray() -> Stop {
    Stop::Bug("a walk could not be followed again".into())
}

/// The [`Finish`] of a run that is to end where `goal` holds.
fn holding(
    goal: &Predicate,
) -> impl Fn(&mut General, &[u64], AnyZone, &Limits) -> Result<Option<AnyZone>, Stop> {
    |general, state, zone, limits| goal.first_part(&mut general.stepper, state, zone, limits)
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
        let mut follower = self.follower(&mut general.stepper);
        let mut latest = follower.entry(Event::Start);
        replay.check(None, &latest)?;
        let mut add = |entry: Entry| {
            let before = std::mem::replace(&mut latest, entry);
            replay.check(Some(&before), &latest)
        };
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
        mut limits: Limits,
    ) -> Result<Trace, Stop> {
        let is_first = |(state, zone): &(Vec<u64>, Vec<Constraint>)| {
            let point = Ray::point(&self.first_clocks);
            self.first_state.starts_with(state) && point.meeting(zone).is_some()
        };
        let first = start.zones(general.stepper.scale).find(is_first);
        let (_, mut at_first) = first.ok_or_else(astray)?;
        at_first.extend(general.stepper.stay(&self.first_state).invariant);
        let mut follower = self.follower(&mut general.stepper);
        let mut stages = Vec::new();
        for stride in &self.strides {
            let wait = follower.wait(stride.delay);
            let step = follower.take(&stride.edges, &limits)?;
            limits.spend(heap_bytes(&wait) + step.bytes())?;
            stages.push((wait, step));
        }
        let last_wait = follower.wait(self.arrival.delay);
        let region = follower.clocks.region();

        let ending_in = |part: &[Constraint]| {
            let mut path: Vec<_> = Op::require(&at_first).map(Happening::Op).collect();
            for (wait, step) in &stages {
                path.extend(wait.iter().copied().map(Happening::Op));
                path.push(Happening::Step(step));
            }
            path.extend(last_wait.iter().copied().map(Happening::Op));
            path.extend(Op::require(part).map(Happening::Op));
            let schedule = Schedule::new(general, &self.first_state, path.into_iter(), limits)?;
            checked(schedule.run(Ending::Reached)?, start, general, &limits)
        };
        let finish: Finish = &holding(goal);
        let mut trace = ending_in(&self.arrival.reasons)?;
        let last = trace.entries.last().expect("a trace has a start");
        // A deadlock may depend on the timing, but is one in the whole region of the walk's end.
        if goal.tests_deadlock()
            && !matches!(
                may_end(last, trace.scale, general, finish, &limits),
                Ok(true)
            )
        {
            drop(trace);
            trace = ending_in(&region)?;
        }
        check_end(&trace, general, finish, &limits)?;
        Ok(trace)
    }
}
