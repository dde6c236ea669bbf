//! A difference-bound matrix of constant size, whose inner loops are vector instructions.

use crate::key::{BLOCK_BYTES, Key};
use crate::lane::Lane;
use crate::lu::{Selector, Tables};
use crate::vector::{Column, Isa, Vector, vectorised};

impl<T: Lane, const W: usize> Vector<T, W> {
    /// The sum of two bounds in each lane.
    #[inline(always)]
    fn chain(self, other: Self) -> Self {
        self.plus(other)
            .minus(self.or(other).and(self.all(T::of(1))))
    }

    /// Each bound, or that of the path through `via` and then `last` if it is tighter.
    #[inline(always)]
    fn relaxed(self, via: Self, last: T) -> Self {
        self.min(via.chain(self.all(last)))
    }

    /// The first bound that a key need not tell from infinity, less twice L, in a column whose clock has
    /// this bound from below.
    #[inline(always)]
    fn cut_off(self) -> Self {
        self.all(T::of(1)).clears(self.plus(self.all(T::of(1))))
    }
}

/// A closed matrix over `N` clocks, the zero clock included. `columns[x][y]` bounds `y - x`.
///
/// There is no infinity: a missing bound is the large number `T::FAR`, and sums saturate there. That is
/// exact as far as a key can see. Let constants be at most `M`. A zone read from a key has no entry below
/// `-M`, and a shortest path passes the zero clock once, so closing it, the guards, the resets and the
/// invariants each take at most `2M`, `2M`, `M` and `6M` off a path. A path over a missing bound thus stays
/// above `FAR - 11M`, and with `13M <= FAR` above the `M + 1` at which keys cut off. The argument needs
/// guards on single clocks and copies without an offset; other models take the general kernel.
pub struct Packed<T, const N: usize, const W: usize> {
    columns: Box<[Column<T, W>; N]>,
    /// The invariants' upper bounds, not yet applied.
    ceilings: Column<T, W>,
    /// Each lane's own number.
    numbers: Column<T, W>,
    /// Whether a lower bound, and whether any other constraint, has removed something.
    cuts: [bool; 2],
}

/// Twice the L and U bounds of each location, with `-FAR` for none.
pub struct PackedBounds<T, const W: usize> {
    floor: [Column<T, W>; 2],
    selectors: Vec<Selector>,
    rows: Vec<[Column<T, W>; 2]>,
    /// Whether keys have 8-bit lanes.
    narrow: bool,
}

impl<T: Lane, const W: usize> PackedBounds<T, W> {
    #[inline(always)]
    fn at(&self, isa: Isa, state: &[u64]) -> (Vector<T, W>, Column<T, W>) {
        let (mut lower, mut upper) = (isa.load(&self.floor[0]), isa.load(&self.floor[1]));
        for selector in &self.selectors {
            let row = &self.rows[selector.row(state)];
            (lower, upper) = (lower.max(isa.load(&row[0])), upper.max(isa.load(&row[1])));
        }
        (lower, upper.column)
    }
}

/// What the fast kernel asks of a zone. It hides the lane and the size.
pub trait PackedZone: Send {
    type Bounds: Send;
    /// Blocks enough for any key, with room for whole vectors to be written past its end.
    const KEY_ROOM: usize;

    fn bounds(tables: Tables) -> Self::Bounds;
    /// All valuations.
    fn universe() -> Self;
    fn copy_from(&mut self, other: &Self);
    /// Keeps the valuations where `left - right < constant`, or `<=` unless `strict`, and tells if any is left.
    fn meet(&mut self, left: usize, right: usize, strict: bool, constant: i64) -> bool;
    /// Notes an invariant's upper bound, to be applied with the others.
    fn lower_ceiling(&mut self, clock: usize, strict: bool, constant: Option<i64>);
    /// `clock = from + offset`, for an offset that is not negative.
    fn set(&mut self, clock: usize, from: usize, offset: i64);
    /// Becomes the largest zone with this key.
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key);
    /// Writes the key of this zone under its ceilings, after a delay if `delay`, and gives its length.
    /// `None` if the ceilings leave nothing.
    fn write_key(
        &self,
        bounds: &Self::Bounds,
        state: &[u64],
        delay: bool,
        key: &mut Key,
    ) -> Option<usize>;
    /// Applies the ceilings as plain constraints.
    fn apply_ceilings(&mut self) -> bool;
    fn has_ceilings(&self) -> bool;
    /// Whether a lower bound, and whether any other constraint, has removed something since last asked.
    fn take_cuts(&mut self) -> [bool; 2];
}

