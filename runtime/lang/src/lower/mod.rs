//! From syntax to intermediate code: names, types and side effects are checked here.
//!
//! Operands are lowered in the order of the text. That fixes the order of their side effects, which
//! mistake is reported first, and the numbers of locals and sites.

mod aggregate;
mod assign;
mod built_in;
mod call;
mod conditional;
mod constant;
mod expression;
mod formula;
mod linear;
mod place;
mod process;
mod quantifier;
mod rate;
mod scope;
mod types;

pub use constant::Reads;
pub use formula::Polarity;
pub use linear::ClockPair;
pub use rate::Standstill;
pub use scope::Access;
pub use types::{INT_32, MOST_CELLS};

use crate::arithmetic::Range;
use crate::description::Description;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::id::{LocalId, SiteId};
use crate::ir::{Effects, Program};
use crate::lexer::Dialect;
use crate::symbols::{Place, Symbols};
use crate::value::Value;
use rate::Rates;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

/// The most nodes that a model or a query may have, once templates and quantifiers are written
/// out.
const MOST_NODES: u64 = 5_000_000;

/// Where `/` gives a fraction instead of truncating.
#[derive(Clone, Copy, PartialEq)]
pub enum ExactDivision {
    Nowhere,
    /// In a comparison that has a clock in it.
    BesideClocks,
    Everywhere,
}

/// Lowers one model, or one query about a model.
pub struct Lowerer<'a> {
    /// A query borrows the model's program until it has something to add.
    pub program: Cow<'a, Program>,
    /// From the outermost to the innermost; never empty.
    pub scopes: Vec<Symbols>,
    /// What the code lowered so far may do.
    pub effects: Effects,
    pub exact_division: ExactDivision,
    /// What is legal, but may not mean what was hoped. There is one at most for each place.
    pub warnings: BTreeMap<Span, Diagnostic>,
    dialect: Dialect,
    /// The model that a query asks about.
    model: Option<&'a Description>,
    /// What has been counted towards [`MOST_NODES`].
    nodes: u64,
    /// How many cells hold locations. They do not count towards [`MOST_CELLS`].
    location_cells: u64,
    /// The uses of global names that have been compared with the locations' names.
    compared: BTreeSet<Span>,
    /// How many quantifiers around this point are being written out.
    unrolling: u32,
    rates: Rates,
}

/// What an expression stands for.
enum Term {
    Value(Value),
    Place(Place),
}

/// The error for a query at `span` that stands inside another.
pub fn nested_query(span: Span) -> Diagnostic {
    span.error("a query cannot stand inside another").note(
        "the one exception is `A[] (p imply A<> q)`, which is `p --> q`; ask the parts one by one",
    )
}

impl<'a> Lowerer<'a> {
    pub fn for_model(dialect: Dialect) -> Self {
        Self {
            program: Cow::Owned(Program::default()),
            scopes: vec![Symbols::new()],
            effects: Effects::default(),
            exact_division: ExactDivision::Nowhere,
            warnings: BTreeMap::new(),
            dialect,
            model: None,
            nodes: 0,
            location_cells: 0,
            compared: BTreeSet::new(),
            unrolling: 0,
            rates: Rates::Forbidden,
        }
    }

    pub fn for_query(model: &'a Description) -> Self {
        Self {
            program: Cow::Borrowed(&model.program),
            model: Some(model),
            ..Self::for_model(Dialect::Query)
        }
    }

    fn new_site(&mut self, span: Span, message: impl Into<String>) -> SiteId {
        self.program.to_mut().site(span, message)
    }

    fn new_local(&mut self, name: &str, range: Range) -> LocalId {
        self.program.to_mut().local(name, range)
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.warnings.entry(warning.span).or_insert(warning);
    }

    /// Counts `nodes` towards the limit on size.
    pub fn spend(&mut self, nodes: u64, span: Span) -> Result<()> {
        self.nodes = self.nodes.saturating_add(nodes);
        if self.exhausted() {
            return Err(span.error(format!(
                "written out in full, this has more than {MOST_NODES} parts, the limit"
            )));
        }
        Ok(())
    }

    /// Whether the limit on size has been passed.
    pub fn exhausted(&self) -> bool {
        self.nodes > MOST_NODES
    }

    /// Lowers something apart, and tells what it alone may do.
    pub fn with_effects<T>(
        &mut self,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Effects)> {
        let outer = std::mem::take(&mut self.effects);
        let result = lower(self);
        let own = std::mem::replace(&mut self.effects, outer);
        Ok((result?, own))
    }

    /// Lowers `what`, which must leave the state alone.
    pub fn pure<T>(
        &mut self,
        what: &str,
        span: Span,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (result, effects) = self.with_effects(lower)?;
        if effects.has_side_effects() {
            return Err(span.error(format!("{what} must not change a variable or a clock")));
        }
        self.effects.reads_state |= effects.reads_state;
        self.effects.depth = self.effects.depth.max(effects.depth);
        Ok(result)
    }
}
