//! The grammar of declarations, functions and labels, which both formats share.

use super::tree::{Declaration, Edge, Function, Initialiser, Instance, Parameter, Statement};
use tagen_lang::ast::{Base, Expr, Name, Type};
use tagen_lang::diagnostic::{Diagnostic, Result};
use tagen_lang::lexer::Token;
use tagen_lang::parser::Parser;

const TYPE_WORDS: [&str; 15] = [
    "int",
    "bool",
    "clock",
    "chan",
    "double",
    "string",
    "void",
    "struct",
    "scalar",
    "const",
    "meta",
    "urgent",
    "broadcast",
    "hybrid",
    "typedef",
];

fn is_name(parser: &Parser, ahead: usize) -> bool {
    matches!(parser.peek(ahead), Token::Name(_))
}

/// Skips a declaration, or a block, without reading it.
pub fn recover(parser: &mut Parser) {
    let mut open = 0_usize;
    while !parser.at_end() {
        let (closes, ends) = (parser.is(0, "}"), parser.is(0, ";"));
        open = (open + usize::from(parser.is(0, "{"))).saturating_sub(closes.into());
        parser.advance();
        if open == 0 && (ends || closes && !parser.is(0, ";") && !parser.is(0, ",")) {
            return;
        }
    }
}

/// Reads `item` until the end of the text, and goes on after mistakes.
pub fn each(
    parser: &mut Parser,
    mut item: impl FnMut(&mut Parser) -> Result<()>,
) -> Vec<Diagnostic> {
    let mut mistakes = Vec::new();
    while !parser.at_end() && mistakes.len() < crate::network::limits::MISTAKES {
        let start = parser.position();
        if let Err(mistake) = item(parser) {
            mistakes.push(mistake);
            parser.rewind(start);
            recover(parser);
        }
    }
    mistakes
}

/// A type, where the 3.x syntax may leave out `int` after `const`.
fn ty(parser: &mut Parser, old_syntax: &mut bool) -> Result<Type> {
    let start = parser.span();
    let prefixes = parser.prefixes();
    if prefixes.constant
        && !TYPE_WORDS.iter().any(|word| parser.is(0, word))
        && !is_name(parser, 1)
        && !parser.is(1, "&")
    {
        *old_syntax = true;
        return Ok(Type {
            prefixes,
            base: Base::Int,
            span: start,
        });
    }
    parser.type_after(prefixes, start)
}

/// Appends what one declaration declares.
pub fn declaration(
    parser: &mut Parser,
    old_syntax: &mut bool,
    out: &mut Vec<Declaration>,
) -> Result<()> {
    let start = parser.span();
    if parser.eat(";") {
        return Ok(());
    } else if parser.is(0, "import") && matches!(parser.peek(1), Token::Text(_)) {
        return Err(start.error("external libraries are not supported"));
    } else if parser.is(0, "dynamic") && parser.is(2, "(") {
        return Err(start.error("dynamic templates are not supported"));
    } else if (parser.is(0, "before_update") || parser.is(0, "after_update")) && parser.is(1, "{") {
        return Err(start.error("`before_update` and `after_update` are not supported"));
    } else if (parser.is(0, "progress") || parser.is(0, "gantt")) && parser.is(1, "{") {
        recover(parser);
        return Ok(());
    } else if parser.eat("typedef") {
        let ty = parser.ty()?;
        out.extend(
            parser
                .separated(",", |parser| parser.declarator(&ty))?
                .into_iter()
                .map(Declaration::Type),
        );
    } else if is_name(parser, 2) && parser.eat_all(&["chan", "priority"]) {
        let level = |parser: &mut Parser| {
            parser.separated(",", |parser| {
                (!parser.eat("default"))
                    .then(|| parser.postfix())
                    .transpose()
            })
        };
        out.push(Declaration::Priorities(
            start,
            parser.separated("<", level)?,
        ));
    } else if parser.eat("system") {
        let level = |parser: &mut Parser| parser.separated(",", |parser| parser.name("a template"));
        out.push(Declaration::System(start, parser.separated("<", level)?));
    } else if is_name(parser, 0) && ["=", ":=", "("].iter().any(|symbol| parser.is(1, symbol)) {
        out.push(Declaration::Instance(instance(parser, old_syntax)?));
    } else {
        // In the 3.x syntax `const M N + 1;` gives M a value, which reads like a type and a name.
        let valued = parser.is(0, "const")
            && !TYPE_WORDS.iter().any(|word| parser.is(1, word))
            && is_name(parser, 2)
            && ["+", "-", "*", "/", "%", ";", ","]
                .iter()
                .any(|symbol| parser.is(3, symbol));
        let ty = if valued {
            Type {
                prefixes: parser.prefixes(),
                base: Base::Int,
                span: start,
            }
        } else {
            ty(parser, old_syntax)?
        };
        if parser.is(1, "(") && !(ty.span == start && ty.prefixes.constant) {
            let (name, parameters) = (
                parser.name("a name")?,
                parenthesised_parameters(parser, old_syntax)?,
            );
            out.push(Declaration::Function(Function {
                result: ty,
                name,
                parameters,
                body: block(parser)?,
            }));
            return Ok(());
        }
        out.append(&mut parser.separated(",", |parser| variable(parser, &ty))?);
    }
    parser.expect(";")
}

