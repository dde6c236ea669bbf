//! A difference-bound matrix of constant size, whose inner loops are vector instructions.

use super::lane::{Lane, vectorised};
use crate::kernel::{Abstraction, Block, Key};
use crate::model::{Clock, Clocks, Fault, Field};

/// `W` lanes, which fill whole vector registers.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Column<T, const W: usize>([T; W]);

impl<T: Lane, const W: usize> Column<T, W> {
    #[inline(always)]
    fn splat(value: T) -> Self {
        Self([value; W])
    }

    #[inline(always)]
    fn zip(mut self, other: &Self, combine: impl Fn(T, T) -> T) -> Self {
        for lane in 0..W {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn map(self, change: impl Fn(T) -> T) -> Self {
        self.zip(&self, |lane, _| change(lane))
    }

    /// Each bound, or that of the path through `via` and then `last` if it is tighter.
    #[inline(always)]
    fn relaxed(self, via: &Self, last: T) -> Self {
        self.zip(via, |bound, first| bound.min(first.chain(last)))
    }

    /// All bits set in one lane.
    #[inline(always)]
    fn mask(chosen: usize) -> Self {
        let mut mask = Self::splat(T::of(0));
        for lane in 0..W {
            mask.0[lane] = T::of(-i64::from(T::of(lane as i64) == T::of(chosen as i64)));
        }
        mask
    }

    /// Writing one lane alone would stall the next load of the whole column.
    #[inline(always)]
    fn with(self, mask: &Self, value: T) -> Self {
        self.zip(mask, |old, mask| old & !mask | value & mask)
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
    /// Whether a lower bound, and whether any other constraint, has removed something.
    cuts: [bool; 2],
}

/// Twice the L and U bounds of each location, with `-FAR` for none.
pub struct PackedBounds<T, const W: usize> {
    floor: [Column<T, W>; 2],
    /// Each process's location field, and its first row.
    processes: Vec<(Field, usize)>,
    rows: Vec<[Column<T, W>; 2]>,
    /// Whether keys have 8-bit lanes.
    narrow: bool,
}

impl<T: Lane, const W: usize> PackedBounds<T, W> {
    #[inline(always)]
    fn at(&self, state: &[u64]) -> [Column<T, W>; 2] {
        let [mut lower, mut upper] = self.floor;
        for (field, first) in &self.processes {
            let row = &self.rows[first + field.read(state) as usize];
            (lower, upper) = (lower.zip(&row[0], T::max), upper.zip(&row[1], T::max));
        }
        [lower, upper]
    }
}

/// What the fast kernel asks of a zone. It hides the lane and the size.
pub trait PackedZone: Clocks + Send {
    type Bounds: Send;
    /// Blocks enough for any key, with room for whole vectors to be written past its end.
    const KEY_ROOM: usize;

    fn bounds(abstraction: &Abstraction) -> Self::Bounds;
    /// All valuations.
    fn universe() -> Self;
    fn copy_from(&mut self, other: &Self);
    /// Becomes the largest zone with this key.
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key);
    /// Writes the key of this zone under its ceilings, after a delay if `delay`, and gives its length.
    /// `None` if the ceilings leave nothing.
    fn write_key(&self, bounds: &Self::Bounds, state: &[u64], delay: bool, key: &mut Key) -> Option<usize>;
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
    fn constrain(&mut self, left: Clock, right: Clock, bound: T) -> bool {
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
            move || {
                let via = columns[left].map(|first| first.chain(bound));
                for column in columns {
                    *column = column.relaxed(&via, column.0[right]);
                }
            },
        );
        true
    }

    #[inline(never)]
    fn shift(&mut self, clock: Clock, from: Clock, twice_offset: T) {
        let columns = &mut *self.columns;
        vectorised(
            #[inline(always)]
            move || {
                let mask = Column::mask(clock);
                for column in columns.iter_mut() {
                    *column = column.with(&mask, column.0[from].plus(twice_offset).min(T::FAR));
                }
                columns[clock] = columns[from].map(|bound| bound.minus(twice_offset));
            },
        );
    }

    /// The first bound that a key need not tell from infinity, less twice L, in a column whose clock has
    /// the bound `least` from below.
    #[inline(always)]
    fn cut_off(least: T) -> T {
        least.plus(T::of(1)) & !T::of(1)
    }

    #[inline(always)]
    fn write_columns<K: bytemuck::Pod>(
        &self,
        [lower, upper]: &[Column<T, W>; 2],
        top: &Column<T, W>,
        key: &mut Key,
        lane: impl Fn(T) -> K,
    ) -> usize {
        let lanes: &mut [K] = bytemuck::cast_slice_mut(key);
        let (absent, mut len) = (T::of(-T::FAR.get()), 0);
        for clock in 0..N {
            let column = &self.columns[clock];
            // Large matrices are mostly columns that the key leaves out; small ones are faster without a branch.
            if N > 16 && upper.0[clock] < T::of(0) {
                continue;
            }
            let least = column.0[0];
            let column = if clock == 0 { *top } else { column.relaxed(top, least) };
            let cut_off = if least.plus(upper.0[clock]) < T::of(1) { absent } else { Self::cut_off(least) };
            let entries = column.zip(lower, |bound, lower| bound.min(cut_off.plus(lower)).minus(T::of(2)));
            let written = &mut lanes[len..len + W];
            for at in 0..W {
                written[at] = lane(entries.0[at]);
            }
            len += if upper.0[clock] < T::of(0) { 0 } else { N };
        }
        let bytes = len * size_of::<K>();
        bytemuck::cast_slice_mut::<Block, u8>(key)[bytes..bytes + Block::BYTES].fill(0);
        bytes.div_ceil(Block::BYTES)
    }

    #[inline(always)]
    fn read_columns<K: bytemuck::Pod + PartialEq>(
        &mut self,
        [lower, upper]: &[Column<T, W>; 2],
        key: &Key,
        absent: K,
        widen: impl Fn(K) -> T,
    ) {
        let columns = &mut *self.columns;
        let mut lanes: &[K] = bytemuck::cast_slice(key);
        let (zero, origin) = (T::of(1), Column::mask(0));
        let (mut live, mut count) = ([0; N], 0);
        for clock in 0..N {
            let mut column = Column::splat(T::FAR);
            let mut least = zero;
            if upper.0[clock] >= T::of(0) {
                least = T::of(0).minus(upper.0[clock]);
                if lanes[0] != absent {
                    let mut entries = column;
                    for (entry, &lane) in entries.0.iter_mut().zip(&lanes[..N]) {
                        *entry = widen(lane).plus(T::of(2));
                    }
                    least = entries.0[0];
                    let cut_off = Self::cut_off(least);
                    let kept = |bound: T, lower: T| lower >= T::of(0) && bound < cut_off.plus(lower);
                    column =
                        entries.zip(lower, |bound, lower| if kept(bound, lower) { bound } else { T::FAR });
                    live[count] = clock;
                    count += 1;
                }
                lanes = &lanes[N..];
            }
            columns[clock] = column.with(&origin, least).with(&Column::mask(clock), zero);
        }
        // Only the zero clock has an edge into the other columns, and its own row is tight already. So no
        // shortest path passes through them, nor through a clock without L, which has no edge out.
        for &through in live[..count].iter().filter(|&&clock| lower.0[clock] >= T::of(0)) {
            let via = columns[through];
            for &clock in &live[..count] {
                columns[clock] = columns[clock].relaxed(&via, columns[clock].0[through]);
            }
        }
        let top = columns[0];
        for column in &mut columns[1..] {
            *column = column.relaxed(&top, column.0[0]);
        }
    }
}

impl<T: Lane, const N: usize, const W: usize> Clocks for Packed<T, N, W> {
    #[inline(always)]
    fn difference(&mut self, left: Clock, right: Clock, strict: bool, bound: i64) -> bool {
        self.constrain(left, right, Self::bound(strict, bound))
    }

