//! The order behind `--search auto`.
//!
//! An order makes a *mistake* when it explores a zone that a later one subsumes. Breadth first
//! makes few where all paths to a state are about equally long. Where they are not, it is better to
//! take first the states that come earliest in a topological order of each automaton, so that all
//! paths have met before any goes on (Herbreteau and Tran, "Improving search order for reachability
//! testing in timed automata", arXiv 1506.07000). Each loses badly on some models, so this starts
//! with the first and counts the mistakes.

use super::strategy::{StateView, Strategy, Waiting};
use crate::model::System;
use crate::store::{Id, NodeId};
use std::collections::VecDeque;
use std::ops::Range;
use tagen_lang::description::Process;
use tagen_zones::Lookup;

/// Rates of mistakes are for this many states.
const PER_MILLE: u64 = 1000;
/// An order is allowed one and a half times the other's rate, and this much more.
const TOLERANCE: u64 = 20;
/// The fewest states by which an order is judged.
const SHORTEST_WINDOW: u64 = 64;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    BreadthFirst,
    Topological,
}

/// Aligned, so that those of two threads share no cache line.
#[repr(align(128))]
pub(super) struct Adaptive {
    mode: Mode,
    /// Each location's place in a topological order of its process, as far as the cycles allow.
    /// They are worked out when first needed.
    ranks: Option<Lookup<u32>>,
    /// The states that were found before the topological order last began, the oldest first.
    queue: VecDeque<Waiting>,
    /// The others, by the sum of their ranks.
    buckets: Vec<VecDeque<Waiting>>,
    /// The buckets below this one are empty.
    least_rank: usize,
    /// How many states have been pushed.
    pushed: u64,
    /// The pushes by which the present order will be judged.
    window: Range<u64>,
    /// Those in the window so far.
    mistakes: u64,
    /// The first state found under the present order. Exploring an earlier one was the other's
    /// mistake.
    first_in_mode: Waiting,
    /// The rate of mistakes when the other order was last in use.
    other_rate: u64,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self {
            mode: Mode::BreadthFirst,
            ranks: None,
            queue: VecDeque::new(),
            buckets: Vec::new(),
            least_rank: 0,
            pushed: 0,
            window: 0..SHORTEST_WINDOW,
            mistakes: 0,
            first_in_mode: Waiting::new(NodeId::new(0)),
            other_rate: 0,
        }
    }
}

fn rank_all(system: &System) -> Lookup<u32> {
    let processes = &system.description.processes;
    let mut targets: Vec<_> = processes
        .iter()
        .map(|process| vec![Vec::new(); process.locations.len()])
        .collect();
    for edge in system.description.transitions.iter().rev() {
        targets[edge.process.index()][edge.source.index()].push(edge.target.index());
    }
    let mut selectors = Vec::new();
    let mut ranks = Vec::new();
    for (process, targets) in processes.iter().zip(targets) {
        selectors.push(system.selector(process, ranks.len()));
        ranks.extend(reverse_postorder(process, targets));
    }
    Lookup::new(selectors, &ranks, 0, |a, b| a + b)
}

/// Each location's place in the reverse of the order in which a depth-first walk leaves them.
/// `targets` has those of each location's edges, of which the last is taken first.
fn reverse_postorder(process: &Process, mut targets: Vec<Vec<usize>>) -> Vec<u32> {
    let count = targets.len();
    let mut ranks = vec![0; count];
    let mut seen = vec![false; count];
    let mut rank = u32::try_from(count).expect("locations are numbered in 32 bits");
    for first in 0..count {
        if !process.locations[first].initial || seen[first] {
            continue;
        }
        seen[first] = true;
        let mut path = vec![first];
        while let Some(&location) = path.last() {
            match targets[location].pop() {
                Some(target) if seen[target] => {}
                Some(target) => {
                    seen[target] = true;
                    path.push(target);
                }
                None => {
                    rank -= 1;
                    ranks[location] = rank;
                    path.pop();
                }
            }
        }
    }
    ranks
}

impl Adaptive {
    /// Ends a window, and changes the order if it has made too many mistakes. The next window is
    /// half as long as all before.
    #[cold]
    fn review(&mut self, latest: Waiting, system: &System) {
        let rate = PER_MILLE * self.mistakes / (self.window.end - self.window.start);
        self.mistakes = 0;
        self.window = self.pushed..self.pushed + SHORTEST_WINDOW.max(self.pushed / 2);
        if rate <= self.other_rate * 3 / 2 + TOLERANCE {
            return;
        }
        self.mode = match self.mode {
            Mode::BreadthFirst => Mode::Topological,
            Mode::Topological => Mode::BreadthFirst,
        };
        self.other_rate = rate;
        self.first_in_mode = latest;
        self.ranks.get_or_insert_with(|| rank_all(system));
        self.queue.extend(self.buckets.drain(..).flatten());
        self.queue.make_contiguous().sort_unstable();
    }

    #[inline]
    fn rank(&self, state: &[u64]) -> usize {
        let ranks = self.ranks.as_ref().expect("the order has changed");
        ranks.rows(state).sum::<u32>() as usize
    }
}

impl Strategy for Adaptive {
    fn push(&mut self, waiting: Waiting, state: &StateView) {
        self.pushed += 1;
        let shows_mistake = state
            .superseded
            .is_some_and(|old| old >= self.first_in_mode);
        self.mistakes += u64::from(shows_mistake);
        if self.pushed == self.window.end {
            self.review(waiting, state.system);
        }
        match self.mode {
            Mode::BreadthFirst => self.queue.push_back(waiting),
            Mode::Topological => {
                let rank = self.rank(state.state);
                if self.buckets.len() <= rank {
                    self.buckets.resize_with(rank + 1, VecDeque::new);
                }
                self.buckets[rank].push_back(waiting);
                self.least_rank = self.least_rank.min(rank);
            }
        }
    }

    fn pop(&mut self) -> Option<Waiting> {
        if let Some(oldest) = self.queue.pop_front() {
            return Some(oldest);
        }
        while let Some(bucket) = self.buckets.get_mut(self.least_rank) {
            if let Some(earliest) = bucket.pop_front() {
                return Some(earliest);
            }
            self.least_rank += 1;
        }
        None
    }
}
