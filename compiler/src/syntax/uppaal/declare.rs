//! Variables, constants, types and channel priorities, whether global or of one process.

use super::function;
use super::tree::{Declaration, Initialiser};
use crate::network::Builder;
use std::collections::BTreeMap;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::{Declarator, Expr, Name};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::TableId;
use tagen_lang::ir::{Storage, Table};
use tagen_lang::lower::Lowerer;
use tagen_lang::symbols::{Field, Home, Place, Qualifiers, Symbol, Type};
use tagen_lang::value::Value;

/// Declares one thing. `owner` goes before the names that traces show, as `P(1).` does.
///
/// After a mistake the name is still declared, so that its uses give no further messages.
pub(super) fn declaration(
    declaration: &Declaration,
    owner: &str,
    builder: &mut Builder,
) -> Result<()> {
    let (name, symbol) = match declaration {
        Declaration::Type(declarator) => (&declarator.name, builder.lowerer.alias(declarator)),
        Declaration::Variable(declarator, initialiser) => (
            &declarator.name,
            variable(declarator, initialiser.as_ref(), owner, builder),
        ),
        Declaration::Function(definition) => (
            &definition.name,
            function::function(definition, owner, &mut builder.lowerer),
        ),
        Declaration::Priorities(_, levels) if owner.is_empty() => {
            return priorities(levels, builder);
        }
        _ => {
            return Err(declaration
                .span()
                .error("a template can only declare variables, types and functions"));
        }
    };
    let declared = builder
        .lowerer
        .declare(name, symbol.clone().unwrap_or_else(Symbol::Refused));
    let is_variable = matches!(declaration, Declaration::Variable(..));
    match symbol {
        _ if !is_variable && name.text.starts_with("__ON_") => Err(name
            .span
            .error("functions that run on verification events are not supported")),
        // A function may serve statistical queries alone, and a type a template that is never instantiated.
        Err(error) if error.only_if_used && !is_variable => declared,
        symbol => symbol.and(declared),
    }
}

/// Each expression of an initialiser, with the type of the part of `ty` that it fills, in the order of the cells.
pub(super) fn parts<'a>(
    initialiser: &'a Initialiser,
    ty: &'a Type,
) -> Result<Vec<(&'a Expr, &'a Type)>> {
    let (span, items) = match initialiser {
        Initialiser::List(span, items) => (span, items),
        Initialiser::Expr(expr) => return Ok(vec![(expr, ty)]),
    };
    let types: Vec<&Type> = match ty {
        Type::Array(element, indices) => vec![element; indices.count() as usize],
        Type::Struct(fields) => fields.iter().map(|field| &field.ty).collect(),
        _ => return Err(span.error(format!("expected {}, found a list", ty.describe()))),
    };
    if types.len() != items.len() {
        return Err(span.error(format!(
            "expected {} values, found {}",
            types.len(),
            items.len()
        )));
    }
    // An item without a name fills the part after that of the item before.
    let mut placed = BTreeMap::new();
    let mut next = 0;
    for (field, item) in items {
        let at = field
            .as_ref()
            .map_or(Ok(next), |field| position(field, ty))?;
        let blamed = field.as_ref().map_or(*span, |field| field.span);
        let part = types
            .get(at)
            .ok_or_else(|| blamed.error("a value follows that of the last field"))?;
        if placed.insert(at, parts(item, part)?).is_some() {
            return Err(blamed.error("a field has two values"));
        }
        next = at + 1;
    }
    Ok(placed.into_values().flatten().collect())
}

fn position(field: &Name, ty: &Type) -> Result<usize> {
    let Type::Struct(fields) = ty else {
        return Err(field.span.error("an array has no fields to name"));
    };
    Field::position(fields, field)
}

/// The value of each integer of `ty`. With `initially`, the initialiser may read other variables.
pub(super) fn initial_values(
    lowerer: &mut Lowerer,
    initialiser: &Initialiser,
    ty: &Type,
    span: Span,
    initially: bool,
) -> Result<Vec<i64>> {
    lowerer.evaluate(span, initially, |lowerer| {
        let each = parts(initialiser, ty)?
            .into_iter()
            .map(|(expr, ty)| expr_values(lowerer, expr, ty));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    })
}

pub(super) fn expr_values(lowerer: &mut Lowerer, expr: &Expr, ty: &Type) -> Result<Vec<Value>> {
    match ty {
        Type::Clock => return Ok(vec![lowerer.clock_start(expr)?]),
        Type::Channel { .. } => return Err(expr.span.error("a channel has no initial value")),
        _ => {}
    }
    let values = if ty.size() == 0 {
        Vec::new()
    } else if ty.is_aggregate() {
        let place = lowerer.place(expr)?;
        if !ty.same_shape(&place.ty) {
            return Err(expr.span.error(format!(
                "expected {}, found {}",
                ty.describe(),
                place.ty.describe()
            )));
        }
        lowerer.load_all(place, expr.span)?
    } else {
        vec![lowerer.value(expr)?]
    };
    Ok(values
        .into_iter()
        .zip(ty.leaves(""))
        .map(|(value, (_, leaf))| lowerer.convert(value, leaf, expr.span))
        .collect())
}

