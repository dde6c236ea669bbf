//! Names, elements and fields, and reading them.

use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::{Kind, Name};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::id::TableId;
use crate::ir::{Address, Cell, Expr, Node, Stmt, Storage, Table};
use crate::lexer::Dialect;
use crate::symbols::{Field, Home, Place, Symbol, Type};
use crate::value::Value;

impl Lowerer<'_> {
    pub fn place(&mut self, expr: &ast::Expr) -> Result<Place> {
        match self.term(expr)? {
            Term::Place(place) => Ok(place),
            Term::Value(_) => Err(expr
                .span
                .error("expected a variable, found a constant or a computed value")),
        }
    }

    pub(super) fn symbol(&self, symbol: &Symbol, name: &str, span: Span) -> Result<Term> {
        match symbol {
            Symbol::Constant(value) => Ok(Term::Value(Value::int(*value))),
            Symbol::Variable(place) => Ok(Term::Place(place.clone())),
            Symbol::Type(..) => Err(span.error(format!("`{name}` is a type, not a value"))),
            Symbol::Function(_) => {
                Err(span.error(format!("`{name}` is a function: call it as `{name}(…)`")))
            }
            Symbol::Refused(reason) => Err(self.refusal(name, reason, span)),
        }
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Result<Term> {
        if let Some(model) = self.model
            && model.symbols.contains_key(name)
        {
            self.point_out_namesakes(name, span);
        }
        if let Some(symbol) = self.lookup(name) {
            return self.symbol(symbol, name, span);
        }
        if matches!(name, "true" | "false") && self.dialect != Dialect::TChecker {
            return Ok(Term::Value(Value::int((name == "true").into())));
        }
        self.bare_location(name, span).map(Term::Value)
    }

    pub(super) fn field(&mut self, base: &ast::Expr, field: &Name) -> Result<Term> {
        if let Some(owner) = self.owner(base)? {
            return self.of_owner(&owner, field.span, &mut |this, process| {
                this.member(process, field)
            });
        }
        let record = self.place(base)?;
        let Type::Struct(fields) = &record.ty else {
            let message = format!("expected a record, found {}", record.ty.describe());
            return Err(base.span.error(message));
        };
        let position = Field::position(fields, field)?;
        let earlier = &fields[..position];
        let distance = earlier.iter().map(|field| field.ty.size() as u32).sum();
        let held = Place {
            ty: fields[position].ty.clone(),
            at: record.at.plus(distance),
            ..record
        };
        Ok(Term::Place(self.followed(held)))
    }

    /// What a record's field stands for: its own cells, or the clocks or channels whose numbers
    /// they hold.
    pub(super) fn followed(&self, field: Place) -> Place {
        let storage = match field.ty.element() {
            Type::Clock => Storage::Clock,
            Type::Channel { .. } => Storage::Channel,
            _ => return field,
        };
        if field.at.is_indirect() {
            let at = Address::indirect(Expr::Load(field.at));
            return Place { at, ..field };
        }
        // The range of such a cell is its one number.
        let numbers = self
            .cells_at(&field.at)
            .iter()
            .filter(|cell| cell.storage == storage)
            .map(|cell| cell.range)
            .reduce(Range::join)
            .expect("the field holds a number");
        let mut at = Address::fixed(numbers.min as u32);
        if field.at.offset.is_some() {
            let number = Expr::Load(field.at.clone());
            let first = Expr::Int(numbers.min);
            let distance = Expr::Binary(Operator::Subtract, number.into(), first.into(), None);
            at = at.shifted(distance, (numbers.max - numbers.min) as u32);
        }
        Place { at, ..field }
    }

    /// Every cell that the address may be.
    fn cells_at(&self, address: &Address) -> &[Cell] {
        let cells = &self.program.cells;
        &cells[address.candidates(cells.len())]
    }

    pub(super) fn index(&mut self, array: &ast::Expr, index: &ast::Expr) -> Result<Place> {
        let mut place = self.place(array)?;
        // TChecker's scalars are arrays of one.
        let is_array_of_one = self.dialect == Dialect::TChecker
            && matches!(place.home, Home::State | Home::Scratch)
            && matches!(array.kind, Kind::Name(_));
        let (element, indices) = match &place.ty {
            Type::Array(element, indices) => ((**element).clone(), *indices),
            ty if is_array_of_one => (ty.clone(), Range::only(0)),
            ty => {
                let message = format!("expected an array, found {}", ty.describe());
                return Err(array.span.error(message));
            }
        };
        let span = index.span;
        let value = self.value(index)?;
        let value = self.within(value, indices, "the index {}", span);
        let position = self.binary(Operator::Subtract, value, Value::int(indices.min), span);
        let stride = Value::int(element.size() as i64);
        let distance = self.binary(Operator::Multiply, position, stride, span);
        debug_assert!(Range::new(0, u32::MAX.into()).covers(distance.range));

        // A function's result is overwritten by its next call, which may be in the index.
        let is_result =
            place.home == Home::Scratch && place.at.offset.as_deref().is_some_and(has_call);
        if is_result && has_call(&distance.expr) {
            let mut prelude = Vec::new();
            let copy = self.copied(place.clone(), &place.ty, &mut prelude, span)?;
            place.at = copy.at.running(prelude);
        }
        let at = match distance.constant() {
            Some(distance) => place.at.plus(distance as u32),
            None => place.at.shifted(distance.expr, distance.range.max as u32),
        };
        Ok(Place {
            ty: element,
            at,
            ..place
        })
    }

    /// A literal is a constant of its own, named by its text. Its number is one more than its place
    /// among the tables, which leaves zero for the empty string, at which a variable starts.
    pub(super) fn string(&mut self, text: &str) -> Place {
        let name = format!("\"{text}\"");
        let tables = &self.program.tables;
        let known = tables.iter().position(|table| table.name == name);
        let at = known.unwrap_or(tables.len());
        if known.is_none() {
            let number = if text.is_empty() { 0 } else { at as i64 + 1 };
            self.program.to_mut().tables.push(Table {
                name,
                values: vec![number],
                range: Range::only(number),
            });
        }
        Place::new(Type::String, Home::Table(TableId(at as u32)), 0)
    }

    /// Reads an integer or a boolean.
    pub fn load(&mut self, place: &Place, span: Span) -> Result<Value> {
        let Some(mut range) = place.ty.range() else {
            return Err(not_an_integer(&place.ty, span));
        };
        let expr = match place.home {
            Home::Local(local) => Expr::Local(local),
            Home::Table(table) => return Ok(self.table_entry(table, &place.at, range)),
            Home::State => {
                self.effects.reads_state = true;
                // By the time of a query, the compiler has worked out what each cell reaches.
                if self.model.is_some() {
                    let reached = self.cells_at(&place.at).iter().map(|cell| cell.reached);
                    range = narrowed(range, reached);
                }
                Expr::Load(place.at.clone())
            }
            Home::Scratch | Home::Reference => Expr::Load(place.at.clone()),
        };
        Ok(Value { expr, range })
    }

    fn table_entry(&self, table: TableId, at: &Address, declared: Range) -> Value {
        let values = &self.program.tables[table.index()].values;
        let candidates = &values[at.candidates(values.len())];
        if at.offset.is_none() {
            return Value::int(candidates[0]);
        }
        Value {
            expr: Expr::Table(table, at.clone()),
            range: narrowed(declared, candidates.iter().copied().map(Range::only)),
        }
    }

    /// Evaluates the address once, in `prelude`, so that the place can be used many times.
    pub(super) fn pin(&mut self, mut place: Place, prelude: &mut Vec<Stmt>) -> Place {
        if let Some(offset) = &mut place.at.offset {
            let offsets = Range::new(0, i64::from(place.at.reach) - 1);
            let local = self.new_local("at", offsets);
            let computed = std::mem::replace(&mut **offset, Expr::Local(local));
            prelude.push(Stmt::Let(local, computed));
        }
        place
    }
}

fn has_call(expr: &Expr) -> bool {
    Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(Expr::Call(..))))
}

/// The part of `declared` that the candidates span.
fn narrowed(declared: Range, candidates: impl Iterator<Item = Range>) -> Range {
    match candidates.reduce(Range::join) {
        Some(spanned) => spanned.within(declared),
        None => declared,
    }
}

fn not_an_integer(ty: &Type, span: Span) -> Diagnostic {
    match ty {
        Type::Ignored(what) => span.unsupported(format!(
            "a {what} is not supported where it decides anything"
        )),
        Type::Clock => span.unsupported("expected an integer, found a clock").note(
            "a clock, or the difference of two, can be compared with a number \
             in a guard, an invariant or a query",
        ),
        _ => span.error(format!("expected an integer, found {}", ty.describe())),
    }
}
