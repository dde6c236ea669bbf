//! The XML format. No DTD is read and no entity is defined, so nothing outside the file is ever loaded.

use super::parse;
use super::parse::Label;
use super::tree::{Declaration, Document, Edge, Location, Template};
use crate::network::Builder;
use crate::syntax::tokens;
use roxmltree::{Node, ParsingOptions};
use tagen_lang::ast::Name;
use tagen_lang::description::{StoredQuery, Urgency};
use tagen_lang::diagnostic::{Diagnostic, Result, Source, Span};
use tagen_lang::lexer::{Dialect, Token, is_blank, prefix};
use tagen_lang::parser::Parser;
use tagen_lang::text::one_line;

const DEEPEST: usize = 200;

/// Kinds of labels that mean nothing to a symbolic search.
const MEANINGLESS_LABELS: [&str; 7] = [
    "comments",
    "comment",
    "exponentialrate",
    "probability",
    "testcode",
    "testcodeEnter",
    "testcodeExit",
];

/// The text of an element, with the place in the file of each of its bytes and of its end.
#[derive(Default)]
struct Content {
    text: String,
    places: Vec<u32>,
}

impl Content {
    fn push(&mut self, text: &str, places: impl IntoIterator<Item = usize>) {
        self.text += text;
        self.places.extend(
            places
                .into_iter()
                .take(text.len())
                .map(|place| place as u32),
        );
    }
}

struct Reader<'a> {
    text: &'a str,
    /// Where the XML starts, after any blanks.
    start: usize,
    old_syntax: bool,
    warnings: Vec<Diagnostic>,
}

/// The XML parser recurses, and would expand entities.
fn check_shape(text: &str) -> Result<()> {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(found) = text[at..].find('<') {
        let (start, tag) = (at + found, &text[at + found..]);
        let span = Span::new(start..start + 1);
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
            .into_iter()
            .find(|(open, _)| tag.starts_with(open));
        if let Some((open, close)) = skipped {
            at = tag[open.len()..]
                .find(close)
                .map_or(text.len(), |end| start + open.len() + end);
            continue;
        }
        let mut quote = None;
        let ends = |c: char| {
            quote = if matches!(c, '"' | '\'') && quote.is_none_or(|open| open == c) {
                quote.xor(Some(c))
            } else {
                quote
            };
            c == '<' || c == '>' && quote.is_none()
        };
        let inside = &tag[1..][..tag[1..].find(ends).unwrap_or(tag.len() - 1)];
        if inside.starts_with("!ENTITY") {
            return Err(span.error("entities of one's own are not supported"));
        } else if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.starts_with('!') && !inside.ends_with('/') {
            depth += 1;
        }
        if depth > DEEPEST {
            return Err(span.error(format!(
                "elements are nested too deeply: the limit is {DEEPEST} levels"
            )));
        }
        at = start + 1 + inside.len();
    }
    Ok(())
}

fn malformed(text: &str, start: usize, error: &roxmltree::Error) -> Diagnostic {
    let (position, xml) = (error.pos(), &text[start..]);
    let line: usize = xml
        .split_inclusive('\n')
        .take(position.row as usize - 1)
        .map(str::len)
        .sum();
    let at = start
        + line
        + xml[line..]
            .chars()
            .take(position.col as usize - 1)
            .map(char::len_utf8)
            .sum::<usize>();
    let cut_short = matches!(
        error,
        roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode
    );
    let (at, reason) = (if cut_short { text.len() } else { at }, error.to_string());
    Span::new(at..at).error(format!(
        "this is not well-formed XML: {}",
        reason.replace(&format!(" at {position}"), "")
    ))
}

