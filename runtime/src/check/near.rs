//! The states at which a bound is attained, or nearly so.

use tagen_lang::arithmetic::Range;
use tagen_lang::diagnostic::Span;
use tagen_lang::ir::{Address, Atom, Expr, Formula};
use tagen_lang::needs::Unbounded;
use tagen_zones::Bound;

/// A run comes within one part in this many of a bound that none attains. The whole is the unit in
/// which all constants are whole numbers.
pub(super) const CLOSENESS: i64 = 100;

/// That `left - right` keeps `bound`, which counts in units of `1 / scale`.
pub(super) fn keeping(
    left: &Address,
    right: &Address,
    bound: Bound,
    scale: i64,
) -> Result<Formula, Unbounded> {
    let constant = bound.constant().ok_or(Unbounded::Overflow)?;
    let constant = i64::try_from(constant).map_err(|_| Unbounded::Overflow)?;
    Ok(Formula::Clock(Atom {
        left: left.clone(),
        right: right.clone(),
        strict: bound.is_strict(),
        bound: Expr::Int(constant),
        range: Range::only(constant),
        denominator: scale,
        span: Span::default(),
    }))
}

/// That `left - right` is at its supremum `bound`, or within one unit if that is strict.
pub(super) fn reaching(
    left: &Address,
    right: &Address,
    bound: Bound,
    scale: i64,
) -> Result<Formula, Unbounded> {
    let least = bound.finite_constant() - i128::from(bound.is_strict());
    keeping(right, left, Bound::at_most(-least), scale)
}
