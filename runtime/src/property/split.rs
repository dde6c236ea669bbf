//! The parts of a zone where a formula holds.
//!
//! Operands are evaluated from left to right and only while needed, for each valuation by itself. So
//! `x > 5 || a[i] == 1` holds where `x > 5` whatever `i` is, and is undefined only in the rest of the zone.

use super::predicate::Predicate;
use crate::limits::{Limit, Limits};
use crate::semantics::{Extent, Stepper};
use crate::stop::Stop;
use tagen_lang::diagnostic::Diagnostic;
use tagen_lang::ir::Formula;
use tagen_zones::AnyZone;

/// The most convex parts into which a predicate may cut one zone.
const MOST_PARTS: usize = 100_000;

/// What a predicate makes of a zone.
#[derive(Default)]
pub(super) struct Split {
    /// Where it is defined and holds. These may overlap.
    pub parts: Vec<AnyZone>,
    /// Why it is undefined for some other valuation, if it is.
    pub undefined: Option<Diagnostic>,
}

/// Where a formula is true, and where it is false. In the rest of the zone it is undefined.
#[derive(Default)]
struct Sides {
    holding: Vec<AnyZone>,
    failing: Vec<AnyZone>,
}

impl Sides {
    fn swapped(self) -> Self {
        Self {
            holding: self.failing,
            failing: self.holding,
        }
    }
}

fn check_count(parts: usize) -> Result<(), Limit> {
    if parts > MOST_PARTS {
        return Err(Limit::other(format!(
            "the query cuts a zone into more than {MOST_PARTS} parts"
        )));
    }
    Ok(())
}

/// Cuts the zones of one discrete state.
pub(super) struct Splitter<'a> {
    pub predicate: &'a Predicate,
    pub stepper: &'a mut Stepper,
    pub state: &'a [u64],
}

impl Splitter<'_> {
    pub fn split(&mut self, zone: AnyZone, extent: Extent, limits: &Limits) -> Result<Split, Stop> {
        let formula = &self.predicate.formula;
        if !self.predicate.can_fail() {
            return Ok(Split {
                parts: self.parts(formula, zone, extent, limits)?,
                undefined: None,
            });
        }
        // The quick way evaluates an operand wherever it may be needed, so if that does not fail, nothing does.
        match self.parts(formula, zone.clone(), Extent::All, limits) {
            Ok(parts) => Ok(Split {
                parts,
                undefined: None,
            }),
            Err(Stop::Undefined(_)) => {
                let mut undefined = None;
                let parts = self.sides(formula, zone, &mut undefined, limits)?.holding;
                Ok(Split { parts, undefined })
            }
            Err(stop) => Err(stop),
        }
    }

    /// The exact way, in which each operand sees only the valuations that the earlier ones leave open.
    fn sides(
        &mut self,
        formula: &Formula,
        zone: AnyZone,
        undefined: &mut Option<Diagnostic>,
        limits: &Limits,
    ) -> Result<Sides, Stop> {
        let (Formula::All(operands) | Formula::Any(operands)) = formula else {
            return match self.sides_of_leaf(formula, zone, limits) {
                Err(Stop::Undefined(reason)) => {
                    undefined.get_or_insert(reason);
                    Ok(Sides::default())
                }
                outcome => outcome,
            };
        };
        // A disjunction is a conjunction with true and false exchanged.
        let as_conjunction = |sides: Sides| {
            if matches!(formula, Formula::All(_)) {
                sides
            } else {
                sides.swapped()
            }
        };
        let zone_bytes = zone.bytes();
        let mut so_far = Sides {
            holding: vec![zone],
            failing: Vec::new(),
        };
        for operand in operands {
            for open in std::mem::take(&mut so_far.holding) {
                let count = so_far.holding.len() + so_far.failing.len();
                check_count(count)?;
                limits.check_list(count * zone_bytes)?;
                let mut sides = as_conjunction(self.sides(
                    operand,
                    open,
                    undefined,
                    &limits.beside(count * zone_bytes),
                )?);
                so_far.holding.append(&mut sides.holding);
                so_far.failing.append(&mut sides.failing);
            }
        }
        Ok(as_conjunction(so_far))
    }

    fn sides_of_leaf(
        &mut self,
        leaf: &Formula,
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Sides, Stop> {
        let holding = self.parts(leaf, zone.clone(), Extent::All, limits)?;
        let failing = match leaf {
            Formula::Clock(atom) => {
                let constraint = self
                    .predicate
                    .constraint(atom, self.state, self.stepper.scale)?;
                Vec::from_iter(zone.and([&constraint.negated()]))
            }
            Formula::Deadlock => self.parts(&Formula::NoDeadlock, zone, Extent::All, limits)?,
            Formula::NoDeadlock => self.parts(&Formula::Deadlock, zone, Extent::All, limits)?,
            _ => Vec::from_iter(holding.is_empty().then_some(zone)),
        };
        Ok(Sides { holding, failing })
    }

    /// The quick way: each operand of a disjunction sees the whole zone, which keeps the parts few.
    fn parts(
        &mut self,
        formula: &Formula,
        zone: AnyZone,
        extent: Extent,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Stop> {
        limits.check_time()?;
        let Self {
            predicate,
            stepper,
            state,
        } = self;
        Ok(match formula {
            Formula::Discrete(expr) => {
                Vec::from_iter((predicate.evaluate(expr, state)? != 0).then_some(zone))
            }
            Formula::Clock(atom) => {
                Vec::from_iter(zone.and([&predicate.constraint(atom, state, stepper.scale)?]))
            }
            Formula::Deadlock => stepper.stuck_parts(state, zone, extent, limits)?,
            Formula::NoDeadlock => stepper.live_parts(state, zone, extent, limits)?,
            Formula::All(operands) => self.conjunction(operands, zone, extent, limits)?,
            Formula::Any(operands) => self.disjunction(operands, zone, extent, limits)?,
        })
    }

    /// Depth first, since each operand may multiply the parts.
    fn conjunction(
        &mut self,
        operands: &[Formula],
        zone: AnyZone,
        extent: Extent,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Stop> {
        let zone_bytes = zone.bytes();
        let mut parts = Vec::new();
        // Each piece comes with the number of operands that hold in it.
        let mut pieces = vec![(zone, 0)];
        while let Some((piece, met)) = pieces.pop() {
            let bytes = (parts.len() + pieces.len()) * zone_bytes;
            limits.check_list(bytes)?;
            if let Some(operand) = operands.get(met) {
                let needed = if met + 1 == operands.len() {
                    extent
                } else {
                    Extent::All
                };
                let smaller = self.parts(operand, piece, needed, &limits.beside(bytes))?;
                pieces.extend(smaller.into_iter().rev().map(|piece| (piece, met + 1)));
                continue;
            }
            parts.push(piece);
            if extent == Extent::First {
                break;
            }
            check_count(parts.len())?;
        }
        Ok(parts)
    }

    fn disjunction(
        &mut self,
        operands: &[Formula],
        zone: AnyZone,
        extent: Extent,
        limits: &Limits,
    ) -> Result<Vec<AnyZone>, Stop> {
        let mut parts = Vec::new();
        for operand in operands {
            let bytes = parts.len() * zone.bytes();
            limits.check_list(bytes)?;
            let more = self.parts(operand, zone.clone(), extent, &limits.beside(bytes))?;
            if !more.is_empty()
                && (matches!(operand, Formula::Discrete(_)) || more[0].includes(&zone))
            {
                return Ok(vec![zone]);
            }
            parts.extend(more);
        }
        Ok(parts)
    }
}
