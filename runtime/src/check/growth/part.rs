//! Builds a part of the zone graph, and looks for growth in it as it gets larger.
//!
//! Growth rests on one fact: for each path into a vertex, each valuation there is simulated by the
//! end of a run that finishes with the steps of that path. It holds in a part as in the whole, so
//! growth in a part is a proof. It still holds
//!
//! - if the root is a node of an exploration that is at least as fine, since reachable valuations
//!   simulate all of that;
//! - with an edge that does nothing, from a vertex to one that it subsumes. This closes a cycle
//!   whose zone widens in each round. An edge the other way would not be sound.
//!
//! That there is no growth proves something only of the whole graph with ticks.

use super::Measured;
use super::histories::Histories;
use super::witness::Witness;
use crate::explore::{Ends, Explorer, ZoneGraph, too_many_states};
use crate::kernel::{Observer, Successor};
use crate::limits::heap_bytes;
use crate::stop::Stop;
use crate::store::{Id, MOST_IDS, VertexId};
use std::collections::{HashMap, VecDeque};
use tagen_zones::Isa;

/// The first look is after so many visits, and each further one after twice as many in all.
const FIRST_LOOK: u64 = 16;

/// How many of the latest vertices of its discrete state a vertex is compared with.
const COMPARED: usize = 64;

/// Where a part lies.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// Anywhere from the start.
    All,
    /// From the start, in the discrete states of this run. They lead to a goal however far away it
    /// is, and are likely to pass where the value grows.
    Along(&'a Witness),
    /// Anywhere from the end of this run, which may be too long to be built again.
    After(&'a Witness),
}

/// Which vertex is visited next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Visit {
    /// This finds what is near the start.
    Oldest,
    /// This closes long cycles sooner.
    Newest,
}

/// Which part to build.
#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    /// Ticks show all the time that can pass, but they multiply the zones.
    pub ticking: bool,
    pub visit: Visit,
    pub scope: Scope<'a>,
}

impl Plan<'_> {
    /// Whether it finds any growth that there is, given enough visits.
    pub fn is_complete(self) -> bool {
        self.ticking && matches!(self.scope, Scope::All)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Grows,
    /// All that the plan allows has been built, and shows no growth.
    Exhausted,
    OutOfVisits,
}

pub(super) struct Part<'a> {
    measured: Measured<'a>,
    plan: Plan<'a>,
    graph: ZoneGraph,
    histories: Histories,
    /// The vertices that are found and not yet visited, the oldest first.
    waiting: VecDeque<VertexId>,
    /// The visited vertices of each discrete state, the oldest first.
    visited: HashMap<Vec<u64>, Vec<VertexId>>,
    /// Those in which the measure is taken.
    goals: Vec<VertexId>,
}

impl<'a> Part<'a> {
    /// One in which the roots wait, beside other searches that take `other_bytes`.
    pub fn new(
        explorer: &Explorer,
        measured: Measured<'a>,
        plan: Plan<'a>,
        other_bytes: usize,
    ) -> Result<Self, Stop> {
        let mut needs = measured.within.needs(explorer.coarse(measured.start))?;
        if let Scope::After(witness) = plan.scope {
            needs = needs.rescaled(witness.scale)?;
        }
        // A clock's history is followed from vertex to vertex, so clocks must keep their places.
        let merging = explorer.merging.without_symmetry();
        let abstraction = explorer.abstraction_with(needs.ticking(plan.ticking), merging)?;
        let observer = Observer {
            follow: explorer.follow.clone(),
            ..Observer::default()
        };
        let mut part = Self {
            measured,
            plan,
            graph: ZoneGraph::new(&abstraction, observer, Ends::None),
            histories: Histories::new(abstraction.dimension()),
            waiting: VecDeque::new(),
            visited: HashMap::new(),
            goals: Vec::new(),
        };
        part.graph.other_bytes = other_bytes;
        if let Scope::After(witness) = plan.scope {
            let zone = abstraction
                .zone(&witness.zone)
                .expect("a zone is not empty");
            part.graph
                .add_successor(explorer, &Successor::at(&witness.state, zone))?;
        } else {
            part.graph.add_all(explorer, |general, limits, sink| {
                general.roots(measured.start, limits, sink)
            })?;
        }
        part.note_vertices_from(0)?;
        Ok(part)
    }

