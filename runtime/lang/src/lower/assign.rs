//! Assignments, as statements and inside expressions.

use super::conditional::assignment_by_cases;
use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::Kind;
use crate::diagnostic::{Result, Span};
use crate::ir::{Address, Expr, Stmt, Storage};
use crate::symbols::{Home, Place, Type};
use crate::value::Value;

impl Lowerer<'_> {
    /// Appends an expression that is evaluated for its effect.
    pub fn effect(&mut self, expr: &ast::Expr, body: &mut Vec<Stmt>) -> Result<()> {
        if let Some(cases) = assignment_by_cases(expr) {
            return self.effect(&cases, body);
        }
        let one = ast::Expr::new(Kind::Int(1), expr.span);
        match &expr.kind {
            Kind::Assign(operator, target, source) => {
                self.update(*operator, target, source, false, body, expr.span)?
            }
            Kind::Postfix(operator, target) => {
                self.update(Some(*operator), target, &one, false, body, expr.span)?
            }
            Kind::If(test, then, otherwise) => {
                let test = self.value(test)?.expr;
                body.push(Stmt::If(
                    test,
                    self.effects_of(then)?,
                    self.effects_of(otherwise)?,
                ));
                return Ok(());
            }
            _ => {
                let evaluated = match self.term(expr)? {
                    Term::Value(value) => value.expr,
                    Term::Place(place) => place.at.offset.map_or(Expr::FALSE, |offset| *offset),
                };
                body.extend((!matches!(evaluated, Expr::Int(_))).then_some(Stmt::Eval(evaluated)));
                return Ok(());
            }
        };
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
        let mut place = self.update(operator, target, source, true, &mut body, span)?;
        if place.ty.range().is_some() {
            let value = self.load(&place, span)?;
            return Ok(Term::Value(Value {
                expr: Expr::Block(body, value.expr.into()),
                range: value.range,
            }));
        }
        // In `x = y = 0` the inner assignment stands for the number, so that `x` does not depend on `y`.
        if let Some(Stmt::Reset {
            from: Address::ZERO,
            offset: Expr::Int(value),
            ..
        }) = body.last()
        {
            let Value { expr, range } = Value::int(*value);
            return Ok(Term::Value(Value {
                expr: Expr::Block(body, expr.into()),
                range,
            }));
        }
        let offset = place.at.offset.take().unwrap_or(Expr::Int(0).into());
        place.at.offset = Some(Expr::Block(body, offset).into());
        Ok(Term::Place(place))
    }

    pub(super) fn postfix(
        &mut self,
        operator: Operator,
        target: &ast::Expr,
        span: Span,
    ) -> Result<Value> {
        let mut body = Vec::new();
        let place = self.writable(target, &mut body)?;
        let place = self.pin(place, &mut body);
        let Value { expr, range } = self.load(&place, span)?;
        let old = self.program.to_mut().local("old", range);
        body.push(Stmt::Let(old, expr));
        let new = self.binary(
            operator,
            Value {
                expr: Expr::Local(old),
                range,
            },
            Value::int(1),
            span,
        );
        body.push(self.store(&place, new, span));
        Ok(Value {
            expr: Expr::Block(body, Expr::Local(old).into()),
            range,
        })
    }

    /// The variable that `target` stands for. If it is an assignment, as `++a` is, that goes to `body`.
    pub(super) fn writable(&mut self, target: &ast::Expr, body: &mut Vec<Stmt>) -> Result<Place> {
        if let Kind::Assign(operator, inner, source) = &target.kind {
            return self.update(*operator, inner, source, true, body, target.span);
        }
        let place = self.place(target)?;
        match place.ty.element() {
            Type::Channel { .. } => Err(target.span.error("a channel cannot be assigned")),
            _ if place.read_only => Err(target
                .span
                .error("this is constant, and cannot be assigned")),
            _ => Ok(place),
        }
    }

    /// Appends `target = source` or `target += source`. With `reused`, the place returned can be read again.
    fn update(
        &mut self,
        operator: Option<Operator>,
        target: &ast::Expr,
        source: &ast::Expr,
        reused: bool,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<Place> {
        let mut place = self.writable(target, body)?;
        if reused || operator.is_some() || place.ty.size() == 0 {
            place = self.pin(place, body);
        }
        match (&place.ty, operator) {
            (ty, _) if matches!(ty.element(), Type::Ignored(_)) => {
                self.effects_within(source, body)?
            }
            (_, None) => self.assign(&place, source, body, span)?,
            (_, Some(operator)) => {
                let (old, operand) = (self.load(&place, target.span)?, self.value(source)?);
                let new = self.binary(operator, old, operand, span);
                body.push(self.store(&place, new, span));
            }
        }
        Ok(place)
    }

    /// Appends the side effects inside an expression whose own value is ignored, as a double's is.
    pub fn effects_within(&mut self, expr: &ast::Expr, body: &mut Vec<Stmt>) -> Result<()> {
        let acts = |kind: &Kind| match kind {
            Kind::Call(name, _) => self.changes_state(&name.text),
            _ => matches!(kind, Kind::Assign(..) | Kind::Postfix(..)),
        };
        if acts(&expr.kind) {
            return self.effect(expr, body);
        }
        let before = body.len();
        expr.children()
            .into_iter()
            .try_for_each(|child| self.effects_within(child, body))?;
        let conditional = matches!(
            expr.kind,
            Kind::If(..) | Kind::All(_) | Kind::Any(_) | Kind::Quantified(..)
        );
        if conditional && body.len() > before {
            return Err(expr
                .span
                .unsupported("a conditional side effect inside a double is not supported"));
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
            let (from, offset) = self.clock_plus_offset(source)?;
            body.push(self.reset(place.at.clone(), from, offset, span));
        } else if place.ty.is_aggregate() {
            let source = self.place(source)?;
            self.copy(place.clone(), source, body, span)?;
        } else {
            let value = self.value(source)?;
            body.push(self.store(place, value, span));
        }
        Ok(())
    }

    fn reset(&mut self, clock: Address, from: Address, offset: Value, span: Span) -> Stmt {
        self.effects.resets_clocks = true;
        let harmless = from == Address::ZERO && matches!(offset.expr, Expr::Int(0..=1000));
        let site = (!harmless).then(|| {
            self.program
                .to_mut()
                .site(span, "the clock becomes negative")
        });
        Stmt::Reset {
            clock,
            from,
            offset: offset.expr,
            range: offset.range,
            site,
        }
    }

    pub(super) fn copy(
        &mut self,
        target: Place,
        source: Place,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<()> {
        if target
            .ty
            .find(|part| matches!(part, Type::Channel { .. }))
            .is_some()
        {
            return Err(span.error("a channel cannot be assigned"));
        }
        let are_records = matches!(target.ty.element(), Type::Struct(_));
        let copies = |a: &Type, b: &Type| a.same_shape(b) || *a == Type::Clock && *b == Type::Clock;
        let fits = if are_records {
            target.ty.matches(&source.ty, copies)
        } else {
            target.ty.same_shape(&source.ty)
        };
        if !fits {
            return Err(span.error(format!(
                "expected {}, found {}",
                target.ty.describe(),
                source.ty.describe()
            )));
        }
        let (target, source) = (self.pin(target, body), self.pin(source, body));
        let size = target.ty.size() as u32;
        if size > 8 && target.ty.element().range().is_some() {
            let all = Range::new(0, (size - 1).into());
            let step = self.program.to_mut().local("step", all);
            let [to, from] = [target, source].map(|array| {
                let at = array.at.shifted(Expr::Local(step), size - 1);
                Place {
                    ty: array.ty.element().clone(),
                    at,
                    ..array
                }
            });
            let value = self.load(&from, span)?;
            body.push(Stmt::For(step, all, vec![self.store(&to, value, span)]));
            return Ok(());
        }
        for (to, from) in self
            .leaves(&target, span)?
            .iter()
            .zip(&self.leaves(&source, span)?)
        {
            if to.ty == Type::Clock {
                let [to, from] = [to, from].map(|field| self.followed(field.clone()).at);
                body.push(self.reset(to, from, Value::int(0), span));
            } else {
                let value = self.load(from, span)?;
                body.push(self.store(to, value, span));
            }
        }
        Ok(())
    }

    /// A temporary of type `ty` that holds a copy of `source`.
    pub(super) fn copied(
        &mut self,
        source: Place,
        ty: &Type,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<Place> {
        let temporary = self.allocate("temporary", ty.clone(), Storage::Scratch, span)?;
        self.copy(temporary.clone(), source, body, span)?;
        Ok(temporary)
    }

    /// Gives each integer of a variable without a dynamic address its initial value.
    pub fn clear(&mut self, place: &Place) -> Vec<Stmt> {
        let size = place.ty.size() as u32;
        let cells = &self.program.cells[place.at.base as usize..][..size as usize];
        if size <= 4 || cells.iter().any(|cell| cell.initial != 0) {
            return (0..)
                .zip(cells)
                .map(|(at, cell)| Stmt::Store(place.at.plus(at), Expr::Int(cell.initial), None))
                .collect();
        }
        let all = Range::new(0, (size - 1).into());
        let at = self.program.to_mut().local("at", all);
        let element = place.at.shifted(Expr::Local(at), size - 1);
        vec![Stmt::For(
            at,
            all,
            vec![Stmt::Store(element, Expr::Int(0), None)],
        )]
    }

    /// `while test { body }`
    pub fn repeat(&mut self, test: Expr, body: Vec<Stmt>, span: Span) -> Stmt {
        Stmt::While(
            test,
            body,
            self.program
                .to_mut()
                .site(span, "this loop takes more than {} rounds"),
        )
    }

    /// An expression that fails with `message` unless `test` holds.
    pub fn require(&mut self, test: Expr, message: &str, span: Span) -> Expr {
        Expr::Within(
            Value::truth(test).expr.into(),
            Range::only(1),
            self.program.to_mut().site(span, message),
        )
    }

    /// Writes an integer or a boolean.
    pub fn store(&mut self, place: &Place, value: Value, span: Span) -> Stmt {
        if let Home::Local(local) = place.home {
            self.program.to_mut().locals[local.index()].mutable = true;
            return Stmt::Set(local, self.convert(value, &place.ty, span).expr);
        }
        self.effects.writes_state |= place.home == Home::State;
        self.effects.writes_references |= place.home == Home::Reference;
        let value = if place.ty == Type::Bool {
            self.convert(value, &place.ty, span)
        } else {
            value
        };
        let Range { min, max } = place.ty.range().unwrap_or(Range::BOOL);
        // The variable behind a reference may have a narrower range than the parameter.
        let message = if place.home == Home::Reference {
            Some("the value {} is outside the range of the variable".to_owned())
        } else {
            (!Range::new(min, max).covers(value.range))
                .then(|| format!("the value {{}} is outside {min}..{max}"))
        };
        Stmt::Store(
            place.at.clone(),
            value.expr,
            message.map(|message| self.program.to_mut().site(span, message)),
        )
    }
}
