//! A search of the reachable states that can stop, be kept, and go on. It knows nothing of any query.

use super::dealing::Deal;
use super::shard::{ROOT, Shard};
use super::{Limits, Matcher, Order, Stop, Strategy};
use crate::answer::Stats;
use crate::kernel::{Abstraction, General, Kernel, Marks, Observer, Outbox};
use crate::lang::ir::Storage;
use crate::query::Start;
use crate::trace::{Tracer, Waypoint};
use std::collections::HashSet;
use std::sync::Arc;

/// Sharing a search among threads takes a millisecond or two, which a small one would not win back. It is
/// shared once it has this many nodes, or so many waiting that it is still far from its end.
const WORTH_SHARING: usize = 16384;
const WIDE: usize = 2048;
/// Threads run only while this many nodes wait for each.
const WORTH_A_THREAD: usize = 32;

pub(crate) struct Exploration {
    pub(super) abstraction: Arc<Abstraction>,
    pub(super) start: Start,
    pub(super) follow: Option<Arc<Matcher>>,
    pub(super) shards: Vec<Shard>,
    /// `None` while there is one shard.
    pub(super) deal: Option<Deal>,
}

impl Exploration {
    pub fn new(
        abstraction: Arc<Abstraction>,
        start: &Start,
        follow: Option<Arc<Matcher>>,
        strategy: Box<dyn Strategy>,
        custom: bool,
    ) -> Result<Self, Stop> {
        let mut exploration =
            Self { abstraction, start: start.clone(), follow, shards: Vec::new(), deal: None };
        let mut shard = Shard::new(exploration.kernel(), strategy, (0, 1));
        shard.custom = custom;
        let mut out = Outbox::single();
        for root in shard.kernel.general.roots(start)? {
            shard.kernel.general.emit(&root, ROOT, &mut out);
        }
        shard.absorb(&mut out.batches[0]);
        exploration.shards.push(shard);
        Ok(exploration)
    }

    pub(super) fn kernel(&self) -> Kernel {
        Kernel::new(&self.abstraction, Observer { follow: self.follow.clone(), ..Observer::default() })
    }

    pub fn general(&mut self) -> &mut General {
        &mut self.shards[0].kernel.general
    }

    pub fn is_complete(&self) -> bool {
        self.shards.iter().all(|shard| shard.waiting == 0)
    }

    pub fn is_pruned(&self) -> bool {
        self.shards.iter().any(|shard| shard.pruned)
    }

    /// A node with an illegal step.
    pub fn faulty(&self) -> Option<u32> {
        self.shards.iter().find_map(|shard| shard.faulty)
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(Shard::bytes).sum()
    }

    pub fn stats(&self) -> Stats {
        let sum = |of: fn(&Shard) -> u64| self.shards.iter().map(of).sum();
        Stats {
            visited: sum(|shard| shard.visited),
            stored: sum(|shard| shard.stored),
            discrete: sum(|shard| shard.states.len() as u64),
            waiting: sum(|shard| shard.waiting as u64),
            bytes: self.bytes() as u64,
            seconds: 0.0,
        }
    }

    /// Whether a state counts: with `follow`, only the end of a run that matches does.
    pub fn accepts(&self, state: &[u64]) -> bool {
        self.follow.as_ref().is_none_or(|matcher| matcher.accepts(state))
    }

    /// The number of discrete states, where meta variables make no difference.
    pub fn count(&self) -> u64 {
        let system = &self.abstraction.system;
        let mut mask = vec![u64::MAX; system.words];
        for (cell, field) in system.description.program.cells.iter().zip(system.fields) {
            if cell.storage == Storage::Meta {
                mask[field.word as usize] &= !(field.mask << field.shift);
            }
        }
        if self.follow.is_none() && mask.iter().all(|&word| word == u64::MAX) {
            return self.stats().discrete;
        }
        let all = self
            .shards
            .iter()
            .flat_map(|shard| (0..shard.states.len() as u32).map(|at| shard.states.get(at)));
        let masked =
            |state: &[u64]| state.iter().zip(&mask).map(|(word, mask)| word & mask).collect::<Vec<_>>();
        all.filter(|state| self.accepts(state)).map(masked).collect::<HashSet<_>>().len() as u64
    }

    /// Visits about `more` states, or all that are left. It may return sooner, to change between one thread and many.
    pub fn advance(&mut self, more: u64, limits: &Limits, threads: usize, order: Order) -> Result<(), Stop> {
        if self.deal.is_some() && self.has_work_for(threads) {
            return self.advance_shared(more, limits, order);
        }
        let mut out = self.outbox();
        let (goal, mut pace) = (self.visited().saturating_add(more), limits.pace());
        while self.visited() < goal && !self.is_complete() {
            self.take_turns(&mut out)?;
            if pace.is_due() {
                limits.check(self.bytes(), self.shards.iter().any(Shard::is_full))?;
                if limits.wants_report() {
                    break;
                }
            }
            if self.has_work_for(threads) && (self.deal.is_some() || self.can_be_dealt(threads, limits)) {
                if self.deal.is_none() {
                    self.share(threads, order);
                }
                break;
            }
        }
        Ok(())
    }

    fn visited(&self) -> u64 {
        self.shards.iter().map(|shard| shard.visited).sum()
    }

    fn has_work_for(&self, threads: usize) -> bool {
        let sum = |of: fn(&Shard) -> usize| self.shards.iter().map(of).sum::<usize>();
        let waiting = sum(|shard| shard.waiting);
        threads > 1
            && !self.shards[0].custom
            && waiting >= WORTH_A_THREAD * threads
            && (waiting >= WIDE || sum(|shard| shard.nodes.len()) >= WORTH_SHARING)
    }

    /// Explores a round in each shard, on this thread.
    fn take_turns(&mut self, out: &mut Outbox) -> Result<(), Stop> {
        if self.shards.iter().all(|shard| shard.due == 0) {
            self.shards.iter_mut().for_each(Shard::begin_layer);
        }
        let explored =
            self.shards.iter_mut().filter(|shard| shard.due > 0).try_for_each(|shard| shard.explore(out));
        for (shard, batch) in
            self.shards.iter_mut().zip(&mut out.batches).filter(|(_, batch)| !batch.is_empty())
        {
            shard.absorb(batch);
        }
        explored
    }

    /// Follows, with exact zones, the steps that led to a node. No step is a subsumption: a node's parent
    /// is the node from which it was computed.
    pub fn retrace(&mut self, node: u32) -> Result<Tracer, Stop> {
        let mut path = Vec::new();
        let mut next = node;
        while next != ROOT {
            let shard = &self.shards[next as usize % self.shards.len()];
            let node = shard.nodes[next as usize / self.shards.len()];
            let marks = if node.parent == ROOT { Marks::NONE } else { Marks::ACTION };
            path.push(Waypoint {
                state: shard.states.get(node.state).into(),
                key: shard.keys.get(node.key).into(),
                marks,
            });
            next = node.parent;
        }
        path.reverse();
        let general = &mut self.shards[0].kernel.general;
        let mut tracer = Tracer::start(general, &self.start, &path[0])?;
        tracer.follow(general, &path[1..])?;
        Ok(tracer)
    }
}
