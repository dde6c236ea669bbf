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
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::id::LocationId;
use tagen_lang::ir::{Formula, Program};
use tagen_lang::lexer::{Dialect, Token, lex};
use tagen_lang::lower::{ExactDivision, Lowerer, nested_query};
use tagen_lang::parser::Parser;
use tagen_lang::symbols::Symbol;

const FORMS: &str = "a query is `E<> p`, `A[] p`, `E[] p`, `A<> p`, `p --> q`, `E[]<> p`, `sup{p}: e`, `inf{p}: e`, \
                     `go(…, …)` or `explore`";

pub(crate) struct Parsed {
    pub question: Question,
    pub warnings: Vec<Diagnostic>,
}

struct Reader<'a> {
    system: &'a Arc<System>,
    parser: Parser<'a>,
    lowerer: Lowerer<'a>,
}

/// `compound` holds the model's names with hyphens and dots.
pub(crate) fn parse(
    system: &Arc<System>,
    compound: &BTreeSet<String>,
    text: &str,
) -> Result<Parsed> {
    let description = &system.description;
    let tokens = lex(text, Dialect::Query, compound);
    let is_arrow = |(token, _): &&(Token, Span)| matches!(token, Token::Symbol("-->" | "->"));
    let arrows: Vec<_> = tokens
        .iter()
        .filter(is_arrow)
        .map(|&(_, span)| span)
        .collect();
    let mut parser = Parser::new(text, tokens, Dialect::Query);
    let is_function = matches!(description.symbols.get("label"), Some(Symbol::Function(_)));
    let is_template = description
        .processes
        .iter()
        .any(|process| process.name.starts_with("label("));
    parser.labels = !is_function && !is_template;
    let mut lowerer = Lowerer::for_query(description);
    if description.exact_division {
        lowerer.exact_division = ExactDivision::BesideClocks;
    }
    let mut reader = Reader {
        system,
        parser,
        lowerer,
    };
    let question = reader.whole(!arrows.is_empty()).map_err(|error| {
        // Reading stops at an arrow that is not the query's own.
        if arrows.contains(&error.span) && error.span.of(text) != "->" && error.span.start > 0 {
            nested_query(error.span)
        } else {
            error
        }
    })?;
    Ok(Parsed {
        question,
        warnings: reader.lowerer.warnings.into_values().collect(),
    })
}

