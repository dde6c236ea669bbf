//! A `<template>`, with its locations and its edges.

use super::{Reader, child};
use crate::network::limits;
use crate::syntax::uppaal::parse::{self, Label};
use crate::syntax::uppaal::tree::{Edge, Location, Template};
use roxmltree::Node;
use tagen_lang::ast::Name;
use tagen_lang::description::Urgency;
use tagen_lang::diagnostic::Result;
use tagen_lang::text::one_line;

/// The kinds of an edge's labels, by their names in XML.
const EDGE_LABELS: [(&str, Label); 4] = [
    ("select", Label::Select),
    ("guard", Label::Guard),
    ("synchronisation", Label::Sync),
    ("assignment", Label::Update),
];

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

/// A `<label>` that counts.
struct LabelNode<'a, 'input> {
    node: Node<'a, 'input>,
    /// An index into the kinds that were asked for.
    kind: usize,
}

/// What UPPAAL calls a location that has only an id.
fn default_name(id: &Name) -> Name {
    Name {
        text: format!("_{}", one_line(&id.text)),
        span: id.span,
    }
}

impl Reader<'_> {
    /// It fails only for want of a name. The template keeps its other mistakes.
    pub(super) fn template(&mut self, node: Node) -> Result<Template> {
        let Some(name) = self.name(node)? else {
            return Err(self.file.span(node).error("this template has no name"));
        };
        let mut template = Template::new(name);
        // Edges come last, so that their mistakes can name their locations.
        let (edges, others): (Vec<_>, Vec<_>) = node
            .children()
            .filter(Node::is_element)
            .partition(|part| part.has_tag_name("transition"));
        for part in others.into_iter().chain(edges) {
            if template.mistakes.len() >= limits::MISTAKES {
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
            "parameter" => self.parameters(node, template)?,
            "declaration" => {
                for mistake in self.declarations(node, &mut template.declarations) {
                    template.mistakes.push(template.in_declarations(mistake));
                }
            }
            "location" => self.location(node, template)?,
            "branchpoint" => {
                let id = self.file.attribute(node, "id")?;
                let name = default_name(&id);
                template
                    .branchpoints
                    .push(Location::branchpoint(id.text, name));
            }
            "init" if template.initial.is_some() => {
                let message = "there is an initial location already";
                return Err(self.file.span(node).error(message));
            }
            "init" => template.initial = Some(self.file.attribute(node, "ref")?),
            "transition" => self.edge(node, template)?,
            _ => self.warn_ignored(node),
        }
        Ok(())
    }

    /// The `<name>` of an element, unless it is missing or blank.
    fn name(&self, node: Node) -> Result<Option<Name>> {
        let Some(name) = child(node, "name") else {
            return Ok(None);
        };
        let parsed = self.file.parse(name, |parser| parser.name("a name"))?;
        Ok(parsed.map(|parsed| parsed.value))
    }

    fn parameters(&mut self, node: Node, template: &mut Template) -> Result<()> {
        // A list with a mistake in it tells nothing of the version.
        let mut version = self.version;
        let parsed = self
            .file
            .parse(node, |parser| parse::parameters(parser, &mut version))?;
        self.version = version;
        if let Some(parsed) = parsed {
            template.parameters.extend(parsed.value);
        }
        Ok(())
    }

    fn location(&mut self, node: Node, template: &mut Template) -> Result<()> {
        let id = self.file.attribute(node, "id")?;
        let urgency = if child(node, "committed").is_some() {
            Urgency::Committed
        } else if child(node, "urgent").is_some() {
            Urgency::Urgent
        } else {
            Urgency::None
        };
        let name = self.name(node)?.unwrap_or_else(|| default_name(&id));
        let mut location = Location::new(id.text, name, urgency);
        for label in self.labels(node, &["invariant"])? {
            match self.file.parse(label.node, parse::expressions) {
                Ok(Some(parsed)) => {
                    location.invariant = parsed.value;
                    location.text = parsed.text;
                }
                Ok(None) => {}
                Err(mistake) => {
                    let mistake = template.in_location(mistake, &location.name);
                    template.mistakes.push(mistake);
                }
            }
        }
        template.locations.push(location);
        Ok(())
    }

    fn edge(&mut self, node: Node, template: &mut Template) -> Result<()> {
        let source = self.end_of_edge(node, "source")?;
        let target = self.end_of_edge(node, "target")?;
        let mut edge = Edge::new(self.file.span(node), source, target);
        for label in self.labels(node, &EDGE_LABELS.map(|(name, _)| name))? {
            let (_, kind) = EDGE_LABELS[label.kind];
            let outcome = self
                .file
                .parse(label.node, |parser| parse::label(parser, kind, &mut edge));
            match outcome {
                Ok(Some(parsed)) => edge.texts.push(parsed.text),
                Ok(None) => {}
                Err(mistake) => template.mistakes.push(template.in_edge(mistake, &edge)),
            }
        }
        template.edges.push(edge);
        Ok(())
    }

    /// The id in `<source ref="id"/>` or `<target ref="id"/>`.
    fn end_of_edge(&self, edge: Node, tag: &str) -> Result<Name> {
        let Some(end) = child(edge, tag) else {
            let message = format!("this element needs a `<{tag}>`");
            return Err(self.file.span(edge).error(message));
        };
        self.file.attribute(end, "ref")
    }

    /// The labels of a location or an edge that count.
    ///
    /// As in UPPAAL, a label that is of none of the `kinds` is skipped, and a label replaces an
    /// earlier one of its kind unless it is blank or a `select`.
    fn labels<'a, 'input>(
        &mut self,
        parent: Node<'a, 'input>,
        kinds: &[&str],
    ) -> Result<Vec<LabelNode<'a, 'input>>> {
        let mut labels: Vec<LabelNode> = Vec::new();
        for node in parent.children().filter(|node| node.has_tag_name("label")) {
            let name = self.file.attribute(node, "kind")?;
            let Some(kind) = kinds.iter().position(|&known| known == name.text) else {
                self.warn_of_unknown_label(&name, kinds);
                continue;
            };
            if self.file.is_blank(node) {
                continue;
            }
            if name.text != "select"
                && let Some(earlier) = labels.iter().position(|label| label.kind == kind)
            {
                let replaced = self.file.span(labels.remove(earlier).node);
                self.warnings.push(replaced.error(format!(
                    "this {} is ignored, as in UPPAAL, since another follows",
                    name.text
                )));
            }
            labels.push(LabelNode { node, kind });
        }
        Ok(labels)
    }

    fn warn_of_unknown_label(&mut self, kind: &Name, known: &[&str]) {
        let Name { text, span } = kind;
        if !MEANINGLESS_LABELS.contains(&text.as_str()) {
            let warning = span.error(format!("a label of the kind `{text}` is ignored here"));
            self.warnings
                .push(warning.suggest(text, known.iter().copied()));
        }
    }
}
