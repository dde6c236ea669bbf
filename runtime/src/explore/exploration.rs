//! A search of the reachable states that can stop, be kept, and go on. It knows no query.
//!
//! Between two calls, each successor of an explored node is subsumed by a stored node, unless a
//! shard has lost successors or its strategy has pruned. So once no node waits, each reachable
//! state is simulated by one in a stored node. The module `passing` makes the only exception.

use super::order::{Order, StrategyChoice};
use super::parallel::{Sharding, Thresholds};
use super::passing::passed_between;
use super::shard::{IllegalStep, Node, Shard, too_many_states};
use super::stats::Stats;
use crate::kernel::{Abstraction, General, Kernel, Observer};
use crate::limits::{Limit, Limits, Pace, heap_bytes};
use crate::property::{Matcher, Start};
use crate::stop::Stop;
use crate::store::{Batch, GlobalNodeId, Marks, Outbox, ShardId};
use crate::trace::{Tracer, Unfolding, Waypoint};
use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use tagen_zones::AnyZone;

/// How far an exploration is to go on.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    /// About how many nodes to explore.
    pub visits: u64,
    /// The exploration's own memory is yet to be taken from these.
    pub limits: Limits<'a>,
    /// When to return early, so that progress can be shown.
    pub pause: Option<Instant>,
}

impl Budget<'_> {
    pub fn wants_pause(&self) -> bool {
        self.pause.is_some_and(|pause| Instant::now() >= pause)
    }
}

pub(crate) struct Exploration {
    pub abstraction: Arc<Abstraction>,
    pub start: Start,
    /// The pattern that runs must match.
    pub(super) follow: Option<Arc<Matcher>>,
    /// At least one.
    pub(super) shards: Vec<Shard>,
    /// `None` while there is one shard.
    pub(super) sharding: Option<Sharding>,
    pub thresholds: Thresholds,
    /// How many of its visits the present query has counted.
    pub(super) counted: u64,
}

impl Exploration {
    /// One in which the roots wait.
    pub(super) fn new(
        abstraction: Arc<Abstraction>,
        start: &Start,
        follow: Option<Arc<Matcher>>,
        strategy: StrategyChoice,
        limits: &Limits,
    ) -> Result<Self, Stop> {
        let mut exploration = Self::empty(abstraction, start, follow, strategy);
        let mut roots = exploration.roots(limits)?;
        exploration.shards[0].absorb(&mut roots, limits);
        exploration.check_intact()?;
        Ok(exploration)
    }

    /// One that has one shard, and no node yet.
    pub(super) fn empty(
        abstraction: Arc<Abstraction>,
        start: &Start,
        follow: Option<Arc<Matcher>>,
        strategy: StrategyChoice,
    ) -> Self {
        let mut exploration = Self {
            abstraction,
            start: start.clone(),
            follow,
            shards: Vec::new(),
            sharding: None,
            thresholds: Thresholds::current(),
            counted: 0,
        };
        let shard = Shard::new(exploration.new_kernel(), strategy, ShardId::FIRST, 1);
        exploration.shards.push(shard);
        exploration
    }

    pub(super) fn roots(&mut self, limits: &Limits) -> Result<Batch, Stop> {
        let kernel = &mut self.shards[0].kernel;
        let mut out = Outbox::single();
        kernel
            .general
            .roots(&self.start, limits, &mut |abstraction, root| {
                root.emit(abstraction, GlobalNodeId::NONE, &mut out, limits)
            })?;
        kernel.reduce(&mut out, limits)?;
        Ok(out.batches.swap_remove(0))
    }

    /// Whether it is of the runs from `start` that match the same pattern.
    pub fn is_of(&self, start: &Start, follow: Option<&Arc<Matcher>>) -> bool {
        self.start == *start && self.follow.as_ref().map(Arc::as_ptr) == follow.map(Arc::as_ptr)
    }

    /// Whether it will do in the place of one under the abstraction that is `wanted`.
    pub fn serves(&self, wanted: &Abstraction, is_complete: bool) -> bool {
        self.abstraction.needs.covers(&wanted.needs)
            && self.abstraction.merging.is_within(&wanted.merging)
            // Finishing a much finer one could take far longer than starting the right one.
            && (is_complete || self.abstraction.is_near(wanted))
    }

    pub(super) fn new_kernel(&self) -> Kernel {
        let observer = Observer {
            follow: self.follow.clone(),
            ..Observer::default()
        };
        Kernel::new(&self.abstraction, observer)
    }

    pub fn general(&mut self) -> &mut General {
        &mut self.shards[0].kernel.general
    }

    pub fn is_complete(&self) -> bool {
        self.shards.iter().all(|shard| shard.waiting() == 0)
    }

