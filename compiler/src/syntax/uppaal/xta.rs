//! The textual format, in today's syntax and in that of 3.x.

use super::parse;
use super::parse::Label;
use super::tree::{Document, Edge, Location, Template};
use crate::network::Builder;
use crate::syntax::tokens;
use tagen_lang::ast::Name;
use tagen_lang::description::{StoredQuery, Urgency};
use tagen_lang::diagnostic::{Result, Source, Span};
use tagen_lang::lexer::Dialect;
use tagen_lang::parser::Parser;
use tagen_lang::text::one_line;

pub(super) fn document(text: &str, builder: &mut Builder) -> Document {
    let mut parser = Parser::new(
        text,
        tokens(text, Dialect::Uppaal, |at| at),
        Dialect::Uppaal,
    );
    let mut document = Document {
        end: Span::new(text.len()..text.len()),
        ..Document::default()
    };
    let mistakes = parse::each(&mut parser, |parser| {
        if parser.is(0, "query") && parser.is(1, "{") {
            let query = stored_query(text, parser)?;
            builder.network.description.queries.extend(query);
            return Ok(());
        }
        if !parser.eat("process") {
            return parse::declaration(
                parser,
                &mut document.old_syntax,
                &mut document.declarations,
            );
        }
        let mut template = Template::new(parser.name("the name of a template")?);
        document.old_syntax |= !parser.is(0, "(");
        if parser.is(0, "(") {
            template.parameters =
                parse::parenthesised_parameters(parser, &mut document.old_syntax)?;
        }
        let start = parser.position();
        if let Err(mistake) = body(text, parser, &mut template, &mut document.old_syntax) {
            // The template may be unused, but only if its braces pair up is it sure where it ends.
            parser.rewind(start);
            parse::recover(parser);
            if parser.at_end() {
                return Err(mistake);
            }
            template.mistakes.push(template.in_declarations(mistake));
        }
        document.templates.push(template);
        Ok(())
    });
    mistakes
        .into_iter()
        .for_each(|mistake| _ = builder.report::<()>(Err(mistake)));
    document
}

/// `query { … }`, unless it is empty. It is read only when it is asked.
fn stored_query(text: &str, parser: &mut Parser) -> Result<Option<StoredQuery>> {
    parser.eat_all(&["query", "{"]);
    let start = parser.span();
    if parser.eat("}") {
        return Ok(None);
    }
    let mut open = 0;
    while !parser.at_end() && (open > 0 || !parser.is(0, "}")) {
        open += i32::from(parser.is(0, "{")) - i32::from(parser.is(0, "}"));
        parser.advance();
    }
    let formula = parser.since(start).of(text);
    parser.expect("}")?;
    let (line, column) = Source::new("", text).position(start);
    Ok(Some(StoredQuery::new(formula, line as u32, column)))
}

fn names(parser: &mut Parser) -> Result<Vec<Name>> {
    let names = parser.separated(",", |parser| parser.name("a location"))?;
    parser.expect(";").map(|()| names)
}

fn body(
    text: &str,
    parser: &mut Parser,
    template: &mut Template,
    old_syntax: &mut bool,
) -> Result<()> {
    parser.expect("{")?;
    while !parser.eat("state") {
        if parser.is(0, "}") {
            return Err(parser.expected("`state`"));
        }
        parse::declaration(parser, old_syntax, &mut template.declarations)?;
    }
    template.locations = parser.separated(",", |parser| location(text, parser))?;
    parser.expect(";")?;
    loop {
        let flag = [("commit", Urgency::Committed), ("urgent", Urgency::Urgent)]
            .into_iter()
            .find(|(word, _)| parser.eat(word));
        if let Some((_, urgency)) = flag {
            let mut marked: std::collections::BTreeMap<_, _> = names(parser)?
                .into_iter()
                .map(|name| (name.text, name.span))
                .collect();
            for location in template
                .locations
                .iter_mut()
                .filter(|location| marked.remove(&location.id).is_some())
            {
                location.urgency = location.urgency.max(urgency);
            }
            if let Some((name, span)) = marked.pop_first() {
                let known = template
                    .locations
                    .iter()
                    .map(|location| location.id.as_str());
                return Err(span
                    .error(format!("there is no location `{name}`"))
                    .suggest(&name, known));
            }
        } else if parser.eat("branchpoint") {
            for name in names(parser)? {
                template.branchpoints.push(Location::new(
                    name.text.clone(),
                    name,
                    Urgency::Committed,
                ));
            }
        } else if template.initial.is_none() {
            parser.expect("init")?;
            template.initial = Some(parser.name("a location")?);
            parser.expect(";")?;
        } else {
            break;
        }
    }
    if parser.eat("trans") {
        let mut source = None;
        template.edges = parser.separated(",", |parser| edge(text, parser, &mut source))?;
        parser.expect(";")?;
    }
    parser.expect("}")
}

fn location(text: &str, parser: &mut Parser) -> Result<Location> {
    let name = parser.name("a location")?;
    let mut location = Location::new(name.text.clone(), name, Urgency::None);
    if parser.eat("{") {
        let start = parser.span();
        if !parser.is(0, ";") && !parser.is(0, "}") {
            location.invariant = parser.separated(",", Parser::expr)?;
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
fn edge(text: &str, parser: &mut Parser, previous: &mut Option<Name>) -> Result<Edge> {
    let start = parser.span();
    let source = match previous.take() {
        Some(source) if parser.is(0, "->") || parser.is(0, "-") => source,
        _ => parser.name("a location")?,
    };
    if !parser.eat_all(&["-", "u", "->"]) {
        parser.expect("->")?;
    }
    let mut edge = Edge::new(
        start,
        previous.insert(source).clone(),
        parser.name("a location")?,
    );
    parser.expect("{")?;
    while !parser.eat("}") {
        let labels = [
            ("select", Label::Select),
            ("guard", Label::Guard),
            ("sync", Label::Sync),
            ("assign", Label::Update),
        ];
        if let Some((_, kind)) = labels.into_iter().find(|(word, _)| parser.eat(word)) {
            let first = parser.span();
            parse::label(parser, kind, &mut edge)?;
            edge.texts.push(one_line(parser.since(first).of(text)));
        } else if parser.eat("probability") {
            parser.expr()?;
        } else {
            return Err(parser.expected("`select`, `guard`, `sync`, `assign` or `}`"));
        }
        parser.expect(";")?;
    }
    Ok(Edge {
        span: parser.since(start),
        ..edge
    })
}
