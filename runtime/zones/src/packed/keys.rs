//! From a packed zone to its key and back, a column at a time.
//!
//! These are the keys of [`crate::key`], whose conditions (1) to (3) the comments refer to.

use super::bounds::{Lanes, PackedRow};
use super::{Margins, Packed, PackedZone};
use crate::key::{ENTRY_OFFSET, Key};
use crate::lane::{BLOCK_BYTES, Lane, minus_far};
use crate::vector::{Isa, Vector};

impl<T: Lane, const N: usize, const W: usize> Packed<T, N, W> {
    /// Writes from lane `start` on. The next column overwrites the lanes from `N` on.
    #[inline(always)]
    fn write_column(bounds: Vector<T, W>, key: &mut Key, start: usize, lanes: Lanes) {
        let entries = bounds.minus(bounds.all(T::of(ENTRY_OFFSET)));
        // An absent entry is somewhere near `-FAR`, and must become the least value of its lane.
        if lanes == Lanes::Narrow {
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
        row: &PackedRow<T, W>,
        upper_bounds: Vector<T, W>,
        key: &mut Key,
        lanes: Lanes,
    ) -> usize {
        let lower = isa.load(&row.lower);
        let upper = isa.load(&row.upper);

        // The zero clock meets condition (1), and its `<= 0` rounds up to `< 1`, which is 2.
        let cut_off = isa.splat(T::of(2)).plus(lower);
        Self::write_column(upper_bounds.min(cut_off), key, 0, lanes);
        let mut len = N;

        let least = isa.load(&self.margins.lower);
        // Condition (1): `least >= (<=, -U)`, which is `least + 2U > 0`.
        let is_within_upper = least.plus(upper).exceeds(isa.splat(T::of(0)));
        let absent = isa.splat(minus_far());
        let cut_offs = is_within_upper.choose(least.rounded_up(), absent).column;
        // A delay changes no difference, so the upper bounds before it still serve for those.
        let to_zero = upper_bounds.min(isa.load(&self.margins.upper));
        let reset = isa.load(&self.reset);

        // The clocks with a U, but for the zero clock.
        upper.or(self.lane_mask(isa, 0)).for_each_not_negative::<N>(
            #[inline(always)]
            |clock| {
                let outdated = reset.max(isa.splat(self.reset.lanes[clock]));
                let in_source = isa.load(&self.source[clock]).max(outdated);
                // Condition (2) is on the tightest bounds, which may go through the zero clock.
                let tightest = in_source.relaxed(to_zero, self.margins.lower.lanes[clock]);
                // Condition (3). It never holds for a clock without an L, whose entry is absent.
                let cut_off = isa.splat(cut_offs.lanes[clock]).plus(lower);
                Self::write_column(tightest.min(cut_off), key, len, lanes);
                len += N;
            },
        );

        // Zeros fill the last block. Writing a whole block of them needs no loop.
        let bytes = if lanes == Lanes::Narrow {
            len
        } else {
            len * size_of::<T>()
        };
        bytemuck::cast_slice_mut::<_, u8>(key)[bytes..bytes + BLOCK_BYTES].fill(0);
        bytes.div_ceil(BLOCK_BYTES)
    }

    /// The column of a key that starts at lane `start`. Its lanes from `N` on are of no account.
    /// Only near the end of the key is there no whole vector to load.
    #[inline(always)]
    fn read_column(isa: Isa, key: &Key, start: usize, lanes: Lanes) -> Vector<T, W> {
        let mut entries = isa.splat(T::of(0));
        if lanes == Lanes::Own {
            let rest = &bytemuck::cast_slice(key)[start..];
            match rest.first_chunk() {
                Some(whole) => entries.column.lanes = *whole,
                None => entries.column.lanes[..N].copy_from_slice(&rest[..N]),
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
    fn read_entry(key: &Key, at: usize, lanes: Lanes) -> T {
        if lanes == Lanes::Narrow {
            T::of(bytemuck::cast_slice::<_, i8>(key)[at].into())
        } else {
            bytemuck::cast_slice(key)[at]
        }
    }

    /// What [`Self::read_entry`] gives for an absent entry.
    #[inline(always)]
    fn absent_entry(lanes: Lanes) -> T {
        if lanes == Lanes::Narrow {
            T::of(i8::MIN.into())
        } else {
            T::MIN
        }
    }

    /// Makes the entries of a key the source, without those at the cut-off, and gives its margins.
    #[inline(always)]
    pub(super) fn read_columns(
        &mut self,
        isa: Isa,
        row: &PackedRow<T, W>,
        key: &Key,
        lanes: Lanes,
    ) -> Margins<T, W> {
        let lower = isa.load(&row.lower);

        let has_no_lower = isa.splat(T::of(0)).exceeds(lower);
        let offset = isa.splat(T::of(ENTRY_OFFSET));
        let far = isa.splat(T::FAR);

        // All that is known of a clock without a U is that it is not negative.
        let mut least_of_all = isa.load(&self.read_universe().lower);
        let mut start = 0;
        isa.load(&row.upper).for_each_not_negative::<N>(
            #[inline(always)]
            |clock| {
                let first = Self::read_entry(key, start, lanes);
                let is_past_upper = first == Self::absent_entry(lanes);
                let least = isa.splat(if is_past_upper {
                    // `(<, -U)`
                    T::of(0).minus(row.upper.lanes[clock])
                } else {
                    first.plus(T::of(ENTRY_OFFSET))
                });
                least_of_all = self.lane_mask(isa, clock).choose(least, least_of_all);

                let entries = Self::read_column(isa, key, start, lanes).plus(offset);
                let is_absent = has_no_lower.or(isa.splat(T::mask(is_past_upper)));
                let is_below_cut_off = least.rounded_up().plus(lower).exceeds(entries);
                let kept = is_absent.clears(is_below_cut_off).choose(entries, far);
                self.source[clock] = kept.min(isa.load(&self.universe[clock])).column;
                start += N;
            },
        );
        Margins {
            upper: self.source[0],
            lower: least_of_all.column,
        }
    }
}
