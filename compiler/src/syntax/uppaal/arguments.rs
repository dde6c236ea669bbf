//! Evaluates the arguments of a template or an instance, and binds its parameters to them.

use super::declare::{self, Owner};
use super::initialiser::leaf_values;
use super::tree::{Document, Parameter, Version};
use crate::network::Builder;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::{Expr, Name};
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::ir::{Address, Storage};
use tagen_lang::lower::{Lowerer, Reads};
use tagen_lang::symbols::{Field, Home, Place, Symbol, Type};
use tagen_lang::value::Value;

pub(super) struct Argument {
    span: Span,
    kind: Kind,
}

enum Kind {
    /// A variable, a clock or a channel, at a fixed address.
    Place(Place),
    /// A constant of this shape, with a value for each leaf.
    Constant { shape: Type, values: Vec<i64> },
}

impl Argument {
    pub fn integer(value: i64, span: Span) -> Self {
        let kind = Kind::Constant {
            shape: Type::Int(Range::ALL),
            values: vec![value],
        };
        Self { span, kind }
    }

    pub fn evaluate(expr: &Expr, lowerer: &mut Lowerer) -> Result<Self> {
        let span = expr.span;
        let kind = match lowerer.place(expr) {
            Ok(place) if place.ty.size() == 0 => Kind::Place(place),
            Ok(mut place) if place.home == Home::State => {
                if place.at.offset.is_some() {
                    place.at = fixed_address(expr, lowerer)?;
                }
                Kind::Place(place)
            }
            Ok(Place { ty: shape, .. }) if shape.is_aggregate() => {
                let values = lowerer.compute(span, Reads::Constants, |lowerer| {
                    leaf_values(lowerer, expr, &shape)
                })?;
                Kind::Constant { shape, values }
            }
            _ => return Ok(Self::integer(lowerer.constant(expr)?, span)),
        };
        Ok(Self { span, kind })
    }
}

/// The address of a place whose indices are constant, but must be computed, as in `a[f(1)]`.
fn fixed_address(expr: &Expr, lowerer: &mut Lowerer) -> Result<Address> {
    let values = lowerer.compute(expr.span, Reads::Constants, |lowerer| {
        let pointer = Value {
            expr: lowerer.place(expr)?.at.pointer(),
            range: Range::ALL,
        };
        Ok(vec![pointer])
    })?;
    let address = u32::try_from(values[0]).expect("indices are checked against their arrays");
    Ok(Address::fixed(address))
}

/// How a variable is passed to a parameter that has neither `&` nor `const`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Passing {
    /// As in today's syntax, which refuses it, since only a constant can be passed by value.
    ByValue,
    /// As in the 3.x syntax.
    ByReference,
    /// The model could be in either syntax. It is taken for 3.x, with a warning.
    PresumablyByReference,
}

impl Passing {
    pub fn of(document: &Document) -> Self {
        match document.version {
            Version::Old => Self::ByReference,
            Version::Undecided if document.fits_old_syntax() => Self::PresumablyByReference,
            Version::Undecided => Self::ByValue,
        }
    }
}

/// Whose parameters are bound.
#[derive(Clone, Copy)]
pub(super) enum Callee<'a> {
    /// Its values only go into further arguments, so they are constants.
    Instance,
    /// The process of this name. Its values are its variables, unless they are `const`.
    Process(&'a str),
}

/// A parameter whose type is resolved.
struct Formal<'a> {
    name: &'a Name,
    ty: Type,
    by_reference: bool,
    constant: bool,
}

