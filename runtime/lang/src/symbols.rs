//! What a name can stand for.

use crate::arithmetic::Range;
use crate::ast::Name;
use crate::diagnostic::Diagnostic;
use crate::id::{FunctionId, LocalId, TableId};
use crate::ir::Address;
use nanoserde::{DeJson, SerJson};
use std::collections::BTreeMap;

pub type Symbols = BTreeMap<String, Symbol>;

#[derive(Clone, Debug, SerJson, DeJson)]
pub enum Symbol {
    Constant(i64),
    Variable(Place),
    Type(Type, Qualifiers),
    Function(Signature),
    /// A declaration that is harmless until it is used, with the reason why it cannot be.
    Refused(Diagnostic),
}

/// What a type says of its variables, beside their values.
#[derive(Clone, Copy, Debug, Default, SerJson, DeJson)]
pub struct Qualifiers {
    pub constant: bool,
    pub meta: bool,
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Signature {
    pub function: FunctionId,
    pub parameters: Vec<Parameter>,
    pub result: Type,
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Parameter {
    pub ty: Type,
    pub by_reference: bool,
    pub constant: bool,
}

#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub enum Type {
    Int(Range),
    Bool,
    Clock,
    Channel {
        urgent: bool,
        broadcast: bool,
    },
    /// Held as a number that stands for its text. Like a record, it can only be copied and
    /// compared.
    String,
    /// A `double` or a `hybrid clock`, by name: it can be assigned, to no effect, but not read.
    Ignored(String),
    Void,
    /// The elements and their indices.
    Array(Box<Type>, Range),
    Struct(Vec<Field>),
}

#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub struct Field {
    pub name: String,
    pub ty: Type,
}

/// The one cell of a string.
static STRING_NUMBER: Type = Type::Int(Range::new(0, i32::MAX as i64));

impl Field {
    /// Where the field of this name is among `fields`.
    pub fn position(fields: &[Self], name: &Name) -> Result<usize, Diagnostic> {
        if let Some(position) = fields.iter().position(|field| field.name == name.text) {
            return Ok(position);
        }
        let message = format!("the record has no field `{}`", name.text);
        let declared = fields.iter().map(|field| field.name.as_str());
        Err(name.span.error(message).suggest(&name.text, declared))
    }
}

impl Type {
    /// The values of an integer or a boolean.
    pub fn range(&self) -> Option<Range> {
        match self {
            Self::Int(range) => Some(*range),
            Self::Bool => Some(Range::BOOL),
            _ => None,
        }
    }

    /// The type under all array dimensions.
    pub fn element(&self) -> &Self {
        if let Self::Array(element, _) = self {
            element.element()
        } else {
            self
        }
    }

    /// The first type, under all dimensions and fields, that passes `test`.
    pub fn find(&self, test: fn(&Self) -> bool) -> Option<&Self> {
        match self {
            Self::Array(element, _) => element.find(test),
            Self::Struct(fields) => fields.iter().find_map(|field| field.ty.find(test)),
            _ => test(self).then_some(self),
        }
    }

    /// The first clock or channel that it is or holds.
    pub fn clock_or_channel(&self) -> Option<&Self> {
        self.find(|part| matches!(part, Self::Clock | Self::Channel { .. }))
    }

    /// Whether it is copied and compared place by place, and has no value as an integer.
    pub fn is_aggregate(&self) -> bool {
        matches!(self, Self::Array(..) | Self::Struct(_) | Self::String)
    }

    /// How many places it takes. This saturates, so that a type past the limit is seen to be.
    pub fn size(&self) -> u64 {
        match self {
            Self::Ignored(_) | Self::Void => 0,
            Self::Array(element, indices) => element.size().saturating_mul(indices.count()),
            Self::Struct(fields) => {
                let sizes = fields.iter().map(|field| field.ty.size());
                sizes.fold(0, u64::saturating_add)
            }
            _ => 1,
        }
    }

