//! The figures of a search.

use crate::kernel::Reductions;

/// The figures of the searches for an answer. A search that was kept reports its totals again.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Symbolic states whose successors were computed, in all searches.
    pub visited: u64,
    /// Symbolic states that the last search keeps because no other subsumes them.
    pub stored: u64,
    /// Its discrete states: locations with values of the variables.
    pub discrete: u64,
    /// The walks of a hunt, on concrete clock values. They store no states.
    pub walks: u64,
    /// The steps of those walks.
    pub walk_steps: u64,
    /// Those that any of the searches used.
    pub reductions: Reductions,
    /// The time that this query took.
    pub seconds: f64,
    /// Symbolic states whose successors are yet to be computed.
    pub(crate) waiting: u64,
    /// The memory that counts against the limit.
    pub(crate) bytes: u64,
    /// Those of the cluster, or zero without one.
    pub(crate) hosts: u16,
    /// The bytes that they have sent each other for this query.
    pub(crate) sent: u64,
}
