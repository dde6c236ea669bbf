//! A run that a user builds step by step, on exact clock values.
//!
//! Its steps come from the same [`Stepper`] as those of a search and of a replay.

mod blocking;
mod delays;
mod inspector;
mod offers;
mod random;
mod recorded;

pub(crate) use blocking::{When, why};
pub(crate) use delays::Window;
pub use inspector::{Inspector, Subject, Wanted};
pub(crate) use offers::Offer;
pub use recorded::{Happening, Moment};

use crate::limits::{Limit, Limits};
use crate::model::System;
use crate::property::Start;
use crate::semantics::{Misstep, Stay, Step, Stepper};
use crate::trace::{Action, Ending, Entry, Event, Time, Trace};
use delays::Delays;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tagen_lang::diagnostic::Span;
use tagen_zones::Bound;

/// With these, a value in the finest units stays below where a recorder's constants saturate.
const FINEST_SCALE: i128 = 1 << 60;
const LARGEST_VALUE: i128 = 1 << 100;
/// For a run, and again for the steps of one state.
const MOST_BYTES: usize = 1 << 30;

/// For the steps of one state.
const LISTING_TIME: Duration = Duration::from_secs(5);

/// Why a simulation stays where it is.
pub(crate) enum Refusal {
    /// What was asked for cannot be done, for this reason.
    Impossible(String),
    /// The model does something illegal, as this says.
    Illegal(String),
    Limit(Limit),
}

impl From<Limit> for Refusal {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

fn impossible<T>(reason: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal::Impossible(reason.into()))
}

fn illegal(misstep: &Misstep, system: &System) -> Refusal {
    let description = &system.description;
    Refusal::Illegal(description.source().render(&misstep.explain(description)))
}

fn limits() -> Limits<'static> {
    Limits::new(Some(Instant::now() + LISTING_TIME), None, MOST_BYTES)
}

/// For a limit that was met while the steps of a state were listed.
fn too_many_steps(limit: Limit) -> Refusal {
    Limit::other(format!("this state has too many steps to list: {limit}")).into()
}

fn out_of_range() -> Refusal {
    Limit::other("the times of this run have become too large or too fine").into()
}

#[derive(Clone)]
pub(crate) struct Simulation {
    run: Trace,
    /// The entry that is the present. Those after it stay until something else happens.
    position: usize,
    /// The time that has passed up to each entry.
    times: Vec<i128>,
}

impl Simulation {
    /// At the end of a run.
    pub fn after(run: Trace) -> Self {
        let times = run.entries.iter().scan(0, |now, entry| {
            if let Event::Delay(delay) = entry.event {
                *now += delay;
            }
            Some(*now)
        });
        Self {
            times: times.collect(),
            position: run.entries.len() - 1,
            run,
        }
    }

    /// One for each initial state that meets its invariants. There is at least one.
    pub fn starts(system: &Arc<System>) -> Result<Vec<Self>, Refusal> {
        let description = &system.description;
        let scale = description.scale.into();
        let clocks: Vec<_> = (description.clock_starts.iter().copied().map(i128::from)).collect();
        let mut starts = Vec::new();
        for (state, _) in Start::initial(system).zones(scale) {
            starts.extend(Self::at(system, state, clocks.clone(), scale)?);
        }
        if starts.is_empty() {
            let place = description.source().place(Span::default());
            return impossible(format!("{place}: no start state meets the invariants"));
        }
        Ok(starts)
    }

    /// `None` if that state breaks an invariant.
    fn at(
        system: &Arc<System>,
        state: Vec<u64>,
        clocks: Vec<i128>,
        scale: i128,
    ) -> Result<Option<Self>, Refusal> {
        let stay = Stepper::new(system.clone(), scale).try_stay(&state);
        let stay = stay.map_err(|fault| illegal(&Misstep::of_start(fault), system))?;
        let holds = |stay: Stay| Delays::none(&clocks, &stay.stopped).allow(&stay.invariant);
        if !stay.is_some_and(holds) {
            return Ok(None);
        }
        let event = Event::Start;
        Ok(Some(Self::after(Trace {
            system: system.clone(),
            entries: vec![Entry {
                event,
                state,
                clocks,
            }],
            scale,
            ending: Ending::Reached,
        })))
    }

