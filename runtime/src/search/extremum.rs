//! `sup` and `inf`.
//!
//! An exploration is exact about a clock up to the bound that it gives that clock. So the bound is raised
//! until the answer lies below it, once it is proved that there is a finite answer.

use super::growth::grows_without_bound;
use super::scan::Scan;
use super::{Session, Stop};
use crate::lang::ir::Expr;
use crate::limits::Limits;
use crate::query::{Measure, Predicate, Start};
use crate::trace::Time;
use crate::zone::Bound;

/// `<=5`, `<5`, `>=3/2`, `>2`, `unbounded` or `empty`.
pub(crate) fn extremum(
    session: &mut Session,
    start: &Start,
    within: &Predicate,
    measure: &Measure,
    highest: bool,
) -> Result<String, Stop> {
    // A lower bound on a value is an upper bound on its negation.
    let (best, scale) = match measure {
        Measure::Integer(expr) => (of_integer(session, start, within, expr, highest)?, 1),
        Measure::Clock(clock) => of_clock(session, start, within, *clock, highest)?,
    };
    let Some(best) = best else { return Ok("empty".into()) };
    let Some(constant) = best.constant() else { return Ok("unbounded".into()) };
    let (relation, constant) = if highest { ("<", constant) } else { (">", -constant) };
    Ok(format!("{relation}{}{}", if best.is_strict() { "" } else { "=" }, Time::new(constant, scale.into())))
}

fn of_integer(
    session: &mut Session,
    start: &Start,
    within: &Predicate,
    expr: &Expr,
    highest: bool,
) -> Result<Option<Bound>, Stop> {
    let mut best = None;
    let mut note = |state: &[u64], holds: bool| {
        if holds {
            let value = i128::from(within.evaluate(expr, state)?);
            best = best.max(Some(Bound::new(if highest { value } else { -value }, false)));
        }
        Ok(false)
    };
    session.explore(start, within.needs(session.coarse(start))?, |session, exploration| {
        session.complete(exploration)?;
        session.vouch(exploration)?;
        let mut scan = Scan::new(within.filter());
        if within.is_discrete() {
            scan.states(session, exploration, |_, state, _| note(state, within.holds(state)?)).map(drop)
        } else {
            // A bound is no witness, so a part that holds does not excuse one that is undefined.
            scan.nodes(session, exploration, |_, mut seen| note(seen.state, !seen.parts(within)?.is_empty()))
                .map(drop)
        }
    })?;
    Ok(best)
}

/// Whether `within`, which has no clocks, holds in a reachable state where time can pass for ever.
fn can_wait_for_ever(session: &mut Session, start: &Start, within: &Predicate) -> Result<bool, Stop> {
    session.explore(start, session.coarse(start), |session, exploration| {
        session.complete(exploration)?;
        let endless = |kernel: &mut crate::kernel::Kernel, state: &[u64], _: &Limits| {
            Ok(within.holds(state).unwrap_or(false) && kernel.general.stepper.stay(state).is_endless())
        };
        Ok(Scan::new(within.filter()).states(session, exploration, endless)?.is_some())
    })
}

/// The bound, and the scale of its constant.
fn of_clock(
    session: &mut Session,
    start: &Start,
    within: &Predicate,
    clock: usize,
    highest: bool,
) -> Result<(Option<Bound>, i64), Stop> {
    /// Raising the bound twice is usually cheaper than the proof that it is worth going on.
    const ROUNDS_BEFORE_PROOF: u32 = 2;
    if highest && within.is_discrete() && !within.can_fail() && can_wait_for_ever(session, start, within)? {
        return Ok((Some(Bound::NONE), 1));
    }
    let base = within.needs(session.coarse(start))?;
    let mut limit = i128::from(session.abstraction(base.clone())?.largest()).max(1);
    let (left, right) = if highest { (clock, 0) } else { (0, clock) };
    for round in 1.. {
        let mut needs = base.clone();
        needs.test(right, left, false, if highest { -limit } else { limit })?;
        let settled = session.explore(start, needs, |session, exploration| {
            let scale = exploration.abstraction.needs.scale;
            let edge = limit * i128::from(scale / base.scale);
            let is_exact = |bound: Bound| {
                if highest { bound <= Bound::new(edge, false) } else { bound >= Bound::new(-edge, false) }
            };
            let (mut scan, mut best) = (Scan::new(within.filter()), None);
            let exceeded = session.search(exploration, |session, exploration| {
                scan.nodes(session, exploration, |_, mut seen| {
                    best = best.max(seen.parts(within)?.iter().map(|part| part.bound(left, right)).max());
                    Ok(highest && !within.can_fail() && !best.is_none_or(is_exact))
                })
            })?;
            if exceeded.is_some() || !best.is_none_or(is_exact) {
                return Ok(None);
            }
            session.vouch(exploration)?;
            Ok(Some((best, scale)))
        })?;
        if let Some(answer) = settled {
            return Ok(answer);
        }
        if highest
            && round == ROUNDS_BEFORE_PROOF
            && grows_without_bound(session, start, base.clone(), within, clock)?
        {
            break;
        }
        limit *= 4;
    }
    Ok((Some(Bound::NONE), 1))
}
