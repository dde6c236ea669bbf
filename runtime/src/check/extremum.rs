//! `sup` and `inf`.
//!
//! An exploration is exact about a clock up to the bound that it gives that clock. So the bound is
//! raised until the answer lies below it, or it is proved that there is no finite answer.

use super::difference::of_difference;
use super::growth::{Growth, Measured, Witness};
use super::legality::{NoAnswer, confirm_exhaustive};
use super::lookout::extreme_value;
use super::near::{CLOSENESS, reaching};
use crate::explore::{Explorer, Scan};
use crate::kernel::Kernel;
use crate::limits::Limits;
use crate::property::{Predicate, Start};
use crate::query::{Measure, Side};
use crate::stop::Stop;
use crate::trace::Time;
use std::fmt;
use tagen_lang::arithmetic::Operator;
use tagen_lang::id::ClockId;
use tagen_lang::ir::{Address, Expr, Formula};
use tagen_lang::needs::{ClockTest, Unbounded};
use tagen_zones::Bound;

/// The least upper bound of a set of values. The cases are in increasing order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Supremum {
    Empty,
    Finite(Bound),
    Unbounded,
}

/// The answer for one expression. It displays as `<=5`, `<5`, `>=3/2`, `>2`, `unbounded` or
/// `empty`.
#[derive(Clone, Debug)]
pub(crate) struct Extremum {
    /// For `inf`, that of the expression's negation.
    supremum: Supremum,
    side: Side,
    /// The bound counts in units of `1 / scale`.
    scale: i64,
    /// Whether the true bound may be tighter, which only stopwatches bring about.
    pub is_approximate: bool,
}

impl Extremum {
    /// An exact one.
    pub(super) fn new(supremum: Supremum, side: Side, scale: i64) -> Self {
        Self {
            supremum,
            side,
            scale,
            is_approximate: false,
        }
    }

    /// That of an integer, whose furthest `value` on this side is given if it has any.
    pub(super) fn of_integer(value: Option<i64>, side: Side) -> Self {
        let supremum = match (value.map(i128::from), side) {
            (None, _) => Supremum::Empty,
            (Some(value), Side::Upper) => Supremum::Finite(Bound::at_most(value)),
            (Some(value), Side::Lower) => Supremum::Finite(Bound::at_most(-value)),
        };
        Self::new(supremum, side, 1)
    }

    /// The infimum of a value whose negation has the supremum `bound`.
    pub(super) fn least(bound: Bound, scale: i64) -> Self {
        Self::new(Supremum::Finite(bound), Side::Lower, scale)
    }

    /// The condition that `measure` is at this bound, or close to it if it is not attained. `None`
    /// unless the bound is finite.
    pub(super) fn witness(&self, measure: &Measure) -> Option<Result<Formula, Unbounded>> {
        let Supremum::Finite(bound) = self.supremum else {
            return None;
        };
        let constant = bound.finite_constant();
        let (left, right) = match (measure, self.side) {
            (Measure::Integer(expr), side) => {
                let value = if side == Side::Upper {
                    constant
                } else {
                    -constant
                };
                let value = i64::try_from(value).expect("the expression has had this value");
                let is_there = Expr::compare(Operator::Equal, expr.clone(), value);
                return Some(Ok(Formula::Discrete(is_there)));
            }
            (Measure::Clocks { left, right }, Side::Upper) => (left, right),
            (Measure::Clocks { left, right }, Side::Lower) => (right, left),
        };
        if !bound.is_strict() {
            return Some(reaching(left, right, bound, self.scale));
        }
        let finer = Bound::below(constant * i128::from(CLOSENESS));
        let scale = self.scale.checked_mul(CLOSENESS).ok_or(Unbounded::Overflow);
        Some(scale.and_then(|scale| reaching(left, right, finer, scale)))
    }

    pub(super) fn supremum(&self) -> Supremum {
        self.supremum
    }

    pub(super) fn scale(&self) -> i64 {
        self.scale
    }

