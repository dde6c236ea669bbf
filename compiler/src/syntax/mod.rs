//! The front ends, a folder each, and the choice among them.

mod paper;
mod tchecker;
mod uppaal;

use crate::network::Builder;
use std::collections::BTreeSet;
use std::path::Path;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{Dialect, Token, continues_name, is_blank, lex, prefix};
use tagen_lang::parser::Parser;
use tagen_lang::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Paper,
    TChecker,
    Xml,
    Xta,
}

/// The text from its first word on, past blanks and every format's comments.
fn without_preamble(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(is_blank);
        let end = if text.starts_with("/*") { "*/" } else { "\n" };
        match text.split_once(end) {
            Some((_, rest)) if ["#", "//", "/*"].iter().any(|mark| text.starts_with(mark)) => {
                text = rest
            }
            _ => return text,
        }
    }
}

impl Format {
    /// By the extension, unless the content plainly says otherwise.
    pub fn of(path: &Path, text: &str) -> Result<Self> {
        let start = without_preamble(text);
        let (word, rest) = start.split_at(prefix(start, continues_name));
        let lists_processes = || {
            let line = |line: &str| {
                line.trim_start()
                    .strip_prefix("system")
                    .is_some_and(|rest| !rest.trim_start().starts_with(':'))
            };
            text.contains("process") && text.split([';', '}', '\n']).any(line)
        };
        let extension = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        Ok(match extension.as_str() {
            _ if start.starts_with('<') => Self::Xml,
            _ if word.eq_ignore_ascii_case("specification") => Self::Paper,
            _ if matches!(word, "system" | "process" | "event" | "clock" | "int")
                && rest.trim_start().starts_with(':') =>
            {
                Self::TChecker
            }
            _ if lists_processes() => Self::Xta,
            "ta" => Self::Paper,
            "tck" => Self::TChecker,
            "xml" => Self::Xml,
            "xta" => Self::Xta,
            _ => {
                let at = text.len() - start.len();
                let error =
                    Span::new(at..at + word.len()).error("cannot tell the format of this model");
                return Err(
                    error.note("put it in a file named .ta (the paper's format), .tck (TChecker), or .xml or .xta (UPPAAL)")
                );
            }
        })
    }

    /// Reads as much as it can. The builder holds the mistakes.
    pub fn read(self, text: &str) -> Builder {
        let (dialect, read): (_, fn(&str, &mut Builder) -> Result<()>) = match self {
            Self::Paper => (Dialect::Paper, paper::read),
            Self::TChecker => (Dialect::TChecker, tchecker::read),
            Self::Xml => (Dialect::Uppaal, uppaal::read_xml),
            Self::Xta => (Dialect::Uppaal, uppaal::read_xta),
        };
        let mut builder = Builder::new(dialect);
        let outcome = read(text, &mut builder);
        builder.report(outcome);
        builder
    }
}

/// The text of a file. An encoding that XML declares counts, unless the bytes are plainly Unicode.
pub fn decode(bytes: &[u8]) -> String {
    let declared = || {
        let head = bytes
            .trim_ascii_start()
            .strip_prefix(b"<?xml")?
            .split(|&byte| byte == b'>')
            .next()?;
        let label = str::from_utf8(head)
            .ok()?
            .split_once("encoding")?
            .1
            .split(['"', '\''])
            .nth(1)?;
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
    };
    match declared().filter(|encoding| {
        encoding.output_encoding() != encoding_rs::UTF_8 && str::from_utf8(bytes).is_err()
    }) {
        Some(encoding) => text::normalise(&encoding.decode_without_bom_handling(bytes).0),
        None => text::decode(bytes),
    }
}

/// The tokens of a piece of a file, with their places in the whole by `place`.
fn tokens(piece: &str, dialect: Dialect, place: impl Fn(u32) -> u32) -> Vec<(Token, Span)> {
    let mut tokens = lex(piece, dialect, &BTreeSet::new());
    tokens
        .iter_mut()
        .for_each(|(_, span)| *span = Span::between(place(span.start), place(span.end)));
    tokens
}

fn file_parser(file: &str, dialect: Dialect) -> Parser<'_> {
    Parser::new(file, tokens(file, dialect, |at| at), dialect)
}

/// A parser of `piece` whose spans point into `file`. `offset_in_file` translates their ends.
fn piece_parser<'a>(
    file: &'a str,
    piece: &str,
    dialect: Dialect,
    offset_in_file: impl Fn(u32) -> u32,
) -> Parser<'a> {
    Parser::new(file, tokens(piece, dialect, offset_in_file), dialect)
}
