//! Runs the XML parser, on text that is safe to give it, and places its errors in the file.

use super::file::File;
use roxmltree::{Document, Error, ParsingOptions, TextPos};
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::lexer::is_blank;

/// How deep elements may nest. A model needs four levels.
const MOST_LEVELS: usize = 200;

/// How the markup that holds no tags opens and closes.
const OPAQUE_MARKUP: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];

pub(super) fn parse(file: File<'_>) -> Result<Document<'_>> {
    check_depth_and_entities(file.text)?;
    let options = ParsingOptions {
        // UPPAAL writes a `<!DOCTYPE>`.
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    let xml = file.text[file.xml_start..].trim_end_matches(is_blank);
    Document::parse_with_options(xml, options).map_err(|error| malformed(file, &error))
}

/// The XML parser recurses, and would expand entities. So this bounds the depth and refuses
/// entities, and leaves every other mistake to it.
fn check_depth_and_entities(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    let mut at = 0;
    while let Some(distance) = text[at..].find('<') {
        let start = at + distance;
        if let Some(length) = opaque_length(&text[start..]) {
            at = start + length;
            continue;
        }
        let span = Span::new(start..start + 1);
        let tag = inside_of_tag(&text[start + 1..]);
        if tag.starts_with("!ENTITY") {
            return Err(span.error("entities of one's own are not supported"));
        }
        if tag.starts_with('/') {
            // The text may close what it never opened.
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with('!') && !tag.ends_with('/') {
            depth += 1;
        }
        if depth > MOST_LEVELS {
            return Err(span.error(format!(
                "elements are nested too deeply: the limit is {MOST_LEVELS} levels"
            )));
        }
        at = start + 1 + tag.len();
    }
    Ok(())
}

/// If `text` starts with opaque markup, how far it is to the closing mark, or else to the end.
fn opaque_length(text: &str) -> Option<usize> {
    let (open, close) = OPAQUE_MARKUP
        .into_iter()
        .find(|(open, _)| text.starts_with(open))?;
    Some(match text[open.len()..].find(close) {
        Some(length) => open.len() + length,
        None => text.len(),
    })
}

/// What follows a `<`, up to a `>` outside quotes or up to any `<`, such as one inside a DOCTYPE.
fn inside_of_tag(text: &str) -> &str {
    let mut open_quote = None;
    for (at, c) in text.char_indices() {
        match (c, open_quote) {
            ('<', _) | ('>', None) => return &text[..at],
            ('"' | '\'', None) => open_quote = Some(c),
            (_, Some(quote)) if c == quote => open_quote = None,
            _ => {}
        }
    }
    text
}

fn malformed(file: File, error: &Error) -> Diagnostic {
    let position = error.pos();
    let at = match error {
        Error::UnexpectedEndOfStream | Error::UnclosedRootNode => file.text.len(),
        _ => file.xml_start + offset_of(position, &file.text[file.xml_start..]),
    };
    // The diagnostic shows the position itself.
    let reason = error.to_string().replace(&format!(" at {position}"), "");
    Span::new(at..at).error(format!("this is not well-formed XML: {reason}"))
}

/// Rows and columns count from 1, and columns count characters.
fn offset_of(position: TextPos, xml: &str) -> usize {
    let lines_before = xml.split_inclusive('\n').take(position.row as usize - 1);
    let line_start: usize = lines_before.map(str::len).sum();
    let characters_before = xml[line_start..].chars().take(position.col as usize - 1);
    line_start + characters_before.map(char::len_utf8).sum::<usize>()
}
