//! In which locations the outcome of a test on a clock matters to a formula.
//!
//! In `forall (i : id_t) P(i).cs imply P(i).x <= 2`, each test matters only while its process is in
//! `cs`. It is then like the guard of a loop on that location, and its clock need not be active
//! elsewhere. Without this, such a query would make thousands of clocks active in every state.

use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::Operator;
use tagen_lang::id::CellId;
use tagen_lang::ir::{Atom, Expr, Formula};

/// For some cells, the values that they can have.
type Facts = BTreeMap<CellId, BTreeSet<i64>>;

/// What follows if `expr` has this truth value.
fn facts(expr: &Expr, truth: bool) -> Facts {
    match (expr, truth) {
        (Expr::Not(inner), _) => facts(inner, !truth),
        (Expr::All(operands), true) | (Expr::Any(operands), false) => {
            // Of two facts on one cell, either will do.
            let each = operands.iter().map(|operand| facts(operand, truth));
            each.flatten().collect()
        }
        (Expr::All(operands), false) | (Expr::Any(operands), true) => {
            let each = operands.iter().map(|operand| facts(operand, truth));
            each.reduce(either).unwrap_or_default()
        }
        (Expr::Binary(Operator::Equal, left, right, _), true)
        | (Expr::Binary(Operator::Unequal, left, right, _), false) => match (&**left, &**right) {
            (Expr::Load(address), &Expr::Int(value)) if address.offset.is_none() => {
                Facts::from([(CellId(address.base), BTreeSet::from([value]))])
            }
            _ => Facts::new(),
        },
        _ => Facts::new(),
    }
}

/// What follows if the one or the other holds.
fn either(mut one: Facts, other: Facts) -> Facts {
    one.retain(|cell, values| {
        let more = other.get(cell);
        values.extend(more.into_iter().flatten());
        more.is_some()
    });
    one
}

/// What holds wherever some part of a formula can decide the whole.
#[derive(Default)]
pub(super) struct Context {
    /// One for each conjunction or disjunction around that part.
    levels: Vec<Facts>,
}

impl Context {
    /// The values that the cell can have, if anything is known of them.
    pub fn values(&self, cell: CellId) -> Option<&BTreeSet<i64>> {
        self.levels.iter().rev().find_map(|facts| facts.get(&cell))
    }

    /// Shows each test on clocks to `see`, from left to right, with its context.
    pub fn each_atom<E>(
        &mut self,
        formula: &Formula,
        see: &mut impl FnMut(&Atom, &Self) -> Result<(), E>,
    ) -> Result<(), E> {
        // An operand decides only if the others are all true, or in a disjunction all false.
        let (operands, truth) = match formula {
            Formula::Clock(atom) => return see(atom, self),
            Formula::Discrete(_) | Formula::Deadlock | Formula::NoDeadlock => return Ok(()),
            Formula::All(operands) => (operands, true),
            Formula::Any(operands) => (operands, false),
        };
        let mut level = Facts::new();
        for operand in operands {
            if let Formula::Discrete(expr) = operand {
                level.extend(facts(expr, truth));
            }
        }
        self.levels.push(level);
        for operand in operands {
            self.each_atom(operand, see)?;
        }
        self.levels.pop();
        Ok(())
    }
}
