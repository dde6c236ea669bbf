//! Which valuations a search may treat as alike: the model's LU bounds, joined with what a query needs.
//!
//! LU bounds are those of Behrmann, Bouyer, Larsen and Pelánek, "Lower and upper bounds in zone-based
//! abstractions of timed automata". They do not see clock differences, so zones are also split along each
//! difference that is tested, and only zones on the same sides are compared.

use super::KeyOrder;
use crate::model::System;
use crate::zone::{AnyZone, Bound, Constraint, Width, Zones};
use std::sync::Arc;
use tagen_lang::description::{ClockBounds, Difference};
use tagen_lang::field::Field;
use tagen_lang::needs::{Needs, Unbounded};

/// For each clock, the largest constant that bounds it from below, and from above; -1 for none.
#[derive(Clone, Debug, PartialEq)]
pub struct Lu {
    pub lower: Vec<i64>,
    pub upper: Vec<i64>,
}

impl Lu {
    fn raise(&mut self, clock: usize, lower: i64, upper: i64) {
        self.lower[clock] = self.lower[clock].max(lower);
        self.upper[clock] = self.upper[clock].max(upper);
    }

    fn all(&self) -> impl Iterator<Item = i64> {
        self.lower.iter().chain(&self.upper).copied()
    }
}

pub struct Abstraction {
    pub(crate) system: Arc<System>,
    /// What was asked for, before it was closed.
    pub(crate) needs: Needs,
    pub(crate) zones: Zones,
    pub(crate) order: KeyOrder,
    pub(super) dimension: usize,
    pub(super) differences: Vec<Constraint>,
    floor: Lu,
    largest: i64,
}

/// The bounds of every location, for a kernel that merges them itself.
pub struct Tables {
    /// The location field of each process that has bounds, and its first row.
    pub processes: Vec<(Field, usize)>,
    /// Row 0 holds everywhere.
    pub rows: Vec<Lu>,
    pub narrow: bool,
}

impl Abstraction {
    pub(crate) fn new(system: Arc<System>, needs: Needs, zones: Zones) -> Result<Arc<Self>, Unbounded> {
        let mut closed = needs.clone();
        let largest = closed.close(&system.description)?;
        let differences = closed.differences();
        let mut floor = Lu { lower: closed.floor.lower, upper: closed.floor.upper };
        if needs.ticking {
            floor.lower.push(largest.max(1));
            floor.upper.push(-1);
        }
        let split = |test: Difference| {
            Constraint::new(
                test.left as usize,
                test.right as usize,
                Bound::new(test.bound.into(), test.strict),
            )
        };
        let differences = differences.into_iter().map(split).collect();
        let width = if largest <= 61 { Width::I8 } else { Width::for_zones(largest).unwrap_or(Width::I64) };
        let order = if zones.matrices { KeyOrder::Lanes(width) } else { KeyOrder::Atoms };
        Ok(Arc::new(Self {
            system,
            needs,
            zones,
            order,
            dimension: floor.lower.len(),
            differences,
            floor,
            largest,
        }))
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    pub(crate) fn largest(&self) -> i64 {
        self.largest
    }

    /// Whether exploring under this costs about as much as under a `coarser` one.
    pub(crate) fn is_near(&self, coarser: &Self) -> bool {
        let tested = |abstraction: &Self| abstraction.floor.all().filter(|&bound| bound >= 0).count();
        self.needs.symmetric == coarser.needs.symmetric
            && self.needs.scale == coarser.needs.scale
            && self.largest / 2 <= coarser.largest
            && tested(self) <= 2 * tested(coarser) - 2
            && self.differences.len() <= 2 * coarser.differences.len()
    }

    pub(crate) fn zone(&self, constraints: &[Constraint]) -> Option<AnyZone> {
        self.zones.zone(self.dimension, constraints)
    }

    /// The ticking clock and its period. Any period shows divergence; a long one adds the fewest zones.
    pub(crate) fn tick(&self) -> Option<(usize, i128)> {
        self.needs.ticking.then(|| (self.dimension - 1, self.largest.max(1).into()))
    }

    pub(crate) fn suits_fast_kernel(&self) -> bool {
        let description = &self.system.description;
        let shifts = description
            .timing
            .assignments
            .iter()
            .any(|update| update.from != 0 && (update.offset.0, update.offset.1) != (0, 0));
        let width = Width::for_zones(self.largest);
        self.zones.matrices
            && self.needs.scale == description.scale
            && width.is_some_and(|width| Some(width) == Width::for_zones(description.timing.largest))
            && self.differences.is_empty()
            && !(shifts || self.needs.ticking || description.has_priorities())
    }

    fn merged<'a>(&self, bounds: impl Iterator<Item = &'a ClockBounds>) -> Lu {
        let factor = self.needs.scale / self.system.description.scale;
        let mut merged = self.floor.clone();
        for &ClockBounds(clock, lower, upper) in bounds {
            merged.raise(clock as usize, lower * factor, upper * factor);
        }
        if self.needs.symmetric {
            for clock in 1..self.system.description.clocks.len() {
                merged.raise(clock, merged.upper[clock], merged.lower[clock]);
            }
        }
        merged
    }

    pub(super) fn bounds(&self, state: &[u64]) -> Lu {
        let processes = self.system.description.processes.iter();
        self.merged(processes.flat_map(|process| &self.system.location(process, state).bounds))
    }

    pub(crate) fn tables(&self) -> Tables {
        let narrow = self.order == KeyOrder::Lanes(Width::I8);
        let mut tables = Tables { processes: Vec::new(), rows: vec![self.merged([].iter())], narrow };
        for process in &self.system.description.processes {
            if process.locations.iter().any(|location| !location.bounds.is_empty()) {
                tables.processes.push((self.system.location_field(process), tables.rows.len()));
                tables
                    .rows
                    .extend(process.locations.iter().map(|location| self.merged(location.bounds.iter())));
            }
        }
        tables
    }
}
