//! The work on one query: its limits, and the explorations that it takes from the checker and hands back.

use super::exploration::{Exploration, Stint};
use super::order::{Order, Strategy};
use super::shard::{MOST_NUMBERS, too_many_states};
use super::stats::Stats;
use crate::api::Options;
use crate::check::{Run, Stop};
use crate::kernel::{Abstraction, Compiled};
use crate::limits::{Limit, Limits};
use crate::model::System;
use crate::property::{Matcher, Start};
use crate::trace::Trace;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tagen_lang::diagnostic::Span;
use tagen_lang::needs::{Needs, Unbounded};

const REPORT_INTERVAL: Duration = Duration::from_millis(250);

pub(crate) struct Session<'a> {
    pub system: &'a Arc<System>,
    model: &'a Compiled,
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
    /// Those of the whole query.
    limits: Limits<'a>,
    /// The memory of the kept explorations.
    kept_bytes: usize,
    next_report: Option<Instant>,
    began: Instant,
}

impl<'a> Session<'a> {
    pub fn new(model: &'a Compiled, options: &'a Options, kept: &'a mut Vec<Exploration>) -> Self {
        let began = Instant::now();
        let deadline = options.timeout.and_then(|timeout| began.checked_add(timeout));
        Self {
            system: &model.system,
            model,
            options,
            kept_bytes: kept.iter().map(Exploration::bytes).sum(),
            kept,
            follow: None,
            strategy: None,
            stats: Stats::default(),
            is_vacuous: false,
            limits: Limits::new(deadline, options.interrupt.as_deref(), options.memory_limit()),
            next_report: options.progress.map(|_| began + 2 * REPORT_INTERVAL),
            began,
        }
    }

    pub fn final_stats(&self) -> Stats {
        Stats { seconds: self.began.elapsed().as_secs_f64(), ..self.stats }
    }

    /// What the kept explorations leave.
    pub fn limits(&self) -> Limits<'a> {
        self.limits.beside(self.kept_bytes)
    }

    fn unkeep(&mut self, at: usize) -> Exploration {
        let exploration = self.kept.remove(at);
        self.kept_bytes -= exploration.bytes();
        exploration
    }

    /// What every search from `start` needs.
    pub fn coarse(&self, start: &Start) -> Needs {
        Needs::new(&self.system.description, start.scale)
    }

    pub fn abstraction(&self, needs: Needs) -> Result<Arc<Abstraction>, Stop> {
        Abstraction::new(self.model, needs, self.options.zones).map_err(Stop::from)
    }

    /// Runs `work` within the memory that the kept explorations leave, and drops them while it needs more.
    fn making_room<T>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        loop {
            match work(self) {
                Err(Stop::Limit(Limit::Memory)) if !self.kept.is_empty() => drop(self.unkeep(0)),
                outcome => return outcome,
            }
        }
    }

    /// Builds the trace of a run that has been found. A limit costs only the trace.
    pub fn trace(&mut self, build: impl FnMut(&mut Self) -> Result<Trace, Stop>) -> Result<Run, Stop> {
        let stats = self.stats;
        let outcome = self.making_room(build);
        self.stats = stats;
        match outcome {
            Ok(trace) => Ok(Run::Traced(trace.into())),
            Err(Stop::Limit(limit)) => Ok(Run::GivenUp(limit)),
            Err(stop) => Err(stop),
        }
    }

    /// Runs `work` that the answer can do without, for about as long as the query has taken so far.
    pub fn briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        const LEAST: Duration = Duration::from_secs(1);
        let limits = self.limits;
        let stats = self.stats;
        self.limits = limits.briefly(self.began.elapsed().max(LEAST));
        let result = work(self);
        self.limits = limits;
        self.stats = stats;
        result
    }

    fn report(&mut self, stats: Stats) {
        self.stats = stats;
        if let Some(progress) = self.options.progress
            && self.next_report.is_some_and(|next| Instant::now() >= next)
        {
            progress(&self.final_stats());
            self.next_report = Some(Instant::now() + REPORT_INTERVAL);
        }
    }

    /// Checks the limits of a search that keeps its own store.
    pub fn check(&mut self, stats: Stats) -> Result<(), Stop> {
        self.report(stats);
        if stats.stored > MOST_NUMBERS as u64 {
            return Err(too_many_states().into());
        }
        self.making_room(|session| Ok(session.limits().check(stats.bytes as usize)?))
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
        if !custom && exploration.check_whole().is_ok() {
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

    fn take(&mut self, start: &Start, needs: Needs) -> Result<Exploration, Stop> {
        let abstraction = self.abstraction(needs)?;
        if let Some(strategy) = self.strategy.take() {
            return Exploration::new(abstraction, start, self.follow.clone(), strategy, true, &self.limits());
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
            Some((at, _)) => Ok(self.unkeep(at)),
            None => self.making_room(|session| {
                let strategy = session.options.order.strategy();
                let follow = session.follow.clone();
                Exploration::new(abstraction.clone(), start, follow, strategy, false, &session.limits())
            }),
        }
    }

    /// Visits about `more` states.
    pub fn advance(&mut self, exploration: &mut Exploration, more: u64) -> Result<(), Stop> {
        let Options { order, trace, .. } = *self.options;
        // Threads would not keep the layers apart, on which a short trace depends.
        let threads = if trace && order == Order::BreadthFirst { 1 } else { self.options.thread_count() };
        let outcome = self.making_room(|session| {
            let limits = session.limits();
            limits.check(exploration.bytes())?;
            exploration.advance(Stint { more, limits, pause: session.next_report }, threads, order)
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
        debug_assert!(exploration.is_complete() && exploration.check_whole().is_ok());
        if let Some((node, mut misstep)) = exploration.faulty() {
            let start = exploration.start.clone();
            let run = self.trace(|session| {
                let tracer = exploration.retrace(node, &start, session.limits())?;
                // The exact zone may allow fewer illegal steps than the search's.
                *misstep = tracer.misstep(exploration.general())?;
                tracer.ending_before(exploration.general(), &misstep)
            })?;
            return Err(Stop::Illegal(misstep, run));
        }
        if exploration.is_pruned() {
            let reason = "the strategy left states out, and those explored do not decide the query";
            return Err(Limit::other(reason).into());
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
