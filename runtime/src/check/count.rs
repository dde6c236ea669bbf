//! `explore`: the number of reachable discrete states.

use super::legality::{NoAnswer, confirm_exhaustive};
use super::rival::{Raced, Rival};
use super::run::{Detail, Searched};
use crate::explore::{Explorer, Stats};
use crate::natural::Natural;
use crate::property::Start;

pub(super) fn count(explorer: &mut Explorer, start: &Start) -> Result<(Natural, Stats), NoAnswer> {
    // Local time merges no discrete states, and has no meta variables.
    let counted = |Searched { stats, .. }| (stats.discrete.into(), stats);
    let mut rival = Rival::new(explorer, start, None);
    if let Some(searched) = rival.answer(explorer, Detail::Verdict)? {
        return Ok(counted(searched));
    }
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        if !rival.is_out()
            && let Raced::<()>::Overtaken = rival.race(explorer, exploration, |_, _| Ok(None))?
        {
            return rival.winning_answer(explorer, Detail::Verdict).map(counted);
        }
        explorer.complete(exploration)?;
        confirm_exhaustive(explorer, exploration)?;
        Ok((exploration.count(explorer.limits())?, exploration.stats()))
    })
}
