//! The text of a query, to a question.

use super::{Measure, Question, Side};
use crate::model::System;
use crate::property::{Predicate, Region};
use crate::store::Marks;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;
use tagen_lang::ast;
use tagen_lang::ast::{Kind, Modality};
use tagen_lang::description::{Description, Process};
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::id::LocationId;
use tagen_lang::ir::Formula;
use tagen_lang::lexer::{Dialect, Token, lex};
use tagen_lang::lower::{ClockPair, ExactDivision, Lowerer, Polarity, nested_query};
use tagen_lang::parser::Parser;
use tagen_lang::symbols::Symbol;

const FORMS: &str = "a query is `E<> p`, `A[] p`, `E[] p`, `A<> p`, `p --> q`, `E[]<> p`, \
                     `sup{p}: e`, `inf{p}: e`, `go(…, …)` or `explore`";

/// The words with which UPPAAL's queries about games start.
const GAME_WORDS: [&str; 9] = [
    "control",
    "control_t",
    "strategy",
    "saveStrategy",
    "loadStrategy",
    "minE",
    "maxE",
    "minPr",
    "maxPr",
];

pub(crate) struct Parsed {
    pub question: Question,
    pub warnings: Vec<Diagnostic>,
}

struct Reader<'a> {
    system: &'a Arc<System>,
    parser: Parser<'a>,
    lowerer: Lowerer<'a>,
    /// The places of all `-->` and `->` in the text.
    arrows: Vec<Span>,
}

/// One of the two arguments of `go`.
struct Endpoint {
    /// One for each process.
    locations: Vec<LocationId>,
    constraint: Formula,
    /// The place of the constraint.
    span: Span,
}

/// `compound` holds the model's names with hyphens and dots.
pub(crate) fn parse(
    system: &Arc<System>,
    compound: &BTreeSet<String>,
    text: &str,
) -> Result<Parsed> {
    let mut reader = Reader::new(system, compound, text);
    match reader.whole() {
        Ok(question) => Ok(Parsed {
            question,
            warnings: reader.lowerer.warnings.into_values().collect(),
        }),
        Err(error) => {
            // Reading stops at a leads-to arrow that is not the query's own. One that starts the
            // text only lacks its left side, and `->` may be meant as something else.
            let span = error.span;
            let is_nested =
                reader.arrows.contains(&span) && span.start > 0 && span.of(text) != "->";
            Err(if is_nested { nested_query(span) } else { error })
        }
    }
}

/// Whether `label(…)` is a function or a template of the model.
fn declares_label(description: &Description) -> bool {
    let is_function = matches!(description.symbols.get("label"), Some(Symbol::Function(_)));
    let is_instance = |process: &Process| process.name.starts_with("label(");
    is_function || description.processes.iter().any(is_instance)
}

impl<'a> Reader<'a> {
    fn new(system: &'a Arc<System>, compound: &BTreeSet<String>, text: &'a str) -> Self {
        let description = &system.description;
        let tokens = lex(text, Dialect::Query, compound);
        let arrows = tokens
            .iter()
            .filter(|(token, _)| matches!(token, Token::Symbol("-->" | "->")))
            .map(|&(_, span)| span)
            .collect();
        let mut parser = Parser::new(text, tokens, Dialect::Query);
        parser.labels = !declares_label(description);
        let mut lowerer = Lowerer::for_query(description);
        if description.exact_division {
            lowerer.exact_division = ExactDivision::BesideClocks;
        }
        Self {
            system,
            parser,
            lowerer,
            arrows,
        }
    }

    fn whole(&mut self) -> Result<Question> {
        let question = self.question()?;
        if self.parser.is(0, "under") {
            let span = self.parser.span();
            return Err(span.error("strategies of games are not supported"));
        }
        self.parser.expect_end()?;
        Ok(question)
    }

    /// No word is reserved, so a leads-to may start with `go` or `explore`, and is tried first.
    fn question(&mut self) -> Result<Question> {
        if self.parser.eat_all(&["E", "[", "]", "<", ">"]) {
            self.recurs()
        } else if let Some(modality) = self.parser.modality() {
            self.modal(modality)
        } else if let Some(side) = self.next_extremum() {
            self.parser.advance();
            self.extremum(side)
        } else if !self.arrows.is_empty() {
            self.leads_to()
        } else if self.parser.eat_all(&["go", "("]) {
            self.go()
        } else if self.parser.eat("explore") {
            Ok(Question::Explore)
        } else {
            Err(self.no_question())
        }
    }

