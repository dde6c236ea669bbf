//! The grammar of declarations, functions and labels, which both formats share, and the recovery
//! from mistakes in it.

mod declaration;
mod label;
mod statement;

pub(super) use declaration::{declaration, parameters, parenthesised_parameters};
pub(super) use label::{Label, label};

use super::tree::Binding;
use crate::network::limits;
use tagen_lang::ast::Expr;
use tagen_lang::diagnostic::{Diagnostic, Result};
use tagen_lang::lexer::Token;
use tagen_lang::parser::Parser;

/// The words with which only a declaration can begin.
const TYPE_WORDS: [&str; 15] = [
    "int",
    "bool",
    "clock",
    "chan",
    "double",
    "string",
    "void",
    "struct",
    "scalar",
    "const",
    "meta",
    "urgent",
    "broadcast",
    "hybrid",
    "typedef",
];

/// Whether the token `ahead` of the cursor is a word, which may be a keyword.
fn is_name(parser: &Parser, ahead: usize) -> bool {
    matches!(parser.peek(ahead), Token::Name(_))
}

fn is_one_of(parser: &Parser, ahead: usize, texts: &[&str]) -> bool {
    texts.iter().any(|text| parser.is(ahead, text))
}

/// `name : type`
fn binding(parser: &mut Parser) -> Result<Binding> {
    let name = parser.name("a name")?;
    parser.expect(":")?;
    let domain = parser.ty()?;
    Ok(Binding { name, domain })
}

/// One or more, with commas between them.
pub(super) fn expressions(parser: &mut Parser) -> Result<Vec<Expr>> {
    parser.separated(",", Parser::expr)
}

/// Skips a declaration, or a block, without reading it.
pub(super) fn skip_declaration(parser: &mut Parser) {
    let mut open_braces = 0_usize;
    while !parser.at_end() {
        let is_semicolon = parser.is(0, ";");
        let closes = parser.is(0, "}");
        if parser.is(0, "{") {
            open_braces += 1;
        } else if closes && open_braces > 0 {
            open_braces -= 1;
        }
        parser.advance();
        // A declaration goes on after the braces of an initialiser.
        let ends_block = closes && !is_one_of(parser, 0, &[";", ","]);
        if open_braces == 0 && (is_semicolon || ends_block) {
            return;
        }
    }
}

/// Reads `item` until the end of the text, and goes on after mistakes, which it returns.
pub(super) fn until_end(
    parser: &mut Parser,
    mut item: impl FnMut(&mut Parser) -> Result<()>,
) -> Vec<Diagnostic> {
    let mut mistakes = Vec::new();
    while !parser.at_end() && mistakes.len() < limits::MISTAKES {
        let start = parser.position();
        if let Err(mistake) = item(parser) {
            mistakes.push(mistake);
            parser.rewind(start);
            skip_declaration(parser);
        }
    }
    mistakes
}
