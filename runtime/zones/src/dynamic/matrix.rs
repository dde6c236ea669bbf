//! The operations of a dynamic zone, for one kind of lane.

use crate::bound::{Bound, Constraint};
use crate::dbm::LARGEST_CHECKED_DIMENSION;
use crate::lane::{Lane, zero_bound};
use crate::vector::{Column, Isa, Vector, vectorised};

/// Column `x` has the bounds on `y - x` for each `y`, in registers of `W` lanes. The lanes past the
/// last slot are of no account.
#[derive(Clone)]
pub(super) struct Matrix<T, const W: usize> {
    pub dimension: usize,
    /// How many registers a column takes.
    pub stride: usize,
    pub registers: Vec<Column<T, W>>,
}

#[inline(always)]
pub(super) fn to_lane<T: Lane>(bound: Bound) -> T {
    debug_assert!(
        bound.0.abs() <= (T::FAR.get() / 4).into(),
        "the constant is within the precision"
    );
    T::of(bound.0 as i64)
}

/// `vector`, with `value` in one lane. Writing that lane alone would stall the next load of the
/// whole register.
#[inline(always)]
pub(super) fn with_lane<T: Lane, const W: usize>(
    isa: Isa,
    vector: Vector<T, W>,
    lane: usize,
    value: T,
) -> Vector<T, W> {
    let mut numbers = Column::filled(T::of(0));
    for lane in 0..W {
        numbers.lanes[lane] = T::of(lane as i64);
    }
    let is_lane = isa.load(&numbers).equals(isa.splat(T::of(lane as i64)));
    is_lane.choose(isa.splat(value), vector)
}

/// As `chunks_exact_mut`, but without its division.
#[inline(always)]
fn columns<R>(mut registers: &mut [R], stride: usize) -> impl Iterator<Item = &mut [R]> {
    std::iter::from_fn(move || registers.split_off_mut(..stride))
}

impl<T: Lane, const W: usize> Matrix<T, W> {
    pub fn new() -> Self {
        let mut matrix = Self {
            dimension: 0,
            stride: 0,
            registers: Vec::new(),
        };
        matrix.make_universe(1);
        matrix
    }

    /// The bound on `left - right`.
    #[inline(always)]
    pub fn at(&self, left: usize, right: usize) -> T {
        debug_assert!(left < self.dimension && right < self.dimension);
        self.registers[right * self.stride + left / W].lanes[left % W]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, left: usize, right: usize) -> &mut T {
        debug_assert!(left < self.dimension && right < self.dimension);
        &mut self.registers[right * self.stride + left / W].lanes[left % W]
    }

    #[inline(always)]
    pub fn column(&self, slot: usize) -> &[Column<T, W>] {
        &self.registers[slot * self.stride..][..self.stride]
    }

    /// The least value that stands for a missing bound. See [`super::Precision`].
    #[inline(always)]
    fn missing() -> T {
        T::of(T::FAR.get() / 2)
    }

    pub fn bound(&self, left: usize, right: usize) -> Bound {
        match self.at(left, right) {
            entry if entry >= Self::missing() => Bound::NONE,
            entry => Bound(entry.get().into()),
        }
    }

    #[inline(always)]
    pub fn implies(&self, constraint: Constraint) -> bool {
        self.at(constraint.left, constraint.right) <= to_lane(constraint.bound)
    }

    pub fn make_universe(&mut self, dimension: usize) {
        debug_assert!(dimension >= 1, "there is the zero clock");
        self.dimension = dimension;
        self.stride = dimension.div_ceil(W);
        self.registers.clear();
        self.registers
            .resize(dimension * self.stride, Column::filled(T::FAR));
        for slot in 0..dimension {
            *self.at_mut(0, slot) = zero_bound();
            *self.at_mut(slot, slot) = zero_bound();
        }
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        self.dimension = other.dimension;
        self.stride = other.stride;
        self.registers.clear();
        self.registers.extend_from_slice(&other.registers);
    }

