//! The `tagen` program.

mod build;
mod command;
mod hints;
mod origin;

use build::{Cache, Failure, project, save};
use clap::ArgMatches;
use origin::Origin;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use tagen_lang::text::printable;
use tagen_runtime::internal::terminal;

/// What a checker is run for.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Check,
    Audit,
}

fn main() -> ExitCode {
    let matches = match command::command().try_get_matches() {
        Ok(matches) => matches,
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => {
            // Standard error may be closed.
            let _ = error.print();
            give_hint();
            return 2.into();
        }
    };
    let outcome = match matches.subcommand() {
        None => compile(&matches),
        Some(("check", matches)) => run(matches, Mode::Check),
        Some(("audit", matches)) => run(matches, Mode::Audit),
        Some(("cache", matches)) => cache(matches),
        Some((_, matches)) => completions(matches),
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
            2.into()
        }
        Failure::Usage(message) => {
            terminal::error(&printable(&message));
            2.into()
        }
        Failure::Tools(message) => {
            terminal::error(&printable(&message));
            3.into()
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
    match io::stdout()
        .write_all(bytes)
        .and_then(|()| io::stdout().flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Tools(format!("cannot write the output: {error}")))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn compile(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let origin = Origin::of(matches);
    let model = origin.read()?;
    let named = |suffix: &str| PathBuf::from(OsString::from_iter([origin.stem(), suffix.as_ref()]));
    let emit = matches
        .get_one::<String>("emit")
        .map_or("bin", String::as_str);
    let output = match (matches.get_one::<PathBuf>("output"), emit) {
        (Some(output), _) => output.clone(),
        (None, "rust") => return print(model.to_rust().as_bytes()),
        (None, "dot") => return print(model.to_dot().as_bytes()),
        (None, "crate") => named("-crate"),
        (None, _) => named(&format!("-checker{}", std::env::consts::EXE_SUFFIX)),
    };
    let mut files = origin.protected_files();
    files
        .claim(&output, &format!("--emit {emit}"))
        .map_err(Failure::Usage)?;
    if emit != "crate" && output.is_dir() {
        return Err(Failure::Usage(format!(
            "{} is a folder; name the file to write",
            output.display()
        )));
    }
    match emit {
        "rust" => save(&output, model.to_rust().as_bytes(), false),
        "dot" => save(&output, model.to_dot().as_bytes(), false),
        "crate" => project::export(&output, &model.to_rust(), &mut files),
        _ => save(&output, &Cache::open()?.checker(&model)?.bytes, true),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Hands over to the model's checker, with all arguments but the subcommand and the model.
fn run(matches: &ArgMatches, mode: Mode) -> Result<ExitCode, Failure> {
    let origin = Origin::of(matches);
    if mode == Mode::Check {
        // The checker does the same, but it knows nothing of the model's file, and is not built yet.
        origin
            .protected_files()
            .add_checker_arguments(matches)
            .map_err(Failure::Usage)?;
    }
    let model = origin.read()?;
    if mode == Mode::Check && origin == Origin::StandardInput {
        let has_task = ["query", "queries", "labels", "graph"]
            .iter()
            .any(|name| matches.contains_id(name));
        if !has_task && !model.has_stored_queries() {
            return Err(Failure::Usage(
                "standard input holds the model, so give the queries as arguments or with --queries FILE"
                    .into(),
            ));
        }
    }
    let cache = Cache::open()?;
    let checker = cache.checker(&model)?;
    let cannot_run = Failure::io("run", &checker.path);
    let mut command = Command::new(&checker.path);
    command.arg(match mode {
        Mode::Check => "--stored",
        Mode::Audit => "--audit",
    });
    command.args(command::without_model(
        std::env::args_os().skip(2).collect(),
    ));
    // A temporary cache has to be removed afterwards, so then this process stays.
    #[cfg(unix)]
    if !cache.is_temporary() {
        return Err(cannot_run(std::os::unix::process::CommandExt::exec(
            &mut command,
        )));
    }
    let mut child = command.spawn().map_err(&cannot_run)?;
    // The cache may be cleaned while the checker runs.
    drop(checker);
    let status = child.wait().map_err(cannot_run)?;
    Ok(status.code().map_or(3, |code| code as u8).into())
}

fn cache(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let cache = Cache::open()?;
    match matches.subcommand_name() {
        Some("clean") => cache.clean().map(|()| ExitCode::SUCCESS),
        _ => print(format!("{}\n", cache.root().display()).as_bytes()),
    }
}

fn completions(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let (shell, mut script) = (
        *matches
            .get_one::<clap_complete::Shell>("shell")
            .expect("clap requires the shell"),
        Vec::new(),
    );
    clap_complete::generate(shell, &mut command::command(), "tagen", &mut script);
    print(&script)
}
