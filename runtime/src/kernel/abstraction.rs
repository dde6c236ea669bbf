//! Which valuations a search may treat as alike: the model's LU bounds, joined with what a query
//! needs.
//!
//! LU bounds do not see clock differences, so zones are also split along each difference that is
//! tested, and only zones on the same sides are compared.
//!
//! With stopwatches, the zones of a search have more than is reachable, and never less:
//!
//! - If `v'` simulates `v` under LU bounds, it can take the same steps and the very same delays. A
//!   delay adds one amount to a clock in both, whether that is the delay or zero, and the relation
//!   looks at each clock alone. So widening, subsumption, inactive clocks, and L = U for priorities
//!   and deadlocks hold as they are.
//! - But a delay can carry a difference to its other side, at a time that depends on values past
//!   all bounds. So beside differences no simulation is relied on. A key is then a list of atoms,
//!   whose zone includes the exact one, and which covers only the keys whose zones it includes. Any
//!   bounds are sound for that, and high ones only make it more precise.

use super::comparison;
use super::compiled::{Compiled, PackedParts};
use super::merging::Merging;
use crate::limits::{Limit, Limits};
use crate::model::System;
use std::collections::BTreeSet;
use std::iter::zip;
use std::sync::Arc;
use tagen_lang::description::{
    Assignment, Ceiling, ClockBounds, Description, Difference, Location,
};
use tagen_lang::id::ClockId;
use tagen_lang::needs::{Needs, Unbounded};
use tagen_lang::symmetry::Renaming;
use tagen_zones::{
    AnyZone, BLOCK_BYTES, Block, Bound, Constraint, Key, KeyFormat, KeyOrder, Lu, Precision, Row,
    Rows, Tables, Width, Zones,
};

/// By what factor an abstraction may exceed a coarser one, in its largest constant and in its
/// numbers of bounds and of differences, and still be near it.
const NEAR: usize = 2;

/// Up to this dimension, it is quicker to keep all clocks than to find out which are active.
const FEW_CLOCKS: usize = 16;

/// The guided kernel tries both sides of each difference whose clock is set, where a dynamic zone
/// reads one entry. Up to so many it is still the quicker.
const FEW_DIFFERENCES: usize = 16;

pub(crate) struct Abstraction {
    /// Its locations have the query's local bounds too.
    pub system: Arc<System>,
    /// `None` unless the model's packed zone can read and write the columns of these keys.
    pub(super) packed: Option<PackedParts>,
    /// What was asked for, before it was closed.
    pub needs: Needs,
    pub merging: Merging,
    pub zones: Zones,
    pub format: KeyFormat,
    /// The bounds that hold in every state.
    pub(super) floor: Lu,
    /// The largest of all bounds, in any state.
    largest: i64,

    pub(super) suits_fast_kernel: bool,
}

/// A part of a zone that lies on one side of each difference seen so far.
struct Part {
    zone: AnyZone,
    /// For each of them, whether it holds.
    sides: Vec<bool>,
}

impl Part {
    /// The piece where `test`, which cuts this part in two, `holds` or fails.
    fn on_side(&self, test: Constraint, holds: bool) -> Self {
        let side = if holds { test } else { test.negated() };
        let zone = self.zone.clone().and([&side]);
        Self {
            zone: zone.expect("the test cuts the zone"),
            sides: [&self.sides[..], &[holds]].concat(),
        }
    }
}

/// Any period shows divergence; a long one adds the fewest zones.
fn tick_period(largest: i64) -> i64 {
    largest.max(1)
}

/// Only L = U preserves deadlocks. They do not depend on the clock of the ticks.
fn merge_sides(lower: &mut i64, upper: &mut i64) {
    *lower = (*lower).max(*upper);
    *upper = *lower;
}

fn to_constraint(test: Difference) -> Constraint {
    let bound = Bound::new(test.bound.into(), test.strict);
    Constraint::new(test.left.index(), test.right.index(), bound)
}

/// In units of which `factor` make one of the model's.
fn ceiling_constraint(ceiling: &Ceiling, factor: i64) -> Constraint {
    // Only a negative constant can saturate, and it stays one that no clock meets.
    let constant = ceiling.constant.saturating_mul(factor);
    let bound = Bound::new(constant.into(), ceiling.strict);
    Constraint::new(ceiling.clock.index(), 0, bound)
}

