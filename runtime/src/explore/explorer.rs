//! The searches for one query: their limits and progress, and the explorations that are kept
//! between queries.

use super::exploration::{Budget, Exploration};
use super::kept::Kept;
use super::local::LocalSearch;
use super::order::{BreadthFirst, Order, Strategy, StrategyChoice};
use super::shard::too_many_states;
use super::stats::Stats;
use crate::kernel::{Abstraction, Compiled, Merging, Reductions};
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

/// Which reductions a search is to use.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reduce {
    /// Those that are likely to pay.
    Auto,
    /// Each of these, wherever it is sound.
    Only(Reductions),
}

/// How to search.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub order: Order,
    pub threads: usize,
    pub zones: Zones,
    pub reduce: Reduce,
    /// Whether runs will be shown, so that short ones are worth some speed.
    pub short_runs: bool,
    pub timeout: Option<Duration>,
    /// The time that another engine has spent on the query.
    pub head_start: Duration,
    /// In bytes.
    pub memory: usize,
    pub interrupt: Option<&'a AtomicBool>,
    /// What is told the figures now and then.
    pub progress: Option<fn(&Stats)>,
}

/// Runs the searches of one query.
pub(crate) struct Explorer<'a> {
    pub system: &'a Arc<System>,
    pub model: &'a Compiled,
    pub settings: Settings<'a>,
    kept: &'a mut Kept,
    /// The states that the query cannot tell apart, and that its searches are to merge.
    pub merging: Merging,
    /// The pattern that runs must match.
    pub follow: Option<Arc<Matcher>>,
    /// The user's own strategy, until a search takes it.
    pub strategy: Option<Box<dyn Strategy>>,
    /// Those of the whole query.
    limits: Limits<'a>,
    /// The figures that a search last reported.
    progress: Stats,
    /// How many nodes the explorations have visited for this query.
    visits: u64,
    /// The visits of all its searches, with those that kept ones had made before.
    all_visits: u64,
    /// The walks of its hunts, and their steps.
    walks: u64,
    walk_steps: u64,
    /// What those searches have used.
    reductions: Reductions,
    next_report: Option<Instant>,
    began: Instant,
}

impl<'a> Explorer<'a> {
    pub fn new(model: &'a Compiled, settings: Settings<'a>, kept: &'a mut Kept) -> Self {
        kept.begin_query();
        let now = Instant::now();
        let began = now.checked_sub(settings.head_start).unwrap_or(now);
        let deadline = settings
            .timeout
            .and_then(|timeout| began.checked_add(timeout));
        Self {
            system: &model.system,
            model,
            settings,
            merging: Merging::default(),
            kept,
            follow: None,
            strategy: None,
            limits: Limits::new(deadline, settings.interrupt, settings.memory),
            progress: Stats::default(),
            visits: 0,
            all_visits: 0,
            walks: 0,
            walk_steps: 0,
            reductions: Reductions::NONE,
            next_report: settings.progress.map(|_| began + FIRST_REPORT),
            began,
        }
    }

    /// The figures of the query so far.
    pub fn progress(&self) -> Stats {
        self.totalled(self.progress)
    }

    /// The figures of one search, with the visits, the reductions and the time of all.
    pub fn totalled(&self, stats: Stats) -> Stats {
        Stats {
            visited: self.all_visits,
            walks: self.walks,
            walk_steps: self.walk_steps,
            reductions: self.reductions | stats.reductions,
            seconds: self.began.elapsed().as_secs_f64(),
            ..stats
        }
    }

