//! A difference-bound matrix of any size, wide enough that no sum of constants overflows.

use crate::bound::{Bound, Constraint};
use crate::zone::Zone;

/// The largest dimension at which assertions check that a matrix is canonical, which takes O(n³).
pub(crate) const LARGEST_CHECKED_DIMENSION: usize = 5;

/// Always canonical (each entry is the tightest bound) and not empty.
#[derive(Clone)]
pub(crate) struct Dbm {
    dimension: usize,
    /// Row `left`, column `right`.
    bounds: Vec<Bound>,
}

impl Dbm {
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Adds a clock that takes any value from `floor + offset` up, and gives its number.
    pub fn add_above(&mut self, floor: usize, offset: i128) -> usize {
        let added = self.dimension;
        let mut bounds = Vec::with_capacity((added + 1) * (added + 1));
        for row in self.bounds.chunks(added) {
            bounds.extend_from_slice(row);
            bounds.push(row[floor] + Bound::at_most(-offset));
        }
        bounds.extend(std::iter::repeat_n(Bound::NONE, added));
        bounds.push(Bound::ZERO);
        self.bounds = bounds;
        self.dimension += 1;
        self.debug_assert_canonical();
        added
    }

    /// The zone of these clocks alone, which are numbered anew.
    pub fn projected(&self, clocks: &[usize]) -> Self {
        debug_assert_eq!(clocks[0], 0, "the zero clock stays");
        let mut bounds = Vec::with_capacity(clocks.len() * clocks.len());
        for &left in clocks {
            bounds.extend(clocks.iter().map(|&right| self.bound(left, right)));
        }
        Self {
            dimension: clocks.len(),
            bounds,
        }
    }

    /// As [`AnyZone::delayed_but`](crate::AnyZone::delayed_but). It stays canonical, since each path
    /// from a clock that runs to one that does not has an edge that is dropped.
    pub fn delay_but(&mut self, is_stopped: &dyn Fn(usize) -> bool) {
        let (running, stopped): (Vec<_>, Vec<_>) =
            (0..self.dimension).partition(|&clock| clock != 0 && !is_stopped(clock));
        for &left in &running {
            for &right in &stopped {
                self.set(left, right, Bound::NONE);
            }
        }
        self.debug_assert_canonical();
    }

    fn place(&self, left: usize, right: usize) -> usize {
        debug_assert!(left < self.dimension && right < self.dimension);
        left * self.dimension + right
    }

    fn set(&mut self, left: usize, right: usize, bound: Bound) {
        let place = self.place(left, right);
        self.bounds[place] = bound;
    }

    /// Tightens row `left` by the paths that go to `through`, at the cost of `first`, and on from
    /// there.
    fn relax(&mut self, left: usize, first: Bound, through: usize) {
        let row_of = |clock: usize| clock * self.dimension..(clock + 1) * self.dimension;
        let rows = [row_of(left), row_of(through)];
        let Ok([row, onward]) = self.bounds.get_disjoint_mut(rows) else {
            debug_assert_eq!(left, through, "only a row and itself overlap");
            return;
        };
        for (entry, &rest) in row.iter_mut().zip(&*onward) {
            *entry = (*entry).min(first + rest);
        }
    }

    /// Makes it canonical by Floyd and Warshall's algorithm, unless it is empty.
    fn closed(mut self) -> Option<Self> {
        for through in 0..self.dimension {
            for left in 0..self.dimension {
                let first = self.bound(left, through);
                if first != Bound::NONE {
                    self.relax(left, first, through);
                }
                // Stopping at the first negative cycle keeps the sums from running away.
                if self.bound(left, left) < Bound::ZERO {
                    return None;
                }
            }
        }
        Some(self)
    }

    /// Asserts what every operation gives, and so what the next may rely on.
    fn debug_assert_canonical(&self) {
        if !cfg!(debug_assertions) || self.dimension > LARGEST_CHECKED_DIMENSION {
            return;
        }
        for i in 0..self.dimension {
            assert!(self.bound(i, i) == Bound::ZERO, "the zone is not empty");
            assert!(self.bound(0, i) <= Bound::ZERO, "no clock is negative");
            for j in 0..self.dimension {
                for k in 0..self.dimension {
                    let path = self.bound(i, k) + self.bound(k, j);
                    assert!(self.bound(i, j) <= path, "each bound is the tightest");
                }
            }
        }
    }
}

impl Zone for Dbm {
    fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self> {
        let mut dbm = Self {
            dimension,
            bounds: vec![Bound::NONE; dimension * dimension],
        };
        for clock in 0..dimension {
            dbm.set(0, clock, Bound::ZERO);
            dbm.set(clock, clock, Bound::ZERO);
        }
        for &Constraint { left, right, bound } in constraints {
            let tighter = dbm.bound(left, right).min(bound);
            dbm.set(left, right, tighter);
        }
        let dbm = dbm.closed()?;
        dbm.debug_assert_canonical();
        Some(dbm)
    }

    /// O(n²): a new shortest path uses the new edge once.
    fn constrain(&mut self, Constraint { left, right, bound }: Constraint) -> bool {
        let is_implied = self.bound(left, right) <= bound;
        if is_implied {
            return true;
        }
        let closes_negative_cycle = self.bound(right, left) + bound < Bound::ZERO;
        if closes_negative_cycle {
            return false;
        }
        for row in 0..self.dimension {
            // If the new edge is no shorter way to `right`, it is none to any clock beyond.
            let to_right = self.bound(row, left) + bound;
            if to_right < self.bound(row, right) {
                self.relax(row, to_right, right);
            }
        }
        debug_assert_eq!(self.bound(left, right), bound);
        self.debug_assert_canonical();
        true
    }

    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        debug_assert!(clock != 0, "the zero clock stays zero");
        debug_assert!(
            self.bound(0, from) <= Bound::at_most(offset),
            "`from + offset` is not negative"
        );
        for other in (0..self.dimension).filter(|&other| other != clock) {
            let ahead = self.bound(from, other) + Bound::at_most(offset);
            self.set(clock, other, ahead);
            let behind = self.bound(other, from) + Bound::at_most(-offset);
            self.set(other, clock, behind);
        }
        self.debug_assert_canonical();
    }

    fn delay(&mut self) {
        for clock in 1..self.dimension {
            self.set(clock, 0, Bound::NONE);
        }
        self.debug_assert_canonical();
    }

    fn bound(&self, left: usize, right: usize) -> Bound {
        self.bounds[self.place(left, right)]
    }
}
