//! The searches for one query: their limits and progress, and the explorations that are kept
//! between queries.

use super::exploration::{Budget, Exploration};
use super::order::{Order, Strategy, StrategyChoice};
use super::shard::too_many_states;
use super::stats::Stats;
use crate::kernel::{Abstraction, Compiled};
use crate::limits::{Limit, Limits};
use crate::model::System;
use crate::property::{Matcher, Start};
use crate::stop::Stop;
use crate::store::MOST_IDS;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};
use tagen_lang::needs::Needs;
use tagen_zones::Zones;

/// A quick query shows no progress at all.
const FIRST_REPORT: Duration = Duration::from_millis(500);
const REPORT_INTERVAL: Duration = Duration::from_millis(250);

/// Between two looks for its goal, a search grows by one part in this many, within these numbers of
/// visits. That wastes little, whether the goal is near or far.
const GROWTH_PARTS: u64 = 4;
const FEWEST_VISITS: u64 = 4;
const MOST_VISITS: u64 = 1 << 20;

/// How to search.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub order: Order,
    pub threads: usize,
    pub zones: Zones,
    /// Whether runs will be shown, so that short ones are worth some speed.
    pub short_runs: bool,
    pub timeout: Option<Duration>,
    /// In bytes.
    pub memory: usize,
    pub interrupt: Option<&'a AtomicBool>,
    /// What is told the figures now and then.
    pub progress: Option<fn(&Stats)>,
}

/// Runs the searches of one query.
pub(crate) struct Explorer<'a> {
    pub system: &'a Arc<System>,
    model: &'a Compiled,
    pub settings: Settings<'a>,
    /// The checker's explorations, the least recently used first.
    kept: &'a mut Vec<Exploration>,
    /// Their memory.
    kept_bytes: usize,
    /// The pattern that runs must match.
    pub follow: Option<Arc<Matcher>>,
    /// The user's own strategy, until a search takes it.
    pub strategy: Option<Box<dyn Strategy>>,
    /// Those of the whole query.
    limits: Limits<'a>,
    /// The figures that a search last reported.
    progress: Stats,
    /// How many nodes the explorations have visited for this query.
    pub visits: u64,
    /// How many of their zones it has tested on the general kernel.
    pub tested_zones: u64,
    next_report: Option<Instant>,
    began: Instant,
}

impl<'a> Explorer<'a> {
    pub fn new(
        model: &'a Compiled,
        settings: Settings<'a>,
        kept: &'a mut Vec<Exploration>,
    ) -> Self {
        let began = Instant::now();
        let deadline = settings
            .timeout
            .and_then(|timeout| began.checked_add(timeout));
        Self {
            system: &model.system,
            model,
            settings,
            kept_bytes: kept.iter().map(Exploration::bytes).sum(),
            kept,
            follow: None,
            strategy: None,
            limits: Limits::new(deadline, settings.interrupt, settings.memory),
            progress: Stats::default(),
            visits: 0,
            tested_zones: 0,
            next_report: settings.progress.map(|_| began + FIRST_REPORT),
            began,
        }
    }

    /// The figures of the latest search so far, with the time of all.
    pub fn progress(&self) -> Stats {
        self.timed(self.progress)
    }

    /// `stats`, with the time that the query has taken.
    pub fn timed(&self, stats: Stats) -> Stats {
        Stats {
            seconds: self.began.elapsed().as_secs_f64(),
            ..stats
        }
    }

