//! A long flat sum, or the like, as a shallow tree. Later passes recurse, so depth is what is
//! limited.

use crate::arithmetic::Operator;
use crate::ast::{Expr, Kind};

/// Up to this many operands are grouped to the left, as they are written.
const LONGEST_UNBALANCED: usize = 16;

/// Whether a run of these operators has the same value however it is grouped.
pub(super) fn regroups(first: Operator, next: Operator) -> bool {
    use Operator::*;
    match first {
        Add | Subtract => matches!(next, Add | Subtract),
        Multiply | BitAnd | BitOr | BitXor | Min | Max => next == first,
        _ => false,
    }
}

/// An operand of a run.
pub(super) struct Link {
    /// The operator before it. That of a run's first operand does not count.
    pub operator: Operator,
    pub operand: Expr,
}

/// The operands stay in their order, and so do their side effects.
pub(super) fn shallow_tree(mut links: Vec<Link>) -> Expr {
    if links.len() <= LONGEST_UNBALANCED {
        let mut links = links.into_iter();
        let mut tree = links.next().expect("a run has an operand").operand;
        for link in links {
            tree = join(link.operator, tree, link.operand);
        }
        return tree;
    }
    let mut later = links.split_off(links.len() / 2);
    let operator = later[0].operator;
    if operator == Operator::Subtract {
        // `a - b + c` is `a - (b - c)`.
        for link in &mut later {
            link.operator = match link.operator {
                Operator::Add => Operator::Subtract,
                _ => Operator::Add,
            };
        }
    }
    join(operator, shallow_tree(links), shallow_tree(later))
}

fn join(operator: Operator, left: Expr, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    Expr::new(Kind::Binary(operator, left.into(), right.into()), span)
}