/// Whether the model's packed zone is exact under `needs`, for tests of single clocks.
fn fits_packed_zone(description: &Description, needs: &Needs, largest: i64) -> bool {
    // It was compiled with the model's own clocks and lane.
    let width = Width::for_zones(largest);
    let is_as_compiled =
        !needs.ticking && width.is_some() && width == Width::for_zones(description.timing.largest);
    let copies_with_offset = |update: &Assignment| {
        update.from != ClockId::ZERO && (update.offset.min != 0 || update.offset.max != 0)
    };
    is_as_compiled
        && !description
            .timing
            .assignments
            .iter()
            .any(copies_with_offset)
}

/// Whether the model has many clocks, of which few seem to be active at a time. A matrix of all of
/// them would then be mostly waste. The initial locations stand for all.
fn is_sparse(description: &Description) -> bool {
    /// Up to here a column fits two registers, and the waste is small.
    const MANY: usize = 32;
    /// At most one in so many is active.
    const FEW: usize = 4;
    let locations = description
        .processes
        .iter()
        .flat_map(|process| &process.locations);
    let bounds = locations
        .filter(|location| location.initial)
        .flat_map(|location| &location.bounds);
    let active: BTreeSet<_> = bounds.map(|bounds| bounds.clock).collect();
    description.clocks.len() > MANY && active.len() * FEW <= description.clocks.len()
}

/// Whether the image of a key is the key of the image. A query that cannot tell two processes apart
/// may still name the clock of only one.
fn keeps_keys(
    renaming: &Renaming,
    description: &Description,
    floor: &Lu,
    format: &KeyFormat,
) -> bool {
    let image = |clock: usize| renaming.clock(ClockId(clock as u32)).index();
    let keeps_floor = |clock: usize| {
        floor.lower[clock] == floor.lower[image(clock)]
            && floor.upper[clock] == floor.upper[image(clock)]
    };
    let keeps_difference = |test: &Constraint| {
        let renamed = Constraint::new(image(test.left), image(test.right), test.bound);
        format.differences.contains(&renamed) || format.differences.contains(&renamed.negated())
    };
    (0..format.dimension).all(keeps_floor)
        && format.differences.iter().all(keeps_difference)
        && renaming.keeps_bounds(description)
}

impl Abstraction {
    pub fn new(
        model: &Compiled,
        needs: Needs,
        mut merging: Merging,
        zones: Zones,
    ) -> Result<Arc<Self>, Unbounded> {
        let mut closed = needs.clone();
        let description = &model.system.description;
        let mut largest = closed.close(description)?;
        let differences = closed.differences();
        let mut floor = Lu {
            lower: closed.floor.lower,
            upper: closed.floor.upper,
        };
        let may_drift = description.has_stopwatches() && !differences.is_empty();
        if may_drift {
            let constants = differences.iter().map(|test| test.bound.abs());
            largest = constants.fold(largest, i64::max);
            for clock in differences.iter().flat_map(|test| [test.left, test.right]) {
                floor.raise(clock.index(), largest, largest);
            }
        }
        if needs.symmetric {
            for (lower, upper) in zip(&mut floor.lower, &mut floor.upper) {
                merge_sides(lower, upper);
            }
        }
        if needs.ticking {
            // A tick tests its clock from below only.
            floor.lower.push(tick_period(largest));
            floor.upper.push(Lu::NONE);
        }
        let suits_packed_zone = model.packed.is_some()
            && zones.has_matrices()
            && differences.len() <= FEW_DIFFERENCES
            && fits_packed_zone(description, &needs, largest)
            && !description.has_priorities()
            && !is_sparse(description);
        // The generated code works on it directly only with the model's own constants.
        let is_plain = differences.is_empty() && needs.scale == description.scale;
        // A test wants small models to take the way of large ones.
        let has_few_clocks = floor.lower.len() <= FEW_CLOCKS && !comparison::is_observed();
        // The packed zone dictates its keys.
        let width = if suits_packed_zone {
            Width::for_keys(largest)
        } else {
            Width::narrowest_for_keys(largest)
        };
        let rows = if suits_packed_zone || has_few_clocks {
            Rows::All
        } else {
            Rows::Bounded
        };
        let format = KeyFormat {
            order: if zones.has_matrices() && !may_drift {
                KeyOrder::Lanes(width)
            } else {
                KeyOrder::Atoms
            },
            rows,
            dimension: floor.lower.len(),
            differences: differences.into_iter().map(to_constraint).collect(),
        };
        let mut system = model.system.bounded_for(&needs);
        if merging.data.keeps_meta() {
            system = system.with_wrapping(merging.data.wrapping(description));
        }
        merging.groups.retain(|group| {
            let description = &system.description;
            let generators = group.class(description).generators(&group.members);
            let keeps_keys = |renaming| keeps_keys(renaming, description, &floor, &format);
            generators.iter().all(keeps_keys)
        });
        Ok(Arc::new(Self {
            system,
            merging,
            packed: model.packed.filter(|_| suits_packed_zone),
            suits_fast_kernel: suits_packed_zone && is_plain,
            needs,
            zones,
            format,
            floor,
            largest,
        }))
    }

