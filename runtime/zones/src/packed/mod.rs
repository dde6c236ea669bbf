//! A difference-bound matrix of constant size, whose inner loops are vector instructions.

mod bounds;
mod keys;

use crate::bound::{Bound, Constraint};
use crate::dbm::LARGEST_CHECKED_DIMENSION;
use crate::key::Key;
use crate::lane::{BLOCK_BYTES, Lane, zero_bound};
use crate::lu::Tables;
use crate::vector::{Column, Isa, Vector, vectorised};
use bounds::PackedBounds;

/// What the fast kernel asks of a zone. It hides the lane and the size.
pub trait PackedZone: Send {
    /// The LU bounds of all discrete states.
    type Bounds: Send;
    /// Blocks enough for any key, with room for whole vectors to be written past its end.
    const KEY_ROOM: usize;

    fn bounds(tables: Tables) -> Self::Bounds;

    /// All valuations.
    fn universe() -> Self;

    /// Takes the valuations of `other`, and has no ceilings afterwards.
    fn copy_from(&mut self, other: &Self);

    /// Keeps the valuations where `left - right < constant`, or `<=` unless `strict`, and tells
    /// whether any is left.
    fn meet(&mut self, left: usize, right: usize, strict: bool, constant: i64) -> bool;

    /// Notes a *ceiling*: an invariant's upper bound, to be applied with the others.
    fn lower_ceiling(&mut self, clock: usize, strict: bool, constant: Option<i64>);

    /// `clock = from + offset`, for an offset that is not negative.
    fn set(&mut self, clock: usize, from: usize, offset: i64);

    /// Becomes the largest zone with this key.
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key);

    /// Writes the key of this zone under its ceilings, after a delay if `delay`, and gives its
    /// length. `None` if the ceilings leave nothing. `key` must have [`Self::KEY_ROOM`] blocks.
    fn write_key(
        &self,
        bounds: &Self::Bounds,
        state: &[u64],
        delay: bool,
        key: &mut Key,
    ) -> Option<usize>;

    /// Applies the ceilings as plain constraints, and tells whether any valuation is left.
    fn apply_ceilings(&mut self) -> bool;

    fn has_ceilings(&self) -> bool;

    /// The first ceiling on a clock after `clock`.
    fn ceiling_after(&self, clock: usize) -> Option<Constraint>;

    /// The cuts since this was last asked.
    fn take_cuts(&mut self) -> Cuts;
}

/// Which kinds of constraint have removed valuations from a zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cuts {
    /// A lower bound on a clock.
    pub from_below: bool,
    /// An upper bound on a clock, or on a difference.
    pub from_above: bool,
}

impl Cuts {
    pub const NONE: Self = Self {
        from_below: false,
        from_above: false,
    };
}

/// A canonical matrix over `N` clocks, the zero clock included, in columns of `W` lanes.
///
/// There is no infinity: a missing bound is the large number `T::FAR`, and sums saturate there.
/// That is exact as far as a key can see. Let constants be at most `M`. A zone read from a key has
/// no entry below `-M`, and a shortest path passes the zero clock once, so closing it, the guards,
/// the resets and the invariants each take at most `2M`, `2M`, `M` and `6M` off a path. A path over
/// a missing bound thus stays above `FAR - 11M`, and with `13M <= FAR` above the `M + 1` at which
/// keys cut off. The argument needs guards on single clocks and copies without an offset; other
/// models take the general kernel.
pub struct Packed<T, const N: usize, const W: usize> {
    /// Lane `y` of column `x` bounds `y - x`. The lanes from `N` on are of no account.
    columns: Box<[Column<T, W>; N]>,
    /// The invariants' upper bounds, not yet applied.
    ceilings: Column<T, W>,
    /// Each lane's own number.
    numbers: Column<T, W>,
    cuts: Cuts,
}

impl<T: Lane, const N: usize, const W: usize> Packed<T, N, W> {
    /// A bound as a lane holds it. Clamping it changes nothing if [`Self::is_exact`].
    #[inline(always)]
    fn bound(strict: bool, constant: i64) -> T {
        T::of(2 * constant.clamp(-T::LIMIT, T::LIMIT) + i64::from(!strict))
    }