    /// Gives each column one more register.
    #[cold]
    fn lengthen_columns(&mut self) {
        let old = self.stride;
        self.stride += 1;
        self.registers
            .resize(self.dimension * self.stride, Column::filled(T::FAR));
        for slot in (1..self.dimension).rev() {
            self.registers
                .copy_within(slot * old..(slot + 1) * old, slot * self.stride);
        }
    }

    pub fn add_slot(&mut self) -> usize {
        let slot = self.dimension;
        if slot == self.stride * W {
            self.lengthen_columns();
        }
        // The new clock can be zero, so `y - slot` is bounded as `y` is. It has no upper bound.
        self.registers.extend_from_within(..self.stride);
        self.dimension += 1;
        vectorised(
            #[inline(always)]
            |isa| {
                self.set_row(
                    isa,
                    slot,
                    #[inline(always)]
                    |_| T::FAR,
                );
                let own = &mut self.registers[slot * self.stride + slot / W];
                *own = with_lane(isa, isa.load(own), slot % W, zero_bound()).column;
            },
        );
        debug_assert!(self.is_canonical());
        slot
    }

    /// Sets the bound on `slot - x` for each `x`, to what `bound` makes of the column of `x`.
    #[inline(always)]
    fn set_row(&mut self, isa: Isa, slot: usize, bound: impl Fn(&[Column<T, W>]) -> T) {
        for column in columns(&mut self.registers, self.stride) {
            let bound = bound(column);
            let register = &mut column[slot / W];
            *register = with_lane(isa, isa.load(register), slot % W, bound).column;
        }
    }

    /// Tightens each bound by the path that reaches `left`, takes an edge of this `weight` to
    /// `right`, and goes on from there. The edge must close no negative cycle, so that the entries
    /// which are read do not change.
    #[inline(always)]
    pub fn relax(&mut self, isa: Isa, left: usize, weight: T, right: usize) {
        let stride = self.stride;
        // This spares the inner loop a bounds check.
        let right_register = right / W;
        assert!(right_register < stride);
        for at in 0..stride {
            let via = isa
                .load(&self.registers[left * stride + at])
                .chain(isa.splat(weight));
            for column in columns(&mut self.registers, stride) {
                let last = column[right_register].lanes[right % W];
                column[at] = isa.load(&column[at]).relaxed(via, last).column;
            }
        }
    }

    /// O(n²): a new shortest path uses the new edge once.
    #[inline(always)]
    pub fn meet(&mut self, constraint: Constraint) -> bool {
        if self.implies(constraint) {
            return true;
        }
        let Constraint { left, right, .. } = constraint;
        let bound: T = to_lane(constraint.bound);
        if self.at(right, left).chain(bound) < zero_bound() {
            return false;
        }
        vectorised(
            #[inline(always)]
            |isa| self.relax(isa, left, bound, right),
        );
        debug_assert!(self.is_canonical());
        true
    }

    pub fn assign(&mut self, slot: usize, from: usize, offset: i128) {
        debug_assert!(slot != 0, "the zero clock stays zero");
        let offset: T = to_lane(Bound::below(offset));
        debug_assert!(
            self.at(0, from).minus(offset) <= zero_bound(),
            "no clock is negative"
        );
        vectorised(
            #[inline(always)]
            |isa| {
                self.set_row(
                    isa,
                    slot,
                    #[inline(always)]
                    |column| column[from / W].lanes[from % W].plus(offset),
                );
                for at in 0..self.stride {
                    let register = isa.load(&self.registers[from * self.stride + at]);
                    self.registers[slot * self.stride + at] =
                        register.minus(isa.splat(offset)).column;
                }
            },
        );
        debug_assert!(self.is_canonical());
    }

    pub fn delay(&mut self) {
        self.registers[..self.stride].fill(Column::filled(T::FAR));
        *self.at_mut(0, 0) = zero_bound();
    }

