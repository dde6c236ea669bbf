//! `test ? a : b`, as a value, as a variable, and as the target of an assignment.

use super::{Lowerer, Term};
use crate::ast;
use crate::ast::Kind;
use crate::diagnostic::{Result, Span};
use crate::ir::{Address, Expr, Stmt, Storage};
use crate::symbols::{Home, Place};
use crate::value::Value;

impl Lowerer<'_> {
    pub(super) fn conditional(
        &mut self,
        test: &ast::Expr,
        a: &ast::Expr,
        b: &ast::Expr,
    ) -> Result<Term> {
        let test = self.value(test)?.expr;
        if let Expr::Int(holds) = test
            && self.unrolling > 0
        {
            return self.term(if holds != 0 { a } else { b });
        }
        let then = self.term(a)?;
        let otherwise = self.term(b)?;
        self.choose(test, then, otherwise, a.span.to(b.span))
    }

    /// The result is a place if both branches are, and lie in one row.
    pub(super) fn choose(
        &mut self,
        test: Expr,
        then: Term,
        otherwise: Term,
        span: Span,
    ) -> Result<Term> {
        match (test, then, otherwise) {
            (Expr::Int(holds), then, otherwise) => Ok(if holds != 0 { then } else { otherwise }),
            (test, Term::Place(a), Term::Place(b))
                if a.ty == b.ty && a.home == b.home && !matches!(a.home, Home::Local(_)) =>
            {
                Ok(Term::Place(either_address(test, a, b)))
            }
            (test, Term::Place(a), Term::Place(b)) if a.ty.is_aggregate() => {
                self.either_copy(test, a, b, span).map(Term::Place)
            }
            (test, then, otherwise) => {
                let then = self.read(then, span)?;
                let otherwise = self.read(otherwise, span)?;
                Ok(Term::Value(Value::choose(test, then, otherwise)))
            }
        }
    }

    /// A temporary that gets the chosen array or record when its address is evaluated.
    fn either_copy(&mut self, test: Expr, a: Place, b: Place, span: Span) -> Result<Place> {
        let temporary = self.allocate("chosen", a.ty.join(&b.ty), Storage::Scratch, span)?;
        let mut then = Vec::new();
        let mut otherwise = Vec::new();
        self.copy(temporary.clone(), a, &mut then, span)?;
        self.copy(temporary.clone(), b, &mut otherwise, span)?;
        let filled = Expr::Block(vec![Stmt::If(test, then, otherwise)], Expr::Int(0).into());
        Ok(Place {
            at: temporary.at.shifted(filled, 0),
            read_only: true,
            ..temporary
        })
    }
}

fn either_address(test: Expr, a: Place, b: Place) -> Place {
    let base = a.at.base.min(b.at.base);
    let end = |at: &Address| at.base.saturating_add(at.reach);
    let reach = end(&a.at).max(end(&b.at)) - base;
    let offset = |at: Address| {
        Address {
            base: at.base - base,
            ..at
        }
        .pointer()
        .into()
    };
    let offset = Some(Expr::If(test.into(), offset(a.at), offset(b.at)).into());
    Place {
        at: Address {
            base,
            offset,
            reach,
        },
        read_only: a.read_only || b.read_only,
        ..a
    }
}

/// `(c ? a : b)[i] = e` as `c ? a[i] = e : b[i] = e`, since `a` and `b` may have no address in common.
/// `None` unless `expr` changes a conditional.
pub(super) fn assignment_by_cases(expr: &ast::Expr) -> Option<ast::Expr> {
    let changes = matches!(expr.kind, Kind::Assign(..) | Kind::Postfix(..));
    let (test, [then, otherwise]) = changes.then(|| cases(expr))??;
    Some(ast::Expr::new(
        Kind::If(test.clone().into(), then.into(), otherwise.into()),
        expr.span,
    ))
}

/// The test of the conditional that `expr` picks from or changes, and `expr` with each branch in its place.
fn cases(expr: &ast::Expr) -> Option<(&ast::Expr, [ast::Expr; 2])> {
    let around = |inner, rebuild: &dyn Fn(Box<ast::Expr>) -> Kind| {
        let (test, branches) = cases(inner)?;
        Some((
            test,
            branches.map(|branch| ast::Expr::new(rebuild(branch.into()), expr.span)),
        ))
    };
    match &expr.kind {
        Kind::If(test, then, otherwise) => Some((test, [(**then).clone(), (**otherwise).clone()])),
        Kind::Index(array, index) => around(array, &|array| Kind::Index(array, index.clone())),
        Kind::Field(record, name) => around(record, &|record| Kind::Field(record, name.clone())),
        Kind::Postfix(operator, target) => {
            around(target, &|target| Kind::Postfix(*operator, target))
        }
        Kind::Assign(operator, target, source) => around(target, &|target| {
            Kind::Assign(*operator, target, source.clone())
        }),
        _ => None,
    }
}
