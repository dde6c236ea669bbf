//! Follows a path of a search again, with exact zones.
//!
//! The search's zones were widened, so its own constraints may describe no run. But an exact zone that
//! simulates a node has a successor that simulates the node's successor, so the keys serve as a guide.

use super::replay::replay;
use super::timing::{Happening, Schedule};
use super::{Ending, Trace};
use crate::kernel::{Abstraction, General, Op, Sink, Successor};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::property::{Predicate, Start};
use crate::semantics::{Misstep, Step};
use crate::stop::Stop;
use crate::store::Marks;
use std::time::Duration;
use tagen_zones::{AnyZone, Block, Isa};

/// How often a cycle is gone round, in search of a timing that repeats.
const MOST_ROUNDS: usize = 3;
/// Printing may end this long after the time limit.
const PRINTING_GRACE: Duration = Duration::from_millis(500);

/// A node of a search, and the marks of the edge that led to it.
pub(crate) struct Waypoint {
    pub state: Vec<u64>,
    pub key: Vec<Block>,
    pub marks: Marks,
}

impl Waypoint {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + heap_bytes(&self.state) + heap_bytes(&self.key)
    }
}

/// A part of a zone where a run may end.
pub(crate) type Finish<'a> =
    &'a dyn Fn(&mut General, &[u64], AnyZone, &Limits) -> Result<Option<AnyZone>, Stop>;

struct Stage {
    before: Option<usize>,
    step: Option<Step>,
    ops: Vec<Op>,
}

impl Stage {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.step.as_ref().map_or(0, Step::bytes) + heap_bytes(&self.ops)
    }
}

/// The successors that may stand for a waypoint, each with the stage before it.
struct Candidates<'a> {
    to: &'a Waypoint,
    found: Vec<(Option<usize>, Successor)>,
    bytes: usize,
}

impl<'a> Candidates<'a> {
    fn new(to: &'a Waypoint) -> Self {
        Self {
            to,
            found: Vec::new(),
            bytes: 0,
        }
    }

    /// Keeps those that fit, of the successors that `produce` gives.
    fn gather<T>(
        &mut self,
        before: Option<usize>,
        limits: &Limits,
        produce: impl FnOnce(Sink) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        produce(&mut |_, next| {
            if next.state == self.to.state && next.marks == self.to.marks {
                self.bytes += next.bytes();
                self.found.push((before, next));
            }
            Ok(limits.check_list(self.bytes)?)
        })
    }

    /// One that is seen to simulate the waypoint, or else all.
    fn best(
        mut self,
        abstraction: &Abstraction,
        limits: &Limits,
    ) -> Result<Vec<(Option<usize>, Successor)>, Limit> {
        if self.found.len() > 1 {
            for at in 0..self.found.len() {
                let keys = abstraction.keys(&self.to.state, &self.found[at].1.zone, limits)?;
                if keys.iter().any(|key| {
                    abstraction
                        .format
                        .order
                        .covers(Isa::BASELINE, key, &self.to.key)
                }) {
                    return Ok(vec![self.found.swap_remove(at)]);
                }
            }
        }
        Ok(self.found)
    }
}

pub(crate) struct Tracer<'a> {
    start: &'a Start,
    first: Vec<u64>,
    state: Vec<u64>,
    stages: Vec<Stage>,
    /// The ways to the current state, each as its last stage and its zone. There are several only where no
    /// single one is seen to simulate the waypoint.
    ways: Vec<(usize, AnyZone)>,
    /// What is left beside the stages.
    limits: Limits<'a>,
}

fn lost() -> Stop {
    Stop::Bug("a path of the search could not be followed again".into())
}

fn actions(cycle: &[Waypoint]) -> usize {
    cycle
        .iter()
        .filter(|waypoint| waypoint.marks.contains(Marks::ACTION))
        .count()
}

