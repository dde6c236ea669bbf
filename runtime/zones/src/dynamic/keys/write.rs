//! From a dynamic zone to its key.

use super::{Layout, Slot, select};
use crate::bound::Constraint;
use crate::dynamic::matrix::{Matrix, to_lane, with_lane};
use crate::dynamic::{DynamicZone, Lanes, on_matrices};
use crate::key::{ENTRY_OFFSET, Key, KeyFormat, Rows, side_blocks, write_sides};
use crate::lane::{BLOCK_BYTES, Block, Lane, Width, minus_far, zero_bound};
use crate::vector::{Column, Isa, Vector, vectorised};
use std::hint::select_unpredictable;

/// What happens to a zone that has just entered a state, before its key is taken.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// In the order of their clocks, from the zero clock on. It must have each clock that has a
    /// row or a column in the key.
    pub slots: &'a [Slot],
    /// Whether time passes.
    pub delay: bool,
    /// Upper bounds on single slots, which hold after the delay.
    pub ceilings: &'a [Constraint],
    /// For each difference of the key's format, whether it holds in the zone.
    pub sides: &'a [bool],
}

/// Neighbouring slots that are also neighbouring rows of the key, in bytes of a column.
#[derive(Clone, Copy)]
struct Run {
    start: usize,
    len: usize,
}

/// Room in which keys are put together.
pub struct KeyWriter {
    layout: Layout,
    /// Its first two columns take the upper bounds after the delay, and twice the L bounds.
    work: DynamicZone,
    /// At its front, the slots that have a column in the key.
    listed: Vec<Slot>,
    /// Those columns with a row for every slot, if the key has fewer.
    columns: Vec<Block>,
    runs: Vec<Run>,
}

impl KeyWriter {
    /// For zones with the lanes of `like`.
    pub fn new(format: &KeyFormat, like: &DynamicZone) -> Self {
        Self {
            layout: Layout::of(format),
            work: like.clone(),
            listed: Vec::new(),
            columns: Vec::new(),
            runs: Vec::new(),
        }
    }

    /// Blocks enough for the key, with room for a whole block to be written past its end.
    #[inline]
    pub fn room(&self, arrival: &Arrival) -> usize {
        let width = self.layout.width;
        let columns = arrival.slots.len().pow(2) * width.bytes() / BLOCK_BYTES;
        side_blocks(arrival.sides.len(), width) + columns + 2
    }

    /// Writes the key of `zone` after its arrival, and gives its length. `None` if the ceilings
    /// leave nothing.
    pub fn write(&mut self, zone: &DynamicZone, arrival: &Arrival, key: &mut Key) -> Option<usize> {
        debug_assert!(key.len() >= self.room(arrival));
        debug_assert!(arrival.slots[0].number == 0, "the zero clock comes first");
        let layout = self.layout;
        let (sides, key) = key.split_at_mut(side_blocks(arrival.sides.len(), layout.width));
        if !sides.is_empty() {
            write_sides(arrival.sides, layout.width, sides);
        }
        let listed = select(arrival.slots, &mut self.listed, |slot| {
            layout.has_column(slot)
        });
        let column_bytes = zone.dimension() * layout.width.bytes();
        let mut end = listed.len() * column_bytes;
        let has_all_rows = layout.rows == Rows::All;
        if !has_all_rows && self.columns.len() < end / BLOCK_BYTES + 2 {
            self.columns.resize(end / BLOCK_BYTES + 2, Block::default());
        }
        let out = if has_all_rows {
            &mut *key
        } else {
            &mut self.columns
        };
        let is_left = on_matrices!(&zone.0, &mut self.work.0, matrix, work => {
            matrix.write_columns(layout, arrival, listed, &mut work.registers, out)
        });
        if !is_left {
            return None;
        }
        let key: &mut [u8] = bytemuck::cast_slice_mut(key);
        if has_all_rows {
            debug_assert_eq!(zone.dimension(), arrival.slots.len());
        } else {
            let columns = listed.len();
            self.find_runs(arrival.slots);
            end = self.copy_rows(columns, column_bytes, key);
        }
        key[end..][..BLOCK_BYTES].fill(0);
        Some(sides.len() + end.div_ceil(BLOCK_BYTES))
    }

    /// Copies the runs of each of so many columns, and gives the bytes that they take in `key`.
    #[inline(always)]
    fn copy_rows(&self, columns: usize, column_bytes: usize, key: &mut [u8]) -> usize {
        let bytes: &[u8] = bytemuck::cast_slice(&self.columns);
        let mut end = 0;
        for column in 0..columns {
            let from = &bytes[column * column_bytes..];
            for run in &self.runs {
                copy_run(&from[run.start..], &mut key[end..], run.len);
                end += run.len;
            }
        }
        end
    }

    #[inline(always)]
    fn find_runs(&mut self, slots: &[Slot]) {
        let lane_bytes = self.layout.width.bytes();
        self.runs.clear();
        let mut run = Run { start: 0, len: 0 };
        for slot in slots {
            if !self.layout.rows.has(slot.lower) {
                continue;
            }
            let start = slot.number * lane_bytes;
            if start != run.start + run.len {
                self.runs.push(run);
                run = Run { start, len: 0 };
            }
            run.len += lane_bytes;
        }
        self.runs.push(run);
    }
}

