//! What a representation of zones must offer.

use crate::bound::{Bound, Constraint};

/// A representation of zones. Plug one in with [`Zones::custom`](crate::Zones::custom); every
/// search then runs on it.
///
/// A value always holds at least one valuation, and no clock in it is negative.
pub trait Zone: Clone + Send + 'static {
    /// The valuations of clocks `1..dimension` that meet all of `constraints`, if there are any.
    fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self>;

    /// Keeps the valuations that meet `constraint`, whose two clocks may be the same.
    /// Gives `false` if none does, and the value is then not used again.
    fn constrain(&mut self, constraint: Constraint) -> bool;

    /// Sets `clock` to `from + offset`, which is not negative anywhere in the zone. `from` may be
    /// `clock`.
    fn assign(&mut self, clock: usize, from: usize, offset: i128);

    /// Adds all that can be reached by letting time pass.
    fn delay(&mut self);

    /// The tightest bound on `left - right`, for two different clocks.
    fn bound(&self, left: usize, right: usize) -> Bound;
}
