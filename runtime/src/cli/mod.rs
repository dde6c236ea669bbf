//! The command line of a stand-alone checker.

pub mod arguments;
mod drawing;
mod echo;
mod files;
mod hints;
mod output;
mod prompt;
mod query_file;
mod report;
mod task;
pub mod terminal;

pub use arguments::arguments;

use crate::api::{Answer, Engine, Error, ErrorKind};
use crate::check::audit;
use crate::kernel::Compiled;
use crate::property::Follow;
use clap::{Arg, ArgAction, ArgMatches, Command};
use files::Files;
use output::Output;
use query_file::Splitter;
use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tagen_lang::description::Description;
use tagen_lang::diagnostic::Source;
use tagen_lang::text::{Lines, printable};
use task::{Input, Task};

/// Whether a search is running, and so will notice an interrupt.
static SEARCHING: AtomicBool = AtomicBool::new(false);

/// What messages call a query that the user typed, as an argument or at the prompt.
const TYPED: &str = "query";

struct Console {
    engine: Engine,
    output: Output,
    interrupt: Arc<AtomicBool>,
    has_asked: bool,
    /// Every outcome so far, if there is to be a report.
    history: Option<Vec<(String, Result<Answer, Error>)>>,
}

fn command() -> Command {
    let flag = |name| Arg::new(name).long(name).action(ArgAction::SetTrue);
    Command::new("checker")
        .about("Answers queries about the model that was compiled into it. Given none, it reads them from standard input.")
        .args_override_self(true)
        .args(arguments(true))
        .arg(flag("stored").help("Given no queries, run those stored in the model, if it has any"))
        .arg(flag("audit").help("List what is suspicious in the model").conflicts_with_all(["query", "queries", "labels", "follow", "report"]))
        .after_help(prompt::QUERIES)
}

fn searching<T>(search: impl FnOnce() -> T) -> T {
    SEARCHING.store(true, Relaxed);
    let result = search();
    SEARCHING.store(false, Relaxed);
    result
}

impl Console {
    fn ask(&mut self, query: Source, echo: bool) -> io::Result<()> {
        self.has_asked = true;
        let outcome = searching(|| self.engine.ask(query, None));
        let line = echo::on_one_line(query.text, &self.engine.compound_names);
        self.output
            .outcome(query.text, echo.then_some(&line), &outcome)?;
        let is_refused = outcome
            .as_ref()
            .is_err_and(|error| error.kind == ErrorKind::Query);
        if is_refused
            && query.name == TYPED
            && let Some(hint) = hints::about_refused_query(query.text)
        {
            terminal::hint(&hint);
        }
        if let Some(history) = &mut self.history {
            history.push((line, outcome));
        }
        Ok(())
    }

    /// Answers each query before it reads the next. Gives `false` if the input ends without any.
    fn ask_all(&mut self, name: &str, input: impl BufRead, echo: bool) -> io::Result<bool> {
        let (mut lines, mut splitter, mut asked) = (Lines::new(input), Splitter::default(), false);
        while !self.interrupt.load(Relaxed) {
            let line = lines
                .next_line()
                .inspect_err(|error| self.cannot("read", name, error, 2))
                .ok()
                .flatten();
            let query = if let Some(line) = &line {
                splitter.push(line)
            } else {
                splitter.finish()
            };
            if let Some((text, first_line)) = query {
                self.ask(
                    Source {
                        name,
                        text: &text,
                        first_line,
                    },
                    echo,
                )?;
                asked = true;
            }
            if line.is_none() {
                return Ok(asked);
            }
        }
        Ok(true)
    }

    fn ask_file(&mut self, path: &Path) -> io::Result<()> {
        let name = path.to_string_lossy();
        match std::fs::File::open(path) {
            Ok(file) => {
                // An empty file is more likely a failed export than a wish, and must not pass `--assert`.
                if !self.ask_all(&name, io::BufReader::new(file), true)? {
                    self.cannot("use", &name, &io::Error::other("it holds no query"), 2);
                }
            }
            Err(error) => self.cannot("read", &name, &error, 2),
        }
        Ok(())
    }

    fn cannot(&mut self, verb: &str, name: &str, error: &io::Error, code: u8) {
        terminal::error(&format!("cannot {verb} {}: {error}", printable(name)));
        self.output.raise(code);
    }

    /// The file appears whole or not at all.
    fn save(&mut self, path: &Path, text: &str) {
        let special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
        let draft = if special {
            path.into()
        } else {
            path.with_extension(format!("{}.part", std::process::id()))
        };
        let written = std::fs::write(&draft, text).and_then(|()| {
            if special {
                Ok(())
            } else {
                std::fs::rename(&draft, path)
            }
        });
        if let Err(error) = written {
            let _ = (!special).then(|| std::fs::remove_file(&draft));
            self.cannot("write", &path.to_string_lossy(), &error, 3);
        }
    }

