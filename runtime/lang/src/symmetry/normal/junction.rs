//! Conjunctions and disjunctions, of expressions and of a query's formulas.

use super::value::Value;
use super::{Normaliser, Result};
use crate::arithmetic::Range;
use crate::ir::{Expr, Formula, Quantifier};
use crate::symmetry::terms::{Head, TermId};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    All,
    Any,
}

#[derive(Clone, Copy)]
pub(super) enum Operand<'e> {
    Expr(&'e Expr),
    Formula(&'e Formula),
}

/// A junction in the making. Its operands are evaluated in order while they are needed, so only
/// neighbours that do nothing but read may change places.
struct Junction {
    kind: Kind,
    parts: Vec<TermId>,
    /// The latest part, before it was made a term.
    latest: Option<Value>,
    /// From here on the parts only read.
    free_from: usize,
    /// Whether a constant has decided it, so that no later operand is evaluated.
    is_decided: bool,
}

impl Kind {
    /// The operand that changes nothing.
    fn neutral(self) -> i64 {
        (self == Self::All).into()
    }

    fn head(self) -> Head {
        match self {
            Self::All => Head::All,
            Self::Any => Head::Any,
        }
    }
}

impl Normaliser<'_> {
    /// The term for whether `expr` holds, or `None` if it plainly does not.
    pub fn condition(&mut self, expr: &Expr) -> Result<Option<TermId>> {
        Ok(match self.truth(expr)? {
            Value::Constant(0) => None,
            value => Some(self.finish(&value)),
        })
    }

    pub fn formula(&mut self, formula: &Formula) -> Result<TermId> {
        let value = self.truth_of(Operand::Formula(formula))?;
        Ok(self.finish(&value))
    }

    fn truth_of(&mut self, operand: Operand) -> Result<Value> {
        let term = match operand {
            Operand::Expr(expr) | Operand::Formula(Formula::Discrete(expr)) => {
                return self.truth(expr);
            }
            Operand::Formula(Formula::All(_)) => return self.junction(Kind::All, operand),
            Operand::Formula(Formula::Any(_)) => return self.junction(Kind::Any, operand),
            Operand::Formula(Formula::Clock(atom)) => self.atom(atom)?,
            Operand::Formula(Formula::Deadlock) => self.terms.make(Head::Deadlock, &[], &[]),
            Operand::Formula(Formula::NoDeadlock) => self.terms.make(Head::NoDeadlock, &[], &[]),
        };
        Ok(Value::plain(term, Range::BOOL))
    }

    /// For `whole`, which is a junction of this kind.
    pub(super) fn junction(&mut self, kind: Kind, whole: Operand) -> Result<Value> {
        let mut junction = Junction {
            kind,
            parts: Vec::new(),
            latest: None,
            free_from: 0,
            is_decided: false,
        };
        self.add_operands(&mut junction, whole)?;
        let Junction {
            mut parts,
            free_from,
            ..
        } = junction;
        parts[free_from..].sort_unstable();
        let decisive = 1 - kind.neutral();
        if junction.is_decided && free_from == 0 {
            return Ok(Value::Constant(decisive));
        }
        if junction.is_decided {
            parts.truncate(free_from);
            parts.push(self.int(decisive));
        }
        Ok(match junction.latest {
            None => Value::Constant(kind.neutral()),
            Some(only) if parts.len() == 1 => only,
            Some(_) => Value::plain(self.terms.make(kind.head(), &[], &parts), Range::BOOL),
        })
    }

    /// Adds an operand, or those of a junction of the same kind.
    fn add_operands(&mut self, junction: &mut Junction, operand: Operand) -> Result<()> {
        if junction.is_decided {
            return Ok(());
        }
        let mark = self.mark();
        let value = match (junction.kind, operand) {
            (_, Operand::Formula(Formula::Discrete(expr))) => {
                return self.add_operands(junction, Operand::Expr(expr));
            }
            (Kind::All, Operand::Formula(Formula::All(formulas)))
            | (Kind::Any, Operand::Formula(Formula::Any(formulas))) => {
                let mut operands = formulas.iter().map(Operand::Formula);
                return operands.try_for_each(|operand| self.add_operands(junction, operand));
            }
            (Kind::All, Operand::Expr(Expr::All(exprs)))
            | (Kind::Any, Operand::Expr(Expr::Any(exprs))) => {
                let mut operands = exprs.iter().map(Operand::Expr);
                return operands.try_for_each(|operand| self.add_operands(junction, operand));
            }
            (Kind::All, Operand::Expr(Expr::Fold(Quantifier::All, local, range, body)))
            | (Kind::Any, Operand::Expr(Expr::Fold(Quantifier::Any, local, range, body))) => {
                if self.is_narrow(*range) {
                    let add =
                        &mut |this: &mut Self| this.add_operands(junction, Operand::Expr(body));
                    return self.for_each_choice(&[(*local, *range)], add);
                }
                let term = self.long_fold(junction.kind.head(), *local, *range, body)?;
                Value::plain(term, Range::BOOL)
            }
            _ => self.truth_of(operand)?,
        };
        if let Value::Constant(constant) = value {
            junction.is_decided = constant != junction.kind.neutral();
            return Ok(());
        }
        let term = self.finish(&value);
        if !self.only_reads_since(mark) {
            junction.parts[junction.free_from..].sort_unstable();
            junction.free_from = junction.parts.len() + 1;
        }
        junction.parts.push(term);
        junction.latest = Some(value);
        Ok(())
    }
}
