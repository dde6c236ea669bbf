//! Arrays, records and strings as wholes: reading, comparing, copying and clearing them.

use super::Lowerer;
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::diagnostic::{Result, Span};
use crate::ir::{Address, Expr, Stmt, Storage};
use crate::symbols::{Home, Place, Type};
use crate::value::Value;

/// Up to this many integers are copied by a statement each. More take a loop, to keep code short.
const LONGEST_UNROLLED_COPY: u32 = 8;
/// The same for clearing them.
const LONGEST_UNROLLED_CLEAR: u32 = 4;

impl Lowerer<'_> {
    /// The integers of an array or a record, whose address must be pinned.
    fn leaves(&mut self, place: &Place, span: Span) -> Result<Vec<Place>> {
        self.spend(place.ty.size(), span)?;
        let mut leaves = Vec::new();
        for (distance, (_, ty)) in (0..).zip(place.ty.leaves("")) {
            leaves.push(Place {
                ty: ty.clone(),
                home: place.home,
                at: place.at.plus(distance),
                read_only: place.read_only,
            });
        }
        Ok(leaves)
    }

    /// Reads the integers of an array or a record, for the interpreter to evaluate in order.
    pub fn load_all(&mut self, place: Place, span: Span) -> Result<Vec<Value>> {
        let mut prelude = Vec::new();
        let place = self.pin(place, &mut prelude);
        let mut values = Vec::new();
        for leaf in self.leaves(&place, span)? {
            let mut value = self.load(&leaf, span)?;
            // The first value evaluates the address for all.
            value.expr = value.expr.with_prelude(std::mem::take(&mut prelude));
            values.push(value);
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
            let left = left.ty.describe();
            let right = right.ty.describe();
            return Err(span.error(format!("cannot compare {left} with {right}")));
        }
        if let Some(ignored) = left.ty.find(|part| matches!(part, Type::Ignored(_))) {
            let what = ignored.describe();
            return Err(span.unsupported(format!("this compares {what}, which is not supported")));
        }
        let mut prelude = Vec::new();
        let left = match left.home {
            // A function's result is overwritten by its next call, which may be on the right.
            Home::Scratch => self.copied(left.clone(), &left.ty, &mut prelude, span)?,
            _ => self.pin(left, &mut prelude),
        };
        let right = self.pin(right, &mut prelude);
        let left_leaves = self.leaves(&left, span)?;
        let right_leaves = self.leaves(&right, span)?;
        debug_assert_eq!(left_leaves.len(), right_leaves.len());
        let mut tests = Vec::new();
        for (left, right) in left_leaves.iter().zip(&right_leaves) {
            let left = self.load(left, span)?;
            let right = self.load(right, span)?;
            tests.push(self.binary(Operator::Equal, left, right, span).expr);
        }
        Ok(Expr::all(tests).with_prelude(prelude))
    }

    /// Appends `target = source`, place by place.
    pub(super) fn copy(
        &mut self,
        target: Place,
        source: Place,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<()> {
        check_copy(&target.ty, &source.ty, span)?;
        let target = self.pin(target, body);
        let source = self.pin(source, body);
        let is_uniform = target.ty.element().range().is_some();
        if is_uniform && target.size() > LONGEST_UNROLLED_COPY {
            body.push(self.copy_in_loop(&target, &source, span)?);
            return Ok(());
        }
        let targets = self.leaves(&target, span)?;
        let sources = self.leaves(&source, span)?;
        debug_assert_eq!(targets.len(), sources.len());
        for (to, from) in targets.into_iter().zip(sources) {
            if to.ty == Type::Clock {
                let to = self.followed(to).at;
                let from = self.followed(from).at;
                body.push(self.reset(to, from, Value::int(0), span));
            } else {
                let value = self.load(&from, span)?;
                body.push(self.store(&to, value, span));
            }
        }
        Ok(())
    }

    /// For pinned arrays of integers, of any number of dimensions.
    fn copy_in_loop(&mut self, target: &Place, source: &Place, span: Span) -> Result<Stmt> {
        let last = target.size() - 1;
        let steps = Range::new(0, last.into());
        let step = self.new_local("step", steps);
        let element = |array: &Place| Place {
            ty: array.ty.element().clone(),
            at: array.at.shifted(Expr::Local(step), last),
            ..*array
        };
        let value = self.load(&element(source), span)?;
        let store = self.store(&element(target), value, span);
        Ok(Stmt::For(step, steps, vec![store]))
    }

    /// A temporary of type `ty` that holds a copy of `source`.
    pub(super) fn copied(
        &mut self,
        source: Place,
        ty: &Type,
        body: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<Place> {
        let temporary = self.temporary(ty, span)?;
        self.copy(temporary.clone(), source, body, span)?;
        Ok(temporary)
    }

    pub(super) fn temporary(&mut self, ty: &Type, span: Span) -> Result<Place> {
        self.allocate("temporary", ty.clone(), Storage::Scratch, span)
    }

    /// Gives each integer of a variable without a dynamic address its initial value.
    pub fn clear(&mut self, place: &Place) -> Vec<Stmt> {
        debug_assert!(place.at.offset.is_none());
        let size = place.size();
        let cells = &self.program.cells[place.at.base as usize..][..size as usize];
        let set = |at: Address, value| Stmt::Store(at, Expr::Int(value), None);
        if size <= LONGEST_UNROLLED_CLEAR || cells.iter().any(|cell| cell.initial != 0) {
            return (0..)
                .zip(cells)
                .map(|(distance, cell)| set(place.at.plus(distance), cell.initial))
                .collect();
        }
        let last = size - 1;
        let distances = Range::new(0, last.into());
        let distance = self.new_local("at", distances);
        let element = place.at.shifted(Expr::Local(distance), last);
        vec![Stmt::For(distance, distances, vec![set(element, 0)])]
    }
}

/// Clocks are copied only as the fields of records, and channels never.
fn check_copy(target: &Type, source: &Type, span: Span) -> Result<()> {
    let is_channel = |part: &Type| matches!(part, Type::Channel { .. });
    if target.find(is_channel).is_some() {
        return Err(span.error("a channel cannot be assigned"));
    }
    let field_fits =
        |to: &Type, from: &Type| to.same_shape(from) || *to == Type::Clock && *from == Type::Clock;
    let fits = match target.element() {
        Type::Struct(_) => target.matches(source, field_fits),
        _ => target.same_shape(source),
    };
    if !fits {
        let message = format!(
            "expected {}, found {}",
            target.describe(),
            source.describe()
        );
        return Err(span.error(message));
    }
    Ok(())
}
