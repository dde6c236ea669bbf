//! `tagen simulate`: one set of commands, behind a terminal and behind a page.

mod command;
mod dialogue;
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
use crate::simulation::{Inspector, Moment, Refusal, Simulation, Subject, why};
use crate::trace::Trace;
use command::{Command, Edges, HELP};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use tagen_lang::description::Description;
use tagen_lang::diagnostic::{Source, Span};
use tagen_lang::id::TransitionId;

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
    /// The one that `simulation` has replaced.
    earlier: Option<Simulation>,
    random: fastrand::Rng,
    interrupt: Arc<AtomicBool>,
}

/// `what` is what the name was to be, with its article.
fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Complaint {
    let mistake = Span::default().error(format!("`{name}` is not {what}"));
    let mistake = mistake.suggest(name, known);
    Complaint::of_input([vec![mistake.message], mistake.notes].concat().join("; "))
}

fn trace_json(trace: &Trace) -> String {
    Json::object(trace.json_fields()).to_string()
}

impl Session {
    /// In the model's first start state.
    pub fn new(subject: Subject, settings: SimulatorSettings) -> Result<Self, Complaint> {
        let engine = Engine::new(subject.model);
        let simulation = Simulation::starts(&engine.system)?.swap_remove(0);
        let mut session = Self {
            engine,
            inspector: subject.inspector,
            settings,
            simulation,
            earlier: None,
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
        Ok(())
    }

    /// Goes over to another text of the model, with as much of the run as that allows, and says so.
    pub fn reload(&mut self, subject: Subject) -> Result<String, Complaint> {
        let mut new = Self::new(subject, self.settings)?;
        let old = &self.simulation;
        let is_whole = new.simulation.imitate(old);
        let kept = new.simulation.last_position();
        new.simulation.go_to(old.position().min(kept))?;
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
        self.earlier = Some(std::mem::replace(&mut self.simulation, simulation));
    }

    fn carry_out(&mut self, line: &str) -> Result<Reply, Complaint> {
        let simulation = &mut self.simulation;
        let position = simulation.position();
        match Command::parse(line).map_err(Complaint::of_input)? {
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
            Command::Resume => match self.earlier.take() {
                Some(earlier) => self.replace(earlier),
                None => return Err(Complaint::of_input("no run has been replaced")),
            },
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

    fn transitions(&self, edges: &Edges) -> Result<Vec<TransitionId>, Complaint> {
        let description = self.description();
        let all = (0..).map(TransitionId).zip(&description.transitions);
        let (name, source, target) = match *edges {
            Edges::Numbered(number) => {
                return Ok(all.skip(number).take(1).map(|(id, _)| id).collect());
            }
            Edges::Named {
                process,
                source,
                target,
            } => (process, source, target),
        };
        let names = description.processes.iter().map(|process| &*process.name);
        let number = names.clone().position(|own| own == name);
        let number = number.ok_or_else(|| unknown("a process", name, names))?;
        let process = &description.processes[number];
        let location = |name: &str| {
            let names = process.locations.iter().map(|location| &*location.name);
            let what = format!("a location of {}", process.name);
            process
                .location(name)
                .ok_or_else(|| unknown(&what, name, names))
        };
        let present = self
            .engine
            .system
            .location(process, &self.simulation.present().state);
        let source = location(source.unwrap_or(&present.name))?;
        let target = target.map(location).transpose()?;
        let chosen = all.filter(|(_, transition)| {
            transition.process.index() == number
                && transition.source == source
                && target.is_none_or(|target| transition.target == target)
        });
        Ok(chosen.map(|(id, _)| id).collect())
    }

    /// For each edge, its steps or what blocks it.
    fn explain(&self, edges: &Edges) -> Result<String, Complaint> {
        let transitions = self.transitions(edges)?;
        if transitions.is_empty() {
            return Err(Complaint::of_input("there is no such edge"));
        }
        let description = self.description();
        let offers = self.simulation.offers()?;
        let mut lines = Vec::new();
        for id in transitions {
            let transition = description.transition(id);
            let (line, _) = description.source().position(transition.span);
            let route = description.route(transition);
            lines.push(
                format!("{route}, line {line}  {}", transition.text)
                    .trim_end()
                    .into(),
            );
            let own = (1..)
                .zip(&offers)
                .filter(|(_, offer)| offer.transitions().any(|one| one == id));
            let numbers: Vec<_> = own
                .map(|(number, _): (usize, _)| number.to_string())
                .collect();
            lines.push(match numbers.len() {
                0 => format!(
                    "  is blocked: {}",
                    why(&self.simulation, id, &*self.inspector)?
                ),
                _ => format!("  can be taken: step {}", numbers.join(", ")),
            });
        }
        Ok(lines.join("\n"))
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