pub(super) fn document(text: &str, builder: &mut Builder) -> Result<Document> {
    check_shape(text)?;
    let mut reader = Reader {
        text,
        start: prefix(text, is_blank),
        old_syntax: false,
        warnings: Vec::new(),
    };
    let options = ParsingOptions {
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    let xml = roxmltree::Document::parse_with_options(
        text[reader.start..].trim_end_matches(is_blank),
        options,
    );
    let xml = xml.map_err(|error| malformed(text, reader.start, &error))?;
    let root = xml.root_element();
    if !root.has_tag_name("nta") && !root.has_tag_name("project") {
        return Err(reader
            .span(root)
            .error("expected a UPPAAL model, whose root is `<nta>`"));
    }
    let mut document = Document {
        end: Span::new(text.len()..text.len()),
        ..Document::default()
    };
    for node in root.children().filter(Node::is_element) {
        match node.tag_name().name() {
            "declaration" | "instantiation" | "system" => {
                let mistakes = reader.declarations(node, &mut document.declarations);
                mistakes
                    .into_iter()
                    .for_each(|mistake| _ = builder.report::<()>(Err(mistake)));
            }
            "template" => document
                .templates
                .extend(builder.report(reader.template(node))),
            "queries" => builder
                .network
                .description
                .queries
                .append(&mut reader.queries(node)),
            "imports" | "lsc" | "option" => {}
            _ => reader.ignore(node),
        }
    }
    builder.warnings.append(&mut reader.warnings);
    Ok(Document {
        old_syntax: reader.old_syntax,
        ..document
    })
}

fn child<'a, 'b>(node: Node<'a, 'b>, name: &str) -> Option<Node<'a, 'b>> {
    node.children().find(|child| child.has_tag_name(name))
}

/// What UPPAAL calls a location that has only an id.
fn nameless(id: &Name) -> Name {
    Name {
        text: format!("_{}", one_line(&id.text)),
        span: id.span,
    }
}

impl<'a> Reader<'a> {
    fn span(&self, node: Node) -> Span {
        Span::new(self.start + node.range().start..self.start + node.range().end)
    }

    fn content(&self, node: Node) -> Result<Content> {
        if let Some(inner) = node.first_element_child() {
            return Err(self.span(inner).error("expected text; write `<` as `&lt;`"));
        }
        let last_attribute = node
            .attributes()
            .next_back()
            .map_or(node.range().start, |attribute| attribute.range().end);
        let end = self.span(node).end as usize;
        let mut at = self.start + last_attribute;
        at += prefix(&self.text[at..end], |c| c != '>') + 1;
        let end = self.text[at..end]
            .rfind('<')
            .map_or(at, |length| at + length);
        let mut content = Content::default();
        while at < end {
            let rest = &self.text[at..end];
            let through = |close: &str| {
                rest.find(close)
                    .map_or(rest.len(), |length| length + close.len())
            };
            at += if let Some(data) = rest.strip_prefix("<![CDATA[") {
                content.push(
                    data.split("]]>").next().unwrap_or(data),
                    at + "<![CDATA[".len()..,
                );
                through("]]>")
            } else if rest.starts_with('<') {
                through(if rest.starts_with("<!--") {
                    "-->"
                } else {
                    "?>"
                })
            } else if rest.starts_with('&') {
                let name = rest[1..through(";")].trim_end_matches(';');
                let code = name.strip_prefix("#x").map_or_else(
                    || name.strip_prefix('#')?.parse().ok(),
                    |hex| u32::from_str_radix(hex, 16).ok(),
                );
                let named = [
                    ("lt", '<'),
                    ("gt", '>'),
                    ("amp", '&'),
                    ("quot", '"'),
                    ("apos", '\''),
                ]
                .into_iter()
                .find(|&(known, _)| known == name);
                let character = named
                    .map(|(_, c)| c)
                    .or_else(|| char::from_u32(code?))
                    .unwrap_or(char::REPLACEMENT_CHARACTER);
                content.push(
                    &character.to_string().replace('\r', "\n"),
                    std::iter::repeat(at),
                );
                through(";")
            } else {
                let length = prefix(rest, |c| c != '<' && c != '&');
                content.push(&rest[..length], at..);
                length
            };
        }
        content.places.push(end as u32);
        Ok(content)
    }

    fn parser(&self, content: &Content) -> Parser<'a> {
        Parser::new(
            self.text,
            tokens(&content.text, Dialect::Uppaal, |at| {
                content.places[at as usize]
            }),
            Dialect::Uppaal,
        )
    }

    /// Reads the whole of an element that is not blank. Gives its text too, on one line.
    fn parse<T>(
        &self,
        node: Node,
        rule: impl FnOnce(&mut Parser) -> Result<T>,
    ) -> Result<Option<(T, String)>> {
        let content = self.content(node)?;
        let mut parser = self.parser(&content);
        if parser.at_end() {
            return Ok(None);
        }
        let parsed = rule(&mut parser)?;
        parser
            .expect_end()
            .map(|()| Some((parsed, one_line(&content.text))))
    }

    fn declarations(&mut self, node: Node, out: &mut Vec<Declaration>) -> Vec<Diagnostic> {
        match self.content(node) {
            Ok(content) => parse::each(&mut self.parser(&content), |parser| {
                parse::declaration(parser, &mut self.old_syntax, out)
            }),
            Err(mistake) => vec![mistake],
        }
    }

    fn name(&self, node: Node) -> Result<Option<Name>> {
        let name = child(node, "name").map(|name| self.parse(name, |parser| parser.name("a name")));
        Ok(name.transpose()?.flatten().map(|(name, _)| name))
    }

    fn attribute(&self, node: Node, name: &str) -> Result<Name> {
        let attribute = node.attribute_node(name).ok_or_else(|| {
            self.span(node)
                .error(format!("this element needs the attribute `{name}`"))
        })?;
        let range = attribute.range_value();
        Ok(Name {
            text: attribute.value().into(),
            span: Span::new(self.start + range.start..self.start + range.end),
        })
    }

    fn reference(&self, node: Node, name: &str) -> Result<Name> {
        self.attribute(
            child(node, name).ok_or_else(|| {
                self.span(node)
                    .error(format!("this element needs a `<{name}>`"))
            })?,
            "ref",
        )
    }

    fn template(&mut self, node: Node) -> Result<Template> {
        let mut template = Template::new(
            self.name(node)?
                .ok_or_else(|| self.span(node).error("this template has no name"))?,
        );
        // Edges come last, so that their mistakes can name their locations.
        let (edges, others): (Vec<_>, Vec<_>) = node
            .children()
            .filter(Node::is_element)
            .partition(|part| part.has_tag_name("transition"));
        for part in others.into_iter().chain(edges) {
            if template.mistakes.len() >= crate::network::limits::MISTAKES {
                break;
            }
            if let Err(mistake) = self.part(part, &mut template) {
                template.mistakes.push(template.in_declarations(mistake));
            }
        }
        Ok(template)
    }

    fn part(&mut self, node: Node, template: &mut Template) -> Result<()> {
        match node.tag_name().name() {
            "name" => {}
            "parameter" => {
                let mut old_syntax = self.old_syntax;
                let parameters =
                    self.parse(node, |parser| parse::parameters(parser, &mut old_syntax))?;
                template.parameters.extend(
                    parameters
                        .into_iter()
                        .flat_map(|(parameters, _)| parameters),
                );
                self.old_syntax = old_syntax;
            }
            "declaration" => {
                for mistake in self.declarations(node, &mut template.declarations) {
                    template.mistakes.push(template.in_declarations(mistake));
                }
            }
            "location" => self.location(node, template)?,
            "branchpoint" => {
                let id = self.attribute(node, "id")?;
                template.branchpoints.push(Location::new(
                    id.text.clone(),
                    nameless(&id),
                    Urgency::Committed,
                ));
            }
            "init" if template.initial.is_some() => {
                return Err(self
                    .span(node)
                    .error("there is an initial location already"));
            }
            "init" => template.initial = Some(self.attribute(node, "ref")?),
            "transition" => self.edge(node, template)?,
            _ => self.ignore(node),
        }
        Ok(())
    }

    fn ignore(&mut self, node: Node) {
        let name = node.tag_name().name();
        self.warnings.push(
            self.span(node)
                .error(format!("the element `<{name}>` is ignored")),
        );
    }

    /// The labels of a location or an edge that count, each with its place among `kinds`.
    ///
    /// As in UPPAAL, a label of an unknown kind is skipped, and a label replaces an earlier one of its kind
    /// unless it is blank or a `select`.
    fn labels<'n, 'x>(
        &mut self,
        node: Node<'n, 'x>,
        kinds: &[&str],
    ) -> Result<Vec<(Node<'n, 'x>, usize)>> {
        let mut labels: Vec<(Node, usize)> = Vec::new();
        for label in node.children().filter(|child| child.has_tag_name("label")) {
            let name = self.attribute(label, "kind")?;
            let Some(kind) = kinds.iter().position(|&known| known == name.text) else {
                if !MEANINGLESS_LABELS.contains(&name.text.as_str()) {
                    let warning = name.span.error(format!(
                        "a label of the kind `{}` is ignored here",
                        name.text
                    ));
                    self.warnings
                        .push(warning.suggest(&name.text, kinds.iter().copied()));
                }
                continue;
            };
            if self
                .content(label)
                .is_ok_and(|content| self.parser(&content).at_end())
            {
                continue;
            }
            let earlier = labels
                .iter()
                .position(|&(_, known)| known == kind && name.text != "select");
            if let Some(earlier) = earlier {
                let (replaced, _) = labels.remove(earlier);
                let message = format!(
                    "this {} is ignored, as in UPPAAL, since another follows",
                    name.text
                );
                self.warnings.push(self.span(replaced).error(message));
            }
            labels.push((label, kind));
        }
        Ok(labels)
    }

    fn location(&mut self, node: Node, template: &mut Template) -> Result<()> {
        let id = self.attribute(node, "id")?;
        let flags = [
            ("committed", Urgency::Committed),
            ("urgent", Urgency::Urgent),
        ];
        let urgency = flags
            .into_iter()
            .find(|(flag, _)| child(node, flag).is_some())
            .unwrap_or_default()
            .1;
        let name = self.name(node)?.unwrap_or_else(|| nameless(&id));
        let mut location = Location::new(id.text, name, urgency);
        for (label, _) in self.labels(node, &["invariant"])? {
            match self.parse(label, |parser| parser.separated(",", Parser::expr)) {
                Ok(Some(invariant)) => (location.invariant, location.text) = invariant,
                Ok(None) => {}
                Err(mistake) => template
                    .mistakes
                    .push(template.in_location(mistake, &location.name)),
            }
        }
        template.locations.push(location);
        Ok(())
    }

    fn edge(&mut self, node: Node, template: &mut Template) -> Result<()> {
        let kinds = [
            ("select", Label::Select),
            ("guard", Label::Guard),
            ("synchronisation", Label::Sync),
            ("assignment", Label::Update),
        ];
        let mut edge = Edge::new(
            self.span(node),
            self.reference(node, "source")?,
            self.reference(node, "target")?,
        );
        for (label, kind) in self.labels(node, &kinds.map(|(name, _)| name))? {
            match self.parse(label, |parser| {
                parse::label(parser, kinds[kind].1, &mut edge)
            }) {
                Ok(parsed) => edge.texts.extend(parsed.map(|((), text)| text)),
                Err(mistake) => template.mistakes.push(template.in_edge(mistake, &edge)),
            }
        }
        template.edges.push(edge);
        Ok(())
    }

    /// Each formula keeps its line and its column, so that a mistake in it can be placed in the file.
    fn queries(&self, node: Node) -> Vec<StoredQuery> {
        let (mut queries, mut from, mut line) = (Vec::new(), 0, 1);
        for formula in node.children().filter_map(|query| child(query, "formula")) {
            let whole = || Content {
                text: self.span(formula).of(self.text).into(),
                places: vec![self.span(formula).start],
            };
            let content = self.content(formula).unwrap_or_else(|_| whole());
            if tokens(&content.text, Dialect::Query, |at| at)[0].0 == Token::End {
                continue;
            }
            let start = content.places[0] as usize;
            let line_start = self.text[..start].rfind('\n').map_or(0, |at| at + 1);
            line += self.text[std::mem::replace(&mut from, start)..start]
                .matches('\n')
                .count() as u32;
            let column = Source::new("", &self.text[line_start..])
                .position(Span::new(start - line_start..start))
                .1;
            queries.push(StoredQuery::new(&content.text, line, column));
        }
        queries
    }
}
