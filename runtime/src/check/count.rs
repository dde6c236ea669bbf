//! `explore`: the number of reachable discrete states.

use super::legality::{NoAnswer, confirm_exhaustive};
use crate::explore::{Explorer, Stats};
use crate::natural::Natural;
use crate::property::Start;

pub(super) fn count(explorer: &mut Explorer, start: &Start) -> Result<(Natural, Stats), NoAnswer> {
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        explorer.complete(exploration)?;
        confirm_exhaustive(explorer, exploration)?;
        Ok((exploration.count(explorer.limits())?, exploration.stats()))
    })
}