    /// Whether the user's strategy has left out a state.
    pub fn is_pruned(&self) -> bool {
        self.shards.iter().any(|shard| shard.pruned)
    }

    /// Fails if a limit has cost it successors. It can then prove nothing, and must not be kept.
    pub fn check_intact(&self) -> Result<(), Limit> {
        for shard in &self.shards {
            if let Some(limit) = &shard.lost_successors {
                return Err(limit.clone());
            }
        }
        Ok(())
    }

    pub fn illegal_step(&self) -> Option<IllegalStep> {
        self.shards
            .iter()
            .find_map(|shard| shard.illegal_step.clone())
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(Shard::bytes).sum()
    }

    pub(super) fn visited(&self) -> u64 {
        self.shards.iter().map(|shard| shard.visited).sum()
    }

    pub(super) fn waiting(&self) -> usize {
        self.shards.iter().map(Shard::waiting).sum()
    }

    /// The number of nodes, subsumed or not.
    pub(super) fn node_count(&self) -> usize {
        self.shards.iter().map(|shard| shard.nodes.len()).sum()
    }

    pub fn stats(&self) -> Stats {
        let discrete: usize = self.shards.iter().map(|shard| shard.states.len()).sum();
        Stats {
            visited: self.visited(),
            stored: self.shards.iter().map(|shard| shard.stored).sum(),
            discrete: discrete as u64,
            waiting: self.waiting() as u64,
            bytes: self.bytes() as u64,
            reductions: self.abstraction.merging.reductions(),
            ..Stats::default()
        }
    }

    /// Goes on until the budget is spent, or to the end. It may return sooner, to change between
    /// one thread and many.
    pub(super) fn advance(
        &mut self,
        budget: Budget,
        threads: usize,
        order: Order,
    ) -> Result<(), Stop> {
        let outcome = if self.sharding.is_some() && self.has_work_for(threads) {
            match self.advance_in_parallel(budget, order) {
                // A step that is too wide for one thread's part of the memory may fit in the whole.
                Err(Stop::Limit(Limit::Memory)) => self.advance_alone(budget, 1, order),
                outcome => outcome,
            }
        } else {
            self.advance_alone(budget, threads, order)
        };
        self.check_intact()?;
        if self.is_complete() {
            debug_assert!(self.shards.iter().all(Shard::counts_its_waiting_nodes));
        }
        outcome
    }

    /// Works on this thread, until there is enough to do for all `threads`.
    fn advance_alone(&mut self, budget: Budget, threads: usize, order: Order) -> Result<(), Stop> {
        let limits = budget.limits;
        // A budget without an end has the largest number of visits.
        let goal = self.visited().saturating_add(budget.visits);
        let mut out = self.outbox();
        let mut pace = Pace::default();
        limits.check(self.bytes())?;
        let mut left = limits.beside(self.bytes());
        while self.visited() < goal && !self.is_complete() {
            let successors = self.explore_round(&mut out, &left)?;
            pace.note(successors);
            if pace.is_due() {
                if self.shards.iter().any(Shard::is_full) {
                    return Err(too_many_states().into());
                }
                let bytes = self.bytes();
                limits.check(bytes)?;
                left = limits.beside(bytes + out.bytes());
                if budget.wants_pause() {
                    break;
                }
            }
            if self.has_work_for(threads) {
                if self.sharding.is_some() {
                    break;
                }
                if self.can_reshard(threads, &limits) {
                    // New shards would not know that successors have been lost.
                    self.check_intact()?;
                    self.share(threads, order, &limits)?;
                    break;
                }
            }
        }
        Ok(())
    }

    fn has_work_for(&self, threads: usize) -> bool {
        if threads <= 1 || self.shards[0].has_custom_strategy {
            return false;
        }
        let waiting = self.waiting();
        let thresholds = &self.thresholds;
        waiting >= thresholds.waiting_per_thread * threads
            && (waiting >= thresholds.waiting_to_share
                || self.node_count() >= thresholds.nodes_to_share)
    }

    /// Explores a round in each shard, on this thread, and gives the number of successors.
    fn explore_round(&mut self, out: &mut Outbox, limits: &Limits) -> Result<usize, Stop> {
        if self.shards.iter().all(|shard| shard.due() == 0) {
            for shard in &mut self.shards {
                shard.begin_layer();
            }
        }
        let mut outcome = Ok(());
        for shard in self.shards.iter_mut().filter(|shard| shard.due() > 0) {
            outcome = shard.explore_round(out, limits);
            if outcome.is_err() {
                break;
            }
        }
        // Even after a stop, since the parents of these successors count as explored.
        let mut successors = 0;
        for (shard, batch) in self.shards.iter_mut().zip(&mut out.batches) {
            if !batch.is_empty() {
                successors += batch.len();
                shard.absorb(batch, limits);
            }
        }
        debug_assert!(out.is_empty());
        outcome.map(|()| successors)
    }