impl<T: Lane, const N: usize, const W: usize> Packed<T, N, W> {
    /// Beyond the limit a constant is on the side where it makes no difference, as in `x > -1000000`.
    #[inline(always)]
    fn bound(strict: bool, constant: i64) -> T {
        T::of(2 * constant.clamp(-T::LIMIT, T::LIMIT) + i64::from(!strict))
    }

    /// O(n²): a new shortest path uses the new edge once.
    #[inline(never)]
    fn constrain(&mut self, left: usize, right: usize, bound: T) -> bool {
        let columns = &mut *self.columns;
        if columns[right].0[left] <= bound {
            return true;
        }
        if columns[left].0[right].chain(bound) < T::of(1) {
            return false;
        }
        self.cuts[usize::from(left != 0)] = true;
        vectorised(
            #[inline(always)]
            move |isa| {
                let via = isa.load(&columns[left]).chain(isa.splat(bound));
                for column in columns {
                    *column = isa.load(column).relaxed(via, column.0[right]).column;
                }
            },
        );
        true
    }

    /// A mask of one lane. Writing that lane alone would stall the next load of its whole column.
    #[inline(always)]
    fn lane(&self, isa: Isa, clock: usize) -> Vector<T, W> {
        isa.load(&self.numbers)
            .equals(isa.splat(T::of(clock as i64)))
    }

    #[inline(never)]
    fn shift(&mut self, clock: usize, from: usize, twice_offset: T) {
        vectorised(
            #[inline(always)]
            move |isa| {
                let (lane, offset, columns) = (
                    self.lane(isa, clock),
                    isa.splat(twice_offset),
                    &mut *self.columns,
                );
                for column in columns.iter_mut() {
                    *column = lane
                        .choose(isa.splat(column.0[from]).plus(offset), isa.load(column))
                        .column;
                }
                columns[clock] = isa.load(&columns[from]).minus(offset).column;
            },
        );
    }

    /// Writes from lane `start` on. The next column overwrites the lanes from `N` on.
    #[inline(always)]
    fn write_column(bounds: Vector<T, W>, key: &mut Key, start: usize, narrow: bool) {
        let entries = bounds.minus(bounds.all(T::of(2)));
        if narrow {
            entries.write_narrow(&mut bytemuck::cast_slice_mut(key)[start..start + W]);
        } else {
            let entries = entries
                .exceeds(bounds.all(T::of(-T::FAR.get() / 2)))
                .choose(entries, bounds.all(T::MIN));
            bytemuck::cast_slice_mut(key)[start..start + W].copy_from_slice(&entries.column.0);
        }
    }