    /// Whether the lane serves for a test of `left - right` against `constant`. Beyond the limit, a
    /// constant must be on the side where its size makes no difference, as in `x > -1000000`.
    fn is_exact(left: usize, right: usize, constant: i64) -> bool {
        let always_holds = left == 0 && constant > 0;
        let never_holds = right == 0 && constant < 0;
        let is_within_limit = -T::LIMIT < constant && constant < T::LIMIT;
        is_within_limit || always_holds || never_holds || left == right
    }

    /// Asserts that the matrix is canonical and not empty. A step begins with a key and ends with
    /// one, so this is asked there.
    ///
    /// Sums of large bounds are rounded, so only paths over bounds within the limit count.
    fn assert_canonical(&self) {
        if N > LARGEST_CHECKED_DIMENSION {
            return;
        }
        let bound = |left: usize, right: usize| self.columns[right].lanes[left];
        let is_small = |bound: T| bound.get() < 2 * T::LIMIT;
        for i in 0..N {
            assert!(bound(i, i) == zero_bound(), "the zone is not empty");
            assert!(bound(0, i) <= zero_bound(), "no clock is negative");
            for k in (0..N).filter(|&k| is_small(bound(i, k))) {
                for j in (0..N).filter(|&j| is_small(bound(k, j))) {
                    let path = bound(i, k).chain(bound(k, j));
                    assert!(bound(i, j) <= path, "each bound is the tightest");
                }
            }
        }
    }

    /// O(n²): a new shortest path uses the new edge once.
    #[inline(never)]
    fn constrain(&mut self, left: usize, right: usize, bound: T) -> bool {
        debug_assert!(left < N && right < N);
        let columns = &mut *self.columns;
        let is_implied = columns[right].lanes[left] <= bound;
        if is_implied {
            return true;
        }
        let closes_negative_cycle = columns[left].lanes[right].chain(bound) < zero_bound();
        if closes_negative_cycle {
            return false;
        }
        if left == 0 {
            self.cuts.from_below = true;
        } else {
            self.cuts.from_above = true;
        }
        vectorised(
            #[inline(always)]
            move |isa| {
                let to_right = isa.load(&columns[left]).chain(isa.splat(bound));
                for column in columns {
                    let onward = column.lanes[right];
                    *column = isa.load(column).relaxed(to_right, onward).column;
                }
            },
        );
        true
    }

    /// A mask of one lane. Writing that lane alone would stall the next load of its whole column.
    #[inline(always)]
    fn lane_mask(&self, isa: Isa, clock: usize) -> Vector<T, W> {
        let wanted = isa.splat(T::of(clock as i64));
        isa.load(&self.numbers).equals(wanted)
    }

    /// `clock = from + offset`. Adding twice the offset moves a bound and keeps its strictness.
    #[inline(never)]
    fn assign(&mut self, clock: usize, from: usize, twice_offset: T) {
        vectorised(
            #[inline(always)]
            move |isa| {
                let own_lane = self.lane_mask(isa, clock);
                let offset = isa.splat(twice_offset);
                let columns = &mut *self.columns;
                // The clock's row, and then its column.
                for column in columns.iter_mut() {
                    let moved = isa.splat(column.lanes[from]).plus(offset);
                    *column = own_lane.choose(moved, isa.load(column)).column;
                }
                columns[clock] = isa.load(&columns[from]).minus(offset).column;
            },
        );
    }

    /// The upper bound of each clock under the ceilings, after a delay if `delay`. That is the zero
    /// clock's column: the delay and all ceilings together change only the paths through it.
    #[inline(always)]
    fn upper_bounds(&self, isa: Isa, delay: bool) -> Vector<T, W> {
        let zero_lane = self.lane_mask(isa, 0);
        let unbounded = zero_lane.choose(isa.splat(zero_bound()), isa.splat(T::FAR));
        let mut upper_bounds = if delay {
            unbounded
        } else {
            isa.load(&self.columns[0])
        };
        for clock in 1..N {
            let to_clock = isa.load(&self.columns[clock]);
            upper_bounds = upper_bounds.relaxed(to_clock, self.ceilings.lanes[clock]);
        }
        upper_bounds
    }
}

impl<T: Lane, const N: usize, const W: usize> PackedZone for Packed<T, N, W> {
    type Bounds = PackedBounds<T, W>;
    // All columns and one whole vector, a block for rounding up, and a block of padding.
    const KEY_ROOM: usize = (N * N + W) * size_of::<T>() / BLOCK_BYTES + 2;

