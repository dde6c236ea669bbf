//! Decides whether a clock, or the difference of two, takes ever larger values.
//!
//! Follow the clock's value backwards from a state of interest: through the clocks that it was copied
//! from, to its last reset. The value is unbounded exactly if that history can hold any number of ticks or
//! positive offsets. Every path of the zone graph is a run and the graph is finite, so that is so exactly
//! if the history can pass a cycle with one of them.
//!
//! For `x - y`, follow both. While both run, time adds nothing to their difference, and offsets add only a
//! bounded amount, or else a test of the difference would have no finite abstraction. If the history of `x`
//! ends first, what is left is at most that amount. If that of `y` does, what is left is the value of `x` then.

use crate::explore::{
    Cycles, Ends, Explorer, Graph, Link, MOST_NUMBERS, NODE_BYTES, Stats, ZoneGraph,
    too_many_states,
};
use crate::kernel::Observer;
use crate::limits::Pace;
use crate::model::Update;
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::store::Marks;
use std::collections::HashSet;
use tagen_lang::id::ClockId;

/// An edge of the zone graph, seen from its target.
struct Incoming {
    source: u32,
    tick: bool,
    updates: Vec<Update>,
}

/// Its node `n * dimension + c` stands for the value of clock `c` in node `n`. Its edges lead back in time.
struct Histories {
    incoming: Vec<Vec<Incoming>>,
    dimension: u32,
    /// The memory of both graphs, and of the search so far.
    bytes: usize,
    pace: Pace,
}

impl Graph for Histories {
    fn expand(
        &mut self,
        explorer: &mut Explorer,
        node: u32,
        edges: &mut Vec<Link>,
    ) -> Result<bool, Stop> {
        self.count(explorer, NODE_BYTES, size_of_val(&edges[..]))?;
        for edge in &self.incoming[(node / self.dimension) as usize] {
            let (origin, added) = Update::origin(&edge.updates, (node % self.dimension) as usize);
            let marks = if edge.tick || added > 0 {
                Marks::TICK
            } else {
                Marks::NONE
            };
            edges.extend(
                (origin != 0).then_some((edge.source * self.dimension + origin as u32, marks)),
            );
        }
        Ok(false)
    }
}

impl Histories {
    /// The values that `left - right` in the `goals` comes from: those of `left` at the resets of `right`.
    fn sources(
        &mut self,
        explorer: &mut Explorer,
        goals: Vec<u32>,
        left: usize,
        right: usize,
    ) -> Result<Vec<u32>, Stop> {
        let mut waiting: Vec<_> = goals.into_iter().map(|node| (node, left, right)).collect();
        let mut seen = HashSet::new();
        let mut sources = Vec::new();
        while let Some(pair @ (node, left, right)) = waiting.pop() {
            if left == 0 || left == right || !seen.insert(pair) {
                continue;
            }
            self.count(explorer, 3 * size_of_val(&pair), size_of_val(&waiting[..]))?;
            if right == 0 {
                sources.push(node * self.dimension + left as u32);
                continue;
            }
            for edge in &self.incoming[node as usize] {
                let [left, right] =
                    [left, right].map(|clock| Update::origin(&edge.updates, clock).0);
                waiting.push((edge.source, left, right));
            }
        }
        Ok(sources)
    }

    /// Counts `lasting` more bytes, and now and then looks at the limits with `passing` ones beside them.
    fn count(
        &mut self,
        explorer: &mut Explorer,
        lasting: usize,
        passing: usize,
    ) -> Result<(), Stop> {
        self.bytes += lasting;
        if self.pace.is_due() {
            explorer.check(Stats {
                bytes: (self.bytes + passing) as u64,
                ..explorer.progress()
            })?;
        }
        Ok(())
    }
}

/// Whether `left - right` has no upper bound where `within` holds. `right` may be the zero clock; if it is
/// not, a test of this difference must be known to have a finite abstraction.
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
    let mut histories = Histories {
        incoming: Vec::new(),
        dimension: abstraction.dimension() as u32,
        bytes: 0,
        pace: Pace::default(),
    };
    let mut goals = Vec::new();
    let mut node = 0;
    graph.add(explorer, |general, limits, sink| {
        general.roots(start, limits, sink)
    })?;
    while (node as usize) < graph.len() {
        graph.count_visit(explorer)?;
        if graph.len() * abstraction.dimension() > MOST_NUMBERS {
            return Err(too_many_states().into());
        }
        let limits = graph.limits(explorer);
        if let Some((state, zone)) = graph.zone(node) {
            for successor in graph
                .kernel
                .general
                .listed_successors(&state, &zone, &limits)?
            {
                let updates = successor
                    .step
                    .as_ref()
                    .map_or(&[][..], |step| &step.updates);
                for target in graph.add_one(explorer, &successor)? {
                    histories.incoming.resize_with(graph.len(), Vec::new);
                    let edge = Incoming {
                        source: node,
                        tick: successor.marks == Marks::TICK,
                        updates: updates.into(),
                    };
                    graph.beside += (2 * size_of::<Incoming>() + size_of_val(updates)) as u64;
                    histories.incoming[target as usize].push(edge);
                }
            }
            let counts = explorer
                .follow
                .as_ref()
                .is_none_or(|matcher| matcher.accepts(&state));
            if counts
                && within
                    .first_part(&mut graph.kernel.general.stepper, &state, zone, &limits)?
                    .is_some()
            {
                goals.push(node);
            }
        }
        node += 1;
    }
    histories.incoming.resize_with(graph.len(), Vec::new);
    let stats = graph.stats();
    explorer.report(stats);
    // The search has a place for each clock of each node, whether it gets there or not.
    histories.bytes =
        stats.bytes as usize + graph.len() * abstraction.dimension() * size_of::<u32>();
    let mut cycles = Cycles::new(Marks::TICK);
    let sources = histories.sources(explorer, goals, left.index(), right.index())?;
    cycles.finds_from_any(explorer, &mut histories, sources)
}

/// The argument fails if a value on its way to `clock` can also go down.
fn refuse_decreases(explorer: &Explorer, clock: ClockId) -> Result<(), Stop> {
    let (mut sources, mut next) = (vec![clock], 0);
    while let Some(&target) = sources.get(next) {
        let assignments = explorer.system.description.timing.assignments.iter();
        for update in
            assignments.filter(|update| update.clock == target && update.from != ClockId::ZERO)
        {
            if update.offset.min < 0 {
                return Err(Stop::Undecidable(update.span.error(
                    "this update decreases a clock, so its supremum cannot be decided",
                )));
            }
            sources.extend((!sources.contains(&update.from)).then_some(update.from));
        }
        next += 1;
    }
    Ok(())
}