    /// The `sup` or `inf` at the cursor.
    fn next_extremum(&self) -> Option<Side> {
        let parser = &self.parser;
        if !parser.is(1, "{") && !parser.is(1, ":") {
            None
        } else if parser.is(0, "sup") {
            Some(Side::Upper)
        } else if parser.is(0, "inf") {
            Some(Side::Lower)
        } else {
            None
        }
    }

    /// The error for a text that starts as none of our queries does.
    fn no_question(&mut self) -> Diagnostic {
        let span = self.parser.span();
        let at = |word| self.parser.is(0, word);
        if at("Pr") || at("simulate") || at("E") && self.parser.is(1, "[") {
            return span.error("statistical queries are not supported");
        }
        if GAME_WORDS.into_iter().any(at) {
            return span.error("game and strategy queries are not supported");
        }
        if at("bounds") {
            return span.error("`bounds` is not supported; ask `inf` and `sup`");
        }
        let no_query = self.parser.expected("a query").note(FORMS);
        // As in `not E<> p`.
        if let Ok(expr) = self.parser.expr()
            && let Some(inner) = find_nested(&expr)
        {
            return nested_query(inner);
        }
        no_query
    }

    /// What follows `E[]<>`.
    fn recurs(&mut self) -> Result<Question> {
        let mut conditions = vec![self.predicate(Polarity::Positive)?];
        while self.parser.eat(",") {
            let most = Marks::MOST_VISITS;
            if conditions.len() == most {
                let message =
                    format!("a run can be asked to pass through {most} conditions at most");
                return Err(self.parser.span().error(message));
            }
            conditions.push(self.predicate(Polarity::Positive)?);
        }
        Ok(Question::Recurs(conditions))
    }

    /// What follows `E<>` or one of its kin. A claim about all runs is refuted by a run that
    /// satisfies the negation.
    fn modal(&mut self, modality: Modality) -> Result<Question> {
        let expr = self.parser.expr()?;
        if modality == Modality::Invariantly
            && let Some(Response { unless, eventually }) = as_response(&expr)
        {
            let trigger = self.lower(&unless, Polarity::Negative)?;
            let within = self.lower(eventually, Polarity::Negative)?;
            return Ok(Question::LeadsTo {
                trigger: self.finish(trigger),
                within: self.finish(within),
            });
        }
        let polarity = match modality {
            Modality::Possibly | Modality::PotentiallyAlways => Polarity::Positive,
            Modality::Invariantly | Modality::Eventually => Polarity::Negative,
        };
        let refutes = polarity == Polarity::Negative;
        let formula = self.lower(&expr, polarity)?;
        let predicate = self.finish(formula);
        Ok(match modality {
            Modality::Possibly | Modality::Invariantly => Question::Reach {
                start: None,
                goal: predicate,
                refutes,
            },
            Modality::PotentiallyAlways | Modality::Eventually => Question::Always {
                within: predicate,
                refutes,
            },
        })
    }

    /// `p --> q`
    fn leads_to(&mut self) -> Result<Question> {
        let trigger = self.predicate(Polarity::Positive)?;
        if !self.parser.eat("->") {
            self.parser.expect("-->")?;
        }
        let within = self.predicate(Polarity::Negative)?;
        Ok(Question::LeadsTo { trigger, within })
    }

    fn formula(&mut self, polarity: Polarity) -> Result<Formula> {
        let expr = self.parser.expr()?;
        self.lower(&expr, polarity)
    }

    fn lower(&mut self, expr: &ast::Expr, polarity: Polarity) -> Result<Formula> {
        self.lowerer.pure("a query", expr.span, |lowerer| {
            lowerer.condition(expr, polarity)
        })
    }

    /// The predicate takes the program as it stands, so all that it will evaluate must have been
    /// lowered.
    fn finish(&self, formula: Formula) -> Predicate {
        let own = match &self.lowerer.program {
            Cow::Owned(program) => Some(Arc::new(program.clone())),
            Cow::Borrowed(_) => None,
        };
        Predicate::new(self.system.clone(), own, formula)
    }

