//! The supremum of a difference of two clocks.
//!
//! Two large clocks can be close, so no bound on each makes an exploration exact about their
//! difference. But whether it ever exceeds one constant is a question of reachability, and the
//! supremum is a whole number of units. So it is found by bisection, unless it is proved infinite.

use super::extremum::Supremum;
use super::growth::{Growth, Measured};
use super::legality::NoAnswer;
use super::near::keeping;
use super::reach::reach_by_exploring;
use super::run::Detail;
use crate::explore::Explorer;
use crate::property::{Predicate, Start};
use tagen_lang::id::ClockId;
use tagen_lang::ir::{Address, Expr, Formula};
use tagen_zones::{Bound, Constraint};

/// Of `left - right` where `within` holds, at the scale of `within`.
pub(super) fn of_difference(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    left: ClockId,
    right: ClockId,
) -> Result<Supremum, NoAnswer> {
    let needs = within.needs(explorer.coarse(start))?;
    let scale = needs.scale;
    let largest = i128::from(explorer.abstraction(needs)?.largest()).max(1);
    let is_exceeded = |explorer: &mut Explorer, bound: Bound| {
        let beyond = Constraint::new(left.index(), right.index(), bound).negated();
        let [left, right] = [left, right].map(|clock| Address::fixed(clock.0));
        let beyond = keeping(&right, &left, beyond.bound, scale)?;
        is_reachable(explorer, start, &within.and(beyond))
    };
    // This has no witness, so it also reports any illegal step, and any state where `within` is
    // undefined.
    let nowhere = within.and(Formula::Discrete(Expr::FALSE));
    is_reachable(explorer, start, &nowhere)?;
    if !is_reachable(explorer, start, within)? {
        return Ok(Supremum::Empty);
    }

    // In the end `kept` is never exceeded, and `broken` is.
    let mut kept = Bound::at_most(largest);
    let mut broken = Bound::below(-largest);
    let measured = Measured {
        start,
        within,
        left,
        right,
    };
    let mut growth = Growth::new(explorer, measured);
    while is_exceeded(explorer, kept)? {
        growth.check_decidable()?;
        if growth.is_proved_past(explorer, kept.finite_constant(), None)? {
            return Ok(Supremum::Unbounded);
        }
        broken = kept;
        kept = kept + kept;
    }
    while !is_exceeded(explorer, broken)? {
        kept = broken;
        broken = broken + broken;
    }
    while let Some(middle) = broken.halfway_to(kept) {
        if is_exceeded(explorer, middle)? {
            broken = middle;
        } else {
            kept = middle;
        }
    }
    Ok(Supremum::Finite(kept))
}

fn is_reachable(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
) -> Result<bool, NoAnswer> {
    let searched = reach_by_exploring(explorer, start, goal, Detail::Verdict)?;
    Ok(searched.run.is_some())
}
