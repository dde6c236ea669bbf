//! An exploration on several threads.

mod exchange;
mod partition;
mod reshard;
mod stealing;
mod worker;

pub(crate) use reshard::Deal;

use std::sync::LazyLock;

pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}