    /// `top` is the zero clock's column after the delay and the ceilings.
    #[inline(always)]
    fn write_columns(
        &self,
        isa: Isa,
        bounds: &PackedBounds<T, W>,
        state: &[u64],
        top: Vector<T, W>,
        key: &mut Key,
    ) -> usize {
        let (lower, upper) = bounds.at(isa, state);
        let (absent, two, narrow, mut len) = (
            isa.splat(T::of(-T::FAR.get())),
            isa.splat(T::of(2)),
            bounds.narrow,
            N,
        );
        Self::write_column(top.min(two.plus(lower)), key, 0, narrow);
        for first in (0..N).step_by(16) {
            let mut listed = isa.load(&upper).not_negative(first) & !u32::from(first == 0);
            while listed != 0 {
                let clock = (first + listed.trailing_zeros() as usize).min(N - 1);
                listed &= listed - 1;
                let column = &self.columns[clock];
                let least = isa.splat(column.0[0]);
                let below_upper = least
                    .plus(isa.splat(upper.0[clock]))
                    .exceeds(isa.splat(T::of(0)));
                let cut_off = below_upper.choose(least.cut_off(), absent).plus(lower);
                Self::write_column(
                    isa.load(column).min(top.chain(least)).min(cut_off),
                    key,
                    len,
                    narrow,
                );
                len += N;
            }
        }
        let bytes = if narrow { len } else { len * size_of::<T>() };
        bytemuck::cast_slice_mut::<_, u8>(key)[bytes..bytes + BLOCK_BYTES].fill(0);
        bytes.div_ceil(BLOCK_BYTES)
    }

    /// The column of a key that starts at lane `start`. Its lanes from `N` on are of no account.
    #[inline(always)]
    fn read_column(isa: Isa, key: &Key, start: usize, narrow: bool) -> Vector<T, W> {
        let mut entries = isa.splat(T::of(0));
        if !narrow {
            let lanes = &bytemuck::cast_slice(key)[start..];
            match lanes.first_chunk() {
                Some(whole) => entries.column.0 = *whole,
                None => entries.column.0[..N].copy_from_slice(&lanes[..N]),
            }
            return entries;
        }
        let (bytes, mut padded) = (&bytemuck::cast_slice(key)[start..], [0; W]);
        if bytes.len() >= W {
            return entries.read_narrow(bytes);
        }
        padded[..N].copy_from_slice(&bytes[..N]);
        entries.read_narrow(&padded)
    }

    #[inline(always)]
    fn read_columns(&mut self, isa: Isa, bounds: &PackedBounds<T, W>, state: &[u64], key: &Key) {
        let ((lower, upper), narrow) = (bounds.at(isa, state), bounds.narrow);
        let (far, origin, has_lower) = (
            isa.splat(T::FAR),
            self.lane(isa, 0),
            lower.exceeds(isa.splat(T::of(-1))),
        );
        let (mut live, mut count, mut start) = ([0_u16; N], 0, 0);
        for clock in 0..N {
            let (mut column, mut least) = (far, T::of(1));
            if upper.0[clock] >= T::of(0) {
                let first = if narrow {
                    T::of(bytemuck::cast_slice::<_, i8>(key)[start].into())
                } else {
                    bytemuck::cast_slice(key)[start]
                };
                let is_live = first
                    != if narrow {
                        T::of(i8::MIN.into())
                    } else {
                        T::MIN
                    };
                least = if is_live {
                    first.plus(T::of(2))
                } else {
                    T::of(0).minus(upper.0[clock])
                };
                let entries = Self::read_column(isa, key, start, narrow).plus(isa.splat(T::of(2)));
                let kept = isa
                    .splat(least)
                    .cut_off()
                    .plus(lower)
                    .exceeds(entries)
                    .and(has_lower);
                column = kept
                    .and(isa.splat(T::of(-i64::from(is_live))))
                    .choose(entries, far);
                live[count] = clock as u16;
                count += usize::from(is_live);
                start += N;
            }
            self.columns[clock] = self
                .lane(isa, clock)
                .choose(isa.splat(T::of(1)), origin.choose(isa.splat(least), column))
                .column;
        }
        // Only the zero clock has an edge into the other columns, and its own row is tight already. So no
        // shortest path passes through them, nor through a clock without L, which has no edge out. Paths
        // through the zero clock come last.
        let (columns, lower) = (&mut *self.columns, lower.column);
        for &through in &live[1..count] {
            let through = usize::from(through);
            if lower.0[through] >= T::of(0) {
                let via = isa.load(&columns[through]);
                for &clock in &live[..count] {
                    let column = &mut columns[usize::from(clock)];
                    *column = isa.load(column).relaxed(via, column.0[through]).column;
                }
            }
        }
        let top = isa.load(&columns[0]);
        for column in &mut columns[1..] {
            *column = isa.load(column).relaxed(top, column.0[0]).column;
        }
    }
}

