//! The parts of a zone where a formula holds.
//!
//! Operands are evaluated from left to right and only while needed, for each valuation by itself.
//! So `x > 5 || a[i] == 1` holds where `x > 5` whatever `i` is, and is undefined only in the rest
//! of the zone.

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
    predicate: &'a Predicate,
    stepper: &'a mut Stepper,
    state: &'a [u64],
}

impl<'a> Splitter<'a> {
    pub fn new(predicate: &'a Predicate, stepper: &'a mut Stepper, state: &'a [u64]) -> Self {
        Self {
            predicate,
            stepper,
            state,
        }
    }

    pub fn split(&mut self, zone: AnyZone, extent: Extent, limits: &Limits) -> Result<Split, Stop> {
        let formula = &self.predicate.formula;
        let mut undefined = None;
        let parts = if self.predicate.can_fail() {
            // The quick way evaluates an operand wherever it may be needed, so if that does not
            // fail, nothing does.
            match self.parts(formula, zone.clone(), Extent::All, limits) {
                Ok(parts) => parts,
                Err(Stop::Undefined(_)) => {
                    self.sides(formula, zone, &mut undefined, limits)?.holding
                }
                Err(stop) => return Err(stop),
            }
        } else {
            self.parts(formula, zone, extent, limits)?
        };
        Ok(Split { parts, undefined })
    }

    /// The exact way, in which each operand sees only the valuations that the earlier ones leave
    /// open. `undefined` gets the reason of the first failure.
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
                let bytes = count * zone_bytes;
                limits.check_list(bytes)?;
                let sides = self.sides(operand, open, undefined, &limits.beside(bytes))?;
                let mut sides = as_conjunction(sides);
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
                let scale = self.stepper.scale;
                let constraint = self.predicate.constraint(atom, self.state, scale)?;
                Vec::from_iter(zone.and([&constraint.negated()]))
            }
            Formula::Deadlock => self.parts(&Formula::NoDeadlock, zone, Extent::All, limits)?,
            Formula::NoDeadlock => self.parts(&Formula::Deadlock, zone, Extent::All, limits)?,
            Formula::Discrete(_) if holding.is_empty() => vec![zone],
            Formula::Discrete(_) => Vec::new(),
            Formula::All(_) | Formula::Any(_) => unreachable!("a leaf has no operands"),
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
                let holds = predicate.evaluate(expr, state)? != 0;
                if holds { vec![zone] } else { Vec::new() }
            }
            Formula::Clock(atom) => {
                let constraint = predicate.constraint(atom, state, stepper.scale)?;
                Vec::from_iter(zone.and([&constraint]))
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
                // Any part of an earlier operand may be the only one where the later ones hold.
                let is_last = met + 1 == operands.len();
                let needed = if is_last { extent } else { Extent::All };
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
            // An operand that holds in the whole zone leaves nothing for the later ones.
            if let Some(first) = more.first()
                && (matches!(operand, Formula::Discrete(_)) || first.includes(&zone))
            {
                return Ok(vec![zone]);
            }
            parts.extend(more);
        }
        Ok(parts)
    }
}
