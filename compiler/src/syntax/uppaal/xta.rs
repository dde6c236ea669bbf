//! The textual format, in today's syntax and in that of 3.x.

use super::parse::{self, Label};
use super::tree::{Document, Edge, Location, Template, Version};
use crate::network::Builder;
use crate::syntax::file_parser;
use std::collections::BTreeMap;
use tagen_lang::ast::Name;
use tagen_lang::description::{StoredQuery, Urgency};
use tagen_lang::diagnostic::{Result, Source};
use tagen_lang::lexer::Dialect;
use tagen_lang::parser::Parser;
use tagen_lang::text::one_line;

/// The kinds of an edge's labels, by their keywords.
const EDGE_LABELS: [(&str, Label); 4] = [
    ("select", Label::Select),
    ("guard", Label::Guard),
    ("sync", Label::Sync),
    ("assign", Label::Update),
];

pub(super) fn document(text: &str, builder: &mut Builder) -> Document {
    let mut parser = file_parser(text, Dialect::Uppaal);
    let mut document = Document::new(text);
    let mistakes = parse::until_end(&mut parser, |parser| {
        if parser.eat_all(&["query", "{"]) {
            let query = stored_query(text, parser)?;
            builder.network.description.queries.extend(query);
        } else if parser.eat("process") {
            let template = template(text, parser, &mut document.version)?;
            document.templates.push(template);
        } else {
            parse::declaration(parser, &mut document.version, &mut document.declarations)?;
        }
        Ok(())
    });
    for mistake in mistakes {
        builder.mistake(mistake);
    }
    document
}

/// What follows `query {`, unless it is empty. It is kept as text, and read only when it is asked.
fn stored_query(text: &str, parser: &mut Parser) -> Result<Option<StoredQuery>> {
    let start = parser.span();
    if parser.eat("}") {
        return Ok(None);
    }
    let mut open_braces = 0_usize;
    while !parser.at_end() {
        if parser.is(0, "{") {
            open_braces += 1;
        } else if parser.is(0, "}") {
            if open_braces == 0 {
                break;
            }
            open_braces -= 1;
        }
        parser.advance();
    }
    let formula = parser.since(start).of(text);
    parser.expect("}")?;
    let (line, column) = Source::new("", text).position(start);
    Ok(Some(StoredQuery::new(formula, line as u32, column)))
}

/// What follows `process`.
fn template(text: &str, parser: &mut Parser, version: &mut Version) -> Result<Template> {
    let mut template = Template::new(parser.name("the name of a template")?);
    if parser.is(0, "(") {
        template.parameters = parse::parenthesised_parameters(parser, version)?;
    } else {
        *version = Version::Old;
    }
    let start = parser.position();
    if let Err(mistake) = body(text, parser, &mut template, version) {
        // The template may be unused, but only if its braces pair up is it sure where it ends.
        parser.rewind(start);
        parse::skip_declaration(parser);
        if parser.at_end() {
            return Err(mistake);
        }
        template.mistakes.push(template.in_declarations(mistake));
    }
    Ok(template)
}

fn body(
    text: &str,
    parser: &mut Parser,
    template: &mut Template,
    version: &mut Version,
) -> Result<()> {
    parser.expect("{")?;
    while !parser.eat("state") {
        if parser.is(0, "}") {
            return Err(parser.expected("`state`"));
        }
        parse::declaration(parser, version, &mut template.declarations)?;
    }
    template.locations = parser.separated(",", |parser| location(text, parser))?;
    parser.expect(";")?;
    location_lists(parser, template)?;
    if parser.eat("trans") {
        let mut previous_source = None;
        template.edges = parser.separated(",", |parser| {
            let edge = edge(text, parser, previous_source.take())?;
            previous_source = Some(edge.source.clone());
            Ok(edge)
        })?;
        parser.expect(";")?;
    }
    parser.expect("}")
}

/// One `init`, and any number of `commit`, `urgent` and `branchpoint`, in any order.
fn location_lists(parser: &mut Parser, template: &mut Template) -> Result<()> {
    loop {
        if parser.eat("commit") {
            mark(&mut template.locations, names(parser)?, Urgency::Committed)?;
        } else if parser.eat("urgent") {
            mark(&mut template.locations, names(parser)?, Urgency::Urgent)?;
        } else if parser.eat("branchpoint") {
            for name in names(parser)? {
                let point = Location::branchpoint(name.text.clone(), name);
                template.branchpoints.push(point);
            }
        } else if template.initial.is_none() {
            parser.expect("init")?;
            template.initial = Some(parser.name("a location")?);
            parser.expect(";")?;
        } else {
            return Ok(());
        }
    }
}

fn names(parser: &mut Parser) -> Result<Vec<Name>> {
    let names = parser.separated(",", |parser| parser.name("a location"))?;
    parser.expect(";")?;
    Ok(names)
}

/// Makes the named locations at least this urgent.
fn mark(locations: &mut [Location], names: Vec<Name>, urgency: Urgency) -> Result<()> {
    let mut unmatched: BTreeMap<_, _> = names
        .into_iter()
        .map(|name| (name.text, name.span))
        .collect();
    for location in locations.iter_mut() {
        let is_named = unmatched.remove(&location.id).is_some();
        if is_named {
            location.urgency = location.urgency.max(urgency);
        }
    }
    let Some((name, span)) = unmatched.pop_first() else {
        return Ok(());
    };
    let known = locations.iter().map(|location| location.id.as_str());
    let error = span.error(format!("there is no location `{name}`"));
    Err(error.suggest(&name, known))
}

/// `name`, or `name { invariant ; rate }` in which either may be missing.
fn location(text: &str, parser: &mut Parser) -> Result<Location> {
    let name = parser.name("a location")?;
    let mut location = Location::new(name.text.clone(), name, Urgency::None);
    if parser.eat("{") {
        let start = parser.span();
        if !parser.is(0, ";") && !parser.is(0, "}") {
            location.invariant = parse::expressions(parser)?;
            location.text = one_line(parser.since(start).of(text));
        }
        // The rate of an exponential delay means nothing to a symbolic search.
        if parser.eat(";") && !parser.is(0, "}") {
            parser.separated(":", Parser::expr)?;
        }
        parser.expect("}")?;
    }
    Ok(location)
}

/// An edge without a source has that of the one before.
fn edge(text: &str, parser: &mut Parser, previous_source: Option<Name>) -> Result<Edge> {
    let start = parser.span();
    let source = match previous_source {
        Some(source) if parser.is(0, "->") || parser.is(0, "-") => source,
        _ => parser.name("a location")?,
    };
    // `-u->` is an uncontrollable edge, which differs only in a game.
    if !parser.eat_all(&["-", "u", "->"]) {
        parser.expect("->")?;
    }
    let target = parser.name("a location")?;
    let mut edge = Edge::new(start, source, target);
    parser.expect("{")?;
    while !parser.eat("}") {
        label(text, parser, &mut edge)?;
    }
    edge.span = parser.since(start);
    Ok(edge)
}

fn label(text: &str, parser: &mut Parser, edge: &mut Edge) -> Result<()> {
    let known = EDGE_LABELS.into_iter().find(|(word, _)| parser.is(0, word));
    if let Some((_, kind)) = known {
        parser.advance();
        let start = parser.span();
        parse::label(parser, kind, edge)?;
        edge.texts.push(one_line(parser.since(start).of(text)));
    } else if parser.eat("probability") {
        parser.expr()?;
    } else {
        return Err(parser.expected("`select`, `guard`, `sync`, `assign` or `}`"));
    }
    parser.expect(";")
}
