//! LU bounds in the lanes of a packed zone, and their look-up by the discrete state.

use crate::lane::{Lane, Width, minus_far};
use crate::lu::{Selector, Tables};
use crate::vector::{Column, Isa};

/// Twice the L and U of each clock, ready to be added to a bound, or [`minus_far`].
#[derive(Clone, Copy)]
pub(super) struct PackedLu<T, const W: usize> {
    pub lower: Column<T, W>,
    pub upper: Column<T, W>,
}

/// [`Tables`], in lanes.
pub struct PackedBounds<T, const W: usize> {
    /// The bounds that hold in every state.
    floor: PackedLu<T, W>,
    selectors: Vec<Selector>,
    rows: Vec<PackedLu<T, W>>,
    /// Whether keys have 8-bit lanes.
    pub(super) narrow: bool,
}

impl<T: Lane, const W: usize> PackedBounds<T, W> {
    pub(super) fn new(tables: Tables, dimension: usize) -> Self {
        let largest = if tables.narrow {
            Width::LARGEST_IN_I8_KEYS
        } else {
            T::LIMIT - 1
        };
        let mut rows = Vec::with_capacity(tables.rows.len());
        for row in &tables.rows {
            debug_assert!(row.is_valid(dimension, largest));
            rows.push(PackedLu {
                lower: Self::doubled(&row.lower),
                upper: Self::doubled(&row.upper),
            });
        }
        Self {
            floor: rows[0],
            selectors: tables.selectors,
            rows,
            narrow: tables.narrow,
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

    /// The bounds in `state`.
    #[inline(always)]
    pub(super) fn at(&self, isa: Isa, state: &[u64]) -> PackedLu<T, W> {
        let mut lower = isa.load(&self.floor.lower);
        let mut upper = isa.load(&self.floor.upper);
        for selector in &self.selectors {
            let row = &self.rows[selector.row(state)];
            lower = lower.max(isa.load(&row.lower));
            upper = upper.max(isa.load(&row.upper));
        }
        PackedLu {
            lower: lower.column,
            upper: upper.column,
        }
    }
}
