//! `tagen check` and `tagen audit`: on the interpreter, on a compiled checker, or on one and then
//! the other.

use crate::build::{self, Cache, Checker, Failure, Flavour};
use crate::command::{self, Engine};
use crate::origin::Origin;
use clap::ArgMatches;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tagen::Model;
use tagen_lang::text::printable;
use tagen_runtime::internal::{main_until_relieved, terminal, wants_cluster};

/// The exit code when the tools failed, or the checker was killed.
pub const NO_ANSWER: u8 = 3;
/// How long a build that is called off may take to clear its files away.
const CLEARING_TIME: Duration = Duration::from_millis(500);

/// What a checker is run for.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Check,
    Audit,
}

pub fn run(matches: &ArgMatches, mode: Mode) -> Result<ExitCode, Failure> {
    let origin = Origin::of(matches);
    if mode == Mode::Check {
        // The checker does the same, but it knows nothing of the model's file, and is not yet
        // built.
        origin
            .protected_files()
            .add_checker_arguments(matches)
            .map_err(Failure::Usage)?;
    }
    let model = origin.read()?;
    if mode == Mode::Check && origin == Origin::StandardInput && !has_task(matches, &model) {
        let message = "standard input holds the model, so give the queries as arguments or with \
                       --queries FILE";
        return Err(Failure::Usage(message.into()));
    }
    let mut arguments = vec![OsString::from(match mode {
        Mode::Check => "--stored",
        Mode::Audit => "--audit",
    })];
    arguments.extend(command::for_checker(std::env::args_os().skip(2)));
    let compiled = |flavour| {
        let cache = Cache::open()?;
        execute(
            cache.checker(&model, flavour)?,
            &arguments,
            cache.is_temporary(),
        )
    };
    match Engine::of(matches) {
        Engine::Interpret if wants_cluster(matches) => Err(Failure::Usage(
            "the interpreter cannot run on a cluster".into(),
        )),
        _ if wants_cluster(matches) => compiled(Flavour::Cluster),
        Engine::Interpret => Ok(main_until_relieved(model.interpreted(), arguments, None)),
        Engine::Compile => compiled(Flavour::OneMachine),
        Engine::Auto => match Cache::built_checker(&model) {
            Some(checker) => execute(checker, &arguments, false),
            None => Ok(interpret_while_building(model, arguments)),
        },
    }
}

/// Whether the checker has something to do without reading queries from standard input.
fn has_task(matches: &ArgMatches, model: &Model) -> bool {
    let tasks = ["query", "queries", "labels", "graph"];
    tasks.iter().any(|name| matches.contains_id(name)) || model.has_stored_queries()
}

/// Becomes the checker. But a temporary cache has to be removed afterwards, and then this `stays`.
fn execute(checker: Checker, arguments: &[OsString], stays: bool) -> Result<ExitCode, Failure> {
    let cannot_run = Failure::io("run", &checker.path);
    let mut command = Command::new(&checker.path);
    command.args(arguments);
    #[cfg(unix)]
    if !stays {
        use std::os::unix::process::CommandExt;
        // This returns only if it fails.
        let error = command.exec();
        return Err(cannot_run(error));
    }
    let mut child = command.spawn().map_err(&cannot_run)?;
    // The cache may be cleaned while the checker runs.
    drop(checker);
    let status = child.wait().map_err(cannot_run)?;
    Ok(status.code().map_or(NO_ANSWER, |code| code as u8).into())
}

fn interpret_while_building(model: Model, arguments: Vec<OsString>) -> ExitCode {
    let interpreted = model.interpreted();
    // It is locked while the build has files to clear away.
    let building = Arc::new(Mutex::new(()));
    let own = building.clone();
    let build = move |start: &mut dyn FnMut(&Path)| {
        let _building = own.lock();
        let outcome = Cache::open().and_then(|cache| {
            start(&cache.checker(&model, Flavour::OneMachine)?.path);
            Ok(())
        });
        if let Err(failure) = outcome {
            tell_of(&failure);
        }
    };
    build::work_in_background();
    let code = main_until_relieved(interpreted, arguments, Some(Box::new(build)));
    build::call_off();
    let began = Instant::now();
    while building.try_lock().is_err() && began.elapsed() < CLEARING_TIME {
        std::thread::sleep(Duration::from_millis(1));
    }
    code
}

/// For a build in the background, without which the work goes on.
fn tell_of(failure: &Failure) {
    match failure {
        _ if build::is_called_off() => {}
        Failure::NoToolchain(_) => terminal::hint(
            "the interpreter goes on with this search. With Rust from https://rustup.rs, tagen \
             would compile the model, and search several times as fast.",
        ),
        Failure::Tools(message) | Failure::Usage(message) => {
            terminal::warning(&printable(&format!(
                "the interpreter goes on, since {message}"
            )));
        }
        Failure::Model(_) => unreachable!("the model has been read"),
    }
}
