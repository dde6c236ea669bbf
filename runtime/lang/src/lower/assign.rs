//! Assignments, as statements and inside expressions.

use super::conditional::assignment_by_cases;
use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::Kind;
use crate::diagnostic::{Result, Span};
use crate::ir::{Address, Expr, Stmt};
use crate::symbols::{Home, Place, Type};
use crate::value::Value;

/// A reset to a constant up to this needs no site. A larger one cannot fail either, but the
/// compiler may find it too large, and then takes the place to blame from the site.
const LARGEST_PLAIN_RESET: i64 = 1000;

/// What becomes of an assignment's target afterwards.
#[derive(Clone, Copy, PartialEq)]
enum Afterwards {
    Dropped,
    /// It is used again, as in `a = b = 0`, so its address must be evaluated only once.
    Reused,
}

impl Lowerer<'_> {
    /// Appends an expression that is evaluated for its effect.
    pub fn effect(&mut self, expr: &ast::Expr, body: &mut Vec<Stmt>) -> Result<()> {
        if let Some(cases) = assignment_by_cases(expr) {
            return self.effect(&cases, body);
        }
        let span = expr.span;
        match &expr.kind {
            Kind::Assign(operator, target, source) => {
                self.update(*operator, target, source, Afterwards::Dropped, body, span)?;
            }
            Kind::Postfix(operator, target) => {
                let operator = Some(*operator);
                let one = ast::Expr::new(Kind::Int(1), span);
                self.update(operator, target, &one, Afterwards::Dropped, body, span)?;
            }
            Kind::If(test, then, otherwise) => {
                let test = self.value(test)?.expr;
                let then = self.effects_of(then)?;
                let otherwise = self.effects_of(otherwise)?;
                body.push(Stmt::If(test, then, otherwise));
            }
            _ => {
                // Of a place, only the offset has anything to evaluate.
                let evaluated = match self.term(expr)? {
                    Term::Value(value) => Some(value.expr),
                    Term::Place(place) => place.at.offset.map(|offset| *offset),
                };
                match evaluated {
                    None | Some(Expr::Int(_)) => {}
                    Some(evaluated) => body.push(Stmt::Eval(evaluated)),
                }
            }
        }
        Ok(())
    }

    fn effects_of(&mut self, expr: &ast::Expr) -> Result<Vec<Stmt>> {
        let mut body = Vec::new();
        self.effect(expr, &mut body)?;
        Ok(body)
    }

    /// An assignment inside an expression stands for its target.
    pub(super) fn assignment(
        &mut self,
        operator: Option<Operator>,
        target: &ast::Expr,
        source: &ast::Expr,
        span: Span,
    ) -> Result<Term> {
        let mut body = Vec::new();
        let mut place = self.update(
            operator,
            target,
            source,
            Afterwards::Reused,
            &mut body,
            span,
        )?;
        if place.ty.range().is_some() {
            let value = self.load(&place, span)?;
            return Ok(Term::Value(Value::block(body, value)));
        }
        // In `x = y = 0` the inner assignment stands for the number, so that `x` does not depend
        // on `y`.
        if let Some(&Stmt::Reset {
            from: Address::ZERO,
            offset: Expr::Int(value),
            ..
        }) = body.last()
        {
            return Ok(Term::Value(Value::block(body, Value::int(value))));
        }
        // The body comes first, since it pins the offset.
        let offset = place.at.offset.take().unwrap_or(Expr::Int(0).into());
        place.at.offset = Some(Expr::Block(body, offset).into());
        Ok(Term::Place(place))
    }

    /// `a++` or `a--` inside an expression, which gives the old value.
    pub(super) fn postfix(
        &mut self,
        operator: Operator,
        target: &ast::Expr,
        span: Span,
    ) -> Result<Value> {
        let mut body = Vec::new();
        let place = self.writable(target, &mut body)?;
        let place = self.pin(place, &mut body);
        let current = self.load(&place, span)?;
        let old = self.saved("old", current, &mut body);
        let new = self.binary(operator, old.clone(), Value::int(1), span);
        body.push(self.store(&place, new, span));
        Ok(Value::block(body, old))
    }

    /// Evaluates `value` once, in `body`, and gives the new local that holds it.
    pub(super) fn saved(&mut self, name: &str, value: Value, body: &mut Vec<Stmt>) -> Value {
        let local = self.new_local(name, value.range);
        body.push(Stmt::Let(local, value.expr));
        Value {
            expr: Expr::Local(local),
            range: value.range,
        }
    }

    /// The variable that `target` stands for. If it is an assignment, as `++a` is, that goes to
    /// `body`.
    pub(super) fn writable(&mut self, target: &ast::Expr, body: &mut Vec<Stmt>) -> Result<Place> {
        let span = target.span;
        if let Kind::Assign(operator, inner, source) = &target.kind {
            return self.update(*operator, inner, source, Afterwards::Reused, body, span);
        }
        let place = self.place(target)?;
        match place.ty.element() {
            Type::Channel { .. } => Err(span.error("a channel cannot be assigned")),
            _ if place.read_only => Err(span.error("this is constant, and cannot be assigned")),
            _ => Ok(place),
        }
    }

    /// Appends `target = source` or `target += source`, and gives the target.
    fn update(
        &mut self,
        operator: Option<Operator>,
        target: &ast::Expr,
        source: &ast::Expr,
        afterwards: Afterwards,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<Place> {
        let mut place = self.writable(target, body)?;
        // The address must be evaluated exactly once, for its effects and its checks.
        let used_twice = afterwards == Afterwards::Reused || operator.is_some();
        let never_stored = place.ty.size() == 0;
        if used_twice || never_stored {
            place = self.pin(place, body);
        }
        if matches!(place.ty.element(), Type::Ignored(_)) {
            self.effects_within(source, body)?;
        } else if let Some(operator) = operator {
            let old = self.load(&place, target.span)?;
            let operand = self.value(source)?;
            let new = self.binary(operator, old, operand, span);
            body.push(self.store(&place, new, span));
        } else {
            self.assign(&place, source, body, span)?;
        }
        Ok(place)
    }

    /// Appends the side effects inside an expression whose own value is ignored, as a double's is.
    pub fn effects_within(&mut self, expr: &ast::Expr, body: &mut Vec<Stmt>) -> Result<()> {
        let acts = match &expr.kind {
            Kind::Call(name, _) => self.may_change_state(&name.text),
            Kind::Assign(..) | Kind::Postfix(..) => true,
            _ => false,
        };
        if acts {
            return self.effect(expr, body);
        }
        let before = body.len();
        for child in expr.children() {
            self.effects_within(child, body)?;
        }
        let is_conditional = matches!(
            expr.kind,
            Kind::If(..) | Kind::All(_) | Kind::Any(_) | Kind::Quantified(..)
        );
        if is_conditional && body.len() > before {
            let message = "a conditional side effect inside a double is not supported";
            return Err(expr.span.unsupported(message));
        }
        Ok(())
    }

    /// Appends `place = source`, for a place of any type.
    pub fn assign(
        &mut self,
        place: &Place,
        source: &ast::Expr,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<()> {
        if place.ty == Type::Clock {
            let source = self.clock_source(source)?;
            body.push(self.reset(place.at.clone(), source.from, source.offset, span));
        } else if place.ty.is_aggregate() {
            let source = self.place(source)?;
            self.copy(place.clone(), source, body, span)?;
        } else {
            let value = self.value(source)?;
            body.push(self.store(place, value, span));
        }
        Ok(())
    }

    /// `clock = from + offset`
    pub(super) fn reset(
        &mut self,
        clock: Address,
        from: Address,
        offset: Value,
        span: Span,
    ) -> Stmt {
        self.effects.resets_clocks = true;
        let site = match (&from, offset.constant()) {
            (&Address::ZERO, Some(0..=LARGEST_PLAIN_RESET)) => None,
            _ => Some(self.new_site(span, "the clock becomes negative")),
        };
        Stmt::Reset {
            clock,
            from,
            offset: offset.expr,
            range: offset.range,
            site,
        }
    }

    /// `while test { body }`
    pub fn repeat(&mut self, test: Expr, body: Vec<Stmt>, span: Span) -> Stmt {
        let site = self.new_site(span, "this loop takes more than {} rounds");
        Stmt::While(test, body, site)
    }

    /// Writes an integer or a boolean.
    pub fn store(&mut self, place: &Place, mut value: Value, span: Span) -> Stmt {
        if let Home::Local(local) = place.home {
            self.program.to_mut().locals[local.index()].mutable = true;
            return Stmt::Set(local, self.convert(value, &place.ty, span).expr);
        }
        self.note_write(place.home);
        if place.ty == Type::Bool {
            value = self.convert(value, &place.ty, span);
        }
        let declared = place.ty.range().unwrap_or(Range::BOOL);
        let site = if place.home == Home::Reference {
            // The variable behind a reference may have a narrower range than the parameter.
            Some(self.new_site(span, "the value {} is outside the range of the variable"))
        } else if declared.covers(value.range) {
            None
        } else {
            let Range { min, max } = declared;
            Some(self.new_site(span, format!("the value {{}} is outside {min}..{max}")))
        };
        Stmt::Store(place.at.clone(), value.expr, site)
    }

    pub(super) fn note_write(&mut self, home: Home) {
        self.effects.writes_state |= home == Home::State;
        self.effects.writes_references |= home == Home::Reference;
    }
}
