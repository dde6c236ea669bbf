//! Types, and the cells that their variables take.

use super::Lowerer;
use crate::arithmetic::Range;
use crate::ast;
use crate::ast::{Base, Declarator, Dimension, Kind};
use crate::diagnostic::{Result, Span};
use crate::ir::{Cell, Storage};
use crate::symbols::{Field, Home, Place, Qualifiers, Symbol, Symbols, Type};
use std::sync::LazyLock;

/// UPPAAL's `int`.
pub const INT: Range = Range::new(-32768, 32767);
/// UPPAAL's `const int`, and a local in TChecker.
pub const INT_32: Range = Range::new(i32::MIN as i64, i32::MAX as i64);
/// The most integers in one model, and the most elements in one array.
pub const MOST_CELLS: u64 = 100_000;

/// UPPAAL's integer types and their limits: `int8_t`, `INT8_MIN`, `INT8_MAX` and so on.
pub(super) static BUILT_IN: LazyLock<Symbols> = LazyLock::new(|| {
    let signed = [8, 16, 32].map(|bits| {
        (
            format!("int{bits}"),
            Range::new(-1 << (bits - 1), (1 << (bits - 1)) - 1),
        )
    });
    let unsigned = [8, 16].map(|bits| (format!("uint{bits}"), Range::new(0, (1 << bits) - 1)));
    let each = |(name, range): (String, Range)| {
        let limit = |end: &str, value| {
            (
                format!("{}_{end}", name.to_uppercase()),
                Symbol::Constant(value),
            )
        };
        [
            (
                format!("{name}_t"),
                Symbol::Type(Type::Int(range), Qualifiers::default()),
            ),
            limit("MIN", range.min),
            limit("MAX", range.max),
        ]
    };
    let double = Place {
        read_only: true,
        ..Place::new(Type::Ignored("double".into()), Home::State, 0)
    };
    let doubles = DOUBLES
        .split(' ')
        .map(|name| (name.to_owned(), Symbol::Variable(double.clone())));
    signed
        .into_iter()
        .chain(unsigned)
        .flat_map(each)
        .chain(doubles)
        .collect()
});

/// UPPAAL's constants that are doubles.
const DOUBLES: &str = "FLT_MIN FLT_MAX DBL_MIN DBL_MAX M_PI M_PI_2 M_PI_4 M_E M_LOG2E M_LOG10E M_LN2 M_LN10 \
    M_1_PI M_2_PI M_2_SQRTPI M_SQRT2 M_SQRT1_2";

/// The number of nodes in a type. Aliases can double it at each step.
fn weight(ty: &Type) -> u64 {
    match ty {
        Type::Array(element, _) => 1 + weight(element),
        Type::Struct(fields) => 1 + fields.iter().map(|field| weight(&field.ty)).sum::<u64>(),
        _ => 1,
    }
}