/// The first illegal step from `zone` that `is_wanted`, and the part from which it can be taken.
fn illegal_step(
    general: &General,
    state: &[u64],
    zone: AnyZone,
    limits: &Limits,
    is_wanted: impl Fn(&Misstep) -> bool,
) -> Result<Option<(Misstep, AnyZone)>, Limit> {
    for step in general.stepper.steps(state, zone, limits)? {
        let (mut step, enabled) = step?;
        if general.admits(state, &mut step)
            && let Err(misstep) = step.target
            && is_wanted(&misstep)
        {
            return Ok(Some((misstep, enabled)));
        }
    }
    Ok(None)
}

impl<'a> Tracer<'a> {
    pub fn start(
        general: &mut General,
        start: &'a Start,
        root: &Waypoint,
        limits: Limits<'a>,
    ) -> Result<Self, Stop> {
        let first = root.state.clone();
        let mut tracer = Self {
            start,
            state: first.clone(),
            first,
            stages: Vec::new(),
            ways: Vec::new(),
            limits,
        };
        let mut candidates = Candidates::new(root);
        candidates.gather(None, &limits, |sink| general.roots(start, &limits, sink))?;
        tracer.choose(general, candidates)?;
        Ok(tracer)
    }

    pub fn state(&self) -> &[u64] {
        &self.state
    }

