//! A difference-bound matrix whose size is known only at run time, with vector instructions in its
//! inner loops.
//!
//! It has a *slot* for each clock that matters at the moment, and the caller knows which clock is
//! in which. Slot 0 is the zero clock. Constraints and assignments here speak of slots.

mod keys;
mod matrix;

pub use keys::{Arrival, KeyReader, KeyWriter, Slot};

use crate::bound::Constraint;
use crate::lane::{Lane, Width};
use matrix::Matrix;

/// The lanes of a [`DynamicZone`], and the constants on which it is exact.
///
/// There is no infinity: a missing bound is the large number [`Lane::FAR`]. Let there be `n`
/// clocks, let each constant be at most `C` in size, and let the offsets of one step add up to at
/// most `C`. Put in terms of the clocks before the step, each constraint then has a constant of at
/// most `3C`. With the delay there are `n + 1` unknowns, so a path that repeats none weighs at most
/// `B = 3C(n + 1)` either way, and that holds for every true bound. No cycle is negative, so a path
/// over a missing bound weighs at least `FAR - 2B`. With `4B <= FAR` the two kinds never meet, and
/// each comparison comes out as it would with a true infinity.
///
/// With several delays in a row there is an unknown for each. But every constraint with a constant
/// is on one of the `n` clocks or on the instant of the step, so a path has at most `2(n + 1)` of
/// them. The precision for twice as many clocks thus serves any number of delays.
///
/// A delay in which some clocks stand still only drops bounds. A path over one ceiling after it
/// weighs at most `2B + C`, so the precision for three times as many clocks serves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precision {
    width: Width,
    /// `C`
    capacity: i64,
}

impl Precision {
    /// The narrowest lanes for up to `dimension` clocks and constants up to `largest`, if any are
    /// wide enough.
    pub fn narrowest(dimension: usize, largest: i64) -> Option<Self> {
        let lanes = [
            (Width::I16, i16::FAR.get()),
            (Width::I32, i32::FAR.get()),
            (Width::I64, i64::FAR.get()),
        ];
        let precisions = lanes.map(|(width, far)| Self {
            width,
            // A bound is twice its constant.
            capacity: far / 2 / (4 * 3 * (dimension as i64 + 1)),
        });
        // A key can hold a constant that is one larger than the largest.
        precisions
            .into_iter()
            .find(|precision| largest < precision.capacity)
    }

    /// Whether a constraint may have this constant, or the offsets of one step this total size.
    #[inline]
    pub fn holds(self, constant: i128) -> bool {
        constant.abs() <= self.capacity.into()
    }
}

/// Always canonical and never empty, as long as the caller keeps to its [`Precision`].
#[derive(Clone)]
pub struct DynamicZone(Lanes);

/// Each case has as many lanes as fill one register.
#[derive(Clone)]
enum Lanes {
    I16(Matrix<i16, 16>),
    I32(Matrix<i32, 8>),
    I64(Matrix<i64, 4>),
}

/// The same expression on a matrix of any lanes.
macro_rules! on_matrix {
    ($lanes:expr, $matrix:ident => $body:expr) => {
        match $lanes {
            Lanes::I16($matrix) => $body,
            Lanes::I32($matrix) => $body,
            Lanes::I64($matrix) => $body,
        }
    };
}

/// The same on two matrices, which must have the same lanes.
macro_rules! on_matrices {
    ($lanes:expr, $others:expr, $matrix:ident, $other:ident => $body:expr) => {
        match ($lanes, $others) {
            (Lanes::I16($matrix), Lanes::I16($other)) => $body,
            (Lanes::I32($matrix), Lanes::I32($other)) => $body,
            (Lanes::I64($matrix), Lanes::I64($other)) => $body,
            _ => unreachable!("the zones of one search have one precision"),
        }
    };
}
use {on_matrices, on_matrix};

impl DynamicZone {
    /// A zone with the zero clock alone.
    pub fn new(precision: Precision) -> Self {
        Self(match precision.width {
            Width::I8 => unreachable!("only keys have such narrow lanes"),
            Width::I16 => Lanes::I16(Matrix::new()),
            Width::I32 => Lanes::I32(Matrix::new()),
            Width::I64 => Lanes::I64(Matrix::new()),
        })
    }

    /// The number of slots.
    #[inline]
    pub fn dimension(&self) -> usize {
        on_matrix!(&self.0, matrix => matrix.dimension)
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        on_matrix!(&self.0, matrix => size_of_val(&matrix.registers[..]))
    }

    /// Becomes all valuations of `dimension` slots.
    pub fn make_universe(&mut self, dimension: usize) {
        on_matrix!(&mut self.0, matrix => matrix.make_universe(dimension));
    }

    pub fn copy_from(&mut self, other: &Self) {
        on_matrices!(&mut self.0, &other.0, matrix, other => matrix.copy_from(other));
    }

    /// Adds a slot for a clock that takes any value, and gives its number.
    pub fn add_slot(&mut self) -> usize {
        on_matrix!(&mut self.0, matrix => matrix.add_slot())
    }

    /// The tightest bound on `left - right`.
    #[cfg(test)]
    pub(crate) fn bound(&self, left: usize, right: usize) -> crate::bound::Bound {
        on_matrix!(&self.0, matrix => matrix.bound(left, right))
    }

    #[inline]
    pub fn implies(&self, constraint: Constraint) -> bool {
        on_matrix!(&self.0, matrix => matrix.implies(constraint))
    }

    /// Keeps the valuations that meet `constraint`. If there are none, it changes nothing and
    /// gives false.
    #[must_use]
    pub fn meet(&mut self, constraint: Constraint) -> bool {
        on_matrix!(&mut self.0, matrix => matrix.meet(constraint))
    }

    /// Keeps the valuations that meet all of `constraints`. If there are none, it gives false and
    /// is of no further use.
    #[must_use]
    pub fn meet_all(&mut self, constraints: &[Constraint]) -> bool {
        on_matrix!(&mut self.0, matrix => matrix.meet_all(constraints))
    }

    /// `slot = from + offset`, which must not be negative for any valuation.
    pub fn assign(&mut self, slot: usize, from: usize, offset: i128) {
        on_matrix!(&mut self.0, matrix => matrix.assign(slot, from, offset));
    }

    pub fn delay(&mut self) {
        on_matrix!(&mut self.0, matrix => matrix.delay());
    }

    /// As [`AnyZone::delayed_but`](crate::AnyZone::delayed_but), for the `stopped` slots.
    pub fn delay_but(&mut self, stopped: &[usize]) {
        on_matrix!(&mut self.0, matrix => matrix.delay_but(stopped));
    }

    /// Becomes all that it reaches by waiting under the `ceilings`, which are upper bounds on
    /// single slots. If no valuation meets them, it changes nothing and gives false.
    #[must_use]
    pub fn wait(&mut self, ceilings: &[Constraint]) -> bool {
        on_matrix!(&mut self.0, matrix => matrix.wait(ceilings))
    }

    /// Whether it includes `other`, if only these `slots` count.
    pub fn includes_on(&self, other: &Self, slots: &[usize]) -> bool {
        on_matrices!(&self.0, &other.0, matrix, other => matrix.includes_on(other, slots))
    }

    /// Whether `constraint` holds for all valuations that meet `part`, of which there must be some.
    pub fn implies_within(&self, part: Constraint, constraint: Constraint) -> bool {
        on_matrix!(&self.0, matrix => matrix.implies_within(part, constraint))
    }
}
