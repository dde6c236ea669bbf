//! The grammar of the paper's figure. Keywords may be in any case where they cannot be names.

use super::{Automaton, Comparison, Constraint, Fraction, Invariant, Specification, Transition};
use crate::network::Builder;
use crate::syntax::file_parser;
use tagen_lang::arithmetic::Operator;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{Dialect, Token};
use tagen_lang::parser::Parser;

const RELATIONS: [(&str, Operator); 6] = [
    ("<", Operator::Less),
    ("<=", Operator::AtMost),
    ("=", Operator::Equal),
    ("==", Operator::Equal),
    (">=", Operator::AtLeast),
    (">", Operator::Greater),
];

struct Reader<'a> {
    parser: Parser<'a>,
    builder: &'a mut Builder,
}

pub(super) fn specification(text: &str, builder: &mut Builder) -> Result<Specification> {
    let mut reader = Reader {
        parser: file_parser(text, Dialect::Paper),
        builder,
    };
    reader.keyword("specification")?;
    let name = reader.parser.name("the name of the specification")?;
    reader.keyword("Clocks")?;
    let clocks = reader.names_before("States")?;
    let states = reader.names_before("Labels")?;
    let labels = reader.names_before("Automata")?;
    let mut automata = Vec::new();
    while reader.parser.is(0, "(") {
        automata.push(reader.automaton()?);
    }
    if automata.is_empty() {
        return Err(reader.parser.expected("an automaton, in parentheses"));
    }
    if !reader.is_keyword(0, "nil") {
        return Err(reader.parser.expected("`(` or `nil`"));
    }
    reader.parser.advance();
    reader.keyword("end")?;
    reader.parser.expect_end()?;
    Ok(Specification {
        name,
        clocks,
        states,
        labels,
        automata,
    })
}

