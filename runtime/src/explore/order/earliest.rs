//! The order of a search for the least time: Dijkstra's, by the lower bound of one clock.

use super::strategy::{StateView, Strategy, Waiting};
use crate::kernel::Abstraction;
use crate::store::Id;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex};
use tagen_zones::Bound;

/// A bound on the negated clock that each waiting node keeps. `None` if none waits.
#[derive(Clone, Default)]
pub(crate) struct Frontier(Arc<Mutex<Option<Bound>>>);

impl Frontier {
    pub fn get(&self) -> Option<Bound> {
        *self.0.lock().expect("nothing fails under this lock")
    }

    fn set(&self, bound: Option<Bound>) {
        *self.0.lock().expect("nothing fails under this lock") = bound;
    }
}

pub(crate) struct Earliest {
    abstraction: Arc<Abstraction>,
    clock: usize,
    /// With the bound on the negated clock. Among equals the oldest is first, for a short run.
    waiting: BinaryHeap<(Bound, Reverse<Waiting>)>,
    frontier: Frontier,
}

impl Earliest {
    pub fn new(abstraction: Arc<Abstraction>, clock: usize, frontier: Frontier) -> Self {
        Self {
            abstraction,
            clock,
            waiting: BinaryHeap::new(),
            frontier,
        }
    }

    fn publish(&self) {
        let earliest = self.waiting.peek();
        self.frontier.set(earliest.map(|&(bound, _)| bound));
    }
}

impl Strategy for Earliest {
    fn push(&mut self, waiting: Waiting, view: &StateView) {
        let key = view.keys.get(view.nodes[waiting.node().index()].key);
        let constraints = self.abstraction.read_key(view.state, key).into_iter();
        let from_below = constraints.filter(|atom| atom.left == 0 && atom.right == self.clock);
        let bound = from_below.fold(Bound::ZERO, |bound, atom| bound.min(atom.bound));
        self.waiting.push((bound, Reverse(waiting)));
        self.publish();
    }

    fn pop(&mut self) -> Option<Waiting> {
        let (_, Reverse(waiting)) = self.waiting.pop()?;
        self.publish();
        Some(waiting)
    }
}
