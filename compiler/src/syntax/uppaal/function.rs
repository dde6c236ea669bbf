//! Functions. Integers are passed by value and all else by address; there is no recursion.

use super::tree::{Declaration, Initialiser, Statement};
use super::{declare, tree};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast;
use tagen_lang::ast::Declarator;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::{FunctionId, LocalId};
use tagen_lang::ir::{Address, Expr, Function, Node, Stmt, Storage};
use tagen_lang::lower::Lowerer;
use tagen_lang::symbols::{Home, Parameter, Place, Signature, Symbol, Type};
use tagen_lang::value::Value;

/// How many arms of an `else if` chain are nested in each other.
const LONGEST_PIECE: usize = 16;

struct Body<'a, 'b> {
    lowerer: &'a mut Lowerer<'b>,
    result: &'a Type,
    /// Where an array or a record is returned.
    returned: Option<Place>,
}

pub(super) fn function(
    definition: &tree::Function,
    owner: &str,
    lowerer: &mut Lowerer,
) -> Result<Symbol> {
    let tree::Function { name, .. } = definition;
    let result = lowerer.ty(&definition.result)?;
    if matches!(result.element(), Type::Clock | Type::Channel { .. }) {
        return Err(definition
            .result
            .span
            .error(format!("a function cannot return {}", result.describe())));
    }
    let returns = result.size() > 0;
    let ((locals, parameters, body), mut effects) = lowerer.with_effects(|lowerer| {
        lowerer.scoped(|lowerer| {
            lowerer.declare(
                name,
                Symbol::Refused(name.span.error("a function cannot call itself")),
            )?;
            lowerer.scoped(|lowerer| {
                let declared = definition
                    .parameters
                    .iter()
                    .map(|parameter| declare_parameter(parameter, lowerer));
                let (locals, parameters): (Vec<_>, Vec<_>) = declared.collect::<Result<_>>()?;
                let returned = result
                    .is_aggregate()
                    .then(|| {
                        lowerer.allocate("result", result.clone(), Storage::Scratch, name.span)
                    })
                    .transpose()?;
                let mut body = Body {
                    lowerer,
                    result: &result,
                    returned,
                }
                .block(&definition.body)?;
                if returns && !always_returns(&body) {
                    body.push(Stmt::Return(lowerer.require(
                        Expr::FALSE,
                        "the function ends without a result",
                        name.span,
                    )));
                }
                Ok((locals, parameters, body))
            })
        })
    })?;
    effects.fails = body
        .iter()
        .any(|stmt| Node::Stmt(stmt).can_fail(&lowerer.program));
    let functions = &mut lowerer.program.to_mut().functions;
    functions.push(Function {
        name: format!("{owner}{}", name.text),
        parameters: locals,
        returns,
        body,
        effects,
    });
    Ok(Symbol::Function(Signature {
        function: FunctionId(functions.len() as u32 - 1),
        parameters,
        result,
    }))
}

/// Each arm in the `else` of the one before.
fn nested(arms: Vec<(Expr, Vec<Stmt>)>, otherwise: Vec<Stmt>) -> Vec<Stmt> {
    arms.into_iter().rfold(otherwise, |later, (test, then)| {
        vec![Stmt::If(test, then, later)]
    })
}

fn always_returns(body: &[Stmt]) -> bool {
    match body.last() {
        Some(Stmt::If(_, then, otherwise)) => always_returns(then) && always_returns(otherwise),
        last => matches!(last, Some(Stmt::Return(_))),
    }
}

