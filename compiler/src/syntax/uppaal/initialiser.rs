//! From an initialiser to the values that it gives the cells of a variable.

use super::tree::{Initialiser, Item};
use std::collections::BTreeMap;
use tagen_lang::ast::{Expr, Name};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lower::{Lowerer, Reads};
use tagen_lang::symbols::{Field, Type};
use tagen_lang::value::Value;

/// An expression of an initialiser, and the type of the part of the variable that it fills.
pub(super) struct Part<'a> {
    pub expr: &'a Expr,
    pub ty: &'a Type,
}

/// The parts of an initialiser of `ty`, in the order of the cells.
pub(super) fn parts<'a>(initialiser: &'a Initialiser, ty: &'a Type) -> Result<Vec<Part<'a>>> {
    let (span, items) = match initialiser {
        Initialiser::List(span, items) => (*span, items),
        Initialiser::Expr(expr) => return Ok(vec![Part { expr, ty }]),
    };
    let types: Vec<&Type> = match ty {
        Type::Array(element, indices) => vec![element; indices.count() as usize],
        Type::Struct(fields) => fields.iter().map(|field| &field.ty).collect(),
        _ => return Err(span.error(format!("expected {}, found a list", ty.describe()))),
    };
    if types.len() != items.len() {
        let message = format!("expected {} values, found {}", types.len(), items.len());
        return Err(span.error(message));
    }
    let mut by_position = BTreeMap::new();
    let mut next = 0;
    for Item { field, value } in items {
        // An item without a name fills the part after that of the item before.
        let (position, blamed) = match field {
            Some(field) => (field_position(field, ty)?, field.span),
            None => (next, span),
        };
        let Some(item_type) = types.get(position) else {
            return Err(blamed.error("a value follows that of the last field"));
        };
        let earlier = by_position.insert(position, parts(value, item_type)?);
        if earlier.is_some() {
            return Err(blamed.error("a field has two values"));
        }
        next = position + 1;
    }
    Ok(by_position.into_values().flatten().collect())
}

fn field_position(field: &Name, ty: &Type) -> Result<usize> {
    let Type::Struct(fields) = ty else {
        return Err(field.span.error("an array has no fields to name"));
    };
    Field::position(fields, field)
}

/// The value of each leaf of `ty`.
pub(super) fn initial_values(
    lowerer: &mut Lowerer,
    initialiser: &Initialiser,
    ty: &Type,
    span: Span,
    reads: Reads,
) -> Result<Vec<i64>> {
    lowerer.compute(span, reads, |lowerer| {
        let mut values = Vec::new();
        for part in parts(initialiser, ty)? {
            values.extend(leaf_values(lowerer, part.expr, part.ty)?);
        }
        Ok(values)
    })
}

/// `expr` as a `ty`: a value for each leaf, converted to that leaf's type.
pub(super) fn leaf_values(lowerer: &mut Lowerer, expr: &Expr, ty: &Type) -> Result<Vec<Value>> {
    let values = match ty {
        Type::Clock => return Ok(vec![lowerer.clock_start(expr)?]),
        Type::Channel { .. } => return Err(expr.span.error("a channel has no initial value")),
        _ if ty.size() == 0 => return Ok(Vec::new()),
        _ if ty.is_aggregate() => load_aggregate(lowerer, expr, ty)?,
        _ => vec![lowerer.value(expr)?],
    };
    let mut converted = Vec::new();
    for (value, (_, leaf)) in values.into_iter().zip(ty.leaves("")) {
        converted.push(lowerer.convert(value, leaf, expr.span));
    }
    Ok(converted)
}

fn load_aggregate(lowerer: &mut Lowerer, expr: &Expr, ty: &Type) -> Result<Vec<Value>> {
    let place = lowerer.place(expr)?;
    if !ty.same_shape(&place.ty) {
        let message = format!("expected {}, found {}", ty.describe(), place.ty.describe());
        return Err(expr.span.error(message));
    }
    lowerer.load_all(place, expr.span)
}
