//! A zone of constant size, on which one step takes a few vector instructions.
//!
//! # A step leaves the matrix alone
//!
//! Guards and invariants test single clocks, and a reset ties one clock to zero. So each new
//! shortest path passes through the zero clock, and the zone is always the *source* matrix without
//! the clocks that were reset, tightened by `upper(y) + lower(x)` for each difference `y - x`. A
//! step changes only those two vectors, the *margins*. The key is then written in one pass.
//!
//! # The source is not closed
//!
//! It is read from the key of a canonical zone, so the entries that it keeps are tight. Each
//! dropped entry `y - x` was at or past its cut-off, `L(y) + lower(x)`, and closing could at best
//! restore it. No step brings such an entry into a key:
//!
//! - a guard `y >= c` has `c <= L(y)`, so through that entry it cannot raise the least `x`;
//! - a bound `x <= c` leaves something only if `c + lower(x) >= 0`, so through that entry it bounds
//!   `y` by `L(y)` or more, which is again at the cut-off;
//! - cut-offs only fall, since `lower(x)` does, and `L(y)` rises only when `y` is set.
//!
//! A clock that is past its U has no entries but its lower bound. It fails each test from above,
//! and stays past its U until it is set. So the successor's key is that of the canonical zone.
//! Whatever the LU bounds, each entry here is a true bound of the zone.
//!
//! # There is no infinity
//!
//! A missing bound is the large number `FAR`, and sums saturate there. Let constants be at most
//! `M`. No entry of the source is below `-M`, so no lower margin is below `-2M`, and no upper one
//! is negative. A path over a missing bound thus gives an upper margin of at least `FAR - 2M`. With
//! `4M <= FAR`, that is past the `M + 1` at which keys cut off.

mod bounds;
mod interface;
mod keys;

use crate::bound::{Bound, Constraint};
use crate::key::Key;
use crate::lane::{BLOCK_BYTES, Lane, zero_bound};

use crate::vector::{Column, Isa, Vector};
use bounds::PackedBounds;

pub use bounds::{Row, Tables};
pub use interface::{Cuts, PackedZone};

/// The bounds of each clock against the zero clock.
#[derive(Clone, Copy)]
pub struct Margins<T, const W: usize> {
    /// Lane `x` bounds `x - 0`.
    upper: Column<T, W>,
    /// Lane `x` bounds `0 - x`.
    lower: Column<T, W>,
}

/// Lane `y` of column `x` bounds `y - x`. The lanes from `N` on are of no account.
type Matrix<T, const N: usize, const W: usize> = Box<[Column<T, W>; N]>;

/// A zone over `N` clocks, the zero clock included, in columns of `W` lanes.
pub struct Packed<T, const N: usize, const W: usize> {
    margins: Margins<T, W>,
    /// `FAR` for each clock that was reset, and else `MIN`. The maximum of this and a column of the
    /// source lacks the entries that no longer hold.
    reset: Column<T, W>,
    /// The invariants' upper bounds, not yet applied.
    ceilings: Column<T, W>,
    source: Matrix<T, N, W>,
    /// The source as it was read, while [`Self::has_copies`].
    saved: Matrix<T, N, W>,
    /// Whether a clock was copied in this step. Only that changes the source.
    has_copies: bool,
    cuts: Cuts,
    /// All valuations.
    universe: Matrix<T, N, W>,
    /// Each lane's own number.
    numbers: Column<T, W>,
    isa: Isa,
}

impl<T: Lane, const N: usize, const W: usize> Packed<T, N, W> {
    /// Whether the lane serves for a test of `left - right` against `constant`. Beyond the limit, a
    /// constant must be on the side where its size makes no difference, as in `x > -1000000`.
    fn is_exact(left: usize, right: usize, constant: i64) -> bool {
        let always_holds = left == 0 && constant > 0;
        let never_holds = right == 0 && constant < 0;
        let is_within_limit = -T::LIMIT < constant && constant < T::LIMIT;
        is_within_limit || always_holds || never_holds || left == right
    }

    /// Keeps the valuations where `clock - 0` is within `bound`.
    #[inline(always)]
    fn bound_from_above(&mut self, clock: usize, bound: T) -> bool {
        if self.margins.upper.lanes[clock] <= bound {
            return true;
        }
        if self.margins.lower.lanes[clock].chain(bound) < zero_bound() {
            return false;
        }
        self.tighten_upper(clock, bound);
        true
    }

    #[inline(never)]
    fn tighten_upper(&mut self, clock: usize, bound: T) {
        debug_assert!(self.reset.lanes[clock] == T::MIN, "its value is not known");
        self.cuts.from_above = true;
        self.isa.run(
            #[inline(always)]
            move |isa| {
                let to_clock = isa.load(&self.source[clock]).max(isa.load(&self.reset));
                let upper = isa.load(&self.margins.upper);
                self.margins.upper = upper.relaxed(to_clock, bound).column;
            },
        );
    }