fn declare_parameter(
    parameter: &tree::Parameter,
    lowerer: &mut Lowerer,
) -> Result<(LocalId, Parameter)> {
    let tree::Parameter {
        declarator,
        by_reference,
    } = parameter;
    let (name, constant, ty) = (
        &declarator.name,
        lowerer.qualifiers(&declarator.ty).constant,
        lowerer.declared_type(declarator)?,
    );
    if matches!(ty.element(), Type::Channel { .. } | Type::Void)
        || *ty.element() == Type::Clock && !by_reference
    {
        return Err(name.span.error(
            "a function takes integers, booleans, arrays, records, and clocks by reference",
        ));
    }
    let local = if ty.range().is_some() && !by_reference {
        lowerer.declare_local(name, ty.clone(), constant)?
    } else {
        // An array or a record that is passed by value arrives as the address of a copy.
        let local = lowerer
            .program
            .to_mut()
            .local(&name.text, Range::new(0, u32::MAX.into()));
        let (home, at) = (
            if *by_reference {
                Home::Reference
            } else {
                Home::Scratch
            },
            Address::indirect(Expr::Local(local)),
        );
        lowerer.declare(
            name,
            Symbol::Variable(Place {
                ty: ty.clone(),
                home,
                at,
                read_only: constant,
            }),
        )?;
        local
    };
    Ok((
        local,
        Parameter {
            ty,
            by_reference: *by_reference,
            constant,
        },
    ))
}

impl Body<'_, '_> {
    /// Statements in a scope of their own. Those after a `return` are checked and then dropped.
    fn block(&mut self, statements: &[Statement]) -> Result<Vec<Stmt>> {
        self.lowerer.scopes.push(Default::default());
        let (mut body, mut unreachable) = (Vec::new(), Vec::new());
        let outcome = statements.iter().try_for_each(|statement| {
            self.statement(
                statement,
                if always_returns(&body) {
                    &mut unreachable
                } else {
                    &mut body
                },
            )
        });
        self.lowerer.scopes.pop();
        outcome.map(|()| body)
    }

    fn statement(&mut self, statement: &Statement, body: &mut Vec<Stmt>) -> Result<()> {
        match statement {
            Statement::Declare(Declaration::Variable(declarator, initialiser)) => {
                self.local(declarator, initialiser.as_ref(), body)?
            }
            Statement::Declare(Declaration::Type(declarator)) => {
                let alias = self.lowerer.alias(declarator)?;
                self.lowerer.declare(&declarator.name, alias)?;
            }
            Statement::Declare(other) => {
                return Err(other
                    .span()
                    .error("a function can only declare variables and types"));
            }
            Statement::Block(statements) => body.append(&mut self.block(statements)?),
            Statement::Expr(expr) => self.lowerer.effect(expr, body)?,
            Statement::If(arms, otherwise) => self.cases(arms, otherwise, body)?,
            Statement::Loop {
                span,
                test,
                test_first,
                body: inside,
            } => {
                let mut test = test
                    .as_ref()
                    .map_or(Ok(Value::int(1)), |test| self.lowerer.value(test))?
                    .expr;
                let mut inside = self.block(inside)?;
                if !test_first {
                    let first = self.raised_flag("first", body);
                    inside.insert(0, Stmt::Set(first, Expr::FALSE));
                    test = Expr::any([Expr::Local(first), test]);
                }
                body.push(self.lowerer.repeat(test, inside, *span));
            }
            Statement::ForEach(name, domain, inside) => {
                let domain = self.lowerer.domain(domain)?;
                self.lowerer.scopes.push(Default::default());
                let each = self
                    .lowerer
                    .declare_local(name, Type::Int(domain), true)
                    .and_then(|local| Ok(Stmt::For(local, domain, self.block(inside)?)));
                self.lowerer.scopes.pop();
                body.push(each?);
            }
            Statement::Return(span, value) => self.finish(*span, value.as_ref(), body)?,
            Statement::Assert(test) => {
                let value = self.lowerer.value(test)?.expr;
                body.push(Stmt::Eval(self.lowerer.require(
                    value,
                    "this assertion fails",
                    test.span,
                )));
            }
        }
        Ok(())
    }

    /// Declares a boolean of our own, which starts as true.
    fn raised_flag(&mut self, name: &str, body: &mut Vec<Stmt>) -> LocalId {
        let program = self.lowerer.program.to_mut();
        let flag = program.local(name, Range::BOOL);
        program.locals[flag.index()].mutable = true;
        body.push(Stmt::Let(flag, Expr::TRUE));
        flag
    }

