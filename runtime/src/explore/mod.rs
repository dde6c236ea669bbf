//! Searches through symbolic states. They are told what to keep apart, and know no query.

mod count;
mod cycles;
mod exploration;
mod explorer;
mod hunt;
mod kept;
mod local;
mod order;
mod parallel;
#[cfg(feature = "cluster")]
mod part;
mod passing;
mod scan;
mod shard;
mod stats;

pub(crate) use cycles::{Cycles, Ends, Expansion, Graph, Link, VERTEX_BYTES, ZoneGraph};
pub(crate) use exploration::Exploration;
pub(crate) use explorer::{Explorer, Reduce, Settings};
pub(crate) use hunt::{Ground, Hunt};
pub(crate) use kept::Kept;
pub(crate) use local::LocalSearch;
pub use order::{BreadthFirst, DepthFirst, Order, StateView, Strategy, Waiting};
pub(crate) use order::{Earliest, Frontier};
pub(crate) use parallel::cores;
#[cfg(feature = "cluster")]
pub(crate) use parallel::worker_thread;
pub use parallel::{ParallelEvents, Thresholds};
#[cfg(feature = "cluster")]
pub(crate) use part::{Ancestor, Part, Tally};
pub(crate) use scan::{FoundState, Scan, Seen};
pub(crate) use shard::{IllegalStep, too_many_states};
pub use stats::Stats;
