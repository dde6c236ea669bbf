//! The `.ta` format of "Verification of Timed Automata Using Rewrite Rules and Strategies".

mod lower;
mod parse;

use crate::network::Builder;
use tagen_lang::arithmetic::Operator;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};

struct Specification {
    name: Name,
    clocks: Vec<Name>,
    states: Vec<Name>,
    labels: Vec<Name>,
    automata: Vec<Automaton>,
}

struct Automaton {
    span: Span,
    locations: Vec<Name>,
    labels: Vec<Name>,
    invariants: Vec<(Name, Constraint)>,
    transitions: Vec<Transition>,
}

struct Transition {
    span: Span,
    source: Name,
    label: Name,
    guard: Constraint,
    resets: Vec<Name>,
    target: Name,
}

type Constraint = Vec<Comparison>;

/// `left - right # numerator / denominator`. Without blanks, `left` is the whole of `X-Y`.
struct Comparison {
    span: Span,
    left: Name,
    right: Option<Name>,
    operator: Operator,
    numerator: i64,
    denominator: i64,
}

pub fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let specification = parse::specification(text, builder)?;
    lower::specification(text, &specification, builder)
}