    fn predicate(&mut self, polarity: Polarity) -> Result<Predicate> {
        let formula = self.formula(polarity)?;
        Ok(self.finish(formula))
    }

    /// What follows `sup` or `inf`.
    fn extremum(&mut self, side: Side) -> Result<Question> {
        let mut within = Formula::TRUE;
        if self.parser.eat("{") {
            within = self.formula(Polarity::Positive)?;
            self.parser.expect("}")?;
        }
        self.parser.expect(":")?;
        let mut measures = Vec::new();
        for expr in self.parser.separated(",", Parser::expr)? {
            measures.push(self.measure(&expr)?);
        }
        // Finished last, since the measures are evaluated with its program.
        let within = self.finish(within);
        Ok(Question::Extremum {
            within,
            measures,
            side,
        })
    }

    fn measure(&mut self, expr: &ast::Expr) -> Result<Measure> {
        self.lowerer.pure("a query", expr.span, |lowerer| {
            Ok(match lowerer.clock_difference(expr)? {
                Some(ClockPair { left, right }) => Measure::Clocks { left, right },
                None => Measure::Integer(lowerer.value(expr)?.expr),
            })
        })
    }

    /// What follows `go(`.
    fn go(&mut self) -> Result<Question> {
        self.parser.caret_conjoins = true;
        self.lowerer.exact_division = ExactDivision::Everywhere;
        let from = self.endpoint()?;
        self.parser.expect(",")?;
        let to = self.endpoint()?;
        self.parser.expect(")")?;
        let start = Region {
            locations: from.locations,
            constraint: self.finish(from.constraint),
            span: from.span,
        };
        Ok(Question::Reach {
            start: Some(start),
            goal: self.finish(to.constraint).at(&to.locations),
            refutes: false,
        })
    }

    /// `Far.Up.u0.nil/X<1 ^ true`
    fn endpoint(&mut self) -> Result<Endpoint> {
        let processes = &self.system.description.processes;
        let count = processes.len();
        let with_hint = |error: Diagnostic| {
            error.note(format!(
                "name a location for each of the {count} processes, in order"
            ))
        };
        let mut locations = Vec::new();
        for process in processes {
            if !locations.is_empty() {
                self.parser.expect(".").map_err(with_hint)?;
            }
            let what = format!("a location of {}", process.name);
            let name = self.parser.name(&what)?;
            locations.push(location(process, &name).map_err(with_hint)?);
        }
        // The paper ends its lists with `nil`, which may be left out.
        self.parser.eat_all(&[".", "nil"]);
        self.parser.expect("/").map_err(with_hint)?;
        let start = self.parser.span();
        let constraint = self.formula(Polarity::Positive)?;
        Ok(Endpoint {
            locations,
            constraint,
            span: self.parser.since(start),
        })
    }
}

fn location(process: &Process, name: &ast::Name) -> Result<LocationId> {
    process.location(&name.text).ok_or_else(|| {
        let message = format!("{} has no location `{}`", process.name, name.text);
        let declared = process.locations.iter().map(|known| known.name.as_str());
        name.span.error(message).suggest(&name.text, declared)
    })
}

/// `unless || A<> eventually`, which is what the parser makes of `p imply A<> q`.
struct Response<'a> {
    unless: ast::Expr,
    eventually: &'a ast::Expr,
}

fn as_response(expr: &ast::Expr) -> Option<Response<'_>> {
    let Kind::Any(operands) = &expr.kind else {
        return None;
    };
    let (last, earlier) = operands.split_last()?;
    let Kind::Nested(Modality::Eventually, eventually) = &last.kind else {
        return None;
    };
    let unless = ast::Expr::new(Kind::Any(earlier.to_vec()), expr.span);
    Some(Response { unless, eventually })
}

/// The place of the first query inside `expr`.
fn find_nested(expr: &ast::Expr) -> Option<Span> {
    match expr.kind {
        Kind::Nested(..) => Some(expr.span),
        _ => expr.children().into_iter().find_map(find_nested),
    }
}
