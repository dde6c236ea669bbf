//! Runs that go round a cycle of the search.

use super::{Tracer, lost};
use crate::kernel::General;
use crate::stop::Stop;
use crate::store::Marks;
use crate::trace::replay::checked;
use crate::trace::restoring::Unrolled;
use crate::trace::schedule::{Course, Schedule};
use crate::trace::{Ending, Event, Trace, Waypoint};

/// How often a cycle is gone round, in search of a timing that repeats.
const MOST_ROUNDS: usize = 3;

/// How many of the edges of `cycle` are steps of the model. The others are an observer's.
fn steps_in(cycle: &[Waypoint]) -> usize {
    let is_step = |waypoint: &&Waypoint| waypoint.marks.contains(Marks::ACTION);
    debug_assert!(
        cycle.last().as_ref().is_some_and(is_step),
        "a round ends with a step"
    );
    cycle.iter().filter(is_step).count()
}

impl Tracer<'_> {
    /// The cycle of the model for one of the search, which begins at the current waypoint. This
    /// goes on to where that cycle begins, and no waypoint is unfolded afterwards.
    pub fn unfold_cycle(
        &mut self,
        general: &mut General,
        cycle: Vec<Waypoint>,
    ) -> Result<Vec<Waypoint>, Stop> {
        let cycle = match self.unfolding.take() {
            _ if cycle.is_empty() => return Ok(cycle),
            Some(unfolding) => unfolding.closed(general, &cycle, &mut self.limits)?,
            None => cycle,
        };
        let Some(restoring) = &mut self.restoring else {
            return Ok(cycle);
        };
        let Unrolled { lead_in, cycle } = restoring.unroll(general, &cycle, &mut self.limits)?;
        for waypoint in &lead_in {
            self.follow(general, waypoint)?;
        }
        Ok(cycle)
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
        // A loop asks nothing of the last zone, so any branch will do.
        let path = self.path(&self.branches[0]);
        let schedule = Schedule::new(
            general,
            &self.first_state,
            path,
            Course::Looping,
            self.limits,
        )?;
        Ok(schedule)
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
        let length = steps_in(cycle);
        for _ in 0..MOST_ROUNDS {
            let schedule = self.go_round(general, cycle)?;
            if schedule.repeats_instantly(length)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The run that goes round `cycle`, which ends with a step. It has the fewest rounds after
    /// which the timing is found to repeat exactly, or else the fewest that have a timing at all.
    pub fn looping(mut self, general: &mut General, cycle: &[Waypoint]) -> Result<Trace, Stop> {
        if general.abstraction.system.description.has_stopwatches() {
            return self.repeating(general, cycle);
        }
        let length = steps_in(cycle);
        let mut best: Option<Trace> = None;
        let mut can_be_instant = false;
        for _ in 0..MOST_ROUNDS {
            // A round begins after the latest step. Unless the clocks return to it, that point must
            // meet what the observer asks of the loop.
            let begins_too_early = self.has_just_entered;
            let mut schedule = self.go_round(general, cycle)?;
            if general.abstraction.tick().is_some() {
                // A round's tick may be due to time that passed before the round.
                schedule.require_time(length);
            } else {
                can_be_instant |= schedule.repeats_instantly(length)?;
            }
            let better = match &best {
                Some(trace) if trace.repeats_exactly() => None,
                Some(_) => schedule.exact_loop(length)?,
                None if begins_too_early => schedule.exact_loop(length)?,
                None => match schedule.exact_loop(length)? {
                    None => schedule.any_loop(length, false)?,
                    exact => exact,
                },
            };
            if let Some(trace) = better {
                self.limits.spend(trace.bytes())?;
                best = Some(trace);
            }
            if can_be_instant && best.as_ref().is_some_and(Trace::repeats_exactly) {
                break;
            }
        }
        let best = best.ok_or_else(|| lost(general))?;
        let mut trace = checked(best, self.start, general, &self.limits)?;
        if let Ending::Loops { instantly, .. } = &mut trace.ending {
            *instantly = can_be_instant;
        }
        Ok(trace)
    }

    /// The same with stopwatches, where a cycle of zones shows no run that goes on for ever. Only a
    /// round does that brings the active clocks back to their values.
    fn repeating(mut self, general: &mut General, cycle: &[Waypoint]) -> Result<Trace, Stop> {
        let length = steps_in(cycle);
        let start = self.start;
        let limits = self.limits;
        let all: Vec<_> = (1..general.abstraction.system.description.clocks.len()).collect();
        let mut active = general.abstraction.active_clocks(&self.state);
        // That of the ticks is none of the model's.
        active.retain(|clock| all.contains(clock));
        for _ in 0..MOST_ROUNDS {
            let mut schedule = self.go_round(general, cycle)?;
            if general.abstraction.tick().is_some() {
                schedule.require_time(length);
            }
            schedule.require_return(length, &active)?;
            let Some(repeating) = schedule.any_loop(length, false)? else {
                continue;
            };
            schedule.require_return(length, &all)?;
            let best = schedule.any_loop(length, true)?.unwrap_or(repeating);
            let mut trace = checked(best, start, general, &limits)?;
            let Ending::Loops { to, instantly, .. } = &mut trace.ending else {
                unreachable!("it is a loop");
            };
            let round = &trace.entries[*to..];
            let value = |entry: usize, clock: usize| round[entry].clocks[clock];
            if (active.iter()).any(|&clock| value(0, clock) != value(round.len() - 1, clock)) {
                return Err(Stop::Bug("a loop does not bring its clocks back".into()));
            }
            *instantly = !(round[1..].iter()).any(|entry| matches!(entry.event, Event::Delay(_)));
            return Ok(trace);
        }
        Err(Stop::Spurious)
    }
}
