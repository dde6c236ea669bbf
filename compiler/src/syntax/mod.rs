//! The front ends, a folder each, and the choice among them.
//!
//! Each fills a [`Builder`](crate::network::Builder). It reports to the builder the mistakes after
//! which it can go on, and returns the one after which it cannot.

mod encoding;
mod format;
mod paper;
mod tchecker;
mod uppaal;

pub use encoding::decode;
pub use format::Format;

use std::collections::BTreeSet;
use tagen_lang::diagnostic::Span;
use tagen_lang::lexer::{Dialect, Token, lex};
use tagen_lang::parser::Parser;

fn tokens(text: &str, dialect: Dialect) -> Vec<(Token, Span)> {
    let compound_names = BTreeSet::new();
    lex(text, dialect, &compound_names)
}

fn file_parser(file: &str, dialect: Dialect) -> Parser<'_> {
    Parser::new(file, tokens(file, dialect), dialect)
}

/// A parser of `piece` whose spans point into `file`. `offset_in_file` translates their ends.
fn piece_parser<'a>(
    file: &'a str,
    piece: &str,
    dialect: Dialect,
    offset_in_file: impl Fn(u32) -> u32,
) -> Parser<'a> {
    let mut tokens = tokens(piece, dialect);
    for (_, span) in &mut tokens {
        *span = Span::between(offset_in_file(span.start), offset_in_file(span.end));
    }
    Parser::new(file, tokens, dialect)
}
