//! The text of `--follow`.

use super::{Follow, MOST_STEPS, Pattern, too_long};
use std::collections::BTreeSet;
use tagen_lang::diagnostic::Result;
use tagen_lang::lexer::{Dialect, lex};
use tagen_lang::parser::Parser;

impl Follow {
    /// Reads `a; any*; (b | c)+; d?; first(e, f)`.
    pub(crate) fn parse(text: &str, compound: &BTreeSet<String>) -> Result<Self> {
        let mut parser = Parser::new(text, lex(text, Dialect::Query, compound), Dialect::Query);
        let pattern = Self::parse_choice(&mut parser, text)?;
        parser.expect_end().map(|()| pattern)
    }

    fn parse_choice(parser: &mut Parser, text: &str) -> Result<Self> {
        let sequence = |parser: &mut Parser| {
            parser
                .separated(";", |parser| Self::parse_item(parser, text))
                .map(Self::sequence)
        };
        parser.nested(|parser| parser.separated("|", sequence).map(Self::choice))
    }

    fn parse_item(parser: &mut Parser, text: &str) -> Result<Self> {
        let start = parser.span();
        let item = if parser.eat("(") {
            Self::parse_choice(parser, text).and_then(|inner| parser.expect(")").map(|()| inner))?
        } else if parser.eat_all(&["first", "("]) {
            let options = parser.separated(",", |parser| Self::parse_choice(parser, text))?;
            parser.expect(")").map(|()| Self::first(options))?
        } else if parser.eat("any") {
            Self::any()
        } else {
            parser.name("a label, `any` or `(`")?;
            while parser.eat("[") {
                parser.expr()?;
                parser.expect("]")?;
            }
            let span = parser.since(start);
            Self(Pattern::Step(Some((span.of(text).replace(' ', ""), span))))
        };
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
