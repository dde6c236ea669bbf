//! The graph of symbolic states in which cycles are sought.
//!
//! Two nodes are one only if their keys are equal, that is, if each simulates the other. Such a graph has a
//! marked cycle exactly if the model has such an infinite run (Li, "Checking timed Büchi automata emptiness
//! using LU-abstractions"). Plain subsumption would add false cycles. It is used only against nodes that are
//! ruled out: what such a node simulates has no wanted run either, since it would have that run too
//! (Laarman, Olesen, Dalsgaard, Larsen and van de Pol, "Multi-core emptiness checking of timed Büchi automata
//! using inclusion abstraction").

use super::cycles::{self, Cycles, Graph, Lasso};
use super::session::Pace;
use super::{Session, Stop};
use crate::answer::Stats;
use crate::kernel::{Abstraction, Kernel, Key, Marks, Observer, Outbox, Successor, mix};
use crate::query::Predicate;
use crate::store::{self, Antichains, KeyRef, Keys, Member, States, Table};
use crate::trace::{Ending, Trace, Tracer, Waypoint};
use crate::zone::{AnyZone, vectorised};
use std::sync::Arc;

/// Which runs count, beside those with a marked cycle.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ends {
    None,
    /// Those that wait for ever.
    Waiting,
    /// Those, and those that are stuck.
    WaitingOrStuck,
}

/// What is known of a discrete state.
#[derive(Clone, Copy)]
struct Facts {
    allowed: bool,
    visit: bool,
    endless: bool,
}

pub(super) struct ZoneGraph {
    pub kernel: Kernel,
    states: States,
    facts: Vec<Facts>,
    keys: Keys,
    ruled_out: Antichains,
    table: Table,
    nodes: Vec<(u32, KeyRef)>,
    /// Predicates without clocks are tested here, once a state, so that the fast kernel can run.
    within: Option<Predicate>,
    visit: Option<Predicate>,
    ends: Ends,
    out: Outbox,
    visited: u64,
    pace: Pace,
    /// The memory of other searches that are under way.
    pub beside: u64,
}

