//! Declarations and parameters, in today's syntax and in that of 3.x.
//!
//! The two may be mixed. A form that only 3.x has sets the `version` that the rules pass along.

use super::statement::block;
use super::{TYPE_WORDS, is_name, is_one_of, skip_declaration};
use crate::syntax::uppaal::tree::{
    Declaration, Function, Initialiser, Instance, Item, Parameter, Prioritised, Version,
};
use tagen_lang::ast::{Base, Name, Type};
use tagen_lang::diagnostic::Result;
use tagen_lang::lexer::Token;
use tagen_lang::parser::Parser;

/// Appends what one declaration declares.
pub fn declaration(
    parser: &mut Parser,
    version: &mut Version,
    out: &mut Vec<Declaration>,
) -> Result<()> {
    let start = parser.span();
    if parser.eat(";") {
        return Ok(());
    }
    if let Some(refusal) = unsupported(parser) {
        return Err(start.error(refusal));
    }
    // Measures of progress and Gantt charts change no verdict.
    if is_one_of(parser, 0, &["progress", "gantt"]) && parser.is(1, "{") {
        skip_declaration(parser);
        return Ok(());
    }
    // In `chan priority;` the second word is the name of a channel.
    let may_list_channels = is_name(parser, 2);
    if parser.eat("typedef") {
        let ty = parser.ty()?;
        let declarators = parser.separated(",", |parser| parser.declarator(&ty))?;
        out.extend(declarators.into_iter().map(Declaration::Type));
    } else if may_list_channels && parser.eat_all(&["chan", "priority"]) {
        out.push(Declaration::Priorities(start, levels(parser, prioritised)?));
    } else if parser.eat("system") {
        out.push(Declaration::System(start, levels(parser, template_name)?));
    } else if is_name(parser, 0) && is_one_of(parser, 1, &["=", ":=", "("]) {
        out.push(Declaration::Instance(instance(parser, version)?));
    } else {
        return variables_or_function(parser, version, out);
    }
    parser.expect(";")
}

/// Why the declaration at the cursor is refused, if it is.
fn unsupported(parser: &Parser) -> Option<&'static str> {
    if parser.is(0, "import") && matches!(parser.peek(1), Token::Text(_)) {
        Some("external libraries are not supported")
    } else if parser.is(0, "dynamic") && parser.is(2, "(") {
        Some("dynamic templates are not supported")
    } else if is_one_of(parser, 0, &["before_update", "after_update"]) && parser.is(1, "{") {
        Some("`before_update` and `after_update` are not supported")
    } else {
        None
    }
}

/// Levels of priority, as in `a, b < c`.
fn levels<T>(parser: &mut Parser, item: fn(&mut Parser) -> Result<T>) -> Result<Vec<Vec<T>>> {
    parser.separated("<", |parser| parser.separated(",", item))
}

fn prioritised(parser: &mut Parser) -> Result<Prioritised> {
    if parser.eat("default") {
        return Ok(Prioritised::Default);
    }
    Ok(Prioritised::Channel(parser.postfix()?))
}

fn template_name(parser: &mut Parser) -> Result<Name> {
    parser.name("a template")
}

fn variables_or_function(
    parser: &mut Parser,
    version: &mut Version,
    out: &mut Vec<Declaration>,
) -> Result<()> {
    let start = parser.span();
    let ty = if at_old_constant_with_named_value(parser) {
        Type {
            prefixes: parser.prefixes(),
            base: Base::Int,
            span: start,
        }
    } else {
        ty(parser, version)?
    };
    // In the 3.x syntax `const N (1 + 2);` gives N a value.
    let is_old_constant = ty.prefixes.constant && ty.span == start;
    if parser.is(1, "(") && !is_old_constant {
        out.push(Declaration::Function(function(parser, ty, version)?));
        return Ok(());
    }
    out.extend(parser.separated(",", |parser| variable(parser, &ty))?);
    parser.expect(";")
}

/// In the 3.x syntax `const M N + 1;` gives M a value, which reads like a type and a name.
fn at_old_constant_with_named_value(parser: &Parser) -> bool {
    parser.is(0, "const")
        && !is_one_of(parser, 1, &TYPE_WORDS)
        && is_name(parser, 2)
        && is_one_of(parser, 3, &["+", "-", "*", "/", "%", ";", ","])
}

/// Whether a type comes next, rather than the name that is declared.
fn at_type(parser: &Parser) -> bool {
    is_one_of(parser, 0, &TYPE_WORDS) || is_name(parser, 1) || parser.is(1, "&")
}

