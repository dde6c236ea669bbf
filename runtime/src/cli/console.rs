//! Carries out a command line: finds its queries, and makes a job of each.

use super::handover::Relief;
use super::handover::messages::{Job, Posed};
use super::interrupt::searching;
use super::jobs::{Jobs, TYPED};
use super::output::{Output, Status};
use super::query_file::Splitter;
use super::report::report;
use super::task::{Input, Task};
use super::{arguments, drawing, files, terminal};
use crate::api::{Engine, Error};
use crate::kernel::Compiled;
use clap::ArgMatches;
use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tagen_lang::description::Description;
use tagen_lang::diagnostic::Source;
use tagen_lang::text::{Lines, printable};

/// Whether text repeats a query before its verdict.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Echo {
    On,
    Off,
}

/// Why the reading of a stream of queries has stopped.
#[derive(PartialEq)]
enum StreamEnd {
    Exhausted,
    Interrupted,
}

/// An `io::Error` from one of its methods means that the answers cannot be written, or that the
/// prompt has failed. All else is reported where it happens, and the work goes on.
pub(super) struct Console {
    pub jobs: Jobs,
    /// Among how many workers of a cluster the memory limit is shared, or else 1.
    pub memory_parts: usize,
    /// How many queries have been asked.
    asked: usize,
}

impl Console {
    pub fn new(
        model: Compiled,
        matches: &ArgMatches,
        interrupt: Arc<AtomicBool>,
        relief: Option<Relief>,
    ) -> Self {
        let jobs = Jobs {
            output: Output::new(matches, &model.system.description),
            engine: Engine::new(model),
            interrupt,
            rows: matches.contains_id("report").then(Vec::new),
            relief,
            deputy: None,
            #[cfg(feature = "cluster")]
            leader: None,
        };
        Self {
            jobs,
            memory_parts: 1,
            asked: 0,
        }
    }

