//! The command line of a stand-alone checker.

mod arguments;
#[cfg(feature = "cluster")]
mod cluster;
mod console;
mod drawing;
mod echo;
mod editor;
mod files;
mod findings;
mod handover;
mod hints;
mod interrupt;
mod jobs;
mod output;
mod prompt;
mod query_file;
mod report;
#[cfg(feature = "simulator")]
pub mod simulator;
mod table;
mod task;
pub mod terminal;
mod wording;

pub use arguments::{audit_arguments, checker_arguments, wants_cluster};
pub use files::Files;

use crate::kernel::Compiled;
use arguments::flag;
use clap::{ArgMatches, Command};
use console::Console;
use handover::{Build, Relief};
use output::Status;
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use tagen_lang::text::printable;

const ABOUT: &str = "Answers queries about the model that was compiled into it. \
                     Given none, it reads them from standard input.";

fn command() -> Command {
    let stored =
        flag("stored").help("Given no queries, run those stored in the model, if it has any");
    let audit = flag("audit")
        .help("List what is suspicious in the model")
        .conflicts_with_all([
            "query",
            "queries",
            "labels",
            "follow",
            "report",
            "hosts",
            "processes",
        ]);
    Command::new("checker")
        .about(ABOUT)
        .args_override_self(true)
        .args(checker_arguments())
        .arg(stored)
        .arg(audit)
        .arg(flag("deputy").hide(true))
        .arg(flag("child").hide(true))
        .after_help(prompt::QUERIES)
}

/// The whole of a checker's `main`.
pub fn main(model: Compiled) -> ExitCode {
    run(model, &command().get_matches(), |_| None)
}

/// The same for an interpreter, with these arguments. If its searches last, the checker that `build`
/// makes takes them over.
pub fn main_until_relieved(
    model: Compiled,
    arguments: Vec<OsString>,
    build: Option<Build>,
) -> ExitCode {
    let matches = command().no_binary_name(true).get_matches_from(&arguments);
    let timeout = matches.get_one("timeout").copied();
    run(model, &matches, |interrupt| {
        Some(Relief::begin(build?, arguments, timeout, interrupt))
    })
}

fn run(
    model: Compiled,
    matches: &ArgMatches,
    relief: impl FnOnce(Arc<AtomicBool>) -> Option<Relief>,
) -> ExitCode {
    if matches.get_flag("deputy") {
        // Its console has looked at the arguments, and passes an interrupt on.
        interrupt::ignore();
        return Console::new(model, matches, Arc::default(), None)
            .run(matches)
            .into();
    }
    if let Err(message) = Files::of_this_process().add_checker_arguments(matches) {
        terminal::error(&printable(&message));
        return Status::BadInput.into();
    }
    if let Some(hint) = hints::about_memory(matches) {
        terminal::hint(&hint);
    }
    if wants_cluster(matches) {
        #[cfg(feature = "cluster")]
        return cluster::run(&model, matches).into();
        #[cfg(not(feature = "cluster"))]
        {
            terminal::error("--hosts and --processes need a checker from `tagen MODEL --cluster`");
            return Status::BadInput.into();
        }
    }
    let interrupt = interrupt::listen();
    let relief = relief(interrupt.clone());
    Console::new(model, matches, interrupt, relief)
        .run(matches)
        .into()
}
