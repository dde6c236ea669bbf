//! Colour, width and progress, for streams that are terminals.

use crate::explore::Stats;
use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Each with its number in an escape sequence.
#[derive(Clone, Copy)]
pub(super) enum Colour {
    Red = 31,
    Green = 32,
    Yellow = 33,
}

const ERASE_REST_OF_LINE: &str = "\x1b[K";

/// Whether a line of progress must be erased before anything else is written.
static PROGRESS_SHOWN: AtomicBool = AtomicBool::new(false);

/// Whether the stream is a terminal that understands escape sequences.
pub fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// The settings of a line editor that talks to the terminal, whatever is redirected.
pub(super) fn editor_settings() -> rustyline::Config {
    rustyline::Config::builder()
        .behavior(rustyline::Behavior::PreferTerm)
        .completion_type(rustyline::CompletionType::List)
        .build()
}

/// In letters.
pub(super) fn width() -> usize {
    const USUAL: usize = 80;
    let editor = rustyline::DefaultEditor::with_config(editor_settings());
    let size = editor.ok().and_then(|mut editor| editor.dimensions());
    size.map_or(USUAL, |(columns, _)| columns.into())
}

/// The text in bold and in colour, if the stream takes that and the user has not opted out.
pub(super) fn paint(text: &str, colour: Colour, stream: &impl IsTerminal) -> String {
    let opted_out = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    if is_capable(stream) && !opted_out {
        format!("\x1b[1;{}m{text}\x1b[0m", colour as u8)
    } else {
        text.into()
    }
}

/// Writes a line to standard error, which may be closed.
pub(super) fn tell(line: &str) {
    clear_progress();
    let _ = writeln!(stderr(), "{line}");
}

fn tell_tagged(tag: &str, colour: Colour, message: &str) {
    let tag = paint(tag, colour, &stderr());
    tell(&format!("{tag} {message}"));
}

pub fn error(message: &str) {
    tell_tagged("error:", Colour::Red, message);
}

pub fn warning(message: &str) {
    tell_tagged("warning:", Colour::Yellow, message);
}

/// Says what was probably meant.
pub fn hint(message: &str) {
    tell_tagged("hint:", Colour::Yellow, message);
}

/// Shows a line that the next one replaces.
pub fn progress(line: &str) {
    PROGRESS_SHOWN.store(true, Relaxed);
    let _ = write!(stderr(), "\r{line}{ERASE_REST_OF_LINE}");
}

pub fn clear_progress() {
    if PROGRESS_SHOWN.swap(false, Relaxed) {
        let _ = write!(stderr(), "\r{ERASE_REST_OF_LINE}");
    }
}

pub(super) fn megabytes(stats: &Stats) -> u64 {
    stats.bytes >> 20
}

pub(super) fn search_progress(stats: &Stats) {
    let rate = stats.visited as f64 / stats.seconds;
    let states = format!(
        "{} states, {rate:.0} a second, {} waiting, {} MB",
        stats.stored,
        stats.waiting,
        megabytes(stats)
    );
    progress(&match (stats.stored, stats.walks) {
        (_, 0) => states,
        (0, walks) => format!("{walks} walks of {} steps in all", stats.walk_steps),
        (_, walks) => format!("{states}, {walks} walks"),
    });
}
