//! Cuts a file into declarations: fields between colons, then attributes between braces.
//!
//! A [`Name`] here is any piece of text with its place, whether or not it is an identifier.

use crate::network::Builder;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{is_blank, prefix};

/// `keyword:field:field{key:value : key:value}`
pub(super) struct Declaration {
    pub span: Span,
    pub keyword: Name,
    pub fields: Vec<Name>,
    pub attributes: Vec<Attribute>,
}

pub(super) struct Attribute {
    pub key: Name,
    /// Empty for a flag, such as `initial:`.
    pub value: Name,
}

impl Declaration {
    /// The value of each attribute with this key, since a key may be repeated.
    pub fn values(&self, key: &str) -> impl Iterator<Item = &Name> {
        self.attributes
            .iter()
            .filter(move |attribute| attribute.key.text == key)
            .map(|attribute| &attribute.value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.values(key).next().is_some()
    }
}

/// `text`, which is at `start` in the file, without the blanks round it.
fn trimmed(text: &str, start: usize) -> Name {
    let first = start + prefix(text, is_blank);
    let text = text.trim_matches(is_blank);
    Name {
        text: text.into(),
        span: Span::new(first..first + text.len()),
    }
}

/// `text`, which is at `start` in the file, cut at each `separator` and trimmed.
pub(super) fn pieces(text: &str, mut start: usize, separator: char) -> Vec<Name> {
    let mut pieces = Vec::new();
    for piece in text.split(separator) {
        pieces.push(trimmed(piece, start));
        start += piece.len() + separator.len_utf8();
    }
    pieces
}

/// The declarations of a file. After a mistake, reading goes on at the next line.
pub(super) fn split(text: &str, builder: &mut Builder) -> Vec<Declaration> {
    let text = without_comments(text);
    let mut declarations = Vec::new();
    let mut at = prefix(&text, is_blank);
    while at < text.len() && !builder.is_hopeless() {
        match declaration(&text, &mut at) {
            Ok(declaration) => declarations.push(declaration),
            Err(mistake) => builder.mistake(mistake),
        }
        at += first_line(&text[at..]).len();
        at += prefix(&text[at..], is_blank);
    }
    declarations
}

/// Each byte of a comment becomes a blank, so that all else keeps its offset.
fn without_comments(text: &str) -> String {
    let blank_out = |line: &str| {
        let (code, comment) = line.split_at(prefix(line, |c| c != '#'));
        format!("{code}{}", " ".repeat(comment.len()))
    };
    let lines: Vec<_> = text.split('\n').map(blank_out).collect();
    lines.join("\n")
}

fn first_line(text: &str) -> &str {
    &text[..prefix(text, |c| c != '\n')]
}

/// Reads from `at`, and leaves it on the declaration's last line.
fn declaration(text: &str, at: &mut usize) -> Result<Declaration> {
    let start = *at;
    *at += prefix(&text[start..], |c| c != '{' && c != '\n');
    let mut fields = pieces(&text[start..*at], start, ':');
    let keyword = fields.remove(0);
    let attributes = if text[*at..].starts_with('{') {
        braces(text, at)?
    } else {
        Vec::new()
    };
    Ok(Declaration {
        span: Span::new(start..*at),
        keyword,
        fields,
        attributes,
    })
}

/// Reads from the `{` at `at`, and leaves `at` after the `}`, which must end its line.
fn braces(text: &str, at: &mut usize) -> Result<Vec<Attribute>> {
    let inside = *at + 1;
    let end = inside + prefix(&text[inside..], |c| c != '}' && c != '{');
    if !text[end..].starts_with('}') {
        return Err(Span::new(*at..inside).error("this `{` is never closed"));
    }
    *at = end + 1;
    let attributes = attributes(pieces(&text[inside..end], inside, ':'))?;
    let extra = trimmed(first_line(&text[*at..]), *at);
    if !extra.text.is_empty() {
        return Err(extra.span.error("expected the end of the line"));
    }
    Ok(attributes)
}

/// Pairs up `pieces`, in which keys and values alternate.
fn attributes(pieces: Vec<Name>) -> Result<Vec<Attribute>> {
    let mut attributes = Vec::new();
    let mut pieces = pieces.into_iter();
    while let Some(key) = pieces.next() {
        match pieces.next() {
            Some(_) if key.text.is_empty() => {
                return Err(key.span.error("expected the name of an attribute"));
            }
            Some(value) => attributes.push(Attribute { key, value }),
            // The braces are empty, or a colon follows the last attribute.
            None if key.text.is_empty() => {}
            None => {
                let message = "expected an attribute, as `name:value` or `name:`";
                return Err(key.span.error(message));
            }
        }
    }
    Ok(attributes)
}
