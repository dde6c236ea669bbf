//! Names, elements and fields, and reading them.

use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::{Kind, Name};
use crate::diagnostic::{Result, Span};
use crate::id::TableId;
use crate::ir::{Address, Expr, Node, Stmt, Storage, Table};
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
        if self
            .model
            .is_some_and(|model| model.symbols.contains_key(name))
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
            return Err(base
                .span
                .error(format!("expected a record, found {}", record.ty.describe())));
        };
        let position = Field::position(fields, field)?;
        let distance = fields[..position]
            .iter()
            .map(|field| field.ty.size() as u32)
            .sum();
        let held = Place {
            ty: fields[position].ty.clone(),
            at: record.at.plus(distance),
            ..record
        };
        Ok(Term::Place(self.followed(held)))
    }

    /// What a record's field stands for: its own cells, or the clocks or channels whose numbers they hold.
    pub(super) fn followed(&self, field: Place) -> Place {
        let storage = match field.ty.element() {
            Type::Clock => Storage::Clock,
            Type::Channel { .. } => Storage::Channel,
            _ => return field,
        };
        if field.at.is_indirect() {
            return Place {
                at: Address::indirect(Expr::Load(field.at)),
                ..field
            };
        }
        let cells = &self.program.cells[field.at.candidates(self.program.cells.len())];
        let numbers = cells
            .iter()
            .filter(|cell| cell.storage == storage)
            .map(|cell| cell.range);
        let numbers = numbers
            .reduce(Range::join)
            .expect("the field holds a number");
        let mut at = Address::fixed(numbers.min as u32);
        if field.at.offset.is_some() {
            let number = Expr::Load(field.at.clone());
            let distance = Expr::Binary(
                Operator::Subtract,
                number.into(),
                Expr::Int(numbers.min).into(),
                None,
            );
            at = at.shifted(distance, (numbers.max - numbers.min) as u32);
        }
        Place { at, ..field }
    }

    pub(super) fn index(&mut self, array: &ast::Expr, index: &ast::Expr) -> Result<Place> {
        let mut place = self.place(array)?;
        let (element, indices) = match &place.ty {
            Type::Array(element, indices) => ((**element).clone(), *indices),
            // TChecker's scalars are arrays of one.
            ty if self.dialect == Dialect::TChecker
                && matches!(
                    (place.home, &array.kind),
                    (Home::State | Home::Scratch, Kind::Name(_))
                ) =>
            {
                (ty.clone(), Range::new(0, 0))
            }
            ty => {
                return Err(array
                    .span
                    .error(format!("expected an array, found {}", ty.describe())));
            }
        };
        let span = index.span;
        let value = self.value(index)?;
        let value = self.within(value, indices, "the index {}", span);
        let position = self.binary(Operator::Subtract, value, Value::int(indices.min), span);
        let distance = self.binary(
            Operator::Multiply,
            position,
            Value::int(element.size() as i64),
            span,
        );
        let calls = |expr: &Expr| {
            Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(Expr::Call(..))))
        };
        // A function's result is overwritten by its next call.
        if place.home == Home::Scratch
            && calls(&distance.expr)
            && place.at.offset.as_deref().is_some_and(calls)
        {
            let mut prelude = Vec::new();
            let copy = self.copied(place.clone(), &place.ty, &mut prelude, span)?;
            place.at = copy
                .at
                .shifted(Expr::Block(prelude, Expr::Int(0).into()), 0);
        }
        place.at = match distance.constant() {
            Some(distance) => place.at.plus(distance as u32),
            None => place.at.shifted(distance.expr, distance.range.max as u32),
        };
        Ok(Place {
            ty: element,
            ..place
        })
    }

    /// A literal is a constant of its own, named by its text. Its number is one more than its place among
    /// the tables, which leaves zero for the empty string, at which a variable starts.
    pub(super) fn string(&mut self, text: &str) -> Place {
        let name = format!("\"{text}\"");
        let known = self
            .program
            .tables
            .iter()
            .position(|table| table.name == name);
        let at = known.unwrap_or(self.program.tables.len());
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

    pub fn load(&mut self, place: &Place, span: Span) -> Result<Value> {
        let Some(range) = place.ty.range() else {
            return Err(match &place.ty {
                Type::Ignored(what) => span.unsupported(format!("a {what} is not supported where it decides anything")),
                Type::Clock => span
                    .unsupported("expected an integer, found a clock")
                    .note("a clock, or the difference of two, can be compared with a number in a guard, an invariant or a query"),
                ty => span.error(format!("expected an integer, found {}", ty.describe())),
            });
        };
        let expr = match place.home {
            Home::Local(local) => Expr::Local(local),
            Home::Table(table) => {
                let values = &self.program.tables[table.index()].values;
                let values = &values[place.at.candidates(values.len())];
                if place.at.offset.is_none() {
                    return Ok(Value::int(values[0]));
                }
                let held = values
                    .iter()
                    .map(|&value| Range::only(value))
                    .reduce(Range::join);
                let range = held.map_or(range, |held| held.within(range));
                return Ok(Value {
                    expr: Expr::Table(table, place.at.clone()),
                    range,
                });
            }
            Home::State if self.model.is_some() => {
                self.effects.reads_state = true;
                let cells = &self.program.cells[place.at.candidates(self.program.cells.len())];
                let reached = cells
                    .iter()
                    .map(|cell| cell.reached)
                    .reduce(Range::join)
                    .unwrap_or(range);
                return Ok(Value {
                    expr: Expr::Load(place.at.clone()),
                    range: reached.within(range),
                });
            }
            Home::State | Home::Scratch | Home::Reference => {
                self.effects.reads_state |= place.home == Home::State;
                Expr::Load(place.at.clone())
            }
        };
        Ok(Value { expr, range })
    }

    /// Evaluates the address once, in `prelude`, so that the place can be used many times.
    pub(super) fn pin(&mut self, mut place: Place, prelude: &mut Vec<Stmt>) -> Place {
        if let Some(offset) = &mut place.at.offset {
            let local = self
                .program
                .to_mut()
                .local("at", Range::new(0, i64::from(place.at.reach) - 1));
            prelude.push(Stmt::Let(
                local,
                std::mem::replace(offset, Expr::Local(local)),
            ));
        }
        place
    }

    /// The integers of an array or a record, whose address must be pinned.
    pub fn leaves(&mut self, place: &Place, span: Span) -> Result<Vec<Place>> {
        self.spend(place.ty.size(), span)?;
        let leaf = |(distance, (_, ty)): (u32, (String, &Type))| Place {
            ty: ty.clone(),
            home: place.home,
            at: place.at.plus(distance),
            read_only: place.read_only,
        };
        Ok((0..).zip(place.ty.leaves("")).map(leaf).collect())
    }

    /// Reads the integers of an array or a record, for the interpreter to evaluate in order.
    pub fn load_all(&mut self, place: Place, span: Span) -> Result<Vec<Value>> {
        let mut prelude = Vec::new();
        let place = self.pin(place, &mut prelude);
        let leaves = self.leaves(&place, span)?;
        let mut values = leaves
            .iter()
            .map(|leaf| self.load(leaf, span))
            .collect::<Result<Vec<_>>>()?;
        if let Some(first) = values.first_mut().filter(|_| !prelude.is_empty()) {
            first.expr = Expr::Block(prelude, first.expr.clone().into());
        }
        Ok(values)
    }

    pub(super) fn equal_aggregates(
        &mut self,
        left: Place,
        right: &ast::Expr,
        span: Span,
    ) -> Result<Expr> {
        let right = self.place(right)?;
        if !left.ty.same_shape(&right.ty) {
            return Err(span.error(format!(
                "cannot compare {} with {}",
                left.ty.describe(),
                right.ty.describe()
            )));
        }
        if let Some(ignored) = left.ty.find(|part| matches!(part, Type::Ignored(_))) {
            let what = ignored.describe();
            return Err(span.unsupported(format!("this compares {what}, which is not supported")));
        }
        let mut prelude = Vec::new();
        // A function's result is overwritten by its next call.
        let left = match left.home {
            Home::Scratch => self.copied(left.clone(), &left.ty, &mut prelude, span)?,
            _ => self.pin(left, &mut prelude),
        };
        let right = self.pin(right, &mut prelude);
        let mut tests = Vec::new();
        for (a, b) in self
            .leaves(&left, span)?
            .iter()
            .zip(&self.leaves(&right, span)?)
        {
            let (a, b) = (self.load(a, span)?, self.load(b, span)?);
            tests.push(self.binary(Operator::Equal, a, b, span).expr);
        }
        let equal = Expr::all(tests);
        Ok(if prelude.is_empty() {
            equal
        } else {
            Expr::Block(prelude, equal.into())
        })
    }
}