    /// As [`Dbm::delay_but`](crate::dbm::Dbm::delay_but).
    pub fn delay_but(&mut self, stopped: &[usize]) {
        let stands = || stopped.iter().copied().chain([0]);
        for at in 0..self.stride {
            // An entry that is raised to at least this is dropped if its row runs, and else kept.
            let mut floor = Column::<T, W>::filled(T::FAR);
            for slot in stands().filter(|slot| slot / W == at) {
                floor.lanes[slot % W] = T::of(-T::FAR.get());
            }
            for slot in stands() {
                let register = &mut self.registers[slot * self.stride + at];
                for (entry, &least) in register.lanes.iter_mut().zip(&floor.lanes) {
                    *entry = least.max(*entry);
                }
            }
        }
        debug_assert!(self.is_canonical());
    }

    pub fn wait(&mut self, ceilings: &[Constraint]) -> bool {
        debug_assert!(ceilings.iter().all(Constraint::is_upper_bound));
        if ceilings.iter().any(|atom| self.implies(atom.negated())) {
            return false;
        }
        self.delay();
        if !ceilings.is_empty() {
            self.meet_upper_bounds(ceilings);
        }
        true
    }

    pub fn meet_all(&mut self, constraints: &[Constraint]) -> bool {
        let mut others = constraints.iter().filter(|atom| !atom.is_upper_bound());
        if !others.all(|&atom| self.meet(atom)) {
            return false;
        }
        let mut is_cut = false;
        for &atom in constraints.iter().filter(|atom| atom.is_upper_bound()) {
            if self.implies(atom.negated()) {
                return false;
            }
            is_cut |= !self.implies(atom);
        }
        if is_cut {
            self.meet_upper_bounds(constraints);
        }
        true
    }

    /// Meets those of `constraints` that bound one slot from above. Each must leave something.
    ///
    /// They all end in the zero clock, so a shortest path or cycle has at most one of them, and one
    /// pass serves however many they are.
    fn meet_upper_bounds(&mut self, constraints: &[Constraint]) {
        vectorised(
            #[inline(always)]
            |isa| {
                for at in 0..self.stride {
                    let mut bounds = isa.load(&self.registers[at]);
                    for atom in constraints {
                        if atom.is_upper_bound() {
                            let via = isa.load(&self.column(atom.left)[at]);
                            bounds = bounds.relaxed(via, to_lane(atom.bound));
                        }
                    }
                    self.registers[at] = bounds.column;
                }
                self.relax(isa, 0, zero_bound(), 0);
            },
        );
        debug_assert!(self.is_canonical());
    }

    pub fn includes_on(&self, other: &Self, slots: &[usize]) -> bool {
        debug_assert_eq!(self.dimension, other.dimension);
        slots.iter().all(|&right| {
            let own = self.column(right);
            let others = other.column(right);
            slots.iter().all(|&left| {
                // Two missing bounds need not be the same number.
                let theirs = others[left / W].lanes[left % W].min(Self::missing());
                own[left / W].lanes[left % W] >= theirs
            })
        })
    }

    #[inline(always)]
    pub fn implies_within(&self, part: Constraint, constraint: Constraint) -> bool {
        // A new shortest path uses the new edge once.
        let before = self.at(constraint.left, part.left);
        let after = self.at(part.right, constraint.right);
        let path = before.chain(to_lane(part.bound)).chain(after);
        path <= to_lane(constraint.bound) || self.implies(constraint)
    }

    /// For assertions. A large matrix passes unseen.
    pub fn is_canonical(&self) -> bool {
        let slots = || 0..self.dimension;
        let is_tightest = |left, right| {
            let path = |through| self.bound(left, through) + self.bound(through, right);
            slots().all(|through| self.bound(left, right) <= path(through))
        };
        self.dimension > LARGEST_CHECKED_DIMENSION
            || slots().all(|left| {
                self.at(left, left) == zero_bound() && slots().all(|right| is_tightest(left, right))
            })
    }
}
