//! The statements of a `do` attribute, lowered as they are read.

use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Kind;
use tagen_lang::diagnostic::Result;
use tagen_lang::ir::{Expr, Stmt, Storage};
use tagen_lang::lower::{INT_32, Lowerer, MOST_CELLS};
use tagen_lang::parser::Parser;
use tagen_lang::symbols::{Symbol, Type};
use tagen_lang::value::Value;

/// The scope, just inside the global one, that holds the locals of an edge's earlier `do` attributes.
const EDGE_SCOPE: usize = 1;

/// The statements of one `do` attribute. The edge's later ones see its locals, or may declare them anew.
pub(super) fn attribute(parser: &mut Parser, lowerer: &mut Lowerer) -> Result<Vec<Stmt>> {
    let (body, mut locals) = lowerer.scoped(|lowerer| {
        (
            statements(parser, lowerer),
            lowerer.scopes.last().cloned().unwrap_or_default(),
        )
    });
    lowerer.scopes[EDGE_SCOPE].append(&mut locals);
    body
}

/// Statements in a scope of their own.
fn sequence(parser: &mut Parser, lowerer: &mut Lowerer) -> Result<Vec<Stmt>> {
    lowerer.scoped(|lowerer| statements(parser, lowerer))
}

/// Statements with `;` between them.
fn statements(parser: &mut Parser, lowerer: &mut Lowerer) -> Result<Vec<Stmt>> {
    let mut body = Vec::new();
    loop {
        parser.nested(|parser| statement(parser, lowerer, &mut body))?;
        if !parser.eat(";") || parser.at_end() || parser.is(0, "end") || parser.is(0, "else") {
            return Ok(body);
        }
    }
}

fn condition(parser: &mut Parser, lowerer: &mut Lowerer, follower: &str) -> Result<Expr> {
    let expr = parser.expr()?;
    parser.expect(follower)?;
    Ok(lowerer
        .pure("a condition", expr.span, |lowerer| lowerer.value(&expr))?
        .expr)
}

fn statement(parser: &mut Parser, lowerer: &mut Lowerer, body: &mut Vec<Stmt>) -> Result<()> {
    let start = parser.span();
    if parser.eat("if") {
        let (test, then) = (
            condition(parser, lowerer, "then")?,
            sequence(parser, lowerer)?,
        );
        let otherwise = if parser.eat("else") {
            sequence(parser, lowerer)?
        } else {
            Vec::new()
        };
        body.push(Stmt::If(test, then, otherwise));
        parser.expect("end")
    } else if parser.eat("while") {
        let (test, inside) = (
            condition(parser, lowerer, "do")?,
            sequence(parser, lowerer)?,
        );
        body.push(lowerer.repeat(test, inside, start));
        parser.expect("end")
    } else if parser.eat("local") {
        local(parser, lowerer, body)
    } else if parser.eat("nop") {
        Ok(())
    } else {
        let expr = parser.expr()?;
        match &expr.kind {
            Kind::Assign(None, _, source) if !matches!(source.kind, Kind::Assign(..)) => {
                lowerer.effect(&expr, body)
            }
            _ => Err(expr
                .span
                .error("expected an assignment, `if`, `while`, `local` or `nop`")),
        }
    }
}

fn local(parser: &mut Parser, lowerer: &mut Lowerer, body: &mut Vec<Stmt>) -> Result<()> {
    let name = parser.name("a name")?;
    lowerer.scopes[EDGE_SCOPE].remove(&name.text);
    if matches!(lowerer.lookup(&name.text), Some(Symbol::Variable(place)) if *place.ty.element() != Type::Clock)
    {
        return Err(name
            .span
            .error(format!("there is a variable `{}` already", name.text)));
    }
    if parser.eat("[") {
        let size = parser.expr()?;
        parser.expect("]")?;
        let count = lowerer.constant(&size)?;
        let ty = array_of(Type::Int(INT_32), count).ok_or_else(|| size.span.error(bad_size()))?;
        let place = lowerer.allocate(&name.text, ty, Storage::Scratch, name.span)?;
        body.append(&mut lowerer.clear(&place));
        return lowerer.declare(&name, Symbol::Variable(place));
    }
    let value = if parser.eat("=") {
        lowerer.value(&parser.expr()?)?
    } else {
        Value::int(0)
    };
    let value = lowerer.convert(value, &Type::Int(INT_32), parser.since(name.span));
    body.push(Stmt::Let(
        lowerer.declare_local(&name, Type::Int(INT_32), false)?,
        value.expr,
    ));
    Ok(())
}

/// An array of one is a scalar.
pub(super) fn array_of(element: Type, size: i64) -> Option<Type> {
    match size {
        1 => Some(element),
        _ => (2..=MOST_CELLS as i64)
            .contains(&size)
            .then(|| Type::Array(element.into(), Range::new(0, size - 1))),
    }
}

pub(super) fn bad_size() -> String {
    format!("a size must be from 1 to {MOST_CELLS}, the limit")
}
