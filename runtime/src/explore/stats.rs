//! The figures of a search.

/// The figures of the search that gave an answer. A search that was kept reports its totals again.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Symbolic states whose successors were computed.
    pub visited: u64,
    /// Symbolic states that are kept because no other subsumes them.
    pub stored: u64,
    /// Discrete states: locations with values of the variables.
    pub discrete: u64,
    /// The time that this query took.
    pub seconds: f64,
    /// Symbolic states whose successors are yet to be computed.
    pub(crate) waiting: u64,
    /// The memory that counts against the limit.
    pub(crate) bytes: u64,
}
