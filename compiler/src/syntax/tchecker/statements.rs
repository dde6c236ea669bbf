//! The statements of a `do` attribute, lowered as they are read.

use super::fields::array;
use tagen_lang::ast::{Kind, Name};
use tagen_lang::diagnostic::Result;
use tagen_lang::ir::{Expr, Stmt, Storage};
use tagen_lang::lower::{Access, INT_32, Lowerer};
use tagen_lang::parser::Parser;
use tagen_lang::symbols::{Symbol, Symbols, Type};
use tagen_lang::value::Value;

/// The scope with the locals of an edge's earlier `do` attributes. It is next to the global one.
const EDGE_SCOPE: usize = 1;

/// The statements of one `do` attribute. The edge's later ones see its locals, or may declare them
/// anew.
pub(super) fn attribute(parser: &mut Parser, lowerer: &mut Lowerer) -> Result<Vec<Stmt>> {
    debug_assert_eq!(lowerer.scopes.len(), EDGE_SCOPE + 1);
    lowerer.scopes.push(Symbols::new());
    let body = statements(parser, lowerer);
    let mut locals = lowerer.scopes.pop().expect("the attribute's scope is open");
    lowerer.scopes[EDGE_SCOPE].append(&mut locals);
    body
}

/// Statements in a scope of their own.
fn block(parser: &mut Parser, lowerer: &mut Lowerer) -> Result<Vec<Stmt>> {
    lowerer.scoped(|lowerer| statements(parser, lowerer))
}

/// Statements with `;` between them.
fn statements(parser: &mut Parser, lowerer: &mut Lowerer) -> Result<Vec<Stmt>> {
    let mut body = Vec::new();
    loop {
        parser.nested(|parser| statement(parser, lowerer, &mut body))?;
        let separated = parser.eat(";");
        let at_block_end = parser.at_end() || parser.is(0, "end") || parser.is(0, "else");
        if !separated || at_block_end {
            return Ok(body);
        }
    }
}

fn condition(parser: &mut Parser, lowerer: &mut Lowerer, follower: &str) -> Result<Expr> {
    let expr = parser.expr()?;
    parser.expect(follower)?;
    let test = lowerer.pure("a condition", expr.span, |lowerer| lowerer.value(&expr))?;
    Ok(test.expr)
}

fn statement(parser: &mut Parser, lowerer: &mut Lowerer, body: &mut Vec<Stmt>) -> Result<()> {
    let start = parser.span();
    if parser.eat("if") {
        let test = condition(parser, lowerer, "then")?;
        let then = block(parser, lowerer)?;
        let otherwise = if parser.eat("else") {
            block(parser, lowerer)?
        } else {
            Vec::new()
        };
        body.push(Stmt::If(test, then, otherwise));
        parser.expect("end")
    } else if parser.eat("while") {
        let test = condition(parser, lowerer, "do")?;
        let inside = block(parser, lowerer)?;
        body.push(lowerer.repeat(test, inside, start));
        parser.expect("end")
    } else if parser.eat("local") {
        local(parser, lowerer, body)
    } else if parser.eat("nop") {
        Ok(())
    } else {
        assignment(parser, lowerer, body)
    }
}

/// A plain `=`: neither `+=` nor `a = b = c`.
fn assignment(parser: &mut Parser, lowerer: &mut Lowerer, body: &mut Vec<Stmt>) -> Result<()> {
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

/// What follows `local`: `name`, `name = value` or `name[size]`.
fn local(parser: &mut Parser, lowerer: &mut Lowerer, body: &mut Vec<Stmt>) -> Result<()> {
    let name = parser.name("a name")?;
    // It may replace a local of an earlier attribute, and hide a clock, but no other variable.
    lowerer.scopes[EDGE_SCOPE].remove(&name.text);
    if let Some(Symbol::Variable(place)) = lowerer.lookup(&name.text)
        && *place.ty.element() != Type::Clock
    {
        let message = format!("there is a variable `{}` already", name.text);
        return Err(name.span.error(message));
    }
    if parser.eat("[") {
        return local_array(&name, parser, lowerer, body);
    }
    let value = if parser.eat("=") {
        lowerer.value(&parser.expr()?)?
    } else {
        Value::int(0)
    };
    let ty = Type::Int(INT_32);
    let value = lowerer.convert(value, &ty, parser.since(name.span));

    let local = lowerer.bind_local(&name, ty, Access::Writable)?;
    body.push(Stmt::Let(local, value.expr));
    Ok(())
}

/// What follows `local name[`.
fn local_array(
    name: &Name,
    parser: &mut Parser,
    lowerer: &mut Lowerer,
    body: &mut Vec<Stmt>,
) -> Result<()> {
    let size = parser.expr()?;
    parser.expect("]")?;
    let ty = array(Type::Int(INT_32), lowerer.constant(&size)?, size.span)?;
    let place = lowerer.allocate(&name.text, ty, Storage::Scratch, name.span)?;
    body.extend(lowerer.clear(&place));
    lowerer.declare(name, Symbol::Variable(place))
}