    /// Keeps the valuations where `0 - clock` is within `bound`.
    #[inline(always)]
    fn bound_from_below(&mut self, clock: usize, bound: T) -> bool {
        if self.margins.lower.lanes[clock] <= bound {
            return true;
        }
        if self.margins.upper.lanes[clock].chain(bound) < zero_bound() {
            return false;
        }
        self.tighten_lower(clock, bound);
        true
    }

    #[inline(never)]
    fn tighten_lower(&mut self, clock: usize, bound: T) {
        debug_assert!(self.reset.lanes[clock] == T::MIN, "its value is not known");
        self.cuts.from_below = true;
        self.isa.run(
            #[inline(always)]
            move |isa| {
                let mut row = Column::filled(T::FAR);
                // The zero clock is left out: its column is a margin, and may be out of date.
                for other in 1..N {
                    row.lanes[other] = self.source[other].lanes[clock];
                }
                let from_clock = isa.load(&row).max(isa.load(&self.reset));
                let lower = isa.load(&self.margins.lower);
                self.margins.lower = lower.relaxed(from_clock, bound).column;
            },
        );
    }

    /// A mask of one lane. Writing that lane alone would stall the next load of its whole column.
    #[inline(always)]
    fn lane_mask(&self, isa: Isa, clock: usize) -> Vector<T, W> {
        let wanted = isa.splat(T::of(clock as i64));
        isa.load(&self.numbers).equals(wanted)
    }

    /// `clock = value`. Adding twice the value moves a bound and keeps its strictness.
    #[inline(never)]
    fn reset_to(&mut self, clock: usize, twice_value: T) {
        self.isa.run(
            #[inline(always)]
            move |isa| {
                let own_lane = self.lane_mask(isa, clock);
                let zero = isa.splat(zero_bound());
                let value = isa.splat(twice_value);
                let Margins { upper, lower } = &mut self.margins;
                *upper = own_lane.choose(zero.plus(value), isa.load(upper)).column;
                *lower = own_lane.choose(zero.minus(value), isa.load(lower)).column;
                let reset = isa.load(&self.reset);
                self.reset = own_lane.choose(isa.splat(T::FAR), reset).column;
            },
        );
    }

    /// `clock = from`.
    #[inline(never)]
    fn copy(&mut self, clock: usize, from: usize) {
        if !self.has_copies {
            self.saved.copy_from_slice(&*self.source);
            self.has_copies = true;
        }
        // The clock's row, and then its column.
        let Margins { upper, lower } = &mut self.margins;
        for column in self
            .source
            .iter_mut()
            .chain([upper, lower, &mut self.reset])
        {
            column.lanes[clock] = column.lanes[from];
        }
        self.source[clock] = self.source[from];
    }

    /// The upper bound of each clock under the ceilings, after a delay if `delay`. `None` if the
    /// ceilings leave nothing.
    #[inline(always)]
    fn upper_bounds(&self, isa: Isa, ceilings: Vector<T, W>, delay: bool) -> Option<Vector<T, W>> {
        let far = isa.splat(T::FAR);

        let reset = isa.load(&self.reset);
        let upper = isa.load(&self.margins.upper);

        // The shortest cycle through the zero clock, which is also the longest delay.
        let slack = ceilings.chain(isa.load(&self.margins.lower)).least();
        if slack < zero_bound() {
            return None;
        }

        // A path to a ceiling goes through the source, or through the zero clock.
        let mut through_source = far;
        let has_none_in_source = ceilings.max(reset).equals(far);
        has_none_in_source.for_each_not_negative::<N>(
            #[inline(always)]
            |clock| {
                let to_clock = isa.load(&self.source[clock]);
                let ceiling = isa.splat(ceilings.column.lanes[clock]);
                through_source = through_source.min(to_clock.chain(ceiling));
            },
        );
        let limited = through_source.max(reset).relaxed(upper, slack);
        let unlimited = if delay {
            isa.load(&self.universe[0])
        } else {
            upper
        };
        Some(limited.min(unlimited))
    }

    fn all_valuations() -> Matrix<T, N, W> {
        let mut columns = vec![Column::filled(T::FAR); N];
        for (clock, column) in columns.iter_mut().enumerate() {
            column.lanes[0] = zero_bound();
            column.lanes[clock] = zero_bound();
        }
        let Ok(columns) = columns.into_boxed_slice().try_into() else {
            unreachable!("there are N columns")
        };
        columns
    }
}

impl<T: Lane, const N: usize, const W: usize> PackedZone for Packed<T, N, W> {
    type Bounds = PackedBounds<T, W>;
    type Part = Margins<T, W>;
    // All columns and one whole vector, a block for rounding up, and a block of padding.
    const KEY_ROOM: usize = (N * N + W) * size_of::<T>() / BLOCK_BYTES + 2;

