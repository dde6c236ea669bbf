//! A difference-bound matrix of any size, wide enough that no sum of constants overflows.

use crate::bound::{Bound, Constraint};
use crate::zone::Zone;

/// Always closed (each entry is the tightest bound) and not empty.
#[derive(Clone)]
pub(crate) struct Dbm {
    dimension: usize,
    /// Row `left`, column `right`.
    bounds: Vec<Bound>,
}

impl Dbm {
    fn at(&mut self, left: usize, right: usize) -> &mut Bound {
        &mut self.bounds[left * self.dimension + right]
    }

    /// Tightens row `left` by the paths that go to `through`, at the cost of `first`, and on from there.
    fn relax(&mut self, left: usize, first: Bound, through: usize) {
        let n = self.dimension;
        let Ok([row, onward]) = self
            .bounds
            .get_disjoint_mut([left * n..left * n + n, through * n..through * n + n])
        else {
            return;
        };
        for (entry, &rest) in row.iter_mut().zip(&*onward) {
            *entry = (*entry).min(first + rest);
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
            *dbm.at(0, clock) = Bound::ZERO;
            *dbm.at(clock, clock) = Bound::ZERO;
        }
        for &Constraint { left, right, bound } in constraints {
            *dbm.at(left, right) = dbm.bound(left, right).min(bound);
        }
        // Floyd and Warshall. Stopping at the first negative cycle keeps the sums from running away.
        for through in 0..dimension {
            for left in 0..dimension {
                let first = dbm.bound(left, through);
                if first != Bound::NONE {
                    dbm.relax(left, first, through);
                }
                if dbm.bound(left, left) < Bound::ZERO {
                    return None;
                }
            }
        }
        Some(dbm)
    }

    /// O(n²): a new shortest path uses the new edge once.
    fn constrain(&mut self, Constraint { left, right, bound }: Constraint) -> bool {
        if self.bound(left, right) <= bound {
            return true;
        }
        if self.bound(right, left) + bound < Bound::ZERO {
            return false;
        }
        for row in 0..self.dimension {
            let first = self.bound(row, left) + bound;
            if first < self.bound(row, right) {
                self.relax(row, first, right);
            }
        }
        true
    }

    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        for other in (0..self.dimension).filter(|&other| other != clock) {
            *self.at(clock, other) = self.bound(from, other) + Bound::new(offset, false);
            *self.at(other, clock) = self.bound(other, from) + Bound::new(-offset, false);
        }
    }

    fn delay(&mut self) {
        for clock in 1..self.dimension {
            *self.at(clock, 0) = Bound::NONE;
        }
    }

    fn bound(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.dimension + right]
    }
}