    /// Whether it is finite and not strict.
    pub(super) fn is_attained(&self) -> bool {
        matches!(self.supremum, Supremum::Finite(bound) if !bound.is_strict())
    }

    /// Whether the expression was measured in no state at all.
    pub(super) fn is_empty(&self) -> bool {
        self.supremum == Supremum::Empty
    }
}

impl fmt::Display for Extremum {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let bound = match self.supremum {
            Supremum::Empty => return out.write_str("empty"),
            Supremum::Unbounded => return out.write_str("unbounded"),
            Supremum::Finite(bound) => bound,
        };
        let constant = bound.constant().expect("the bound is finite");
        let (relation, constant) = match self.side {
            Side::Upper => ("<", constant),
            Side::Lower => (">", -constant),
        };
        let or_equal = if bound.is_strict() { "" } else { "=" };
        let value = Time::new(constant, self.scale.into());
        write!(out, "{relation}{or_equal}{value}")
    }
}

pub(super) fn extremum(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    measure: &Measure,
    side: Side,
) -> Result<Extremum, NoAnswer> {
    // The infimum of `x - y` is the negated supremum of `y - x`.
    let (left, right) = match (measure, side) {
        (Measure::Integer(expr), _) => return of_integer(explorer, start, within, expr, side),
        (Measure::Clocks { left, right }, Side::Upper) => (left, right),
        (Measure::Clocks { left, right }, Side::Lower) => (right, left),
    };
    // Where variables pick the clocks, each choice is measured in the states that make it.
    let dimension = explorer.system.description.clocks.len();
    let mut supremum = Supremum::Empty;
    for x in left.clock_ids(dimension) {
        for y in right.clock_ids(dimension) {
            let choice = Expr::all([picks(left, x), picks(right, y)]);
            let picked = within.and(Formula::Discrete(choice));
            let of_choice = match (x, y) {
                (ClockId::ZERO, _) => of_clock(explorer, start, &picked, y, Side::Lower)?,
                (_, ClockId::ZERO) => of_clock(explorer, start, &picked, x, Side::Upper)?,
                _ => of_difference(explorer, start, &picked, x, y)?,
            };
            supremum = supremum.max(of_choice);
        }
    }
    Ok(Extremum::new(supremum, side, within.scale(start.scale)?))
}

/// Whether `address` is that of `clock`, which is one that it may be.
fn picks(address: &Address, clock: ClockId) -> Expr {
    match address.offset {
        None => Expr::TRUE,
        Some(_) => Expr::compare(Operator::Equal, address.clone().pointer(), clock.0.into()),
    }
}

fn of_integer(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    expr: &Expr,
    side: Side,
) -> Result<Extremum, NoAnswer> {
    let needs = within.needs(explorer.coarse(start))?;
    explorer.explore(start, needs, |explorer, exploration| {
        explorer.complete(exploration)?;
        confirm_exhaustive(explorer, exploration)?;
        let value = extreme_value(explorer, exploration, within, expr, side)?;
        Ok(Extremum::of_integer(value, side))
    })
}

/// Whether `within`, which has no clocks, holds in a reachable state where time can pass for ever.
fn can_wait_for_ever(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
) -> Result<bool, Stop> {
    explorer.explore(start, explorer.coarse(start), |explorer, exploration| {
        let endless = |kernel: &mut Kernel, state: &[u64], _: &Limits| {
            Ok(within.holds(state).unwrap_or(false)
                && kernel.general.stepper.stay(state).is_endless())
        };
        let mut scan = Scan::new(within.filter());
        let found = explorer.search(exploration, |explorer, exploration| {
            scan.states(explorer, exploration, endless)
        })?;
        Ok(found.is_some())
    })
}

