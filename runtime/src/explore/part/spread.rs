//! Which worker of a cluster owns which discrete states. Any choice gives the same answers.

use crate::explore::exploration::{Budget, Exploration};
use crate::explore::order::Order;
use crate::limits::Limits;
use crate::stop::Stop;
use crate::store::Owners;

/// Enough to judge by, and over in a few milliseconds.
const PILOT_VISITS: u64 = 16_384;
/// With more, too many bits would be needed to gain anything.
const MOST_WORKERS: usize = 32;

/// Owners under which most successors need not travel, if the first states of `pilot` suggest some. That
/// has no node yet.
///
/// Nothing here depends on the time, so each worker comes to the same guess by itself.
pub(super) fn guess(
    mut pilot: Exploration,
    workers: usize,
    limits: Limits,
) -> Result<Option<Owners>, Stop> {
    // Beside a slower kernel, travel costs little.
    if !(2..=MOST_WORKERS).contains(&workers) || !pilot.shards[0].kernel.is_fast() {
        return Ok(None);
    }
    let mut roots = pilot.roots(&limits)?;
    pilot.shards[0].absorb(&mut roots, &limits);
    let budget = Budget {
        visits: PILOT_VISITS,
        limits,
        pause: None,
    };
    pilot.advance(budget, 1, Order::BreadthFirst)?;
    if pilot.is_complete() {
        return Ok(None);
    }
    Ok(pilot.guess_owners(workers))
}
