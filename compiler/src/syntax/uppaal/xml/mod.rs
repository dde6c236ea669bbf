//! The XML format. No DTD is read and no entity is defined, so nothing outside the file is ever
//! loaded.

mod content;
mod file;
mod queries;
mod sketch;
mod template;
mod well_formed;

use super::parse;
use super::tree::{Declaration, Document, Version};
use crate::network::Builder;
use file::File;
use roxmltree::Node;
use tagen_lang::diagnostic::{Diagnostic, Result};

/// What is learnt on the way through a file.
struct Reader<'a> {
    file: File<'a>,
    version: Version,
    warnings: Vec<Diagnostic>,
}

pub(super) fn document(text: &str, builder: &mut Builder) -> Result<Document> {
    let file = File::new(text);
    let xml = well_formed::parse(file)?;
    let root = xml.root_element();
    if !root.has_tag_name("nta") && !root.has_tag_name("project") {
        let message = "expected a UPPAAL model, whose root is `<nta>`";
        return Err(file.span(root).error(message));
    }
    let mut reader = Reader {
        file,
        version: Version::Undecided,
        warnings: Vec::new(),
    };
    let mut document = Document::new(text);
    for node in root.children().filter(Node::is_element) {
        match node.tag_name().name() {
            "declaration" | "instantiation" | "system" => {
                for mistake in reader.declarations(node, &mut document.declarations) {
                    builder.mistake(mistake);
                }
            }
            "template" => match reader.template(node) {
                Ok(template) => {
                    document.templates.push(template);
                    let sketches = &mut builder.network.description.sketches;
                    sketches.extend(sketch::sketch(file, node));
                }
                Err(mistake) => builder.mistake(mistake),
            },
            "queries" => {
                let queries = queries::stored(file, node);
                builder.network.description.queries.extend(queries);
            }
            "imports" | "lsc" | "option" => {}
            _ => reader.warn_ignored(node),
        }
    }
    builder.warnings.extend(reader.warnings);
    document.version = reader.version;
    Ok(document)
}

/// The first child element of this name.
fn child<'a, 'input>(node: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    node.children().find(|child| child.has_tag_name(name))
}

impl Reader<'_> {
    /// Appends the declarations in an element, and returns the mistakes.
    fn declarations(&mut self, node: Node, out: &mut Vec<Declaration>) -> Vec<Diagnostic> {
        match self.file.content(node) {
            Ok(content) => parse::until_end(&mut self.file.parser(&content), |parser| {
                parse::declaration(parser, &mut self.version, out)
            }),
            Err(mistake) => vec![mistake],
        }
    }

    fn warn_ignored(&mut self, node: Node) {
        let message = format!("the element `<{}>` is ignored", node.tag_name().name());
        self.warnings.push(self.file.span(node).error(message));
    }
}
