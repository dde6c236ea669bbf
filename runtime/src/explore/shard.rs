//! The part of an exploration that one thread owns: some of the discrete states, and their zones.
//!
//! A successor is dropped if a stored zone of its discrete state subsumes it, and a waiting node is
//! dropped if a successor subsumes it. Either way what stays simulates what goes, and so reaches
//! all that it would have reached.

use super::order::{StateView, Strategy, StrategyChoice, Waiting};
use super::passing::{Passer, expand};
use crate::kernel::Kernel;
use crate::limits::{Limit, Limits, WIDE_STEP};
use crate::model::System;
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{
    Antichains, Batch, Found, GlobalNodeId, Id, KeyId, Keys, Lookahead, MOST_IDS, Member, NodeId,
    Outbox, Planes, STRETCH, ShardId, StateId, States, Subsumption, push,
};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tagen_zones::{Isa, KeyOrder, Width, vectorised};

/// A *round* is the nodes that are explored before their successors are stored. It has one node for
/// so many in the store, up to a largest size.
const NODES_PER_ROUND_NODE: usize = 512;
const LARGEST_ROUND: usize = 32;
/// A batch is still absorbed for this long after a limit, so that an ordinary one loses nothing.
const GRACE: Duration = Duration::from_millis(100);

/// For a search that has reached [`MOST_IDS`].
pub(crate) fn too_many_states() -> Limit {
    Limit::other(
        "the search has too many states to number: it has room for two thousand million at most",
    )
}

/// A symbolic state.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub state: StateId,
    pub key: KeyId,
    /// The node from which it was computed, or [`GlobalNodeId::NONE`] for a root.
    pub parent: GlobalNodeId,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Status {
    Waiting,
    /// Or stolen, and about to be explored by another worker.
    Explored,
    /// It stays only as the ancestor of others.
    Subsumed,
}

/// A step that the model does not allow, and the node from which it can be taken.
#[derive(Clone)]
pub(crate) struct IllegalStep {
    pub node: GlobalNodeId,
    pub misstep: Box<Misstep>,
}

/// Aligned, so that two threads never write to one cache line.
#[repr(align(128))]
pub(super) struct Shard {
    pub id: ShardId,
    pub shard_count: u32,
    system: Arc<System>,
    pub kernel: Kernel,
    /// `None` unless some committed states are not stored.
    pub passer: Option<Box<Passer>>,
    pub states: States,
    pub keys: Keys,
    /// The nodes that are not subsumed.
    antichains: Antichains<NodeId>,
    lookahead: Lookahead,
    pub nodes: Vec<Node>,
    /// One for each node.
    pub statuses: Vec<Status>,
    pub planes: Planes,
    /// It holds each waiting node, and may still hold some that have been subsumed.
    strategy: Box<dyn Strategy>,
    /// The user's strategy is asked about pruning, and followed to the letter.
    pub has_custom_strategy: bool,
    /// Whether that strategy has left out a state.
    pub pruned: bool,
    /// Whether a node that is due is explored even if one of the next layer subsumes it. In
    /// breadth-first order, each state is then simulated at the least depth at which it is reached.
    pub keeps_depths: bool,
    /// Exactly how many nodes wait. A proof rests on its being zero.
    waiting: usize,
    /// How many nodes are yet to be explored in this *layer*: as many as waited when it began, less
    /// those since subsumed. In breadth-first order they are the nodes of one depth. In any other
    /// it is an estimate, which only paces the search.
    due: usize,
    /// The first node that was found in this layer.
    layer_end: NodeId,
    pub visited: u64,
    /// The size of all antichains.
    pub stored: u64,
    /// The first that was found.
    pub illegal_step: Option<IllegalStep>,
    /// The limit for which successors were dropped, if any were.
    pub lost_successors: Option<Limit>,
}

