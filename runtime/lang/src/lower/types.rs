//! Types, and the cells that their variables take.

use super::Lowerer;
use crate::arithmetic::Range;
use crate::ast;
use crate::ast::{Base, Declarator, Dimension, Kind};
use crate::diagnostic::{Result, Span};
use crate::ir::{Cell, Storage};
use crate::symbols::{Field, Home, Place, Qualifiers, Symbol, Type};

/// UPPAAL's `int`.
const INT: Range = Range::new(-32768, 32767);
/// UPPAAL's `const int`, and a local in TChecker.
pub const INT_32: Range = Range::new(i32::MIN as i64, i32::MAX as i64);
/// The most integers in one model, and the most elements in one array.
pub const MOST_CELLS: u64 = 100_000;
/// The most values that a quantifier, a `select` or a `for` runs through.
const LARGEST_DOMAIN: u64 = MOST_CELLS * 10;
/// The most nodes in one type.
const MOST_TYPE_NODES: u64 = 1000;

/// The number of nodes in a type. Aliases can double it at each step.
fn count_nodes(ty: &Type) -> u64 {
    match ty {
        Type::Array(element, _) => 1 + count_nodes(element),
        Type::Struct(fields) => {
            let below: u64 = fields.iter().map(|field| count_nodes(&field.ty)).sum();
            1 + below
        }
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
                let min = self.constant(min)?;
                let max = self.constant(max)?;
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
        // These prefixes may also stand before an alias of a channel.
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
        let ty = self.declared_type(declarator)?;
        Ok(Symbol::Type(ty, self.qualifiers(&declarator.ty)))
    }

    fn record(&mut self, declarators: &[Declarator]) -> Result<Type> {
        let mut fields: Vec<Field> = Vec::new();
        for declarator in declarators {
            let name = &declarator.name;
            let ty = self.declared_type(declarator)?;
            if *ty.element() == Type::Void {
                let message = format!("a record cannot hold {}", ty.element().describe());
                return Err(name.span.error(message));
            }
            // The search for a namesake is quadratic, so it is paid for.
            self.spend(fields.len() as u64, name.span)?;
            if fields.iter().any(|field| field.name == name.text) {
                let message = format!("the field `{}` is declared twice", name.text);
                return Err(name.span.error(message));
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
        // Counted apart from the size, which is zero for an array of doubles.
        let mut elements = 1_u64;
        for dimension in declarator.dimensions.iter().rev() {
            let indices = self.dimension(dimension)?;
            elements = elements.saturating_mul(indices.count());
            ty = Type::Array(ty.into(), indices);
        }
        let span = declarator.name.span;
        if ty.size().max(elements) > MOST_CELLS {
            return Err(span.error(format!(
                "this has more than {MOST_CELLS} elements, the limit"
            )));
        }
        if count_nodes(&ty) > MOST_TYPE_NODES {
            let message = format!("this type has more than {MOST_TYPE_NODES} parts, the limit");
            return Err(span.error(message));
        }
        Ok(ty)
    }

    /// The indices of one dimension of an array.
    fn dimension(&mut self, dimension: &Dimension) -> Result<Range> {
        let size = match dimension {
            Dimension::Type(domain) => return self.domain(domain),
            Dimension::Expr(size) => size,
        };
        if let Kind::Name(name) = &size.kind
            && let Some(Symbol::Type(..)) = self.lookup(name)
        {
            return self.domain(&ast::Type {
                prefixes: Default::default(),
                base: Base::Named(name.clone()),
                span: size.span,
            });
        }
        self.indices(size)
    }

    /// From zero to one below `size`.
    fn indices(&mut self, size: &ast::Expr) -> Result<Range> {
        let count = self.constant(size)?;
        if count < 1 {
            let message = format!("a size must be positive, but this is {count}");
            return Err(size.span.error(message));
        }
        Ok(Range::new(0, count - 1))
    }

    /// The values that a quantifier, a `select` or a `for` runs through.
    pub fn domain(&mut self, ty: &ast::Type) -> Result<Range> {
        let resolved = self.ty(ty)?;
        let message = match resolved.range() {
            Some(range) if range.count() <= LARGEST_DOMAIN => return Ok(range),
            Some(_) => format!("this range has more than {LARGEST_DOMAIN} values, the limit"),
            None => format!(
                "expected a range of integers, found {}",
                resolved.describe()
            ),
        };
        Err(ty.span.error(message))
    }

    /// Makes the cells of a variable, each at its default value.
    pub fn allocate(
        &mut self,
        name: &str,
        ty: Type,
        storage: Storage,
        span: Span,
    ) -> Result<Place> {
        if storage == Storage::Scratch
            && let Some(shared) = ty.clock_or_channel()
        {
            let error = span.error(format!("this would be a copy of {}", shared.describe()));
            let hint = "a function takes such a record by reference, and declares none";
            return Err(error.note(hint));
        }
        // Processes have a limit of their own.
        if storage == Storage::Location {
            self.location_cells += 1;
        }
        let base = self.program.cells.len() as u64;
        if base.saturating_add(ty.size()) > MOST_CELLS + self.location_cells {
            let message = format!("the model has more than {MOST_CELLS} integers, the limit");
            return Err(span.error(message));
        }
        let cells = &mut self.program.to_mut().cells;
        for (name, leaf) in ty.leaves(name) {
            // A clock or a channel in a record has no range until its number is known.
            let range = leaf.range().unwrap_or(Range::BOOL);
            cells.push(Cell {
                name,
                range,
                reached: range,
                initial: range.default_value(),
                storage,
                lent: false,
            });
        }
        let home = match storage {
            Storage::Scratch => Home::Scratch,
            _ => Home::State,
        };
        Ok(Place::new(ty, home, base as u32))
    }
}