    /// What the kept explorations leave.
    pub fn limits(&self) -> Limits<'a> {
        self.limits.beside(self.kept.bytes())
    }

    /// Whether a reduction is to be used where it is sound, or under `auto` where it pays too. A
    /// user's own strategy or zone sees the real states unless one is asked for.
    pub fn may_use(&self, reduction: Reductions) -> bool {
        match self.settings.reduce {
            Reduce::Auto => self.strategy.is_none() && self.settings.zones.has_matrices(),
            Reduce::Only(named) => named.contains(reduction),
        }
    }

    /// The seed, if the query is to be answered by a hunt alone.
    pub fn only_hunts(&self) -> Option<u64> {
        match self.settings.order {
            Order::Hunt(seed) if self.strategy.is_none() => Some(seed),
            _ => None,
        }
    }

    /// Whether a kept exploration has every state that is reachable from `start`.
    pub fn has_explored_all(&self, start: &Start) -> bool {
        self.kept.has_all(start, self.follow.as_ref())
    }

    /// What every search from `start` needs, and so the coarsest abstraction.
    pub fn coarse(&self, start: &Start) -> Needs {
        let description = &self.system.description;
        let many_clocks = self.settings.zones.are_compact(description.clocks.len());
        Needs::new(description, start.scale).local_if(many_clocks)
    }

    pub fn abstraction(&self, needs: Needs) -> Result<Arc<Abstraction>, Stop> {
        self.abstraction_with(needs, self.merging.clone())
    }

    /// The same with another merging than the query's, which must be within that.
    pub fn abstraction_with(
        &self,
        needs: Needs,
        merging: Merging,
    ) -> Result<Arc<Abstraction>, Stop> {
        debug_assert!(merging.is_within(&self.merging));
        Ok(Abstraction::new(
            self.model,
            needs,
            merging,
            self.settings.zones,
        )?)
    }

    /// Runs `work` within the memory that the kept explorations leave. While it needs more, this
    /// drops the oldest of them and runs it again.
    pub fn making_room<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        loop {
            match work(self) {
                Err(Stop::Limit(Limit::Memory)) if !self.kept.is_empty() => self.kept.drop_oldest(),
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
        self.reductions |= stats.reductions;
        if let Some(tell) = self.settings.progress
            && self.next_report.is_some_and(|next| Instant::now() >= next)
        {
            tell(&self.progress());
            self.next_report = Some(Instant::now() + REPORT_INTERVAL);
        }
    }

    /// Counts a visit of a search that keeps its own store.
    pub fn count_visit(&mut self) {
        self.all_visits += 1;
    }

    pub fn count_visits(&mut self, visits: u64) {
        self.all_visits += visits;
    }

    /// Counts the work of a hunt, and passes the figures on if that is due.
    pub fn count_walks(&mut self, walks: u64, steps: u64) {
        self.walks += walks;
        self.walk_steps += steps;
        self.report(self.progress);
    }

    pub fn kept_local(&self) -> Option<&LocalSearch> {
        self.kept.local.as_deref()
    }

    pub fn take_local(&mut self) -> Option<LocalSearch> {
        self.kept.local.take().map(|local| *local)
    }

    pub fn keep_local(&mut self, search: LocalSearch) {
        self.kept.local = Some(search.into());
    }

    fn count_visits_of(&mut self, exploration: &mut Exploration) {
        let visited = exploration.visited();
        self.all_visits += visited - std::mem::replace(&mut exploration.counted, visited);
        self.reductions |= exploration.abstraction.merging.reductions();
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
        self.count_visits_of(&mut exploration);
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
            self.kept.drop_oldest();
        }
        if self.limits().has_room(bytes) {
            self.kept.push(exploration);
        }
    }

    /// Ends a query. If several have each needed a reduced exploration of their own, this works on
    /// an unreduced one from `start`, which will serve them all.
    pub fn prepare_for_more(mut self, start: &Start) {
        let has_missed = self.visits > 0 && self.reductions != Reductions::NONE;
        if self.settings.reduce != Reduce::Auto || !has_missed || self.has_explored_all(start) {
            return;
        }
        let due = self.kept.note_miss(self.visits);
        if due == 0 {
            return;
        }
        self.merging = Merging::default();
        self.next_report = None;
        let goal = self.visits + due;
        // The answer is known, so a limit costs nothing.
        let _: Result<(), Stop> = self.briefly(|explorer| {
            explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
                while explorer.visits < goal && !exploration.is_complete() {
                    explorer.advance(exploration, goal - explorer.visits)?;
                }
                Ok(())
            })
        });
    }

    /// The exploration to lend: a kept one that serves, or else a new one.
    fn take(&mut self, start: &Start, needs: Needs) -> Result<Exploration, Stop> {
        let abstraction = self.abstraction(needs)?;
        if let Some(strategy) = self.strategy.take() {
            return self.begin(&abstraction, start, StrategyChoice::Custom(strategy));
        }
        if let Some(kept) = self.kept.take(start, self.follow.as_ref(), &abstraction) {
            return Ok(kept);
        }
        let order = self.settings.order;
        self.making_room(|explorer| {
            explorer.begin(&abstraction, start, StrategyChoice::BuiltIn(order))
        })
    }

    /// A new exploration in an order of its own, on one thread. It is not to be kept.
    pub fn begin_in_order(
        &self,
        abstraction: &Arc<Abstraction>,
        start: &Start,
        order: impl Strategy + 'static,
    ) -> Result<Exploration, Stop> {
        self.begin(abstraction, start, StrategyChoice::Custom(Box::new(order)))
    }

    /// The same in the order of depth. Its nodes are numbered in that order, and a state that so many
    /// steps reach is simulated in a node of no greater depth.
    pub fn begin_by_depth(
        &self,
        abstraction: &Arc<Abstraction>,
        start: &Start,
    ) -> Result<Exploration, Stop> {
        debug_assert!(abstraction.merging.watched.is_none(), "each step counts");
        let mut exploration = self.begin_in_order(abstraction, start, BreadthFirst::default())?;
        exploration.shards[0].keeps_depths = true;
        Ok(exploration)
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
        self.count_visits_of(exploration);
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