    /// Follows, with exact zones, the steps that led to a node. No step is a subsumption: a node's
    /// parent is the node from which it was computed.
    pub fn retrace<'a>(
        &mut self,
        node: GlobalNodeId,
        start: &'a Start,
        limits: Limits<'a>,
    ) -> Result<Tracer<'a>, Stop> {
        debug_assert!(*start == self.start);
        let mut limits = limits.beside(self.bytes());
        let mut path = self.path_back(node, &mut limits)?;
        self.trace_along(|this| Some(this.waypoint(path.pop()?)), start, limits)
    }

    /// The same for the nodes that `next` gives, from a root on.
    pub fn trace_along<'a>(
        &mut self,
        mut next: impl FnMut(&Self) -> Option<Waypoint>,
        start: &'a Start,
        limits: Limits<'a>,
    ) -> Result<Tracer<'a>, Stop> {
        let mut latest = next(self).expect("a path has a root");
        let mut tracer = Tracer::start(self.general(), start, &latest, limits)?;
        while let Some(waypoint) = next(self) {
            if self.abstraction.merging.watched.is_some() {
                let kernel = &mut self.shards[0].kernel;
                for passed in passed_between(kernel, &latest, &waypoint, &limits)? {
                    tracer.follow(self.general(), &passed)?;
                }
            }
            tracer.follow(self.general(), &waypoint)?;
            latest = waypoint;
        }
        Ok(tracer)
    }

    /// A node's discrete state and zone, unless that is empty.
    pub fn symbolic_state(&mut self, id: GlobalNodeId) -> Option<(Vec<u64>, AnyZone)> {
        let Waypoint { state, key, .. } = self.waypoint(id);
        let zone = self.general().zone(&state, &key)?;
        Some((state, zone))
    }

    /// The discrete state of a node's parent, unless it is a root.
    pub fn state_before(&self, id: GlobalNodeId) -> Option<&[u64]> {
        let (shard, parent) = self.locate(self.locate(id).1.parent.get()?);
        Some(shard.states.get(parent.state))
    }

    /// How many nodes led to this one.
    pub fn depth(&self, id: GlobalNodeId) -> usize {
        let parent = |&id: &GlobalNodeId| self.locate(id).1.parent.get();
        std::iter::successors(parent(&id), parent).count()
    }

    /// A node and those that led to it, back to a root.
    fn path_back(
        &self,
        node: GlobalNodeId,
        limits: &mut Limits,
    ) -> Result<Vec<GlobalNodeId>, Limit> {
        let mut path = Vec::new();
        let mut next = Some(node);
        while let Some(id) = next {
            limits.spend(size_of_val(&id))?;
            path.push(id);
            let (_, node) = self.locate(id);
            next = node.parent.get();
        }
        Ok(path)
    }

    /// The discrete states on the way to a node, with each process in its true place.
    pub fn states_before(
        &mut self,
        node: GlobalNodeId,
        limits: Limits,
    ) -> Result<HashSet<Vec<u64>>, Stop> {
        let mut limits = limits.beside(self.bytes());
        debug_assert!(self.abstraction.merging.watched.is_none());
        let start = self.start.clone();
        let mut unfolding = Unfolding::new(self.general());
        let mut states = HashSet::new();
        for id in self.path_back(node, &mut limits)?.into_iter().rev() {
            let mut waypoint = self.waypoint(id);
            waypoint = match &mut unfolding {
                None => waypoint,
                Some(unfolding) if states.is_empty() => {
                    unfolding.root(self.general(), &start, &waypoint, &limits)?
                }
                Some(unfolding) => unfolding.step(self.general(), &waypoint, &limits)?,
            };
            let bytes = size_of_val(&waypoint.state) + heap_bytes(&waypoint.state);
            if states.insert(waypoint.state) {
                limits.spend(bytes)?;
            }
        }
        Ok(states)
    }

    pub(super) fn locate(&self, id: GlobalNodeId) -> (&Shard, Node) {
        let (shard, node) = id.split(self.shards[0].shard_count);
        let shard = &self.shards[shard.index()];
        (shard, shard.node(node))
    }

    pub(super) fn waypoint(&self, id: GlobalNodeId) -> Waypoint {
        let (shard, node) = self.locate(id);
        Waypoint {
            state: shard.states.get(node.state).into(),
            key: shard.keys.get(node.key).into(),
            marks: match node.parent.get() {
                Some(_) => Marks::ACTION,
                None => Marks::NONE,
            },
        }
    }
}
