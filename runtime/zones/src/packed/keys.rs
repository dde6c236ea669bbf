//! From a packed zone to its key and back, a column at a time.
//!
//! These are the keys of [`crate::key`], whose conditions (1) to (3) the comments refer to. They
//! are *narrow* if their lanes have 8 bits, and otherwise have the lanes of the zone.

use super::Packed;
use super::bounds::{PackedBounds, PackedLu};
use crate::key::{ENTRY_OFFSET, Key};
use crate::lane::{BLOCK_BYTES, Lane, minus_far, zero_bound};
use crate::vector::{Column, Isa, REGISTER_LANES, Vector};

impl<T: Lane, const N: usize, const W: usize> Packed<T, N, W> {
    /// Writes from lane `start` on. The next column overwrites the lanes from `N` on.
    #[inline(always)]
    fn write_column(bounds: Vector<T, W>, key: &mut Key, start: usize, narrow: bool) {
        let entries = bounds.minus(bounds.all(T::of(ENTRY_OFFSET)));
        // An absent entry is somewhere near `-FAR`, and must become the least value of its lane.
        if narrow {
            // Saturation sees to that.
            entries.write_narrow(&mut bytemuck::cast_slice_mut(key)[start..start + W]);
        } else {
            let is_present = entries.exceeds(bounds.all(T::of(-T::FAR.get() / 2)));
            let entries = is_present.choose(entries, bounds.all(T::MIN));
            bytemuck::cast_slice_mut(key)[start..start + W].copy_from_slice(&entries.column.lanes);
        }
    }

    /// Writes the key of this zone with `upper_bounds` as the zero clock's column, and gives its
    /// length in blocks.
    #[inline(always)]
    pub(super) fn write_columns(
        &self,
        isa: Isa,
        bounds: &PackedBounds<T, W>,
        state: &[u64],
        upper_bounds: Vector<T, W>,
        key: &mut Key,
    ) -> usize {
        let PackedLu { lower, upper } = bounds.at(isa, state);
        let lower = isa.load(&lower);
        let absent = isa.splat(minus_far());
        let narrow = bounds.narrow;

        // The zero clock meets condition (1), and its `<= 0` rounds up to `< 1`, which is 2.
        let cut_off = isa.splat(T::of(2)).plus(lower);
        Self::write_column(upper_bounds.min(cut_off), key, 0, narrow);
        let mut len = N;

        for first in (0..N).step_by(REGISTER_LANES) {
            // A bit for each clock with a U, but for the zero clock.
            let mut listed = isa.load(&upper).not_negative(first) & !u32::from(first == 0);
            while listed != 0 {
                // Take the lowest bit, and clear it. The `min` only spares the bounds checks.
                let clock = first + listed.trailing_zeros() as usize;
                debug_assert!(clock < N, "a lane without a clock has no U");
                let clock = clock.min(N - 1);
                listed &= listed - 1;

                let column = &self.columns[clock];
                let least = isa.splat(column.lanes[0]);
                // Condition (1): `least >= (<=, -U)`, which is `least + 2U > 0`.
                let slack = least.plus(isa.splat(upper.lanes[clock]));
                let is_within_upper = slack.exceeds(isa.splat(T::of(0)));
                // Condition (3). It never holds for a clock without an L, whose entry is absent.
                let cut_off = is_within_upper
                    .choose(least.rounded_up(), absent)
                    .plus(lower);
                // Condition (2) is on the tightest bounds, which may go through the zero clock.
                let tightest = isa.load(column).min(upper_bounds.chain(least));
                Self::write_column(tightest.min(cut_off), key, len, narrow);
                len += N;
            }
        }

        // Zeros fill the last block. Writing a whole block of them needs no loop.
        let bytes = if narrow { len } else { len * size_of::<T>() };
        bytemuck::cast_slice_mut::<_, u8>(key)[bytes..bytes + BLOCK_BYTES].fill(0);
        bytes.div_ceil(BLOCK_BYTES)
    }