/// Lowers the count of waiting nodes. This is checked in every build, since a count that is
/// too low would end a search early, with a proof.
#[inline(always)]
fn count_down(waiting: &mut usize, by: usize) {
    *waiting = waiting
        .checked_sub(by)
        .expect("each waiting node has been counted");
}

impl Shard {
    pub fn new(kernel: Kernel, choice: StrategyChoice, id: ShardId, shard_count: usize) -> Self {
        debug_assert!(id.index() < shard_count);
        let has_custom_strategy = matches!(choice, StrategyChoice::Custom(_));
        debug_assert!(!has_custom_strategy || shard_count == 1);
        Self {
            id,
            shard_count: u32::try_from(shard_count).expect("the number of threads is capped"),
            system: kernel.general.abstraction.system.clone(),
            states: States::new(kernel.general.words()),
            passer: Passer::new(&kernel.general.abstraction),
            kernel,
            keys: Keys::default(),
            antichains: Antichains::default(),
            lookahead: Lookahead::default(),
            nodes: Vec::new(),
            statuses: Vec::new(),
            planes: Planes::default(),
            strategy: choice.into_strategy(),
            has_custom_strategy,
            pruned: false,
            keeps_depths: false,
            waiting: 0,
            due: 0,
            layer_end: NodeId::new(0),
            visited: 0,
            stored: 0,
            illegal_step: None,
            lost_successors: None,
        }
    }

    #[inline(always)]
    pub fn global_id(&self, node: NodeId) -> GlobalNodeId {
        GlobalNodeId::new(self.id, node, self.shard_count)
    }

