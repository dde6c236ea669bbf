//! A search of the reachable states that can stop, be kept, and go on. It knows nothing of any query.

use super::order::{Order, Strategy};
use super::parallel::Deal;
use super::shard::{Node, ROOT, Shard, too_many_states};
use super::stats::Stats;
use crate::kernel::{Abstraction, General, Kernel, Observer};
use crate::limits::{Limit, Limits, Pace};
use crate::property::{Matcher, Start};
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{Batch, Marks, Outbox, States};
use crate::trace::{Tracer, Waypoint};
use std::sync::Arc;
use std::time::Instant;
use tagen_lang::ir::Storage;

/// Sharing a search among threads takes a millisecond or two, which a small one would not win back. It is
/// shared once it has this many nodes, or so many waiting that it is still far from its end.
const WORTH_SHARING: usize = 16384;
const WIDE: usize = 2048;
/// Threads run only while this many nodes wait for each.
const WORTH_A_THREAD: usize = 32;

/// How far an exploration is to go on.
#[derive(Clone, Copy)]
pub(crate) struct Stint<'a> {
    /// About how many states to visit.
    pub more: u64,
    /// The exploration's own memory is yet to be taken from these.
    pub limits: Limits<'a>,
    /// When to return early, so that progress can be shown.
    pub pause: Option<Instant>,
}

impl Stint<'_> {
    pub fn wants_pause(&self) -> bool {
        self.pause.is_some_and(|pause| Instant::now() >= pause)
    }
}

pub(crate) struct Exploration {
    pub(crate) abstraction: Arc<Abstraction>,
    pub(crate) start: Start,
    pub(crate) follow: Option<Arc<Matcher>>,
    pub(crate) shards: Vec<Shard>,
    /// `None` while there is one shard.
    pub(crate) deal: Option<Deal>,
}

impl Exploration {
    pub fn new(
        abstraction: Arc<Abstraction>,
        start: &Start,
        follow: Option<Arc<Matcher>>,
        strategy: Box<dyn Strategy>,
        custom: bool,
        limits: &Limits,
    ) -> Result<Self, Stop> {
        let mut exploration = Self {
            abstraction,
            start: start.clone(),
            follow,
            shards: Vec::new(),
            deal: None,
        };
        let mut shard = Shard::new(exploration.kernel(), strategy, (0, 1));
        shard.custom = custom;
        let mut out = Outbox::single();
        shard
            .kernel
            .general
            .roots(start, limits, &mut |abstraction, root| {
                root.emit(abstraction, ROOT, &mut out, limits)
            })?;
        shard.absorb(&mut out.batches[0], limits);
        exploration.shards.push(shard);
        exploration.check_whole()?;
        Ok(exploration)
    }

