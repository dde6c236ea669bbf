//! A search of the reachable states that can stop, be kept, and go on. It knows nothing of any query.

use super::shard::{ROOT, Shard};
use super::{Limits, Matcher, Order, Stop, Strategy, parallel};
use crate::answer::Stats;
use crate::kernel::{Abstraction, Batch, Found, General, Kernel, Marks, Observer};
use crate::lang::ir::Storage;
use crate::query::Start;
use crate::trace::{Tracer, Waypoint};
use std::collections::HashSet;
use std::sync::Arc;

/// A search is shared among threads once it has visited this many states, and has work for all.
const WORTH_SHARING: u64 = 8192;

pub(crate) struct Exploration {
    pub(super) abstraction: Arc<Abstraction>,
    pub(super) start: Start,
    pub(super) follow: Option<Arc<Matcher>>,
    pub(super) shards: Vec<Shard>,
}

impl Exploration {
    pub fn new(
        abstraction: Arc<Abstraction>,
        start: &Start,
        follow: Option<Arc<Matcher>>,
        strategy: Box<dyn Strategy>,
        custom: bool,
    ) -> Result<Self, Stop> {
        let mut exploration = Self { abstraction, start: start.clone(), follow, shards: Vec::new() };
        let mut shard = Shard::new(exploration.kernel(), strategy, (0, 1));
        shard.custom = custom;
        let mut out = [Batch::default()];
        for root in shard.kernel.general.roots(start)? {
            shard.kernel.general.emit(&root, ROOT, &mut out);
        }
        shard.absorb(&mut out[0]);
        exploration.shards.push(shard);
        Ok(exploration)
    }

    fn kernel(&self) -> Kernel {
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

    /// Visits about `more` states, or all that are left.
    pub fn advance(&mut self, more: u64, limits: &Limits, threads: usize, order: Order) -> Result<(), Stop> {
        let [shard] = &mut self.shards[..] else { return parallel::advance(&mut self.shards, more, limits) };
        let (goal, mut out) = (shard.visited.saturating_add(more), [Batch::default()]);
        let mut pace = limits.pace();
        while shard.visited < goal {
            let explored = shard.explore(&mut out);
            shard.absorb(&mut out[0]);
            if !explored? {
                break;
            }
            if pace.is_due() {
                limits.check(shard.bytes(), shard.is_full())?;
                if limits.wants_report() {
                    break;
                }
            }
            if threads > 1 && !shard.custom && shard.visited >= WORTH_SHARING && shard.waiting >= 32 * threads
            {
                self.share(threads, order);
                break;
            }
        }
        Ok(())
    }

    /// Deals the one shard's nodes out to several. A parent always comes before its children.
    fn share(&mut self, threads: usize, order: Order) {
        let shard = |at| Shard::new(self.kernel(), order.strategy(), (at as u32, threads as u32));
        let mut shards: Vec<_> = (0..threads).map(shard).collect();
        let old = &self.shards[0];
        let mut numbers: Vec<u32> = Vec::with_capacity(old.nodes.len());
        for (node, &status) in old.nodes.iter().zip(&old.statuses) {
            let (state, key) = (old.states.get(node.state), old.keys.get(node.key));
            let (hash, parent) =
                (Batch::hash(state), numbers.get(node.parent as usize).map_or(ROOT, |&new| new));
            let found = Found { hash, state, key, parent, marks: Marks::ACTION };
            numbers.push(shards[Batch::shard(hash, threads)].adopt(found, status));
        }
        shards[0].visited = old.visited;
        shards[0].faulty = old.faulty.map(|node| numbers[node as usize]);
        self.shards = shards;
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
