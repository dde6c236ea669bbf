//! Zones in which each *team* of processes has its own time (Bengtsson, Jonsson, Lilius and Yi,
//! "Partial order reductions for timed systems").
//!
//! The matrix has a zero clock for each team, and the value of a clock is its difference from that
//! of its own team. A team waits by lowering its zero clock alone. The valuations in which all zero
//! clocks are equal are the *synchronised part*, which is an ordinary zone.
//!
//! The first team has clock 0, and those of the others come after the real clocks. The matrix is
//! always canonical, and is never widened. So its entries grow along a path, and
//! [`LocalZone::save`] refuses those that a further step could make overflow.

use crate::bound::{Bound, Constraint};
use crate::key::ENTRY_OFFSET;
use crate::lane::{BLOCK_BYTES, Block, Lane, Width};
use crate::lu::Lu;
use crate::vector::{Column, Isa, Vector};
use std::iter::zip;

const LANES: usize = BLOCK_BYTES / size_of::<i32>();
/// No bound. Unlike in a packed zone, nothing is ever taken off it.
const FAR: i32 = <i32 as Lane>::FAR;
/// The bound `<= 0`.
const ZERO: i32 = 1;
/// A step's entries are shortest paths through the variables before and after it, so through at
/// most twice as many as the matrix has. An operation adds three such paths.
const EDGES_PER_VARIABLE: usize = 2 * 3;

/// As much of a column as one register holds.
type Piece = Column<i32, LANES>;

/// The entries of a [`LocalZone`].
pub struct SavedZone(Box<[Piece]>);

pub struct LocalZone {
    isa: Isa,
    /// The number of real clocks, with clock 0.
    dimension: usize,
    /// The same, with the zero clocks of all teams.
    size: usize,
    /// The pieces of one column.
    stride: usize,
    /// No constant and no saved entry is larger in size.
    limit: i32,
    /// For each clock, the zero clock of its team.
    zeros: Vec<usize>,
    /// A column that is least at the zero clocks, and [`FAR`] elsewhere.
    only_zeros: Vec<Piece>,
    /// Column `x` has the bounds on each `y - x`.
    entries: Vec<Piece>,
    /// Scratch space: a column, twice the L of each clock, and the lanes of a key.
    via: Vec<Piece>,
    doubled_lower: Vec<Piece>,
    key_lanes: Vec<i32>,
}

#[inline(always)]
fn lane(column: &[Piece], at: usize) -> i32 {
    column[at / LANES].lanes[at % LANES]
}

#[inline(always)]
fn lane_mut(column: &mut [Piece], at: usize) -> &mut i32 {
    &mut column[at / LANES].lanes[at % LANES]
}

/// The sum of a bound that may be missing and one that is not.
#[inline(always)]
fn chained(bound: i32, other: i32) -> i32 {
    if bound == FAR {
        FAR
    } else {
        bound.chain(other)
    }
}

/// The same in each lane.
#[inline(always)]
fn chained_lanes(bounds: Vector<i32, LANES>, other: i32) -> Vector<i32, LANES> {
    let is_missing = bounds.equals(bounds.all(FAR));
    is_missing.choose(bounds, bounds.all(other).chain(bounds))
}

/// The least bound on `zero - x` for any zero clock, where `column` is that of `x`.
#[inline(always)]
fn least_at_zeros(isa: Isa, column: &[Piece], only_zeros: &[Piece]) -> i32 {
    let mut least = isa.splat(FAR);
    for (piece, mask) in zip(column, only_zeros) {
        least = least.min(isa.load(piece).max(isa.load(mask)));
    }
    least.least()
}

impl LocalZone {
    /// A zone for so many `teams`, whose constants are at most `largest`, unless that is too large.
    /// `team_of_clock` begins with clock 0.
    pub fn new(team_of_clock: &[u32], teams: usize, largest: i64) -> Option<Self> {
        let dimension = team_of_clock.len();
        debug_assert!(dimension > 1 && team_of_clock[0] == 0);
        let size = dimension + teams - 1;
        let stride = size.div_ceil(LANES);
        let mut zone = Self {
            isa: Isa::best(),
            dimension,
            size,
            stride,
            limit: FAR / (EDGES_PER_VARIABLE * size + 1) as i32,
            zeros: Vec::new(),
            only_zeros: vec![Piece::filled(FAR); stride],
            entries: vec![Piece::filled(FAR); stride * size],
            via: vec![Piece::filled(FAR); stride],
            doubled_lower: vec![Piece::filled(-1); dimension.div_ceil(LANES)],
            key_lanes: vec![0; dimension * dimension + LANES],
        };
        let zeros = team_of_clock.iter().map(|&team| zone.zero(team as usize));
        zone.zeros = zeros.collect();
        for team in 0..teams {
            let zero = zone.zero(team);
            *lane_mut(&mut zone.only_zeros, zero) = i32::MIN;
        }
        zone.holds_constant(largest.into()).then_some(zone)
    }

