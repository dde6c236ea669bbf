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
        then: &ast::Expr,
        otherwise: &ast::Expr,
    ) -> Result<Term> {
        let span = then.span.to(otherwise.span);
        let test = self.value(test)?.expr;
        // Under a written-out quantifier, the branch not taken may name no process.
        if let Expr::Int(holds) = test
            && self.unrolling > 0
        {
            return self.term(if holds != 0 { then } else { otherwise });
        }
        let then = self.term(then)?;
        let otherwise = self.term(otherwise)?;
        self.choose(test, then, otherwise, span)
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
        let fill = Stmt::If(test, then, otherwise);
        Ok(Place {
            at: temporary.at.running(vec![fill]),
            read_only: true,
            ..temporary
        })
    }
}

/// One place whose offset picks `a` or `b`, which have the same type and home.
fn either_address(test: Expr, a: Place, b: Place) -> Place {
    let base = a.at.base.min(b.at.base);
    let end = a.at.end().max(b.at.end());
    let from_base = |at: Address| {
        let relative = Address {
            base: at.base - base,
            ..at
        };
        Box::new(relative.pointer())
    };
    let offset = Expr::If(test.into(), from_base(a.at), from_base(b.at));
    let at = Address {
        base,
        offset: Some(offset.into()),
        reach: end - base,
    };
    Place {
        at,
        read_only: a.read_only || b.read_only,
        ..a
    }
}

/// `(c ? a : b)[i] = e` as `c ? a[i] = e : b[i] = e`, since `a` and `b` may have no address in
/// common. `None` unless `expr` changes a conditional.
pub(super) fn assignment_by_cases(expr: &ast::Expr) -> Option<ast::Expr> {
    if !matches!(expr.kind, Kind::Assign(..) | Kind::Postfix(..)) {
        return None;
    }
    let Cases {
        test,
        then,
        otherwise,
    } = cases(expr)?;
    let kind = Kind::If(test.clone().into(), then.into(), otherwise.into());
    Some(ast::Expr::new(kind, expr.span))
}

/// An expression that picks from a conditional or changes it, taken apart by the test.
struct Cases<'a> {
    test: &'a ast::Expr,
    /// The whole expression, with the first branch in the place of the conditional.
    then: ast::Expr,
    /// The same with the second.
    otherwise: ast::Expr,
}

fn cases(expr: &ast::Expr) -> Option<Cases<'_>> {
    // The cases of `inner`, each put back in its place in `expr`.
    let around = |inner, rebuild: &dyn Fn(Box<ast::Expr>) -> Kind| {
        let inner = cases(inner)?;
        Some(Cases {
            test: inner.test,
            then: ast::Expr::new(rebuild(inner.then.into()), expr.span),
            otherwise: ast::Expr::new(rebuild(inner.otherwise.into()), expr.span),
        })
    };
    match &expr.kind {
        Kind::If(test, then, otherwise) => Some(Cases {
            test,
            then: (**then).clone(),
            otherwise: (**otherwise).clone(),
        }),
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