    /// What the kept explorations leave.
    pub fn limits(&self) -> Limits<'a> {
        self.limits.beside(self.kept_bytes)
    }

    /// What every search from `start` needs, and so the coarsest abstraction.
    pub fn coarse(&self, start: &Start) -> Needs {
        let description = &self.system.description;
        let many_clocks = self.settings.zones.are_compact(description.clocks.len());
        Needs::new(description, start.scale).local_if(many_clocks)
    }

    pub fn abstraction(&self, needs: Needs) -> Result<Arc<Abstraction>, Stop> {
        Abstraction::new(self.model, needs, self.settings.zones).map_err(Stop::from)
    }

    /// Runs `work` within the memory that the kept explorations leave. While it needs more, this
    /// drops the oldest of them and runs it again.
    pub fn making_room<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        loop {
            match work(self) {
                Err(Stop::Limit(Limit::Memory)) if !self.kept.is_empty() => drop(self.unkeep(0)),
                outcome => return outcome,
            }
        }
    }

    /// Runs `work` that the answer can do without, for about as long as the query has taken so far.
    pub fn briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        const LEAST: Duration = Duration::from_secs(1);
        let limits = self.limits;
        self.limits = limits.briefly(self.began.elapsed().max(LEAST));
        let result = work(self);
        self.limits = limits;
        result
    }

    /// Takes note of a search's figures, and passes them on if that is due.
    pub fn report(&mut self, stats: Stats) {
        self.progress = stats;
        if let Some(tell) = self.settings.progress
            && self.next_report.is_some_and(|next| Instant::now() >= next)
        {
            tell(&self.progress());
            self.next_report = Some(Instant::now() + REPORT_INTERVAL);
        }
    }

    /// Checks the limits of a search that keeps its own store.
    pub fn check(&mut self, stats: Stats) -> Result<(), Stop> {
        self.report(stats);
        if stats.stored > MOST_IDS as u64 {
            return Err(too_many_states().into());
        }
        self.making_room(|explorer| Ok(explorer.limits().check(stats.bytes as usize)?))
    }

    /// Lends `work` an exploration from `start` that meets `needs`: a kept one if there is one.
    pub fn explore<T, E: From<Stop>>(
        &mut self,
        start: &Start,
        needs: Needs,
        work: impl FnOnce(&mut Self, &mut Exploration) -> Result<T, E>,
    ) -> Result<T, E> {
        // The user's strategy serves one search.
        let is_reusable = self.strategy.is_none();
        let mut exploration = self.take(start, needs)?;
        let outcome = work(self, &mut exploration);
        if is_reusable && exploration.check_intact().is_ok() {
            self.keep(exploration);
        }
        outcome
    }

    /// Keeps an exploration if it fits, in the place of older ones if need be.
    fn keep(&mut self, exploration: Exploration) {
        let bytes = exploration.bytes();
        while !self.limits().has_room(bytes) && !self.kept.is_empty() {
            self.unkeep(0);
        }
        if self.limits().has_room(bytes) {
            self.kept_bytes += bytes;
            self.kept.push(exploration);
        }
    }

    fn unkeep(&mut self, at: usize) -> Exploration {
        let exploration = self.kept.remove(at);
        self.kept_bytes -= exploration.bytes();
        exploration
    }

    /// The exploration to lend: a kept one that serves, or else a new one.
    fn take(&mut self, start: &Start, needs: Needs) -> Result<Exploration, Stop> {
        let abstraction = self.abstraction(needs)?;
        if let Some(strategy) = self.strategy.take() {
            return self.begin(&abstraction, start, StrategyChoice::Custom(strategy));
        }
        if let Some(at) = self.best_kept(start, &abstraction) {
            return Ok(self.unkeep(at));
        }
        let order = self.settings.order;
        self.making_room(|explorer| {
            explorer.begin(&abstraction, start, StrategyChoice::BuiltIn(order))
        })
    }

    fn begin(
        &self,
        abstraction: &Arc<Abstraction>,
        start: &Start,
        strategy: StrategyChoice,
    ) -> Result<Exploration, Stop> {
        let follow = self.follow.clone();
        Exploration::new(abstraction.clone(), start, follow, strategy, &self.limits())
    }

    /// Of the kept explorations that serve, a complete one if there is one, and then the smallest.
    fn best_kept(&self, start: &Start, wanted: &Abstraction) -> Option<usize> {
        let pattern = self.follow.as_ref().map(Arc::as_ptr);
        let serves = |kept: &Exploration| {
            kept.start == *start
                && kept.follow.as_ref().map(Arc::as_ptr) == pattern
                && kept.abstraction.needs.covers(&wanted.needs)
                // Finishing a much finer one could take far longer than starting the right one.
                && (kept.is_complete() || kept.abstraction.is_near(wanted))
        };
        let serving = self
            .kept
            .iter()
            .enumerate()
            .filter(|(_, kept)| serves(kept));
        let (at, _) = serving.min_by_key(|(_, kept)| (!kept.is_complete(), kept.stats().stored))?;
        Some(at)
    }

    /// Explores about this many more nodes.
    fn advance(&mut self, exploration: &mut Exploration, visits: u64) -> Result<(), Stop> {
        let order = self.settings.order;
        // Threads would not keep the layers apart, on which a short run depends.
        let threads = if self.settings.short_runs && order == Order::BreadthFirst {
            1
        } else {
            self.settings.threads
        };
        let before = exploration.visited();
        let outcome = self.making_room(|explorer| {
            let limits = explorer.limits();
            limits.check(exploration.bytes())?;
            let budget = Budget {
                visits,
                limits,
                pause: explorer.next_report,
            };
            exploration.advance(budget, threads, order)
        });
        self.visits += exploration.visited().saturating_sub(before);
        self.report(exploration.stats());
        outcome
    }

    /// Explores and looks in turn, until `look` finds something or has seen all there is.
    pub fn search<T>(
        &mut self,
        exploration: &mut Exploration,
        mut look: impl FnMut(&mut Self, &mut Exploration) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        loop {
            self.progress = exploration.stats();
            let visits = (self.progress.visited / GROWTH_PARTS).clamp(FEWEST_VISITS, MOST_VISITS);
            let found = look(self, exploration)?;
            if found.is_some() || exploration.is_complete() {
                return Ok(found);
            }
            self.advance(exploration, visits)?;
        }
    }

    /// Explores until no node waits.
    pub fn complete(&mut self, exploration: &mut Exploration) -> Result<(), Stop> {
        while !exploration.is_complete() {
            self.advance(exploration, u64::MAX)?;
        }
        self.progress = exploration.stats();
        Ok(())
    }
}
