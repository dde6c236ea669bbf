//! Checks that a trace is a run of the model, and that it shows what its query claims.

use super::model::Model;
use super::print::{self, gcd};
use super::queries::{Measure, Predicate, Query};
use super::regions::next_delay;
use super::semantics::{Semantics, State};
use serde_json::Value;
use std::collections::BTreeSet;
use tagen_runtime::{Answer, Trace};

type Verdict = Result<(), String>;

fn require(condition: bool, complaint: &str) -> Verdict {
    if condition {
        Ok(())
    } else {
        Err(complaint.into())
    }
}

fn rational(value: &Value) -> (i64, i64) {
    let text = value.as_str().expect("a time is a string");
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    (
        numerator.parse().expect("a numerator"),
        denominator.parse().expect("a denominator"),
    )
}

struct Run<'a> {
    semantics: Semantics<'a>,
    /// The state of each entry and one in each region that a delay crosses, with whether it is a
    /// deadlock.
    moments: Vec<(State, bool)>,
    /// The moment at which the loop begins.
    loop_start: Option<usize>,
}

pub fn real(value: &Value) -> f64 {
    let (numerator, denominator) = rational(value);
    numerator as f64 / denominator as f64
}

/// That `value` attains a bound such as `<=5`, or comes within a hundredth of one such as `>3/2`.
fn require_at(value: f64, bound: &str) -> Verdict {
    const ROUNDING: f64 = 1e-9;
    let constant = real(&bound.trim_start_matches(['<', '>', '=']).into());
    let slack = if bound.starts_with('<') {
        constant - value
    } else {
        value - constant
    };
    let is_at = match bound.contains('=') {
        true => slack.abs() < ROUNDING,
        false => ROUNDING < slack && slack < 0.01 + ROUNDING,
    };
    require(
        is_at,
        &format!("the run has {value}, for the bound {bound}"),
    )
}

pub fn check(model: &Model, query: &Query, non_zeno: bool, answer: &Answer) -> Verdict {
    let trace = answer.trace().ok_or("the answer has no trace")?;
    check_trace(model, query, non_zeno, answer, trace)
        .map_err(|complaint| format!("{complaint}\n{trace}"))
}

fn check_trace(
    model: &Model,
    query: &Query,
    non_zeno: bool,
    answer: &Answer,
    trace: &Trace,
) -> Verdict {
    let entries: Vec<Value> =
        serde_json::from_str(&trace.to_json()).map_err(|error| error.to_string())?;
    let mut run = Run::new(model, &entries);
    run.follow(&entries, trace.loops_to())?;
    let first = run.moments[0].0;
    if !matches!(query, Query::Go { .. }) {
        require(
            run.semantics.initial().contains(&first),
            "the first state is not initial",
        )?;
    }
    if query.is_about_runs() {
        run.finish(&entries, trace, non_zeno)?;
    }
    if let Some(least) = answer.least_time() {
        let delays = entries.iter().filter_map(|entry| entry.get("delay"));
        require_at(delays.map(real).sum(), least)?;
    }
    let last = run.moments.len() - 1;
    match query {
        Query::Go {
            from,
            start,
            to,
            goal,
        } => {
            let placed = first.discrete() == (*from, Default::default());
            require(
                placed && run.holds(start, 0),
                "the first state is not in the first zone",
            )?;
            require(
                run.last().locations == *to && run.holds(goal, last),
                "the last state is not a goal",
            )
        }
        Query::Possibly(p) => require(run.holds(p, last), "the last state is not a goal"),
        Query::Invariantly(p) => {
            require(!run.holds(p, last), "the last state is no counterexample")
        }
        Query::PotentiallyAlways(p) => {
            require((0..=last).all(|at| run.holds(p, at)), "the run leaves p")
        }
        Query::Eventually(p) => require(!(0..=last).any(|at| run.holds(p, at)), "the run meets p"),
        Query::LeadsTo(p, q) => {
            let calm = (0..=last)
                .rfind(|&at| run.holds(q, at))
                .map_or(0, |at| at + 1);
            require(
                run.loop_start.is_none_or(|start| calm <= start),
                "the loop meets q",
            )?;
            require(
                (calm..=last).any(|at| run.holds(p, at)),
                "q follows every p",
            )
        }
        Query::Recurs(list) => {
            let start = run.loop_start.ok_or("the run does not loop")?;
            require(
                list.iter()
                    .all(|p| (start..=last).any(|at| run.holds(p, at))),
                "the loop misses a condition",
            )
        }
        Query::Bound {
            within, measure, ..
        } => {
            require(run.holds(within, last), "the last state is not measured")?;
            let end = &entries[entries.len() - 1];
            let value = match *measure {
                Measure::Clock(clock) => real(&end["clocks"][print::CLOCKS[clock]]),
                Measure::Variable(variable) => run.last().variables[variable] as f64,
            };
            require_at(value, &answer.bounds()[0])
        }
        Query::Explore => Err("a count has no trace".into()),
    }
}

/// Checks that the entries are a run from an initial state. It gives the label and the discrete target
/// of each step that can follow, now or after a delay.
pub fn sequels(model: &Model, entries: &[Value]) -> Result<BTreeSet<String>, String> {
    let mut run = Run::new(model, entries);
    run.follow(entries, None)?;
    let is_initial = run.semantics.initial().contains(&run.moments[0].0);
    require(is_initial, "the first state is not initial")?;
    let later = run.waiting(run.last());
    let actions = later.iter().flat_map(|state| run.semantics.actions(state));
    let sequels = actions.map(|action| {
        let label = print::label(model, action.first.0, action.first.1);
        format!("{label:?} {:?}", action.target.discrete())
    });
    Ok(sequels.collect())
}

