//! `E[] p`, and so `A<> p`.

use super::legality::NoAnswer;
use super::run::Searched;
use super::runs::{Acceptance, Deadlocks, Runs, check_defined, from_start};
use crate::explore::Explorer;
use crate::kernel::Observer;
use crate::property::{Predicate, Start};

/// A maximal run along which `within` always holds.
pub(super) fn always(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    runs: Runs,
) -> Result<Searched, NoAnswer> {
    check_defined(explorer, start, &[within])?;
    let observer = Observer {
        within: Some(within.clone()),
        ..Observer::default()
    };
    runs.in_passes(explorer, |explorer, pass| {
        let needs = explorer.coarse(start);
        let acceptance = Acceptance::maximal(needs, within, pass, Deadlocks::Possible)?;
        from_start(explorer, start, observer.clone(), acceptance, runs, pass)
    })
}