    /// The number of clocks, with the zero clock and that of the ticks.
    pub fn dimension(&self) -> usize {
        self.format.dimension
    }

    pub fn largest(&self) -> i64 {
        self.largest
    }

    /// Whether exploring under this costs about as much as under a `coarser` one.
    pub fn is_near(&self, coarser: &Self) -> bool {
        self.merging == coarser.merging
            && self.needs.symmetric == coarser.needs.symmetric
            && self.needs.scale == coarser.needs.scale
            && self.largest / NEAR as i64 <= coarser.largest
            && self.floor.count() <= NEAR * coarser.floor.count()
            && self.format.differences.len() <= NEAR * coarser.format.differences.len()
    }

    /// The valuations that meet all of `constraints`, if there are any.
    pub fn zone(&self, constraints: &[Constraint]) -> Option<AnyZone> {
        self.zones.zone(self.format.dimension, constraints)
    }

    /// The clock of the ticks and their period, if there are ticks. The clock is reset each time
    /// that it has reached the period, so time diverges on a run with infinitely many.
    pub fn tick(&self) -> Option<(usize, i128)> {
        let clock = self.format.dimension - 1;
        let period = tick_period(self.largest).into();
        self.needs.ticking.then_some((clock, period))
    }

    /// The lanes of a dynamic zone of so many `clocks`, if it can stand in for these zones.
    pub(super) fn precision(&self, clocks: usize) -> Option<Precision> {
        let differences = self.format.differences.iter();
        let constants = differences.map(|test| test.bound.finite_constant().abs() as i64);
        let largest = constants.fold(tick_period(self.largest), i64::max);
        Precision::narrowest(clocks, largest).filter(|_| self.format.order != KeyOrder::Atoms)
    }

    /// How many units of a zone make one unit of the model's constants.
    pub fn factor(&self) -> i64 {
        let model_scale = self.system.description.scale;
        debug_assert_eq!(self.needs.scale % model_scale, 0);
        self.needs.scale / model_scale
    }

    /// What a location's bounds come to under this abstraction, in the units of its zones.
    pub(super) fn adapted(&self, bounds: &ClockBounds) -> ClockBounds {
        // A missing bound stays negative, and so raises nothing.
        let mut adapted = ClockBounds {
            clock: bounds.clock,
            lower: bounds.lower * self.factor(),
            upper: bounds.upper * self.factor(),
        };
        if self.needs.symmetric {
            merge_sides(&mut adapted.lower, &mut adapted.upper);
        }
        adapted
    }