    /// All of it, also what comes after the present.
    pub fn run(&self) -> &Trace {
        &self.run
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn last_position(&self) -> usize {
        self.run.entries.len() - 1
    }

    pub fn present(&self) -> &Entry {
        &self.run.entries[self.position]
    }

    pub fn now(&self) -> Time {
        self.run.time(self.times[self.position])
    }

    pub fn go_to(&mut self, position: usize) -> Result<(), Refusal> {
        let last = self.last_position();
        if position > last {
            return impossible(format!("the run ends with row {last}"));
        }
        self.position = position;
        Ok(())
    }

    fn stepper(&self) -> Stepper {
        Stepper::new(self.run.system.clone(), self.run.scale)
    }

    fn stay(&self) -> Stay {
        self.stepper().stay(&self.present().state)
    }

    /// The delays that the present allows.
    fn delays<'a>(&'a self, stay: &'a Stay) -> Delays<'a> {
        Delays::within(stay, &self.present().clocks)
    }

    pub fn window(&self) -> Window {
        self.delays(&self.stay()).window
    }

    /// A time in the run's units, which become finer if they must.
    fn in_units(&mut self, time: Time) -> Result<i128, Refusal> {
        let factor = time.refinement_of(self.run.scale);
        if factor > 1 {
            self.refine(factor)?;
        }
        let units = time.in_units(self.run.scale);
        units
            .filter(|&units| units <= LARGEST_VALUE)
            .ok_or_else(out_of_range)
    }

    fn refine(&mut self, factor: i128) -> Result<(), Refusal> {
        let values = self.run.entries.iter().flat_map(|entry| &entry.clocks);
        let largest = values.chain(&self.times).max().expect("there is a start");
        if self.run.scale > FINEST_SCALE / factor || *largest > LARGEST_VALUE / factor {
            return Err(out_of_range());
        }
        self.run.scale *= factor;
        for entry in &mut self.run.entries {
            if let Event::Delay(delay) = &mut entry.event {
                *delay *= factor;
            }
            entry.clocks.iter_mut().for_each(|value| *value *= factor);
        }
        self.times.iter_mut().for_each(|time| *time *= factor);
        Ok(())
    }

    /// Makes the present the end of the run.
    fn end_here(&mut self, ending: Ending) {
        self.run.entries.truncate(self.position + 1);
        self.times.truncate(self.position + 1);
        self.run.ending = ending;
    }

    fn push(&mut self, entry: Entry, time: i128) -> Result<(), Refusal> {
        if entry
            .clocks
            .iter()
            .chain([&time])
            .any(|&value| value > LARGEST_VALUE)
        {
            return Err(out_of_range());
        }
        // The entries of a run are about the same size.
        if entry.bytes().saturating_mul(self.position) > MOST_BYTES {
            return Err(Limit::Memory.into());
        }
        self.end_here(Ending::Reached);
        self.run.entries.push(entry);
        self.times.push(time);
        self.position += 1;
        Ok(())
    }

    pub fn wait(&mut self, time: Time) -> Result<(), Refusal> {
        let delay = self.in_units(time)?;
        let stay = self.stay();
        let window = self.delays(&stay).window;
        if !window.contains(delay) {
            return match window.latest {
                Bound::ZERO => impossible("no time can pass here"),
                _ => impossible(format!(
                    "a delay d must keep {}",
                    window.worded(self.run.scale)
                )),
            };
        }
        if delay == 0 {
            return Ok(());
        }
        let mut entry = self.present().clone();
        entry.event = Event::Delay(delay);
        for (clock, value) in entry.clocks.iter_mut().enumerate() {
            if stay.stopped.lets_run(clock) {
                *value += delay;
            }
        }
        self.push(entry, self.times[self.position] + delay)
    }

    /// The steps that can be taken without a delay.
    fn steps_now(&self) -> Result<Vec<Step>, Refusal> {
        let stay = self.stay();
        let present = self.present();
        let now = Delays::none(&present.clocks, &stay.stopped);
        let limits = limits();
        let mut steps = Vec::new();
        let mut bytes = 0;
        for step in self.stepper().steps(&present.state, now, &limits)? {
            let (step, _) = step.map_err(too_many_steps)?;
            bytes += step.bytes();
            limits.check_list(bytes).map_err(too_many_steps)?;
            steps.push(step);
        }
        Ok(steps)
    }

    /// What one of those steps would add to the run.
    fn entry_after(&self, step: &Step) -> Result<Entry, Refusal> {
        let target = step.target.as_ref();
        let state = target.map_err(|misstep| illegal(misstep, &self.run.system))?;
        let mut clocks = self.present().clocks.clone();
        for update in &step.updates {
            clocks[update.clock] = clocks[update.from] + update.offset;
        }
        Ok(Entry {
            event: Event::Step(Action::of(step)),
            state: state.clone(),
            clocks,
        })
    }

    fn push_step(&mut self, entry: Entry) -> Result<(), Refusal> {
        self.push(entry, self.times[self.position])
    }

    /// Takes an offer of the present after a delay, or else as soon as it can be. The run ends before
    /// a step that is illegal.
    pub fn take(&mut self, offer: &Offer, delay: Option<Time>) -> Result<(), Refusal> {
        let scale = self.run.scale;
        let delay = delay.unwrap_or_else(|| offer.windows()[0].earliest_delay(scale));
        let units = self.in_units(delay)?;
        let Some(edges) = offer.edges_after(units, self.run.scale / scale) else {
            let when = offer.when(scale);
            return impossible(format!("that step needs a delay d with {when}"));
        };
        self.wait(delay)?;
        let steps = self.steps_now()?;
        let step = steps.iter().find(|step| step.edges == edges);
        let step = step.expect("an offer can be taken in its window");
        match self.entry_after(step) {
            Ok(entry) => self.push_step(entry),
            Err(illegal) => {
                self.end_here(Ending::Illegal);
                Err(illegal)
            }
        }
    }
}
