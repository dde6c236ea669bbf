//! The operations on clocks in which generated code is written.

use tagen_lang::fault::Fault;
use tagen_lang::id::ClockId;

/// What a transition can do to a set of clock valuations. A test narrows the set, and tells whether
/// anything is left. Only `false` is sure: a recorder leaves it to its reader to find out.
pub trait Clocks {
    /// Keeps the valuations where `left - right < bound`, or `<=` unless `strict`.
    fn difference(&mut self, left: ClockId, right: ClockId, strict: bool, bound: i64) -> bool;

    /// An invariant's upper bound, if it has one. It may be applied later, together with the others
    /// and with the delay.
    fn ceiling(&mut self, clock: ClockId, strict: bool, bound: Option<i64>);

    /// An invariant gives the clock the rate 0.
    fn stop(&mut self, clock: ClockId);

    /// `clock = from + offset`. A negative result is a fault at `site`.
    fn try_assign(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: u32,
    ) -> Result<(), Fault>;

    /// The same for an offset that is not negative.
    fn assign(&mut self, clock: ClockId, from: ClockId, offset: i64);

    #[inline(always)]
    fn reset(&mut self, clock: ClockId, value: i64) {
        self.assign(clock, ClockId::ZERO, value);
    }

    #[inline(always)]
    fn below(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(clock, ClockId::ZERO, true, bound)
    }

    #[inline(always)]
    fn at_most(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(clock, ClockId::ZERO, false, bound)
    }

    // Saturation changes only `i64::MIN`, and every clock is above both it and its neighbour.
    #[inline(always)]
    fn above(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(ClockId::ZERO, clock, true, bound.saturating_neg())
    }

    #[inline(always)]
    fn at_least(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(ClockId::ZERO, clock, false, bound.saturating_neg())
    }

    #[inline(always)]
    fn stay_below(&mut self, clock: ClockId, bound: Option<i64>) {
        self.ceiling(clock, true, bound);
    }

    #[inline(always)]
    fn stay_at_most(&mut self, clock: ClockId, bound: Option<i64>) {
        self.ceiling(clock, false, bound);
    }
}
