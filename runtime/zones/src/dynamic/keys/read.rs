//! From a key to the largest dynamic zone that has it.

use super::{Layout, Slot, select};
use crate::bound::Constraint;
use crate::dynamic::matrix::Matrix;
use crate::dynamic::{DynamicZone, Lanes, on_matrix};
use crate::key::{ENTRY_OFFSET, Key, KeyFormat};
use crate::lane::{Lane, Width, zero_bound};
use crate::vector::vectorised;
use bytemuck::{Pod, cast_slice};
use std::hint::select_unpredictable;

impl<T: Lane, const W: usize> Matrix<T, W> {
    /// Becomes the largest zone with the columns of this key.
    fn read_columns<K: Pod + Into<i64>>(
        &mut self,
        layout: Layout,
        slots: &[Slot],
        lanes: &[K],
        room: &mut KeyReader,
    ) {
        self.make_universe(slots.len());
        let columns = select(slots, &mut room.columns, |slot| layout.has_column(slot));
        let rows = select(slots, &mut room.rows, |slot| layout.rows.has(slot.lower));
        let absent = layout.absent();
        room.loose.clear();
        for (at, column) in columns.iter().enumerate() {
            let entries = &lanes[at * rows.len()..][..rows.len()];
            let first: i64 = entries[0].into();
            // If condition (1) failed, all that is known is `(<, -U)`.
            let least =
                select_unpredictable(first == absent, -2 * column.upper, first + ENTRY_OFFSET);
            let rounded_up = (least + 1) & !1;
            let registers = &mut self.registers[column.number * self.stride..][..self.stride];
            let mut set = |row: usize, bound| registers[row / W].lanes[row % W] = bound;
            let mut is_cut_off = false;
            for (row, &entry) in rows.iter().zip(entries).skip(1) {
                let entry: i64 = entry.into();
                let bound = entry + ENTRY_OFFSET;
                // An entry at the cut-off stands for any looser bound, or for none.
                let is_kept = (entry != absent) & (bound < rounded_up + 2 * row.lower);
                is_cut_off |= (entry != absent) & !is_kept;
                set(
                    row.number,
                    select_unpredictable(is_kept, T::of(bound), T::FAR),
                );
            }
            set(0, T::of(least));
            set(column.number, zero_bound());
            if is_cut_off {
                room.loose.push(column.number);
            }
        }
        let has_both = |slot: &Slot| (slot.lower >= 0) & (slot.upper >= 0);
        self.close(
            &select(slots, &mut room.columns, has_both)[1..],
            &room.loose,
        );
    }

    /// Makes a matrix canonical that has just been read, by Floyd and Warshall's algorithm.
    ///
    /// Only the zero clock has an edge into the column of a clock without a U, and its own row is
    /// tight already. So no shortest path passes through such a clock, nor through one without an
    /// L, which has no edge out. The others are `bounded`.
    ///
    /// An entry that was kept is tight, since it was so in a smaller zone. So those paths can shorten
    /// only the `loose` columns, in which an entry was cut off.
    fn close(&mut self, bounded: &[Slot], loose: &[usize]) {
        let stride = self.stride;
        vectorised(
            #[inline(always)]
            |isa| {
                for through in bounded {
                    for &column in loose {
                        let last = self.at(through.number, column);
                        for at in 0..stride {
                            let via = isa.load(&self.registers[through.number * stride + at]);
                            let own = &mut self.registers[column * stride + at];
                            *own = isa.load(own).relaxed(via, last).column;
                        }
                    }
                }
                self.relax(isa, 0, zero_bound(), 0);
            },
        );
        debug_assert!(self.is_canonical());
    }
}

/// Room in which keys are taken apart.
#[derive(Default)]
pub struct KeyReader {
    columns: Vec<Slot>,
    rows: Vec<Slot>,
    loose: Vec<usize>,
}

impl KeyReader {
    /// Makes `zone` the largest with this key. Its clocks are `slots`, numbered in their order, and
    /// `differences` are those of the format in terms of them.
    pub fn read(
        &mut self,
        format: &KeyFormat,
        slots: &[Slot],
        differences: impl Iterator<Item = Constraint>,
        key: &Key,
        zone: &mut DynamicZone,
    ) {
        let layout = Layout::of(format);
        self.read_columns(layout, slots, &key[format.side_blocks()..], zone);
        for (test, holds) in differences.zip(format.read_sides(key)) {
            let is_left = zone.meet(if holds { test } else { test.negated() });
            assert!(is_left, "the zone of a key lies on its own sides");
        }
    }

    fn read_columns(&mut self, layout: Layout, slots: &[Slot], key: &Key, zone: &mut DynamicZone) {
        debug_assert!(slots.iter().enumerate().all(|(at, slot)| slot.number == at));
        on_matrix!(&mut zone.0, matrix => match layout.width {
            Width::I8 => matrix.read_columns::<i8>(layout, slots, cast_slice(key), self),
            Width::I16 => matrix.read_columns::<i16>(layout, slots, cast_slice(key), self),
            Width::I32 => matrix.read_columns::<i32>(layout, slots, cast_slice(key), self),
            Width::I64 => matrix.read_columns::<i64>(layout, slots, cast_slice(key), self),
        })
    }
}
