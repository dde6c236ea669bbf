//! The statements of a function. Each method appends what it lowers to `out`.

use super::declare;
use super::initialiser::{Part, initial_values, leaf_values, parts};
use super::tree::{Arm, Binding, Declaration, Function, Initialiser, Loop, Statement};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::{self, Declarator};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::LocalId;
use tagen_lang::ir::{Expr, Stmt, Storage};
use tagen_lang::lower::{Access, Lowerer, Reads};
use tagen_lang::symbols::{Place, Symbol, Symbols, Type};
use tagen_lang::value::Value;

/// How many arms of an `else if` chain are nested in each other.
const MOST_NESTED_ARMS: usize = 16;

/// What a function without a result returns.
const NO_RESULT: Expr = Expr::Int(0);

struct Body<'a, 'b> {
    lowerer: &'a mut Lowerer<'b>,
    result: &'a Type,
    /// Where an array or a record is returned.
    result_place: Option<Place>,
}

struct LoweredArm {
    test: Expr,
    body: Vec<Stmt>,
}

/// The body of a function whose parameters are declared.
pub(super) fn lower(
    function: &Function,
    result: &Type,
    lowerer: &mut Lowerer,
) -> Result<Vec<Stmt>> {
    let span = function.name.span;
    let result_place = if result.is_aggregate() {
        Some(lowerer.allocate("result", result.clone(), Storage::Scratch, span)?)
    } else {
        None
    };
    let mut body = Body {
        lowerer,
        result,
        result_place,
    };
    let mut statements = body.block(&function.body)?;
    if result.size() > 0 && !always_returns(&statements) {
        let failure = lowerer.require(Expr::FALSE, "the function ends without a result", span);
        statements.push(Stmt::Return(failure));
    }
    Ok(statements)
}

/// Only the last statement counts, since nothing is kept after one that always returns.
fn always_returns(body: &[Stmt]) -> bool {
    match body.last() {
        Some(Stmt::Return(_)) => true,
        Some(Stmt::If(_, then, otherwise)) => always_returns(then) && always_returns(otherwise),
        _ => false,
    }
}

/// Each arm in the `else` of the one before.
fn nested(arms: Vec<LoweredArm>, otherwise: Vec<Stmt>) -> Vec<Stmt> {
    let mut later = otherwise;
    for arm in arms.into_iter().rev() {
        later = vec![Stmt::If(arm.test, arm.body, later)];
    }
    later
}

