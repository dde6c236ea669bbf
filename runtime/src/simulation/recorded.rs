//! Following a run that was made elsewhere: by a checker, or on an earlier text of the model.

use super::{FINEST_SCALE, LARGEST_VALUE, Refusal, Simulation, impossible, out_of_range};
use crate::model::System;
use crate::property::initial_values;
use crate::trace::{Entry, Event, Time, Trace};
use std::collections::BTreeMap;
use std::iter::zip;
use std::sync::Arc;
use tagen_lang::diagnostic::LineIndex;

/// An entry of a trace, as its JSON has it.
pub struct Moment {
    pub happening: Happening,
    pub locations: Vec<String>,
    pub clocks: BTreeMap<String, String>,
    pub variables: BTreeMap<String, i64>,
}

pub enum Happening {
    Start,
    Delay(String),
    /// The `lines` of its edges, if they are known, decide between steps of the same effect.
    Step {
        label: String,
        lines: Vec<usize>,
    },
}

fn time(text: &str) -> Result<Time, Refusal> {
    Time::parse(text).map_or_else(|| impossible(format!("`{text}` is not a time")), Ok)
}

impl Moment {
    /// The first thing in which an entry of `run` differs.
    fn difference(&self, run: &Trace, entry: &Entry) -> Option<String> {
        let processes = &run.system.description.processes;
        if self.locations.len() != processes.len() {
            return Some(format!("the model has {} processes", processes.len()));
        }
        for ((process, own), other) in zip(zip(processes, run.locations(entry)), &self.locations) {
            if own != other {
                return Some(format!("{} would be in {own}", process.name));
            }
        }
        let mut variables = run.variables(entry);
        if let Some((name, own)) =
            variables.find(|(name, own)| self.variables.get(*name) != Some(own))
        {
            return Some(format!("{name} would be {own}"));
        }
        let recorded = |name: &str| Time::parse(self.clocks.get(name)?);
        let (name, own) = run
            .clocks(entry)
            .find(|&(name, own)| recorded(name) != Some(own))?;
        Some(format!("{name} would be {own}"))
    }
}

impl Simulation {
    /// As a `go` does, it may start in any locations and with any clocks.
    fn starting_as(system: &Arc<System>, moment: &Moment) -> Result<Self, Refusal> {
        let description = &system.description;
        let mut state = initial_values(system);
        for (process, name) in zip(&description.processes, &moment.locations) {
            let Some(location) = process.location(name) else {
                return impossible(format!("{} has no location `{name}`", process.name));
            };
            (system.location_field(process)).write(&mut state, location.0.into());
        }
        let mut scale = i128::from(description.scale);
        let mut times = vec![Time::new(0, 1)];
        for name in &description.clocks[1..] {
            let Some(text) = moment.clocks.get(name) else {
                return impossible(format!("the clock {name} has no value"));
            };
            let time = time(text)?;
            let finer = scale.checked_mul(time.refinement_of(scale));
            scale = finer
                .filter(|&finer| finer <= FINEST_SCALE)
                .ok_or_else(out_of_range)?;
            times.push(time);
        }
        let in_units = |time: &Time| time.in_units(scale).filter(|&units| units <= LARGEST_VALUE);
        let clocks = times.iter().map(in_units).collect::<Option<_>>();
        let start = Self::at(system, state, clocks.ok_or_else(out_of_range)?, scale)?;
        start.map_or_else(|| impossible("it breaks an invariant"), Ok)
    }

    /// Where the legal steps of the present lead.
    fn successors(&self) -> Result<Vec<Entry>, Refusal> {
        let steps = self.steps_now()?;
        Ok(steps
            .iter()
            .filter_map(|step| self.entry_after(step).ok())
            .collect())
    }

    fn step_as(
        &mut self,
        moment: &Moment,
        label: &str,
        lines: &[usize],
        index: &LineIndex,
    ) -> Result<(), Refusal> {
        let run = &self.run;
        let description = &run.system.description;
        let misfit = |entry: &Entry| {
            let transitions = entry.edges().iter().map(|edge| edge.transition());
            let own_lines = transitions.map(|id| index.line(description.transition(id).span));
            (
                moment.difference(run, entry).is_some(),
                !run.locations(entry).eq(&moment.locations),
                !own_lines.eq(lines.iter().copied()),
            )
        };
        let successors = self.successors()?.into_iter();
        let labelled = successors.filter(|entry| run.label(entry) == Some(label));
        match labelled.min_by_key(misfit) {
            Some(entry) => self.push_step(entry),
            None => impossible(format!("no step `{label}` can be taken")),
        }
    }

    /// At the end of a recorded run. A refusal comes with the number of its moment.
    pub fn recorded(system: &Arc<System>, moments: &[Moment]) -> Result<Self, (usize, Refusal)> {
        let index = LineIndex::new(&system.description.source);
        let first = moments.first().expect("a recorded run has a start");
        let mut simulation = Self::starting_as(system, first).map_err(|refusal| (0, refusal))?;
        for (at, moment) in moments.iter().enumerate() {
            let outcome = match (at, &moment.happening) {
                (0, Happening::Start) => Ok(()),
                (0, _) => impossible("a trace begins with a state, without a `delay` or a `label`"),
                (_, Happening::Start) => impossible("it has neither a `delay` nor a `label`"),
                (_, Happening::Delay(delay)) => {
                    time(delay).and_then(|delay| simulation.wait(delay))
                }
                (_, Happening::Step { label, lines }) => {
                    simulation.step_as(moment, label, lines, &index)
                }
            };
            outcome.map_err(|refusal| (at, refusal))?;
            if let Some(difference) = moment.difference(&simulation.run, simulation.present()) {
                return Err((at, Refusal::Impossible(difference)));
            }
        }
        Ok(simulation)
    }

    /// Goes on as `old` does, which is of another text of the model, and tells whether it got to the
    /// end. Steps must take edges between the same locations, but may have other effects.
    pub fn imitate(&mut self, old: &Self) -> bool {
        let routes = |run: &Trace, entry: &Entry| -> Vec<String> {
            let description = &run.system.description;
            let transitions = entry
                .edges()
                .iter()
                .map(|edge| description.transition(edge.transition()));
            transitions
                .map(|transition| description.route(transition))
                .collect()
        };
        for wanted in &old.run.entries[1..] {
            let outcome = if let Event::Delay(delay) = wanted.event {
                self.wait(old.run.time(delay))
            } else {
                let wanted_routes = routes(&old.run, wanted);
                let successors = self.successors().unwrap_or_default().into_iter();
                let alike = successors.filter(|entry| routes(&self.run, entry) == wanted_routes);
                let misfit = |entry: &Entry| {
                    let has_its_values = self.run.variables(entry).eq(old.run.variables(wanted))
                        && self.run.clocks(entry).eq(old.run.clocks(wanted));
                    (
                        self.run.label(entry) != old.run.label(wanted),
                        !has_its_values,
                    )
                };
                match alike.min_by_key(misfit) {
                    Some(entry) => self.push_step(entry),
                    None => return false,
                }
            };
            if outcome.is_err() {
                return false;
            }
        }
        true
    }
}