    /// The name and the type of each place of a variable called `name`.
    pub fn leaves(&self, name: &str) -> Vec<(String, &Self)> {
        match self {
            _ if self.size() == 0 => Vec::new(),
            Self::Array(element, indices) => indices
                .values()
                .flat_map(|index| element.leaves(&format!("{name}[{index}]")))
                .collect(),
            Self::Struct(fields) => fields
                .iter()
                .flat_map(|field| field.ty.leaves(&format!("{name}.{}", field.name)))
                .collect(),
            Self::String => vec![(name.into(), &STRING_NUMBER)],
            _ => vec![(name.into(), self)],
        }
    }

    /// Whether both have the same places, with `leaf` true of each pair.
    pub fn matches(&self, other: &Self, leaf: fn(&Self, &Self) -> bool) -> bool {
        match (self, other) {
            (Self::Array(own, own_indices), Self::Array(element, indices)) => {
                own_indices.count() == indices.count() && own.matches(element, leaf)
            }
            (Self::Struct(own), Self::Struct(fields)) => {
                let mut pairs = own.iter().zip(fields);
                own.len() == fields.len() && pairs.all(|(a, b)| a.ty.matches(&b.ty, leaf))
            }
            (Self::Ignored(_), Self::Ignored(_)) | (Self::String, Self::String) => true,
            _ => leaf(self, other),
        }
    }

    /// This type, with ranges that hold the values of `other` too.
    pub(crate) fn join(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Array(own, indices), Self::Array(element, _)) => {
                Self::Array(own.join(element).into(), *indices)
            }
            (Self::Struct(own), Self::Struct(fields)) if own.len() == fields.len() => {
                let join = |(own, field): (&Field, &Field)| Field {
                    name: own.name.clone(),
                    ty: own.ty.join(&field.ty),
                };
                Self::Struct(own.iter().zip(fields).map(join).collect())
            }
            _ => match self.range().zip(other.range()) {
                Some((own, range)) => Self::Int(own.join(range)),
                None => self.clone(),
            },
        }
    }

    /// Whether one can be assigned to the other, or compared with it.
    pub fn same_shape(&self, other: &Self) -> bool {
        self.matches(other, |a, b| a.range().is_some() && b.range().is_some())
    }

    /// Whether a reference of this type may point to a variable of the other.
    pub fn refers_to(&self, variable: &Self) -> bool {
        self.matches(variable, |a, b| match (a, b) {
            (Self::Clock, Self::Clock) | (Self::Channel { .. }, Self::Channel { .. }) => true,
            _ => a.range().zip(b.range()).is_some_and(|(a, b)| a.covers(b)),
        })
    }

    /// The type in a sentence.
    pub fn describe(&self) -> String {
        match self {
            Self::Int(Range { min, max }) => format!("an integer in {min}..{max}"),
            Self::Bool => "a boolean".into(),
            Self::String => "a string".into(),
            Self::Clock => "a clock".into(),
            Self::Channel {
                broadcast: true, ..
            } => "a broadcast channel".into(),
            Self::Channel { urgent: true, .. } => "an urgent channel".into(),
            Self::Channel { .. } => "a channel".into(),
            Self::Ignored(name) => format!("a {name}"),
            Self::Void => "no value".into(),
            Self::Array(element, indices) => {
                format!(
                    "an array of {}, each {}",
                    indices.count(),
                    element.describe()
                )
            }
            Self::Struct(_) => "a record".into(),
        }
    }
}

/// Something with an address: a variable, or a part of one.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Place {
    pub ty: Type,
    pub home: Home,
    pub at: Address,
    pub read_only: bool,
}

/// What a place's address counts in.
#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub enum Home {
    /// The model's cells, clocks or channels, whichever the type asks for.
    State,
    /// Cells that are no part of a state.
    Scratch,
    /// Either of those, through a function's parameter.
    Reference,
    Table(TableId),
    /// A single integer, whose address means nothing.
    Local(LocalId),
}

impl Place {
    pub fn new(ty: Type, home: Home, base: u32) -> Self {
        Self {
            ty,
            home,
            at: Address::fixed(base),
            read_only: matches!(home, Home::Table(_)),
        }
    }

    /// How many places it takes. No declared type is past the limit on cells.
    pub(crate) fn size(&self) -> u32 {
        u32::try_from(self.ty.size()).expect("a declared type is small")
    }
}
