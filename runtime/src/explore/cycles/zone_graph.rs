//! The graph of symbolic states in which cycles are sought.
//!
//! Two vertices are one only if their keys are equal, that is, if each simulates the other. Such a
//! graph has a marked cycle exactly if the model has such an infinite run (Li, "Checking timed
//! Büchi automata emptiness using LU-abstractions"). Plain subsumption would add false cycles. It
//! is used only against vertices that are ruled out: what such a vertex simulates has no wanted run
//! either, since it would have that run too (Laarman, Olesen, Dalsgaard, Larsen and van de Pol,
//! "Multi-core emptiness checking of timed Büchi automata using inclusion abstraction").

use super::couvreur::{Expansion, Graph, Link, VERTEX_BYTES};
use super::wanted::{Allowed, Ends, Facts, Wanted};
use crate::explore::explorer::Explorer;
use crate::explore::shard::too_many_states;
use crate::explore::stats::Stats;
use crate::kernel::{Abstraction, General, Kernel, Observer, Sink, Successor};
use crate::limits::{Limits, Pace, WIDE_STEP};
use crate::property::Predicate;
use crate::stop::Stop;
use crate::store::{
    Antichains, GlobalNodeId, Heading, Id, MOST_IDS, Marks, Member, Outbox, Probe, States,
    Subsumption, Vertex, VertexId, Vertices, prefetch_element, push,
};
use crate::trace::Waypoint;
use std::sync::Arc;
use tagen_zones::{AnyZone, Key, vectorised};

/// The graph never reads a parent.
const NO_PARENT: GlobalNodeId = GlobalNodeId::NONE;

/// Which successors of a batch become edges, by where a run may be in their discrete states.
#[derive(Clone, Copy)]
enum Intake {
    All,
    Only(Allowed),
}

pub(crate) struct ZoneGraph {
    pub kernel: Kernel,
    states: States,
    /// One for each discrete state.
    facts: Vec<Facts>,
    /// The vertices from which no wanted run starts.
    ruled_out: Antichains<VertexId>,
    vertices: Vertices,
    wanted: Wanted,
    /// It has one batch.
    out: Outbox,
    /// One for each successor in that.
    probes: Vec<Probe>,
    visited: u64,
    /// Whether an explored vertex has an illegal step.
    has_illegal_step: bool,
    pace: Pace,
    /// The memory of other searches that are under way.
    pub other_bytes: usize,
    /// Its own, when the limits were last looked at.
    own_bytes: usize,
    /// The most edges that have waited on the search's stack.
    most_edges: usize,
}

