//! Running a program of the Rust toolchain.

use super::Failure;
use std::io;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use tagen_runtime::internal::terminal;

const MOST_LINES: usize = 30;
const LONGEST_LINE: usize = 300;

pub(super) fn missing(command: &Command, cause: impl std::fmt::Display) -> Failure {
    let program = command.get_program().display();
    let version = env!("CARGO_PKG_RUST_VERSION");
    Failure::Tools(format!(
        "cannot run {program}: {cause}\ntagen compiles each model with Rust {version} or later and a C linker. \
         Install Rust from https://rustup.rs, or put `cargo` and `rustc` on the PATH."
    ))
}

/// Runs a tool to its end. A terminal meanwhile shows what it is `doing`.
pub(super) fn run(command: &mut Command, doing: &str) -> Result<Output, Failure> {
    command.stdin(Stdio::null());
    #[cfg(unix)]
    let _tether = super::tether::Tether::tie(command);
    let (running, finished) = channel();
    std::thread::scope(|scope| {
        if terminal::is_capable(&io::stderr()) {
            scope.spawn(move || show_progress(doing, &finished));
        }
        let output = command.output();
        drop(running);
        output.map_err(|error| missing(command, error))
    })
}

fn show_progress(doing: &str, finished: &Receiver<()>) {
    let began = Instant::now();
    while finished.recv_timeout(Duration::from_millis(250)) == Err(RecvTimeoutError::Timeout) {
        terminal::progress(&format!("{doing}: {} s", began.elapsed().as_secs()));
    }
    terminal::clear_progress();
}

/// `summary`, and the start of what the tool said.
pub(super) fn failure(summary: &str, output: &Output) -> Failure {
    let mut message = format!("{summary} ({})", output.status);
    for line in String::from_utf8_lossy(&output.stderr)
        .lines()
        .take(MOST_LINES)
    {
        message.push('\n');
        message.extend(line.chars().take(LONGEST_LINE));
    }
    Failure::Tools(message)
}