/// Copies at least `len` bytes. A short run takes one whole block, which needs no call of `memcpy`.
/// What is written next overwrites the excess.
#[inline(always)]
fn copy_run(from: &[u8], to: &mut [u8], len: usize) {
    if len <= BLOCK_BYTES {
        to[..BLOCK_BYTES].copy_from_slice(&from[..BLOCK_BYTES]);
    } else {
        copy_long_run(from, to, len);
    }
}

/// Apart, or the compiler would merge the two copies into one call.
#[inline(never)]
fn copy_long_run(from: &[u8], to: &mut [u8], len: usize) {
    to[..len].copy_from_slice(&from[..len]);
}

impl<T: Lane, const W: usize> Vector<T, W> {
    /// Writes the lanes from lane `start` on, in lanes of `width`, in which they must fit.
    #[inline(always)]
    fn write_as(self, width: Width, blocks: &mut [Block], start: usize) {
        macro_rules! write_as {
            ($type:ty) => {{
                let lanes = bytemuck::cast_slice_mut::<_, $type>(blocks);
                let mut narrow = [0; W];
                for lane in 0..W {
                    narrow[lane] = self.column.lanes[lane].get() as $type;
                }
                lanes[start..][..W].copy_from_slice(&narrow);
            }};
        }
        match width {
            Width::I8 if size_of::<T>() == 2 => {
                self.write_narrow(&mut bytemuck::cast_slice_mut(blocks)[start..][..W]);
            }
            Width::I8 => write_as!(i8),
            Width::I16 => write_as!(i16),
            Width::I32 if size_of::<T>() >= 4 => write_as!(i32),
            Width::I64 if size_of::<T>() >= 8 => write_as!(i64),
            _ => unreachable!("a key is no wider than its zone"),
        }
    }
}

impl<T: Lane, const W: usize> Matrix<T, W> {
    /// Writes the zero clock's column after the delay and the ceilings, and tells whether any
    /// valuation is left. Together they change only the paths through the zero clock.
    #[inline(always)]
    fn write_upper_bounds(&self, isa: Isa, arrival: &Arrival, out: &mut [Column<T, W>]) -> bool {
        for (at, register) in out.iter_mut().enumerate() {
            let mut bounds = isa.splat(T::FAR);
            if !arrival.delay {
                bounds = isa.load(&self.column(0)[at]);
            } else if at == 0 {
                bounds = with_lane(isa, bounds, 0, zero_bound());
            }
            for ceiling in arrival.ceilings {
                debug_assert!(ceiling.is_upper_bound());
                let via = isa.load(&self.column(ceiling.left)[at]);
                bounds = bounds.relaxed(via, to_lane(ceiling.bound));
            }
            *register = bounds.column;
        }
        out[0].lanes[0] >= zero_bound()
    }

    /// Writes the `listed` columns, each with a row for every slot, and tells whether any valuation
    /// is left. Each column overwrites the excess lanes of the one before.
    fn write_columns(
        &self,
        layout: Layout,
        arrival: &Arrival,
        listed: &[Slot],
        work: &mut Vec<Column<T, W>>,
        out: &mut [Block],
    ) -> bool {
        work.resize(2 * self.stride, Column::filled(minus_far()));
        let (upper_bounds, lower) = work.split_at_mut(self.stride);
        // A slot that is not listed keeps any value, since it has no row in the key.
        for slot in arrival.slots {
            lower[slot.number / W].lanes[slot.number % W] =
                select_unpredictable(slot.lower < 0, minus_far(), T::of(2 * slot.lower));
        }
        vectorised(
            #[inline(always)]
            |isa| {
                if !self.write_upper_bounds(isa, arrival, upper_bounds) {
                    return false;
                }
                let absent = isa.splat(T::of(layout.absent()));
                for (column, slot) in listed.iter().enumerate() {
                    let least = self.at(0, slot.number);
                    // Condition (1): `least >= (<=, -U)`, which is `least + 2U > 0`.
                    let is_within_upper = isa.splat(T::mask(least.get() + 2 * slot.upper > 0));
                    // The delay has replaced the zero clock's own column.
                    let own = match slot.number {
                        0 => &*upper_bounds,
                        number => self.column(number),
                    };
                    for at in 0..self.stride {
                        // Condition (3). It never holds for a clock without an L.
                        let lower = isa.load(&lower[at]);
                        let has_lower = lower.exceeds(isa.splat(T::of(-1)));
                        let cut_off = isa.splat(least).rounded_up().plus(lower);
                        // Condition (2) is on the tightest bounds.
                        let via = isa.load(&upper_bounds[at]);
                        let tightest = isa.load(&own[at]).relaxed(via, least);
                        let entries = tightest.min(cut_off).minus(isa.splat(T::of(ENTRY_OFFSET)));
                        let entries = has_lower.and(is_within_upper).choose(entries, absent);
                        entries.write_as(layout.width, out, column * self.dimension + at * W);
                    }
                }
                true
            },
        )
    }
}
