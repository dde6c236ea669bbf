//! Which valuations a search may treat as alike: the model's LU bounds, joined with what a query needs.
//!
//! LU bounds do not see clock differences, so zones are also split along each difference that is tested, and
//! only zones on the same sides are compared.

use super::compiled::Compiled;
use super::fast::FastKernel;
use crate::limits::{Limit, Limits};
use crate::model::System;
use std::sync::Arc;
use tagen_lang::description::{ClockBounds, Difference};
use tagen_lang::field::Field;
use tagen_lang::id::ClockId;
use tagen_lang::needs::{Needs, Unbounded};
use tagen_zones::{
    AnyZone, BLOCK_BYTES, Block, Bound, Constraint, Key, KeyFormat, KeyOrder, Lu, Selector, Tables,
    Width, Zones,
};

pub struct Abstraction {
    pub(crate) system: Arc<System>,
    pub(super) fast_kernel: fn(&Abstraction, bool) -> Box<dyn FastKernel>,
    /// What was asked for, before it was closed.
    pub(crate) needs: Needs,
    pub(crate) zones: Zones,
    pub(crate) format: KeyFormat,
    floor: Lu,
    largest: i64,
}

impl Abstraction {
    pub(crate) fn new(
        model: &Compiled,
        needs: Needs,
        zones: Zones,
    ) -> Result<Arc<Self>, Unbounded> {
        let Compiled {
            system,
            fast_kernel,
        } = model.clone();
        let mut closed = needs.clone();
        let largest = closed.close(&system.description)?;
        let differences = closed.differences();
        let mut floor = Lu {
            lower: closed.floor.lower,
            upper: closed.floor.upper,
        };
        if needs.ticking {
            floor.lower.push(largest.max(1));
            floor.upper.push(-1);
        }
        let split = |test: Difference| {
            Constraint::new(
                test.left.index(),
                test.right.index(),
                Bound::new(test.bound.into(), test.strict),
            )
        };
        let differences = differences.into_iter().map(split).collect();
        let width = if largest <= 61 {
            Width::I8
        } else {
            Width::for_zones(largest).unwrap_or(Width::I64)
        };
        let order = if zones.has_matrices() {
            KeyOrder::Lanes(width)
        } else {
            KeyOrder::Atoms
        };
        let format = KeyFormat {
            order,
            dimension: floor.lower.len(),
            differences,
        };
        Ok(Arc::new(Self {
            system,
            fast_kernel,
            needs,
            zones,
            format,
            floor,
            largest,
        }))
    }

    pub(crate) fn dimension(&self) -> usize {
        self.format.dimension
    }

    pub(crate) fn largest(&self) -> i64 {
        self.largest
    }

    /// Whether exploring under this costs about as much as under a `coarser` one.
    pub(crate) fn is_near(&self, coarser: &Self) -> bool {
        let tested =
            |abstraction: &Self| abstraction.floor.all().filter(|&bound| bound >= 0).count();
        self.needs.symmetric == coarser.needs.symmetric
            && self.needs.scale == coarser.needs.scale
            && self.largest / 2 <= coarser.largest
            && tested(self) <= 2 * tested(coarser) - 2
            && self.format.differences.len() <= 2 * coarser.format.differences.len()
    }

    pub(crate) fn zone(&self, constraints: &[Constraint]) -> Option<AnyZone> {
        self.zones.zone(self.format.dimension, constraints)
    }

    /// The ticking clock and its period. Any period shows divergence; a long one adds the fewest zones.
    pub(crate) fn tick(&self) -> Option<(usize, i128)> {
        self.needs
            .ticking
            .then(|| (self.format.dimension - 1, self.largest.max(1).into()))
    }

    pub(crate) fn suits_fast_kernel(&self) -> bool {
        let description = &self.system.description;
        let shifts = description.timing.assignments.iter().any(|update| {
            update.from != ClockId::ZERO && (update.offset.min, update.offset.max) != (0, 0)
        });
        let width = Width::for_zones(self.largest);
        self.zones.has_matrices()
            && self.needs.scale == description.scale
            && width
                .is_some_and(|width| Some(width) == Width::for_zones(description.timing.largest))
            && self.format.differences.is_empty()
            && !(shifts || self.needs.ticking || description.has_priorities())
    }

    fn merged<'a>(&self, bounds: impl Iterator<Item = &'a ClockBounds>) -> Lu {
        let factor = self.needs.scale / self.system.description.scale;
        let mut merged = self.floor.clone();
        for &ClockBounds {
            clock,
            lower,
            upper,
        } in bounds
        {
            merged.raise(clock.index(), lower * factor, upper * factor);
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

    /// The keys of the parts into which the tested differences split `zone`.
    pub(crate) fn keys(
        &self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
    ) -> Result<Vec<Vec<Block>>, Limit> {
        // A key is smaller than its zone, but has lanes for the sides too.
        let part_bytes = 2 * zone.bytes() + BLOCK_BYTES * self.format.differences.len();
        let mut parts = vec![(zone.clone(), Vec::new())];
        for &test in &self.format.differences {
            limits.check_time()?;
            for at in 0..parts.len() {
                let (zone, sides) = &mut parts[at];
                let holds = zone.implies(&test);
                sides.push(holds);
                if !holds && !zone.implies(&test.negated()) {
                    let [inside, outside] = [test, test.negated()]
                        .map(|side| zone.clone().and([&side]).expect("the test cuts the zone"));
                    *zone = outside;
                    let sides = [&sides[..sides.len() - 1], &[true]].concat();
                    parts.push((inside, sides));
                    limits.check_list(parts.len() * part_bytes)?;
                }
            }
        }
        let bounds = self.bounds(state);
        let mut keys = Vec::with_capacity(parts.len());
        for (zone, sides) in parts {
            limits.check_time()?;
            keys.push(self.format.write(&zone, &sides, &bounds));
        }
        Ok(keys)
    }

    /// Constraints that describe the largest zone with this key.
    pub(crate) fn read_key(&self, state: &[u64], key: &Key) -> Vec<Constraint> {
        self.format.read(key, &self.bounds(state))
    }

    pub(crate) fn tables(&self) -> Tables {
        let narrow = self.format.order == KeyOrder::Lanes(Width::I8);
        let mut tables = Tables {
            selectors: Vec::new(),
            rows: vec![self.merged([].iter())],
            narrow,
        };
        for process in &self.system.description.processes {
            if process
                .locations
                .iter()
                .any(|location| !location.bounds.is_empty())
            {
                let Field {
                    word,
                    shift,
                    mask,
                    min,
                    ..
                } = self.system.location_field(process);
                debug_assert!(min == 0, "locations count from zero");
                tables.selectors.push(Selector {
                    word,
                    shift,
                    mask,
                    first_row: tables.rows.len(),
                });
                tables.rows.extend(
                    process
                        .locations
                        .iter()
                        .map(|location| self.merged(location.bounds.iter())),
                );
            }
        }
        tables
    }
}
