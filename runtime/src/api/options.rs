//! How a checker searches.

use super::default_memory::default_limit;
use crate::check::{Aim, Detail, Runs};
use crate::explore::{Order, Reduce, Settings, Stats, cores};
use crate::kernel::Reductions;
use crate::property::Follow;
use crate::store::MOST_SHARDS;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use tagen_zones::Zones;

/// The settings of a checker, each as the command line's option of the same name.
#[derive(Clone)]
pub struct Options {
    trace: bool,
    pub(super) aim: Aim,
    order: Order,
    pub(super) follow: Option<Follow>,
    zones: Zones,
    reduce: Reduce,
    non_zeno: bool,
    threads: Option<usize>,
    timeout: Option<Duration>,
    pub(super) head_start: Duration,
    max_memory: Option<usize>,
    interrupt: Option<Arc<AtomicBool>>,
    /// Is told the figures of a long search, from time to time.
    pub(crate) progress: Option<fn(&Stats)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            trace: false,
            aim: Aim::Any,
            order: Order::Auto,
            follow: None,
            zones: Zones::DBM,
            reduce: Reduce::Auto,
            non_zeno: false,
            threads: None,
            timeout: None,
            head_start: Duration::ZERO,
            max_memory: None,
            interrupt: None,
            progress: None,
        }
    }
}

impl Options {
    pub(crate) const MOST_THREADS: usize = MOST_SHARDS;

    /// Whether answers come with a witness or a counterexample.
    pub fn trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// Gives `E<>`, `A[]`, `go` and a finite bound a trace with the fewest steps. It replaces
    /// [`Self::fastest`].
    pub fn shortest(self) -> Self {
        Self {
            aim: Aim::Shortest,
            ..self
        }
    }

    /// The same with the least time, which [`Answer::least_time`](crate::Answer::least_time) tells.
    /// It replaces [`Self::shortest`].
    pub fn fastest(self) -> Self {
        Self {
            aim: Aim::Fastest,
            ..self
        }
    }

    /// The order of exploration.
    pub fn search(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Considers only the runs whose labels match.
    pub fn follow(self, pattern: Follow) -> Self {
        Self {
            follow: Some(pattern),
            ..self
        }
    }

    /// How clock constraints are held.
    pub fn zones(self, zones: Zones) -> Self {
        Self { zones, ..self }
    }

    /// Uses each of these reductions wherever it is sound, and no other. By default, each query
    /// gets those that are likely to pay.
    pub fn reduce(self, reductions: Reductions) -> Self {
        Self {
            reduce: Reduce::Only(reductions),
            ..self
        }
    }

    /// Whether only runs in which time diverges count.
    pub fn non_zeno(self, non_zeno: bool) -> Self {
        Self { non_zeno, ..self }
    }

    /// At most this many threads. The default is all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads.clamp(1, Self::MOST_THREADS)),
            ..self
        }
    }

    /// The time allowed for each query.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self {
            timeout: Some(timeout),
            ..self
        }
    }

    /// The bytes allowed for the search and all that is kept. The default is most of what the
    /// machine allows.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self {
            max_memory: Some(bytes),
            ..self
        }
    }

    /// Searches give up while this flag is set.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self {
            interrupt: Some(flag),
            ..self
        }
    }

    /// The same for one of so many that share the memory.
    pub(crate) fn sharing_memory(self, parts: usize) -> Self {
        let bytes = self.settings().memory;
        self.max_memory(bytes / parts)
    }

    fn is_traced(&self) -> bool {
        self.trace || self.aim != Aim::Any
    }

    pub(super) fn settings(&self) -> Settings<'_> {
        static DEFAULT_MEMORY: LazyLock<usize> = LazyLock::new(default_limit);
        Settings {
            order: self.order,
            threads: self.threads.unwrap_or_else(cores),
            zones: self.zones,
            reduce: self.reduce,
            short_runs: self.is_traced(),
            timeout: self.timeout,
            head_start: self.head_start,
            memory: self.max_memory.unwrap_or_else(|| *DEFAULT_MEMORY),
            interrupt: self.interrupt.as_deref(),
            progress: self.progress,
        }
    }

    pub(super) fn runs(&self) -> Runs {
        Runs {
            non_zeno: self.non_zeno,
            aim: self.aim,
            detail: if self.is_traced() {
                Detail::Trace
            } else {
                Detail::Verdict
            },
        }
    }
}