    /// A chain of `else if`. A long one is cut into pieces that follow each other, so that it nests no
    /// deeper than one piece; a flag tells each whether the earlier ones found no case.
    fn cases(
        &mut self,
        arms: &[(ast::Expr, Vec<Statement>)],
        otherwise: &[Statement],
        body: &mut Vec<Stmt>,
    ) -> Result<()> {
        let mut pieces = Vec::new();
        for written in arms.chunks(LONGEST_PIECE) {
            let mut piece = Vec::new();
            for (test, then) in written {
                piece.push((self.lowerer.value(test)?.expr, self.block(then)?));
            }
            pieces.push(piece);
        }
        let last_piece = pieces.pop().expect("an `if` has a test");
        let mut last = nested(last_piece, self.block(otherwise)?);
        if pieces.is_empty() {
            body.append(&mut last);
            return Ok(());
        }
        let undecided = self.raised_flag("undecided", body);
        for piece in pieces {
            let mut tests = vec![Stmt::Set(undecided, Expr::FALSE)];
            tests.append(&mut nested(piece, vec![Stmt::Set(undecided, Expr::TRUE)]));
            body.push(Stmt::If(Expr::Local(undecided), tests, Vec::new()));
        }
        body.push(Stmt::If(Expr::Local(undecided), last, Vec::new()));
        Ok(())
    }

    fn finish(
        &mut self,
        span: Span,
        value: Option<&ast::Expr>,
        body: &mut Vec<Stmt>,
    ) -> Result<()> {
        let result = match (value, self.result) {
            (None, Type::Void) => Expr::Int(0),
            (None, ty) => {
                return Err(span.error(format!("this function must return {}", ty.describe())));
            }
            (Some(value), Type::Void) => return Err(value.span.error("this function is `void`")),
            (Some(value), ty) if ty.size() == 0 => self
                .lowerer
                .effects_within(value, body)
                .map(|()| Expr::Int(0))?,
            (Some(value), ty) => match &self.returned {
                Some(place) => self
                    .lowerer
                    .assign(place, value, body, value.span)
                    .map(|()| place.at.clone().pointer())?,
                None => {
                    declare::expr_values(self.lowerer, value, ty)?
                        .remove(0)
                        .expr
                }
            },
        };
        body.push(Stmt::Return(result));
        Ok(())
    }

    fn local(
        &mut self,
        declarator: &Declarator,
        initialiser: Option<&Initialiser>,
        body: &mut Vec<Stmt>,
    ) -> Result<()> {
        let constant = self.lowerer.qualifiers(&declarator.ty).constant;
        let (lowerer, name) = (&mut *self.lowerer, &declarator.name);
        let ty = lowerer.declared_type(declarator)?;
        if matches!(
            ty.element(),
            Type::Clock | Type::Channel { .. } | Type::Void
        ) {
            return Err(name.span.error(format!(
                "a function cannot declare {}",
                ty.element().describe()
            )));
        }
        let known =
            |initialiser| declare::initial_values(lowerer, initialiser, &ty, name.span, false).ok();
        if let Some(known) = initialiser
            .filter(|_| constant && ty.size() > 0)
            .and_then(known)
        {
            let symbol = declare::constant(lowerer, &name.text, ty, known);
            return lowerer.declare(name, symbol);
        }
        let parts = initialiser.map_or(Ok(Vec::new()), |initialiser| {
            declare::parts(initialiser, &ty)
        })?;
        if let Some(range) = ty.range() {
            let value = match parts.first() {
                Some((expr, _)) => declare::expr_values(lowerer, expr, &ty)?.remove(0),
                None => Value::int(range.default_value()),
            };
            body.push(Stmt::Let(
                lowerer.declare_local(name, ty, constant)?,
                value.expr,
            ));
            return Ok(());
        }
        let place = lowerer.allocate(&name.text, ty.clone(), Storage::Scratch, name.span)?;
        if parts.is_empty() {
            body.append(&mut lowerer.clear(&place));
        }
        let mut at = place.at.clone();
        for (expr, ty) in parts {
            if ty.size() == 0 {
                lowerer.effects_within(expr, body)?;
            } else {
                lowerer.assign(
                    &Place {
                        ty: ty.clone(),
                        at: at.clone(),
                        ..place.clone()
                    },
                    expr,
                    body,
                    expr.span,
                )?;
            }
            at = at.plus(ty.size() as u32);
        }
        lowerer.declare(
            name,
            Symbol::Variable(Place {
                read_only: constant,
                ..place
            }),
        )
    }
}
