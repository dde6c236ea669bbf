//! The order behind `--search auto`.
//!
//! An order errs when it explores a zone that a later one subsumes. Breadth first seldom errs where all
//! paths to a state are about equally long. Where they are not, it is better to take first the states that
//! come earliest in a topological order of each automaton, so that all paths have met before any goes on
//! (Herbreteau and Tran, "Improving search order for reachability testing in timed automata", arXiv
//! 1506.07000). Each loses badly on some models, so this starts with the first and counts the errors.

use super::strategy::{StateView, Strategy, Waiting};
use crate::model::System;
use std::collections::VecDeque;
use tagen_lang::field::Field;

/// The share of errors, in thousandths, that an order is allowed beyond half as many again as the other's.
const TOLERANCE: u64 = 20;
const FIRST_WINDOW: u64 = 64;

#[repr(align(128))]
pub(crate) struct Adaptive {
    /// Each process's location field, and the rank of each location. It is made when first needed.
    ranks: Vec<(Field, Vec<u32>)>,
    ranked: bool,
    /// The states that were found while ranks were not in use.
    queue: VecDeque<Waiting>,
    /// By the sum of the ranks. Those below `least` are empty.
    buckets: Vec<VecDeque<Waiting>>,
    least: usize,
    pushed: u64,
    window: std::ops::Range<u64>,
    errors: u64,
    /// The first state found under the present order. An error about an earlier one was the other's.
    since: Waiting,
    /// The share of errors when the other order was last in use.
    other: u64,
}

impl Default for Adaptive {
    fn default() -> Self {
        let (ranks, queue, buckets) = Default::default();
        Self {
            ranks,
            ranked: false,
            queue,
            buckets,
            least: 0,
            pushed: 0,
            window: 0..FIRST_WINDOW,
            errors: 0,
            since: Waiting(0),
            other: 0,
        }
    }
}

/// The reverse of the order in which a depth-first walk from the initial locations leaves each.
fn ranks(system: &System) -> Vec<(Field, Vec<u32>)> {
    let processes = &system.description.processes;
    let mut onward: Vec<_> = processes
        .iter()
        .map(|process| vec![Vec::new(); process.locations.len()])
        .collect();
    for edge in system.description.transitions.iter().rev() {
        onward[edge.process.index()][edge.source.index()].push(edge.target.index());
    }
    let rank = |(process, mut onward): (&tagen_lang::description::Process, Vec<Vec<usize>>)| {
        let count = onward.len();
        let (mut ranks, mut seen, mut next) = (vec![0; count], vec![false; count], count as u32);
        for first in (0..count).filter(|&at| process.locations[at].initial) {
            let mut path =
                Vec::from_iter((!std::mem::replace(&mut seen[first], true)).then_some(first));
            while let Some(&at) = path.last() {
                match onward[at].pop() {
                    Some(target) => {
                        path.extend((!std::mem::replace(&mut seen[target], true)).then_some(target))
                    }
                    None => {
                        next -= 1;
                        ranks[at] = next;
                        path.pop();
                    }
                }
            }
        }
        (system.location_field(process), ranks)
    };
    processes.iter().zip(onward).map(rank).collect()
}

impl Adaptive {
    /// Ends a window, each half as long as all before, and changes the order if it has erred too much.
    #[cold]
    fn review(&mut self, latest: Waiting, system: &System) {
        let share = 1000 * std::mem::take(&mut self.errors) / (self.window.end - self.window.start);
        self.window = self.pushed..self.pushed + FIRST_WINDOW.max(self.pushed / 2);
        if share <= self.other * 3 / 2 + TOLERANCE {
            return;
        }
        (self.ranked, self.other, self.since) = (!self.ranked, share, latest);
        if self.ranks.is_empty() {
            self.ranks = ranks(system);
        }
        self.queue.extend(self.buckets.drain(..).flatten());
        self.queue.make_contiguous().sort_unstable();
    }
}

impl Strategy for Adaptive {
    fn push(&mut self, waiting: Waiting, state: &StateView) {
        self.pushed += 1;
        self.errors += u64::from(state.superseded >= Some(self.since));
        if self.pushed == self.window.end {
            self.review(waiting, state.system);
        }
        if !self.ranked {
            self.queue.push_back(waiting);
        } else {
            let rank = self
                .ranks
                .iter()
                .map(|(field, ranks)| ranks[field.read(state.state) as usize] as usize)
                .sum();
            if self.buckets.len() <= rank {
                self.buckets.resize_with(rank + 1, VecDeque::new);
            }
            self.buckets[rank].push_back(waiting);
            self.least = self.least.min(rank);
        }
    }

    fn pop(&mut self) -> Option<Waiting> {
        let mut next = self.queue.pop_front();
        while next.is_none() {
            next = self.buckets.get_mut(self.least)?.pop_front();
            self.least += usize::from(next.is_none());
        }
        next
    }
}