    pub(crate) fn kernel(&self) -> Kernel {
        Kernel::new(
            &self.abstraction,
            Observer {
                follow: self.follow.clone(),
                ..Observer::default()
            },
        )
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

    /// Fails if a limit has cost it successors. It can then prove nothing, and must not be kept.
    pub fn check_whole(&self) -> Result<(), Limit> {
        self.shards
            .iter()
            .find_map(|shard| shard.torn.clone())
            .map_or(Ok(()), Err)
    }

    /// A node with an illegal step.
    pub fn faulty(&self) -> Option<(u32, Box<Misstep>)> {
        self.shards.iter().find_map(|shard| shard.faulty.clone())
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
        self.follow
            .as_ref()
            .is_none_or(|matcher| matcher.accepts(state))
    }

    /// The number of discrete states, where meta variables make no difference.
    pub fn count(&self, limits: Limits) -> Result<u64, Limit> {
        let system = &self.abstraction.system;
        let mut mask = vec![u64::MAX; system.words];
        for (cell, field) in system.description.program.cells.iter().zip(system.fields) {
            if cell.storage == Storage::Meta {
                mask[field.word as usize] &= !(field.mask << field.shift);
            }
        }
        if self.follow.is_none() && mask.iter().all(|&word| word == u64::MAX) {
            return Ok(self.stats().discrete);
        }
        let all = self
            .shards
            .iter()
            .flat_map(|shard| (0..shard.states.len() as u32).map(|at| shard.states.get(at)));
        let limits = limits.beside(self.bytes());
        let mut distinct = States::new(system.words);
        let mut masked = Vec::new();
        let mut pace = Pace::default();
        for state in all.filter(|state| self.accepts(state)) {
            if pace.is_due() {
                limits.check(distinct.bytes())?;
            }
            masked.clear();
            masked.extend(state.iter().zip(&mask).map(|(word, mask)| word & mask));
            distinct.intern(Batch::hash(&masked), &masked);
        }
        Ok(distinct.len() as u64)
    }

    /// Goes on for a stint, or to the end. It may return sooner, to change between one thread and many.
    pub(crate) fn advance(
        &mut self,
        stint: Stint,
        threads: usize,
        order: Order,
    ) -> Result<(), Stop> {
        let outcome = if self.deal.is_some() && self.has_work_for(threads) {
            match self.advance_shared(stint, order) {
                // A step that is too wide for one thread's share of the memory may fit in the whole.
                Err(Stop::Limit(Limit::Memory)) => self.advance_alone(stint, 1, order),
                outcome => outcome,
            }
        } else {
            self.advance_alone(stint, threads, order)
        };
        self.check_whole()?;
        outcome
    }

    /// Works on this thread, until there is enough to do for all `threads`.
    fn advance_alone(&mut self, stint: Stint, threads: usize, order: Order) -> Result<(), Stop> {
        let Stint { more, limits, .. } = stint;
        let goal = self.visited().saturating_add(more);
        let mut out = self.outbox();
        let mut pace = Pace::default();
        limits.check(self.bytes())?;
        let mut left = limits.beside(self.bytes());
        while self.visited() < goal && !self.is_complete() {
            pace.note(self.take_turns(&mut out, &left)?);
            if pace.is_due() {
                if self.shards.iter().any(Shard::is_full) {
                    return Err(too_many_states().into());
                }
                let bytes = self.bytes();
                limits.check(bytes)?;
                left = limits.beside(bytes + out.bytes());
                if stint.wants_pause() {
                    break;
                }
            }
            if self.has_work_for(threads)
                && (self.deal.is_some() || self.can_be_dealt(threads, &limits))
            {
                if self.deal.is_none() {
                    self.check_whole()?;
                    self.share(threads, order, &limits)?;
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

    /// Explores a round in each shard, on this thread, and gives the number of successors.
    fn take_turns(&mut self, out: &mut Outbox, limits: &Limits) -> Result<usize, Stop> {
        if self.shards.iter().all(|shard| shard.due == 0) {
            self.shards.iter_mut().for_each(Shard::begin_layer);
        }
        let explored = self
            .shards
            .iter_mut()
            .filter(|shard| shard.due > 0)
            .try_for_each(|shard| shard.explore(out, limits));
        let mut successors = 0;
        for (shard, batch) in self
            .shards
            .iter_mut()
            .zip(&mut out.batches)
            .filter(|(_, batch)| !batch.is_empty())
        {
            successors += batch.len();
            shard.absorb(batch, limits);
        }
        explored.map(|()| successors)
    }

    /// Follows, with exact zones, the steps that led to a node. No step is a subsumption: a node's parent
    /// is the node from which it was computed.
    pub fn retrace<'a>(
        &mut self,
        node: u32,
        start: &'a Start,
        limits: Limits<'a>,
    ) -> Result<Tracer<'a>, Stop> {
        debug_assert!(*start == self.start);
        let mut limits = limits.beside(self.bytes());
        let mut path = Vec::new();
        let mut next = node;
        while next != ROOT {
            limits.spend(size_of_val(&next))?;
            path.push(next);
            next = self.node(next).1.parent;
        }
        let root = self.waypoint(path.pop().expect("the path holds the node itself"));
        let mut tracer = Tracer::start(self.general(), start, &root, limits)?;
        for &node in path.iter().rev() {
            let waypoint = self.waypoint(node);
            tracer.follow(self.general(), &waypoint)?;
        }
        Ok(tracer)
    }

    fn node(&self, id: u32) -> (&Shard, Node) {
        let shard = &self.shards[id as usize % self.shards.len()];
        (shard, shard.nodes[id as usize / self.shards.len()])
    }

    fn waypoint(&self, id: u32) -> Waypoint {
        let (shard, node) = self.node(id);
        Waypoint {
            state: shard.states.get(node.state).into(),
            key: shard.keys.get(node.key).into(),
            marks: if node.parent == ROOT {
                Marks::NONE
            } else {
                Marks::ACTION
            },
        }
    }
}
