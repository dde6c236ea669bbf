//! Which values each variable, each bound of a clock and each offset of a clock can take at all.
//!
//! UPPAAL's plain `int` spans 65536 values, of which a model uses a few. Knowing which keeps states
//! small, and above all keeps the bounds of clocks that are compared with variables small. A range
//! that misses a value would give a cell too few bits and a clock too small a bound, and so a wrong
//! verdict.
//!
//! Each slot has one *shared* range, whatever the locations, since `go` may start in any. A *round*
//! walks each edge, invariant and function from the shared ranges, and gives the initial values
//! and all that the walks save. Within a walk, order and conditions count: see [`path`]. A walk
//! need not see a process change its location, since only a query can read that.
//!
//! If shared ranges hold their own round, then by induction on the length of a run they hold each
//! variable between any two updates, and that round's walks have seen all that any run does.
//! Nothing else is relied on, so the way to such ranges is free: they are grown from nothing with
//! [`widening`], and then replaced by their round while that still holds its own.
//!
//! The declared ranges are the last resort. They hold their own round, since assigning a value
//! outside one is a fault, which ends the run.

mod inlining;
mod ledger;
mod path;
mod slots;
#[cfg(test)]
mod tests;
mod walk;
mod widening;

use super::footprint::{Flags, Footprints};
use super::partners::Interference;
use crate::network::Network;
use ledger::{Record, Refuted};
use slots::{Slots, Tree, apply, declared_ranges, join};
use tagen_lang::arithmetic::Range;
use tagen_lang::id::{FunctionId, SiteId};
use tagen_lang::ir::{Cell, Storage};
use walk::{Context, Unit, walk};
use widening::{Widening, widen_fully};

// These trade precision for time. Any values are sound.
/// From this round on, a condition that cannot hold yet does not end a path.
const ROUNDS_WITH_DEAD_CODE: usize = 48;
/// From this round on, a range that grows is widened to its declared end.
const ROUNDS_WITH_THRESHOLDS: usize = 120;
/// Both begin early, once the work so far is that of walking all the code so many times,
const MOST_PASSES: usize = 32;
/// and this much more, which takes about half a second.
const FREE_WORK: usize = 500_000;
/// After this many rounds, the declared ranges are taken as they are.
const MOST_ROUNDS: usize = 200;
/// The most rounds that follow once nothing grows.
const NARROWING_ROUNDS: usize = 8;

/// The bound of each clock constraint of a guard, or `None` for one that is never evaluated.
pub(super) type AtomRanges = Vec<Option<Range>>;

pub(super) struct Ranges {
    /// All that each cell ever holds, even in the middle of an update.
    pub cells: Vec<Range>,
    /// For each edge.
    pub guards: Vec<AtomRanges>,
    /// For the locations of all processes in a row.
    pub invariants: Vec<AtomRanges>,
    /// By the site of an assignment to a clock.
    offsets: Vec<Option<Range>>,
    /// By the site of an assignment to a cell.
    overflows: Vec<bool>,
}

impl Ranges {
    pub fn infer(network: &Network, footprints: &Footprints) -> Self {
        Self::infer_inlining(network, footprints, inlining::choose(network))
    }

    /// `inlined` tells of each function whether its calls are followed.
    fn infer_inlining(network: &Network, footprints: &Footprints, inlined: Vec<bool>) -> Self {
        let mut solver = Solver::new(Context {
            network,
            footprints,
            interference: Interference::new(network, footprints),
            inlined,
        });
        let grown = solver.grow();
        let narrowed = solver.narrow(grown);
        solver.finish(&narrowed)
    }

    /// The offset of the assignment to a clock at `site`, or `None` if it is never evaluated.
    pub fn offset(&self, site: SiteId) -> Option<Range> {
        self.offsets[site.index()]
    }

    /// Whether the assignment to a variable at `site` may be out of range, from any state within
    /// the shared ranges, reachable or not.
    pub fn may_overflow(&self, site: SiteId) -> bool {
        self.overflows[site.index()]
    }
}

/// An inferred range, cut to the `limits` that its expression is known to keep.
pub(super) fn limited(inferred: Option<Range>, limits: Range) -> Range {
    // Any range is sound for an expression that is never evaluated.
    inferred.unwrap_or(Range::only(0)).within(limits)
}

/// What a cell may hold before any update.
fn initial_range(cell: &Cell) -> Range {
    match cell.storage {
        Storage::Variable | Storage::Meta | Storage::Scratch => Range::only(cell.initial),
        Storage::Location | Storage::Clock | Storage::Channel => cell.range,
    }
}

/// All that a round depends on.
#[derive(Clone)]
struct Assumption {
    shared: Slots,
    refuted: Refuted,
}

impl Assumption {
    fn holds(&self, round: &Slots) -> bool {
        let mut slots = self.shared.iter().zip(round);
        slots.all(|(&shared, &saved)| join(shared, saved) == shared)
    }
}

struct Solver<'a> {
    context: Context<'a>,
    declared: Vec<Range>,
    widening: Widening,
    /// The edges, then the invariants, then the functions.
    units: Vec<Unit<'a>>,
    /// What the walk of each unit finds under `last`.
    records: Vec<Record>,
    /// That of the last round.
    last: Option<Assumption>,
    /// That of all walks so far.
    work: usize,
}

