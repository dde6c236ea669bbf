//! From syntax to intermediate code: names, types and side effects are checked here.

mod assign;
mod call;
mod conditional;
mod formula;
mod place;
mod process;
mod types;

pub use types::{INT, INT_32, MOST_CELLS};

use super::arithmetic::{Operator, Range};
use super::ast;
use super::ast::{Kind, Name};
use super::diagnostic::{Diagnostic, Result, Span};
use super::eval::Interpreter;
use super::id::LocalId;
use super::ir::{Effects, Expr, Node, Program, Quantifier, Storage};
use super::lexer::Dialect;
use super::symbols::{Home, Place, Symbol, Symbols, Type};
use super::value::Value;
use crate::description::Description;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

/// The most nodes that a model or a query may have, once templates and quantifiers are written out.
pub const MOST_NODES: u64 = 5_000_000;

/// Where `/` gives a fraction instead of truncating.
#[derive(Clone, Copy, PartialEq)]
pub enum ExactDivision {
    Nowhere,
    BesideClocks,
    Everywhere,
}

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
    nodes: u64,
    location_cells: u64,
    /// The uses of global names that have been compared with the locations' names.
    compared: BTreeSet<Span>,
    /// How many quantifiers around this point are being written out.
    unrolling: u32,
}

/// What an expression stands for.
enum Term {
    Value(Value),
    Place(Place),
}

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
        }
    }

    pub fn for_query(model: &'a Description) -> Self {
        Self {
            program: Cow::Borrowed(&model.program),
            model: Some(model),
            ..Self::for_model(Dialect::Query)
        }
    }

    pub fn lookup(&self, name: &str) -> Option<&Symbol> {
        let built_in =
            matches!(self.dialect, Dialect::Uppaal | Dialect::Query).then(|| &*types::BUILT_IN);
        let outer = self
            .model
            .map(|model| &model.symbols)
            .into_iter()
            .chain(built_in);
        self.scopes
            .iter()
            .rev()
            .chain(outer)
            .find_map(|scope| scope.get(name))
    }

    pub fn declare(&mut self, name: &Name, symbol: Symbol) -> Result<()> {
        let scope = self.scopes.last_mut().expect("there is always a scope");
        if scope.contains_key(&name.text) {
            return Err(name
                .span
                .error(format!("`{}` is declared twice", name.text)));
        }
        scope.insert(name.text.clone(), symbol);
        Ok(())
    }

    /// Declares an integer or a boolean that lives in a function or a transition.
    pub fn declare_local(&mut self, name: &Name, ty: Type, read_only: bool) -> Result<LocalId> {
        let local = self
            .program
            .to_mut()
            .local(&name.text, ty.range().unwrap_or(Range::ALL));
        self.declare(
            name,
            Symbol::Variable(Place {
                read_only,
                ..Place::new(ty, Home::Local(local), 0)
            }),
        )?;
        Ok(local)
    }

    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(Symbols::new());
        let result = body(self);
        self.scopes.pop();
        result
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.warnings.entry(warning.span).or_insert(warning);
    }

    /// Counts `nodes` towards [`MOST_NODES`].
    pub fn spend(&mut self, nodes: u64, span: Span) -> Result<()> {
        self.nodes = self.nodes.saturating_add(nodes);
        if self.exhausted() {
            return Err(span.error(format!(
                "written out in full, this has more than {MOST_NODES} parts, the limit"
            )));
        }
        Ok(())
    }

    pub fn exhausted(&self) -> bool {
        self.nodes > MOST_NODES
    }

    /// In a model the declaration's own mistake is shown, and so only once. A query can only point into itself.
    fn refusal(&self, name: &str, reason: &Diagnostic, span: Span) -> Diagnostic {
        if self.model.is_none() {
            reason.clone()
        } else {
            span.error(format!("`{name}` cannot be used: {}", reason.message))
        }
    }

    fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let scopes = self
            .scopes
            .iter()
            .chain(self.model.map(|model| &model.symbols));
        let processes = self.model.into_iter().flat_map(|model| &model.processes);
        let locations = processes
            .flat_map(|process| &process.locations)
            .map(|location| &location.name);
        let declared = scopes
            .flat_map(Symbols::keys)
            .chain(locations)
            .map(String::as_str);
        span.error(format!("`{name}` is not declared"))
            .suggest(name, declared)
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
        if effects.writes_state || effects.writes_references || effects.resets_clocks {
            return Err(span.error(format!("{what} must not change a variable or a clock")));
        }
        self.effects.reads_state |= effects.reads_state;
        self.effects.depth = self.effects.depth.max(effects.depth);
        Ok(result)
    }

    /// The value of an expression that may call functions but not depend on any variable.
    pub fn constant(&mut self, expr: &ast::Expr) -> Result<i64> {
        self.evaluate(expr.span, false, |this| Ok(vec![this.value(expr)?]))
            .map(|values| values[0])
    }

    /// Runs, now, what `lower` builds. With `initially`, variables may be read, and have their initial values.
    pub fn evaluate(
        &mut self,
        span: Span,
        initially: bool,
        lower: impl FnOnce(&mut Self) -> Result<Vec<Value>>,
    ) -> Result<Vec<i64>> {
        let (first_local, first_cell) =
            (self.program.locals.len(), self.program.cells.len() as u32);
        let (values, effects) = self.with_effects(lower)?;
        let outside = |node| match node {
            Node::Expr(Expr::Local(local)) => local.index() < first_local,
            Node::Expr(Expr::Load(at)) => {
                let cell = self
                    .program
                    .cells
                    .get(at.base as usize)
                    .filter(|_| at.reach != u32::MAX);
                at.base < first_cell && cell.is_some_and(|cell| cell.storage == Storage::Scratch)
            }
            _ => false,
        };
        let open = values
            .iter()
            .any(|value| Node::Expr(&value.expr).any(&mut { outside }));
        if open
            || effects.reads_state && !initially
            || effects.writes_references
            || effects.writes_state
            || effects.resets_clocks
        {
            return Err(span.error("this must be a constant, but it depends on a variable"));
        }
        let mut interpreter = Interpreter::new(&self.program, &[], &[]);
        let run = |value: &Value| {
            interpreter
                .value(&value.expr)
                .map_err(|fault| fault.explain_or(&self.program, span))
        };
        values.iter().map(run).collect()
    }

    pub fn value(&mut self, expr: &ast::Expr) -> Result<Value> {
        let term = self.term(expr)?;
        self.read(term, expr.span)
    }

    fn read(&mut self, term: Term, span: Span) -> Result<Value> {
        match term {
            Term::Value(value) => Ok(value),
            Term::Place(place) => self.load(&place, span),
        }
    }

    fn term(&mut self, expr: &ast::Expr) -> Result<Term> {
        let span = expr.span;
        self.spend(1, span)?;
        if let Some(cases) = conditional::assignment_by_cases(expr) {
            return self.term(&cases);
        }
        Ok(Term::Value(match &expr.kind {
            Kind::Name(name) => return self.name(name, span),
            Kind::Index(array, index) => return self.index(array, index).map(Term::Place),
            Kind::Field(base, field) => return self.field(base, field),
            Kind::Call(name, arguments) => return self.call(name, arguments, span),
            Kind::Method(owner, name, arguments) => {
                return self.method(owner, name, arguments, span);
            }
            Kind::If(test, then, otherwise) => return self.conditional(test, then, otherwise),
            Kind::Assign(operator, target, source) => {
                return self.assignment(*operator, target, source, span);
            }
            Kind::Postfix(operator, target) => self.postfix(*operator, target, span)?,
            Kind::Int(value) => Value::int(*value),
            Kind::Label(name) => self.label(name, span)?,
            Kind::Not(inner) => Value::truth(self.value(inner)?.expr.negated()),
            Kind::ShortNot(inner) => {
                let warning = span.error("`not` covers only this, as `!` would");
                self.warn(warning.note("write `not (a == b)`, or `(not a) == b` if that is meant"));
                Value::truth(self.value(inner)?.expr.negated())
            }
            Kind::Negate(inner) => {
                let inner = self.value(inner)?;
                self.binary(Operator::Subtract, Value::int(0), inner, span)
            }
            Kind::Binary(operator, a, b) => self.operation(*operator, a, b, span)?,
            Kind::All(operands) | Kind::Any(operands) => {
                let all = matches!(expr.kind, Kind::All(_));
                let settles =
                    |expr: &Expr| matches!(expr, Expr::Int(value) if (*value != 0) != all);
                let operands = self.operands(
                    operands,
                    |this, operand| Ok(this.value(operand)?.expr),
                    settles,
                )?;
                Value::truth(Expr::junction(all, operands))
            }
            Kind::Sequence(earlier, last) => {
                let mut body = Vec::new();
                for expr in earlier {
                    self.effect(expr, &mut body)?;
                }
                let Value { expr, range } = self.value(last)?;
                Value {
                    expr: Expr::Block(body, expr.into()),
                    range,
                }
            }
            Kind::Quantified(quantifier, name, domain, body) => {
                self.quantified(*quantifier, name, domain, body)?
            }
            Kind::Decimal(..) if self.dialect == Dialect::Query => {
                return Err(span.error("a decimal can only be compared; an integer is needed here"));
            }
            Kind::Decimal(..) => {
                return Err(
                    span.unsupported("doubles are not supported; an integer is needed here")
                );
            }
            Kind::Text(text) => return Ok(Term::Place(self.string(text))),
            Kind::Nested(..) => return Err(nested_query(span)),
            Kind::Rate(_) => {
                return Err(span.error("a clock's rate can only be given in an invariant"));
            }
        }))
    }

    /// Lowers the operands of `&&` or `||`. Under a written-out quantifier those after one that `settles`
    /// the result are skipped, so that `i > 0 imply P(i - 1).cs` does not look for `P(-1)`.
    fn operands<T>(
        &mut self,
        operands: &[ast::Expr],
        mut lower: impl FnMut(&mut Self, &ast::Expr) -> Result<T>,
        settles: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>> {
        let mut lowered = Vec::new();
        for operand in operands {
            lowered.push(lower(self, operand)?);
            if self.unrolling > 0 && lowered.last().is_some_and(&settles) {
                break;
            }
        }
        Ok(lowered)
    }

    fn operation(
        &mut self,
        operator: Operator,
        a: &ast::Expr,
        b: &ast::Expr,
        span: Span,
    ) -> Result<Value> {
        let left = match self.term(a)? {
            Term::Place(place)
                if place.ty.is_aggregate()
                    && matches!(operator, Operator::Equal | Operator::Unequal) =>
            {
                let equal = self.equal_aggregates(place, b, span)?;
                return Ok(Value::truth(if operator == Operator::Equal {
                    equal
                } else {
                    equal.negated()
                }));
            }
            term => self.read(term, a.span)?,
        };
        let right = self.value(b)?;
        Ok(self.binary(operator, left, right, span))
    }

    pub fn binary(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Value {
        use Operator::*;
        if let Some(result) = a
            .constant()
            .zip(b.constant())
            .and_then(|(a, b)| operator.apply(a, b))
        {
            return Value::int(result);
        }
        match (operator, a.constant(), b.constant()) {
            (Add, Some(0), _) | (Multiply, Some(1), _) => return b,
            (Add | Subtract, _, Some(0)) | (Multiply | Divide, _, Some(1)) => return a,
            _ => {}
        }
        if let (Subtract, Some(0), Expr::Binary(Subtract, zero, inner, None)) =
            (operator, a.constant(), &b.expr)
            && **zero == Expr::Int(0)
            && b.range.min > i64::MIN
        {
            return Value {
                expr: (**inner).clone(),
                range: Range::new(-b.range.max, -b.range.min),
            };
        }
        let (range, fallible) = operator.on_ranges(a.range, b.range);
        let message = match operator {
            Divide | Remainder => "division by {}",
            Power => "the exponent {} is negative, or the power overflows",
            ShiftLeft | ShiftRight => "a shift by {} is negative or overflows",
            _ => "the result does not fit in 64 bits",
        };
        let site = fallible.then(|| self.program.to_mut().site(span, message));
        Value {
            expr: Expr::Binary(operator, a.expr.into(), b.expr.into(), site),
            range,
        }
    }

    /// The value, checked to lie in `range` unless it must. `what` names it, with `{}` for the number.
    pub fn within(&mut self, value: Value, range: Range, what: &str, span: Span) -> Value {
        if range.covers(value.range) {
            return value;
        }
        let site = self.program.to_mut().site(
            span,
            format!("{what} is outside {}..{}", range.min, range.max),
        );
        Value {
            expr: Expr::Within(value.expr.into(), range, site),
            range: value.range.within(range),
        }
    }

    /// The value as an integer or a boolean of type `ty`.
    pub fn convert(&mut self, value: Value, ty: &Type, span: Span) -> Value {
        match ty {
            Type::Int(range) => self.within(value, *range, "the value {}", span),
            _ if Range::BOOL.covers(value.range) => value,
            _ => Value::truth(value.expr),
        }
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        name: &Name,
        domain: &ast::Type,
        body: &ast::Expr,
    ) -> Result<Value> {
        let span = name.span.to(body.span);
        let domain = self.domain(domain)?;
        // In a query the variable may pick a process, so each value gets its own copy of the body.
        if self.dialect == Dialect::Query {
            let mut values = self.unroll(name, domain, |this| this.value(body))?;
            if quantifier != Quantifier::Sum {
                let operands = values.into_iter().map(|value| value.expr);
                return Ok(Value::truth(Expr::junction(
                    quantifier == Quantifier::All,
                    operands,
                )));
            }
            // Added in pairs, so that the tree stays shallow.
            while values.len() > 1 {
                let mut rest = std::mem::take(&mut values).into_iter();
                while let Some(a) = rest.next() {
                    values.push(self.binary(
                        Operator::Add,
                        a,
                        rest.next().unwrap_or(Value::int(0)),
                        span,
                    ));
                }
            }
            return Ok(values.remove(0));
        }
        let (local, body) = self.scoped(|this| {
            let local = this.declare_local(name, Type::Int(domain), true)?;
            Ok((local, this.value(body)?))
        })?;
        let terms = Range::new(1, i64::try_from(domain.count()).unwrap_or(i64::MAX));
        let range = match (quantifier, Operator::Multiply.on_ranges(terms, body.range)) {
            (Quantifier::Sum, (_, true)) => {
                return Err(span.error("this sum may not fit in 64 bits"));
            }
            (Quantifier::Sum, (range, false)) => range,
            _ => Range::BOOL,
        };
        Ok(Value {
            expr: Expr::Fold(quantifier, local, domain, body.expr.into()),
            range,
        })
    }

    /// Lowers once for each value of `name`.
    fn unroll<T>(
        &mut self,
        name: &Name,
        domain: Range,
        mut lower: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.spend(domain.count(), name.span)?;
        self.unrolling += 1;
        let each = |value| {
            self.scoped(|this| {
                this.declare(name, Symbol::Constant(value))?;
                lower(this)
            })
        };
        let all = domain.values().map(each).collect();
        self.unrolling -= 1;
        all
    }
}