/// The last step of a run, in the same form.
pub fn last_step(model: &Model, entries: &[Value]) -> String {
    let last = &entries[entries.len() - 1];
    let target = Run::new(model, entries).state(last);
    format!("{} {:?}", last["label"], target.discrete())
}

impl<'a> Run<'a> {
    /// Every time in the trace is an even number of grains, so one grain later is strictly between
    /// regions.
    fn new(model: &'a Model, entries: &[Value]) -> Self {
        let times = entries.iter().flat_map(|entry| {
            entry["clocks"]
                .as_object()
                .expect("an entry has clocks")
                .values()
                .chain(entry.get("delay"))
        });
        let common = times
            .map(|time| rational(time).1)
            .fold(1, |a, b| a / gcd(a, b) * b);
        Self {
            semantics: Semantics {
                model,
                grains: 2 * common,
            },
            moments: Vec::new(),
            loop_start: None,
        }
    }

    fn time(&self, value: &Value) -> i64 {
        let (numerator, denominator) = rational(value);
        numerator * self.semantics.model.denominator * (self.semantics.grains / denominator)
    }

    fn state(&self, entry: &Value) -> State {
        let model = self.semantics.model;
        let mut state = State::default();
        for (p, process) in model.processes.iter().enumerate() {
            let named = |&at: &usize| entry["locations"][p] == print::location(p, at);
            state.locations[p] = (0..process.locations.len())
                .find(named)
                .expect("a location of the process");
        }
        for (value, name) in state
            .variables
            .iter_mut()
            .zip(&print::VARIABLES[..model.variables])
        {
            *value = entry["variables"][name]
                .as_i64()
                .expect("a value for each variable");
        }
        for (value, name) in state.clocks.iter_mut().zip(&print::CLOCKS[..model.clocks]) {
            *value = self.time(&entry["clocks"][name]);
        }
        state
    }

    fn holds(&self, p: &Predicate, moment: usize) -> bool {
        let (state, deadlocked) = &self.moments[moment];
        p.holds(&self.semantics, state, *deadlocked)
    }

    fn last(&self) -> State {
        self.moments[self.moments.len() - 1].0
    }

    fn next_delay(&self, state: &State) -> Option<i64> {
        let Semantics { model, grains } = self.semantics;
        let running = self.semantics.running(state);
        let running: Vec<_> = running.map(|clock| state.clocks[clock]).collect();
        next_delay(running.into_iter(), grains, model.ceiling())
    }

    /// This state, and one in each region that waiting leads to.
    fn waiting(&self, state: State) -> Vec<State> {
        std::iter::successors(Some(state), |state| {
            self.semantics.delay(state, self.next_delay(state)?)
        })
        .collect()
    }

    fn visit(&mut self, state: State) {
        let deadlocked = self
            .waiting(state)
            .iter()
            .all(|later| self.semantics.actions(later).is_empty());
        self.moments.push((state, deadlocked));
    }

    fn follow(&mut self, entries: &[Value], loops_to: Option<usize>) -> Verdict {
        for (row, entry) in entries.iter().enumerate() {
            let state = self.state(entry);
            let legal = if row == 0 {
                self.semantics.admits(&state) && state.clocks.iter().all(|&clock| clock >= 0)
            } else if let Some(delay) = entry.get("delay") {
                let before = self.last();
                let crossed = self.waiting(before).into_iter().skip(1);
                for later in crossed.take_while(|later| later.clocks < state.clocks) {
                    self.visit(later);
                }
                self.semantics.delay(&before, self.time(delay)) == Some(state)
            } else {
                self.semantics.actions(&self.last()).iter().any(|action| {
                    let label = print::label(self.semantics.model, action.first.0, action.first.1);
                    action.target == state && entry["label"] == label
                })
            };
            require(legal, &format!("the model does not allow row {row}"))?;
            if loops_to == Some(row) {
                self.loop_start = Some(self.moments.len());
            }
            self.visit(state);
        }
        require(!entries.is_empty(), "the trace is empty")
    }

    /// Checks that the run is maximal in the way that it says, and adds the moments of its final
    /// delay.
    fn finish(&mut self, entries: &[Value], trace: &Trace, non_zeno: bool) -> Verdict {
        let text = trace.to_string();
        let last = self.last();
        if let Some(row) = trace.loops_to() {
            let first = self.state(&entries[row]);
            let round = &entries[row + 1..];
            require(
                first.discrete() == last.discrete(),
                "the loop ends in another discrete state",
            )?;
            require(
                round.iter().any(|entry| entry.get("label").is_some()),
                "the loop takes no action",
            )?;
            let lasts = round
                .iter()
                .filter_map(|entry| entry.get("delay"))
                .any(|delay| self.time(delay) > 0);
            require(lasts || !non_zeno, "the loop takes no time")?;
            let returns = first.clocks == last.clocks;
            return require(
                returns || text.contains("This is one round"),
                "the clocks do not return",
            );
        }
        let rest = self.waiting(last);
        let endless = self.next_delay(&rest[rest.len() - 1]).is_none()
            && self.semantics.delay(&last, 1).is_some();
        if text.contains("waits here for ever") {
            require(endless, "time cannot pass for ever")?;
        } else {
            require(text.contains("is stuck"), "the run has no ending")?;
            require(
                self.moments[self.moments.len() - 1].1,
                "the last state is no deadlock",
            )?;
            require(endless || !non_zeno, "time stops")?;
        }
        for later in rest.into_iter().skip(1) {
            self.visit(later);
        }
        Ok(())
    }
}