impl ZoneGraph {
    pub fn new(abstraction: &Arc<Abstraction>, mut observer: Observer, ends: Ends) -> Self {
        let wanted = Wanted::take_from(&mut observer, ends);
        let kernel = Kernel::new(abstraction, observer);
        Self {
            states: States::new(kernel.general.words()),
            kernel,
            facts: Vec::new(),
            ruled_out: Antichains::default(),
            vertices: Vertices::default(),
            wanted,
            out: Outbox::single(),
            probes: Vec::new(),
            visited: 0,
            has_illegal_step: false,
            pace: Pace::default(),
            other_bytes: 0,
            own_bytes: 0,
            most_edges: 0,
        }
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    pub fn has_illegal_step(&self) -> bool {
        self.has_illegal_step
    }

    /// The memory of the graph, and of a search through it.
    fn bytes(&self) -> usize {
        let search = VERTEX_BYTES * self.len() + self.most_edges * size_of::<Link>();
        self.states.bytes()
            + size_of_val(&self.facts[..])
            + self.vertices.bytes()
            + self.ruled_out.bytes()
            + search
    }

    pub fn stats(&self) -> Stats {
        let stored = self.len() as u64;
        Stats {
            reductions: self.kernel.general.abstraction.merging.reductions(),
            visited: self.visited,
            stored,
            discrete: self.states.len() as u64,
            // Only for show. Finding a lasso visits vertices again, so there may be more visits.
            waiting: stored.saturating_sub(self.visited),
            bytes: (self.bytes() + self.other_bytes) as u64,
            ..Stats::default()
        }
    }

    /// Whether its keys or its antichains are about to run out of ids.
    fn is_full(&self) -> bool {
        self.vertices.keys.block_count() > MOST_IDS || self.ruled_out.room() > MOST_IDS
    }

    /// Counts a visit, and looks at the limits now and then.
    pub fn count_visit(&mut self, explorer: &mut Explorer) -> Result<(), Stop> {
        self.visited += 1;
        explorer.count_visit();
        if self.pace.is_due() {
            self.own_bytes = self.bytes() + self.out.bytes();
            explorer.check(self.stats())?;
            if self.is_full() {
                return Err(too_many_states().into());
            }
        }
        Ok(())
    }

    /// What is left beside this graph and the other searches.
    pub fn limits<'a>(&self, explorer: &Explorer<'a>) -> Limits<'a> {
        explorer.limits().beside(self.own_bytes + self.other_bytes)
    }

    /// Hashes the batch, and loads what its lookups will read in two waves. A depth-first search
    /// cannot look further ahead, and would otherwise wait for each load in turn.
    #[inline(always)]
    fn probe(&mut self) {
        let batch = &self.out.batches[0];
        let words = self.states.words();
        self.probes.clear();
        for at in 0..batch.len() {
            self.states.prefetch_bucket(batch.hash_of(at));
            self.probes.push(self.vertices.probe(batch.get(at, words)));
        }
        for (at, &probe) in self.probes.iter().enumerate() {
            let state = self.states.prefetch_guess(batch.hash_of(at));
            prefetch_element(&self.facts, state.index());
            self.vertices.prefetch(probe, batch.get(at, words));
        }
    }

    /// Turns the batch into edges with the further `marks`, and empties it. It tells whether the
    /// `intake` has left out a successor that a run may get to.
    fn absorb(
        &mut self,
        intake: Intake,
        marks: Marks,
        edges: &mut Vec<Link>,
        limits: &Limits,
    ) -> Result<bool, Stop> {
        self.pace.note(self.out.batches[0].len());
        let order = self.kernel.general.abstraction.format.order;
        let has_left_out = vectorised(
            #[inline(always)]
            |isa| self.absorb_with(Subsumption { isa, order }, intake, marks, edges, limits),
        )?;
        self.out.batches[0].clear();
        Ok(has_left_out)
    }

    #[inline(always)]
    fn absorb_with(
        &mut self,
        subsumption: Subsumption,
        intake: Intake,
        marks: Marks,
        edges: &mut Vec<Link>,
        limits: &Limits,
    ) -> Result<bool, Stop> {
        self.probe();
        let mut has_left_out = false;
        for at in 0..self.probes.len() {
            if at % WIDE_STEP == WIDE_STEP - 1 {
                limits.check_time()?;
            }
            let found = self.out.batches[0].get(at, self.states.words());
            let (state, head) = self.states.intern(found.hash, found.state);
            if state.index() == self.facts.len() {
                let facts = self.wanted.facts(&mut self.kernel, found.state, limits)?;
                push(&mut self.facts, facts);
            }
            let facts = &mut self.facts[state.index()];
            if facts.allowed == Allowed::Nowhere {
                continue;
            }
            if let Intake::Only(allowed) = intake
                && facts.allowed != allowed
            {
                has_left_out = true;
                continue;
            }
            let keys = &self.vertices.keys;
            if !self.ruled_out.covers(subsumption, head, keys, found.key) {
                let first = &mut facts.first_vertex;
                edges.push(Link {
                    target: self.vertices.intern(state, first, self.probes[at], found),
                    marks: found.marks.with(marks),
                });
            }
        }
        Ok(has_left_out)
    }

    /// Adds the edges out of `vertex`.
    fn add_edges(
        &mut self,
        vertex: Vertex,
        edges: &mut Vec<Link>,
        limits: &Limits,
    ) -> Result<(), Stop> {
        let facts = self.facts[vertex.state.index()];
        let mut intake = Intake::All;
        // In a state where the condition holds everywhere, it changes no successor.
        if self.wanted.is_mostly_discrete() && facts.allowed == Allowed::Everywhere {
            let state = self.states.get(vertex.state);
            let key = self.vertices.keys.starting_at(vertex.key);
            let kernel = &mut self.kernel;
            if kernel.expand_unconditionally(state, key, NO_PARENT, &mut self.out, limits) {
                kernel.reduce(&mut self.out, limits)?;
                let unchanged = Intake::Only(Allowed::Everywhere);
                let has_left_out = self.absorb(unchanged, facts.visits, edges, limits)?;
                if !has_left_out {
                    return Ok(());
                }
                intake = Intake::Only(Allowed::ByClocks);
            }
        }
        let state = self.states.get(vertex.state);
        let key = self.vertices.keys.starting_at(vertex.key);
        let misstep = self
            .kernel
            .expand(state, key, NO_PARENT, &mut self.out, limits)?;
        self.has_illegal_step |= misstep.is_some();
        self.absorb(intake, facts.visits, edges, limits)?;
        Ok(())
    }

    /// The vertices of the symbolic states that `produce` gives, unless they are ruled out.
    pub fn add_all(
        &mut self,
        explorer: &Explorer,
        produce: impl FnOnce(&mut General, &Limits, Sink) -> Result<(), Stop>,
    ) -> Result<Vec<VertexId>, Stop> {
        let limits = self.limits(explorer);
        let general = &mut self.kernel.general;
        produce(general, &limits, &mut |abstraction, next| {
            next.emit(abstraction, NO_PARENT, &mut self.out, &limits)
        })?;
        self.add_batch(&limits)
    }

    /// The same for one that is at hand.
    pub fn add_successor(
        &mut self,
        explorer: &Explorer,
        successor: &Successor,
    ) -> Result<Vec<VertexId>, Stop> {
        let limits = self.limits(explorer);
        let abstraction = &self.kernel.general.abstraction;
        successor.emit(abstraction, NO_PARENT, &mut self.out, &limits)?;
        self.add_batch(&limits)
    }

    /// The same for a key of this graph's own abstraction.
    pub fn add_key(
        &mut self,
        explorer: &Explorer,
        state: &[u64],
        key: &Key,
    ) -> Result<Vec<VertexId>, Stop> {
        self.out.add_key(Heading::root(state), key);
        self.add_batch(&self.limits(explorer))
    }

    /// The same for what a key's zone reaches by waiting, from where `predicate` holds.
    pub fn add_entered(
        &mut self,
        explorer: &Explorer,
        state: &[u64],
        key: &Key,
        predicate: &Predicate,
    ) -> Result<Vec<VertexId>, Stop> {
        let limits = self.limits(explorer);
        self.kernel
            .enter(state, key, predicate, &mut self.out, &limits)?;
        self.add_batch(&limits)
    }

    fn add_batch(&mut self, limits: &Limits) -> Result<Vec<VertexId>, Stop> {
        let mut edges = Vec::new();
        self.kernel.reduce(&mut self.out, limits)?;
        self.absorb(Intake::All, Marks::NONE, &mut edges, limits)?;
        Ok(edges.into_iter().map(|link| link.target).collect())
    }

    pub fn key(&self, id: VertexId) -> &Key {
        self.vertices.keys.get(self.vertices.get(id).key)
    }

    /// A vertex's discrete state and zone, unless that is empty.
    pub fn symbolic_state(&mut self, id: VertexId) -> Option<(Vec<u64>, AnyZone)> {
        let vertex = self.vertices.get(id);
        let state = self.states.get(vertex.state);
        let key = self.vertices.keys.get(vertex.key);
        let zone = self.kernel.general.zone(state, key)?;
        Some((state.into(), zone))
    }

    /// Whether a run that counts can end in this vertex.
    fn is_end(&mut self, id: VertexId, limits: &Limits) -> Result<bool, Stop> {
        let vertex = self.vertices.get(id);
        let facts = self.facts[vertex.state.index()];
        if facts.is_endless && facts.allowed == Allowed::Everywhere {
            return Ok(true);
        }
        let may_end = if facts.is_endless {
            // A run that waits for ever may begin to do so here and go on in another part of the
            // condition. That part is a vertex too, with an edge from the same source.
            let state = self.states.get(vertex.state);
            let key = self.vertices.keys.get(vertex.key);
            self.kernel.may_last(state, key, limits)
        } else {
            self.wanted.ends == Ends::WaitingOrStuck && !self.is_surely_live(vertex, limits)
        };
        if !may_end {
            return Ok(false);
        }
        let Some((state, zone)) = self.symbolic_state(id) else {
            return Ok(false);
        };
        let last_part = self.kernel.general.last_part(&state, zone, limits)?;
        Ok(last_part.is_some())
    }

    #[inline]
    fn is_surely_live(&mut self, vertex: Vertex, limits: &Limits) -> bool {
        let state = self.states.get(vertex.state);
        let key = self.vertices.keys.get(vertex.key);
        self.kernel.is_surely_live(state, Some(key), limits)
    }

    /// Whether a vertex that is ruled out subsumes this one.
    #[inline(always)]
    fn is_ruled_out(&self, subsumption: Subsumption, vertex: Vertex) -> bool {
        let head = self.states.head(vertex.state);
        let keys = &self.vertices.keys;
        self.ruled_out
            .covers(subsumption, head, keys, keys.get(vertex.key))
    }

    /// A vertex as a tracer needs it, when it is reached by an edge with these `marks`.
    pub(super) fn waypoint(&self, id: VertexId, marks: Marks) -> Waypoint {
        let vertex = self.vertices.get(id);
        Waypoint {
            state: self.states.get(vertex.state).into(),
            key: self.vertices.keys.get(vertex.key).into(),
            marks: marks.without(self.wanted.own_marks()),
        }
    }
}

