//! Replays a trace on concrete clock values, before anyone sees it.

use super::tracer::Finish;
use super::{Action, Ending, Entry, Event, Trace};
use crate::kernel::General;
use crate::limits::{Limit, Limits};
use crate::property::{Matcher, Start};
use crate::semantics::{Stepper, Valuations};
use crate::stop::Stop;
use tagen_zones::{Bound, Constraint};

#[derive(Clone)]
struct Point<'a>(&'a [i128]);

impl Point<'_> {
    fn meets(&self, constraints: &[Constraint]) -> bool {
        constraints
            .iter()
            .all(|atom| Bound::new(self.0[atom.left] - self.0[atom.right], false) <= atom.bound)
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

/// Whether the model has a step with the edges of `action` that leads from one entry to the other.
fn leads(
    stepper: &Stepper,
    from: &Entry,
    action: &Action,
    to: &Entry,
    limits: &Limits,
) -> Result<bool, Limit> {
    let words = stepper.system.words;
    for step in stepper.steps(&from.state, Point(&from.clocks), limits)? {
        let (step, _) = step?;
        let mut clocks = from.clocks.clone();
        for update in &step.updates {
            clocks[update.clock] = clocks[update.from] + update.offset;
        }
        let arrives = step
            .target
            .is_ok_and(|target| target[..words] == to.state[..words]);
        if *step.edges == *action.edges && clocks == to.clocks && arrives {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn replay(
    trace: &Trace,
    start: &Start,
    follow: Option<&Matcher>,
    limits: &Limits,
) -> Result<(), Stop> {
    let (system, mut matched) = (&trace.system, Matcher::START);
    let mut stepper = Stepper::new(system.clone(), trace.scale);
    let same_state = |a: &[u64], b: &[u64]| a[..system.words] == b[..system.words];
    for (at, entry) in trace.entries.iter().enumerate() {
        limits.check_time()?;
        let Entry {
            event,
            state,
            clocks,
        } = entry;
        let stay = stepper
            .try_stay(state)
            .ok()
            .flatten()
            .ok_or_else(|| failed(at))?;
        let before = &trace.entries[at.saturating_sub(1)];
        let follows = match event {
            Event::Start => start
                .zones(trace.scale)
                .any(|(first, zone)| same_state(&first, state) && Point(clocks).meets(&zone)),
            Event::Delay(delay) => {
                let advanced = clocks
                    .iter()
                    .zip(&before.clocks)
                    .skip(1)
                    .all(|(after, before)| *after == before + delay);
                *delay > 0 && !stay.urgent && advanced && same_state(&before.state, state)
            }
            Event::Step(taken) => {
                matched = follow.map_or(matched, |matcher| {
                    matcher.advance(matched, taken.labels(&system.description))
                });
                leads(&stepper, before, taken, entry, limits)?
            }
        };
        if !follows
            || matched == 0
            || clocks.iter().any(|&value| value < 0)
            || !Point(clocks).meets(&stay.invariant)
        {
            return Err(failed(at));
        }
    }
    if let (Ending::Loops { to, exactly, .. }, Some(last)) = (trace.ending, trace.entries.last()) {
        let first = &trace.entries[to];
        if !same_state(&first.state, &last.state) || exactly && first.clocks != last.clocks {
            return Err(failed(to));
        }
    }
    Ok(())
}

/// Checks that the last state is one where the run may end.
pub(super) fn check_end(
    trace: &Trace,
    general: &General,
    finish: Finish,
    limits: &Limits,
) -> Result<(), Stop> {
    let at = trace.entries.len() - 1;
    let Entry { state, clocks, .. } = &trace.entries[at];
    let exactly = |(clock, &value): (usize, &i128)| {
        [
            Constraint::new(clock, 0, Bound::new(value, false)),
            Constraint::new(0, clock, Bound::new(-value, false)),
        ]
    };
    let point = general.abstraction.zone(
        &clocks
            .iter()
            .enumerate()
            .flat_map(exactly)
            .collect::<Vec<_>>(),
    );
    let mut finer = General::new(general.abstraction.clone(), general.observer.clone());
    finer.stepper.scale = trace.scale;
    if finish(&mut finer, state, point.ok_or_else(|| failed(at))?, limits)?.is_none() {
        Err(failed(at))
    } else {
        Ok(())
    }
}
