//! The supremum of a difference of two clocks.
//!
//! Two large clocks can be close, so no bound on each makes an exploration exact about their difference.
//! But whether it ever exceeds one constant is a question of reachability, and the supremum is a whole
//! number of units. So it is found by bisection, once it is proved to be finite.

use super::Stop;
use super::extremum::Supremum;
use super::growth::grows_without_bound;
use super::reach::is_reachable;
use crate::explore::Session;
use crate::property::{Predicate, Start};
use tagen_lang::arithmetic::Range;
use tagen_lang::diagnostic::Span;
use tagen_lang::ir::{Address, Atom, Expr, Formula};
use tagen_lang::needs::Unbounded;
use tagen_zones::Bound;

/// Of `left - right` where `within` holds, at the scale of `within`.
pub(super) fn of_difference(
    session: &mut Session,
    start: &Start,
    within: &Predicate,
    left: usize,
    right: usize,
) -> Result<Supremum, Stop> {
    let needs = within.needs(session.coarse(start))?;
    let scale = needs.scale;
    let largest = i128::from(session.abstraction(needs)?.largest()).max(1);
    let is_exceeded = |session: &mut Session, bound: Bound| {
        let beyond = exceeding(left, right, bound, scale)?;
        is_reachable(session, start, &within.and(beyond))
    };
    // This has no witness, so it also reports any illegal step, and any state where `within` is undefined.
    let nowhere = within.and(Formula::Discrete(Expr::FALSE));
    is_reachable(session, start, &nowhere)?;
    if !is_reachable(session, start, within)? {
        return Ok(Supremum::Empty);
    }

    // In the end `kept` is never exceeded, and `broken` is.
    let mut kept = Bound::new(largest, false);
    let mut broken = Bound::new(-largest, true);
    if is_exceeded(session, kept)? && grows_without_bound(session, start, within, left, right)? {
        return Ok(Supremum::Unbounded);
    }
    while is_exceeded(session, kept)? {
        broken = kept;
        kept = kept + kept;
    }
    while !is_exceeded(session, broken)? {
        kept = broken;
        broken = broken + broken;
    }
    while let Some(middle) = broken.halfway_to(kept) {
        if is_exceeded(session, middle)? {
            broken = middle;
        } else {
            kept = middle;
        }
    }
    Ok(Supremum::Finite(kept))
}

/// That `left - right` does not keep `bound`, which counts in units of `1 / scale`.
fn exceeding(left: usize, right: usize, bound: Bound, scale: i64) -> Result<Formula, Unbounded> {
    let constant = bound.constant().and_then(|constant| i64::try_from(-constant).ok());
    let constant = constant.ok_or(Unbounded::Overflow)?;
    Ok(Formula::Clock(Atom {
        left: Address::fixed(right as u32),
        right: Address::fixed(left as u32),
        strict: !bound.is_strict(),
        bound: Expr::Int(constant),
        range: Range::only(constant),
        denominator: scale,
        span: Span::default(),
    }))
}