    /// Counts memory that the caller holds for the trace.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Limit> {
        self.limits.spend(bytes)
    }

    fn choose(&mut self, general: &General, candidates: Candidates) -> Result<(), Stop> {
        self.state.clone_from(&candidates.to.state);
        self.ways.clear();
        for (
            before,
            Successor {
                zone, step, ops, ..
            },
        ) in candidates.best(&general.abstraction, &self.limits)?
        {
            self.limits.check_time()?;
            if !self.ways.iter().any(|(_, known)| known.includes(&zone)) {
                let stage = Stage { before, step, ops };
                self.limits.spend(stage.bytes())?;
                self.ways.push((self.stages.len(), zone));
                self.stages.push(stage);
            }
        }
        if self.ways.is_empty() {
            Err(lost())
        } else {
            Ok(())
        }
    }

    /// Takes one more edge of the search.
    pub fn follow(&mut self, general: &mut General, to: &Waypoint) -> Result<(), Stop> {
        let limits = &self.limits;
        let mut candidates = Candidates::new(to);
        for (stage, zone) in &self.ways {
            candidates.gather(Some(*stage), limits, |sink| {
                general.successors(&self.state, zone, limits, sink)
            })?;
        }
        self.choose(general, candidates)
    }

    /// Goes on under another observer, from where `predicate` holds.
    pub fn enter(
        &mut self,
        general: &mut General,
        predicate: &Predicate,
        root: &Waypoint,
    ) -> Result<(), Stop> {
        let limits = &self.limits;
        let mut candidates = Candidates::new(root);
        for (stage, zone) in &self.ways {
            let from = Successor::at(&self.state, zone.widened(general.abstraction.dimension()));
            candidates.gather(Some(*stage), limits, |sink| {
                general.enter(&from, predicate, limits, sink)
            })?;
        }
        self.choose(general, candidates)
    }

    /// All that happened up to and with a stage.
    fn history(&self, last: usize) -> impl Iterator<Item = Happening<'_>> {
        let stages: Vec<_> = std::iter::successors(Some(&self.stages[last]), |stage| {
            Some(&self.stages[stage.before?])
        })
        .collect();
        stages.into_iter().rev().flat_map(|stage| {
            stage
                .step
                .iter()
                .map(Happening::Step)
                .chain(stage.ops.iter().copied().map(Happening::Op))
        })
    }

    /// The trace, once it has been replayed and if there is time to print it.
    fn checked(&self, general: &General, trace: Option<Trace>) -> Result<Trace, Stop> {
        let trace = trace.ok_or_else(|| Stop::Bug("no delays fit a path of the search".into()))?;
        replay(
            &trace,
            self.start,
            general.observer.follow.as_deref(),
            &self.limits.beside(trace.bytes()),
        )?;
        self.limits
            .check_time_for(trace.printing_time().saturating_sub(PRINTING_GRACE))?;
        Ok(trace)
    }

    /// The run that ends where `finish` says.
    pub fn ending(
        &self,
        general: &mut General,
        ending: Ending,
        finish: Finish,
    ) -> Result<Trace, Stop> {
        for (stage, zone) in &self.ways {
            if let Some(last) = finish(general, &self.state, zone.clone(), &self.limits)? {
                let last = last.constraints();
                let history = self
                    .history(*stage)
                    .chain(last.into_iter().map(Op::Require).map(Happening::Op));
                let trace =
                    Schedule::new(general, &self.first, history, self.limits)?.run(ending)?;
                let trace = self.checked(general, trace)?;
                super::replay::check_end(&trace, general, finish, &self.limits)?;
                return Ok(trace);
            }
        }
        Err(lost())
    }

    pub fn ending_in(&self, general: &mut General, goal: &Predicate) -> Result<Trace, Stop> {
        self.ending(general, Ending::Reached, &|general, state, zone, limits| {
            goal.first_part(&mut general.stepper, state, zone, limits)
        })
    }

    /// An illegal step that can be taken from here.
    pub fn misstep(&self, general: &General) -> Result<Misstep, Stop> {
        for (_, zone) in &self.ways {
            if let Some((misstep, _)) =
                illegal_step(general, &self.state, zone.clone(), &self.limits, |_| true)?
            {
                return Ok(misstep);
            }
        }
        Err(lost())
    }

    /// The run that ends where that step can be taken.
    pub fn ending_before(&self, general: &mut General, misstep: &Misstep) -> Result<Trace, Stop> {
        self.ending(general, Ending::Illegal, &|general, state, zone, limits| {
            let found = illegal_step(general, state, zone, limits, |other| other == misstep)?;
            Ok(found.map(|(_, enabled)| enabled))
        })
    }

    /// Goes round `cycle` once more, and gives the schedule of all so far.
    fn go_round(
        &mut self,
        general: &mut General,
        cycle: &[Waypoint],
    ) -> Result<Schedule<'_>, Stop> {
        for waypoint in cycle {
            self.follow(general, waypoint)?;
        }
        Ok(Schedule::new(
            general,
            &self.first,
            self.history(self.ways[0].0),
            self.limits,
        )?)
    }

    /// Whether a round of `cycle` can take no time, as the ending of [`Self::looping`] would tell.
    pub fn loops_instantly(
        mut self,
        general: &mut General,
        cycle: &[Waypoint],
    ) -> Result<bool, Stop> {
        debug_assert!(
            general.abstraction.tick().is_none(),
            "a cycle with a tick takes time"
        );
        for _ in 0..MOST_ROUNDS {
            if self
                .go_round(general, cycle)?
                .repeats_instantly(actions(cycle))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The run that goes round `cycle`, which ends with an action. The first rounds may be needed to reach
    /// a timing that repeats exactly.
    pub fn looping(mut self, general: &mut General, cycle: &[Waypoint]) -> Result<Trace, Stop> {
        let steps = actions(cycle);
        let mut best: Option<Trace> = None;
        let mut is_exact = false;
        let mut instantly = false;
        for _ in 0..MOST_ROUNDS {
            let mut schedule = self.go_round(general, cycle)?;
            if general.abstraction.tick().is_some() {
                // A round's tick may be due to time that passed before the round.
                schedule.require_time(steps);
            } else {
                instantly |= schedule.repeats_instantly(steps)?;
            }
            let mut better = None;
            if !is_exact {
                better = schedule.round(steps, true)?;
                is_exact = better.is_some();
            }
            if !is_exact && best.is_none() {
                better = schedule.round(steps, false)?;
            }
            if let Some(trace) = better {
                self.limits.spend(trace.bytes())?;
                best = Some(trace);
            }
            if is_exact && instantly {
                break;
            }
        }
        let mut trace = self.checked(general, best)?;
        if let Ending::Loops {
            instantly: flag, ..
        } = &mut trace.ending
        {
            *flag = instantly;
        }
        Ok(trace)
    }
}