    #[inline(always)]
    fn ceiling(&mut self, clock: Clock, strict: bool, bound: Option<i64>) {
        let ceiling = &mut self.ceilings.0[clock];
        *ceiling = bound.map_or(T::FAR, |bound| Self::bound(strict, bound)).min(*ceiling);
    }

    #[inline(always)]
    fn try_assign(&mut self, clock: Clock, from: Clock, offset: i64, site: u32) -> Result<(), Fault> {
        if offset < 0 {
            return Err(Fault { site, value: offset });
        }
        self.assign(clock, from, offset);
        Ok(())
    }

    #[inline(always)]
    fn assign(&mut self, clock: Clock, from: Clock, offset: i64) {
        self.shift(clock, from, Self::bound(true, offset));
    }
}

impl<T: Lane, const N: usize, const W: usize> PackedZone for Packed<T, N, W> {
    type Bounds = PackedBounds<T, W>;
    const KEY_ROOM: usize = (N * N + W) * size_of::<T>() / Block::BYTES + 2;

    fn bounds(abstraction: &Abstraction) -> Self::Bounds {
        let tables = abstraction.tables();
        let column = |bounds: &[i64]| {
            let mut column = Column::splat(T::of(-T::FAR.get()));
            for (lane, &bound) in column.0.iter_mut().zip(bounds) {
                *lane = if bound < 0 { *lane } else { T::of(2 * bound) };
            }
            column
        };
        let mut rows = Vec::with_capacity(tables.rows.len());
        for row in &tables.rows {
            rows.push([column(&row.lower), column(&row.upper)]);
        }
        PackedBounds { floor: rows[0], processes: tables.processes, rows, narrow: tables.narrow }
    }

