//! What steps are taken from, so that searches and the replay of a trace share one semantics.

use tagen_zones::{AnyZone, Constraint};

/// A set of clock valuations that can be narrowed: a zone, or a single point. It is never empty.
pub(crate) trait Valuations: Clone {
    /// Those that meet all of `constraints`, if any do.
    fn meeting(self, constraints: &[Constraint]) -> Option<Self>;

    /// The memory that a copy takes.
    fn bytes(&self) -> usize;
}

impl Valuations for AnyZone {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self> {
        self.and(constraints)
    }

    fn bytes(&self) -> usize {
        AnyZone::bytes(self)
    }
}