/// Declares the parameters, in the innermost scope.
pub(super) fn bind(
    callee: Callee,
    parameters: &[Parameter],
    arguments: Vec<Argument>,
    passing: Passing,
    builder: &mut Builder,
) -> Result<()> {
    debug_assert_eq!(parameters.len(), arguments.len());
    // To UPPAAL no parameter hides a global in the type of a later one. So all types are resolved
    // first, and an earlier parameter serves only in a type that fails without it.
    let mut outer_types = Vec::new();
    for parameter in parameters {
        outer_types.push(builder.lowerer.declared_type(&parameter.declarator));
    }
    for ((parameter, outer_type), argument) in parameters.iter().zip(outer_types).zip(arguments) {
        let declarator = &parameter.declarator;
        let lowerer = &mut builder.lowerer;
        let formal = Formal {
            name: &declarator.name,
            ty: outer_type.or_else(|_| lowerer.declared_type(declarator))?,
            by_reference: parameter.by_reference,
            constant: lowerer.qualifiers(&declarator.ty).constant,
        };
        let symbol = match argument.kind {
            _ if matches!(formal.ty.element(), Type::Ignored(_)) => declare::ignored(formal.ty),
            Kind::Place(place) => formal.reference(place, argument.span, passing, lowerer)?,
            Kind::Constant { shape, values } => {
                let values = formal.convert(&shape, values, argument.span)?;
                formal.holding(values, callee, builder)?
            }
        };
        builder.lowerer.declare(&declarator.name, symbol)?;
    }
    Ok(())
}

impl Formal<'_> {
    fn mismatch(&self, found: &str, span: Span) -> Diagnostic {
        let name = &self.name.text;
        let expected = self.ty.describe();
        span.error(format!("`{name}` is {expected}, but this is {found}"))
    }

    /// The parameter as another name for `place`.
    fn reference(
        &self,
        place: Place,
        span: Span,
        passing: Passing,
        lowerer: &mut Lowerer,
    ) -> Result<Symbol> {
        if !self.ty.refers_to(&place.ty) && !self.ty.same_shape(&place.ty) {
            return Err(self.mismatch(&place.ty.describe(), span));
        }
        // A clock or a channel cannot be copied, so it needs no `&`.
        let is_reference = self.by_reference || self.ty.clock_or_channel().is_some();
        if !is_reference {
            let name = &self.name.text;
            if self.constant || passing == Passing::ByValue {
                let message = format!("`{name}` is passed by value, so this must be a constant");
                let note = "write `&` before the parameter to share a variable";
                return Err(span.error(message).note(note));
            }
            if passing == Passing::PresumablyByReference {
                let message = format!("`{name}` is taken for a reference, as in UPPAAL 3.x");
                let note = "today's syntax has `&` before such a parameter";
                lowerer.warn(span.error(message).note(note));
            }
        }
        Ok(Symbol::Variable(Place {
            ty: seen_as(&place.ty, &self.ty),
            read_only: self.constant || place.read_only,
            ..place
        }))
    }

    /// The values of a constant as those of the parameter, whose ranges they must fit.
    fn convert(&self, shape: &Type, mut values: Vec<i64>, span: Span) -> Result<Vec<i64>> {
        let needs_variable = self.by_reference && !self.constant;
        if needs_variable || !self.ty.same_shape(shape) {
            return Err(self.mismatch("a constant of another kind", span));
        }
        for (value, (_, leaf)) in values.iter_mut().zip(self.ty.leaves("")) {
            if *leaf == Type::Bool {
                *value = i64::from(*value != 0);
            }
            if !leaf.range().is_some_and(|range| range.contains(*value)) {
                return Err(self.mismatch(&value.to_string(), span));
            }
        }
        Ok(values)
    }

    /// The parameter as a constant with these values, or as a variable that starts with them.
    fn holding(self, values: Vec<i64>, callee: Callee, builder: &mut Builder) -> Result<Symbol> {
        let name = match callee {
            Callee::Instance => self.name.text.clone(),
            Callee::Process(process) => Owner::Process(process).qualify(self.name),
        };
        if self.constant || matches!(callee, Callee::Instance) {
            return Ok(declare::constant(
                &mut builder.lowerer,
                &name,
                self.ty,
                values,
            ));
        }
        let span = self.name.span;
        declare::state_variable(builder, &name, span, self.ty, Storage::Variable, &values)
    }
}

/// The variable's own leaves, under the parameter's indices and field names.
fn seen_as(variable: &Type, parameter: &Type) -> Type {
    match (variable, parameter) {
        (Type::Array(own, _), Type::Array(element, indices)) => {
            Type::Array(seen_as(own, element).into(), *indices)
        }
        (Type::Struct(own), Type::Struct(fields)) => {
            let renamed = own.iter().zip(fields).map(|(own, field)| Field {
                name: field.name.clone(),
                ty: seen_as(&own.ty, &field.ty),
            });
            Type::Struct(renamed.collect())
        }
        _ => variable.clone(),
    }
}
