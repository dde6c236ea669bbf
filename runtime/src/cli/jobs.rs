//! Does one query or the audit and shows its outcome: on the engine, or through a deputy.

use super::handover::messages::{Job, Posed, Reply, Request, receive, send};
use super::handover::{Deputy, Relief, line_to_console};
use super::interrupt::searching;
use super::output::{Output, Status};
use super::report::Row;
use super::{echo, hints, terminal};
use crate::api::{Answer, Engine, Error, ErrorKind};
use crate::check::audit;
use crate::explore::Stats;
use std::io::{self, BufReader};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::channel;
use std::time::Duration;
use tagen_lang::diagnostic::Source;

/// What messages call a query that the user typed, as an argument or at the prompt.
pub(super) const TYPED: &str = "query";

/// An `io::Error` from one of its methods means that the answers cannot be written.
pub(super) struct Jobs {
    pub engine: Engine,
    pub output: Output,
    pub interrupt: Arc<AtomicBool>,
    /// One for each query so far, if there is to be a report.
    pub rows: Option<Vec<Row>>,
    /// `None` unless the engine is an interpreter, for which a checker may be built.
    pub relief: Option<Relief>,
    /// That checker, once it has taken over.
    pub deputy: Option<Deputy>,
    /// If the searches run on a cluster.
    #[cfg(feature = "cluster")]
    pub leader: Option<crate::check::Leader>,
}

impl Jobs {
    pub fn carry_out(&mut self, job: Job) -> io::Result<()> {
        if self.deputy.is_some() {
            return self.delegate(job, Duration::ZERO);
        }
        let spent = match &job {
            Job::Ask(posed) => {
                let source = Source {
                    name: &posed.name,
                    text: &posed.text,
                    first_line: posed.first_line,
                };
                #[cfg(feature = "cluster")]
                if let Some(leader) = &mut self.leader {
                    let outcome = searching(|| self.engine.ask_cluster(source, leader));
                    return self.show(posed, &outcome);
                }
                match self.search(|engine| engine.ask(source, None)) {
                    Ok(outcome) => return self.show(posed, &outcome),
                    Err(spent) => spent,
                }
            }
            Job::Audit => {
                let mut findings = Vec::new();
                match self.search(|engine| engine.run(|explorer, _| audit(explorer, &mut findings)))
                {
                    Ok(outcome) => {
                        let description = &self.engine.system.description;
                        let outcome = outcome.map(|((), stats)| stats);
                        return self.output.findings(description, &findings, outcome);
                    }
                    Err(spent) => spent,
                }
            }
        };
        self.delegate(job, spent)
    }

    /// The outcome of a search, or its time if a deputy has come to take over.
    fn search<T>(&mut self, search: impl FnOnce(&mut Engine) -> T) -> Result<T, Duration> {
        let work = || searching(|| search(&mut self.engine));
        let Some(relief) = &self.relief else {
            return Ok(work());
        };
        relief.watching(work).map_err(|(deputy, spent)| {
            // The memory limit is now the deputy's.
            self.engine.forget();
            self.relief = None;
            self.deputy = Some(deputy);
            self.output.tell_of_handover(spent);
            spent
        })
    }

    fn show(&mut self, posed: &Posed, outcome: &Result<Answer, Error>) -> io::Result<()> {
        let line = echo::on_one_line(&posed.text, &self.engine.compound_names);
        let echoed = posed.is_echoed.then_some(line.as_str());
        self.output.outcome(&posed.text, echoed, outcome)?;
        if let Err(error) = outcome
            && error.kind == ErrorKind::Query
            && posed.name == TYPED
            && let Some(hint) = hints::about_refused_query(&posed.text)
        {
            terminal::hint(&hint);
        }
        if let Some(rows) = &mut self.rows {
            rows.push(Row::new(posed.number, &line, &posed.comment, outcome));
        }
        Ok(())
    }

    fn delegate(&mut self, job: Job, spent: Duration) -> io::Result<()> {
        let deputy = self.deputy.as_ref().expect("a deputy has taken over");
        let request = Request::Do {
            job: job.clone(),
            spent: spent.as_micros() as u64,
            has_told: self.output.has_told(),
        };
        terminal::clear_progress();
        let reply = searching(|| deputy.carry_out(&request, &self.interrupt));
        if let Some(reply) = reply {
            return self.take_over(reply);
        }
        // The interpreter answers the later queries.
        self.deputy = None;
        let error = Error::new(
            ErrorKind::Limit,
            "no answer: the checker was killed",
            Stats::default(),
        );
        match job {
            Job::Ask(posed) => self.show(&posed, &Err(error)),
            Job::Audit => (self.output).findings(&self.engine.system.description, &[], Err(error)),
        }
    }

    /// Makes what a deputy has done count as done here.
    fn take_over(&mut self, reply: Reply) -> io::Result<()> {
        self.output.raise(Status::of_code(reply.status));
        if let Some(rows) = &mut self.rows {
            rows.extend(reply.row);
        }
        match reply.failure {
            Some(_) if reply.is_pipe_broken => Err(io::ErrorKind::BrokenPipe.into()),
            Some(failure) => Err(io::Error::other(failure)),
            None => Ok(()),
        }
    }

    /// Works as a deputy, until the console has gone.
    pub fn serve(&mut self) -> io::Result<()> {
        let line = line_to_console()?;
        let mut reader = BufReader::new(line.try_clone()?);
        let (forward, requests) = channel();
        let interrupt = self.interrupt.clone();
        std::thread::Builder::new().spawn(move || {
            while let Some(request) = receive(&mut reader) {
                interrupt.store(matches!(request, Request::Interrupt), Relaxed);
                let _ = forward.send(request);
            }
            std::process::exit(Status::Failure as i32);
        })?;
        for request in requests {
            let Request::Do {
                job,
                spent,
                has_told,
            } = request
            else {
                continue;
            };
            if has_told {
                self.output.forget_what_is_told_once();
            }
            self.engine.set_head_start(Duration::from_micros(spent));
            let failure = self.carry_out(job).err();
            let reply = Reply {
                status: self.output.status as u8,
                row: self.rows.as_mut().and_then(Vec::pop),
                is_pipe_broken: (failure.as_ref())
                    .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe),
                failure: failure.map(|error| error.to_string()),
            };
            send(&reply, &line)?;
        }
        Ok(())
    }
}