    fn bounds(tables: Tables) -> Self::Bounds {
        PackedBounds::new(tables, N)
    }

    fn universe() -> Self {
        debug_assert!((1..=W).contains(&N), "each clock has a lane");
        debug_assert!((W * size_of::<T>()).is_multiple_of(BLOCK_BYTES));
        let mut columns = vec![Column::filled(T::FAR); N];
        for (clock, column) in columns.iter_mut().enumerate() {
            column.lanes[0] = zero_bound();
            column.lanes[clock] = zero_bound();
        }
        let Ok(columns) = columns.into_boxed_slice().try_into() else {
            unreachable!("there are N columns")
        };
        let lanes = std::array::from_fn(|lane| T::of(lane as i64));
        Self {
            columns,
            ceilings: Column::filled(T::FAR),
            numbers: Column { lanes },
            cuts: Cuts::NONE,
        }
    }

    #[inline(always)]
    fn copy_from(&mut self, other: &Self) {
        if N > 1 {
            self.columns.copy_from_slice(&*other.columns);
            self.ceilings = Column::filled(T::FAR);
        }
    }

    #[inline(always)]
    fn meet(&mut self, left: usize, right: usize, strict: bool, constant: i64) -> bool {
        debug_assert!(Self::is_exact(left, right, constant));
        self.constrain(left, right, Self::bound(strict, constant))
    }

    #[inline(always)]
    fn lower_ceiling(&mut self, clock: usize, strict: bool, constant: Option<i64>) {
        debug_assert!(0 < clock && clock < N);
        debug_assert!(constant.is_none_or(|constant| Self::is_exact(clock, 0, constant)));
        let bound = constant.map_or(T::FAR, |constant| Self::bound(strict, constant));
        let ceiling = &mut self.ceilings.lanes[clock];
        *ceiling = bound.min(*ceiling);
    }

    #[inline(always)]
    fn set(&mut self, clock: usize, from: usize, offset: i64) {
        debug_assert!(0 < clock && clock < N && from < N);
        debug_assert!(0 <= offset && offset < T::LIMIT);
        debug_assert!(from == 0 || offset == 0, "a copy has no offset");
        let twice_offset = T::of(2 * offset.clamp(-T::LIMIT, T::LIMIT));
        self.assign(clock, from, twice_offset);
    }

    #[inline(never)]
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key) {
        if N == 1 {
            return;
        }
        let zone = &mut *self;
        vectorised(
            #[inline(always)]
            move |isa| zone.read_columns(isa, bounds, state, key),
        );
        if cfg!(debug_assertions) {
            self.assert_canonical();
        }
    }

    #[inline(always)]
    fn write_key(
        &self,
        bounds: &Self::Bounds,
        state: &[u64],
        delay: bool,
        key: &mut Key,
    ) -> Option<usize> {
        if N == 1 {
            return Some(0);
        }
        debug_assert!(key.len() >= Self::KEY_ROOM);
        if cfg!(debug_assertions) {
            self.assert_canonical();
        }
        vectorised(
            #[inline(always)]
            move |isa| {
                let upper_bounds = self.upper_bounds(isa, delay);
                // Lane 0 is the shortest cycle through the zero clock.
                if upper_bounds.first() < zero_bound() {
                    return None;
                }
                Some(self.write_columns(isa, bounds, state, upper_bounds, key))
            },
        )
    }

    fn apply_ceilings(&mut self) -> bool {
        for clock in 1..N {
            if !self.constrain(clock, 0, self.ceilings.lanes[clock]) {
                return false;
            }
        }
        true
    }

    fn ceiling_after(&self, clock: usize) -> Option<Constraint> {
        let next = (clock + 1..N).find(|&next| self.ceilings.lanes[next] != T::FAR)?;
        let bound = Bound(self.ceilings.lanes[next].get().into());
        Some(Constraint::new(next, 0, bound))
    }

    fn has_ceilings(&self) -> bool {
        let ceilings = &self.ceilings.lanes[..N];
        ceilings.iter().any(|&ceiling| ceiling != T::FAR)
    }

    fn take_cuts(&mut self) -> Cuts {
        std::mem::replace(&mut self.cuts, Cuts::NONE)
    }
}
