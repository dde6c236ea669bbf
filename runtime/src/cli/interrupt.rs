//! Ctrl-C: it ends a search if one is running, and otherwise the program.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What a shell reports for a program that an interrupt has ended: 128, and the signal's number.
const EXIT_CODE: i32 = 128 + 2;

/// Whether a search is running, and so will notice an interrupt.
static SEARCHING: AtomicBool = AtomicBool::new(false);

/// Gives the flag that an interrupt sets. A second one, or one that no search would notice, ends
/// the program.
pub(super) fn listen() -> Arc<AtomicBool> {
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = interrupt.clone();
    // If this fails, each interrupt ends the program.
    let _ = ctrlc::set_handler(move || {
        let is_second = flag.swap(true, Relaxed);
        if is_second || !SEARCHING.load(Relaxed) {
            std::process::exit(EXIT_CODE);
        }
    });
    interrupt
}

pub(super) fn ignore() {
    // If this fails, an interrupt ends the program, which its console reports.
    let _ = ctrlc::set_handler(|| {});
}

/// Runs a search that looks at the flag.
pub(super) fn searching<T>(search: impl FnOnce() -> T) -> T {
    SEARCHING.store(true, Relaxed);
    let result = search();
    SEARCHING.store(false, Relaxed);
    result
}
