//! The part of an exploration that one thread owns: some of the discrete states, and their zones.

use super::order::{StateView, Strategy, Waiting};
use crate::kernel::Kernel;
use crate::limits::{Limit, Limits, WIDE_STEP};
use crate::model::System;
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{Antichains, Batch, Found, KeyRef, Keys, Member, Outbox, Planes, States, push};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tagen_zones::{Isa, KeyOrder, Width, vectorised};

/// The parent of a first state.
pub(crate) const ROOT: u32 = u32::MAX;
/// A search stops here, well before its numbers outgrow 31 bits.
pub(crate) const MOST_NUMBERS: usize = 2_000_000_000;
const LARGEST_ROUND: usize = 32;
/// A batch is still absorbed for this long after a limit, so that an ordinary one loses no successor.
const GRACE: Duration = Duration::from_millis(100);

pub(crate) fn too_many_states() -> Limit {
    Limit::other(
        "the search has too many states to number: it has room for two thousand million at most",
    )
}

/// A symbolic state. Across shards it is known as `its place * shards + its shard`.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub state: u32,
    pub key: KeyRef,
    pub parent: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Status {
    Waiting,
    Explored,
    /// It stays only as the ancestor of others.
    Subsumed,
}

/// Aligned, so that two threads never write to one cache line.
#[repr(align(128))]
pub(crate) struct Shard {
    pub system: Arc<System>,
    pub kernel: Kernel,
    pub states: States,
    pub keys: Keys,
    antichains: Antichains,
    pub nodes: Vec<Node>,
    pub statuses: Vec<Status>,
    pub planes: Planes,
    strategy: Box<dyn Strategy>,
    /// This shard's number, and how many there are.
    pub place: (u32, u32),
    /// Whether the strategy is the user's: it is asked about pruning, and followed to the letter.
    pub custom: bool,
    pub pruned: bool,
    pub waiting: usize,
    /// How many nodes are yet to be explored in this *layer*: as many as waited when it began, less those
    /// since subsumed. In breadth-first order they are the nodes of one depth.
    pub due: usize,
    /// The first node that was found in this layer.
    pub layer_end: u32,
    pub visited: u64,
    pub stored: u64,
    /// A node with an illegal step.
    pub faulty: Option<(u32, Box<Misstep>)>,
    /// The limit for which successors were dropped, if any were.
    pub torn: Option<Limit>,
}

impl Shard {
    pub fn new(kernel: Kernel, strategy: Box<dyn Strategy>, place: (u32, u32)) -> Self {
        let abstraction = &kernel.general.abstraction;
        Self {
            system: abstraction.system.clone(),
            states: States::new(kernel.general.words()),
            keys: Keys::default(),
            antichains: Antichains::default(),
            kernel,
            nodes: Vec::new(),
            statuses: Vec::new(),
            planes: Planes::default(),
            strategy,
            place,
            custom: false,
            pruned: false,
            waiting: 0,
            due: 0,
            layer_end: 0,
            visited: 0,
            stored: 0,
            faulty: None,
            torn: None,
        }
    }

    pub fn id(&self, node: u32) -> u32 {
        node * self.place.1 + self.place.0
    }

    pub fn bytes(&self) -> usize {
        let nodes =
            self.nodes.len() * (size_of::<Node>() + 1) + self.waiting * 2 * size_of::<Waiting>();
        self.states.bytes()
            + self.keys.bytes()
            + self.antichains.bytes()
            + self.planes.bytes()
            + nodes
    }

    pub fn is_full(&self) -> bool {
        (self.nodes.len() * self.place.1 as usize)
            .max(self.keys.len())
            .max(self.antichains.room())
            > MOST_NUMBERS
    }

    pub fn begin_layer(&mut self) {
        (self.due, self.layer_end) = (self.waiting, self.nodes.len() as u32);
    }

    /// How many states to explore at a time: several once the store is large, so that their lookups can overlap.
    pub fn round(&self) -> usize {
        if self.custom || !self.kernel.is_fast() {
            1
        } else {
            (self.states.len() / 512).clamp(1, LARGEST_ROUND)
        }
    }

