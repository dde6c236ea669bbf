//! Follows a path of a search again, with exact zones.
//!
//! The search's zones were widened, so its own constraints may describe no run. But an exact zone that
//! simulates a node has a successor that simulates the node's successor, so the keys serve as a guide.

use super::replay::replay;
use super::timing::{Happening, Schedule};
use super::{Ending, Trace};
use crate::kernel::{Block, General, Marks, Op, Step, Successor};
use crate::query::{Predicate, Start};
use crate::search::Stop;
use crate::zone::{AnyZone, Isa};

/// A node of a search, and the marks of the edge that led to it.
pub(crate) struct Waypoint {
    pub state: Vec<u64>,
    pub key: Vec<Block>,
    pub marks: Marks,
}

/// Where in a zone a run may end.
pub(crate) type Finish<'a> = &'a dyn Fn(&mut General, &[u64], AnyZone) -> Result<Vec<AnyZone>, Stop>;

struct Link {
    before: Option<usize>,
    step: Option<Step>,
    ops: Vec<Op>,
}

pub(crate) struct Tracer {
    start: Start,
    first: Vec<u64>,
    state: Vec<u64>,
    links: Vec<Link>,
    /// The ways to the current state, each as its last link and its zone. There are several only where no
    /// single one is seen to simulate the waypoint.
    ways: Vec<(usize, AnyZone)>,
}

fn lost() -> Stop {
    Stop::Bug("a path of the search could not be followed again".into())
}

impl Tracer {
    pub fn start(general: &mut General, start: &Start, root: &Waypoint) -> Result<Self, Stop> {
        let (first, state) = (root.state.clone(), root.state.clone());
        let mut tracer = Self { start: start.clone(), first, state, links: Vec::new(), ways: Vec::new() };
        let roots = general.roots(start)?.into_iter().map(|root| (None, root)).collect();
        tracer.choose(general, roots, root).map(|()| tracer)
    }

    pub fn state(&self) -> &[u64] {
        &self.state
    }

    fn choose(
        &mut self,
        general: &General,
        mut options: Vec<(Option<usize>, Successor)>,
        to: &Waypoint,
    ) -> Result<(), Stop> {
        options.retain(|(_, option)| option.state == to.state && option.marks == to.marks);
        let abstraction = &general.abstraction;
        let simulates = |option: &Successor| {
            abstraction
                .keys(&to.state, &option.zone)
                .iter()
                .any(|key| abstraction.order.covers(Isa::BASELINE, key, &to.key))
        };
        if options.len() > 1
            && let Some(best) = options.iter().position(|(_, option)| simulates(option))
        {
            options = vec![options.swap_remove(best)];
        }
        self.ways.clear();
        for (before, Successor { zone, step, ops, .. }) in options {
            if !self.ways.iter().any(|(_, known)| known.includes(&zone)) {
                self.ways.push((self.links.len(), zone));
                self.links.push(Link { before, step, ops });
            }
        }
        self.state.clone_from(&to.state);
        if self.ways.is_empty() { Err(lost()) } else { Ok(()) }
    }

    pub fn follow(&mut self, general: &mut General, path: &[Waypoint]) -> Result<(), Stop> {
        for waypoint in path {
            let mut options = Vec::new();
            for (link, zone) in &self.ways {
                options.extend(
                    general.successors(&self.state, zone)?.0.into_iter().map(|next| (Some(*link), next)),
                );
            }
            self.choose(general, options, waypoint)?;
        }
        Ok(())
    }

    /// Goes on under another observer, from where `predicate` holds.
    pub fn enter(
        &mut self,
        general: &mut General,
        predicate: &Predicate,
        root: &Waypoint,
    ) -> Result<(), Stop> {
        let mut options = Vec::new();
        for (link, zone) in &self.ways {
            let (from, mut entered) =
                (Successor::at(&self.state, zone.widened(general.abstraction.dimension())), Vec::new());
            general.enter(&from, predicate, &mut entered)?;
            options.extend(entered.into_iter().map(|next| (Some(*link), next)));
        }
        self.choose(general, options, root)
    }

