//! The L and U bounds of each clock in each location (Behrmann, Bouyer, Fleury and Larsen, "Static
//! guard analysis in timed automata verification"), with clock copies.
//!
//! The runtime widens a zone by the largest bounds among the locations of its processes. That is
//! sound if those cover every test of a clock's present value, on any run from there. A bound that
//! is too large only costs states, so whatever is in doubt counts. The bounds are the least that
//! meet these conditions:
//!
//! 1. A location covers its invariant, and the guards of the edges that leave it.
//! 2. An edge's source covers its target, except for the clocks that the edge surely sets.
//! 3. If an edge may copy, as in `x = y + c`, a later test of `x` against `k` is a test of the
//!    present `y` against `k - c`. So the source covers that, for the least `c`, and for each `k`
//!    of this process after the copy or of any other process in any location.
//! 4. If that `c` may be negative, the source covers the test of `y` against `-c`, on both sides,
//!    which decides whether the update is legal.
//! 5. A test that decides whether a step blocks another counts on both sides: see
//!    [`super::blocking`].
//!
//! One process at a time is enough. A test is carried back along the edges of the process that
//! makes it, by 1 and 2. If another process sets the clock meanwhile, the bound is needless but
//! harmless, and if it copies into the clock, it takes the test over by 3.
//!
//! Tests of differences are left to [`super::timing`]. The runtime adds a query's constants.

use super::blocking::Blocking;
use super::effects::{Effect, Effects};
use super::ranges::{AtomRanges, Ranges, limited};
use super::timing::TimingBuilder;
use crate::network::{Conditional, Edge, Guard, Network};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use tagen_lang::description::{ClockBounds, NO_BOUND, Timing};
use tagen_lang::diagnostic::Result;
use tagen_lang::id::ClockId;
use tagen_lang::needs::{LARGEST_CONSTANT, Unbounded};

/// What [`Address::clocks`](tagen_lang::ir::Address::clocks) gives for the zero clock.
const ZERO_CLOCK: std::ops::Range<usize> = 0..1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Side {
    /// L, for `x > c` and `x >= c`.
    Lower,
    /// U, for `x < c` and `x <= c`.
    Upper,
}

impl Side {
    const BOTH: [Self; 2] = [Self::Lower, Self::Upper];
}

/// Which outcomes of a guard a step can depend on.
#[derive(Clone, Copy)]
enum Polarity {
    /// Only that it holds.
    Positive,
    /// Also that it fails. The negation of a constraint bounds its clock from the other side.
    Both,
}

impl Polarity {
    fn of(edge: &Edge) -> Self {
        match edge.port() {
            // A broadcast's receiver stays behind where its guard fails.
            Some(port) if port.broadcast && !port.sends => Self::Both,
            // Whether a weak party joins does not depend on the clocks.
            _ => Self::Positive,
        }
    }
}

#[derive(Clone, Copy)]
struct Bound {
    constant: i64,
    /// Through how many decreasing copies it was carried back from its test.
    decreases: usize,
}

impl Bound {
    fn of_test(constant: i64) -> Self {
        Self {
            constant,
            decreases: 0,
        }
    }
}

/// By clock and side. It holds neither the zero clock nor a negative constant.
#[derive(Clone, Default)]
struct Bounds(BTreeMap<(usize, Side), Bound>);

impl Bounds {
    fn get(&self, clock: usize, side: Side) -> Option<Bound> {
        self.0.get(&(clock, side)).copied()
    }

    fn constant(&self, clock: usize, side: Side) -> i64 {
        let bound = self.get(clock, side);
        bound.map_or(NO_BOUND, |bound| bound.constant)
    }

    /// Tells whether that changed anything.
    fn raise(&mut self, clock: usize, side: Side, bound: Bound) -> bool {
        if clock == ClockId::ZERO.index() || bound.constant <= self.constant(clock, side) {
            return false;
        }
        self.0.insert((clock, side), bound);
        true
    }