impl Reader<'_> {
    fn whole(&mut self, leads_to: bool) -> Result<Question> {
        let question = self.question(leads_to)?;
        if self.parser.is(0, "under") {
            return Err(self
                .parser
                .span()
                .error("strategies of games are not supported"));
        }
        self.parser.expect_end().map(|()| question)
    }

    fn question(&mut self, leads_to: bool) -> Result<Question> {
        let parser = &mut self.parser;
        let extremum = ["sup", "inf"]
            .into_iter()
            .find(|word| parser.is(0, word) && (parser.is(1, "{") || parser.is(1, ":")));
        if parser.eat_all(&["E", "[", "]", "<", ">"]) {
            self.recurs()
        } else if let Some(modality) = parser.modality() {
            self.modal(modality)
        } else if let Some(word) = extremum {
            parser.advance();
            self.extremum(if word == "sup" {
                Side::Upper
            } else {
                Side::Lower
            })
        } else if leads_to {
            let trigger = self.predicate(true)?;
            if !self.parser.eat("->") {
                self.parser.expect("-->")?;
            }
            Ok(Question::LeadsTo {
                trigger,
                within: self.predicate(false)?,
            })
        } else if parser.eat_all(&["go", "("]) {
            self.go()
        } else if parser.eat("explore") {
            Ok(Question::Explore)
        } else {
            let starts = |words: &[&str]| words.iter().any(|word| parser.is(0, word));
            Err(
                if starts(&["Pr", "simulate"]) || parser.is(0, "E") && parser.is(1, "[") {
                    parser.span().error("statistical queries are not supported")
                } else if starts(&[
                    "control",
                    "control_t",
                    "strategy",
                    "saveStrategy",
                    "loadStrategy",
                    "minE",
                    "maxE",
                    "minPr",
                    "maxPr",
                ]) {
                    parser
                        .span()
                        .error("game and strategy queries are not supported")
                } else if starts(&["bounds"]) {
                    parser
                        .span()
                        .error("`bounds` is not supported; ask `inf` and `sup`")
                } else {
                    let no_query = parser.expected("a query").note(FORMS);
                    let inner = parser.expr().ok().as_ref().and_then(find_nested);
                    inner.map_or(no_query, nested_query)
                },
            )
        }
    }

    fn recurs(&mut self) -> Result<Question> {
        let mut conditions = vec![self.predicate(true)?];
        while self.parser.eat(",") {
            if conditions.len() == Marks::MOST_VISITS {
                let most = Marks::MOST_VISITS;
                return Err(self.parser.span().error(format!(
                    "a run can be asked to pass through {most} conditions at most"
                )));
            }
            conditions.push(self.predicate(true)?);
        }
        Ok(Question::Recurs(conditions))
    }

    fn modal(&mut self, modality: Modality) -> Result<Question> {
        let expr = self.parser.expr()?;
        if modality == Modality::Invariantly
            && let Some((unless, response)) = as_leads_to(&expr)
        {
            let trigger = self.lower(&unless, false)?;
            let within = self.lower(response, false)?;
            return Ok(Question::LeadsTo {
                trigger: self.finish(trigger),
                within: self.finish(within),
            });
        }
        let refutes = matches!(modality, Modality::Invariantly | Modality::Eventually);
        let formula = self.lower(&expr, !refutes)?;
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

    fn formula(&mut self, positive: bool) -> Result<Formula> {
        let expr = self.parser.expr()?;
        self.lower(&expr, positive)
    }

    fn lower(&mut self, expr: &ast::Expr, positive: bool) -> Result<Formula> {
        self.lowerer.pure("a query", expr.span, |lowerer| {
            lowerer.formula(expr, positive)
        })
    }

    fn finish(&self, formula: Formula) -> Predicate {
        let own: Option<Arc<Program>> = match &self.lowerer.program {
            Cow::Owned(program) => Some(program.clone().into()),
            Cow::Borrowed(_) => None,
        };
        Predicate::new(self.system.clone(), own, formula)
    }

    fn predicate(&mut self, positive: bool) -> Result<Predicate> {
        let formula = self.formula(positive)?;
        Ok(self.finish(formula))
    }

    fn extremum(&mut self, side: Side) -> Result<Question> {
        let mut within = Formula::TRUE;
        if self.parser.eat("{") {
            within = self.formula(true)?;
            self.parser.expect("}")?;
        }
        self.parser.expect(":")?;
        let exprs = self.parser.separated(",", Parser::expr)?;
        let measures = exprs
            .iter()
            .map(|expr| self.measure(expr))
            .collect::<Result<_>>()?;
        Ok(Question::Extremum {
            within: self.finish(within),
            measures,
            side,
        })
    }

    fn measure(&mut self, expr: &ast::Expr) -> Result<Measure> {
        self.lowerer.pure("a query", expr.span, |lowerer| {
            Ok(match lowerer.clock_difference(expr)? {
                Some((left, right)) => Measure::Clocks { left, right },
                None => Measure::Integer(lowerer.value(expr)?.expr),
            })
        })
    }

    fn go(&mut self) -> Result<Question> {
        self.parser.caret_conjoins = true;
        self.lowerer.exact_division = ExactDivision::Everywhere;
        let (from, constraint, span) = self.region()?;
        self.parser.expect(",")?;
        let (to, condition, _) = self.region()?;
        self.parser.expect(")")?;
        let start = Region {
            locations: from,
            constraint: self.finish(constraint),
            span,
        };
        Ok(Question::Reach {
            start: Some(start),
            goal: self.finish(condition).at(&to),
            refutes: false,
        })
    }

    /// `Far.Up.u0.nil/X<1 ^ true`
    fn region(&mut self) -> Result<(Vec<LocationId>, Formula, Span)> {
        let processes = &self.system.description.processes;
        let count = || {
            format!(
                "name a location for each of the {} processes, in order",
                processes.len()
            )
        };
        let mut locations = Vec::new();
        for process in processes {
            if !locations.is_empty() {
                self.parser
                    .expect(".")
                    .map_err(|error| error.note(count()))?;
            }
            let name = self
                .parser
                .name(&format!("a location of {}", process.name))?;
            locations.push(process.location(&name.text).ok_or_else(|| {
                let error = name
                    .span
                    .error(format!("{} has no location `{}`", process.name, name.text));
                error
                    .suggest(
                        &name.text,
                        process
                            .locations
                            .iter()
                            .map(|location| location.name.as_str()),
                    )
                    .note(count())
            })?);
        }
        self.parser.eat_all(&[".", "nil"]);
        self.parser
            .expect("/")
            .map_err(|error| error.note(count()))?;
        let start = self.parser.span();
        Ok((locations, self.formula(true)?, self.parser.since(start)))
    }
}

/// The `not p` and the `q` of `p imply A<> q`, which the parser has made `not p || A<> q`.
fn as_leads_to(expr: &ast::Expr) -> Option<(ast::Expr, &ast::Expr)> {
    let Kind::Any(operands) = &expr.kind else {
        return None;
    };
    let (last, earlier) = operands.split_last()?;
    let Kind::Nested(Modality::Eventually, response) = &last.kind else {
        return None;
    };
    Some((
        ast::Expr::new(Kind::Any(earlier.to_vec()), expr.span),
        response,
    ))
}

fn find_nested(expr: &ast::Expr) -> Option<Span> {
    match expr.kind {
        Kind::Nested(..) => Some(expr.span),
        _ => expr.children().into_iter().find_map(find_nested),
    }
}
