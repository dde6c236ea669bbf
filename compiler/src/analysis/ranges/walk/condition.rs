//! Conditions, which split a path in two and tell each part something.

use super::Walk;
use crate::analysis::ranges::ledger::Value;
use crate::analysis::ranges::path::Path;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::ir::Expr;

/// The paths after a condition. One is missing if no run takes it.
#[derive(Default)]
pub(super) struct Branches {
    pub holds: Option<Path>,
    pub fails: Option<Path>,
}

impl Branches {
    fn negated(self) -> Self {
        Self {
            holds: self.fails,
            fails: self.holds,
        }
    }
}

/// Holds each value of `own` that stands in the relation to some value of `other`.
fn limits(own: Range, relation: Operator, other: Range) -> Range {
    match relation {
        Operator::Less => Range::new(i64::MIN, other.max.saturating_sub(1)),
        Operator::AtMost => Range::new(i64::MIN, other.max),
        Operator::Equal => other,
        Operator::AtLeast => Range::new(other.min, i64::MAX),
        Operator::Greater => Range::new(other.min.saturating_add(1), i64::MAX),
        // A range has no holes, so it can only lose an end.
        Operator::Unequal if other == Range::only(own.min) => limits(own, Operator::Greater, other),
        Operator::Unequal if other == Range::only(own.max) => limits(own, Operator::Less, other),
        Operator::Unequal => Range::ALL,
        _ => unreachable!("this is no comparison"),
    }
}

/// The same relation with its operands exchanged.
fn mirrored(relation: Operator) -> Operator {
    match relation {
        Operator::Less => Operator::Greater,
        Operator::AtMost => Operator::AtLeast,
        Operator::AtLeast => Operator::AtMost,
        Operator::Greater => Operator::Less,
        _ => relation,
    }
}

impl Walk<'_> {
    pub(super) fn split(&mut self, test: &Expr, path: Path) -> Branches {
        self.try_split(test, path).unwrap_or_default()
    }

    fn try_split(&mut self, test: &Expr, mut path: Path) -> Option<Branches> {
        Some(match test {
            Expr::Int(number) => {
                let always = Branches {
                    holds: Some(path),
                    fails: None,
                };
                if *number != 0 {
                    always
                } else {
                    always.negated()
                }
            }
            Expr::Not(inner) => self.split(inner, path).negated(),
            Expr::All(operands) => self.conjunction(operands, path, |branches| branches),
            // `a || b` is `!(!a && !b)`.
            Expr::Any(operands) => self
                .conjunction(operands, path, Branches::negated)
                .negated(),
            // This is how a call becomes a truth value.
            Expr::Binary(Operator::Unequal, inner, zero, _) if **zero == Expr::FALSE => {
                self.split(inner, path)
            }
            Expr::Binary(Operator::Equal, inner, zero, _) if **zero == Expr::FALSE => {
                self.split(inner, path).negated()
            }
            Expr::Binary(relation, left, right, _) if relation.compares() => {
                let left = self.value(left, &mut path)?;
                let right = self.value(right, &mut path)?;
                self.compare(path.refined(left), *relation, right, path)
            }
            Expr::Call(function, arguments) if self.context.inlined[function.index()] => {
                self.call_as_condition(*function, arguments, path)?
            }
            _ => {
                let value = self.value(test, &mut path)?;
                self.compare(value, Operator::Unequal, Value::constant(0), path)
            }
        })
    }

    /// Each operand's branches go through `read`, and the next is evaluated where that holds.
    fn conjunction(
        &mut self,
        operands: &[Expr],
        path: Path,
        read: fn(Branches) -> Branches,
    ) -> Branches {
        let mut holds = Some(path);
        let mut fails = None;
        for operand in operands {
            let Some(path) = holds else { break };
            let branches = read(self.split(operand, path));
            holds = branches.holds;
            fails = self.merge(fails, branches.fails);
        }
        Branches { holds, fails }
    }

    fn compare(&mut self, left: Value, relation: Operator, right: Value, path: Path) -> Branches {
        self.ledger.note_comparison(left, right);
        self.ledger.note_comparison(right, left);
        let opposite = relation.negated().expect("this is a comparison");
        Branches {
            holds: self.assume(left, relation, right, path.clone()),
            fails: self.assume(left, opposite, right, path),
        }
    }

    fn assume(
        &self,
        left: Value,
        relation: Operator,
        right: Value,
        mut path: Path,
    ) -> Option<Path> {
        let for_left = limits(left.range, relation, right.range);
        let for_right = limits(right.range, mirrored(relation), left.range);
        path.narrow(left, for_left, &self.ledger)?;
        path.narrow(right, for_right, &self.ledger)?;
        Some(path)
    }
}