    /// Goes on until it shows growth, or has had `most_visits`.
    pub fn search(mut self, explorer: &mut Explorer, most_visits: u64) -> Result<Outcome, Stop> {
        let Measured { left, right, .. } = self.measured;
        let mut visits = 0;
        loop {
            let next_look = (2 * visits).max(FIRST_LOOK).min(most_visits);
            while visits < next_look
                && let Some(vertex) = self.next_vertex()
            {
                self.visit(explorer, vertex)?;
                visits += 1;
            }
            let stats = self.graph.stats();
            explorer.report(stats);
            let held = stats.bytes as usize;
            if self
                .histories
                .show_growth(explorer, &self.goals, left, right, held)?
            {
                return Ok(Outcome::Grows);
            }
            if self.waiting.is_empty() {
                return Ok(Outcome::Exhausted);
            }
            if visits == most_visits {
                return Ok(Outcome::OutOfVisits);
            }
        }
    }

    fn next_vertex(&mut self) -> Option<VertexId> {
        match self.plan.visit {
            Visit::Oldest => self.waiting.pop_front(),
            Visit::Newest => self.waiting.pop_back(),
        }
    }

    /// Takes note of the vertices that the graph has gained since it had `known`.
    fn note_vertices_from(&mut self, known: usize) -> Result<(), Stop> {
        let vertices = self.graph.len();
        if vertices * self.histories.dimension() > MOST_IDS {
            return Err(too_many_states().into());
        }
        self.histories.extend_to(vertices);
        self.waiting.extend((known..vertices).map(VertexId::new));
        Ok(())
    }

    /// Adds the edges out of `vertex`, and notes whether it is a goal.
    fn visit(&mut self, explorer: &mut Explorer, vertex: VertexId) -> Result<(), Stop> {
        self.graph.count_visit(explorer)?;
        let limits = self.graph.limits(explorer);
        let Some((state, zone)) = self.graph.symbolic_state(vertex) else {
            return Ok(());
        };
        let general = &mut self.graph.kernel.general;
        for successor in general.listed_successors(&state, &zone, &limits)? {
            if let Scope::Along(witness) = self.plan.scope
                && !witness
                    .passed
                    .contains(&self.graph.kernel.cleared(&successor.state))
            {
                continue;
            }
            let known = self.graph.len();
            let targets = self.graph.add_successor(explorer, &successor)?;
            self.note_vertices_from(known)?;
            for target in targets {
                self.graph.other_bytes += self.histories.record(vertex, &successor, target);
            }
        }
        let follow = explorer.follow.as_ref();
        if follow.is_none_or(|matcher| matcher.accepts(&state)) {
            let stepper = &mut self.graph.kernel.general.stepper;
            let within = self.measured.within;
            if within.first_part(stepper, &state, zone, &limits)?.is_some() {
                self.goals.push(vertex);
            }
        }
        self.link_to_subsumed(state, vertex);
        Ok(())
    }

    /// Adds an edge from `vertex` to the latest vertex of its discrete `state` that it subsumes.
    fn link_to_subsumed(&mut self, state: Vec<u64>, vertex: VertexId) {
        let graph = &mut self.graph;
        // The table and the lists may be only half full.
        graph.other_bytes += 2 * size_of::<VertexId>();
        if !self.visited.contains_key(&state) {
            graph.other_bytes += 4 * size_of_val(&state) + 2 * heap_bytes(&state);
        }
        let earlier = self.visited.entry(state).or_default();
        let order = graph.kernel.general.abstraction.format.order;
        let key = graph.key(vertex);
        let mut latest = earlier.iter().rev().take(COMPARED);
        if let Some(&small) = latest.find(|&&old| order.covers(Isa::BASELINE, key, graph.key(old)))
        {
            graph.other_bytes += self.histories.record_subsumption(vertex, small);
        }
        earlier.push(vertex);
    }
}
