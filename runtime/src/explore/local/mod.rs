//! The search in local time (Govind, Herbreteau, Srivathsan and Walukiewicz, "Revisiting local time
//! semantics for networks of timed automata", CONCUR 2019).
//!
//! Each *team* of processes waits by itself, and those that take a step together must have the same
//! time. So all orders of independent steps lead to one local zone, where an ordinary search has a
//! zone for each. A node stands for the *synchronised part* of its zone, in which all teams have
//! the same time. It is judged and subsumed by the key of that part, and expanded as it is.
//!
//! **What a node stands for is reachable.** Zones are never widened, so a synchronised valuation is
//! the end of a run in local time. Sort its steps by their times, and leave those of one time in
//! their order. Each team keeps its own order, and steps without a common team commute: the
//! compiler has made one team of the processes that share anything else. Each team spends the same
//! times in the same locations as before, so invariants hold, and none waits in an urgent or a
//! committed location. That a committed process moves next is asked here of all teams, as in the
//! model. So the steps from one state without such a process to the next have one time, and stay
//! together. If the run ends among such steps, they have the last time, and stay last.
//!
//! **What is reachable is simulated by a stored node.** A step of the model from a synchronised
//! valuation, with the wait after it, is a step in local time after which all teams wait alike. So
//! the successors of a synchronised part lie in the synchronised parts of the node's successors.
//! From there the argument is that of any search with LU keys. It needs no node whose synchronised
//! part is empty, so those are dropped. And as keys are finitely many, the search ends.

mod run;
mod steps;

use super::order::Order;
use super::stats::Stats;
use crate::kernel::{Abstraction, Reductions};
use crate::limits::{Limit, Limits, Pace};
use crate::property::Start;
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{
    Antichains, Id, KeyId, Keys, MOST_IDS, Member, NodeId, StateId, States, Subsumption,
    hash_state, push,
};
use std::collections::VecDeque;
use std::sync::Arc;
use steps::LocalSteps;
use tagen_zones::{
    AnyZone, Block, Constraint, Isa, KeyFormat, KeyOrder, LocalZone, Lu, Rows, SavedZone, Width,
};

/// Why the search cannot go on, where an ordinary one may.
fn out_of_range() -> Limit {
    Limit::other("local time has outgrown its numbers")
}

/// Where a node comes from.
#[derive(Clone, Copy)]
struct Origin {
    /// [`Origin::START`] for a root.
    parent: u32,
    /// Its place among the successors of that, or among the parts of the start.
    ordinal: u32,
}

impl Origin {
    const START: u32 = u32::MAX;
}

struct Node {
    state: StateId,
    key: KeyId,
    origin: Origin,
    is_subsumed: bool,
    /// Only while it waits.
    zone: Option<SavedZone>,
}

/// All that has been found.
struct Store {
    abstraction: Arc<Abstraction>,
    width: Width,
    states: States,
    keys: Keys,
    antichains: Antichains<NodeId>,
    nodes: Vec<Node>,
    /// The nodes that wait, and some that were subsumed meanwhile.
    queue: VecDeque<NodeId>,
    waiting: usize,
    stored: u64,
    /// The memory of a saved zone.
    zone_bytes: usize,
    /// Scratch space.
    bounds: Lu,
    key: Vec<Block>,
}

impl Store {
    fn bytes(&self) -> usize {
        self.states.bytes()
            + self.keys.bytes()
            + self.antichains.bytes()
            + size_of_val(&self.nodes[..])
            + self.queue.capacity() * size_of::<NodeId>()
            + self.waiting * self.zone_bytes
    }

    /// Adds a node, unless its synchronised part is empty or subsumed.
    fn add(
        &mut self,
        state: &[u64],
        zone: &mut LocalZone,
        origin: Origin,
        limits: &Limits,
    ) -> Result<(), Limit> {
        let hash = hash_state(state);
        self.states.prefetch_bucket(hash);
        self.abstraction.write_bounds(state, &mut self.bounds);
        if !zone.write_key(&self.bounds, self.width, &mut self.key) {
            return Ok(());
        }
        let subsumption = Subsumption {
            isa: Isa::best(),
            order: KeyOrder::Lanes(self.width),
        };
        let (state, head) = self.states.intern(hash, state);
        if (self.antichains).covers(subsumption, head, &self.keys, &self.key) {
            return Ok(());
        }
        let most = (self.keys.block_count()).max(self.antichains.room().max(self.nodes.len()));
        let saved = zone.save().filter(|_| most < MOST_IDS);
        let saved = saved.ok_or_else(out_of_range)?;
        if !limits.has_room(self.bytes() + self.zone_bytes) {
            return Err(Limit::Memory);
        }
        let member = Member {
            key: self.keys.intern(&self.key),
            id: NodeId::new(self.nodes.len()),
        };
        let head = self.states.head_mut(state);
        let remove = |id: NodeId| {
            let node = &mut self.nodes[id.index()];
            node.is_subsumed = true;
            self.stored -= 1;
            self.waiting -= usize::from(node.zone.take().is_some());
        };
        (self.antichains).insert(subsumption, head, &self.keys, &self.key, member, remove);
        let node = Node {
            state,
            key: member.key,
            origin,
            is_subsumed: false,
            zone: Some(saved),
        };
        push(&mut self.nodes, node);
        self.queue.push_back(member.id);
        self.stored += 1;
        self.waiting += 1;
        Ok(())
    }
}

