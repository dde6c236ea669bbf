//! What a search adds to the model's own semantics.

use crate::property::{Matcher, Predicate};
use crate::store::Marks;
use std::sync::Arc;
use tagen_lang::id::TransitionId;

/// Restrictions on runs, and further edges that watch them. Ticks come with the abstraction.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    /// The pattern that the labels of a run must follow.
    pub follow: Option<Arc<Matcher>>,
    /// What must hold at every instant.
    pub within: Option<Predicate>,
    /// Where an edge with each [`Marks::visit`] can be taken.
    pub visits: Vec<(Marks, Predicate)>,
    /// Whether time never passes.
    pub frozen: bool,
    /// Transitions that are not taken.
    pub banned: Vec<TransitionId>,
}

impl Observer {
    /// Whether what must hold at every instant may cut a zone into several parts.
    pub(super) fn may_split(&self) -> bool {
        self.within.as_ref().is_some_and(Predicate::may_split)
    }

    /// Whether what must hold at every instant has `deadlock` in it.
    pub(super) fn tests_deadlock(&self) -> bool {
        self.within.as_ref().is_some_and(Predicate::tests_deadlock)
    }

    /// Whether it lets every step through, and adds no edge.
    pub(super) fn keeps_steps(&self) -> bool {
        self.follow.is_none() && self.visits.is_empty() && self.banned.is_empty()
    }
}
