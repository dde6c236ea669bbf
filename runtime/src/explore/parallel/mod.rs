//! An exploration on several threads.
//!
//! Each discrete state belongs to one *shard*, and each shard to one *worker*. A worker explores
//! its own nodes and sends each successor to its owner's mailbox in the *exchange*, so no store is
//! ever shared or locked.
//!
//! The workers go through the layers in step. One that ran ahead would explore zones that a slower
//! one's successors subsume, and on some models do twice the work. So that none waits long for the
//! others, one that is ahead *steals* nodes from one that is behind.
//!
//! # Termination
//!
//! Work that is not done is always in one of these places:
//!
//! 1. a waiting node, in its shard;
//! 2. a successor or a stolen node, in the hands of a worker that is not idle;
//! 3. a successor or a stolen node, in the mailbox of a worker that is not idle.
//!
//! A worker goes idle only with empty hands and an empty mailbox, and whoever fills a mailbox marks
//! its worker as not idle. Both happen under the exchange's lock. So when all are idle, only
//! waiting nodes are left: the layer is over, and if there are none, so is the search.
//!
//! Workers also stop for limits and pauses, with work in any place. After every stop, that in
//! places 2 and 3 is moved into the shards. Only then is the exploration asked if it is complete.

mod exchange;
mod partition;
mod pool;
mod reshard;
mod stealing;
mod tuning;
mod worker;

pub(super) use reshard::Sharding;
pub use tuning::{ParallelEvents, Thresholds};

use std::sync::LazyLock;

/// Its stack is as large as a main thread's usually is, so that a model's functions can nest as
/// deep on any.
pub(crate) fn worker_thread() -> std::thread::Builder {
    const STACK_BYTES: usize = 8 << 20;
    std::thread::Builder::new().stack_size(STACK_BYTES)
}

pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}