    /// Whether a bound with this constant is taken as it is.
    pub fn holds_constant(&self, constant: i128) -> bool {
        2 * (constant.abs() + 1) < self.limit.into()
    }

    /// The memory of a saved zone.
    pub fn saved_bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + align_of::<Piece>()
    }

    #[inline(always)]
    fn zero(&self, team: usize) -> usize {
        if team == 0 {
            0
        } else {
            self.dimension + team - 1
        }
    }

    /// The bound on `left - right`.
    #[inline(always)]
    fn get(&self, left: usize, right: usize) -> i32 {
        lane(&self.entries, right * self.stride * LANES + left)
    }

    #[inline(always)]
    fn set(&mut self, left: usize, right: usize, bound: i32) {
        *lane_mut(&mut self.entries, right * self.stride * LANES + left) = bound;
    }

    /// Makes this the zone of all synchronised valuations.
    pub fn restart(&mut self) {
        self.entries.fill(Piece::filled(FAR));
        for right in 0..self.size {
            for zero in std::iter::once(0).chain(self.dimension..self.size) {
                self.set(zero, right, ZERO);
            }
            self.set(right, right, ZERO);
        }
    }

    pub fn load(&mut self, saved: &SavedZone) {
        self.entries.copy_from_slice(&saved.0);
    }

    /// `None` if an entry is too large for a further step.
    pub fn save(&self) -> Option<SavedZone> {
        let largest = self.isa.run(
            #[inline(always)]
            |isa| {
                let mut negated = isa.splat(0);
                for piece in &self.entries {
                    let bounds = isa.load(piece);
                    let finite = bounds.equals(bounds.all(FAR)).clears(bounds);
                    negated = negated.min(finite).min(finite.all(0).minus(finite));
                }
                -negated.least()
            },
        );
        (largest <= self.limit).then(|| SavedZone(self.entries[..].into()))
    }

    /// Keeps the valuations that meet `constraint`, in which clock 0 stands for the zero clock of
    /// the other one's team. Gives `false` if none does, and the zone is then of no use.
    ///
    /// A constant beyond the largest must be one that all values of a clock meet, or none.
    #[inline]
    pub fn constrain(&mut self, constraint: &Constraint) -> bool {
        let (left, right) = match constraint.clocks() {
            (0, clock) => (self.zeros[clock], clock),
            (clock, 0) => (clock, self.zeros[clock]),
            both => both,
        };
        let limit = i128::from(self.limit);
        self.meet(left, right, constraint.bound.0.clamp(-limit, limit) as i32)
    }

    /// Keeps the valuations where two teams have the same time, and tells whether there are any.
    pub fn synchronise(&mut self, one: usize, other: usize) -> bool {
        let one = self.zero(one);
        let other = self.zero(other);
        self.meet(one, other, ZERO) && self.meet(other, one, ZERO)
    }

    /// The same for all teams.
    pub fn synchronise_all(&mut self) -> bool {
        (1..=self.size - self.dimension).all(|team| self.synchronise(0, team))
    }

    #[inline]
    fn meet(&mut self, left: usize, right: usize, bound: i32) -> bool {
        if self.get(left, right) <= bound {
            return true;
        }
        if chained(self.get(right, left), bound) < ZERO {
            return false;
        }
        self.tighten(left, right, bound);
        true
    }

    /// Lets each path take the new edge.
    fn tighten(&mut self, left: usize, right: usize, bound: i32) {
        let stride = self.stride;
        let entries = &mut self.entries[..];
        let via = &mut self.via[..];
        self.isa.run(
            #[inline(always)]
            |isa| {
                for (via, piece) in zip(&mut *via, &entries[left * stride..]) {
                    *via = chained_lanes(isa.load(piece), bound).column;
                }
                // This spares the loop its checks.
                assert!(left / LANES < stride && right / LANES < stride && via.len() == stride);
                for column in entries.chunks_exact_mut(stride) {
                    let last = lane(column, right);
                    // If the edge gives `left` no shorter path here, it gives none to any clock.
                    if last == FAR || last.chain(bound) >= lane(column, left) {
                        continue;
                    }
                    for (piece, via) in zip(column, &*via) {
                        let path = chained_lanes(isa.load(via), last);
                        *piece = isa.load(piece).min(path).column;
                    }
                }
            },
        );
    }

    /// `clock = from + offset`, where `from` is clock 0 or of the same team.
    pub fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        debug_assert!(offset >= 0 && self.holds_constant(offset));
        let from = if from == 0 { self.zeros[clock] } else { from };
        let doubled = 2 * offset as i32;
        let stride = self.stride;
        let entries = &mut self.entries[..];
        self.isa.run(
            #[inline(always)]
            |isa| {
                for at in 0..stride {
                    let bounds = isa.load(&entries[from * stride + at]);
                    entries[clock * stride + at] = chained_lanes(bounds, ZERO - doubled).column;
                }
                // In the clock's own column this makes `offset - offset`.
                for column in entries.chunks_exact_mut(stride) {
                    let bound = lane(column, from);
                    *lane_mut(column, clock) = if bound == FAR { FAR } else { bound + doubled };
                }
            },
        );
    }

    /// Adds all that is reached when `team` waits, and the others do not.
    pub fn delay(&mut self, team: usize) {
        let zero = self.zero(team);
        self.entries[zero * self.stride..][..self.stride].fill(Piece::filled(FAR));
        self.set(zero, zero, ZERO);
    }

    /// The constraints of a zone in which all teams have the same time.
    pub fn constraints(&self) -> Vec<Constraint> {
        let mut constraints = Vec::new();
        for left in 0..self.dimension {
            for right in (0..self.dimension).filter(|&right| right != left) {
                let bound = self.get(left, right);
                if bound != FAR {
                    constraints.push(Constraint::new(left, right, Bound(bound.into())));
                }
            }
        }
        constraints
    }

    /// Writes the key of the synchronised part, with a row for each clock, unless that is empty.
    pub fn write_key(&mut self, bounds: &Lu, width: Width, key: &mut Vec<Block>) -> bool {
        for (clock, &lower) in bounds.lower.iter().enumerate() {
            *lane_mut(&mut self.doubled_lower, clock) = 2 * lower as i32;
        }
        self.isa.run(
            #[inline(always)]
            |isa| {
                let Some(count) = self.write_key_lanes(isa, &bounds.upper) else {
                    return false;
                };
                key.clear();
                key.resize((count * width.bytes()).div_ceil(BLOCK_BYTES), [0; 4]);
                macro_rules! write_as {
                    ($type:ty) => {{
                        let lanes = bytemuck::cast_slice_mut::<Block, $type>(key);
                        for (narrow, &wide) in zip(lanes, &self.key_lanes[..count]) {
                            *narrow = wide.max(<$type>::MIN.into()) as $type;
                        }
                    }};
                }
                match width {
                    Width::I8 => write_as!(i8),
                    Width::I16 => write_as!(i16),
                    Width::I32 => write_as!(i32),
                    Width::I64 => unreachable!("the constants fit in 32 bits"),
                }
                true
            },
        )
    }

    /// Gives the number of lanes. To synchronise is to make one clock of all zero clocks, and a
    /// shortest path passes that at most once: it arrives at any of them, and leaves from any.
    #[inline(always)]
    fn write_key_lanes(&mut self, isa: Isa, upper: &[i64]) -> Option<usize> {
        let stride = self.stride;
        let to_zero = &mut self.via[..];
        let of_other_teams = &self.entries[self.dimension * stride..];
        for (at, piece) in to_zero.iter_mut().enumerate() {
            let mut least = isa.load(&self.entries[at]);
            for column in of_other_teams.chunks_exact(stride) {
                least = least.min(isa.load(&column[at]));
            }
            *piece = least.column;
        }
        if least_at_zeros(isa, to_zero, &self.only_zeros) < ZERO {
            return None;
        }
        let absent = isa.splat(i32::MIN);
        let mut count = 0;
        for (column, &upper) in zip(self.entries.chunks_exact(stride), upper) {
            if upper < 0 {
                continue;
            }
            let least = least_at_zeros(isa, column, &self.only_zeros);
            // Condition (1) of the module `key`, as a bound on L: where it fails, no row has one.
            let is_within_upper = least >= ZERO - 2 * upper as i32;
            let without_entry = isa.splat(if is_within_upper { -1 } else { FAR });
            let least = isa.splat(least);
            for (at, lower) in self.doubled_lower.iter().enumerate() {
                let lower = isa.load(lower);
                // A missing bound comes out smaller, but stays above the cut-off.
                let bound = least.chain(isa.load(&to_zero[at]));
                let bound = bound.min(isa.load(&column[at]));
                let cut = bound.min(least.rounded_up().plus(lower));
                let entry = cut.minus(cut.all(ENTRY_OFFSET as i32));
                let entry = lower.exceeds(without_entry).choose(entry, absent);
                // The next column overwrites the lanes that are too many.
                self.key_lanes[count + at * LANES..][..LANES].copy_from_slice(&entry.column.lanes);
            }
            count += self.dimension;
        }
        Some(count)
    }
}