    /// Does all that `matches` asks for. The program is to end after this.
    pub fn run(mut self, matches: &ArgMatches) -> Status {
        // A reader that has gone, as `head` does, has all that it wanted.
        if let Err(error) = self.carry_out(matches)
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            self.cannot("write", "the answers", &error, Status::Failure);
        }
        // The system takes the memory back at once; freeing it piece by piece would take a while.
        std::mem::forget(self.jobs.engine);
        #[cfg(feature = "cluster")]
        std::mem::forget(self.jobs.leader);
        self.jobs.output.status
    }

    fn configure(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        let mut options = arguments::options(matches).interrupt(self.jobs.interrupt.clone());
        if terminal::is_capable(&io::stderr()) {
            options.progress = Some(terminal::search_progress);
        }
        if self.memory_parts > 1 {
            options = options.sharing_memory(self.memory_parts);
        }
        arguments::configure(&mut self.jobs.engine, options, matches)
    }

    fn carry_out(&mut self, matches: &ArgMatches) -> io::Result<()> {
        if let Err(error) = self.configure(matches) {
            self.jobs.output.fail(&error);
            return Ok(());
        }
        if matches.get_flag("deputy") {
            return self.jobs.serve();
        }
        let system = self.jobs.engine.system.clone();
        let description = &system.description;
        let task = Task::of(matches, description);
        if self.jobs.output.is_asserting && matches!(task, Task::OnlyDraw) {
            let cause = "none was given, and with --graph standard input is not read";
            self.refuse_empty_assertion(cause);
            return Ok(());
        }
        if let Some(path) = matches.get_one::<PathBuf>("graph") {
            self.draw(path);
        }
        match task {
            Task::OnlyDraw => {}
            Task::Audit => return self.jobs.carry_out(Job::Audit),
            Task::AskGiven(inputs) => self.ask_given(&inputs)?,
            Task::AskStored => self.ask_stored(description)?,
            Task::AskStandardInput => {
                self.ask_standard_input()?;
                if self.jobs.output.is_asserting && self.asked == 0 {
                    self.refuse_empty_assertion("none was given, and standard input held none");
                    return Ok(());
                }
            }
        }
        if let Some(path) = matches.get_one::<PathBuf>("report")
            && let Some(rows) = self.jobs.rows.take()
        {
            self.save(path, &report(description, &rows));
        }
        Ok(())
    }

    fn draw(&mut self, path: &Path) {
        if self.jobs.engine.system.description.has_stopwatches() {
            terminal::warning("with stopwatches, the graph may have states that no run reaches");
        }
        match searching(|| self.jobs.engine.run(drawing::draw)) {
            Ok((dot, _)) => self.save(path, &dot),
            Err(error) => self.jobs.output.fail(&error),
        }
    }

    fn ask_given(&mut self, inputs: &[Input]) -> io::Result<()> {
        // A program knows its own order, but a person needs to see which verdict is whose.
        let echo = match inputs.len() > 1 && io::stdout().is_terminal() {
            true => Echo::On,
            false => Echo::Off,
        };
        for input in inputs {
            match input {
                Input::Query(text) => self.ask_typed(text, echo)?,
                Input::File(path) => self.ask_file(path)?,
            }
        }
        Ok(())
    }

    fn ask_stored(&mut self, description: &Description) -> io::Result<()> {
        for query in &description.queries {
            let source = Source {
                name: &description.file,
                text: &query.text,
                first_line: query.line as usize,
            };
            self.ask(source, &query.comment, Echo::On)?;
        }
        Ok(())
    }

    fn ask_standard_input(&mut self) -> io::Result<()> {
        if io::stdin().is_terminal() {
            return self.prompt();
        }
        self.ask_stream("stdin", io::stdin().lock(), Echo::Off)?;
        Ok(())
    }

    fn ask_file(&mut self, path: &Path) -> io::Result<()> {
        let name = path.to_string_lossy();
        let file = match std::fs::File::open(path) {
            Ok(file) => io::BufReader::new(file),
            Err(error) => {
                self.cannot("read", &name, &error, Status::BadInput);
                return Ok(());
            }
        };
        let asked_before = self.asked;
        let end = self.ask_stream(&name, file, Echo::On)?;
        // An empty file is more likely a failed export than a wish, and must not pass `--assert`.
        if end == StreamEnd::Exhausted && self.asked == asked_before {
            let error = io::Error::other("it holds no query");
            self.cannot("use", &name, &error, Status::BadInput);
        }
        Ok(())
    }

    /// Answers each query before it reads the next.
    fn ask_stream(&mut self, name: &str, input: impl BufRead, echo: Echo) -> io::Result<StreamEnd> {
        let mut lines = Lines::new(input);
        let mut splitter = Splitter::default();
        while !self.jobs.interrupt.load(Relaxed) {
            let line = match lines.next_line() {
                Ok(line) => line,
                Err(error) => {
                    self.cannot("read", name, &error, Status::BadInput);
                    None
                }
            };
            let query = match &line {
                Some(line) => splitter.push(line),
                None => splitter.finish(),
            };
            if let Some(query) = query {
                let source = Source {
                    name,
                    text: &query.text,
                    first_line: query.first_line,
                };
                self.ask(source, &query.comment, echo)?;
            }
            if line.is_none() {
                return Ok(StreamEnd::Exhausted);
            }
        }
        Ok(StreamEnd::Interrupted)
    }

    pub fn ask_typed(&mut self, text: &str, echo: Echo) -> io::Result<()> {
        self.ask(Source::new(TYPED, text), "", echo)
    }

    fn ask(&mut self, query: Source, comment: &str, echo: Echo) -> io::Result<()> {
        self.asked += 1;
        self.jobs.carry_out(Job::Ask(Posed {
            name: query.name.into(),
            text: query.text.into(),
            first_line: query.first_line,
            comment: comment.into(),
            is_echoed: echo == Echo::On,
            number: self.asked - 1,
        }))
    }

    fn save(&mut self, path: &Path, text: &str) {
        if let Err(error) = files::write_whole(path, text) {
            self.cannot("write", &path.to_string_lossy(), &error, Status::Failure);
        }
    }

    fn cannot(&mut self, verb: &str, name: &str, error: &io::Error, status: Status) {
        terminal::error(&format!("cannot {verb} {}: {error}", printable(name)));
        self.jobs.output.raise(status);
    }

    /// An assertion about nothing must not pass.
    fn refuse_empty_assertion(&mut self, cause: &str) {
        terminal::error(&format!("--assert has no query to check: {cause}"));
        self.jobs.output.raise(Status::BadInput);
    }
}
