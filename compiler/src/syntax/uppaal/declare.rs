//! Variables, constants, types and channel priorities, whether global or of one process.

use super::function;
use super::initialiser::initial_values;
use super::tree::{Declaration, Initialiser, Prioritised};
use crate::network::Builder;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::{Declarator, Expr, Name};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::TableId;
use tagen_lang::ir::{Storage, Table};
use tagen_lang::lower::{Lowerer, Reads};
use tagen_lang::symbols::{Home, Place, Symbol, Type};

/// To whom a declaration belongs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner<'a> {
    Global,
    /// The process of this name.
    Process(&'a str),
}

impl Owner<'_> {
    /// The name that traces show, as in `P(1).x`.
    pub fn qualify(self, name: &Name) -> String {
        match self {
            Self::Global => name.text.clone(),
            Self::Process(process) => format!("{process}.{}", name.text),
        }
    }
}

/// Declares one thing. After a mistake the name is still declared, so that its uses give no further
/// messages.
pub(super) fn declaration(
    declaration: &Declaration,
    owner: Owner,
    builder: &mut Builder,
) -> Result<()> {
    match declaration {
        Declaration::Variable(declarator, initialiser) => {
            let symbol = variable(declarator, initialiser.as_ref(), owner, builder);
            let declared = declare_outcome(&declarator.name, &symbol, &mut builder.lowerer);
            symbol.and(declared)
        }
        Declaration::Type(declarator) => {
            let symbol = builder.lowerer.alias(declarator);
            declare_type_or_function(&declarator.name, symbol, &mut builder.lowerer)
        }
        Declaration::Function(definition) => {
            let shown = owner.qualify(&definition.name);
            let symbol = function::function(definition, shown, &mut builder.lowerer);
            declare_type_or_function(&definition.name, symbol, &mut builder.lowerer)
        }
        Declaration::Priorities(_, levels) if owner == Owner::Global => priorities(levels, builder),
        _ => Err(declaration
            .span()
            .error("a template can only declare variables, types and functions")),
    }
}

/// Declares the symbol, or one that repeats the mistake wherever it is used.
fn declare_outcome(name: &Name, symbol: &Result<Symbol>, lowerer: &mut Lowerer) -> Result<()> {
    lowerer.declare(name, symbol.clone().unwrap_or_else(Symbol::Refused))
}

fn declare_type_or_function(
    name: &Name,
    symbol: Result<Symbol>,
    lowerer: &mut Lowerer,
) -> Result<()> {
    let declared = declare_outcome(name, &symbol, lowerer);
    if name.text.starts_with("__ON_") {
        let message = "functions that run on verification events are not supported";
        return Err(name.span.error(message));
    }
    match symbol {
        Ok(_) => declared,
        // A function may serve statistical queries alone, and a type an unused template.
        Err(error) if error.only_if_used => declared,
        Err(error) => Err(error),
    }
}

fn variable(
    declarator: &Declarator,
    initialiser: Option<&Initialiser>,
    owner: Owner,
    builder: &mut Builder,
) -> Result<Symbol> {
    let name = owner.qualify(&declarator.name);
    let span = declarator.name.span;
    let qualifiers = builder.lowerer.qualifiers(&declarator.ty);
    // `const` from a `typedef` binds only a variable that has a value to keep.
    let is_constant =
        declarator.ty.prefixes.constant || (qualifiers.constant && initialiser.is_some());
    let ty = builder.lowerer.declared_type(declarator)?;
    let values = |builder: &mut Builder, reads| match initialiser {
        Some(initialiser) => initial_values(&mut builder.lowerer, initialiser, &ty, span, reads),
        None => Ok(Vec::new()),
    };
    match ty.element() {
        Type::Void => Err(span.error("a variable cannot be `void`")),
        Type::Ignored(_) => Ok(ignored(ty)),
        Type::Clock | Type::Channel { .. } => {
            let starts = values(builder, Reads::InitialValues)?;
            let place = clocks_or_channels(builder, &name, span, ty, &starts)?;
            Ok(Symbol::Variable(place))
        }
        _ if is_constant => {
            if ty.clock_or_channel().is_some() {
                return Err(span.error("a constant cannot hold a clock or a channel"));
            }
            if initialiser.is_none() {
                return Err(span.error("a constant needs a value"));
            }
            let values = values(builder, Reads::Constants)?;
            Ok(constant(&mut builder.lowerer, &name, ty, values))
        }
        _ => {
            let values = values(builder, Reads::InitialValues)?;
            let storage = if qualifiers.meta {
                Storage::Meta
            } else {
                Storage::Variable
            };
            state_variable(builder, &name, span, ty, storage, &values)
        }
    }
}

