//! Where the values of clocks come from, in a part of the zone graph.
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
//!
//! A cycle without a tick takes time too, if it resets some clock to 0, has a guard that needs that
//! clock to be at least 1, and sets it in no other way. From each reset to the next such guard a
//! unit of time then passes, in any run that takes those steps.

use crate::explore::{Cycles, Expansion, Explorer, Graph, Link, Stats, VERTEX_BYTES};
use crate::kernel::Successor;
use crate::limits::{Pace, heap_bytes};
use crate::model::Update;
use crate::stop::Stop;
use crate::store::{Id, Marks, VertexId};
use std::collections::HashSet;
use tagen_lang::id::ClockId;
use tagen_zones::Bound;

/// The index of the clock that is always zero. A history that comes to it has ended in a reset.
const ZERO: usize = ClockId::ZERO.index();

/// An edge of the zone graph, seen from its target.
struct Incoming {
    source: VertexId,
    is_tick: bool,
    updates: Vec<Update>,
    /// The clocks that must be at least 1 before it.
    awaited: Vec<usize>,
}

impl Incoming {
    /// One that neither tests nor sets a clock.
    fn plain(source: VertexId) -> Self {
        Self {
            source,
            is_tick: false,
            updates: Vec::new(),
            awaited: Vec::new(),
        }
    }
}

/// What the edges so far do with a clock.
#[derive(Clone, Copy, Default)]
struct Uses {
    is_awaited: bool,
    is_reset: bool,
    /// Whether it is given any other value than 0.
    is_set: bool,
}

/// What shows that a value grows along a cycle.
#[derive(Clone, Copy)]
enum Evidence {
    TickOrOffset,
    /// The cycle resets this clock, and waits for it.
    Timer(usize),
}

impl Evidence {
    /// The marks that a cycle must have.
    fn wanted(self) -> Marks {
        match self {
            Self::TickOrOffset => Marks::TICK,
            Self::Timer(_) => Marks::visit(0).with(Marks::visit(1)),
        }
    }

    /// Those of an edge that has `added` to the value.
    fn marks(self, edge: &Incoming, added: i128) -> Marks {
        let mark_if = |holds: bool, marks: Marks| if holds { marks } else { Marks::NONE };
        match self {
            Self::TickOrOffset => mark_if(edge.is_tick || added > 0, Marks::TICK),
            Self::Timer(clock) => {
                let resets = edge.updates.iter().any(|update| update.clock == clock);
                let awaits = edge.awaited.contains(&clock);
                mark_if(resets, Marks::visit(0)).with(mark_if(awaits, Marks::visit(1)))
            }
        }
    }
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
pub(super) struct Histories {
    /// For each vertex of the zone graph.
    incoming: Vec<Vec<Incoming>>,
    /// For each clock, with the zero clock.
    uses: Vec<Uses>,
    /// What the search that is under way looks for.
    evidence: Evidence,
    /// The memory of both graphs, and of that search so far.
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
        let clock = value.index() % self.dimension();
        for edge in &self.incoming[value.index() / self.dimension()] {
            let (origin, added) = Update::origin(&edge.updates, clock);
            if origin != ZERO {
                edges.push(Link {
                    target: self.value(edge.source, origin),
                    marks: self.evidence.marks(edge, added),
                });
            }
        }
        Ok(Expansion::Ordinary)
    }
}

impl Histories {
    pub fn new(dimension: usize) -> Self {
        Self {
            incoming: Vec::new(),
            uses: vec![Uses::default(); dimension],
            evidence: Evidence::TickOrOffset,
            bytes: 0,
            pace: Pace::default(),
        }
    }

    /// The number of clocks, with the zero clock.
    pub fn dimension(&self) -> usize {
        self.uses.len()
    }

    fn value(&self, vertex: VertexId, clock: usize) -> VertexId {
        debug_assert!(clock < self.dimension());
        VertexId::new(vertex.index() * self.dimension() + clock)
    }

    /// Makes room for the edges into so many vertices of the zone graph.
    pub fn extend_to(&mut self, vertices: usize) {
        debug_assert!(vertices >= self.incoming.len());
        self.incoming.resize_with(vertices, Vec::new);
    }

    /// Notes an edge of the zone graph, and gives the memory that this takes.
    pub fn record(&mut self, source: VertexId, successor: &Successor, target: VertexId) -> usize {
        let mut edge = Incoming::plain(source);
        edge.is_tick = successor.marks == Marks::TICK;
        if let Some(step) = &successor.step {
            edge.updates.clone_from(&step.updates);
            for condition in &step.conditions {
                if condition.left == ZERO && condition.bound <= Bound::at_most(-1) {
                    edge.awaited.push(condition.right);
                    self.uses[condition.right].is_awaited = true;
                }
            }
        }
        for update in &edge.updates {
            let uses = &mut self.uses[update.clock];
            if update.from == ZERO && update.offset == 0 {
                uses.is_reset = true;
            } else {
                uses.is_set = true;
            }
        }
        self.add(edge, target)
    }

    /// The same for an edge that does nothing, from a vertex to one that it subsumes.
    pub fn record_subsumption(&mut self, large: VertexId, small: VertexId) -> usize {
        self.add(Incoming::plain(large), small)
    }

    fn add(&mut self, edge: Incoming, target: VertexId) -> usize {
        // A vector may be only half full.
        let bytes =
            2 * size_of::<Incoming>() + heap_bytes(&edge.updates) + heap_bytes(&edge.awaited);
        self.incoming[target.index()].push(edge);
        bytes
    }

    /// Whether the edges so far let `left - right` grow without bound on the way to the `goals`.
    /// They and the zone graph take `held` bytes.
    pub fn show_growth(
        &mut self,
        explorer: &mut Explorer,
        goals: &[VertexId],
        left: ClockId,
        right: ClockId,
        held: usize,
    ) -> Result<bool, Stop> {
        // A search has a place for each value, whether it gets there or not.
        let values = self.incoming.len() * self.dimension();
        let held = held + values * size_of::<u32>();
        self.bytes = held;
        let measured = |&vertex: &VertexId| Difference {
            vertex,
            left: left.index(),
            right: right.index(),
        };
        let sources = self.sources(explorer, goals.iter().map(measured).collect())?;
        let mut kinds = vec![Evidence::TickOrOffset];
        for (clock, uses) in self.uses.iter().enumerate() {
            if uses.is_awaited && uses.is_reset && !uses.is_set {
                kinds.push(Evidence::Timer(clock));
            }
        }
        for evidence in kinds {
            self.evidence = evidence;
            self.bytes = held + 2 * size_of_val(&sources[..]);
            if Cycles::new(evidence.wanted()).finds_from_any(explorer, self, sources.clone())? {
                return Ok(true);
            }
        }
        Ok(false)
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
