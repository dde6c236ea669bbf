//! A cursor over tokens. The grammar of expressions and types is in the modules below, and the
//! compiler's front ends add that of declarations and statements.

mod chain;
mod infix;
mod operand;
mod types;

use crate::ast::{Expr, Kind, Name};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lexer::{Dialect, Token};

/// How deep a model may nest its expressions and statements.
const MODEL_DEPTH: u32 = 500;
/// The same for a query, which may be read on a thread with a small stack.
const QUERY_DEPTH: u32 = 128;
/// The most characters of an unexpected token that a message quotes.
const LONGEST_QUOTE: usize = 60;

pub struct Parser<'a> {
    /// The text that the spans point into.
    text: &'a str,
    /// The last is [`Token::End`], which the cursor never passes.
    tokens: Vec<(Token, Span)>,
    at: usize,
    dialect: Dialect,
    /// How many recursive rules are running.
    nesting: u32,
    /// Whether `^` is a conjunction, as it is inside `go`.
    pub caret_conjoins: bool,
    /// Whether `label(…)` tests a location's label, rather than calling a function.
    pub labels: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, tokens: Vec<(Token, Span)>, dialect: Dialect) -> Self {
        debug_assert!(matches!(tokens.last(), Some((Token::End, _))));
        Self {
            text,
            tokens,
            at: 0,
            dialect,
            nesting: 0,
            caret_conjoins: false,
            labels: false,
        }
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)].0
    }

    pub fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// That of the last token taken, or of the first token if none has been.
    fn last_span(&self) -> Span {
        self.tokens[self.at.saturating_sub(1)].1
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    pub fn advance(&mut self) {
        self.at = (self.at + 1).min(self.tokens.len() - 1);
    }

    pub fn position(&self) -> usize {
        self.at
    }

    /// Goes back to an earlier [`Self::position`].
    pub fn rewind(&mut self, position: usize) {
        self.at = position;
    }

    pub fn at_end(&self) -> bool {
        *self.peek(0) == Token::End
    }

    /// Whether the token `ahead` of the cursor is this symbol or word.
    pub fn is(&self, ahead: usize, text: &str) -> bool {
        match self.peek(ahead) {
            Token::Symbol(symbol) => *symbol == text,
            Token::Name(name) => name == text,
            _ => false,
        }
    }

    /// Whether the cursor is at an operator that is spelt as this word. TChecker has none.
    fn at_word(&self, word: &str) -> bool {
        self.dialect != Dialect::TChecker && self.is(0, word)
    }

    /// Takes this symbol or word, if it is at the cursor.
    pub fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    /// Takes this sequence of tokens, or nothing.
    pub fn eat_all(&mut self, texts: &[&str]) -> bool {
        let found = texts
            .iter()
            .enumerate()
            .all(|(ahead, text)| self.is(ahead, text));
        if found {
            self.at += texts.len();
        }
        found
    }

    /// The error for a cursor that is not at `what`.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let span = self.span();
        match self.peek(0) {
            Token::Bad(reason) => span.error(reason),
            Token::End => span.error(format!("expected {what}, but the text ends here")),
            Token::Symbol(symbol) => span.error(format!("expected {what}, found `{symbol}`")),
            _ => {
                let found: String = span.of(self.text).chars().take(LONGEST_QUOTE).collect();
                span.error(format!("expected {what}, found `{found}`"))
            }
        }
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub fn expect_end(&self) -> Result<()> {
        if self.at_end() {
            Ok(())
        } else {
            Err(self.expected("nothing more"))
        }
    }

    pub fn name(&mut self, what: &str) -> Result<Name> {
        let Token::Name(text) = self.peek(0) else {
            return Err(self.expected(what));
        };
        let name = Name {
            text: text.clone(),
            span: self.span(),
        };
        self.advance();
        Ok(name)
    }

    /// One or more items with `separator` between them.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Runs a rule that may recurse, within the limit on nesting.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_depth(self.nesting + 1, self.span())?;
        self.nesting += 1;
        let result = rule(self);
        self.nesting -= 1;
        result
    }

    fn check_depth(&self, depth: u32, span: Span) -> Result<()> {
        let limit = if self.dialect == Dialect::Query {
            QUERY_DEPTH
        } else {
            MODEL_DEPTH
        };
        if depth > limit {
            return Err(span.error(format!(
                "this is nested too deeply: the limit is {limit} levels"
            )));
        }
        Ok(())
    }

    /// An expression from `start` to the cursor. A loop can build a deep tree without recursing,
    /// so its height is checked too.
    fn node(&self, kind: Kind, start: Span) -> Result<Expr> {
        let expr = Expr::new(kind, self.since(start));
        self.check_depth(expr.depth, self.last_span())?;
        Ok(expr)
    }
}