/// A variable of a type that means nothing to a symbolic search. It has no cells.
pub(super) fn ignored(ty: Type) -> Symbol {
    debug_assert_eq!(ty.size(), 0);
    Symbol::Variable(Place::new(ty, Home::State, 0))
}

/// An integer stands for itself. An array or a record becomes a table, so that it can be indexed.
pub(super) fn constant(lowerer: &mut Lowerer, name: &str, ty: Type, values: Vec<i64>) -> Symbol {
    if ty.range().is_some() {
        debug_assert_eq!(values.len(), 1);
        return Symbol::Constant(values[0]);
    }
    let hull = values.iter().copied().map(Range::only).reduce(Range::join);
    let tables = &mut lowerer.program.to_mut().tables;
    let table = TableId(tables.len() as u32);
    tables.push(Table {
        name: name.into(),
        values,
        // Any range serves for a table without values.
        range: hull.unwrap_or(Range::BOOL),
    });
    Symbol::Variable(Place::new(ty, Home::Table(table), 0))
}

/// A variable of the state. `values` are in range; without any, it starts at its default.
///
/// A record may hold a clock or a channel. The cell of such a leaf holds its number, for ever.
pub(super) fn state_variable(
    builder: &mut Builder,
    name: &str,
    span: Span,
    ty: Type,
    storage: Storage,
    values: &[i64],
) -> Result<Symbol> {
    let place = builder.lowerer.allocate(name, ty.clone(), storage, span)?;
    for (at, (leaf_name, leaf)) in ty.leaves(name).into_iter().enumerate() {
        let index = place.at.base as usize + at;
        let value = values.get(at).copied();
        if leaf.clock_or_channel().is_some() {
            let start = value.as_slice();
            let held = clocks_or_channels(builder, &leaf_name, span, leaf.clone(), start)?;
            let cell = &mut builder.lowerer.program.to_mut().cells[index];
            cell.storage = match leaf {
                Type::Clock => Storage::Clock,
                _ => Storage::Channel,
            };
            cell.initial = held.at.base.into();
            cell.range = Range::only(cell.initial);
            cell.reached = cell.range;
        } else if let Some(value) = value {
            let cell = &mut builder.lowerer.program.to_mut().cells[index];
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
        debug_assert!(starts.is_empty());
        return builder.channels(name, ty, span);
    }
    let place = builder.clocks(name, ty, span)?;
    for (clock, &start) in (place.at.base as usize..).zip(starts) {
        builder.network.description.clock_starts[clock] = start;
    }
    Ok(place)
}

/// Without `default` in the list, the channels that it leaves out share the lowest level.
fn priorities(levels: &[Vec<Prioritised>], builder: &mut Builder) -> Result<()> {
    let is_default = |entry: &Prioritised| matches!(entry, Prioritised::Default);
    let default_level = levels.iter().position(|level| level.iter().any(is_default));
    let default_priority = default_level.unwrap_or(0) as u32;
    let description = &mut builder.network.description;
    description.default_priority = default_priority;
    for channel in &mut description.channels {
        channel.priority = default_priority;
    }
    for (priority, level) in (0..).zip(levels) {
        for entry in level {
            if let Prioritised::Channel(channels) = entry {
                set_priority(channels, priority, builder)?;
            }
        }
    }
    Ok(())
}

/// `channels` is one channel or an array of them.
fn set_priority(channels: &Expr, priority: u32, builder: &mut Builder) -> Result<()> {
    let place = builder.lowerer.place(channels)?;
    if !matches!(place.ty.element(), Type::Channel { .. }) || place.at.offset.is_some() {
        let message = "expected a channel, with constant indices within its array";
        return Err(channels.span.error(message));
    }
    let first = place.at.base as usize;
    let end = first + place.ty.size() as usize;
    for channel in &mut builder.network.description.channels[first..end] {
        channel.priority = priority;
    }
    Ok(())
}