impl Graph for ZoneGraph {
    fn expand(
        &mut self,
        explorer: &mut Explorer,
        id: VertexId,
        edges: &mut Vec<Link>,
    ) -> Result<Expansion, Stop> {
        let vertex = self.vertices.get(id);
        let order = self.kernel.general.abstraction.format.order;
        // More may have been ruled out since the edge to it was found.
        let is_ruled_out = vectorised(
            #[inline(always)]
            |isa| self.is_ruled_out(Subsumption { isa, order }, vertex),
        );
        if is_ruled_out {
            return Ok(Expansion::Ordinary);
        }
        self.count_visit(explorer)?;
        let limits = self.limits(explorer);
        if self.wanted.ends != Ends::None && self.is_end(id, &limits)? {
            return Ok(Expansion::Goal);
        }
        self.add_edges(vertex, edges, &limits)?;
        self.most_edges = self.most_edges.max(edges.len());
        Ok(Expansion::Ordinary)
    }

    fn rule_out(&mut self, explorer: &Explorer, vertices: &[VertexId]) -> Result<(), Stop> {
        let order = self.kernel.general.abstraction.format.order;
        vectorised(
            #[inline(always)]
            |isa| {
                let subsumption = Subsumption { isa, order };
                for (at, &id) in vertices.iter().enumerate() {
                    if at % WIDE_STEP == WIDE_STEP - 1 {
                        explorer.limits().check_time()?;
                    }
                    let vertex = self.vertices.get(id);
                    let head = self.states.head_mut(vertex.state);
                    let keys = &self.vertices.keys;
                    let key = keys.get(vertex.key);
                    if !self.ruled_out.covers(subsumption, *head, keys, key) {
                        let member = Member {
                            key: vertex.key,
                            id,
                        };
                        self.ruled_out
                            .insert(subsumption, head, keys, key, member, |_| ());
                    }
                }
                Ok(())
            },
        )
    }
}
