//! The graph of symbolic states in which cycles are sought.
//!
//! Two nodes are one only if their keys are equal, that is, if each simulates the other. Such a graph has a
//! marked cycle exactly if the model has such an infinite run (Li, "Checking timed Büchi automata emptiness
//! using LU-abstractions"). Plain subsumption would add false cycles. It is used only against nodes that are
//! ruled out: what such a node simulates has no wanted run either, since it would have that run too
//! (Laarman, Olesen, Dalsgaard, Larsen and van de Pol, "Multi-core emptiness checking of timed Büchi automata
//! using inclusion abstraction").

use super::couvreur::{Graph, Lasso, Link, NODE_BYTES};
use crate::explore::explorer::Explorer;
use crate::explore::stats::Stats;
use crate::kernel::{Abstraction, General, Kernel, Observer, Sink, Successor};
use crate::limits::{Limits, Pace, WIDE_STEP};
use crate::property::Predicate;
use crate::stop::Stop;
use crate::store::{
    Antichains, First, Marks, Member, Nodes, Outbox, Probe, States, prefetch, push,
};
use crate::trace::{Ending, Trace, Tracer, Waypoint};
use std::sync::Arc;
use tagen_zones::{AnyZone, Key, vectorised};

/// Which runs count, beside those with a marked cycle.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ends {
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
    visits: Marks,
    endless: bool,
    first: Option<First>,
}

/// The runs that count. Predicates without clocks are tested here, once a state, so that the fast kernel can run.
struct Wanted {
    within: Option<Predicate>,
    visits: Vec<(Marks, Predicate)>,
    ends: Ends,
}

impl Wanted {
    fn facts(&self, kernel: &mut Kernel, state: &[u64]) -> Result<Facts, Stop> {
        let allowed = self
            .within
            .as_ref()
            .map_or(Ok(true), |within| within.holds(state))?;
        let mut visits = Marks::NONE;
        for (mark, condition) in &self.visits {
            if condition.holds(state)? {
                visits = visits.with(*mark);
            }
        }
        let endless =
            allowed && self.ends != Ends::None && kernel.general.stepper.stay(state).is_endless();
        Ok(Facts {
            allowed,
            visits,
            endless,
            first: None,
        })
    }
}

pub(crate) struct ZoneGraph {
    pub kernel: Kernel,
    states: States,
    facts: Vec<Facts>,
    ruled_out: Antichains,
    nodes: Nodes,
    probes: Vec<Probe>,
    wanted: Wanted,
    out: Outbox,
    visited: u64,
    /// Whether no explored node has an illegal step.
    pub legal: bool,
    pace: Pace,
    /// The memory of other searches that are under way.
    pub beside: u64,
    /// The most edges that have waited on the search's stack.
    most_edges: usize,
    /// All memory, when the limits were last looked at.
    counted: usize,
}

