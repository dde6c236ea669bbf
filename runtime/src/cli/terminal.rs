//! Colour and progress, for streams that are terminals.

use crate::explore::Stats;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub const RED: u8 = 31;
pub const GREEN: u8 = 32;
pub const YELLOW: u8 = 33;

static PROGRESS_SHOWN: AtomicBool = AtomicBool::new(false);

/// Whether the stream is a terminal that understands escape sequences.
pub fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn paint(text: &str, colour: u8, stream: &impl IsTerminal) -> String {
    let wanted =
        is_capable(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if wanted {
        format!("\x1b[1;{colour}m{text}\x1b[0m")
    } else {
        text.into()
    }
}

/// Writes a line to standard error, which may be closed.
pub fn tell(line: &str) {
    clear_progress();
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub fn error(message: &str) {
    tell(&format!(
        "{} {message}",
        paint("error:", RED, &std::io::stderr())
    ));
}

pub fn warning(message: &str) {
    tell(&format!(
        "{} {message}",
        paint("warning:", YELLOW, &std::io::stderr())
    ));
}

/// Says what was probably meant.
pub fn hint(message: &str) {
    tell(&format!(
        "{} {message}",
        paint("hint:", YELLOW, &std::io::stderr())
    ));
}

/// Shows a line that the next one replaces.
pub fn progress(line: &str) {
    PROGRESS_SHOWN.store(true, Relaxed);
    let _ = write!(std::io::stderr(), "\r{line}\x1b[K");
}

pub fn clear_progress() {
    if PROGRESS_SHOWN.swap(false, Relaxed) {
        let _ = write!(std::io::stderr(), "\r\x1b[K");
    }
}

pub(super) fn search_progress(stats: &Stats) {
    let Stats {
        stored,
        visited,
        waiting,
        bytes,
        seconds,
        ..
    } = *stats;
    progress(&format!(
        "{stored} states, {:.0} a second, {waiting} waiting, {} MB",
        visited as f64 / seconds,
        bytes >> 20
    ));
}
