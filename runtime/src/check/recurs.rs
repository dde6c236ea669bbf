//! `E[]<> p, q`: generalised Büchi acceptance.

use super::legality::NoAnswer;
use super::reach::{Outlook, outlook};
use super::run::Searched;
use super::runs::{Acceptance, Runs, check_defined, from_start};
use crate::explore::{Ends, Explorer};
use crate::kernel::Observer;
use crate::property::{Predicate, Start};
use crate::store::Marks;

/// A run that takes actions for ever and passes through each of `conditions` again and again.
pub(super) fn recurs(
    explorer: &mut Explorer,
    start: &Start,
    conditions: &[Predicate],
    runs: Runs,
) -> Result<Searched, NoAnswer> {
    check_defined(explorer, start, &Vec::from_iter(conditions))?;
    let mut needs = explorer.coarse(start);
    let mut marks = Marks::ACTION;
    let mut observer = Observer::default();
    for (number, condition) in conditions.iter().enumerate() {
        // Reachability may use all subsumption, and is far cheaper.
        if let Outlook::Unreachable(stats) = outlook(explorer, start, condition)? {
            return Ok(Searched { run: None, stats });
        }
        needs = condition.needs(needs)?;
        let visit = Marks::visit(number);
        marks = marks.with(visit);
        observer.visits.push((visit, condition.clone()));
    }
    runs.in_passes(explorer, |explorer, pass| {
        let acceptance = Acceptance {
            needs: needs.clone(),
            marks: if pass.is_ticking() {
                marks.with(Marks::TICK)
            } else {
                marks
            },
            ends: Ends::None,
        };
        from_start(explorer, start, observer.clone(), acceptance, runs, pass)
    })
}
