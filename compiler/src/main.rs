//! The `tagen` program.

mod build;
mod check;
mod command;
mod hints;
mod origin;
mod simulate;

use build::{Cache, Failure, FileKind, Flavour, project, save};
use check::{Mode, NO_ANSWER};
use clap::ArgMatches;
use command::Emit;
use origin::Origin;
use std::env::consts::EXE_SUFFIX;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use tagen_lang::text::printable;
use tagen_runtime::internal::terminal;

/// The exit code for bad usage, or for a mistake in the model.
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let matches = match command::command().try_get_matches() {
        Ok(matches) => matches,
        // A request for the help or the version.
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => {
            // Standard error may be closed.
            let _ = error.print();
            give_hint();
            return BAD_INPUT.into();
        }
    };
    let outcome = match matches.subcommand() {
        None => compile(&matches),
        Some(("check", matches)) => check::run(matches, Mode::Check),
        Some(("audit", matches)) => check::run(matches, Mode::Audit),
        Some(("simulate", matches)) => simulate::run(matches),
        Some(("cache", matches)) => cache(matches),
        Some(("completions", matches)) => completions(matches),
        Some((name, _)) => unreachable!("clap knows no subcommand `{name}`"),
    };
    outcome.unwrap_or_else(report)
}

fn report(failure: Failure) -> ExitCode {
    match failure {
        Failure::Model(error) => {
            for message in error.messages() {
                terminal::error(&printable(message));
            }
            give_hint();
            BAD_INPUT.into()
        }
        Failure::Usage(message) => {
            terminal::error(&printable(&message));
            BAD_INPUT.into()
        }
        Failure::Tools(message) | Failure::NoToolchain(message) => {
            terminal::error(&printable(&message));
            NO_ANSWER.into()
        }
    }
}

fn give_hint() {
    let words: Vec<_> = std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    if let Some(hint) = hints::about(&words) {
        terminal::hint(&printable(&hint));
    }
}

fn print(bytes: &[u8]) -> Result<ExitCode, Failure> {
    let mut stdout = io::stdout();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        // A reader that stops early, as `head` does, is no failure.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Tools(format!("cannot write the output: {error}")))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn compile(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let origin = Origin::of(matches);
    let model = origin.read()?;
    let emit = Emit::of(matches);
    let output = match (matches.get_one::<PathBuf>("output"), emit) {
        (Some(output), _) => output.clone(),
        (None, Emit::Rust) => return print(model.to_rust().as_bytes()),
        (None, Emit::Dot) => return print(model.to_dot().as_bytes()),
        (None, Emit::Crate) => origin.default_output("-crate"),
        (None, Emit::Executable) => origin.default_output(&format!("-checker{EXE_SUFFIX}")),
    };
    let flavour = match matches.get_flag("cluster") {
        true => Flavour::Cluster,
        false => Flavour::OneMachine,
    };
    let mut files = origin.protected_files();
    let purpose = format!("--emit {}", emit.word());
    files.claim(&output, &purpose).map_err(Failure::Usage)?;
    if emit != Emit::Crate && output.is_dir() {
        return Err(Failure::Usage(format!(
            "{} is a folder; name the file to write",
            output.display()
        )));
    }
    match emit {
        Emit::Rust => save(&output, model.to_rust().as_bytes(), FileKind::Plain)?,
        Emit::Dot => save(&output, model.to_dot().as_bytes(), FileKind::Plain)?,
        Emit::Crate => project::export(&output, &model.to_rust(), flavour, &mut files)?,
        Emit::Executable => {
            let cache = Cache::open()?;
            let checker = cache.checker(&model, flavour)?;
            save(&output, &checker.bytes, FileKind::Executable)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn cache(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let cache = Cache::open()?;
    match matches.subcommand_name() {
        Some("clean") => cache.clean().map(|()| ExitCode::SUCCESS),
        Some("dir") => print(format!("{}\n", cache.root().display()).as_bytes()),
        _ => unreachable!("clap requires one of these"),
    }
}

fn completions(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let shell: clap_complete::Shell = *matches.get_one("shell").expect("clap requires the shell");
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command::command(), "tagen", &mut script);
    print(&script)
}
