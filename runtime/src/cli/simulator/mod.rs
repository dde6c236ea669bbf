//! `tagen simulate`: one set of commands, behind a terminal and behind a page.

mod command;
mod dialogue;
mod edges;
mod page;
mod present;

pub use super::arguments::seconds as parse_seconds;

use super::interrupt::searching;
use super::jobs::TYPED;
use super::output::Status;
use super::table::trace_text;
use crate::api::{Engine, Options};
use crate::json::Json;
use crate::limits::Limit;
use crate::simulation::{Inspector, Moment, Refusal, Simulation, Subject};
use crate::trace::Trace;
use command::{Command, HELP};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use tagen_lang::description::Description;
use tagen_lang::diagnostic::Source;

#[derive(Clone, Copy)]
pub struct SimulatorSettings {
    pub seed: u64,
    /// For each query.
    pub timeout: Option<Duration>,
}

/// Why a command did nothing, or not all.
pub struct Complaint {
    pub message: String,
    status: Status,
}

impl Complaint {
    fn of_input(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            status: Status::BadInput,
        }
    }

    pub fn exit_code(&self) -> u8 {
        self.status as u8
    }
}

impl From<Refusal> for Complaint {
    fn from(refusal: Refusal) -> Self {
        let (message, status) = match refusal {
            Refusal::Impossible(reason) => (reason, Status::BadInput),
            Refusal::Illegal(message) => (message, Status::Failure),
            Refusal::Limit(limit) => (limit.to_string(), Status::Failure),
        };
        Self { message, status }
    }
}

/// What a command has to show.
enum Reply {
    /// The present, after this text.
    Present(String),
    AllSteps,
    Text(String),
    Quit,
}

pub struct Session {
    engine: Engine,
    inspector: Box<dyn Inspector>,
    settings: SimulatorSettings,
    simulation: Simulation,
    /// Those that have been replaced, the latest last.
    earlier: VecDeque<Simulation>,
    /// The run of an earlier text of the model, as long as the present one is just what is left of that.
    uncut: Option<Simulation>,
    /// How many start states the model has, unless the run is not from one.
    starts: usize,
    random: fastrand::Rng,
    interrupt: Arc<AtomicBool>,
}

fn trace_json(trace: &Trace) -> String {
    Json::object(trace.json_fields()).to_string()
}

impl Session {
    /// In the model's first start state.
    pub fn new(subject: Subject, settings: SimulatorSettings) -> Result<Self, Complaint> {
        let engine = Engine::new(subject.model);
        let mut starts = Simulation::starts(&engine.system)?;
        let mut session = Self {
            engine,
            inspector: subject.inspector,
            settings,
            starts: starts.len(),
            simulation: starts.swap_remove(0),
            earlier: VecDeque::new(),
            uncut: None,
            random: fastrand::Rng::with_seed(settings.seed),
            interrupt: Arc::default(),
        };
        session.listen_to(Arc::default());
        Ok(session)
    }

    /// Makes `interrupt` the flag that ends a query or a random run.
    fn listen_to(&mut self, interrupt: Arc<AtomicBool>) {
        let mut options = Options::default().trace(true).interrupt(interrupt.clone());
        if let Some(timeout) = self.settings.timeout {
            options = options.timeout(timeout);
        }
        let configured = self.engine.configure(options, Source::new("", ""));
        assert!(configured.is_ok(), "there is no pattern to be wrong");
        self.interrupt = interrupt;
    }

    /// Goes to the end of a trace from the file `name`.
    pub fn follow(&mut self, name: &str, moments: &[Moment]) -> Result<(), Complaint> {
        let outcome = Simulation::recorded(&self.engine.system, moments);
        self.simulation = outcome.map_err(|(at, refusal)| {
            let mut complaint = Complaint::from(refusal);
            let place = format!("{name}: entry {at} of the trace does not fit this model");
            complaint.message = format!("{place}: {}", complaint.message);
            complaint
        })?;
        self.starts = 0;
        Ok(())
    }

    /// Goes over to another text of the model, with as much of the run as that allows, and says so.
    pub fn reload(&mut self, subject: Subject) -> Result<String, Complaint> {
        let mut new = Self::new(subject, self.settings)?;
        let old = self.uncut.as_ref().unwrap_or(&self.simulation);
        let is_whole = new.simulation.imitate(old);
        let kept = new.simulation.last_position();
        new.simulation.go_to(old.position().min(kept))?;
        new.uncut = (!is_whole).then(|| old.clone());
        *self = new;
        Ok(match is_whole {
            true => "The model was read again, and still has this run.".into(),
            false => format!("The model was read again, and has this run only up to row {kept}."),
        })
    }

