//! Decides whether a clock, or the difference of two, takes ever larger values.
//!
//! Follow the clock's value backwards from a state of interest: through the clocks that it was
//! copied from, to its last reset. The value is unbounded exactly if that history can hold any
//! number of ticks or positive offsets. Every path of the zone graph is a run and the graph is
//! finite, so that is so exactly if the history can pass a cycle with one of them.
//!
//! For `x - y`, follow both. While both run, time adds nothing to their difference, and offsets add
//! only a bounded amount, or else a test of the difference would have no finite abstraction. If the
//! history of `x` ends first, what is left is at most that amount. If that of `y` does, what is
//! left is the value of `x` then.

use crate::explore::{
    Cycles, Ends, Expansion, Explorer, Graph, Link, Stats, VERTEX_BYTES, ZoneGraph, too_many_states,
};
use crate::kernel::{Observer, Successor};
use crate::limits::Pace;
use crate::model::Update;
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::store::{Id, MOST_IDS, Marks, VertexId};
use std::collections::HashSet;
use tagen_lang::id::ClockId;

/// The index of the clock that is always zero. A history that comes to it has ended in a reset.
const ZERO: usize = ClockId::ZERO.index();

/// An edge of the zone graph, seen from its target.
struct Incoming {
    source: VertexId,
    is_tick: bool,
    updates: Vec<Update>,
}

/// The difference of two clocks, by their indices, in a vertex of the zone graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Difference {
    vertex: VertexId,
    left: usize,
    right: usize,
}

/// A graph whose vertices are *values*: a clock in a vertex of the zone graph. Its edges lead back
/// in time, to the values that each may have come from.
struct Histories {
    /// For each vertex of the zone graph.
    incoming: Vec<Vec<Incoming>>,
    /// The number of clocks, with the zero clock.
    dimension: usize,
    /// The memory of both graphs, and of the search so far.
    bytes: usize,
    pace: Pace,
}

impl Graph for Histories {
    fn expand(
        &mut self,
        explorer: &mut Explorer,
        value: VertexId,
        edges: &mut Vec<Link>,
    ) -> Result<Expansion, Stop> {
        self.bytes += VERTEX_BYTES;
        self.check_limits(explorer, size_of_val(&edges[..]))?;
        let clock = value.index() % self.dimension;
        for edge in &self.incoming[value.index() / self.dimension] {
            let (origin, added) = Update::origin(&edge.updates, clock);
            if origin != ZERO {
                let grows = edge.is_tick || added > 0;
                edges.push(Link {
                    target: self.value(edge.source, origin),
                    marks: if grows { Marks::TICK } else { Marks::NONE },
                });
            }
        }
        Ok(Expansion::Ordinary)
    }
}

impl Histories {
    fn value(&self, vertex: VertexId, clock: usize) -> VertexId {
        debug_assert!(clock < self.dimension);
        VertexId::new(vertex.index() * self.dimension + clock)
    }

    /// Builds the whole zone graph, and notes its edges. Gives the vertices that meet `within`.
    fn record(
        &mut self,
        explorer: &mut Explorer,
        graph: &mut ZoneGraph,
        within: &Predicate,
    ) -> Result<Vec<VertexId>, Stop> {
        let mut goals = Vec::new();
        let mut next = 0;
        while next < graph.len() {
            let vertex = VertexId::new(next);
            next += 1;
            graph.count_visit(explorer)?;
            if graph.len() * self.dimension > MOST_IDS {
                return Err(too_many_states().into());
            }
            let limits = graph.limits(explorer);
            let Some((state, zone)) = graph.symbolic_state(vertex) else {
                continue;
            };
            let general = &mut graph.kernel.general;
            for successor in general.listed_successors(&state, &zone, &limits)? {
                self.record_step(explorer, graph, vertex, &successor)?;
            }
            let follow = explorer.follow.as_ref();
            if follow.is_none_or(|matcher| matcher.accepts(&state)) {
                let stepper = &mut graph.kernel.general.stepper;
                if within.first_part(stepper, &state, zone, &limits)?.is_some() {
                    goals.push(vertex);
                }
            }
        }
        self.incoming.resize_with(graph.len(), Vec::new);
        Ok(goals)
    }

