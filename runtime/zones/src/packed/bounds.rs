//! What the locations of a state say about its clocks, in the lanes of a packed zone.

use crate::bound::Constraint;
use crate::lane::{Lane, Width, minus_far};
use crate::lookup::{Lookup, Selector};
use crate::lu::Lu;
use crate::vector::{Column, Isa};

/// What one location says about the clocks.
pub struct Row {
    pub bounds: Lu,
    /// Upper bounds of its invariant. They need not be all.
    pub ceilings: Vec<Constraint>,
}

/// What depends on the discrete state, for a packed zone to merge.
pub struct Tables {
    /// A state has row 0, and the row that each selector chooses.
    pub rows: Vec<Row>,
    pub selectors: Vec<Selector>,
    /// Whether keys have 8-bit lanes.
    pub narrow: bool,
}

/// A [`Row`], or several of them together.
#[derive(Clone, Copy)]
pub(super) struct PackedRow<T, const W: usize> {
    /// Twice the L and U of each clock, ready to be added to a bound, or [`minus_far`].
    pub lower: Column<T, W>,
    pub upper: Column<T, W>,
    /// The least ceiling of each clock, or `FAR`.
    pub ceilings: Column<T, W>,
}

impl<T: Lane, const W: usize> PackedRow<T, W> {
    fn new(row: &Row) -> Self {
        let mut ceilings = Column::filled(T::FAR);
        for ceiling in &row.ceilings {
            debug_assert!(ceiling.left != 0 && ceiling.right == 0);
            let constant = ceiling.bound.finite_constant() as i64;
            let lane = &mut ceilings.lanes[ceiling.left];
            *lane = T::bound(ceiling.bound.is_strict(), constant).min(*lane);
        }
        Self {
            lower: Self::doubled(&row.bounds.lower),
            upper: Self::doubled(&row.bounds.upper),
            ceilings,
        }
    }

    fn doubled(bounds: &[i64]) -> Column<T, W> {
        let mut column = Column::filled(minus_far());
        for (lane, &bound) in column.lanes.iter_mut().zip(bounds) {
            if bound >= 0 {
                *lane = T::of(2 * bound);
            }
        }
        column
    }

    #[inline(always)]
    fn join(&self, isa: Isa, other: &Self) -> Self {
        let ceilings = isa.load(&self.ceilings).min(isa.load(&other.ceilings));
        Self {
            lower: isa.load(&self.lower).max(isa.load(&other.lower)).column,
            upper: isa.load(&self.upper).max(isa.load(&other.upper)).column,
            ceilings: ceilings.column,
        }
    }
}

/// The lanes of a key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lanes {
    /// Of 8 bits.
    Narrow,
    /// Those of the zone.
    Own,
}

/// [`Tables`], in lanes.
pub struct PackedBounds<T, const W: usize> {
    /// The row that every state has.
    floor: PackedRow<T, W>,
    lookup: Lookup<PackedRow<T, W>>,
    /// Whether keys have 8-bit lanes.
    narrow: bool,
}

impl<T: Lane, const W: usize> PackedBounds<T, W> {
    pub(super) fn new(tables: Tables, dimension: usize) -> Self {
        debug_assert!(!tables.narrow || size_of::<T>() == 2);
        let largest = if tables.narrow {
            Width::LARGEST_IN_I8_KEYS
        } else {
            T::LIMIT - 1
        };
        let mut rows = Vec::with_capacity(tables.rows.len());
        for row in &tables.rows {
            debug_assert!(row.bounds.is_valid(dimension, largest));
            rows.push(PackedRow::new(row));
        }
        let floor = rows[0];
        let join = |a: PackedRow<T, W>, b| a.join(Isa::BASELINE, &b);
        Self {
            floor,
            lookup: Lookup::new(tables.selectors, &rows, floor, join),
            narrow: tables.narrow,
        }
    }

    #[inline(always)]
    pub(super) fn lanes(&self) -> Lanes {
        // Only a model with 16-bit lanes has constants that are small enough.
        if size_of::<T>() == 2 && self.narrow {
            Lanes::Narrow
        } else {
            Lanes::Own
        }
    }

    /// All that the locations of `state` say.
    #[inline(always)]
    pub(super) fn at(&self, isa: Isa, state: &[u64]) -> PackedRow<T, W> {
        let mut joined = self.floor;
        for row in self.lookup.rows(state) {
            joined = joined.join(isa, row);
        }
        joined
    }
}