    /// All that happened up to and with a link.
    fn history(&self, last: usize) -> Vec<Happening<'_>> {
        let mut links: Vec<_> =
            std::iter::successors(Some(&self.links[last]), |link| Some(&self.links[link.before?])).collect();
        links.reverse();
        let mut history = Vec::new();
        for link in links {
            history.extend(link.step.iter().map(Happening::Step));
            history.extend(link.ops.iter().copied().map(Happening::Op));
        }
        history
    }

    fn checked(&self, general: &General, trace: Option<Trace>) -> Result<Trace, Stop> {
        let trace = trace.ok_or_else(|| Stop::Bug("no delays fit a path of the search".into()))?;
        replay(&trace, &self.start, general.observer.follow.as_deref()).map(|()| trace)
    }

    /// The run that ends where `finish` says.
    pub fn ending(&self, general: &mut General, ending: Ending, finish: Finish) -> Result<Trace, Stop> {
        for (link, zone) in &self.ways {
            if let Some(last) = finish(general, &self.state, zone.clone())?.first() {
                let mut history = self.history(*link);
                history.extend(Op::require(&last.constraints()).map(Happening::Op));
                let trace =
                    self.checked(general, Schedule::new(general, &self.first, &history).run(ending))?;
                return super::replay::check_end(&trace, general, finish).map(|()| trace);
            }
        }
        Err(lost())
    }

    pub fn ending_in(&self, general: &mut General, goal: &Predicate) -> Result<Trace, Stop> {
        self.ending(general, Ending::Reached, &|general, state, zone| {
            goal.restrict(&mut general.stepper, state, zone)
        })
    }

    /// The error of the illegal step that can be taken from here, with the run that leads to it.
    pub fn illegal_step(&self, general: &mut General) -> Result<Stop, Stop> {
        let mut faults = Vec::new();
        for (_, zone) in &self.ways {
            faults.extend(
                general.steps(&self.state, zone)?.into_iter().filter_map(|(step, _)| step.target.err()),
            );
        }
        let &fault = faults.first().ok_or_else(lost)?;
        let trace = self.ending(general, Ending::Illegal, &|general, state, zone| {
            let steps = general.steps(state, &zone)?.into_iter();
            Ok(steps.filter(|(step, _)| step.target == Err(fault)).map(|(_, enabled)| enabled).collect())
        })?;
        Ok(Stop::Illegal(fault, Some(trace.into())))
    }

    /// The run that goes round `cycle`, which ends with an action. The first rounds may be needed to reach
    /// a timing that repeats exactly.
    pub fn looping(mut self, general: &mut General, cycle: &[Waypoint]) -> Result<Trace, Stop> {
        const MOST_ROUNDS: usize = 3;
        let steps = cycle.iter().filter(|waypoint| waypoint.marks.contains(Marks::ACTION)).count();
        let (mut first, mut exact, mut instantly) = (None, None, false);
        for _ in 0..MOST_ROUNDS {
            self.follow(general, cycle)?;
            let history = self.history(self.ways[0].0);
            let mut schedule = Schedule::new(general, &self.first, &history);
            if general.abstraction.tick().is_some() {
                // A round's tick may be due to time that passed before the round.
                schedule.require_time(steps);
            } else {
                instantly |= schedule.repeats_instantly(steps);
            }
            exact = exact.or_else(|| schedule.round(steps, true));
            first = first.or_else(|| schedule.round(steps, false));
            if exact.is_some() && instantly {
                break;
            }
        }
        let mut trace = self.checked(general, exact.or(first))?;
        if let Ending::Loops { instantly: flag, .. } = &mut trace.ending {
            *flag = instantly;
        }
        Ok(trace)
    }
}
