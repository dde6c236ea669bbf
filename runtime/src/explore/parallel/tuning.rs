//! When the parallel search shares, reshards and steals, and how often it has.
//!
//! No answer depends on the thresholds. A test lowers them, so that a model that is small enough
//! for an oracle takes the paths of a large one.

use std::cell::Cell;

/// What an exploration goes by, from its start to its end.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// An exploration is shared among threads once it has this many nodes...
    pub nodes_to_share: usize,
    /// ...or so many waiting that it is far from its end.
    pub waiting_to_share: usize,
    /// Threads are started only if this many nodes wait for each.
    pub waiting_per_thread: usize,
    /// The bits that choose a state's shard must part a sample as well as this many equal classes
    /// for each shard would. With zero no bit is needed, so one shard gets all until resharding.
    pub classes_per_shard: usize,
    /// A worker may be at least this many rounds behind another before that steals from it.
    pub slack_rounds: usize,
    /// The time that a hunt gets beside it, as a part of its own.
    pub hunt_share: f64,
}

impl Thresholds {
    /// Sharing takes a millisecond or two, which a smaller search would not win back.
    pub const DEFAULT: Self = Self {
        nodes_to_share: 16384,
        waiting_to_share: 2048,
        waiting_per_thread: 32,
        classes_per_shard: 10,
        slack_rounds: 2,
        hunt_share: 0.17,
    };

    /// Runs `work`, and tells what its searches did. The explorations that it starts on this thread
    /// go by these thresholds.
    pub fn observe(self, work: impl FnOnce()) -> ParallelEvents {
        let outer = THRESHOLDS.replace(self);
        let before = EVENTS.get();
        work();
        THRESHOLDS.set(outer);
        let after = EVENTS.get();
        ParallelEvents {
            shares: after.shares - before.shares,
            reshards: after.reshards - before.reshards,
            stolen_nodes: after.stolen_nodes - before.stolen_nodes,
        }
    }

    pub(in crate::explore) fn current() -> Self {
        THRESHOLDS.get()
    }
}

/// What parallel searches have done.
#[derive(Clone, Copy, Debug, Default)]
pub struct ParallelEvents {
    /// How often one shard became several.
    pub shares: u64,
    /// How often lopsided shards were replaced.
    pub reshards: u64,
    /// How many nodes were explored by a thief.
    pub stolen_nodes: u64,
}

impl ParallelEvents {
    /// Only the thread that asked the query counts, and only while no worker runs.
    pub(super) fn count(change: impl FnOnce(&mut Self)) {
        let mut events = EVENTS.get();
        change(&mut events);
        EVENTS.set(events);
    }
}

// Tests run side by side, a thread each, and must not see each other's.
thread_local! {
    static THRESHOLDS: Cell<Thresholds> = const { Cell::new(Thresholds::DEFAULT) };
    static EVENTS: Cell<ParallelEvents> = Cell::default();
}
