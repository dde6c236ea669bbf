//! An expression with the range of its values. Building one folds what is constant.

use crate::arithmetic::{Operator, Range};
use crate::ir::{Expr, Formula, Quantifier, Stmt};

/// `&&` or `||`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Junction {
    All,
    Any,
}

impl Junction {
    /// What it becomes under a negation.
    pub fn dual(self) -> Self {
        match self {
            Self::All => Self::Any,
            Self::Any => Self::All,
        }
    }

    /// Its value without operands.
    fn neutral(self) -> Expr {
        match self {
            Self::All => Expr::TRUE,
            Self::Any => Expr::FALSE,
        }
    }

    /// Whether `operand` is a constant that decides the result, so that no later one is evaluated.
    pub fn is_settled_by(self, operand: &Expr) -> bool {
        match (self, operand) {
            (Self::All, Expr::Int(value)) => *value == 0,
            (Self::Any, Expr::Int(value)) => *value != 0,
            _ => false,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Value {
    pub expr: Expr,
    /// Holds every value that `expr` has when it does not fail.
    pub range: Range,
}

impl Value {
    pub fn int(value: i64) -> Self {
        Self {
            expr: Expr::Int(value),
            range: Range::only(value),
        }
    }

    pub fn constant(&self) -> Option<i64> {
        if let Expr::Int(value) = self.expr {
            Some(value)
        } else {
            None
        }
    }

    /// 0 or 1, as `expr` is false or true.
    pub fn truth(expr: Expr) -> Self {
        match expr {
            Expr::Int(value) => Self::int((value != 0).into()),
            _ if expr.is_boolean() => Self {
                expr,
                range: Range::BOOL,
            },
            _ => Self {
                expr: Expr::compare(Operator::Unequal, expr, 0),
                range: Range::BOOL,
            },
        }
    }

    /// `value`, evaluated after `body` has run.
    pub(crate) fn block(body: Vec<Stmt>, value: Self) -> Self {
        Self {
            expr: Expr::Block(body, value.expr.into()),
            range: value.range,
        }
    }

    /// `test ? then : otherwise`
    pub fn choose(test: Expr, then: Self, otherwise: Self) -> Self {
        match test {
            Expr::Int(0) => otherwise,
            Expr::Int(_) => then,
            _ => Self {
                range: then.range.join(otherwise.range),
                expr: Expr::If(test.into(), then.expr.into(), otherwise.expr.into()),
            },
        }
    }
}

impl Expr {
    pub const TRUE: Self = Self::Int(1);
    pub const FALSE: Self = Self::Int(0);

    pub fn compare(operator: Operator, left: Self, right: i64) -> Self {
        Self::Binary(operator, left.into(), Self::Int(right).into(), None)
    }

    /// This expression, evaluated after `prelude` has run. An empty prelude leaves no block.
    pub(crate) fn with_prelude(self, prelude: Vec<Stmt>) -> Self {
        if prelude.is_empty() {
            self
        } else {
            Self::Block(prelude, self.into())
        }
    }

    /// Whether it is a truth value by its form.
    pub fn is_boolean(&self) -> bool {
        match self {
            Self::Not(_) | Self::All(_) | Self::Any(_) => true,
            Self::Binary(operator, ..) => operator.compares(),
            Self::Fold(quantifier, ..) => *quantifier != Quantifier::Sum,
            _ => false,
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Int(value) => Self::Int((value == 0).into()),
            Self::Not(inner) => Value::truth(*inner).expr,
            Self::Binary(operator, a, b, site) if operator.compares() => {
                Self::Binary(operator.negated().unwrap_or(operator), a, b, site)
            }
            _ => Self::Not(self.into()),
        }
    }

    /// The conjunction of operands that are evaluated in order while needed.
    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(Junction::All, operands)
    }

    /// Their disjunction.
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(Junction::Any, operands)
    }

    pub(crate) fn junction(junction: Junction, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            if junction.is_settled_by(&operand) {
                // The earlier operands stay, since they may fail or have effects.
                kept.push(junction.dual().neutral());
                break;
            }
            match (junction, operand) {
                (_, Self::Int(_)) => {}
                (Junction::All, Self::All(inner)) | (Junction::Any, Self::Any(inner)) => {
                    kept.extend(inner)
                }
                (_, operand) => kept.push(operand),
            }
        }
        match (kept.len(), junction) {
            (0, _) => junction.neutral(),
            (1, _) => Value::truth(kept.remove(0)).expr,
            (_, Junction::All) => Self::All(kept),
            (_, Junction::Any) => Self::Any(kept),
        }
    }
}

impl Formula {
    pub const TRUE: Self = Self::Discrete(Expr::TRUE);

    /// As [`Expr::all`].
    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(Junction::All, operands)
    }

    /// As [`Expr::any`].
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(Junction::Any, operands)
    }

    /// Discrete neighbours merge, so a formula without clocks is one leaf.
    pub(crate) fn junction(junction: Junction, operands: impl IntoIterator<Item = Self>) -> Self {
        let flat = operands
            .into_iter()
            .flat_map(|operand| match (junction, operand) {
                (Junction::All, Self::All(inner)) | (Junction::Any, Self::Any(inner)) => inner,
                (_, operand) => vec![operand],
            });
        let merge = |neighbours: Vec<Expr>| {
            let merged = Expr::junction(junction, neighbours);
            (merged != junction.neutral()).then_some(Self::Discrete(merged))
        };
        let mut kept = Vec::new();
        let mut neighbours = Vec::new();
        for operand in flat {
            if let Self::Discrete(expr) = operand {
                neighbours.push(expr);
            } else {
                kept.extend(merge(std::mem::take(&mut neighbours)));
                kept.push(operand);
            }
        }
        kept.extend(merge(neighbours));
        match (kept.as_slice(), junction) {
            ([], _) => Self::Discrete(junction.neutral()),
            // A constant that was kept is not neutral, so in the first place it decides.
            ([_] | [Self::Discrete(Expr::Int(_)), ..], _) => kept.remove(0),
            (_, Junction::All) => Self::All(kept),
            (_, Junction::Any) => Self::Any(kept),
        }
    }

    /// Its atoms, discrete conditions and `deadlock` tests.
    pub fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::All(operands) | Self::Any(operands) => {
                operands.iter().flat_map(Self::leaves).collect()
            }
            _ => vec![self],
        }
    }
}
