//! Guesses where a growing range will end, so that a counter need not be counted up.
//!
//! Any guess is sound. One that is too small costs rounds. One that is too large may stay, since a
//! range keeps itself up through a statement like `n--`. So the guesses rise in steps, along the
//! model's constants.

use super::ledger::Comparison;
use crate::network::Network;
use std::collections::{BTreeSet, HashSet};
use tagen_lang::arithmetic::Range;
use tagen_lang::ir::{Expr, Node};

/// So many times a range grows by no more than it must.
const EXACT_GROWTHS: usize = 8;
/// From then on, one growth in so many is a guess. The others let a range settle just past a
/// guess, as that of `n <= 1000; n += 7` does.
const GROWTHS_PER_GUESS: usize = 3;
/// Up to this many growths, a guess passes no constant that the slot is compared with.
const CAREFUL_GROWTHS: usize = 60;
/// A comparison of an element counts for so many cells of its array.
const MOST_ELEMENTS: usize = 64;

/// The numbers next to a constant and to its negation. With both signs among the thresholds, a
/// lower end can be treated as the upper end of the negated range.
fn thresholds_near(constant: i64) -> impl Iterator<Item = i64> {
    let near = [-1, 0, 1].map(|step| constant.saturating_add(step));
    near.into_iter().chain(near.map(i64::saturating_neg))
}

pub(super) struct Widening {
    /// Those near any constant of the model.
    thresholds: BTreeSet<i64>,
    /// Each slot with those near the constants that it is compared with.
    own_thresholds: BTreeSet<(usize, i64)>,
    /// Each slot with the constants for which it has those.
    noted: HashSet<(usize, i64)>,
    /// How often each slot has grown.
    growths: Vec<usize>,
}

impl Widening {
    pub fn new(network: &Network, slots: usize) -> Self {
        let program = &network.description.program;
        let mut constants: BTreeSet<i64> = program.cells.iter().map(|cell| cell.initial).collect();
        for table in &program.tables {
            constants.extend(&table.values);
        }
        let bodies = program.functions.iter().flat_map(|function| &function.body);
        for root in network.nodes().chain(bodies.map(Node::Stmt)) {
            root.each(&mut |node| {
                if let Node::Expr(Expr::Int(constant)) = node {
                    constants.insert(*constant);
                }
            });
        }
        Self {
            thresholds: constants.into_iter().flat_map(thresholds_near).collect(),
            own_thresholds: BTreeSet::new(),
            noted: HashSet::new(),
            growths: vec![0; slots],
        }
    }

    pub fn note(&mut self, comparison: Comparison) {
        for slot in comparison.slots.take(MOST_ELEMENTS) {
            // Most slots settle before any guess, and need no thresholds.
            if self.growths[slot] < EXACT_GROWTHS {
                continue;
            }
            let is_new = self.noted.insert((slot, comparison.constant));
            if is_new {
                let near = thresholds_near(comparison.constant);
                self.own_thresholds.extend(near.map(|near| (slot, near)));
            }
        }
    }

    /// The next range of a slot that must grow from `old` to `new`.
    pub fn widen(&mut self, slot: usize, old: Range, new: Range) -> Range {
        debug_assert!(new.covers(old) && new != old);
        self.growths[slot] += 1;
        let growths = self.growths[slot];
        let mut widened = new;
        let is_guess = growths > EXACT_GROWTHS && growths.is_multiple_of(GROWTHS_PER_GUESS);
        if !is_guess {
            return widened;
        }
        if new.max > old.max {
            widened.max = self.guess_above(slot, new.max);
        }
        if new.min < old.min {
            let mirrored = self.guess_above(slot, new.min.saturating_neg());
            widened.min = mirrored.saturating_neg().min(new.min);
        }
        widened
    }

    fn guess_above(&self, slot: usize, end: i64) -> i64 {
        // Taking the last threshold up to twice the end keeps the steps few, however many
        // constants there are.
        let twice = end.saturating_add(end.saturating_abs());
        let near = self.thresholds.range(end..=twice.max(end)).next_back();
        let next = near.or_else(|| self.thresholds.range(end..).next());
        let guess = next.copied().unwrap_or(i64::MAX);
        match self.own_thresholds.range((slot, end)..(slot, guess)).next() {
            Some(&(_, own)) if self.growths[slot] <= CAREFUL_GROWTHS => own,
            _ => guess,
        }
    }
}

/// `old`, with each end that `new` passes moved as far as it goes.
pub(super) fn widen_fully(old: Range, new: Range) -> Range {
    let mut widened = old;
    if new.min < old.min {
        widened.min = i64::MIN;
    }
    if new.max > old.max {
        widened.max = i64::MAX;
    }
    widened
}