impl<T: Lane, const N: usize, const W: usize> PackedZone for Packed<T, N, W> {
    type Bounds = PackedBounds<T, W>;
    const KEY_ROOM: usize = (N * N + W) * size_of::<T>() / BLOCK_BYTES + 2;

    fn bounds(tables: Tables) -> Self::Bounds {
        let column = |bounds: &[i64]| {
            let mut column = Column([T::of(-T::FAR.get()); W]);
            for (lane, &bound) in column.0.iter_mut().zip(bounds) {
                *lane = if bound < 0 { *lane } else { T::of(2 * bound) };
            }
            column
        };
        let mut rows = Vec::with_capacity(tables.rows.len());
        for row in &tables.rows {
            rows.push([column(&row.lower), column(&row.upper)]);
        }
        PackedBounds {
            floor: rows[0],
            selectors: tables.selectors,
            rows,
            narrow: tables.narrow,
        }
    }

    fn universe() -> Self {
        let mut columns = vec![Column([T::FAR; W]); N];
        for (clock, column) in columns.iter_mut().enumerate() {
            (column.0[0], column.0[clock]) = (T::of(1), T::of(1));
        }
        let Ok(columns) = columns.into_boxed_slice().try_into() else {
            unreachable!("there are N columns")
        };
        Self {
            columns,
            ceilings: Column([T::FAR; W]),
            numbers: Column(std::array::from_fn(|lane| T::of(lane as i64))),
            cuts: [false; 2],
        }
    }

    #[inline(always)]
    fn copy_from(&mut self, other: &Self) {
        if N > 1 {
            self.columns.copy_from_slice(&*other.columns);
            self.ceilings = Column([T::FAR; W]);
        }
    }

    #[inline(always)]
    fn meet(&mut self, left: usize, right: usize, strict: bool, constant: i64) -> bool {
        self.constrain(left, right, Self::bound(strict, constant))
    }

    #[inline(always)]
    fn lower_ceiling(&mut self, clock: usize, strict: bool, constant: Option<i64>) {
        let ceiling = &mut self.ceilings.0[clock];
        *ceiling = constant
            .map_or(T::FAR, |constant| Self::bound(strict, constant))
            .min(*ceiling);
    }

    #[inline(always)]
    fn set(&mut self, clock: usize, from: usize, offset: i64) {
        self.shift(clock, from, Self::bound(true, offset));
    }

    #[inline(never)]
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key) {
        if N == 1 {
            return;
        }
        vectorised(
            #[inline(always)]
            move |isa| self.read_columns(isa, bounds, state, key),
        );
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
        vectorised(
            #[inline(always)]
            move |isa| {
                // The delay and all ceilings together change only the paths through the zero clock.
                let open = self
                    .lane(isa, 0)
                    .choose(isa.splat(T::of(1)), isa.splat(T::FAR));
                let mut top = if delay {
                    open
                } else {
                    isa.load(&self.columns[0])
                };
                for clock in 1..N {
                    top = top.relaxed(isa.load(&self.columns[clock]), self.ceilings.0[clock]);
                }
                if top.first() < T::of(1) {
                    return None;
                }
                Some(self.write_columns(isa, bounds, state, top, key))
            },
        )
    }

    fn apply_ceilings(&mut self) -> bool {
        (1..N).all(|clock| self.constrain(clock, 0, self.ceilings.0[clock]))
    }

    fn has_ceilings(&self) -> bool {
        self.ceilings.0[..N]
            .iter()
            .any(|&ceiling| ceiling != T::FAR)
    }

    fn take_cuts(&mut self) -> [bool; 2] {
        std::mem::take(&mut self.cuts)
    }
}
