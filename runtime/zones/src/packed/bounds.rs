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
    /// Neighbouring selectors share a table of up to 4 KiB, so that all stay in the nearest cache.
    const MERGED_BITS: u32 = match 4096 / size_of::<PackedLu<T, W>>() {
        0 => 0,
        rows => rows.ilog2(),
    };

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
        let mut bounds = Self {
            floor: rows[0],
            selectors: Vec::new(),
            rows: Vec::new(),
            narrow: tables.narrow,
        };
        let mut selectors = tables.selectors;
        selectors.sort_by_key(|selector| (selector.word, selector.shift));
        let mut rest = &selectors[..];
        while let Some(first) = rest.first() {
            let fits = |next: &&Selector| {
                next.word == first.word && next.end() - first.shift <= Self::MERGED_BITS
            };
            let count = 1 + rest[1..].iter().take_while(fits).count();
            bounds.add_merged(&rest[..count], &rows);
            rest = &rest[count..];
        }
        bounds
    }

    /// Adds one selector that does the work of some neighbours, which choose among `rows`.
    fn add_merged(&mut self, neighbours: &[Selector], rows: &[PackedLu<T, W>]) {
        let first = neighbours[0];
        let end = neighbours.iter().map(Selector::end).fold(0, u32::max);
        let merged = Selector {
            mask: (1 << (end - first.shift)) - 1,
            first_row: self.rows.len(),
            ..first
        };
        let isa = Isa::BASELINE;
        for bits in 0..=merged.mask {
            let mut row = self.floor;
            for selector in neighbours {
                let value = (bits >> (selector.shift - first.shift)) & selector.mask;
                // A value that is no location chooses some other row, and is never looked up.
                if let Some(chosen) = rows.get(selector.first_row + value as usize) {
                    row.lower = isa.load(&row.lower).max(isa.load(&chosen.lower)).column;
                    row.upper = isa.load(&row.upper).max(isa.load(&chosen.upper)).column;
                }
            }
            self.rows.push(row);
        }
        self.selectors.push(merged);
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
