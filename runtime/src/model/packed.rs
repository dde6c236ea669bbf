//! The fast instance of the generated functions: they work on a packed zone directly.

use super::Clocks;
use tagen_lang::fault::Fault;
use tagen_lang::id::ClockId;
use tagen_zones::{Lane, Packed, PackedZone};

/// The type of the packed zones of a model, with the zero clock among its `dimension`.
#[macro_export]
#[doc(hidden)]
macro_rules! packed_zone {
    (dimension = $dimension:literal, largest_constant = $largest:literal) => {
        $crate::internal::Packed<
            <$crate::internal::LaneBytes<
                { $crate::internal::Width::for_model($largest).bytes() },
            > as $crate::internal::LaneOfWidth>::Lane,
            $dimension,
            { $crate::internal::Width::for_model($largest).lanes_for($dimension) },
        >
    };
}

impl<T: Lane, const N: usize, const W: usize> Clocks for Packed<T, N, W> {
    #[inline(always)]
    fn difference(&mut self, left: ClockId, right: ClockId, strict: bool, bound: i64) -> bool {
        debug_assert!(
            left == ClockId::ZERO || right == ClockId::ZERO || left == right,
            "a model that tests differences takes another kernel"
        );
        self.meet(left.index(), right.index(), strict, bound)
    }

    #[inline(always)]
    fn ceiling(&mut self, clock: ClockId, strict: bool, bound: Option<i64>) {
        self.lower_ceiling(clock.index(), strict, bound);
    }

    fn stop(&mut self, _: ClockId) {
        unreachable!("a model with stopwatches has no packed zone");
    }

    #[inline(always)]
    fn try_assign(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: u32,
    ) -> Result<(), Fault> {
        // A copy with an offset takes the general kernel, so a negative offset is the new value.
        if offset < 0 {
            return Err(Fault {
                site,
                value: offset,
            });
        }
        self.assign(clock, from, offset);
        Ok(())
    }

    #[inline(always)]
    fn assign(&mut self, clock: ClockId, from: ClockId, offset: i64) {
        self.set(clock.index(), from.index(), offset);
    }
}