/// A type, where the 3.x syntax may leave out `int` after `const`.
fn ty(parser: &mut Parser, version: &mut Version) -> Result<Type> {
    let start = parser.span();
    let prefixes = parser.prefixes();
    if prefixes.constant && !at_type(parser) {
        *version = Version::Old;
        return Ok(Type {
            prefixes,
            base: Base::Int,
            span: start,
        });
    }
    parser.type_after(prefixes, start)
}

fn function(parser: &mut Parser, result: Type, version: &mut Version) -> Result<Function> {
    let name = parser.name("a name")?;
    let parameters = parenthesised_parameters(parser, version)?;
    let body = block(parser)?;
    Ok(Function {
        result,
        name,
        parameters,
        body,
    })
}

fn variable(parser: &mut Parser, ty: &Type) -> Result<Declaration> {
    let declarator = parser.declarator(ty)?;
    let assigned = parser.eat("=") || parser.eat(":=");
    // Where the whole type is the word `const`, as in 3.x, the value needs no `=`.
    let type_length = (ty.span.end - ty.span.start) as usize;
    let is_old_constant = ty.prefixes.constant && type_length == "const".len();
    let initialiser = if assigned || is_old_constant {
        Some(initialiser(parser)?)
    } else {
        None
    };
    Ok(Declaration::Variable(declarator, initialiser))
}

fn initialiser(parser: &mut Parser) -> Result<Initialiser> {
    let start = parser.span();
    if !parser.eat("{") {
        return Ok(Initialiser::Expr(parser.expr()?));
    }
    let items = parser.nested(|parser| parser.separated(",", item))?;
    parser.expect("}")?;
    Ok(Initialiser::List(parser.since(start), items))
}

fn item(parser: &mut Parser) -> Result<Item> {
    let mut field = None;
    if parser.is(1, ":") {
        field = Some(parser.name("a field")?);
        parser.expect(":")?;
    }
    let value = initialiser(parser)?;
    Ok(Item { field, value })
}

fn instance(parser: &mut Parser, version: &mut Version) -> Result<Instance> {
    let name = parser.name("a name")?;
    let parameters = if parser.is(0, "(") {
        parenthesised_parameters(parser, version)?
    } else {
        Vec::new()
    };
    if !parser.eat(":=") {
        parser.expect("=")?;
    }
    let template = template_name(parser)?;
    let arguments = parser.arguments()?;
    Ok(Instance {
        name,
        parameters,
        template,
        arguments,
    })
}

pub fn parenthesised_parameters(
    parser: &mut Parser,
    version: &mut Version,
) -> Result<Vec<Parameter>> {
    parser.expect("(")?;
    if parser.eat(")") {
        return Ok(Vec::new());
    }
    let parameters = parameters(parser, version)?;
    parser.expect(")")?;
    Ok(parameters)
}

/// `int a, bool &b`, or in the 3.x syntax `int a, b; const c`.
pub fn parameters(parser: &mut Parser, version: &mut Version) -> Result<Vec<Parameter>> {
    // A later semicolon must be known of already, since it allows the `b` in `int a, b; …`.
    if semicolon_among_parameters(parser) {
        *version = Version::Old;
    }
    let mut parameters = Vec::new();
    loop {
        let ty = parameter_type(parser, parameters.last(), version)?;
        let by_reference = parser.eat("&");
        let declarator = parser.declarator(&ty)?;
        parameters.push(Parameter {
            declarator,
            by_reference,
        });
        if parser.eat(";") {
            *version = Version::Old;
        } else if !parser.eat(",") {
            return Ok(parameters);
        }
    }
}

fn semicolon_among_parameters(parser: &Parser) -> bool {
    let ends_list =
        |ahead| is_one_of(parser, ahead, &["{", "=", ")"]) || *parser.peek(ahead) == Token::End;
    (0..)
        .take_while(|&ahead| !ends_list(ahead))
        .any(|ahead| parser.is(ahead, ";"))
}

/// In the 3.x syntax a parameter without a type has that of the one before.
fn parameter_type(
    parser: &mut Parser,
    previous: Option<&Parameter>,
    version: &mut Version,
) -> Result<Type> {
    let inherited = match previous {
        Some(previous) if !at_type(parser) => &previous.declarator.ty,
        _ => return ty(parser, version),
    };
    if matches!(inherited.base, Base::Clock | Base::Channel) {
        *version = Version::Old;
    }
    match version {
        Version::Old => Ok(inherited.clone()),
        Version::Undecided => Err(parser.expected("a type")),
    }
}
