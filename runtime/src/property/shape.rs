//! A predicate in one discrete state, where it is often no more than a conjunction of constraints.

use super::predicate::Predicate;
use tagen_lang::ir::{Expr, Formula};
use tagen_zones::Constraint;

/// The valuations for which a predicate holds in one discrete state.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Empty,
    /// Those that meet some constraints, which may be none.
    Convex,
    /// It takes a zone to tell: there is a disjunction of constraints, `deadlock`, or a fault.
    Other,
}

/// Whether `formula` has a disjunction of clock constraints, or `deadlock`.
fn may_split(formula: &Formula) -> bool {
    match formula {
        Formula::Discrete(_) | Formula::Clock(_) => false,
        Formula::Deadlock | Formula::NoDeadlock => true,
        Formula::All(operands) => operands.iter().any(may_split),
        Formula::Any(operands) => {
            let has_clocks = |operand: &&Formula| !matches!(operand, Formula::Discrete(_));
            operands.iter().filter(has_clocks).count() > 1 || operands.iter().any(may_split)
        }
    }
}

/// `formula`, with false for `deadlock`.
fn where_live(formula: &Formula) -> Formula {
    match formula {
        Formula::Discrete(_) | Formula::Clock(_) => formula.clone(),
        Formula::Deadlock => Formula::Discrete(Expr::FALSE),
        Formula::NoDeadlock => Formula::Discrete(Expr::TRUE),
        Formula::All(operands) => Formula::all(operands.iter().map(where_live)),
        Formula::Any(operands) => Formula::any(operands.iter().map(where_live)),
    }
}

impl Predicate {
    /// False only if it is convex in each discrete state.
    pub fn may_split(&self) -> bool {
        may_split(&self.formula)
    }

    /// What it comes to for valuations that are not deadlocked.
    pub fn where_live(&self) -> Self {
        self.with_formula(where_live(&self.formula))
    }

    /// Its shape in `state`. If that is convex, the constraints are added to `out`, in units of
    /// `1 / scale`. Otherwise what is added means nothing.
    pub fn shape(&self, state: &[u64], scale: i128, out: &mut Vec<Constraint>) -> Shape {
        self.shape_of(&self.formula, state, scale, out)
    }

    fn shape_of(
        &self,
        formula: &Formula,
        state: &[u64],
        scale: i128,
        out: &mut Vec<Constraint>,
    ) -> Shape {
        match formula {
            Formula::Discrete(expr) => match self.evaluate(expr, state) {
                Ok(0) => Shape::Empty,
                Ok(_) => Shape::Convex,
                Err(_) => Shape::Other,
            },
            Formula::Clock(atom) => match self.constraint(atom, state, scale) {
                // An index may have picked the same clock twice.
                Ok(constraint) if constraint.left != constraint.right => {
                    out.push(constraint);
                    Shape::Convex
                }
                _ => Shape::Other,
            },
            Formula::Deadlock | Formula::NoDeadlock => Shape::Other,
            Formula::All(operands) => {
                for operand in operands {
                    let shape = self.shape_of(operand, state, scale, out);
                    if shape != Shape::Convex {
                        return shape;
                    }
                }
                Shape::Convex
            }
            Formula::Any(operands) => self.shape_of_any(operands, state, scale, out),
        }
    }

    fn shape_of_any(
        &self,
        operands: &[Formula],
        state: &[u64],
        scale: i128,
        out: &mut Vec<Constraint>,
    ) -> Shape {
        let start = out.len();
        let mut conjunctions = 0;
        for operand in operands {
            let before = out.len();
            match self.shape_of(operand, state, scale, out) {
                Shape::Other => return Shape::Other,
                Shape::Empty => out.truncate(before),
                // This operand holds for all valuations.
                Shape::Convex if out.len() == before => {
                    out.truncate(start);
                    return Shape::Convex;
                }
                Shape::Convex => conjunctions += 1,
            }
        }
        match conjunctions {
            0 => Shape::Empty,
            1 => Shape::Convex,
            _ => Shape::Other,
        }
    }
}