impl ZoneGraph {
    pub fn new(abstraction: &Arc<Abstraction>, mut observer: Observer, ends: Ends) -> Self {
        let within = observer.within.take_if(|predicate| predicate.is_discrete());
        let visits = observer
            .visits
            .extract_if(.., |(_, condition)| condition.is_discrete())
            .collect();
        let kernel = Kernel::new(abstraction, observer);
        Self {
            states: States::new(kernel.general.words()),
            kernel,
            facts: Vec::new(),
            ruled_out: Antichains::default(),
            nodes: Nodes::default(),
            probes: Vec::new(),
            wanted: Wanted {
                within,
                visits,
                ends,
            },
            out: Outbox::single(),
            visited: 0,
            legal: true,
            pace: Pace::default(),
            beside: 0,
            most_edges: 0,
            counted: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn stats(&self) -> Stats {
        let stacks = NODE_BYTES * self.len() + self.most_edges * size_of::<Link>();
        let bytes = self.states.bytes()
            + size_of_val(&self.facts[..])
            + self.nodes.bytes()
            + self.ruled_out.bytes()
            + stacks;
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
    pub fn count_visit(&mut self, explorer: &mut Explorer) -> Result<(), Stop> {
        self.visited += 1;
        if self.pace.is_due() {
            let stats = self.stats();
            self.counted = (stats.bytes - self.beside) as usize + self.out.bytes();
            explorer.check(stats)?;
        }
        Ok(())
    }

    /// What is left beside this graph and the other searches.
    pub fn limits<'a>(&self, explorer: &Explorer<'a>) -> Limits<'a> {
        explorer
            .limits()
            .beside(self.counted + self.beside as usize)
    }

    /// Hashes the batch, and loads what its lookups will read in two waves. A depth-first search cannot look
    /// further ahead, and would otherwise wait for each load in turn.
    #[inline(always)]
    fn probe(&mut self) {
        let (batch, words) = (&self.out.batches[0], self.states.words());
        self.probes.clear();
        for at in 0..batch.len() {
            self.states.prefetch_bucket(batch.hash_of(at));
            self.probes.push(self.nodes.probe(batch.get(at, words)));
        }
        for (at, &probe) in self.probes.iter().enumerate() {
            let state = self.states.prefetch_guess(batch.hash_of(at));
            prefetch(self.facts.as_ptr().wrapping_add(state as usize));
            self.nodes.prefetch(probe, batch.get(at, words));
        }
    }

    /// Turns the batch into edges with the further `marks`.
    fn absorb(&mut self, marks: Marks, edges: &mut Vec<Link>, limits: &Limits) -> Result<(), Stop> {
        self.pace.note(self.out.batches[0].len());
        let order = self.kernel.general.abstraction.format.order;
        vectorised(
            #[inline(always)]
            |isa| {
                self.probe();
                for at in 0..self.probes.len() {
                    if at % WIDE_STEP == WIDE_STEP - 1 {
                        limits.check_time()?;
                    }
                    let found = self.out.batches[0].get(at, self.states.words());
                    let (state, head) = self.states.intern(found.hash, found.state);
                    if state as usize == self.facts.len() {
                        push(
                            &mut self.facts,
                            self.wanted.facts(&mut self.kernel, found.state)?,
                        );
                    }
                    let facts = &mut self.facts[state as usize];
                    if facts.allowed
                        && !self
                            .ruled_out
                            .covers((isa, order), head, &self.nodes.keys, found.key)
                    {
                        let node =
                            self.nodes
                                .intern(state, &mut facts.first, self.probes[at], found);
                        edges.push((node, found.marks.with(marks)));
                    }
                }
                Ok::<(), Stop>(())
            },
        )?;
        self.out.batches[0].clear();
        Ok(())
    }

    /// The nodes of the symbolic states that `produce` gives, unless they are ruled out.
    pub fn add(
        &mut self,
        explorer: &Explorer,
        produce: impl FnOnce(&mut General, &Limits, Sink) -> Result<(), Stop>,
    ) -> Result<Vec<u32>, Stop> {
        let limits = self.limits(explorer);
        produce(
            &mut self.kernel.general,
            &limits,
            &mut |abstraction, next| next.emit(abstraction, 0, &mut self.out, &limits),
        )?;
        self.added(&limits)
    }

    /// The same for one that is at hand.
    pub fn add_one(
        &mut self,
        explorer: &Explorer,
        successor: &Successor,
    ) -> Result<Vec<u32>, Stop> {
        let limits = self.limits(explorer);
        successor.emit(&self.kernel.general.abstraction, 0, &mut self.out, &limits)?;
        self.added(&limits)
    }

    /// The same for a key of this graph's own abstraction.
    pub fn add_key(
        &mut self,
        explorer: &Explorer,
        state: &[u64],
        key: &Key,
    ) -> Result<Vec<u32>, Stop> {
        self.out.add_key((state, 0, Marks::NONE), key);
        self.added(&self.limits(explorer))
    }

    fn added(&mut self, limits: &Limits) -> Result<Vec<u32>, Stop> {
        let mut edges = Vec::new();
        self.absorb(Marks::NONE, &mut edges, limits)?;
        Ok(edges.into_iter().map(|(node, _)| node).collect())
    }

    pub fn zone(&mut self, node: u32) -> Option<(Vec<u64>, AnyZone)> {
        let (state, key) = self.nodes.get(node);
        let state = self.states.get(state);
        Some((
            state.into(),
            self.kernel.general.zone(state, self.nodes.keys.get(key))?,
        ))
    }

    /// Whether a run can end in this node.
    fn is_end(&mut self, node: u32, limits: &Limits) -> Result<bool, Stop> {
        let (state, key) = self.nodes.get(node);
        let endless = self.facts[state as usize].endless;
        if endless && self.kernel.general.observer.within.is_none() {
            return Ok(true);
        }
        let may_be_stuck = self.wanted.ends == Ends::WaitingOrStuck
            && !self
                .kernel
                .is_surely_live(self.states.get(state), Some(self.nodes.keys.get(key)));
        let Some((state, zone)) = (endless || may_be_stuck).then(|| self.zone(node)).flatten()
        else {
            return Ok(false);
        };
        Ok(self
            .kernel
            .general
            .last_part(&state, zone, limits)?
            .is_some())
    }

    pub fn waypoint(&self, (node, marks): Link) -> Waypoint {
        let (state, key) = self.nodes.get(node);
        // The kernel knows nothing of the marks that were added here.
        let marks = self
            .wanted
            .visits
            .iter()
            .fold(marks, |marks, (own, _)| marks.without(*own));
        Waypoint {
            state: self.states.get(state).into(),
            key: self.nodes.keys.get(key).into(),
            marks,
        }
    }

    /// Takes a tracer from the root of `lasso` to its cycle, and gives that. It is empty if the run ends.
    fn follow_stem(&mut self, tracer: &mut Tracer, lasso: Lasso) -> Result<Vec<Waypoint>, Stop> {
        let Lasso {
            mut stem,
            mut cycle,
            ..
        } = lasso;
        match cycle
            .iter()
            .rposition(|(_, marks)| marks.contains(Marks::ACTION))
        {
            // A round is to end with an action.
            Some(last) if last + 1 < cycle.len() => {
                stem.extend_from_slice(&cycle[..=last]);
                cycle.rotate_left(last + 1);
            }
            Some(_) => {}
            None => stem.append(&mut cycle),
        }
        for arc in stem {
            let waypoint = self.waypoint(arc);
            tracer.follow(&mut self.kernel.general, &waypoint)?;
        }
        let mut waypoints = Vec::new();
        for arc in cycle {
            let waypoint = self.waypoint(arc);
            tracer.spend(waypoint.bytes())?;
            waypoints.push(waypoint);
        }
        Ok(waypoints)
    }

    /// The run along `lasso`, for a tracer that stands at its root.
    pub fn trace(&mut self, mut tracer: Tracer, lasso: Lasso) -> Result<Trace, Stop> {
        let cycle = self.follow_stem(&mut tracer, lasso)?;
        let general = &mut self.kernel.general;
        if !cycle.is_empty() {
            return tracer.looping(general, &cycle);
        }
        let ending = if general.stepper.stay(tracer.state()).is_endless() {
            Ending::Waits
        } else {
            Ending::Stuck
        };
        tracer.ending(general, ending, &|general, state, zone, limits| {
            general.last_part(state, zone, limits)
        })
    }

    /// Whether that run would loop in no time.
    pub fn loops_instantly(&mut self, mut tracer: Tracer, lasso: Lasso) -> Result<bool, Stop> {
        let cycle = self.follow_stem(&mut tracer, lasso)?;
        Ok(!cycle.is_empty() && tracer.loops_instantly(&mut self.kernel.general, &cycle)?)
    }
}

impl Graph for ZoneGraph {
    fn expand(
        &mut self,
        explorer: &mut Explorer,
        node: u32,
        edges: &mut Vec<Link>,
    ) -> Result<bool, Stop> {
        let (state, key) = self.nodes.get(node);
        let (head, order) = (
            self.states.note(state),
            self.kernel.general.abstraction.format.order,
        );
        if vectorised(
            #[inline(always)]
            |isa| {
                self.ruled_out.covers(
                    (isa, order),
                    head,
                    &self.nodes.keys,
                    self.nodes.keys.get(key),
                )
            },
        ) {
            return Ok(false);
        }
        self.count_visit(explorer)?;
        let limits = self.limits(explorer);
        if self.wanted.ends != Ends::None && self.is_end(node, &limits)? {
            return Ok(true);
        }
        let misstep = self.kernel.expand(
            self.states.get(state),
            self.nodes.keys.from(key.start),
            node,
            &mut self.out,
            &limits,
        )?;
        self.legal &= misstep.is_none();
        self.absorb(self.facts[state as usize].visits, edges, &limits)?;
        self.most_edges = self.most_edges.max(edges.len());
        Ok(false)
    }

    fn rule_out(&mut self, explorer: &Explorer, nodes: &[u32]) -> Result<(), Stop> {
        let order = self.kernel.general.abstraction.format.order;
        vectorised(
            #[inline(always)]
            |isa| {
                for (at, &node) in nodes.iter().enumerate() {
                    if at % WIDE_STEP == WIDE_STEP - 1 {
                        explorer.limits().check_time()?;
                    }
                    let (state, stored) = self.nodes.get(node);
                    let (head, key) = (self.states.note_mut(state), self.nodes.keys.get(stored));
                    if !self
                        .ruled_out
                        .covers((isa, order), *head, &self.nodes.keys, key)
                    {
                        self.ruled_out.insert(
                            (isa, order),
                            head,
                            &self.nodes.keys,
                            key,
                            Member {
                                key: stored.start,
                                node,
                            },
                            |_| (),
                        );
                    }
                }
                Ok(())
            },
        )
    }
}
