//! `forall`, `exists` and `sum`: a loop in a model, and written out in a query.

use super::{Access, Lowerer};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::Name;
use crate::diagnostic::{Result, Span};
use crate::ir::{Expr, Quantifier};
use crate::lexer::Dialect;
use crate::symbols::{Symbol, Type};
use crate::value::{Junction, Value};

impl Lowerer<'_> {
    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        name: &Name,
        domain: &ast::Type,
        body: &ast::Expr,
    ) -> Result<Value> {
        let span = name.span.to(body.span);
        let domain = self.domain(domain)?;
        // In a query the variable may pick a process, so each value gets its own copy of the body.
        if self.dialect == Dialect::Query {
            let copies = self.unroll(name, domain, |this| this.value(body))?;
            return Ok(self.combine_copies(quantifier, copies, span));
        }
        let (local, body) = self.scoped(|this| {
            let local = this.bind_local(name, Type::Int(domain), Access::ReadOnly)?;
            Ok((local, this.value(body)?))
        })?;
        let range = match quantifier {
            Quantifier::All | Quantifier::Any => Range::BOOL,
            Quantifier::Sum => range_of_sum(domain, body.range, span)?,
        };
        Ok(Value {
            expr: Expr::Fold(quantifier, local, domain, body.expr.into()),
            range,
        })
    }

    /// Lowers once for each value of `name`.
    pub(super) fn unroll<T>(
        &mut self,
        name: &Name,
        domain: Range,
        mut lower: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.spend(domain.count(), name.span)?;
        let mut copies = Vec::new();
        for value in domain.values() {
            self.unrolling += 1;
            let copy = self.scoped(|this| {
                this.declare(name, Symbol::Constant(value))?;
                lower(this)
            });
            self.unrolling -= 1;
            copies.push(copy?);
        }
        Ok(copies)
    }

    fn combine_copies(&mut self, quantifier: Quantifier, copies: Vec<Value>, span: Span) -> Value {
        let junction = match quantifier {
            Quantifier::All => Junction::All,
            Quantifier::Any => Junction::Any,
            Quantifier::Sum => return self.sum_in_pairs(copies, span),
        };
        let operands = copies.into_iter().map(|copy| copy.expr);
        Value::truth(Expr::junction(junction, operands))
    }

    /// Adds neighbours until one term is left, so that the tree stays shallow.
    fn sum_in_pairs(&mut self, mut terms: Vec<Value>, span: Span) -> Value {
        while terms.len() > 1 {
            let mut rest = std::mem::take(&mut terms).into_iter();
            while let Some(left) = rest.next() {
                let right = rest.next().unwrap_or(Value::int(0));
                terms.push(self.binary(Operator::Add, left, right, span));
            }
        }
        terms.pop().expect("a domain is not empty")
    }
}

/// Holds every partial sum too, so the loop needs no check.
fn range_of_sum(domain: Range, term: Range, span: Span) -> Result<Range> {
    let most_terms = i64::try_from(domain.count()).expect("a domain is small");
    let sums = Operator::Multiply.image(Range::new(1, most_terms), term);
    if sums.can_fail {
        return Err(span.error("this sum may not fit in 64 bits"));
    }
    Ok(sums.range)
}
