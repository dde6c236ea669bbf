//! Shares the time between an ordinary exploration and its rival in local time.
//!
//! Both must find the same discrete states. So the rival gets only a small share, unless it finds
//! them much more cheaply than the exploration did when it had got as far.

use crate::explore::Stats;
use crate::kernel::Reductions;
use std::time::Instant;

/// An exploration of fewer visits is over in a moment, and has no rival.
const FEWEST_VISITS: u64 = 1000;
/// Local time saves only zones. It is tried where there are this many for each discrete state, and
/// leads only while it has fewer by this factor.
const FEWEST_ZONES_PER_STATE: f64 = 2.0;
/// It must be quicker by this factor too, since the time of a rival that loses is wasted.
const LEAST_SPEEDUP: f64 = 3.0;
/// The time that the search which is behind gets, as a part of the other's.
const SHARE_BEHIND: f64 = 0.08;

/// What a search spends on each discrete state, when it had found so many.
#[derive(Clone, Copy)]
struct Cost {
    discrete: u64,
    zones: f64,
    seconds: f64,
}

/// The work of one search for this query.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub visits: u64,
    pub seconds: f64,
}

impl Effort {
    /// The nodes that wait, and those of earlier queries, count as if they took as long.
    fn cost(self, stats: Stats) -> Cost {
        let zones = stats.stored.max(stats.visited) as f64 / stats.discrete.max(1) as f64;
        Cost {
            discrete: stats.discrete,
            zones,
            seconds: zones * self.seconds / self.visits.max(1) as f64,
        }
    }
}

pub(super) struct Referee {
    /// The exploration's.
    effort: Effort,
    /// Its visits before this query.
    earlier_visits: u64,
    /// When it last went on.
    resumed: Instant,
    /// Its cost at each pause so far.
    history: Vec<Cost>,
    /// Where it merges discrete states, the numbers of them cannot be compared.
    is_comparable: bool,
    /// Whether it may come upon a goal at any time, and so must never stand still.
    has_goal: bool,
}

impl Referee {
    /// For an exploration that has these figures so far.
    pub fn new(stats: Stats, has_goal: bool) -> Self {
        Self {
            effort: Effort::default(),
            earlier_visits: stats.visited,
            resumed: Instant::now(),
            history: Vec::new(),
            is_comparable: stats.reductions == Reductions::NONE,
            has_goal,
        }
    }

    /// Notes the exploration's figures, and tells whether the rival is to have a turn.
    pub fn pause(&mut self, stats: Stats) -> bool {
        self.effort.seconds += self.resumed.elapsed().as_secs_f64();
        self.effort.visits = stats.visited - self.earlier_visits;
        self.resume();
        let cost = self.effort.cost(stats);
        if self.effort.visits > 0 {
            self.history.push(cost);
        }
        self.effort.visits >= FEWEST_VISITS && cost.zones >= FEWEST_ZONES_PER_STATE
    }

    pub fn resume(&mut self) {
        self.resumed = Instant::now();
    }

    /// Whether a rival with this effort and these figures leads.
    pub fn is_beaten_by(&self, effort: Effort, stats: Stats) -> bool {
        let rival = effort.cost(stats);
        let history = &self.history;
        let as_far = history.partition_point(|own| own.discrete < rival.discrete);
        let own = history[as_far.min(history.len() - 1)];
        self.is_comparable
            && effort.visits > 0
            && rival.zones * FEWEST_ZONES_PER_STATE <= own.zones
            && rival.seconds * LEAST_SPEEDUP <= own.seconds
    }

    pub fn has_time_for(&self, rival: Effort, leads: bool) -> bool {
        if leads {
            !self.has_goal || rival.seconds * SHARE_BEHIND < self.effort.seconds
        } else {
            rival.seconds < self.effort.seconds * SHARE_BEHIND
        }
    }
}