impl<'a> Solver<'a> {
    fn new(context: Context<'a>) -> Self {
        let network = context.network;
        let program = &network.description.program;
        let edges = (0..network.edges.len()).map(Unit::Edge);
        let invariants = network.invariants.iter().flatten().map(Unit::Invariant);
        let functions = (0..program.functions.len() as u32).map(FunctionId);
        let mut units: Vec<Unit> = edges.chain(invariants).collect();
        units.extend(functions.map(Unit::Function));
        let declared = declared_ranges(program);
        Self {
            context,
            widening: Widening::new(network, declared.len()),
            declared,
            records: units.iter().map(|_| Record::default()).collect(),
            units,
            last: None,
            work: 0,
        }
    }

    fn initial(&self) -> Slots {
        let description = &self.context.network.description;
        let cells = &description.program.cells;
        let mut slots: Slots = cells.iter().map(initial_range).map(Some).collect();
        // These may wrap around.
        for cell in &description.idle_meta {
            slots[cell.index()] = Some(cells[cell.index()].range);
        }
        slots.resize(self.declared.len(), None);
        slots
    }

    /// Only those units are walked again that have read a range which has changed.
    fn round(&mut self, assumption: &Assumption) -> Slots {
        let Assumption { shared, refuted } = assumption;
        let last = self.last.replace(assumption.clone());
        let changed = last
            .filter(|last| last.refuted == *refuted)
            .map(|last| Flags::new(last.shared.iter().zip(shared).map(|(old, new)| old != new)));
        let tree = Tree::new(shared);
        for (&unit, record) in self.units.iter().zip(&mut self.records) {
            if let Some(changed) = &changed
                && !record.reads.iter().any(|slots| changed.any_in(slots))
            {
                continue;
            }
            *record = walk(&self.context, unit, &tree, *refuted);
            self.work += record.work();
            for comparison in std::mem::take(&mut record.comparisons) {
                self.widening.note(comparison);
            }
        }
        let mut slots = self.initial();
        let saved = self.records.iter().flat_map(|record| &record.saved);
        let program = &self.context.network.description.program;
        apply(saved, &mut slots, &self.declared, program);
        slots
    }

    /// Shared ranges that hold their own round.
    fn grow(&mut self) -> Assumption {
        let mut assumption = Assumption {
            shared: self.initial(),
            refuted: Refuted::Ends,
        };
        for number in 0..MOST_ROUNDS {
            let pass: usize = self.records.iter().map(Record::work).sum();
            let is_late = self.work > MOST_PASSES * pass + FREE_WORK;
            if number >= ROUNDS_WITH_DEAD_CODE || is_late {
                assumption.refuted = Refuted::GoesOn;
            }
            let round = self.round(&assumption);
            if assumption.holds(&round) {
                return assumption;
            }
            for (slot, shared) in assumption.shared.iter_mut().enumerate() {
                let joined = join(*shared, round[slot]);
                *shared = match (*shared, joined) {
                    (Some(old), Some(new)) if new != old => {
                        let widened = if number < ROUNDS_WITH_THRESHOLDS && !is_late {
                            self.widening.widen(slot, old, new)
                        } else {
                            widen_fully(old, new)
                        };
                        Some(widened.within(self.declared[slot]))
                    }
                    _ => joined,
                };
            }
        }
        assumption.shared = self.declared.iter().copied().map(Some).collect();
        assumption
    }

    /// Takes back some of the widening. Each step is checked, since smaller shared ranges may
    /// change what a walk remembers, and so what it saves.
    fn narrow(&mut self, mut sound: Assumption) -> Assumption {
        let mut candidate = Assumption {
            shared: self.round(&sound),
            refuted: Refuted::Ends,
        };
        for _ in 0..NARROWING_ROUNDS {
            if candidate.shared == sound.shared {
                break;
            }
            let round = self.round(&candidate);
            if !candidate.holds(&round) {
                break;
            }
            sound = candidate.clone();
            candidate.shared = round;
        }
        sound
    }

    fn finish(mut self, assumption: &Assumption) -> Ranges {
        let round = self.round(assumption);
        assert!(assumption.holds(&round), "the ranges hold their own round");
        let network = self.context.network;
        let program = &network.description.program;

        let mut held = self.initial();
        let stored = self.records.iter().flat_map(|record| &record.stored);
        apply(stored, &mut held, &self.declared, program);
        let mut cells = Vec::new();
        for (cell, held) in program.cells.iter().zip(held) {
            cells.push(match cell.storage {
                // It takes no room in a state, and code that no walk has seen may write it: a
                // channel's index, a clock's rate, or a query.
                Storage::Scratch => cell.range,
                _ => held.expect("each cell has an initial value"),
            });
        }

        let mut offsets = vec![None; program.sites.len()];
        for &(site, range) in self.records.iter().flat_map(|record| &record.offsets) {
            offsets[site.index()] = join(offsets[site.index()], Some(range));
        }
        let mut overflows = vec![false; program.sites.len()];
        for site in self.records.iter().flat_map(|record| &record.overflows) {
            overflows[site.index()] = true;
        }
        let locations = network.invariants.iter().map(Vec::len).sum();
        let mut bounds = self.records.into_iter().map(|record| record.bounds);
        Ranges {
            cells,
            guards: bounds.by_ref().take(network.edges.len()).collect(),
            invariants: bounds.take(locations).collect(),
            offsets,
            overflows,
        }
    }
}
