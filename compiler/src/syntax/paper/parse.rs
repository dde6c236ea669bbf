//! The grammar of the paper's figure. Keywords may be in any case where they cannot be names.

use super::{Automaton, Comparison, Constraint, Specification, Transition};
use crate::network::Builder;
use crate::syntax::tokens;
use tagen_lang::arithmetic::{Operator, gcd};
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::Result;
use tagen_lang::lexer::{Dialect, Token};
use tagen_lang::parser::Parser;

struct Reader<'a> {
    parser: Parser<'a>,
    builder: &'a mut Builder,
}

pub(super) fn specification(text: &str, builder: &mut Builder) -> Result<Specification> {
    let mut reader = Reader {
        parser: Parser::new(text, tokens(text, Dialect::Paper, |at| at), Dialect::Paper),
        builder,
    };
    reader.keyword("specification")?;
    let name = reader.parser.name("the name of the specification")?;
    reader.keyword("Clocks")?;
    let (clocks, states, labels) = (
        reader.names("States")?,
        reader.names("Labels")?,
        reader.names("Automata")?,
    );
    let mut automata = Vec::new();
    while reader.parser.is(0, "(") {
        automata.push(reader.automaton()?);
    }
    if automata.is_empty() || !reader.is_keyword(0, "nil") {
        return Err(reader.parser.expected(if automata.is_empty() {
            "an automaton, in parentheses"
        } else {
            "`(` or `nil`"
        }));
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

    /// Whether a list ends here. `Nil` does that only before what follows the list; elsewhere it is a name.
    fn at_nil(&self, follower: &str) -> bool {
        self.parser.is(0, "nil") || self.is_keyword(0, "nil") && self.is_keyword(1, follower)
    }

    /// Names, `nil`, and the word or symbol that follows.
    fn names(&mut self, follower: &str) -> Result<Vec<Name>> {
        let mut names = Vec::new();
        while !self.at_nil(follower) && matches!(self.parser.peek(0), Token::Name(_)) {
            names.push(self.parser.name("a name")?);
        }
        let ended = if self.at_nil(follower) {
            self.keyword("nil")
        } else {
            Err(self.parser.expected("a name or `nil`"))
        };
        ended
            .and_then(|()| self.keyword(follower))
            .map_err(|error| {
                let swallowed = names
                    .iter()
                    .find(|name| name.text.eq_ignore_ascii_case(follower));
                swallowed.map_or(error, |name| {
                    name.span
                        .error(format!("expected `nil` before `{}`", name.text))
                })
            })?;
        Ok(names)
    }

    fn automaton(&mut self) -> Result<Automaton> {
        let span = self.parser.span();
        self.parser.expect("(")?;
        self.keyword("Locations")?;
        let (locations, labels) = (self.names("Labels")?, self.names("Invariants")?);
        let invariants = self.items("Transitions", ":", |reader| {
            let location = reader.parser.name("a location or `nil`")?;
            reader.parser.expect(":")?;
            Ok((location, reader.constraint()?))
        })?;
        let transitions = self.items(")", ",", Self::transition)?;
        self.parser.expect(".")?;
        Ok(Automaton {
            span,
            locations,
            labels,
            invariants,
            transitions,
        })
    }

    /// Items whose second token is `second`, then `nil` and `follower`. After a mistake, reading goes on
    /// at the next item.
    fn items<T>(
        &mut self,
        follower: &str,
        second: &str,
        item: fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.at_nil(follower) {
            let start = self.parser.span();
            let error = match item(self) {
                Ok(item) => {
                    items.push(item);
                    continue;
                }
                Err(error) => error,
            };
            let resumes = |reader: &Self| {
                let item =
                    reader.parser.is(1, second) && (second == ":" || reader.parser.is(3, ":"));
                reader.parser.span() != start
                    && (item || reader.is_keyword(0, "nil") && reader.is_keyword(1, follower))
            };
            let lost = |reader: &Self| {
                reader.parser.at_end()
                    || reader.is_keyword(0, follower)
                    || reader.builder.is_hopeless()
            };
            while !resumes(self) {
                if lost(self) {
                    return Err(error);
                }
                self.parser.advance();
            }
            self.builder.report::<()>(Err(error));
        }
        self.parser.advance();
        self.keyword(follower).map(|()| items)
    }

    fn transition(&mut self) -> Result<Transition> {
        let source = self.parser.name("a location or `nil`")?;
        self.parser.expect(",")?;
        let label = self.parser.name("a label")?;
        self.parser.expect(":")?;
        let guard = self.constraint()?;
        self.parser.expect(",")?;
        let resets = self.names(",")?;
        let target = self.parser.name("a location")?;
        let span = self.parser.since(source.span);
        if !self.parser.eat(".") {
            self.builder
                .report::<()>(Err(target.span.error("expected `.` after this transition")));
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
            if self.is_keyword(0, "true") && self.relation(1).is_none() && !self.parser.is(1, "-") {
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
        use Operator::*;
        let relations = [
            ("<", Less),
            ("<=", AtMost),
            ("=", Equal),
            ("==", Equal),
            (">=", AtLeast),
            (">", Greater),
        ];
        relations
            .into_iter()
            .find(|(symbol, _)| self.parser.is(ahead, symbol))
            .map(|(_, operator)| operator)
    }

    fn comparison(&mut self) -> Result<Comparison> {
        let left = self.parser.name("a clock or `true`")?;
        let right = self
            .parser
            .eat("-")
            .then(|| self.parser.name("a clock"))
            .transpose()?;
        let operator = self.relation(0).ok_or_else(|| {
            self.parser
                .expected("`<`, `<=`, `=`, `>=` or `>`")
                .note("only a clock, or the difference of two, can be compared")
        })?;
        self.parser.advance();
        let start = self.parser.span();
        let above = self.number()?;
        let below = if self.parser.eat("/") {
            self.number()?
        } else {
            (1, 1)
        };
        let constant = self.parser.since(start);
        if below.0 == 0 {
            return Err(constant.error("division by zero"));
        }
        let fraction = above
            .0
            .checked_mul(below.1 * below.0.signum())
            .zip(above.1.checked_mul(below.0.abs()));
        let (numerator, denominator) =
            fraction.ok_or_else(|| constant.error("this number overflows 64 bits"))?;
        let common = gcd(numerator, denominator);
        let span = self.parser.since(left.span);
        Ok(Comparison {
            span,
            left,
            right,
            operator,
            numerator: numerator / common,
            denominator: denominator / common,
        })
    }

    /// An integer or a decimal, as a fraction.
    fn number(&mut self) -> Result<(i64, i64)> {
        let sign = if !self.parser.eat("+") && self.parser.eat("-") {
            -1
        } else {
            1
        };
        let (numerator, denominator) = match *self.parser.peek(0) {
            Token::Int(value) => (value, 1),
            Token::Decimal(numerator, denominator) => (numerator, denominator),
            _ => return Err(self.parser.expected("a number")),
        };
        self.parser.advance();
        Ok((sign * numerator, denominator))
    }
}
