//! An expression with the range of its values. Building one folds what is constant.

use crate::arithmetic::{Operator, Range};
use crate::ir::{Expr, Formula, Quantifier};

#[derive(Clone, Debug)]
pub struct Value {
    pub expr: Expr,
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
        Self::junction(true, operands)
    }

    /// Their disjunction.
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(false, operands)
    }

    pub(crate) fn junction(all: bool, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                Self::Int(value) if (value != 0) == all => {}
                Self::Int(_) => {
                    kept.push(Self::Int((!all).into()));
                    break;
                }
                Self::All(inner) if all => kept.extend(inner),
                Self::Any(inner) if !all => kept.extend(inner),
                _ => kept.push(operand),
            }
        }
        match kept.len() {
            0 => Self::Int(all.into()),
            1 => Value::truth(kept.remove(0)).expr,
            _ if all => Self::All(kept),
            _ => Self::Any(kept),
        }
    }
}

impl Formula {
    pub const TRUE: Self = Self::Discrete(Expr::TRUE);

    /// As [`Expr::all`].
    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(true, operands)
    }

    /// As [`Expr::any`].
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(false, operands)
    }

    /// Discrete neighbours merge, so a formula without clocks is one leaf.
    pub(crate) fn junction(all: bool, operands: impl IntoIterator<Item = Self>) -> Self {
        let flat = operands.into_iter().flat_map(|operand| match operand {
            Self::All(inner) if all => inner,
            Self::Any(inner) if !all => inner,
            _ => vec![operand],
        });
        let (mut kept, mut run) = (Vec::new(), Vec::new());
        let flush = |kept: &mut Vec<Self>, run: &mut Vec<Expr>| {
            let merged = Expr::junction(all, run.drain(..));
            kept.extend((merged != Expr::Int(all.into())).then_some(Self::Discrete(merged)));
        };
        for operand in flat {
            if let Self::Discrete(expr) = operand {
                run.push(expr);
            } else {
                flush(&mut kept, &mut run);
                kept.push(operand);
            }
        }
        flush(&mut kept, &mut run);
        match kept.first() {
            None => Self::Discrete(Expr::Int(all.into())),
            Some(Self::Discrete(Expr::Int(_))) => kept.remove(0),
            Some(_) if kept.len() == 1 => kept.remove(0),
            Some(_) if all => Self::All(kept),
            Some(_) => Self::Any(kept),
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