pub(super) fn constant(lowerer: &mut Lowerer, name: &str, ty: Type, values: Vec<i64>) -> Symbol {
    if ty.range().is_some() {
        return Symbol::Constant(values[0]);
    }
    let tables = &mut lowerer.program.to_mut().tables;
    let range = values
        .iter()
        .copied()
        .map(Range::only)
        .reduce(Range::join)
        .unwrap_or(Range::BOOL);
    tables.push(Table {
        name: name.into(),
        values,
        range,
    });
    Symbol::Variable(Place::new(
        ty,
        Home::Table(TableId(tables.len() as u32 - 1)),
        0,
    ))
}

/// A variable of the state. `values` are in range; without any, it starts at its default.
pub(super) fn stored(
    builder: &mut Builder,
    name: &str,
    span: Span,
    ty: Type,
    storage: Storage,
    values: &[i64],
) -> Result<Symbol> {
    let place = builder.lowerer.allocate(name, ty.clone(), storage, span)?;
    for (at, (name, leaf)) in ty.leaves(name).into_iter().enumerate() {
        let value = values.get(at).copied();
        let mut number = None;
        if leaf.clock_or_channel().is_some() {
            number = Some(
                clocks_or_channels(builder, &name, span, leaf.clone(), value.as_slice())?
                    .at
                    .base,
            );
        }
        let cell = &mut builder.lowerer.program.to_mut().cells[place.at.base as usize + at];
        if let Some(number) = number {
            cell.storage = if *leaf == Type::Clock {
                Storage::Clock
            } else {
                Storage::Channel
            };
            cell.initial = number.into();
            cell.range = Range::only(cell.initial);
            cell.reached = cell.range;
        } else if let Some(value) = value {
            debug_assert!(cell.range.contains(value));
            cell.initial = value;
        }
    }
    Ok(Symbol::Variable(place))
}

/// Only clocks have `starts`, and without them they start at zero.
fn clocks_or_channels(
    builder: &mut Builder,
    name: &str,
    span: Span,
    ty: Type,
    starts: &[i64],
) -> Result<Place> {
    if *ty.element() != Type::Clock {
        return builder.channels(name, ty, span);
    }
    let place = builder.clocks(name, ty, span)?;
    for (clock, &start) in (place.at.base as usize..).zip(starts) {
        builder.network.description.clock_starts[clock] = start;
    }
    Ok(place)
}

fn variable(
    declarator: &Declarator,
    initialiser: Option<&Initialiser>,
    owner: &str,
    builder: &mut Builder,
) -> Result<Symbol> {
    let Name { text, span } = &declarator.name;
    let Qualifiers {
        constant: read_only,
        meta,
    } = builder.lowerer.qualifiers(&declarator.ty);
    // `const` from a `typedef` binds only a variable that has a value to keep.
    let is_constant = declarator.ty.prefixes.constant || read_only && initialiser.is_some();
    let (name, ty) = (
        format!("{owner}{text}"),
        builder.lowerer.declared_type(declarator)?,
    );
    let lowerer = &mut builder.lowerer;
    let values = match (ty.element(), initialiser) {
        (Type::Void, _) => return Err(span.error("a variable cannot be `void`")),
        (Type::Ignored(_), _) => return Ok(Symbol::Variable(Place::new(ty, Home::State, 0))),
        (Type::Clock | Type::Channel { .. }, _) => {
            let starts = initialiser.map_or(Ok(Vec::new()), |given| {
                initial_values(lowerer, given, &ty, *span, true)
            })?;
            return Ok(Symbol::Variable(clocks_or_channels(
                builder, &name, *span, ty, &starts,
            )?));
        }
        _ if is_constant && ty.clock_or_channel().is_some() => {
            return Err(span.error("a constant cannot hold a clock or a channel"));
        }
        (_, None) if is_constant => return Err(span.error("a constant needs a value")),
        (_, None) => Vec::new(),
        (_, Some(initialiser)) => initial_values(lowerer, initialiser, &ty, *span, !is_constant)?,
    };
    if is_constant {
        return Ok(constant(lowerer, &name, ty, values));
    }
    stored(
        builder,
        &name,
        *span,
        ty,
        if meta {
            Storage::Meta
        } else {
            Storage::Variable
        },
        &values,
    )
}

/// Without `default` in the list, the channels that it leaves out share the lowest level.
fn priorities(levels: &[Vec<Option<Expr>>], builder: &mut Builder) -> Result<()> {
    let default = levels
        .iter()
        .position(|level| level.iter().any(Option::is_none))
        .unwrap_or(0) as u32;
    let description = &mut builder.network.description;
    description.default_priority = default;
    description
        .channels
        .iter_mut()
        .for_each(|channel| channel.priority = default);
    for (priority, level) in (0..).zip(levels) {
        for expr in level.iter().flatten() {
            let place = builder.lowerer.place(expr)?;
            if !matches!(place.ty.element(), Type::Channel { .. }) || place.at.offset.is_some() {
                return Err(expr
                    .span
                    .error("expected a channel, with constant indices within its array"));
            }
            let channels = &mut builder.network.description.channels[place.at.base as usize..]
                [..place.ty.size() as usize];
            channels
                .iter_mut()
                .for_each(|channel| channel.priority = priority);
        }
    }
    Ok(())
}