impl Body<'_, '_> {
    fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.lowerer.scopes.push(Symbols::new());
        let lowered = lower(self);
        self.lowerer.scopes.pop();
        lowered
    }

    /// Statements in a scope of their own. Those after a `return` are checked and then dropped.
    fn block(&mut self, statements: &[Statement]) -> Result<Vec<Stmt>> {
        self.scoped(|this| {
            let mut reachable = Vec::new();
            let mut unreachable = Vec::new();
            for statement in statements {
                if always_returns(&reachable) {
                    this.statement(statement, &mut unreachable)?;
                } else {
                    this.statement(statement, &mut reachable)?;
                }
            }
            Ok(reachable)
        })
    }

    fn statement(&mut self, statement: &Statement, out: &mut Vec<Stmt>) -> Result<()> {
        match statement {
            Statement::Declare(declaration) => self.declaration(declaration, out)?,
            Statement::Block(statements) => out.extend(self.block(statements)?),
            Statement::Expr(expr) => self.lowerer.effect(expr, out)?,
            Statement::If { arms, otherwise } => self.if_chain(arms, otherwise, out)?,
            Statement::Loop(written) => self.repeat(written, out)?,
            Statement::ForEach(binding, body) => out.push(self.for_each(binding, body)?),
            Statement::Return(span, value) => {
                let result = self.result(*span, value.as_ref(), out)?;
                out.push(Stmt::Return(result));
            }
            Statement::Assert(test) => {
                let holds = self.lowerer.value(test)?.expr;
                let check = self
                    .lowerer
                    .require(holds, "this assertion fails", test.span);
                out.push(Stmt::Eval(check));
            }
        }
        Ok(())
    }

    /// Declares a boolean of our own, which starts as true.
    fn true_flag(&mut self, name: &str, out: &mut Vec<Stmt>) -> LocalId {
        let program = self.lowerer.program.to_mut();
        let flag = program.local(name, Range::BOOL);
        program.locals[flag.index()].mutable = true;
        out.push(Stmt::Let(flag, Expr::TRUE));
        flag
    }

    /// `do body while (test)` becomes `while (first || test) { first = false; body }`.
    fn repeat(&mut self, written: &Loop, out: &mut Vec<Stmt>) -> Result<()> {
        let mut test = match &written.test {
            Some(test) => self.lowerer.value(test)?.expr,
            None => Expr::TRUE,
        };
        let mut body = self.block(&written.body)?;
        if !written.test_first {
            let first = self.true_flag("first", out);
            body.insert(0, Stmt::Set(first, Expr::FALSE));
            test = Expr::any([Expr::Local(first), test]);
        }
        out.push(self.lowerer.repeat(test, body, written.span));
        Ok(())
    }

    fn for_each(&mut self, binding: &Binding, body: &[Statement]) -> Result<Stmt> {
        let domain = self.lowerer.domain(&binding.domain)?;
        self.scoped(|this| {
            let ty = Type::Int(domain);
            let local = this
                .lowerer
                .bind_local(&binding.name, ty, Access::ReadOnly)?;
            Ok(Stmt::For(local, domain, this.block(body)?))
        })
    }

    /// A chain of `else if`. A long one is cut into pieces that follow each other, so that it nests
    /// no deeper than one piece. A flag tells each piece whether the earlier ones took no arm.
    fn if_chain(
        &mut self,
        arms: &[Arm],
        otherwise: &[Statement],
        out: &mut Vec<Stmt>,
    ) -> Result<()> {
        let mut pieces = Vec::new();
        for written in arms.chunks(MOST_NESTED_ARMS) {
            let mut piece = Vec::new();
            for arm in written {
                let test = self.lowerer.value(&arm.test)?.expr;
                let body = self.block(&arm.body)?;
                piece.push(LoweredArm { test, body });
            }
            pieces.push(piece);
        }
        let last_piece = pieces.pop().expect("an `if` has a test");
        let last = nested(last_piece, self.block(otherwise)?);
        if pieces.is_empty() {
            out.extend(last);
            return Ok(());
        }
        let undecided = self.true_flag("undecided", out);
        for piece in pieces {
            let mut tests = vec![Stmt::Set(undecided, Expr::FALSE)];
            tests.extend(nested(piece, vec![Stmt::Set(undecided, Expr::TRUE)]));
            out.push(Stmt::If(Expr::Local(undecided), tests, Vec::new()));
        }
        out.push(Stmt::If(Expr::Local(undecided), last, Vec::new()));
        Ok(())
    }

    /// What `return value;` returns: an integer, or the address of an array or a record.
    fn result(
        &mut self,
        span: Span,
        value: Option<&ast::Expr>,
        out: &mut Vec<Stmt>,
    ) -> Result<Expr> {
        let value = match (value, self.result) {
            (None, Type::Void) => return Ok(NO_RESULT),
            (None, ty) => {
                return Err(span.error(format!("this function must return {}", ty.describe())));
            }
            (Some(value), Type::Void) => return Err(value.span.error("this function is `void`")),
            (Some(value), _) => value,
        };
        if self.result.size() == 0 {
            // The value is ignored, but not what computing it does.
            self.lowerer.effects_within(value, out)?;
            Ok(NO_RESULT)
        } else if let Some(place) = &self.result_place {
            self.lowerer.assign(place, value, out, value.span)?;
            Ok(place.at.clone().pointer())
        } else {
            Ok(self.integer(value, self.result)?.expr)
        }
    }

    /// `expr`, converted to the integer or boolean type `ty`.
    fn integer(&mut self, expr: &ast::Expr, ty: &Type) -> Result<Value> {
        let mut values = leaf_values(self.lowerer, expr, ty)?;
        debug_assert_eq!(values.len(), 1);
        Ok(values.remove(0))
    }

    fn declaration(&mut self, declaration: &Declaration, out: &mut Vec<Stmt>) -> Result<()> {
        match declaration {
            Declaration::Variable(declarator, initialiser) => {
                self.variable(declarator, initialiser.as_ref(), out)
            }
            Declaration::Type(declarator) => {
                let alias = self.lowerer.alias(declarator)?;
                self.lowerer.declare(&declarator.name, alias)
            }
            _ => Err(declaration
                .span()
                .error("a function can only declare variables and types")),
        }
    }

    fn variable(
        &mut self,
        declarator: &Declarator,
        initialiser: Option<&Initialiser>,
        out: &mut Vec<Stmt>,
    ) -> Result<()> {
        let name = &declarator.name;
        let read_only = self.lowerer.qualifiers(&declarator.ty).constant;
        let ty = self.lowerer.declared_type(declarator)?;
        let element = ty.element();
        if matches!(element, Type::Clock | Type::Channel { .. } | Type::Void) {
            let message = format!("a function cannot declare {}", element.describe());
            return Err(name.span.error(message));
        }
        // A `const` whose value is known here is a constant. Any other is a read-only variable.
        if read_only
            && ty.size() > 0
            && let Some(initialiser) = initialiser
        {
            let known = initial_values(self.lowerer, initialiser, &ty, name.span, Reads::Constants);
            if let Ok(values) = known {
                let symbol = declare::constant(self.lowerer, &name.text, ty, values);
                return self.lowerer.declare(name, symbol);
            }
        }
        let parts = match initialiser {
            Some(initialiser) => parts(initialiser, &ty)?,
            None => Vec::new(),
        };
        if let Some(range) = ty.range() {
            let value = match parts.first() {
                Some(part) => self.integer(part.expr, &ty)?,
                None => Value::int(range.default_value()),
            };
            let access = if read_only {
                Access::ReadOnly
            } else {
                Access::Writable
            };
            let local = self.lowerer.bind_local(name, ty, access)?;
            out.push(Stmt::Let(local, value.expr));
            return Ok(());
        }
        let place = self
            .lowerer
            .allocate(&name.text, ty.clone(), Storage::Scratch, name.span)?;
        self.fill(&place, &parts, out)?;
        let place = Place { read_only, ..place };
        self.lowerer.declare(name, Symbol::Variable(place))
    }

    /// Gives a new array or record its first value. Without `parts`, that is the default.
    fn fill(&mut self, whole: &Place, parts: &[Part], out: &mut Vec<Stmt>) -> Result<()> {
        if parts.is_empty() {
            out.extend(self.lowerer.clear(whole));
        }
        let mut at = whole.at.clone();
        for &Part { expr, ty } in parts {
            if ty.size() == 0 {
                self.lowerer.effects_within(expr, out)?;
            } else {
                let place = Place {
                    ty: ty.clone(),
                    at: at.clone(),
                    ..whole.clone()
                };
                self.lowerer.assign(&place, expr, out, expr.span)?;
            }
            at = at.plus(ty.size() as u32);
        }
        Ok(())
    }
}
