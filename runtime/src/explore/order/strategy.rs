//! Which waiting state is explored next, and which are not explored at all.

use super::adaptive::Adaptive;
use crate::explore::shard::Node;
use crate::model::System;
use crate::store::{GlobalNodeId, Id, Keys, NodeId};
use std::collections::VecDeque;

/// A symbolic state that waits to be explored. Later ones are greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Waiting(u32);

impl Waiting {
    #[inline(always)]
    pub(in crate::explore) fn new(node: NodeId) -> Self {
        Self(node.raw())
    }

    #[inline(always)]
    pub(in crate::explore) fn node(self) -> NodeId {
        NodeId::from_raw(self.0)
    }
}

/// The order of a search.
///
/// A state that is pruned, or pushed and never popped, is not explored. A search that left
/// something out and found nothing has no answer.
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
    pub(in crate::explore) system: &'a System,
    pub(in crate::explore) state: &'a [u64],
    pub(in crate::explore) parent: GlobalNodeId,
    /// Those of the state's shard. A user's strategy runs on one shard, which has all.
    pub(in crate::explore) nodes: &'a [Node],
    pub(in crate::explore) keys: &'a Keys,
    /// The latest explored state that this one subsumes.
    pub(in crate::explore) superseded: Option<Waiting>,
}

impl StateView<'_> {
    /// The name of each process's location.
    pub fn locations(&self) -> impl Iterator<Item = &str> {
        let processes = self.system.description.processes.iter();
        processes.map(|process| self.system.location(process, self.state).name.as_str())
    }

    /// The value of a variable, by the name that a trace shows: `id`, `buffer[2]`, `P(1).n`.
    pub fn variable(&self, name: &str) -> Option<i64> {
        let mut variables = self.system.description.variables();
        let (cell, _) = variables.find(|(_, cell)| cell.name == name)?;
        Some(self.system.field(cell).read(self.state))
    }

    /// How many steps led here. It takes as long to find out.
    pub fn depth(&self) -> usize {
        let mut depth = 0;
        let mut ancestor = self.parent;
        while let Some(id) = ancestor.get() {
            let (_, node) = id.split(1);
            ancestor = self.nodes[node.index()].parent;
            depth += 1;
        }
        depth
    }

    /// Whether it subsumes a state that was explored already, whose descendants it may then subsume
    /// too.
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

struct Random {
    waiting: Vec<Waiting>,
    rng: fastrand::Rng,
}

impl Strategy for Random {
    fn push(&mut self, waiting: Waiting, _: &StateView) {
        self.waiting.push(waiting);
    }

    fn pop(&mut self) -> Option<Waiting> {
        if self.waiting.is_empty() {
            return None;
        }
        let drawn = self.rng.usize(..self.waiting.len());
        Some(self.waiting.swap_remove(drawn))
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
    /// No exploration, but random walks with this seed. They serve `E<>`, `A[]` and `go`, and can
    /// only find a run: where there is none, only a limit ends them.
    Hunt(u64),
}

/// Where a shard's strategy comes from.
pub(in crate::explore) enum StrategyChoice {
    BuiltIn(Order),
    Custom(Box<dyn Strategy>),
}

impl StrategyChoice {
    pub fn into_strategy(self) -> Box<dyn Strategy> {
        match self {
            Self::BuiltIn(Order::Auto | Order::Hunt(_)) => Box::<Adaptive>::default(),
            Self::BuiltIn(Order::BreadthFirst) => Box::<BreadthFirst>::default(),
            Self::BuiltIn(Order::DepthFirst) => Box::<DepthFirst>::default(),
            Self::BuiltIn(Order::Random(seed)) => Box::new(Random {
                waiting: Vec::new(),
                rng: fastrand::Rng::with_seed(seed),
            }),
            Self::Custom(strategy) => strategy,
        }
    }
}