    /// Raises these to cover `other`, and tells whether that changed anything.
    fn merge(&mut self, other: &Self) -> bool {
        let mut raised = false;
        for (&(clock, side), &bound) in &other.0 {
            raised |= self.raise(clock, side, bound);
        }
        raised
    }

    fn covers(&self, other: &Self) -> bool {
        let mut wanted = other.0.iter();
        wanted.all(|(&(clock, side), bound)| bound.constant <= self.constant(clock, side))
    }

    fn raise_both_sides(&mut self, clock: usize, bound: Bound) {
        for side in Side::BOTH {
            self.raise(clock, side, bound);
        }
    }

    fn forget(&mut self, clock: usize) {
        for side in Side::BOTH {
            self.0.remove(&(clock, side));
        }
    }

    fn to_list(&self) -> Vec<ClockBounds> {
        let clocks: BTreeSet<usize> = self.0.keys().map(|&(clock, _)| clock).collect();
        let entry = |clock| ClockBounds {
            clock: ClockId(clock as u32),
            lower: self.constant(clock, Side::Lower),
            upper: self.constant(clock, Side::Upper),
        };
        clocks.into_iter().map(entry).collect()
    }
}

/// A location of any process.
#[derive(Default)]
struct Vertex {
    process: usize,
    bounds: Bounds,
    incoming: Vec<IncomingEdge>,
}

struct IncomingEdge {
    /// The number of its source's vertex.
    source: usize,
    effects: Vec<Effect>,
}

/// Carries bounds backwards along the edges, until conditions 2 to 4 hold.
struct Solver {
    /// The locations of all processes in a row.
    vertices: Vec<Vertex>,
    /// For each process, the largest bounds of any of its locations. Only copies need them.
    anywhere: Vec<Bounds>,
    /// How many pairs there are of a decreasing assignment and a clock that it may set. A bound
    /// that came through more has gone round a cycle which raises it, and would grow for ever.
    most_decreases: usize,
}

impl Solver {
    /// This ends, since bounds only grow, and only a decreasing copy makes a larger constant.
    fn solve(&mut self) -> Result<()> {
        let edges = self.vertices.iter().flat_map(|vertex| &vertex.incoming);
        let has_copies = edges.flat_map(|edge| &edge.effects).any(Effect::copies);
        loop {
            self.propagate()?;
            // Without copies, no process depends on the bounds of another.
            if !has_copies {
                return Ok(());
            }
            let mut raised = false;
            for vertex in &self.vertices {
                raised |= self.anywhere[vertex.process].merge(&vertex.bounds);
            }
            if !raised {
                return Ok(());
            }
        }
    }

    /// Meets the conditions for the present `anywhere`.
    fn propagate(&mut self) -> Result<()> {
        let mut queue: VecDeque<usize> = (0..self.vertices.len()).rev().collect();
        let mut is_queued = vec![true; self.vertices.len()];
        while let Some(target) = queue.pop_front() {
            is_queued[target] = false;
            for at in 0..self.vertices[target].incoming.len() {
                let edge = &self.vertices[target].incoming[at];
                let source = edge.source;
                let before = self.before(edge, &self.vertices[target])?;
                let raised = self.vertices[source].bounds.merge(&before);
                if raised && !is_queued[source] {
                    is_queued[source] = true;
                    queue.push_back(source);
                }
            }
        }
        Ok(())
    }

    /// What the source of `edge` must cover for the sake of its update and its `target`.
    fn before(&self, edge: &IncomingEdge, target: &Vertex) -> Result<Bounds> {
        debug_assert_eq!(self.vertices[edge.source].process, target.process);
        let mut bounds = target.bounds.clone();
        for effect in edge.effects.iter().rev() {
            // This is found first and added last, so that `x = x + c` keeps a bound on `x`.
            let on_sources = self.on_sources(effect, target.process, &bounds)?;
            // Condition 2.
            if effect.certain {
                debug_assert_eq!(effect.clocks.len(), 1);
                bounds.forget(effect.clocks.start);
            }
            bounds.merge(&on_sources);
        }
        Ok(bounds)
    }

