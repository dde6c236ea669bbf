//! Running a program of the Rust toolchain.

use super::Failure;
use super::tether::Tether;
use std::io;
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard};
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
    Failure::NoToolchain(format!(
        "cannot run {program}: {cause}\n\
         tagen compiles each model with Rust {version} or later and a C linker. \
         Install Rust from https://rustup.rs, or put `cargo` and `rustc` on the PATH."
    ))
}

/// What holds for all tools of this process, which run one at a time.
struct Workshop {
    is_in_background: bool,
    is_called_off: bool,
    /// That of the tool that is running.
    tether: Option<Tether>,
}

fn workshop() -> MutexGuard<'static, Workshop> {
    static WORKSHOP: Mutex<Workshop> = Mutex::new(Workshop {
        is_in_background: false,
        is_called_off: false,
        tether: None,
    });
    WORKSHOP.lock().expect("nothing panics with the lock")
}

/// From now on a build leaves the terminal to a search.
pub fn work_in_background() {
    workshop().is_in_background = true;
}

/// Ends the tool that is running, and lets no other start.
pub fn call_off() {
    let mut workshop = workshop();
    workshop.is_called_off = true;
    workshop.tether = None;
}

pub fn is_called_off() -> bool {
    workshop().is_called_off
}

pub(super) fn shows_progress() -> bool {
    terminal::is_capable(&io::stderr()) && !workshop().is_in_background
}

/// The lock is held throughout, so that no tool starts unseen by [`call_off`].
fn start(command: &mut Command) -> Result<Child, Failure> {
    let mut workshop = workshop();
    if workshop.is_called_off {
        return Err(Failure::Tools("the build was called off".into()));
    }
    let tether = Tether::tie(command);
    let child = command.spawn().map_err(|error| missing(command, error))?;
    workshop.tether = tether;
    Ok(child)
}

/// Runs a tool to its end. A terminal meanwhile shows what it is `doing`.
pub(super) fn run(command: &mut Command, doing: &str) -> Result<Output, Failure> {
    command.stdin(Stdio::null());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let child = start(command)?;
    // Nothing is sent. Dropping the sender ends the progress line.
    let (running, finished) = channel();
    std::thread::scope(|scope| {
        if shows_progress() {
            scope.spawn(move || show_progress(doing, &finished));
        }
        let output = child.wait_with_output();
        drop(running);
        workshop().tether = None;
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