    fn description(&self) -> &Description {
        &self.engine.system.description
    }

    fn replace(&mut self, simulation: Simulation) {
        let replaced = std::mem::replace(&mut self.simulation, simulation);
        self.uncut = None;
        if replaced.last_position() > 0 {
            self.earlier.push_back(replaced);
        }
    }

    fn carry_out(&mut self, line: &str) -> Result<Reply, Complaint> {
        let simulation = &mut self.simulation;
        let position = simulation.position();
        let command = Command::parse(line).map_err(Complaint::of_input)?;
        if matches!(
            command,
            Command::Take { .. } | Command::Wait(_) | Command::Random(_) | Command::Resume
        ) {
            self.uncut = None;
        }
        match command {
            Command::Take { number, delay } => {
                let offers = simulation.offers()?;
                simulation.take(numbered(&offers, number, "step")?, delay)?;
            }
            Command::Wait(delay) => simulation.wait(delay)?,
            Command::Random(steps) => self.go_at_random(steps)?,
            Command::Back(rows) => simulation.go_to(position.saturating_sub(rows))?,
            Command::Next(rows) => simulation.go_to(position.saturating_add(rows))?,
            Command::GoTo(row) => simulation.go_to(row)?,
            Command::End => simulation.go_to(simulation.last_position())?,
            Command::Restart(number) => {
                let starts = Simulation::starts(&self.engine.system)?;
                self.replace(numbered(&starts, number, "start state")?.clone());
            }
            Command::Resume => {
                let earlier = self.earlier.pop_back();
                let earlier =
                    earlier.ok_or_else(|| Complaint::of_input("no run has been replaced"))?;
                // The runs come round in turn.
                self.earlier
                    .push_front(std::mem::replace(simulation, earlier));
            }
            Command::State => {}
            Command::Why(edges) => return self.explain(&edges).map(Reply::Text),
            Command::Ask(query) => return self.ask(query),
            Command::Steps => return Ok(Reply::AllSteps),
            Command::Trace => {
                return Ok(Reply::Text(trace_text(
                    simulation.run(),
                    &std::io::stdout(),
                )));
            }
            Command::Json => return Ok(Reply::Text(trace_json(simulation.run()))),
            Command::Help => return Ok(Reply::Text(HELP.into())),
            Command::Quit => return Ok(Reply::Quit),
        }
        Ok(Reply::Present(String::new()))
    }

    fn go_at_random(&mut self, steps: usize) -> Result<(), Refusal> {
        searching(|| {
            for _ in 0..steps {
                if self.interrupt.load(Relaxed) {
                    return Err(Limit::Interrupt.into());
                }
                if !self.simulation.step_at_random(&mut self.random)? {
                    break;
                }
            }
            Ok(())
        })
    }

    fn ask(&mut self, query: &str) -> Result<Reply, Complaint> {
        let outcome = searching(|| self.engine.ask(Source::new(TYPED, query), None));
        let trace = outcome
            .as_ref()
            .map_or_else(|error| error.trace(), |answer| answer.trace());
        if let Some(trace) = trace {
            self.replace(Simulation::after(trace.clone()));
        }
        let answer = outcome.map_err(|error| Complaint {
            status: Status::of_error(&error),
            message: error.message,
        })?;
        let mut lines = vec![format!("{query}: {answer}")];
        lines.extend(answer.warning().map(String::from));
        let Some(trace) = answer.trace() else {
            return Ok(Reply::Text(lines.join("\n")));
        };
        lines.append(&mut trace.epilogue());
        Ok(Reply::Present(lines.join("\n")))
    }
}

/// Users count from 1.
fn numbered<'a, T>(list: &'a [T], number: usize, what: &str) -> Result<&'a T, Complaint> {
    let found = number.checked_sub(1).and_then(|at| list.get(at));
    found.ok_or_else(|| {
        Complaint::of_input(match list.len() {
            0 => format!("there is no {what}"),
            count => format!("there is no {what} {number}; they go from 1 to {count}"),
        })
    })
}