    /// The bounds on the clocks that `effect` reads, if its `process` has those `after` it.
    fn on_sources(&self, effect: &Effect, process: usize, after: &Bounds) -> Result<Bounds> {
        let mut bounds = Bounds::default();
        if !effect.copies() {
            return Ok(bounds);
        }
        // Condition 3.
        for clock in effect.clocks.clone() {
            for side in Side::BOTH {
                let Some(bound) = self.largest_bound(clock, side, process, after) else {
                    continue;
                };
                let bound = self.carry_back(bound, effect)?;
                for from in effect.from.clone() {
                    bounds.raise(from, side, bound);
                }
            }
        }
        // Condition 4.
        if effect.may_decrease() {
            for from in effect.from.clone() {
                bounds.raise_both_sides(from, Bound::of_test(-effect.offset.min));
            }
        }
        Ok(bounds)
    }

    /// The largest among the `own` bounds of `process` and those of the others, wherever they are.
    fn largest_bound(
        &self,
        clock: usize,
        side: Side,
        process: usize,
        own: &Bounds,
    ) -> Option<Bound> {
        let earlier = &self.anywhere[..process];
        let later = &self.anywhere[process + 1..];
        let all = earlier.iter().chain(later).chain([own]);
        all.filter_map(|bounds| bounds.get(clock, side))
            .max_by_key(|bound| bound.constant)
    }

    /// What a bound on the clock that `copy` sets asks of the clock that it reads.
    fn carry_back(&self, bound: Bound, copy: &Effect) -> Result<Bound> {
        // Neither term is past `LARGEST_CONSTANT` in size, so the difference cannot overflow.
        debug_assert!((0..=LARGEST_CONSTANT).contains(&bound.constant));
        debug_assert!(copy.offset.min.abs() <= LARGEST_CONSTANT);
        let constant = bound.constant - copy.offset.min;
        let decreases = bound.decreases + usize::from(copy.may_decrease());
        if decreases > self.most_decreases || constant > LARGEST_CONSTANT {
            return Err(Unbounded::Update(copy.span).explain(copy.span));
        }
        Ok(Bound {
            constant,
            decreases,
        })
    }

    /// Whether conditions 2 to 4 hold on every edge.
    fn is_solved(&self) -> bool {
        self.vertices.iter().all(|target| {
            target.incoming.iter().all(|edge| {
                let source = &self.vertices[edge.source];
                let before = self.before(edge, target);
                before.is_ok_and(|before| source.bounds.covers(&before))
            })
        })
    }
}

/// Reads a network's tests and updates.
struct Reader<'a> {
    network: &'a Network,
    ranges: &'a Ranges,
    blocking: &'a Blocking,
    timing: TimingBuilder,
}