    fn configure(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        let mut options = arguments::options(matches).interrupt(self.interrupt.clone());
        options.progress = terminal::is_capable(&io::stderr()).then_some(terminal::search_progress);
        let text = matches.get_one::<String>("follow");
        let pattern = Source::new("--follow", text.map_or("", String::as_str));
        if let Some(text) = text {
            let follow = Follow::parse(text, &self.engine.compound_names);
            options = options.follow(follow.map_err(|error| Error::bad_query(pattern, &error))?);
        }
        self.engine.configure(options, pattern)
    }

    /// An assertion about nothing must not pass.
    fn refuse_empty_assertion(&mut self, cause: &str) {
        terminal::error(&format!("--assert has no query to check: {cause}"));
        self.output.raise(2);
    }

    fn run(&mut self, matches: &ArgMatches) -> io::Result<()> {
        if let Err(error) = self.configure(matches) {
            self.output.fail(&error);
            return Ok(());
        }
        let system = self.engine.system.clone();
        let description = &system.description;
        let task = Task::of(matches, description);
        if self.output.asserting && matches!(task, Task::OnlyDraw) {
            self.refuse_empty_assertion(
                "none was given, and with --graph standard input is not read",
            );
            return Ok(());
        }
        if let Some(path) = matches.get_one::<PathBuf>("graph") {
            match searching(|| self.engine.run(drawing::draw)) {
                Ok((dot, _)) => self.save(path, &dot),
                Err(error) => self.output.fail(&error),
            }
        }
        match task {
            Task::OnlyDraw => {}
            Task::Audit => return self.audit(description),
            Task::AskGiven(inputs) => {
                for input in &inputs {
                    match input {
                        Input::Query(text) => self.ask(Source::new(TYPED, text), false)?,
                        Input::File(path) => self.ask_file(path)?,
                    }
                }
            }
            Task::AskStored => {
                for query in &description.queries {
                    let first_line = query.line as usize;
                    self.ask(
                        Source {
                            name: &description.file,
                            text: &query.text,
                            first_line,
                        },
                        true,
                    )?;
                }
            }
            Task::AskStandardInput => {
                if io::stdin().is_terminal() {
                    self.prompt()?;
                } else {
                    self.ask_all("stdin", io::stdin().lock(), false)?;
                }
                if self.output.asserting && !self.has_asked {
                    self.refuse_empty_assertion("none was given, and standard input held none");
                    return Ok(());
                }
            }
        }
        if let (Some(path), Some(history)) =
            (matches.get_one::<PathBuf>("report"), self.history.take())
        {
            self.save(path, &report::report(description, &history));
        }
        Ok(())
    }

    fn audit(&mut self, description: &Description) -> io::Result<()> {
        let mut findings = Vec::new();
        let outcome = searching(|| {
            self.engine
                .run(|explorer, _| audit(explorer, &mut findings))
        });
        self.output
            .findings(description, &findings, outcome.map(|((), stats)| stats))
    }
}

/// The whole of a checker's `main`.
pub fn main(model: Compiled) -> ExitCode {
    let matches = command().get_matches();
    if let Err(message) = Files::of_this_process().add_checker_arguments(&matches) {
        terminal::error(&printable(&message));
        return 2.into();
    }
    if let Some(hint) = hints::about_memory(&matches) {
        terminal::hint(&hint);
    }
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = interrupt.clone();
    // A second interrupt, or one that no search would notice, ends the program. So does each if this fails.
    let _ = ctrlc::set_handler(move || {
        if flag.swap(true, Relaxed) || !SEARCHING.load(Relaxed) {
            std::process::exit(130);
        }
    });
    let output = Output {
        json: matches
            .get_one::<String>("format")
            .is_some_and(|format| format == "json"),
        traces: matches.get_flag("trace"),
        stats: matches.get_flag("stats"),
        asserting: matches.get_flag("assert"),
        code: 0,
    };
    let history = matches.contains_id("report").then(Vec::new);
    let mut console = Console {
        engine: Engine::new(model),
        output,
        interrupt,
        has_asked: false,
        history,
    };
    match console.run(&matches) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            console.cannot("write", "the answers", &error, 3)
        }
        _ => {}
    }
    // The system takes the memory back at once; freeing it piece by piece would take a while.
    std::mem::forget(console.engine);
    console.output.code.into()
}