    /// Explores a round of the nodes that are due. If it is stopped, those that it has not finished wait again.
    pub fn explore(&mut self, out: &mut Outbox, limits: &Limits) -> Result<(), Stop> {
        let (most, mut taken, mut count) = (self.round().min(self.due), [0; LARGEST_ROUND], 0);
        while count < most
            && let Some(at) = self.next_waiting(count == 0)
        {
            let node = self.nodes[at as usize];
            self.states.prefetch_state(node.state);
            self.keys.prefetch(node.key);
            (taken[count], count) = (at, count + 1);
        }
        for (done, &at) in taken[..count].iter().enumerate() {
            let (node, id) = (self.nodes[at as usize], self.id(at));
            match self.kernel.expand(
                self.states.get(node.state),
                self.keys.from(node.key.start),
                id,
                out,
                limits,
            ) {
                Ok(None) => {}
                Ok(Some(misstep)) => _ = self.faulty.get_or_insert((id, misstep)),
                Err(stop) => {
                    for &unfinished in &taken[done..count] {
                        self.enqueue(unfinished, None);
                    }
                    return Err(stop);
                }
            }
            self.retire(at);
            self.visited += 1;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn retire(&mut self, at: u32) {
        self.statuses[at as usize] = Status::Explored;
        self.waiting -= 1;
        self.due -= 1;
    }

    /// If the strategy has nothing to give, and no state is in hand, those that still wait are lost.
    #[inline(always)]
    pub fn next_waiting(&mut self, empty_handed: bool) -> Option<u32> {
        while let Some(Waiting(at)) = self.strategy.pop() {
            if self.statuses.get(at as usize) == Some(&Status::Waiting) {
                return Some(at);
            }
        }
        if empty_handed {
            self.pruned |= self.waiting > 0;
            (self.waiting, self.due) = (0, 0);
        }
        None
    }

    #[inline(always)]
    pub fn enqueue(&mut self, at: u32, superseded: Option<Waiting>) {
        let node = self.nodes[at as usize];
        let state = self.states.get(node.state);
        let view = StateView {
            system: &self.system,
            state,
            parent: node.parent,
            nodes: &self.nodes,
            superseded,
        };
        self.strategy.push(Waiting(at), &view);
    }

    fn prunes(&mut self, found: Found) -> bool {
        let Found { state, parent, .. } = found;
        let pruned = self.strategy.prune(&StateView {
            system: &self.system,
            state,
            parent,
            nodes: &self.nodes,
            superseded: None,
        });
        self.pruned |= pruned;
        pruned
    }

    /// Takes the successors that nothing subsumes, and empties the batch. See also [`Self::torn`].
    pub fn absorb(&mut self, batch: &mut Batch, limits: &Limits) {
        vectorised(
            #[inline(always)]
            |isa| match (
                self.states.words(),
                self.kernel.general.abstraction.format.order,
            ) {
                // The commonest shapes get a loop of their own, in which the sizes are constants.
                (1, order @ KeyOrder::Lanes(Width::I8)) => {
                    self.absorb_as(isa, batch, 1, order, limits)
                }
                (1, order @ KeyOrder::Lanes(Width::I16)) => {
                    self.absorb_as(isa, batch, 1, order, limits)
                }
                (words, order) => self.absorb_as(isa, batch, words, order, limits),
            },
        );
        batch.clear();
    }

    #[inline(always)]
    fn absorb_as(
        &mut self,
        isa: Isa,
        batch: &Batch,
        words: usize,
        order: KeyOrder,
        limits: &Limits,
    ) {
        let lead = self.states.lead();
        let mut overdue_since = None;
        for turn in 0..batch.len() + lead {
            if turn % WIDE_STEP == WIDE_STEP - 1 && self.gives_up(&mut overdue_since, limits) {
                return;
            }
            self.states.look_ahead(batch, turn);
            let Some(at) = turn.checked_sub(lead) else {
                continue;
            };
            let found = batch.get(at, words);
            if self.custom && self.prunes(found) {
                continue;
            }
            let (state, head) = self.states.intern(found.hash, found.state);
            if !self
                .antichains
                .covers((isa, order), head, &self.keys, found.key)
            {
                self.add((isa, order), state, found, Status::Waiting);
            }
        }
    }

    /// Whether to drop the rest of a batch. Many zones of one state take quadratic time to compare.
    #[cold]
    fn gives_up(&mut self, overdue_since: &mut Option<Instant>, limits: &Limits) -> bool {
        if let Err(limit) = limits.check_time()
            && overdue_since.get_or_insert_with(Instant::now).elapsed() > GRACE
        {
            self.torn = Some(limit);
        }
        self.torn.is_some()
    }

    #[inline(always)]
    fn add(&mut self, comparison: (Isa, KeyOrder), state: u32, found: Found, status: Status) {
        let (at, key) = (self.nodes.len() as u32, self.keys.intern(found.key));
        push(
            &mut self.nodes,
            Node {
                state,
                key,
                parent: found.parent,
            },
        );
        self.statuses.push(status);
        if status == Status::Subsumed {
            return;
        }
        let mut superseded = None;
        let removed = |old: u32| {
            let status = std::mem::replace(&mut self.statuses[old as usize], Status::Subsumed);
            superseded = superseded.max((status == Status::Explored).then_some(Waiting(old)));
            self.waiting = self
                .waiting
                .saturating_sub((status == Status::Waiting).into());
            self.due = self
                .due
                .saturating_sub((status == Status::Waiting && old < self.layer_end).into());
            self.stored -= 1;
        };
        let member = Member {
            key: key.start,
            node: at,
        };
        self.antichains.insert(
            comparison,
            self.states.note_mut(state),
            &self.keys,
            found.key,
            member,
            removed,
        );
        self.stored += 1;
        if status == Status::Waiting {
            self.waiting += 1;
            self.enqueue(at, superseded);
        }
    }

    /// Takes over a node of another shard as it is.
    pub fn adopt(&mut self, found: Found, status: Status) {
        let (state, _) = self.states.intern(found.hash, found.state);
        self.add(
            (Isa::BASELINE, self.kernel.general.abstraction.format.order),
            state,
            found,
            status,
        );
    }
}