impl Reader<'_> {
    /// The graph of all locations, with the bounds of conditions 1 and 5.
    fn read(&mut self) -> Result<Solver> {
        let network = self.network;
        let description = &network.description;
        let mut vertices = Vec::new();
        let mut first_vertices = Vec::new();
        for (process, invariants) in network.invariants.iter().enumerate() {
            first_vertices.push(vertices.len());
            for (invariant, &blocks) in invariants.iter().zip(&self.blocking.invariants[process]) {
                let mut vertex = Vertex {
                    process,
                    ..Vertex::default()
                };
                let ranges = &self.ranges.invariants[vertices.len()];
                let polarity = if blocks {
                    Polarity::Both
                } else {
                    Polarity::Positive
                };
                self.cover(invariant, ranges, polarity, &mut vertex.bounds)?;
                vertices.push(vertex);
            }
        }

        let updates = Effects::new(&description.program, self.ranges, description.clocks.len())?;
        let mut most_decreases = 0;
        debug_assert_eq!(description.transitions.len(), network.edges.len());
        for (number, edge) in network.edges.iter().enumerate() {
            let transition = &description.transitions[number];
            let first = first_vertices[transition.process.index()];
            let source = first + transition.source.index();
            let target = first + transition.target.index();
            let effects = updates.of(&edge.update)?;
            let at_source = &mut vertices[source].bounds;
            let mut polarity = Polarity::of(edge);
            if self.blocking.edges[number] {
                polarity = Polarity::Both;
                let invariants = &network.invariants[transition.process.index()];
                let invariant = &invariants[transition.target.index()];
                let ranges = &self.ranges.invariants[target];
                at_source.merge(&self.entry_tests(invariant, ranges, &effects)?);
            }
            self.cover(
                &edge.guard,
                &self.ranges.guards[number],
                polarity,
                at_source,
            )?;
            for effect in &effects {
                self.timing.add_effect(effect)?;
                if effect.may_decrease() {
                    most_decreases += effect.clocks.len();
                }
            }
            let incoming = IncomingEdge { source, effects };
            vertices[target].incoming.push(incoming);
        }
        Ok(Solver {
            vertices,
            anywhere: vec![Bounds::default(); description.processes.len()],
            most_decreases,
        })
    }

    /// Both sides of what a target's `invariant` asks of the clocks that `effects` may leave alone.
    fn entry_tests(
        &mut self,
        invariant: &Guard,
        ranges: &AtomRanges,
        effects: &[Effect],
    ) -> Result<Bounds> {
        let mut bounds = Bounds::default();
        self.cover(invariant, ranges, Polarity::Both, &mut bounds)?;
        for effect in effects.iter().filter(|effect| effect.certain) {
            bounds.forget(effect.clocks.start);
        }
        Ok(bounds)
    }

    /// Raises `bounds` to cover every test that `guard` may make: each constraint, whether or not
    /// it applies, on each clock that it may mean, with the largest constant that it may have.
    fn cover(
        &mut self,
        guard: &Guard,
        ranges: &AtomRanges,
        polarity: Polarity,
        bounds: &mut Bounds,
    ) -> Result<()> {
        let description = &self.network.description;
        debug_assert_eq!(guard.atoms.len(), ranges.len());
        for (Conditional { atom, .. }, &range) in guard.atoms.iter().zip(ranges) {
            debug_assert_eq!(atom.denominator, description.scale, "bounds have one unit");
            let range = limited(range, atom.range);
            self.timing.add_test(atom, range)?;
            let left = atom.left.clocks(description.clocks.len());
            let right = atom.right.clocks(description.clocks.len());
            let (clocks, side, constant) = if right == ZERO_CLOCK {
                (left, Side::Upper, range.max)
            } else if left == ZERO_CLOCK {
                // `0 - x < c` is `x > -c`. `add_test` has refused a `c` that cannot be negated.
                (right, Side::Lower, -range.min)
            } else {
                continue;
            };
            let bound = Bound::of_test(constant);
            for clock in clocks {
                match polarity {
                    Polarity::Positive => _ = bounds.raise(clock, side, bound),
                    Polarity::Both => bounds.raise_both_sides(clock, bound),
                }
            }
        }
        Ok(())
    }
}

pub(super) struct Inferred {
    /// For each process, those of each location.
    pub bounds: Vec<Vec<Vec<ClockBounds>>>,
    pub timing: Timing,
}

/// It fails if there are no finite bounds, or if a key could not hold them.
pub(super) fn infer(network: &Network, ranges: &Ranges, blocking: &Blocking) -> Result<Inferred> {
    let mut reader = Reader {
        network,
        ranges,
        blocking,
        timing: TimingBuilder::new(&network.description),
    };
    let mut solver = reader.read()?;
    solver.solve()?;
    debug_assert!(solver.is_solved());

    let mut bounds = vec![Vec::new(); network.description.processes.len()];
    let mut largest = 0;
    for vertex in &solver.vertices {
        bounds[vertex.process].push(vertex.bounds.to_list());
        for bound in vertex.bounds.0.values() {
            largest = largest.max(bound.constant);
        }
    }
    debug_assert!(largest <= LARGEST_CONSTANT);
    Ok(Inferred {
        bounds,
        timing: reader.timing.finish(largest),
    })
}