/// A search that can stop, be kept, and go on. It knows no query.
pub(crate) struct LocalSearch {
    start: Start,
    /// Depth first, or else breadth first.
    order: Order,
    steps: LocalSteps,
    store: Store,
    visited: u64,
    /// The first illegal step, and the node from which it is taken.
    pub illegal: Option<(NodeId, Misstep)>,
}

impl LocalSearch {
    /// One in which the roots wait. This and [`Self::advance`] fail with [`Limit::Other`] where
    /// only local time is at its limit, and the search is then of no more use.
    pub fn new(
        abstraction: &Arc<Abstraction>,
        start: &Start,
        order: Order,
        limits: &Limits,
    ) -> Result<Self, Stop> {
        debug_assert!(abstraction.format.differences.is_empty() && !abstraction.needs.symmetric);
        let mut steps = LocalSteps::new(abstraction).ok_or_else(out_of_range)?;
        let mut store = Store {
            abstraction: abstraction.clone(),
            width: Width::narrowest_for_keys(abstraction.largest()),
            states: States::new(abstraction.system.words),
            keys: Keys::default(),
            antichains: Antichains::default(),
            nodes: Vec::new(),
            queue: VecDeque::new(),
            waiting: 0,
            stored: 0,
            zone_bytes: steps.zone().saved_bytes(),
            bounds: Lu::default(),
            key: Vec::new(),
        };
        for (ordinal, (state, conditions)) in (0..).zip(start.zones(abstraction.needs.scale.into()))
        {
            limits.check_time()?;
            let fits =
                |atom: &Constraint| steps.zone().holds_constant(atom.bound.finite_constant());
            if !conditions.iter().all(fits) {
                return Err(out_of_range().into());
            }
            let parent = Origin::START;
            steps.root(&state, &conditions, &mut |_, state, zone| {
                Ok(store.add(state, zone, Origin { parent, ordinal }, limits)?)
            })?;
        }
        Ok(Self {
            start: start.clone(),
            order,
            steps,
            store,
            visited: 0,
            illegal: None,
        })
    }

    pub fn abstraction(&self) -> &Arc<Abstraction> {
        &self.store.abstraction
    }

    /// Whether it keeps apart all that is `wanted`. Finishing a much finer search could take far
    /// longer than starting the right one.
    pub fn serves(&self, start: &Start, wanted: &Abstraction) -> bool {
        let own = self.abstraction();
        self.start == *start
            && own.needs.covers(&wanted.needs)
            && (self.is_complete() || own.is_near(wanted))
    }

    pub fn is_complete(&self) -> bool {
        self.store.waiting == 0
    }

    pub fn bytes(&self) -> usize {
        self.store.bytes()
    }

    pub fn stats(&self) -> Stats {
        Stats {
            visited: self.visited,
            stored: self.store.stored,
            discrete: self.store.states.len() as u64,
            waiting: self.store.waiting as u64,
            bytes: self.bytes() as u64,
            reductions: Reductions::LOCAL_TIME,
            ..Stats::default()
        }
    }

    /// Explores so many more nodes, or all. Its own memory is yet to be taken from `limits`. After
    /// one of those it can go on: the node at hand waits again.
    pub fn advance(&mut self, visits: u64, limits: &Limits) -> Result<(), Stop> {
        let goal = self.visited + visits;
        let store = &mut self.store;
        let mut state = Vec::new();
        let mut pace = Pace::default();
        while self.visited < goal && store.waiting > 0 {
            if pace.is_due() {
                limits.check_time()?;
            }
            let next = match self.order {
                Order::DepthFirst => store.queue.pop_back(),
                _ => store.queue.pop_front(),
            };
            let id = next.expect("a node waits");
            let node = &mut store.nodes[id.index()];
            let Some(source) = node.zone.take() else {
                continue;
            };
            state.clear();
            state.extend_from_slice(store.states.get(node.state));
            let mut origin = Origin {
                parent: id.raw(),
                ordinal: 0,
            };
            let left = limits.beside(store.bytes());
            let outcome = (self.steps).expand(&state, &source, &left, &mut |_, target, zone| {
                store.add(target, zone, origin, limits)?;
                origin.ordinal += 1;
                Ok(())
            });
            match outcome {
                Ok(Some(misstep)) if self.illegal.is_none() => self.illegal = Some((id, misstep)),
                Ok(_) => {}
                Err(stop) => {
                    store.nodes[id.index()].zone = Some(source);
                    store.queue.push_front(id);
                    return Err(stop);
                }
            }
            pace.note(origin.ordinal as usize);
            store.waiting -= 1;
            self.visited += 1;
        }
        Ok(())
    }

    /// The discrete state of a node, unless there is no such node yet.
    pub fn state(&self, node: NodeId) -> Option<&[u64]> {
        let node = self.store.nodes.get(node.index())?;
        Some(self.store.states.get(node.state))
    }

    /// Whether a node that was found later covers this one.
    pub fn is_subsumed(&self, node: NodeId) -> bool {
        self.store.nodes[node.index()].is_subsumed
    }

    /// The largest zone with a node's key, within `invariant`.
    pub fn zone(&self, node: NodeId, invariant: Vec<Constraint>) -> Option<AnyZone> {
        let store = &self.store;
        let node = &store.nodes[node.index()];
        let format = KeyFormat {
            order: KeyOrder::Lanes(store.width),
            rows: Rows::All,
            dimension: store.abstraction.dimension(),
            differences: Vec::new(),
        };
        let mut bounds = Lu::default();
        (store.abstraction).write_bounds(store.states.get(node.state), &mut bounds);
        let mut constraints = format.read(store.keys.get(node.key), &bounds);
        constraints.extend(invariant);
        store.abstraction.zone(&constraints)
    }
}