    fn bounds(tables: Tables) -> Self::Bounds {
        PackedBounds::new(tables, N)
    }

    fn universe() -> Self {
        debug_assert!((1..=W).contains(&N), "each clock has a lane");
        debug_assert!((W * size_of::<T>()).is_multiple_of(BLOCK_BYTES));
        let universe = Self::all_valuations();
        let lanes = std::array::from_fn(|lane| T::of(lane as i64));
        Self {
            margins: Margins {
                upper: universe[0],
                lower: Column::filled(zero_bound()),
            },
            reset: Column::filled(T::MIN),
            ceilings: Column::filled(T::FAR),
            source: universe.clone(),
            saved: universe.clone(),
            has_copies: false,
            cuts: Cuts::NONE,
            universe,
            numbers: Column { lanes },
            isa: Isa::best(),
        }
    }

    #[inline(always)]
    fn read_universe(&mut self) -> Self::Part {
        self.has_copies = false;
        for clock in 0..N {
            self.source[clock] = self.universe[clock];
        }
        Margins {
            upper: self.universe[0],
            lower: Column::filled(zero_bound()),
        }
    }

    #[inline(never)]
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key) -> Self::Part {
        if N == 1 {
            return self.margins;
        }
        self.isa.run(
            #[inline(always)]
            move |isa| {
                let row = bounds.at(isa, state);
                self.read_columns(isa, &row, key, bounds.lanes())
            },
        )
    }

    #[inline(always)]
    fn restart(&mut self, part: &Self::Part) {
        if N == 1 {
            return;
        }
        // Narrower stores would stall the loads of these vectors.
        self.isa.run(
            #[inline(always)]
            move |isa| {
                if self.has_copies {
                    std::mem::swap(&mut self.source, &mut self.saved);
                    self.has_copies = false;
                }
                self.margins = *part;
                self.reset = isa.splat(T::MIN).column;
                self.ceilings = isa.splat(T::FAR).column;
                self.cuts = Cuts::NONE;
            },
        );
    }

    fn part(&self) -> Self::Part {
        debug_assert!(!self.has_copies && self.reset.lanes == [T::MIN; W]);
        self.margins
    }

    #[inline(always)]
    fn meet(&mut self, left: usize, right: usize, strict: bool, constant: i64) -> bool {
        debug_assert!(left < N && right < N);
        debug_assert!(Self::is_exact(left, right, constant));
        let bound = T::bound(strict, constant);
        if left == right {
            zero_bound::<T>() <= bound
        } else if left == 0 {
            self.bound_from_below(right, bound)
        } else {
            debug_assert!(right == 0, "no difference is tested");
            self.bound_from_above(left, bound)
        }
    }

    #[inline(always)]
    fn lower_ceiling(&mut self, clock: usize, strict: bool, constant: Option<i64>) {
        debug_assert!(0 < clock && clock < N);
        debug_assert!(constant.is_none_or(|constant| Self::is_exact(clock, 0, constant)));
        let bound = constant.map_or(T::FAR, |constant| T::bound(strict, constant));
        let ceiling = &mut self.ceilings.lanes[clock];
        *ceiling = bound.min(*ceiling);
    }

    #[inline(always)]
    fn set(&mut self, clock: usize, from: usize, offset: i64) {
        debug_assert!(0 < clock && clock < N && from < N);
        debug_assert!(0 <= offset && offset < T::LIMIT);
        if from == 0 {
            self.reset_to(clock, T::of(2 * offset.clamp(0, T::LIMIT)));
        } else {
            debug_assert!(offset == 0, "a copy has no offset");
            self.copy(clock, from);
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
        self.isa.run(
            #[inline(always)]
            move |isa| {
                let row = bounds.at(isa, state);
                let ceilings = isa.load(&row.ceilings).min(isa.load(&self.ceilings));
                let upper_bounds = self.upper_bounds(isa, ceilings, delay)?;
                let key = &mut key[..Self::KEY_ROOM];
                Some(self.write_columns(isa, &row, upper_bounds, key, bounds.lanes()))
            },
        )
    }

    fn apply_ceilings(&mut self) -> bool {
        for clock in 1..N {
            let ceiling = self.ceilings.lanes[clock];
            if ceiling != T::FAR && !self.bound_from_above(clock, ceiling) {
                return false;
            }
        }
        true
    }

    fn ceilings(&self) -> impl Iterator<Item = Constraint> + use<T, N, W> {
        let ceilings = self.ceilings.lanes;
        let clocks = (1..N).filter(move |&clock| ceilings[clock] != T::FAR);
        clocks.map(move |clock| Constraint::new(clock, 0, Bound(ceilings[clock].get().into())))
    }

    fn take_cuts(&mut self) -> Cuts {
        std::mem::replace(&mut self.cuts, Cuts::NONE)
    }
}