fn variable(parser: &mut Parser, ty: &Type) -> Result<Declaration> {
    let declarator = parser.declarator(ty)?;
    let assigned = parser.eat("=") || parser.eat(":=");
    let untyped = ty.prefixes.constant && ty.span.end - ty.span.start == "const".len() as u32;
    Ok(Declaration::Variable(
        declarator,
        (assigned || untyped)
            .then(|| initialiser(parser))
            .transpose()?,
    ))
}

fn initialiser(parser: &mut Parser) -> Result<Initialiser> {
    let start = parser.span();
    if !parser.eat("{") {
        return Ok(Initialiser::Expr(parser.expr()?));
    }
    let item = |parser: &mut Parser| {
        let mut field = None;
        if parser.is(1, ":") {
            field = Some(parser.name("a field")?);
            parser.advance();
        }
        Ok((field, initialiser(parser)?))
    };
    let items = parser.nested(|parser| parser.separated(",", item))?;
    parser.expect("}")?;
    Ok(Initialiser::List(parser.since(start), items))
}

fn instance(parser: &mut Parser, old_syntax: &mut bool) -> Result<Instance> {
    let name = parser.name("a name")?;
    let parameters = if parser.is(0, "(") {
        parenthesised_parameters(parser, old_syntax)?
    } else {
        Vec::new()
    };
    if !parser.eat(":=") {
        parser.expect("=")?;
    }
    Ok(Instance {
        name,
        parameters,
        template: parser.name("a template")?,
        arguments: parser.arguments()?,
    })
}

pub fn parenthesised_parameters(
    parser: &mut Parser,
    old_syntax: &mut bool,
) -> Result<Vec<Parameter>> {
    parser.expect("(")?;
    let parameters = if parser.is(0, ")") {
        Vec::new()
    } else {
        parameters(parser, old_syntax)?
    };
    parser.expect(")").map(|()| parameters)
}

/// `int a, bool &b`, or in the 3.x syntax `int a, b; const c`.
pub fn parameters(parser: &mut Parser, old_syntax: &mut bool) -> Result<Vec<Parameter>> {
    let mut parameters: Vec<Parameter> = Vec::new();
    let ends = |&ahead: &usize| {
        parser.is(ahead, "{")
            || parser.is(ahead, "=")
            || parser.is(ahead, ")")
            || *parser.peek(ahead) == Token::End
    };
    *old_syntax |= (0..)
        .take_while(|ahead| !ends(ahead))
        .any(|ahead| parser.is(ahead, ";"));
    loop {
        let bare = !TYPE_WORDS.iter().any(|word| parser.is(0, word))
            && !is_name(parser, 1)
            && !parser.is(1, "&");
        let shared = parameters
            .last()
            .filter(|_| bare)
            .map(|last| last.declarator.ty.clone());
        *old_syntax |= shared
            .as_ref()
            .is_some_and(|ty| matches!(ty.base, Base::Clock | Base::Channel));
        if shared.is_some() && !*old_syntax {
            return Err(parser.expected("a type"));
        }
        let ty = shared.map_or_else(|| ty(parser, old_syntax), Ok)?;
        let by_reference = parser.eat("&");
        let declarator = parser.declarator(&ty)?;
        parameters.push(Parameter {
            declarator,
            by_reference,
        });
        if parser.eat(";") {
            *old_syntax = true;
        } else if !parser.eat(",") {
            return Ok(parameters);
        }
    }
}

fn block(parser: &mut Parser) -> Result<Vec<Statement>> {
    parser.expect("{")?;
    let mut body = Vec::new();
    while !parser.eat("}") {
        body.append(&mut statement(parser)?);
    }
    Ok(body)
}

fn condition(parser: &mut Parser) -> Result<Expr> {
    parser.expect("(")?;
    let test = parser.sequence()?;
    parser.expect(")").map(|()| test)
}

/// Expressions with commas between them, or none, up to and with `end`.
fn effects(parser: &mut Parser, end: &str) -> Result<Vec<Statement>> {
    let exprs = if parser.is(0, end) {
        Vec::new()
    } else {
        parser.separated(",", Parser::expr)?
    };
    parser
        .expect(end)
        .map(|()| exprs.into_iter().map(Statement::Expr).collect())
}