impl Reader<'_> {
    /// Whether the token `ahead` of the cursor is this symbol, or this word in any case.
    fn is_keyword(&self, ahead: usize, word: &str) -> bool {
        matches!(self.parser.peek(ahead), Token::Name(name) if name.eq_ignore_ascii_case(word))
            || self.parser.is(ahead, word)
    }

    fn keyword(&mut self, word: &str) -> Result<()> {
        if !self.is_keyword(0, word) {
            return Err(self.parser.expected(&format!("`{word}`")));
        }
        self.parser.advance();
        Ok(())
    }

    /// Whether a list ends here. `nil` always ends it, but `Nil` or `NIL` only before `follower`,
    /// since elsewhere it is a name.
    fn at_nil(&self, follower: &str) -> bool {
        self.parser.is(0, "nil") || self.at_nil_and(follower)
    }

    fn at_nil_and(&self, follower: &str) -> bool {
        self.is_keyword(0, "nil") && self.is_keyword(1, follower)
    }

    /// Names, `nil`, and the word or symbol that follows.
    fn names_before(&mut self, follower: &str) -> Result<Vec<Name>> {
        let mut names = Vec::new();
        while !self.at_nil(follower) && matches!(self.parser.peek(0), Token::Name(_)) {
            names.push(self.parser.name("a name")?);
        }
        let Err(error) = self.end_of_list(follower) else {
            return Ok(names);
        };
        // Where `nil` was forgotten, the follower has been taken for one more name.
        let is_follower = |name: &&Name| name.text.eq_ignore_ascii_case(follower);
        match names.iter().find(is_follower) {
            Some(Name { text, span }) => Err(span.error(format!("expected `nil` before `{text}`"))),
            None => Err(error),
        }
    }

    fn end_of_list(&mut self, follower: &str) -> Result<()> {
        if !self.at_nil(follower) {
            return Err(self.parser.expected("a name or `nil`"));
        }
        self.parser.advance();
        self.keyword(follower)
    }

    fn automaton(&mut self) -> Result<Automaton> {
        let span = self.parser.span();
        self.parser.expect("(")?;
        self.keyword("Locations")?;
        let locations = self.names_before("Labels")?;
        let labels = self.names_before("Invariants")?;
        let invariants = self.items_before("Transitions", Self::at_invariant, Self::invariant)?;
        let transitions = self.items_before(")", Self::at_transition, Self::transition)?;
        self.parser.expect(".")?;
        Ok(Automaton {
            span,
            locations,
            labels,
            invariants,
            transitions,
        })
    }

    /// Items, `nil` and `follower`. After a mistake, reading goes on where `at_item` holds.
    fn items_before<T>(
        &mut self,
        follower: &str,
        at_item: fn(&Self) -> bool,
        item: fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.at_nil(follower) {
            let start = self.parser.span();
            match item(self) {
                Ok(item) => items.push(item),
                Err(error) => {
                    let recovered = self.skip_item(start, follower, at_item);
                    if !recovered {
                        return Err(error);
                    }
                    self.builder.mistake(error);
                }
            }
        }
        self.end_of_list(follower)?;
        Ok(items)
    }

    /// Skips the rest of the item that began at `start`. Tells whether it found the next item or
    /// the end of the list.
    fn skip_item(&mut self, start: Span, follower: &str, at_item: fn(&Self) -> bool) -> bool {
        loop {
            let has_moved = self.parser.span() != start;
            if has_moved && (at_item(self) || self.at_nil_and(follower)) {
                return true;
            }
            if self.parser.at_end() || self.is_keyword(0, follower) || self.builder.is_hopeless() {
                return false;
            }
            self.parser.advance();
        }
    }

    /// `location :`
    fn at_invariant(&self) -> bool {
        self.parser.is(1, ":")
    }

    fn invariant(&mut self) -> Result<Invariant> {
        let location = self.parser.name("a location or `nil`")?;
        self.parser.expect(":")?;
        let constraint = self.constraint()?;
        Ok(Invariant {
            location,
            constraint,
        })
    }

    /// `source, label :`
    fn at_transition(&self) -> bool {
        self.parser.is(1, ",") && self.parser.is(3, ":")
    }

    fn transition(&mut self) -> Result<Transition> {
        let source = self.parser.name("a location or `nil`")?;
        self.parser.expect(",")?;
        let label = self.parser.name("a label")?;
        self.parser.expect(":")?;
        let guard = self.constraint()?;
        self.parser.expect(",")?;
        let resets = self.names_before(",")?;
        let target = self.parser.name("a location")?;
        let span = self.parser.since(source.span);
        if !self.parser.eat(".") {
            let error = target.span.error("expected `.` after this transition");
            self.builder.mistake(error);
        }
        Ok(Transition {
            span,
            source,
            label,
            guard,
            resets,
            target,
        })
    }

    fn constraint(&mut self) -> Result<Constraint> {
        let mut comparisons = Vec::new();
        loop {
            // A clock may be called `True`.
            let is_compared = self.relation(1).is_some() || self.parser.is(1, "-");
            if self.is_keyword(0, "true") && !is_compared {
                self.parser.advance();
            } else {
                comparisons.push(self.comparison()?);
            }
            if !self.parser.eat("^") && !self.parser.eat("&&") {
                return Ok(comparisons);
            }
        }
    }

    fn relation(&self, ahead: usize) -> Option<Operator> {
        RELATIONS
            .into_iter()
            .find(|(symbol, _)| self.parser.is(ahead, symbol))
            .map(|(_, operator)| operator)
    }

    fn comparison(&mut self) -> Result<Comparison> {
        let left = self.parser.name("a clock or `true`")?;
        let right = if self.parser.eat("-") {
            Some(self.parser.name("a clock")?)
        } else {
            None
        };
        let operator = self.relation(0).ok_or_else(|| {
            self.parser
                .expected("`<`, `<=`, `=`, `>=` or `>`")
                .note("only a clock, or the difference of two, can be compared")
        })?;
        self.parser.advance();
        let constant = self.constant()?;
        Ok(Comparison {
            span: self.parser.since(left.span),
            left,
            right,
            operator,
            constant,
        })
    }

    /// A number, or the quotient of two.
    fn constant(&mut self) -> Result<Fraction> {
        let start = self.parser.span();
        let dividend = self.number()?;
        let divisor = if self.parser.eat("/") {
            self.number()?
        } else {
            Fraction::whole(1)
        };
        let span = self.parser.since(start);
        if divisor.numerator == 0 {
            return Err(span.error("division by zero"));
        }
        let quotient = dividend.divided_by(divisor);
        quotient.ok_or_else(|| span.error("this number overflows 64 bits"))
    }

    /// An integer or a decimal, which may have a sign.
    fn number(&mut self) -> Result<Fraction> {
        let negative = self.parser.is(0, "-");
        if negative || self.parser.is(0, "+") {
            self.parser.advance();
        }
        let mut number = match *self.parser.peek(0) {
            Token::Int(value) => Fraction::whole(value),
            Token::Decimal(numerator, denominator) => Fraction {
                numerator,
                denominator,
            },
            _ => return Err(self.parser.expected("a number")),
        };
        self.parser.advance();
        if negative {
            number.numerator = -number.numerator;
        }
        Ok(number)
    }
}
