//! The work on one query: its limits, and the explorations that it takes from the checker and hands back.

use super::shard::MOST_NUMBERS;
use super::{Exploration, Matcher, Order, Stop, Strategy};
use crate::answer::Stats;
use crate::kernel::{Abstraction, Needs, Unbounded};
use crate::lang::diagnostic::Span;
use crate::model::System;
use crate::options::Options;
use crate::query::Start;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const REPORT_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(crate) struct Limits {
    deadline: Option<Instant>,
    interrupt: Option<Arc<AtomicBool>>,
    next_report: Option<Instant>,
    bytes: usize,
}

/// Tells a loop when to look at its limits: about once a millisecond, however long a round takes.
pub(crate) struct Pace {
    last: Instant,
    stride: u32,
    left: u32,
}

impl Pace {
    #[inline]
    pub fn is_due(&mut self) -> bool {
        self.left -= 1;
        if self.left > 0 {
            return false;
        }
        let quick = std::mem::replace(&mut self.last, Instant::now()).elapsed() < Duration::from_millis(1);
        self.stride = if quick { self.stride * 2 } else { self.stride / 2 }.clamp(1, 256);
        self.left = self.stride;
        true
    }
}

impl Limits {
    pub fn pace(&self) -> Pace {
        Pace { last: Instant::now(), stride: 1, left: 1 }
    }

    /// `full` tells that a store has run out of numbers.
    pub fn check(&self, bytes: usize, full: bool) -> Result<(), Stop> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Stop::Limit("interrupted".into()))
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::Limit("the time limit was reached".into()))
        } else if full {
            Err(Stop::Limit(
                "the search has too many states to number: it has room for two thousand million at most"
                    .into(),
            ))
        } else if !self.has_room(bytes) {
            Err(Stop::Memory)
        } else {
            Ok(())
        }
    }

    pub fn has_room(&self, bytes: usize) -> bool {
        bytes <= self.bytes
    }

    pub fn wants_report(&self) -> bool {
        self.next_report.is_some_and(|next| Instant::now() >= next)
    }
}

pub(crate) struct Session<'a> {
    pub system: &'a Arc<System>,
    pub options: &'a Options,
    /// The checker's explorations, the least recently used first.
    kept: &'a mut Vec<Exploration>,
    pub follow: Option<Arc<Matcher>>,
    /// The user's own strategy, until a search takes it.
    pub strategy: Option<Box<dyn Strategy>>,
    /// The figures of the latest search.
    pub stats: Stats,
    /// Whether no start state exists, because the invariants exclude them all.
    pub is_vacuous: bool,
    limits: Limits,
    began: Instant,
}

impl<'a> Session<'a> {
    pub fn new(system: &'a Arc<System>, options: &'a Options, kept: &'a mut Vec<Exploration>) -> Self {
        let began = Instant::now();
        let limits = Limits {
            deadline: options.timeout.and_then(|timeout| began.checked_add(timeout)),
            interrupt: options.interrupt.clone(),
            next_report: options.progress.map(|_| began + 2 * REPORT_INTERVAL),
            bytes: 0,
        };
        let stats = Stats::default();
        Self { system, options, kept, follow: None, strategy: None, stats, is_vacuous: false, limits, began }
    }

