//! What a checker keeps from one query to the next.

use super::exploration::Exploration;
use super::local::LocalSearch;
use crate::kernel::{Abstraction, Merging};
use crate::property::{Matcher, Start};
use std::sync::Arc;

/// After this many queries have each needed a reduced exploration of their own, an unreduced one
/// is begun, which will serve them all.
const MISSES_BEFORE_SHARING: u32 = 3;
/// An unreduced visit takes about a third of the time of a reduced one.
const VISITS_PER_REDUCED: u64 = 3;

#[derive(Default)]
pub(crate) struct Kept {
    /// The least recently used first.
    explorations: Vec<Exploration>,
    /// Their memory.
    bytes: usize,
    /// The latest search in local time.
    pub(super) local: Option<Box<LocalSearch>>,
    /// The queries that no kept exploration could serve without reduced visits.
    misses: u32,
    /// Their visits, for which the unreduced exploration has not yet had its share of the time.
    unmatched_visits: u64,
}

impl Kept {
    pub(super) fn bytes(&self) -> usize {
        self.bytes + self.local.as_ref().map_or(0, |local| local.bytes())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.explorations.is_empty() && self.local.is_none()
    }

    /// A new query has counted no visit yet.
    pub(super) fn begin_query(&mut self) {
        for exploration in &mut self.explorations {
            exploration.counted = 0;
        }
    }

    pub(super) fn push(&mut self, exploration: Exploration) {
        self.bytes += exploration.bytes();
        self.explorations.push(exploration);
    }

    pub(super) fn drop_oldest(&mut self) {
        if self.explorations.is_empty() {
            self.local = None;
        } else {
            self.remove(0);
        }
    }

    fn remove(&mut self, at: usize) -> Exploration {
        let exploration = self.explorations.remove(at);
        self.bytes -= exploration.bytes();
        exploration
    }

    /// Those from `start` that follow the same pattern, with their places.
    fn of_runs<'a>(
        &'a self,
        start: &'a Start,
        follow: Option<&'a Arc<Matcher>>,
    ) -> impl Iterator<Item = (usize, &'a Exploration)> {
        let all = self.explorations.iter().enumerate();
        all.filter(move |(_, kept)| kept.is_of(start, follow))
    }

    /// Whether one is complete and merges nothing.
    pub(super) fn has_all(&self, start: &Start, follow: Option<&Arc<Matcher>>) -> bool {
        self.of_runs(start, follow)
            .any(|(_, kept)| kept.is_complete() && kept.abstraction.merging == Merging::default())
    }

    /// Takes out one that serves: a complete one if there is one, and then the smallest.
    pub(super) fn take(
        &mut self,
        start: &Start,
        follow: Option<&Arc<Matcher>>,
        wanted: &Abstraction,
    ) -> Option<Exploration> {
        let of_runs = self.of_runs(start, follow);
        let serving = of_runs.filter(|(_, kept)| kept.serves(wanted, kept.is_complete()));
        let (at, _) = serving.min_by_key(|(_, kept)| (!kept.is_complete(), kept.stats().stored))?;
        Some(self.remove(at))
    }

    /// Notes a query that took so many reduced `visits`, and gives the visits that the unreduced
    /// exploration is now due. It gets about as much time as the misses, so a series of queries
    /// takes at most twice as long as under the better of the two ways.
    pub(super) fn note_miss(&mut self, visits: u64) -> u64 {
        self.misses = self.misses.saturating_add(1);
        self.unmatched_visits += visits;
        if self.misses < MISSES_BEFORE_SHARING {
            return 0;
        }
        VISITS_PER_REDUCED * std::mem::take(&mut self.unmatched_visits)
    }
}