impl Lowerer<'_> {
    pub fn ty(&mut self, ty: &ast::Type) -> Result<Type> {
        let ast::Type {
            prefixes,
            base,
            span,
        } = ty;
        let resolved = match base {
            Base::Int => Type::Int(if prefixes.constant { INT_32 } else { INT }),
            Base::Range(min, max) => {
                let (min, max) = (self.constant(min)?, self.constant(max)?);
                if min > max {
                    return Err(span.unsupported(format!("the range {min}..{max} is empty")));
                }
                Type::Int(Range::new(min, max))
            }
            Base::Scalar(size) => Type::Int(self.indices(size)?),
            Base::Bool => Type::Bool,
            Base::Clock if prefixes.hybrid => Type::Ignored("hybrid clock".into()),
            Base::Clock => Type::Clock,
            Base::Channel => Type::Channel {
                urgent: prefixes.urgent,
                broadcast: prefixes.broadcast,
            },
            Base::Double => Type::Ignored("double".into()),
            Base::String => Type::String,
            Base::Void => Type::Void,
            Base::Struct(fields) => self.record(fields)?,
            Base::Named(name) => match self.lookup(name) {
                Some(Symbol::Type(ty, _)) => ty.clone(),
                Some(Symbol::Refused(reason)) => return Err(self.refusal(name, reason, *span)),
                Some(_) => return Err(span.error(format!("`{name}` is not a type"))),
                None => return Err(self.unknown(name, *span)),
            },
        };
        match resolved {
            Type::Channel { urgent, broadcast } => Ok(Type::Channel {
                urgent: urgent || prefixes.urgent,
                broadcast: broadcast || prefixes.broadcast,
            }),
            _ if prefixes.urgent || prefixes.broadcast => {
                Err(span.error("only a channel is urgent or broadcast"))
            }
            _ => Ok(resolved),
        }
    }

    /// Those that are written, and those of the `typedef` that it names.
    pub fn qualifiers(&self, ty: &ast::Type) -> Qualifiers {
        let mut qualifiers = Qualifiers {
            constant: ty.prefixes.constant,
            meta: ty.prefixes.meta,
        };
        if let Base::Named(name) = &ty.base
            && let Some(Symbol::Type(_, inherited)) = self.lookup(name)
        {
            qualifiers.constant |= inherited.constant;
            qualifiers.meta |= inherited.meta;
        }
        qualifiers
    }

    /// What a `typedef` declares.
    pub fn alias(&mut self, declarator: &Declarator) -> Result<Symbol> {
        Ok(Symbol::Type(
            self.declared_type(declarator)?,
            self.qualifiers(&declarator.ty),
        ))
    }

    fn record(&mut self, declarators: &[Declarator]) -> Result<Type> {
        let mut fields: Vec<Field> = Vec::new();
        for declarator in declarators {
            let (name, ty) = (&declarator.name, self.declared_type(declarator)?);
            if *ty.element() == Type::Void {
                return Err(name
                    .span
                    .error(format!("a record cannot hold {}", ty.element().describe())));
            }
            self.spend(fields.len() as u64, name.span)?;
            if fields.iter().any(|field| field.name == name.text) {
                return Err(name
                    .span
                    .error(format!("the field `{}` is declared twice", name.text)));
            }
            fields.push(Field {
                name: name.text.clone(),
                ty,
            });
        }
        Ok(Type::Struct(fields))
    }

    /// The type with its array dimensions.
    pub fn declared_type(&mut self, declarator: &Declarator) -> Result<Type> {
        let mut ty = self.ty(&declarator.ty)?;
        let mut elements = 1_u64;
        for dimension in declarator.dimensions.iter().rev() {
            let indices = match dimension {
                Dimension::Type(domain) => self.domain(domain)?,
                Dimension::Expr(size) => match &size.kind {
                    Kind::Name(name) if matches!(self.lookup(name), Some(Symbol::Type(..))) => {
                        let base = Base::Named(name.clone());
                        self.domain(&ast::Type {
                            prefixes: Default::default(),
                            base,
                            span: size.span,
                        })?
                    }
                    _ => self.indices(size)?,
                },
            };
            elements = elements.saturating_mul(indices.count());
            ty = Type::Array(ty.into(), indices);
        }
        let span = declarator.name.span;
        if ty.size().max(elements) > MOST_CELLS {
            return Err(span.error(format!(
                "this has more than {MOST_CELLS} elements, the limit"
            )));
        }
        if weight(&ty) > 1000 {
            return Err(span.error("this type has more than 1000 parts, the limit"));
        }
        Ok(ty)
    }

    fn indices(&mut self, size: &ast::Expr) -> Result<Range> {
        match self.constant(size)? {
            count @ 1.. => Ok(Range::new(0, count - 1)),
            count => Err(size
                .span
                .error(format!("a size must be positive, but this is {count}"))),
        }
    }

    /// The values that a quantifier, a `select` or a `for` runs through.
    pub fn domain(&mut self, ty: &ast::Type) -> Result<Range> {
        let resolved = self.ty(ty)?;
        match resolved.range() {
            Some(range) if range.count() <= MOST_CELLS * 10 => Ok(range),
            Some(_) => Err(ty.span.error(format!(
                "this range has more than {} values, the limit",
                MOST_CELLS * 10
            ))),
            None => Err(ty.span.error(format!(
                "expected a range of integers, found {}",
                resolved.describe()
            ))),
        }
    }

    /// Makes the cells of a variable, each at its default value.
    pub fn allocate(
        &mut self,
        name: &str,
        ty: Type,
        storage: Storage,
        span: Span,
    ) -> Result<Place> {
        if let Some(shared) = ty
            .clock_or_channel()
            .filter(|_| storage == Storage::Scratch)
        {
            let error = span.error(format!("this would be a copy of {}", shared.describe()));
            return Err(
                error.note("a function takes such a record by reference, and declares none")
            );
        }
        let base = self.program.cells.len() as u64;
        // Processes have a limit of their own.
        self.location_cells += u64::from(storage == Storage::Location);
        if base.saturating_add(ty.size()) > MOST_CELLS + self.location_cells {
            return Err(span.error(format!(
                "the model has more than {MOST_CELLS} integers, the limit"
            )));
        }
        let cell = |(name, leaf): (String, &Type)| {
            let range = leaf.range().unwrap_or(Range::BOOL);
            Cell {
                name,
                range,
                reached: range,
                initial: range.default_value(),
                storage,
                lent: false,
            }
        };
        self.program
            .to_mut()
            .cells
            .extend(ty.leaves(name).into_iter().map(cell));
        Ok(Place::new(
            ty,
            if storage == Storage::Scratch {
                Home::Scratch
            } else {
                Home::State
            },
            base as u32,
        ))
    }
}