    pub fn final_stats(&self) -> Stats {
        Stats { seconds: self.began.elapsed().as_secs_f64(), ..self.stats }
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// What every search from `start` needs.
    pub fn coarse(&self, start: &Start) -> Needs {
        Needs::new(&self.system.description, start.scale)
    }

    pub fn abstraction(&self, needs: Needs) -> Result<Arc<Abstraction>, Stop> {
        Abstraction::new(self.system.clone(), needs, self.options.zones).map_err(Stop::from)
    }

    /// Runs `work` within the memory that the kept explorations leave, and drops them while it needs more.
    fn making_room(&mut self, mut work: impl FnMut(&Limits) -> Result<(), Stop>) -> Result<(), Stop> {
        loop {
            let kept: usize = self.kept.iter().map(Exploration::bytes).sum();
            self.limits.bytes = self.options.memory_limit().saturating_sub(kept);
            match work(&self.limits) {
                Err(Stop::Memory) if !self.kept.is_empty() => drop(self.kept.remove(0)),
                outcome => return outcome,
            }
        }
    }

    fn report(&mut self, stats: Stats) {
        self.stats = stats;
        if let Some(progress) = self.options.progress.filter(|_| self.limits.wants_report()) {
            progress(&self.final_stats());
            self.limits.next_report = Some(Instant::now() + REPORT_INTERVAL);
        }
    }

    /// Checks the limits of a search that keeps its own store.
    pub fn check(&mut self, stats: Stats) -> Result<(), Stop> {
        self.report(stats);
        self.making_room(|limits| limits.check(stats.bytes as usize, stats.stored > MOST_NUMBERS as u64))
    }

    /// Lends `work` an exploration from `start` that meets `needs`: a kept one if there is one.
    pub fn explore<T>(
        &mut self,
        start: &Start,
        needs: Needs,
        work: impl FnOnce(&mut Self, &mut Exploration) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let custom = self.strategy.is_some();
        let mut exploration = self.take(start, needs)?;
        let outcome = work(self, &mut exploration);
        self.is_vacuous = exploration.stats().discrete == 0;
        if outcome.is_ok() && self.stats.visited == 0 {
            self.stats = exploration.stats();
        }
        if !custom
            && self
                .making_room(
                    |limits| if exploration.bytes() > limits.bytes { Err(Stop::Memory) } else { Ok(()) },
                )
                .is_ok()
        {
            self.kept.push(exploration);
        }
        outcome
    }

    fn take(&mut self, start: &Start, needs: Needs) -> Result<Exploration, Stop> {
        let abstraction = self.abstraction(needs)?;
        if let Some(strategy) = self.strategy.take() {
            return Exploration::new(abstraction, start, self.follow.clone(), strategy, true);
        }
        // Finishing a much finer exploration could take far longer than starting the right one.
        let serves = |kept: &Exploration| {
            kept.start == *start
                && kept.follow.as_ref().map(Arc::as_ptr) == self.follow.as_ref().map(Arc::as_ptr)
                && kept.abstraction.needs.covers(&abstraction.needs)
                && (kept.is_complete() || kept.abstraction.is_near(&abstraction))
        };
        let serving = self.kept.iter().enumerate().filter(|(_, kept)| serves(kept));
        match serving.min_by_key(|(_, kept)| (!kept.is_complete(), kept.stats().stored)) {
            Some((at, _)) => Ok(self.kept.remove(at)),
            None => Exploration::new(
                abstraction,
                start,
                self.follow.clone(),
                self.options.order.strategy(),
                false,
            ),
        }
    }

    /// Visits about `more` states.
    pub fn advance(&mut self, exploration: &mut Exploration, more: u64) -> Result<(), Stop> {
        let Options { order, trace, .. } = *self.options;
        // Threads would not keep the layers apart, on which a short trace depends.
        let threads = if trace && order == Order::BreadthFirst { 1 } else { self.options.thread_count() };
        let outcome = self.making_room(|limits| {
            limits.check(exploration.bytes(), false)?;
            exploration.advance(more, limits, threads, order)
        });
        self.report(exploration.stats());
        outcome
    }

    /// Explores in growing rounds until `look` finds something, or all is explored and has been looked at.
    pub fn search<T>(
        &mut self,
        exploration: &mut Exploration,
        mut look: impl FnMut(&mut Self, &mut Exploration) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        loop {
            self.stats = exploration.stats();
            let more = (self.stats.visited / 4).clamp(4, 1 << 20);
            match look(self, exploration)? {
                None if !exploration.is_complete() => self.advance(exploration, more)?,
                found => return Ok(found),
            }
        }
    }

    pub fn complete(&mut self, exploration: &mut Exploration) -> Result<(), Stop> {
        while !exploration.is_complete() {
            self.advance(exploration, u64::MAX)?;
        }
        self.stats = exploration.stats();
        Ok(())
    }

    /// Checks that a complete exploration has really seen every reachable state.
    pub fn vouch(&mut self, exploration: &mut Exploration) -> Result<(), Stop> {
        if let Some(node) = exploration.faulty() {
            return Err(exploration.retrace(node)?.illegal_step(exploration.general())?);
        }
        if exploration.is_pruned() {
            return Err(Stop::Limit(
                "the strategy left states out, and those explored do not decide the query".into(),
            ));
        }
        Ok(())
    }

    /// Checks that no illegal step can be reached, for a search that has looked at only some runs.
    pub fn vouch_for_model(&mut self, start: &Start) -> Result<(), Stop> {
        if !self.system.description.can_fail {
            return Ok(());
        }
        let own = self.stats;
        self.explore(start, self.coarse(start), |session, exploration| {
            session.complete(exploration)?;
            session.vouch(exploration)
        })?;
        self.stats = own;
        Ok(())
    }
}

impl From<Unbounded> for Stop {
    fn from(reason: Unbounded) -> Self {
        let diagnostic = reason.explain(Span::default());
        if let Unbounded::Update(_) = reason {
            Self::Undecidable(diagnostic)
        } else {
            Self::BadQuery(diagnostic)
        }
    }
}