    #[inline(always)]
    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()]
    }

    #[inline(always)]
    pub fn status(&self, id: NodeId) -> Status {
        self.statuses[id.index()]
    }

    #[inline(always)]
    pub fn waiting(&self) -> usize {
        self.waiting
    }

    #[inline(always)]
    pub fn due(&self) -> usize {
        self.due
    }

    pub fn layer_end(&self) -> NodeId {
        self.layer_end
    }

    /// Whether the count of waiting nodes is right. It looks at every node, so only assertions ask.
    pub fn counts_its_waiting_nodes(&self) -> bool {
        let statuses = self.statuses.iter();
        let waiting = statuses.filter(|&&status| status == Status::Waiting);
        self.pruned || self.waiting == waiting.count()
    }

    pub fn bytes(&self) -> usize {
        let nodes = self.nodes.len() * (size_of::<Node>() + size_of::<Status>());
        // A strategy's queue may be only half full.
        let queue = self.waiting * 2 * size_of::<Waiting>();
        self.states.bytes()
            + self.keys.bytes()
            + self.antichains.bytes()
            + self.planes.bytes()
            + nodes
            + queue
    }

    /// Whether it is about to run out of ids of some kind.
    pub fn is_full(&self) -> bool {
        let global_ids = self.nodes.len() * self.shard_count as usize;
        global_ids > MOST_IDS
            || self.keys.block_count() > MOST_IDS
            || self.antichains.room() > MOST_IDS
    }

    pub fn begin_layer(&mut self) {
        self.due = self.waiting;
        self.layer_end = NodeId::new(self.nodes.len());
    }

    /// How many nodes to explore at a time: several once the store is large, so that their lookups
    /// can overlap.
    pub fn round_size(&self) -> usize {
        if self.has_custom_strategy || !self.kernel.is_fast() {
            1
        } else {
            (self.nodes.len() / NODES_PER_ROUND_NODE).clamp(1, LARGEST_ROUND)
        }
    }

    /// Explores a round of the nodes that are due. If it is stopped, those that it has not finished
    /// wait again.
    pub fn explore_round(&mut self, out: &mut Outbox, limits: &Limits) -> Result<(), Stop> {
        let most = self.round_size().min(self.due);
        let mut round = [NodeId::default(); LARGEST_ROUND];
        let mut count = 0;
        while count < most {
            let Some(id) = self.pop_waiting() else {
                if count == 0 {
                    self.abandon_waiting();
                }
                break;
            };
            let node = self.node(id);
            self.states.prefetch_state(node.state);
            self.keys.prefetch(node.key);
            round[count] = id;
            count += 1;
        }
        for (done, &id) in round[..count].iter().enumerate() {
            let node = self.node(id);
            let global_id = self.global_id(id);
            let state = self.states.get(node.state);
            let key = self.keys.starting_at(node.key);
            let Self { kernel, passer, .. } = self;
            match expand(kernel, passer, (state, key), global_id, out, limits) {
                Ok(None) => {}
                Ok(Some(misstep)) => self.note_illegal_step(global_id, misstep),
                Err(stop) => {
                    for &unfinished in &round[done..count] {
                        self.enqueue(unfinished, None);
                    }
                    return Err(stop);
                }
            }
            self.mark_explored(id);
            self.visited += 1;
        }
        Ok(())
    }

    pub fn note_illegal_step(&mut self, node: GlobalNodeId, misstep: Box<Misstep>) {
        self.illegal_step
            .get_or_insert(IllegalStep { node, misstep });
    }

    /// The strategy's next node that still waits.
    #[inline(always)]
    pub fn pop_waiting(&mut self) -> Option<NodeId> {
        while let Some(waiting) = self.strategy.pop() {
            // A user's strategy may give one from another search.
            if self.statuses.get(waiting.node().index()) == Some(&Status::Waiting) {
                return Some(waiting.node());
            }
        }
        None
    }

    /// For a strategy that has nothing to give. Nodes that it has kept back are lost, which ends
    /// the search without a proof, so no successor comes to subsume them.
    fn abandon_waiting(&mut self) {
        debug_assert!(self.has_custom_strategy || self.waiting == 0);
        self.pruned |= self.waiting > 0;
        self.waiting = 0;
        self.due = 0;
    }

    /// For a node that has been popped while some were due.
    #[inline(always)]
    pub fn mark_explored(&mut self, id: NodeId) {
        debug_assert_eq!(self.status(id), Status::Waiting);
        self.statuses[id.index()] = Status::Explored;
        count_down(&mut self.waiting, 1);
        self.due -= 1;
    }

    /// Undoes [`Self::mark_explored`].
    pub fn wait_again(&mut self, id: NodeId) {
        debug_assert_eq!(self.status(id), Status::Explored);
        self.statuses[id.index()] = Status::Waiting;
        self.waiting += 1;
        self.due += 1;
        self.enqueue(id, None);
    }

    #[inline(always)]
    fn enqueue(&mut self, id: NodeId, superseded: Option<Waiting>) {
        debug_assert_eq!(self.status(id), Status::Waiting);
        let node = self.node(id);
        let view = StateView {
            system: &self.system,
            state: self.states.get(node.state),
            parent: node.parent,
            nodes: &self.nodes,
            keys: &self.keys,
            superseded,
        };
        self.strategy.push(Waiting::new(id), &view);
    }

    fn strategy_prunes(&mut self, found: Found) -> bool {
        self.strategy.prune(&StateView {
            system: &self.system,
            state: found.state,
            parent: found.parent,
            nodes: &self.nodes,
            keys: &self.keys,
            superseded: None,
        })
    }

    /// Stores the successors that nothing subsumes, and empties the batch. If time runs out, it may
    /// drop some: see [`Self::lost_successors`].
    pub fn absorb(&mut self, batch: &mut Batch, limits: &Limits) {
        vectorised(
            #[inline(always)]
            |isa| {
                let order = self.kernel.general.abstraction.format.order;
                match (self.states.words(), order) {
                    // The commonest shapes get a loop of their own, with constant sizes.
                    (1, order @ KeyOrder::Lanes(Width::I8)) => {
                        self.absorb_as(Subsumption { isa, order }, 1, batch, limits)
                    }
                    (1, order @ KeyOrder::Lanes(Width::I16)) => {
                        self.absorb_as(Subsumption { isa, order }, 1, batch, limits)
                    }
                    (words, order) => {
                        self.absorb_as(Subsumption { isa, order }, words, batch, limits)
                    }
                }
            },
        );
        batch.clear();
    }

    #[inline(always)]
    fn absorb_as(
        &mut self,
        subsumption: Subsumption,
        words: usize,
        batch: &Batch,
        limits: &Limits,
    ) {
        self.lookahead.begin(batch, &self.keys, &self.antichains);
        let mut overdue_since = None;
        for at in 0..batch.len() {
            if at % STRETCH == 0 {
                if at % WIDE_STEP == WIDE_STEP - STRETCH {
                    self.note_overrun(&mut overdue_since, limits);
                    if self.lost_successors.is_some() {
                        return;
                    }
                }
                self.lookahead
                    .advance(at, batch, &self.states, &self.keys, &self.antichains);
            }
            let found = batch.get(at, words);
            if self.has_custom_strategy && self.strategy_prunes(found) {
                self.pruned = true;
                continue;
            }
            let guess = self.lookahead.guess(at);
            let (state, head) = self.states.intern_guessed(guess, found.hash, found.state);
            if !self
                .antichains
                .covers(subsumption, head, &self.keys, found.key)
            {
                self.add(subsumption, state, found, Status::Waiting);
            }
        }
    }

    /// Gives up the rest of a batch if the time and the grace have run out. Many zones of one state
    /// take quadratic time to compare.
    #[cold]
    fn note_overrun(&mut self, overdue_since: &mut Option<Instant>, limits: &Limits) {
        if let Err(limit) = limits.check_time() {
            let since = overdue_since.get_or_insert_with(Instant::now);
            if since.elapsed() > GRACE {
                self.lost_successors = Some(limit);
            }
        }
    }

    /// Adds a node. Unless its status says so, no stored node subsumes it.
    #[inline(always)]
    fn add(&mut self, subsumption: Subsumption, state: StateId, found: Found, status: Status) {
        debug_assert_eq!(self.nodes.len(), self.statuses.len());
        let id = NodeId::new(self.nodes.len());
        let key = self.keys.intern(found.key);
        let parent = found.parent;
        push(&mut self.nodes, Node { state, key, parent });
        self.statuses.push(status);
        if status == Status::Subsumed {
            return;
        }
        let mut superseded = None;
        let removed = |old: NodeId| {
            self.stored -= 1;
            if self.keeps_depths && old < self.layer_end {
                return;
            }
            let before = std::mem::replace(&mut self.statuses[old.index()], Status::Subsumed);
            debug_assert_ne!(before, Status::Subsumed);
            // The status is hard to predict, so nothing here branches on it.
            let was_waiting = before == Status::Waiting;
            let was_explored = before == Status::Explored;
            superseded = superseded.max(was_explored.then_some(Waiting::new(old)));
            count_down(&mut self.waiting, was_waiting.into());
            // An order that is not breadth first spends the layer on newer nodes, so older ones may
            // still wait when none is due.
            let was_due = was_waiting && old < self.layer_end;
            self.due = self.due.saturating_sub(was_due.into());
        };
        let head = self.states.head_mut(state);
        let member = Member { key, id };
        self.antichains
            .insert(subsumption, head, &self.keys, found.key, member, removed);
        self.stored += 1;
        if status == Status::Waiting {
            self.waiting += 1;
            self.enqueue(id, superseded);
        }
    }

    /// Takes over a node of another shard as it is.
    pub fn adopt(&mut self, found: Found, status: Status) {
        let subsumption = Subsumption {
            isa: Isa::BASELINE,
            order: self.kernel.general.abstraction.format.order,
        };
        let (state, _) = self.states.intern(found.hash, found.state);
        self.add(subsumption, state, found, status);
    }
}
