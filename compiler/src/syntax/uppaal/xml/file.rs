//! The text and the attributes of elements, with their places in the file.

use super::content::Content;
use crate::syntax::piece_parser;
use roxmltree::Node;
use std::ops::Range;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{Dialect, is_blank, prefix};
use tagen_lang::parser::Parser;
use tagen_lang::text::one_line;

#[derive(Clone, Copy)]
pub(super) struct File<'a> {
    pub text: &'a str,
    /// Where the XML starts, after any blanks. The XML parser's offsets count from here.
    pub xml_start: usize,
}

/// What a rule of the grammar made of an element.
pub(super) struct Parsed<T> {
    pub value: T,
    /// The element's text, on one line.
    pub text: String,
}

impl<'a> File<'a> {
    pub fn new(text: &'a str) -> Self {
        let xml_start = prefix(text, is_blank);
        Self { text, xml_start }
    }

    pub fn span(self, node: Node) -> Span {
        self.span_of_range(node.range())
    }

    fn span_of_range(self, in_xml: Range<usize>) -> Span {
        Span::new(self.xml_start + in_xml.start..self.xml_start + in_xml.end)
    }

    /// The text of an element, which must hold no other.
    pub fn content(self, node: Node) -> Result<Content> {
        if let Some(inner) = node.first_element_child() {
            return Err(self.span(inner).error("expected text; write `<` as `&lt;`"));
        }
        Ok(Content::decode(self.text, self.between_tags(node)))
    }

    fn between_tags(self, node: Node) -> Range<usize> {
        // An attribute may hold a `>`, so the search for the end of the tag starts after them.
        let search_start = match node.attributes().next_back() {
            Some(last) => self.xml_start + last.range().end,
            None => self.xml_start + node.range().start,
        };
        let node_end = self.xml_start + node.range().end;
        let start = search_start + prefix(&self.text[search_start..node_end], |c| c != '>') + 1;
        // `<empty/>` has no closing tag.
        let length = self.text[start..node_end].rfind('<').unwrap_or(0);
        start..start + length
    }

    pub fn parser(self, content: &Content) -> Parser<'a> {
        let offset_in_file = |offset| content.offset_in_file(offset);
        piece_parser(self.text, &content.text, Dialect::Uppaal, offset_in_file)
    }

    /// Whether an element holds nothing but blanks and comments.
    pub fn is_blank(self, node: Node) -> bool {
        self.content(node)
            .is_ok_and(|content| self.parser(&content).at_end())
    }

    /// Reads the whole of an element, unless it is blank.
    pub fn parse<T>(
        self,
        node: Node,
        rule: impl FnOnce(&mut Parser) -> Result<T>,
    ) -> Result<Option<Parsed<T>>> {
        let content = self.content(node)?;
        let mut parser = self.parser(&content);
        if parser.at_end() {
            return Ok(None);
        }
        let value = rule(&mut parser)?;
        parser.expect_end()?;
        let text = one_line(&content.text);
        Ok(Some(Parsed { value, text }))
    }

    /// The value of an attribute that the element must have.
    pub fn attribute(self, node: Node, name: &str) -> Result<Name> {
        let Some(attribute) = node.attribute_node(name) else {
            let message = format!("this element needs the attribute `{name}`");
            return Err(self.span(node).error(message));
        };
        Ok(Name {
            text: attribute.value().into(),
            span: self.span_of_range(attribute.range_value()),
        })
    }
}
