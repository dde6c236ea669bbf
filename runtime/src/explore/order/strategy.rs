//! Which waiting state is explored next, and which are not explored at all.

use super::adaptive::Adaptive;
use crate::explore::shard::Node;
use crate::model::System;
use std::collections::VecDeque;

/// A symbolic state that waits to be explored. Later ones are greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Waiting(pub(crate) u32);

/// The order of a search.
///
/// A state that is pruned, or pushed and never popped, is not explored. A search that left something out
/// and found nothing has no answer.
pub trait Strategy: Send {
    /// Takes a state that nothing seen so far subsumes.
    fn push(&mut self, waiting: Waiting, state: &StateView);

    /// The state to explore next; `None` ends the search.
    fn pop(&mut self) -> Option<Waiting>;

    /// Whether to leave this state out.
    fn prune(&mut self, _state: &StateView) -> bool {
        false
    }
}

/// What a strategy can see of a state.
pub struct StateView<'a> {
    pub(crate) system: &'a System,
    pub(crate) state: &'a [u64],
    pub(crate) parent: u32,
    pub(crate) nodes: &'a [Node],
    /// The latest explored state that this one subsumes.
    pub(crate) superseded: Option<Waiting>,
}

impl StateView<'_> {
    /// The name of each process's location.
    pub fn locations(&self) -> impl Iterator<Item = &str> {
        let processes = self.system.description.processes.iter();
        processes.map(|process| self.system.location(process, self.state).name.as_str())
    }

    /// The value of a variable, by the name that a trace shows: `id`, `buffer[2]`, `P(1).n`.
    pub fn variable(&self, name: &str) -> Option<i64> {
        let (cell, _) = self
            .system
            .description
            .variables()
            .find(|(_, cell)| cell.name == name)?;
        Some(self.system.field(cell).read(self.state))
    }

    /// How many steps led here. It takes as long to find out.
    pub fn depth(&self) -> usize {
        std::iter::successors(self.nodes.get(self.parent as usize), |node| {
            self.nodes.get(node.parent as usize)
        })
        .count()
    }

    /// Whether it subsumes a state that was explored already, whose descendants it may then subsume too.
    pub fn supersedes(&self) -> bool {
        self.superseded.is_some()
    }
}

/// The oldest state first. It finds short runs.
#[derive(Default)]
pub struct BreadthFirst(VecDeque<Waiting>);

impl Strategy for BreadthFirst {
    fn push(&mut self, waiting: Waiting, _: &StateView) {
        self.0.push_back(waiting);
    }

    fn pop(&mut self) -> Option<Waiting> {
        self.0.pop_front()
    }
}

/// The newest state first.
#[derive(Default)]
pub struct DepthFirst(Vec<Waiting>);

impl Strategy for DepthFirst {
    fn push(&mut self, waiting: Waiting, _: &StateView) {
        self.0.push(waiting);
    }

    fn pop(&mut self) -> Option<Waiting> {
        self.0.pop()
    }
}

struct Random(Vec<Waiting>, fastrand::Rng);

impl Strategy for Random {
    fn push(&mut self, waiting: Waiting, _: &StateView) {
        self.0.push(waiting);
    }

    fn pop(&mut self) -> Option<Waiting> {
        (!self.0.is_empty()).then(|| self.0.swap_remove(self.1.usize(..self.0.len())))
    }
}

/// The built-in orders of exploration. Verdicts do not depend on them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The fastest that we know.
    #[default]
    Auto,
    /// See [`BreadthFirst`].
    BreadthFirst,
    /// See [`DepthFirst`].
    DepthFirst,
    /// Any waiting state, drawn with this seed.
    Random(u64),
}

impl Order {
    pub(crate) fn strategy(self) -> Box<dyn Strategy> {
        match self {
            Self::Auto => Box::<Adaptive>::default(),
            Self::BreadthFirst => Box::<BreadthFirst>::default(),
            Self::DepthFirst => Box::<DepthFirst>::default(),
            Self::Random(seed) => Box::new(Random(Vec::new(), fastrand::Rng::with_seed(seed))),
        }
    }
}
