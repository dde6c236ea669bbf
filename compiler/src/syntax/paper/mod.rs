//! The `.ta` format of "Verification of Timed Automata Using Rewrite Rules and Strategies".

mod constraint;
mod lower;
mod names;
mod parse;

use crate::network::Builder;
use tagen_lang::arithmetic::{Operator, gcd};
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};

/// A file as it was written.
struct Specification {
    name: Name,
    clocks: Vec<Name>,
    /// The names that the automata may give their locations.
    states: Vec<Name>,
    labels: Vec<Name>,
    automata: Vec<Automaton>,
}

struct Automaton {
    span: Span,
    locations: Vec<Name>,
    labels: Vec<Name>,
    invariants: Vec<Invariant>,
    transitions: Vec<Transition>,
}

impl Automaton {
    /// Its invariants, then its guards.
    fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        let invariants = self
            .invariants
            .iter()
            .map(|invariant| &invariant.constraint);
        let guards = self.transitions.iter().map(|transition| &transition.guard);
        invariants.chain(guards)
    }
}

struct Invariant {
    location: Name,
    constraint: Constraint,
}

struct Transition {
    span: Span,
    source: Name,
    label: Name,
    guard: Constraint,
    resets: Vec<Name>,
    target: Name,
}

/// A conjunction. `true` is the empty one.
type Constraint = Vec<Comparison>;

/// As in `left - right <= constant`. Without blanks, `left` is the whole of `X-Y`.
struct Comparison {
    span: Span,
    left: Name,
    right: Option<Name>,
    operator: Operator,
    constant: Fraction,
}

#[derive(Clone, Copy)]
struct Fraction {
    numerator: i64,
    /// Positive.
    denominator: i64,
}

impl Fraction {
    fn whole(numerator: i64) -> Self {
        Self {
            numerator,
            denominator: 1,
        }
    }

    /// The quotient in its lowest terms, unless a product overflows.
    fn divided_by(self, divisor: Self) -> Option<Self> {
        debug_assert!(divisor.numerator != 0);
        // The divisor's sign goes to the numerator, so that the denominator stays positive.
        let sign = divisor.numerator.signum();
        let numerator = self.numerator.checked_mul(sign * divisor.denominator)?;
        let denominator = self.denominator.checked_mul(divisor.numerator.abs())?;
        let common = gcd(numerator, denominator);
        Some(Self {
            numerator: numerator / common,
            denominator: denominator / common,
        })
    }
}

pub(super) fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let specification = parse::specification(text, builder)?;
    lower::specification(text, &specification, builder)
}
