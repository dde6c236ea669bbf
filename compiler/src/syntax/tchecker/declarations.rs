//! Cuts a file into declarations: fields between colons, then attributes between braces.

use crate::network::Builder;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{is_blank, prefix};

pub(super) struct Declaration {
    pub span: Span,
    pub keyword: Name,
    pub fields: Vec<Name>,
    /// Keys and values.
    pub attributes: Vec<(Name, Name)>,
}

/// The piece of `text` that starts at `start` in the file, cut at each `separator` and trimmed.
pub(super) fn pieces(text: &str, mut start: usize, separator: char) -> Vec<Name> {
    let piece = |piece: &str| {
        let (trimmed, first) = (
            piece.trim_matches(is_blank),
            start + prefix(piece, is_blank),
        );
        start += piece.len() + 1;
        Name {
            text: trimmed.into(),
            span: Span::new(first..first + trimmed.len()),
        }
    };
    text.split(separator).map(piece).collect()
}

pub(super) fn split(text: &str, builder: &mut Builder) -> Vec<Declaration> {
    // Comments become blanks, so that every place stays what it was.
    let blank_out = |line: &str| {
        let code = prefix(line, |c| c != '#' && c != '\n');
        format!(
            "{}{}",
            &line[..code],
            " ".repeat(line.trim_end_matches('\n').len() - code)
        )
    };
    let text = text
        .split('\n')
        .map(blank_out)
        .collect::<Vec<_>>()
        .join("\n");
    let (mut declarations, mut at) = (Vec::new(), prefix(&text, is_blank));
    while at < text.len() && !builder.is_hopeless() {
        let outcome = declaration(&text, &mut at);
        declarations.extend(builder.report(outcome));
        at += prefix(&text[at..], |c| c != '\n');
        at += prefix(&text[at..], is_blank);
    }
    declarations
}

/// Reads from `at`, and leaves it on the declaration's last line.
fn declaration(text: &str, at: &mut usize) -> Result<Declaration> {
    let start = *at;
    *at += prefix(&text[start..], |c| c != '{' && c != '\n');
    let mut fields = pieces(&text[start..*at], start, ':');
    let mut attributes = Vec::new();
    if text[*at..].starts_with('{') {
        let inside = *at + 1;
        let end = inside + prefix(&text[inside..], |c| c != '}' && c != '{');
        if !text[end..].starts_with('}') {
            return Err(Span::new(*at..inside).error("this `{` is never closed"));
        }
        *at = end + 1;
        let mut parts = pieces(&text[inside..end], inside, ':').into_iter();
        while let Some(key) = parts.next() {
            match parts.next() {
                Some(_) if key.text.is_empty() => {
                    return Err(key.span.error("expected the name of an attribute"));
                }
                Some(value) => attributes.push((key, value)),
                None if key.text.is_empty() => {}
                None => {
                    return Err(key
                        .span
                        .error("expected an attribute, as `name:value` or `name:`"));
                }
            }
        }
        let rest = &text[*at..][..prefix(&text[*at..], |c| c != '\n')];
        if let Some(extra) = pieces(rest, *at, '\n')
            .pop()
            .filter(|extra| !extra.text.is_empty())
        {
            return Err(extra.span.error("expected the end of the line"));
        }
    }
    Ok(Declaration {
        span: Span::new(start..*at),
        keyword: fields.remove(0),
        fields,
        attributes,
    })
}