    /// The floor, raised by the bounds of some locations.
    fn floor_with<'a>(&self, raised: impl IntoIterator<Item = &'a ClockBounds>) -> Lu {
        let mut merged = self.floor.clone();
        for bounds in raised {
            let bounds = self.adapted(bounds);
            merged.raise(bounds.clock.index(), bounds.lower, bounds.upper);
        }
        merged
    }

    fn bounds(&self, state: &[u64]) -> Lu {
        let mut bounds = Lu::default();
        self.write_bounds(state, &mut bounds);
        bounds
    }

    /// The bounds of `state`, in the place of others.
    pub fn write_bounds(&self, state: &[u64], bounds: &mut Lu) {
        bounds.lower.clone_from(&self.floor.lower);
        bounds.upper.clone_from(&self.floor.upper);
        for process in &self.system.description.processes {
            for raised in &self.system.location(process, state).bounds {
                let raised = self.adapted(raised);
                bounds.raise(raised.clock.index(), raised.lower, raised.upper);
            }
        }
    }

    /// Lets the clocks that are not active in `state` take any value, if that saves room.
    pub fn forget_inactive(&self, state: &[u64], zone: &mut AnyZone) {
        zone.may_forget_all_but(|| self.active_clocks(state));
    }

    /// In order. No run from `state` reads another clock before it sets it.
    pub fn active_clocks(&self, state: &[u64]) -> Vec<usize> {
        let mut bounds = self.bounds(state);
        for test in &self.format.differences {
            bounds.raise(test.left, 0, 0);
            bounds.raise(test.right, 0, 0);
        }
        // A copy can make an active clock of an inactive one, if its offset is large.
        let assignments = self.system.description.timing.assignments.iter();
        for copy in assignments.filter(|update| update.from != ClockId::ZERO) {
            bounds.raise(copy.from.index(), 0, 0);
        }
        let is_active = |&clock: &usize| bounds.lower[clock].max(bounds.upper[clock]) >= 0;
        (1..self.dimension()).filter(is_active).collect()
    }

    /// The parts into which the tested differences split `zone`.
    fn split(&self, zone: &AnyZone, limits: &Limits) -> Result<Vec<Part>, Limit> {
        // A part is held with its key, which is smaller than its zone but has lanes for the sides.
        let part_bytes = 2 * zone.bytes() + BLOCK_BYTES * self.format.differences.len();
        let mut parts = vec![Part {
            zone: zone.clone(),
            sides: Vec::new(),
        }];
        for &test in &self.format.differences {
            limits.check_time()?;
            for at in 0..parts.len() {
                let part = &mut parts[at];
                let holds = part.zone.implies(&test);
                if holds || part.zone.implies(&test.negated()) {
                    part.sides.push(holds);
                    continue;
                }
                let [inside, outside] = [true, false].map(|holds| part.on_side(test, holds));
                *part = outside;
                parts.push(inside);
                limits.check_list(parts.len() * part_bytes)?;
            }
        }
        Ok(parts)
    }

    /// The keys of the parts into which the tested differences split `zone`.
    pub fn keys(
        &self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
    ) -> Result<Vec<Vec<Block>>, Limit> {
        let parts = self.split(zone, limits)?;
        let bounds = self.bounds(state);
        // With thousands of active clocks, one key may be too much.
        limits.check_list(self.format.writing_bytes(&bounds))?;
        let mut keys = Vec::with_capacity(parts.len());
        for part in parts {
            limits.check_time()?;
            keys.push(self.format.write(&part.zone, &part.sides, &bounds));
        }
        Ok(keys)
    }

    /// Constraints that describe the largest zone with this key.
    pub fn read_key(&self, state: &[u64], key: &Key) -> Vec<Constraint> {
        self.format.read(key, &self.bounds(state))
    }

    /// Those of them that bound a single clock.
    pub fn read_ranges(&self, state: &[u64], key: &Key) -> Vec<Constraint> {
        self.format.read_ranges(key, &self.bounds(state))
    }

    /// For the fast kernel: the floor, and a row for each location of each process that says
    /// anything about clocks.
    pub(super) fn tables(&self) -> Tables {
        let scaled = |ceiling: &Ceiling| ceiling_constraint(ceiling, self.factor());
        let row = |location: &Location| Row {
            bounds: self.floor_with(&location.bounds),
            ceilings: location.ceilings.iter().map(scaled).collect(),
        };
        let is_silent =
            |location: &Location| location.bounds.is_empty() && location.ceilings.is_empty();
        let mut rows = vec![row(&Location::default())];
        let mut selectors = Vec::new();
        for process in &self.system.description.processes {
            if !process.locations.iter().all(is_silent) {
                selectors.push(self.system.selector(process, rows.len()));
                rows.extend(process.locations.iter().map(row));
            }
        }
        Tables {
            rows,
            selectors,
            narrow: self.format.order == KeyOrder::Lanes(Width::I8),
        }
    }
}