fn at_declaration(parser: &Parser) -> bool {
    let operator = |ahead| {
        ["not", "and", "or", "xor", "imply"]
            .iter()
            .any(|word| parser.is(ahead, word))
    };
    TYPE_WORDS.iter().any(|word| parser.is(0, word))
        || is_name(parser, 0) && is_name(parser, 1) && !operator(0) && !operator(1)
}

/// A declaration or expressions, with the semicolon.
fn simple(parser: &mut Parser) -> Result<Vec<Statement>> {
    if !at_declaration(parser) {
        return effects(parser, ";");
    }
    let mut declarations = Vec::new();
    declaration(parser, &mut false, &mut declarations)?;
    Ok(declarations.into_iter().map(Statement::Declare).collect())
}

/// C has these statements. To UPPAAL their words are ordinary names.
fn at_foreign_statement(parser: &mut Parser) -> bool {
    if parser.is(0, "break") || parser.is(0, "continue") {
        return parser.is(1, ";");
    }
    let start = parser.position();
    let switches = parser.eat("switch") && parser.arguments().is_ok() && parser.is(0, "{");
    parser.rewind(start);
    switches
}

fn statement(parser: &mut Parser) -> Result<Vec<Statement>> {
    parser.nested(|parser| {
        let span = parser.span();
        Ok(vec![if parser.is(0, "{") {
            Statement::Block(block(parser)?)
        } else if parser.eat("if") {
            let mut arms = vec![(condition(parser)?, statement(parser)?)];
            while parser.eat_all(&["else", "if"]) {
                arms.push((condition(parser)?, statement(parser)?));
            }
            Statement::If(
                arms,
                if parser.eat("else") {
                    statement(parser)?
                } else {
                    Vec::new()
                },
            )
        } else if parser.eat("while") {
            Statement::Loop {
                span,
                test: Some(condition(parser)?),
                test_first: true,
                body: statement(parser)?,
            }
        } else if parser.eat("do") {
            let body = statement(parser)?;
            parser.expect("while")?;
            let test = Some(condition(parser)?);
            parser.expect(";").map(|()| Statement::Loop {
                span,
                test,
                test_first: false,
                body,
            })?
        } else if parser.is(3, ":") && parser.eat_all(&["for", "("]) {
            let (name, domain) = binding(parser)?;
            parser.expect(")")?;
            Statement::ForEach(name, domain, statement(parser)?)
        } else if parser.eat_all(&["for", "("]) {
            let mut whole = simple(parser)?;
            let test = (!parser.is(0, ";"))
                .then(|| parser.sequence())
                .transpose()?;
            parser.expect(";")?;
            let steps = effects(parser, ")")?;
            let body = [Statement::Block(statement(parser)?)]
                .into_iter()
                .chain(steps)
                .collect();
            whole.push(Statement::Loop {
                span,
                test,
                test_first: true,
                body,
            });
            Statement::Block(whole)
        } else if parser.eat("return") {
            let value = (!parser.is(0, ";")).then(|| parser.expr()).transpose()?;
            parser
                .expect(";")
                .map(|()| Statement::Return(span, value))?
        } else if parser.eat("assert") {
            let test = parser.expr()?;
            parser.expect(";").map(|()| Statement::Assert(test))?
        } else if at_foreign_statement(parser) {
            return Err(span.error("`break`, `continue` and `switch` are not in UPPAAL's language"));
        } else {
            return simple(parser);
        }])
    })
}

fn binding(parser: &mut Parser) -> Result<(Name, Type)> {
    let name = parser.name("a name")?;
    parser.expect(":")?;
    Ok((name, parser.ty()?))
}

/// The kinds of an edge's labels that mean something to a symbolic search.
#[derive(Clone, Copy)]
pub enum Label {
    Select,
    Guard,
    Sync,
    Update,
}

pub fn label(parser: &mut Parser, kind: Label, edge: &mut Edge) -> Result<()> {
    match kind {
        Label::Select => edge.select.append(&mut parser.separated(",", binding)?),
        Label::Guard => edge.guard.append(&mut parser.separated(",", Parser::expr)?),
        Label::Update => edge
            .update
            .append(&mut parser.separated(",", Parser::expr)?),
        Label::Sync if edge.sync.is_some() => {
            return Err(parser
                .span()
                .error("an edge has at most one synchronisation"));
        }
        Label::Sync => {
            let channel = parser.expr()?;
            let sends = parser.eat("!");
            if !sends && !parser.eat("?") {
                return Err(parser.expected("`!` or `?`"));
            }
            edge.sync = Some((channel, sends));
        }
    }
    Ok(())
}
