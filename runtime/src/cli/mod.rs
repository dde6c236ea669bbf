//! The command line of a stand-alone checker.

mod arguments;
mod console;
mod drawing;
mod echo;
mod files;
mod hints;
mod interrupt;
mod output;
mod prompt;
mod query_file;
mod report;
mod task;
pub mod terminal;

pub use arguments::{audit_arguments, checker_arguments};
pub use files::Files;

use crate::kernel::Compiled;
use arguments::flag;
use clap::Command;
use console::Console;

use output::Status;
use std::process::ExitCode;
use tagen_lang::text::printable;

const ABOUT: &str = "Answers queries about the model that was compiled into it. \
                     Given none, it reads them from standard input.";

fn command() -> Command {
    let stored =
        flag("stored").help("Given no queries, run those stored in the model, if it has any");
    let audit = flag("audit")
        .help("List what is suspicious in the model")
        .conflicts_with_all(["query", "queries", "labels", "follow", "report"]);
    Command::new("checker")
        .about(ABOUT)
        .args_override_self(true)
        .args(checker_arguments())
        .arg(stored)
        .arg(audit)
        .after_help(prompt::QUERIES)
}

/// The whole of a checker's `main`.
pub fn main(model: Compiled) -> ExitCode {
    let matches = command().get_matches();
    if let Err(message) = Files::of_this_process().add_checker_arguments(&matches) {
        terminal::error(&printable(&message));
        return Status::BadInput.into();
    }
    if let Some(hint) = hints::about_memory(&matches) {
        terminal::hint(&hint);
    }
    let console = Console::new(model, &matches, interrupt::listen());
    console.run(&matches).into()
}
