//! The statements of a function.

use super::{TYPE_WORDS, binding, declaration, expressions, is_name, is_one_of};
use crate::syntax::uppaal::tree::{Arm, Loop, Statement, Version};
use tagen_lang::ast::Expr;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::parser::Parser;

const OPERATOR_WORDS: [&str; 5] = ["not", "and", "or", "xor", "imply"];

/// Statements between braces.
pub(super) fn block(parser: &mut Parser) -> Result<Vec<Statement>> {
    parser.expect("{")?;
    let mut body = Vec::new();
    while !parser.eat("}") {
        body.extend(statement(parser)?);
    }
    Ok(body)
}

/// One statement as it was written. It may stand for several, as `a, b;` does, or for none.
fn statement(parser: &mut Parser) -> Result<Vec<Statement>> {
    parser.nested(|parser| {
        let span = parser.span();
        // In `for ( name : type )` the colon is the fourth token.
        let binds_name = parser.is(3, ":");
        let statement = if parser.is(0, "{") {
            Statement::Block(block(parser)?)
        } else if parser.eat("if") {
            if_chain(parser)?
        } else if parser.eat("while") {
            while_loop(parser, span)?
        } else if parser.eat("do") {
            do_loop(parser, span)?
        } else if parser.eat_all(&["for", "("]) {
            if binds_name {
                for_each_loop(parser)?
            } else {
                for_loop(parser, span)?
            }
        } else if parser.eat("return") {
            Statement::Return(span, optional_before_semicolon(parser, Parser::expr)?)
        } else if parser.eat("assert") {
            let test = parser.expr()?;
            parser.expect(";")?;
            Statement::Assert(test)
        } else if at_foreign_statement(parser) {
            return Err(span.error("`break`, `continue` and `switch` are not in UPPAAL's language"));
        } else {
            return simple(parser);
        };
        Ok(vec![statement])
    })
}

/// What follows `if`. Each `else if` is one more arm, so that a long chain does not nest.
fn if_chain(parser: &mut Parser) -> Result<Statement> {
    let mut arms = vec![arm(parser)?];
    while parser.eat_all(&["else", "if"]) {
        arms.push(arm(parser)?);
    }
    let otherwise = if parser.eat("else") {
        statement(parser)?
    } else {
        Vec::new()
    };
    Ok(Statement::If { arms, otherwise })
}

fn arm(parser: &mut Parser) -> Result<Arm> {
    let test = condition(parser)?;
    let body = statement(parser)?;
    Ok(Arm { test, body })
}

/// What follows `while`.
fn while_loop(parser: &mut Parser, span: Span) -> Result<Statement> {
    let test = condition(parser)?;
    let body = statement(parser)?;
    Ok(Statement::Loop(Loop {
        span,
        test: Some(test),
        test_first: true,
        body,
    }))
}

/// What follows `do`.
fn do_loop(parser: &mut Parser, span: Span) -> Result<Statement> {
    let body = statement(parser)?;
    parser.expect("while")?;
    let test = condition(parser)?;
    parser.expect(";")?;
    Ok(Statement::Loop(Loop {
        span,
        test: Some(test),
        test_first: false,
        body,
    }))
}

/// `name : type) body`, after `for (`.
fn for_each_loop(parser: &mut Parser) -> Result<Statement> {
    let binding = binding(parser)?;
    parser.expect(")")?;
    Ok(Statement::ForEach(binding, statement(parser)?))
}

/// `start; test; steps) body`, after `for (`, as `{ start; while (test) { { body } steps; } }`.
fn for_loop(parser: &mut Parser, span: Span) -> Result<Statement> {
    let mut whole = simple(parser)?;
    let test = optional_before_semicolon(parser, Parser::sequence)?;
    let steps = effects(parser, ")")?;
    let mut body = vec![Statement::Block(statement(parser)?)];
    body.extend(steps);
    whole.push(Statement::Loop(Loop {
        span,
        test,
        test_first: true,
        body,
    }));
    Ok(Statement::Block(whole))
}

fn condition(parser: &mut Parser) -> Result<Expr> {
    parser.expect("(")?;
    let test = parser.sequence()?;
    parser.expect(")")?;
    Ok(test)
}

/// What `rule` reads, or nothing, and then a semicolon.
fn optional_before_semicolon<'a>(
    parser: &mut Parser<'a>,
    rule: fn(&mut Parser<'a>) -> Result<Expr>,
) -> Result<Option<Expr>> {
    if parser.eat(";") {
        return Ok(None);
    }
    let expr = rule(parser)?;
    parser.expect(";")?;
    Ok(Some(expr))
}

/// Expressions with commas between them, or none, and then `end`.
fn effects(parser: &mut Parser, end: &str) -> Result<Vec<Statement>> {
    if parser.eat(end) {
        return Ok(Vec::new());
    }
    let exprs = expressions(parser)?;
    parser.expect(end)?;
    Ok(exprs.into_iter().map(Statement::Expr).collect())
}

/// A declaration or expressions, with the semicolon.
fn simple(parser: &mut Parser) -> Result<Vec<Statement>> {
    if !at_declaration(parser) {
        return effects(parser, ";");
    }
    // Version 3.x has no functions, so nothing in one counts as a sign of it.
    let mut version = Version::Undecided;
    let mut declarations = Vec::new();
    declaration(parser, &mut version, &mut declarations)?;
    Ok(declarations.into_iter().map(Statement::Declare).collect())
}

/// Two names in a row are a type and a variable, unless one is an operator.
fn at_declaration(parser: &Parser) -> bool {
    let is_identifier =
        |ahead| is_name(parser, ahead) && !is_one_of(parser, ahead, &OPERATOR_WORDS);
    is_one_of(parser, 0, &TYPE_WORDS) || (is_identifier(0) && is_identifier(1))
}

/// C has these statements. To UPPAAL their words are ordinary names.
fn at_foreign_statement(parser: &mut Parser) -> bool {
    if is_one_of(parser, 0, &["break", "continue"]) {
        return parser.is(1, ";");
    }
    let start = parser.position();
    let is_switch = parser.eat("switch") && parser.arguments().is_ok() && parser.is(0, "{");
    parser.rewind(start);
    is_switch
}
