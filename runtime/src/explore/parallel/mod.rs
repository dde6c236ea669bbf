//! An exploration on several threads.

mod dealing;
mod loans;
mod office;
mod partition;
mod team;

pub(crate) use dealing::Deal;

use std::sync::LazyLock;

pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}