    fn universe() -> Self {
        let mut columns = vec![Column::splat(T::FAR); N];
        for (clock, column) in columns.iter_mut().enumerate() {
            (column.0[0], column.0[clock]) = (T::of(1), T::of(1));
        }
        let Ok(columns) = columns.into_boxed_slice().try_into() else { unreachable!("there are N columns") };
        Self { columns, ceilings: Column::splat(T::FAR), cuts: [false; 2] }
    }

    #[inline(always)]
    fn copy_from(&mut self, other: &Self) {
        if N > 1 {
            self.columns.copy_from_slice(&*other.columns);
            self.ceilings = Column::splat(T::FAR);
        }
    }

    #[inline(never)]
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key) {
        if N == 1 {
            return;
        }
        vectorised(
            #[inline(always)]
            move || {
                let at = bounds.at(state);
                if bounds.narrow {
                    self.read_columns(&at, key, i8::MIN, |lane| T::of(lane.into()));
                } else {
                    self.read_columns(&at, key, T::MIN, |lane| lane);
                }
            },
        );
    }

    #[inline(always)]
    fn write_key(&self, bounds: &Self::Bounds, state: &[u64], delay: bool, key: &mut Key) -> Option<usize> {
        if N == 1 {
            return Some(0);
        }
        vectorised(
            #[inline(always)]
            move || {
                // The delay and all ceilings together change only the paths through the zero clock.
                let mut top = if delay {
                    Column::splat(T::FAR).with(&Column::mask(0), T::of(1))
                } else {
                    self.columns[0]
                };
                for clock in 1..N {
                    top = top.relaxed(&self.columns[clock], self.ceilings.0[clock]);
                }
                if top.0[0] < T::of(1) {
                    return None;
                }
                let (at, absent) = (bounds.at(state), T::of(-T::FAR.get() / 2));
                Some(if bounds.narrow {
                    self.write_columns(&at, &top, key, |entry| {
                        entry.clamp(T::of(-128), T::of(127)).get() as i8
                    })
                } else {
                    self.write_columns(&at, &top, key, |entry| if entry < absent { T::MIN } else { entry })
                })
            },
        )
    }

    fn apply_ceilings(&mut self) -> bool {
        (1..N).all(|clock| self.constrain(clock, 0, self.ceilings.0[clock]))
    }

    fn has_ceilings(&self) -> bool {
        self.ceilings.0[..N].iter().any(|&ceiling| ceiling != T::FAR)
    }

    fn take_cuts(&mut self) -> [bool; 2] {
        std::mem::take(&mut self.cuts)
    }
}
