//! Hands a search that lasts from the interpreter to a native checker.
//!
//! The console stays: it goes on reading the queries and gathering the report. The checker is its
//! *deputy*, a child with the same arguments and the same output. It is given the query that was
//! under way, with the time that this has taken, and all later ones. A search is begun afresh there,
//! and the interpreter's is dropped unseen, so nothing is printed twice.

mod deputy;
pub(super) mod messages;

pub(super) use deputy::{Deputy, line_to_console};

use std::ffi::OsString;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

/// The build begins once all searches together have taken so long.
const BEFORE_BUILDING: Duration = Duration::from_millis(300);
/// A shorter search is left to end, since it may be served by what the interpreter has kept.
const BEFORE_RELIEVING: Duration = Duration::from_millis(100);
const LOOK_INTERVAL: Duration = Duration::from_millis(10);

/// Builds the checker, and if that succeeds lends its path.
pub type Build = Box<dyn FnOnce(&mut dyn FnMut(&Path)) + Send>;

#[derive(Default)]
struct Shift {
    /// The time of the searches that have ended.
    searched: Duration,
    /// When the present one began.
    began: Option<Instant>,
    /// It is put here when the present search is stopped for its sake.
    deputy: Option<Deputy>,
}

#[derive(Default)]
struct Watch {
    shift: Mutex<Shift>,
    search_begins: Condvar,
}

impl Watch {
    fn shift(&self) -> MutexGuard<'_, Shift> {
        self.shift.lock().expect("nothing panics with the lock")
    }

    /// Waits for a search of which `is_due` holds, given its own time and that of the earlier ones.
    fn wait_for(&self, is_due: impl Fn(Duration, Duration) -> bool) -> MutexGuard<'_, Shift> {
        loop {
            let is_idle = |shift: &mut Shift| shift.began.is_none();
            let shift = self.search_begins.wait_while(self.shift(), is_idle);
            let shift = shift.expect("nothing panics with the lock");
            if (shift.began).is_some_and(|began| is_due(began.elapsed(), shift.searched)) {
                return shift;
            }
            drop(shift);
            std::thread::sleep(LOOK_INTERVAL);
        }
    }
}

/// Watches the interpreter's searches, on a thread of its own.
pub(super) struct Relief {
    watch: Arc<Watch>,
    interrupt: Arc<AtomicBool>,
}

impl Relief {
    /// The deputy is to get these `arguments`. `interrupt` is the flag that stops a search.
    pub fn begin(
        build: Build,
        arguments: Vec<OsString>,
        timeout: Option<Duration>,
        interrupt: Arc<AtomicBool>,
    ) -> Self {
        let watch = Arc::<Watch>::default();
        let relief = Self {
            watch: watch.clone(),
            interrupt: interrupt.clone(),
        };
        let work = move || {
            drop(watch.wait_for(|own, earlier| own + earlier >= BEFORE_BUILDING));
            let mut deputy = None;
            build(&mut |checker| deputy = Deputy::start(checker, &arguments).ok());
            if deputy.is_none() {
                return;
            }
            // With less than a third of its time left, a search would hardly get as far again.
            let has_time = |own: Duration| timeout.is_none_or(|all| own < all / 3 * 2);
            loop {
                let mut shift = watch.wait_for(|own, _| own >= BEFORE_RELIEVING && has_time(own));
                // A search that the user has interrupted is to end.
                if !interrupt.swap(true, Relaxed) {
                    shift.deputy = deputy;
                    return;
                }
                drop(shift);
                std::thread::sleep(LOOK_INTERVAL);
            }
        };
        // Without a thread, the interpreter does it all.
        let _ = std::thread::Builder::new().spawn(work);
        relief
    }

    /// The outcome of a search. If it was stopped for a deputy, gives that and its time instead.
    pub fn watching<T>(&self, search: impl FnOnce() -> T) -> Result<T, (Deputy, Duration)> {
        let began = Instant::now();
        self.watch.shift().began = Some(began);
        self.watch.search_begins.notify_one();
        let outcome = search();
        let mut shift = self.watch.shift();
        shift.began = None;
        shift.searched += began.elapsed();
        let Some(deputy) = shift.deputy.take() else {
            return Ok(outcome);
        };
        self.interrupt.store(false, Relaxed);
        Err((deputy, began.elapsed()))
    }
}