/// The supremum of `clock`, or for the lower side of its negation, at the scale of `within`.
fn of_clock(
    explorer: &mut Explorer,
    start: &Start,
    within: &Predicate,
    clock: ClockId,
    side: Side,
) -> Result<Supremum, NoAnswer> {
    /// Each round takes a new exploration, so the bound rises steeply.
    const GROWTH: i128 = 4;
    let is_upper = side == Side::Upper;
    let measured = Measured {
        start,
        within,
        left: clock,
        right: ClockId::ZERO,
    };
    let mut growth = Growth::new(explorer, measured);
    let needs = within.needs(explorer.coarse(start))?;
    let first_limit = i128::from(explorer.abstraction(needs)?.largest()).max(1);
    let mut limit = first_limit;
    loop {
        let witness = match up_to(explorer, measured, side, limit, &mut growth)? {
            Round::Decided(supremum) => return Ok(supremum),
            Round::PastLimit(witness) => witness,
        };
        if is_upper {
            if growth.is_proved_past(explorer, limit, witness)? {
                return Ok(Supremum::Unbounded);
            }
            if limit > first_limit {
                growth.check_decidable()?;
            } else if within.is_discrete()
                && !within.can_fail()
                && can_wait_for_ever(explorer, start, within)?
            {
                return Ok(Supremum::Unbounded);
            }
        }
        limit *= GROWTH;
    }
}

/// What comes of an exploration that is exact about a clock up to a limit.
enum Round {
    Decided(Supremum),
    /// The answer lies past the limit. It may have a run that shows this.
    PastLimit(Option<Witness>),
}

/// One round for the left clock of `measured`.
fn up_to(
    explorer: &mut Explorer,
    measured: Measured,
    side: Side,
    limit: i128,
    growth: &mut Growth,
) -> Result<Round, NoAnswer> {
    let Measured { start, within, .. } = measured;
    let clock = measured.left;
    // What is measured is `left - right`, which is at `edge` where the clock is at `limit`.
    let (left, right, edge) = match side {
        Side::Upper => (clock, ClockId::ZERO, limit),
        Side::Lower => (ClockId::ZERO, clock, -limit),
    };
    let mut needs = within.needs(explorer.coarse(start))?;
    needs.note(ClockTest {
        left: right,
        right: left,
        strict: false,
        bound: -edge,
    })?;
    let scale = needs.scale;
    explorer.explore(start, needs, |explorer, exploration| {
        // A kept exploration may count in finer units.
        let factor = i128::from(exploration.abstraction.needs.scale / scale);
        let edge = Bound::at_most(edge * factor);
        let is_exact = |bound: Bound| match side {
            Side::Upper => bound <= edge,
            Side::Lower => bound >= edge,
        };
        // An upper bound past the edge stays so, but a lower one may yet come back. And a state
        // where `within` is undefined must not be missed.
        let may_stop_early = side == Side::Upper && !within.can_fail();
        let mut scan = Scan::new(within.filter());
        let mut best = None;
        let early = explorer.search(exploration, |explorer, exploration| {
            let exceeding = scan.nodes(explorer, exploration, |_, mut seen| {
                for part in seen.parts(within)? {
                    best = best.max(Some(part.bound(left.index(), right.index())));
                }
                Ok(may_stop_early && !best.is_none_or(is_exact))
            })?;
            if let Some(node) = exceeding {
                let witness = Witness::of(explorer, exploration, node)?;
                return Ok(Some(Round::PastLimit(Some(witness))));
            }
            // Short loops take very long to reach a high limit.
            let grows = may_stop_early
                && !exploration.is_complete()
                && growth.is_proved_beside(explorer, exploration.bytes())?;
            Ok(grows.then_some(Round::Decided(Supremum::Unbounded)))
        })?;
        if let Some(round) = early {
            return Ok(round);
        }
        if !best.is_none_or(is_exact) {
            return Ok(Round::PastLimit(None));
        }
        confirm_exhaustive(explorer, exploration)?;
        let Some(best) = best else {
            return Ok(Round::Decided(Supremum::Empty));
        };
        let constant = best.constant().expect("an exact bound is finite");
        debug_assert!(
            constant % factor == 0,
            "it is a sum of the model's and the query's constants"
        );
        let bound = Bound::new(constant / factor, best.is_strict());
        Ok(Round::Decided(Supremum::Finite(bound)))
    })
}
