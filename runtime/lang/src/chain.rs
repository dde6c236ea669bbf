//! A long flat sum, or the like, as a shallow tree. Later passes recurse, so depth is what is limited.

use crate::arithmetic::Operator;
use crate::ast::{Expr, Kind};

/// Up to this many operands are grouped to the left, as they are written.
const LONGEST_UNBALANCED: usize = 16;

/// Whether a run of these operators has the same value however it is grouped.
pub(crate) fn regroups(first: Operator, next: Operator) -> bool {
    use Operator::*;
    match first {
        Add | Subtract => matches!(next, Add | Subtract),
        Multiply | BitAnd | BitOr | BitXor | Min | Max => next == first,
        _ => false,
    }
}

/// Each operand comes with the operator before it; that of the first does not count. The operands stay in
/// their order, and so do their side effects.
pub(crate) fn shallow_tree(mut operands: Vec<(Operator, Expr)>) -> Expr {
    if operands.len() <= LONGEST_UNBALANCED {
        let mut operands = operands.into_iter();
        let (_, first) = operands.next().expect("a run has an operand");
        return operands.fold(first, |left, (operator, right)| join(operator, left, right));
    }
    let mut later = operands.split_off(operands.len() / 2);
    let operator = later[0].0;
    if operator == Operator::Subtract {
        // `a - b + c` is `a - (b - c)`.
        for (sign, _) in &mut later {
            *sign = if *sign == Operator::Add {
                Operator::Subtract
            } else {
                Operator::Add
            };
        }
    }
    join(operator, shallow_tree(operands), shallow_tree(later))
}

fn join(operator: Operator, left: Expr, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    Expr::new(Kind::Binary(operator, left.into(), right.into()), span)
}