    /// The column of a key that starts at lane `start`. Its lanes from `N` on are of no account.
    /// Only near the end of the key is there no whole vector to load.
    #[inline(always)]
    fn read_column(isa: Isa, key: &Key, start: usize, narrow: bool) -> Vector<T, W> {
        let mut entries = isa.splat(T::of(0));
        if !narrow {
            let lanes = &bytemuck::cast_slice(key)[start..];
            match lanes.first_chunk() {
                Some(whole) => entries.column.lanes = *whole,
                None => entries.column.lanes[..N].copy_from_slice(&lanes[..N]),
            }
            return entries;
        }
        let bytes = &bytemuck::cast_slice(key)[start..];
        if bytes.len() >= W {
            return entries.read_narrow(bytes);
        }
        let mut padded = [0; W];
        padded[..N].copy_from_slice(&bytes[..N]);
        entries.read_narrow(&padded)
    }

    /// The entry of a key in lane `at`.
    #[inline(always)]
    fn read_entry(key: &Key, at: usize, narrow: bool) -> T {
        if narrow {
            T::of(bytemuck::cast_slice::<_, i8>(key)[at].into())
        } else {
            bytemuck::cast_slice(key)[at]
        }
    }

    /// What [`Self::read_entry`] gives for an absent entry.
    #[inline(always)]
    fn absent_entry(narrow: bool) -> T {
        if narrow {
            T::of(i8::MIN.into())
        } else {
            T::MIN
        }
    }

    /// Becomes the largest zone with this key.
    #[inline(always)]
    pub(super) fn read_columns(
        &mut self,
        isa: Isa,
        bounds: &PackedBounds<T, W>,
        state: &[u64],
        key: &Key,
    ) {
        let PackedLu { lower, upper } = bounds.at(isa, state);
        let lower = isa.load(&lower);
        let narrow = bounds.narrow;
        let far = isa.splat(T::FAR);
        let zero_lane = self.lane_mask(isa, 0);
        let has_lower = lower.exceeds(isa.splat(T::of(-1)));

        // The first `count` of these are the clocks that meet condition (1).
        let mut within_upper = [0_u16; N];
        let mut count = 0;
        let mut start = 0;
        for clock in 0..N {
            // All that is known of a clock without a U is that it is not negative.
            let mut column = far;
            let mut least = zero_bound();
            if upper.lanes[clock] >= T::of(0) {
                let first = Self::read_entry(key, start, narrow);
                let is_within_upper = first != Self::absent_entry(narrow);
                least = if is_within_upper {
                    first.plus(T::of(ENTRY_OFFSET))
                } else {
                    // `(<, -U)`
                    T::of(0).minus(upper.lanes[clock])
                };
                let entries = Self::read_column(isa, key, start, narrow);
                let entries = entries.plus(isa.splat(T::of(ENTRY_OFFSET)));
                // An entry at the cut-off is dropped, as are the absent ones.
                let cut_off = isa.splat(least).rounded_up().plus(lower);
                let is_kept = cut_off.exceeds(entries).and(has_lower);
                let is_kept = is_kept.and(isa.splat(T::mask(is_within_upper)));
                column = is_kept.choose(entries, far);
                // This appends without a branch: the next clock overwrites one that does not count.
                debug_assert!(u16::try_from(clock).is_ok());
                within_upper[count] = clock as u16;
                count += usize::from(is_within_upper);
                start += N;
            }
            let column = zero_lane.choose(isa.splat(least), column);
            let own_lane = self.lane_mask(isa, clock);
            self.columns[clock] = own_lane.choose(isa.splat(zero_bound()), column).column;
        }
        self.close(isa, &within_upper[..count], &lower.column);
    }

    /// Makes a matrix canonical that has just been read, by Floyd and Warshall's algorithm.
    ///
    /// Only the zero clock has an edge into the columns that are not `within_upper`, and its own
    /// row is tight already. So no shortest path passes through them, nor through a clock without
    /// an L, which has no edge out.
    #[inline(always)]
    fn close(&mut self, isa: Isa, within_upper: &[u16], lower: &Column<T, W>) {
        debug_assert!(
            within_upper.first() == Some(&0),
            "the zero clock meets condition (1)"
        );
        let columns = &mut *self.columns;
        for &through in &within_upper[1..] {
            let through = usize::from(through);
            if lower.lanes[through] >= T::of(0) {
                let via = isa.load(&columns[through]);
                for &clock in within_upper {
                    let column = &mut columns[usize::from(clock)];
                    *column = isa.load(column).relaxed(via, column.lanes[through]).column;
                }
            }
        }
        // Paths through the zero clock come last, and reach every column.
        let via = isa.load(&columns[0]);
        for column in &mut columns[1..] {
            *column = isa.load(column).relaxed(via, column.lanes[0]).column;
        }
    }
}
