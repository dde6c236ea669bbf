//! Running a program of the Rust toolchain.

use super::Failure;
use std::io;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use tagen_runtime::internal::terminal;

/// The most of a tool's output that a message shows: lines, and characters in each.
const MOST_LINES: usize = 30;
const LONGEST_LINE: usize = 300;
/// How often the terminal's count of seconds is redrawn.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);

pub(super) fn missing(command: &Command, cause: impl std::fmt::Display) -> Failure {
    let program = command.get_program().display();
    let version = env!("CARGO_PKG_RUST_VERSION");
    Failure::Tools(format!(
        "cannot run {program}: {cause}\n\
         tagen compiles each model with Rust {version} or later and a C linker. \
         Install Rust from https://rustup.rs, or put `cargo` and `rustc` on the PATH."
    ))
}

/// Runs a tool to its end. A terminal meanwhile shows what it is `doing`.
pub(super) fn run(command: &mut Command, doing: &str) -> Result<Output, Failure> {
    command.stdin(Stdio::null());
    #[cfg(unix)]
    let _tether = super::tether::Tether::tie(command);
    // Nothing is sent. Dropping the sender ends the progress line.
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
    while finished.recv_timeout(PROGRESS_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        terminal::progress(&format!("{doing}: {} s", began.elapsed().as_secs()));
    }
    terminal::clear_progress();
}

/// `summary`, and the start of what the tool said.
pub(super) fn failure(summary: &str, output: &Output) -> Failure {
    let mut message = format!("{summary} ({})", output.status);
    let said = String::from_utf8_lossy(&output.stderr);
    for line in said.lines().take(MOST_LINES) {
        message.push('\n');
        message.extend(line.chars().take(LONGEST_LINE));
    }
    Failure::Tools(message)
}