    fn record_step(
        &mut self,
        explorer: &Explorer,
        graph: &mut ZoneGraph,
        source: VertexId,
        successor: &Successor,
    ) -> Result<(), Stop> {
        let updates: &[Update] = match &successor.step {
            Some(step) => &step.updates,
            None => &[],
        };
        for target in graph.add_successor(explorer, successor)? {
            self.incoming.resize_with(graph.len(), Vec::new);
            self.incoming[target.index()].push(Incoming {
                source,
                is_tick: successor.marks == Marks::TICK,
                updates: updates.into(),
            });
            // A vector may be only half full.
            graph.other_bytes += 2 * size_of::<Incoming>() + size_of_val(updates);
        }
        Ok(())
    }

    /// The values that these differences come from: those of the left clock at the resets of the
    /// right one.
    fn sources(
        &mut self,
        explorer: &mut Explorer,
        mut waiting: Vec<Difference>,
    ) -> Result<Vec<VertexId>, Stop> {
        /// A hash set may be half empty, and is held twice while it grows.
        const SEEN_BYTES: usize = 3 * size_of::<Difference>();
        let mut seen = HashSet::new();
        let mut sources = Vec::new();
        while let Some(difference) = waiting.pop() {
            let Difference {
                vertex,
                left,
                right,
            } = difference;
            if left == ZERO || left == right {
                continue;
            }
            let is_new = seen.insert(difference);
            if !is_new {
                continue;
            }
            self.bytes += SEEN_BYTES;
            self.check_limits(explorer, size_of_val(&waiting[..]))?;
            if right == ZERO {
                sources.push(self.value(vertex, left));
                continue;
            }
            for edge in &self.incoming[vertex.index()] {
                let (left, _) = Update::origin(&edge.updates, left);
                let (right, _) = Update::origin(&edge.updates, right);
                waiting.push(Difference {
                    vertex: edge.source,
                    left,
                    right,
                });
            }
        }
        Ok(sources)
    }

    /// Now and then looks at the limits, while a stack of this size is held too.
    fn check_limits(&mut self, explorer: &mut Explorer, stack_bytes: usize) -> Result<(), Stop> {
        if self.pace.is_due() {
            explorer.check(Stats {
                bytes: (self.bytes + stack_bytes) as u64,
                ..explorer.progress()
            })?;
        }
        Ok(())
    }
}

/// Whether `left - right` has no upper bound where `within` holds. `right` may be the zero clock;
/// if it is not, a test of this difference must be known to have a finite abstraction.
pub(super) fn grows_without_bound(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    left: ClockId,
    right: ClockId,
) -> Result<bool, Stop> {
    refuse_decreases(explorer, left)?;
    let needs = within.needs(explorer.coarse(start))?;
    let abstraction = explorer.abstraction(needs.ticking(true))?;
    let observer = Observer {
        follow: explorer.follow.clone(),
        ..Observer::default()
    };
    let mut graph = ZoneGraph::new(&abstraction, observer, Ends::None);
    graph.add_all(explorer, |general, limits, sink| {
        general.roots(start, limits, sink)
    })?;
    let mut histories = Histories {
        incoming: Vec::new(),
        dimension: abstraction.dimension(),
        bytes: 0,
        pace: Pace::default(),
    };
    let goals = histories.record(explorer, &mut graph, within)?;
    let stats = graph.stats();
    explorer.report(stats);
    // The search has a place for each value, whether it gets there or not.
    let values = graph.len() * histories.dimension;
    histories.bytes = stats.bytes as usize + values * size_of::<u32>();

    let measured = |vertex| Difference {
        vertex,
        left: left.index(),
        right: right.index(),
    };
    let sources = histories.sources(explorer, goals.into_iter().map(measured).collect())?;
    Cycles::new(Marks::TICK).finds_from_any(explorer, &mut histories, sources)
}

/// The argument fails if a value on its way to `clock` can also go down.
fn refuse_decreases(explorer: &Explorer, clock: ClockId) -> Result<(), Stop> {
    let assignments = &explorer.system.description.timing.assignments;
    let mut sources = vec![clock];
    let mut next = 0;
    while let Some(&target) = sources.get(next) {
        next += 1;
        for update in assignments {
            if update.clock != target || update.from == ClockId::ZERO {
                continue;
            }
            if update.offset.min < 0 {
                let message = "this update decreases a clock, so its supremum cannot be decided";
                return Err(Stop::Undecidable(update.span.error(message)));
            }
            if !sources.contains(&update.from) {
                sources.push(update.from);
            }
        }
    }
    Ok(())
}