impl ZoneGraph {
    pub fn new(
        session: &Session,
        abstraction: &Arc<Abstraction>,
        mut observer: Observer,
        ends: Ends,
    ) -> Self {
        let within = observer.within.take_if(|predicate| predicate.is_discrete());
        let visit = observer.visit.take_if(|predicate| predicate.is_discrete());
        let kernel = Kernel::new(abstraction, observer);
        Self {
            states: States::new(kernel.general.words()),
            kernel,
            facts: Vec::new(),
            keys: Keys::default(),
            ruled_out: Antichains::default(),
            table: Table::default(),
            nodes: Vec::new(),
            within,
            visit,
            ends,
            out: Outbox::single(),
            visited: 0,
            pace: session.limits().pace(),
            beside: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn stats(&self) -> Stats {
        // The search's stacks take about as much for each node as the node itself and its slot.
        let bytes = self.states.bytes()
            + self.keys.bytes()
            + self.ruled_out.bytes()
            + self.table.bytes()
            + 64 * self.len();
        let (stored, discrete) = (self.len() as u64, self.states.len() as u64);
        let waiting = stored.saturating_sub(self.visited);
        Stats {
            visited: self.visited,
            stored,
            discrete,
            waiting,
            bytes: bytes as u64 + self.beside,
            seconds: 0.0,
        }
    }

    /// Counts a visit, and looks at the limits now and then.
    pub fn count_visit(&mut self, session: &mut Session) -> Result<(), Stop> {
        self.visited += 1;
        if self.pace.is_due() { session.check(self.stats()) } else { Ok(()) }
    }

    fn facts(&mut self, state: &[u64]) -> Result<Facts, Stop> {
        let holds = |predicate: &Option<Predicate>| {
            predicate.as_ref().map(|predicate| predicate.holds(state)).transpose()
        };
        let (allowed, visit) = (holds(&self.within)?.unwrap_or(true), holds(&self.visit)?.unwrap_or(false));
        let endless =
            allowed && self.ends != Ends::None && self.kernel.general.stepper.stay(state).is_endless();
        Ok(Facts { allowed, visit, endless })
    }

    /// Turns the batch into edges with the further `marks`.
    fn absorb(&mut self, marks: Marks, edges: &mut Vec<cycles::Arc>) -> Result<(), Stop> {
        let (mut batch, order) =
            (std::mem::take(&mut self.out.batches[0]), self.kernel.general.abstraction.order);
        vectorised(
            #[inline(always)]
            |isa| {
                (0..batch.len() + self.states.lead()).for_each(|turn| self.states.look_ahead(&batch, turn));
                for at in 0..batch.len() {
                    let found = batch.get(at, self.states.words());
                    let (state, head) = self.states.intern(found.hash, found.state);
                    if state as usize == self.facts.len() {
                        let facts = self.facts(found.state)?;
                        self.facts.push(facts);
                    }
                    if !self.facts[state as usize].allowed
                        || self.ruled_out.covers((isa, order), head, &self.keys, found.key)
                    {
                        continue;
                    }
                    let node = (state, self.keys.intern(found.key));
                    let hash = mix(found.hash, node.1.start.into());
                    let number = self
                        .table
                        .find(hash, |known| self.nodes[known as usize] == node)
                        .unwrap_or_else(|slot| {
                            self.table.insert(slot, hash, self.nodes.len() as u32);
                            store::push(&mut self.nodes, node);
                            self.nodes.len() as u32 - 1
                        });
                    edges.push((number, found.marks.with(marks)));
                }
                Ok::<(), Stop>(())
            },
        )?;
        batch.clear();
        self.out.batches[0] = batch;
        Ok(())
    }

    /// The nodes of these symbolic states, unless they are ruled out.
    pub fn add(&mut self, successors: &[Successor]) -> Result<Vec<u32>, Stop> {
        successors.iter().for_each(|successor| self.kernel.general.emit(successor, 0, &mut self.out));
        self.added()
    }

    /// The same for a key of this graph's own abstraction.
    pub fn add_key(&mut self, state: &[u64], key: &Key) -> Result<Vec<u32>, Stop> {
        self.out.add_key((state, 0, Marks::NONE), key);
        self.added()
    }

    fn added(&mut self) -> Result<Vec<u32>, Stop> {
        let mut edges = Vec::new();
        self.absorb(Marks::NONE, &mut edges)?;
        Ok(edges.into_iter().map(|(node, _)| node).collect())
    }

    pub fn zone(&mut self, node: u32) -> Option<(Vec<u64>, AnyZone)> {
        let (state, key) = self.nodes[node as usize];
        let state = self.states.get(state);
        Some((state.into(), self.kernel.general.zone(state, self.keys.get(key))?))
    }

    /// Whether a run can end in this node.
    fn is_end(&mut self, node: u32) -> Result<bool, Stop> {
        let (state, key) = self.nodes[node as usize];
        let endless = self.facts[state as usize].endless;
        if endless && self.kernel.general.observer.within.is_none() {
            return Ok(true);
        }
        let may_be_stuck = self.ends == Ends::WaitingOrStuck
            && !self.kernel.is_surely_live(self.states.get(state), Some(self.keys.get(key)));
        let Some((state, zone)) = (endless || may_be_stuck).then(|| self.zone(node)).flatten() else {
            return Ok(false);
        };
        Ok(!self.kernel.general.last_parts(&state, zone)?.is_empty())
    }

    pub fn waypoint(&self, (node, marks): cycles::Arc) -> Waypoint {
        let (state, key) = self.nodes[node as usize];
        let marks = if self.visit.is_some() { marks.without(Marks::VISIT) } else { marks };
        Waypoint { state: self.states.get(state).into(), key: self.keys.get(key).into(), marks }
    }

    /// The run to what `cycles` has found, for a tracer that has followed another search to where `entry` holds.
    pub fn trace_after(
        &mut self,
        session: &mut Session,
        mut tracer: Tracer,
        entry: &Predicate,
        cycles: &Cycles,
    ) -> Result<Trace, Stop> {
        let lasso = cycles.lasso(session, self)?;
        let root = self.waypoint((lasso.root, Marks::NONE));
        tracer.enter(&mut self.kernel.general, entry, &root)?;
        self.trace(tracer, lasso)
    }

    /// The run along `lasso`, for a tracer that stands at its root.
    pub fn trace(&mut self, mut tracer: Tracer, lasso: Lasso) -> Result<Trace, Stop> {
        let Lasso { mut stem, mut cycle, .. } = lasso;
        match cycle.iter().rposition(|(_, marks)| marks.contains(Marks::ACTION)) {
            // A round is to end with an action.
            Some(last) if last + 1 < cycle.len() => {
                stem.extend_from_slice(&cycle[..=last]);
                cycle.rotate_left(last + 1);
            }
            Some(_) => {}
            None => stem.append(&mut cycle),
        }
        let [stem, cycle] =
            [stem, cycle].map(|arcs| arcs.into_iter().map(|arc| self.waypoint(arc)).collect::<Vec<_>>());
        let general = &mut self.kernel.general;
        tracer.follow(general, &stem)?;
        if !cycle.is_empty() {
            return tracer.looping(general, &cycle);
        }
        let ending =
            if general.stepper.stay(tracer.state()).is_endless() { Ending::Waits } else { Ending::Stuck };
        tracer.ending(general, ending, &|general, state, zone| general.last_parts(state, zone))
    }
}

impl Graph for ZoneGraph {
    fn expand(
        &mut self,
        session: &mut Session,
        node: u32,
        edges: &mut Vec<cycles::Arc>,
    ) -> Result<bool, Stop> {
        let (state, key) = self.nodes[node as usize];
        let (head, order) = (self.states.note(state), self.kernel.general.abstraction.order);
        if vectorised(
            #[inline(always)]
            |isa| self.ruled_out.covers((isa, order), head, &self.keys, self.keys.get(key)),
        ) {
            return Ok(false);
        }
        self.count_visit(session)?;
        if self.ends != Ends::None && self.is_end(node)? {
            return Ok(true);
        }
        self.kernel.expand(self.states.get(state), self.keys.from(key.start), node, &mut self.out)?;
        self.absorb(if self.facts[state as usize].visit { Marks::VISIT } else { Marks::NONE }, edges)?;
        Ok(false)
    }

    fn rule_out(&mut self, nodes: &[u32]) {
        let order = self.kernel.general.abstraction.order;
        vectorised(
            #[inline(always)]
            |isa| {
                for &node in nodes {
                    let (state, stored) = self.nodes[node as usize];
                    let (head, key) = (self.states.note_mut(state), self.keys.get(stored));
                    if !self.ruled_out.covers((isa, order), *head, &self.keys, key) {
                        self.ruled_out.insert(
                            (isa, order),
                            head,
                            &self.keys,
                            key,
                            Member { key: stored.start, node },
                            |_| (),
                        );
                    }
                }
            },
        );
    }
}
