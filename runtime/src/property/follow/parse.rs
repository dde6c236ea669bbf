//! The text of `--follow`.

use super::{Follow, MOST_STEPS, too_long};
use std::collections::BTreeSet;
use tagen_lang::diagnostic::Result;
use tagen_lang::lexer::{Dialect, lex};
use tagen_lang::parser::Parser;

impl Follow {
    /// Reads `a; any*; (b | c)+; d?; first(e, f)`.
    pub(crate) fn parse(text: &str, compound: &BTreeSet<String>) -> Result<Self> {
        let tokens = lex(text, Dialect::Query, compound);
        let mut parser = Parser::new(text, tokens, Dialect::Query);
        let pattern = Self::parse_choice(&mut parser, text)?;
        parser.expect_end()?;
        Ok(pattern)
    }

    fn parse_choice(parser: &mut Parser, text: &str) -> Result<Self> {
        parser.nested(|parser| {
            let options = parser.separated("|", |parser| Self::parse_sequence(parser, text))?;
            Ok(Self::choice(options))
        })
    }

    fn parse_sequence(parser: &mut Parser, text: &str) -> Result<Self> {
        let parts = parser.separated(";", |parser| Self::parse_item(parser, text))?;
        Ok(Self::sequence(parts))
    }

    /// A name, perhaps with indices.
    fn parse_label(parser: &mut Parser, text: &str) -> Result<Self> {
        let start = parser.span();
        parser.name("a label, `any` or `(`")?;
        while parser.eat("[") {
            parser.expr()?;
            parser.expect("]")?;
        }
        let span = parser.since(start);
        Ok(Self::label_at(span.of(text).replace(' ', ""), span))
    }

    /// A step or a group, perhaps with `*`, `+` or `?`.
    fn parse_item(parser: &mut Parser, text: &str) -> Result<Self> {
        let start = parser.span();
        let item = if parser.eat("(") {
            let inner = Self::parse_choice(parser, text)?;
            parser.expect(")")?;
            inner
        } else if parser.eat_all(&["first", "("]) {
            let options = parser.separated(",", |parser| Self::parse_choice(parser, text))?;
            parser.expect(")")?;
            Self::first(options)
        } else if parser.eat("any") {
            Self::any()
        } else {
            Self::parse_label(parser, text)?
        };
        // `+` copies its item, so without this a short text could make a huge pattern.
        if item.steps() > MOST_STEPS {
            return Err(too_long(parser.since(start)));
        }
        Ok(if parser.eat("*") {
            item.repeat()
        } else if parser.eat("+") {
            Self::sequence([item.clone(), item.repeat()])
        } else if parser.eat("?") {
            Self::choice([item, Self::sequence([])])
        } else {
            item
        })
    }
}
